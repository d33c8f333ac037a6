//! Decides by the record of its last action whether a rule is out of date.

use super::{ActionScope, Invocation, Tracker, target_path};
use crate::db::{Coverage, DepsEntry, Observation, ObservationId, PathId};
use crate::dirty::Workspace;
use crate::graph::StepId;
use crate::host::tracer::Node;
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;

/// What the trace of a rule's last action says about it now.
pub(crate) enum AccessStatus {
    /// The action last ran without the tracer.
    Untraced,
    /// Something that the action relied on has changed, as these words say.
    Changed(String),
    /// All that it was seen to rely on is as it was.
    Unchanged(Coverage),
}

impl Tracker {
    /// Without an `invocation`, only files count.
    pub fn check_accesses(
        &mut self,
        workspace: &mut Workspace<'_>,
        step: StepId,
        invocation: Option<&Invocation>,
    ) -> AccessStatus {
        let name = workspace.graph.name(step);
        let version = workspace.state.as_ref().and_then(|state| state.version_of(name));
        let is_valid =
            |it: &&DepsEntry| Some(it.version) == version && it.coverage != Coverage::Untraced;
        let Some(mut entry) = self.deps_log.entry(name).filter(is_valid).cloned() else {
            return AccessStatus::Untraced;
        };
        let recorded = (entry.variables, entry.is_orphaned);
        // Format 1 does not say whether the action was a plain `mkdir`.
        if entry.variables.is_none() && workspace.has_store() {
            let target = self.stats.id(&target_path(workspace, step));
            entry.runs_once |=
                matches!(self.stats.node(workspace.host, target), Node::Directory { .. });
        }
        let mut outcome = self.check_files(workspace, step, &entry);
        if let (Ok(()), Some(invocation), false) = (&outcome, invocation, entry.runs_once) {
            outcome = self.check_environment(workspace, &mut entry, invocation);
        }
        if let Err(change) = outcome {
            return AccessStatus::Changed(change);
        }
        let coverage = entry.coverage;
        if recorded != (entry.variables, false) {
            self.deps_log
                .set(workspace.graph.name(step), DepsEntry { is_orphaned: false, ..entry });
        }
        AccessStatus::Unchanged(coverage)
    }

    fn check_files(
        &mut self,
        workspace: &mut Workspace<'_>,
        step: StepId,
        entry: &DepsEntry,
    ) -> Result<(), String> {
        let own = self.paths_of(&entry.outputs);
        let scope = ActionScope { step, own: &own };
        self.stats.prefetch(
            workspace.host,
            self.paths_of(&entry.inputs).into_iter().chain(own.iter().copied()),
        );
        if let Some(&id) = entry.inputs.iter().find(|&&id| !self.still_holds(workspace, scope, id))
        {
            let (path, observation) = self.deps_log.observation(id);
            return Err(self.describe_change(path, observation));
        }
        for (&id, &path) in entry.outputs.iter().zip(&own) {
            // A file that several actions add to has lost the work of this one.
            let is_renewed = **self.deps_log.observation(id).1 == Observation::Exists
                && self.created.contains(&path);
            if is_renewed || !self.still_holds(workspace, scope, id) {
                let is_gone = is_renewed || !self.exists(workspace, path);
                let name = self.short_name(self.stats.path(path)).as_bstr();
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
        &mut self,
        workspace: &mut Workspace<'_>,
        entry: &mut DepsEntry,
        invocation: &Invocation,
    ) -> Result<(), String> {
        if let Some(property) =
            self.changed_property(workspace, &invocation.environment, &entry.properties)
        {
            return Err(property.describe_change());
        }
        if entry.variables
            != Some(self.deps_log.add_variables(&invocation.environment.fingerprints))
        {
            let variables = self.check_variables(workspace, entry, invocation)?;
            entry.variables = Some(self.deps_log.add_variables(&variables));
        }
        Ok(())
    }

    /// Says that a fact no longer holds.
    pub fn describe_change(&self, path: PathId, observation: &Observation) -> String {
        let path = self.short_name(self.stats.path(path)).as_bstr();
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

    /// Lets a rule's account stand for the version that the rule has now.
    pub fn carry_over(&mut self, workspace: &Workspace<'_>, step: StepId) {
        let name = workspace.graph.name(step);
        let entry = self.deps_log.entry(name).cloned().unwrap_or_default();
        self.deps_log.set(name, DepsEntry { version: workspace.graph[step].version, ..entry });
    }

    /// For `-A`: takes the present files for those that the action saw.
    pub fn accept(&mut self, workspace: &mut Workspace<'_>, step: StepId) {
        let mut entry =
            self.deps_log.entry(workspace.graph.name(step)).cloned().unwrap_or_default();
        let scope = ActionScope { step, own: &self.paths_of(&entry.outputs) };
        entry.outputs.retain(|&id| self.still_holds(workspace, scope, id));
        for id in &mut entry.inputs {
            if !self.still_holds(workspace, scope, *id) {
                let path = self.deps_log.observation(*id).0;
                let observation = self.observe(workspace, path);
                *id = self.deps_log.add_observation(&self.stats.paths, path, observation);
            }
        }
        let (version, coverage) = (workspace.graph[step].version, Coverage::Partial);
        let entry =
            DepsEntry { version, coverage, variables: None, properties: Vec::new(), ..entry };
        self.deps_log.set(workspace.graph.name(step), entry);
    }

    /// The paths that a rule's last action used or left, if any. `None` if its facts are not the whole story.
    pub fn last_paths(&self, workspace: &Workspace<'_>, step: StepId) -> Option<Vec<PathId>> {
        let Some(entry) = self.deps_log.entry(workspace.graph.name(step)) else {
            return Some(Vec::new());
        };
        (entry.coverage == Coverage::Whole)
            .then(|| self.paths_of(&[&entry.inputs[..], &entry.outputs].concat()))
    }

    /// The facts of every rule whose last action could be repeated, each with the rule's name.
    pub fn all_inputs(&self) -> impl Iterator<Item = (&[u8], PathId, &Observation)> {
        let entries = self.deps_log.entries().filter(|(_, it)| it.coverage == Coverage::Whole);
        let ids = entries.flat_map(|(name, it)| it.inputs.iter().map(move |&id| (name, id)));
        ids.map(|(name, id)| {
            (name, self.deps_log.observation(id).0, &**self.deps_log.observation(id).1)
        })
    }

    pub(super) fn paths_of(&self, inputs: &[ObservationId]) -> Vec<PathId> {
        inputs.iter().map(|&id| self.deps_log.observation(id).0).collect()
    }

    pub(super) fn still_holds(
        &mut self,
        workspace: &mut Workspace<'_>,
        scope: ActionScope<'_>,
        id: ObservationId,
    ) -> bool {
        let (path, observation) = self.deps_log.observation(id);
        let observation = observation.clone();
        self.holds(workspace, scope, path, &observation)
            || (*observation == Observation::Absent && self.later.contains(self.stats.path(path)))
    }
}
