//! What a worker is given. The worker's program travels with the job, so this has no versions.
//!
//! ```text
//! job                 a Job                        report            a WorkReport, or why not
//! LAYER/list          Inputs, sorted by path       contents/DIGEST   each file that the action wrote
//! LAYER/DIGEST        each file's content
//! ```

use mamake_core::Assignment;
use mamake_core::host::Time;
use mamake_core::host::remote_cache::Blob;
use mamake_core::host::tracer::TracedCommand;
use serde::{Deserialize, Serialize};

pub const JOB: &str = "job";
/// The first layer is much the same for all actions, so that the server has it already.
pub const LAYERS: [&str; 2] = ["common", "own"];
pub const LIST: &str = "list";
pub const REPORT: &str = "report";
pub const CONTENTS: &str = "contents";

/// A command, with all that it would inherit here.
#[derive(Serialize, Deserialize)]
pub struct Job {
    pub command: TracedCommand,
    pub seconds: u32,
    pub program: Vec<u8>,
    pub directory: Vec<u8>,
    pub environment: Vec<Assignment>,
    pub mask: u32,
    pub user: u32,
    pub group: u32,
    pub host: Vec<u8>,
    /// Whether standard input is other than `/dev/null`, and whether the two outputs are one file.
    pub has_input: bool,
    pub has_one_output: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Input {
    pub path: Vec<u8>,
    pub kind: Kind,
}

#[derive(Serialize, Deserialize)]
pub enum Kind {
    File { mode: u32, modified: Time, content: Blob },
    Directory { mode: u32, is_writable: bool },
    Link(Vec<u8>),
}
