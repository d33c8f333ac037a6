//! The life of an action: ready, running, ended or stopped.

use super::freshness::{JUST_MADE, Stale};
use super::ready::Ready;
use super::tracing::{self, Attempt};
use super::{Build, Fault, Found, Language, Progress, Script, Sighting, StepId, Traits};
use crate::Mode;
use crate::frontend::Move;
use crate::host::{
    Capture, Command, Ended, FileKind, HostError, JobId, Patience, Signal, Stat, Status, Time,
};
use crate::plan::Commands;
use crate::report::{Action, ActionId, Event, Problem, Severity};
use crate::state::{self, Making};
use crate::watch::observer;
use alloc::{boxed::Box, collections::BTreeMap, vec::Vec};
use hashbrown::HashMap;

/// The exit code that a shell gives for a command that it cannot run.
const CANNOT_RUN: u8 = 127;

#[derive(Default)]
pub(super) struct Jobs {
    ready: Ready,
    running: BTreeMap<JobId, Running>,
    /// The jobs with captured output, which a background process may add to after their end.
    captured: HashMap<JobId, ActionId>,
    /// Slots claimed from the host. The first job needs none.
    slots: usize,
    wants_slot: bool,
    most_at_once: usize,
}

struct Running {
    stale: Stale,
    making: Option<Making>,
    attempt: Option<Box<Attempt>>,
    started: Time,
}

impl Running {
    fn milliseconds(&self, now: Time) -> u64 {
        (now.0.saturating_sub(self.started.0) / Time::MILLISECOND).try_into().unwrap_or(0)
    }
}

impl Jobs {
    pub fn enqueue(&mut self, build: &mut Build<'_>, stale: Stale) {
        build.forecast.found_stale(stale.last_duration);
        self.ready.push(build, stale);
    }

    pub fn report_progress(&self, build: &mut Build<'_>) {
        let now = build.host.now();
        let spent =
            |job: &Running| job.milliseconds(now).min(job.stale.last_duration.unwrap_or(0).into());
        let spent = self.running.values().map(spent).sum();
        build.listener.report(build.forecast.progress(spent, self.most_at_once));
    }

    /// Whether another step could not start at once.
    pub fn is_busy(&self, build: &Build<'_>) -> bool {
        !self.ready.is_empty() || self.running.len() >= build.job_limit
    }

    /// How to wait for the running jobs, if there are any.
    pub fn patience(&self) -> Option<Patience> {
        let patience = if self.wants_slot { Patience::UntilJobOrSlot } else { Patience::UntilJob };
        (!self.running.is_empty()).then_some(patience)
    }

    /// Starts a ready step if there is room. Gives its progress too, if it finished on the spot.
    pub fn start_next(
        &mut self,
        build: &mut Build<'_>,
        language: &mut dyn Language,
        is_all_read: bool,
    ) -> Option<(StepId, Option<Progress>)> {
        if self.ready.is_empty() || !self.find_room(build) {
            return None;
        }
        let stale = self.ready.pop(build, is_all_read)?;
        let (step, last_duration) = (stale.step, stale.last_duration);
        let finished = self.start(build, language, stale).unwrap_or_else(|fault| {
            build.fail(fault);
            Some(Progress::Failed)
        });
        if finished.is_some() {
            build.forecast.ended(last_duration, 0);
        }
        Some((step, finished))
    }

    fn find_room(&mut self, build: &mut Build<'_>) -> bool {
        if self.running.len() >= build.job_limit || self.wants_slot {
            return false;
        }
        if self.running.len() > self.slots {
            self.wants_slot = !build.host.claim_slot();
            self.slots += usize::from(!self.wants_slot);
        }
        !self.wants_slot
    }

    pub fn return_spare_slots(&mut self, build: &mut Build<'_>) {
        while self.slots > self.running.len().saturating_sub(1) {
            build.host.release_slot();
            self.slots -= 1;
        }
    }

    /// Makes the next start ask the host for a slot again.
    pub fn retry_slot(&mut self) {
        self.wants_slot = false;
    }

