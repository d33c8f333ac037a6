//! A disk in memory.

use crate::disk::{Disk, absolute};
use crate::{Bytes, Clock};
use mamake_core::host::{FileKind, Stat, Time};
use std::cell::RefCell;
use std::collections::BTreeMap;

#[derive(Clone, Debug)]
struct Entry {
    /// `None` for a directory.
    content: Option<Bytes>,
    modified: Time,
    changed: Time,
}

/// Files in memory. A clone is a snapshot.
#[derive(Clone, Debug)]
pub struct MemoryDisk {
    entries: RefCell<BTreeMap<Bytes, Entry>>,
    clock: Clock,
    tick: i64,
}

impl MemoryDisk {
    /// An empty disk, whose times are multiples of `tick` nanoseconds.
    pub(crate) fn new(clock: &Clock, tick: i64) -> Self {
        let disk = Self { entries: RefCell::default(), clock: clock.clone(), tick };
        disk.insert(b"/", None, clock.now());
        disk
    }

    /// Every path on the disk.
    pub fn paths(&self) -> Vec<Bytes> {
        self.entries.borrow().keys().cloned().collect()
    }

    /// Goes back to a snapshot.
    pub fn restore(&self, snapshot: Self) {
        self.entries.replace(snapshot.entries.into_inner());
    }

    fn round(&self, Time(time): Time) -> Time {
        Time(time.saturating_sub(time.rem_euclid(self.tick)))
    }

    fn kind(&self, path: &[u8]) -> Option<FileKind> {
        self.stat(path).map(|stat| stat.kind)
    }

    fn insert(&self, path: &[u8], content: Option<Bytes>, modified: Time) {
        let (modified, changed) = (self.round(modified), self.round(self.clock.now()));
        let old =
            self.entries.borrow_mut().insert(path.into(), Entry { content, modified, changed });
        if old.is_none() {
            self.mark_parent_changed(path);
        }
    }

    fn mark_parent_changed(&self, path: &[u8]) {
        if let Some(parent) = self.entries.borrow_mut().get_mut(&absolute(path, b"..")) {
            parent.changed = self.round(self.clock.now());
        }
    }
}

/// What the paths inside `directory` start with.
fn prefix(directory: &[u8]) -> Bytes {
    [directory.strip_suffix(b"/").unwrap_or(directory), b"/"].concat()
}

impl Disk for MemoryDisk {
    fn stat(&self, path: &[u8]) -> Option<Stat> {
        self.entries.borrow().get(path).map(|entry| Stat {
            kind: if entry.content.is_some() { FileKind::File } else { FileKind::Directory },
            size: entry.content.as_ref().map_or(0, |content| content.len() as u64),
            modified: entry.modified,
            changed: entry.changed,
        })
    }

    fn read(&self, path: &[u8]) -> Option<Bytes> {
        self.entries.borrow().get(path)?.content.clone()
    }

    fn list(&self, path: &[u8]) -> Option<Vec<Bytes>> {
        let (entries, prefix) = (self.entries.borrow(), prefix(path));
        let inside = entries.keys().filter_map(|other| other.strip_prefix(&prefix[..]));
        let names = inside.filter(|name| !name.is_empty() && !name.contains(&b'/'));
        (self.kind(path)? == FileKind::Directory).then(|| names.map(Vec::from).collect())
    }

    fn write(&self, path: &[u8], content: &[u8], modified: Time) -> bool {
        let is_possible = self.kind(path) != Some(FileKind::Directory)
            && self.create_directory(&absolute(path, b".."));
        if is_possible {
            self.insert(path, Some(content.into()), modified);
        }
        is_possible
    }

    fn touch(&self, path: &[u8], modified: Time) -> bool {
        if self.kind(path).is_none() {
            return self.write(path, b"", modified);
        }
        self.insert(path, self.read(path), modified);
        true
    }

    fn create_directory(&self, path: &[u8]) -> bool {
        let (mut path, mut missing) = (path.to_vec(), Vec::new());
        while self.kind(&path).is_none() {
            let parent = absolute(&path, b"..");
            missing.push(std::mem::replace(&mut path, parent));
        }
        let is_possible = self.kind(&path) == Some(FileKind::Directory);
        if is_possible {
            missing.iter().rev().for_each(|path| self.insert(path, None, self.clock.now()));
        }
        is_possible
    }

    fn remove(&self, path: &[u8]) {
        if self.kind(path).is_some() {
            let prefix = prefix(path);
            let is_kept =
                |other: &[u8]| other == b"/" || (other != path && !other.starts_with(&prefix));
            self.entries.borrow_mut().retain(|other, _| is_kept(other));
            self.mark_parent_changed(path);
        }
    }
}
