//! Which steps the front end puts before which, whatever the number of jobs and their timing.

use super::{Graph, StepId};
use alloc::{vec, vec::Vec};
use core::cell::RefCell;
use hashbrown::HashSet;

const NEVER: u32 = u32::MAX;

#[derive(Default)]
pub(crate) struct Order {
    /// Whether an edge orders two actions too, and not only a barrier.
    counts_edges: bool,
    /// For each step: how many had been scheduled when it was, and when it got its first barrier.
    moments: Vec<(u32, u32)>,
    scheduled: u32,
    /// The moments at which all that was scheduled had to finish.
    full_barriers: Vec<u32>,
    /// All that is beneath the step last asked about. Questions come in runs about one step.
    beneath: RefCell<(Option<StepId>, HashSet<StepId>)>,
}

impl Order {
    pub fn new(counts_edges: bool) -> Self {
        Self { counts_edges, ..Self::default() }
    }

    pub fn schedule(&mut self, StepId(step): StepId) {
        if self.moments.len() <= step as usize {
            self.moments.resize(step as usize + 1, (NEVER, NEVER));
        }
        self.moments[step as usize] = (self.scheduled, NEVER);
        self.scheduled += 1;
    }

    pub fn add_barrier(&mut self, StepId(step): StepId) {
        if let Some((scheduled, awaited)) = self.moments.get_mut(step as usize)
            && *scheduled != NEVER
        {
            *awaited = self.scheduled.min(*awaited);
        }
    }

    pub fn add_full_barrier(&mut self) {
        self.full_barriers.push(self.scheduled);
    }

    pub(super) fn is_before(&self, graph: &Graph, first: StepId, second: StepId) -> bool {
        self.has_barrier_between(first, second)
            || (self.counts_edges && self.is_beneath(graph, first, second))
    }

    fn has_barrier_between(&self, first: StepId, second: StepId) -> bool {
        let (scheduled, awaited) = self.moments(first);
        let pause =
            self.full_barriers.get(self.full_barriers.partition_point(|&pause| pause <= scheduled));
        let awaited = pause.map_or(awaited, |&pause| pause.min(awaited));
        awaited != NEVER && awaited <= self.moments(second).0
    }

    fn is_beneath(&self, graph: &Graph, lower: StepId, upper: StepId) -> bool {
        let (root, beneath) = &mut *self.beneath.borrow_mut();
        if root.replace(upper) != Some(upper) {
            *beneath = HashSet::new();
            let mut pending = vec![upper];
            while let Some(step) = pending.pop() {
                pending.extend(graph.prerequisites(step).iter().filter(|&&it| beneath.insert(it)));
            }
        }
        beneath.contains(&lower)
    }

    pub(super) fn position(&self, step: StepId) -> u32 {
        self.moments(step).0
    }

    fn moments(&self, StepId(step): StepId) -> (u32, u32) {
        self.moments.get(step as usize).copied().unwrap_or((NEVER, NEVER))
    }
}
