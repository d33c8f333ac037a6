//! The mamake engine: it takes steps from a front end, decides which are out of date, and schedules their actions.
//! The front ends for MAM are built in.
//!
//! It does no I/O. [`build`] asks a [`Host`](host::Host) for files and processes, and tells a
//! [`Listener`] what happens.
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

// The layers, from the bottom up. Each imports only those before it, which `tests/layers.rs` checks.
mod limits;

mod text;

pub mod host;

mod task;

mod nesting;

mod options;

mod report;

mod graph;

mod db;

mod dirty;

mod estimate;

mod accesses;

mod audit;

mod cache;

#[doc(hidden)]
pub mod frontend;

mod exec;

mod schedule;

mod simulation;

mod plan;

mod export;

mod lang;

mod tools;

#[doc(hidden)]
pub mod driver;

#[doc(hidden)]
pub use nesting::{Nesting, PlanRequest};
pub use options::{Assignment, AuditDepth, Dialect, Mode, OnFailure, Options};
pub use report::{
    Action, ActionId, Diagnostic, Event, Excerpt, Listener, Location, Log, Outcome, Severity,
    Stream, Title,
};
pub use report::{Finding, FindingKind};
#[doc(hidden)]
pub use report::{Outlook, Proposal};
pub use task::{Format, Task};

use frontend::{Context, Policy};
use host::{Host, Status};

/// Runs one build to its end, and returns the status with which the program should end.
///
/// Every failure has been reported to `listener` by then. [`Status::Signalled`] means that the
/// signal interrupted the build; all actions have been stopped.
pub fn build(options: &Options, host: &mut dyn Host, listener: &mut dyn Listener) -> Status {
    if let Some(task) = &options.task {
        return tools::perform(task, options, host, listener);
    }
    driver::build(Context::new(options, &Policy::MAM, host, listener), lang::open_for_build)
}
