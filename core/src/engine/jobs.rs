//! The life of an action: ready, away at a server, running, ended or stopped.

use super::backdating::{self, Backdated};
use super::ending::{conclude, remove_target, replay};
use super::freshness::Stale;
use super::launch::Launch;
use super::missing_edge::Evidence;
use super::ready::Ready;
use super::tracing::{self, Attempt, Stage};
use super::{Build, Fault, Language, Progress, StepId, Traits};
use crate::cache::Hope;
use crate::frontend::Move;
use crate::host::{Capture, Ended, HostError, JobId, Patience, Signal, Status, Time};
use crate::report::{ActionId, Event, Problem};
use crate::state::{Making, OldTarget};
use alloc::collections::{BTreeMap, VecDeque};
use alloc::{boxed::Box, vec::Vec};
use hashbrown::HashMap;

/// How many actions may be looked up in a shared cache ahead of their turn.
const LOOKS_AT_ONCE: usize = 16;
/// For this long an action that is away holds back the local start of later ones. Builds such as ksh's
/// count on a quick `mkdir` being over before the next action needs it, without saying so.
const HEAD_START: u64 = 5000 * Time::MILLISECOND as u64;
/// The exit code that a shell gives for a command that it cannot run.
const CANNOT_RUN: u8 = 127;

#[derive(Default)]
pub(super) struct Jobs {
    ready: Ready,
    /// With a server: the actions that have an errand under way, and those that have come back to run here.
    away: BTreeMap<JobId, Launch>,
    waiting: VecDeque<Launch>,
    turns: u64,
    running: BTreeMap<JobId, Running>,
    /// The jobs with captured output, which a background process may add to after their end.
    captured: HashMap<JobId, ActionId>,
    /// Slots claimed from the host. The first job needs none.
    slots: usize,
    wants_slot: bool,
    most_at_once: usize,
    failures: usize,
}

pub(super) struct Running {
    pub stale: Stale,
    pub making: Option<Making>,
    pub old_target: Option<OldTarget>,
    pub attempt: Option<Box<Attempt>>,
    backdated: Option<Backdated>,
    evidence: Option<Evidence>,
    started: Time,
}

impl Running {
    fn milliseconds(&self, now: Time) -> u64 {
        (now.0.saturating_sub(self.started.0) / Time::MILLISECOND).try_into().unwrap_or(0)
    }

    fn undo_backdating(&mut self, build: &mut Build<'_>) {
        if self.backdated.take().is_some_and(|backdated| backdated.undo(build, &mut self.stale)) {
            build.graph[self.stale.step].traits.add(Traits::UNTOUCHED);
        }
    }
}

impl Jobs {
    pub fn enqueue(&mut self, build: &mut Build<'_>, stale: Stale) {
        build.estimate.found_stale(stale.step, stale.work);
        self.ready.push(build, stale);
    }

    pub fn report_progress(&self, build: &mut Build<'_>, is_all_read: bool) {
        let now = build.host.now();
        let spent = |job: &Running| job.milliseconds(now).min(job.stale.work.milliseconds);
        let (spent, jobs) = (self.running.values().map(spent).sum(), self.most_at_once as u64);
        let records = (&build.graph, build.state.as_ref());
        build.listener.report(build.estimate.progress(records, is_all_read, spent, jobs));
    }

    pub fn has_ready(&self) -> bool {
        !self.ready.is_empty()
    }

    /// Whether another step could not start at once.
    pub fn is_busy(&self, build: &Build<'_>) -> bool {
        let begun = self.running.len() + self.away.len() + self.waiting.len();
        !self.ready.is_empty()
            || begun >= build.job_limit.saturating_add(build.options.remote_jobs())
    }

    /// How to wait for the running jobs, if there are any.
    pub fn patience(&self) -> Option<Patience> {
        let patience = if self.wants_slot { Patience::UntilJobOrSlot } else { Patience::UntilJob };
        (!self.running.is_empty() || !self.away.is_empty()).then_some(patience)
    }

