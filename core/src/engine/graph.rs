//! The steps of a build and their prerequisites, in a few flat vectors.

use super::views::Found;
use crate::host::Time;
use crate::limits::{self, Limit};
use crate::report::Place;
use alloc::vec::Vec;
use core::hash::BuildHasher;
use core::ops::{Index, IndexMut};
use hashbrown::{DefaultHashBuilder, HashMap, HashTable};

/// Ids count up in the order in which steps are declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StepId(pub u32);

/// The language's handle on the text of an action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RecipeId(pub core::num::NonZeroU32);

/// A set of the constants below.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Traits(u16);

impl Traits {
    /// It names no file, and its action always runs.
    pub const VIRTUAL: Self = Self(1);
    /// Its file need not exist.
    pub const OPTIONAL: Self = Self(1 << 1);
    /// It never outdates the steps that depend on it.
    pub const UNTIMED: Self = Self(1 << 2);
    /// The three above, which a language declares.
    pub const ATTRIBUTES: Self = Self(0b111);
    /// It has an action.
    pub const ACTION: Self = Self(1 << 3);
    /// The agenda already holds later steps back for it.
    pub const AWAITED: Self = Self(1 << 4);
    /// The state's details describe it as it is in this run.
    pub const DESCRIBED: Self = Self(1 << 5);
    /// Its file changed after this run first looked at it.
    pub const DISTURBED: Self = Self(1 << 6);
    /// It only delays the steps that depend on it, and their records do not mention it.
    pub const ORDER: Self = Self(1 << 7);
    /// It is virtual to the engine's records, but its action does write the file of its name.
    pub const UNRECORDED_FILE: Self = Self(1 << 8);
    /// Its target is a symbolic link, and [`Graph::behind_links`] has an entry for it.
    pub const LINK: Self = Self(1 << 9);
    /// Its action starts a nested run, and so keeps the terminal although it makes a file.
    pub const NESTS: Self = Self(1 << 10);
    /// Its action has left its backdated target alone, which has its time back.
    pub const UNTOUCHED: Self = Self(1 << 11);
    /// It has a new version although its action has not run, since all that the action reads is the same.
    pub const SKIPPED: Self = Self(1 << 12);

