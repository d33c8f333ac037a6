//! What a front end and the engine share: the graph, the work queue, the records and the status.

use super::Policy;
use super::analysis::{Analysis, Precision};
use crate::accesses::Tracker;
use crate::db::State;
use crate::dirty::dependency_files::{self, DependencyFile, DependencyFiles};
use crate::dirty::{PendingRecords, Signature, TraceUse, Workspace, check, record};
use crate::estimate::Estimate;
use crate::graph::{Flags, Graph, Item, Order, PoolId, StepId, StepState, Views, WorkQueue};
use crate::host::{Capture, Command, Ended, Host, HostError, Signal, Status};
use crate::report::{
    Diagnostic, EnteredBy, Event, Fault, Listener, Place, Problem, Severity, SourceFrameId,
    Sources, notify,
};
use crate::{OnFailure, Options};
use alloc::{boxed::Box, vec::Vec};

/// The host and the listener, borrowed for one call.
pub struct Io<'a> {
    pub host: &'a mut dyn Host,
    pub listener: &'a mut dyn Listener,
}

/// One build, without its jobs. The layers below get only its [`Workspace`].
pub struct Context<'a> {
    pub(crate) options: &'a Options,
    pub(crate) policy: &'a Policy,
    pub(crate) host: &'a mut dyn Host,
    pub(crate) listener: &'a mut dyn Listener,
    pub(crate) sources: Sources,
    pub(crate) graph: Graph,
    pub(crate) views: Views,
    pub(crate) queue: WorkQueue,
    pub(crate) state: Option<State>,
    pub(crate) pending: PendingRecords,
    dependency_files: DependencyFiles,
    /// Set while file accesses are traced.
    pub(crate) tracker: Option<Box<Tracker>>,
    pub(crate) trace_use: TraceUse,
    pub(crate) estimate: Estimate,
    /// Set if the build files are only read into a plan.
    pub(crate) analysis: Option<Analysis>,
    /// The highest exit code of any failure so far.
    pub(crate) exit_code: u8,
    pub(crate) interrupt: Option<Signal>,
    /// Whether the front end has asked that no more steps start.
    pub(crate) is_halt_requested: bool,
    /// See [`Self::note_makefile`].
    pub(crate) makefiles: Vec<Vec<u8>>,
}

/// For every front end.
impl Context<'_> {
    pub fn io(&mut self) -> Io<'_> {
        Io { host: self.host, listener: self.listener }
    }

    /// Whether steps only go into a plan, so that none is checked or run.
    pub fn is_analysis(&self) -> bool {
        self.analysis.is_some()
    }

    /// Tells an export which variables are behind a step, by the time that it has the step's script.
    pub fn keep_references(&mut self, step: StepId, references: super::template::References) {
        if let Some(analysis) = &mut self.analysis {
            analysis.references.insert(step, references);
        }
    }

    /// Whether the front end may keep files of its own beside the engine's records.
    pub fn has_writable_records(&self) -> bool {
        self.state.as_ref().is_some_and(State::is_writable)
    }

    /// Names a makefile for [`NewStep::place`](super::NewStep::place).
    pub fn add_build_file(&mut self, path: &[u8]) -> SourceFrameId {
        self.sources.enter_file(path, EnteredBy::Start)
    }

    /// Tells an audit of a makefile that was read, or that would have been if it existed.
    pub fn note_makefile(&mut self, path: &[u8]) {
        self.makefiles.extend(self.options.audit.map(|_| path.into()));
    }

    /// Adds a pool with a depth of 1.
    pub fn add_pool(&mut self) -> PoolId {
        self.graph.pools.add()
    }

    /// With [`PoolId::JOBS`] this sets the job limit, which a makefile can change while it is made.
    pub fn set_pool_depth(&mut self, pool: PoolId, depth: usize) {
        self.graph.pools.set_depth(pool, depth);
    }

    /// Puts a dormant step in the work queue. Its prerequisites must be scheduled too.
    pub fn schedule(&mut self, step: StepId) {
        self.graph[step].move_to(StepState::Queued);
        self.queue.push(Item::Step(step));
        if let Some(order) = &mut self.graph.order {
            order.schedule(step);
        }
        if self.graph[step].recipe.is_some() {
            self.estimate.expect(step);
        }
    }

    /// Holds back every step scheduled from now on until the action of `step` has finished.
    pub fn add_barrier(&mut self, step: StepId) {
        if let Some(order) = &mut self.graph.order {
            order.add_barrier(step);
        }
        self.add_serial_barrier(step);
    }

    /// A barrier that is there only because the build is serial, so that an audit does not count on it.
    pub fn add_serial_barrier(&mut self, id: StepId) {
        let step = &mut self.graph[id];
        if step.flags.contains(Flags::ACTION)
            && step.state().is_pending()
            && !step.flags.contains(Flags::HAS_BARRIER)
        {
            step.flags.insert(Flags::HAS_BARRIER);
            self.queue.push(Item::Barrier(id));
        }
    }

    /// Whether the engine keeps a record of the step's action.
    pub fn is_recorded(&self, step: StepId) -> bool {
        self.state.is_some() && self.graph.is_generated(step)
    }

    /// For make's `$?`: the prerequisites that have changed since the step's record, whatever their times. The
    /// record has those only if [`Signature::uses_changed_prerequisites`].
    pub fn changed_prerequisites(
        &mut self,
        step: StepId,
        signature: &Signature<'_>,
    ) -> Vec<StepId> {
        check::changed_prerequisites(&mut self.workspace(), step, signature)
    }

    /// Notes that some prerequisites of `step` are from an included file that a compiler may have written.
    #[doc(hidden)]
    pub fn add_dependency_file(&mut self, step: StepId, file: DependencyFile) {
        if self.state.is_some() {
            self.dependency_files.of_step.entry(step).or_default().push(file);
        }
    }

    /// Notes that the line at `place` gives `step` a prerequisite, in case that is in its latest dependency file.
    pub(crate) fn note_listed(&mut self, step: StepId, prerequisite: StepId, place: Place) {
        let latest = self.dependency_files.of_step.get_mut(&step).and_then(|it| it.last_mut());
        if let Some(file) = latest.filter(|it| it.path == self.sources.path(place.context)) {
            file.listed.push(prerequisite);
        }
    }

    /// Those of the step's dependency files that its last action wrote.
    pub fn dependency_files_written_by(&mut self, step: StepId) -> Vec<Vec<u8>> {
        dependency_files::written_by_action(&mut self.workspace(), step)
    }

    /// The prerequisites of a step that only the dependency files from its last action list.
    #[doc(hidden)]
    pub fn listed_by_action(&mut self, step: StepId) -> impl Iterator<Item = StepId> + use<> {
        dependency_files::listed_by_action(&mut self.workspace(), step).into_iter()
    }

    /// Lets the running actions finish, and starts no more.
    pub fn halt(&mut self) {
        self.is_halt_requested = true;
    }

    pub fn has_step_succeeded(&self, step: StepId) -> bool {
        self.graph[step].state() == StepState::Done
    }

    /// Whether a finished step's target has a new status change time only because it was backdated.
    pub fn is_untouched(&self, step: StepId) -> bool {
        self.graph[step].flags.contains(Flags::UNTOUCHED)
    }
}

