//! [`Processes`] over the import of the same name.

use crate::WasiHost;
use crate::bindings::mamake::engine::processes;
use alloc::vec::Vec;
use mamake_core::host::remote::Remote;
use mamake_core::host::system::System;
use mamake_core::host::tracer::Tracer;
use mamake_core::host::{
    Command, Ended, HostError, JobId, Patience, Processes, Signal, Turn, Wakeup,
};
use mamake_core::{Dialect, Options};

/// The observer and the system, if the build may need them and the host has them.
pub fn remotes(options: &Options) -> (Option<Remote>, Option<Remote>) {
    let is_makefile = matches!(options.dialect, Some(Dialect::Bmake | Dialect::Nmake));
    let may_trace =
        options.cache || options.audit.is_some() || is_makefile || options.task.is_some();
    (
        (may_trace && processes::has_observer()).then_some(Remote(processes::observe)),
        (is_makefile && processes::has_system()).then_some(Remote(processes::call_system)),
    )
}

impl Processes for WasiHost {
    fn start(&mut self, command: &Command<'_>) -> Result<JobId, HostError> {
        Ok(JobId(processes::start(&command.into())?))
    }

    fn run(&mut self, command: &Command<'_>) -> Result<Ended, HostError> {
        Ok(processes::run(&command.into())?.into())
    }

    fn wait(&mut self, patience: Patience) -> Wakeup {
        processes::wait(patience.into()).into()
    }

    fn stop_all(&mut self, signal: Signal) -> Vec<(JobId, Vec<u8>)> {
        let outputs = processes::stop_all(signal.0);
        outputs.into_iter().map(|(job, output)| (JobId(job), output)).collect()
    }

    fn claim_slot(&mut self) -> bool {
        processes::claim_slot()
    }

    fn release_slot(&mut self) {
        processes::release_slot();
    }

    fn take_turn(&mut self, lock_file: &[u8], block: bool) -> Result<Turn, HostError> {
        Ok(processes::take_turn(lock_file, block)?.into())
    }

    fn end_turn(&mut self) {
        processes::end_turn();
    }

    fn observer(&mut self) -> Option<&mut dyn Observer> {
        Some(self.observer.as_mut()?)
    }

    fn system(&mut self) -> Option<&mut dyn System> {
        Some(self.system.as_mut()?)
    }
}
