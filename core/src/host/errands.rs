//! What `--remote` asks of a host. An errand runs beside the jobs, and ends as one does.
//!
//! This is between our own crates, and no part of the stable API.

use super::Status;
use super::observer::{Sha, Trace, TracedCommand};
use alloc::vec::Vec;
use core::num::NonZeroUsize;
use serde::{Deserialize, Serialize};

/// How much of a server a build may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reach {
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
}

/// What a command did on a worker.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WorkReport {
    pub status: Status,
    /// It has all the output, captured or not.
    pub trace: Trace,
    /// For each path of the trace, the file that was there at the end.
    pub contents: Vec<(Vec<u8>, Blob)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Errand {
    /// Get the runs under a key.
    Look(Sha),
    /// Get contents into the local store.
    Fetch(Vec<Blob>),
    /// Run a command on a worker that has only these paths, and the way to them. No link is followed.
    /// The common ones change little from one action to the next.
    Run { command: TracedCommand, common: Vec<Vec<u8>>, own: Vec<Vec<u8>> },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Answer {
    Runs(Vec<SharedRun>),
    Fetched,
    Ran(WorkReport),
    Failed,
    /// No errand of this kind will succeed any more.
    Refused,
}
