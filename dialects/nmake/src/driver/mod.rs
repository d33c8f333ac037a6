//! All that the dialect asks of the engine.
//!
//! nmake learns of its targets only as others are made, so it keeps the lead: it submits each action when
//! that is due, and asks the engine to run until one ends.

mod engine;
mod slots;

pub use engine::with_engine;
pub use mamake_core::frontend::{Exports, Kind as StepKind, ScriptParts, StepId};
pub use slots::{Semaphore, job_limit, release_semaphores, semaphores_of, take_semaphores};

use crate::frames::FrameId;
use crate::syntax::Place;
use alloc::vec::Vec;
use hashbrown::HashSet;
use mamake_core::Event;
use mamake_core::frontend::Limit;
use mamake_core::frontend::template::References;
use mamake_core::host::system::Launch;
use mamake_core::host::{Host, Signal, Status};
use mamake_dialect::text::Bytes;

/// The engine. No method calls back into the dialect, so any part may hold a shared reference.
pub trait Driver {
    /// Calls `work` once. It must not use the driver.
    fn with_host(&self, work: &mut dyn FnMut(&mut dyn Host));

    fn report(&self, event: Event);

    /// Whether the steps go into an export or a tool's plan, instead of being run.
    fn is_analysis(&self) -> bool;

    /// Locks the directory and opens the engine's records. Returns false after it has reported a failure.
    fn open_records(&self) -> bool;

    /// Whether an unrelated run holds the directory lock.
    fn is_locked(&self) -> bool;

    /// Whether the dialect may write files of its own beside the engine's records.
    fn has_writable_records(&self) -> bool;

    /// Adds a step to the graph, and schedules it.
    fn add_step(&self, step: &NewStep<'_>, prerequisites: &[StepId]) -> Result<StepId, Limit>;

    /// Gives a step the script that an export writes for it.
    fn set_script(&self, step: StepId, script: Script);

    /// Tells an export which variables are behind a step's script.
    fn keep_references(&self, step: StepId, references: References);

    /// Adds the makefile's own lines to a portable Mamfile.
    fn add_own_mam(&self, text: &[u8]);

    /// Gives a step its action. It starts in [`Self::advance`], once fewer than `job_limit` are running.
    fn submit(&self, step: StepId, job: Job, job_limit: usize);

    /// How many jobs have been submitted, and not yet collected.
    fn uncollected_jobs(&self) -> usize;

    /// Whether a job that is submitted now could not start at once.
    fn is_saturated(&self) -> bool;

    /// Starts the jobs that can start, and gives the steps that have ended. If it `waits`, there are none
    /// only when a job slot has become free, or nothing is running.
    ///
    /// With `is_watched` it waits only for a moment, and a signal leaves the jobs running until [`Self::stop`].
    fn advance(&self, waits: bool, is_watched: bool) -> Result<Vec<StepId>, Signal>;

    /// Ends the running jobs because of a signal.
    fn stop(&self, signal: Signal);

    /// The result of a step's job, if it had one.
    fn collect(&self, step: StepId) -> Option<JobResult>;

    /// Starts no more jobs until [`Self::cancel_rest`].
    fn halt(&self);

    /// Drops the jobs that have not started, and lets new ones start again. None may be running.
    fn cancel_rest(&self);

    /// Hands the graph to the export, with the makefiles that `--clean` must leave.
    fn finish_export(&self, makefiles: &HashSet<Bytes>);
}

pub struct NewStep<'a> {
    pub name: &'a [u8],
    /// The other targets that its action makes.
    pub other_outputs: &'a [&'a [u8]],
    pub semaphores: &'a [Semaphore],
    /// The steps that it comes after, and does not depend on.
    pub awaited: &'a [StepId],
    /// Where its rule is.
    pub place: Option<&'a Place>,
    pub kind: StepKind,
    pub has_action: bool,
    /// Whether the state file says that the action has made the target before.
    pub has_run_before: bool,
}

/// An action in the form that the engine traces, caches or exports.
pub struct Script {
    pub text: ScriptParts,
    pub exports: Exports,
}

pub struct Job {
    pub frame: FrameId,
    pub script: Script,
    /// The command that runs the action if the engine does not trace it.
    pub launch: Launch,
    /// The state file finds the target up to date, so the action runs only if its trace says otherwise.
    pub is_up_to_date: bool,
    /// Whether a failure keeps the other jobs from starting.
    pub stops_on_failure: bool,
}

pub struct JobResult {
    pub frame: FrameId,
    pub status: Status,
    /// What the action has printed, if its script asked for that.
    pub output: Bytes,
    /// Whether the job's failure keeps all others from starting.
    pub has_halted: bool,
    /// The target has a new status change time only because the engine has backdated it.
    pub is_only_backdated: bool,
}
