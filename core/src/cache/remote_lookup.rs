//! `--remote`: an action's way from a miss in the local cache to a result, or else to a local run.
//!
//! ```text
//! lookup ─► an entry fits ────────────────────────► fetch ─► restore
//!   └─────► run on a worker ─► its accesses fit ─────┘
//!             ▲                 │ it missed a file
//!             └─────────────────┘
//! ```
//!
//! A lookup has up to four stages, and ends at the first run that fits.
//!
//! A worker's run is treated as one more entry: it counts only if all its observations hold locally too.

use super::worker_inputs::{TargetKind, declared};
use super::{Cache, Key, Origin, run_keys, write_outside_build};
use crate::accesses::{self, ActionScope, Tracker};
use crate::db::{CacheEntry, Observation, ObservedRun, PathId};
use crate::dirty::Workspace;
use crate::graph::StepId;
use crate::host::Status;
use crate::host::remote_cache::{
    Blob, CacheRequest, CacheResponse, Capabilities, ExecuteRequest, ExecuteResponse, Lookup,
    SharedRun,
};
use crate::host::store::Sha;
use crate::host::tracer::{Printed, TracedCommand, Use};
use crate::report::{Problem, Severity};
use crate::text::path;
use alloc::{collections::BTreeSet, format, string::String, vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::{HashMap, HashSet};

/// The most runs of one action on a worker. Each gets the files that the run before it missed.
const MOST_ROUNDS: u8 = 5;
/// The time limit for a first run on a worker: with guessed inputs, and with inputs from an access trace.
const SECONDS_FOR_A_GUESS: u32 = 10;
const SECONDS_FOR_A_REPEAT: u32 = 120;
/// An action that has missed nothing by then is only slow, and gets this many times as long.
const MORE_TIME: u32 = 8;
/// Programs whose output comes from the machine, and from no file.
const MACHINE_TOOLS: [&[u8]; 6] = [b"uname", b"arch", b"nproc", b"lscpu", b"getconf", b"hostid"];

pub(crate) enum Next {
    Request(CacheRequest),
    /// The action's outputs are in place.
    Restored(ObservedRun, Printed),
    /// The action has to run on this machine.
    RunLocally,
}

/// What to ask of the shared cache next.
#[derive(Clone, Copy)]
enum Stage {
    /// The first run in the action's index.
    First,
    /// The runs that read the same paths as a known run, with the contents that those have now.
    ByInputs,
    /// The latest runs in the index, and those of format 1.
    Latest,
}

const STAGES: [Stage; 4] = [Stage::First, Stage::ByInputs, Stage::Latest, Stage::ByInputs];

pub(crate) struct RemoteLookup {
    step: StepId,
    key: Key,
    stages: core::slice::Iter<'static, Stage>,
    /// The input keys that were asked for, and the digests of the entries that came.
    seen: HashSet<Sha>,
    /// The entries of which one is being fetched, or may yet fit, and their contents.
    candidates: Vec<CacheEntry>,
    contents: Vec<Blob>,
    /// Which of the shared cache's candidates is being fetched.
    fetching: Option<usize>,
    /// The entries that could not be fetched. The paths that they read still lead to other runs.
    unavailable: Vec<CacheEntry>,
    /// How the run last found in the shared cache differs.
    pub miss_reason: Option<String>,
    /// The paths that the action is thought to need, besides the common ones.
    inputs: BTreeSet<PathId>,
    rounds: u8,
    seconds: u32,
    /// Set if the last [`Next::RunLocally`] was provisional, so that [`Self::retry`] may do better.
    pub wait_reason: Option<WaitReason>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum WaitReason {
    /// A run would fit but for a directory. Under `-j` it is chance which action makes one that several
    /// need, and that action may be on its way from the cache.
    Directory,
    /// Nothing is known yet of what actions need on a worker.
    Traces,
}

/// What a remote lookup works with.
pub(crate) struct LookupContext<'x, 'a> {
    pub cache: &'x mut Cache,
    pub tracker: &'x mut Tracker,
    pub workspace: &'x mut Workspace<'a>,
    pub command: &'x TracedCommand,
}

/// The request for the contents of `entry`'s outputs. `None` unless `blobs` has the size of each.
fn fetch(entry: &CacheEntry, blobs: impl Iterator<Item = Blob>) -> Option<Next> {
    let blobs: HashMap<Sha, Blob> = blobs.map(|blob| (blob.digest, blob)).collect();
    let needed = entry.files().map(|(_, content)| blobs.get(&content).copied());
    Some(Next::Request(CacheRequest::Fetch(needed.collect::<Option<_>>()?)))
}

impl RemoteLookup {
    pub fn new(step: StepId, key: Key) -> Self {
        Self {
            step,
            key,
            stages: STAGES.iter(),
            seen: HashSet::new(),
            candidates: Vec::new(),
            contents: Vec::new(),
            fetching: None,
            unavailable: Vec::new(),
            miss_reason: None,
            inputs: BTreeSet::new(),
            rounds: 0,
            seconds: 0,
            wait_reason: None,
        }
    }

    pub fn begin(&mut self, context: &mut LookupContext<'_, '_>) -> Next {
        match context.workspace.options.forces_every_rule() {
            true => self.send_to_worker(context),
            false => self.fetch_or_look_further(context, true),
        }
    }

    pub fn on_response(
        &mut self,
        context: &mut LookupContext<'_, '_>,
        response: CacheResponse,
    ) -> Next {
        match response {
            CacheResponse::Runs(runs) => self.add_candidates(context, runs),
            CacheResponse::Fetched => self.restore(context),
            CacheResponse::Executed(response) => self.check_execution(context, response),
            CacheResponse::Failed if self.rounds == 0 => {
                self.unavailable.extend(self.fetching.take().map(|it| self.candidates.remove(it)));
                self.fetch_or_look_further(context, true)
            }
            CacheResponse::Failed => {
                self.run_locally(context, "the worker's result did not arrive".into())
            }
            CacheResponse::Refused => {
                let is_about_workers = self.rounds > 0 && self.candidates.is_empty();
                context.cache.capabilities =
                    context.cache.capabilities.and(is_about_workers.then_some(Capabilities::Cache));
                Next::RunLocally
            }
        }
    }

    fn add_candidates(
        &mut self,
        context: &mut LookupContext<'_, '_>,
        runs: Vec<SharedRun>,
    ) -> Next {
        let LookupContext { cache, tracker, workspace, .. } = context;
        for run in runs.into_iter().rev().filter(|run| self.seen.insert(Sha::of(&run.entry))) {
            let key = if run.is_released { self.key.format_1 } else { self.key.current };
            let entry = CacheEntry::decode(key, &mut tracker.stats.paths, &run.entry);
            let entry = entry.ok_or_else(|| "it is malformed".into()).and_then(|entry| {
                write_outside_build(tracker, workspace, self.step, &entry.observed)
                    .map_or(Ok(entry), Err)
            });
            match entry {
                Ok(entry) => self.candidates.insert(0, entry),
                Err(why) => cache.refuse_entry(workspace, self.step, why),
            }
            self.contents.extend(run.contents);
        }
        let inputs = || self.candidates.iter().flat_map(|entry| &entry.observed.inputs);
        self.inputs.extend(inputs().map(|&(path, _)| path));
        self.fetch_or_look_further(context, true)
    }

    /// Fetches the first candidate that fits, or else looks for more.
    fn fetch_or_look_further(
        &mut self,
        context: &mut LookupContext<'_, '_>,
        may_wait: bool,
    ) -> Next {
        let LookupContext { cache, tracker, workspace, .. } = context;
        self.miss_reason = loop {
            let index = match cache.find_fit(tracker, workspace, self.step, &self.candidates) {
                Ok(index) => index,
                Err(miss_reason) => break miss_reason,
            };
            if let Some(next) = fetch(&self.candidates[index], self.contents.iter().copied()) {
                self.fetching = Some(index);
                return next;
            }
            self.unavailable.push(self.candidates.remove(index));
        };
        if let Some(lookup) = self.next_lookup(tracker, workspace) {
            return Next::Request(CacheRequest::Lookup(lookup));
        }
        let mut inputs = self.candidates.iter().flat_map(|entry| &entry.observed.inputs);
        let lacks_directory = may_wait
            && inputs.any(|(path, it)| {
                it.is_directory() && !tracker.stats.exists(workspace.host, *path)
            });
        self.wait_reason = lacks_directory.then_some(WaitReason::Directory);
        if lacks_directory { Next::RunLocally } else { self.send_to_worker(context) }
    }

    fn next_lookup(
        &mut self,
        tracker: &mut Tracker,
        workspace: &mut Workspace<'_>,
    ) -> Option<Lookup> {
        let (key, released_key) = (self.key.current, self.key.format_1);
        self.stages.find_map(|stage| match stage {
            Stage::First => Some(Lookup::First(key)),
            Stage::Latest => Some(Lookup::Latest { key, released_key }),
            Stage::ByInputs => {
                let known = self.candidates.iter().chain(&self.unavailable);
                let keys =
                    known.filter_map(|it| run_keys::present_input_key(tracker, workspace, key, it));
                let keys: Vec<Sha> = keys.filter(|&it| self.seen.insert(it)).collect();
                (!keys.is_empty()).then_some(Lookup::ByInputs(keys))
            }
        })
    }

    /// Resumes a lookup that had a [`WaitReason`].
    pub fn retry(&mut self, context: &mut LookupContext<'_, '_>) -> Next {
        match self.wait_reason.take() {
            Some(WaitReason::Directory) => self.fetch_or_look_further(context, false),
            Some(WaitReason::Traces) => self.send_to_worker(context),
            None => Next::RunLocally,
        }
    }

    fn restore(&mut self, context: &mut LookupContext<'_, '_>) -> Next {
        let origin = if self.rounds == 0 { Origin::SharedCache } else { Origin::Worker };
        let (LookupContext { cache, tracker, workspace, .. }, entries) =
            (&mut *context, core::mem::take(&mut self.candidates));
        // The files may have changed during the download, so the entries are checked again.
        match cache.restore_first_fit(tracker, workspace, self.step, entries, origin) {
            Ok((observed, printed)) => Next::Restored(observed, printed),
            Err(_) if self.rounds == 0 => self.send_to_worker(context),
            Err(why) => self.run_locally(context, why.unwrap_or_default()),
        }
    }

    /// Sends the action to a worker, unless it is known to need this machine.
    fn send_to_worker(&mut self, context: &mut LookupContext<'_, '_>) -> Next {
        let LookupContext { cache, tracker, workspace, command } = context;
        (self.candidates, self.fetching) = (Vec::new(), None);
        if !matches!(cache.capabilities, Some(Capabilities::Workers(_))) {
            return Next::RunLocally;
        } else if command.script.contains_str("=native") {
            return self.run_locally(context, "it may ask for the processor's kind".into());
        }
        if self.rounds == 0 {
            match tracker.deps_log.last_paths(workspace.graph.name(self.step)) {
                Some(paths) => self.inputs.extend(paths),
                None => {
                    return self.run_locally(context, "its last run could not be repeated".into());
                }
            }
        }
        let common = cache.inputs.common(
            tracker,
            workspace,
            TargetKind::of(workspace.graph.name(self.step)),
        );
        if common.is_empty() && self.inputs.is_empty() {
            self.wait_reason = Some(WaitReason::Traces);
            return Next::RunLocally;
        }
        if self.rounds == 0 {
            let is_guess = self.inputs.is_empty();
            self.seconds = if is_guess { SECONDS_FOR_A_GUESS } else { SECONDS_FOR_A_REPEAT };
            self.inputs.extend(declared(tracker, workspace, self.step));
        }
        let own = self.inputs.iter().copied().filter(|path| common.binary_search(path).is_err());
        let own = cache.inputs.sendable(tracker, workspace, own.collect());
        let common = cache.inputs.sendable(tracker, workspace, common);
        self.rounds += 1;
        Next::Request(CacheRequest::Execute(ExecuteRequest {
            command: command.clone(),
            common,
            own,
            seconds: self.seconds,
        }))
    }

    fn check_execution(
        &mut self,
        context: &mut LookupContext<'_, '_>,
        response: ExecuteResponse,
    ) -> Next {
        let LookupContext { cache, tracker, workspace, .. } = context;
        let observed = accesses::interpret_worker_run(tracker, workspace, self.step, &response);
        let is_machine_tool = |path| MACHINE_TOOLS.contains(&path::last_component(path));
        let mut programs = response.trace.accesses.iter().filter(|access| access.usage == Use::Ran);
        if response.trace.asks_about_machine || programs.any(|access| is_machine_tool(&access.path))
        {
            return self.run_locally(context, "it asks about the machine".into());
        } else if let Some(no_cache_reason) = observed.no_cache_reason.clone() {
            return self.run_locally(context, no_cache_reason);
        }
        let entry = cache.new_entry(self.key.current, observed, response.trace.printed);
        let fit = cache.find_fit(tracker, workspace, self.step, core::slice::from_ref(&entry));
        let (is_worth_a_round, why) = match (response.status, fit) {
            (Some(Status::SUCCESS), Ok(_)) => {
                let next = fetch(&entry, response.contents.iter().map(|&(_, blob)| blob));
                self.candidates = vec![entry];
                return next.unwrap_or(Next::RunLocally);
            }
            (None, fit) => {
                self.seconds *= MORE_TIME;
                (fit.is_ok(), "it did not end there".into())
            }
            (Some(Status::SUCCESS), Err(why)) => {
                let why = format!("its run there does not fit: {}", why.unwrap_or_default());
                (self.add_missed_inputs(context, &entry.observed), why)
            }
            (Some(status), _) => (
                self.add_missed_inputs(context, &entry.observed),
                format!("it failed there: {status}"),
            ),
        };
        match is_worth_a_round && self.rounds < MOST_ROUNDS {
            true => self.send_to_worker(context),
            false => self.run_locally(context, why),
        }
    }

    /// Adds to the inputs what a run missed. Returns whether another run would be given more.
    fn add_missed_inputs(
        &mut self,
        context: &mut LookupContext<'_, '_>,
        observed: &ObservedRun,
    ) -> bool {
        let LookupContext { cache, tracker, workspace, .. } = context;
        let own: Vec<PathId> = observed.outputs.iter().map(|&(path, _)| path).collect();
        let (scope, mut missed) = (ActionScope { step: self.step, own: &own }, Vec::new());
        for (path, observation) in &observed.inputs {
            match observation {
                _ if tracker.observer().holds(workspace, scope, *path, observation) => {}
                Observation::Listing(_) => {
                    missed.extend(tracker.stats.children(workspace.host, *path))
                }
                _ => missed.extend([*path, tracker.stats.resolve(workspace.host, *path)]),
            }
        }
        missed.retain(|&path| self.inputs.insert(path));
        let kind = TargetKind::of(workspace.graph.name(self.step));
        missed.iter().for_each(|&path| cache.inputs.count(tracker, kind, path));
        !cache.inputs.sendable(tracker, workspace, missed).is_empty()
    }

    fn run_locally(
        &self,
        LookupContext { workspace, .. }: &mut LookupContext<'_, '_>,
        why: String,
    ) -> Next {
        if workspace.options.explain {
            workspace.report(
                Severity::Note,
                &Problem::RunsHere(workspace.graph.name(self.step).into(), why),
            );
        }
        Next::RunLocally
    }
}
