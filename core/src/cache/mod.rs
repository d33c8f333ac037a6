//! `--cache`: finds an earlier run of an action that saw the present files, and stores new runs.

mod entry;
mod first_format;
mod fit;
mod inputs;
mod journey;
mod key;
mod run_keys;
mod verify;

pub(crate) use journey::{Context, Hope, Journey, Next};
pub(crate) use key::Key;

use crate::engine::{Build, StepId};
use crate::host::HostError;
use crate::host::remote_cache::Capabilities;
use crate::host::store::{ActionCounts, Sha};
use crate::host::tracer::Printed;
use crate::report::{Problem, Severity};
use crate::watch::{Conduct, Invocation, Watch, tracer};
use crate::watch::{remote_cache, store};
use alloc::{format, string::String, vec::Vec};
use entry::{Entry, Format};
use fit::trespass;
use hashbrown::HashMap;
use inputs::{Inputs, Kind};
use key::Keys;

pub(crate) struct Cache {
    keys: Keys,
    has_colour: bool,
    /// The patterns of `--cache-ignore`.
    ignored: Vec<Vec<u8>>,
    /// With `--cache-verify`: the stored runs that would have stood for the actions that run.
    expected: HashMap<StepId, Conduct>,
    pub tally: ActionCounts,
    has_warned: bool,
    has_refused_entry: bool,
    /// What is still worth asking of a server.
    pub reach: Option<Capabilities>,
    inputs: Inputs,
}

/// Where an entry comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    LocalCache,
    SharedCache,
    Worker,
}

/// What a restored action did and printed, or else how the run last used differs.
type Restoration = Result<(Conduct, Printed), Option<String>>;

impl Cache {
    pub fn new(build: &mut Build<'_>, real_directory: &[u8]) -> Self {
        let (setting, options) = (tracer(build.host).action_context(), build.options);
        // What is to be verified has to run here.
        let reach =
            options.remote.map(|it| if options.cache_verify { Capabilities::Cache } else { it });
        Self {
            keys: Keys::new(options, real_directory, build.shell(), &setting),
            has_colour: setting.has_colour,
            ignored: options.cache_ignore.clone(),
            expected: HashMap::new(),
            tally: ActionCounts::default(),
            has_warned: false,
            has_refused_entry: false,
            reach: reach.filter(|_| build.has_store && options.audit.is_none()),
            inputs: Inputs::default(),
        }
    }

    pub fn key(&self, script: &[u8], invocation: &Invocation) -> Key {
        self.keys.of(script, invocation)
    }

    /// Does what the action of `step` would do, if the local cache knows that. Else it says why not, unless
    /// nobody asks.
    pub fn restore(
        &mut self,
        watch: &mut Watch,
        build: &mut Build<'_>,
        step: StepId,
        key: Key,
    ) -> Restoration {
        let mut why = None;
        for key in [key.current, key.first] {
            let stored = store(build.host).entries(key);
            let entries = stored.iter().filter_map(|it| Entry::decode(key, &mut watch.sights, it));
            let entries = entries.collect();
            match self.take(watch, build, step, entries, Origin::LocalCache) {
                Err(difference) if !self.is_verifying(step) => why = why.or(difference),
                outcome => return outcome,
            }
        }
        let why = why.map(|why| format!("the cached run does not fit: {why}"));
        let invocation = watch.invocations.get(&step).filter(|_| build.options.explain);
        Err(why.or_else(|| Some(self.keys.explain_absence(build, key, &invocation?.environment))))
    }

    /// Whether the action of `step` is to run although a stored run fits.
    pub fn is_verifying(&self, step: StepId) -> bool {
        self.expected.contains_key(&step)
    }

    /// Restores the first of `entries` that fits and whose contents are in the store.
    fn take(
        &mut self,
        watch: &mut Watch,
        build: &mut Build<'_>,
        step: StepId,
        mut entries: Vec<Entry>,
        origin: Origin,
    ) -> Restoration {
        let mut failure = None;
        let entry = loop {
            let index =
                self.find(watch, build, step, &entries).map_err(|why| failure.take().or(why))?;
            let entry = entries.remove(index);
            if build.options.cache_verify {
                self.expected.insert(step, entry.conduct);
                return Err(Some("its cached run is being verified".into()));
            }
            match watch.restore(build, &entry.conduct) {
                Ok(()) => break entry,
                Err(error) => failure = Some(format!("restoring it failed: {error}")),
            }
        };
        let (key, bytes) = (entry.key, entry.encode(&watch.sights));
        *match origin {
            Origin::LocalCache => &mut self.tally.hits,
            Origin::SharedCache => &mut self.tally.remote_hits,
            Origin::Worker => &mut self.tally.remote_runs,
        } += 1;
        if origin == Origin::LocalCache {
            store(build.host).keep(key, Sha::of(&bytes));
        } else {
            let outcome = store(build.host).save(key, bytes.clone(), Vec::new());
            self.warn_once(build, outcome);
        }
        if origin != Origin::SharedCache && entry.format != Format::First {
            self.share(watch, build, key, &entry, bytes);
        }
        self.note_environment(watch, build, step);
        self.inputs.take_in(watch, Kind::of(build.graph.name(step)), &entry.conduct);
        Ok((entry.conduct, entry.printed))
    }

