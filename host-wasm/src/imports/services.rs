//! The imports `tracer`, `store`, `remote-cache` and `system`, which the optional parts of the caller's
//! [`Processes`] serve.
//!
//! The grants do not limit these imports, because they reach no more than a command does.

use super::State;
use crate::Error;
use crate::convert::{Convert, from_wit};
use crate::wit::remote_cache::{self, CacheRequest, CacheResponse, RunKeys};
use crate::wit::store::{self, ActionCounts, Attribute, ObservedOutput};
use crate::wit::system::{self, Identity, Launch, Zone};
use crate::wit::tracer::{
    self, AccessTrace, ActionContext, DirectoryEntry, FileInfo, MachineProperty, Mentions, Node,
    Printed, TracedCommand,
};
use crate::wit::types::{Bytes, Ended, Failure, Job, Sha};
use mamake_core::host::Processes;
use wasmtime::Result;

impl State {
    /// Has the caller run `request`. A result of `None` means that the guest called a part that the
    /// host does not have, and ends the guest.
    async fn serve<T: Convert + Send + 'static>(
        &mut self,
        request: impl FnOnce(&mut dyn Processes) -> Option<T> + Send + 'static,
    ) -> Result<T::Wit> {
        match self.caller.call(|caller| request(caller.processes)).await {
            Some(response) => Ok(response.into_wit()),
            None => Err(Error::Crashed("it called an import that is not available".into()).into()),
        }
    }
}

impl tracer::Host for State {
    async fn is_available(&mut self) -> Result<bool> {
        self.serve(|host| Some(host.tracer().is_some())).await
    }

    async fn get_action_context(&mut self) -> Result<ActionContext> {
        self.serve(|host| Some(host.tracer()?.action_context())).await
    }

    async fn machine(&mut self, property: MachineProperty) -> Result<Bytes> {
        self.serve(move |host| Some(host.tracer()?.machine(from_wit(property)))).await
    }

    async fn tracer_obstacle(&mut self) -> Result<Option<String>> {
        self.serve(|host| Some(host.tracer()?.tracer_obstacle())).await
    }

    async fn start_traced(&mut self, command: TracedCommand) -> Result<Result<Job, Failure>> {
        self.serve(move |host| Some(host.tracer()?.start_traced(from_wit(command)))).await
    }

    async fn take_trace(&mut self, job: Job) -> Result<AccessTrace> {
        self.serve(move |host| Some(host.tracer()?.take_trace(from_wit(job)))).await
    }

    async fn paths_being_written(&mut self) -> Result<Vec<Bytes>> {
        self.serve(|host| Some(host.tracer()?.paths_being_written())).await
    }

    async fn nested_audits(&mut self) -> Result<Vec<(Job, Bytes)>> {
        self.serve(|host| Some(host.tracer()?.nested_audits())).await
    }

    async fn real_path(&mut self, path: Bytes) -> Result<Bytes> {
        self.serve(move |host| Some(host.tracer()?.real_path(path))).await
    }

    async fn inspect(&mut self, paths: Vec<Bytes>) -> Result<Vec<Node>> {
        self.serve(move |host| Some(host.tracer()?.inspect(paths))).await
    }

    async fn digest(&mut self, path: Bytes) -> Result<Option<(FileInfo, Sha)>> {
        self.serve(move |host| Some(host.tracer()?.digest(path))).await
    }

    async fn names(&mut self, directory: Bytes) -> Result<Option<Vec<DirectoryEntry>>> {
        self.serve(move |host| Some(host.tracer()?.names(directory))).await
    }

    async fn search(&mut self, path: Bytes, patterns: Vec<Bytes>) -> Result<Option<Mentions>> {
        self.serve(move |host| Some(host.tracer()?.search(path, patterns))).await
    }

    async fn print(&mut self, printed: Printed) -> Result<()> {
        self.serve(move |host| host.tracer().map(|tracer| tracer.print(from_wit(printed)))).await
    }
}

impl store::Host for State {
    async fn is_available(&mut self) -> Result<bool> {
        self.serve(|host| Some(host.store().is_some())).await
    }

    async fn entries(&mut self, key: Sha) -> Result<Vec<Bytes>> {
        self.serve(move |host| Some(host.store()?.entries(from_wit(key)))).await
    }

    async fn save(
        &mut self,
        key: Sha,
        entry: Bytes,
        files: Vec<(Bytes, Sha)>,
    ) -> Result<Result<(), Failure>> {
        self.serve(move |host| Some(host.store()?.save(from_wit(key), entry, from_wit(files))))
            .await
    }

    async fn restore(
        &mut self,
        outputs: Vec<(Bytes, ObservedOutput)>,
        attributes: Vec<(Bytes, Attribute)>,
    ) -> Result<Result<(), Failure>> {
        self.serve(move |host| Some(host.store()?.restore(from_wit(outputs), from_wit(attributes))))
            .await
    }

