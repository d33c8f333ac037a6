//! The engine's one loop: poll the front end, check steps, start what may start, wait.
//!
//! A step's place in its life is its [`StepState`](crate::graph::StepState). `transitions.rs` has one function
//! for each change of that, and this file decides which comes next.

mod check;
mod in_progress;
mod pools;
mod ready;
mod slots;
mod transitions;

use crate::dirty::record;
use crate::exec::Executor;
use crate::frontend::{CheckTime, Context, Frontend, Resume};
use crate::graph::{Item, StepId};
use crate::host::{Signal, WaitMode, Wakeup};
use alloc::vec::Vec;
use in_progress::InProgress;
use transitions::Transitions;

/// When the loop returns. It also does at an interrupt, and when nothing runs and nothing more can start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Until {
    /// Only when nothing runs and nothing more can start.
    Finished,
    /// When a step has finished, or there is room for another action where there was none.
    Progress,
    /// Like [`Self::Progress`], and also after each wait, so that the front end can watch the clock.
    Wakeup,
    /// When it would have to wait.
    WouldBlock,
}

/// What lasts from one run of the loop to the next.
#[derive(Default)]
pub(crate) struct Scheduler {
    pub executor: Executor,
    steps: InProgress,
    /// Whether a signal only makes the loop return, and leaves the actions running.
    pub defers_interrupts: bool,
}

impl Scheduler {
    pub fn run(&mut self, cx: &mut Context<'_>, frontend: &mut dyn Frontend, until: Until) {
        let Self { executor, steps, .. } = self;
        let transitions = Transitions { cx, frontend, executor, steps };
        Loop { transitions, resume: Resume::Now }.run(until);
        if let Some(signal) = cx.interrupt.filter(|_| !self.defers_interrupts) {
            self.stop(cx, frontend, signal);
        }
    }

    /// Ends all actions because of a signal.
    pub fn stop(&mut self, cx: &mut Context<'_>, frontend: &mut dyn Frontend, signal: Signal) {
        let Self { executor, steps, .. } = self;
        Transitions { cx, frontend, executor, steps }.stop_all(signal);
    }

    /// Whether a step that is scheduled now could not start at once.
    pub fn is_saturated(&self, cx: &Context<'_>) -> bool {
        self.steps.is_saturated(cx)
    }

    /// Whether any job or request is under way.
    pub fn has_jobs(&self) -> bool {
        self.steps.wait_mode().is_some()
    }

    /// See [`Engine::cancel_rest`](crate::driver::Engine::cancel_rest).
    pub fn cancel_rest(&mut self, cx: &mut Context<'_>) -> Vec<StepId> {
        transitions::cancel_rest(cx, &mut self.steps)
    }
}

struct Loop<'r, 'a> {
    transitions: Transitions<'r, 'a>,
    resume: Resume,
}

impl Loop<'_, '_> {
    fn run(mut self, until: Until) {
        let Transitions { cx, steps, .. } = &self.transitions;
        let (finished_before, was_saturated) = (steps.finished, steps.is_saturated(cx));
        if until != Until::Finished {
            // Jobs may have ended while the front end was at work, and a failure may halt the build.
            self.transitions.cx.load_state();
            self.wait(WaitMode::None);
        }
        let mut has_waited = false;
        loop {
            if self.can_poll() {
                self.poll();
            }
            self.transitions.cx.load_state();
            self.advance();
            let Transitions { cx, steps, .. } = &self.transitions;
            let has_progress =
                || steps.finished > finished_before || (was_saturated && !steps.is_saturated(cx));
            let is_reached = match until {
                Until::Finished => false,
                Until::Progress => has_progress(),
                Until::Wakeup => has_waited || has_progress(),
                Until::WouldBlock => true,
            };
            if is_reached || cx.interrupt.is_some() || !self.wait_for_event() {
                break;
            }
            has_waited = true;
        }
    }

    fn can_poll(&self) -> bool {
        let cx = &self.transitions.cx;
        !cx.is_halted()
            && match self.resume {
                Resume::Now => true,
                Resume::WhenQueueIsEmpty => cx.is_queue_empty(),
                Resume::WhenIdle => cx.is_idle(),
                Resume::AfterThisRun | Resume::Never => false,
            }
    }

