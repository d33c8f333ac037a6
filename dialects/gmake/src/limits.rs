//! Limits on input, far above real use. They turn a runaway makefile into a quick error.
//!
//! `docs/gmake.md` lists them.

use mamake_core::frontend::Limit;

/// A recursive function takes two or three levels for each word, and a level up to 1 KiB of a main thread's 8 MiB.
pub const DEPTH: Limit = Limit::count(5000, "nested references");
pub const INPUTS: Limit = Limit::count(200, "nested includes and evals");
pub const VALUE: Limit = Limit::mebibytes(256, "MiB in an expanded text");
pub const ALL_VALUES: Limit = Limit::mebibytes(1024, "MiB in all variables together");
pub const SHELL_OUTPUT: Limit = Limit::mebibytes(64, "MiB of output from $(shell)");
pub const REFERENCES: Limit = Limit::count(50_000_000, "references and words in one expansion");
pub const TEXT_READ: Limit = Limit::mebibytes(2048, "MiB of text from includes and evals");
pub const FILES: Limit = Limit::count(10_000_000, "targets and prerequisites");
pub const EDGES: Limit = Limit::count(100_000_000, "prerequisites in all rules");
pub const CHAIN: Limit = Limit::count(100, "implicit rules in one chain");
pub const CANDIDATES: Limit = Limit::count(1_000_000, "files to try for one implicit rule");
pub const NAME: Limit = Limit::count(1_000_000, "bytes in a name from an implicit rule");
pub const INFERRED_DEPTH: Limit = Limit::count(5000, "nested targets that no makefile names");
pub const RESTARTS: Limit = Limit::count(100, "restarts after remaking makefiles");
pub const LEVEL: Limit = Limit::count(200, "nested makes");

/// What an include and an eval count against [`TEXT_READ`] beside their bytes, so that a flood of empty
/// ones ends too.
pub const INCLUDE_OVERHEAD: usize = 4096;
pub const EVAL_OVERHEAD: usize = 64;
