//! How full each pool is, and the steps that wait for one.

use super::ready::DirtyStep;
use crate::graph::{PoolId, Pools, StepId};
use alloc::{collections::BTreeMap, vec::Vec};
use hashbrown::HashMap;

#[derive(Default)]
struct Pool {
    in_use: usize,
    /// In written order.
    waiting: BTreeMap<StepId, DirtyStep>,
}

#[derive(Default)]
pub(super) struct PoolQueues(HashMap<PoolId, Pool>);

impl PoolQueues {
    /// Gives `step` back with a place in each of its pools, or else keeps it until a full one has room.
    /// It takes all its places or none, so that two steps cannot wait for each other.
    pub fn acquire(&mut self, pools: &Pools, step: DirtyStep) -> Option<DirtyStep> {
        let wanted = pools.of(step.dirty.step);
        if let Some(&full) = wanted.iter().find(|&&id| self.is_full(pools, id)) {
            self.0.entry(full).or_default().waiting.insert(step.dirty.step, step);
            return None;
        }
        wanted.iter().for_each(|&id| self.0.entry(id).or_default().in_use += 1);
        Some(step)
    }

    /// Frees the places of a finished step. Returns the waiting steps that have got theirs by that.
    pub fn release(&mut self, pools: &Pools, step: StepId) -> Vec<DirtyStep> {
        pools.of(step).iter().for_each(|&id| self.0.entry(id).or_default().in_use -= 1);
        let mut admitted = Vec::new();
        while let Some(next) = self.take_first_waiting(pools, pools.of(step)) {
            admitted.extend(self.acquire(pools, next));
        }
        admitted
    }

    /// The step that is written first of those that wait for one of `among` that has room.
    fn take_first_waiting(&mut self, pools: &Pools, among: &[PoolId]) -> Option<DirtyStep> {
        let with_room = among.iter().filter(|&&id| !self.is_full(pools, id));
        let firsts = with_room.filter_map(|id| Some((*self.0.get(id)?.waiting.keys().next()?, id)));
        let (step, pool) = firsts.min_by_key(|&(step, _)| step)?;
        self.0.get_mut(pool)?.waiting.remove(&step)
    }

    fn is_full(&self, pools: &Pools, id: PoolId) -> bool {
        self.0.get(&id).is_some_and(|pool| pool.in_use >= pools.depth(id))
    }
}
