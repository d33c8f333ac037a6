//! The actions that may start, and which of them goes first: the one with the longest path behind it.

use super::agenda::Item;
use super::freshness::Stale;
use super::{Build, Progress, StepId, Traits};
use crate::state::Digest;
use alloc::{collections::BTreeMap, vec, vec::Vec};
use core::cmp::Reverse;

/// The guess for an action that has never run, in milliseconds.
const UNKNOWN_DURATION: u32 = 100;

#[derive(Default)]
pub(super) struct Ready {
    /// By rank, and then in the order of arrival.
    queue: BTreeMap<(Reverse<u64>, u64), Stale>,
    arrivals: u64,
    /// For each step that was known when they were last worked out: the milliseconds from its end to
    /// the end of the build, with any number of jobs.
    tails: Vec<u32>,
}

impl Ready {
    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    pub fn push(&mut self, build: &Build<'_>, stale: Stale) {
        self.arrivals += 1;
        self.queue.insert((Reverse(self.rank(build, stale.step)), self.arrivals), stale);
    }

    pub fn pop(&mut self, build: &Build<'_>, is_all_read: bool) -> Option<Stale> {
        // Growing by a quarter between passes keeps their total cost linear.
        let known = self.tails.len();
        let growth = if is_all_read { 0 } else { known / 4 };
        if self.queue.len() > 1 && !build.is_for_frontend && build.graph.len() > known + growth {
            self.measure_tails(build);
            let queue = core::mem::take(&mut self.queue).into_iter();
            let reranked = |((_, arrival), stale): (_, Stale)| {
                ((Reverse(self.rank(build, stale.step)), arrival), stale)
            };
            self.queue = queue.map(reranked).collect();
        }
        self.queue.pop_first().map(|(_, stale)| stale)
    }

    fn rank(&self, build: &Build<'_>, step: StepId) -> u64 {
        match build.options.shuffle {
            Some(seed) => Digest::of_name(build.graph.name(step)).with(seed).finish(),
            // Many a makefile works only in the order in which it is written.
            None if build.is_for_frontend => 0,
            None => {
                let tail = self.tails.get(step.0 as usize).copied().unwrap_or(0);
                u64::from(tail) + u64::from(duration(build, step))
            }
        }
    }

    /// One pass back through the agenda, and one through the steps that have left it to wait.
    fn measure_tails(&mut self, build: &Build<'_>) {
        let graph = &build.graph;
        self.tails = vec![0; graph.len()];
        let mut rest = 0;
        for item in build.agenda.items().rev() {
            match *item {
                Item::Step(step) => rest = rest.max(self.pass_down(build, step)),
                Item::Barrier(step) => self.lengthen(step, rest),
                Item::Report(_) => {}
            }
        }
        for step in (0..graph.len() as u32).rev().map(StepId) {
            if graph[step].progress == Progress::Pending && graph[step].traits.has(Traits::ACTION) {
                self.pass_down(build, step);
            }
        }
    }

    /// Gives the length of the path that starts with `step` to its prerequisites, and returns it.
    fn pass_down(&mut self, build: &Build<'_>, step: StepId) -> u32 {
        let length = self.tails[step.0 as usize].saturating_add(duration(build, step));
        build.graph.prerequisites(step).iter().for_each(|&before| self.lengthen(before, length));
        length
    }

    fn lengthen(&mut self, step: StepId, tail: u32) {
        let known = &mut self.tails[step.0 as usize];
        *known = tail.max(*known);
    }
}

fn duration(build: &Build<'_>, step: StepId) -> u32 {
    match build.graph[step].recipe {
        Some(_) => build.last_duration(step).unwrap_or(UNKNOWN_DURATION),
        None => 0,
    }
}
