//! Records what an action did, so that later builds can tell whether it is needed again.

use super::listing::are_alike;
use super::{ActionScope, Tracker, target_path};
use crate::db::{Coverage, DepsEntry, Observation, ObservationId, ObservedRun, PathId};
use crate::dirty::Workspace;
use crate::graph::StepId;
use crate::host::store::{Attribute, ObservedOutput};
use alloc::vec::Vec;
use hashbrown::{HashMap, HashSet};

impl Tracker {
    /// Enters what an action did, once its step has its new version. `coverage` is the most it can have.
    pub fn record(
        &mut self,
        workspace: &mut Workspace<'_>,
        step: StepId,
        observed: &ObservedRun,
        coverage: Coverage,
    ) {
        let written: HashSet<PathId> = observed.outputs.iter().map(|&(path, _)| path).collect();
        let invocation = self.invocations.remove(&step);
        let runs_once = self.runs_once(workspace, step, observed);
        let mut entry = DepsEntry {
            runs_once,
            version: workspace.graph[step].version,
            coverage: if observed.no_cache_reason.is_some() {
                coverage.min(Coverage::Partial)
            } else {
                coverage
            },
            variables: invocation
                .map(|it| self.deps_log.add_variables(&it.environment.fingerprints)),
            properties: observed.properties.clone(),
            outputs: self.record_outputs(
                workspace,
                step,
                observed,
                workspace.has_store() && !runs_once,
            ),
            ..DepsEntry::default()
        };
        for (path, observation) in &observed.inputs {
            match observation {
                // What it updated or used up is not there to compare.
                Observation::Content { .. } if written.contains(path) => {
                    entry.coverage = entry.coverage.min(Coverage::Incremental);
                }
                Observation::Replaceable => {}
                Observation::Listing(_)
                    if self.tree.is_work_area_of_others(self.stats.path(*path)) => {}
                _ if written.contains(path) => {}
                _ => entry.inputs.push(self.deps_log.add_observation(
                    &self.stats.paths,
                    *path,
                    observation.clone(),
                )),
            }
        }
        self.deps_log.set(workspace.graph.name(step), entry);
        self.recorded_steps.push(step);
    }

