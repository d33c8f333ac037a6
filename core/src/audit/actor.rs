//! The things that use files, and the order among them.

use super::nested::{Access, NestedRule, Summary};
use super::usage::{Effect, InputUse, Usage};
use crate::accesses::Tracker;
use crate::db::PathId;
use crate::graph::{Graph, StepId};
use crate::host::Time;
use alloc::{collections::BTreeMap, vec::Vec};
use hashbrown::HashMap;

/// An action of this run, or one of the nested runs that an action has started.
pub(super) struct Actor {
    pub step: StepId,
    pub usage: Usage,
    pub run: Option<NestedRun>,
}

pub(super) struct NestedRun {
    pub directory: Vec<u8>,
    start: Time,
    end: Time,
    rules: Vec<NestedRule>,
    /// The index of a rule that uses each path.
    users: HashMap<PathId, usize>,
}

impl Actor {
    pub fn of_nested_run(tracker: &mut Tracker, step: StepId, summary: Summary) -> Self {
        let Summary { directory, start, end, rules, inputs, effects, .. } = summary;
        let (mut usage, mut users) = (Usage::default(), HashMap::new());
        let mut intern = |path: &[u8], rule| {
            let id = tracker.stats.id(path);
            users.insert(id, rule);
            id
        };
        usage.inputs.extend(inputs.into_iter().map(|(path, it, rule)| (intern(&path, rule), it)));
        usage.effects.extend(effects.into_iter().map(|(path, it, rule)| (intern(&path, rule), it)));
        Self { step, usage, run: Some(NestedRun { directory, start, end, rules, users }) }
    }

    /// The rule of the nested run that uses `path`.
    pub fn rule_for(&self, path: PathId) -> Option<&NestedRule> {
        self.run.as_ref().and_then(|run| run.rules.get(*run.users.get(&path)?))
    }

    /// Whether the two are one action, or an action and a run that is part of it.
    pub fn is_part_of_same(&self, other: &Self) -> bool {
        core::ptr::eq(self, other)
            || (self.step == other.step && (self.run.is_none() || other.run.is_none()))
    }

    /// Whether this always ends before `other` starts. Within one action, only the clock can tell.
    pub fn is_before(&self, other: &Self, graph: &Graph) -> bool {
        match (&self.run, &other.run) {
            (Some(first), Some(second)) if self.step == other.step => first.end <= second.start,
            _ => graph.is_before(self.step, other.step),
        }
    }
}

/// The uses of each path by a whole run, each with the index of a [`NestedRule`].
#[derive(Default)]
pub(super) struct Totals {
    inputs: BTreeMap<PathId, (InputUse, usize)>,
    effects: BTreeMap<PathId, (Effect, usize)>,
}

impl Totals {
    /// `rule` gives the index, and is asked only if that is needed.
    pub fn add_input(&mut self, path: PathId, input: InputUse, rule: impl FnOnce() -> usize) {
        if self.inputs.get(&path).is_none_or(|old| old.0 < input) {
            self.inputs.insert(path, (input, rule()));
        }
    }

    pub fn add_effect(&mut self, path: PathId, effect: Effect, rule: impl FnOnce() -> usize) {
        match self.effects.get_mut(&path) {
            Some((old, _)) if old.makes || !effect.makes => old.add(effect),
            Some(old) => {
                old.0.add(effect);
                old.1 = rule();
            }
            None => _ = self.effects.insert(path, (effect, rule())),
        }
    }

    /// The inputs that the run does not provide itself, and the effects.
    pub fn into_lists(self, tracker: &Tracker) -> (Vec<Access<InputUse>>, Vec<Access<Effect>>) {
        let path = |id: PathId| tracker.stats.path(id).to_vec();
        let inputs = self.inputs.iter().filter(|(id, _)| !self.effects.contains_key(*id));
        (
            inputs.map(|(&id, &(input, rule))| (path(id), input, rule)).collect(),
            self.effects.iter().map(|(&id, &(effect, rule))| (path(id), effect, rule)).collect(),
        )
    }
}
