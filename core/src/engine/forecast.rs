//! How much of a build is done, and a guess at how long the rest will take.
//!
//! Whether a step behind a barrier is out of date is not known yet. It counts towards the total until it
//! proves fresh, and towards the time as much as the steps judged so far suggest.

use crate::report::Event;

#[derive(Default)]
pub(super) struct Forecast {
    unjudged: u64,
    fresh: u64,
    /// Stale actions that have not ended: the number without a recorded duration, and the number and
    /// the milliseconds of the others.
    unknown: u64,
    known: (u64, u64),
    /// The number and the milliseconds of those that have ended.
    ended: (u64, u64),
}

impl Forecast {
    pub fn expect(&mut self) {
        self.unjudged += 1;
    }

    pub fn found_fresh(&mut self) {
        self.unjudged -= 1;
        self.fresh += 1;
    }

    pub fn found_stale(&mut self, last_duration: Option<u32>) {
        self.unjudged -= 1;
        match last_duration {
            Some(duration) => self.known = (self.known.0 + 1, self.known.1 + u64::from(duration)),
            None => self.unknown += 1,
        }
    }

    pub fn ended(&mut self, last_duration: Option<u32>, duration: u64) {
        match last_duration {
            Some(duration) => self.known = (self.known.0 - 1, self.known.1 - u64::from(duration)),
            None => self.unknown -= 1,
        }
        self.ended = (self.ended.0 + 1, self.ended.1 + duration);
    }

    /// `spent` is the part of the recorded durations that the running actions have behind them.
    pub fn progress(&self, spent: u64, jobs: usize) -> Event {
        let (measured, waiting) = (self.known.0 + self.ended.0, self.known.0 + self.unknown);
        let stale = waiting + self.ended.0;
        let likely = (self.unjudged * stale).checked_div(stale + self.fresh).unwrap_or(0);
        let milliseconds_left =
            (self.known.1 + self.ended.1).checked_div(measured).map(|average| {
                let work = self.known.1.saturating_sub(spent) + average * (self.unknown + likely);
                work / (jobs as u64).min(waiting + likely).max(1)
            });
        Event::Progress { done: self.ended.0, total: stale + self.unjudged, milliseconds_left }
    }
}
