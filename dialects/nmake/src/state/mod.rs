//! What one run leaves for the next, and what follows from it for the targets of this run.

mod file;
mod idle;
mod out_of_date;
mod record;
mod recorder;

pub use file::{PROBE_PREFIX, StateFile};
pub use idle::{record_idle_run, repeats_idle_run};
pub use out_of_date::DirtyCheck;
pub use record::{Scan, ScanMatch};
pub use recorder::{Recorder, is_dry_run};
