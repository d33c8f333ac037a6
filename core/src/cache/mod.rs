//! `--cache`: finds an earlier run of an action that saw the present files, and stores new runs. `key` says
//! where entries are, and `check_entry` whether one fits.

mod check_entry;
mod format_1;
mod key;
mod remote_lookup;
mod run_keys;
mod verify;
mod worker_inputs;

pub(crate) use key::Key;
pub(crate) use remote_lookup::{LookupContext, Next, RemoteLookup, WaitReason};

use crate::accesses::{self, Invocation, Tracker, remote_cache, store, tracer};
use crate::db::{CacheEntry, EntryFormat, ObservedRun};
use crate::dirty::Workspace;
use crate::graph::StepId;
use crate::host::HostError;
use crate::host::remote_cache::Capabilities;
use crate::host::store::{ActionCounts, Sha};
use crate::host::tracer::Printed;
use crate::report::{Problem, Severity};
use alloc::{format, string::String, vec::Vec};
use check_entry::{check_entry, has_same_sources, write_outside_build};
use hashbrown::HashMap;
use key::Keys;
use worker_inputs::{TargetKind, WorkerInputs};

pub(crate) struct Cache {
    keys: Keys,
    has_colour: bool,
    /// The patterns of `--cache-ignore`.
    ignored: Vec<Vec<u8>>,
    /// With `--cache-verify`: the stored runs that would have stood for the actions that run.
    expected: HashMap<StepId, ObservedRun>,
    pub counts: ActionCounts,
    has_warned: bool,
    has_refused_entry: bool,
    /// What the server offers and has not refused so far.
    pub capabilities: Option<Capabilities>,
    inputs: WorkerInputs,
}

/// Where an entry comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    LocalCache,
    SharedCache,
    Worker,
}

/// What a restored action did and printed, or else the miss reason.
type Restoration = Result<(ObservedRun, Printed), Option<String>>;

impl Cache {
    pub fn new(workspace: &mut Workspace<'_>, real_directory: &[u8]) -> Self {
        let (action_context, options) =
            (tracer(workspace.host).action_context(), workspace.options);
        // An action that is to be verified has to run locally.
        let capabilities =
            options.remote.map(|it| if options.cache_verify { Capabilities::Cache } else { it });
        let has_server = workspace.has_store() && workspace.host.remote_cache().is_some();
        Self {
            keys: Keys::new(options, real_directory, options.shell(), &action_context),
            has_colour: action_context.has_colour,
            ignored: options.cache_ignore.clone(),
            expected: HashMap::new(),
            counts: ActionCounts::default(),
            has_warned: false,
            has_refused_entry: false,
            capabilities: capabilities.filter(|_| has_server && options.audit.is_none()),
            inputs: WorkerInputs::default(),
        }
    }

    fn new_entry(&self, key: Sha, observed: ObservedRun, printed: Printed) -> CacheEntry {
        let is_coloured = self.has_colour && printed.output.contains(&0x1b);
        let format = EntryFormat::Second { ignored: self.ignored.clone() };
        CacheEntry { key, format, observed, printed, is_coloured }
    }

    pub fn key(&self, script: &[u8], invocation: &Invocation) -> Key {
        self.keys.of(script, invocation)
    }

    /// Restores the outputs of `step` from the local cache. On a miss, the reason may be left out unless `-e`
    /// asks for it.
    pub fn restore(
        &mut self,
        tracker: &mut Tracker,
        workspace: &mut Workspace<'_>,
        step: StepId,
        key: Key,
    ) -> Restoration {
        let mut why = None;
        for key in [key.current, key.format_1] {
            let stored = store(workspace.host).entries(key);
            let entries = stored
                .iter()
                .filter_map(|it| CacheEntry::decode(key, &mut tracker.stats.paths, it));
            let entries = entries.collect();
            match self.restore_first_fit(tracker, workspace, step, entries, Origin::LocalCache) {
                Err(difference) if !self.is_verifying(step) => why = why.or(difference),
                outcome => return outcome,
            }
        }
        let why = why.map(|why| format!("the cached run does not fit: {why}"));
        let invocation = tracker.invocations.get(&step).filter(|_| workspace.options.explain);
        Err(why
            .or_else(|| Some(self.keys.explain_absence(workspace, key, &invocation?.environment))))
    }

    /// Whether the action of `step` is to run although a stored run fits.
    pub fn is_verifying(&self, step: StepId) -> bool {
        self.expected.contains_key(&step)
    }

