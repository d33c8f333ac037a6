//! What the end of an action means for its step, its target and the records.

use super::traced::CacheAndAudit;
use super::{Action, Phase};
use crate::accesses::tracer;
use crate::dirty::{JUST_MADE, record};
use crate::frontend::{Context, Frontend, Last, Owner};
use crate::graph::{Flags, Found, FoundFile, StepId, Target};
use crate::host::{FileKind, Status};
use crate::report::{Event, Fault, Problem, Severity};
use crate::text::xtrace;

/// Takes in the result of an action that ran here.
pub(super) fn conclude(
    cx: &mut Context<'_>,
    tracing: &mut CacheAndAudit,
    action: &mut Action,
    status: Status,
) -> Phase {
    let (step, has_failed) = (action.dirty.step, status != Status::SUCCESS);
    action.undo_backdating(cx);
    note_end(cx, step);
    let ignored = has_failed && cx.options.ignore_failures;
    cx.listener.report(Event::Ended { action: action.id(), status, ignored });
    let is_file = !cx.graph[step].is_virtual();
    // A front end may leave what a failed action has written.
    let is_left = !is_file || (has_failed && cx.policy.failures == Owner::Frontend);
    if let Some(old_target) = action.old_target.as_ref().filter(|_| is_left) {
        let target = Target::at(cx.host, cx.graph.name(step));
        old_target.log_output(&mut cx.workspace(), step, target.as_ref());
    }
    if !has_failed {
        let phase = if is_file { succeed(cx, action) } else { Phase::Done };
        let is_phony = cx.policy.missing_target_is_phony && cx.graph[step].found == Found::Nowhere;
        if let Some(traced) = action.traced.take().filter(|_| phase == Phase::Done && !is_phony) {
            traced.conclude(cx, tracing, false);
        }
        return phase;
    }
    if is_file {
        // A dangling link that was there before is no work of this action.
        remove_target(cx, step, |now| {
            now.file.stat.is_some() || Some(now) != action.dirty.target.as_ref()
        });
        cx.invalidate_traced_stats();
        record::assume_changed(&mut cx.workspace(), step);
    }
    if ignored {
        return Phase::Done;
    }
    if cx.policy.failures == Owner::Engine {
        cx.exit_code = cx.exit_code.max(status.code());
    }
    Phase::Failed
}

/// Reports an action whose files have come from a cache or a worker as if it had run here, and takes
/// them in.
pub(super) fn replay(
    cx: &mut Context<'_>,
    frontend: &mut dyn Frontend,
    tracing: &mut CacheAndAudit,
    action: &mut Action,
) -> Phase {
    let (id, step) = (action.id(), action.dirty.step);
    action.announce(cx, true);
    let printed = action.traced.as_mut().map(|it| core::mem::take(&mut it.printed));
    let mut printed = printed.unwrap_or_default();
    // The output may have been stored under a status line.
    if !cx.options.quiet {
        printed.output = xtrace::unmark(&printed.output);
    }
    match action.is_captured {
        _ if printed.output.is_empty() && printed.errors.is_empty() => {}
        true => cx.listener.report(Event::Output(id, [printed.errors, printed.output].concat())),
        false => tracer(cx.host).print(printed),
    }
    action.traced.iter().for_each(|traced| traced.report_restored_uses(cx, frontend));
    // A script is the whole of its action, so no command follows.
    frontend.next_command(cx, step, Last::Ended(Status::SUCCESS));
    note_end(cx, step);
    cx.listener.report(Event::Ended { action: id, status: Status::SUCCESS, ignored: false });
    let phase = succeed(cx, action);
    if let Some(traced) = action.traced.take().filter(|_| phase == Phase::Done) {
        traced.conclude(cx, tracing, true);
    }
    phase
}

fn note_end(cx: &mut Context<'_>, step: StepId) {
    cx.queue.invalidate_stats(cx.host);
    record::note_end(&mut cx.workspace(), step);
}

fn succeed(cx: &mut Context<'_>, action: &mut Action) -> Phase {
    record_built_target(cx, action)
        .map_err(|fault| cx.fail(fault))
        .map_or(Phase::Failed, |()| Phase::Done)
}

/// Takes in what a successful action left.
fn record_built_target(cx: &mut Context<'_>, action: &mut Action) -> Result<(), Fault> {
    let (step, before) = (action.dirty.step, action.dirty.target.as_ref());
    let name = cx.graph.name(step);
    let here = cx.host.metadata(name);
    let FoundFile { found, file } = cx.views.find_target(cx.host, name, here);
    let target = Target::of(cx.host, name, file);
    cx.graph[step].found = found;
    if target.is_none() && !cx.graph[step].flags.contains(Flags::OPTIONAL) {
        let place = cx.graph[step].place;
        let problem = Problem::NotGenerated(cx.graph.name(step).into());
        if !cx.options.ignore_failures {
            return Err(Fault { place, problem });
        }
        let warning = cx.diagnose(Severity::Warning, place, &problem);
        cx.emit(warning);
    }
    if target.is_some() && target.as_ref() != before {
        cx.graph[step].time = JUST_MADE;
    }
    if let Some(mut started) = action.record.take() {
        started.may_keep_version = cx.policy.restats && cx.is_untouched(step);
        let workspace = &mut cx.workspace();
        record::log_result(workspace, started, before, target.as_ref());
        action.old_target.iter().for_each(|old| old.log_output(workspace, step, target.as_ref()));
        record::commit_when_due(workspace)?;
    }
    Ok(())
}

/// Removes a target that an unfinished action may have written, unless that is up to the front end.
pub(super) fn remove_target(
    cx: &mut Context<'_>,
    step: StepId,
    is_suspect: impl Fn(&Target) -> bool,
) {
    let name = cx.graph.name(step);
    if cx.policy.failures == Owner::Engine
        && let Some(now) = Target::at(cx.host, name)
        && now.file.stat.is_none_or(|stat| stat.kind == FileKind::File)
        && is_suspect(&now)
        && let Err(error) = cx.host.remove(name)
    {
        let problem = Problem::about(name, Problem::about(b"cannot remove", error));
        cx.report(Severity::Warning, &problem);
    }
}
