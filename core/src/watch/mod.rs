//! What actions were seen to read and write: the ground that the cache and the audit share.

mod accounts;
mod conduct;
mod fact;
mod ledger;
mod recorded;
mod sights;
mod tree;

pub(crate) use accounts::{FactChange, Standing};
pub(crate) use conduct::Conduct;
pub(crate) use fact::{Fact, Viewer};
pub(crate) use recorded::{Accesses, recorded_accesses};
pub(crate) use sights::{PathId, Sights};
pub(crate) use tree::{real_path, target_path};

use crate::Mode;
use crate::engine::{Build, StepId};
use crate::host::observer::{Observer, Product};
use crate::host::{Host, HostError};
use crate::state::{self, Change};
use crate::text::path;
use alloc::vec::Vec;
use hashbrown::{HashMap, HashSet};
use ledger::Ledger;
use tree::Tree;

pub(crate) struct Watch {
    pub sights: Sights,
    pub tree: Tree,
    ledger: Ledger,
    /// The steps whose accounts are from this run, and the last of them to write each path.
    entered: Vec<StepId>,
    last_writers: HashMap<PathId, StepId>,
}

pub(crate) fn observer(host: &mut dyn Host) -> &mut dyn Observer {
    host.observer().expect("a build with traces begins by checking for it")
}

impl Watch {
    pub fn open(build: &mut Build<'_>) -> Self {
        let mut sights = Sights::default();
        let ledger = Ledger::load(build.host, &mut sights);
        Self {
            sights,
            tree: Tree::new(build),
            ledger,
            entered: Vec::new(),
            last_writers: HashMap::new(),
        }
    }

    /// A failure is not reported: the state meets it too, and a lost account only costs a run.
    pub fn flush(&mut self, build: &mut Build<'_>) {
        if matches!(build.options.mode, Mode::Run | Mode::Accept) {
            let _ = self.ledger.flush(build.host, &mut self.sights);
        }
    }

    pub fn close(mut self, build: &mut Build<'_>) {
        self.forgive_later_actions(build);
        self.flush(build);
        if build.state.as_ref().is_some_and(|state| state.is_alone()) {
            let _ = self.ledger.compact(build.host, &mut self.sights);
        }
    }

    /// Tells the log of outputs of the files in the project that an action wrote beside its target.
    pub fn log_side_files(&self, build: &mut Build<'_>, step: StepId, conduct: &Conduct) {
        let target = target_path(build, step);
        let is_input =
            |fact: &Fact| !matches!(fact, Fact::Absent | Fact::Replaceable | Fact::Replaced { .. });
        let inputs = conduct.facts.iter().filter(|(_, fact)| is_input(fact));
        let inputs: HashSet<PathId> = inputs.map(|&(path, _)| path).collect();
        for (id, product) in &conduct.products {
            let path = self.sights.path(*id);
            if *product != Product::Removed && path != target && self.tree.holds(path) {
                let change = if inputs.contains(id) { Change::Updated } else { Change::Written };
                state::log_side_file(
                    build,
                    step,
                    &path::relative(&self.tree.directory, path),
                    change,
                );
            }
        }
    }

    /// What is in a directory, but for our own records.
    pub fn children(&mut self, build: &mut Build<'_>, directory: PathId) -> Vec<PathId> {
        let directory = self.sights.path(directory).to_vec();
        let names = observer(build.host).names(directory.clone()).into_iter().flatten();
        let names = names.filter(|name| !state::is_inside(name));
        names.map(|name| self.sights.id(&path::child(&directory, &name))).collect()
    }

    /// Where a path leads in the end.
    pub fn real_place(&mut self, build: &mut Build<'_>, path: PathId) -> PathId {
        self.sights.id(&real_path(build, self.sights.path(path)))
    }

    /// Puts products in place, if all their contents are in the store.
    pub fn restore(
        &mut self,
        build: &mut Build<'_>,
        products: &[(PathId, Product)],
    ) -> Result<(), HostError> {
        let spelt =
            products.iter().map(|(id, product)| (self.sights.path(*id).into(), product.clone()));
        let outcome = observer(build.host).restore(spelt.collect());
        products.iter().for_each(|&(path, _)| self.sights.forget(path));
        outcome
    }
}
