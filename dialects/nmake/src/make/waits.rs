//! Shows an audit the order that `-` and `make` ask for. The walk keeps that order itself.

use super::jobs::add_ordering_step;
use crate::atoms::AtomId;
use crate::context::Context;
use crate::driver::StepId;
use crate::report::Outcome;
use alloc::vec::Vec;
use hashbrown::HashMap;

/// Steps that stand for all that has been waited for.
#[derive(Default)]
pub struct Waits {
    /// By the whole walk.
    of_walk: Option<StepId>,
    /// By each target, at the last `-` that it has passed.
    of_target: HashMap<AtomId, StepId>,
}

/// Notes that the walk goes on only now that `atoms` are made.
pub(super) fn note_wait(cx: &mut Context, atoms: &[AtomId]) -> Outcome<()> {
    if cx.options.audit.is_some() {
        cx.waits.of_walk = add_ordering_step(cx, atoms, cx.waits.of_walk)?;
    }
    Ok(())
}

/// Notes that `target` has passed the `-` at this index among its prerequisites.
pub(super) fn note_dash(cx: &mut Context, target: AtomId, index: usize) -> Outcome<()> {
    if cx.options.audit.is_some() {
        let earlier = cx.atoms[target].prerequisites.iter().take(index).rev().copied();
        let earlier: Vec<AtomId> = earlier.take_while(|&it| &*cx.atoms[it].name != b"-").collect();
        let step = add_ordering_step(cx, &earlier, cx.waits.of_target.get(&target).copied())?;
        cx.waits.of_target.extend(step.map(|step| (target, step)));
    }
    Ok(())
}

/// What the current target has been held back by, besides its prerequisites.
pub(super) fn awaited(cx: &Context) -> Vec<StepId> {
    let waits = &cx.waits;
    if waits.of_target.is_empty() {
        return waits.of_walk.into_iter().collect();
    }
    let dashes =
        cx.frames.ancestry().filter_map(|frame| waits.of_target.get(&frame.target).copied());
    dashes.chain(waits.of_walk).collect()
}
