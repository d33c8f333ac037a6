//! Keeps the ledger's accounts, and decides by them whether a rule is out of date.

use super::ledger::{Account, FactId};
use super::tree::target_path;
use super::{Conduct, Fact, PathId, Viewer, Watch};
use crate::engine::{Build, StepId};
use crate::host::observer::{Node, Product};
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashSet;

/// What the trace of a rule's last action says about it now.
pub(crate) enum Standing {
    /// The action last ran without the tracer.
    Untraced,
    Changed(FactChange),
    /// All that it was seen to rely on is as it was.
    Unchanged {
        /// If so, it would do the same again.
        is_whole: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FactChange(FactId);

impl Watch {
    pub fn standing(&mut self, build: &mut Build<'_>, step: StepId) -> Standing {
        let name = build.graph.name(step);
        let version = build.state.as_ref().and_then(|state| state.version_of(name));
        let Some(account) = self.ledger.account(name).filter(|it| Some(it.version) == version)
        else {
            return Standing::Untraced;
        };
        let (is_whole, ids) = (account.is_whole, [&account.facts[..], &account.products].concat());
        let viewer = Viewer { step, own: &self.paths_of(&account.products) };
        self.sights.prepare(build.host, ids.iter().map(|&id| self.ledger.fact(id).0));
        match ids.into_iter().find(|&id| !self.still_holds(build, viewer, id)) {
            Some(id) => Standing::Changed(FactChange(id)),
            None => Standing::Unchanged { is_whole },
        }
    }

    pub fn explain(&self, FactChange(id): FactChange) -> String {
        let (path, fact) = self.ledger.fact(id);
        self.describe_change(path, fact)
    }

    /// Says that a fact no longer holds.
    pub fn describe_change(&self, path: PathId, fact: &Fact) -> String {
        let path = self.short_name(self.sights.path(path)).as_bstr();
        match fact {
            Fact::Absent => format!("{path}, which it looked for, now exists"),
            Fact::Exists => format!("{path} is gone"),
            Fact::Names(_) => format!("the names in {path}, which it listed, changed"),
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
        let account = Account { version: build.graph[step].version, is_whole: false, ..account };
        self.ledger.set(build.graph.name(step), account);
    }

    /// Enters what an action did, once its step has its new version.
    pub fn enter(
        &mut self,
        build: &mut Build<'_>,
        step: StepId,
        conduct: &Conduct,
        is_partial: bool,
    ) {
        let written: HashSet<PathId> = conduct.products.iter().map(|&(path, _)| path).collect();
        let mut account = Account {
            version: build.graph[step].version,
            is_whole: conduct.gap.is_none() && !is_partial,
            ..Account::default()
        };
        for (path, fact) in &conduct.facts {
            match fact {
                // What it updated or used up is not there to compare.
                Fact::Content { .. } if written.contains(path) => account.is_whole = false,
                Fact::Replaceable => {}
                _ if written.contains(path) => {}
                _ => account.facts.push(self.ledger.add_fact(&self.sights, *path, fact.clone())),
            }
        }
        let target = target_path(build, step);
        for (path, product) in &conduct.products {
            self.last_writers.insert(*path, step);
            let name = self.sights.path(*path);
            if *product != Product::Removed && name != target && self.tree.holds(name) {
                account.products.push(self.ledger.add_fact(&self.sights, *path, Fact::Exists));
            }
        }
        self.ledger.set(build.graph.name(step), account);
        self.entered.push(step);
    }

    /// Forgives what the rest of this build did to the files of its earlier actions: removing them, or
    /// creating one that they looked for. A clean build does the same, so running them again is no use.
    pub(super) fn forgive_later_actions(&mut self, build: &mut Build<'_>) {
        for step in core::mem::take(&mut self.entered) {
            let Some(mut account) = self.ledger.account(build.graph.name(step)).cloned() else {
                continue;
            };
            let counts = (account.facts.len(), account.products.len());
            let viewer = Viewer { step, own: &self.paths_of(&account.products) };
            account.products.retain(|&id| self.still_holds(build, viewer, id));
            account.facts.retain(|&id| {
                let (path, fact) = self.ledger.fact(id);
                let (was_absent, Some(&writer)) =
                    (**fact == Fact::Absent, self.last_writers.get(&path))
                else {
                    return true;
                };
                let is_absent = !self.exists(build, path);
                let is_forgiven = match was_absent {
                    // With named targets, an earlier rule may be woken late.
                    true => {
                        !is_absent
                            && build.is_written_before(step, writer)
                            && build.graph.is_declared_after(writer, step)
                    }
                    false => is_absent,
                };
                account.is_whole &= was_absent || !is_forgiven;
                !is_forgiven
            });
            if counts != (account.facts.len(), account.products.len()) {
                self.ledger.set(build.graph.name(step), account);
            }
        }
    }

    /// The paths that a rule's last action used or left, if any. `None` if its facts are not the whole story.
    pub fn last_paths(&self, build: &Build<'_>, step: StepId) -> Option<Vec<PathId>> {
        let Some(account) = self.ledger.account(build.graph.name(step)) else {
            return Some(Vec::new());
        };
        account.is_whole.then(|| self.paths_of(&[&account.facts[..], &account.products].concat()))
    }

    /// The facts of every rule whose last action could be repeated, each with the rule's name.
    pub fn all_facts(&self) -> impl Iterator<Item = (&[u8], PathId, &Fact)> {
        let accounts = self.ledger.accounts().filter(|(_, account)| account.is_whole);
        let ids = accounts.flat_map(|(name, it)| it.facts.iter().map(move |&id| (name, id)));
        ids.map(|(name, id)| (name, self.ledger.fact(id).0, &**self.ledger.fact(id).1))
    }

    fn paths_of(&self, facts: &[FactId]) -> Vec<PathId> {
        facts.iter().map(|&id| self.ledger.fact(id).0).collect()
    }

    fn still_holds(&mut self, build: &mut Build<'_>, viewer: Viewer<'_>, id: FactId) -> bool {
        let (path, fact) = self.ledger.fact(id);
        self.holds(build, viewer, path, &fact.clone())
    }

    fn present_fact(&mut self, build: &mut Build<'_>, path: PathId) -> Fact {
        match *self.sights.node(build.host, path) {
            Node::Absent => Fact::Absent,
            Node::File(file) => (self.sights.content(build.host, path))
                .map_or(Fact::Exists, |content| Fact::Content { mode: file.mode, content }),
            _ => Fact::Exists,
        }
    }
}