    /// Whether a second run may fail or do harm, as that of `mkdir` or `patch` would. Only what a plain
    /// build heeds, and a changed input, may then repeat it.
    fn runs_once(
        &self,
        workspace: &mut Workspace<'_>,
        step: StepId,
        observed: &ObservedRun,
    ) -> bool {
        let target = target_path(workspace, step);
        // Otherwise it has once done without changing a file in place, so the one that it changes is its own.
        let may_edit =
            self.deps_log.entry(workspace.graph.name(step)).is_none_or(|it| it.runs_once);
        let before: HashMap<PathId, &Observation> =
            observed.inputs.iter().map(|(id, it)| (*id, it)).collect();
        observed.outputs.iter().any(|(id, output)| {
            let is_target = self.stats.path(*id) == target;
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

    /// The facts that hold for as long as nothing spoils what an action wrote in the project. Unless they
    /// are to be `exact`, they only say that it exists.
    fn record_outputs(
        &mut self,
        workspace: &mut Workspace<'_>,
        step: StepId,
        observed: &ObservedRun,
        exact: bool,
    ) -> Vec<ObservationId> {
        let before: HashMap<PathId, &Observation> =
            observed.inputs.iter().map(|(id, it)| (*id, it)).collect();
        let emptied: HashSet<PathId> = observed
            .attributes
            .iter()
            .filter(|it| it.1 == Attribute::Emptied)
            .map(|it| it.0)
            .collect();
        let target = target_path(workspace, step);
        self.last_writers.extend(observed.outputs.iter().map(|&(path, _)| (path, step)));
        let mut left: Vec<_> =
            observed.outputs.iter().filter(|it| it.1 != ObservedOutput::Removed).collect();
        left.retain(|(path, _)| self.tree.holds(self.stats.path(*path)));
        let scope = ActionScope { step, own: &left.iter().map(|it| it.0).collect::<Vec<_>>() };
        let mut inputs = Vec::new();
        for &(path, ref output) in left {
            if before.get(&path) == Some(&&Observation::Absent)
                && matches!(output, ObservedOutput::File { .. })
            {
                self.created.insert(path);
            }
            let observation = match *output {
                // The state knows the content of a target.
                ObservedOutput::File { mode, .. } if self.stats.path(path) == target && exact => {
                    Observation::FileMode(mode)
                }
                _ if self.stats.path(path) == target => continue,
                _ if !exact || before.get(&path) == Some(&&Observation::Exists) => {
                    Observation::Exists
                }
                ObservedOutput::File { mode, content } => Observation::Content { mode, content },
                _ if emptied.contains(&path) => self
                    .list(workspace, scope, path)
                    .map_or(Observation::Exists, Observation::Listing),
                _ => self.observe(workspace, path),
            };
            inputs.push(self.deps_log.add_observation(&self.stats.paths, path, observation));
        }
        inputs
    }

    /// Forgives what the rest of this build did to the files of its earlier actions: changing or removing
    /// them, or creating one that they looked for. A clean build does the same, so running them again is no use.
    pub(super) fn forgive_later_actions(
        &mut self,
        workspace: &mut Workspace<'_>,
        has_succeeded: bool,
    ) {
        for step in core::mem::take(&mut self.recorded_steps) {
            let Some(last) = self.deps_log.entry(workspace.graph.name(step)).cloned() else {
                continue;
            };
            let scope = ActionScope { step, own: &self.paths_of(&last.outputs) };
            let mut entry = DepsEntry { inputs: Vec::new(), outputs: Vec::new(), ..last.clone() };
            for (&id, &path) in last.outputs.iter().zip(scope.own) {
                if self.still_holds(workspace, scope, id) {
                    entry.outputs.push(id);
                } else if self.exists(workspace, path)
                    && !matches!(**self.deps_log.observation(id).1, Observation::FileMode(_))
                {
                    entry.outputs.push(self.deps_log.add_observation(
                        &self.stats.paths,
                        path,
                        Observation::Exists,
                    ));
                }
            }
            for &id in &last.inputs {
                match self.after_later_actions(workspace, scope, id, has_succeeded) {
                    Some(id) => entry.inputs.push(id),
                    None if **self.deps_log.observation(id).1 == Observation::Absent => {}
                    None => entry.coverage = entry.coverage.min(Coverage::Partial),
                }
            }
            if (&last.inputs, &last.outputs) != (&entry.inputs, &entry.outputs) {
                self.deps_log.set(workspace.graph.name(step), entry);
            }
        }
    }

    /// What is to stand for a fact of an action of this build, now that the build is over.
    fn after_later_actions(
        &mut self,
        workspace: &mut Workspace<'_>,
        scope: ActionScope<'_>,
        id: ObservationId,
        has_succeeded: bool,
    ) -> Option<ObservationId> {
        let (path, observation) = self.deps_log.observation(id);
        let (observation, step) = (observation.clone(), scope.step);
        let is_forgiven = match (&*observation, self.last_writers.get(&path).copied()) {
            // Virtual rules are not traced, but all that happens among the objects is the build's doing.
            (Observation::Listing(_), _)
                if self.tree.is_among_objects(self.stats.path(path)) && has_succeeded =>
            {
                let present = self.list(workspace, scope, path);
                return present.map(|it| {
                    self.deps_log.add_observation(&self.stats.paths, path, Observation::Listing(it))
                });
            }
            // Under -j, it was chance which of the unordered rules had finished.
            (Observation::Listing(seen), _) if workspace.may_reorder() => {
                let present =
                    self.list(workspace, scope, path).filter(|it| are_alike(workspace, it, seen));
                return Some(present.map_or(id, |it| {
                    self.deps_log.add_observation(&self.stats.paths, path, Observation::Listing(it))
                }));
            }
            (_, None) => false,
            // With named targets, an earlier rule may be woken late.
            (Observation::Absent, Some(writer)) => {
                self.exists(workspace, path)
                    && workspace.graph.is_written_before(step, writer)
                    && workspace.graph.is_declared_after(writer, step)
            }
            _ => !self.exists(workspace, path),
        };
        (!is_forgiven).then_some(id)
    }
}
