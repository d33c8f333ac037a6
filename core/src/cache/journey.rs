//! `--remote`: an action's way from a miss in the local cache to a result, or else to a local run.
//!
//! ```text
//! look ─► an entry fits ──────────────────────► fetch ─► restore
//!   └───► run on a worker ─► its trace fits ─────┘
//!           ▲                 │ it missed a file
//!           └─────────────────┘
//! ```
//!
//! A lookup has up to four stages, and ends at the first run that fits.
//!
//! A worker's run is treated as one more entry: it counts only if all that it saw is so here too.

use super::entry::Entry;
use super::inputs::{Kind, declared};
use super::{Cache, Key, Origin, run_keys, trespass};
use crate::engine::{Build, StepId};
use crate::host::Status;
use crate::host::remote_cache::{
    Blob, CacheRequest, CacheResponse, Capabilities, ExecuteRequest, ExecuteResponse, Lookup,
    SharedRun,
};
use crate::host::store::Sha;
use crate::host::tracer::{Printed, TracedCommand, Use};
use crate::report::{Problem, Severity};
use crate::text::path;
use crate::watch::{Conduct, Fact, PathId, Viewer, Watch};
use alloc::{collections::BTreeSet, format, string::String, vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::{HashMap, HashSet};

/// Runs on a worker, each with the files that the one before missed.
const MOST_ROUNDS: u8 = 5;
/// The time for a first run on a worker, if its inputs are a mere guess and if they are from a trace.
const SECONDS_FOR_A_GUESS: u32 = 10;
const SECONDS_FOR_A_REPEAT: u32 = 120;
/// An action that has missed nothing by then is only slow, and gets this many times as long.
const MORE_TIME: u32 = 8;
/// What these print comes from the machine, and from no file.
const MACHINE_TOOLS: [&[u8]; 6] = [b"uname", b"arch", b"nproc", b"lscpu", b"getconf", b"hostid"];

pub(crate) enum Next {
    CacheRequest(CacheRequest),
    /// Its files are in place.
    Done(Conduct, Printed),
    Here,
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

pub(crate) struct Journey {
    step: StepId,
    key: Key,
    stages: core::slice::Iter<'static, Stage>,
    /// The input keys that were asked for, and the digests of the entries that came.
    seen: HashSet<Sha>,
    /// The entries of which one is being fetched, or may yet fit, and their contents.
    candidates: Vec<Entry>,
    contents: Vec<Blob>,
    /// Which of the shared cache's candidates is being fetched.
    fetching: Option<usize>,
    /// Those that could not be fetched. The paths that they read still lead to other runs.
    unavailable: Vec<Entry>,
    /// How the run last found in the shared cache differs.
    pub misfit: Option<String>,
    /// The paths that it is thought to need, besides the common ones.
    inputs: BTreeSet<PathId>,
    rounds: u8,
    seconds: u32,
    /// What it waits for, if it was told to stay here only for now.
    pub hope: Option<Hope>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Hope {
    /// A run would fit but for a directory. Under `-j` it is chance which action makes one that several
    /// need, and that action may be on its way from the cache.
    Directory,
    /// Nothing is known yet of what actions need on a worker.
    Traces,
}

/// What a journey works with.
pub(crate) struct Context<'x, 'a> {
    pub cache: &'x mut Cache,
    pub watch: &'x mut Watch,
    pub build: &'x mut Build<'a>,
    pub command: &'x TracedCommand,
}

/// The contents that restoring `entry` takes, if their sizes are among `blobs`.
fn fetch(entry: &Entry, blobs: impl Iterator<Item = Blob>) -> Option<Next> {
    let blobs: HashMap<Sha, Blob> = blobs.map(|blob| (blob.digest, blob)).collect();
    let needed = entry.files().map(|(_, content)| blobs.get(&content).copied());
    Some(Next::CacheRequest(CacheRequest::Fetch(needed.collect::<Option<_>>()?)))
}

impl Journey {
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
            misfit: None,
            inputs: BTreeSet::new(),
            rounds: 0,
            seconds: 0,
            hope: None,
        }
    }

    pub fn begin(&mut self, context: &mut Context<'_, '_>) -> Next {
        match context.build.options.forces_every_rule() {
            true => self.dispatch(context),
            false => self.pick(context, true),
        }
    }

    pub fn hear(&mut self, context: &mut Context<'_, '_>, answer: CacheResponse) -> Next {
        match answer {
            CacheResponse::Runs(runs) => self.choose(context, runs),
            CacheResponse::Fetched => self.restore(context),
            CacheResponse::Executed(report) => self.judge(context, report),
            CacheResponse::Failed if self.rounds == 0 => {
                self.unavailable.extend(self.fetching.take().map(|it| self.candidates.remove(it)));
                self.pick(context, true)
            }
            CacheResponse::Failed => {
                self.stay(context, "the worker's result did not arrive".into())
            }
            CacheResponse::Refused => {
                let is_about_workers = self.rounds > 0 && self.candidates.is_empty();
                context.cache.reach =
                    context.cache.reach.and(is_about_workers.then_some(Capabilities::Cache));
                Next::Here
            }
        }
    }

    fn choose(&mut self, context: &mut Context<'_, '_>, runs: Vec<SharedRun>) -> Next {
        let Context { cache, watch, build, .. } = context;
        for run in runs.into_iter().rev().filter(|run| self.seen.insert(Sha::of(&run.entry))) {
            let key = if run.is_released { self.key.first } else { self.key.current };
            let entry = Entry::decode(key, &mut watch.sights, &run.entry);
            let entry = entry.ok_or_else(|| "it is malformed".into()).and_then(|entry| {
                trespass(watch, build, self.step, &entry.conduct).map_or(Ok(entry), Err)
            });
            match entry {
                Ok(entry) => self.candidates.insert(0, entry),
                Err(why) => cache.refuse_entry(build, self.step, why),
            }
            self.contents.extend(run.contents);
        }
        let facts = || self.candidates.iter().flat_map(|entry| &entry.conduct.facts);
        self.inputs.extend(facts().map(|&(path, _)| path));
        self.pick(context, true)
    }

    /// Fetches the first candidate that fits, or else looks for more.
    fn pick(&mut self, context: &mut Context<'_, '_>, may_wait: bool) -> Next {
        let Context { cache, watch, build, .. } = context;
        self.misfit = loop {
            let index = match cache.find(watch, build, self.step, &self.candidates) {
                Ok(index) => index,
                Err(misfit) => break misfit,
            };
            if let Some(next) = fetch(&self.candidates[index], self.contents.iter().copied()) {
                self.fetching = Some(index);
                return next;
            }
            self.unavailable.push(self.candidates.remove(index));
        };
        if let Some(lookup) = self.next_lookup(watch, build) {
            return Next::CacheRequest(CacheRequest::Lookup(lookup));
        }
        let mut facts = self.candidates.iter().flat_map(|entry| &entry.conduct.facts);
        let lacks_directory =
            may_wait && facts.any(|(path, it)| it.is_directory() && !watch.exists(build, *path));
        self.hope = lacks_directory.then_some(Hope::Directory);
        if lacks_directory { Next::Here } else { self.dispatch(context) }
    }

    fn next_lookup(&mut self, watch: &mut Watch, build: &mut Build<'_>) -> Option<Lookup> {
        let (key, released_key) = (self.key.current, self.key.first);
        self.stages.find_map(|stage| match stage {
            Stage::First => Some(Lookup::First(key)),
            Stage::Latest => Some(Lookup::Latest { key, released_key }),
            Stage::ByInputs => {
                let known = self.candidates.iter().chain(&self.unavailable);
                let keys =
                    known.filter_map(|it| run_keys::present_input_key(watch, build, key, it));
                let keys: Vec<Sha> = keys.filter(|&it| self.seen.insert(it)).collect();
                (!keys.is_empty()).then_some(Lookup::ByInputs(keys))
            }
        })
    }

    /// Goes on after what it hoped for may have come.
    pub fn try_again(&mut self, context: &mut Context<'_, '_>) -> Next {
        match self.hope.take() {
            Some(Hope::Directory) => self.pick(context, false),
            Some(Hope::Traces) => self.dispatch(context),
            None => Next::Here,
        }
    }

    fn restore(&mut self, context: &mut Context<'_, '_>) -> Next {
        let origin = if self.rounds == 0 { Origin::SharedCache } else { Origin::Worker };
        let (Context { cache, watch, build, .. }, entries) =
            (&mut *context, core::mem::take(&mut self.candidates));
        // The files may have changed during the download, so this looks at them again.
        match cache.take(watch, build, self.step, entries, origin) {
            Ok((conduct, printed)) => Next::Done(conduct, printed),
            Err(_) if self.rounds == 0 => self.dispatch(context),
            Err(why) => self.stay(context, why.unwrap_or_default()),
        }
    }

    /// Sends the action to a worker, if there is hope in that.
    fn dispatch(&mut self, context: &mut Context<'_, '_>) -> Next {
        let Context { cache, watch, build, command } = context;
        (self.candidates, self.fetching) = (Vec::new(), None);
        if !matches!(cache.reach, Some(Capabilities::Workers(_))) {
            return Next::Here;
        } else if command.script.contains_str("=native") {
            return self.stay(context, "it may ask for the processor's kind".into());
        }
        if self.rounds == 0 {
            match watch.last_paths(build, self.step) {
                Some(paths) => self.inputs.extend(paths),
                None => return self.stay(context, "its last run could not be repeated".into()),
            }
        }
        let common = cache.inputs.common(watch, build, Kind::of(build.graph.name(self.step)));
        if common.is_empty() && self.inputs.is_empty() {
            self.hope = Some(Hope::Traces);
            return Next::Here;
        }
        if self.rounds == 0 {
            let is_guess = self.inputs.is_empty();
            self.seconds = if is_guess { SECONDS_FOR_A_GUESS } else { SECONDS_FOR_A_REPEAT };
            self.inputs.extend(declared(watch, build, self.step));
        }
        let own = self.inputs.iter().copied().filter(|path| common.binary_search(path).is_err());
        let own = cache.inputs.sendable(watch, build, own.collect());
        let common = cache.inputs.sendable(watch, build, common);
        self.rounds += 1;
        Next::CacheRequest(CacheRequest::Execute(ExecuteRequest {
            command: command.clone(),
            common,
            own,
            seconds: self.seconds,
        }))
    }

    fn judge(&mut self, context: &mut Context<'_, '_>, report: ExecuteResponse) -> Next {
        let Context { cache, watch, build, .. } = context;
        let conduct = watch.interpret_report(build, self.step, &report);
        let is_machine_tool = |path| MACHINE_TOOLS.contains(&path::last_component(path));
        let mut programs = report.trace.accesses.iter().filter(|touch| touch.usage == Use::Ran);
        if report.trace.asks_about_machine || programs.any(|touch| is_machine_tool(&touch.path)) {
            return self.stay(context, "it asks about the machine".into());
        } else if let Some(gap) = conduct.gap.clone() {
            return self.stay(context, gap);
        }
        let entry = Entry::new(self.key.current, conduct, report.trace.printed, cache);
        let fit = cache.find(watch, build, self.step, core::slice::from_ref(&entry));
        let (is_worth_a_round, why) = match (report.status, fit) {
            (Some(Status::SUCCESS), Ok(_)) => {
                let next = fetch(&entry, report.contents.iter().map(|&(_, blob)| blob));
                self.candidates = vec![entry];
                return next.unwrap_or(Next::Here);
            }
            (None, fit) => {
                self.seconds *= MORE_TIME;
                (fit.is_ok(), "it did not end there".into())
            }
            (Some(Status::SUCCESS), Err(why)) => {
                let why = format!("its run there does not fit: {}", why.unwrap_or_default());
                (self.learn(context, &entry.conduct), why)
            }
            (Some(status), _) => {
                (self.learn(context, &entry.conduct), format!("it failed there: {status}"))
            }
        };
        match is_worth_a_round && self.rounds < MOST_ROUNDS {
            true => self.dispatch(context),
            false => self.stay(context, why),
        }
    }

    /// Adds to the inputs what a run missed. Returns whether another run would be given more.
    fn learn(&mut self, context: &mut Context<'_, '_>, conduct: &Conduct) -> bool {
        let Context { cache, watch, build, .. } = context;
        let own: Vec<PathId> = conduct.products.iter().map(|&(path, _)| path).collect();
        let (viewer, mut missed) = (Viewer { step: self.step, own: &own }, Vec::new());
        for (path, fact) in &conduct.facts {
            match fact {
                _ if watch.holds(build, viewer, *path, fact) => {}
                Fact::Listing(_) => missed.extend(watch.children(build, *path)),
                _ => missed.extend([*path, watch.real_place(build, *path)]),
            }
        }
        missed.retain(|&path| self.inputs.insert(path));
        let kind = Kind::of(build.graph.name(self.step));
        missed.iter().for_each(|&path| cache.inputs.count(watch, kind, path));
        !cache.inputs.sendable(watch, build, missed).is_empty()
    }

    fn stay(&self, Context { build, .. }: &mut Context<'_, '_>, why: String) -> Next {
        if build.options.explain {
            build.tell(Severity::Note, &Problem::RunsHere(build.graph.name(self.step).into(), why));
        }
        Next::Here
    }
}
