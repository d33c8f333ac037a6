//! The frames that wait, and those that can go on.

use crate::atoms::AtomId;
use crate::frames::{FrameId, Frames};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use hashbrown::HashMap;

#[derive(Default)]
pub struct Queue {
    pub(super) ready: VecDeque<FrameId>,
    /// The frames that wait for each atom.
    parked: HashMap<AtomId, Vec<FrameId>>,
    /// Whether a frame from `ready` is being advanced, from within another frame's wait.
    pub(super) is_resuming: bool,
    /// Whether `run` is starting targets, so that nothing waits for their jobs.
    pub(super) is_detached: bool,
}

impl Queue {
    pub(super) fn park(&mut self, frame: FrameId, awaited: AtomId) {
        self.parked.entry(awaited).or_default().push(frame);
    }

    /// Makes the frames that wait for an atom ready.
    pub(super) fn wake(&mut self, id: AtomId) {
        if !self.parked.is_empty() {
            self.ready.extend(self.parked.remove(&id).into_iter().flatten());
        }
    }

    /// Takes out the newest parked frame that has not been used to break a cycle yet.
    pub(super) fn unpark_latest(&mut self, frames: &Frames) -> Option<FrameId> {
        let parked = self.parked.values().flatten().copied();
        let frame = parked.filter(|&it| !frames[it].breaks_cycle).max()?;
        self.parked.values_mut().for_each(|frames| frames.retain(|&it| it != frame));
        Some(frame)
    }

    pub(super) fn drop_parked(&mut self) {
        self.parked.clear();
    }
}
