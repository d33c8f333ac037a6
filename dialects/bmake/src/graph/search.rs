//! Search paths: `.PATH`, `-I` and the system's makefiles.

use super::NodeId;
use crate::Make;
use crate::text::{Bytes, Name, base_name, directory_name, fields, is_absolute};
use alloc::{rc::Rc, vec::Vec};
use hashbrown::{HashMap, HashSet};
use mamake_core::host::HostError;

/// Directories that existed when they were added, each once.
pub type Path = Vec<Name>;

#[derive(Default)]
pub struct Search {
    pub general: Path,
    /// `.DOTLAST`.
    is_own_directory_last: bool,
    /// `.CURDIR`, which is searched right after the object directory.
    pub source_directory: Option<Name>,
    pub includes: Path,
    pub system: Path,
    pub(super) archives: super::archive::Archives,
    /// For the file of a member: the nodes `archive(member)`.
    pub(super) containers: HashMap<NodeId, Vec<NodeId>>,
    /// While no command can run, a listing answers for all the names in its directory. Suffix rules ask
    /// for a dozen files that do not exist for each one that does. `None` if a directory cannot be listed.
    listings: Option<HashMap<Bytes, Option<Rc<HashSet<Bytes>>>>>,
}

impl Search {
    pub fn archives_with(&self, member: NodeId) -> &[NodeId] {
        self.containers.get(&member).map_or(&[], Vec::as_slice)
    }

    pub fn remember_listings(&mut self, is_on: bool) {
        self.listings = is_on.then(HashMap::new);
    }
}

impl Make<'_> {
    fn add_directory(&mut self, directory: &[u8], path: impl Fn(&mut crate::Memory) -> &mut Path) {
        if !path(self).iter().any(|it| **it == *directory) && self.is_directory(directory) {
            path(self).push(directory.into());
        }
    }

    /// Adds to the path of a suffix or to the general one. With no `directories` it empties that.
    pub fn extend_search_path(&mut self, suffix: Option<usize>, directories: &[u8]) {
        fn path(memory: &mut crate::Memory, suffix: Option<usize>) -> &mut Path {
            suffix.map_or(&mut memory.search.general, |index| memory.suffixes.path_mut(index))
        }
        if directories.is_empty() {
            path(self, suffix).clear();
            self.search.is_own_directory_last &= suffix.is_some();
        }
        for directory in fields(directories) {
            match directory {
                b".DOTLAST" => self.search.is_own_directory_last = true,
                _ => self.add_directory(directory, |memory| path(memory, suffix)),
            }
        }
    }

    pub fn extend_include_path(&mut self, directory: &[u8]) {
        self.add_directory(directory, |memory| &mut memory.search.includes);
    }

    pub fn extend_system_path(&mut self, directories: impl IntoIterator<Item = Bytes>) {
        directories
            .into_iter()
            .for_each(|it| self.add_directory(&it, |memory| &mut memory.search.system));
        self.define_constant(".SYSPATH", &self.search.system.join(&b' '));
    }

    /// Sets the variable `.PATH`.
    pub fn publish_search_path(&mut self) {
        let own = [Some(&b"."[..]), self.search.source_directory.as_deref()].into_iter().flatten();
        let others = self.search.general.iter().map(|directory| &directory[..]);
        let words: Vec<&[u8]> = match self.search.is_own_directory_last {
            true => [&b".DOTLAST"[..]].into_iter().chain(others).chain(own).collect(),
            false => own.chain(others).collect(),
        };
        self.define(".PATH", &words.join(&b' '));
    }

    /// The source directory, unless it is the object directory.
    pub(super) fn other_own_directory(&self) -> Option<Name> {
        self.search.source_directory.clone().filter(|it| **it != *self.surroundings.directory)
    }

    /// Whether a file of `suffix` could be anywhere but where its name says.
    pub fn has_places_to_search(&self, suffix: Option<usize>) -> bool {
        !self.search.general.is_empty()
            || suffix.is_some_and(|index| !self.suffixes.path(index).is_empty())
            || self
                .search
                .source_directory
                .as_deref()
                .is_some_and(|it| *it != *self.surroundings.directory)
    }

    pub(super) fn search_path(&self, suffix: Option<usize>) -> Path {
        let own = suffix.map_or(&[][..], |index| self.suffixes.path(index));
        own.iter().chain(&self.search.general).cloned().collect()
    }

    pub(super) fn exists(&mut self, path: &[u8]) -> bool {
        let (directory, name) = (
            directory_name(path).map_or(&b"."[..], |it| if it.is_empty() { b"/" } else { it }),
            base_name(path),
        );
        let Some(listings) =
            self.search.listings.as_ref().filter(|_| !matches!(name, b"" | b"." | b".."))
        else {
            return self.stat(path).is_some();
        };
        match listings.get(directory) {
            Some(Some(names)) => names.contains(name),
            Some(None) => self.stat(path).is_some(),
            None => {
                let names = match self.list(directory) {
                    Err(HostError::NotFound) => Some(Vec::new()),
                    names => names.ok(),
                };
                let names = names.map(|names| Rc::new(names.into_iter().collect()));
                self.search.listings.get_or_insert_default().insert(directory.into(), names);
                self.exists(path)
            }
        }
    }

    /// Looks for a file along the path of its own suffix.
    pub fn find_file_for(&mut self, name: &[u8]) -> Option<Bytes> {
        let suffix = self.suffixes.ending(name).next();
        self.find_file(name, suffix)
    }

    /// Looks in the object and source directories, along the path of `suffix`, and along the general one.
    pub fn find_file(&mut self, name: &[u8], suffix: Option<usize>) -> Option<Bytes> {
        if !self.has_places_to_search(suffix) {
            return self.exists(name).then(|| name.into());
        }
        let path = self.search_path(suffix);
        match self.search.is_own_directory_last && !is_absolute(name) {
            true => self.find_along(&path, name).or_else(|| self.find_nearby(name)),
            false => self.find_nearby(name).or_else(|| self.find_along(&path, name)),
        }
    }

    pub fn find_nearby(&mut self, name: &[u8]) -> Option<Bytes> {
        let source_directory = self.other_own_directory();
        self.exists(name)
            .then(|| name.into())
            .or_else(|| self.find_along(source_directory.as_slice(), name))
    }

    fn find_along(&mut self, path: &[Name], name: &[u8]) -> Option<Bytes> {
        let name = name.strip_prefix(b"./").filter(|rest| !rest.contains(&b'/')).unwrap_or(name);
        let directories = if is_absolute(name) || name.is_empty() { &[] } else { path };
        directories
            .iter()
            .map(|directory| cat![directory, "/", name])
            .find(|path| self.exists(path))
    }

    pub fn find_included(&mut self, name: &[u8]) -> Option<Bytes> {
        self.find_nearby(name).or_else(|| self.find_along(&self.search.includes.clone(), name))
    }

    pub fn find_in_system_path(&mut self, name: &[u8]) -> Option<Bytes> {
        self.find_along(&self.search.system.clone(), name)
    }

    pub fn find_system_makefile(&mut self, name: &[u8]) -> Option<Bytes> {
        self.find_in_system_path(name).or_else(|| self.find_nearby(name))
    }

    /// For `.../name`: the nearest such file in the source directory or above it.
    pub fn find_above(&mut self, name: &[u8]) -> Option<Bytes> {
        let start = self.surroundings.source_directory.clone();
        let directories =
            core::iter::successors(Some(&start[..]), |directory| directory_name(directory));
        directories
            .map(|directory| cat![directory, "/", name])
            .find(|path| self.stat(path).is_some())
    }
}
