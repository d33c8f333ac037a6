//! Directory search: `vpath`, `VPATH`, `GPATH` and prerequisites of the form `-lname`.

use super::directories::{exists, stat};
use crate::expand::value_of;
use crate::report::{Outcome, warn};
use crate::rules::Flags;
use crate::state::Context;
use crate::text::Pattern;
use alloc::vec::Vec;
use mamake_dialect::text::{Bytes, fields, is_absolute, is_space};

const LIBRARY_DIRECTORIES: [&str; 3] = ["/lib", "/usr/lib", "/usr/local/lib"];

pub struct SearchPath {
    pub pattern: Pattern,
    pub directories: Vec<Bytes>,
}

fn split_directories(text: &[u8]) -> Vec<Bytes> {
    let words = text.split(|&byte| byte == b':' || is_space(byte));
    let words =
        words.map(|word| word.strip_suffix(b"/").filter(|it| !it.is_empty()).unwrap_or(word));
    words.filter(|word| !matches!(*word, b"" | b".")).map(Vec::from).collect()
}

impl SearchPath {
    pub fn new(pattern: Pattern, directories: &[u8]) -> Self {
        Self { pattern, directories: split_directories(directories) }
    }
}

pub fn read_variables(cx: &mut Context<'_>) -> Outcome {
    let general = SearchPath::new(Pattern::new(b"%"), &value_of(cx, b"VPATH")?);
    cx.rules.search_paths.extend((!general.directories.is_empty()).then_some(general));
    cx.rules.build_paths = split_directories(&value_of(cx, b"GPATH")?);
    Ok(())
}

pub struct Found {
    pub path: Bytes,
    /// Which search path, and which directory of it.
    rank: (usize, usize),
    pub is_in_build_path: bool,
}

/// A file that the makefiles only name counts as found too, unless `name` is a target and that one is not.
pub fn search(cx: &mut Context<'_>, name: &[u8]) -> Option<Found> {
    if cx.rules.search_paths.is_empty() || is_absolute(name) {
        return None;
    }
    let is_target = cx.rules.find(name).is_some_and(|id| cx.rules[id].has(Flags::TARGET));
    for index in 0..cx.rules.search_paths.len() {
        let SearchPath { pattern, directories } = &cx.rules.search_paths[index];
        for position in 0..pattern.stem(name).map_or(0, |_| directories.len()) {
            let directory = &cx.rules.search_paths[index].directories[position];
            let (path, is_in_build_path) =
                (cat![directory, "/", name], cx.rules.build_paths.contains(directory));
            let is_named = cx
                .rules
                .find(&path)
                .is_some_and(|id| !is_target || cx.rules[id].has(Flags::TARGET));
            if is_named || (exists(cx, &path) && stat(cx, &path).is_some()) {
                return Some(Found { path, rank: (index, position), is_in_build_path });
            }
        }
    }
    None
}

/// The file for `-lname`.
pub fn search_library(cx: &mut Context<'_>, name: &[u8]) -> Outcome<Option<Found>> {
    let mut best: Option<Found> = None;
    for word in fields(&value_of(cx, b".LIBPATTERNS")?) {
        let pattern = Pattern::new(word);
        if !pattern.has_percent() {
            warn(cx, None, &cat![".LIBPATTERNS element '", word, "' is not a pattern"]);
            continue;
        }
        let path = pattern.filled(name);
        if stat(cx, &path).is_some() {
            return Ok(Some(Found { path, rank: (0, 0), is_in_build_path: false }));
        }
        let found = search(cx, &path).or_else(|| {
            let mut paths = LIBRARY_DIRECTORIES.iter().map(|it| cat![it, "/", path]).enumerate();
            let (position, path) = paths.find(|(_, path)| stat(cx, path).is_some())?;
            Some(Found { path, rank: (usize::MAX, position), is_in_build_path: false })
        });
        best = best.into_iter().chain(found).min_by_key(|it| it.rank);
    }
    Ok(best)
}
