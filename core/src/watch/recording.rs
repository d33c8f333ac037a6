//! Records what an action did, so that later builds can tell whether it is needed again.

use super::ledger::{Account, FactId};
use super::{Conduct, Coverage, Fact, PathId, Viewer, Watch, target_path};
use crate::engine::{Build, StepId};
use crate::host::store::{Attribute, ObservedOutput};
use alloc::vec::Vec;
use hashbrown::{HashMap, HashSet};

impl Watch {
    /// Enters what an action did, once its step has its new version. `coverage` is the most it can have.
    pub fn enter(
        &mut self,
        build: &mut Build<'_>,
        step: StepId,
        conduct: &Conduct,
        coverage: Coverage,
    ) {
        let written: HashSet<PathId> = conduct.products.iter().map(|&(path, _)| path).collect();
        let invocation = self.invocations.remove(&step);
        let runs_once = self.runs_once(build, step, conduct);
        let mut account = Account {
            runs_once,
            version: build.graph[step].version,
            coverage: if conduct.gap.is_some() {
                coverage.min(Coverage::Partial)
            } else {
                coverage
            },
            variables: invocation.map(|it| self.ledger.add_variables(&it.environment.fingerprints)),
            properties: conduct.properties.clone(),
            products: self.enter_products(build, step, conduct, build.has_store && !runs_once),
            ..Account::default()
        };
        for (path, fact) in &conduct.facts {
            match fact {
                // What it updated or used up is not there to compare.
                Fact::Content { .. } if written.contains(path) => {
                    account.coverage = account.coverage.min(Coverage::Incremental);
                }
                Fact::Replaceable => {}
                Fact::Listing(_) if self.tree.is_work_area_of_others(self.sights.path(*path)) => {}
                _ if written.contains(path) => {}
                _ => account.facts.push(self.ledger.add_fact(&self.sights, *path, fact.clone())),
            }
        }
        self.ledger.set(build.graph.name(step), account);
        self.entered.push(step);
    }

    /// Whether a second run may fail or do harm, as that of `mkdir` or `patch` would. Only what a plain
    /// build heeds, and a changed input, may then repeat it.
    fn runs_once(&self, build: &mut Build<'_>, step: StepId, conduct: &Conduct) -> bool {
        let target = target_path(build, step);
        // Otherwise it has once done without changing a file in place, so the one that it changes is its own.
        let may_edit = self.ledger.account(build.graph.name(step)).is_none_or(|it| it.runs_once);
        let before: HashMap<PathId, &Fact> =
            conduct.facts.iter().map(|(id, it)| (*id, it)).collect();
        conduct.products.iter().any(|(id, product)| {
            let is_target = self.sights.path(*id) == target;
            match (before.get(id), product) {
                (Some(Fact::Absent), ObservedOutput::Directory { .. }) => {
                    is_target && !conduct.attributes.contains(&(*id, Attribute::Emptied))
                }
                (Some(Fact::Content { .. }), ObservedOutput::File { .. }) => !is_target && may_edit,
                _ => false,
            }
        })
    }

