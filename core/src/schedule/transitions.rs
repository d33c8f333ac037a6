//! The changes of a step's [`StepState`], one function for each.

use super::check::{DirtyStatus, check_step};
use super::in_progress::{InProgress, PreparedStep};
use super::ready::DirtyStep;
use crate::cache::WaitReason;
use crate::estimate;
use crate::exec::{Executor, Phase};
use crate::frontend::{CheckTime, Context, Frontend, Owner};
use crate::graph::{Flags, StepId, StepState, WorkQueue};
use crate::host::{Ended, JobId, Metadata, Signal};
use crate::report::{ActionId, Event, Outcome};
use alloc::{boxed::Box, collections::BTreeMap, vec::Vec};

pub(super) struct Transitions<'r, 'a> {
    pub cx: &'r mut Context<'a>,
    pub frontend: &'r mut dyn Frontend,
    pub executor: &'r mut Executor,
    pub steps: &'r mut InProgress,
}

impl Transitions<'_, '_> {
    /// From `Queued`. `stat` is that of the step's name.
    pub fn dequeue(&mut self, step: StepId, stat: Metadata) {
        self.cx.queue.in_progress += 1;
        self.block_or_check(step, 0, Some(stat));
    }

    /// From `Blocked`. Returns whether there was a step whose prerequisite has finished.
    pub fn check_unblocked(&mut self) -> bool {
        let next = match self.cx.policy.check_time {
            CheckTime::AfterEarlierStarts => self.steps.unblocked.pop_back(),
            CheckTime::WhenSlotIsFree => self.steps.unblocked.pop_front(),
        };
        next.map(|(step, finished)| self.block_or_check(step, finished, None)).is_some()
    }

    /// To `Blocked`, if a prerequisite after the first `finished` ones is still pending.
    fn block_or_check(&mut self, step: StepId, finished: usize, stat: Option<Metadata>) {
        let graph = &mut self.cx.graph;
        let rest = &graph.prerequisites(step)[finished..];
        let Some(index) = rest.iter().position(|&id| graph[id].state().is_pending()) else {
            return self.check(step, stat);
        };
        self.steps.blocked.entry(rest[index]).or_default().push((step, finished + index));
        graph[step].move_to(StepState::Blocked);
    }

    /// Runs the dirty check. A dirty step goes to `WaitingForPool`, and on to `Ready` if its pools have room. Any
    /// other goes to `Done` or `Failed`.
    fn check(&mut self, step: StepId, stat: Option<Metadata>) {
        let cx = &mut *self.cx;
        let status = check_step(cx, self.frontend, step, stat).unwrap_or_else(|fault| {
            cx.fail(fault);
            DirtyStatus::Failed
        });
        let DirtyStatus::Dirty(dirty) = status else {
            if cx.graph[step].recipe.is_some() {
                cx.estimate.found_clean(step);
            }
            return self.finish(step, matches!(status, DirtyStatus::Clean));
        };
        let work = estimate::work_of(&cx.graph, cx.state.as_ref(), step);
        cx.estimate.found_dirty(step, work);
        cx.graph[step].move_to(StepState::WaitingForPool);
        let step = DirtyStep { dirty, work, after: cx.pending.ended.last().copied() };
        if let Some(step) = self.steps.pools.acquire(&cx.graph.pools, step) {
            self.make_ready(step);
        }
    }

    /// From `WaitingForPool` to `Ready`.
    fn make_ready(&mut self, step: DirtyStep) {
        self.cx.graph[step.dirty.step].move_to(StepState::Ready);
        self.steps.ready.push(self.cx, step);
    }

    /// From `WaitingForSlot` or else from `Ready`, if there is room. Returns whether there was such a step.
    pub fn start_next(&mut self) -> bool {
        if let Some(mut step) = self.steps.take_waiting(self.cx) {
            let phase = match step.action.wait_reason() {
                Some(WaitReason::Directory) => {
                    self.executor.retry(self.cx, self.frontend, &mut step.action)
                }
                _ => self.executor.start(self.cx, self.frontend, &mut step.action),
            };
            self.enter(step, phase);
            return true;
        }
        let has_room = self.steps.has_room_to_prepare(self.cx, self.executor.has_server());
        has_room.then(|| self.steps.ready.pop()).flatten().map(|step| self.prepare(step)).is_some()
    }

