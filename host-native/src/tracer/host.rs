//! The engine's [`Tracer`] on this host.

use super::JobTracer;
use crate::files::file_mode_mask;
use crate::store::Cache;
use crate::{NativeProcesses, as_path, host_error, link_directory, machine, nodes, tracer};
use mamake_core::host::store::Sha;
use mamake_core::host::tracer::{
    AccessTrace, ActionContext, DirectoryEntry, FileInfo, MachineProperty, Mentions, Node, Printed,
    TracedCommand, Tracer,
};
use mamake_core::host::{HostError, JobId};
use std::os::unix::ffi::OsStringExt;

impl NativeProcesses {
    /// Whether a traced job has already done something whose outcome holds for this machine alone.
    #[doc(hidden)]
    pub fn is_bound_to_machine(&self, job: JobId) -> bool {
        self.tracers.get(&job).is_some_and(JobTracer::is_bound_to_machine)
    }
}

impl Tracer for NativeProcesses {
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
        let hidden = self.cache.as_ref().map(Cache::real_root);
        let launch = || JobTracer::launch(&self.launcher, id, &command, hidden);
        // A nested run beneath the tracer cannot use the cache, so such an action has no need of the server.
        let (job, tracer) = match &self.requests {
            Some(requests) => requests.link.withheld_from(launch),
            None => launch(),
        }
        .map_err(host_error)?;
        self.jobs.push(job);
        self.tracers.insert(id, tracer);
        Ok(id)
    }

    fn take_trace(&mut self, job: JobId) -> AccessTrace {
        self.tracers.remove(&job).map(JobTracer::finish).unwrap_or_default()
    }

    fn paths_being_written(&mut self) -> Vec<Vec<u8>> {
        self.tracers.values().flat_map(JobTracer::written).collect()
    }

    fn nested_audits(&mut self) -> Vec<(JobId, Vec<u8>)> {
        self.launcher.nested_audits.as_ref().map(|it| (it.read)()).unwrap_or_default()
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
