//! What `--cache` and `--audit` need of a host: the file accesses of actions, and exact stats.
//!
//! This module is for our own crates, and is not part of the stable API. Paths here are absolute, and have
//! no symbolic link before their last component.

mod access;
mod node;
mod programs;

pub use crate::text::mentions::Mentions;
pub use access::{AccessTrace, FileAccess, MachineProperty, NoCacheReason, Printed, Use, Write};
pub use node::{DirectoryEntry, EntryKind, FileInfo, Node};
pub use programs::{Programs, is_compiler_name};

use super::store::Sha;
use super::{Capture, HostError, JobId};
use alloc::{string::String, vec::Vec};
use serde::{Deserialize, Serialize};

/// A [`Command`](super::Command) whose file accesses are to be traced.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TracedCommand {
    pub shell: Vec<u8>,
    pub script: Vec<u8>,
    pub capture: Capture,
    /// Whether [`AccessTrace::printed`] gets a copy of the output that is not captured.
    pub copies_output: bool,
}

/// What every action inherits from the host, besides the environment.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ActionContext {
    /// The operating system, the architecture, the umask and the like, in a form that the host chooses.
    pub description: Vec<u8>,
    pub user: u32,
    /// The directory of the links to mamake that are put on `PATH`. Traces omit accesses to it.
    pub link_directory: Option<Vec<u8>>,
    /// Whether the captured output of actions goes through a terminal.
    pub has_colour: bool,
}

/// The part of a host that [`Processes::tracer`](super::Processes::tracer) returns.
pub trait Tracer {
    fn action_context(&mut self) -> ActionContext;

    /// Describes a property of this machine. Machines that agree in the property give the same text.
    fn machine(&mut self, property: MachineProperty) -> Vec<u8>;

    /// Why jobs cannot be traced on this machine, with the remedy. `None` if they can be.
    fn tracer_obstacle(&mut self) -> Option<String>;

    /// Starts a job. A job that cannot be traced still runs, and its trace gives the reason.
    fn start_traced(&mut self, command: TracedCommand) -> Result<JobId, HostError>;

    /// The trace of a job that has ended.
    fn take_trace(&mut self, job: JobId) -> AccessTrace;

    /// The paths written so far by the jobs whose traces have not been taken.
    fn paths_being_written(&mut self) -> Vec<Vec<u8>>;

    /// The [`Event::Audited`](crate::Event::Audited) of each nested run so far, with the job that started the run.
    fn nested_audits(&mut self) -> Vec<(JobId, Vec<u8>)> {
        Vec::new()
    }

    /// Resolves the symbolic links in any path, as far as the path exists.
    fn real_path(&mut self, path: Vec<u8>) -> Vec<u8>;

    /// What `lstat` finds at each path.
    fn inspect(&mut self, paths: Vec<Vec<u8>>) -> Vec<Node>;

    /// Hashes a regular file. `None` if the file cannot be read, or changed while it was read.
    fn digest(&mut self, path: Vec<u8>) -> Option<(FileInfo, Sha)>;

    /// Lists a directory. `None` if it cannot be read.
    fn names(&mut self, directory: Vec<u8>) -> Option<Vec<DirectoryEntry>>;

    /// The words in a regular file that match `patterns`. `None` if the file cannot be read.
    fn search(&mut self, path: Vec<u8>, patterns: Vec<Vec<u8>>) -> Option<Mentions>;

    /// Writes to the standard output and standard error that a job without capture would have.
    fn print(&mut self, printed: Printed);
}
