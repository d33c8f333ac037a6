//! The cap on a guest's memory.

use crate::Error;
use rustix::process::{Resource, getrlimit};
use wasmtime::{ResourceLimiter, Result};

/// The memory that a guest can have if it may have `limit` bytes. All of that memory is reserved at
/// the start, so under a limit on address space the guest gets only half, and the host the rest.
pub fn available_memory(limit: usize) -> usize {
    const WASM32_ADDRESS_SPACE: u64 = 1 << 32;
    let share = getrlimit(Resource::As).current.map_or(u64::MAX, |space| space / 2);
    limit.min(usize::try_from(share.min(WASM32_ADDRESS_SPACE)).unwrap_or(limit))
}

/// One budget for all the memories and tables of a guest.
pub struct MemoryBudget {
    limit: usize,
    used: usize,
}

impl MemoryBudget {
    pub fn new(limit: usize) -> Self {
        Self { limit, used: 0 }
    }

    /// Going over the limit ends the guest, which could not recover from a failed allocation anyway.
    fn spend(&mut self, bytes: usize) -> Result<bool> {
        self.used = self.used.saturating_add(bytes);
        if self.used > self.limit { Err(Error::OutOfMemory(self.limit).into()) } else { Ok(true) }
    }
}

impl ResourceLimiter for MemoryBudget {
    fn memory_growing(&mut self, current: usize, desired: usize, _: Option<usize>) -> Result<bool> {
        self.spend(desired - current)
    }

    fn table_growing(&mut self, current: usize, desired: usize, _: Option<usize>) -> Result<bool> {
        self.spend((desired - current).saturating_mul(size_of::<usize>()))
    }
}