    /// Restores the first of `entries` that fits and whose contents are in the store.
    fn restore_first_fit(
        &mut self,
        tracker: &mut Tracker,
        workspace: &mut Workspace<'_>,
        step: StepId,
        mut entries: Vec<CacheEntry>,
        origin: Origin,
    ) -> Restoration {
        let mut failure = None;
        let entry = loop {
            let index = self
                .find_fit(tracker, workspace, step, &entries)
                .map_err(|why| failure.take().or(why))?;
            let entry = entries.remove(index);
            if workspace.options.cache_verify {
                self.expected.insert(step, entry.observed);
                return Err(Some("its cached run is being verified".into()));
            }
            match accesses::restore_outputs(tracker, workspace.host, &entry.observed) {
                Ok(()) => break entry,
                Err(error) => failure = Some(format!("restoring it failed: {error}")),
            }
        };
        let (key, bytes) = (entry.key, entry.encode(&tracker.stats.paths));
        *match origin {
            Origin::LocalCache => &mut self.counts.hits,
            Origin::SharedCache => &mut self.counts.remote_hits,
            Origin::Worker => &mut self.counts.remote_runs,
        } += 1;
        if origin == Origin::LocalCache {
            store(workspace.host).keep(key, Sha::of(&bytes));
        } else {
            let outcome = store(workspace.host).save(key, bytes.clone(), Vec::new());
            self.warn_once(workspace, outcome);
        }
        if origin != Origin::SharedCache && entry.format != EntryFormat::First {
            self.share(tracker, workspace, key, &entry, bytes);
        }
        self.note_environment(tracker, workspace, step);
        self.inputs.add_run(tracker, TargetKind::of(workspace.graph.name(step)), &entry.observed);
        Ok((entry.observed, entry.printed))
    }

    /// The index of the first entry that fits, or else how the closest one differs.
    fn find_fit(
        &self,
        tracker: &mut Tracker,
        workspace: &mut Workspace<'_>,
        step: StepId,
        entries: &[CacheEntry],
    ) -> Result<usize, Option<String>> {
        let mut reasons = Vec::new();
        for (index, entry) in entries.iter().enumerate() {
            reasons.push(match check_entry(tracker, workspace, step, entry) {
                Ok(()) if entry.is_coloured && !self.has_colour => {
                    "its output is for a terminal".into()
                }
                Ok(()) => return Ok(index),
                Err(difference) => difference,
            });
        }
        let is_closest =
            |entry| workspace.options.explain && has_same_sources(tracker, workspace, entry);
        Err(reasons.into_iter().nth(entries.iter().position(is_closest).unwrap_or(0)))
    }

    fn note_environment(&mut self, tracker: &Tracker, workspace: &mut Workspace<'_>, step: StepId) {
        if let Some(invocation) = tracker.invocations.get(&step) {
            self.keys.note(workspace, &invocation.environment);
        }
    }

    /// Stores a successful run, or tells `-e` why it cannot be stored. Gives `observed` back.
    pub fn save(
        &mut self,
        tracker: &mut Tracker,
        workspace: &mut Workspace<'_>,
        step: StepId,
        key: Sha,
        observed: ObservedRun,
        printed: Printed,
    ) -> ObservedRun {
        if let Some(stored) = self.expected.remove(&step) {
            verify::compare(tracker, workspace, step, &stored, &observed);
        }
        let obstacle = observed
            .no_cache_reason
            .clone()
            .or_else(|| write_outside_build(tracker, workspace, step, &observed))
            .or_else(|| {
                let is_long = printed.output.len() + printed.errors.len() > Printed::MOST;
                is_long.then(|| format!("it prints more than {} MiB", Printed::MOST >> 20))
            });
        if let Some(obstacle) = obstacle {
            self.counts.uncacheable += 1;
            if workspace.options.explain {
                workspace.report(
                    Severity::Note,
                    &Problem::NotCached(workspace.graph.name(step).into(), obstacle),
                );
            }
            return observed;
        }
        self.inputs.add_run(tracker, TargetKind::of(workspace.graph.name(step)), &observed);
        let entry = self.new_entry(key, observed, printed);
        let bytes = entry.encode(&tracker.stats.paths);
        let files = entry.files().map(|(path, content)| (tracker.stats.path(path).into(), content));
        let outcome = store(workspace.host).save(key, bytes.clone(), files.collect());
        *if outcome.is_ok() { &mut self.counts.misses } else { &mut self.counts.uncacheable } += 1;
        if outcome.is_ok() {
            self.note_environment(tracker, workspace, step);
            self.share(tracker, workspace, key, &entry, bytes);
        }
        self.warn_once(workspace, outcome);
        entry.observed
    }

    fn share(
        &self,
        tracker: &Tracker,
        workspace: &mut Workspace<'_>,
        key: Sha,
        entry: &CacheEntry,
        bytes: Vec<u8>,
    ) {
        if self.capabilities.is_some() {
            let keys = run_keys::of(tracker, key, entry);
            remote_cache(workspace.host).share(
                keys,
                bytes,
                entry.files().map(|file| file.1).collect(),
            );
        }
    }

    fn refuse_entry(&mut self, workspace: &mut Workspace<'_>, step: StepId, why: String) {
        if !core::mem::replace(&mut self.has_refused_entry, true) {
            let why = why.replace(char::is_control, "?");
            workspace.report(
                Severity::Warning,
                &Problem::RefusedEntry(workspace.graph.name(step).into(), why),
            );
        }
    }

    pub fn close(mut self, workspace: &mut Workspace<'_>) {
        if self.counts != ActionCounts::default() {
            let outcome = store(workspace.host).finish_build(self.counts);
            self.warn_once(workspace, outcome);
        }
    }

    /// A cache that cannot be written is no reason not to build.
    fn warn_once(&mut self, workspace: &mut Workspace<'_>, outcome: Result<(), HostError>) {
        if let Err(error) = outcome
            && !core::mem::replace(&mut self.has_warned, true)
        {
            workspace.report(Severity::Warning, &Problem::CannotCache(error));
        }
    }
}
