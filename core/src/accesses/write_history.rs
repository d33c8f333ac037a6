//! Which files the actions of this build have written, and when.

use crate::db::PathId;
use crate::graph::StepId;
use hashbrown::{HashMap, HashSet};

/// A point in the build: the number of actions that had ended or been restored by then.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Tick(u64);

#[derive(Default)]
pub(crate) struct WriteHistory {
    now: Tick,
    starts: HashMap<StepId, Tick>,
    last_writes: HashMap<PathId, Tick>,
    /// The last successful action to write each path.
    last_writers: HashMap<PathId, StepId>,
    /// The files that an action has made where there was none.
    created: HashSet<PathId>,
}

impl WriteHistory {
    /// Notes that the action of `step` starts now.
    pub fn note_start(&mut self, step: StepId) {
        self.starts.insert(step, self.now);
    }

    /// When the action of `step`, which has just ended, started.
    pub(super) fn take_start(&mut self, step: StepId) -> Tick {
        self.starts.remove(&step).unwrap_or(self.now)
    }

    /// Notes that `paths` were written just now.
    pub(super) fn note_writes(&mut self, paths: impl Iterator<Item = PathId>) {
        self.now.0 += 1;
        self.last_writes.extend(paths.map(|path| (path, self.now)));
    }

    pub(super) fn was_written(&self, path: PathId) -> bool {
        self.last_writes.contains_key(&path)
    }

    pub(super) fn was_written_since(&self, path: PathId, start: Tick) -> bool {
        self.last_writes.get(&path) > Some(&start)
    }

    pub(super) fn note_writer(&mut self, step: StepId, paths: impl Iterator<Item = PathId>) {
        self.last_writers.extend(paths.map(|path| (path, step)));
    }

    pub(super) fn last_writer(&self, path: PathId) -> Option<StepId> {
        self.last_writers.get(&path).copied()
    }

    pub(super) fn note_created(&mut self, path: PathId) {
        self.created.insert(path);
    }

    pub(super) fn was_created(&self, path: PathId) -> bool {
        self.created.contains(&path)
    }
}
