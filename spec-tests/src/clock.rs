//! Time that passes only when it is told to.

use mamake_core::host::Time;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

/// A virtual clock. Its clones show the same time.
#[derive(Clone, Debug)]
pub struct Clock(Arc<AtomicI64>);

impl Clock {
    /// Nanoseconds in a millisecond.
    pub const MILLISECOND: i64 = 1_000_000;
    /// Nanoseconds in a second.
    pub const SECOND: i64 = 1000 * Self::MILLISECOND;

    /// The present time.
    pub fn now(&self) -> Time {
        Time(self.0.load(Ordering::Relaxed))
    }

    /// Moves the clock forward, or back.
    pub fn advance(&self, nanoseconds: i64) {
        self.0.fetch_add(nanoseconds, Ordering::Relaxed);
    }
}

impl Default for Clock {
    fn default() -> Self {
        Self(Arc::new(AtomicI64::new(Time::new(1_000_000_000, 1).0)))
    }
}
