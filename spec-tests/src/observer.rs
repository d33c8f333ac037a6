//! A tracer for the toy shell, and a cache in memory.

use crate::disk::{Disk, absolute};
use crate::{MemoryDisk, MemoryHost};
use mamake_core::host::store::{ActionCounts, Attribute, ObservedOutput, Sha, Store};
use mamake_core::host::tracer::{
    AccessTrace, ActionContext, DirectoryEntry, EntryKind, FileAccess, FileInfo, MachineProperty,
    Mentions, Node, Printed, Programs, TracedCommand, Tracer, Use, Write,
};
use mamake_core::host::{Command, FileKind, Files, HostError, JobId, Time};
use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::rc::Rc;

/// The results of actions. A clone is the same cache.
#[derive(Clone, Default)]
pub struct MemoryCache(Rc<RefCell<Stored>>);

#[derive(Default)]
struct Stored {
    entries: HashMap<Sha, Vec<Vec<u8>>>,
    contents: HashMap<Sha, Vec<u8>>,
}

impl MemoryCache {
    /// Drops the contents whose digests start with an even byte, as eviction might.
    pub fn evict_some(&self) {
        self.0.borrow_mut().contents.retain(|Sha([first, ..]), _| first % 2 == 1);
    }
}

fn node(disk: &MemoryDisk, path: &[u8]) -> Node {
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

/// The disk as one job sees it.
pub(crate) struct TracedDisk {
    disk: Rc<MemoryDisk>,
    accesses: RefCell<BTreeMap<Vec<u8>, FileAccess>>,
}

impl TracedDisk {
    fn note(&self, path: &[u8], usage: Use, writes: bool) {
        let (now, content) = (node(&self.disk, path), self.disk.read(path).map(|it| Sha::of(&it)));
        let mut accesses = self.accesses.borrow_mut();
        let touch = accesses
            .entry(path.into())
            .or_insert_with(|| FileAccess { content, ..FileAccess::new(path.into(), now) });
        if !touch.is_written {
            touch.usage = usage.max(touch.usage);
            touch.programs = if touch.usage > Use::None { Programs::OTHER } else { Programs::NONE };
            touch.write = writes.then_some(Write::InPlace { mode_if_new: Some(0o644) });
            touch.is_disturbed |= touch.content != content;
        }
        touch.is_written |= writes;
    }
}

impl Disk for TracedDisk {
    fn exists(&self, path: &[u8]) -> bool {
        self.note(path, Use::Looked, false);
        self.disk.exists(path)
    }

    fn read(&self, path: &[u8]) -> Option<Vec<u8>> {
        self.note(path, Use::Read, false);
        self.disk.read(path)
    }

    fn write(&self, path: &[u8], content: &[u8], modified: Time) {
        self.note(path, Use::None, true);
        self.disk.write(path, content, modified);
    }

    fn create_directory(&self, path: &[u8]) {
        self.note(path, Use::Looked, !self.disk.exists(path));
        self.disk.create_directory(path);
    }

    fn remove(&self, path: &[u8]) {
        self.note(path, Use::Looked, self.disk.exists(path));
        self.disk.remove(path);
    }
}

impl Tracer for MemoryHost<'_> {
    fn action_context(&mut self) -> ActionContext {
        ActionContext::default()
    }

    fn machine(&mut self, _: MachineProperty) -> Vec<u8> {
        Vec::new()
    }

    fn tracer_obstacle(&mut self) -> Option<String> {
        None
    }

    fn start_traced(&mut self, traced: TracedCommand) -> Result<JobId, HostError> {
        let disk = Rc::new(TracedDisk { disk: self.disk.clone(), accesses: RefCell::default() });
        let command = Command {
            shell: &traced.shell,
            script: &traced.script,
            input: None,
            capture: traced.capture,
        };
        let job = self.processes().start_on(disk.clone(), &command);
        self.traced.insert(job, disk);
        Ok(job)
    }

    fn take_trace(&mut self, job: JobId) -> AccessTrace {
        self.processes();
        let accesses =
            self.traced.remove(&job).expect("a traced job").accesses.take().into_values();
        let finish =
            |touch: FileAccess| FileAccess { after: node(&self.disk, &touch.path), ..touch };
        AccessTrace { accesses: accesses.map(finish).collect(), ..AccessTrace::default() }
    }

    fn paths_being_written(&mut self) -> Vec<Vec<u8>> {
        let accesses =
            self.traced.values().flat_map(|disk| disk.accesses.borrow().clone().into_values());
        accesses.filter(|touch| touch.is_written).map(|touch| touch.path).collect()
    }

    fn real_path(&mut self, path: Vec<u8>) -> Vec<u8> {
        absolute(&self.processes().world().directory, &path)
    }

    fn inspect(&mut self, paths: Vec<Vec<u8>>) -> Vec<Node> {
        self.processes();
        paths.iter().map(|path| node(&self.disk, path)).collect()
    }

    fn digest(&mut self, path: Vec<u8>) -> Option<(FileInfo, Sha)> {
        self.processes();
        let Node::File(file) = node(&self.disk, &path) else { return None };
        Some((file, Sha::of(&self.disk.read(&path)?)))
    }

    fn names(&mut self, directory: Vec<u8>) -> Option<Vec<DirectoryEntry>> {
        let names = self.list(&directory).ok()?.into_iter();
        let kind_of = |name: &[u8]| match node(&self.disk, &absolute(&directory, name)) {
            Node::Directory { .. } => EntryKind::Directory,
            _ => EntryKind::File,
        };
        Some(names.map(|name| (name.clone(), kind_of(&name))).collect())
    }

    fn search(&mut self, path: Vec<u8>, patterns: Vec<Vec<u8>>) -> Option<Mentions> {
        Some(Mentions::of(&self.disk.read(&path)?, &patterns))
    }

    fn print(&mut self, printed: Printed) {
        self.processes()
            .world()
            .terminal
            .borrow_mut()
            .extend([printed.errors, printed.output].concat());
    }
}

