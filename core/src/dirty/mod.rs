//! Whether a step is out of date, by times and by the records, and the keeping of those records.
//!
//! `check.rs` has the rules. `schedule/check.rs` applies them to each step, and lets the front end and the
//! recorded file accesses have their say.

mod change_times;
pub(crate) mod check;
pub(crate) mod dependency_files;
mod describe;
pub(crate) mod explain;
mod inputs;
mod links;
mod outputs;
mod reason;
pub(crate) mod record;
mod workspace;

pub use check::Signature;
pub use inputs::SeenPrerequisites;
pub(crate) use inputs::{JUST_MADE, PrerequisiteSummary};
pub(crate) use outputs::{OldTarget, Provenance, log_side_file, provenance};
pub(crate) use reason::{Dirty, Reason};
pub(crate) use record::{PendingRecords, StartedAction};
pub(crate) use workspace::{TraceUse, Workspace};
