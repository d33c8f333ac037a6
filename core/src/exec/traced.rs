//! An action under `--cache` or `--audit`: its lookup, its access trace, and what is kept of it.

use crate::accesses::{self, FileUses, Invocation, Tracker, remote_cache, target_path, tracer};
use crate::audit::{self, Audit, Conclusion, repeat};
use crate::cache::{Cache, Key, LookupContext, Next, RemoteLookup, WaitReason};
use crate::db::{Coverage, ObservedRun};
use crate::dirty::{TraceUse, Workspace};
use crate::frontend::{Context, Exports, Frontend};
use crate::graph::{Found, Graph, StepId};
use crate::host::remote_cache::CacheRequest;
use crate::host::tracer::{AccessTrace, NoCacheReason, Printed, TracedCommand};
use crate::host::{Capture, Command, HostError, JobId, Status};
use crate::report::{FindingKind, Problem, Severity};
use crate::{AuditDepth, Mode};
use alloc::{boxed::Box, format, string::String};

/// The users of access traces. Both are `None` in a plain build.
#[derive(Default)]
pub(super) struct CacheAndAudit {
    cache: Option<Cache>,
    audit: Option<Audit>,
}

impl CacheAndAudit {
    pub fn open(cx: &mut Context<'_>) -> Result<Self, Problem> {
        let options = cx.options;
        if !options.is_traced() {
            return Ok(Self::default());
        }
        if cx.host.tracer().is_none() || cx.host.store().is_none() {
            return Err(Problem::NoTracer);
        }
        let (has_cache, first_in_path) =
            (options.cache && cx.state.is_some(), cx.policy.first_in_path);
        let tracker = Tracker::open(&mut cx.workspace(), first_in_path);
        let cache = has_cache.then(|| Cache::new(&mut cx.workspace(), &tracker.tree.directory));
        cx.tracker = Some(Box::new(tracker));
        Ok(Self {
            cache,
            audit: options.audit.map(|_| Audit::new(cx.host.now(), cx.policy.advice)),
        })
    }

    pub fn close(self, cx: &mut Context<'_>) -> Option<Conclusion> {
        let mut tracker = cx.tracker.take()?;
        let (has_succeeded, makefiles) = (cx.has_succeeded(), cx.makefiles.clone());
        let conclusion =
            self.audit.map(|it| it.conclude(&mut tracker, &mut cx.workspace(), &makefiles));
        if let Some(cache) = self.cache {
            tracker.close(&mut cx.workspace(), has_succeeded);
            cache.close(&mut cx.workspace());
        }
        conclusion
    }

    pub fn note_untraced_job(&mut self, job: JobId, step: StepId) {
        self.audit.iter_mut().for_each(|audit| audit.add_untraced_job(job, step));
    }

    pub fn has_server(&self) -> bool {
        self.cache.as_ref().is_some_and(|cache| cache.capabilities.is_some())
    }
}

/// The result so far of trying to get an action's files from elsewhere.
pub(super) enum Lookup {
    /// The files are in place.
    Restored,
    /// The server is at work on this request. If it `is_execution`, a worker runs the action.
    Pending { request: JobId, is_execution: bool },
    /// The action has to run here.
    Miss,
}

/// A traced action, until its step has its new version.
pub(super) struct TracedAction {
    step: StepId,
    command: TracedCommand,
    /// With `None` the action is neither looked up nor stored.
    key: Option<Key>,
    /// The most that its observed inputs can explain.
    coverage: Coverage,
    /// What the action did, once it has run or has been restored.
    observed: Option<ObservedRun>,
    pub printed: Printed,
    remote: Option<RemoteLookup>,
}

