//! Finding and adding runs, without ever writing to a slot that is taken. `docs/remote.md` has the design.
//!
//! A run stands under its input key. To compute that key a reader needs the paths that the run read, and
//! learns them from the action's index: a numbered sequence of runs that only grows.

use super::results::{Run, Slot};
use super::{Failure, Item, Outcome, Server};
use futures_util::future::try_join_all;
use mamake_core::host::remote_cache::{Blob, Lookup, RunKeys, SharedRun};
use mamake_core::host::store::Sha;
use std::collections::{BTreeMap, HashMap, HashSet};

/// How many runs at the end of an index are read.
const LATEST: u32 = 16;
/// The search for the end of an index settles one digit in this base with each round trip.
const BASE: u32 = 4;
/// Bounds that search, even if a server claims that every slot is taken.
const LONGEST_INDEX: u32 = BASE.pow(10);
/// One input key for each run that a reader can know: the first, the latest, and those of format 1.
const MOST_INPUT_KEYS: usize = 1 + 2 * LATEST as usize;
/// Keeps a result within the 4 MiB that gRPC allows a message by default.
const FILES_PER_RUN: usize = 20_000;
/// How often a writer looks for free slots, if others keep taking them first.
const MOST_ATTEMPTS: u32 = 4;

/// The positions of one action's index that have been read. `None` is a free one.
struct Index<'a> {
    server: &'a Server,
    key: Sha,
    known: BTreeMap<u32, Option<Vec<Run>>>,
}

impl<'a> Index<'a> {
    fn new(server: &'a Server, key: Sha) -> Self {
        Self { server, key, known: BTreeMap::new() }
    }

    /// Reads `positions` in one round trip. Returns how many are taken before the first free one.
    async fn read(&mut self, positions: Vec<u32>) -> Outcome<u32> {
        let new: Vec<u32> =
            positions.iter().copied().filter(|it| !self.known.contains_key(it)).collect();
        let slots = new.iter().map(|&it| Slot::Index(self.key, it)).collect();
        let found = self.server.read_slots(slots).await?;
        self.known.extend(new.into_iter().zip(found));
        Ok(positions.iter().take_while(|it| self.known[it].is_some()).count() as u32)
    }

    /// The latest runs after the first, newest first, and the free slot behind them. A gap that eviction
    /// has left may be taken for the end, but readers and writers then agree on that.
    async fn latest(&mut self) -> Outcome<(Vec<Run>, Option<Slot>)> {
        let (mut last, mut next) = (0, 1);
        while next < LONGEST_INDEX && self.read(vec![next]).await? == 1 {
            (last, next) = (next, next * BASE);
        }
        let mut step = last;
        while step > 0 {
            last += step * self.read((1..BASE).map(|it| last + it * step).collect()).await?;
            step /= BASE;
        }
        let latest = last.saturating_sub(LATEST) + 1..last + 1;
        self.read(latest.clone().collect()).await?;
        let runs = self.known.range(latest).rev().filter_map(|(_, it)| it.as_ref()?.first());
        let is_free = matches!(self.known.get(&(last + 1)), Some(None));
        Ok((runs.cloned().collect(), is_free.then_some(Slot::Index(self.key, last + 1))))
    }
}

impl Server {
    /// The runs that a lookup finds, the newest first.
    pub async fn runs(&self, lookup: Lookup) -> Outcome<Vec<SharedRun>> {
        let (current, released) = match lookup {
            Lookup::First(key) => (self.runs_in(vec![Slot::Index(key, 0)]).await?, Vec::new()),
            Lookup::ByInputs(keys) => {
                let slots = keys.into_iter().take(MOST_INPUT_KEYS).map(Slot::Inputs);
                (self.runs_in(slots.collect()).await?, Vec::new())
            }
            Lookup::Latest { key, released_key } => {
                let mut index = Index::new(self, key);
                let released = self.read_slot(Slot::Released(released_key));
                let ((latest, _), released) = tokio::try_join!(index.latest(), released)?;
                (latest, released.unwrap_or_default())
            }
        };
        let blobs = current.iter().chain(&released).map(|run| run.entry).collect();
        let mut entries = Vec::new();
        match self.read_into(blobs, &mut entries).await {
            // A slot may outlast its entry, and must not hide the other runs then.
            Err(Failure::Evicted) => {}
            outcome => outcome?,
        }
        let mut entries: HashMap<Blob, Vec<u8>> = entries.into_iter().collect();
        let shared = |(Run { entry, contents, .. }, is_released)| {
            Some(SharedRun { entry: entries.remove(&entry)?, contents, is_released })
        };
        let current = current.into_iter().map(|run| (run, false));
        Ok(current.chain(released.into_iter().map(|run| (run, true))).filter_map(shared).collect())
    }

