//! The owner of all data, and the context in which functions get it.

use crate::expand::Expansion;
use crate::options::Settings;
use crate::read::makefiles::Makefiles;
use crate::report::Output;
use crate::rules::Rules;
use crate::search::directories::Directories;
use crate::variables::Variables;
use alloc::vec::Vec;
use core::ops::{Deref, DerefMut};
use mamake_core::frontend::Io;
use mamake_core::host::system::System;
use mamake_core::host::{Host, HostError, Time};
use mamake_core::{Assignment, Listener, Options, Task};
use mamake_dialect::text::Bytes;

/// What one reading of the makefiles gives. Only `process` and `output` outlast a restart.
#[derive(Default)]
pub struct State {
    pub process: Process,
    pub output: Output,
    pub settings: Settings,
    pub variables: Variables,
    pub expansion: Expansion,
    pub rules: Rules,
    pub makefiles: Makefiles,
    pub directories: Directories,
}

/// What this make has inherited, or has set up once.
#[derive(Default)]
pub struct Process {
    pub environment: Vec<Assignment>,
    /// How many makes are around this one.
    pub level: usize,
    pub restarts: usize,
    /// Whether the rules only go into a plan for an export or a tool.
    pub is_analysis: bool,
    /// Whether the engine keeps records, and so backdates a target while its recipe runs.
    pub keeps_state: bool,
    pub is_export: bool,
    /// Whether the engine traces recipes, for the cache or an audit.
    pub is_traced: bool,
    /// The time when the clock was last read, and whether some file has been ahead of it.
    pub last_now: Time,
    pub has_clock_skew: bool,
    /// The makefile of `-f -`.
    pub standard_input: Option<Bytes>,
    /// The job limit that is in force, and the address of its jobserver.
    pub shared_jobs: Option<(Option<usize>, Option<Bytes>)>,
    /// The environment that the host has for commands.
    pub host_environment: Option<Vec<Assignment>>,
}

impl Process {
    pub fn new(options: &Options) -> Self {
        let mut process = Self {
            environment: options.environment.clone(),
            is_analysis: options.task.is_some(),
            keeps_state: options.keep_state,
            is_export: matches!(options.task, Some(Task::Export(_))),
            is_traced: options.cache || options.audit.is_some(),
            ..Self::default()
        };
        let level = process.variable(b"MAKELEVEL").and_then(|it| str::from_utf8(it).ok());
        process.level = level.and_then(|it| it.trim().parse().ok()).unwrap_or(0);
        process
    }

    pub fn variable(&self, name: &[u8]) -> Option<&[u8]> {
        self.environment.iter().rfind(|(key, _)| key == name).map(|(_, value)| &value[..])
    }
}

pub struct Context<'a> {
    pub host: &'a mut dyn Host,
    pub listener: &'a mut dyn Listener,
    pub state: &'a mut State,
}

impl<'a> Context<'a> {
    pub fn new<'h: 'a>(state: &'a mut State, Io { host, listener }: Io<'h>) -> Self {
        Self { host, listener, state }
    }

    pub fn system(&mut self) -> Result<&mut dyn System, HostError> {
        let missing = || HostError::Other("this host cannot do that".into());
        self.host.system().ok_or_else(missing)
    }
}

impl Deref for Context<'_> {
    type Target = State;

    fn deref(&self) -> &State {
        self.state
    }
}

impl DerefMut for Context<'_> {
    fn deref_mut(&mut self) -> &mut State {
        self.state
    }
}
