//! [`Driver`] on the engine of `mamake_core`.

use super::{Driver, EndedStep, Exports, Job, JobResult, NewStep, Script, StepId, WholeScript};
use crate::frames::FrameId;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use bstr::ByteVec;
use core::cell::{Cell, RefCell};
use hashbrown::{HashMap, HashSet};
use mamake_core::frontend::{
    ContextId, Engine, Frontend, Keep, Limit, Move, Ruling, Site, Step, Tracking, drive, xtrace,
};
use mamake_core::host::system::Launch;
use mamake_core::host::{Capture, Host, Signal, Stat, Status};
use mamake_core::{Diagnostic, Event, Listener, Options, Severity};
use mamake_dialect::text::{Bytes, Name};

pub const FAILURE: Status = Status::Exited(1);

/// Sets the engine up, and runs `work` with it.
pub fn with_engine(
    options: &Options,
    host: &mut dyn Host,
    listener: &mut dyn Listener,
    work: impl FnOnce(&dyn Driver) -> Status,
) -> Status {
    drive(options, &options.directory, Tracking::Later, Site { host, listener }, |engine| {
        work(&EngineDriver {
            is_export: engine.is_survey(),
            engine: RefCell::new(engine.reborrow()),
            actions: RefCell::new(Actions { marks_xtrace: options.quiet, ..Default::default() }),
            makefiles: RefCell::default(),
            running: Cell::new(0),
        })
    })
}

struct EngineDriver<'e, 'a> {
    engine: RefCell<Engine<'e, 'a>>,
    actions: RefCell<Actions>,
    makefiles: RefCell<HashMap<Name, ContextId>>,
    running: Cell<usize>,
    is_export: bool,
}

impl Driver for EngineDriver<'_, '_> {
    fn with_host(&self, work: &mut dyn FnMut(&mut dyn Host)) {
        work(self.engine.borrow_mut().site().host);
    }

    fn report(&self, event: Event) {
        self.engine.borrow_mut().site().listener.report(event);
    }

    fn is_export(&self) -> bool {
        self.is_export
    }

    fn open_records(&self) -> bool {
        self.engine.borrow_mut().open_records()
    }

    fn has_writable_records(&self) -> bool {
        self.engine.borrow().has_writable_records()
    }

    fn add_step(&self, step: &NewStep<'_>, prerequisites: &[StepId]) -> Result<StepId, Limit> {
        let &NewStep { name, place, kind, has_action } = step;
        let (mut engine, mut makefiles) = (self.engine.borrow_mut(), self.makefiles.borrow_mut());
        let (file, line) = place.map_or((Name::default(), 0), |it| (it.source.clone(), it.line));
        let place = (*makefiles.entry(file).or_insert_with_key(|file| engine.source(file)), line);
        let is_required = !has_action && prerequisites.is_empty();
        let id = engine.add(&Step { name, place, kind, has_action, is_required }, prerequisites)?;
        engine.schedule(id);
        Ok(id)
    }

    fn set_script(&self, step: StepId, script: Script) {
        self.actions.borrow_mut().by_step.insert(step, StepAction::new(script));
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
        self.engine.borrow_mut().set_job_limit(job_limit);
        self.actions.borrow_mut().by_step.insert(step, action);
        self.running.set(self.running.get() + 1);
    }

    fn running(&self) -> usize {
        self.running.get()
    }

    fn advance(&self, waits: bool) -> Result<Vec<EndedStep>, Signal> {
        let actions = &mut *self.actions.borrow_mut();
        let ended = self.engine.borrow_mut().advance(actions, waits).inspect_err(|_| {
            self.running.set(0);
            actions.is_cancelling = true;
        })?;
        if waits && ended.is_empty() {
            self.running.set(0);
        }
        Ok(ended
            .into_iter()
            .map(|(step, has_succeeded)| EndedStep { step, has_succeeded })
            .collect())
    }

