//! Limits on input, far above real use. They turn a runaway makefile into a quick error.
//!
//! `docs/nmake.md` lists them.

use mamake_core::frontend::Limit;

pub const DEPTH: Limit = Limit::count(600, "nested expansions, calls, blocks and includes");
pub const VALUE: Limit = Limit::mebibytes(128, "MiB in an expanded text");
pub const WORK: Limit = Limit::count(30_000_000, "steps without coming to a file to make");
pub const ATOMS: Limit = Limit::count(10_000_000, "atoms");
pub const ATOM_NAMES: Limit = Limit::mebibytes(256, "MiB in the names of atoms");
pub const CHAIN: Limit = Limit::count(1_000_000, "targets in a chain of prerequisites");
pub const PATTERN_DEPTH: Limit = Limit::count(32, "nested groups in a pattern");

/// How many bytes of text count as one step of [`WORK`].
pub const BYTES_PER_STEP: usize = 64;

const STEPS_BETWEEN_SIGNAL_CHECKS: usize = 100_000;

/// How much of [`DEPTH`] and [`WORK`] is used.
#[derive(Default)]
pub struct Budget {
    pub depth: usize,
    pub work: usize,
    steps_since_signal_check: usize,
}

impl Budget {
    /// Counts steps of work. The next `Context::spend` checks them against the limit.
    pub fn add(&mut self, steps: usize) {
        self.work = self.work.saturating_add(steps);
        self.steps_since_signal_check = self.steps_since_signal_check.saturating_add(steps);
    }

    pub fn is_signal_check_due(&self) -> bool {
        self.steps_since_signal_check > STEPS_BETWEEN_SIGNAL_CHECKS
    }

    pub fn note_signal_check(&mut self) {
        self.steps_since_signal_check = 0;
    }
}
