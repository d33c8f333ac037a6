//! Writes down what stands behind the version of a rule, for `-e` to compare with in a later build.

use super::inputs::version_for_parent;
use crate::db::details::{Appearance, Period, write_description};
use crate::db::{Frames, Records, key};
use crate::graph::{Flags, Found, Graph, StepId, StepState};
use alloc::vec;

/// How a source appears now.
pub(super) fn appearance(graph: &Graph, records: &Records, step: StepId) -> Option<Appearance> {
    let exists = !matches!(graph[step].found, Found::Unknown | Found::Nowhere);
    let record = records.files.get(&key(graph.name(step))).filter(|_| exists)?;
    Some((record.modified, record.content))
}

/// Describes a rule, and the steps beneath it that no rule and no earlier call has described.
pub(super) fn describe(
    graph: &mut Graph,
    records: &Records,
    rule: StepId,
    (action, period): (&[u8], Option<Period>),
    frames: &mut Frames,
) {
    let mut waiting = vec![rule];
    while let Some(step) = waiting.pop() {
        let (file, action) = if step == rule {
            (period.map(Period::as_field), action)
        } else {
            (appearance(graph, records, step), &[][..])
        };
        let named = |&id: &StepId| (graph.name(id), version_for_parent(graph, id));
        let prerequisites = graph.prerequisites(step).iter().map(named);
        write_description(graph[step].version, file, action, prerequisites, frames);
        for index in 0..graph.prerequisites(step).len() {
            let next = graph.prerequisites(step)[index];
            if !graph.is_generated(next)
                && graph[next].state() == StepState::Done
                && !graph[next].flags.contains(Flags::DESCRIBED)
            {
                graph[next].flags.insert(Flags::DESCRIBED);
                waiting.push(next);
            }
        }
    }
}
