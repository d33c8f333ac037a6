//! The `listener` import.

use super::State;
use crate::{Error, wit};
use mamake_core::Event;
use wasmtime::Result;

impl wit::listener::Host for State {
    async fn report(&mut self, event: Vec<u8>) -> Result<()> {
        let event: Event = postcard::from_bytes(&event)
            .map_err(|error| Error::Crashed(format!("it sent a malformed event: {error}")))?;
        self.caller.call(|caller| caller.listener.report(event)).await;
        Ok(())
    }

    async fn panic(&mut self, message: String) -> Result<()> {
        Err(Error::Crashed(message).into())
    }
}
