//! The file system and its clock.

use super::HostError;
use alloc::vec::Vec;
use serde::{Deserialize, Serialize};

/// Nanoseconds since the Unix epoch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Time(pub i64);

impl Time {
    pub(crate) const SECOND: i64 = 1_000_000_000;
    pub(crate) const MILLISECOND: i64 = 1_000_000;

    /// Joins the two halves of a `timespec`. Dates beyond the years 1678 to 2262 are clamped.
    pub fn new(seconds: i64, nanoseconds: u32) -> Self {
        let whole = seconds.saturating_mul(Self::SECOND);
        Self(whole.saturating_add(nanoseconds.into()))
    }
}

/// Whether the clock tick in which a file last changed is over, so that any later change will give the
/// file a different time.
#[doc(hidden)]
pub fn has_settled(changed: Time, now: Time) -> bool {
    /// Longer than the tick of any clock that gives files fractions of a second.
    const FINE_TICK: i64 = 25 * Time::MILLISECOND;
    /// The same for clocks that give whole seconds. FAT counts in twos.
    const COARSE_TICK: i64 = 2 * Time::SECOND + FINE_TICK;

    let tick = if changed.0 % Time::SECOND == 0 { COARSE_TICK } else { FINE_TICK };
    now.0.saturating_sub(changed.0) > tick
}

/// The type of a file, after following symbolic links.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FileKind {
    /// A regular file.
    File,
    /// A directory.
    Directory,
    /// A named pipe or a socket: opening or reading it may never end.
    Pipe,
    /// A device.
    Device,
}

/// The fields of `stat` that show whether a file has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stat {
    /// The kind of file.
    pub kind: FileKind,
    /// Its length in bytes.
    pub size: u64,
    /// Its modification time, which anybody can set.
    pub modified: Time,
    /// Its status change time, which only the file system sets.
    pub changed: Time,
}

/// A [`Stat`], with the details that identify hard links and symbolic links.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Metadata {
    /// The stat of the file that the path leads to. `None` if it is missing, or the link dangles.
    pub stat: Option<Stat>,
    /// That file's inode number, or 0 if the host has none.
    pub inode: u64,
    pub has_hard_links: bool,
    /// Whether the path's last component is a symbolic link.
    pub is_link: bool,
}

impl From<Option<Stat>> for Metadata {
    fn from(stat: Option<Stat>) -> Self {
        Self { stat, ..Self::default() }
    }
}

/// A symbolic link's own text and times, not those of its target.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symlink {
    pub text: Vec<u8>,
    pub modified: Time,
    pub changed: Time,
}

/// A file opened for reading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileId(pub u32);

/// A list of paths in one buffer.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Paths {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Paths {
    /// Adds a path at the end.
    pub fn push(&mut self, path: &[u8]) {
        self.bytes.extend_from_slice(path);
        self.ends.push(self.bytes.len());
    }

    /// The number of paths.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are no paths.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The path at `index`, which must be less than [`Self::len`].
    pub fn get(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start..self.ends[index]]
    }

    /// The paths in order.
    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }

    pub(crate) fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
    }
}

/// The file half of a [`Host`](super::Host).
pub trait Files {
    /// The time on the clock that stamps files.
    fn now(&mut self) -> Time;

    /// Stats a file, following symbolic links. `None` if the file cannot be reached.
    fn stat(&mut self, path: &[u8]) -> Option<Stat>;

    /// Appends to `stats` what [`Self::stat`] gives for each path.
    fn stat_many(&mut self, paths: &Paths, stats: &mut Vec<Option<Stat>>) {
        stats.extend(paths.iter().map(|path| self.stat(path)));
    }

    /// A hint that the next [`Self::stat_many`] will be for `paths`, so that a host with threads can
    /// begin. The next call of either method ends the hint.
    fn stat_soon(&mut self, _paths: &Paths) {}

    /// [`Self::stat`] with details of links. A host that has links overrides this.
    #[doc(hidden)]
    fn metadata(&mut self, path: &[u8]) -> Metadata {
        self.stat(path).into()
    }

    /// [`Self::stat_many`] with details of links. It also ends the hint of [`Self::stat_soon`].
    #[doc(hidden)]
    fn metadata_many(&mut self, paths: &Paths, all: &mut Vec<Metadata>) {
        let mut stats = Vec::new();
        self.stat_many(paths, &mut stats);
        all.extend(stats.into_iter().map(Metadata::from));
    }

    /// Reads a symbolic link. `None` if `path` is not one.
    #[doc(hidden)]
    fn read_link(&mut self, _path: &[u8]) -> Option<Symlink> {
        None
    }

    /// Creates a hard link. A host that never reports [`Metadata::has_hard_links`] can omit this.
    #[doc(hidden)]
    fn hard_link(&mut self, _existing: &[u8], _new: &[u8]) -> Result<(), HostError> {
        Err(HostError::Denied)
    }

    /// Sets the modification time of a file or a directory. The default does nothing.
    #[doc(hidden)]
    fn set_modified(&mut self, _path: &[u8], _time: Time) -> Result<(), HostError> {
        Ok(())
    }

    /// Whether both paths exist and lead to the same file.
    fn same_file(&mut self, first: &[u8], second: &[u8]) -> bool;

    /// The names in a directory, in any order, without `.` and `..`.
    fn list(&mut self, directory: &[u8]) -> Result<Vec<Vec<u8>>, HostError>;

    /// Opens a file for reading from its start.
    fn open(&mut self, path: &[u8]) -> Result<FileId, HostError>;

    /// Opens standard input for reading.
    fn open_input(&mut self) -> Result<FileId, HostError>;

    /// Reads the next bytes of a file. Returns how many, which is 0 only at the end.
    fn read(&mut self, file: FileId, buffer: &mut [u8]) -> Result<usize, HostError>;

    /// Closes a file. Its id may be given out again.
    fn close(&mut self, file: FileId);

    /// Removes a file or a symbolic link, never a directory.
    fn remove(&mut self, path: &[u8]) -> Result<(), HostError>;

    /// Creates a directory whose parent exists. An existing directory is not an error.
    fn create_directory(&mut self, path: &[u8]) -> Result<(), HostError>;

    /// Adds `bytes` to the end of a file in one write, creating the file if need be.
    fn append(&mut self, path: &[u8], bytes: &[u8]) -> Result<(), HostError>;

    /// Gives a file new contents atomically: a crash leaves the old ones or the new ones.
    fn replace(&mut self, path: &[u8], bytes: &[u8]) -> Result<(), HostError>;
}
