//! BSD makefiles on the mamake engine. `docs/bmake.md` describes the dialect.
//!
//! A run goes through the folders in this order: `start` takes the command line, `read` turns makefiles
//! into `variables` and a `graph`, and `run` hands that to the engine. All of them `expand` text.
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;
#[macro_use]
extern crate mamake_dialect;

mod condition;
mod debug;
mod expand;
mod graph;
mod limits;
mod read;
mod report;
mod run;
mod start;
mod variables;
mod world;

#[doc(hidden)]
pub use start::OPTIONS_WITH_VALUE;

use core::ops::{Deref, DerefMut};
use mamake_core::frontend::Site;
use mamake_core::host::{Host, Status};
use mamake_core::{Listener, Options};
use mamake_dialect::text;

/// Runs one build to its end, as [`mamake_core::build`] does for a Mamfile.
///
/// [`Options::operands`] are the arguments of `bmake`, and [`Options::program`] is the value of `MAKE`.
/// What those arguments can say, such as the targets and the job limit, is not taken from other fields.
pub fn build(options: &Options, host: &mut dyn Host, listener: &mut dyn Listener) -> Status {
    Make::new(&mut Memory::new(options), Site { host, listener }).main()
}

/// All that a run knows.
struct Memory {
    options: Options,
    settings: start::Settings,
    debug: debug::Debugging,
    tally: report::Tally,
    surroundings: world::Surroundings,
    variables: variables::Variables,
    expansion: expand::Expansion,
    reader: read::Reader,
    graph: graph::Graph,
    suffixes: graph::Suffixes,
    search: graph::Search,
    shell: run::Shell,
    progress: run::Progress,
}

impl Memory {
    fn new(options: &Options) -> Self {
        Self {
            options: options.clone(),
            settings: Default::default(),
            debug: Default::default(),
            tally: Default::default(),
            surroundings: world::Surroundings::new(options),
            variables: variables::Variables::new(&options.environment),
            expansion: Default::default(),
            reader: Default::default(),
            graph: Default::default(),
            suffixes: Default::default(),
            search: Default::default(),
            shell: Default::default(),
            progress: Default::default(),
        }
    }
}

/// That memory, joined to the world for a while. The engine lends the world anew with each question.
struct Make<'a> {
    memory: &'a mut Memory,
    host: &'a mut dyn Host,
    listener: &'a mut dyn Listener,
}

impl<'a> Make<'a> {
    fn new<'b: 'a>(memory: &'a mut Memory, site: Site<'b>) -> Self {
        Self { memory, host: site.host, listener: site.listener }
    }
}

impl Deref for Make<'_> {
    type Target = Memory;

    fn deref(&self) -> &Memory {
        self.memory
    }
}

impl DerefMut for Make<'_> {
    fn deref_mut(&mut self) -> &mut Memory {
        self.memory
    }
}
