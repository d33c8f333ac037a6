//! The tracer and the store, as the engine asks for them.

use crate::store::{self, Cache};
use crate::tracer::{self, Tracer};
use crate::{NativeProcesses, as_path, host_error, nodes};
use mamake_core::host::observer::{
    FileInfo, Node, Observer, Printed, Product, Setting, Sha, Tally, Trace, TracedCommand,
};
use mamake_core::host::{HostError, JobId};
use rustix::fs::Mode;
use std::collections::HashMap;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

/// What a build with traces adds to [`NativeProcesses`].
#[derive(Debug, Default)]
pub(crate) struct Observation {
    pub cache: Option<Cache>,
    tracers: HashMap<JobId, Tracer>,
    /// The files of the entries last handed out.
    entries: Vec<PathBuf>,
}

impl Observation {
    /// The most descriptors that the tracers have open.
    pub fn descriptors(&self) -> u64 {
        self.tracers.len() as u64 * 4
    }
}

impl Observer for NativeProcesses {
    fn setting(&mut self) -> Setting {
        // There is no way to read the mask but to set it. No job is running yet.
        let mask = rustix::process::umask(Mode::empty());
        rustix::process::umask(mask);
        let description =
            format!("{} {} {:o}", std::env::consts::OS, std::env::consts::ARCH, mask.bits());
        Setting { description: description.into(), has_colour: self.launcher.terminal.is_some() }
    }

    fn start_traced(&mut self, command: TracedCommand) -> Result<JobId, HostError> {
        let id = self.next_job()?;
        let hidden = self.observation.cache.as_ref().map(Cache::real_root);
        let (job, tracer) =
            Tracer::launch(&self.launcher, id, &command, hidden).map_err(host_error)?;
        self.jobs.push(job);
        self.observation.tracers.insert(id, tracer);
        Ok(id)
    }

    fn take_trace(&mut self, job: JobId) -> Trace {
        self.observation.tracers.remove(&job).map(Tracer::finish).unwrap_or_default()
    }

    fn paths_being_written(&mut self) -> Vec<Vec<u8>> {
        self.observation.tracers.values().flat_map(Tracer::written).collect()
    }

    fn real_path(&mut self, path: Vec<u8>) -> Vec<u8> {
        nodes::real_path(&self.directory.join(as_path(&path))).into_os_string().into_vec()
    }

    fn inspect(&mut self, paths: Vec<Vec<u8>>) -> Vec<Node> {
        paths.iter().map(|path| nodes::inspect(path)).collect()
    }

    fn digest(&mut self, path: Vec<u8>) -> Option<(FileInfo, Sha)> {
        nodes::digest(&path)
    }

    fn names(&mut self, directory: Vec<u8>) -> Option<Vec<Vec<u8>>> {
        nodes::names(&directory)
    }

    fn entries(&mut self, key: Sha) -> Vec<Vec<u8>> {
        let (files, entries) =
            self.observation.cache.iter().flat_map(|cache| cache.entries(key)).unzip();
        self.observation.entries = files;
        entries
    }

    fn save(
        &mut self,
        key: Sha,
        entry: Vec<u8>,
        files: Vec<(Vec<u8>, Sha)>,
    ) -> Result<(), HostError> {
        let no_cache = || HostError::Other("the host was given none".into());
        self.observation
            .cache
            .as_mut()
            .ok_or_else(no_cache)?
            .save(key, &entry, &files)
            .map_err(host_error)
    }

    fn restore(&mut self, products: Vec<(Vec<u8>, Product)>) -> Result<(), HostError> {
        store::restore(self.observation.cache.as_ref(), &products).map_err(host_error)
    }

    fn keep(&mut self, index: usize) {
        self.observation.entries.get(index).into_iter().for_each(|file| store::mark_used(file));
    }

    fn print(&mut self, printed: Printed) {
        tracer::print(printed);
    }

    fn settle(&mut self, tally: Tally) -> Result<(), HostError> {
        self.observation
            .cache
            .as_mut()
            .map_or(Ok(()), |cache| cache.settle(tally))
            .map_err(host_error)
    }
}
