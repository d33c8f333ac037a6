//! Files, as seen from the object directory.

use crate::variables::environment::{Environment, EnvironmentEntry};
use alloc::borrow::Cow;
use alloc::vec::Vec;
use hashbrown::{HashMap, HashSet};
use mamake_core::host::{FileKind, Host, HostError, Stat, Time};
use mamake_dialect::text::{Bytes, Name, base_name, directory_name, is_absolute, join};

/// The value of `.MAKE.PATH_FILEMON`. There is no such device, but system makefiles ask whether it `exists`.
pub const FILEMON: &[u8] = b"/dev/filemon";

pub struct Directories {
    /// Where commands run and relative names start. The host's own directory never changes.
    pub object: Bytes,
    /// The value that `.CURDIR` has at the start.
    pub source: Bytes,
    /// The last value given to `.CURDIR`, which is searched right after the object directory.
    pub searched_source: Option<Name>,
    /// The host's own directory.
    initial: Bytes,
    has_moved: bool,
    /// Whether the host has been told to run commands in `object`.
    is_known_to_host: bool,
    /// While no command can run, one listing answers for all the names in a directory. Suffix rules ask
    /// for a dozen missing files for each one that exists. An entry is `None` if the listing failed.
    listings: Option<HashMap<Bytes, Option<HashSet<Bytes>>>>,
}

impl Directories {
    pub fn new(initial: &[u8]) -> Self {
        Self {
            object: initial.into(),
            source: initial.into(),
            searched_source: None,
            initial: initial.into(),
            has_moved: false,
            is_known_to_host: false,
            listings: None,
        }
    }

    pub fn cache_listings(&mut self, is_on: bool) {
        self.listings = is_on.then(HashMap::new);
    }

    pub fn has_separate_object_directory(&self) -> bool {
        self.object != self.source
    }

    /// The source directory to search, unless it is the object directory.
    pub fn separate_searched_source(&self) -> Option<&Name> {
        self.searched_source.as_ref().filter(|source| ***source != *self.object)
    }
}

pub struct FileSystem<'a> {
    pub host: &'a mut dyn Host,
    pub directories: &'a mut Directories,
}

impl FileSystem<'_> {
    pub fn change_directory(&mut self, directory: Bytes) {
        self.directories.has_moved |= directory != self.directories.initial;
        self.directories.object = directory;
        self.directories.is_known_to_host = false;
    }

    pub fn absolute(&self, path: &[u8]) -> Bytes {
        join(&self.directories.object, path)
    }

    /// `path` in the form that the host needs.
    pub fn locate<'p>(&self, path: &'p [u8]) -> Cow<'p, [u8]> {
        let is_right = !self.directories.has_moved || is_absolute(path) || path.is_empty();
        if is_right { path.into() } else { self.absolute(path).into() }
    }

    pub fn stat(&mut self, path: &[u8]) -> Option<Stat> {
        let path = self.locate(path);
        self.host.stat(&path)
    }

    /// Whether the tracer works here, and so can stand in for filemon(4).
    pub fn has_filemon(&mut self) -> bool {
        self.host.store().is_some()
            && self.host.tracer().is_some_and(|tracer| tracer.tracer_obstacle().is_none())
    }

    pub fn is_directory(&mut self, path: &[u8]) -> bool {
        self.stat(path).is_some_and(|stat| stat.kind == FileKind::Directory)
    }

    pub fn list(&mut self, directory: &[u8]) -> Result<Vec<Bytes>, HostError> {
        let path = self.locate(directory);
        self.host.list(&path)
    }

    pub fn exists(&mut self, path: &[u8]) -> bool {
        let (directory, name) = (
            directory_name(path).map_or(&b"."[..], |it| if it.is_empty() { b"/" } else { it }),
            base_name(path),
        );
        let Some(listings) =
            self.directories.listings.as_ref().filter(|_| !matches!(name, b"" | b"." | b".."))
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
                let names = names.map(|names| names.into_iter().collect());
                self.directories.listings.get_or_insert_default().insert(directory.into(), names);
                self.exists(path)
            }
        }
    }

    /// `path` with its links resolved, or unchanged if there is no such file.
    pub fn real_path(&mut self, path: &[u8]) -> Bytes {
        let absolute = self.absolute(path);
        let system = self.host.system().filter(|_| !path.is_empty());
        system.and_then(|system| system.resolve(absolute)).unwrap_or_else(|| path.into())
    }

    pub fn seconds_now(&mut self) -> i64 {
        seconds(self.host.now())
    }

    /// Gives the host the directory and the environment for commands, if either has changed.
    /// `target_variables` are for the next command only.
    pub fn prepare_host(
        &mut self,
        environment: &mut Environment,
        target_variables: Vec<EnvironmentEntry>,
    ) {
        if self.directories.is_known_to_host
            && environment.is_known_to_host
            && target_variables.is_empty()
        {
            return;
        }
        self.directories.is_known_to_host = true;
        environment.is_known_to_host = target_variables.is_empty();
        let shared = environment.iter().map(|(name, value)| (name.to_vec(), value.to_vec()));
        if let Some(system) = self.host.system() {
            system.set_directory_and_environment(
                self.directories.object.clone(),
                shared.chain(target_variables).collect(),
            );
        }
    }
}

pub fn seconds(Time(nanoseconds): Time) -> i64 {
    nanoseconds.div_euclid(1_000_000_000)
}
