//! Which server to use, and how.

use serde::{Deserialize, Serialize};
use std::num::NonZeroUsize;
use std::time::Duration;

/// The settings hold secrets, so they have no `Debug`.
#[derive(Serialize, Deserialize)]
pub struct Settings {
    pub url: String,
    pub instance: String,
    /// Certificates in PEM, to trust in place of the system's.
    pub root: Option<Vec<u8>>,
    /// A certificate and its key in PEM, to show to the server.
    pub identity: Option<(Vec<u8>, Vec<u8>)>,
    pub headers: Vec<Header>,
    pub is_read_only: bool,
    /// How long the server may take to answer, or to move the next mebibyte.
    pub timeout: Duration,
    pub workers: Option<Workers>,
    /// A sandboxed build has entries of its own, so that it cannot plant one for a plain build.
    pub is_sandboxed: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Header {
    pub name: String,
    pub value: String,
}

#[derive(Serialize, Deserialize)]
pub struct Workers {
    pub jobs: NonZeroUsize,
    pub platform: Vec<(String, String)>,
}
