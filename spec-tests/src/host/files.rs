//! The files of a [`MemoryDisk`], joined with scripted processes into a whole host.

use crate::disk::{Disk, absolute};
use crate::{Bytes, MemoryDisk, ScriptedProcesses};
use mamake_core::host::store::Store;
use mamake_core::host::system::System;
use mamake_core::host::tracer::Tracer;
use mamake_core::host::{
    Command, Ended, FileId, Files, HostError, JobId, Patience, Processes, Signal, Stat, Time, Turn,
    Wakeup,
};
use std::collections::BTreeMap;
use std::io::{Cursor, Read};

pub struct MemoryHost<'a> {
    disk: &'a MemoryDisk,
    directory: &'a [u8],
    processes: &'a mut ScriptedProcesses,
    open: BTreeMap<u32, Cursor<Bytes>>,
}

impl<'a> MemoryHost<'a> {
    pub fn new(
        disk: &'a MemoryDisk,
        directory: &'a [u8],
        processes: &'a mut ScriptedProcesses,
    ) -> Self {
        Self { disk, directory, processes, open: BTreeMap::new() }
    }

    fn resolve(&mut self, path: &[u8]) -> Bytes {
        self.processes.begin_call();
        absolute(self.directory, path)
    }

    /// Unlike the toy shell, the engine must create a file's directory itself.
    fn resolve_for_writing(&mut self, path: &[u8]) -> Result<Bytes, HostError> {
        let path = self.resolve(path);
        self.disk.stat(&absolute(&path, b"..")).map(|_| path).ok_or(HostError::NotFound)
    }

    fn write(&self, path: &[u8], content: &[u8]) -> Result<(), HostError> {
        allowed(self.disk.write(path, content, self.processes.world.clock.now()))
    }
}

pub(super) fn allowed(has_succeeded: bool) -> Result<(), HostError> {
    has_succeeded.then_some(()).ok_or(HostError::Denied)
}

impl Files for MemoryHost<'_> {
    fn now(&mut self) -> Time {
        self.processes.begin_call().clock.now()
    }

    fn stat(&mut self, path: &[u8]) -> Option<Stat> {
        let resolved = self.resolve(path);
        self.disk.stat(&resolved).filter(|_| !path.is_empty())
    }

    fn set_modified(&mut self, path: &[u8], time: Time) -> Result<(), HostError> {
        let path = self.resolve(path);
        self.disk.stat(&path).ok_or(HostError::NotFound)?;
        allowed(self.disk.touch(&path, time))
    }

    fn same_file(&mut self, first: &[u8], second: &[u8]) -> bool {
        self.resolve(first) == self.resolve(second) && self.stat(first).is_some()
    }

    fn list(&mut self, directory: &[u8]) -> Result<Vec<Vec<u8>>, HostError> {
        let directory = self.resolve(directory);
        self.disk.list(&directory).ok_or(HostError::NotFound)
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
        self.processes.begin_call();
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
        let path = self.resolve_for_writing(path)?;
        allowed(self.disk.create_directory(&path))
    }

    fn append(&mut self, path: &[u8], bytes: &[u8]) -> Result<(), HostError> {
        // In two halves, so that a simulated crash can tear the write.
        let (first, second) = bytes.split_at(bytes.len() / 2);
        for half in [first, second] {
            let path = self.resolve_for_writing(path)?;
            let content = [&self.disk.read(&path).unwrap_or_default(), half].concat();
            self.write(&path, &content)?;
        }
        Ok(())
    }

    fn replace(&mut self, path: &[u8], bytes: &[u8]) -> Result<(), HostError> {
        let path = self.resolve_for_writing(path)?;
        self.write(&path, bytes)
    }
}

impl Processes for MemoryHost<'_> {
    fn start(&mut self, command: &Command<'_>) -> Result<JobId, HostError> {
        self.processes.start(command)
    }

    fn run(&mut self, command: &Command<'_>) -> Result<Ended, HostError> {
        self.processes.run(command)
    }

    fn wait(&mut self, patience: Patience) -> Wakeup {
        self.processes.wait(patience)
    }

    fn stop_all(&mut self, signal: Signal) -> Vec<(JobId, Vec<u8>)> {
        self.processes.stop_all(signal)
    }

    fn claim_slot(&mut self) -> bool {
        self.processes.claim_slot()
    }

    fn release_slot(&mut self) {
        self.processes.release_slot();
    }

    fn take_turn(&mut self, lock_file: &[u8], block: bool) -> Result<Turn, HostError> {
        self.processes.take_turn(lock_file, block)
    }

    fn end_turn(&mut self) {
        self.processes.end_turn();
    }

    fn store(&mut self) -> Option<&mut dyn Store> {
        self.processes.store()
    }

    fn tracer(&mut self) -> Option<&mut dyn Tracer> {
        self.processes.tracer()
    }

    fn system(&mut self) -> Option<&mut dyn System> {
        self.processes.system()
    }
}