    async fn keep(&mut self, key: Sha, entry: Sha) -> Result<()> {
        self.serve(move |host| host.store().map(|store| store.keep(from_wit(key), from_wit(entry))))
            .await
    }

    async fn finish_build(&mut self, counts: ActionCounts) -> Result<Result<(), Failure>> {
        self.serve(move |host| Some(host.store()?.finish_build(from_wit(counts)))).await
    }
}

impl remote_cache::Host for State {
    async fn is_available(&mut self) -> Result<bool> {
        self.serve(|host| Some(host.remote_cache().is_some())).await
    }

    async fn share(&mut self, keys: RunKeys, entry: Bytes, contents: Vec<Sha>) -> Result<()> {
        self.serve(move |host| {
            host.remote_cache()
                .map(|remote_cache| remote_cache.share(from_wit(keys), entry, from_wit(contents)))
        })
        .await
    }

    async fn start_request(&mut self, request: CacheRequest) -> Result<Result<Job, Failure>> {
        self.serve(move |host| Some(host.remote_cache()?.start_request(from_wit(request)))).await
    }

    async fn take_response(&mut self, job: Job) -> Result<(CacheResponse, Vec<String>)> {
        self.serve(move |host| Some(host.remote_cache()?.take_response(from_wit(job)))).await
    }
}

impl system::Host for State {
    async fn is_available(&mut self) -> Result<bool> {
        self.serve(|host| Some(host.system().is_some())).await
    }

    async fn get_identity(&mut self) -> Result<Identity> {
        self.serve(|host| Some(host.system()?.identity())).await
    }

    async fn processors(&mut self) -> Result<u32> {
        self.serve(|host| Some(host.system()?.processors())).await
    }

    async fn format_time(&mut self, format: Bytes, seconds: i64, zone: Zone) -> Result<Bytes> {
        self.serve(move |host| Some(host.system()?.format_time(format, seconds, from_wit(zone))))
            .await
    }

    async fn set_directory_and_environment(
        &mut self,
        directory: Bytes,
        environment: Vec<(Bytes, Bytes)>,
    ) -> Result<()> {
        self.serve(move |host| {
            host.system().map(|system| system.set_directory_and_environment(directory, environment))
        })
        .await
    }

    async fn start_program(&mut self, launch: Launch) -> Result<Result<Job, Failure>> {
        self.serve(move |host| Some(host.system()?.start_program(from_wit(launch)))).await
    }

    async fn run_program(&mut self, launch: Launch) -> Result<Result<Ended, Failure>> {
        self.serve(move |host| Some(host.system()?.run_program(from_wit(launch)))).await
    }

    async fn stream_output(&mut self) -> Result<()> {
        self.serve(|host| host.system().map(|system| system.stream_output())).await
    }

    async fn share_jobs(&mut self, jobs: u32, address: Option<Bytes>) -> Result<Option<Bytes>> {
        self.serve(move |host| Some(host.system()?.share_jobs(from_wit(jobs), address))).await
    }

    async fn announce_failure(&mut self) -> Result<()> {
        self.serve(|host| host.system().map(|system| system.announce_failure())).await
    }

    async fn is_failure_announced(&mut self) -> Result<bool> {
        self.serve(|host| host.system().map(|system| system.is_failure_announced())).await
    }

    async fn share_jobs_by_fifo(&mut self, jobs: u32) -> Result<Option<Bytes>> {
        self.serve(move |host| Some(host.system()?.share_jobs_by_fifo(from_wit(jobs)))).await
    }

    async fn limit_load(&mut self, limit: f64) -> Result<()> {
        self.serve(move |host| host.system().map(|system| system.limit_load(limit))).await
    }

    async fn terminal_name(&mut self, descriptor: u8) -> Result<Option<Bytes>> {
        self.serve(move |host| Some(host.system()?.terminal_name(descriptor))).await
    }

    async fn forget_interrupt(&mut self) -> Result<()> {
        self.serve(|host| host.system().map(|system| system.forget_interrupt())).await
    }

    async fn resolve(&mut self, path: Bytes) -> Result<Option<Bytes>> {
        self.serve(move |host| Some(host.system()?.resolve(path))).await
    }

    async fn check_writable(&mut self, path: Bytes) -> Result<Result<(), Failure>> {
        self.serve(move |host| Some(host.system()?.check_writable(path))).await
    }

    async fn touch(&mut self, path: Bytes) -> Result<Result<(), Failure>> {
        self.serve(move |host| Some(host.system()?.touch(path))).await
    }

    async fn write_file(
        &mut self,
        path: Bytes,
        data: Bytes,
        appends: bool,
    ) -> Result<Result<(), Failure>> {
        self.serve(move |host| Some(host.system()?.write_file(path, data, appends))).await
    }

    async fn overwrite(
        &mut self,
        path: Bytes,
        offset: u64,
        data: Bytes,
    ) -> Result<Result<(), Failure>> {
        self.serve(move |host| Some(host.system()?.overwrite(path, offset, data))).await
    }
}
