//! The tracer and the store, as the engine asks for them.

use crate::remote::Errands;
use crate::store::{self, Cache};
use crate::tracer::{self, Tracer};
use crate::{NativeProcesses, as_path, host_error, link_directory, machine, nodes};
use mamake_core::host::remote_cache::{CacheRequest, CacheResponse, RunKeys};
use mamake_core::host::store::{ActionCounts, Attribute, ObservedOutput, Sha};
use mamake_core::host::tracer::{
    AccessTrace, ActionContext, DirectoryEntry, FileInfo, MachineProperty, Mentions, Node, Printed,
    TracedCommand,
};
use mamake_core::host::{self, HostError, JobId};
use rustix::fs::Mode;
use std::collections::HashMap;
use std::os::unix::ffi::OsStringExt;

/// What a build with traces adds to [`NativeProcesses`].
#[derive(Debug, Default)]
pub(crate) struct Observation {
    pub cache: Option<Cache>,
    tracers: HashMap<JobId, Tracer>,
    pub errands: Option<Errands>,
}

impl Observation {
    /// The most descriptors that the tracers and errands have open.
    pub fn descriptors(&self) -> u64 {
        self.tracers.len() as u64 * 4 + self.errands.as_ref().map_or(0, Errands::descriptors)
    }
}

impl NativeProcesses {
    /// Whether a traced job has already done something whose outcome holds for this machine alone.
    #[doc(hidden)]
    pub fn is_bound_to_machine(&self, job: JobId) -> bool {
        self.observation.tracers.get(&job).is_some_and(Tracer::is_bound_to_machine)
    }
}

/// There is no way to read the mask but to set it, so nothing else may be creating files.
pub(crate) fn file_mode_mask() -> u32 {
    let mask = rustix::process::umask(Mode::empty());
    rustix::process::umask(mask);
    mask.bits() as _
}

impl host::tracer::Tracer for NativeProcesses {
    fn action_context(&mut self) -> ActionContext {
        let description =
            format!("{} {} {:o}", std::env::consts::OS, std::env::consts::ARCH, file_mode_mask());
        ActionContext {
            description: description.into(),
            user: rustix::process::geteuid().as_raw(),
            link_directory: Some(link_directory().into_os_string().into_vec()),
            has_colour: self.launcher.terminal.is_some(),
        }
    }

    fn machine(&mut self, property: MachineProperty) -> Vec<u8> {
        machine::describe(property)
    }

    fn tracer_obstacle(&mut self) -> Option<String> {
        tracer::obstacle()
    }

    fn start_traced(&mut self, command: TracedCommand) -> Result<JobId, HostError> {
        let id = self.next_job()?;
        let hidden = self.observation.cache.as_ref().map(Cache::real_root);
        let launch = || Tracer::launch(&self.launcher, id, &command, hidden);
        // A nested run beneath the tracer cannot use the cache, so such an action has no need of the server.
        let (job, tracer) = match &self.observation.errands {
            Some(errands) => errands.link.withheld_from(launch),
            None => launch(),
        }
        .map_err(host_error)?;
        self.jobs.push(job);
        self.observation.tracers.insert(id, tracer);
        Ok(id)
    }

    fn take_trace(&mut self, job: JobId) -> AccessTrace {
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

    fn names(&mut self, directory: Vec<u8>) -> Option<Vec<DirectoryEntry>> {
        nodes::names(&directory)
    }

    fn search(&mut self, path: Vec<u8>, patterns: Vec<Vec<u8>>) -> Option<Mentions> {
        nodes::search(&path, &patterns).ok()
    }

    fn print(&mut self, printed: Printed) {
        tracer::print(printed);
    }
}

impl host::store::Store for NativeProcesses {
    fn entries(&mut self, key: Sha) -> Vec<Vec<u8>> {
        self.observation.cache.iter().flat_map(|cache| cache.entries(key)).collect()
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
            .as_ref()
            .ok_or_else(no_cache)?
            .save(key, &entry, &files, self.observation.errands.is_some())
            .map_err(host_error)
    }

    fn restore(
        &mut self,
        products: Vec<(Vec<u8>, ObservedOutput)>,
        attributes: Vec<(Vec<u8>, Attribute)>,
    ) -> Result<(), HostError> {
        // Otherwise a signal would end the process between a temporary file and its renaming.
        self.catch_signals()?;
        store::restore(self.observation.cache.as_ref(), &products, &attributes).map_err(host_error)
    }

    fn keep(&mut self, key: Sha, entry: Sha) {
        self.observation.cache.iter().for_each(|cache| cache.keep(key, entry));
    }

    fn settle(&mut self, tally: ActionCounts) -> Result<(), HostError> {
        // First, since settling the store may evict what is yet to be shared.
        self.observation.errands.iter_mut().for_each(|errands| errands.settle(tally));
        self.observation
            .cache
            .as_ref()
            .map_or(Ok(()), |cache| cache.settle(tally))
            .map_err(host_error)
    }
}

impl host::remote_cache::RemoteCache for NativeProcesses {
    fn share(&mut self, keys: RunKeys, entry: Vec<u8>, contents: Vec<Sha>) {
        if let Some(errands) = &mut self.observation.errands {
            errands.share((keys, entry, contents));
        }
    }

    fn start_request(&mut self, errand: CacheRequest) -> Result<JobId, HostError> {
        let id = self.next_job()?;
        let errands = self.observation.errands.as_mut().ok_or(HostError::NotFound)?;
        errands.start(id, errand, &self.launcher).map(|()| id).map_err(host_error)
    }

    fn take_response(&mut self, job: JobId) -> (CacheResponse, Vec<String>) {
        let errands = self.observation.errands.as_mut();
        errands.and_then(|it| it.take_response(job)).unwrap_or((CacheResponse::Failed, Vec::new()))
    }
}
