//! Limits on input, far above real use. They turn a runaway makefile into a quick error.
//!
//! `docs/bmake.md` lists them.

use mamake_core::frontend::Limit;

pub const DEPTH: Limit = Limit::count(1000, "nested expressions");
pub const VALUE: Limit = Limit::mebibytes(256, "MiB in an expanded text");
pub const EXPRESSIONS: Limit = Limit::count(20_000_000, "expressions and words in one expansion");
pub const INPUTS: Limit = Limit::count(1000, "nested includes and loops");
pub const GENERATED_TEXT: Limit = Limit::mebibytes(256, "MiB of text from loops and includes");
pub const NAMES: Limit = Limit::count(1_000_000, "names from one word with braces");
pub const TARGETS: Limit = Limit::count(10_000_000, "targets and sources");
pub const TARGET_NAMES: Limit = Limit::mebibytes(256, "MiB in the names of targets and sources");
pub const CANDIDATES: Limit = Limit::count(100_000, "files to try for one suffix rule");

/// What each pass through a loop and each include count against [`GENERATED_TEXT`] beside their bytes,
/// so that a flood of empty ones ends too.
pub const PASS_OVERHEAD: usize = 64;
pub const INCLUDE_OVERHEAD: usize = 1024;