    /// Starts a ready step if there is room. Gives its progress too, if it finished on the spot.
    pub fn start_next(
        &mut self,
        build: &mut Build<'_>,
        language: &mut dyn Language,
    ) -> Option<(StepId, Option<Progress>)> {
        if let Some(mut launch) = self.next_waiting(build) {
            let step = launch.stale.step;
            if launch.hope() != Some(Hope::Directory) {
                return Some((step, self.start_here(build, language, launch)));
            }
            let stage = launch.try_again(build);
            return Some((step, self.place(build, language, launch, stage)));
        }
        let has_server = tracing::has_server(build);
        let window = LOOKS_AT_ONCE + build.options.remote_jobs();
        let has_room = !self.ready.is_empty()
            && match has_server {
                true => self.away.len() + self.waiting.len() < window,
                false => self.away.is_empty() && self.waiting.is_empty() && self.find_room(build),
            };
        let stale = has_room.then(|| self.ready.pop())??;
        let (step, work) = (stale.step, stale.work);
        let progress = match Launch::prepare(build, language, stale) {
            Ok(Some(mut launch)) => {
                self.turns += 1;
                launch.turn = self.turns;
                return Some(match launch.seek(build) {
                    Stage::Here if !has_server => (step, self.start_here(build, language, launch)),
                    stage => (step, self.place(build, language, launch, stage)),
                });
            }
            Ok(None) => Progress::Done,
            Err(fault) => {
                build.fail(fault);
                Progress::Failed
            }
        };
        build.estimate.ended(work);
        Some((step, Some(progress)))
    }

    /// The first action that has come back, if its turn has come.
    fn next_waiting(&mut self, build: &mut Build<'_>) -> Option<Launch> {
        let (next, now) = (self.waiting.front()?, build.host.now());
        // Those on a worker are announced.
        let goes_first = |away: &&Launch| {
            away.turn < next.turn || (next.hope() == Some(Hope::Directory) && !away.is_announced())
        };
        let mut ahead = self.away.values().filter(goes_first);
        let is_due = ahead.all(|away| now.0.abs_diff(away.chosen.0) > HEAD_START);
        (is_due && self.find_room(build)).then(|| self.waiting.pop_front())?
    }

    /// When no more steps may start: starts one that is known as running already, and drops the rest.
    pub fn start_announced(
        &mut self,
        build: &mut Build<'_>,
        language: &mut dyn Language,
    ) -> Option<(StepId, Option<Progress>)> {
        self.waiting.retain(|launch| launch.is_announced() || build.is_for_frontend);
        let launch = (!self.waiting.is_empty() && self.find_room(build))
            .then(|| self.waiting.pop_front())??;
        Some((launch.stale.step, self.start_here(build, language, launch)))
    }

    /// Gives the progress of the action's step, if this is its end.
    fn place(
        &mut self,
        build: &mut Build<'_>,
        language: &mut dyn Language,
        mut launch: Launch,
        stage: Stage,
    ) -> Option<Progress> {
        match stage {
            Stage::Restored => {
                build.estimate.ended(launch.stale.work);
                return Some(replay(build, language, launch));
            }
            Stage::Away { job, is_on_worker } => {
                if is_on_worker {
                    launch.announce(build, false);
                }
                self.away.insert(job, launch);
            }
            Stage::Here => {
                let index = self.waiting.partition_point(|earlier| earlier.turn < launch.turn);
                self.waiting.insert(index, launch);
            }
        }
        None
    }

