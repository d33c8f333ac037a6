//! A disk in memory, and the host over it.

use crate::disk::{Disk, absolute};
use crate::observer::TracedDisk;
use crate::{Clock, MemoryCache, ScriptedProcesses};
use mamake_core::host::{
    Command, Ended, FileId, FileKind, Files, HostError, JobId, Patience, Processes, Signal, Stat,
    Time, Turn, Wakeup,
};
use mamake_core::host::{store::Store, tracer::Tracer};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::{Cursor, Read};
use std::rc::Rc;

#[derive(Clone, Debug)]
struct Entry {
    /// `None` for a directory.
    content: Option<Vec<u8>>,
    modified: Time,
    changed: Time,
}

/// Files in memory. A clone is a snapshot.
#[derive(Clone, Debug)]
pub struct MemoryDisk {
    entries: RefCell<BTreeMap<Vec<u8>, Entry>>,
    clock: Clock,
    tick: i64,
}

impl MemoryDisk {
    /// An empty disk, whose times are multiples of `tick` nanoseconds.
    pub fn new(clock: &Clock, tick: i64) -> Self {
        let disk = Self { entries: RefCell::default(), clock: clock.clone(), tick };
        disk.create_directory(b"/");
        disk
    }

    /// What the engine is told about `path`.
    pub fn stat(&self, path: &[u8]) -> Option<Stat> {
        self.entries.borrow().get(path).map(|entry| Stat {
            kind: if entry.content.is_some() { FileKind::File } else { FileKind::Directory },
            size: entry.content.as_ref().map_or(0, |content| content.len() as u64),
            modified: entry.modified,
            changed: entry.changed,
        })
    }

    /// Every path on the disk.
    pub fn paths(&self) -> Vec<Vec<u8>> {
        self.entries.borrow().keys().cloned().collect()
    }

    /// Goes back to a snapshot.
    pub fn restore(&self, snapshot: Self) {
        self.entries.replace(snapshot.entries.into_inner());
    }

    fn entry(&self, content: Option<Vec<u8>>, modified: Time) -> Entry {
        let round = |Time(time)| Time(time - time.rem_euclid(self.tick));
        Entry { content, modified: round(modified), changed: round(self.clock.now()) }
    }
}

impl Disk for MemoryDisk {
    fn exists(&self, path: &[u8]) -> bool {
        self.entries.borrow().contains_key(path)
    }

    fn read(&self, path: &[u8]) -> Option<Vec<u8>> {
        self.entries.borrow().get(path)?.content.clone()
    }

    fn write(&self, path: &[u8], content: &[u8], modified: Time) {
        self.create_directory(&absolute(path, b".."));
        self.entries.borrow_mut().insert(path.into(), self.entry(Some(content.into()), modified));
    }

    fn create_directory(&self, path: &[u8]) {
        let mut path = path.to_vec();
        while !self.exists(&path) {
            self.entries.borrow_mut().insert(path.clone(), self.entry(None, self.clock.now()));
            path = absolute(&path, b"..");
        }
    }

    fn remove(&self, path: &[u8]) {
        let inside = [path, b"/"].concat();
        self.entries.borrow_mut().retain(|other, _| other != path && !other.starts_with(&inside));
    }
}

/// A host with a [`MemoryDisk`] and scripted processes.
pub struct MemoryHost<'a> {
    pub(crate) disk: Rc<MemoryDisk>,
    pub(crate) cache: MemoryCache,
    pub(crate) traced: BTreeMap<JobId, Rc<TracedDisk>>,
    processes: &'a mut ScriptedProcesses,
    open: BTreeMap<u32, Cursor<Vec<u8>>>,
    before_call: Box<dyn FnMut() + 'a>,
}

impl<'a> MemoryHost<'a> {
    /// A host whose processes work on `disk`.
    pub fn new(disk: Rc<MemoryDisk>, processes: &'a mut ScriptedProcesses) -> Self {
        let (cache, traced, open) = Default::default();
        Self { disk, cache, traced, processes, open, before_call: Box::new(|| ()) }
    }

    /// Keeps results in `cache`, and not in one that ends with the host.
    #[must_use]
    pub fn with_cache(self, cache: &MemoryCache) -> Self {
        Self { cache: cache.clone(), ..self }
    }

    /// Calls `hook` before each request of the engine, and in the middle of each append.
    #[must_use]
    pub fn before_each_call(self, hook: impl FnMut() + 'a) -> Self {
        Self { before_call: Box::new(hook), ..self }
    }

    fn resolve(&mut self, path: &[u8]) -> Vec<u8> {
        (self.before_call)();
        absolute(&self.processes.world().directory, path)
    }

