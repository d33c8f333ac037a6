//! [`Processes`] over the import of the same name.

use crate::WasiHost;
use crate::convert::{Convert, from_wit};
use crate::wit::processes;
use alloc::vec::Vec;
use mamake_core::host::remote_cache::RemoteCache;
use mamake_core::host::store::Store;
use mamake_core::host::system::System;
use mamake_core::host::tracer::Tracer;
use mamake_core::host::{
    Command, DirectoryLock, Ended, HostError, JobId, Processes, Signal, WaitMode, Wakeup,
};

impl Processes for WasiHost {
    fn start(&mut self, command: &Command<'_>) -> Result<JobId, HostError> {
        from_wit(processes::start(&command.into()))
    }

    fn run(&mut self, command: &Command<'_>) -> Result<Ended, HostError> {
        from_wit(processes::run(&command.into()))
    }

    fn wait(&mut self, mode: WaitMode) -> Wakeup {
        from_wit(processes::wait(mode.into_wit()))
    }

    fn stop_all(&mut self, signal: Signal) -> Vec<(JobId, Vec<u8>)> {
        from_wit(processes::stop_all(signal.into_wit()))
    }

    fn claim_slot(&mut self) -> bool {
        processes::claim_slot()
    }

    fn release_slot(&mut self) {
        processes::release_slot();
    }

    fn take_turn(&mut self, lock_file: &[u8], block: bool) -> Result<DirectoryLock, HostError> {
        from_wit(processes::lock_directory(lock_file, block))
    }

    fn end_turn(&mut self) {
        processes::unlock_directory();
    }

    fn tracer(&mut self) -> Option<&mut dyn Tracer> {
        Some(self.services.tracer.as_mut()?)
    }

    fn store(&mut self) -> Option<&mut dyn Store> {
        Some(self.services.store.as_mut()?)
    }

    fn remote_cache(&mut self) -> Option<&mut dyn RemoteCache> {
        Some(self.services.remote_cache.as_mut()?)
    }

    fn system(&mut self) -> Option<&mut dyn System> {
        Some(self.services.system.as_mut()?)
    }
}

impl From<&Command<'_>> for processes::Command {
    fn from(command: &Command<'_>) -> Self {
        Self {
            shell: command.shell.into(),
            script: command.script.into(),
            input: command.input.map(Into::into),
            capture: command.capture.into_wit(),
        }
    }
}
