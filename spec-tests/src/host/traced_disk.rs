//! A view of a disk that records one job's file accesses.

use crate::Bytes;
use crate::disk::{Disk, absolute};
use mamake_core::host::store::Sha;
use mamake_core::host::tracer::{
    DirectoryEntry, EntryKind, FileAccess, FileInfo, Node, Programs, Use, Write,
};
use mamake_core::host::{FileKind, Stat, Time};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::rc::Rc;

/// What is at `path`, as a tracer describes it.
pub fn node(disk: &dyn Disk, path: &[u8]) -> Node {
    match disk.stat(path) {
        None => Node::Absent,
        Some(stat) if stat.kind == FileKind::Directory => Node::Directory { mode: 0o755 },
        Some(stat) => Node::File(FileInfo {
            mode: 0o644,
            size: stat.size,
            modified: stat.modified,
            changed: stat.changed,
            identity: (0, BuildHasherDefault::<DefaultHasher>::default().hash_one(path)),
            links: 1,
        }),
    }
}

pub fn directory_entries(disk: &dyn Disk, directory: &[u8]) -> Option<Vec<DirectoryEntry>> {
    let entry = |name: Bytes| match node(disk, &absolute(directory, &name)) {
        Node::Directory { .. } => (name, EntryKind::Directory),
        _ => (name, EntryKind::File),
    };
    Some(disk.list(directory)?.into_iter().map(entry).collect())
}

pub struct TracedDisk {
    disk: Rc<dyn Disk>,
    accesses: RefCell<BTreeMap<Bytes, FileAccess>>,
}

impl TracedDisk {
    pub fn new(disk: Rc<dyn Disk>) -> Self {
        Self { disk, accesses: RefCell::default() }
    }

    /// The accesses so far, sorted by path, each with what is there now.
    pub fn accesses(&self) -> Vec<FileAccess> {
        let finish = |access: &FileAccess| FileAccess {
            after: node(&*self.disk, &access.path),
            ..access.clone()
        };
        self.accesses.borrow().values().map(finish).collect()
    }

    fn record(&self, path: &[u8], usage: Use, writes: bool) {
        let mut accesses = self.accesses.borrow_mut();
        if accesses.get(path).is_some_and(|access| access.is_written) {
            return;
        }
        let content = self.disk.read(path).map(|content| Sha::of(&content));
        let first =
            || FileAccess { content, ..FileAccess::new(path.into(), node(&*self.disk, path)) };
        let access = accesses.entry(path.into()).or_insert_with(first);
        access.usage = usage.max(access.usage);
        access.programs = if access.usage > Use::None { Programs::OTHER } else { Programs::NONE };
        access.write = writes.then_some(Write::InPlace { mode_if_new: Some(0o644) });
        access.is_disturbed |= access.content != content;
        access.is_written = writes;
    }
}

impl Disk for TracedDisk {
    fn stat(&self, path: &[u8]) -> Option<Stat> {
        self.record(path, Use::Looked, false);
        self.disk.stat(path)
    }

    fn read(&self, path: &[u8]) -> Option<Bytes> {
        self.record(path, Use::Read, false);
        self.disk.read(path)
    }

    fn list(&self, path: &[u8]) -> Option<Vec<Bytes>> {
        self.record(path, Use::Looked, false);
        if let Some(access) = self.accesses.borrow_mut().get_mut(path) {
            access.names = access.names.take().or_else(|| directory_entries(&*self.disk, path));
        }
        self.disk.list(path)
    }

    fn write(&self, path: &[u8], content: &[u8], modified: Time) -> bool {
        self.record(path, Use::None, true);
        self.disk.write(path, content, modified)
    }

    /// The old content stays, so the result depends on it.
    fn touch(&self, path: &[u8], modified: Time) -> bool {
        self.record(path, Use::Read, true);
        self.disk.touch(path, modified)
    }

    fn create_directory(&self, path: &[u8]) -> bool {
        self.record(path, Use::Looked, self.disk.stat(path).is_none());
        self.disk.create_directory(path)
    }

    fn remove(&self, path: &[u8]) {
        self.record(path, Use::Looked, self.disk.stat(path).is_some());
        self.disk.remove(path);
    }
}
