//! Records what an action did, so that later builds can tell whether it is needed again.

use super::observer::are_alike;
use super::{ActionScope, StatCache, Tracker, target_path};
use crate::db::{
    Change, Coverage, DepsEntry, DepsLog, Observation, ObservationId, ObservedRun, PathId,
};
use crate::dirty::{Workspace, log_side_file};
use crate::graph::StepId;
use crate::host::store::{Attribute, ObservedOutput};
use crate::text::path;
use alloc::vec::Vec;
use hashbrown::{HashMap, HashSet};

/// Enters a run in the deps log, once its step has its new version. The entry gets at most `coverage`.
pub(crate) fn record(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    step: StepId,
    observed: &ObservedRun,
    coverage: Coverage,
) {
    let written: HashSet<PathId> = observed.outputs.iter().map(|&(path, _)| path).collect();
    let invocation = tracker.invocations.remove(&step);
    let runs_once = runs_once(&tracker.stats, &tracker.deps_log, workspace, step, observed);
    let mut entry = DepsEntry {
        runs_once,
        version: workspace.graph[step].version,
        coverage: if observed.no_cache_reason.is_some() {
            coverage.min(Coverage::Partial)
        } else {
            coverage
        },
        variables: invocation
            .map(|it| tracker.deps_log.add_variables(&it.environment.fingerprints)),
        properties: observed.properties.clone(),
        outputs: record_outputs(
            tracker,
            workspace,
            step,
            observed,
            workspace.has_store() && !runs_once,
        ),
        ..DepsEntry::default()
    };
    for (path, observation) in &observed.inputs {
        match observation {
            // A file that the action updated or removed is no longer there to compare.
            Observation::Content { .. } if written.contains(path) => {
                entry.coverage = entry.coverage.min(Coverage::Incremental);
            }
            Observation::Replaceable => {}
            Observation::Listing(_)
                if tracker.tree.is_work_area_of_others(tracker.stats.path(*path)) => {}
            _ if written.contains(path) => {}
            _ => entry.inputs.push(tracker.deps_log.add_observation(
                &tracker.stats.paths,
                *path,
                observation.clone(),
            )),
        }
    }
    tracker.deps_log.set(workspace.graph.name(step), entry);
    tracker.recorded_steps.push(step);
}

/// The observations that hold while an action's outputs in the project are intact. Unless `exact`, they only
/// say that each output exists.
fn record_outputs(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    step: StepId,
    observed: &ObservedRun,
    exact: bool,
) -> Vec<ObservationId> {
    let before: HashMap<PathId, &Observation> =
        observed.inputs.iter().map(|(id, it)| (*id, it)).collect();
    let emptied: HashSet<PathId> =
        observed.attributes.iter().filter(|it| it.1 == Attribute::Emptied).map(|it| it.0).collect();
    let target = target_path(workspace, step);
    tracker.writes.note_writer(step, observed.outputs.iter().map(|&(path, _)| path));
    let mut left: Vec<_> =
        observed.outputs.iter().filter(|it| it.1 != ObservedOutput::Removed).collect();
    left.retain(|(path, _)| tracker.tree.contains(tracker.stats.path(*path)));
    let scope = ActionScope { step, own: &left.iter().map(|it| it.0).collect::<Vec<_>>() };
    let mut outputs = Vec::new();
    for &(path, ref output) in left {
        if before.get(&path) == Some(&&Observation::Absent)
            && matches!(output, ObservedOutput::File { .. })
        {
            tracker.writes.note_created(path);
        }
        let observation = match *output {
            // The state knows the content of a target.
            ObservedOutput::File { mode, .. } if tracker.stats.path(path) == target && exact => {
                Observation::FileMode(mode)
            }
            _ if tracker.stats.path(path) == target => continue,
            _ if !exact || before.get(&path) == Some(&&Observation::Exists) => Observation::Exists,
            ObservedOutput::File { mode, content } => Observation::Content { mode, content },
            _ if emptied.contains(&path) => tracker
                .observer()
                .list(workspace, scope, path)
                .map_or(Observation::Exists, Observation::Listing),
            _ => tracker.stats.observe(workspace.host, path),
        };
        outputs.push(tracker.deps_log.add_observation(&tracker.stats.paths, path, observation));
    }
    outputs
}