impl TracedAction {
    /// `None` if the action is to run without the tracer. `key_text` stands for its script in the key. If it
    /// `uses_changed_prerequisites`, it is told to take in only some of its prerequisites.
    pub fn new(
        cx: &mut Context<'_>,
        frontend: &mut dyn Frontend,
        tracing: &CacheAndAudit,
        step: StepId,
        (command, key_text): (&Command<'_>, Option<&[u8]>),
        uses_changed_prerequisites: bool,
    ) -> Option<Self> {
        let is_file = !cx.graph[step].is_virtual();
        let is_wanted = || match tracing.audit {
            Some(_) => !audit::may_start_nested_run(cx.options, command.script, is_file),
            None => is_file || frontend.wants_file_uses(step),
        };
        if cx.tracker.is_none() || cx.options.mode != Mode::Run || !is_wanted() {
            return None;
        }
        let has_store = cx.trace_use == TraceUse::Cache;
        let exports =
            if has_store { frontend.environment_changes(cx, step) } else { Exports::new() };
        let (workspace, Some(tracker)) = &mut cx.workspace_and_tracker() else { return None };
        let key = tracing.cache.as_ref().filter(|_| is_file).map(|cache| {
            let text = key_text.unwrap_or(command.script).into();
            let invocation =
                Invocation { text, environment: tracker.variables.environment(exports) };
            let key = cache.key(command.script, &invocation);
            tracker.invocations.extend(has_store.then(|| (step, invocation.into())));
            accesses::keep_edits(tracker, workspace, step);
            key
        });
        let command = TracedCommand {
            shell: command.shell.into(),
            script: command.script.into(),
            capture: command.capture,
            copies_output: key.is_some(),
        };
        let (observed, printed, remote) = Default::default();
        let coverage =
            if uses_changed_prerequisites { Coverage::Incremental } else { Coverage::Whole };
        Some(Self { step, command, key, coverage, observed, printed, remote })
    }

    /// Takes the result from the local cache, or else turns to the server, if there is one. `reason` is what
    /// `-e` will say, and gets the cause of a miss.
    pub fn look_up(
        &mut self,
        cx: &mut Context<'_>,
        tracing: &mut CacheAndAudit,
        reason: &mut Option<String>,
    ) -> Lookup {
        if cx.policy.has_force_targets && has_force_prerequisite(&cx.graph, self.step) {
            return Lookup::Miss;
        }
        let (workspace, Some(tracker)) = &mut cx.workspace_and_tracker() else {
            return Lookup::Miss;
        };
        let (Some(cache), Some(key)) = (&mut tracing.cache, self.key) else { return Lookup::Miss };
        if workspace.has_store() && !workspace.options.forces_every_rule() {
            match (cache.restore(tracker, workspace, self.step, key), reason) {
                (Ok((observed, printed)), _) => {
                    return self.follow(cx, Next::Restored(observed, printed));
                }
                (Err(Some(why)), Some(reason)) if !why.ends_with(&**reason) => {
                    *reason += &format!("; {why}")
                }
                _ => {}
            }
        }
        let asks_server = cache.capabilities.is_some() && !cache.is_verifying(self.step);
        self.remote = asks_server.then(|| RemoteLookup::new(self.step, key));
        self.advance_lookup(cx, tracing, RemoteLookup::begin)
    }

    pub fn on_response(
        &mut self,
        cx: &mut Context<'_>,
        tracing: &mut CacheAndAudit,
        request: JobId,
    ) -> Lookup {
        let (response, warnings) = remote_cache(cx.host).take_response(request);
        warnings.into_iter().for_each(|it| cx.report(Severity::Warning, &Problem::Server(it)));
        self.advance_lookup(cx, tracing, |lookup, context| lookup.on_response(context, response))
    }

    pub fn retry(&mut self, cx: &mut Context<'_>, tracing: &mut CacheAndAudit) -> Lookup {
        self.advance_lookup(cx, tracing, RemoteLookup::retry)
    }

    pub fn wait_reason(&self) -> Option<WaitReason> {
        self.remote.as_ref()?.wait_reason
    }

    /// How the newest run in the shared cache differs.
    pub fn remote_miss_reason(&self) -> Option<&str> {
        self.remote.as_ref()?.miss_reason.as_deref()
    }

    pub fn start(
        &self,
        cx: &mut Context<'_>,
        tracing: &mut CacheAndAudit,
    ) -> Result<JobId, HostError> {
        cx.tracker.iter_mut().for_each(|tracker| tracker.writes.note_start(self.step));
        let is_counted = self.key.is_some() && cx.trace_use == TraceUse::Cache;
        if let Some(cache) = tracing.cache.as_mut().filter(|_| is_counted) {
            cache.counts.local_runs += 1;
        }
        tracer(cx.host).start_traced(self.command.clone())
    }

    /// Tells the front end what a restored action once used, if it wants to know.
    pub fn report_restored_uses(&self, cx: &Context<'_>, frontend: &mut dyn Frontend) {
        if frontend.wants_file_uses(self.step)
            && let Some((tracker, observed)) = cx.tracker.as_ref().zip(self.observed.as_ref())
        {
            frontend.on_file_uses(self.step, FileUses::of_stored_run(&tracker.stats, observed));
        }
    }

    /// Keeps captured output. Returns whether it is to be shown, which that of a second run is not.
    pub fn on_output(&mut self, output: &[u8]) -> bool {
        if self.key.is_some() && self.printed.output.len() <= Printed::MOST {
            self.printed.output.extend_from_slice(output);
        }
        self.observed.is_none()
    }

    /// Takes in the access trace of a job that has ended. Returns the job of a second run, if it starts one.
    pub fn end(
        &mut self,
        cx: &mut Context<'_>,
        frontend: &mut dyn Frontend,
        tracing: &mut CacheAndAudit,
        job: JobId,
        status: Status,
    ) -> Option<JobId> {
        let (step, has_failed) = (self.step, status != Status::SUCCESS);
        let mut trace = tracer(cx.host).take_trace(job);
        if frontend.wants_file_uses(step)
            && let Some(uses) = FileUses::of_trace(&trace)
        {
            frontend.on_file_uses(step, uses);
        }
        if cx.trace_use != TraceUse::Cache && tracing.audit.is_none() {
            trace.accesses.retain(|access| !frontend.ignores_access(cx, step, &access.path));
        }
        if self.command.capture == Capture::Nothing {
            self.printed = core::mem::take(&mut trace.printed);
        }
        let (workspace, Some(tracker)) = &mut cx.workspace_and_tracker() else { return None };
        if let Some(first) =
            self.observed.replace(accesses::interpret_local_run(tracker, workspace, step, &trace))
        {
            self.compare_runs(tracker, workspace, &first, has_failed);
            return None;
        }
        match (&mut tracing.audit, &trace.no_cache_reason) {
            (Some(audit), _) => audit.add_run(tracker, workspace, step, &trace, has_failed),
            (None, Some(NoCacheReason::Untraced(cause))) => {
                self.coverage = Coverage::Untraced;
                tracker.warn_of_tracer(workspace, cause.clone());
            }
            (None, _) => {}
        }
        let repeats = workspace.options.audit == Some(AuditDepth::Reproducible)
            && !workspace.graph[step].is_virtual()
            && !has_failed
            && trace.no_cache_reason.is_none();
        repeats.then(|| self.start_second_run(tracker, workspace, &trace))?
    }

    /// Records and stores a successful action, whose step has its new version.
    pub fn conclude(self, cx: &mut Context<'_>, tracing: &mut CacheAndAudit, was_restored: bool) {
        let (workspace, Some(tracker)) = &mut cx.workspace_and_tracker() else { return };
        let (Some(cache), Some(key), Some(mut observed)) =
            (&mut tracing.cache, self.key, self.observed)
        else {
            return;
        };
        if !was_restored && workspace.has_store() {
            observed =
                cache.save(tracker, workspace, self.step, key.current, observed, self.printed);
        }
        accesses::log_side_files(tracker, workspace, self.step, &observed);
        accesses::record(tracker, workspace, self.step, &observed, self.coverage);
        tracker.flush(workspace);
    }

    fn advance_lookup(
        &mut self,
        cx: &mut Context<'_>,
        tracing: &mut CacheAndAudit,
        advance: impl FnOnce(&mut RemoteLookup, &mut LookupContext<'_, '_>) -> Next,
    ) -> Lookup {
        let (workspace, Some(tracker)) = &mut cx.workspace_and_tracker() else {
            return Lookup::Miss;
        };
        let (Some(lookup), Some(cache)) = (&mut self.remote, &mut tracing.cache) else {
            return Lookup::Miss;
        };
        let next = advance(
            lookup,
            &mut LookupContext { cache, tracker, workspace, command: &self.command },
        );
        self.follow(cx, next)
    }

    fn follow(&mut self, cx: &mut Context<'_>, next: Next) -> Lookup {
        match next {
            Next::Restored(observed, printed) => {
                (self.observed, self.printed) = (Some(observed), printed);
                Lookup::Restored
            }
            Next::Request(request) => {
                let is_execution = matches!(request, CacheRequest::Execute(_));
                let request = remote_cache(cx.host).start_request(request);
                request.map_or(Lookup::Miss, |request| Lookup::Pending { request, is_execution })
            }
            Next::RunLocally => Lookup::Miss,
        }
    }

    fn start_second_run(
        &mut self,
        tracker: &mut Tracker,
        workspace: &mut Workspace<'_>,
        trace: &AccessTrace,
    ) -> Option<JobId> {
        let first = self.observed.as_ref()?;
        let command = TracedCommand { capture: Capture::Both, ..self.command.clone() };
        let start = repeat::undo(tracker, workspace, (first, trace)).and_then(|()| {
            tracer(workspace.host).start_traced(command).map_err(|error| format!("{error}"))
        });
        let unchecked = |why: &String| {
            audit::report(workspace, FindingKind::Unchecked, self.step, why.as_bytes())
        };
        start.inspect_err(unchecked).ok()
    }

    fn compare_runs(
        &mut self,
        tracker: &mut Tracker,
        workspace: &mut Workspace<'_>,
        first: &ObservedRun,
        has_failed: bool,
    ) {
        let Some(second) = &mut self.observed else { return };
        second.no_cache_reason.get_or_insert_with(|| "it ran twice".into());
        if !has_failed {
            for path in repeat::differences(tracker, workspace, first, second) {
                let path = tracker.short_name(path);
                audit::report(workspace, FindingKind::Unreproducible, self.step, path);
            }
        }
    }
}

/// Notes that the engine itself has changed the target of `step`.
pub(super) fn invalidate_target(cx: &mut Context<'_>, step: StepId) {
    if let (workspace, Some(tracker)) = &mut cx.workspace_and_tracker()
        && let Some(path) = tracker.stats.find(&target_path(workspace, step))
    {
        tracker.stats.invalidate(path);
    }
}

/// Notes that the action of a file rule is not run, because of `-n` or `-A`.
pub(super) fn note_not_run(cx: &mut Context<'_>, step: StepId) {
    let (workspace, Some(tracker)) = &mut cx.workspace_and_tracker() else { return };
    match workspace.options.mode {
        Mode::Accept => accesses::accept(tracker, workspace, step),
        _ => tracker.skips.note_printed_action(),
    }
}

/// Whether a makefile has the action run every time, by a prerequisite that is no file and depends on none.
/// That is often named `FORCE`, and stands for an input that no file shows.
fn has_force_prerequisite(graph: &Graph, step: StepId) -> bool {
    graph.inputs(step).any(|id| {
        (graph[id].is_virtual() || graph[id].found == Found::Nowhere)
            && graph.prerequisites(id).is_empty()
    })
}
