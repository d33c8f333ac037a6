//! The mamake engine: it reads a Mamfile, decides what is out of date, and schedules the actions.
//!
//! It does no I/O. [`build`] asks a [`Host`](host::Host) for files and processes, and tells a
//! [`Listener`] what happens.
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod audit;
mod cache;
mod dialect;
mod engine;
mod export;
#[doc(hidden)]
pub mod frontend;
pub mod host;
mod limits;
mod mam;
mod options;
mod original;
mod plan;
mod recurse;
mod report;
mod state;
mod text;
mod tools;
mod watch;

pub use audit::{Finding, FindingKind};
pub use export::Format;
pub use options::{Assignment, AuditDepth, Dialect, Mode, OnFailure, Options};
#[doc(hidden)]
pub use report::Outlook;
pub use report::{
    Action, ActionId, Diagnostic, Event, Excerpt, Listener, Location, Log, Outcome, Severity,
    Stream, Title,
};
pub use tools::Task;

use alloc::boxed::Box;
use engine::Build;
use host::{Host, Status};

/// Runs one build to its end, and returns the status with which the program should end.
///
/// Every failure has been reported to `listener` by then. [`Status::Signalled`] means that the
/// signal interrupted the build; all actions have been stopped.
pub fn build(options: &Options, host: &mut dyn Host, listener: &mut dyn Listener) -> Status {
    if let Some(task) = &options.task {
        return tools::perform(task, options, host, listener);
    }
    let build = Build::new(options, host, listener);
    match &options.recurse {
        Some(pattern) => {
            build.run(|build| Ok(Box::new(recurse::Directories::find(pattern, build)?)))
        }
        None => build.run(dialect::open),
    }
}
