//! What the dependency lines have said: targets, suffix rules and search paths.

pub mod attributes;
pub mod graph;
pub mod suffixes;

use alloc::vec::Vec;
use graph::Graph;
use mamake_dialect::text::Name;
use suffixes::Suffixes;

/// Directories that existed when they were added, each once.
pub type Path = Vec<Name>;

#[derive(Default)]
pub struct SearchPaths {
    /// `.PATH`.
    pub general: Path,
    /// `.DOTLAST`.
    pub is_own_directory_last: bool,
    /// `-I`.
    pub includes: Path,
    /// `-m` and `.SYSPATH`.
    pub system: Path,
}

#[derive(Default)]
pub struct Rules {
    pub graph: Graph,
    pub suffixes: Suffixes,
    pub search_paths: SearchPaths,
}

impl Rules {
    /// The path of `suffix`, and then the general one.
    pub fn search_path(&self, suffix: Option<usize>) -> Path {
        let own = suffix.map_or(&[][..], |index| self.suffixes.path(index));
        own.iter().chain(&self.search_paths.general).cloned().collect()
    }

    /// The path of `suffix` or, with `None`, the general one.
    pub fn path_mut(&mut self, suffix: Option<usize>) -> &mut Path {
        suffix.map_or(&mut self.search_paths.general, |index| self.suffixes.path_mut(index))
    }
}
