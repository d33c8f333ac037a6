//! GNU makefiles on the mamake engine. `docs/gmake.md` describes the dialect.
//!
//! | Module | Job |
//! |---|---|
//! | `driver` | A run from start to end. Gives the engine its steps, and answers its callbacks |
//! | `update` | Walks from the goals to the sources, and decides what is out of date |
//! | `run` | A target's recipe: as commands, as one script, and as a signature |
//! | `startup`, `database` | What comes before the first makefile, and `-p` |
//! | `search` | Implicit rules, `vpath`, the times of files, and the directory cache |
//! | `read` | The lines of a makefile |
//! | `expand` | References and functions. `$(eval)` leads back to `read` |
//! | `variables`, `rules`, `options` | The data that the makefiles and the command line give |
//! | `state`, `report`, `shell`, `text` | The owner of that data, messages, starting programs, and patterns |
//!
//! The engine lends the host for one callback at a time. So the state is plain data, and functions get it in a
//! `Context` along with the host.
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;
#[macro_use]
extern crate mamake_dialect;

mod database;
mod driver;
mod expand;
mod limits;
mod options;
mod read;
mod report;
mod rules;
mod run;
mod search;
mod shell;
mod startup;
mod state;
mod text;
mod update;
mod variables;

#[doc(hidden)]
pub use options::table::{has_long_option, takes_value};

use mamake_core::host::{Host, Status};
use mamake_core::{Listener, Options};

/// Runs one build to its end, as [`mamake_core::build`] does for a Mamfile.
///
/// [`Options::operands`] are the arguments of GNU make, and [`Options::program`] is the value of `MAKE`.
/// What those arguments can say, such as the goals and the job limit, is not taken from other fields.
pub fn build(options: &Options, host: &mut dyn Host, listener: &mut dyn Listener) -> Status {
    driver::build(options, host, listener)
}
