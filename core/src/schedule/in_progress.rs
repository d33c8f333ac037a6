//! The steps that have left the work queue and not finished, indexed by their state.

use super::pools::PoolQueues;
use super::ready::Ready;
use super::slots::Slots;
use crate::cache::WaitReason;
use crate::db::Work;
use crate::exec::Action;
use crate::frontend::Context;
use crate::graph::StepId;
use crate::host::{JobId, Time, WaitMode};
use alloc::collections::{BTreeMap, VecDeque};
use alloc::{boxed::Box, vec::Vec};
use hashbrown::HashMap;

/// How many actions may be looked up in a shared cache before they could start.
const LOOKUPS_AT_ONCE: usize = 16;
/// For this long a remote lookup holds back the local start of later actions. Builds such as ksh's count on
/// a quick `mkdir` being over before the next action needs it, without saying so.
const HEAD_START: u64 = 5000 * Time::MILLISECOND as u64;

/// A step, and how many of its prerequisites are known to have finished.
pub(super) type BlockedStep = (StepId, usize);

/// A step whose action has been prepared.
pub(super) struct PreparedStep {
    pub action: Box<Action>,
    pub work: Work,
    /// Its place in the order in which actions were prepared, which a server's responses do not keep.
    pub sequence: u64,
    pub prepared: Time,
}

#[derive(Default)]
pub(super) struct InProgress {
    /// `Blocked`, by the one unfinished prerequisite that each watches at a time.
    pub blocked: HashMap<StepId, Vec<BlockedStep>>,
    /// `Blocked` too, but that prerequisite has finished.
    pub unblocked: VecDeque<BlockedStep>,
    /// `WaitingForPool`.
    pub pools: PoolQueues,
    /// `Ready`.
    pub ready: Ready,
    /// `Remote`, by the request.
    pub remote: BTreeMap<JobId, PreparedStep>,
    /// `WaitingForSlot`, sorted by sequence.
    pub waiting: VecDeque<PreparedStep>,
    /// `Running`, by the job.
    pub running: BTreeMap<JobId, PreparedStep>,
    pub slots: Slots,
    /// How many steps have been prepared, and how many have finished.
    pub prepared: u64,
    pub finished: u64,
    pub most_at_once: usize,
}

impl InProgress {
    /// Whether another step could not start at once.
    pub fn is_saturated(&self, cx: &Context<'_>) -> bool {
        let begun = self.running.len() + self.remote.len() + self.waiting.len();
        !self.ready.is_empty()
            || begun >= cx.graph.pools.job_limit().saturating_add(cx.options.remote_jobs())
    }

    /// How to wait for the jobs and requests that are under way, if there are any.
    pub fn wait_mode(&self) -> Option<WaitMode> {
        let wait_mode =
            if self.slots.is_starved { WaitMode::UntilJobOrSlot } else { WaitMode::UntilJob };
        (!self.running.is_empty() || !self.remote.is_empty()).then_some(wait_mode)
    }

    /// Whether one more job may start here.
    pub fn reserve_slot(&mut self, cx: &mut Context<'_>) -> bool {
        self.slots.reserve(cx.host, self.running.len(), cx.graph.pools.job_limit())
    }

    /// Whether the next ready step may be prepared. Without a server, that reserves its slot.
    pub fn has_room_to_prepare(&mut self, cx: &mut Context<'_>, has_server: bool) -> bool {
        let not_started = self.remote.len() + self.waiting.len();
        !self.ready.is_empty()
            && match has_server {
                true => not_started < LOOKUPS_AT_ONCE + cx.options.remote_jobs(),
                false => not_started == 0 && self.reserve_slot(cx),
            }
    }

    /// The first step that waits for a slot, if there is a slot and no earlier step may still need it.
    pub fn take_waiting(&mut self, cx: &mut Context<'_>) -> Option<PreparedStep> {
        let (next, now) = (self.waiting.front()?, cx.host.now());
        // The directory that it lacks may be on its way from the cache.
        let lacks_directory = next.action.wait_reason() == Some(WaitReason::Directory);
        let goes_first = |other: &&PreparedStep| {
            other.sequence < next.sequence || (lacks_directory && !other.action.is_announced())
        };
        let mut ahead = self.remote.values().filter(goes_first);
        let is_due = ahead.all(|other| now.0.abs_diff(other.prepared.0) > HEAD_START);
        (is_due && self.reserve_slot(cx)).then(|| self.waiting.pop_front())?
    }

    pub fn report_progress(&self, cx: &mut Context<'_>, is_all_read: bool) {
        let now = cx.host.now();
        let spent = |step: &PreparedStep| {
            let elapsed = now.0.saturating_sub(step.action.started.0) / Time::MILLISECOND;
            elapsed.try_into().unwrap_or(0).min(step.work.milliseconds)
        };
        let (spent, jobs) = (self.running.values().map(spent).sum(), self.most_at_once as u64);
        let records = (&cx.graph, cx.state.as_ref());
        cx.listener.report(cx.estimate.progress(records, is_all_read, spent, jobs));
    }
}