    fn start(
        &mut self,
        build: &mut Build<'_>,
        language: &mut dyn Language,
        stale: Stale,
    ) -> Result<Option<Progress>, Fault> {
        let (options, step) = (build.options, stale.step);
        let is_file = !build.graph[step].traits.has(Traits::VIRTUAL);
        let script = language.script(step, stale.recipe, &stale.baseline(build), build)?;
        let mut making = (is_file && build.state.is_some()).then(|| {
            let identity = language.identity(stale.recipe, build);
            Making::new(build, step, &identity, stale.inputs)
        });
        let setup = options.report_rules.then(|| Commands::of(&script).plain_setup());
        let Script { title, text, body, descends, is_traced, overlaps, is_stepwise } = script;
        // A front end shows the output of its own parallel jobs.
        let is_heard = overlaps && build.is_for_frontend;
        let mut action = Action {
            id: ActionId(step.0),
            name: build.graph.name(step).into(),
            title,
            reason: options.explain.then(|| stale.explain(build, language)),
            captured: !options.mix_output
                && ((overlaps && !is_heard && options.jobs.get() > 1)
                    || (is_file && options.quiet)),
            traced: is_traced,
            script: text[body..].into(),
            after: stale.after.map(|step| ActionId(step.0)),
            restored: false,
            setup: setup.unwrap_or_default(),
        };
        let runs = options.mode == Mode::Run || (descends && options.mode != Mode::PrintOnly);
        if !runs {
            if options.mode != Mode::Accept {
                build.listener.report(Event::Planned(action));
            }
            match making.filter(|_| options.mode == Mode::Accept && stale.target.is_some()) {
                Some(making) => state::record(build, making, stale.target),
                None if is_file => assume_changed(build, step),
                None => {}
            }
            if is_file {
                tracing::pass_over(build, step);
            }
            return Ok(Some(Progress::Done));
        }
        if let Some(making) = &mut making {
            state::begin(build, making)?;
        } else {
            // A virtual action often starts a nested run, which should know what has been made.
            state::commit_now(build)?;
        }
        let (id, shell, started) = (action.id, build.shell(), build.host.now());
        if is_stepwise {
            let is_captured = action.captured;
            build.listener.report(Event::Started(action));
            let first = build.consult(language, |it, site| it.begin(site, step, is_captured));
            let running = Running { stale, making, attempt: None, started };
            return Ok(self.follow(build, running, first.unwrap_or(Move::End(Status::SUCCESS))));
        }
        let capture = if action.captured || is_heard { Capture::Both } else { Capture::Nothing };
        let command = Command { shell, script: &text, input: None, capture };
        let is_partial = making.as_ref().is_some_and(Making::asks_for_changes);
        let mut attempt = Attempt::new(build, step, &command, is_partial).map(Box::new);
        attempt.iter_mut().for_each(|attempt| attempt.restore(build, &mut action));
        if let Some(attempt) = attempt.take_if(|_| action.restored) {
            return Ok(Some(replay(build, language, action, &stale, making, *attempt)));
        }
        build.listener.report(Event::Started(action));
        let job = match &attempt {
            Some(attempt) => attempt.start(build),
            None => build.host.start(&command),
        };
        match job {
            Ok(job) => {
                if capture == Capture::Both {
                    self.captured.insert(job, id);
                }
                let running = Running { stale, making, attempt, started: build.host.now() };
                Ok(self.follow(build, running, Move::Await(job)))
            }
            Err(error @ HostError::Interrupted(signal)) => {
                build.listener.report(Event::Stopped(id, signal));
                Err(Problem::from(error).into())
            }
            Err(error) => {
                build.fail(Problem::NoShell(shell.into(), error).into());
                let status = Status::Exited(CANNOT_RUN);
                build.listener.report(Event::Ended { action: id, status, ignored: false });
                build.exit_code = build.exit_code.max(CANNOT_RUN);
                Ok(Some(Progress::Failed))
            }
        }
    }

    pub fn pass_output(
        &mut self,
        build: &mut Build<'_>,
        language: &mut dyn Language,
        job: JobId,
        output: Vec<u8>,
    ) {
        let attempt = self.running.get_mut(&job).and_then(|running| running.attempt.as_mut());
        if attempt.is_none_or(|attempt| attempt.hear(&output))
            && let Some(&action) = self.captured.get(&job).filter(|_| !output.is_empty())
        {
            show_output(build, language, action, output);
        }
    }

    pub fn end(
        &mut self,
        build: &mut Build<'_>,
        language: &mut dyn Language,
        job: JobId,
        Ended { status, output }: Ended,
    ) -> Option<(StepId, Progress)> {
        let mut running = self.running.remove(&job)?;
        let step = running.stale.step;
        let is_news = running.attempt.as_mut().is_none_or(|attempt| attempt.hear(&output));
        if is_news || status != Status::SUCCESS {
            self.pass_output(build, language, job, output);
        }
        match running.attempt.as_mut().map(|attempt| attempt.end(build, language, job, status)) {
            Some(Some(second_run)) => {
                self.captured.insert(second_run, ActionId(step.0));
                self.running.insert(second_run, running);
                return None;
            }
            Some(None) => {}
            None => tracing::forget_files(build),
        }
        let next = build.consult(language, |it, site| it.proceed(site, step, status));
        // A failure that a front end overlooks is no result to keep.
        running.attempt.take_if(|_| status != Status::SUCCESS);
        let (last_duration, duration) =
            (running.stale.last_duration, running.milliseconds(build.host.now()));
        let progress = self.follow(build, running, next.unwrap_or(Move::End(status)))?;
        build.forecast.ended(last_duration, duration);
        Some((step, progress))
    }

    /// Gives the progress of the action's step, if this is its end.
    fn follow(&mut self, build: &mut Build<'_>, running: Running, next: Move) -> Option<Progress> {
        match next {
            Move::Await(job) => {
                if build.is_for_frontend {
                    self.captured.insert(job, ActionId(running.stale.step.0));
                }
                self.running.insert(job, running);
                self.most_at_once = self.most_at_once.max(self.running.len());
                None
            }
            Move::End(status) => Some(conclude(build, running, status)),
        }
    }

