//! Order, apart from prerequisites: one queue of steps with barriers between them.
//!
//! The scheduler takes items from the front and stops at a barrier until its step has finished. That
//! holds back everything written later, at the cost of one item.
//!
//! The agenda also looks at the files of the coming steps in batches. Such a look is good only until
//! the next action ends, so batches start small again after each action and double while none runs.

use super::{Graph, StepId, Traits};
use crate::host::{Host, Paths, Stat};
use crate::report::Diagnostic;
use alloc::{boxed::Box, collections::VecDeque, vec::Vec};

const LARGEST_BATCH: usize = 1 << 14;

pub(crate) enum Item {
    Step(StepId),
    Barrier(StepId),
    /// A diagnostic waits its turn, so that output does not depend on how far the reader is ahead.
    Report(Box<Diagnostic>),
}

pub(crate) struct Agenda {
    items: VecDeque<Item>,
    /// The looks at the files of the first steps in `items`, last step first.
    stats: Vec<Option<Stat>>,
    paths: Paths,
    batch: usize,
}

impl Agenda {
    pub fn new() -> Self {
        Self {
            items: VecDeque::new(),
            stats: Vec::new(),
            paths: Paths::default(),
            batch: LARGEST_BATCH,
        }
    }

    pub fn push(&mut self, item: Item) {
        self.items.push_back(item);
    }

    pub fn front(&self) -> Option<&Item> {
        self.items.front()
    }

    /// Takes the first item and, if that is a step with a file, a look at the file.
    pub fn pop(&mut self, graph: &Graph, host: &mut dyn Host) -> Option<(Item, Option<Stat>)> {
        let mut stat = None;
        if file_step(self.items.front()?, graph).is_some() {
            if self.stats.is_empty() {
                self.look_ahead(graph, host);
            }
            stat = self.stats.pop().flatten();
        }
        Some((self.items.pop_front()?, stat))
    }

    /// Drops the looks taken so far, because an action may have changed any file.
    pub fn forget_files(&mut self) {
        self.stats.clear();
        self.batch = 1;
    }

    fn look_ahead(&mut self, graph: &Graph, host: &mut dyn Host) {
        self.paths.clear();
        for step in self.items.iter().take(self.batch).filter_map(|item| file_step(item, graph)) {
            self.paths.push(graph.name(step));
        }
        host.stat_many(&self.paths, &mut self.stats);
        self.stats.reverse();
        self.batch = (self.batch * 2).min(LARGEST_BATCH);
    }
}

fn file_step(item: &Item, graph: &Graph) -> Option<StepId> {
    match *item {
        Item::Step(step) if !graph[step].traits.has(Traits::VIRTUAL) => Some(step),
        _ => None,
    }
}
