//! Order, apart from prerequisites: one queue of steps with barriers between them.
//!
//! The scheduler takes items from the front and stops at a barrier until its step has finished. That
//! holds back everything written later, at the cost of one item.
//!
//! The queue also stats the files of the coming steps in batches. Such a stat is good only until
//! the next action ends, so batches start small again after each action and double while none runs.

use super::{Flags, Graph, StepId};
use crate::host::{Host, Metadata, Paths};
use crate::report::Diagnostic;
use alloc::{boxed::Box, collections::VecDeque, vec::Vec};

/// After so many items without an action, the next stats are taken while these steps are checked.
const WORTH_GOING_AHEAD: usize = 256;
const LARGEST_BATCH: usize = 1 << 14;

pub(crate) enum Item {
    Step(StepId),
    Barrier(StepId),
    /// A diagnostic waits its turn, so that output does not depend on how far the reader is ahead.
    Report(Box<Diagnostic>),
}

pub(crate) struct WorkQueue {
    items: VecDeque<Item>,
    /// How many of the first items have had their stat, and the result for each that has a file.
    seen: usize,
    stats: VecDeque<Metadata>,
    /// How many items after those the host has been told about, and their files.
    requested: usize,
    paths: Paths,
    batch: usize,
    /// How many steps have left the queue and not finished.
    pub in_progress: usize,
}

impl WorkQueue {
    pub fn new() -> Self {
        Self {
            items: VecDeque::new(),
            seen: 0,
            stats: VecDeque::new(),
            requested: 0,
            paths: Paths::default(),
            batch: LARGEST_BATCH,
            in_progress: 0,
        }
    }

    pub fn push(&mut self, item: Item) {
        self.items.push_back(item);
    }

    pub fn front(&self) -> Option<&Item> {
        self.items.front()
    }

    /// Takes the first item and, if that is a step with a file, a stat of the file.
    pub fn pop(&mut self, graph: &Graph, host: &mut dyn Host) -> Option<(Item, Metadata)> {
        if self.seen == 0 && !self.items.is_empty() {
            if self.requested == 0 {
                self.select(graph);
            }
            self.collect(host);
            if self.seen >= WORTH_GOING_AHEAD && self.seen < self.items.len() {
                self.prefetch(graph, host);
            }
        }
        let item = self.items.pop_front()?;
        self.seen -= 1;
        let stat = file_step(&item, graph).and_then(|_| self.stats.pop_front());
        Some((item, stat.unwrap_or_default()))
    }

    /// Takes the first item of a queue whose files need no stat.
    pub fn pop_without_stat(&mut self) -> Option<Item> {
        self.items.pop_front()
    }

    /// Lets the host stat the newest items while the older ones are checked and more are read.
    pub fn prefetch(&mut self, graph: &Graph, host: &mut dyn Host) {
        self.collect(host);
        self.select(graph);
        host.stat_soon(&self.paths);
    }

    /// Whether all that is left is what [`Self::prefetch`] has only just asked for.
    pub fn is_all_being_prefetched(&self) -> bool {
        self.seen == 0 && self.requested == self.items.len()
    }

    /// Drops the stats taken so far, because an action may have changed any file.
    pub fn invalidate_stats(&mut self, host: &mut dyn Host) {
        if self.requested > 0 {
            host.stat_soon(&Paths::default());
        }
        self.stats.clear();
        (self.seen, self.requested, self.batch) = (0, 0, 1);
    }

    fn select(&mut self, graph: &Graph) {
        self.paths.clear();
        self.requested = (self.items.len() - self.seen).min(self.batch);
        let items = self.items.range(self.seen..self.seen + self.requested);
        for step in items.filter_map(|item| file_step(item, graph)) {
            self.paths.push(graph.name(step));
        }
        self.batch = (self.batch * 2).min(LARGEST_BATCH);
    }

    fn collect(&mut self, host: &mut dyn Host) {
        if self.requested > 0 && !self.paths.is_empty() {
            let mut stats = Vec::from(core::mem::take(&mut self.stats));
            host.metadata_many(&self.paths, &mut stats);
            self.stats = stats.into();
        }
        self.seen += core::mem::take(&mut self.requested);
    }
}

fn file_step(item: &Item, graph: &Graph) -> Option<StepId> {
    match *item {
        Item::Step(step) if !graph[step].flags.contains(Flags::VIRTUAL) => Some(step),
        _ => None,
    }
}
