//! What the user asked for.

use crate::Task;
use crate::host::remote_cache::Capabilities;
use crate::nesting::Nesting;
use alloc::vec::Vec;
use core::num::NonZeroUsize;
use serde::{Deserialize, Serialize};

pub use crate::host::Assignment;

/// What to do with the action of a rule that is out of date.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Mode {
    /// Run the action.
    #[default]
    Run,
    /// Print the action, but run those that descend into other directories (`-n`).
    Print,
    /// Print the action, whatever it does (`-N`).
    PrintOnly,
    /// Record the present target as up to date (`-A`).
    Accept,
}

/// What to do after a failure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum OnFailure {
    /// Let the running actions finish, and start no more.
    #[default]
    Stop,
    /// Go on with what does not depend on the failed rule (`-k`).
    KeepGoing,
}

/// The language of the build file: a form of MAM, or a makefile dialect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Dialect {
    /// The MAM of ksh, at any strict level.
    Mamake,
    /// The MAM of the paper "A Make Abstract Machine".
    Original,
    /// BSD makefiles. The crate `mamake-bmake` builds those, with [`Options::operands`] as the command
    /// line of `bmake`.
    Bmake,
    /// AT&T nmake makefiles. The crate `mamake-nmake` builds those, with [`Options::operands`] as the
    /// command line of `nmake`.
    Nmake,
    /// GNU makefiles. The crate `mamake-gmake` builds those, with [`Options::operands`] as the command
    /// line of GNU make.
    Gmake,
}

/// How much an audit checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum AuditDepth {
    /// Check that rules declare what their actions use.
    Dependencies,
    /// Also check that a second run of each action leaves the same files.
    Reproducible,
}

/// Everything that a build depends on besides its [`Host`](crate::host::Host).
///
/// Start from [`Options::new`] and set the fields that differ.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Options {
    /// The absolute path of the build directory, where the host resolves relative paths.
    pub directory: Vec<u8>,
    /// The Mamfile, or `-` for standard input.
    pub file: Vec<u8>,
    /// The rules to make. With none, every rule is made.
    pub targets: Vec<Vec<u8>>,
    /// The environment, whose variables win over `setv`.
    pub environment: Vec<Assignment>,
    /// The `name=value` arguments, which win over the environment.
    pub assignments: Vec<Assignment>,
    /// The value of `%{MAMAKE}`: a shell word that runs this program.
    pub program: Vec<u8>,
    /// The options that nested runs get through `%{MAMAKEARGS}`, one word each, not yet quoted.
    pub nested_options: Vec<Vec<u8>>,
    /// The targets and assignments as they were typed, for `%{MAMAKEARGS}`.
    pub operands: Vec<Vec<u8>>,
    /// Instead of reading a Mamfile, build the directories that match this pattern (`-r`).
    pub recurse: Option<Vec<u8>>,
    /// The most actions to run at once (`-j`).
    pub jobs: NonZeroUsize,
    /// Start the actions that may start in a random order, from this seed.
    pub shuffle: Option<u64>,
    /// Whether to run actions.
    pub mode: Mode,
    /// What to do after a failure.
    pub on_failure: OnFailure,
    /// Treat a failed action as a success (`-i`).
    pub ignore_failures: bool,
    /// Treat every rule as out of date (`-F`).
    pub force: bool,
    /// Keep a record of the build in `.mamake`, and decide by it. Otherwise times alone decide.
    pub keep_state: bool,
    /// Report why each action runs (`-e`).
    pub explain: bool,
    /// Let the output of parallel actions mix as it comes (`-c`).
    pub mix_output: bool,
    /// Work for a listener that shows little: capture the output of every file rule, run the virtual ones
    /// without xtrace, and report [`Event::Progress`](crate::Event::Progress).
    pub quiet: bool,
    /// Set `%{-debug-symbols}` (`-G`).
    pub debug_symbols: bool,
    /// Set `%{-strip-symbols}` (`-S`).
    pub strip_symbols: bool,
    /// How much of the engine's work to report, from 0 (`-D`).
    pub debug_level: u8,
    /// Trace the actions, decide by what they really used, and take their results from the host's
    /// cache. It has no effect without [`Self::keep_state`].
    pub cache: bool,
    /// Run and trace every action, and report each [`Finding`](crate::Finding). No finding changes the
    /// build's status.
    pub audit: Option<AuditDepth>,
    /// The language of the Mamfile, if its first line is not to decide.
    pub dialect: Option<Dialect>,
    /// Do this in place of a build.
    pub task: Option<Task>,
    /// Leave headers out of an exported graph.
    pub fold_headers: bool,
    /// Report an [`Event::Settled`](crate::Event::Settled) for each rule.
    pub report_rules: bool,
    /// With [`Self::cache`]: more variables that count only where they are named. A `*` may end one.
    #[doc(hidden)]
    pub cache_ignore: Vec<Vec<u8>>,
    /// With [`Self::cache`]: run the actions that would be restored, and report a
    /// [`Finding`](crate::Finding) for each file that differs.
    #[doc(hidden)]
    pub cache_verify: bool,
    /// Whether the user knows already that actions cannot be traced.
    #[doc(hidden)]
    pub has_warned_of_tracer: bool,
    /// With [`Self::cache`]: what the host's server offers.
    #[doc(hidden)]
    pub remote: Option<Capabilities>,
    /// With [`Self::recurse`] in a ksh or AST tree: where the user stands, from `PACKAGEROOT`. It selects
    /// the components, and targets and files may be named from there.
    #[doc(hidden)]
    pub origin: Option<Vec<u8>>,
    /// Whether the actions run in `--sandbox`. A target that an action made outside it is then out of date.
    #[doc(hidden)]
    pub is_sandboxed: bool,
    /// With [`Self::task`]: how to follow the makes that actions run.
    #[doc(hidden)]
    pub nesting: Nesting,
}

