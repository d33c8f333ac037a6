//! The actions that may start. They go in the order written, or under `--shuffle` in a random one.
//!
//! Real build files omit dependencies, and work because a quick action is over before one that is
//! written much later starts.

use super::Build;
use super::freshness::Stale;
use crate::state::Digest;
use alloc::collections::BTreeMap;

#[derive(Default)]
pub(super) struct Ready {
    /// By a random rank, if there is one, and then in the order of arrival.
    queue: BTreeMap<(Option<u64>, u64), Stale>,
    arrivals: u64,
}

impl Ready {
    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    pub fn push(&mut self, build: &Build<'_>, stale: Stale) {
        let name = build.graph.name(stale.step);
        let rank = build.options.shuffle.map(|seed| !Digest::of_name(name).with(seed).finish());
        self.arrivals += 1;
        self.queue.insert((rank, self.arrivals), stale);
    }

    pub fn pop(&mut self) -> Option<Stale> {
        self.queue.pop_first().map(|(_, stale)| stale)
    }
}
