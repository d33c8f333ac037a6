//! What the evaluation of makefile text can read and change.

use crate::atoms::{AtomId, Atoms, Metarules};
use crate::driver::Driver;
use crate::files::Files;
use crate::frames::{FrameId, Frames, Stage};
use crate::limits::{ATOM_NAMES, ATOMS, Budget, DEPTH, WORK};
use crate::make::{Handlers, Queue, Scanner, Steps, Waits};
use crate::mam::Mam;
use crate::read::Reader;
use crate::report::{Failures, Outcome, Reporter};
use crate::settings::Settings;
use crate::state::{DirtyCheck, Recorder, StateFile};
use crate::syntax::Action;
use crate::system::System;
use crate::text::{Matchers, Pattern, has_reference, path};
use crate::variables::Variables;
use alloc::rc::Rc;
use alloc::string::ToString;
use mamake_core::Options;
use mamake_core::frontend::Limit;
use mamake_core::frontend::template::keeps_references;
use mamake_dialect::text::{Bytes, Name, byte_at};

/// The tables of a run. Code that may evaluate makefile text takes all of them, since that text can name
/// any, and so does code that counts against the limits. Other code takes the tables that it uses.
pub struct Context<'a> {
    pub options: &'a Options,
    pub driver: &'a dyn Driver,
    pub system: &'a System<'a>,
    pub files: Files<'a>,
    pub settings: Settings,
    pub variables: Variables,
    pub atoms: Atoms,
    pub metarules: Metarules,
    pub frames: Frames,
    pub state: StateFile,
    pub matchers: Matchers,
    pub budget: Budget,
    pub failures: Failures,
    /// Whether the makefiles have been read and `.MAKEINIT` has been made.
    pub is_initialized: bool,
    /// The shell that runs actions, once one has been chosen.
    pub shell: Option<Name>,
    pub reader: Reader,
    pub mam: Mam,
    pub handlers: Handlers,
    // The fields of these are private to `make`.
    pub queue: Queue,
    /// The arguments for the `.FUNCTIONAL` atom that is being made.
    pub function_arguments: Option<Bytes>,
    pub steps: Steps,
    pub waits: Waits,
    pub scanner: Scanner,
}

/// The ways in which a lower module calls a higher one, because the makefile asks for it.
pub trait Reentry {
    /// Replaces the references in `text` by their values.
    fn expand(&mut self, text: &[u8]) -> Outcome<Bytes>;

    /// The value of an expression, as in `if`. An empty one is 0.
    fn evaluate(&mut self, expression: &[u8]) -> Outcome<i64>;

    /// Carries out statements that are in no file. Messages call them `source`.
    fn read_statements(&mut self, source: &[u8], text: &[u8]) -> Outcome<()>;

    /// The value of a `.FUNCTIONAL` atom, not yet expanded.
    fn call(&mut self, function: AtomId, arguments: &[u8]) -> Outcome<Bytes>;

    /// Runs the action of an assertion operator, which sees `operands` as its automatic variables.
    fn call_operator(&mut self, operator: AtomId, operands: Operands<'_>) -> Outcome<()>;

    /// Brings atoms up to date side by side, and waits for them.
    fn make(&mut self, atoms: &[AtomId]) -> Outcome<()>;

    /// Waits until an atom and all that it includes are no longer being made.
    fn wait_for(&mut self, atom: AtomId) -> Outcome<()>;

    /// Waits until no action is running.
    fn wait_for_jobs(&mut self) -> Outcome<()>;

    /// Begins to make atoms, and does not wait for their actions.
    fn start(&mut self, atoms: &[AtomId]) -> Outcome<()>;

    /// Takes note of the actions that have ended, and waits for none.
    fn poll_jobs(&mut self) -> Outcome<()>;

    /// Reports an error of a level from 2 up. Returns if that level or `.ERROR` lets the run go on.
    fn raise(&mut self, level: i64, message: &[u8]) -> Outcome<()>;

    /// Like [`Self::raise`], for an error that has been shown and would end the run with `status`.
    fn recover(&mut self, status: u8) -> Outcome<()>;

    /// Runs the handlers of a signal that has come, and of the alarms that are due. No job may be running.
    fn check_signals(&mut self) -> Outcome<()>;
}

/// What an assertion operator is applied to. Both sides have been expanded once, and the action not at all.
pub struct Operands<'t> {
    /// `$(<)`
    pub left: &'t [u8],
    /// `$(%)`: the sign of an assignment, and empty for an assertion.
    pub sign: &'t [u8],
    /// `$(>)`
    pub right: &'t [u8],
    /// `$(@)`
    pub action: Option<Rc<Action>>,
}

