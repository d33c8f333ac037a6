//! BSD makefiles on the mamake engine. `docs/bmake.md` describes the dialect.
//!
//! The stages of a run, each of which uses only those below it:
//!
//! | Module | Job |
//! |---|---|
//! | `driver` | Owns the state, gives the engine its steps, and answers its callbacks |
//! | `run` | The dirty check (`run/dirty.rs`), a target's commands, failures and meta mode |
//! | `startup` | Built-in variables, the choice of makefiles, and the goals |
//! | `parse` | Makefiles and command lines |
//! | `infer` | Adds to the graph: `.USE`, suffix rules, dynamic sources, wildcards |
//! | `expand` | Expressions, modifiers (`expand/modifiers/`), conditions, assignments and exports |
//! | `variable_writer`, `report`, `search`, `files` | Setting variables, messages, finding files, the file system |
//! | `variables`, `rules`, `makefiles`, `settings` | The data that the makefiles and the options give |
//!
//! The engine lends the host for one callback at a time. So the state is plain data, and a type that works on
//! it, such as `Expander` or `DirtyCheck`, borrows the parts that it needs for one call.
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;
#[macro_use]
extern crate mamake_dialect;

mod driver;
mod expand;
mod files;
mod infer;
mod io;
mod limits;
mod log;
mod makefiles;
mod object_directory;
mod parse;
mod pattern;
mod report;
mod rules;
mod run;
mod search;
mod settings;
mod shell;
mod startup;
mod variable_writer;
mod variables;
mod words;

#[doc(hidden)]
pub use parse::arguments::OPTIONS_WITH_VALUE;

use mamake_core::host::{Host, Status};
use mamake_core::{Listener, Options};

/// Runs one build to its end, as [`mamake_core::build`] does for a Mamfile.
///
/// [`Options::operands`] are the arguments of `bmake`, and [`Options::program`] is the value of `MAKE`.
/// What those arguments can say, such as the targets and the job limit, is not taken from other fields.
pub fn build(options: &Options, host: &mut dyn Host, listener: &mut dyn Listener) -> Status {
    driver::build(options, host, listener)
}
