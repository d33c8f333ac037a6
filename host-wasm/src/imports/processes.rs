//! The `processes` import, which the caller's [`Processes`](mamake_core::host::Processes) serve.
//!
//! A command names no working directory: it runs in the build directory, which `Grants::open` checked.

use super::State;
use super::wit::processes::{Command, Ended, Host, Job, Patience, Turn, Wakeup};
use super::wit::types::Failure;
use crate::grants::LastLink;
use mamake_core::host::{Signal, observer, system};

impl Host for State {
    async fn start(&mut self, command: Command) -> Result<Job, Failure> {
        let job = self.caller.ask(move |caller| caller.processes.start(&(&command).into()));
        Ok(job.await?.0)
    }

    async fn run(&mut self, command: Command) -> Result<Ended, Failure> {
        let ended = self
            .caller
            .ask(move |caller| caller.block_on(|processes| processes.run(&(&command).into())));
        Ok(ended.await?.into())
    }

    async fn wait(&mut self, patience: Patience) -> Wakeup {
        self.caller.ask(move |caller| caller.wait(patience.into())).await.into()
    }

    async fn stop_all(&mut self, signal: u8) -> Vec<(Job, Vec<u8>)> {
        let outputs = self.caller.ask(move |caller| caller.stop_all(Signal(signal))).await;
        outputs.into_iter().map(|(job, output)| (job.0, output)).collect()
    }

    async fn claim_slot(&mut self) -> bool {
        self.caller.ask(|caller| caller.claim_slot()).await
    }

    async fn release_slot(&mut self) {
        self.caller.ask(|caller| caller.release_slot()).await;
    }

    async fn take_turn(&mut self, lock_file: Vec<u8>, block: bool) -> Result<Turn, Failure> {
        self.grants.writable(&lock_file, LastLink::Target)?;
        let turn = self
            .caller
            .ask(move |caller| caller.block_on(|processes| processes.take_turn(&lock_file, block)));
        Ok(turn.await?.into())
    }

    async fn end_turn(&mut self) {
        self.caller.ask(|caller| caller.processes.end_turn()).await;
    }

    async fn has_observer(&mut self) -> bool {
        self.caller.ask(|caller| caller.processes.observer().is_some()).await
    }

    /// The observer reaches no more than a command does, so the grants have no say here either.
    async fn observe(&mut self, call: Vec<u8>) -> Vec<u8> {
        let reply =
            self.caller.ask(move |caller| observer::serve(caller.processes.observer()?, &call));
        reply.await.unwrap_or_default()
    }

    async fn has_system(&mut self) -> bool {
        self.caller.ask(|caller| caller.processes.system().is_some()).await
    }

    /// The same goes for the system.
    async fn call_system(&mut self, call: Vec<u8>) -> Vec<u8> {
        let reply = self.caller.ask(move |caller| system::serve(caller.processes.system()?, &call));
        reply.await.unwrap_or_default()
    }
}
