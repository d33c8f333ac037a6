//! The file accesses of actions, and what they mean. The cache and the audit both build on this.
//!
//! An action passes through these stages, each in the file of that name:
//!
//! - `recheck` and `check` decide by the deps log whether the action has to run.
//! - `interpret` and `properties` turn its access trace into observed inputs and outputs.
//! - `restore` puts the outputs of a stored run in place, if the cache has one.
//! - `recording` enters the run in the deps log.
//!
//! A [`Tracker`] owns what the stages share.

mod attributes;
mod changed_variables;
mod check;
mod edits;
mod file_uses;
mod installations;
mod interpret;
mod later_outputs;
mod observer;
mod overwriting;
mod properties;
mod property_values;
mod recheck;
mod recorded;
mod recording;
mod restore;
mod search_cache;
mod stat_cache;
mod tree;
mod variables;
mod write_history;

pub(crate) use check::describe_change;
pub(crate) use edits::keep_edits;
pub use file_uses::FileUses;
pub(crate) use installations::Installations;
pub(crate) use interpret::{interpret_local_run, interpret_worker_run};
pub(crate) use observer::ActionScope;
pub(crate) use properties::{Invocation, time_macros};
pub(crate) use recheck::{CheckedRule, needs_trace, recheck_with_deps_log};
pub(crate) use recorded::{RecordedAccesses, recorded_accesses};
pub(crate) use recording::{accept, forget_inputs, log_side_files, record};
pub(crate) use restore::restore_outputs;
pub(crate) use search_cache::Patterns;
pub(crate) use tree::{is_system, real_path, target_path};
pub use variables::Exports;
pub(crate) use variables::{Environment, Variables};

use crate::Mode;
use crate::db::{DepsLog, PathId};
use crate::dirty::Workspace;
use crate::graph::StepId;
use crate::host::Host;
use crate::host::remote_cache::RemoteCache;
use crate::host::store::Store;
use crate::host::tracer::Tracer;
use crate::report::{Problem, Severity};
use alloc::{rc::Rc, string::String, vec::Vec};
use hashbrown::HashMap;
use later_outputs::LaterOutputs;
use observer::Observer;
use property_values::PropertyValues;
use recheck::Skips;
use search_cache::SearchCache;
use stat_cache::StatCache;
use tree::Tree;
use write_history::WriteHistory;

/// The state of a build that traces its actions.
pub(crate) struct Tracker {
    pub tree: Tree,
    pub variables: Variables,
    pub stats: StatCache,
    pub searches: SearchCache,
    pub property_values: PropertyValues,
    pub deps_log: DepsLog,
    pub writes: WriteHistory,
    pub skips: Skips,
    later: LaterOutputs,
    /// The actions that are being looked up or run for the cache.
    pub invocations: HashMap<StepId, Rc<Invocation>>,
    /// The steps whose entries in the deps log are from this build.
    recorded_steps: Vec<StepId>,
    has_warned_of_tracer: bool,
}

impl Tracker {
    /// `first_in_path` is what the front end puts before the `PATH` of every action.
    pub fn open(workspace: &mut Workspace<'_>, first_in_path: Option<&'static [u8]>) -> Self {
        let mut stats = StatCache::default();
        let mut deps_log = DepsLog::load(workspace.host, &mut stats.paths);
        // To rewrite the log later would lose what nested runs have appended by then. A failure shows at that time.
        if workspace.has_store() && workspace.state.as_ref().is_some_and(|it| it.is_writable()) {
            _ = deps_log.repair(workspace.host, &stats.paths);
        }
        Self {
            tree: Tree::new(workspace),
            variables: Variables::new(
                workspace.options,
                &tracer(workspace.host).action_context(),
                first_in_path,
            ),
            stats,
            searches: SearchCache::default(),
            property_values: PropertyValues::default(),
            deps_log,
            writes: WriteHistory::default(),
            skips: Skips::default(),
            later: LaterOutputs::load(workspace.host),
            invocations: HashMap::new(),
            recorded_steps: Vec::new(),
            has_warned_of_tracer: workspace.options.has_warned_of_tracer,
        }
    }

    pub fn observer(&mut self) -> Observer<'_> {
        let Self { stats, tree, deps_log, writes, later, .. } = self;
        Observer { stats, tree, deps_log, writes, later }
    }

    /// `path` as a Mamfile in the build directory would name it.
    pub fn short_name(&self, path: PathId) -> &[u8] {
        self.tree.short_name(self.stats.path(path))
    }

    /// Warns that actions cannot be traced, once.
    pub fn warn_of_tracer(&mut self, workspace: &mut Workspace<'_>, cause: String) {
        if !core::mem::replace(&mut self.has_warned_of_tracer, true) {
            workspace.report(Severity::Warning, &Problem::CannotTrace(cause));
        }
    }

    /// Writes the deps log. A failure is not reported, since writing the state fails too and a lost entry
    /// only repeats an action.
    pub fn flush(&mut self, workspace: &mut Workspace<'_>) {
        if matches!(workspace.options.mode, Mode::Run | Mode::Accept) {
            let _ = self.deps_log.flush(workspace.host, &mut self.stats.paths);
        }
    }

    pub fn close(mut self, workspace: &mut Workspace<'_>, has_succeeded: bool) {
        recording::reconcile_with_later_actions(&mut self, workspace, has_succeeded);
        if has_succeeded {
            self.later.mark_orphans(workspace.graph, &mut self.deps_log);
        }
        self.flush(workspace);
        if workspace.state.as_ref().is_some_and(|state| state.is_alone()) {
            let _ = self.deps_log.compact(workspace.host, &mut self.stats.paths);
        }
    }
}

pub(crate) fn store(host: &mut dyn Host) -> &mut dyn Store {
    host.store().expect("a build with access tracing begins by checking for it")
}

pub(crate) fn remote_cache(host: &mut dyn Host) -> &mut dyn RemoteCache {
    host.remote_cache().expect("a build with a server begins by checking for it")
}

pub(crate) fn tracer(host: &mut dyn Host) -> &mut dyn Tracer {
    host.tracer().expect("a build with access tracing begins by checking for it")
}