    fn collect(&self, EndedStep { step, has_succeeded }: EndedStep) -> Option<JobResult> {
        let mut actions = self.actions.borrow_mut();
        let action = actions.by_step.remove(&step)?;
        let frame = action.frame?;
        self.running.set(self.running.get().saturating_sub(1));
        let status = match action.status {
            _ if has_succeeded => Some(Status::SUCCESS),
            None if actions.is_cancelling => None,
            status => Some(status.filter(|&it| it != Status::SUCCESS).unwrap_or(FAILURE)),
        };
        let is_only_backdated = self.engine.borrow().is_untouched(step);
        Some(JobResult { frame, status, output: action.output, is_only_backdated })
    }

    fn set_cancelling(&self, is_cancelling: bool) {
        self.actions.borrow_mut().is_cancelling = is_cancelling;
    }

    fn finish_export(&self, makefiles: &HashSet<Bytes>) {
        let mut engine = self.engine.borrow_mut();
        makefiles.iter().for_each(|path| engine.keep(path, Keep::Makefile));
        engine.run(&mut *self.actions.borrow_mut());
    }
}

/// A [`Job`] and what has become of it, or just a script for an export.
struct StepAction {
    script: Script,
    frame: Option<FrameId>,
    launch: Option<Launch>,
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
    is_cancelling: bool,
    /// Whether a status line has to tell the xtrace from other output.
    marks_xtrace: bool,
}

impl Frontend for Actions {
    fn doom(&mut self, _: Site<'_>, _: StepId) {}

    fn judge(&mut self, _: Site<'_>, step: StepId, _: Option<Option<Stat>>) -> Ruling {
        if self.by_step.get(&step).is_some_and(|action| !action.is_up_to_date) {
            Ruling::Stale
        } else {
            Ruling::Fresh
        }
    }

    fn reason(&mut self, _: Site<'_>, _: StepId) -> String {
        "it is out of date".into()
    }

    fn identity(&mut self, _: Site<'_>, step: StepId) -> Bytes {
        self.by_step.get(&step).map_or(Bytes::new(), |action| action.script.text.body.clone())
    }

    fn script(&mut self, _: Site<'_>, step: StepId) -> Option<WholeScript> {
        Some(self.by_step.get(&step).filter(|_| !self.is_cancelling)?.script.text.clone())
    }

    fn exports(&mut self, _: Site<'_>, step: StepId) -> Exports {
        self.by_step.get(&step).map(|action| action.script.exports.clone()).unwrap_or_default()
    }

    fn begin(&mut self, site: Site<'_>, step: StepId, is_captured: bool) -> Move {
        let action = self.by_step.get_mut(&step).filter(|_| !self.is_cancelling);
        let (Some(mut launch), Some(system)) =
            (action.and_then(|action| action.launch.take()), site.host.system())
        else {
            return Move::End(FAILURE);
        };
        if is_captured && launch.capture == Capture::Nothing {
            launch.capture = Capture::Both;
            let script = launch.script.as_mut().or(launch.arguments.last_mut());
            if let Some(script) = script.filter(|_| self.marks_xtrace) {
                script.insert_str(0, xtrace::SET_MARK);
            }
        }
        let shell = launch.program.clone();
        system.start_program(launch).map(Move::Await).unwrap_or_else(|error| {
            let message = cat!["cannot run ", shell, ": ", error.to_string()];
            let rendered = cat!["make: ", message, b'\n'];
            let error = Diagnostic::of_dialect(Severity::Error, &message, None, rendered);
            site.listener.report(Event::Diagnostic(error));
            self.proceed(site, step, Status::Exited(127))
        })
    }

    fn proceed(&mut self, _: Site<'_>, step: StepId, last: Status) -> Move {
        if let Some(action) = self.by_step.get_mut(&step) {
            action.status = Some(last);
            self.is_cancelling |= last != Status::SUCCESS && action.stops_on_failure;
        }
        Move::End(last)
    }

    fn hear(&mut self, _: Site<'_>, step: StepId, output: Bytes) {
        if let Some(action) = self.by_step.get_mut(&step) {
            action.output.extend(output.iter().filter(|&&byte| byte != 0));
        }
    }

    fn abandon(&mut self, _: Site<'_>, _: StepId) {}

    fn ignores(&mut self, _: Site<'_>, _: StepId, _: &[u8]) -> bool {
        false
    }

    fn has_halted(&self) -> bool {
        false
    }
}