    pub fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn only(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn add(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// A step's progress, which only ever moves down this list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Progress {
    /// Its prerequisites are still being declared.
    Open,
    /// Complete, but nothing has asked for it.
    Dormant,
    /// On the agenda, waiting or running.
    Pending,
    Done,
    /// It failed, or a prerequisite did.
    Failed,
}

/// A file to check or to make, or a virtual rule.
#[derive(Debug)]
pub(crate) struct Step {
    pub place: Place,
    pub traits: Traits,
    pub progress: Progress,
    /// Where its file is, once somebody has looked.
    pub found: Found,
    /// Its action, until that has run or proved needless.
    pub recipe: Option<RecipeId>,
    /// Once done: the newest time of its file and of everything beneath it.
    pub time: Time,
    /// Once done: a hash that changes when its file or anything beneath it does.
    pub version: u64,
    first_edge: u32,
    edge_count: u32,
}

#[derive(Default)]
pub(crate) struct Graph {
    steps: Vec<Step>,
    edges: Vec<StepId>,
    names: Names,
    /// Each entry has part of its name's hash, so that growing the table reads no names.
    by_name: HashTable<(StepId, u32)>,
    hasher: DefaultHashBuilder,
    /// The stamp of the file that a generated link leads to. It counts for the link's users only.
    pub behind_links: HashMap<StepId, u64>,
}

#[derive(Default)]
struct Names {
    bytes: Vec<u8>,
    ends: Vec<u32>,
}

impl Names {
    fn get(&self, StepId(index): StepId) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.bytes[start as usize..self.ends[index as usize] as usize]
    }
}

/// Spreads a short hash over the bits that the table uses: the lowest and the highest.
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Graph {
    pub fn len(&self) -> usize {
        self.steps.len()
    }

    /// Whether a step is a file that an action makes.
    pub fn is_generated(&self, step: StepId) -> bool {
        self[step].traits.has(Traits::ACTION) && !self[step].traits.has(Traits::VIRTUAL)
    }

    /// The same, or one that only a front end keeps the records of.
    pub fn writes_file(&self, step: StepId) -> bool {
        self.is_generated(step) || self[step].traits.has(Traits::UNRECORDED_FILE)
    }

    pub fn name(&self, step: StepId) -> &[u8] {
        self.names.get(step)
    }

    /// The names that [`Self::find`] knows, in the order of their declaration.
    pub fn names(&self) -> impl Iterator<Item = &[u8]> {
        let mut steps: Vec<StepId> = self.by_name.iter().map(|&(step, _)| step).collect();
        steps.sort_unstable();
        steps.into_iter().map(|step| self.name(step))
    }

    pub fn find(&self, name: &[u8]) -> Option<StepId> {
        let hash = self.hasher.hash_one(name) as u32;
        let matches = |&(step, other): &(StepId, u32)| other == hash && self.name(step) == name;
        self.by_name.find(widen(hash), matches).map(|&(step, _)| step)
    }

    /// Declares a step under a name that [`Self::find`] does not know yet.
    pub fn add(&mut self, name: &[u8], place: Place) -> Result<StepId, Limit> {
        let step = self.add_hidden(name, place)?;
        let hash = self.hasher.hash_one(name) as u32;
        self.by_name.insert_unique(widen(hash), (step, hash), |&(_, hash)| widen(hash));
        Ok(step)
    }

    /// Declares a step that takes over the name of an `earlier` one.
    pub fn add_instead_of(&mut self, earlier: StepId, place: Place) -> Result<StepId, Limit> {
        let name = self.name(earlier).to_vec();
        let hash = self.hasher.hash_one(&name[..]) as u32;
        if let Ok(entry) = self.by_name.find_entry(widen(hash), |&(step, _)| step == earlier) {
            entry.remove();
        }
        self.add(&name, place)
    }

    /// Declares a step that [`Self::find`] will not find, and so leaves its name free.
    pub fn add_hidden(&mut self, name: &[u8], place: Place) -> Result<StepId, Limit> {
        limits::RULES.check(self.steps.len() + 1)?;
        limits::NAMES.check(self.names.bytes.len() + name.len())?;
        self.names.bytes.extend_from_slice(name);
        self.names.ends.push(self.names.bytes.len() as u32);
        self.steps.push(Step {
            place,
            traits: Traits::default(),
            progress: Progress::Open,
            found: Found::Unknown,
            recipe: None,
            time: Time(i64::MIN),
            version: 0,
            first_edge: 0,
            edge_count: 0,
        });
        Ok(StepId(self.steps.len() as u32 - 1))
    }

    /// Gives an open step its prerequisites, none of them open, which completes it.
    pub fn close(
        &mut self,
        step: StepId,
        prerequisites: impl IntoIterator<Item = StepId>,
    ) -> Result<(), Limit> {
        let first_edge = self.edges.len();
        self.edges.extend(prerequisites);
        limits::EDGES.check(self.edges.len())?;
        let edge_count = (self.edges.len() - first_edge) as u32;
        let step = &mut self[step];
        (step.first_edge, step.edge_count) = (first_edge as u32, edge_count);
        step.progress = Progress::Dormant;
        Ok(())
    }

    /// Whether `step` was still to be declared, or still open, when `other` was complete. Neither may be
    /// beneath the other, except `other` beneath `step`.
    pub fn is_declared_after(&self, step: StepId, other: StepId) -> bool {
        step > other
            || self[step].first_edge + self[step].edge_count
                > self[other].first_edge + self[other].edge_count
    }

    pub fn prerequisites(&self, step: StepId) -> &[StepId] {
        let step = &self[step];
        &self.edges[step.first_edge as usize..][..step.edge_count as usize]
    }
}

impl Index<StepId> for Graph {
    type Output = Step;

    fn index(&self, step: StepId) -> &Step {
        &self.steps[step.0 as usize]
    }
}

impl IndexMut<StepId> for Graph {
    fn index_mut(&mut self, step: StepId) -> &mut Step {
        &mut self.steps[step.0 as usize]
    }
}
