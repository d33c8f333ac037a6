//! The traits through which the engine reaches files, the clock and processes.
//!
//! Paths are byte strings, absolute or relative to the build directory.

// Each trait here has an interface in `shims/wit/`, which must change with it.

mod files;
pub(crate) mod glob;
mod processes;
mod program;
pub(crate) mod read;
#[doc(hidden)]
pub mod remote_cache;
#[doc(hidden)]
pub mod store;
mod subdirectory;
#[doc(hidden)]
pub mod system;
#[doc(hidden)]
pub mod tracer;

pub use files::{FileId, FileKind, Files, Paths, Stat, Time};
#[doc(hidden)]
pub use files::{Metadata, Symlink, has_settled};
pub use processes::{
    Assignment, Capture, Command, DirectoryLock, Ended, JobId, Patience, Processes, Signal, Status,
    Turn, WaitMode, Wakeup,
};
pub use program::Program;
pub(crate) use subdirectory::Subdirectory;

use alloc::string::String;
use serde::{Deserialize, Serialize};

/// Files, a clock and processes: all that a build needs.
pub trait Host: Files + Processes {}

impl<T: Files + Processes> Host for T {}

/// A request that the host could not carry out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum HostError {
    /// There is no such file or directory.
    #[error("not found")]
    NotFound,
    /// The file system is read-only, or permissions forbid the request.
    #[error("permission denied")]
    Denied,
    /// The disk is full, or a quota is used up.
    #[error("no space left on device")]
    Full,
    /// A signal asked the build to stop while the host was waiting.
    #[error("interrupted by signal {0}")]
    Interrupted(Signal),
    /// Any other cause, in words for the user.
    #[error("{0}")]
    Other(String),
}
