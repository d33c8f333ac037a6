//! Limits on input, far above real use. They turn runaway input into a quick error.
//!
//! `docs/language.md` lists them. Rules may nest to any depth.

const MEBIBYTE: u64 = 1 << 20;

/// A limit, with the words that name it in an error.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("over the limit of {} {what}", most / unit)]
pub struct Limit {
    most: u64,
    unit: u64,
    what: &'static str,
}

impl Limit {
    /// A limit of `most` items, which `what` names in an error.
    pub const fn count(most: u64, what: &'static str) -> Self {
        Self { most, unit: 1, what }
    }

    /// A limit of `most` mebibytes, which `what` names in an error.
    pub const fn mebibytes(most: u64, what: &'static str) -> Self {
        Self { most: most * MEBIBYTE, unit: MEBIBYTE, what }
    }

    /// Fails if `amount` is over the limit.
    pub fn check(self, amount: usize) -> Result<(), Self> {
        if amount as u64 > self.most { Err(self) } else { Ok(()) }
    }
}

/// What is left of a limit on the whole run.
#[derive(Clone, Copy)]
pub struct Allowance {
    limit: Limit,
    left: u64,
}

impl Allowance {
    /// An allowance of which nothing is spent.
    pub fn new(limit: Limit) -> Self {
        Self { limit, left: limit.most }
    }

    /// Refuses an amount that is more than is left.
    pub fn spend(&mut self, amount: usize) -> Result<(), Limit> {
        self.left = self.left.checked_sub(amount as u64).ok_or(self.limit)?;
        Ok(())
    }
}

pub(crate) const LINE: Limit = Limit::mebibytes(64, "MiB in a line, before or after expansion");
pub(crate) const ACTION: Limit = Limit::mebibytes(256, "MiB in an action or a shim");
pub(crate) const WHOLE_FILE: Limit = Limit::mebibytes(256, "MiB in a file that is read whole");
pub(crate) const GENERATED_TEXT: Limit =
    Limit::mebibytes(1024, "MiB of text from expansions, loops and includes");
pub(crate) const EXPANSION_DEPTH: Limit = Limit::count(1000, "nested expansions");
pub(crate) const LOOP_DEPTH: Limit = Limit::count(1000, "nested loops");
pub(crate) const INCLUDE_DEPTH: Limit = Limit::count(1000, "nested includes");
pub(crate) const INCLUDES: Limit = Limit::count(500_000, "includes");
pub(crate) const NESTED_MAKES: Limit = Limit::count(100, "makes nested in one another");
pub(crate) const RULES: Limit = Limit::count(50_000_000, "rules");
pub(crate) const EDGES: Limit = Limit::count(1_000_000_000, "prerequisites");
pub(crate) const EXPORTED_EDGES: Limit =
    Limit::count(100_000_000, "prerequisites to spell out in an export");
pub(crate) const NAMES: Limit = Limit::mebibytes(2048, "MiB of rule names");

/// What each repeated line and each expansion counts against [`GENERATED_TEXT`] beside its bytes,
/// so that a flood of empty ones ends too.
pub(crate) const OVERHEAD: usize = 32;