    /// Reads all of `slots` concurrently.
    async fn read_slots(&self, slots: Vec<Slot>) -> Outcome<Vec<Option<Vec<Run>>>> {
        try_join_all(slots.into_iter().map(|slot| self.read_slot(slot))).await
    }

    /// The one run of each slot that is taken.
    async fn runs_in(&self, slots: Vec<Slot>) -> Outcome<Vec<Run>> {
        let found = self.read_slots(slots).await?;
        Ok(found.into_iter().filter_map(|runs| runs?.into_iter().next()).collect())
    }

    /// Stores a run where readers will find it, and sends those of its blobs that the server lacks.
    pub async fn add_run(&self, keys: RunKeys, entry: Item, contents: Vec<Item>) -> Outcome<()> {
        let blobs = contents.iter().map(|item| item.blob).collect();
        let run = Run { label: keys.paths.to_string(), entry: entry.blob, contents: blobs };
        let mut items: Vec<Item> = [entry].into_iter().chain(contents).collect();
        let largest = self.limits().await?.largest_blob;
        if items.len() > FILES_PER_RUN || items.iter().any(|item| item.blob.size > largest) {
            return Ok(());
        }
        for _ in 0..MOST_ATTEMPTS {
            let slots = self.slots_for(keys, &run).await?;
            items.extend(slots.iter().flat_map(|&slot| self.describe_slot(slot)));
            let mut missing = self.find_missing(items.iter().map(|it| it.blob).collect()).await?;
            items.retain(|item| missing.remove(&item.blob));
            self.upload(std::mem::take(&mut items)).await?;
            let mut is_stored = true;
            for slot in slots {
                is_stored = is_stored && self.fill_slot(slot, &run).await?;
            }
            if is_stored {
                break;
            }
        }
        Ok(())
    }

    /// The free slots that `run` has to fill before a reader can find it.
    async fn slots_for(&self, keys: RunKeys, run: &Run) -> Outcome<Vec<Slot>> {
        let (own, first) = (Slot::Inputs(keys.inputs), Slot::Index(keys.action, 0));
        let (in_own, in_first) = tokio::try_join!(self.read_slot(own), self.read_slot(first))?;
        // Another run may have read the same contents, and differ in a listing or a mode.
        let has_own =
            in_own.as_ref().is_none_or(|it| it.first().is_some_and(|it| it.entry == run.entry));
        let mut slots = Vec::from_iter(in_own.is_none().then_some(own));
        let Some(mut in_first) = in_first else { return Ok([slots, vec![first]].concat()) };
        in_first.truncate(1);
        if !self.leads_to(&in_first, run, has_own).await? {
            let (latest, free) = Index::new(self, keys.action).latest().await?;
            if !self.leads_to(&latest, run, has_own).await? {
                slots.extend(free);
            }
        }
        Ok(slots)
    }

    /// Whether a reader who knows `indexed` finds `run`: among them, or by the paths that one of them read.
    async fn leads_to(
        &self,
        indexed: &[Run],
        run: &Run,
        is_under_input_key: bool,
    ) -> Outcome<bool> {
        if indexed.iter().any(|it| it.entry == run.entry) {
            return Ok(true);
        }
        let alike = indexed.iter().filter(|it| is_under_input_key && it.label == run.label);
        let entries: HashSet<Blob> = alike.map(|it| it.entry).collect();
        // Not every server notices by itself that a run has lost its entry.
        Ok(self.find_missing(entries.clone()).await?.len() < entries.len())
    }
}
