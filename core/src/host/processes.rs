//! Shells, and what a build shares with other processes: job slots and its directory.

use super::HostError;
use alloc::vec::Vec;
use core::fmt;
use serde::{Deserialize, Serialize};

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

/// What a command left behind.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ended {
    /// How it ended.
    pub status: Status,
    /// The output collected and not yet handed over.
    pub output: Vec<u8>,
}

/// How long [`Processes::wait`] may block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Patience {
    /// Not at all.
    None,
    /// Until a job ends or a signal arrives.
    UntilJob,
    /// The same, or until [`Processes::claim_slot`] is worth another try.
    UntilJobOrSlot,
}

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

/// The answer to [`Processes::take_turn`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Turn {
    /// No other build is at work in the directory.
    Alone,
    /// The only other builds at work there are those whose actions started this one.
    Nested,
    /// Another build has the turn.
    Busy,
}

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

    /// Asks, without blocking, for leave to run one more job beside those that are running. The
    /// first job needs none. This is where a host applies a shared job limit or a load limit.
    fn claim_slot(&mut self) -> bool {
        true
    }

    /// Gives back one slot that [`Self::claim_slot`] granted.
    fn release_slot(&mut self) {}

    /// Takes the lock that builds in one directory share, and keeps it until [`Self::end_turn`] or
    /// the end of the process. With `block`, waits instead of answering [`Turn::Busy`].
    fn take_turn(&mut self, lock_file: &[u8], block: bool) -> Result<Turn, HostError>;

    /// Lets the next build have its turn.
    fn end_turn(&mut self);

    /// What [`Options::cache`](crate::Options::cache) and [`Options::audit`](crate::Options::audit) need.
    #[doc(hidden)]
    fn tracer(&mut self) -> Option<&mut dyn super::tracer::Tracer> {
        None
    }

    /// Where [`Options::cache`](crate::Options::cache) keeps results. A host with a tracer has one.
    #[doc(hidden)]
    fn store(&mut self) -> Option<&mut dyn super::store::Store> {
        None
    }

    /// The server of `--remote`.
    #[doc(hidden)]
    fn remote_cache(&mut self) -> Option<&mut dyn super::remote_cache::RemoteCache> {
        None
    }

    /// What the dialects of makefiles need.
    #[doc(hidden)]
    fn system(&mut self) -> Option<&mut dyn super::system::System> {
        None
    }
}
