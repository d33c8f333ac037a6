//! Corrects the state's dirty check of a rule by the files that its last action was seen to use.

use super::check::{AccessStatus, check_accesses};
use super::recording::carry_over;
use super::{Exports, Invocation, Tracker, tracer};
use crate::db::Coverage;
use crate::dirty::{
    PrerequisiteSummary, Reason, Signature, StartedAction, TraceUse, Workspace, record,
};
use crate::graph::{Flags, StepId, Target};
use alloc::vec::Vec;
use hashbrown::HashMap;

/// A rule whose target exists, and that has been compared with its record in the state.
pub(crate) struct CheckedRule<'a> {
    pub step: StepId,
    /// Why the state finds the rule out of date, if it does.
    pub reason: Option<Reason>,
    pub signature: &'a Signature<'a>,
    pub inputs: PrerequisiteSummary,
    pub target: &'a Target,
    pub exports: Exports,
}

/// Why the rule is out of date by the state and the deps log together, if it is.
pub(crate) fn recheck_with_deps_log(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    rule: CheckedRule<'_>,
) -> Option<Reason> {
    let CheckedRule { step, reason, signature, inputs, target, exports } = rule;
    if !workspace.options.cache || !matches!(reason, None | Some(Reason::InputsChanged)) {
        return reason;
    }
    let invocation = workspace.has_store().then(|| Invocation {
        text: signature.text.to_vec(),
        environment: tracker.variables.environment(exports),
    });
    match check_accesses(tracker, workspace, step, invocation.as_ref()) {
        AccessStatus::Untraced => {
            reason.or_else(|| needs_trace(tracker, workspace, step).then_some(Reason::Untraced))
        }
        AccessStatus::Changed(words) => reason.or(Some(Reason::ObservedChange(words.into()))),
        AccessStatus::Unchanged(coverage) => {
            let is_needless = reason.is_some()
                && !tracker.skips.has_printed_action
                && match coverage {
                    Coverage::Whole => true,
                    Coverage::Incremental => tracker.skips.explain_all_changes(workspace, step),
                    Coverage::Partial | Coverage::Untraced => false,
                };
            if !is_needless {
                return reason;
            }
            let version =
                workspace.state.as_ref().and_then(|it| it.version_of(workspace.graph.name(step)));
            tracker.skips.old_versions.extend(version.map(|version| (step, version)));
            workspace.graph[step].flags.insert(Flags::SKIPPED);
            let action = StartedAction::new(workspace.host, step, signature, inputs);
            record::log_result(workspace, action, Some(target), Some(target));
            carry_over(&mut tracker.deps_log, workspace, step);
            None
        }
    }
}

/// Whether an action is to run only so that its accesses get recorded.
pub(crate) fn needs_trace(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    step: StepId,
) -> bool {
    let name = workspace.graph.name(step);
    let is_wanted = match workspace.trace_use {
        TraceUse::Optional => false,
        TraceUse::Required => true,
        // A target that mamake never made is left to the times: its tools may not even be there.
        TraceUse::Cache => {
            workspace.graph[step].flags.contains(Flags::HAS_RUN_BEFORE)
                || workspace.state.as_ref().is_some_and(|it| it.last_duration(name).is_some())
        }
    };
    is_wanted
        && (tracer(workspace.host).tracer_obstacle())
            .map(|cause| tracker.warn_of_tracer(workspace, cause))
            .is_none()
}

/// The actions that this build has not run although the state found them out of date.
#[derive(Default)]
pub(crate) struct Skips {
    /// Whether an action was only printed, so that files are not as later actions would find them.
    has_printed_action: bool,
    /// The versions that the steps with the flag `SKIPPED` had before.
    old_versions: HashMap<StepId, u64>,
}

impl Skips {
    pub fn note_printed_action(&mut self) {
        self.has_printed_action = true;
    }

    /// Whether the prerequisites of `step` differ from its record only by the versions that skipped rules got.
    fn explain_all_changes(&self, workspace: &mut Workspace<'_>, step: StepId) -> bool {
        let Workspace { graph, state, .. } = workspace;
        let versions = |&id: &StepId| Some((id, *self.old_versions.get(&id)?, graph[id].version));
        let skipped: Vec<_> = graph.prerequisites(step).iter().filter_map(versions).collect();
        skipped.iter().for_each(|&(id, old, _)| graph[id].version = old);
        let digest = PrerequisiteSummary::of(graph, step).map(|inputs| inputs.digest);
        skipped.iter().for_each(|&(id, _, new)| graph[id].version = new);
        let recorded = state.as_ref().and_then(|state| state.rule(graph.name(step)));
        digest.is_some() && digest == recorded.map(|rule| rule.inputs)
    }
}
