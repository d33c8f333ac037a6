//! Where the engine runs: as a library here, or as a component in `wasmtime/`.

use crate::host::MemoryHost;
use crate::{Clock, Disk, MemoryDisk, ScriptedProcesses};
use mamake_core::host::Status;
use mamake_core::{Listener, Options};
use std::rc::Rc;

/// A place for the engine to run in.
pub trait Machine {
    /// Its clock.
    fn clock(&self) -> &Clock;

    /// Its files.
    fn disk(&self) -> Rc<dyn Disk>;

    /// Runs the engine on those files.
    fn build(
        &self,
        options: &Options,
        processes: &mut ScriptedProcesses,
        listener: &mut dyn Listener,
    ) -> Status;
}

/// The engine as a library, on a [`MemoryDisk`].
pub struct InMemory {
    clock: Clock,
    /// Its files.
    pub disk: Rc<MemoryDisk>,
}

impl InMemory {
    /// An empty machine, whose file times are multiples of `tick` nanoseconds.
    pub fn with_tick(tick: i64) -> Rc<Self> {
        let clock = Clock::default();
        Rc::new(Self { disk: Rc::new(MemoryDisk::new(&clock, tick)), clock })
    }

    /// An empty machine with exact file times.
    pub fn new() -> Rc<Self> {
        Self::with_tick(1)
    }
}

impl Machine for InMemory {
    fn clock(&self) -> &Clock {
        &self.clock
    }

    fn disk(&self) -> Rc<dyn Disk> {
        self.disk.clone()
    }

    fn build(
        &self,
        options: &Options,
        processes: &mut ScriptedProcesses,
        listener: &mut dyn Listener,
    ) -> Status {
        let mut host = MemoryHost::new(&self.disk, &options.directory, processes);
        mamake_dialects::build(options, &mut host, listener)
    }
}
