//! The steps of a build, their edges, and the order in which they may run.

mod order;
mod pools;
mod queue;
mod step;
mod views;

pub use pools::PoolId;
pub(crate) use queue::{Item, WorkQueue};
pub use step::StepId;
pub(crate) use step::{Flags, RecipeId, StepState};
pub(crate) use views::{Found, FoundFile, Target, Views};
pub(crate) use {order::Order, pools::Pools};

use crate::host::{Host, Time};
use crate::limits::{self, Limit};
use crate::report::Place;
use alloc::{borrow::Cow, vec::Vec};
use core::hash::BuildHasher;
use core::ops::{Index, IndexMut};
use hashbrown::{DefaultHashBuilder, HashMap, HashSet, HashTable};
use step::Step;

/// Steps and edges in a few flat vectors. What few steps have is in maps beside those.
#[derive(Default)]
pub(crate) struct Graph {
    steps: Vec<Step>,
    edges: Vec<StepId>,
    names: Names,
    /// Each entry has part of its name's hash, so that growing the table reads no names.
    by_name: HashTable<(StepId, u32)>,
    hasher: DefaultHashBuilder,
    /// The edges, from a step to its prerequisite, that only order the two.
    order_only: HashSet<(StepId, StepId)>,
    /// The files that an action makes beside the one that names its step, and the same the other way round.
    other_outputs: HashMap<StepId, Vec<Vec<u8>>>,
    by_other_output: HashMap<Vec<u8>, StepId>,
    pub pools: Pools,
    /// Kept only while file accesses are traced.
    pub order: Option<Order>,
    /// Whether the front end has added all its steps.
    pub is_complete: bool,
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
        self[step].flags.contains(Flags::ACTION) && !self[step].flags.contains(Flags::VIRTUAL)
    }

    /// Whether a step's action makes a file, even one of which only the front end keeps records.
    pub fn writes_file(&self, step: StepId) -> bool {
        self.is_generated(step) || self[step].flags.contains(Flags::UNRECORDED_FILE)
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
            flags: Flags::default(),
            state: StepState::Open,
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
        step.move_to(StepState::Dormant);
        Ok(())
    }

    /// Whether `step` was still to be declared, or still open, when `other` was complete. `step` must not be a
    /// transitive prerequisite of `other`.
    pub fn is_declared_after(&self, step: StepId, other: StepId) -> bool {
        step > other
            || self[step].first_edge + self[step].edge_count
                > self[other].first_edge + self[other].edge_count
    }

    pub fn prerequisites(&self, step: StepId) -> &[StepId] {
        let step = &self[step];
        &self.edges[step.first_edge as usize..][..step.edge_count as usize]
    }

    /// The prerequisites that can make `step` out of date: all but the order-only ones.
    pub fn inputs(&self, step: StepId) -> impl Iterator<Item = StepId> {
        self.prerequisites(step).iter().copied().filter(move |&it| !self.is_order_only(step, it))
    }

    pub fn is_order_only(&self, step: StepId, prerequisite: StepId) -> bool {
        self[step].flags.contains(Flags::HAS_ORDER_ONLY)
            && self.order_only.contains(&(step, prerequisite))
    }

    /// Makes the edge to `prerequisite` delay `step` without ever making it out of date.
    pub fn set_order_only(&mut self, step: StepId, prerequisite: StepId) {
        self[step].flags.insert(Flags::HAS_ORDER_ONLY);
        self.order_only.insert((step, prerequisite));
    }

    /// Declares that the action of `step` makes the file `name` too.
    pub fn add_output(&mut self, step: StepId, name: &[u8]) {
        self.other_outputs.entry(step).or_default().push(name.into());
        self.by_other_output.insert(name.into(), step);
    }

    /// The files that the action of `step` makes beside the one of the step's name.
    pub fn other_outputs(&self, step: StepId) -> &[Vec<u8>] {
        self.other_outputs.get(&step).map_or(&[], Vec::as_slice)
    }

    /// The step whose action makes the file `name`.
    pub fn producer(&self, name: &[u8]) -> Option<StepId> {
        let steps = self.find(name).into_iter().chain(self.by_other_output.get(name).copied());
        steps.into_iter().find(|&step| self.is_generated(step))
    }

    /// The path of a step's file, in whichever view has it.
    pub fn path<'g>(&'g self, views: &Views, host: &mut dyn Host, step: StepId) -> Cow<'g, [u8]> {
        let (name, mut found) = (self.name(step), self[step].found);
        if found == Found::Unknown {
            let here = host.metadata(name);
            found = views.find(host, name, here).found;
        }
        views.path(name, found).map_or(name.into(), Cow::Owned)
    }

    /// The path of a generated file, which may have `.exe` after its name.
    pub fn target_path(&self, views: &Views, step: StepId) -> Vec<u8> {
        let name = self.name(step);
        views.path(name, self[step].found).unwrap_or_else(|| name.into())
    }

    /// Whether the action of `first` always ends before that of `second` starts. It needs [`Self::order`].
    pub fn is_before(&self, first: StepId, second: StepId) -> bool {
        self.order.as_ref().is_some_and(|order| order.is_before(self, first, second))
    }

    /// Whether `first` comes first in a serial build. It needs [`Self::order`].
    pub fn is_written_before(&self, first: StepId, second: StepId) -> bool {
        self.position(first) < self.position(second)
    }

    /// How many steps a serial build has before `step`. It needs [`Self::order`].
    pub fn position(&self, step: StepId) -> Option<u32> {
        self.order.as_ref().map(|order| order.position(step))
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