/// Updates this build's entries for what its later actions did: changing or removing an earlier action's
/// files, or creating one that it looked for. A clean build does the same, so that must not make the earlier
/// action out of date.
pub(super) fn reconcile_with_later_actions(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    has_succeeded: bool,
) {
    for step in core::mem::take(&mut tracker.recorded_steps) {
        let Some(last) = tracker.deps_log.entry(workspace.graph.name(step)).cloned() else {
            continue;
        };
        let scope = ActionScope { step, own: &tracker.deps_log.paths_of(&last.outputs) };
        let mut entry = DepsEntry { inputs: Vec::new(), outputs: Vec::new(), ..last.clone() };
        for (&id, &path) in last.outputs.iter().zip(scope.own) {
            if tracker.observer().still_holds(workspace, scope, id) {
                entry.outputs.push(id);
            } else if tracker.stats.exists(workspace.host, path)
                && !matches!(**tracker.deps_log.observation(id).1, Observation::FileMode(_))
            {
                entry.outputs.push(tracker.deps_log.add_observation(
                    &tracker.stats.paths,
                    path,
                    Observation::Exists,
                ));
            }
        }
        for &id in &last.inputs {
            match reconcile_input(tracker, workspace, scope, id, has_succeeded) {
                Some(id) => entry.inputs.push(id),
                None if **tracker.deps_log.observation(id).1 == Observation::Absent => {}
                None => entry.coverage = entry.coverage.min(Coverage::Partial),
            }
        }
        if (&last.inputs, &last.outputs) != (&entry.inputs, &entry.outputs) {
            tracker.deps_log.set(workspace.graph.name(step), entry);
        }
    }
}

/// The observation to keep for an input of one of this build's actions, now that the build is over. `None`
/// drops the input.
fn reconcile_input(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    scope: ActionScope<'_>,
    id: ObservationId,
    has_succeeded: bool,
) -> Option<ObservationId> {
    let (path, observation) = tracker.deps_log.observation(id);
    let (observation, step) = (observation.clone(), scope.step);
    let is_dropped = match (&*observation, tracker.writes.last_writer(path)) {
        // Virtual rules are not traced, but all that happens among the objects is the build's doing.
        (Observation::Listing(_), _)
            if tracker.tree.is_among_objects(tracker.stats.path(path)) && has_succeeded =>
        {
            let present = tracker.observer().list(workspace, scope, path);
            return present.map(|it| {
                tracker.deps_log.add_observation(
                    &tracker.stats.paths,
                    path,
                    Observation::Listing(it),
                )
            });
        }
        // Under -j, it was chance which of the unordered rules had finished.
        (Observation::Listing(seen), _) if workspace.may_reorder() => {
            let present = tracker
                .observer()
                .list(workspace, scope, path)
                .filter(|it| are_alike(workspace, it, seen));
            return Some(present.map_or(id, |it| {
                tracker.deps_log.add_observation(
                    &tracker.stats.paths,
                    path,
                    Observation::Listing(it),
                )
            }));
        }
        (_, None) => false,
        // With named targets, an earlier rule may be woken late.
        (Observation::Absent, Some(writer)) => {
            tracker.stats.exists(workspace.host, path)
                && workspace.graph.is_written_before(step, writer)
                && workspace.graph.is_declared_after(writer, step)
        }
        _ => !tracker.stats.exists(workspace.host, path),
    };
    (!is_dropped).then_some(id)
}

/// Keeps a rule's entry valid when the rule gets a new version without running.
pub(super) fn carry_over(deps_log: &mut DepsLog, workspace: &Workspace<'_>, step: StepId) {
    let name = workspace.graph.name(step);
    let entry = deps_log.entry(name).cloned().unwrap_or_default();
    deps_log.set(name, DepsEntry { version: workspace.graph[step].version, ..entry });
}