impl Store for MemoryHost<'_> {
    fn entries(&mut self, key: Sha) -> Vec<Vec<u8>> {
        self.cache.0.borrow().entries.get(&key).cloned().unwrap_or_default()
    }

    fn save(
        &mut self,
        key: Sha,
        entry: Vec<u8>,
        files: Vec<(Vec<u8>, Sha)>,
    ) -> Result<(), HostError> {
        let mut stored = self.cache.0.borrow_mut();
        for (path, digest) in files {
            let content = self.disk.read(&path).filter(|content| Sha::of(content) == digest);
            stored.contents.insert(digest, content.ok_or(HostError::NotFound)?);
        }
        stored.entries.entry(key).or_default().insert(0, entry);
        Ok(())
    }

    fn restore(
        &mut self,
        products: Vec<(Vec<u8>, ObservedOutput)>,
        _: Vec<(Vec<u8>, Attribute)>,
    ) -> Result<(), HostError> {
        let content_of = |(_, product): &(_, ObservedOutput)| match product {
            ObservedOutput::File { content, .. } => {
                self.cache.0.borrow().contents.get(content).cloned()
            }
            _ => Some(Vec::new()),
        };
        let contents: Vec<_> =
            products.iter().map(content_of).collect::<Option<_>>().ok_or(HostError::NotFound)?;
        for ((path, product), content) in products.into_iter().zip(contents) {
            let now = self.now();
            match product {
                ObservedOutput::File { .. } => self.disk.write(&path, &content, now),
                ObservedOutput::Directory { .. } => self.disk.create_directory(&path),
                ObservedOutput::Removed => self.disk.remove(&path),
                ObservedOutput::Link(_) | ObservedOutput::SameFileAs(_) => {
                    unreachable!("this disk has no links")
                }
            }
        }
        Ok(())
    }

    fn keep(&mut self, _: Sha, _: Sha) {}

    fn settle(&mut self, _: ActionCounts) -> Result<(), HostError> {
        Ok(())
    }
}
