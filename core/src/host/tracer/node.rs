//! What is at a path, as `lstat` and `readdir` show it.

use crate::host::{Time, has_settled};
use alloc::vec::Vec;
use serde::{Deserialize, Serialize};

/// A regular file, as `lstat` shows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileInfo {
    pub mode: u32,
    pub size: u64,
    pub modified: Time,
    pub changed: Time,
    /// The device and inode numbers, which hard links share.
    pub identity: (u64, u64),
    pub links: u64,
}

impl FileInfo {
    /// Whether a change after `now` is sure to show in the file's times.
    pub fn has_settled(&self, now: Time) -> bool {
        has_settled(self.changed, now)
    }
}

/// What is at a path, without following a symbolic link there.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Node {
    Absent,
    File(FileInfo),
    Directory {
        mode: u32,
    },
    /// A symbolic link with this text.
    Link(Vec<u8>),
    /// A pipe, a socket or a device.
    Special,
}

/// The kind of an entry in a directory listing. This is part of the cache's format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum EntryKind {
    File,
    Directory,
    Link,
    Special,
}

/// A name in a directory, and its kind.
pub type DirectoryEntry = (Vec<u8>, EntryKind);
