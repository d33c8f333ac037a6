//! The optional parts of a host, each over the import of the same name.

use crate::convert::{Convert, from_wit};
use crate::wit;
use alloc::{string::String, vec::Vec};
use mamake_core::host::remote_cache::{CacheRequest, CacheResponse, RemoteCache, RunKeys};
use mamake_core::host::store::{ActionCounts, Attribute, ObservedOutput, Sha, Store};
use mamake_core::host::system::{Identity, Launch, System, Zone};
use mamake_core::host::tracer::{
    AccessTrace, ActionContext, DirectoryEntry, FileInfo, MachineProperty, Mentions, Node, Printed,
    TracedCommand, Tracer,
};
use mamake_core::host::{Assignment, Ended, HostError, JobId};

/// A proxy for each optional part that the host has.
pub struct Services {
    pub tracer: Option<Proxy>,
    pub store: Option<Proxy>,
    pub remote_cache: Option<Proxy>,
    pub system: Option<Proxy>,
}

impl Services {
    pub fn available() -> Self {
        Self {
            tracer: wit::tracer::is_available().then_some(Proxy),
            store: wit::store::is_available().then_some(Proxy),
            remote_cache: wit::remote_cache::is_available().then_some(Proxy),
            system: wit::system::is_available().then_some(Proxy),
        }
    }
}

/// Forwards each call to the host.
pub struct Proxy;

impl Tracer for Proxy {
    fn action_context(&mut self) -> ActionContext {
        from_wit(wit::tracer::get_action_context())
    }

    fn machine(&mut self, property: MachineProperty) -> Vec<u8> {
        from_wit(wit::tracer::machine(property.into_wit()))
    }

    fn tracer_obstacle(&mut self) -> Option<String> {
        from_wit(wit::tracer::tracer_obstacle())
    }

    fn start_traced(&mut self, command: TracedCommand) -> Result<JobId, HostError> {
        from_wit(wit::tracer::start_traced(&command.into_wit()))
    }

    fn take_trace(&mut self, job: JobId) -> AccessTrace {
        from_wit(wit::tracer::take_trace(job.into_wit()))
    }

    fn paths_being_written(&mut self) -> Vec<Vec<u8>> {
        from_wit(wit::tracer::paths_being_written())
    }

    fn nested_audits(&mut self) -> Vec<(JobId, Vec<u8>)> {
        from_wit(wit::tracer::nested_audits())
    }

    fn real_path(&mut self, path: Vec<u8>) -> Vec<u8> {
        from_wit(wit::tracer::real_path(&path))
    }

    fn inspect(&mut self, paths: Vec<Vec<u8>>) -> Vec<Node> {
        from_wit(wit::tracer::inspect(&paths))
    }

    fn digest(&mut self, path: Vec<u8>) -> Option<(FileInfo, Sha)> {
        from_wit(wit::tracer::digest(&path))
    }

    fn names(&mut self, directory: Vec<u8>) -> Option<Vec<DirectoryEntry>> {
        from_wit(wit::tracer::names(&directory))
    }

    fn search(&mut self, path: Vec<u8>, patterns: Vec<Vec<u8>>) -> Option<Mentions> {
        from_wit(wit::tracer::search(&path, &patterns))
    }

    fn print(&mut self, printed: Printed) {
        wit::tracer::print(&printed.into_wit());
    }
}

impl Store for Proxy {
    fn entries(&mut self, key: Sha) -> Vec<Vec<u8>> {
        from_wit(wit::store::entries(key.into_wit()))
    }

    fn save(
        &mut self,
        key: Sha,
        entry: Vec<u8>,
        files: Vec<(Vec<u8>, Sha)>,
    ) -> Result<(), HostError> {
        from_wit(wit::store::save(key.into_wit(), &entry, &files.into_wit()))
    }