    /// From `Ready`.
    fn prepare(&mut self, DirtyStep { dirty, work, after }: DirtyStep) {
        let (step, has_slot) = (dirty.step, !self.executor.has_server());
        let mut action = match self.executor.prepare(self.cx, self.frontend, dirty, after) {
            Ok(Some(action)) => action,
            not_to_run => {
                let has_succeeded = not_to_run.map_err(|fault| self.cx.fail(fault)).is_ok();
                self.cx.estimate.ended(work);
                return self.finish(step, has_succeeded);
            }
        };
        let prepared = self.cx.host.now();
        let phase = match self.executor.look_up(self.cx, self.frontend, &mut action) {
            Phase::NeedsSlot if has_slot => {
                self.executor.start(self.cx, self.frontend, &mut action)
            }
            phase => phase,
        };
        self.steps.prepared += 1;
        self.enter(PreparedStep { action, work, sequence: self.steps.prepared, prepared }, phase);
    }

    /// From `WaitingForSlot` in a halted build, where only an action that the user knows as started still
    /// starts. A makefile's dialect has shown a script's commands by now. Returns whether one did start.
    pub fn start_announced(&mut self) -> bool {
        let shows_scripts = self.cx.policy.commands == Owner::Frontend;
        self.steps.waiting.retain(|PreparedStep { action, .. }| {
            action.is_announced() || (shows_scripts && action.has_script())
        });
        let has_room = !self.steps.waiting.is_empty() && self.steps.reserve_slot(self.cx);
        let Some(mut step) = self.steps.waiting.pop_front_if(|_| has_room) else { return false };
        let phase = self.executor.start(self.cx, self.frontend, &mut step.action);
        self.enter(step, phase);
        true
    }

    /// From `Remote` or `Running`.
    pub fn end_job(&mut self, job: JobId, ended: Ended) {
        if let Some(mut step) = self.steps.remote.remove(&job) {
            let phase = self.executor.on_response(self.cx, self.frontend, &mut step.action, job);
            self.enter(step, phase);
        } else if let Some(mut step) = self.steps.running.remove(&job) {
            let phase =
                self.executor.on_job_end(self.cx, self.frontend, &mut step.action, (job, ended));
            self.enter(step, phase);
            if matches!(phase, Phase::Done | Phase::Failed) {
                self.retry_untraced();
            }
        }
    }

    /// From `WaitingForSlot` to `Remote`, for the steps that could not go to a worker for want of any trace.
    fn retry_untraced(&mut self) {
        for mut step in core::mem::take(&mut self.steps.waiting) {
            let phase = match step.action.wait_reason() {
                Some(WaitReason::Traces) if !self.cx.is_halted() => {
                    self.executor.retry(self.cx, self.frontend, &mut step.action)
                }
                _ => Phase::NeedsSlot,
            };
            self.enter(step, phase);
        }
    }

    /// To the state that stands for the `phase` of the step's action.
    fn enter(&mut self, step: PreparedStep, phase: Phase) {
        let (id, steps) = (step.action.dirty.step, &mut *self.steps);
        let state = match phase {
            Phase::Remote(request) => {
                steps.remote.insert(request, step);
                StepState::Remote
            }
            Phase::NeedsSlot => {
                let index = steps.waiting.partition_point(|it| it.sequence < step.sequence);
                steps.waiting.insert(index, step);
                StepState::WaitingForSlot
            }
            Phase::Running(job) => {
                steps.running.insert(job, step);
                steps.most_at_once = steps.most_at_once.max(steps.running.len());
                StepState::Running
            }
            Phase::Done | Phase::Failed => {
                self.cx.estimate.ended(step.work);
                return self.finish(id, phase == Phase::Done);
            }
        };
        self.cx.graph[id].move_to(state);
    }

