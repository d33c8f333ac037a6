//! Ties each audited nested run to the job that started it.

use mamake_core::host::JobId;
use std::fmt;

/// Every job gets this variable, with the id of its run and its own.
pub(crate) const VARIABLE: &str = "MAMAKE_AUDIT";

type Read = Box<dyn Fn() -> Vec<(JobId, Vec<u8>)> + Send + Sync>;

/// The source of [`Tracer::nested_audits`](mamake_core::host::tracer::Tracer::nested_audits).
pub struct NestedAudits {
    pub(crate) run: String,
    pub(crate) read: Read,
}

impl NestedAudits {
    /// `read` gives the summaries of the runs whose [parent](Self::parent) has the id `run`.
    pub fn new(run: String, read: Read) -> Self {
        Self { run, read }
    }

    /// The id of the audited run that this process is beneath, and the job of that.
    pub fn parent() -> Option<(String, JobId)> {
        let value = std::env::var(VARIABLE).ok()?;
        let (run, job) = value.split_once('.')?;
        Some((run.into(), JobId(job.parse().ok()?)))
    }
}

impl fmt::Debug for NestedAudits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("NestedAudits").field(&self.run).finish()
    }
}
