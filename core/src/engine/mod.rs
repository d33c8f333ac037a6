//! The part of a build that knows no language: the graph, what is out of date, and what may start.

mod agenda;
mod backdating;
mod ending;
mod estimate;
mod freshness;
mod graph;
mod jobs;
mod language;
mod launch;
mod missing_edge;
mod order;
mod ready;
mod review;
mod ruling;
mod scheduler;
mod survey;
mod tracing;
mod views;

pub use backdating::is_backdated;
pub(crate) use freshness::{Baseline, Inputs, Reason};
pub use graph::StepId;
pub(crate) use graph::{Graph, Progress, RecipeId, Traits};
pub(crate) use language::{Fault, Identity, Language, Resume, Script};
pub(crate) use scheduler::Round;
pub(crate) use survey::{Quirk, Rigour, Survey, Surveyor};
pub(crate) use views::{Found, Sighting, Target, Views};

use crate::frontend::{Frontend, Site};
use crate::host::{Capture, Command, Ended, Host, HostError, Signal, Status};
use crate::report::{Diagnostic, Event, Listener, Place, Problem, Severity, Sources};
use crate::state::State;
use crate::{OnFailure, Options};
use agenda::{Agenda, Item};
use alloc::{boxed::Box, format, vec::Vec};
use core::fmt::Arguments;
use estimate::Estimate;
use order::Order;
use tracing::Tracing;

/// One build in progress. A [`Language`] adds steps to it; `scheduler.rs` carries them out.
pub(crate) struct Build<'a> {
    pub options: &'a Options,
    pub host: &'a mut dyn Host,
    pub graph: Graph,
    pub sources: Sources,
    pub views: Views,
    pub state: Option<State>,
    pub listener: &'a mut dyn Listener,
    /// Set if the Mamfile is only read.
    pub survey: Option<Survey>,
    pub is_for_frontend: bool,
    /// A makefile may change it.
    pub job_limit: usize,
    /// With traces: whether results go to the cache, and whether a target with no trace is out of date.
    pub has_store: bool,
    pub insists_on_traces: bool,
    /// Whether the language has added all its steps.
    pub is_all_read: bool,
    tracing: Option<Box<Tracing>>,
    /// Kept only for traces.
    order: Option<Order>,
    agenda: Agenda,
    pub estimate: Estimate,
    /// Steps that have left the agenda and not finished.
    unfinished: usize,
    /// The steps whose actions have ended, in that order.
    ended: Vec<StepId>,
    /// The highest exit code of any failure so far.
    exit_code: u8,
    interrupt: Option<Signal>,
    /// Whether a front end wants no more steps to start.
    is_called_off: bool,
}

impl<'a> Build<'a> {
    pub fn new(
        options: &'a Options,
        host: &'a mut dyn Host,
        listener: &'a mut dyn Listener,
    ) -> Self {
        Self {
            options,
            host,
            graph: Graph::default(),
            sources: Sources::default(),
            views: Views::default(),
            state: None,
            listener,
            survey: None,
            is_for_frontend: false,
            job_limit: options.jobs.get(),
            has_store: options.cache,
            insists_on_traces: options.cache,
            is_all_read: false,
            tracing: None,
            order: options.is_traced().then(Order::default),
            agenda: Agenda::new(),
            estimate: Estimate::new(options.quiet),
            unfinished: 0,
            ended: Vec::new(),
            exit_code: 0,
            interrupt: None,
            is_called_off: false,
        }
    }

    /// Carries out the steps of the language that `open` gives.
    pub fn run(
        mut self,
        open: impl FnOnce(&mut Self) -> Result<Box<dyn Language>, Fault>,
    ) -> Status {
        let language = self.find_views().and_then(|()| open(&mut self));
        match language.and_then(|language| Ok(tracing::open(&mut self).map(|()| language)?)) {
            Ok(mut language) => {
                scheduler::run(&mut self, &mut *language);
                language.finish(&mut self);
            }
            Err(fault) => self.fail(fault),
        }
        self.close()
    }

    pub fn open_tracing(&mut self) -> Result<(), Problem> {
        tracing::open(self)
    }

