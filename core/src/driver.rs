//! Puts the layers together for one build, and runs a front end on them.
//!
//! A dialect in another crate reads its files, calls [`drive`], adds steps to the [`Engine`]'s context and
//! lets the engine run. One that learns of its steps only as others end runs the engine a little at a time.
//!
//! This is between our own crates, and no part of the stable API.

pub use crate::exec::is_backdated;
pub use crate::plan::Keep;
pub use crate::schedule::Until;

use crate::db::State;
use crate::dirty::TraceUse;
use crate::frontend::analysis::Analysis;
use crate::frontend::{Context, Fault, Frontend, Io, Policy, StepId};
use crate::host::{Host, Signal, Status, Subdirectory};
use crate::plan::Planner;
use crate::report::Problem;
use crate::schedule::Scheduler;
use crate::{OnFailure, Options, tools};
use alloc::{boxed::Box, vec::Vec};

/// What a front end wants of the engine's records, whatever the options say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordsWanted {
    None,
    State,
    /// Access traces too, with no cache. If one `is_required`, a target that has none is out of date.
    Traces {
        is_required: bool,
    },
    /// What the options say, from the time of [`Engine::open_records`].
    Later,
}

pub struct Engine<'a> {
    cx: Context<'a>,
    scheduler: Scheduler,
    /// Takes the steps in place of the scheduler, in an analysis.
    planner: Planner,
}