    fn restore(
        &mut self,
        outputs: Vec<(Vec<u8>, ObservedOutput)>,
        attributes: Vec<(Vec<u8>, Attribute)>,
    ) -> Result<(), HostError> {
        from_wit(wit::store::restore(&outputs.into_wit(), &attributes.into_wit()))
    }

    fn keep(&mut self, key: Sha, entry: Sha) {
        wit::store::keep(key.into_wit(), entry.into_wit());
    }

    fn finish_build(&mut self, counts: ActionCounts) -> Result<(), HostError> {
        from_wit(wit::store::finish_build(counts.into_wit()))
    }
}

impl RemoteCache for Proxy {
    fn share(&mut self, keys: RunKeys, entry: Vec<u8>, contents: Vec<Sha>) {
        wit::remote_cache::share(keys.into_wit(), &entry, &contents.into_wit());
    }

    fn start_request(&mut self, request: CacheRequest) -> Result<JobId, HostError> {
        from_wit(wit::remote_cache::start_request(&request.into_wit()))
    }

    fn take_response(&mut self, job: JobId) -> (CacheResponse, Vec<String>) {
        from_wit(wit::remote_cache::take_response(job.into_wit()))
    }
}

impl System for Proxy {
    fn identity(&mut self) -> Identity {
        from_wit(wit::system::get_identity())
    }

    fn processors(&mut self) -> usize {
        from_wit(wit::system::processors())
    }

    fn format_time(&mut self, format: Vec<u8>, seconds: i64, zone: Zone) -> Vec<u8> {
        from_wit(wit::system::format_time(&format, seconds, &zone.into_wit()))
    }

    fn set_directory_and_environment(&mut self, directory: Vec<u8>, environment: Vec<Assignment>) {
        wit::system::set_directory_and_environment(&directory, &environment);
    }

    fn start_program(&mut self, launch: Launch) -> Result<JobId, HostError> {
        from_wit(wit::system::start_program(&launch.into_wit()))
    }

    fn run_program(&mut self, launch: Launch) -> Result<Ended, HostError> {
        from_wit(wit::system::run_program(&launch.into_wit()))
    }

    fn stream_output(&mut self) {
        wit::system::stream_output();
    }

    fn share_jobs(&mut self, jobs: usize, address: Option<Vec<u8>>) -> Option<Vec<u8>> {
        from_wit(wit::system::share_jobs(jobs.into_wit(), address.as_deref()))
    }

    fn announce_failure(&mut self) {
        wit::system::announce_failure();
    }

    fn is_failure_announced(&mut self) -> bool {
        wit::system::is_failure_announced()
    }

    fn share_jobs_by_fifo(&mut self, jobs: usize) -> Option<Vec<u8>> {
        from_wit(wit::system::share_jobs_by_fifo(jobs.into_wit()))
    }

    fn limit_load(&mut self, limit: f64) {
        wit::system::limit_load(limit);
    }

    fn terminal_name(&mut self, descriptor: u8) -> Option<Vec<u8>> {
        from_wit(wit::system::terminal_name(descriptor))
    }

    fn forget_interrupt(&mut self) {
        wit::system::forget_interrupt();
    }

    fn resolve(&mut self, path: Vec<u8>) -> Option<Vec<u8>> {
        from_wit(wit::system::resolve(&path))
    }

    fn check_writable(&mut self, path: Vec<u8>) -> Result<(), HostError> {
        from_wit(wit::system::check_writable(&path))
    }

    fn touch(&mut self, path: Vec<u8>) -> Result<(), HostError> {
        from_wit(wit::system::touch(&path))
    }

    fn write_file(
        &mut self,
        path: Vec<u8>,
        bytes: Vec<u8>,
        appends: bool,
    ) -> Result<(), HostError> {
        from_wit(wit::system::write_file(&path, &bytes, appends))
    }

    fn overwrite(&mut self, path: Vec<u8>, offset: u64, bytes: Vec<u8>) -> Result<(), HostError> {
        from_wit(wit::system::overwrite(&path, offset, &bytes))
    }
}
