//! Files as the toy shell sees them.

use crate::Bytes;
use mamake_core::host::{Stat, Time};

/// A tree of files. Paths are absolute, without `.` or `..`.
///
/// A directory keeps the modification time of its creation.
pub trait Disk {
    /// What is at `path`.
    fn stat(&self, path: &[u8]) -> Option<Stat>;

    /// The content of a file.
    fn read(&self, path: &[u8]) -> Option<Bytes>;

    /// The names in a directory, sorted.
    fn list(&self, path: &[u8]) -> Option<Vec<Bytes>>;

    /// Gives a file its content and its modification time, creating the directories above it.
    /// Returns `false` if something of another kind is in the way.
    fn write(&self, path: &[u8], content: &[u8], modified: Time) -> bool;

    /// Sets the modification time of a file or a directory. A missing file is written empty.
    fn touch(&self, path: &[u8], modified: Time) -> bool;

    /// Creates a directory, and those above it. Returns `false` if a file is in the way.
    fn create_directory(&self, path: &[u8]) -> bool;

    /// Removes a file, or a directory with all in it.
    fn remove(&self, path: &[u8]);
}

/// `path` as seen from `directory`, in the form that a [`Disk`] takes.
pub(crate) fn absolute(directory: &[u8], path: &[u8]) -> Vec<u8> {
    let start = if path.starts_with(b"/") { &[] } else { directory };
    let mut parts = vec![&[][..]];
    for part in start.split(|&byte| byte == b'/').chain(path.split(|&byte| byte == b'/')) {
        match part {
            b"" | b"." => {}
            b".." => parts.truncate((parts.len() - 1).max(1)),
            _ => parts.push(part),
        }
    }
    if parts.len() == 1 { b"/".into() } else { parts.join(&b'/') }
}
