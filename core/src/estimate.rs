//! How much of a build is done, and how long the rest will take by the recorded durations.
//!
//! Whether a step that is not checked yet is out of date is unknown. It counts towards the total until
//! it proves up to date. There is a time only while such steps hardly matter, or nearly all are out of date.

use crate::db::{State, Work};
use crate::graph::{Graph, StepId};
use crate::report::{Event, Outlook};
use alloc::vec::Vec;
use hashbrown::HashMap;

/// An estimate may be in doubt about one part in this many of the work.
const DOUBT: u64 = 10;

/// Steps whose durations are looked up only when an estimate is asked for.
#[derive(Default)]
struct Steps {
    count: u64,
    pending: Vec<StepId>,
    work: Work,
}

impl Steps {
    fn work(&mut self, graph: &Graph, state: Option<&State>) -> Work {
        for step in self.pending.drain(..) {
            self.work += work_of(graph, state, step);
        }
        self.work
    }
}

/// Virtual rules have no record. They count, but take no time.
pub(crate) fn work_of(graph: &Graph, state: Option<&State>, step: StepId) -> Work {
    match graph.is_generated(step) {
        true => Work::of(state.and_then(|state| state.last_duration(graph.name(step)))),
        false => Work::of(Some(0)),
    }
}

#[derive(Default)]
pub(crate) struct Estimate {
    /// Whether the listener wants a time estimate.
    is_timed: bool,
    scheduled: Steps,
    clean: Steps,
    dirty: Work,
    ended: Work,
    /// All the work on record. It stands in for the part of the build file that is not read yet.
    recorded: Option<Work>,
    /// Under `-r`: what the record of each directory knows, until its build starts.
    directories: HashMap<StepId, Option<Work>>,
}

impl Estimate {
    pub fn new(is_timed: bool) -> Self {
        Self { is_timed, ..Self::default() }
    }

    pub fn expect(&mut self, step: StepId) {
        self.scheduled.count += 1;
        self.scheduled.pending.extend(self.is_timed.then_some(step));
    }

    pub fn expect_nested(&mut self, directory: StepId, recorded: Option<Work>) {
        self.directories.insert(directory, recorded);
    }

    pub fn found_clean(&mut self, step: StepId) {
        self.clean.count += 1;
        self.clean.pending.extend(self.is_timed.then_some(step));
    }

    pub fn found_dirty(&mut self, step: StepId, work: Work) {
        self.dirty += work;
        self.directories.remove(&step);
    }

    pub fn ended(&mut self, work: Work) {
        self.ended += work;
    }

    /// `spent` is the part of the recorded durations that the running actions have behind them.
    pub fn progress(
        &mut self,
        (graph, state): (&Graph, Option<&State>),
        is_all_read: bool,
        spent: u64,
        jobs: u64,
    ) -> Event {
        let scheduled = self.scheduled.work(graph, state);
        let mut unchecked = scheduled - self.clean.work(graph, state) - self.dirty;
        if let Some(state) = state.filter(|_| !is_all_read) {
            unchecked += *self.recorded.get_or_insert_with(|| state.recorded_work()) - scheduled;
        }
        let (waiting, total) = (self.dirty - self.ended, self.dirty.actions + unchecked.actions);
        let rebuilds_all = self.clean.count * DOUBT <= self.dirty.actions;
        let is_certain =
            unchecked.untimed == 0 && unchecked.milliseconds * DOUBT <= waiting.milliseconds;
        let mut left = waiting;
        left += unchecked;
        let milliseconds_left = duration(left)
            .filter(|&time| time > 0 && (rebuilds_all || is_certain))
            .map(|time| time.saturating_sub(spent) / jobs.min(left.actions).max(1));
        let mut later = Work::default();
        self.directories.values().flatten().for_each(|&work| later += work);
        let outlook = Outlook {
            later_actions: later.actions,
            later_milliseconds: duration(later)
                .filter(|_| self.directories.values().all(Option::is_some)),
            full_rebuild_jobs: rebuilds_all.then_some(jobs.max(1)),
        };
        Event::Progress { done: self.ended.actions, total, milliseconds_left, outlook }
    }
}

/// `None` if too many of the actions have never been timed. The others count as average ones.
fn duration(work: Work) -> Option<u64> {
    let average = work.milliseconds / (work.actions.saturating_sub(work.untimed)).max(1);
    (work.untimed * DOUBT <= work.actions).then_some(work.milliseconds + work.untimed * average)
}