    /// Carries out the steps that a front end has scheduled, and gets ready for more.
    pub fn run_round(&mut self, language: &mut dyn Language) -> Option<Signal> {
        scheduler::run(self, language);
        self.agenda.forget_files(self.host);
        (self.agenda, self.unfinished, self.is_called_off) = (Agenda::new(), 0, false);
        self.insist_on_idle();
        self.interrupt.take()
    }

    /// Starts what can start, and takes in what has ended. If it `waits`, that is at least one step.
    pub fn advance_round(
        &mut self,
        language: &mut dyn Language,
        round: &mut Round,
        waits: bool,
    ) -> Result<Vec<StepId>, Signal> {
        self.is_called_off = language.frontend().is_some_and(|frontend| frontend.has_halted());
        let finished = scheduler::advance(self, language, round, waits);
        self.agenda.forget_files(self.host);
        self.interrupt.take().map_or(Ok(finished), Err)
    }

    /// Takes a front end's word for how the build went.
    pub fn conclude(&mut self, status: Status) {
        match status {
            Status::Exited(code) => self.exit_code = self.exit_code.max(code),
            Status::Signalled(signal) => self.interrupt = Some(signal),
        }
    }

    pub fn site(&mut self) -> Site<'_> {
        Site { host: self.host, listener: self.listener }
    }

    /// Asks the front end, if `language` is one.
    fn consult<T>(
        &mut self,
        language: &mut dyn Language,
        question: impl FnOnce(&mut dyn Frontend, Site<'_>) -> T,
    ) -> Option<T> {
        let frontend = language.frontend()?;
        let answer = question(frontend, self.site());
        self.is_called_off = frontend.has_halted();
        Some(answer)
    }

    /// Writes the records, and returns the build's status.
    pub fn close(mut self) -> Status {
        tracing::close(&mut self);
        let is_success = self.has_succeeded();
        if let Some(state) = self.state.take()
            && let Err(problem) = state.close(&mut self, is_success)
        {
            self.fail(problem.into());
        }
        self.status()
    }

    /// Does work that needs the views and diagnostics of a build, but no steps.
    pub fn perform(mut self, work: impl FnOnce(&mut Self) -> Result<(), Fault>) -> Status {
        if let Err(fault) = self.find_views().and_then(|()| work(&mut self)) {
            self.fail(fault);
        }
        self.status()
    }

    /// Whether nothing has failed so far.
    pub fn has_succeeded(&self) -> bool {
        self.exit_code == 0 && self.interrupt.is_none()
    }

    fn status(&self) -> Status {
        self.interrupt.map_or(Status::Exited(self.exit_code), Status::Signalled)
    }

    /// Puts a dormant step on the agenda, after its prerequisites.
    pub fn schedule(&mut self, step: StepId) {
        self.graph[step].progress = Progress::Pending;
        self.agenda.push(Item::Step(step));
        if let Some(order) = &mut self.order {
            order.schedule(step);
        }
        if self.graph[step].recipe.is_some() {
            self.estimate.expect(step);
        }
    }

    /// Holds back every step scheduled from now on until the action of `step` has finished.
    pub fn hold_back_for(&mut self, step: StepId) {
        if let Some(order) = &mut self.order {
            order.hold_back_for(step);
        }
        self.take_turns_after(step);
    }

    /// The same, where the language would not mind an overlap and only the job limit forbids it.
    pub fn take_turns_after(&mut self, step: StepId) {
        let state = &mut self.graph[step];
        if state.traits.has(Traits::ACTION)
            && state.progress == Progress::Pending
            && !state.traits.has(Traits::AWAITED)
        {
            state.traits.add(Traits::AWAITED);
            self.agenda.push(Item::Barrier(step));
        }
    }

    /// With traces: whether the action of `first` always ends before that of `second` starts.
    pub fn is_before(&self, first: StepId, second: StepId) -> bool {
        self.order.as_ref().is_some_and(|order| {
            order.is_before(first, second)
                || (self.is_for_frontend && order.is_beneath(&self.graph, first, second))
        })
    }

    /// With traces: whether `first` comes first in a serial build.
    pub fn is_written_before(&self, first: StepId, second: StepId) -> bool {
        self.order.as_ref().is_some_and(|order| order.is_written_before(first, second))
    }

    /// Whether everything that holds back the next step has finished.
    pub fn is_settled(&self) -> bool {
        // A survey runs nothing, so there is nothing to wait for.
        self.survey.is_some() || self.agenda.front().is_none()
    }

    /// Whether every step scheduled so far has finished.
    pub fn is_idle(&self) -> bool {
        self.is_settled() && self.unfinished == 0
    }

    /// Like [`Self::is_idle`], for a language that will not go on until it is so.
    pub fn insist_on_idle(&mut self) -> bool {
        if let Some(order) = &mut self.order {
            order.hold_back_for_all();
        }
        self.is_idle()
    }

    /// Reports a warning when the steps scheduled so far have had their turn.
    pub fn warn(&mut self, place: Place, problem: &Problem) {
        let warning = self.diagnose(Severity::Warning, place, problem);
        self.agenda.push(Item::Report(Box::new(warning)));
    }

    /// Reports something at once that has no place in a file and fails nothing.
    pub fn tell(&mut self, severity: Severity, problem: &Problem) {
        let diagnostic = self.diagnose(severity, Place::default(), problem);
        self.announce(diagnostic);
    }

    pub fn debug(&mut self, level: u8, message: Arguments<'_>) {
        if self.options.debug_level >= level {
            self.listener.report(Event::Debug(format!("debug-{level}: {message}")));
        }
    }

    pub fn shell(&self) -> &'a [u8] {
        self.options.variable(b"SHELL").filter(|shell| !shell.is_empty()).unwrap_or(b"sh")
    }

    /// Runs a script that is no action, to its end.
    pub fn run_script(
        &mut self,
        script: &[u8],
        input: Option<&[u8]>,
        capture: Capture,
    ) -> Result<Ended, Problem> {
        let shell = self.shell();
        self.agenda.forget_files(self.host);
        tracing::forget_files(self);
        let ended = self.host.run(&Command { shell, script, input, capture });
        ended.map_err(|error| Problem::NoShell(shell.into(), error))
    }

    /// The path of a step's file, unless that is just its name.
    pub fn path_of(&mut self, step: StepId) -> Option<Vec<u8>> {
        let name = self.graph.name(step);
        let mut found = self.graph[step].found;
        if found == Found::Unknown {
            let here = self.host.metadata(name);
            found = self.views.find(self.host, name, here).found;
        }
        self.views.path(name, found)
    }

    fn find_views(&mut self) -> Result<(), Fault> {
        let vpath = self.options.variable(b"VPATH").unwrap_or_default();
        self.views = Views::new(self.host, vpath, &self.options.directory)?;
        Ok(())
    }

    pub fn diagnose(&mut self, severity: Severity, place: Place, problem: &Problem) -> Diagnostic {
        self.sources.diagnose(self.host, severity, place, problem)
    }

    pub fn announce(&mut self, diagnostic: Diagnostic) {
        if diagnostic.severity == Severity::Error {
            self.exit_code = self.exit_code.max(1);
        }
        self.listener.report(Event::Diagnostic(diagnostic));
    }

    /// The error to report for `fault`, unless it is really an interrupt.
    fn error_for(&mut self, fault: &Fault) -> Option<Diagnostic> {
        if let Some(&HostError::Interrupted(signal)) = fault.problem.host_error() {
            self.interrupt = Some(signal);
            return None;
        }
        Some(self.diagnose(Severity::Error, fault.place, &fault.problem))
    }

    pub fn fail(&mut self, fault: Fault) {
        if let Some(error) = self.error_for(&fault) {
            self.announce(error);
        }
    }

    /// Whether an action may start before one that is written earlier has ended.
    pub fn may_reorder(&self) -> bool {
        self.job_limit > 1 || self.options.shuffle.is_some()
    }

    /// Whether no more steps may start.
    fn is_halted(&self) -> bool {
        self.interrupt.is_some()
            || self.is_called_off
            || (self.exit_code != 0 && self.options.on_failure == OnFailure::Stop)
    }
}
