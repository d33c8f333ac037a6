//! Checks whether a cache entry fits: whether its action would do the same if it ran now.

use super::format_1;
use crate::accesses::{self, ActionScope, Invocation, Patterns, Tracker, is_system, target_path};
use crate::db::{CacheEntry, EntryFormat, Observation, ObservedRun, PathId};
use crate::dirty::Workspace;
use crate::graph::StepId;
use crate::host::store::ObservedOutput;
use crate::host::tracer::{Mentions, Node};
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;
use hashbrown::{HashMap, HashSet};

/// Whether the action of an entry read the contents that are there now, among the files that it did not write.
pub(super) fn has_same_sources(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    CacheEntry { observed, .. }: &CacheEntry,
) -> bool {
    let written: HashSet<PathId> = observed.outputs.iter().map(|&(path, _)| path).collect();
    observed.inputs.iter().all(|(path, observation)| match observation {
        Observation::Content { content, .. } if !written.contains(path) => {
            tracker.stats.content(workspace.host, *path) == Some(*content)
        }
        _ => true,
    })
}

/// Succeeds if `entry` may be restored. The error is the miss reason.
pub(super) fn check_entry(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    step: StepId,
    entry: &CacheEntry,
) -> Result<(), String> {
    let observed = &entry.observed;
    let invocation = tracker.invocations.get(&step).cloned().ok_or("its action is over")?;
    if let Some(property) = tracker.property_values.first_changed(
        workspace.host,
        &invocation.environment,
        &observed.properties,
    ) {
        return Err(property.describe_change());
    }
    check_files(tracker, workspace, step, entry)?;
    let unsearched = match &entry.format {
        EntryFormat::First => {
            format_1::reason_to_distrust(tracker, workspace, entry, &invocation)
                .map_or(Ok(()), Err)?;
            format_1::doubtful_words().collect()
        }
        // Only patterns that are new since the entry was stored need a search. No variable that matches one
        // was set then, or it would be in the key.
        EntryFormat::Second { ignored } => workspace
            .options
            .cache_ignore
            .iter()
            .filter(|it| !ignored.contains(it))
            .cloned()
            .collect(),
    };
    if let Some(word) = find_word(tracker, workspace, observed, &invocation, unsearched) {
        return Err(format!("it has no record of {}, which it names", word.as_bstr()));
    }
    write_outside_build(tracker, workspace, step, observed).map_or(Ok(()), Err)
}

fn check_files(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    step: StepId,
    CacheEntry { observed, format, .. }: &CacheEntry,
) -> Result<(), String> {
    let own: Vec<PathId> = observed.outputs.iter().map(|&(path, _)| path).collect();
    // Restoring must never overwrite a file on the strength of an old stat.
    own.iter().for_each(|&path| tracker.stats.invalidate(path));
    tracker.stats.prefetch(workspace.host, observed.inputs.iter().map(|&(path, _)| path));
    let outputs: HashMap<_, _> = observed.outputs.iter().map(|(path, it)| (path, it)).collect();
    let scope = ActionScope { step, own: &own };
    for (path, observation) in &observed.inputs {
        let output = outputs.get(path).copied();
        let narrowed =
            format_1::narrow(observation, output).filter(|_| *format == EntryFormat::First);
        let observation = narrowed.as_ref().unwrap_or(observation);
        if !tracker.observer().holds(workspace, scope, *path, observation) {
            return Err(accesses::describe_change(tracker.short_name(*path), observation));
        }
        let is_updated = matches!(observation, Observation::Content { .. }) && output.is_some();
        if is_updated
            && matches!(tracker.stats.node(workspace.host, *path), Node::File(it) if it.links > 1)
        {
            let name = tracker.short_name(*path).as_bstr();
            return Err(format!("{name}, which it changes, has other names"));
        }
    }
    Ok(())
}

/// One of `words` that the action's text has, or a file that it read and that is not the system's.
fn find_word(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    observed: &ObservedRun,
    invocation: &Invocation,
    words: Vec<Vec<u8>>,
) -> Option<Vec<u8>> {
    let (first, patterns) = (words.first()?.clone(), Patterns::new(words));
    let in_file = |&(id, ref observation): &(PathId, Observation)| {
        let path = tracker.stats.path(id);
        let (&Observation::Content { content, .. }, true) =
            (observation, tracker.tree.contains(path) || !is_system(path))
        else {
            return None;
        };
        let found =
            tracker.searches.search(workspace.host, &tracker.stats, (id, content), &patterns);
        found.map_or(Some(first.clone()), |found| found.names.first().cloned())
    };
    let in_text = Mentions::of(&invocation.text, &patterns.words).names.pop_first();
    in_text.or_else(|| observed.inputs.iter().find_map(in_file))
}

/// Names an output that the cache may not write, if there is one.
pub(super) fn write_outside_build(
    tracker: &Tracker,
    workspace: &mut Workspace<'_>,
    step: StepId,
    observed: &ObservedRun,
) -> Option<String> {
    let linked = observed.outputs.iter().filter_map(|(_, output)| match output {
        ObservedOutput::SameFileAs(path) => Some(&path[..]),
        _ => None,
    });
    let written = observed.outputs.iter().map(|&(path, _)| tracker.stats.path(path));
    let mut outside = written.chain(linked).filter(|path| !tracker.tree.is_writable(path));
    let path = outside.find(|&path| path != target_path(workspace, step))?;
    Some(format!("it writes {}, outside the build's directories", path.as_bstr()))
}
