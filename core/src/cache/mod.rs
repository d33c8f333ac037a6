//! `--cache`: finds an earlier run of an action that saw the present files, and stores new runs.

mod entry;
mod key;

use crate::engine::{Build, StepId};
use crate::host::HostError;
use crate::host::observer::{Printed, Product, Sha, Tally};
use crate::report::{Problem, Severity};
use crate::watch::{Conduct, Fact, PathId, Viewer, Watch, observer, target_path};
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;
use entry::Entry;
use hashbrown::{HashMap, HashSet};
use key::Keys;

pub(crate) struct Cache {
    keys: Keys,
    has_colour: bool,
    tally: Tally,
    has_warned: bool,
}

impl Cache {
    pub fn new(build: &mut Build<'_>, real_directory: &[u8]) -> Self {
        let setting = observer(build.host).setting();
        let keys = Keys::new(build.options, real_directory, &setting);
        Self { keys, has_colour: setting.has_colour, tally: Tally::default(), has_warned: false }
    }

    pub fn key(&self, shell: &[u8], script: &[u8]) -> Sha {
        self.keys.of(shell, script)
    }

    /// Does what the action of `step` would do, if that is known. Returns that and what it would print,
    /// or else how the run last used differs.
    pub fn restore(
        &mut self,
        watch: &mut Watch,
        build: &mut Build<'_>,
        step: StepId,
        key: Sha,
    ) -> Result<(Conduct, Printed), Option<String>> {
        let stored = observer(build.host).entries(key);
        let (mut misfits, mut replaceable, mut why) = (Vec::new(), HashSet::new(), None);
        for (index, bytes) in stored.iter().enumerate() {
            let Some(entry) = Entry::decode(key, &mut watch.sights, bytes) else { continue };
            match self.apply(watch, build, step, index, &entry, &replaceable) {
                Ok(()) => return Ok((entry.conduct, entry.printed)),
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
            misfits.push((index, entry));
        }
        let mut misfits = misfits.into_iter().filter(|_| !replaceable.is_empty());
        let fit = misfits.find(|(index, entry)| {
            self.apply(watch, build, step, *index, entry, &replaceable).is_ok()
        });
        fit.map(|(_, entry)| (entry.conduct, entry.printed)).ok_or(why)
    }

    /// Stores a successful run, or says why not.
    pub fn save(
        &mut self,
        watch: &mut Watch,
        build: &mut Build<'_>,
        step: StepId,
        key: Sha,
        conduct: &Conduct,
        printed: &Printed,
    ) {
        let obstacle =
            conduct.gap.clone().or_else(|| trespass(watch, build, step, conduct)).or_else(|| {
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
            return;
        }
        let is_coloured = self.has_colour && printed.output.contains(&0x1b);
        let entry = Entry::encode(key, &watch.sights, conduct, printed, is_coloured);
        let file = |(path, product): &(PathId, Product)| match product {
            Product::File { content, .. } => Some((watch.sights.path(*path).into(), *content)),
            _ => None,
        };
        let outcome = observer(build.host).save(
            key,
            entry,
            conduct.products.iter().filter_map(file).collect(),
        );
        *if outcome.is_ok() { &mut self.tally.misses } else { &mut self.tally.uncacheable } += 1;
        self.warn_once(build, outcome);
    }

    pub fn close(mut self, build: &mut Build<'_>) {
        if self.tally != Tally::default() {
            let outcome = observer(build.host).settle(self.tally);
            self.warn_once(build, outcome);
        }
    }

    /// Restores an entry if it fits, or says why not. `replaceable` files need not be absent, even if they were.
    fn apply(
        &mut self,
        watch: &mut Watch,
        build: &mut Build<'_>,
        step: StepId,
        index: usize,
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
        trespass(watch, build, step, conduct).map_or(Ok(()), Err)?;
        watch
            .restore(build, &conduct.products)
            .map_err(|error| format!("restoring it failed: {error}"))?;
        observer(build.host).keep(index);
        self.tally.hits += 1;
        Ok(())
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
