//! [`Driver`] on the engine of `mamake_core`.

use super::{Driver, Exports, Job, JobResult, NewStep, Script, StepId};
use crate::atoms::AtomId;
use crate::frames::FrameId;
use alloc::string::ToString;
use alloc::vec::Vec;
use bstr::ByteVec;
use core::cell::{Cell, RefCell};
use hashbrown::{HashMap, HashSet};
use mamake_core::driver::{Engine, Keep, RecordsWanted, Until, drive};
use mamake_core::frontend::template::References;
use mamake_core::frontend::{
    self, Advice, Check, Context, DependencySyntax, Edge, Fault, Frontend, Io, Last, Limit, Next,
    Policy, PoolId, Resume, SeenPrerequisites, Signature, SourceFrameId, xtrace,
};
use mamake_core::host::system::Launch;
use mamake_core::host::{Capture, Host, Signal, Stat, Status};
use mamake_core::{Diagnostic, Event, Listener, Options, Severity};
use mamake_dialect::text::{Bytes, Name};

pub const FAILURE: Status = Status::Exited(1);

const POLICY: Policy = Policy {
    // nmake itself finds a target with `.FORCE` out of date, and makes it a virtual step.
    has_force_targets: false,
    first_in_path: Some(b""),
    advice: Advice {
        syntax: DependencySyntax::Line(" : "),
        roots: &[("INSTALLROOT", "$(INSTALLROOT)/"), ("PACKAGEROOT", "$(PACKAGEROOT)/")],
        wait: Some("-"),
        subdirectories: Some(":MAKE:"),
        ..Policy::MAKEFILE.advice
    },
    ..Policy::MAKEFILE
};

/// Sets the engine up, and runs `work` with it.
pub fn with_engine(
    options: &Options,
    host: &mut dyn Host,
    listener: &mut dyn Listener,
    work: impl FnOnce(&dyn Driver) -> Status,
) -> Status {
    drive(
        options,
        &POLICY,
        (&options.directory, RecordsWanted::Later),
        Io { host, listener },
        |engine| {
            work(&EngineDriver {
                is_analysis: engine.is_analysis(),
                engine: RefCell::new(engine),
                actions: RefCell::new(Actions {
                    marks_xtrace: options.quiet,
                    ..Default::default()
                }),
                makefiles: RefCell::default(),
                pools: RefCell::default(),
                uncollected_jobs: Cell::new(0),
            })
        },
    )
}

struct EngineDriver<'e, 'a> {
    engine: RefCell<&'e mut Engine<'a>>,
    actions: RefCell<Actions>,
    makefiles: RefCell<HashMap<Name, SourceFrameId>>,
    /// The engine's pool for each semaphore.
    pools: RefCell<HashMap<AtomId, PoolId>>,
    uncollected_jobs: Cell<usize>,
    is_analysis: bool,
}

impl Driver for EngineDriver<'_, '_> {
    fn with_host(&self, work: &mut dyn FnMut(&mut dyn Host)) {
        work(self.engine.borrow_mut().context().io().host);
    }

    fn report(&self, event: Event) {
        self.engine.borrow_mut().context().io().listener.report(event);
    }

    fn is_analysis(&self) -> bool {
        self.is_analysis
    }

    fn open_records(&self) -> bool {
        self.engine.borrow_mut().open_records()
    }

    fn is_locked(&self) -> bool {
        self.engine.borrow_mut().is_locked()
    }

    fn has_writable_records(&self) -> bool {
        self.engine.borrow_mut().context().has_writable_records()
    }

