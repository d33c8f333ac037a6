//! What the makefile dialects need of a host and a Mamfile does not: programs with a changing directory
//! and environment, a jobserver, and details of the machine.
//!
//! This module is for our own crates, and is not part of the stable API. Paths here are absolute.

use super::{Assignment, Capture, Ended, HostError, JobId};
use alloc::vec::Vec;
use serde::{Deserialize, Serialize};

/// The ids of the process that runs the build, and the names of its machine.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Identity {
    pub process: u32,
    pub parent: u32,
    pub user: u32,
    pub group: u32,
    /// What `uname -s` prints.
    pub system: Vec<u8>,
    /// What `uname -m` prints.
    pub machine: Vec<u8>,
}

/// A program to run. It is searched for in the `PATH` of its own environment.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Launch {
    pub program: Vec<u8>,
    /// The whole `argv`, starting with the name that the program is called by.
    pub arguments: Vec<Vec<u8>>,
    /// The text of a temporary file, whose path is one more argument.
    pub script: Option<Vec<u8>>,
    /// The program's standard input. With `None` it shares the host's.
    pub input: Option<Vec<u8>>,
    pub capture: Capture,
}

/// A time zone.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Zone {
    Universal,
    /// The zone that this value of `TZ` names. With `None`, the system's zone.
    Local(Option<Vec<u8>>),
}

/// The part of a host that [`Processes::system`](super::Processes::system) returns.
pub trait System {
    fn identity(&mut self) -> Identity;

    /// The number of processors that the build may use.
    fn processors(&mut self) -> usize;

    /// Formats seconds since the Unix epoch as `strftime` does.
    fn format_time(&mut self, format: Vec<u8>, seconds: i64, zone: Zone) -> Vec<u8>;

    /// Sets the working directory and the environment of all later commands.
    fn set_directory_and_environment(&mut self, directory: Vec<u8>, environment: Vec<Assignment>);

    /// Starts a job. [`Processes::wait`](super::Processes::wait) reports its end.
    fn start_program(&mut self, launch: Launch) -> Result<JobId, HostError>;

    /// Runs a program to its end.
    fn run_program(&mut self, launch: Launch) -> Result<Ended, HostError>;

    /// From now on, reports captured output as it arrives instead of at the end of its job.
    fn stream_output(&mut self);

    /// Joins the jobserver at `address`, or with `None` starts one that has `jobs` slots. Returns the
    /// jobserver's address, or `None` on failure.
    fn share_jobs(&mut self, jobs: usize, address: Option<Vec<u8>>) -> Option<Vec<u8>>;

    /// Starts a jobserver that clients reach by the path of a named pipe, and returns its address.
    fn share_jobs_by_fifo(&mut self, jobs: usize) -> Option<Vec<u8>>;

    /// From now on, grants a slot for another job only while the load average is below `limit`.
    fn limit_load(&mut self, limit: f64);

    /// The path of the terminal that the descriptor 1 or 2 leads to, if it leads to one.
    fn terminal_name(&mut self, descriptor: u8) -> Option<Vec<u8>>;

    /// Tells the other makes on the jobserver that a job has failed, as BSD make does: by a token `E`.
    fn announce_failure(&mut self);

    /// Whether any make on the jobserver has announced a failure.
    fn is_failure_announced(&mut self) -> bool;

    /// Lets commands run again after an interrupt, so that a makefile can clean up.
    fn forget_interrupt(&mut self);

    /// The real path of a file. `None` if the file does not exist.
    fn resolve(&mut self, path: Vec<u8>) -> Option<Vec<u8>>;

    /// Fails unless the user may write to `path`.
    fn check_writable(&mut self, path: Vec<u8>) -> Result<(), HostError>;

    /// Gives a file the present time, and creates it if need be.
    fn touch(&mut self, path: Vec<u8>) -> Result<(), HostError>;

    /// Writes to a file in place, as a shell's `>` does, or with `appends` its `>>`.
    fn write_file(&mut self, path: Vec<u8>, bytes: Vec<u8>, appends: bool)
    -> Result<(), HostError>;

    /// Writes `bytes` at `offset` in an existing file, and keeps the rest of the file.
    fn overwrite(&mut self, path: Vec<u8>, offset: u64, bytes: Vec<u8>) -> Result<(), HostError>;
}