    /// The facts that hold for as long as nothing spoils what an action wrote in the project. Unless they
    /// are to be `exact`, they only say that it exists.
    fn enter_products(
        &mut self,
        build: &mut Build<'_>,
        step: StepId,
        conduct: &Conduct,
        exact: bool,
    ) -> Vec<FactId> {
        let before: HashMap<PathId, &Fact> =
            conduct.facts.iter().map(|(id, it)| (*id, it)).collect();
        let emptied: HashSet<PathId> = conduct
            .attributes
            .iter()
            .filter(|it| it.1 == Attribute::Emptied)
            .map(|it| it.0)
            .collect();
        let target = target_path(build, step);
        self.last_writers.extend(conduct.products.iter().map(|&(path, _)| (path, step)));
        let mut left: Vec<_> =
            conduct.products.iter().filter(|it| it.1 != ObservedOutput::Removed).collect();
        left.retain(|(path, _)| self.tree.holds(self.sights.path(*path)));
        let viewer = Viewer { step, own: &left.iter().map(|it| it.0).collect::<Vec<_>>() };
        let mut facts = Vec::new();
        for &(path, ref product) in left {
            if before.get(&path) == Some(&&Fact::Absent)
                && matches!(product, ObservedOutput::File { .. })
            {
                self.created.insert(path);
            }
            let fact = match *product {
                // The state knows the content of a target.
                ObservedOutput::File { mode, .. } if self.sights.path(path) == target && exact => {
                    Fact::FileMode(mode)
                }
                _ if self.sights.path(path) == target => continue,
                _ if !exact || before.get(&path) == Some(&&Fact::Exists) => Fact::Exists,
                ObservedOutput::File { mode, content } => Fact::Content { mode, content },
                _ if emptied.contains(&path) => {
                    self.list(build, viewer, path).map_or(Fact::Exists, Fact::Listing)
                }
                _ => self.present_fact(build, path),
            };
            facts.push(self.ledger.add_fact(&self.sights, path, fact));
        }
        facts
    }

    /// Forgives what the rest of this build did to the files of its earlier actions: changing or removing
    /// them, or creating one that they looked for. A clean build does the same, so running them again is no use.
    pub(super) fn forgive_later_actions(&mut self, build: &mut Build<'_>) {
        for step in core::mem::take(&mut self.entered) {
            let Some(last) = self.ledger.account(build.graph.name(step)).cloned() else { continue };
            let viewer = Viewer { step, own: &self.paths_of(&last.products) };
            let mut account = Account { facts: Vec::new(), products: Vec::new(), ..last.clone() };
            for (&id, &path) in last.products.iter().zip(viewer.own) {
                if self.still_holds(build, viewer, id) {
                    account.products.push(id);
                } else if self.exists(build, path)
                    && !matches!(**self.ledger.fact(id).1, Fact::FileMode(_))
                {
                    account.products.push(self.ledger.add_fact(&self.sights, path, Fact::Exists));
                }
            }
            for &id in &last.facts {
                match self.after_later_actions(build, viewer, id) {
                    Some(id) => account.facts.push(id),
                    None if **self.ledger.fact(id).1 == Fact::Absent => {}
                    None => account.coverage = account.coverage.min(Coverage::Partial),
                }
            }
            if (&last.facts, &last.products) != (&account.facts, &account.products) {
                self.ledger.set(build.graph.name(step), account);
            }
        }
    }

    /// What is to stand for a fact of an action of this build, now that the build is over.
    fn after_later_actions(
        &mut self,
        build: &mut Build<'_>,
        viewer: Viewer<'_>,
        id: FactId,
    ) -> Option<FactId> {
        let (path, fact) = self.ledger.fact(id);
        let (fact, step) = (fact.clone(), viewer.step);
        let is_forgiven = match (&*fact, self.last_writers.get(&path).copied()) {
            // Virtual rules are not traced, but all that happens among the objects is the build's doing.
            (Fact::Listing(_), _)
                if self.tree.is_among_objects(self.sights.path(path)) && build.has_succeeded() =>
            {
                let present = self.list(build, viewer, path);
                return present
                    .map(|it| self.ledger.add_fact(&self.sights, path, Fact::Listing(it)));
            }
            // Under -j, it was chance which of the unordered rules had finished.
            (Fact::Listing(seen), _) if build.may_reorder() => {
                let present = self.list(build, viewer, path).filter(|it| it.agrees(build, seen));
                return Some(
                    present.map_or(id, |it| {
                        self.ledger.add_fact(&self.sights, path, Fact::Listing(it))
                    }),
                );
            }
            (_, None) => false,
            // With named targets, an earlier rule may be woken late.
            (Fact::Absent, Some(writer)) => {
                self.exists(build, path)
                    && build.is_written_before(step, writer)
                    && build.graph.is_declared_after(writer, step)
            }
            _ => !self.exists(build, path),
        };
        (!is_forgiven).then_some(id)
    }
}