    fn add_step(&self, step: &NewStep<'_>, prerequisites: &[StepId]) -> Result<StepId, Limit> {
        let &NewStep {
            name,
            other_outputs,
            semaphores,
            place,
            kind,
            has_action,
            has_run_before,
            awaited,
        } = step;
        let (mut engine, mut makefiles) = (self.engine.borrow_mut(), self.makefiles.borrow_mut());
        let cx = engine.context();
        let (file, line) = place.map_or((Name::default(), 0), |it| (it.source.clone(), it.line));
        let place =
            (*makefiles.entry(file).or_insert_with_key(|file| cx.add_build_file(file)), line);
        let pool_for = |&(semaphore, depth)| {
            let pool = *self.pools.borrow_mut().entry(semaphore).or_insert_with(|| cx.add_pool());
            cx.set_pool_depth(pool, depth);
            pool
        };
        let pools: Vec<PoolId> = semaphores.iter().map(pool_for).collect();
        let is_required = !has_action && prerequisites.is_empty();
        let awaited = awaited.iter().copied().map(Edge::OrderOnly);
        let edges: Vec<Edge> =
            prerequisites.iter().copied().map(Edge::Input).chain(awaited).collect();
        let step = frontend::NewStep {
            name,
            other_outputs,
            place,
            kind,
            has_action,
            has_run_before,
            is_required,
            pools: &pools,
        };
        let id = step.add(cx, &edges)?;
        cx.schedule(id);
        Ok(id)
    }

    fn set_script(&self, step: StepId, script: Script) {
        self.actions.borrow_mut().by_step.insert(step, StepAction::new(script));
    }

    fn keep_references(&self, step: StepId, references: References) {
        self.engine.borrow_mut().context().keep_references(step, references);
    }

    fn add_own_mam(&self, text: &[u8]) {
        self.engine.borrow_mut().add_own_mam(text);
    }

    fn submit(&self, step: StepId, job: Job, job_limit: usize) {
        let Job { frame, script, launch, is_up_to_date, stops_on_failure } = job;
        let action = StepAction {
            frame: Some(frame),
            launch: Some(launch),
            is_up_to_date,
            stops_on_failure,
            ..StepAction::new(script)
        };
        self.engine.borrow_mut().context().set_pool_depth(PoolId::JOBS, job_limit);
        self.actions.borrow_mut().by_step.insert(step, action);
        self.uncollected_jobs.set(self.uncollected_jobs.get() + 1);
    }

    fn uncollected_jobs(&self) -> usize {
        self.uncollected_jobs.get()
    }

    fn is_saturated(&self) -> bool {
        self.engine.borrow().is_saturated()
    }

    fn advance(&self, waits: bool, is_watched: bool) -> Result<Vec<StepId>, Signal> {
        let until = match waits && self.actions.borrow().ended.is_empty() {
            true if is_watched => Until::Wakeup,
            true => Until::Progress,
            false => Until::WouldBlock,
        };
        let outcome = {
            let mut engine = self.engine.borrow_mut();
            engine.defer_interrupts(true);
            engine.run(&mut *self.actions.borrow_mut(), until)
        };
        outcome.inspect_err(|&signal| {
            if !is_watched {
                self.stop(signal)
            }
        })?;
        let ended = core::mem::take(&mut self.actions.borrow_mut().ended);
        // After a halt, the jobs that are left never start.
        if waits && ended.is_empty() && !self.engine.borrow().has_jobs() {
            self.uncollected_jobs.set(0);
        }
        Ok(ended)
    }

    fn stop(&self, signal: Signal) {
        let (mut engine, actions) = (self.engine.borrow_mut(), &mut *self.actions.borrow_mut());
        engine.stop(actions, signal);
        engine.context().halt();
        actions.ended.clear();
        self.uncollected_jobs.set(0);
    }

    fn collect(&self, step: StepId) -> Option<JobResult> {
        let action = self.actions.borrow_mut().by_step.remove(&step)?;
        let frame = action.frame?;
        self.uncollected_jobs.set(self.uncollected_jobs.get().saturating_sub(1));
        let mut engine = self.engine.borrow_mut();
        let status = match engine.context().has_step_succeeded(step) {
            true => Status::SUCCESS,
            false => action.status.filter(|&it| it != Status::SUCCESS).unwrap_or(FAILURE),
        };
        let is_only_backdated = engine.context().is_untouched(step);
        let has_halted = action.stops_on_failure && status != Status::SUCCESS;
        Some(JobResult { frame, status, output: action.output, has_halted, is_only_backdated })
    }

    fn halt(&self) {
        self.engine.borrow_mut().context().halt();
    }

    fn cancel_rest(&self) {
        let mut engine = self.engine.borrow_mut();
        // The actions of `.DONE` or `.ERROR` may depend on the sources and groups that are left.
        engine.cancel_rest().into_iter().for_each(|step| engine.context().schedule(step));
    }

