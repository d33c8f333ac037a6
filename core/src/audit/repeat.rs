//! `--audit=reproducible`: undoes an action so that it can run again, and compares the two runs.

use crate::accesses::{self, Tracker};
use crate::db::{Observation, ObservedRun, PathId};
use crate::dirty::Workspace;
use crate::host::store::ObservedOutput;
use crate::host::tracer::{AccessTrace, Use, Write};
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashMap;

/// Removes what a run created. The error says why a second run could not start from the same files.
pub(crate) fn undo(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    (first, trace): (&ObservedRun, &AccessTrace),
) -> Result<(), String> {
    let is_stat_only = |path: &[u8]| {
        let index = trace.accesses.binary_search_by(|access| access.path[..].cmp(path));
        let access = index.map(|index| &trace.accesses[index]);
        access.is_ok_and(|it| it.usage < Use::Read && it.write != Some(Write::Append))
    };
    let inputs: HashMap<PathId, &Observation> =
        first.inputs.iter().map(|(path, observation)| (*path, observation)).collect();
    let mut created = Vec::new();
    for (id, output) in &first.outputs {
        let path = tracker.stats.path(*id);
        match (inputs.get(id), output) {
            (Some(Observation::Content { .. } | Observation::Exists), _) if !is_stat_only(path) => {
                let path = tracker.tree.short_name(path).as_bstr();
                return Err(format!("it changes {path} in place, so it ran only once"));
            }
            (Some(observation), _)
                if observation.allows_absence() && tracker.tree.is_writable(path) =>
            {
                created.push((*id, ObservedOutput::Removed));
            }
            _ => {}
        }
    }
    // What is left, such as a directory that others have used, is for the second run to overwrite.
    let _ = accesses::restore_outputs(
        tracker,
        workspace.host,
        &ObservedRun { outputs: created, ..ObservedRun::default() },
    );
    Ok(())
}

/// The paths in the project at which two runs left something different.
pub(crate) fn differences(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    first: &ObservedRun,
    second: &ObservedRun,
) -> Vec<PathId> {
    let mut earlier: HashMap<PathId, &ObservedOutput> =
        first.outputs.iter().map(|(id, it)| (*id, it)).collect();
    let mut paths = Vec::new();
    for (path, output) in &second.outputs {
        if earlier
            .remove(path)
            .map_or(*output != ObservedOutput::Removed, |earlier| earlier != output)
        {
            paths.push(*path);
        }
    }
    // The second run may have left alone what it found right.
    let is_gone = |&(path, output): &(PathId, &ObservedOutput)| {
        *output != ObservedOutput::Removed && !tracker.stats.exists(workspace.host, path)
    };
    paths.extend(earlier.into_iter().filter(is_gone).map(|(path, _)| path));
    paths.retain(|&path| tracker.tree.contains(tracker.stats.path(path)));
    paths.sort_unstable();
    paths
}