    fn writable(&mut self, path: &[u8]) -> Result<Vec<u8>, HostError> {
        let path = self.resolve(path);
        self.disk.exists(&absolute(&path, b"..")).then_some(path).ok_or(HostError::NotFound)
    }

    pub(crate) fn processes(&mut self) -> &mut ScriptedProcesses {
        (self.before_call)();
        self.processes
    }
}

impl Files for MemoryHost<'_> {
    fn now(&mut self) -> Time {
        self.processes().world().clock.now()
    }

    fn stat(&mut self, path: &[u8]) -> Option<Stat> {
        let path = self.resolve(path);
        self.disk.stat(&path)
    }

    fn set_modified(&mut self, path: &[u8], time: Time) -> Result<(), HostError> {
        let path = self.resolve(path);
        let mut entries = self.disk.entries.borrow_mut();
        let entry = entries.get_mut(&path).ok_or(HostError::NotFound)?;
        *entry = self.disk.entry(entry.content.take(), time);
        Ok(())
    }

    fn same_file(&mut self, first: &[u8], second: &[u8]) -> bool {
        self.resolve(first) == self.resolve(second) && self.stat(first).is_some()
    }

    fn list(&mut self, directory: &[u8]) -> Result<Vec<Vec<u8>>, HostError> {
        let directory = self.resolve(directory);
        let inside =
            self.disk.paths().into_iter().filter(|p| p != b"/" && absolute(p, b"..") == directory);
        Ok(inside
            .filter_map(|path| path.rsplit(|&byte| byte == b'/').next().map(Vec::from))
            .collect())
    }

    fn open(&mut self, path: &[u8]) -> Result<FileId, HostError> {
        let path = self.resolve(path);
        let id = self.open.last_key_value().map_or(0, |(id, _)| id + 1);
        self.open.insert(id, Cursor::new(self.disk.read(&path).ok_or(HostError::NotFound)?));
        Ok(FileId(id))
    }

    fn open_input(&mut self) -> Result<FileId, HostError> {
        self.open(b"/dev/stdin")
    }

    fn read(&mut self, file: FileId, buffer: &mut [u8]) -> Result<usize, HostError> {
        (self.before_call)();
        Ok(self.open.get_mut(&file.0).expect("an open file").read(buffer).expect("bytes in memory"))
    }

    fn close(&mut self, file: FileId) {
        self.open.remove(&file.0).expect("an open file");
    }

    fn remove(&mut self, path: &[u8]) -> Result<(), HostError> {
        let path = self.resolve(path);
        self.disk.read(&path).map(|_| self.disk.remove(&path)).ok_or(HostError::NotFound)
    }

    fn create_directory(&mut self, path: &[u8]) -> Result<(), HostError> {
        self.writable(path).map(|path| self.disk.create_directory(&path))
    }

    fn append(&mut self, path: &[u8], bytes: &[u8]) -> Result<(), HostError> {
        let (first, second) = bytes.split_at(bytes.len() / 2);
        for half in [first, second] {
            let path = self.writable(path)?;
            let content = [&self.disk.read(&path).unwrap_or_default(), half].concat();
            self.disk.write(&path, &content, self.disk.clock.now());
        }
        Ok(())
    }

    fn replace(&mut self, path: &[u8], bytes: &[u8]) -> Result<(), HostError> {
        self.writable(path).map(|path| self.disk.write(&path, bytes, self.disk.clock.now()))
    }
}

impl Processes for MemoryHost<'_> {
    fn start(&mut self, command: &Command<'_>) -> Result<JobId, HostError> {
        self.processes().start(command)
    }

    fn run(&mut self, command: &Command<'_>) -> Result<Ended, HostError> {
        self.processes().run(command)
    }

    fn wait(&mut self, patience: Patience) -> Wakeup {
        self.processes().wait(patience)
    }

    fn stop_all(&mut self, signal: Signal) -> Vec<(JobId, Vec<u8>)> {
        self.processes().stop_all(signal)
    }

    fn claim_slot(&mut self) -> bool {
        self.processes().claim_slot()
    }

    fn release_slot(&mut self) {
        self.processes().release_slot();
    }

    fn take_turn(&mut self, lock_file: &[u8], block: bool) -> Result<Turn, HostError> {
        self.processes().take_turn(lock_file, block)
    }

    fn end_turn(&mut self) {
        self.processes().end_turn();
    }

    fn store(&mut self) -> Option<&mut dyn Store> {
        Some(self)
    }

    fn tracer(&mut self) -> Option<&mut dyn Tracer> {
        Some(self)
    }
}