    fn finish_export(&self, makefiles: &HashSet<Bytes>) {
        let mut engine = self.engine.borrow_mut();
        makefiles.iter().for_each(|path| engine.keep(path, Keep::Makefile));
        // An analysis starts no job, so no signal can stop it.
        let _ = engine.run(&mut *self.actions.borrow_mut(), Until::Finished);
    }
}

/// A [`Job`] and what has become of it, or just a script for an export.
struct StepAction {
    script: Script,
    frame: Option<FrameId>,
    launch: Option<Launch>,
    /// The program of `launch`, once that has been handed to the engine.
    shell: Bytes,
    is_up_to_date: bool,
    stops_on_failure: bool,
    status: Option<Status>,
    output: Bytes,
}

impl StepAction {
    fn new(script: Script) -> Self {
        Self {
            script,
            frame: None,
            launch: None,
            shell: Bytes::new(),
            is_up_to_date: false,
            stops_on_failure: false,
            status: None,
            output: Bytes::new(),
        }
    }
}

/// Answers the engine's questions about the steps.
#[derive(Default)]
struct Actions {
    by_step: HashMap<StepId, StepAction>,
    /// The steps that have finished in the present run of the engine.
    ended: Vec<StepId>,
    /// Whether a status line has to tell the xtrace from other output.
    marks_xtrace: bool,
}

impl Frontend for Actions {
    fn poll(&mut self, _: &mut Context<'_>) -> Result<Resume, Fault> {
        Ok(Resume::AfterThisRun)
    }

    fn check(&mut self, _: &mut Context<'_>, step: StepId, _: Option<Option<Stat>>) -> Check {
        let is_dirty = self.by_step.get(&step).is_some_and(|action| !action.is_up_to_date);
        if is_dirty { Check::Dirty } else { Check::Clean }
    }

    fn signature(&mut self, _: &mut Context<'_>, step: StepId) -> Signature<'_> {
        let text = self.by_step.get(&step).map_or(&[][..], |action| &action.script.text.body);
        Signature { text: text.into(), uses_changed_prerequisites: false }
    }

    fn environment_changes(&mut self, _: &mut Context<'_>, step: StepId) -> Exports {
        self.by_step.get(&step).map(|action| action.script.exports.clone()).unwrap_or_default()
    }

    fn script(
        &mut self,
        cx: &mut Context<'_>,
        step: StepId,
        _: &SeenPrerequisites,
    ) -> Result<Option<frontend::Script>, Fault> {
        let parts = self.by_step.get(&step).map(|action| action.script.text.clone());
        Ok(parts.map(|parts| frontend::Script::of_target(cx, step, parts)))
    }

    fn next_command(&mut self, cx: &mut Context<'_>, step: StepId, last: Last) -> Next {
        let Some(action) = self.by_step.get_mut(&step) else { return Next::End(FAILURE) };
        let status = match (last, action.launch.take()) {
            (Last::Nothing { is_captured }, Some(mut launch)) => {
                if is_captured && launch.capture == Capture::Nothing {
                    launch.capture = Capture::Both;
                    let script = launch.script.as_mut().or(launch.arguments.last_mut());
                    if let Some(script) = script.filter(|_| self.marks_xtrace) {
                        script.insert_str(0, xtrace::SET_MARK);
                    }
                }
                action.shell.clone_from(&launch.program);
                return Next::Run(launch);
            }
            (Last::Nothing { .. }, None) => FAILURE,
            (Last::Ended(status), _) => status,
            (Last::NotStarted(error), _) => {
                let message = cat!["cannot run ", action.shell, ": ", error.to_string()];
                let rendered = cat!["make: ", message, b'\n'];
                let error = Diagnostic::of_dialect(Severity::Error, &message, None, rendered);
                cx.io().listener.report(Event::Diagnostic(error));
                Status::Exited(127)
            }
        };
        action.status = Some(status);
        if status != Status::SUCCESS && action.stops_on_failure {
            cx.halt();
        }
        Next::End(status)
    }

    fn on_output(&mut self, _: &mut Context<'_>, step: StepId, output: Bytes) {
        if let Some(action) = self.by_step.get_mut(&step) {
            action.output.extend(output);
        }
    }

    fn on_finished(&mut self, _: &mut Context<'_>, step: StepId) {
        self.ended.push(step);
    }
}