/// Takes the paths that are ignored out of the inputs of the rule `name`. Returns whether there were any.
pub(crate) fn forget_inputs(
    Tracker { deps_log, stats, .. }: &mut Tracker,
    name: &[u8],
    mut is_ignored: impl FnMut(&[u8]) -> bool,
) -> bool {
    let Some(mut entry) = deps_log.entry(name).cloned() else { return false };
    let count = entry.inputs.len();
    entry.inputs.retain(|&id| !is_ignored(stats.path(deps_log.observation(id).0)));
    let is_any = entry.inputs.len() < count;
    if is_any {
        deps_log.set(name, entry);
    }
    is_any
}

/// For `-A`: records the present files as those that the action saw.
pub(crate) fn accept(tracker: &mut Tracker, workspace: &mut Workspace<'_>, step: StepId) {
    let mut entry = tracker.deps_log.entry(workspace.graph.name(step)).cloned().unwrap_or_default();
    let scope = ActionScope { step, own: &tracker.deps_log.paths_of(&entry.outputs) };
    entry.outputs.retain(|&id| tracker.observer().still_holds(workspace, scope, id));
    for id in &mut entry.inputs {
        if !tracker.observer().still_holds(workspace, scope, *id) {
            let path = tracker.deps_log.observation(*id).0;
            let observation = tracker.stats.observe(workspace.host, path);
            *id = tracker.deps_log.add_observation(&tracker.stats.paths, path, observation);
        }
    }
    let (version, coverage) = (workspace.graph[step].version, Coverage::Partial);
    let entry = DepsEntry { version, coverage, variables: None, properties: Vec::new(), ..entry };
    tracker.deps_log.set(workspace.graph.name(step), entry);
}

/// Enters in the log of outputs the project's files that an action wrote beside its target.
pub(crate) fn log_side_files(
    Tracker { stats, tree, .. }: &Tracker,
    workspace: &mut Workspace<'_>,
    step: StepId,
    observed: &ObservedRun,
) {
    let target = target_path(workspace, step);
    let is_input =
        |observation: &Observation| !observation.allows_absence() && !observation.is_overwritten();
    let inputs = observed.inputs.iter().filter(|(_, observation)| is_input(observation));
    let inputs: HashSet<PathId> = inputs.map(|&(path, _)| path).collect();
    for (id, output) in &observed.outputs {
        let path = stats.path(*id);
        if *output != ObservedOutput::Removed && path != target && tree.contains(path) {
            let change = if inputs.contains(id) { Change::Updated } else { Change::Written };
            log_side_file(workspace, step, &path::relative(&tree.directory, path), change);
        }
    }
}

/// Whether a second run may fail or do harm, as that of `mkdir` or `patch` would. Such an action is repeated
/// only for a changed input, or for a reason that a plain build has too.
fn runs_once(
    stats: &StatCache,
    deps_log: &DepsLog,
    workspace: &mut Workspace<'_>,
    step: StepId,
    observed: &ObservedRun,
) -> bool {
    let target = target_path(workspace, step);
    // An action that once ran without changing a file in place made that file itself, and is safe to repeat.
    let may_edit = deps_log.entry(workspace.graph.name(step)).is_none_or(|it| it.runs_once);
    let before: HashMap<PathId, &Observation> =
        observed.inputs.iter().map(|(id, it)| (*id, it)).collect();
    observed.outputs.iter().any(|(id, output)| {
        let is_target = stats.path(*id) == target;
        match (before.get(id), output) {
            (Some(Observation::Absent), ObservedOutput::Directory { .. }) => {
                is_target && !observed.attributes.contains(&(*id, Attribute::Emptied))
            }
            (Some(Observation::Content { .. }), ObservedOutput::File { .. }) => {
                !is_target && may_edit
            }
            _ => false,
        }
    })
}
