//! The steps that may start. They go in the order in which they became ready, or under `--shuffle` in a random one.
//!
//! Real build files omit dependencies, and work because a quick action is over before one that is
//! written much later starts.

use crate::db::{Digest, Work};
use crate::dirty::Dirty;
use crate::frontend::Context;
use crate::graph::StepId;
use alloc::collections::BTreeMap;

/// A step that is out of date, and whose action is not prepared yet.
pub(super) struct DirtyStep {
    pub dirty: Dirty,
    pub work: Work,
    /// The action that had just ended when the step was checked.
    pub after: Option<StepId>,
}

#[derive(Default)]
pub(super) struct Ready {
    /// By a random rank, if there is one, and then in the order of arrival.
    queue: BTreeMap<(Option<u64>, u64), DirtyStep>,
    arrivals: u64,
}

impl Ready {
    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    pub fn push(&mut self, cx: &Context<'_>, step: DirtyStep) {
        let name = cx.graph.name(step.dirty.step);
        let rank = cx.options.shuffle.map(|seed| !Digest::of_name(name).with(seed).finish());
        self.arrivals += 1;
        self.queue.insert((rank, self.arrivals), step);
    }

    pub fn pop(&mut self) -> Option<DirtyStep> {
        self.queue.pop_first().map(|(_, step)| step)
    }
}
