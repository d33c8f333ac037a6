//! The order that `.WAIT`, `.ORDER` and `::` ask for in jobs mode.

use crate::rules::attributes::Attributes;
use crate::rules::graph::{Graph, NodeId};
use alloc::vec;
use alloc::vec::Vec;
use hashbrown::HashMap;

/// Something that a step waits for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Item {
    Node(NodeId),
    /// By its index in [`WaitPoints::awaited`].
    WaitPoint(usize),
}

/// A wait point delays the nodes behind it, and never makes them out of date.
#[derive(Default)]
pub struct WaitPoints {
    /// What each wait point waits for.
    pub awaited: Vec<Vec<Item>>,
    /// The wait points of the nodes that have any.
    pub of_node: HashMap<NodeId, Vec<usize>>,
}

impl WaitPoints {
    fn add(&mut self, awaited: Vec<Item>) -> usize {
        self.awaited.push(awaited);
        self.awaited.len() - 1
    }

    /// Finds the wait points beneath `goals`. A node is behind the `.WAIT`s on the first path that leads to it.
    pub fn find(&mut self, graph: &Graph, goals: &[NodeId]) {
        let (mut is_wanted, mut wanted) = (vec![false; graph.len()], Vec::new());
        let mut pending: Vec<(NodeId, Option<usize>)> =
            goals.iter().rev().map(|&goal| (goal, None)).collect();
        while let Some((node, outer_barrier)) = pending.pop() {
            if core::mem::replace(&mut is_wanted[node.index()], true) {
                continue;
            }
            wanted.push(node);
            outer_barrier
                .into_iter()
                .for_each(|wait_point| self.of_node.entry(node).or_default().push(wait_point));
            let (first, mut wait_point, mut start) = (pending.len(), outer_barrier, 0);
            let count =
                if graph[node].has(Attributes::MADE) { 0 } else { graph[node].sources.len() };
            for index in 0..count {
                if graph[node].sources[index] != NodeId::WAIT {
                    pending.push((graph[node].sources[index], wait_point));
                    continue;
                }
                let earlier =
                    graph[node].sources[start..index].iter().flat_map(|&it| graph.with_cohorts(it));
                let awaited =
                    earlier.map(Item::Node).chain(wait_point.map(Item::WaitPoint)).collect();
                (wait_point, start) = (Some(self.add(awaited)), index + 1);
            }
            pending.extend(graph[node].cohorts.iter().map(|&cohort| (cohort, outer_barrier)));
            pending[first..].reverse();
        }
        for node in wanted {
            let earlier = graph[node].predecessors.iter().filter(|it| is_wanted[it.index()]);
            let awaited: Vec<Item> =
                earlier.flat_map(|&it| graph.with_cohorts(it)).map(Item::Node).collect();
            let rules = graph.with_cohorts(node).zip(&graph[node].cohorts);
            let mut orders: Vec<(NodeId, Vec<Item>)> =
                rules.map(|(before, &cohort)| (cohort, vec![Item::Node(before)])).collect();
            orders.extend((!awaited.is_empty()).then_some((node, awaited)));
            for (node, awaited) in orders {
                let wait_point = self.add(awaited);
                self.of_node.entry(node).or_default().push(wait_point);
            }
        }
    }
}
