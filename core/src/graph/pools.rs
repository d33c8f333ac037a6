//! Pools, as in ninja: each limits how many of its steps may be under way at once.

use super::StepId;
use alloc::{vec, vec::Vec};
use hashbrown::HashMap;

/// A pool of steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PoolId(usize);

impl PoolId {
    /// The pool of all the jobs that run on this machine. Its depth is the job limit.
    pub const JOBS: Self = Self(0);
}

pub(crate) struct Pools {
    depths: Vec<usize>,
    /// The pools of each step that has any beside [`PoolId::JOBS`].
    members: HashMap<StepId, Vec<PoolId>>,
}

impl Default for Pools {
    fn default() -> Self {
        Self { depths: vec![1], members: HashMap::new() }
    }
}

impl Pools {
    pub fn add(&mut self) -> PoolId {
        self.depths.push(1);
        PoolId(self.depths.len() - 1)
    }

    pub fn depth(&self, PoolId(index): PoolId) -> usize {
        self.depths[index]
    }

    /// A depth of 0 is taken as 1, since the pool's steps could never start.
    pub fn set_depth(&mut self, PoolId(index): PoolId, depth: usize) {
        self.depths[index] = depth.max(1);
    }

    pub fn job_limit(&self) -> usize {
        self.depth(PoolId::JOBS)
    }

    pub fn join(&mut self, step: StepId, pool: PoolId) {
        let pools = self.members.entry(step).or_default();
        pools.extend((pool != PoolId::JOBS && !pools.contains(&pool)).then_some(pool));
    }

    pub fn of(&self, step: StepId) -> &[PoolId] {
        self.members.get(&step).map_or(&[], Vec::as_slice)
    }
}
