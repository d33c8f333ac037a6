//! Decides by the record of its last action whether a rule is out of date.

use super::ledger::{Account, FactId};
use super::{Fact, Invocation, PathId, Viewer, Watch, target_path};
use crate::engine::{Build, StepId};
use crate::host::tracer::Node;
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

/// How much the facts of an action say. This is part of the format of `.mamake/traces`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Coverage {
    /// It ran where the tracer did not work.
    Untraced,
    /// It depends on more than they show.
    #[default]
    Partial,
    /// They show all its inputs, but it builds on what its earlier runs left.
    Incremental,
    /// It is needless while they hold, whatever its prerequisites do.
    Whole,
}

/// What the trace of a rule's last action says about it now.
pub(crate) enum Standing {
    /// The action last ran without the tracer.
    Untraced,
    Changed(InputChange),
    /// All that it was seen to rely on is as it was.
    Unchanged(Coverage),
}

/// Something that an action relied on has changed. [`Watch::explain`] says what.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct InputChange(usize);

impl Watch {
    /// Without an `invocation`, only files count.
    pub fn standing(
        &mut self,
        build: &mut Build<'_>,
        step: StepId,
        invocation: Option<&Invocation>,
    ) -> Standing {
        let name = build.graph.name(step);
        let version = build.state.as_ref().and_then(|state| state.version_of(name));
        let is_valid =
            |it: &&Account| Some(it.version) == version && it.coverage != Coverage::Untraced;
        let Some(mut account) = self.ledger.account(name).filter(is_valid).cloned() else {
            return Standing::Untraced;
        };
        let recorded = (account.variables, account.is_orphaned);
        // Format 1 does not say whether the action was a plain `mkdir`.
        if account.variables.is_none() && build.has_store {
            let target = self.sights.id(&target_path(build, step));
            account.runs_once |=
                matches!(self.sights.node(build.host, target), Node::Directory { .. });
        }
        let mut outcome = self.check_files(build, step, &account);
        if let (Ok(()), Some(invocation), false) = (&outcome, invocation, account.runs_once) {
            outcome = self.check_environment(build, &mut account, invocation);
        }
        if let Err(change) = outcome {
            self.changes.push(change);
            return Standing::Changed(InputChange(self.changes.len() - 1));
        }
        let coverage = account.coverage;
        if recorded != (account.variables, false) {
            self.ledger.set(build.graph.name(step), Account { is_orphaned: false, ..account });
        }
        Standing::Unchanged(coverage)
    }

    fn check_files(
        &mut self,
        build: &mut Build<'_>,
        step: StepId,
        account: &Account,
    ) -> Result<(), String> {
        let own = self.paths_of(&account.products);
        let viewer = Viewer { step, own: &own };
        self.sights.prepare(
            build.host,
            self.paths_of(&account.facts).into_iter().chain(own.iter().copied()),
        );
        if let Some(&id) = account.facts.iter().find(|&&id| !self.still_holds(build, viewer, id)) {
            let (path, fact) = self.ledger.fact(id);
            return Err(self.describe_change(path, fact));
        }
        for (&id, &path) in account.products.iter().zip(&own) {
            // A file that several actions add to has lost the work of this one.
            let is_renewed =
                **self.ledger.fact(id).1 == Fact::Exists && self.created.contains(&path);
            if is_renewed || !self.still_holds(build, viewer, id) {
                let is_gone = is_renewed || !self.exists(build, path);
                let name = self.short_name(self.sights.path(path)).as_bstr();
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
        build: &mut Build<'_>,
        account: &mut Account,
        invocation: &Invocation,
    ) -> Result<(), String> {
        if let Some(property) =
            self.changed_property(build, &invocation.environment, &account.properties)
        {
            return Err(property.describe_change());
        }
        if account.variables
            != Some(self.ledger.add_variables(&invocation.environment.fingerprints))
        {
            let variables = self.check_variables(build, account, invocation)?;
            account.variables = Some(self.ledger.add_variables(&variables));
        }
        Ok(())
    }

    pub fn explain(&self, InputChange(index): InputChange) -> String {
        self.changes[index].clone()
    }

    /// Says that a fact no longer holds.
    pub fn describe_change(&self, path: PathId, fact: &Fact) -> String {
        let path = self.short_name(self.sights.path(path)).as_bstr();
        match fact {
            Fact::Absent => format!("{path}, which it looked for, now exists"),
            Fact::Exists => format!("{path} is gone"),
            Fact::Names(_) | Fact::Listing(_) => {
                format!("the names in {path}, which it listed, changed")
            }
            _ if fact.is_overwritten() => {
                format!("{path}, which it overwrites, is not as that run found it")
            }
            Fact::Unknown => format!("{path} changed while the action last ran"),
            _ => format!("{path}, which it used, changed"),
        }
    }

    /// Lets a rule's account stand for the version that the rule has now.
    pub fn carry_over(&mut self, build: &Build<'_>, step: StepId) {
        let name = build.graph.name(step);
        let account = self.ledger.account(name).cloned().unwrap_or_default();
        self.ledger.set(name, Account { version: build.graph[step].version, ..account });
    }

    /// For `-A`: takes the present files for those that the action saw.
    pub fn accept(&mut self, build: &mut Build<'_>, step: StepId) {
        let mut account = self.ledger.account(build.graph.name(step)).cloned().unwrap_or_default();
        let viewer = Viewer { step, own: &self.paths_of(&account.products) };
        account.products.retain(|&id| self.still_holds(build, viewer, id));
        for id in &mut account.facts {
            if !self.still_holds(build, viewer, *id) {
                let path = self.ledger.fact(*id).0;
                let fact = self.present_fact(build, path);
                *id = self.ledger.add_fact(&self.sights, path, fact);
            }
        }
        let (version, coverage) = (build.graph[step].version, Coverage::Partial);
        let account =
            Account { version, coverage, variables: None, properties: Vec::new(), ..account };
        self.ledger.set(build.graph.name(step), account);
    }

    /// The paths that a rule's last action used or left, if any. `None` if its facts are not the whole story.
    pub fn last_paths(&self, build: &Build<'_>, step: StepId) -> Option<Vec<PathId>> {
        let Some(account) = self.ledger.account(build.graph.name(step)) else {
            return Some(Vec::new());
        };
        (account.coverage == Coverage::Whole)
            .then(|| self.paths_of(&[&account.facts[..], &account.products].concat()))
    }

    /// The facts of every rule whose last action could be repeated, each with the rule's name.
    pub fn all_facts(&self) -> impl Iterator<Item = (&[u8], PathId, &Fact)> {
        let accounts = self.ledger.accounts().filter(|(_, it)| it.coverage == Coverage::Whole);
        let ids = accounts.flat_map(|(name, it)| it.facts.iter().map(move |&id| (name, id)));
        ids.map(|(name, id)| (name, self.ledger.fact(id).0, &**self.ledger.fact(id).1))
    }

    pub(super) fn paths_of(&self, facts: &[FactId]) -> Vec<PathId> {
        facts.iter().map(|&id| self.ledger.fact(id).0).collect()
    }

    pub(super) fn still_holds(
        &mut self,
        build: &mut Build<'_>,
        viewer: Viewer<'_>,
        id: FactId,
    ) -> bool {
        let (path, fact) = self.ledger.fact(id);
        let fact = fact.clone();
        self.holds(build, viewer, path, &fact)
            || (*fact == Fact::Absent && self.later.contains(self.sights.path(path)))
    }
}
