//! How full each pool is, and the steps that wait for one.

use super::ready::DirtyStep;
use crate::graph::{PoolId, Pools, StepId};
use alloc::{collections::VecDeque, vec::Vec};
use hashbrown::HashMap;

#[derive(Default)]
struct Pool {
    in_use: usize,
    waiting: VecDeque<DirtyStep>,
}

#[derive(Default)]
pub(super) struct PoolQueues(HashMap<PoolId, Pool>);

impl PoolQueues {
    /// Gives `step` back with a place in each of its pools, or else keeps it until a full one has room.
    /// It takes all its places or none, so that two steps cannot wait for each other.
    pub fn acquire(&mut self, pools: &Pools, step: DirtyStep) -> Option<DirtyStep> {
        let wanted = pools.of(step.dirty.step);
        if let Some(&full) = wanted.iter().find(|&&id| self.is_full(pools, id)) {
            self.0.entry(full).or_default().waiting.push_back(step);
            return None;
        }
        wanted.iter().for_each(|&id| self.0.entry(id).or_default().in_use += 1);
        Some(step)
    }

    /// Frees the places of a finished step. Returns the waiting steps that have got theirs by that.
    pub fn release(&mut self, pools: &Pools, step: StepId) -> Vec<DirtyStep> {
        pools.of(step).iter().for_each(|&id| self.0.entry(id).or_default().in_use -= 1);
        let mut admitted = Vec::new();
        for &id in pools.of(step) {
            while !self.is_full(pools, id)
                && let Some(next) = self.0.entry(id).or_default().waiting.pop_front()
            {
                admitted.extend(self.acquire(pools, next));
            }
        }
        admitted
    }

    fn is_full(&self, pools: &Pools, id: PoolId) -> bool {
        self.0.get(&id).is_some_and(|pool| pool.in_use >= pools.depth(id))
    }
}
