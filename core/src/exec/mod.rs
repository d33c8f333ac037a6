//! Runs the action of a step that is out of date: here, traced, from the cache or on a worker.
//!
//! Each method of [`Executor`] takes an action one stage further, and returns what it then waits for. When
//! to call which is up to the scheduler.

mod action;
mod backdating;
mod ending;
mod missing_edge;
mod traced;

pub(crate) use action::Action;
pub use backdating::is_backdated;

use crate::audit::Conclusion;
use crate::dirty::Dirty;
use crate::dirty::explain::Explainer;
use crate::frontend::{Context, Frontend, Last, Next, Owner};
use crate::graph::StepId;
use crate::host::{Capture, Command, Ended, HostError, JobId, Signal, Status};
use crate::report::{ActionId, Event, Fault, Problem};
use alloc::{boxed::Box, vec::Vec};
use core::ops::ControlFlow;
use hashbrown::HashMap;
use missing_edge::MissingEdgeClues;
use traced::{CacheAndAudit, Lookup};

/// The exit code that a shell gives for a command that it cannot run.
const CANNOT_RUN: u8 = 127;

/// Where an action stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    /// It waits for this request to the server. [`Executor::on_response`] comes next.
    Remote(JobId),
    /// It has to run here. [`Executor::start`] comes next.
    NeedsSlot,
    /// It waits for this job. [`Executor::on_job_end`] comes next.
    Running(JobId),
    Done,
    Failed,
}

#[derive(Default)]
pub(crate) struct Executor {
    tracing: CacheAndAudit,
    explainer: Explainer,
    /// The jobs with captured output, which a background process may add to after their end.
    captured: HashMap<JobId, StepId>,
    failures: usize,
}

impl Executor {
    /// Sets up the cache and the audit, if the options ask for them. The state must be open by now.
    pub fn open(&mut self, cx: &mut Context<'_>) -> Result<(), Problem> {
        self.tracing = CacheAndAudit::open(cx)?;
        Ok(())
    }

    /// Writes the deps log and the cache's counts, and returns the audit's findings.
    pub fn close(self, cx: &mut Context<'_>) -> Option<Conclusion> {
        self.tracing.close(cx)
    }

    /// Whether there is a server that is still worth asking.
    pub fn has_server(&self) -> bool {
        self.tracing.has_server()
    }

    /// Finishes the text of an action. `None` if it is only to be printed or accepted, which is then done. `after`
    /// is the last action that had ended when the step was checked.
    pub fn prepare(
        &mut self,
        cx: &mut Context<'_>,
        frontend: &mut dyn Frontend,
        dirty: Dirty,
        after: Option<StepId>,
    ) -> Result<Option<Box<Action>>, Fault> {
        action::prepare(cx, frontend, (&self.tracing, &mut self.explainer), dirty, after)
    }

    /// Tries to get the result from the local cache, and then from the server.
    pub fn look_up(
        &mut self,
        cx: &mut Context<'_>,
        frontend: &mut dyn Frontend,
        action: &mut Action,
    ) -> Phase {
        let Action { traced: Some(traced), report: Some(report), .. } = action else {
            return Phase::NeedsSlot;
        };
        let lookup = traced.look_up(cx, &mut self.tracing, &mut report.reason);
        self.follow(cx, frontend, action, lookup)
    }

    /// Goes on after the request `job` has been answered.
    pub fn on_response(
        &mut self,
        cx: &mut Context<'_>,
        frontend: &mut dyn Frontend,
        action: &mut Action,
        job: JobId,
    ) -> Phase {
        let lookup = action.traced.as_mut().map(|it| it.on_response(cx, &mut self.tracing, job));
        self.follow(cx, frontend, action, lookup.unwrap_or(Lookup::Miss))
    }

    /// Turns to the server again, since the action's [`wait_reason`](Action::wait_reason) may be gone.
    pub fn retry(
        &mut self,
        cx: &mut Context<'_>,
        frontend: &mut dyn Frontend,
        action: &mut Action,
    ) -> Phase {
        let lookup = action.traced.as_mut().map(|it| it.retry(cx, &mut self.tracing));
        self.follow(cx, frontend, action, lookup.unwrap_or(Lookup::Miss))
    }

    /// Starts the action here. The caller has a job slot for it.
    pub fn start(
        &mut self,
        cx: &mut Context<'_>,
        frontend: &mut dyn Frontend,
        action: &mut Action,
    ) -> Phase {
        let step = action.dirty.step;
        action.announce(cx, false);
        let old_target = action.old_target.as_ref();
        action.backdated = old_target.and_then(|old| backdating::backdate(cx, &action.dirty, old));
        (action.clues, action.started) = (MissingEdgeClues::new(cx), cx.host.now());
        let &Some((ref script, capture)) = &action.script else {
            let last = Last::Nothing { is_captured: action.is_captured };
            return match self.start_next_command(cx, frontend, step, last) {
                ControlFlow::Continue(job) => Phase::Running(job),
                ControlFlow::Break(status) => {
                    ending::conclude(cx, &mut self.tracing, action, status)
                }
            };
        };
        let started = match &action.traced {
            Some(traced) => traced.start(cx, &mut self.tracing),
            None => {
                cx.host.start(&Command { shell: cx.options.shell(), script, input: None, capture })
            }
        };
        match started {
            Ok(job) => Phase::Running(self.note_job(job, step, capture)),
            Err(error) => {
                action.undo_backdating(cx);
                report_failure_to_start(cx, action.id(), error);
                Phase::Failed
            }
        }
    }