/// For the engine, and the front ends in this crate.
impl<'a> Context<'a> {
    pub(crate) fn new(
        options: &'a Options,
        policy: &'a Policy,
        host: &'a mut dyn Host,
        listener: &'a mut dyn Listener,
    ) -> Self {
        let mut graph = Graph::default();
        graph.pools.set_depth(PoolId::JOBS, options.jobs.get());
        let counts_edges = policy.edges_order_actions || options.recurse.is_some();
        graph.order = options.is_traced().then(|| Order::new(counts_edges));
        Self {
            options,
            policy,
            host,
            listener,
            sources: Sources::default(),
            graph,
            views: Views::default(),
            queue: WorkQueue::new(),
            state: None,
            pending: PendingRecords::default(),
            dependency_files: DependencyFiles::default(),
            tracker: None,
            trace_use: if options.cache { TraceUse::Cache } else { TraceUse::Optional },
            estimate: Estimate::new(options.quiet),
            analysis: None,
            exit_code: 0,
            interrupt: None,
            is_halt_requested: false,
            makefiles: Vec::new(),
        }
    }

    pub(crate) fn workspace(&mut self) -> Workspace<'_> {
        self.workspace_and_tracker().0
    }

    pub(crate) fn workspace_and_tracker(&mut self) -> (Workspace<'_>, Option<&mut Tracker>) {
        let workspace = Workspace {
            options: self.options,
            host: self.host,
            listener: self.listener,
            sources: &mut self.sources,
            graph: &mut self.graph,
            views: &self.views,
            state: self.state.as_mut(),
            pending: &mut self.pending,
            dependency_files: &mut self.dependency_files,
            trace_use: self.trace_use,
            is_checked_by_engine: self.policy.checks == super::Owner::Engine,
        };
        (workspace, self.tracker.as_deref_mut())
    }

    /// Does work that needs the views and diagnostics of a build, but no steps.
    pub(crate) fn run_without_steps(
        mut self,
        work: impl FnOnce(&mut Self) -> Result<(), Fault>,
    ) -> Status {
        if let Err(fault) = self.find_views().and_then(|()| work(&mut self)) {
            self.fail(fault);
        }
        self.status()
    }

    pub(crate) fn find_views(&mut self) -> Result<(), Fault> {
        let vpath = self.options.variable(b"VPATH").unwrap_or_default();
        self.views = Views::new(self.host, vpath, &self.options.directory)?;
        Ok(())
    }

    /// Waits for the directory lock, if the options ask for a state.
    pub(crate) fn open_state(&mut self) -> Result<(), Problem> {
        if self.options.keep_state && self.options.task.is_none() {
            self.state = Some(State::open(self.host, self.listener, self.options.mode)?);
        }
        Ok(())
    }

    pub(crate) fn load_state(&mut self) {
        self.state.iter_mut().for_each(|state| state.load(self.host, self.listener));
    }

    /// Writes the records, releases the lock, and returns the build's status.
    pub(crate) fn close(mut self) -> Status {
        let is_success = self.has_succeeded();
        let outcome = record::finish(&mut self.workspace(), is_success);
        if let Some(state) = self.state.take() {
            state.close(self.host);
        }
        if let Err(problem) = outcome {
            self.fail(problem.into());
        }
        self.status()
    }

    /// Whether nothing has failed so far.
    pub(crate) fn has_succeeded(&self) -> bool {
        self.status() == Status::SUCCESS
    }

    pub(crate) fn status(&self) -> Status {
        self.interrupt.map_or(Status::Exited(self.exit_code), Status::Signalled)
    }

    /// Whether no more steps may start.
    pub(crate) fn is_halted(&self) -> bool {
        self.interrupt.is_some()
            || self.is_halt_requested
            || (self.exit_code != 0 && self.options.on_failure == OnFailure::Stop)
    }

    /// Whether this is an analysis that runs nothing at all.
    pub(crate) fn is_textual(&self) -> bool {
        self.analysis.as_ref().is_some_and(|analysis| analysis.precision == Precision::Textual)
    }

    /// Whether the work queue is empty, so that no barrier holds back the next step. Actions may still be running.
    pub(crate) fn is_queue_empty(&self) -> bool {
        // An analysis runs nothing, so there is nothing to wait for.
        self.is_analysis() || self.queue.front().is_none()
    }

    /// Whether every step scheduled so far has finished.
    pub(crate) fn is_idle(&self) -> bool {
        self.is_queue_empty() && self.queue.in_progress == 0
    }

    /// Notes that the front end will schedule nothing more until [`Self::is_idle`], and returns that.
    pub(crate) fn require_idle(&mut self) -> bool {
        if let Some(order) = &mut self.graph.order {
            order.add_full_barrier();
        }
        self.is_idle()
    }

    /// Runs a script that is no action, to its end.
    pub(crate) fn run_script(
        &mut self,
        script: &[u8],
        input: Option<&[u8]>,
        capture: Capture,
    ) -> Result<Ended, Problem> {
        let shell = self.options.shell();
        self.queue.invalidate_stats(self.host);
        self.invalidate_traced_stats();
        let ended = self.host.run(&Command { shell, script, input, capture });
        ended.map_err(|error| Problem::NoShell(shell.into(), error))
    }

    /// Notes that something which was not traced may have changed any file.
    pub(crate) fn invalidate_traced_stats(&mut self) {
        self.tracker.iter_mut().for_each(|tracker| tracker.stats.invalidate_all());
    }

    pub(crate) fn diagnose(
        &mut self,
        severity: Severity,
        place: Place,
        problem: &Problem,
    ) -> Diagnostic {
        self.sources.diagnose(self.host, severity, place, problem)
    }

    /// Reports a diagnostic at once. An error fails the build.
    pub(crate) fn emit(&mut self, diagnostic: Diagnostic) {
        if diagnostic.severity == Severity::Error {
            self.exit_code = self.exit_code.max(1);
        }
        self.listener.report(Event::Diagnostic(diagnostic));
    }

    /// Reports at once a problem that has no place in a file and fails nothing.
    pub(crate) fn report(&mut self, severity: Severity, problem: &Problem) {
        notify(self.listener, severity, problem);
    }

    /// Reports a warning when the steps scheduled so far have left the queue.
    pub(crate) fn warn(&mut self, place: Place, problem: &Problem) {
        let warning = self.diagnose(Severity::Warning, place, problem);
        self.queue.push(Item::Report(Box::new(warning)));
    }

    pub(crate) fn fail(&mut self, fault: Fault) {
        if let Some(error) = self.error_for(&fault) {
            self.emit(error);
        }
    }

    /// Fails the build when the steps scheduled so far have left the queue.
    pub(crate) fn fail_in_order(&mut self, fault: Fault) {
        if let Some(error) = self.error_for(&fault) {
            self.queue.push(Item::Report(Box::new(error)));
        }
    }

    /// The error to report for `fault`, unless that is really an interrupt.
    fn error_for(&mut self, fault: &Fault) -> Option<Diagnostic> {
        if let Some(&HostError::Interrupted(signal)) = fault.problem.host_error() {
            self.interrupt = Some(signal);
            return None;
        }
        Some(self.diagnose(Severity::Error, fault.place, &fault.problem))
    }
}
