//! Running shells, and what a build shares with other processes: job slots and the directory lock.

use super::HostError;
use super::remote_cache::RemoteCache;
use super::store::Store;
use super::system::System;
use super::tracer::Tracer;
use alloc::vec::Vec;
use core::fmt;
use serde::{Deserialize, Serialize};

/// The name and the value of a variable.
pub type Assignment = (Vec<u8>, Vec<u8>);

/// A running command. No two commands of a build have the same id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct JobId(pub u32);

/// A signal, by its number on the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signal(pub u8);

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Only the numbers that are the same on every Unix.
        let name = match self.0 {
            1 => "HUP",
            2 => "INT",
            3 => "QUIT",
            4 => "ILL",
            6 => "ABRT",
            8 => "FPE",
            9 => "KILL",
            11 => "SEGV",
            13 => "PIPE",
            14 => "ALRM",
            15 => "TERM",
            number => return write!(f, "{number}"),
        };
        write!(f, "{} ({name})", self.0)
    }
}

/// How a command, or a whole build, ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    /// It exited with this code.
    Exited(u8),
    /// A signal ended it.
    Signalled(Signal),
}

impl Status {
    /// Exit code 0.
    pub const SUCCESS: Self = Self::Exited(0);

    /// The status as a shell shows it in `$?`.
    pub fn code(self) -> u8 {
        match self {
            Self::Exited(code) => code,
            Self::Signalled(Signal(number)) => number.saturating_add(128),
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exited(code) => write!(f, "exit code {code}"),
            Self::Signalled(signal) => write!(f, "signal {signal}"),
        }
    }
}

/// Which output of a command the host collects. The rest goes where the host's own output goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Capture {
    /// None of it.
    Nothing,
    /// Standard output.
    Output,
    /// Standard output and standard error, in the order written.
    Both,
}

/// A shell script to run in the build directory.
#[derive(Clone, Copy, Debug)]
pub struct Command<'a> {
    /// The shell: a path, or a name to look for in `PATH`. It is run under the name `sh`.
    pub shell: &'a [u8],
    /// The script, of any length, without NUL bytes.
    pub script: &'a [u8],
    /// Its standard input. With `None` it shares the host's.
    pub input: Option<&'a [u8]>,
    /// Which of its output to collect.
    pub capture: Capture,
}

/// The status and the output of a command that has ended.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ended {
    /// How it ended.
    pub status: Status,
    /// The captured output, apart from any that [`Wakeup::Output`] has already delivered.
    pub output: Vec<u8>,
}

/// How long [`Processes::wait`] may block. [`WaitMode`] is another name for this type.
#[doc(alias = "blocking", alias = "timeout")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Patience {
    /// Do not block: only poll.
    None,
    /// Block until a job ends or a signal arrives.
    UntilJob,
    /// Block until a job ends, a signal arrives, or [`Processes::claim_slot`] may succeed.
    UntilJobOrSlot,
}

/// How long [`Processes::wait`] may block: another name for [`Patience`].
pub type WaitMode = Patience;

/// Why [`Processes::wait`] returned.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Wakeup {
    /// A job ended.
    Ended(JobId, Ended),
    /// Collected output that cannot wait for the end of its job: there is too much of it, or a
    /// background process wrote it after that end.
    Output(JobId, Vec<u8>),
    /// A signal asked the build to stop.
    Interrupted(Signal),
    /// Nothing happened. A host may say so at any time, to let listeners see time pass.
    Idle,
}

/// The result of trying to lock the build directory with [`Processes::take_turn`].
/// [`DirectoryLock`] is another name for this type.
#[doc(alias = "lock")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Turn {
    /// This build now holds the lock. No other build is running in the directory.
    Alone,
    /// This build may go on: the only other builds in the directory are those whose actions started it.
    Nested,
    /// An unrelated build holds the lock.
    Busy,
}

/// The result of trying to lock the build directory: another name for [`Turn`].
pub type DirectoryLock = Turn;

/// The process half of a [`Host`](super::Host).
pub trait Processes {
    /// Starts a job. [`Self::wait`] reports its end.
    fn start(&mut self, command: &Command<'_>) -> Result<JobId, HostError>;

    /// Runs a command to its end. Jobs that end meanwhile are kept for [`Self::wait`]. The host may
    /// stop reading output that passes 64 MiB.
    fn run(&mut self, command: &Command<'_>) -> Result<Ended, HostError>;

    /// Reports the next thing that happened. The engine blocks only while a job is running.
    fn wait(&mut self, patience: Patience) -> Wakeup;

    /// Ends every job with all its descendants, and returns when they are gone. Returns the output
    /// that the jobs had written.
    fn stop_all(&mut self, signal: Signal) -> Vec<(JobId, Vec<u8>)>;

    /// Tries, without blocking, to get a slot for one more job beside those that are running. The first
    /// job needs no slot. This is where a host applies a jobserver's limit or a load limit.
    #[doc(alias = "jobserver")]
    fn claim_slot(&mut self) -> bool {
        true
    }

    /// Gives back one slot that [`Self::claim_slot`] granted.
    fn release_slot(&mut self) {}

    /// Locks the build directory, so that two builds do not run in it at once. The lock is held until
    /// [`Self::end_turn`] or the end of the process. With `block`, waits for the lock instead of
    /// returning [`Turn::Busy`].
    #[doc(alias = "lock", alias = "lock_directory")]
    fn take_turn(&mut self, lock_file: &[u8], block: bool) -> Result<Turn, HostError>;

    /// Releases the directory lock that [`Self::take_turn`] took.
    #[doc(alias = "unlock", alias = "unlock_directory")]
    fn end_turn(&mut self);

    /// The tracer of file accesses, which `--cache` and `--audit` need.
    #[doc(hidden)]
    fn tracer(&mut self) -> Option<&mut dyn Tracer> {
        None
    }

    /// The local store of `--cache`. A host that has a tracer must have a store too.
    #[doc(hidden)]
    fn store(&mut self) -> Option<&mut dyn Store> {
        None
    }

    /// The connection to the server of `--remote`.
    #[doc(hidden)]
    fn remote_cache(&mut self) -> Option<&mut dyn RemoteCache> {
        None
    }

    /// The operating system's services that the makefile dialects need.
    #[doc(hidden)]
    fn system(&mut self) -> Option<&mut dyn System> {
        None
    }
}
