//! What a run hands to the runs nested in it.
//!
//! | What | Where | Who else may set or read it |
//! |---|---|---|
//! | The options that the C mamake has | `%{MAMAKEARGS}` | Mamfiles |
//! | The other options | `MAMAKEFLAGS` | Users |
//! | The job limit | `MAKEFLAGS`; see [`crate::jobs`] | Other makes |
//! | All else: a [`RunContext`] | `MAMAKE_CONTEXT` | Nobody |

pub mod context;
pub mod options;

pub use context::RunContext;
