//! Files as the toy shell sees them.

use mamake_core::host::Time;

/// A tree of files. Paths are absolute, without `.` or `..`.
pub trait Disk {
    /// Whether there is a file or a directory at `path`.
    fn exists(&self, path: &[u8]) -> bool;

    /// The content of a file.
    fn read(&self, path: &[u8]) -> Option<Vec<u8>>;

    /// Gives a file its content and its modification time, creating the directories above it.
    fn write(&self, path: &[u8], content: &[u8], modified: Time);

    /// Creates a directory, and those above it.
    fn create_directory(&self, path: &[u8]);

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
