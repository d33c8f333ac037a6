//! Limits on input, far above real use. They turn a runaway makefile into a quick error.
//!
//! `docs/nmake.md` lists them.

use crate::prelude::*;
use alloc::string::ToString;
use mamake_core::frontend::Limit;
use mamake_core::host::{Patience, Wakeup};

pub const DEPTH: Limit = Limit::count(600, "nested expansions, calls, blocks and includes");
pub const VALUE: Limit = Limit::mebibytes(128, "MiB in an expanded text");
pub const WORK: Limit = Limit::count(30_000_000, "steps without coming to a file to make");
pub const ATOMS: Limit = Limit::count(10_000_000, "atoms");
pub const ATOM_NAMES: Limit = Limit::mebibytes(256, "MiB in the names of atoms");
pub const CHAIN: Limit = Limit::count(1_000_000, "targets in a chain of prerequisites");
pub const PATTERN_DEPTH: Limit = Limit::count(32, "nested groups in a pattern");

/// How many bytes of text count as one step of [`WORK`].
pub const BYTES_PER_STEP: usize = 64;

const STEPS_BETWEEN_LOOKS: usize = 100_000;

#[derive(Default)]
pub struct Budget {
    pub depth: usize,
    pub work: usize,
    unwatched: usize,
}

impl Make<'_, '_> {
    pub fn respect(&mut self, limit: Limit, amount: usize) -> Outcome<()> {
        limit.check(amount).map_err(|limit| self.fail_here(limit.to_string().as_bytes()))
    }

    pub fn spend(&mut self, steps: usize) -> Outcome<()> {
        self.budget.work = self.budget.work.saturating_add(steps);
        self.budget.unwatched = self.budget.unwatched.saturating_add(steps);
        // The engine sees a signal while it has jobs. Else nothing would, until the limit is reached.
        if self.budget.unwatched > STEPS_BETWEEN_LOOKS && self.jobs.running() == 0 {
            self.budget.unwatched = 0;
            if let Wakeup::Interrupted(signal) = self.engine.site().host.wait(Patience::None) {
                return Err(Halt::Interrupted(signal));
            }
        }
        self.respect(WORK, self.budget.work)
    }

    /// Every recursion that a makefile controls goes through here.
    pub fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.respect(DEPTH, self.budget.depth + 1)?;
        self.spend(1)?;
        self.budget.depth += 1;
        let outcome = work(self);
        self.budget.depth -= 1;
        outcome
    }
}
