//! Corrects the state's dirty check of a rule by what its last action was seen to use.

use super::tracing::{Tracing, with_tracing};
use super::{Build, Identity, Inputs, Reason, StepId, Target, Traits};
use crate::state::{self, Making};
use crate::watch::{Coverage, Exports, Invocation, Standing};

/// A rule whose target exists, as the state has seen it.
pub(super) struct Checked<'a> {
    pub step: StepId,
    pub reason: Option<Reason>,
    pub identity: &'a Identity<'a>,
    pub inputs: Inputs,
    pub target: &'a Target,
    pub exports: Exports,
}

pub(super) fn review(build: &mut Build<'_>, rule: Checked<'_>) -> Option<Reason> {
    let reason = rule.reason;
    with_tracing(build, |tracing, build| review_with(tracing, build, rule)).unwrap_or(reason)
}

fn review_with(tracing: &mut Tracing, build: &mut Build<'_>, rule: Checked<'_>) -> Option<Reason> {
    let Checked { step, reason, identity, inputs, target, exports } = rule;
    if !tracing.has_cache() || !matches!(reason, None | Some(Reason::InputsChanged)) {
        return reason;
    }
    let invocation = build.has_store.then(|| Invocation {
        text: identity.text.into(),
        environment: tracing.watch.variables.environment(exports),
    });
    match tracing.watch.standing(build, step, invocation.as_ref()) {
        Standing::Untraced => {
            reason.or_else(|| needs_trace(tracing, build, step).then_some(Reason::Untraced))
        }
        Standing::Changed(change) => reason.or(Some(Reason::InputChanged(change))),
        Standing::Unchanged(coverage) => {
            let is_needless = reason.is_some()
                && !tracing.is_pretending
                && match coverage {
                    Coverage::Whole => true,
                    Coverage::Incremental => are_all_changes_skipped(tracing, build, step),
                    Coverage::Partial | Coverage::Untraced => false,
                };
            if !is_needless {
                return reason;
            }
            let name = build.graph.name(step);
            tracing.skipped.extend(
                build.state.as_ref().and_then(|it| it.version_of(name)).map(|it| (step, it)),
            );
            build.graph[step].traits.add(Traits::SKIPPED);
            let making = Making::new(build, step, identity, inputs);
            state::record(build, making, Some(target), Some(target));
            tracing.watch.carry_over(build, step);
            None
        }
    }
}

/// With the cache, a target that mamake never made is left to the times: its tools may not even be there.
fn needs_trace(tracing: &mut Tracing, build: &mut Build<'_>, step: StepId) -> bool {
    let name = build.graph.name(step);
    let has_run = build.state.as_ref().is_some_and(|state| state.last_duration(name).is_some());
    build.insists_on_traces && (has_run || !build.has_store) && tracing.can_trace(build)
}

/// Whether the prerequisites of `step` differ from its record only by the versions that skipped rules got.
fn are_all_changes_skipped(tracing: &Tracing, build: &mut Build<'_>, step: StepId) -> bool {
    let graph = &mut build.graph;
    let skipped = graph
        .prerequisites(step)
        .iter()
        .filter_map(|id| Some((*id, *tracing.skipped.get(id)?, graph[*id].version)));
    let skipped: alloc::vec::Vec<_> = skipped.collect();
    skipped.iter().for_each(|&(id, old, _)| graph[id].version = old);
    let digest = Inputs::of(graph, step).map(|inputs| inputs.digest);
    skipped.iter().for_each(|&(id, _, new)| graph[id].version = new);
    digest.is_some() && digest == build.state.as_ref().and_then(|it| it.inputs_of(graph.name(step)))
}