impl<'a> Context<'a> {
    pub fn new(driver: &'a dyn Driver, system: &'a System<'a>) -> Self {
        let mut atoms = Atoms::new();
        let mut variables = Variables::new(&system.options.environment);
        if keeps_references(system.options) {
            // For the base rules: the receiver of the export has the files of all views in one directory.
            variables.set(b".VIEWS.ARE.MERGED.", b"1");
        }
        Self {
            options: system.options,
            driver,
            system,
            files: Files::new(system),
            settings: Settings::default(),
            variables,
            frames: Frames::new(atoms.get_or_add(b".INTERNAL")),
            atoms,
            metarules: Metarules::default(),
            state: StateFile::default(),
            matchers: Matchers::default(),
            budget: Budget::default(),
            failures: Failures::default(),
            is_initialized: false,
            shell: None,
            reader: Reader::default(),
            mam: Mam::default(),
            handlers: Handlers::default(),
            queue: Queue::default(),
            function_arguments: None,
            steps: Steps::default(),
            waits: Waits::default(),
            scanner: Scanner::default(),
        }
    }

    /// A reporter that knows the current statement and target.
    pub fn report(&self) -> Reporter<'_> {
        let rule = &self.atoms[self.frames.current().target].place;
        Reporter::new(self.system, &self.settings).at(self.reader.place.as_ref(), rule.as_ref())
    }

    pub fn recorder(&mut self) -> Recorder<'_> {
        let Self { atoms, frames, state, settings, system, .. } = self;
        Recorder { atoms, frames, state, settings, system }
    }

    pub fn dirty_check(&mut self) -> DirtyCheck<'_> {
        let Self { atoms, frames, state, settings, system, budget, .. } = self;
        DirtyCheck { atoms, frames, state, settings, system, budget }
    }

    pub fn check_limit(&self, limit: Limit, amount: usize) -> Outcome<()> {
        limit.check(amount).map_err(|limit| self.report().fail_here(limit.to_string().as_bytes()))
    }

    /// Counts steps of work against their limit.
    pub fn spend(&mut self, steps: usize) -> Outcome<()> {
        self.budget.add(steps);
        // The engine sees a signal while it has jobs. Else nothing would, until the limit is reached.
        if self.budget.is_signal_check_due() && self.driver.uncollected_jobs() == 0 {
            self.budget.note_signal_check();
            self.check_signals()?;
        }
        self.check_limit(WORK, self.budget.work)
    }

    /// Every recursion that a makefile controls goes through here, so that its depth is limited.
    pub fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.check_limit(DEPTH, self.budget.depth + 1)?;
        self.spend(1)?;
        self.budget.depth += 1;
        let outcome = work(self);
        self.budget.depth -= 1;
        outcome
    }

    /// The atom of a name that a makefile gives.
    pub fn atom(&mut self, name: &[u8]) -> Outcome<AtomId> {
        self.check_limit(ATOMS, self.atoms.len())?;
        self.check_limit(ATOM_NAMES, self.atoms.name_bytes)?;
        let needs_canonical = name.starts_with(b"./")
            || name.windows(3).enumerate().any(|(at, part)| {
                part == b"/./" || (part == b"/.." && byte_at(name, at + 3) == b'/')
            });
        if needs_canonical
            && !has_reference(name)
            && !name.contains(&b'=')
            && !name.starts_with(b"-")
        {
            return Ok(self.atoms.get_or_add(&path::canonical(name)));
        }
        Ok(self.atoms.get_or_add(name))
    }

    pub fn in_frame<T>(
        &mut self,
        frame: FrameId,
        work: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        let outer = core::mem::replace(&mut self.frames.current_id, frame);
        let outcome = self.nested(work);
        self.frames.current_id = outer;
        outcome
    }

    /// Runs `work` with the automatic variables of an atom that is not being made.
    pub fn as_target<T>(
        &mut self,
        id: AtomId,
        work: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        let frame = self.frames.push(id, Stage::Call);
        let outcome = self.in_frame(frame, work);
        self.frames.release(frame);
        outcome
    }

    pub fn pattern(&mut self, text: &[u8]) -> Outcome<Rc<Pattern>> {
        self.matchers.pattern(text).map_err(|cause| self.report().fail_here(cause.as_bytes()))
    }
}
