//! What `--remote` needs of a host: a remote cache, and remote execution.
//!
//! A request runs in the background like a job, and [`Processes::wait`](super::Processes::wait) reports
//! its end. This module is for our own crates, and is not part of the stable API.

use super::store::Sha;
use super::tracer::{AccessTrace, TracedCommand};
use super::{HostError, JobId, Status};
use alloc::{string::String, vec::Vec};
use core::num::NonZeroUsize;
use serde::{Deserialize, Serialize};

/// Which of a server's services a build may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Capabilities {
    Cache,
    /// The cache, and remote execution on this many workers at once.
    Workers(NonZeroUsize),
}

/// The name of a file's content on a server.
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

/// An entry of the remote cache, and the contents of its output files.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SharedRun {
    pub entry: Vec<u8>,
    pub contents: Vec<Blob>,
    /// Whether the entry was stored in format 1, under the `released_key` of [`Lookup::Latest`].
    pub is_released: bool,
}

/// The keys under which the remote cache stores a run.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct RunKeys {
    /// The action's key.
    pub action: Sha,
    /// The digest of the paths that the run read.
    pub paths: Sha,
    /// The input key: a digest of the two others, and of the contents at those paths.
    pub inputs: Sha,
}

/// Which runs to get from the remote cache.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Lookup {
    /// The first run in the index of the action with this key.
    First(Sha),
    /// The runs with these input keys.
    ByInputs(Vec<Sha>),
    /// The latest runs in the index under `key`, and the runs that format 1 lists under `released_key`.
    Latest { key: Sha, released_key: Sha },
}

/// A command to run on a worker. The worker gets only the listed paths and their parent directories.
/// Symbolic links are sent as links.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ExecuteRequest {
    pub command: TracedCommand,
    /// The input paths that change little from one action to the next.
    pub common: Vec<Vec<u8>>,
    /// The input paths that are particular to this action.
    pub own: Vec<Vec<u8>>,
    /// The timeout, after which the worker stops the command and returns the accesses so far. An action
    /// that lacks an input may never end.
    pub seconds: u32,
}

/// What a command did on a worker.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ExecuteResponse {
    /// `None` if the worker stopped the command: it timed out, or its accesses showed that it must run locally.
    pub status: Option<Status>,
    /// The trace includes all the command's output, captured or not.
    pub trace: AccessTrace,
    /// The content that each file in the trace had at the end.
    pub contents: Vec<(Vec<u8>, Blob)>,
}

/// A request to the server.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum CacheRequest {
    Lookup(Lookup),
    /// Download contents into the local store.
    Fetch(Vec<Blob>),
    Execute(ExecuteRequest),
}

/// The result of a [`CacheRequest`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum CacheResponse {
    Runs(Vec<SharedRun>),
    Fetched,
    Executed(ExecuteResponse),
    /// This request failed. A later one may succeed.
    Failed,
    /// This request failed, and so will every later one of its kind.
    Refused,
}

/// The part of a host that [`Processes::remote_cache`](super::Processes::remote_cache) returns.
pub trait RemoteCache {
    /// Uploads an entry in the background. Its `contents` must be in the local store.
    fn share(&mut self, keys: RunKeys, entry: Vec<u8>, contents: Vec<Sha>);

    /// Starts a request in the background.
    fn start_request(&mut self, request: CacheRequest) -> Result<JobId, HostError>;

    /// The response to a request that has ended, and any warnings about the server.
    fn take_response(&mut self, job: JobId) -> (CacheResponse, Vec<String>);
}
