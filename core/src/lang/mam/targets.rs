//! Named targets, and the rules outside them that they turn out to need.
//!
//! A rule outside every named target stays dormant until something wanted refers to it. A file is then
//! made. A virtual rule's action never runs, and the files that it groups are woken only for files:
//! `test` with `prev install` installs nothing, while `x.o` with `prev headers` gets its headers.

use super::recipe::Recipes;
use crate::frontend::Context;
use crate::graph::{Flags, StepId, StepState};
use crate::report::Problem;
use crate::text::spelling;
use alloc::{vec, vec::Vec};
use hashbrown::HashMap;

/// The targets named on the command line, and whether each has turned up.
pub(super) struct Targets(HashMap<Vec<u8>, bool>);

impl Targets {
    pub fn new(names: &[Vec<u8>]) -> Self {
        Self(names.iter().map(|name| (name.clone(), false)).collect())
    }

    pub fn is_everything(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether `name` is a named target, which has then turned up.
    pub fn mark_found(&mut self, name: &[u8]) -> bool {
        self.0.get_mut(name).map(|found| *found = true).is_some()
    }

    /// Wakes the virtual prerequisites of a complete rule, if it is a file, or a mere group that a file
    /// may yet refer to.
    pub fn demand_groups_of(&self, recipes: &mut Recipes, cx: &mut Context<'_>, step: StepId) {
        if self.is_everything() {
            return;
        }
        let is_group = !cx.graph[step].flags.contains(Flags::ACTION)
            && !self.0.contains_key(cx.graph.name(step));
        if is_group || !is_virtual(cx, step) {
            for index in 0..cx.graph.prerequisites(step).len() {
                demand(recipes, cx, cx.graph.prerequisites(step)[index]);
            }
        }
    }

    pub fn check_all_found(&self, cx: &Context<'_>) -> Result<(), Problem> {
        let is_missing = |name: &&Vec<u8>| self.0.get(*name) == Some(&false);
        cx.options.targets.iter().find(is_missing).map_or(Ok(()), |name| {
            let help = spelling::suggest(name, cx.graph.names());
            Err(Problem::UnknownTarget(name[..].into()).advise(help))
        })
    }
}

pub(super) fn is_virtual(cx: &Context<'_>, step: StepId) -> bool {
    cx.graph[step].flags.contains(Flags::VIRTUAL)
}

/// Schedules the dormant steps among `root` and those beneath it, and makes all that follows wait for `root`.
pub(super) fn demand(recipes: &mut Recipes, cx: &mut Context<'_>, root: StepId) {
    let is_dormant = |cx: &Context<'_>, step| cx.graph[step].state() == StepState::Dormant;
    let mut path = if is_dormant(cx, root) { vec![(root, 0)] } else { Vec::new() };
    while let Some((step, visited)) = path.pop() {
        match cx.graph.prerequisites(step).get(visited) {
            Some(&next) if is_dormant(cx, next) => path.extend([(step, visited + 1), (next, 0)]),
            Some(&next) => {
                cx.add_barrier(next);
                path.push((step, visited + 1));
            }
            None => {
                if is_virtual(cx, step)
                    && let Some(recipe) = cx.graph[step].recipe.take()
                {
                    recipes.discard(recipe);
                }
                schedule(recipes, cx, step);
                // A rule older than its parent was reached by `prev`, which blocks.
                if path.last().is_some_and(|&(parent, _)| step < parent) {
                    cx.add_barrier(step);
                }
            }
        }
    }
    cx.add_barrier(root);
}

/// Schedules a complete rule, with the barriers that its `done` line stands for.
pub(super) fn schedule(recipes: &Recipes, cx: &mut Context<'_>, step: StepId) {
    for index in 0..cx.graph.prerequisites(step).len() {
        cx.add_barrier(cx.graph.prerequisites(step)[index]);
    }
    cx.schedule(step);
    match cx.graph[step].recipe.map(|id| recipes[id].overlaps) {
        Some(false) => cx.add_barrier(step),
        Some(true) if !cx.options.allows_reordering() => cx.add_serial_barrier(step),
        Some(true) | None => {}
    }
}
