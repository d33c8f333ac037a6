//! Runs a program, and all that it starts, where only the granted files exist and no outside network does.
//!
//! Describe the build in a [`Policy`], turn it into a [`Sandbox`], and [`Sandbox::run`] it. A
//! program confines itself by running itself:
//!
//! ```no_run
//! use mamake_confine::{Access, Mode, Policy, Sandbox, mode_in_force};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! if mode_in_force().is_none() {
//!     let mut policy = Policy::new(Mode::Namespaces, std::env::current_exe()?, "objects");
//!     policy.tree("../sources", Access::Read, "sources");
//!     let outcome = Sandbox::new(&policy)?.run(std::env::args_os().skip(1))?;
//!     std::process::exit(outcome.status.code().unwrap_or(1));
//! }
//! // From here on the kernel holds this process and its children to the policy.
//! # Ok(()) }
//! ```
//!
//! On systems other than Linux, [`Sandbox::new`] fails with [`Error::Unsupported`].

mod error;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "linux")]
mod plan;
mod policy;
#[cfg(not(target_os = "linux"))]
mod unsupported;

pub use error::Error;
pub use policy::{Access, Grant, Mode, Policy};

#[cfg(target_os = "linux")]
use linux as system;
#[cfg(not(target_os = "linux"))]
use unsupported as system;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::process::ExitStatus;

/// A [`Policy`] checked against this machine's files, ready to run.
#[derive(Debug)]
pub struct Sandbox(system::Sandbox);

/// How a confined program ended.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The program's exit code, or the signal that ended it.
    pub status: ExitStatus,
    /// After a failure: for each tool or file that it missed and that exists outside, the grant to add.
    pub advice: Vec<String>,
    /// What it wrote into the private home, which is lost, and how to keep that.
    pub warnings: Vec<String>,
}

impl Sandbox {
    /// Resolves the policy's paths and decides where each appears inside.
    pub fn new(policy: &Policy) -> Result<Self, Error> {
        system::Sandbox::new(policy).map(Self)
    }

    /// All that the program will reach, apart from `/proc` and the devices.
    pub fn grants(&self) -> &[Grant] {
        self.0.grants()
    }

    /// The program's whole environment.
    pub fn environment(&self) -> &BTreeMap<OsString, OsString> {
        self.0.environment()
    }

    /// What the user should know before the run: a compiler or an input that is out of reach, or a resource
    /// limit that cannot be given its fixed value.
    pub fn warnings(&self) -> Vec<String> {
        self.0.warnings()
    }

    /// Runs the program, and returns when it and all that it started are gone.
    ///
    /// Paths of the build's trees are translated on the way in (`arguments`) and on the way out
    /// (standard output and error). Standard input is shared. Meanwhile INT, TERM, HUP and QUIT
    /// are passed on instead of ending the caller. If the caller dies, so does everything inside.
    ///
    /// The calling process must have only one thread: [`Error::Threads`] otherwise.
    pub fn run(self, arguments: impl IntoIterator<Item = OsString>) -> Result<Outcome, Error> {
        self.0.run(arguments.into_iter().collect())
    }
}

/// The kind of sandbox that this process is in, if any. The kernel answers, in one system call:
/// no variable or file can make a free process look confined.
pub fn mode_in_force() -> Option<Mode> {
    system::mode_in_force()
}

/// The grants of the sandbox that this process is in, without their paths outside.
pub fn grants_in_force() -> Result<Vec<Grant>, Error> {
    system::grants_in_force()
}
