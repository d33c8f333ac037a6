//! A host that works in a directory beneath another's.

use crate::host::remote_cache::RemoteCache;
use crate::host::store::Store;
use crate::host::system::System;
use crate::host::tracer::Tracer;
use crate::host::{
    Command, Ended, FileId, Files, Host, HostError, JobId, Metadata, Paths, Patience, Processes,
    Signal, Stat, Symlink, Time, Turn, Wakeup,
};
use crate::text::{path, shell};
use alloc::vec::Vec;

pub(crate) struct Subdirectory<'a> {
    pub host: &'a mut dyn Host,
    pub directory: &'a [u8],
    /// If not, the host has been told to run them there.
    pub moves_commands: bool,
}

impl Subdirectory<'_> {
    fn at(&self, name: &[u8]) -> Vec<u8> {
        if path::is_absolute(name) { name.into() } else { path::join(self.directory, name) }
    }

    fn all_at(&self, names: &Paths) -> Paths {
        let mut moved = Paths::default();
        names.iter().for_each(|name| moved.push(&self.at(name)));
        moved
    }

    fn script(&self, command: &Command<'_>) -> Vec<u8> {
        if !self.moves_commands {
            return command.script.into();
        }
        let mut script = Vec::from(b"cd ");
        shell::push_path(&mut script, self.directory);
        [&script, &b" || exit\n"[..], command.script].concat()
    }
}

impl Files for Subdirectory<'_> {
    fn now(&mut self) -> Time {
        self.host.now()
    }

    fn stat(&mut self, path: &[u8]) -> Option<Stat> {
        self.host.stat(&self.at(path))
    }

    fn stat_many(&mut self, paths: &Paths, stats: &mut Vec<Option<Stat>>) {
        self.host.stat_many(&self.all_at(paths), stats);
    }

    fn metadata(&mut self, path: &[u8]) -> Metadata {
        self.host.metadata(&self.at(path))
    }

    fn metadata_many(&mut self, paths: &Paths, all: &mut Vec<Metadata>) {
        self.host.metadata_many(&self.all_at(paths), all);
    }

    fn read_link(&mut self, path: &[u8]) -> Option<Symlink> {
        self.host.read_link(&self.at(path))
    }

    fn hard_link(&mut self, existing: &[u8], new: &[u8]) -> Result<(), HostError> {
        self.host.hard_link(&self.at(existing), &self.at(new))
    }

    fn set_modified(&mut self, path: &[u8], time: Time) -> Result<(), HostError> {
        self.host.set_modified(&self.at(path), time)
    }

    fn same_file(&mut self, first: &[u8], second: &[u8]) -> bool {
        self.host.same_file(&self.at(first), &self.at(second))
    }

    fn list(&mut self, directory: &[u8]) -> Result<Vec<Vec<u8>>, HostError> {
        self.host.list(&self.at(directory))
    }

    fn open(&mut self, path: &[u8]) -> Result<FileId, HostError> {
        self.host.open(&self.at(path))
    }

    fn open_input(&mut self) -> Result<FileId, HostError> {
        self.host.open_input()
    }

    fn read(&mut self, file: FileId, buffer: &mut [u8]) -> Result<usize, HostError> {
        self.host.read(file, buffer)
    }

    fn close(&mut self, file: FileId) {
        self.host.close(file);
    }

    fn remove(&mut self, path: &[u8]) -> Result<(), HostError> {
        self.host.remove(&self.at(path))
    }

    fn create_directory(&mut self, path: &[u8]) -> Result<(), HostError> {
        self.host.create_directory(&self.at(path))
    }

    fn append(&mut self, path: &[u8], bytes: &[u8]) -> Result<(), HostError> {
        self.host.append(&self.at(path), bytes)
    }

    fn replace(&mut self, path: &[u8], bytes: &[u8]) -> Result<(), HostError> {
        self.host.replace(&self.at(path), bytes)
    }
}

impl Processes for Subdirectory<'_> {
    fn start(&mut self, command: &Command<'_>) -> Result<JobId, HostError> {
        self.host.start(&Command { script: &self.script(command), ..*command })
    }

    fn run(&mut self, command: &Command<'_>) -> Result<Ended, HostError> {
        self.host.run(&Command { script: &self.script(command), ..*command })
    }

    fn wait(&mut self, patience: Patience) -> Wakeup {
        self.host.wait(patience)
    }

    fn stop_all(&mut self, signal: Signal) -> Vec<(JobId, Vec<u8>)> {
        self.host.stop_all(signal)
    }

    fn take_turn(&mut self, lock_file: &[u8], block: bool) -> Result<Turn, HostError> {
        self.host.take_turn(&self.at(lock_file), block)
    }

    fn end_turn(&mut self) {
        self.host.end_turn();
    }

    fn claim_slot(&mut self) -> bool {
        self.host.claim_slot()
    }

    fn release_slot(&mut self) {
        self.host.release_slot();
    }

    fn tracer(&mut self) -> Option<&mut dyn Tracer> {
        self.host.tracer()
    }

    fn store(&mut self) -> Option<&mut dyn Store> {
        self.host.store()
    }

    fn remote_cache(&mut self) -> Option<&mut dyn RemoteCache> {
        self.host.remote_cache()
    }

    fn system(&mut self) -> Option<&mut dyn System> {
        self.host.system()
    }
}
