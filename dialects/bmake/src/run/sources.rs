//! The local variables that list a target's sources.

use super::compare_times::compare_times;
use crate::expand::Expander;
use crate::rules::attributes::Attributes;
use crate::rules::graph::{Graph, NodeId, NodeState};
use crate::variables::Scope;
use alloc::vec::Vec;
use hashbrown::HashSet;
use mamake_dialect::text::Bytes;

/// Sets `.ALLSRC` and `.OODATE`. If times are not why the target is made, all its sources count as new.
pub fn set_source_lists(expander: &mut Expander<'_>, id: NodeId) {
    let graph = &expander.rules.graph;
    let (all, is_by_time) = (
        list_sources(graph, id, false),
        graph[id].state != NodeState::UpToDate && expander.settings.options.task.is_none(),
    );
    let newer = if is_by_time && compare_times(graph, id).is_some() {
        list_sources(graph, id, true)
    } else {
        all.clone()
    };
    expander.writer().store(Scope::Target(id), b">", &all, false);
    expander.writer().store(Scope::Target(id), b"?", &newer, false);
    if graph[id].has(Attributes::JOIN) {
        expander.writer().store(Scope::Target(id), b"@", &all, false);
    }
}

/// The sources that `.ALLSRC` may have lacked when a target's commands wrote those `listed` into a dependency file.
/// It lacked the `added`. It may also have lacked the compiler's names for sources that a search has found.
pub fn sources_to_hide(
    graph: &Graph,
    target: NodeId,
    listed: &HashSet<NodeId>,
    added: HashSet<NodeId>,
) -> [HashSet<NodeId>; 2] {
    let found: HashSet<_> =
        graph[target].real_sources().filter_map(|source| graph[source].found_at.as_ref()).collect();
    let second_names = listed.iter().filter(|&&source| found.contains(&graph[source].name));
    [second_names.chain(&added).copied().collect(), added]
}

/// The names of the sources, each once: all of them, or those that are newer than the target or have changed.
fn list_sources(graph: &Graph, id: NodeId, only_newer: bool) -> Bytes {
    let (mut seen, mut list, own) = (HashSet::new(), Bytes::new(), &graph[id]);
    for source in own.real_sources().filter(|&source| seen.insert(source)) {
        let node = &graph[source];
        let is_newer = match own.has(Attributes::JOIN) {
            true => node.state == NodeState::Made,
            false => graph
                .with_cohorts(source)
                .any(|it| graph[it].time > own.time || graph.changed_sources.contains(&(id, it))),
        };
        if node.has(Attributes::EXEC | Attributes::MACRO | Attributes::INVISIBLE)
            || (only_newer && !is_newer)
            || graph.hidden_sources.contains(&source)
        {
            continue;
        }
        let member = graph.built_in_local(source, b"%");
        let names = match member {
            Some(member) => member.to_vec(),
            None if node.has(Attributes::JOIN) && !only_newer => {
                node.real_sources().map(|it| &graph[it].path()[..]).collect::<Vec<_>>().join(&b' ')
            }
            None => node.path().to_vec(),
        };
        list.extend((!list.is_empty()).then_some(b' '));
        list.extend(names);
    }
    list
}