    /// Stops the running actions, and removes the targets that they had begun to write.
    pub fn stop_all(&mut self, build: &mut Build<'_>, language: &mut dyn Language, signal: Signal) {
        let mut outputs: BTreeMap<_, _> = build.host.stop_all(signal).into_iter().collect();
        for (job, Running { stale, .. }) in core::mem::take(&mut self.running) {
            if !build.graph[stale.step].traits.has(Traits::VIRTUAL) {
                remove_target(build, stale.step, |now| Some(now) != stale.target);
            }
            self.pass_output(build, language, job, outputs.remove(&job).unwrap_or_default());
            build.consult(language, |it, site| it.abandon(site, stale.step));
            build.listener.report(Event::Stopped(ActionId(stale.step.0), signal));
        }
        self.return_spare_slots(build);
    }
}

fn show_output(
    build: &mut Build<'_>,
    language: &mut dyn Language,
    action: ActionId,
    output: Vec<u8>,
) {
    let step = StepId(action.0);
    let is_for_listeners = build.options.quiet && !build.graph[step].traits.has(Traits::VIRTUAL);
    match build.is_for_frontend && !is_for_listeners {
        true => _ = build.consult(language, |it, site| it.hear(site, step, output)),
        false => build.listener.report(Event::Output(action, output)),
    }
}

fn conclude(build: &mut Build<'_>, running: Running, status: Status) -> Progress {
    let Running { stale, making, attempt, .. } = running;
    let step = stale.step;
    note_end(build, step);
    let ignored = status != Status::SUCCESS && build.options.ignore_failures;
    build.listener.report(Event::Ended { action: ActionId(step.0), status, ignored });
    let is_file = !build.graph[step].traits.has(Traits::VIRTUAL);
    if status == Status::SUCCESS {
        let progress = if is_file { succeed(build, &stale, making) } else { Progress::Done };
        // In a makefile, a target that stays missing is one to run every time.
        let is_phony = build.is_for_frontend && build.graph[step].found == Found::Nowhere;
        if let Some(attempt) = attempt.filter(|_| progress == Progress::Done && !is_phony) {
            attempt.conclude(build, false);
        }
        return progress;
    }
    if is_file {
        remove_target(build, step, |_| true);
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

/// Reports an action whose files have come from the cache as if it had run, and takes them in.
fn replay(
    build: &mut Build<'_>,
    language: &mut dyn Language,
    action: Action,
    stale: &Stale,
    making: Option<Making>,
    mut attempt: Attempt,
) -> Progress {
    let (id, is_captured, printed) =
        (action.id, action.captured, core::mem::take(&mut attempt.printed));
    build.listener.report(Event::Started(action));
    match is_captured {
        _ if printed.output.is_empty() && printed.errors.is_empty() => {}
        true => build.listener.report(Event::Output(id, [printed.errors, printed.output].concat())),
        false => observer(build.host).print(printed),
    }
    build.consult(language, |it, site| it.proceed(site, stale.step, Status::SUCCESS));
    note_end(build, stale.step);
    build.listener.report(Event::Ended { action: id, status: Status::SUCCESS, ignored: false });
    let progress = succeed(build, stale, making);
    if progress == Progress::Done {
        attempt.conclude(build, true);
    }
    progress
}

fn note_end(build: &mut Build<'_>, step: StepId) {
    build.last_ended = Some(step);
    build.agenda.forget_files(build.host);
    state::catch_up(build, step);
}

fn succeed(build: &mut Build<'_>, stale: &Stale, making: Option<Making>) -> Progress {
    match accept_target(build, stale, making).map_err(|fault| build.fail(fault)) {
        Ok(()) => Progress::Done,
        Err(()) => Progress::Failed,
    }
}

/// Outdates everything above a step whose target is in no known state.
fn assume_changed(build: &mut Build<'_>, step: StepId) {
    build.graph[step].time = JUST_MADE;
    build.graph[step].version = state::unknown_version(build, step);
}

/// Takes in what a successful action left.
fn accept_target(
    build: &mut Build<'_>,
    stale: &Stale,
    making: Option<Making>,
) -> Result<(), Fault> {
    let step = stale.step;
    let here = build.host.stat(build.graph.name(step));
    let Sighting { found, stat: target } =
        build.views.find_target(build.host, build.graph.name(step), here);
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
        state::record(build, making, target);
        state::commit_when_due(build)?;
    }
    Ok(())
}

/// A front end has its own rules for that.
fn remove_target(build: &mut Build<'_>, step: StepId, is_suspect: impl Fn(Stat) -> bool) {
    let name = build.graph.name(step);
    if !build.is_for_frontend
        && build.host.stat(name).is_some_and(|now| now.kind == FileKind::File && is_suspect(now))
        && let Err(error) = build.host.remove(name)
    {
        let problem = Problem::about(name, Problem::about(b"cannot remove", error));
        build.tell(Severity::Warning, &problem);
    }
}
