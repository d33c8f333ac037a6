//! The cache's local store: entries by key, and the contents of output files by digest.
//!
//! This module is for our own crates, and is not part of the stable API. Paths here are absolute.

use super::{HostError, Time};
use alloc::vec::Vec;
use core::fmt;
use serde::{Deserialize, Serialize};

/// A SHA-256 digest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Sha(pub [u8; 32]);

impl Sha {
    pub fn of(bytes: &[u8]) -> Self {
        Self(<sha2::Sha256 as sha2::Digest>::digest(bytes).into())
    }

    /// Parses the 64 hexadecimal digits that `Display` writes.
    pub fn parse(text: &str) -> Option<Self> {
        let digit = |byte: u8| char::from(byte).to_digit(16).map(|value| value as u8);
        let byte = |pair: &[u8]| Some(digit(pair[0])? << 4 | digit(*pair.get(1)?)?);
        let bytes: Vec<u8> = text.as_bytes().chunks(2).map(byte).collect::<Option<_>>()?;
        bytes.try_into().ok().map(Self)
    }
}

impl fmt::Display for Sha {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

/// What an action leaves at a path. This is part of the cache's format.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ObservedOutput {
    Removed,
    File {
        mode: u32,
        content: Sha,
    },
    Directory {
        mode: u32,
    },
    Link(Vec<u8>),
    /// A hard link to the file at this path.
    SameFileAs(Vec<u8>),
}

/// An extra property of an [`ObservedOutput`]. This is part of the cache's format.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Attribute {
    /// The file has holes.
    Sparse,
    Modified(Time),
    /// The output has the modification time of the input at this path.
    ModifiedAs(Vec<u8>),
    /// The action removed whatever was at this path before it created the directory.
    Emptied,
}

/// The cache's statistics: what became of the actions that were out of date.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ActionCounts {
    /// Actions restored from the local cache.
    pub hits: u64,
    /// Actions that ran and were stored.
    pub misses: u64,
    /// Actions that ran and could not be stored.
    pub uncacheable: u64,
    /// Actions restored from the remote cache.
    pub remote_hits: u64,
    /// Actions that ran on a worker.
    pub remote_runs: u64,
    /// Actions of file rules that started on this machine, whatever their result.
    pub local_runs: u64,
}

impl ActionCounts {
    pub fn add(&mut self, other: Self) {
        for (sum, more) in [
            (&mut self.hits, other.hits),
            (&mut self.misses, other.misses),
            (&mut self.uncacheable, other.uncacheable),
            (&mut self.remote_hits, other.remote_hits),
            (&mut self.remote_runs, other.remote_runs),
            (&mut self.local_runs, other.local_runs),
        ] {
            *sum = sum.saturating_add(more);
        }
    }
}

/// The part of a host that [`Processes::store`](super::Processes::store) returns.
pub trait Store {
    /// The undamaged entries under a key, the most recently used first.
    fn entries(&mut self, key: Sha) -> Vec<Vec<u8>>;

    /// Stores an entry, and the contents of its output files. Each file must have the given digest.
    fn save(
        &mut self,
        key: Sha,
        entry: Vec<u8>,
        files: Vec<(Vec<u8>, Sha)>,
    ) -> Result<(), HostError>;

    /// Puts outputs, which are sorted by path, in place. Changes nothing if the store lacks the content
    /// of any of them.
    fn restore(
        &mut self,
        outputs: Vec<(Vec<u8>, ObservedOutput)>,
        attributes: Vec<(Vec<u8>, Attribute)>,
    ) -> Result<(), HostError>;

    /// Marks the entry with this digest as recently used, so that it is evicted last.
    fn keep(&mut self, key: Sha, entry: Sha);

    /// Adds a build's counts to the statistics, and evicts entries until the store is within its size limit.
    fn finish_build(&mut self, counts: ActionCounts) -> Result<(), HostError>;
}
