//! Whether the times of a target and its sources make the target out of date, and why.

use super::meta::MetaMode;
use crate::rules::attributes::Attributes;
use crate::rules::graph::{Graph, NodeId, NodeState, Operator};
use mamake_dialect::text::Bytes;

/// Why a target is out of date.
#[derive(Clone, Copy)]
pub enum DirtyReason {
    Always,
    Missing,
    NewerPrerequisite(NodeId),
    SourceMade,
    NoSources,
}

/// Compares the times that the dirty check has recorded. `None` if they leave the target up to date.
pub fn compare_times(graph: &Graph, id: NodeId) -> Option<DirtyReason> {
    let node = &graph[id];
    let newest = timed_sources(graph, id).max_by_key(|&source| graph[source].time);
    let newer = newest.filter(|&source| graph[source].time > node.time);
    match node.time {
        _ if node.has(Attributes::MACRO) => None,
        _ if node.has(Attributes::JOIN) => timed_sources(graph, id)
            .any(|it| graph[it].state == NodeState::Made)
            .then_some(DirtyReason::SourceMade),
        _ if node.has(Attributes::PHONY | Attributes::EXEC)
            || node.operator == Some(Operator::Always) =>
        {
            Some(DirtyReason::Always)
        }
        // A library that nothing makes is the linker's to find.
        None if node.has(Attributes::LIBRARY) && !node.is_target() => None,
        None if !node.has(Attributes::OPTIONAL) || newer.is_some() => Some(DirtyReason::Missing),
        _ if newest.is_none() && node.operator == Some(Operator::Separate) => {
            Some(DirtyReason::NoSources)
        }
        _ => newer.map(DirtyReason::NewerPrerequisite),
    }
}

/// Why a target that the dirty check found out of date is so.
pub fn explain(graph: &Graph, meta: &MetaMode, id: NodeId) -> Bytes {
    match compare_times(graph, id) {
        Some(DirtyReason::Always) => cat!["target is always made"],
        Some(DirtyReason::Missing) => cat!["target not found"],
        Some(DirtyReason::NewerPrerequisite(source)) => {
            cat!["target older than source ", graph[source].name]
        }
        Some(DirtyReason::SourceMade) => cat!["a source was made"],
        Some(DirtyReason::NoSources) => cat!["a rule with :: has no sources"],
        None => meta.reasons.get(&id).cloned().unwrap_or_default(),
    }
}

/// The sources that count for times, with the rules of `::` sources.
pub fn timed_sources(graph: &Graph, id: NodeId) -> impl Iterator<Item = NodeId> {
    let sources = graph[id].real_sources().flat_map(|source| graph.with_cohorts(source));
    sources.filter(|&source| !graph[source].has(Attributes::EXEC | Attributes::MACRO))
}
