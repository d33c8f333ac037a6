//! What actions were seen to read and write: the ground that the cache and the audit share.

mod accounts;
mod attributes;
mod changed_variables;
mod conduct;
mod edits;
mod fact;
mod later;
mod ledger;
mod listing;
mod overwriting;
mod properties;
mod recorded;
mod recording;
mod sights;
mod tree;
mod variables;

pub(crate) use accounts::{Coverage, InputChange, Standing};
pub(crate) use conduct::Conduct;
pub(crate) use fact::{Fact, Viewer};
pub(crate) use later::Installations;
pub(crate) use properties::{Invocation, Patterns, Property, time_macros};
pub(crate) use recorded::{Accesses, recorded_accesses};
pub(crate) use sights::{PathId, Sights};
pub(crate) use tree::{is_system, real_path, target_path};
pub use variables::Exports;
pub(crate) use variables::{Environment, Fingerprints, Variables};

use crate::Mode;
use crate::engine::{Build, StepId};
use crate::host::store::{Attribute, ObservedOutput, Sha};
use crate::host::tracer::{MachineProperty, Mentions, Node, Tracer};
use crate::host::{Host, HostError};
use crate::state::{self, Change};
use crate::text::path;
use alloc::{collections::BTreeSet, rc::Rc, string::String, vec::Vec};
use hashbrown::{HashMap, HashSet};
use ledger::Ledger;
use tree::Tree;

pub(crate) struct Watch {
    pub sights: Sights,
    pub tree: Tree,
    pub variables: Variables,
    /// The actions that are being looked up or run for the cache.
    pub invocations: HashMap<StepId, Rc<Invocation>>,
    ledger: Ledger,
    /// The files that later directories install.
    later: BTreeSet<Vec<u8>>,
    /// The steps whose accounts are from this run, and the last of them to write each path.
    entered: Vec<StepId>,
    last_writers: HashMap<PathId, StepId>,
    /// The files that an action of this run has made where there was none.
    created: HashSet<PathId>,
    /// How many actions have ended. The next two hold its values.
    clock: u64,
    start_times: HashMap<StepId, u64>,
    write_times: HashMap<PathId, u64>,
    /// The rules that only the records know so far, and whose files a listing has left out.
    awaited_rules: BTreeSet<Rc<[u8]>>,
    /// What was found in a content, by the hash of the patterns.
    searches: HashMap<(Sha, u64), Rc<Mentions>>,
    machine: HashMap<MachineProperty, Sha>,
    /// The words for each [`InputChange`].
    changes: Vec<String>,
}

pub(crate) fn store(host: &mut dyn Host) -> &mut dyn crate::host::store::Store {
    host.store().expect("a build with traces begins by checking for it")
}

pub(crate) fn remote_cache(host: &mut dyn Host) -> &mut dyn crate::host::remote_cache::RemoteCache {
    host.remote_cache().expect("a build with a server begins by checking for it")
}

pub(crate) fn tracer(host: &mut dyn Host) -> &mut dyn Tracer {
    host.tracer().expect("a build with traces begins by checking for it")
}

impl Watch {
    pub fn open(build: &mut Build<'_>) -> Self {
        let mut sights = Sights::default();
        let ledger = Ledger::load(build.host, &mut sights);
        Self {
            sights,
            tree: Tree::new(build),
            variables: Variables::new(build.options, &tracer(build.host).action_context()),
            invocations: HashMap::new(),
            ledger,
            later: later::load(build.host),
            entered: Vec::new(),
            last_writers: HashMap::new(),
            created: HashSet::new(),
            clock: 0,
            start_times: HashMap::new(),
            write_times: HashMap::new(),
            awaited_rules: BTreeSet::new(),
            searches: HashMap::new(),
            machine: HashMap::new(),
            changes: Vec::new(),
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
        self.mark_orphans(build);
        self.flush(build);
        if build.state.as_ref().is_some_and(|state| state.is_alone()) {
            let _ = self.ledger.compact(build.host, &mut self.sights);
        }
    }

    /// Tells the log of outputs of the files in the project that an action wrote beside its target.
    pub fn log_side_files(&self, build: &mut Build<'_>, step: StepId, conduct: &Conduct) {
        let target = target_path(build, step);
        let is_input = |fact: &Fact| !fact.allows_absence() && !fact.is_overwritten();
        let inputs = conduct.facts.iter().filter(|(_, fact)| is_input(fact));
        let inputs: HashSet<PathId> = inputs.map(|&(path, _)| path).collect();
        for (id, product) in &conduct.products {
            let path = self.sights.path(*id);
            if *product != ObservedOutput::Removed && path != target && self.tree.holds(path) {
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
        let names = tracer(build.host).names(directory.clone()).into_iter().flatten();
        let names = names.map(|(name, _)| name).filter(|name| !state::is_inside(name));
        names.map(|name| self.sights.id(&path::child(&directory, &name))).collect()
    }

    /// Where a path leads in the end.
    pub fn real_place(&mut self, build: &mut Build<'_>, path: PathId) -> PathId {
        self.sights.id(&real_path(build, self.sights.path(path)))
    }

    /// Puts the products of a run in place, if all their contents are in the store.
    pub fn restore(&mut self, build: &mut Build<'_>, run: &Conduct) -> Result<(), HostError> {
        let mut attributes = Vec::new();
        for (id, attribute) in &run.attributes {
            let attribute = match attribute {
                Attribute::ModifiedAs(input) => {
                    let input = self.sights.id(input);
                    self.sights.forget(input);
                    let Node::File(file) = self.sights.node(build.host, input) else { continue };
                    Attribute::Modified(file.modified)
                }
                other => other.clone(),
            };
            attributes.push((self.sights.path(*id).into(), attribute));
        }
        let products =
            run.products.iter().map(|(id, it)| (self.sights.path(*id).into(), it.clone()));
        let outcome = store(build.host).restore(products.collect(), attributes);
        for (path, product) in &run.products {
            self.sights.forget(*path);
            // A new name changes the number of links of its file.
            if let ObservedOutput::SameFileAs(first) = product {
                self.sights.find(first).into_iter().for_each(|first| self.sights.forget(first));
            }
        }
        self.note_writes(run.products.iter().map(|&(path, _)| path));
        outcome
    }
}