    /// The index of the first entry that fits, or else how the closest one differs.
    fn find(
        &self,
        watch: &mut Watch,
        build: &mut Build<'_>,
        step: StepId,
        entries: &[Entry],
    ) -> Result<usize, Option<String>> {
        let mut reasons = Vec::new();
        for (index, entry) in entries.iter().enumerate() {
            reasons.push(match fit::check(watch, build, step, entry) {
                Ok(()) if entry.is_coloured && !self.has_colour => {
                    "its output is for a terminal".into()
                }
                Ok(()) => return Ok(index),
                Err(difference) => difference,
            });
        }
        let is_closest =
            |entry| build.options.explain && fit::has_same_sources(watch, build, entry);
        Err(reasons.into_iter().nth(entries.iter().position(is_closest).unwrap_or(0)))
    }

    fn note_environment(&mut self, watch: &Watch, build: &mut Build<'_>, step: StepId) {
        if let Some(invocation) = watch.invocations.get(&step) {
            self.keys.note(build, &invocation.environment);
        }
    }

    /// Stores a successful run, or says why not. Returns what it did.
    pub fn save(
        &mut self,
        watch: &mut Watch,
        build: &mut Build<'_>,
        step: StepId,
        key: Sha,
        conduct: Conduct,
        printed: Printed,
    ) -> Conduct {
        if let Some(stored) = self.expected.remove(&step) {
            verify::compare(watch, build, step, &stored, &conduct);
        }
        let obstacle =
            conduct.gap.clone().or_else(|| trespass(watch, build, step, &conduct)).or_else(|| {
                let is_long = printed.output.len() + printed.errors.len() > Printed::MOST;
                is_long.then(|| format!("it prints more than {} MiB", Printed::MOST >> 20))
            });
        if let Some(obstacle) = obstacle {
            self.tally.uncacheable += 1;
            if build.options.explain {
                build.tell(
                    Severity::Note,
                    &Problem::NotCached(build.graph.name(step).into(), obstacle),
                );
            }
            return conduct;
        }
        self.inputs.take_in(watch, Kind::of(build.graph.name(step)), &conduct);
        let entry = Entry::new(key, conduct, printed, self);
        let bytes = entry.encode(&watch.sights);
        let files = entry.files().map(|(path, content)| (watch.sights.path(path).into(), content));
        let outcome = store(build.host).save(key, bytes.clone(), files.collect());
        *if outcome.is_ok() { &mut self.tally.misses } else { &mut self.tally.uncacheable } += 1;
        if outcome.is_ok() {
            self.note_environment(watch, build, step);
            self.share(watch, build, key, &entry, bytes);
        }
        self.warn_once(build, outcome);
        entry.conduct
    }

    fn share(&self, watch: &Watch, build: &mut Build<'_>, key: Sha, entry: &Entry, bytes: Vec<u8>) {
        if self.reach.is_some() {
            let keys = run_keys::of(watch, key, entry);
            remote_cache(build.host).share(keys, bytes, entry.files().map(|file| file.1).collect());
        }
    }

    fn refuse_entry(&mut self, build: &mut Build<'_>, step: StepId, why: String) {
        if !core::mem::replace(&mut self.has_refused_entry, true) {
            let why = why.replace(char::is_control, "?");
            build.tell(
                Severity::Warning,
                &Problem::RefusedEntry(build.graph.name(step).into(), why),
            );
        }
    }

    pub fn close(mut self, build: &mut Build<'_>) {
        if self.tally != ActionCounts::default() {
            let outcome = store(build.host).settle(self.tally);
            self.warn_once(build, outcome);
        }
    }

    /// A cache that cannot be written is no reason not to build.
    fn warn_once(&mut self, build: &mut Build<'_>, outcome: Result<(), HostError>) {
        if let Err(error) = outcome
            && !core::mem::replace(&mut self.has_warned, true)
        {
            build.tell(Severity::Warning, &Problem::CannotCache(error));
        }
    }
}
