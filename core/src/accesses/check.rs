//! Checks a rule's entry in the deps log against the present files and environment.

use super::changed_variables::VariableCheck;
use super::{ActionScope, Invocation, Tracker, target_path};
use crate::db::{Coverage, DepsEntry, Observation};
use crate::dirty::Workspace;
use crate::graph::StepId;
use crate::host::tracer::Node;
use alloc::{format, string::String};
use bstr::ByteSlice;

/// What the deps log says about a rule now.
pub(super) enum AccessStatus {
    /// The action last ran without the tracer.
    Untraced,
    /// Something that the action relied on has changed. The text is for `-e`.
    Changed(String),
    /// Every observed input and output is as recorded.
    Unchanged(Coverage),
}

/// Without an `invocation`, only files count.
pub(super) fn check_accesses(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    step: StepId,
    invocation: Option<&Invocation>,
) -> AccessStatus {
    let name = workspace.graph.name(step);
    let version = workspace.state.as_ref().and_then(|state| state.version_of(name));
    let is_valid =
        |it: &&DepsEntry| Some(it.version) == version && it.coverage != Coverage::Untraced;
    let Some(mut entry) = tracker.deps_log.entry(name).filter(is_valid).cloned() else {
        return AccessStatus::Untraced;
    };
    let recorded = (entry.variables, entry.is_orphaned);
    // Format 1 does not say whether the action was a plain `mkdir`.
    if entry.variables.is_none() && workspace.has_store() {
        let target = tracker.stats.id(&target_path(workspace, step));
        entry.runs_once |=
            matches!(tracker.stats.node(workspace.host, target), Node::Directory { .. });
    }
    let mut outcome = check_files(tracker, workspace, step, &entry);
    if let (Ok(()), Some(invocation), false) = (&outcome, invocation, entry.runs_once) {
        outcome = check_environment(tracker, workspace, &mut entry, invocation);
    }
    if let Err(change) = outcome {
        return AccessStatus::Changed(change);
    }
    let coverage = entry.coverage;
    if recorded != (entry.variables, false) {
        tracker.deps_log.set(workspace.graph.name(step), DepsEntry { is_orphaned: false, ..entry });
    }
    AccessStatus::Unchanged(coverage)
}

fn check_files(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    step: StepId,
    entry: &DepsEntry,
) -> Result<(), String> {
    let own = tracker.deps_log.paths_of(&entry.outputs);
    let scope = ActionScope { step, own: &own };
    tracker.stats.prefetch(
        workspace.host,
        tracker.deps_log.paths_of(&entry.inputs).into_iter().chain(own.iter().copied()),
    );
    if let Some(&id) =
        entry.inputs.iter().find(|&&id| !tracker.observer().still_holds(workspace, scope, id))
    {
        let (path, observation) = tracker.deps_log.observation(id);
        return Err(describe_change(tracker.short_name(path), observation));
    }
    for (&id, &path) in entry.outputs.iter().zip(&own) {
        // A file that several actions add to has lost the work of this one.
        let is_renewed = **tracker.deps_log.observation(id).1 == Observation::Exists
            && tracker.writes.was_created(path);
        if is_renewed || !tracker.observer().still_holds(workspace, scope, id) {
            let is_gone = is_renewed || !tracker.stats.exists(workspace.host, path);
            let name = tracker.short_name(path).as_bstr();
            return Err(if is_gone {
                format!("{name} is gone")
            } else {
                format!("{name}, which it wrote, changed")
            });
        }
    }
    Ok(())
}

fn check_environment(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    entry: &mut DepsEntry,
    invocation: &Invocation,
) -> Result<(), String> {
    if let Some(property) = tracker.property_values.first_changed(
        workspace.host,
        &invocation.environment,
        &entry.properties,
    ) {
        return Err(property.describe_change());
    }
    if entry.variables != Some(tracker.deps_log.add_variables(&invocation.environment.fingerprints))
    {
        let Tracker { stats, deps_log, variables, searches, .. } = tracker;
        let variables = VariableCheck { stats, deps_log, variables, searches }
            .run(workspace, entry, invocation)?;
        entry.variables = Some(tracker.deps_log.add_variables(&variables));
    }
    Ok(())
}

/// The words for `-e` when `observation` no longer holds of the file `name`.
pub(crate) fn describe_change(name: &[u8], observation: &Observation) -> String {
    let path = name.as_bstr();
    match observation {
        Observation::Absent => format!("{path}, which it looked for, now exists"),
        Observation::Exists => format!("{path} is gone"),
        Observation::Names(_) | Observation::Listing(_) => {
            format!("the names in {path}, which it listed, changed")
        }
        _ if observation.is_overwritten() => {
            format!("{path}, which it overwrites, is not as that run found it")
        }
        Observation::Unknown => format!("{path} changed while the action last ran"),
        _ => format!("{path}, which it used, changed"),
    }
}
