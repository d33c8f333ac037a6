//! Finds files along `.PATH`, `-I` and the system's path for makefiles.

use crate::files::FileSystem;
use crate::pattern::matches;
use crate::rules::{Path, Rules};
use alloc::vec::Vec;
use mamake_dialect::text::{Bytes, Name, base_name, directory_name, fields, is_absolute};

pub struct FileSearch<'a> {
    files: FileSystem<'a>,
    rules: &'a Rules,
}

impl<'a> FileSearch<'a> {
    pub fn new(files: FileSystem<'a>, rules: &'a Rules) -> Self {
        Self { files, rules }
    }

    /// Whether a file of `suffix` could be anywhere but where its name says.
    pub fn has_places_to_search(&self, suffix: Option<usize>) -> bool {
        !self.rules.search_paths.general.is_empty()
            || suffix.is_some_and(|index| !self.rules.suffixes.path(index).is_empty())
            || self.files.directories.separate_searched_source().is_some()
    }

    /// Looks for a file along the path of its own suffix.
    pub fn find_file_for(&mut self, name: &[u8]) -> Option<Bytes> {
        let suffix = self.rules.suffixes.ending(name).next();
        self.find_file(name, suffix)
    }

    /// Looks in the object and source directories, along the path of `suffix`, and along the general one.
    pub fn find_file(&mut self, name: &[u8], suffix: Option<usize>) -> Option<Bytes> {
        if !self.has_places_to_search(suffix) {
            return self.files.exists(name).then(|| name.into());
        }
        let path = self.rules.search_path(suffix);
        match self.rules.search_paths.is_own_directory_last && !is_absolute(name) {
            true => self.find_along(&path, name).or_else(|| self.find_nearby(name)),
            false => self.find_nearby(name).or_else(|| self.find_along(&path, name)),
        }
    }

    /// Looks in the object directory, and then in the source directory.
    fn find_nearby(&mut self, name: &[u8]) -> Option<Bytes> {
        let source_directory = self.files.directories.separate_searched_source().cloned();
        self.files
            .exists(name)
            .then(|| name.into())
            .or_else(|| self.find_along(source_directory.as_slice(), name))
    }

    fn find_along(&mut self, path: &[Name], name: &[u8]) -> Option<Bytes> {
        let name = name.strip_prefix(b"./").filter(|rest| !rest.contains(&b'/')).unwrap_or(name);
        let directories = if is_absolute(name) || name.is_empty() { &[] } else { path };
        directories
            .iter()
            .map(|directory| cat![directory, "/", name])
            .find(|path| self.files.exists(path))
    }

    pub fn find_included(&mut self, name: &[u8]) -> Option<Bytes> {
        self.find_nearby(name).or_else(|| self.find_along(&self.rules.search_paths.includes, name))
    }

    pub fn find_in_system_path(&mut self, name: &[u8]) -> Option<Bytes> {
        self.find_along(&self.rules.search_paths.system, name)
    }

    pub fn find_system_makefile(&mut self, name: &[u8]) -> Option<Bytes> {
        self.find_in_system_path(name).or_else(|| self.find_nearby(name))
    }

    /// For `.../name`: the nearest such file in the source directory or above it.
    pub fn find_above(&mut self, name: &[u8]) -> Option<Bytes> {
        let start = self.files.directories.source.clone();
        let directories =
            core::iter::successors(Some(&start[..]), |directory| directory_name(directory));
        directories
            .map(|directory| cat![directory, "/", name])
            .find(|path| self.files.stat(path).is_some())
    }

    /// Adds the files that match `word`, in the object and source directories and along `path`.
    pub fn match_files(&mut self, word: &[u8], path: &[Name], names: &mut Vec<Bytes>) {
        let others = self
            .files
            .directories
            .separate_searched_source()
            .cloned()
            .into_iter()
            .chain(path.iter().cloned());
        let prefixes =
            core::iter::once(Bytes::new()).chain(others.map(|directory| cat![directory, "/"]));
        let mut prefixes: Vec<Bytes> = prefixes.collect();
        if let Some(directory) = directory_name(word) {
            prefixes.truncate(if word.starts_with(b"/") { 1 } else { usize::MAX });
            let mut candidates = prefixes.iter().map(|prefix| cat![prefix, directory, "/"]);
            prefixes = candidates.find(|it| self.files.is_directory(it)).into_iter().collect();
        }
        let pattern = base_name(word);
        for prefix in prefixes {
            let mut found =
                self.files.list(if prefix.is_empty() { b"." } else { &prefix }).unwrap_or_default();
            found.retain(|name| {
                (pattern.starts_with(b".") || !name.starts_with(b"."))
                    && matches(name, pattern).is_found
            });
            found.sort_unstable();
            names.extend(found.iter().map(|name| cat![prefix, name]));
        }
    }
}

/// For `-dd`.
pub fn describe_search(name: &[u8], found: Option<&[u8]>) -> Bytes {
    cat!["Searching for ", name, ": ", found.unwrap_or(b"not found")]
}

/// Adds a directory to a search path, if it exists and is not there yet.
pub fn add_directory(files: &mut FileSystem<'_>, path: &mut Path, directory: &[u8]) {
    if !path.iter().any(|known| **known == *directory) && files.is_directory(directory) {
        path.push(directory.into());
    }
}

/// Adds to the path of a suffix or to the general one. With no `directories`, empties that path.
pub fn extend_search_path(
    files: &mut FileSystem<'_>,
    rules: &mut Rules,
    suffix: Option<usize>,
    directories: &[u8],
) {
    if directories.is_empty() {
        rules.path_mut(suffix).clear();
        rules.search_paths.is_own_directory_last &= suffix.is_some();
    }
    for directory in fields(directories) {
        match directory {
            b".DOTLAST" => rules.search_paths.is_own_directory_last = true,
            _ => add_directory(files, rules.path_mut(suffix), directory),
        }
    }
}
