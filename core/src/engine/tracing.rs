//! Where `--cache` and `--audit` join the life of a step: its verdict, its start and its end.

use super::{Build, Found, Language, StepId, Traits};
use crate::audit::{self, Audit, FindingKind, repeat};
use crate::cache::{Cache, Context, Hope, Journey, Key, Next};
use crate::host::remote_cache::CacheRequest;
use crate::host::tracer::{AccessTrace, NoCacheReason, Printed, TracedCommand};
use crate::host::{Capture, Command, HostError, JobId, Status};
use crate::report::{Action, Problem, Severity};
use crate::watch::remote_cache;
use crate::watch::{Conduct, Coverage, Exports, Invocation, Watch, target_path, tracer};
use crate::{AuditDepth, Dialect, Mode};
use alloc::{boxed::Box, format, string::String};
use bstr::ByteSlice;
use hashbrown::HashMap;

pub(super) struct Tracing {
    pub watch: Watch,
    cache: Option<Cache>,
    audit: Option<Audit>,
    /// Whether an action was only printed, so that files are not as later actions would find them.
    pub is_pretending: bool,
    /// The versions that the steps with [`Traits::SKIPPED`] had before.
    pub skipped: HashMap<StepId, u64>,
    has_warned: bool,
}

impl Tracing {
    pub fn has_cache(&self) -> bool {
        self.cache.is_some()
    }

    /// Asks the host, and warns if it cannot.
    pub fn can_trace(&mut self, build: &mut Build<'_>) -> bool {
        let obstacle = tracer(build.host).tracer_obstacle();
        obstacle.map(|cause| self.warn_once(build, cause)).is_none()
    }

    fn warn_once(&mut self, build: &mut Build<'_>, cause: String) {
        if !core::mem::replace(&mut self.has_warned, true) {
            build.tell(Severity::Warning, &Problem::CannotTrace(cause));
        }
    }
}

/// A traced action, from its start until its step has its new version.
pub(super) struct Attempt {
    step: StepId,
    command: TracedCommand,
    /// With `None` it is neither looked up nor stored.
    key: Option<Key>,
    /// The most that its facts can say.
    coverage: Coverage,
    /// What it did, once it has run or has been restored.
    conduct: Option<Conduct>,
    pub printed: Printed,
    journey: Option<Journey>,
}

/// Where an action stands that has not started here.
pub(super) enum Stage {
    /// Its files are in place.
    Restored,
    /// The host is running this errand for it.
    Away { job: JobId, is_on_worker: bool },
    /// It has to run here.
    Here,
}

