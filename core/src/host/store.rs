//! The local store of the cache: entries under keys, and the contents of the files that they leave.
//!
//! This is between our own crates, and no part of the stable API. Paths here are absolute.

use super::proxy::{Proxy, encode, proxy_trait};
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

    /// The reverse of its display.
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
    /// Another name for the file at this path.
    SameFileAs(Vec<u8>),
}

/// More about a [`ObservedOutput`]. This is part of the cache's format.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Attribute {
    /// The file has holes.
    Sparse,
    Modified(Time),
    /// It has the modification time of the input at this path.
    ModifiedAs(Vec<u8>),
    /// The action removed whatever was in the directory's place before it made it.
    Emptied,
}

/// What became of the actions that a build had to run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ActionCounts {
    /// They came from the local cache.
    pub hits: u64,
    /// They ran, and were stored.
    pub misses: u64,
    /// They ran, and could not be stored.
    pub uncacheable: u64,
    pub remote_hits: u64,
    pub remote_runs: u64,
    /// The actions of file rules that started here, whatever came of them.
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

proxy_trait! {
    /// The part of a host that [`Processes::store`](super::Processes::store) leads to.
    Store;

    /// The undamaged entries under a key, the one last used first.
    fn entries(key: Sha) -> Vec<Vec<u8>>;
    /// Stores an entry, and the files that must have these contents.
    fn save(key: Sha, entry: Vec<u8>, files: Vec<(Vec<u8>, Sha)>) -> Result<(), HostError>;
    /// Puts products, sorted by path, in place. If a content is not in the store, it changes nothing.
    fn restore(products: Vec<(Vec<u8>, ObservedOutput)>, attributes: Vec<(Vec<u8>, Attribute)>) -> Result<(), HostError>;
    /// Marks the entry with this digest as used.
    fn keep(key: Sha, entry: Sha);
    /// Adds a build's counts to the store's, and brings the store within its size.
    fn settle(tally: ActionCounts) -> Result<(), HostError>;
}
