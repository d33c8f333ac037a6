//! The dirty check of one step: who is asked, and in which order.
//!
//! 1. The step's file, or else the front end, if its policy says so.
//! 2. The rule's record in the state, or else the times.
//! 3. With the cache, the files that the last action was seen to use.

use crate::accesses::{CheckedRule, forget_inputs, needs_trace, recheck_with_deps_log};
use crate::dirty::check::{self, FileStatus, NoRecord};
use crate::dirty::{Dirty, PrerequisiteSummary, Reason, TraceUse, dependency_files};
use crate::frontend::{Check, Context, Exports, Frontend, Owner};
use crate::graph::{Flags, StepId, Target};
use crate::host::{Metadata, Time};
use crate::report::Fault;

pub(super) enum DirtyStatus {
    Clean,
    Dirty(Dirty),
    /// A prerequisite has failed, or the front end says that the step has.
    Failed,
}

/// Whether a step whose prerequisites have finished is out of date. `stat` is a stat of its name, if there is
/// one that is still good.
pub(super) fn check_step(
    cx: &mut Context<'_>,
    frontend: &mut dyn Frontend,
    step: StepId,
    stat: Option<Metadata>,
) -> Result<DirtyStatus, Fault> {
    let Some(inputs) = PrerequisiteSummary::of(&cx.graph, step) else {
        frontend.on_dependency_failed(cx, step);
        return Ok(DirtyStatus::Failed);
    };
    let status = match cx.policy.checks {
        Owner::Engine => Some(check::check_file(&mut cx.workspace(), step, stat, inputs)?),
        Owner::Frontend => ask_frontend(cx, frontend, step, stat, inputs),
    };
    let (reason, target) = match status {
        None => return Ok(DirtyStatus::Failed),
        Some(FileStatus::Clean) => (None, None),
        Some(FileStatus::Dirty(reason, target)) => (Some(reason), target),
        Some(FileStatus::Present(target)) => {
            (check_target(cx, frontend, step, &target, inputs), Some(target))
        }
    };
    Ok(reason.map_or(DirtyStatus::Clean, |reason| {
        DirtyStatus::Dirty(Dirty { step, reason, inputs, target })
    }))
}

/// `None` if the front end says that the step has failed.
fn ask_frontend(
    cx: &mut Context<'_>,
    frontend: &mut dyn Frontend,
    step: StepId,
    stat: Option<Metadata>,
    inputs: PrerequisiteSummary,
) -> Option<FileStatus> {
    let file = check::stat_for_frontend(&mut cx.workspace(), step, stat, inputs);
    let answer = frontend.check(cx, step, file.map(|file| file.stat));
    if answer == Check::Failed || cx.graph[step].recipe.is_none() {
        return (answer != Check::Failed).then_some(FileStatus::Clean);
    }
    Some(match Target::of(cx.host, cx.graph.name(step), file.unwrap_or_default()) {
        target if answer == Check::Dirty => FileStatus::Dirty(Reason::Frontend, target),
        // An audit has to see what the nested run of such an action does.
        None if cx.options.audit.is_some()
            && cx.graph[step].flags.contains(Flags::UNRECORDED_FILE) =>
        {
            FileStatus::Dirty(Reason::Forced, None)
        }
        None => FileStatus::Clean,
        target if cx.options.forces_every_rule() => FileStatus::Dirty(Reason::Forced, target),
        Some(target) => FileStatus::Present(target),
    })
}

/// Why a target that exists is out of date, if it is.
fn check_target(
    cx: &mut Context<'_>,
    frontend: &mut dyn Frontend,
    step: StepId,
    target: &Target,
    inputs: PrerequisiteSummary,
) -> Option<Reason> {
    // A front end has compared the times by its own rules, in which a source that was just made can be older.
    let inputs = match cx.policy.checks {
        Owner::Engine => inputs,
        Owner::Frontend => PrerequisiteSummary { newest: Time(i64::MIN), ..inputs },
    };
    if cx.state.is_none() {
        // To expand a makefile's action takes time, and may have side effects.
        let action = target.file.stat.is_none().then(|| frontend.signature(cx, step).text);
        return check::check_times(&cx.graph, step, (target, inputs), &action.unwrap_or_default());
    }
    take_in_dependency_files(cx, frontend, step, (target, inputs));
    match check_records(cx, frontend, step, target, inputs) {
        Some(Reason::ObservedChange(_)) if forget_ignored_inputs(cx, frontend, step) => {
            check_records(cx, frontend, step, target, inputs)
        }
        reason => reason,
    }
}

/// Brings a rule's record up to date if only a dependency file makes the two differ.
fn take_in_dependency_files(
    cx: &mut Context<'_>,
    frontend: &mut dyn Frontend,
    step: StepId,
    (target, inputs): (&Target, PrerequisiteSummary),
) {
    let Some(change) = dependency_files::find_change(&mut cx.workspace(), step, inputs) else {
        return;
    };
    let former = change.is_by_action.then(|| frontend.former_signatures(cx, step, &change.added));
    let signature = frontend.signature(cx, step);
    let (workspace, signatures) =
        (&mut cx.workspace(), (&signature, &former.unwrap_or_default()[..]));
    dependency_files::accept_change(workspace, step, (target, inputs), &change, signatures);
}

/// Drops the observed inputs that the front end has come to ignore. Returns whether there were any.
fn forget_ignored_inputs(cx: &mut Context<'_>, frontend: &mut dyn Frontend, step: StepId) -> bool {
    let Some(mut tracker) = cx.tracker.take_if(|_| cx.trace_use != TraceUse::Cache) else {
        return false;
    };
    let name = cx.graph.name(step).to_vec();
    let is_any = forget_inputs(&mut tracker, &name, |path| frontend.ignores_access(cx, step, path));
    cx.tracker = Some(tracker);
    is_any
}

fn check_records(
    cx: &mut Context<'_>,
    frontend: &mut dyn Frontend,
    step: StepId,
    target: &Target,
    inputs: PrerequisiteSummary,
) -> Option<Reason> {
    let is_cached = cx.trace_use == TraceUse::Cache && cx.tracker.is_some();
    let exports = if is_cached { frontend.environment_changes(cx, step) } else { Exports::new() };
    let may_be_source = cx.policy.keeps_edited_targets && cx.graph.inputs(step).next().is_none();
    let signature = &frontend.signature(cx, step);
    let (workspace, tracker) = &mut cx.workspace_and_tracker();
    let recorded = check::check_record(workspace, step, (target, inputs), signature);
    let is_untraced = is_cached
        && recorded.is_err()
        && tracker.as_mut().is_some_and(|it| needs_trace(it, workspace, step));
    match (recorded, tracker) {
        (Err(NoRecord), _) if is_untraced => Some(Reason::Untraced),
        (Err(NoRecord), _) => check::check_unrecorded(workspace, step, (target, inputs), signature),
        (Ok(Some(Reason::TargetChanged)), _) if may_be_source => {
            check::take_as_source(workspace, step, (target, inputs));
            None
        }
        (Ok(reason), None) => reason,
        (Ok(reason), Some(tracker)) => recheck_with_deps_log(
            tracker,
            workspace,
            CheckedRule { step, reason, signature, inputs, target, exports },
        ),
    }
}
