//! What the end of an action means for its step, its target and the records.

use super::freshness::{JUST_MADE, Stale};
use super::jobs::Running;
use super::launch::Launch;
use super::{Build, Fault, Found, Language, Progress, Sighting, StepId, Target, Traits, tracing};
use crate::host::{FileKind, Status};
use crate::report::{ActionId, Event, Problem, Severity};
use crate::state::{self, Making, OldTarget};
use crate::text::xtrace;
use crate::watch::tracer;

pub(super) fn conclude(build: &mut Build<'_>, running: Running, status: Status) -> Progress {
    let Running { stale, making, old_target, attempt, .. } = running;
    let step = stale.step;
    note_end(build, step);
    let ignored = status != Status::SUCCESS && build.options.ignore_failures;
    build.listener.report(Event::Ended { action: ActionId(step.0), status, ignored });
    let is_file = !build.graph[step].traits.has(Traits::VIRTUAL);
    // A front end may leave what a failed action has written.
    let is_left = !is_file || (status != Status::SUCCESS && build.is_for_frontend);
    if let Some(old_target) = old_target.as_ref().filter(|_| is_left) {
        let target = Target::at(build.host, build.graph.name(step));
        old_target.log_output(build, step, target.as_ref());
    }
    if status == Status::SUCCESS {
        let progress =
            if is_file { succeed(build, &stale, making, old_target) } else { Progress::Done };
        // In a makefile, a target that stays missing is one to run every time.
        let is_phony = build.is_for_frontend && build.graph[step].found == Found::Nowhere;
        if let Some(attempt) = attempt.filter(|_| progress == Progress::Done && !is_phony) {
            attempt.conclude(build, false);
        }
        return progress;
    }
    if is_file {
        // A dangling link that was there before is no work of this action.
        remove_target(build, step, |now| {
            now.file.stat.is_some() || Some(now) != stale.target.as_ref()
        });
        tracing::forget_files(build);
        assume_changed(build, step);
    }
    if ignored {
        return Progress::Done;
    }
    if !build.is_for_frontend {
        build.exit_code = build.exit_code.max(status.code());
    }
    Progress::Failed
}

/// Reports an action whose files have come from a cache or a worker as if it had run here, and takes
/// them in.
pub(super) fn replay(
    build: &mut Build<'_>,
    language: &mut dyn Language,
    mut launch: Launch,
) -> Progress {
    let (id, is_captured) = (launch.id(), launch.is_captured);
    launch.announce(build, true);
    let Launch { ref stale, making, old_target, mut attempt, .. } = launch;
    let mut printed =
        attempt.as_mut().map(|it| core::mem::take(&mut it.printed)).unwrap_or_default();
    // It may have been stored under a status line.
    if !build.options.quiet {
        printed.output = xtrace::unmark(&printed.output);
    }
    match is_captured {
        _ if printed.output.is_empty() && printed.errors.is_empty() => {}
        true => build.listener.report(Event::Output(id, [printed.errors, printed.output].concat())),
        false => tracer(build.host).print(printed),
    }
    build.consult(language, |it, site| it.proceed(site, stale.step, Status::SUCCESS));
    note_end(build, stale.step);
    build.listener.report(Event::Ended { action: id, status: Status::SUCCESS, ignored: false });
    let progress = succeed(build, stale, making, old_target);
    if let Some(attempt) = attempt.filter(|_| progress == Progress::Done) {
        attempt.conclude(build, true);
    }
    progress
}

fn note_end(build: &mut Build<'_>, step: StepId) {
    build.ended.push(step);
    build.agenda.forget_files(build.host);
    state::catch_up(build, step);
}

fn succeed(
    build: &mut Build<'_>,
    stale: &Stale,
    making: Option<Making>,
    old_target: Option<OldTarget>,
) -> Progress {
    match accept_target(build, stale, making, old_target).map_err(|fault| build.fail(fault)) {
        Ok(()) => Progress::Done,
        Err(()) => Progress::Failed,
    }
}

/// Outdates everything above a step whose target is in no known state.
pub(super) fn assume_changed(build: &mut Build<'_>, step: StepId) {
    build.graph[step].time = JUST_MADE;
    build.graph[step].version = state::unknown_version(build, step);
}

/// Takes in what a successful action left.
fn accept_target(
    build: &mut Build<'_>,
    stale: &Stale,
    making: Option<Making>,
    old_target: Option<OldTarget>,
) -> Result<(), Fault> {
    let step = stale.step;
    let name = build.graph.name(step);
    let here = build.host.metadata(name);
    let Sighting { found, file } = build.views.find_target(build.host, name, here);
    let target = Target::of(build.host, name, file);
    build.graph[step].found = found;
    if target.is_none() && !build.graph[step].traits.has(Traits::OPTIONAL) {
        let place = build.graph[step].place;
        let problem = Problem::NotGenerated(build.graph.name(step).into());
        if !build.options.ignore_failures {
            return Err(Fault { place, problem });
        }
        let warning = build.diagnose(Severity::Warning, place, &problem);
        build.announce(warning);
    }
    if target.is_some() && target != stale.target {
        build.graph[step].time = JUST_MADE;
    }
    if let Some(making) = making {
        state::record(build, making, stale.target.as_ref(), target.as_ref());
        old_target.iter().for_each(|old| old.log_output(build, step, target.as_ref()));
        state::commit_when_due(build)?;
    }
    Ok(())
}

/// A front end has its own rules for that.
pub(super) fn remove_target(
    build: &mut Build<'_>,
    step: StepId,
    is_suspect: impl Fn(&Target) -> bool,
) {
    let name = build.graph.name(step);
    if !build.is_for_frontend
        && let Some(now) = Target::at(build.host, name)
        && now.file.stat.is_none_or(|stat| stat.kind == FileKind::File)
        && is_suspect(&now)
        && let Err(error) = build.host.remove(name)
    {
        let problem = Problem::about(name, Problem::about(b"cannot remove", error));
        build.tell(Severity::Warning, &problem);
    }
}
