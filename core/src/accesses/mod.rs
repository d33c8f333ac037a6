//! The file accesses of actions, and what they mean: the ground that the cache and the audit share.

mod attributes;
mod changed_variables;
mod check;
mod edits;
mod holds;
mod installations;
mod interpret;
mod listing;
mod overwriting;
mod properties;
mod recorded;
mod recording;
mod review;
mod stat_cache;
mod tree;
mod variables;

pub(crate) use holds::ActionScope;
pub(crate) use installations::Installations;
pub(crate) use properties::{Invocation, Patterns, time_macros};
pub(crate) use recorded::{RecordedAccesses, recorded_accesses};
pub(crate) use review::{CheckedRule, review};
pub(crate) use tree::{is_system, real_path, target_path};
pub use variables::Exports;
pub(crate) use variables::{Environment, Variables};

use crate::Mode;
use crate::db::{Change, DepsLog, Observation, ObservedRun, PathId, is_in_state_directory, later};
use crate::dirty::{Workspace, log_side_file};
use crate::graph::StepId;
use crate::host::remote_cache::RemoteCache;
use crate::host::store::{Attribute, ObservedOutput, Sha, Store};
use crate::host::tracer::{MachineProperty, Mentions, Node, Tracer};
use crate::host::{Host, HostError};
use crate::report::{Problem, Severity};
use crate::text::path;
use alloc::{collections::BTreeSet, rc::Rc, string::String, vec::Vec};
use hashbrown::{HashMap, HashSet};
use stat_cache::StatCache;
use tree::Tree;

pub(crate) struct Tracker {
    pub stats: StatCache,
    pub tree: Tree,
    pub variables: Variables,
    /// The actions that are being looked up or run for the cache.
    pub invocations: HashMap<StepId, Rc<Invocation>>,
    deps_log: DepsLog,
    /// The files that later directories install.
    later: BTreeSet<Vec<u8>>,
    /// The steps whose accounts are from this run, and the last of them to write each path.
    recorded_steps: Vec<StepId>,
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
    /// Whether an action was only printed, so that files are not as later actions would find them.
    pub has_printed_action: bool,
    /// The versions that the steps with the flag `SKIPPED` had before.
    versions_before_skip: HashMap<StepId, u64>,
    has_warned_of_tracer: bool,
}

pub(crate) fn store(host: &mut dyn Host) -> &mut dyn Store {
    host.store().expect("a build with traces begins by checking for it")
}

pub(crate) fn remote_cache(host: &mut dyn Host) -> &mut dyn RemoteCache {
    host.remote_cache().expect("a build with a server begins by checking for it")
}

pub(crate) fn tracer(host: &mut dyn Host) -> &mut dyn Tracer {
    host.tracer().expect("a build with traces begins by checking for it")
}

impl Tracker {
    /// `first_in_path` is what the front end puts before the `PATH` of every action.
    pub fn open(workspace: &mut Workspace<'_>, first_in_path: Option<&'static [u8]>) -> Self {
        let mut stats = StatCache::default();
        let deps_log = DepsLog::load(workspace.host, &mut stats.paths);
        Self {
            stats,
            tree: Tree::new(workspace),
            variables: Variables::new(
                workspace.options,
                &tracer(workspace.host).action_context(),
                first_in_path,
            ),
            invocations: HashMap::new(),
            deps_log,
            later: later::load(workspace.host),
            recorded_steps: Vec::new(),
            last_writers: HashMap::new(),
            created: HashSet::new(),
            clock: 0,
            start_times: HashMap::new(),
            write_times: HashMap::new(),
            awaited_rules: BTreeSet::new(),
            searches: HashMap::new(),
            machine: HashMap::new(),
            has_printed_action: false,
            versions_before_skip: HashMap::new(),
            has_warned_of_tracer: workspace.options.has_warned_of_tracer,
        }
    }

