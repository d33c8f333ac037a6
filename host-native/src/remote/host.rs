//! The engine's [`RemoteCache`] on this host.

use crate::{NativeProcesses, host_error};
use mamake_core::host::remote_cache::{CacheRequest, CacheResponse, RemoteCache, RunKeys};
use mamake_core::host::store::Sha;
use mamake_core::host::{HostError, JobId};

impl RemoteCache for NativeProcesses {
    fn share(&mut self, keys: RunKeys, entry: Vec<u8>, contents: Vec<Sha>) {
        if let Some(requests) = &mut self.requests {
            requests.share((keys, entry, contents));
        }
    }

    fn start_request(&mut self, request: CacheRequest) -> Result<JobId, HostError> {
        let id = self.next_job()?;
        let requests = self.requests.as_mut().ok_or(HostError::NotFound)?;
        requests.start(id, request, &self.launcher).map(|()| id).map_err(host_error)
    }

    fn take_response(&mut self, job: JobId) -> (CacheResponse, Vec<String>) {
        let requests = self.requests.as_mut();
        requests.and_then(|it| it.take_response(job)).unwrap_or((CacheResponse::Failed, Vec::new()))
    }
}