/// Lends out the tracing, if there is any, beside the rest of the build.
pub(super) fn with_tracing<T>(
    build: &mut Build<'_>,
    work: impl FnOnce(&mut Tracing, &mut Build<'_>) -> T,
) -> Option<T> {
    let mut tracing = build.tracing.take()?;
    let result = work(&mut tracing, build);
    build.tracing = Some(tracing);
    Some(result)
}

pub(super) fn open(build: &mut Build<'_>) -> Result<(), Problem> {
    let options = build.options;
    if !options.is_traced() {
        return Ok(());
    }
    if build.host.tracer().is_none() {
        return Err(Problem::NoTracer);
    }
    let watch = Watch::open(build);
    let cache =
        (options.cache && build.state.is_some()).then(|| Cache::new(build, &watch.tree.directory));
    let audit = options.audit.map(|_| Audit::default());
    build.tracing = Some(Box::new(Tracing {
        watch,
        cache,
        audit,
        is_pretending: false,
        skipped: HashMap::new(),
        has_warned: options.has_warned_of_tracer,
    }));
    Ok(())
}

pub(super) fn close(build: &mut Build<'_>) {
    let Some(tracing) = build.tracing.take() else { return };
    let Tracing { mut watch, cache, audit, .. } = *tracing;
    if let Some(audit) = audit.filter(|_| build.interrupt.is_none()) {
        audit.conclude(&mut watch, build);
    }
    if let Some(cache) = cache {
        watch.close(build);
        cache.close(build);
    }
}

/// Whether there is a server that is still worth asking.
pub(super) fn has_server(build: &Build<'_>) -> bool {
    build.tracing.as_ref().and_then(|it| it.cache.as_ref()).is_some_and(|it| it.reach.is_some())
}

/// Notes that something unseen may have changed any file.
pub(super) fn forget_files(build: &mut Build<'_>) {
    if let Some(tracing) = &mut build.tracing {
        tracing.watch.sights.forget_all();
    }
}

/// Notes that the engine itself has changed the target of `step`.
pub(super) fn forget_target(build: &mut Build<'_>, step: StepId) {
    with_tracing(build, |Tracing { watch, .. }, build| {
        if let Some(path) = watch.sights.find(&target_path(build, step)) {
            watch.sights.forget(path);
        }
    });
}

/// What a front end adds to the environment of an action, if the cache wants to know.
pub(super) fn exports(build: &mut Build<'_>, language: &mut dyn Language, step: StepId) -> Exports {
    let is_wanted = build.has_store && build.tracing.is_some();
    is_wanted
        .then(|| build.consult(language, |it, site| it.exports(site, step)))
        .flatten()
        .unwrap_or_default()
}

/// Notes that the action of a file rule is not run, because of `-n` or `-A`.
pub(super) fn pass_over(build: &mut Build<'_>, step: StepId) {
    with_tracing(build, |tracing, build| match build.options.mode {
        Mode::Accept => tracing.watch.accept(build, step),
        _ => tracing.is_pretending = true,
    });
}

/// Whether a makefile has the action run every time by a prerequisite that nothing makes, often named `FORCE`.
/// It does so for an input that no file shows.
fn has_force_prerequisite(build: &Build<'_>, step: StepId) -> bool {
    let graph = &build.graph;
    let forces = |&id: &StepId| {
        let is_no_file = graph[id].traits.has(Traits::VIRTUAL) || graph[id].found == Found::Nowhere;
        is_no_file
            && !graph[id].traits.has(Traits::ORDER)
            && graph[id].recipe.is_none()
            && graph.prerequisites(id).is_empty()
    };
    build.options.dialect == Some(Dialect::Bmake) && graph.prerequisites(step).iter().any(forces)
}

impl Attempt {
    /// `None` if the action is to run without the tracer. `signature` stands for its script in the key. If it
    /// `is_partial`, it is told to take in only some of its prerequisites.
    pub fn new(
        build: &mut Build<'_>,
        language: &mut dyn Language,
        step: StepId,
        (command, signature): (&Command<'_>, Option<&[u8]>),
        is_partial: bool,
    ) -> Option<Self> {
        let tracing = build.tracing.as_ref().filter(|_| build.options.mode == Mode::Run)?;
        let is_file = !build.graph[step].traits.has(Traits::VIRTUAL);
        // Beneath the tracer, a nested build could not trace its own actions.
        let may_nest = || command.script.to_ascii_lowercase().contains_str("make");
        if !is_file && (tracing.audit.is_none() || build.is_for_frontend || may_nest()) {
            return None;
        }
        let exports = exports(build, language, step);
        let key = with_tracing(build, |Tracing { watch, cache, .. }, build| {
            let cache = cache.as_ref().filter(|_| is_file)?;
            let text = signature.unwrap_or(command.script).into();
            let invocation = Invocation { text, environment: watch.variables.environment(exports) };
            let key = cache.key(command.script, &invocation);
            watch.invocations.extend(build.has_store.then(|| (step, invocation.into())));
            watch.keep_edits(build, step);
            Some(key)
        })?;
        let command = TracedCommand {
            shell: command.shell.into(),
            script: command.script.into(),
            capture: command.capture,
            copies_output: key.is_some(),
        };
        let (conduct, printed, journey) = Default::default();
        let coverage = if is_partial { Coverage::Incremental } else { Coverage::Whole };
        Some(Self { step, command, key, coverage, conduct, printed, journey })
    }

    /// Takes the result of `action` from the local cache, or else turns to the server, if there is one.
    pub fn seek(&mut self, build: &mut Build<'_>, action: &mut Action) -> Stage {
        if has_force_prerequisite(build, self.step) {
            return Stage::Here;
        }
        let key = self.key.filter(|_| build.has_store && !build.options.forces_every_rule());
        let restore = |tracing: &mut Tracing, build: &mut Build<'_>| {
            Some(tracing.cache.as_mut()?.restore(&mut tracing.watch, build, self.step, key?))
        };
        match (with_tracing(build, restore).flatten(), &mut action.reason) {
            (Some(Ok((conduct, printed))), _) => {
                return self.follow(build, Next::Done(conduct, printed));
            }
            (Some(Err(Some(why))), Some(reason)) if !why.ends_with(&**reason) => {
                *reason += &format!("; {why}")
            }
            _ => {}
        }
        let cache = build.tracing.as_ref().and_then(|it| it.cache.as_ref());
        let asks_server = has_server(build) && cache.is_some_and(|it| !it.is_verifying(self.step));
        self.journey = self.key.filter(|_| asks_server).map(|key| Journey::new(self.step, key));
        self.travel(build, Journey::begin)
    }

    /// Goes on after an errand has ended.
    pub fn resume(&mut self, build: &mut Build<'_>, job: JobId) -> Stage {
        let (answer, warnings) = remote_cache(build.host).take_response(job);
        warnings.into_iter().for_each(|it| build.tell(Severity::Warning, &Problem::Server(it)));
        self.travel(build, |journey, context| journey.hear(context, answer))
    }

    pub fn hope(&self) -> Option<Hope> {
        self.journey.as_ref()?.hope
    }

    pub fn try_again(&mut self, build: &mut Build<'_>) -> Stage {
        self.travel(build, Journey::try_again)
    }

    /// How the newest run in the shared cache differs.
    pub fn misfit(&self) -> Option<&str> {
        self.journey.as_ref()?.misfit.as_deref()
    }

    fn travel(
        &mut self,
        build: &mut Build<'_>,
        leg: impl FnOnce(&mut Journey, &mut Context<'_, '_>) -> Next,
    ) -> Stage {
        let next = with_tracing(build, |Tracing { watch, cache, .. }, build| {
            let (cache, command) = (cache.as_mut()?, &self.command);
            Some(leg(self.journey.as_mut()?, &mut Context { cache, watch, build, command }))
        });
        self.follow(build, next.flatten().unwrap_or(Next::Here))
    }

    fn follow(&mut self, build: &mut Build<'_>, next: Next) -> Stage {
        match next {
            Next::Done(conduct, printed) => {
                (self.conduct, self.printed) = (Some(conduct), printed);
                Stage::Restored
            }
            Next::CacheRequest(errand) => {
                let is_on_worker = matches!(errand, CacheRequest::Execute(_));
                let job = remote_cache(build.host).start_request(errand);
                job.map_or(Stage::Here, |job| Stage::Away { job, is_on_worker })
            }
            Next::Here => Stage::Here,
        }
    }

    pub fn start(&self, build: &mut Build<'_>) -> Result<JobId, HostError> {
        build.tracing.iter_mut().for_each(|tracing| tracing.watch.note_start(self.step));
        let cache = build.tracing.as_mut().and_then(|tracing| tracing.cache.as_mut());
        if let Some(cache) = cache.filter(|_| self.key.is_some() && build.has_store) {
            cache.tally.local_runs += 1;
        }
        tracer(build.host).start_traced(self.command.clone())
    }

    /// Takes in captured output. Returns whether it is news, and not that of a second run.
    pub fn hear(&mut self, output: &[u8]) -> bool {
        if self.key.is_some() && self.printed.output.len() <= Printed::MOST {
            self.printed.output.extend_from_slice(output);
        }
        self.conduct.is_none()
    }

    /// Takes in the trace of a job that has ended. Returns the job of a second run, if it starts one.
    pub fn end(
        &mut self,
        build: &mut Build<'_>,
        language: &mut dyn Language,
        job: JobId,
        status: Status,
    ) -> Option<JobId> {
        let mut trace = tracer(build.host).take_trace(job);
        if !build.has_store && build.options.audit.is_none() {
            trace.accesses.retain(|touch| {
                build.consult(language, |it, site| it.ignores(site, self.step, &touch.path))
                    != Some(true)
            });
        }
        if self.command.capture == Capture::Nothing {
            self.printed = core::mem::take(&mut trace.printed);
        }
        let (step, has_failed) = (self.step, status != Status::SUCCESS);
        let end = |tracing: &mut Tracing, build: &mut Build<'_>| {
            let conduct = tracing.watch.interpret(build, step, &trace);
            if let Some(first) = self.conduct.replace(conduct) {
                self.compare(&mut tracing.watch, build, &first, has_failed);
                return None;
            }
            match (&mut tracing.audit, &trace.no_cache_reason) {
                (Some(audit), _) => {
                    audit.take_in(&mut tracing.watch, build, step, &trace, has_failed)
                }
                (None, Some(NoCacheReason::Untraced(cause))) => {
                    self.coverage = Coverage::Untraced;
                    tracing.warn_once(build, cause.clone());
                }
                (None, _) => {}
            }
            let is_file = !build.graph[step].traits.has(Traits::VIRTUAL);
            let repeats =
                build.options.audit == Some(AuditDepth::Reproducible) && is_file && !has_failed;
            (repeats && trace.no_cache_reason.is_none())
                .then(|| self.repeat(&mut tracing.watch, build, &trace))?
        };
        with_tracing(build, end).flatten()
    }

    /// Records and stores a successful action, whose step has its new version.
    pub fn conclude(self, build: &mut Build<'_>, was_restored: bool) {
        with_tracing(build, |Tracing { watch, cache, .. }, build| {
            let (Some(cache), Some(key), Some(mut conduct)) = (cache, self.key, self.conduct)
            else {
                return;
            };
            if !was_restored && build.has_store {
                conduct = cache.save(watch, build, self.step, key.current, conduct, self.printed);
            }
            watch.log_side_files(build, self.step, &conduct);
            watch.enter(build, self.step, &conduct, self.coverage);
            watch.flush(build);
        });
    }

    fn repeat(
        &mut self,
        watch: &mut Watch,
        build: &mut Build<'_>,
        trace: &AccessTrace,
    ) -> Option<JobId> {
        let first = self.conduct.as_ref()?;
        let command = TracedCommand { capture: Capture::Both, ..self.command.clone() };
        let start = repeat::undo(watch, build, (first, trace)).and_then(|()| {
            tracer(build.host).start_traced(command).map_err(|error| format!("{error}"))
        });
        let unchecked =
            |why: &String| audit::report(build, FindingKind::Unchecked, self.step, why.as_bytes());
        start.inspect_err(unchecked).ok()
    }

    fn compare(
        &mut self,
        watch: &mut Watch,
        build: &mut Build<'_>,
        first: &Conduct,
        has_failed: bool,
    ) {
        let Some(second) = &mut self.conduct else { return };
        second.gap.get_or_insert_with(|| "it ran twice".into());
        if !has_failed {
            for path in repeat::differences(watch, build, first, second) {
                let path = watch.short_name(watch.sights.path(path));
                audit::report(build, FindingKind::Unreproducible, self.step, path);
            }
        }
    }
}
