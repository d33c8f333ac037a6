//! What `--remote` asks of a host. A request runs beside the jobs, and ends as one does.
//!
//! This is between our own crates, and no part of the stable API.

use super::proxy::{Proxy, encode, proxy_trait};
use super::store::Sha;
use super::tracer::{AccessTrace, TracedCommand};
use super::{HostError, JobId, Status};
use alloc::{string::String, vec::Vec};
use core::num::NonZeroUsize;
use serde::{Deserialize, Serialize};

/// How much of a server a build may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Capabilities {
    Cache,
    /// The cache, and this many of its workers at once.
    Workers(NonZeroUsize),
}

/// A content, as a server names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Blob {
    pub digest: Sha,
    pub size: u64,
}

impl Blob {
    pub fn of(bytes: &[u8]) -> Self {
        Self { digest: Sha::of(bytes), size: bytes.len() as u64 }
    }
}

/// An entry of the shared cache, and the contents of the files that it leaves.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SharedRun {
    pub entry: Vec<u8>,
    pub contents: Vec<Blob>,
    /// Whether it is from a list of format 1, so that its entry has the released key.
    pub is_released: bool,
}

/// The digests that place a run in the shared cache.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct RunKeys {
    /// The action's key.
    pub action: Sha,
    /// The digest of the paths that the run read.
    pub paths: Sha,
    /// The input key: a digest of the two others, and of the contents at those paths.
    pub inputs: Sha,
}

/// Which runs to get from the shared cache.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Lookup {
    /// The first in the index of the action with this key.
    First(Sha),
    /// Those with these input keys.
    ByInputs(Vec<Sha>),
    /// The latest in the index under `key`, and those in the list of format 1 under `released_key`.
    Latest { key: Sha, released_key: Sha },
}

/// A command for a worker that has only these paths, and the way to them. No link is followed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ExecuteRequest {
    pub command: TracedCommand,
    /// These change little from one action to the next.
    pub common: Vec<Vec<u8>>,
    pub own: Vec<Vec<u8>>,
    /// When to stop it and report what it has seen. For want of a file, an action may never end.
    pub seconds: u32,
}

/// What a command did on a worker.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ExecuteResponse {
    /// `None` if it was stopped: its time was up, or its trace showed that it has to run at the client.
    pub status: Option<Status>,
    /// It has all the output, captured or not.
    pub trace: AccessTrace,
    /// For each path of the trace, the file that was there at the end.
    pub contents: Vec<(Vec<u8>, Blob)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum CacheRequest {
    Lookup(Lookup),
    /// Get contents into the local store.
    Fetch(Vec<Blob>),
    Execute(ExecuteRequest),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum CacheResponse {
    Runs(Vec<SharedRun>),
    Fetched,
    Executed(ExecuteResponse),
    Failed,
    /// No request of this kind will succeed any more.
    Refused,
}

proxy_trait! {
    /// The part of a host that [`Processes::remote_cache`](super::Processes::remote_cache) leads to.
    RemoteCache;

    /// Offers an entry, whose contents are in the store, to the shared cache. It does not wait.
    fn share(keys: RunKeys, entry: Vec<u8>, contents: Vec<Sha>);
    fn start_request(request: CacheRequest) -> Result<JobId, HostError>;
    /// The response to a request that has ended, and any warnings about the server.
    fn take_response(job: JobId) -> (CacheResponse, Vec<String>);
}