    /// Takes captured output. `action` is `None` if the job has ended, and left a process that writes.
    pub fn on_output(
        &mut self,
        cx: &mut Context<'_>,
        frontend: &mut dyn Frontend,
        action: Option<&mut Action>,
        job: JobId,
        output: Vec<u8>,
    ) {
        let traced = action.and_then(|action| {
            action.clues.iter_mut().for_each(|clues| clues.add_output(&output));
            action.traced.as_mut()
        });
        if traced.is_none_or(|traced| traced.on_output(&output))
            && let Some(&step) = self.captured.get(&job).filter(|_| !output.is_empty())
        {
            let is_for_status_line = cx.options.quiet && !cx.graph[step].is_virtual();
            match cx.policy.output {
                Owner::Frontend if !is_for_status_line => frontend.on_output(cx, step, output),
                _ => cx.listener.report(Event::Output(ActionId(step.0), output)),
            }
        }
    }

    /// Goes on after a job of the action has ended: with its next command, or to the action's end.
    pub fn on_job_end(
        &mut self,
        cx: &mut Context<'_>,
        frontend: &mut dyn Frontend,
        action: &mut Action,
        (job, Ended { status, output }): (JobId, Ended),
    ) -> Phase {
        let (step, has_failed) = (action.dirty.step, status != Status::SUCCESS);
        if let Some(clues) = action.clues.as_mut().filter(|_| has_failed) {
            clues.add_output(&output);
        }
        if action.traced.as_mut().is_none_or(|traced| traced.on_output(&output)) || has_failed {
            self.on_output(cx, frontend, None, job, output);
        }
        match &mut action.traced {
            None => {
                cx.invalidate_traced_stats();
                self.tracing.note_untraced_job(job, step);
            }
            Some(traced) => {
                if let Some(second_run) = traced.end(cx, frontend, &mut self.tracing, job, status) {
                    return Phase::Running(self.note_job(second_run, step, Capture::Both));
                }
            }
        }
        // A failure that a front end overlooks is no result to keep.
        action.traced.take_if(|_| has_failed);
        match self.start_next_command(cx, frontend, step, Last::Ended(status)) {
            ControlFlow::Continue(job) => Phase::Running(job),
            ControlFlow::Break(status) => self.end_with_hints(cx, frontend, action, status),
        }
    }

    /// Cleans up after an action that a signal has stopped, or kept from starting. `last_output` is from its job.
    pub fn on_stopped(
        &mut self,
        cx: &mut Context<'_>,
        frontend: &mut dyn Frontend,
        action: &mut Action,
        signal: Signal,
        last_output: Option<(JobId, Vec<u8>)>,
    ) {
        let step = action.dirty.step;
        if let Some((job, output)) = last_output {
            action.undo_backdating(cx);
            self.tracing.note_untraced_job(job, step);
            if !cx.graph[step].is_virtual() {
                ending::remove_target(cx, step, |now| Some(now) != action.dirty.target.as_ref());
            }
            self.on_output(cx, frontend, None, job, output);
        }
        if action.is_announced() {
            frontend.on_stopped(cx, step);
            cx.listener.report(Event::Stopped(action.id(), signal));
        }
    }

    fn follow(
        &mut self,
        cx: &mut Context<'_>,
        frontend: &mut dyn Frontend,
        action: &mut Action,
        lookup: Lookup,
    ) -> Phase {
        match lookup {
            Lookup::Restored => ending::replay(cx, frontend, &mut self.tracing, action),
            Lookup::Pending { request, is_execution } => {
                if is_execution {
                    action.announce(cx, false);
                }
                Phase::Remote(request)
            }
            Lookup::Miss => Phase::NeedsSlot,
        }
    }

    /// Starts the front end's next command, or else gives the status with which the action ends.
    fn start_next_command(
        &mut self,
        cx: &mut Context<'_>,
        frontend: &mut dyn Frontend,
        step: StepId,
        mut last: Last,
    ) -> ControlFlow<Status, JobId> {
        loop {
            let launch = match frontend.next_command(cx, step, last) {
                Next::Run(launch) => launch,
                Next::End(status) => return ControlFlow::Break(status),
            };
            let capture = launch.capture;
            let system =
                cx.host.system().ok_or_else(|| HostError::Other("this host cannot do that".into()));
            match system.and_then(|system| system.start_program(launch)) {
                Ok(job) => return ControlFlow::Continue(self.note_job(job, step, capture)),
                Err(error) => last = Last::NotStarted(error),
            }
        }
    }

    fn note_job(&mut self, job: JobId, step: StepId, capture: Capture) -> JobId {
        self.captured.extend((capture != Capture::Nothing).then_some((job, step)));
        job
    }

    fn end_with_hints(
        &mut self,
        cx: &mut Context<'_>,
        frontend: &mut dyn Frontend,
        action: &mut Action,
        status: Status,
    ) -> Phase {
        let has_failed = status != Status::SUCCESS;
        let clues = action.clues.as_ref().filter(|_| has_failed);
        let hints = clues.map(|it| it.hints(cx, frontend, action.dirty.step, self.failures));
        self.failures += usize::from(has_failed);
        let phase = ending::conclude(cx, &mut self.tracing, action, status);
        hints.into_iter().flatten().for_each(|hint| cx.emit(hint));
        phase
    }
}

fn report_failure_to_start(cx: &mut Context<'_>, action: ActionId, error: HostError) {
    if let HostError::Interrupted(signal) = error {
        cx.listener.report(Event::Stopped(action, signal));
        return cx.fail(Problem::from(error).into());
    }
    cx.fail(Problem::NoShell(cx.options.shell().into(), error).into());
    cx.listener.report(Event::Ended { action, status: Status::Exited(CANNOT_RUN), ignored: false });
    cx.exit_code = cx.exit_code.max(CANNOT_RUN);
}
