//! A step that is out of date, and why.

use super::{PrerequisiteSummary, SeenPrerequisites};
use crate::db::State;
use crate::graph::{Graph, StepId, Target};
use alloc::boxed::Box;

/// A step whose action must run.
pub(crate) struct Dirty {
    pub step: StepId,
    pub reason: Reason,
    pub inputs: PrerequisiteSummary,
    /// The step's file before the action.
    pub target: Option<Target>,
}

/// Why an action must run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Reason {
    Virtual,
    Forced,
    Missing,
    /// There is no record, and this prerequisite is newer than the target.
    NewerPrerequisite(StepId),
    /// There is no record, and one may have been lost.
    Unrecorded,
    Unfinished,
    TargetChanged,
    /// This build is sandboxed, and the record does not say that the last action was.
    NotBuiltInSandbox,
    ActionChanged,
    InputsChanged,
    /// A prerequisite changed while the action last ran.
    InputsChangedDuringRun,
    /// The build needs to know which files the action last used, and that is not on record.
    Untraced,
    /// An observed input of the last action has changed, as these words say.
    ObservedChange(Box<str>),
    /// The front end's own check says so.
    Frontend,
}

impl Dirty {
    pub fn seen(&self, graph: &Graph, state: Option<&State>) -> SeenPrerequisites {
        match (&self.reason, &self.target, state) {
            (Reason::NewerPrerequisite(_), Some(target), _) => {
                SeenPrerequisites::UpTo(target.modified())
            }
            (Reason::InputsChanged, _, Some(state)) => {
                SeenPrerequisites::recorded(state, graph.name(self.step))
            }
            _ => SeenPrerequisites::Nothing,
        }
    }
}
