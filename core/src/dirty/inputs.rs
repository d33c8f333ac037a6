//! What prerequisites pass up to their parents, through generated files too: the newest time, which decides
//! when there is no record, and a version, which is compared with the record.

use super::Workspace;
use crate::db::{Digest, RuleOutcome, State, key};
use crate::graph::{Flags, Graph, StepId, StepState};
use crate::host::Time;
use alloc::vec::Vec;

/// The time of a file that this run has changed: newer than any other, whatever the clock says.
pub(crate) const JUST_MADE: Time = Time(i64::MAX);

/// The summaries of a step's prerequisites.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PrerequisiteSummary {
    pub newest: Time,
    pub digest: u64,
}

impl PrerequisiteSummary {
    /// `None` if a prerequisite failed.
    pub fn of(graph: &Graph, step: StepId) -> Option<Self> {
        let (mut newest, mut digest) = (Time(i64::MIN), Digest::EMPTY);
        let has_order_only = graph[step].flags.contains(Flags::HAS_ORDER_ONLY);
        for &id in graph.prerequisites(step) {
            if graph[id].state() == StepState::Failed {
                return None;
            }
            if has_order_only && graph.is_order_only(step, id) {
                continue;
            }
            if !graph[id].flags.contains(Flags::IGNORE_CHANGES) {
                newest = newest.max(graph[id].time);
            }
            digest = digest.with(version_for_parent(graph, id));
        }
        Some(Self { newest, digest: digest.finish() })
    }
}

/// What a step adds to the digest of its parent's prerequisites.
#[inline]
pub(super) fn version_for_parent(graph: &Graph, id: StepId) -> u64 {
    let step = &graph[id];
    if step.flags.contains(Flags::IGNORE_CHANGES) || step.state() == StepState::Dormant {
        Digest::of_name(graph.name(id)).finish()
    } else if step.flags.contains(Flags::LINK) {
        Digest::EMPTY.with(step.version).with(graph.behind_links[&id]).finish()
    } else {
        step.version
    }
}

/// The input of `step` that has this time.
pub(super) fn input_with_time(graph: &Graph, step: StepId, time: Time) -> Option<StepId> {
    graph
        .inputs(step)
        .find(|&id| graph[id].time == time && !graph[id].flags.contains(Flags::IGNORE_CHANGES))
}

/// The prerequisites that an action has already seen. MAM's `%{?}` leaves them out, as make's `$?` does.
pub enum SeenPrerequisites {
    /// None of them.
    Nothing,
    /// Those that are no newer than this.
    UpTo(Time),
    /// Those with one of these versions, which are sorted.
    Versions(Vec<u64>),
}

impl SeenPrerequisites {
    /// For a step that has not been checked yet.
    pub(crate) fn of(workspace: &mut Workspace<'_>, step: StepId) -> Self {
        let Workspace { options, host, listener, graph, state, .. } = workspace;
        state.iter_mut().for_each(|state| state.load(*host, *listener));
        let name = graph.name(step);
        match host.stat(name).filter(|_| !graph[step].is_virtual() && !options.forces_every_rule())
        {
            None => Self::Nothing,
            Some(target) => match state.as_ref().filter(|state| !state.may_adopt(name)) {
                Some(state) => Self::recorded(state, name),
                None => Self::UpTo(target.modified),
            },
        }
    }

    /// What the last action of the rule `name` saw.
    pub(super) fn recorded(state: &State, name: &[u8]) -> Self {
        let is_made = state.rule(name).is_some_and(|rule| rule.outcome == RuleOutcome::Made);
        let seen = state.records.seen.get(&key(name)).filter(|_| is_made);
        seen.map_or(Self::Nothing, |versions| Self::Versions(versions.clone()))
    }

    /// Whether `prerequisite` is generated, and new to the action.
    pub(crate) fn is_new_to_action(&self, graph: &Graph, prerequisite: StepId) -> bool {
        let step = &graph[prerequisite];
        step.flags.contains(Flags::ACTION)
            && step.state() != StepState::Dormant
            && !self.has(graph, prerequisite)
    }

    pub(super) fn has(&self, graph: &Graph, prerequisite: StepId) -> bool {
        match self {
            Self::Nothing => false,
            Self::UpTo(time) => graph[prerequisite].time <= *time,
            Self::Versions(seen) => seen.binary_search(&graph[prerequisite].version).is_ok(),
        }
    }
}