    /// Sends to workers the actions that were waiting here for want of any trace.
    fn reconsider_waiting(&mut self, build: &mut Build<'_>, language: &mut dyn Language) {
        for mut launch in core::mem::take(&mut self.waiting) {
            let may_go = launch.hope() == Some(Hope::Traces) && !build.is_halted();
            let stage = if may_go { launch.try_again(build) } else { Stage::Here };
            self.place(build, language, launch, stage);
        }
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

    /// Gives the progress of the action's step, if it finished on the spot.
    fn start_here(
        &mut self,
        build: &mut Build<'_>,
        language: &mut dyn Language,
        mut launch: Launch,
    ) -> Option<Progress> {
        let (id, step, work) = (launch.id(), launch.stale.step, launch.stale.work);
        let started = build.host.now();
        launch.announce(build, false);
        let old_target = launch.old_target.as_ref();
        let backdated = old_target.and_then(|old| backdating::backdate(build, &launch.stale, old));
        let first = match launch.is_stepwise {
            true => Ok(build
                .consult(language, |it, site| it.begin(site, step, launch.is_captured))
                .unwrap_or(Move::End(Status::SUCCESS))),
            false => launch.start(build).map(Move::Await),
        };
        let Launch { stale, making, old_target, attempt, capture, is_stepwise, .. } = launch;
        let started = if is_stepwise { started } else { build.host.now() };
        let evidence = Evidence::new(build);
        let mut running =
            Running { stale, making, old_target, attempt, backdated, evidence, started };
        if first.is_err() {
            running.undo_backdating(build);
        }
        let progress = match first {
            Ok(first) => {
                if let (Move::Await(job), Capture::Both) = (&first, capture) {
                    self.captured.insert(*job, id);
                }
                self.follow(build, running, first)?
            }
            Err(error @ HostError::Interrupted(signal)) => {
                build.listener.report(Event::Stopped(id, signal));
                build.fail(Fault::from(Problem::from(error)));
                Progress::Failed
            }
            Err(error) => {
                build.fail(Problem::NoShell(build.shell().into(), error).into());
                let status = Status::Exited(CANNOT_RUN);
                build.listener.report(Event::Ended { action: id, status, ignored: false });
                build.exit_code = build.exit_code.max(CANNOT_RUN);
                Progress::Failed
            }
        };
        build.estimate.ended(work);
        Some(progress)
    }

    pub fn pass_output(
        &mut self,
        build: &mut Build<'_>,
        language: &mut dyn Language,
        job: JobId,
        output: Vec<u8>,
    ) {
        let attempt = self.running.get_mut(&job).and_then(|running| {
            running.evidence.iter_mut().for_each(|evidence| evidence.add_output(&output));
            running.attempt.as_mut()
        });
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
        if let Some(mut launch) = self.away.remove(&job) {
            let (step, stage) = (launch.stale.step, launch.attempt.as_mut()?.resume(build, job));
            return Some((step, self.place(build, language, launch, stage)?));
        }
        let mut running = self.running.remove(&job)?;
        let step = running.stale.step;
        if let Some(evidence) = running.evidence.as_mut().filter(|_| status != Status::SUCCESS) {
            evidence.add_output(&output);
        }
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
        let (work, next) = (running.stale.work, next.unwrap_or(Move::End(status)));
        let has_failed = matches!(next, Move::End(status) if status != Status::SUCCESS);
        let hints = running.evidence.as_ref().filter(|_| has_failed).map(|evidence| {
            let (rule, others) = ((step, running.stale.recipe), self.running.values());
            evidence.hints(build, language, rule, others.map(|it| it.stale.step), self.failures)
        });
        self.failures += usize::from(has_failed);
        let progress = self.follow(build, running, next)?;
        hints.into_iter().flatten().for_each(|hint| build.announce(hint));
        build.estimate.ended(work);
        self.reconsider_waiting(build, language);
        Some((step, progress))
    }

    /// Gives the progress of the action's step, if this is its end.
    fn follow(
        &mut self,
        build: &mut Build<'_>,
        mut running: Running,
        next: Move,
    ) -> Option<Progress> {
        match next {
            Move::Await(job) => {
                if build.is_for_frontend {
                    self.captured.insert(job, ActionId(running.stale.step.0));
                }
                self.running.insert(job, running);
                self.most_at_once = self.most_at_once.max(self.running.len());
                None
            }
            Move::End(status) => {
                running.undo_backdating(build);
                Some(conclude(build, running, status))
            }
        }
    }

    /// Stops the running actions, and removes the targets that they had begun to write.
    pub fn stop_all(&mut self, build: &mut Build<'_>, language: &mut dyn Language, signal: Signal) {
        let mut outputs: BTreeMap<_, _> = build.host.stop_all(signal).into_iter().collect();
        for (job, mut running) in core::mem::take(&mut self.running) {
            running.undo_backdating(build);
            let stale = running.stale;
            if !build.graph[stale.step].traits.has(Traits::VIRTUAL) {
                remove_target(build, stale.step, |now| Some(now) != stale.target.as_ref());
            }
            self.pass_output(build, language, job, outputs.remove(&job).unwrap_or_default());
            build.consult(language, |it, site| it.abandon(site, stale.step));
            build.listener.report(Event::Stopped(ActionId(stale.step.0), signal));
        }
        for launch in core::mem::take(&mut self.away).into_values().chain(self.waiting.drain(..)) {
            if launch.is_announced() {
                build.consult(language, |it, site| it.abandon(site, launch.stale.step));
                build.listener.report(Event::Stopped(launch.id(), signal));
            }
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
