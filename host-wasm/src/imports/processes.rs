//! The `processes` import, which the caller's [`Processes`](host::Processes) serve.
//!
//! A command names no working directory: it runs in the build directory, which `Grants::open` checked.

use super::State;
use crate::convert::{Convert, from_wit};
use crate::grants::LastLink;
use crate::wit::processes::{Command, DirectoryLock, Host, WaitMode, Wakeup};
use crate::wit::types::{Ended, Failure, Job, Signal};
use mamake_core::host;

impl Host for State {
    async fn start(&mut self, command: Command) -> Result<Job, Failure> {
        self.caller.call(move |caller| caller.processes.start(&(&command).into())).await.into_wit()
    }

    async fn run(&mut self, command: Command) -> Result<Ended, Failure> {
        let ended = self
            .caller
            .call(move |caller| caller.block_on(|processes| processes.run(&(&command).into())));
        ended.await.into_wit()
    }

    async fn wait(&mut self, mode: WaitMode) -> Wakeup {
        self.caller.call(move |caller| caller.wait(from_wit(mode))).await.into_wit()
    }

    async fn stop_all(&mut self, signal: Signal) -> Vec<(Job, Vec<u8>)> {
        self.caller.call(move |caller| caller.stop_all(from_wit(signal))).await.into_wit()
    }

    async fn claim_slot(&mut self) -> bool {
        self.caller.call(|caller| caller.claim_slot()).await
    }

    async fn release_slot(&mut self) {
        self.caller.call(|caller| caller.release_slot()).await;
    }

    async fn lock_directory(
        &mut self,
        lock_file: Vec<u8>,
        block: bool,
    ) -> Result<DirectoryLock, Failure> {
        self.grants.writable(&lock_file, LastLink::Target)?;
        let lock = self.caller.call(move |caller| {
            caller.block_on(|processes| processes.take_turn(&lock_file, block))
        });
        lock.await.into_wit()
    }

    async fn unlock_directory(&mut self) {
        self.caller.call(|caller| caller.processes.end_turn()).await;
    }
}

impl<'a> From<&'a Command> for host::Command<'a> {
    fn from(command: &'a Command) -> Self {
        Self {
            shell: &command.shell,
            script: &command.script,
            input: command.input.as_deref(),
            capture: from_wit(command.capture),
        }
    }
}
