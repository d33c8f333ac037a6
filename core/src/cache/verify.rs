//! `--cache-verify`: compares what an action did with the stored run that would have stood for it.

use crate::accesses::{ActionScope, Tracker};
use crate::audit;
use crate::db::{Observation, ObservedRun, PathId};
use crate::dirty::Workspace;
use crate::graph::StepId;
use crate::host::store::{Attribute, ObservedOutput};
use crate::host::tracer::Node;
use crate::report::FindingKind;
use alloc::collections::BTreeSet;
use hashbrown::HashSet;

/// Reports each path where a replay of `stored` would have left something else than `actual` has.
pub(super) fn compare(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    step: StepId,
    stored: &ObservedRun,
    actual: &ObservedRun,
) {
    let mut differing = BTreeSet::new();
    for (path, output) in &stored.outputs {
        if !is_in_place(tracker, workspace, step, *path, output) {
            differing.insert(*path);
        }
    }
    for (path, attribute) in &stored.attributes {
        if let (Attribute::Modified(time), Node::File(file)) =
            (attribute, tracker.stats.node(workspace.host, *path))
            && *time != file.modified
        {
            differing.insert(*path);
        }
    }
    let expected: HashSet<PathId> = stored.outputs.iter().map(|&(path, _)| path).collect();
    let inputs: HashSet<_> = stored.inputs.iter().collect();
    for &(path, _) in actual.outputs.iter().filter(|it| !expected.contains(&it.0)) {
        // It may have been written anew just as the stored run found it.
        if !inputs.contains(&(path, tracker.stats.observe(workspace.host, path))) {
            differing.insert(path);
        }
    }
    for path in differing {
        audit::report(workspace, FindingKind::WrongInCache, step, tracker.short_name(path));
    }
}

fn is_in_place(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    step: StepId,
    path: PathId,
    output: &ObservedOutput,
) -> bool {
    let observation = match output {
        ObservedOutput::Removed => Observation::Absent,
        &ObservedOutput::File { mode, content } => Observation::Content { mode, content },
        &ObservedOutput::Directory { mode } => Observation::DirectoryMode(mode),
        ObservedOutput::Link(target) => Observation::Link(target.clone()),
        ObservedOutput::SameFileAs(first) => {
            let [ours, theirs] = [path, tracker.stats.id(first)].map(|id| {
                match tracker.stats.node(workspace.host, id) {
                    Node::File(file) => Some(file.identity),
                    _ => None,
                }
            });
            return ours.is_some() && ours == theirs;
        }
    };
    tracker.observer().holds(workspace, ActionScope { step, own: &[] }, path, &observation)
}
