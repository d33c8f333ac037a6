//! What makefiles ask of a host beyond a Mamfile's needs: programs with an environment that changes,
//! and facts about the machine.
//!
//! This is between our own crates, and no part of the stable API. Paths here are absolute.

use super::proxy::{Proxy, encode, proxy_trait};
use super::{Capture, Ended, HostError, JobId};
use crate::Assignment;
use alloc::vec::Vec;
use serde::{Deserialize, Serialize};

/// The process and the machine that a build runs in.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Identity {
    pub process: u32,
    pub parent: u32,
    pub user: u32,
    pub group: u32,
    /// As `uname -s` and `uname -m` print them.
    pub system: Vec<u8>,
    pub machine: Vec<u8>,
}

/// A program to run, found along the `PATH` that it gets.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Launch {
    pub program: Vec<u8>,
    /// With the name that it is called by.
    pub arguments: Vec<Vec<u8>>,
    /// The text of a temporary file, whose path is one more argument.
    pub script: Option<Vec<u8>>,
    /// With `None` it shares the host's.
    pub input: Option<Vec<u8>>,
    pub capture: Capture,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Zone {
    Universal,
    /// By this value of `TZ`, or else the system's.
    Local(Option<Vec<u8>>),
}

proxy_trait! {
    /// The part of a host that [`Processes::system`](super::Processes::system) leads to.
    System;

    fn identity() -> Identity;
    fn processors() -> usize;
    /// As `strftime` does it.
    fn format_time(format: Vec<u8>, seconds: i64, zone: Zone) -> Vec<u8>;

    /// Sets where all later commands run, and with what.
    fn set_directory_and_environment(directory: Vec<u8>, environment: Vec<Assignment>);
    fn start_program(launch: Launch) -> Result<JobId, HostError>;
    fn run_program(launch: Launch) -> Result<Ended, HostError>;
    /// From now on, reports captured output as it comes.
    fn stream_output();
    /// Joins the pool of jobs at an address, or starts one. Returns the address, unless that fails.
    fn share_jobs(jobs: usize, address: Option<Vec<u8>>) -> Option<Vec<u8>>;
    /// Lets commands run again after an interrupt, to clean up.
    fn forget_interrupt();

    /// The real path of a file that exists.
    fn resolve(path: Vec<u8>) -> Option<Vec<u8>>;
    fn check_writable(path: Vec<u8>) -> Result<(), HostError>;
    /// Gives a file the present time, and creates it if need be.
    fn touch(path: Vec<u8>) -> Result<(), HostError>;
    fn overwrite(path: Vec<u8>, offset: u64, bytes: Vec<u8>) -> Result<(), HostError>;
}