/// Builds all the steps of the front end that `open` gives.
pub(crate) fn build(
    cx: Context<'_>,
    open: impl FnOnce(&mut Context<'_>) -> Result<Box<dyn Frontend>, Fault>,
) -> Status {
    let mut engine = Engine::new(cx);
    let Engine { cx, scheduler, .. } = &mut engine;
    let frontend = cx.find_views().and_then(|()| open(cx));
    match frontend.and_then(|frontend| Ok(scheduler.executor.open(cx).map(|()| frontend)?)) {
        Ok(mut frontend) => {
            scheduler.run(cx, &mut *frontend, Until::Finished);
            frontend.on_end(cx);
        }
        Err(fault) => cx.fail(fault),
    }
    engine.close()
}

/// Sets the engine up in `directory`, an absolute path, and lends it to `work`. That gives the status,
/// unless the engine itself fails. With a task in `options`, the steps go into a plan for that task.
pub fn drive(
    options: &Options,
    policy: &Policy,
    (directory, tracking): (&[u8], RecordsWanted),
    Io { host, listener }: Io<'_>,
    work: impl FnOnce(&mut Engine<'_>) -> Status,
) -> Status {
    let wants_traces = matches!(tracking, RecordsWanted::Traces { .. });
    let inner = &Options {
        directory: directory.into(),
        keep_state: options.keep_state || tracking == RecordsWanted::State || wants_traces,
        cache: options.cache || wants_traces,
        on_failure: OnFailure::KeepGoing,
        ..options.clone()
    };
    let mut subdirectory;
    let inner_host: &mut dyn Host = if directory == options.directory {
        &mut *host
    } else {
        subdirectory = Subdirectory { host: &mut *host, directory, moves_commands: false };
        &mut subdirectory
    };
    let mut engine = Engine::new(Context::new(inner, policy, inner_host, &mut *listener));
    engine.cx.trace_use = match tracking {
        _ if options.cache => TraceUse::Cache,
        RecordsWanted::Traces { is_required: true } => TraceUse::Required,
        _ => TraceUse::Optional,
    };
    let Some(task) = &options.task else {
        if tracking == RecordsWanted::Later || engine.open_records() {
            match work(&mut engine) {
                Status::Exited(code) => engine.cx.exit_code = engine.cx.exit_code.max(code),
                Status::Signalled(signal) => engine.cx.interrupt = Some(signal),
            }
        }
        return engine.close();
    };
    let Some(precision) = tools::precision_for(task) else {
        return engine
            .cx
            .run_without_steps(|_| Err(Problem::Remark("that tool is for Mamfiles only").into()));
    };
    engine.cx.analysis = Some(Analysis::new(precision));
    let status = work(&mut engine);
    let mut plan = engine.planner.plan;
    if status != Status::SUCCESS {
        return status;
    }
    plan.move_to(directory, &options.directory);
    Context::new(options, policy, host, listener)
        .run_without_steps(|cx| Ok(tools::use_plan(task, plan, cx)?))
}

impl<'a> Engine<'a> {
    fn new(cx: Context<'a>) -> Self {
        Self { cx, scheduler: Scheduler::default(), planner: Planner::default() }
    }

    pub fn context(&mut self) -> &mut Context<'a> {
        &mut self.cx
    }

    /// Whether steps only go into a plan, so that none is checked or run.
    pub fn is_analysis(&self) -> bool {
        self.cx.is_analysis()
    }

    /// Waits for the directory lock. If that fails it says why, and the build has failed.
    pub fn open_records(&mut self) -> bool {
        let opened = self.cx.open_state().and_then(|()| self.scheduler.executor.open(&mut self.cx));
        opened.map_err(|problem| self.cx.fail(problem.into())).is_ok()
    }

    /// Whether [`Self::open_records`] would have to wait.
    pub fn is_locked(&mut self) -> bool {
        State::is_locked(self.cx.host)
    }

    /// In an analysis: tells `--clean` to leave a file.
    pub fn keep(&mut self, path: &[u8], why: Keep) {
        self.planner.plan.kept.push((path.into(), why));
    }

    /// In an analysis: adds MAM that the makefile has written itself to a portable Mamfile. With no steps,
    /// it is the whole file.
    pub fn add_own_mam(&mut self, text: &[u8]) {
        self.planner.plan.own_mam.extend_from_slice(text);
    }

    /// In an analysis: names a file, by its absolute path, that would change the steps if it existed.
    pub fn note_sought(&mut self, path: &[u8]) {
        self.planner.plan.sought.push(crate::text::path::canonical(path));
    }

    /// Whether a step that is scheduled now could not start at once.
    pub fn is_saturated(&self) -> bool {
        self.scheduler.is_saturated(&self.cx)
    }

    /// Whether any action is under way.
    pub fn has_jobs(&self) -> bool {
        self.scheduler.has_jobs()
    }

    /// Carries out the scheduled steps, or adds them to the plan. The error is a signal that has stopped all
    /// actions. After [`Until::Finished`], the [rest is cancelled](Self::cancel_rest).
    pub fn run(&mut self, frontend: &mut dyn Frontend, until: Until) -> Result<(), Signal> {
        let cx = &mut self.cx;
        if cx.is_analysis() {
            self.planner.add_round(cx, frontend).unwrap_or_else(|fault| cx.fail(fault));
            return Ok(());
        }
        self.scheduler.run(cx, frontend, until);
        if until == Until::Finished {
            self.cancel_rest();
        } else {
            // The front end may change any file before the next run.
            cx.queue.invalidate_stats(cx.host);
        }
        self.cx.interrupt.take().map_or(Ok(()), Err)
    }

    /// While this is on, a signal makes [`Self::run`] return and leaves the actions running. The front end
    /// then either goes on or calls [`Self::stop`].
    pub fn defer_interrupts(&mut self, is_on: bool) {
        self.scheduler.defers_interrupts = is_on;
    }

    /// Ends all actions, as an interrupt does.
    pub fn stop(&mut self, frontend: &mut dyn Frontend, signal: Signal) {
        self.scheduler.stop(&mut self.cx, frontend, signal);
    }

    /// Ends a halt. No job may be under way. The unfinished steps that have an action fail without a word.
    /// Returns the other unfinished ones, which are dormant again.
    pub fn cancel_rest(&mut self) -> Vec<StepId> {
        self.cx.is_halt_requested = false;
        if self.cx.is_analysis() {
            return Vec::new();
        }
        let dormant = self.scheduler.cancel_rest(&mut self.cx);
        self.cx.require_idle();
        dormant
    }

    fn close(mut self) -> Status {
        if let Some(conclusion) = self.scheduler.executor.close(&mut self.cx) {
            tools::fix::report(&mut self.cx, conclusion);
        }
        self.cx.close()
    }
}