    /// To `Done` or `Failed`.
    fn finish(&mut self, step: StepId, has_succeeded: bool) {
        let cx = &mut *self.cx;
        let held_pools = cx.graph[step].state().holds_pools();
        cx.graph[step].move_to(if has_succeeded { StepState::Done } else { StepState::Failed });
        cx.queue.in_progress -= 1;
        self.steps.finished += 1;
        self.frontend.on_finished(cx, step);
        cx.graph[step].recipe = None;
        if cx.options.report_rules {
            report_outcome(cx, step);
        }
        if !self.steps.blocked.is_empty() {
            let mut unblocked = self.steps.blocked.remove(&step).unwrap_or_default();
            // Those are then taken from the back.
            if cx.policy.check_time == CheckTime::AfterEarlierStarts {
                unblocked.reverse();
            }
            self.steps.unblocked.extend(unblocked);
        }
        if held_pools {
            for next in self.steps.pools.release(&cx.graph.pools, step) {
                self.make_ready(next);
            }
        }
    }

    pub fn pass_output(&mut self, job: JobId, output: Vec<u8>) {
        let action = self.steps.running.get_mut(&job).map(|step| &mut *step.action);
        self.executor.on_output(self.cx, self.frontend, action, job, output);
    }

    /// Stops the running actions. Their steps stay as they are, like all others that have not finished.
    pub fn stop_all(&mut self, signal: Signal) {
        let Self { cx, frontend, executor, steps } = self;
        let mut outputs: BTreeMap<_, _> = cx.host.stop_all(signal).into_iter().collect();
        for (job, mut step) in core::mem::take(&mut steps.running) {
            let output = Some((job, outputs.remove(&job).unwrap_or_default()));
            executor.on_stopped(cx, *frontend, &mut step.action, signal, output);
        }
        for mut step in
            core::mem::take(&mut steps.remote).into_values().chain(steps.waiting.drain(..))
        {
            executor.on_stopped(cx, *frontend, &mut step.action, signal, None);
        }
        steps.slots.release_spare(cx.host, 0);
    }
}

/// From any pending state, after a halt or an interrupt: to `Failed`, or back to `Dormant` if the step has no
/// action. Returns the latter.
pub(super) fn cancel_rest(cx: &mut Context<'_>, steps: &mut InProgress) -> Vec<StepId> {
    let mut dormant = Vec::new();
    for id in (0..if cx.is_idle() { 0 } else { cx.graph.len() as u32 }).map(StepId) {
        let step = &mut cx.graph[id];
        if step.state().is_pending() && step.recipe.is_some() {
            step.move_to(StepState::Failed);
        } else if step.state().is_pending() {
            step.move_to(StepState::Dormant);
            dormant.push(id);
        }
    }
    cx.queue.invalidate_stats(cx.host);
    (cx.queue, *steps) = (WorkQueue::new(), InProgress::default());
    dormant
}

fn report_outcome(cx: &mut Context<'_>, step: StepId) {
    let (flags, name) = (cx.graph[step].flags, cx.graph.name(step).to_vec());
    let path = (!flags.contains(Flags::VIRTUAL)).then(|| cx.workspace().path_of(step));
    let file = path.and_then(|path| cx.host.stat(&path).map(|stat| (path, stat.modified)));
    let words = [
        (Flags::VIRTUAL, "virtual"),
        (Flags::OPTIONAL, "dontcare"),
        (Flags::IGNORE_CHANGES, "ignore"),
        (Flags::ACTION, "generated"),
    ];
    let attributes =
        words.iter().filter(|word| flags.contains(word.0)).map(|word| word.1.into()).collect();
    let settled = cx
        .graph
        .prerequisites(step)
        .iter()
        .filter(|&&it| cx.graph[it].state() != StepState::Dormant);
    let prerequisites = settled.map(|&it| cx.graph.name(it).into()).collect();
    let outcome = Outcome { id: ActionId(step.0), name, attributes, prerequisites, file };
    cx.listener.report(Event::Settled(Box::new(outcome)));
}
