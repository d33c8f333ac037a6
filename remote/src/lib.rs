//! `--remote`: the two programs that a build adds to itself. `docs/remote.md` has the design.
//!
//! ```text
//! mamake, and all nested runs ──socket──► broker ──gRPC──► server ──► worker
//! ```
//!
//! Both are the `mamake` command under a hidden first argument. Nothing here is a stable API.

#![doc(hidden)]
#![allow(missing_docs)]

mod broker;
mod report;
mod server;
mod session;
mod settings;
#[cfg(target_os = "linux")]
mod worker;

pub use session::{Session, Summary};
pub use settings::{Header, Settings, Workers};

use std::ffi::OsStr;
use std::process::ExitCode;

const BROKER: &str = "--remote-broker";
const WORKER: &str = "--remote-worker";

/// If this process's first argument calls for the broker or the worker, does that job.
#[doc(alias = "run_broker_or_worker")]
pub fn take_over(first_argument: &OsStr) -> Option<ExitCode> {
    match first_argument.to_str()? {
        BROKER => Some(broker::main()),
        #[cfg(target_os = "linux")]
        WORKER => Some(worker::main()),
        _ => None,
    }
}
