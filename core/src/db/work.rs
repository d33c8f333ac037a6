//! An amount of work, by the recorded durations of its actions.

use super::records::Records;
use crate::host::Host;
use core::ops::{AddAssign, Sub};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Work {
    pub actions: u64,
    /// How many of the actions have no recorded duration.
    pub untimed: u64,
    pub milliseconds: u64,
}

impl Work {
    /// One action.
    pub fn of(milliseconds: Option<u32>) -> Self {
        let untimed = u64::from(milliseconds.is_none());
        Self { actions: 1, untimed, milliseconds: milliseconds.unwrap_or(0).into() }
    }

    /// All the actions on record in the host's directory. `None` if it has no record.
    pub fn recorded(host: &mut dyn Host) -> Option<Self> {
        let records = Records::load(host).0;
        (records.length > 0).then(|| Self::in_records(&records))
    }

    pub(super) fn in_records(records: &Records) -> Self {
        let mut work = Self::default();
        records.rules.values().for_each(|rule| work += Self::of(rule.duration()));
        work
    }
}

impl AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        self.actions += other.actions;
        self.untimed += other.untimed;
        self.milliseconds += other.milliseconds;
    }
}

impl Sub for Work {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self {
            actions: self.actions.saturating_sub(other.actions),
            untimed: self.untimed.saturating_sub(other.untimed),
            milliseconds: self.milliseconds.saturating_sub(other.milliseconds),
        }
    }
}