    fn poll(&mut self) {
        let Transitions { cx, frontend, steps, .. } = &mut self.transitions;
        self.resume = frontend.poll(cx).unwrap_or_else(|fault| {
            // What is written before a faulty line is made first, however far the reader is ahead.
            cx.fail_in_order(fault);
            Resume::Never
        });
        cx.graph.is_complete = self.resume == Resume::Never;
        if self.resume == Resume::Now && steps.wait_mode().is_none() {
            cx.queue.prefetch(&cx.graph, cx.host);
        }
    }

    /// Goes as far as it can without polling or waiting.
    fn advance(&mut self) {
        while !self.transitions.cx.is_halted()
            && (self.check_next() || self.transitions.start_next())
        {}
        while self.transitions.cx.is_halted()
            && self.transitions.cx.interrupt.is_none()
            && self.transitions.start_announced()
        {}
        let Transitions { cx, steps, .. } = &mut self.transitions;
        steps.slots.release_spare(cx.host, steps.running.len());
    }

    /// Checks one step, if the policy lets one be checked before another starts. Returns whether it did.
    fn check_next(&mut self) -> bool {
        let Transitions { cx, steps, .. } = &mut self.transitions;
        match cx.policy.check_time {
            // A shuffle needs a choice of what to start.
            CheckTime::AfterEarlierStarts
                if !steps.ready.is_empty() && cx.options.shuffle.is_none() =>
            {
                false
            }
            CheckTime::AfterEarlierStarts => self.transitions.check_unblocked() || self.dequeue(),
            CheckTime::WhenSlotIsFree => {
                !steps.is_saturated(cx) && (self.dequeue() || self.transitions.check_unblocked())
            }
        }
    }

    /// Takes one item from the work queue, unless a barrier is in the way. Returns whether it did.
    fn dequeue(&mut self) -> bool {
        let cx = &mut *self.transitions.cx;
        // To read on is better than to wait for stats.
        if self.resume == Resume::Now && cx.queue.is_all_being_prefetched() {
            return false;
        }
        if let Some(&Item::Barrier(step)) = cx.queue.front()
            && cx.graph[step].state().is_pending()
        {
            return false;
        }
        match cx.queue.pop(&cx.graph, cx.host) {
            Some((Item::Step(step), stat)) => self.transitions.dequeue(step, stat),
            Some((Item::Report(diagnostic), _)) => cx.emit(*diagnostic),
            Some((Item::Barrier(_), _)) => {}
            None => return false,
        }
        true
    }

    /// Waits for a job, unless there is more to poll for. Returns whether there may be more to do.
    fn wait_for_event(&mut self) -> bool {
        let can_poll = self.can_poll();
        let Transitions { cx, steps, .. } = &mut self.transitions;
        let wait_mode = steps.wait_mode().filter(|_| !can_poll);
        if wait_mode.is_some() && cx.options.quiet {
            steps.report_progress(cx, matches!(self.resume, Resume::AfterThisRun | Resume::Never));
        }
        // Even with nothing left, a signal may have come along with the end of the last job.
        self.wait(wait_mode.unwrap_or(WaitMode::None));
        can_poll || wait_mode.is_some()
    }

    fn wait(&mut self, wait_mode: WaitMode) {
        let transitions = &mut self.transitions;
        transitions.steps.slots.allow_retry();
        match transitions.cx.host.wait(wait_mode) {
            Wakeup::Ended(job, ended) => transitions.end_job(job, ended),
            Wakeup::Output(job, output) => transitions.pass_output(job, output),
            Wakeup::Interrupted(signal) => transitions.cx.interrupt = Some(signal),
            Wakeup::Idle if wait_mode == WaitMode::UntilJob => {
                if let Err(problem) = record::commit_when_idle(&mut transitions.cx.workspace()) {
                    transitions.cx.fail(problem.into());
                }
            }
            Wakeup::Idle => {}
        }
    }
}