    /// Says that actions cannot be traced, unless the user knows.
    pub fn warn_of_tracer(&mut self, workspace: &mut Workspace<'_>, cause: String) {
        if !core::mem::replace(&mut self.has_warned_of_tracer, true) {
            workspace.report(Severity::Warning, &Problem::CannotTrace(cause));
        }
    }

    /// A failure is not reported: the state meets it too, and a lost account only costs a run.
    pub fn flush(&mut self, workspace: &mut Workspace<'_>) {
        if matches!(workspace.options.mode, Mode::Run | Mode::Accept) {
            let _ = self.deps_log.flush(workspace.host, &mut self.stats.paths);
        }
    }

    pub fn close(mut self, workspace: &mut Workspace<'_>, has_succeeded: bool) {
        self.forgive_later_actions(workspace, has_succeeded);
        if has_succeeded {
            self.mark_orphans(workspace);
        }
        self.flush(workspace);
        if workspace.state.as_ref().is_some_and(|state| state.is_alone()) {
            let _ = self.deps_log.compact(workspace.host, &mut self.stats.paths);
        }
    }

    /// Tells the log of outputs of the files in the project that an action wrote beside its target.
    pub fn log_side_files(
        &self,
        workspace: &mut Workspace<'_>,
        step: StepId,
        observed: &ObservedRun,
    ) {
        let target = target_path(workspace, step);
        let is_input = |observation: &Observation| {
            !observation.allows_absence() && !observation.is_overwritten()
        };
        let inputs = observed.inputs.iter().filter(|(_, observation)| is_input(observation));
        let inputs: HashSet<PathId> = inputs.map(|&(path, _)| path).collect();
        for (id, output) in &observed.outputs {
            let path = self.stats.path(*id);
            if *output != ObservedOutput::Removed && path != target && self.tree.holds(path) {
                let change = if inputs.contains(id) { Change::Updated } else { Change::Written };
                log_side_file(workspace, step, &path::relative(&self.tree.directory, path), change);
            }
        }
    }

    /// What is in a directory, but for our own records.
    pub fn children(&mut self, workspace: &mut Workspace<'_>, directory: PathId) -> Vec<PathId> {
        let directory = self.stats.path(directory).to_vec();
        let names = tracer(workspace.host).names(directory.clone()).into_iter().flatten();
        let names = names.map(|(name, _)| name).filter(|name| !is_in_state_directory(name));
        names.map(|name| self.stats.id(&path::child(&directory, &name))).collect()
    }

    /// Where a path leads in the end.
    pub fn real_place(&mut self, workspace: &mut Workspace<'_>, path: PathId) -> PathId {
        self.stats.id(&real_path(workspace, self.stats.path(path)))
    }

    /// Puts the products of a run in place, if all their contents are in the store.
    pub fn restore(
        &mut self,
        workspace: &mut Workspace<'_>,
        run: &ObservedRun,
    ) -> Result<(), HostError> {
        let mut attributes = Vec::new();
        for (id, attribute) in &run.attributes {
            let attribute = match attribute {
                Attribute::ModifiedAs(input) => {
                    let input = self.stats.id(input);
                    self.stats.invalidate(input);
                    let Node::File(file) = self.stats.node(workspace.host, input) else { continue };
                    Attribute::Modified(file.modified)
                }
                other => other.clone(),
            };
            attributes.push((self.stats.path(*id).into(), attribute));
        }
        let outputs = run.outputs.iter().map(|(id, it)| (self.stats.path(*id).into(), it.clone()));
        let outcome = store(workspace.host).restore(outputs.collect(), attributes);
        for (path, output) in &run.outputs {
            self.stats.invalidate(*path);
            // A new name changes the number of links of its file.
            if let ObservedOutput::SameFileAs(first) = output {
                self.stats.find(first).into_iter().for_each(|first| self.stats.invalidate(first));
            }
        }
        self.note_writes(run.outputs.iter().map(|&(path, _)| path));
        outcome
    }
}
