//! AT&T nmake makefiles on the mamake engine. `docs/nmake.md` describes the dialect.
//!
//! `start` takes the command line into `settings` and loads the base `rules`. `read` turns makefiles
//! into `variables` and `atoms`. `make` decides what is out of date, and gives the actions to the
//! engine. The language lets each of these call the others, and all of them `expand` text.
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;
#[macro_use]
extern crate mamake_dialect;

mod atoms;
mod expand;
mod limits;
mod make;
mod read;
mod report;
mod settings;
mod start;
mod text;
mod variables;
mod world;

#[doc(hidden)]
pub use settings::{has_long_option, takes_value};

use mamake_core::frontend::{Engine, Site, Tracking, drive};
use mamake_core::host::{Host, Status};
use mamake_core::{Listener, Options};

/// What nearly every module needs.
mod prelude {
    pub(crate) use crate::Make;
    pub(crate) use crate::atoms::{AtomId, Traits};
    pub(crate) use crate::report::{Halt, Outcome};
    pub(crate) use crate::settings::Setting;
    pub(crate) use crate::text::words;
    pub(crate) use alloc::{rc::Rc, vec, vec::Vec};
    pub(crate) use bstr::ByteSlice;
    pub(crate) use mamake_dialect::text::{Bytes, Cursor, Name, byte_at, is_space};
}

/// Runs one build to its end, as [`mamake_core::build`] does for a Mamfile.
///
/// [`Options::operands`] are the arguments of `nmake`, and [`Options::program`] is the value of `MAKE`.
/// What those arguments can say, such as the targets and the job limit, is not taken from other fields.
pub fn build(options: &Options, host: &mut dyn Host, listener: &mut dyn Listener) -> Status {
    drive(options, &options.directory, Tracking::Later, Site { host, listener }, |engine| {
        Make::new(engine.reborrow(), options).main()
    })
}

/// All that a run knows.
struct Make<'e, 'a> {
    engine: Engine<'e, 'a>,
    options: &'e Options,
    budget: limits::Budget,
    tally: report::Tally,
    world: world::World,
    settings: settings::Settings,
    variables: variables::Variables,
    atoms: atoms::Atoms,
    reader: read::Reader,
    matchers: text::Matchers,
    walk: make::Walk,
    jobs: make::Jobs,
    journal: make::Journal,
    scanner: make::Scanner,
}

impl<'e, 'a> Make<'e, 'a> {
    fn new(engine: Engine<'e, 'a>, options: &'e Options) -> Self {
        let mut atoms = atoms::Atoms::new();
        Self {
            engine,
            options,
            budget: Default::default(),
            tally: Default::default(),
            world: Default::default(),
            settings: Default::default(),
            variables: variables::Variables::new(&options.environment),
            walk: make::Walk::new(atoms.get_or_add(b".INTERNAL")),
            atoms,
            reader: Default::default(),
            matchers: Default::default(),
            jobs: Default::default(),
            journal: Default::default(),
            scanner: Default::default(),
        }
    }
}
