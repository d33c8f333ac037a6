//! AT&T nmake makefiles on the mamake engine. `docs/nmake.md` describes the dialect.
//!
//! From the top down:
//!
//! | Module | Job |
//! |---|---|
//! | `start` | A run, from its command line to its exit status, and the base `rules` |
//! | `make` | Walks the prerequisites, scans files and runs actions |
//! | `read` | Carries out statements: assignments, assertions, conditions and `set` |
//! | `mam` | `--mam`: traces, and the Mamfile of base rules that write their own |
//! | `expand`, `edit` | Replace `$(name:operator)` by its value, and apply the edit operators |
//! | `bind`, `shell` | Find an atom's file and metarule; turn an action into a script |
//! | `state` | The state file, and the check whether a target is out of date |
//! | `atoms`, `frames`, `variables`, `settings`, `files` | The tables that all of those work on |
//! | `syntax`, `text` | Parse makefiles, words and patterns |
//! | `system`, `report`, `driver` | The host, messages, and the engine |
//!
//! Down to `state`, a module calls only those below it. But the language lets an expansion call a
//! function, and a function make a target, so each call upwards goes through the trait `Reentry`.
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;
#[macro_use]
extern crate mamake_dialect;

mod atoms;
mod bind;
mod context;
mod driver;
mod edit;
mod expand;
mod files;
mod frames;
mod limits;
mod make;
mod mam;
mod read;
mod reentry;
mod report;
mod rules;
mod settings;
mod shell;
mod start;
mod state;
mod syntax;
mod system;
mod text;
mod variables;
mod viewpath;

use mamake_core::host::{Host, Status};
use mamake_core::{Listener, Options};

#[doc(hidden)]
pub use settings::{has_long_option, takes_value};

/// Runs one build to its end, as [`mamake_core::build`] does for a Mamfile.
///
/// [`Options::operands`] are the arguments of `nmake`, and [`Options::program`] is the value of `MAKE`.
/// What those arguments can say, such as the targets and the job limit, is not taken from other fields.
pub fn build(options: &Options, host: &mut dyn Host, listener: &mut dyn Listener) -> Status {
    driver::with_engine(options, host, listener, |driver| {
        let system = system::System::new(driver, options);
        start::run(&mut context::Context::new(driver, &system))
    })
}
