//! The job slots that this build has claimed from the host, which may share them with other makes.

use crate::host::Host;

#[derive(Default)]
pub(super) struct Slots {
    /// The first job needs none.
    claimed: usize,
    /// Whether the host has refused one since the last wait.
    pub is_starved: bool,
}

impl Slots {
    /// Whether one more job may start beside those that are `running`. It claims a slot if need be.
    pub fn reserve(&mut self, host: &mut dyn Host, running: usize, job_limit: usize) -> bool {
        if running >= job_limit || self.is_starved {
            return false;
        }
        if running > self.claimed {
            self.is_starved = !host.claim_slot();
            self.claimed += usize::from(!self.is_starved);
        }
        !self.is_starved
    }

    pub fn release_spare(&mut self, host: &mut dyn Host, running: usize) {
        while self.claimed > running.saturating_sub(1) {
            host.release_slot();
            self.claimed -= 1;
        }
    }

    /// Makes the next start ask the host again.
    pub fn allow_retry(&mut self) {
        self.is_starved = false;
    }
}