impl Options {
    /// A serial build of all of `Mamfile` in `directory`, with an empty environment.
    pub fn new(directory: impl Into<Vec<u8>>) -> Self {
        Self {
            directory: directory.into(),
            file: b"Mamfile".into(),
            targets: Vec::new(),
            environment: Vec::new(),
            assignments: Vec::new(),
            program: b"mamake".into(),
            nested_options: Vec::new(),
            operands: Vec::new(),
            recurse: None,
            jobs: NonZeroUsize::MIN,
            shuffle: None,
            mode: Mode::default(),
            on_failure: OnFailure::default(),
            ignore_failures: false,
            force: false,
            keep_state: true,
            explain: false,
            mix_output: false,
            quiet: false,
            debug_symbols: false,
            strip_symbols: false,
            debug_level: 0,
            cache: false,
            audit: None,
            dialect: None,
            task: None,
            fold_headers: false,
            report_rules: false,
            cache_ignore: Vec::new(),
            cache_verify: false,
            has_warned_of_tracer: false,
            remote: None,
            origin: None,
            is_sandboxed: false,
            nesting: Nesting::default(),
        }
    }

    pub(crate) fn reads_mam(&self) -> bool {
        matches!(self.dialect, None | Some(Dialect::Mamake | Dialect::Original))
    }

    pub(crate) fn is_traced(&self) -> bool {
        ((self.cache && self.recurse.is_none()) || self.audit.is_some()) && self.task.is_none()
    }

    pub(crate) fn forces_every_rule(&self) -> bool {
        self.force || self.audit.is_some() || self.task.is_some()
    }

    /// How many actions may run on workers at once. An audit is about what they do here.
    #[doc(hidden)]
    pub fn remote_jobs(&self) -> usize {
        match self.remote {
            Some(Capabilities::Workers(jobs))
                if self.cache && self.is_traced() && self.audit.is_none() =>
            {
                jobs.get()
            }
            _ => 0,
        }
    }

    pub(crate) fn is_parallel(&self) -> bool {
        self.jobs.get() > 1 || self.remote_jobs() > 1
    }

    /// Whether actions may start in another order than that in which they are written.
    pub(crate) fn allows_reordering(&self) -> bool {
        self.task.is_some()
            || (self.mode == Mode::Run && (self.is_parallel() || self.shuffle.is_some()))
    }

    /// The shell that runs scripts.
    pub(crate) fn shell(&self) -> &[u8] {
        self.variable(b"SHELL").filter(|shell| !shell.is_empty()).unwrap_or(b"sh")
    }

    /// The value that the command line or else the environment gives to `name`.
    pub(crate) fn variable(&self, name: &[u8]) -> Option<&[u8]> {
        let mut given = self.environment.iter().chain(&self.assignments);
        given.rfind(|(key, _)| key == name).map(|(_, value)| &**value)
    }
}
