//! `--cache`: finds an earlier run of an action that saw the present files, and stores new runs.

mod entry;
mod inputs;
mod journey;
mod key;
mod run_keys;

pub(crate) use journey::{Context, Hope, Journey, Next};

use crate::engine::{Build, StepId};
use crate::host::HostError;
use crate::host::errands::Reach;
use crate::host::observer::{Printed, Product, Sha, Tally};
use crate::report::{Problem, Severity};
use crate::watch::{Conduct, Fact, PathId, Viewer, Watch, observer, target_path};
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;
use entry::Entry;
use hashbrown::{HashMap, HashSet};
use inputs::{Inputs, Kind};
use key::Keys;

pub(crate) struct Cache {
    keys: Keys,
    has_colour: bool,
    pub tally: Tally,
    has_warned: bool,
    has_refused_entry: bool,
    /// What is still worth asking of a server.
    pub reach: Option<Reach>,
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
        let (setting, options) = (observer(build.host).setting(), build.options);
        Self {
            keys: Keys::new(options, real_directory, &setting),
            has_colour: setting.has_colour,
            tally: Tally::default(),
            has_warned: false,
            has_refused_entry: false,
            reach: options.reach.filter(|_| build.has_store && options.audit.is_none()),
            inputs: Inputs::default(),
        }
    }

    pub fn key(&self, shell: &[u8], script: &[u8]) -> Sha {
        self.keys.of(shell, script)
    }

    /// Does what the action of `step` would do, if the local cache knows that.
    pub fn restore(
        &mut self,
        watch: &mut Watch,
        build: &mut Build<'_>,
        step: StepId,
        key: Sha,
    ) -> Restoration {
        let stored = observer(build.host).entries(key);
        let entries = stored.iter().filter_map(|it| Entry::decode(key, &mut watch.sights, it));
        let entries = entries.collect();
        self.take(watch, build, step, key, entries, Origin::LocalCache)
    }

    /// Restores the first of `entries` that fits and whose contents are in the store.
    fn take(
        &mut self,
        watch: &mut Watch,
        build: &mut Build<'_>,
        step: StepId,
        key: Sha,
        mut entries: Vec<Entry>,
        origin: Origin,
    ) -> Restoration {
        let mut failure = None;
        let entry = loop {
            let index =
                self.find(watch, build, step, &entries).map_err(|why| failure.take().or(why))?;
            let entry = entries.remove(index);
            match watch.restore(build, &entry.conduct.products) {
                Ok(()) => break entry,
                Err(error) => failure = Some(format!("restoring it failed: {error}")),
            }
        };
        let bytes = entry.encode(key, &watch.sights);
        *match origin {
            Origin::LocalCache => &mut self.tally.hits,
            Origin::SharedCache => &mut self.tally.remote_hits,
            Origin::Worker => &mut self.tally.remote_runs,
        } += 1;
        if origin == Origin::LocalCache {
            observer(build.host).keep(key, Sha::of(&bytes));
        } else {
            let outcome = observer(build.host).save(key, bytes.clone(), Vec::new());
            self.warn_once(build, outcome);
        }
        if origin != Origin::SharedCache {
            self.share(watch, build, key, &entry, bytes);
        }
        self.inputs.take_in(watch, Kind::of(build.graph.name(step)), &entry.conduct);
        Ok((entry.conduct, entry.printed))
    }

    /// The index of the first entry that fits, or else how the first one differs.
    fn find(
        &self,
        watch: &mut Watch,
        build: &mut Build<'_>,
        step: StepId,
        entries: &[Entry],
    ) -> Result<usize, Option<String>> {
        let (mut replaceable, mut why) = (HashSet::new(), None);
        for (index, entry) in entries.iter().enumerate() {
            match self.check(watch, build, step, entry, &replaceable) {
                Ok(()) => return Ok(index),
                Err(difference) => why = why.or(Some(difference)),
            }
            // A run that overwrote a file unread shows that the action does not care whether it is there.
            let viewer = Viewer { step, own: &[] };
            for (path, fact) in &entry.conduct.facts {
                if matches!(fact, Fact::Replaced { .. }) && watch.holds(build, viewer, *path, fact)
                {
                    replaceable.insert(*path);
                }
            }
        }
        let fits = |entry| {
            !replaceable.is_empty() && self.check(watch, build, step, entry, &replaceable).is_ok()
        };
        entries.iter().position(fits).ok_or(why)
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
        let entry = Entry::new(conduct, printed, self.has_colour);
        let bytes = entry.encode(key, &watch.sights);
        let files = entry.files().map(|(path, content)| (watch.sights.path(path).into(), content));
        let outcome = observer(build.host).save(key, bytes.clone(), files.collect());
        *if outcome.is_ok() { &mut self.tally.misses } else { &mut self.tally.uncacheable } += 1;
        if outcome.is_ok() {
            self.share(watch, build, key, &entry, bytes);
        }
        self.warn_once(build, outcome);
        entry.conduct
    }

    fn share(&self, watch: &Watch, build: &mut Build<'_>, key: Sha, entry: &Entry, bytes: Vec<u8>) {
        if self.reach.is_some() {
            let keys = run_keys::of(watch, key, entry);
            observer(build.host).share(keys, bytes, entry.files().map(|file| file.1).collect());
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
        if self.tally != Tally::default() {
            let outcome = observer(build.host).settle(self.tally);
            self.warn_once(build, outcome);
        }
    }

    /// Says why an entry does not fit. `replaceable` files need not be absent, even if they were.
    fn check(
        &self,
        watch: &mut Watch,
        build: &mut Build<'_>,
        step: StepId,
        Entry { conduct, is_coloured, .. }: &Entry,
        replaceable: &HashSet<PathId>,
    ) -> Result<(), String> {
        let products: HashMap<PathId, &Product> =
            conduct.products.iter().map(|(id, it)| (*id, it)).collect();
        // Restoring must never overwrite a file on the word of an old look.
        products.keys().for_each(|&path| watch.sights.forget(path));
        watch.sights.prepare(build.host, conduct.facts.iter().map(|&(path, _)| path));
        let viewer = Viewer { step, own: &products.keys().copied().collect::<Vec<_>>() };
        let mut fits = |(path, fact): &(PathId, Fact)| {
            watch.holds(build, viewer, *path, fact)
                || (*fact == Fact::Absent
                    && match products.get(path) {
                        // Under -j it is chance which action makes a directory that several need.
                        Some(Product::Directory { .. }) => {
                            watch.holds(build, viewer, *path, &Fact::Directory)
                        }
                        Some(_) => replaceable.contains(path),
                        None => false,
                    })
        };
        if let Some((path, fact)) = conduct.facts.iter().find(|fact| !fits(fact)) {
            return Err(watch.describe_change(*path, fact));
        }
        if *is_coloured && !self.has_colour {
            return Err("its output is for a terminal".into());
        }
        trespass(watch, build, step, conduct).map_or(Ok(()), Err)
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

/// Says which product, if any, is not the cache's to write.
fn trespass(
    watch: &Watch,
    build: &mut Build<'_>,
    step: StepId,
    conduct: &Conduct,
) -> Option<String> {
    let linked = conduct.products.iter().filter_map(|(_, product)| match product {
        Product::SameFileAs(path) => Some(&path[..]),
        _ => None,
    });
    let written = conduct.products.iter().map(|&(path, _)| watch.sights.path(path));
    let mut outside = written.chain(linked).filter(|path| !watch.tree.is_writable(path));
    let path = outside.find(|&path| path != target_path(build, step))?;
    Some(format!("it writes {}, outside the build's directories", path.as_bstr()))
}
