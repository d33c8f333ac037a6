//! Runs a toy process from one pause to the next. The caller decides which process goes on.

use crate::World;
use mamake_core::host::{Signal, Status};
use std::cell::Cell;
use std::future::poll_fn;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

/// Why a process is not going on.
pub enum Pause {
    /// For so many nanoseconds.
    Sleep(i64),
    /// It sends this signal to the make that started it.
    Interrupt(Signal),
    End(Status),
}

/// Where a process leaves the reason for its pause.
pub type PauseSlot = Rc<Cell<Option<Pause>>>;

pub struct Task<'a> {
    future: Pin<Box<dyn Future<Output = Status> + 'a>>,
    slot: PauseSlot,
}

impl<'a> Task<'a> {
    /// `future` must be pending only in [`pause`], on a world with this slot.
    pub fn new(slot: PauseSlot, future: impl Future<Output = Status> + 'a) -> Self {
        Self { future: Box::pin(future), slot }
    }

    pub fn resume(&mut self) -> Pause {
        match self.future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(status) => Pause::End(status),
            Poll::Pending => self.slot.take().expect("a pending process has said why"),
        }
    }

    /// Runs the process while no other one does, to its end or to a signal that it sends.
    pub fn run_alone(mut self, clock: &crate::Clock) -> Result<Status, Signal> {
        loop {
            match self.resume() {
                Pause::Sleep(nanoseconds) => clock.advance(nanoseconds),
                Pause::Interrupt(signal) => return Err(signal),
                Pause::End(status) => return Ok(status),
            }
        }
    }
}

pub async fn pause(world: &World, reason: Pause) {
    let mut reason = Some(reason);
    poll_fn(|_| match reason.take() {
        Some(reason) => {
            world.pause_slot.set(Some(reason));
            Poll::Pending
        }
        None => Poll::Ready(()),
    })
    .await;
}
