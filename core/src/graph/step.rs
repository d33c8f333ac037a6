//! One step of a build: a file to check or to make, or a virtual rule.

use super::Found;
use crate::host::Time;
use crate::report::Place;
use core::num::NonZeroU32;

/// Ids count up in the order in which steps are declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StepId(pub u32);

/// A front end's handle on the text of an action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RecipeId(NonZeroU32);

impl RecipeId {
    pub fn new(index: usize) -> Self {
        Self(NonZeroU32::MIN.saturating_add(index as u32))
    }

    pub fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct Flags: u16 {
        /// Phony, as make and ninja call it: the step names no file. In MAM its action always runs.
        const VIRTUAL = 1;
        /// The step's file need not exist.
        const OPTIONAL = 1 << 1;
        /// MAM's `ignore`: the step never makes those that depend on it out of date.
        const IGNORE_CHANGES = 1 << 2;
        /// The three above, which a Mamfile declares.
        const ATTRIBUTES = 0b111;
        /// The step has an action.
        const ACTION = 1 << 3;
        /// The work queue has a barrier for the step.
        const HAS_BARRIER = 1 << 4;
        /// `.mamake/details` describes the step as it is in this run.
        const DESCRIBED = 1 << 5;
        /// The step's file changed after this run's first stat of it.
        const CHANGED_DURING_BUILD = 1 << 6;
        /// Some of the step's prerequisites are order-only.
        const HAS_ORDER_ONLY = 1 << 7;
        /// The step is virtual to the engine's records, but its action does write the file of its name.
        const UNRECORDED_FILE = 1 << 8;
        /// The target is a symbolic link, and `Graph::behind_links` has an entry for it.
        const LINK = 1 << 9;
        /// The action starts a nested run, and so keeps the terminal although it makes a file.
        const RUNS_SUBMAKE = 1 << 10;
        /// The action left its backdated target alone, which has its time back.
        const UNTOUCHED = 1 << 11;
        /// The step has a new version although its action did not run, since all that it reads is the same.
        const SKIPPED = 1 << 12;
        /// The front end's own records say that the action has run before, even if the engine's do not.
        const HAS_RUN_BEFORE = 1 << 13;
    }
}

/// Where a step is in its life. The scheduler's containers are only indexes to the steps in each state.
///
/// ```text
/// Open ─► Dormant ─► Queued ─► Blocked ─► WaitingForPool ─► Ready ─► Remote ◄─► WaitingForSlot ─► Running
/// ```
///
/// From `Queued` on a step may skip states, and it may end as `Done` or `Failed` at any of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum StepState {
    /// Its prerequisites are still being declared.
    Open,
    /// Its declaration is complete, but nothing has asked for it.
    Dormant,
    /// It is in the work queue, perhaps behind a barrier.
    Queued,
    /// It has left the queue, and waits for a prerequisite or for its turn to be checked.
    Blocked,
    /// It is out of date, and one of its pools is full.
    WaitingForPool,
    /// It is out of date and may start. The text of its action is not finished yet.
    Ready,
    /// A request for its result is under way at the server of `--remote`.
    Remote,
    /// Its action has to run here, and waits for a job slot.
    WaitingForSlot,
    /// A job of its action is running.
    Running,
    Done,
    /// It failed, a prerequisite did, or it was cancelled.
    Failed,
}

impl StepState {
    /// Whether the step is scheduled and has not finished.
    pub fn is_pending(self) -> bool {
        (Self::Queued..=Self::Running).contains(&self)
    }

    /// Whether the step counts against the depth of its pools.
    pub fn holds_pools(self) -> bool {
        (Self::Ready..=Self::Running).contains(&self)
    }

    fn may_become(self, next: Self) -> bool {
        match self {
            Self::Open => next == Self::Dormant,
            Self::Dormant => next == Self::Queued,
            Self::WaitingForSlot => next >= Self::Remote,
            Self::Done | Self::Failed => false,
            // It was cancelled, and can be scheduled again.
            Self::Queued | Self::Blocked if next == Self::Dormant => true,
            _ => next >= self,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Step {
    pub place: Place,
    pub flags: Flags,
    pub(super) state: StepState,
    /// Where the step's file is, once there has been a stat.
    pub found: Found,
    /// The step's action, until that has run or proved needless.
    pub recipe: Option<RecipeId>,
    /// Once done: the newest time of the step's file and of everything beneath it.
    pub time: Time,
    /// Once done: a hash of the step's file and its transitive prerequisites. It also changes each time that the
    /// action runs and leaves a target.
    pub version: u64,
    pub(super) first_edge: u32,
    pub(super) edge_count: u32,
}

impl Step {
    pub fn state(&self) -> StepState {
        self.state
    }

    pub fn move_to(&mut self, next: StepState) {
        debug_assert!(self.state.may_become(next), "{:?} cannot become {next:?}", self.state);
        self.state = next;
    }

    /// The recipe of a step that the engine asks its front end about.
    pub fn action(&self) -> RecipeId {
        self.recipe.expect("the engine asks only about an unfinished step with an action")
    }

    pub fn is_virtual(&self) -> bool {
        self.flags.contains(Flags::VIRTUAL)
    }
}
