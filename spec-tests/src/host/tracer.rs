//! Access tracing for toy processes, and the exact stats that go with it.

use super::processes::Process;
use super::traced_disk::{TracedDisk, directory_entries, node};
use crate::disk::absolute;
use crate::{Bytes, ScriptedProcesses};
use mamake_core::host::store::Sha;
use mamake_core::host::tracer::{
    AccessTrace, ActionContext, DirectoryEntry, FileInfo, MachineProperty, Mentions, Node, Printed,
    TracedCommand, Tracer,
};
use mamake_core::host::{Command, HostError, JobId};
use std::rc::Rc;

impl Tracer for ScriptedProcesses {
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
        let mut world = self.begin_call().clone();
        let disk = Rc::new(TracedDisk::new(world.disk));
        world.disk = disk.clone();
        let TracedCommand { shell, script, capture, .. } = &traced;
        let command = Command { shell, script, input: None, capture: *capture };
        let job = self.add_job(Process::of_script(world, &command));
        self.traced.insert(job, disk);
        Ok(job)
    }

    fn take_trace(&mut self, job: JobId) -> AccessTrace {
        self.begin_call();
        let accesses = self.traced.remove(&job).expect("a traced job").accesses();
        AccessTrace { accesses, ..AccessTrace::default() }
    }

    fn paths_being_written(&mut self) -> Vec<Bytes> {
        let accesses = self.traced.values().flat_map(|disk| disk.accesses());
        accesses.filter(|access| access.is_written).map(|access| access.path).collect()
    }

    fn real_path(&mut self, path: Bytes) -> Bytes {
        absolute(&self.directory, &path)
    }

    fn inspect(&mut self, paths: Vec<Bytes>) -> Vec<Node> {
        let disk = &*self.begin_call().disk;
        paths.iter().map(|path| node(disk, path)).collect()
    }

    fn digest(&mut self, path: Bytes) -> Option<(FileInfo, Sha)> {
        let disk = &*self.begin_call().disk;
        let Node::File(file) = node(disk, &path) else { return None };
        Some((file, Sha::of(&disk.read(&path)?)))
    }

    fn names(&mut self, directory: Bytes) -> Option<Vec<DirectoryEntry>> {
        directory_entries(&*self.begin_call().disk, &directory)
    }

    fn search(&mut self, path: Bytes, patterns: Vec<Bytes>) -> Option<Mentions> {
        Some(Mentions::of(&self.world.disk.read(&path)?, &patterns))
    }

    fn print(&mut self, printed: Printed) {
        let world = self.begin_call();
        world.print_error(&printed.errors);
        world.print(&printed.output);
    }
}
