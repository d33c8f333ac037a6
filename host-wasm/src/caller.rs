//! The caller's `Processes` and `Listener`, and how the guest's imports call them.
//!
//! A wasmtime store cannot hold a borrow. So the guest runs as a future on a stack of its own: an
//! import posts a request and yields, and the loop that polls the guest carries the request out.

use mamake_core::Listener;
use mamake_core::host::{HostError, JobId, Processes, Signal, WaitMode, Wakeup};
use std::collections::VecDeque;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::mpsc::{self, Receiver, Sender};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

/// How often a guest that is computing, or waiting for input, yields so that we can check for signals.
pub const TICK: Duration = Duration::from_millis(50);
/// The ticks that a guest may compute without calling `wait`, before we poll for signals in its place.
const QUIET_TICKS: u32 = 4;
/// The ticks that a guest may compute after a signal. Time that it spends blocked does not count.
const GRACE_TICKS: u32 = 20;

type Request = Box<dyn FnOnce(&mut Caller<'_>) + Send>;

/// Lets an import send requests to the [`Caller`].
#[derive(Clone)]
pub struct CallerHandle(Sender<Request>);

impl CallerHandle {
    /// Has the caller run `request`, and returns the result.
    pub async fn call<T: Send + 'static>(
        &self,
        request: impl FnOnce(&mut Caller<'_>) -> T + Send + 'static,
    ) -> T {
        let (sender, response) = mpsc::sync_channel(1);
        self.post(Box::new(move |caller| drop(sender.send(request(caller)))));
        poll_fn(move |_| response.try_recv().map_or(Poll::Pending, Poll::Ready)).await
    }

    /// Tells the caller that the guest has computed for another [`TICK`]. The guest must then yield.
    pub fn tick(&self) {
        self.post(Box::new(|caller| caller.tick()));
    }

    fn post(&self, request: Request) {
        // The guest runs only inside `Caller::drive`, so the receiver still exists.
        drop(self.0.send(request));
    }
}

/// Runs the guest, serves its requests, and tracks what must be undone if the guest does not end by itself.
pub struct Caller<'a> {
    pub processes: &'a mut dyn Processes,
    pub listener: &'a mut dyn Listener,
    requests: Receiver<Request>,
    /// Wakeups that we took from `processes` while polling for a signal. The guest's `wait` gets them first.
    undelivered: VecDeque<Wakeup>,
    signal: Option<Signal>,
    quiet_ticks: u32,
    ticks_since_signal: u32,
    /// The job slots that the guest holds.
    slots: usize,
}

impl<'a> Caller<'a> {
    pub fn new(
        processes: &'a mut dyn Processes,
        listener: &'a mut dyn Listener,
    ) -> (Self, CallerHandle) {
        let (sender, requests) = mpsc::channel();
        let caller = Self {
            processes,
            listener,
            requests,
            undelivered: VecDeque::new(),
            signal: None,
            quiet_ticks: 0,
            ticks_since_signal: 0,
            slots: 0,
        };
        (caller, CallerHandle(sender))
    }

    /// Runs a guest to its end, or abandons it and returns the signal that it ignored.
    pub fn drive<T>(&mut self, guest: impl Future<Output = T>) -> Result<T, Signal> {
        let mut guest = pin!(guest);
        // Nothing needs waking: the WASI functions that are linked block instead of yielding.
        let mut context = Context::from_waker(Waker::noop());
        loop {
            if let Poll::Ready(result) = guest.as_mut().poll(&mut context) {
                return Ok(result);
            }
            while let Ok(request) = self.requests.try_recv() {
                request(self);
            }
            if let Some(signal) = self.signal.filter(|_| self.ticks_since_signal > GRACE_TICKS) {
                return Err(signal);
            }
        }
    }

    fn tick(&mut self) {
        if self.signal.is_some() {
            self.ticks_since_signal += 1;
        } else if self.quiet_ticks < QUIET_TICKS {
            self.quiet_ticks += 1;
        } else {
            self.poll_signal();
        }
    }

    /// The signal that has asked the build to stop, if any.
    pub fn poll_signal(&mut self) -> Option<Signal> {
        if self.signal.is_none() {
            match self.next_wakeup(WaitMode::None) {
                Wakeup::Idle => {}
                wakeup => self.undelivered.push_back(wakeup),
            }
        }
        self.signal
    }

    fn next_wakeup(&mut self, mode: WaitMode) -> Wakeup {
        let wakeup = self.processes.wait(mode);
        if let Wakeup::Interrupted(signal) = wakeup {
            self.signal.get_or_insert(signal);
        }
        wakeup
    }

    pub fn wait(&mut self, mode: WaitMode) -> Wakeup {
        self.quiet_ticks = 0;
        self.undelivered.pop_front().unwrap_or_else(|| self.next_wakeup(mode))
    }

    /// Makes a request that may block, and notes the signal that cuts it short.
    pub fn block_on<T>(
        &mut self,
        request: impl FnOnce(&mut dyn Processes) -> Result<T, HostError>,
    ) -> Result<T, HostError> {
        let result = request(self.processes);
        if let Err(HostError::Interrupted(signal)) = result {
            self.signal.get_or_insert(signal);
        }
        result
    }

    pub fn stop_all(&mut self, signal: Signal) -> Vec<(JobId, Vec<u8>)> {
        let undelivered = self.undelivered.drain(..).filter_map(|wakeup| match wakeup {
            Wakeup::Ended(job, ended) => Some((job, ended.output)),
            Wakeup::Output(job, output) => Some((job, output)),
            Wakeup::Interrupted(_) | Wakeup::Idle => None,
        });
        undelivered.chain(self.processes.stop_all(signal)).collect()
    }

    pub fn claim_slot(&mut self) -> bool {
        let granted = self.processes.claim_slot();
        self.slots += usize::from(granted);
        granted
    }

    /// Ignores the release of a slot that was never claimed, which would raise the jobserver's limit.
    pub fn release_slot(&mut self) {
        if self.slots > 0 {
            self.slots -= 1;
            self.processes.release_slot();
        }
    }

    /// Stops the jobs, and releases the slots and the directory lock, of a guest that did not end by itself.
    pub fn clean_up(&mut self) {
        const TERMINATE: Signal = Signal(15);
        self.stop_all(self.signal.unwrap_or(TERMINATE));
        (0..self.slots).for_each(|_| self.release_slot());
        self.processes.end_turn();
    }
}
