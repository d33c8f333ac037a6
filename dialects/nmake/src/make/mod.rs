//! Bringing targets up to date.
//!
//! The walk is depth first, since a makefile may add to the graph at any point of it. Each target has a
//! frame that goes through the stages of [`Stage`]. One that must wait is parked and the walk goes on,
//! so that the engine has other actions to run meanwhile.

mod actions;
mod calls;
mod decide;
mod handlers;
mod jobs;
mod prepare;
mod queue;
mod scan;
mod strategy;
mod target_context;
mod waits;

pub use calls::{call, call_operator};
pub use handlers::{Handlers, make_last_handlers, on_signal, raise, recover, ring_alarms};
pub use jobs::{Steps, wind_down};
pub use queue::Queue;
pub use scan::{Scanner, scan_parameter_files};
pub use waits::Waits;

use crate::atoms::{AtomId, Atoms, Binding, Flags, Progress};
use crate::bind::bind;
use crate::context::Context;
use crate::driver::release_semaphores;
use crate::frames::{Frame, FrameId, Frames, Stage};
use crate::limits::CHAIN;
use crate::mam;
use crate::report::{Outcome, Reporter};
use actions::run_action;
use alloc::vec::Vec;
use decide::should_run;
use jobs::{add_to_graph, collect_jobs};
use prepare::{expand_prerequisites, prepare};
use scan::{check_included, follow_includes};

/// Deeper than this, the walk goes on from the queue instead of the stack.
const DEEPEST_CALL: usize = 200;

/// How a stage ends.
enum Next {
    Stage(Stage),
    /// The frame stays at this stage until the atom is made.
    Park(AtomId, Stage),
    /// The frame is finished, or the end of its job will put it back in the queue.
    Leave,
}

/// Makes atoms side by side, and waits for them.
pub fn make_all(cx: &mut Context, atoms: &[AtomId]) -> Outcome<()> {
    let mut started = Vec::new();
    for &id in atoms {
        if &*cx.atoms[id].name == b"-" {
            await_atoms(cx, &core::mem::take(&mut started))?;
        } else if !cx.atoms[id].is_scope() {
            started.push(start_making(cx, id, false)?);
        }
    }
    await_atoms(cx, &started)
}

fn await_atoms(cx: &mut Context, atoms: &[AtomId]) -> Outcome<()> {
    atoms.iter().try_for_each(|&id| wait_for(cx, id))?;
    waits::note_wait(cx, atoms)
}

/// Begins to make atoms, and leaves their actions running.
pub fn start_all(cx: &mut Context, atoms: &[AtomId]) -> Outcome<()> {
    let was_detached = core::mem::replace(&mut cx.queue.is_detached, true);
    let outcome = atoms.iter().try_for_each(|&id| start_making(cx, id, false).map(drop));
    cx.queue.is_detached = was_detached;
    outcome
}

/// Goes on with the targets whose actions have ended.
pub fn poll_jobs(cx: &mut Context) -> Outcome<()> {
    collect_jobs(cx, false)?;
    wait_until(cx, |cx| cx.queue.ready.is_empty())
}

/// Begins to make an atom, unless that has begun already. Returns the atom that stands for it.
fn start_making(cx: &mut Context, id: AtomId, is_optional: bool) -> Outcome<AtomId> {
    let id = bind(cx, id)?;
    let atom = &cx.atoms[id];
    let is_missing = matches!(atom.binding, Binding::Nothing)
        && !atom.is(Flags::NO_FILE | Flags::TARGET | Flags::TRIGGERED);
    match atom.progress {
        Progress::NotYet => {}
        Progress::Making => {
            warn_of_cycle(&cx.atoms, &cx.frames, cx.report(), id);
            return Ok(id);
        }
        _ if atom.is(Flags::REPEAT) => {}
        // The atom was skipped where it was optional, but now it is needed.
        Progress::Made if is_missing && !is_optional && !atom.is(Flags::DONTCARE) => {}
        Progress::Made | Progress::Failed => return Ok(id),
    }
    cx.report().debug(1, || cat!["make(", atom.name, b')']);
    let frame = cx.frames.push(id, Stage::Start(0));
    cx.check_limit(CHAIN, cx.frames[frame].depth)?;
    cx.frames[frame].is_optional = is_optional;
    (cx.atoms[id].progress, cx.atoms[id].frame) = (Progress::Making, Some(frame));
    let prepared = cx.in_frame(frame, |cx| prepare(cx, frame));
    prepared.inspect_err(|_| cx.atoms[id].progress = Progress::Failed)?;
    if cx.budget.depth > DEEPEST_CALL && !cx.atoms[id].is(Flags::MAKE) {
        cx.queue.ready.push_back(frame);
    } else {
        advance(cx, frame)?;
    }
    Ok(id)
}

/// Warns if the current target needs `id`, which is in progress, through a cycle of prerequisites. The
/// target is then made without it.
fn warn_of_cycle(atoms: &Atoms, frames: &Frames, report: Reporter, id: AtomId) {
    let (atom, current) = (&atoms[id], frames.current());
    let is_acting = |frame: FrameId| {
        matches!(frames[frame].stage, Stage::Before(_) | Stage::After(_))
            && frames.is_ancestor(frame)
    };
    if current.source == Some(id) && atom.frame.is_some_and(is_acting) {
        return report.warn(&cat![
            atoms[current.target].name,
            ": prerequisite ",
            atom.name,
            " is active"
        ]);
    }
    let is_sibling = atom.frame.is_some_and(|frame| frames[frame].target != id);
    // The base rules have cycles among their own atoms, and rely on those being ignored.
    if atom.name.starts_with(b".") || is_sibling || !frames.is_being_prepared(atom.frame) {
        return;
    }
    // An ignored target orders nothing, and a metarule's guess is not the makefile's mistake.
    let is_exempt = |frame: &Frame| {
        atoms[frame.target].is(Flags::IGNORE)
            || (frame.source.is_some() && !atoms[frame.target].is(Flags::TARGET))
    };
    let members = frames.ancestry().take_while(|frame| frame.target != id);
    if members.chain(atom.frame.map(|frame| &frames[frame])).any(is_exempt) {
        return;
    }
    let chain = frames.chain_to(atoms, &atoms[current.target].name, b" : ");
    report.warn_at(
        atoms[current.target].place.as_ref(),
        &cat![chain, " : ", atom.name, ": circular dependency"],
    );
}

/// Takes a frame as far as it can go now.
fn advance(cx: &mut Context, frame: FrameId) -> Outcome<()> {
    let outcome = cx.in_frame(frame, |cx| {
        loop {
            let next = match cx.frames[frame].stage {
                Stage::Start(at) => start_prerequisites(cx, frame, at)?,
                Stage::Gather(at) => gather(cx, frame, at)?,
                Stage::Before(at) => make_before_or_after(cx, frame, at, Flags::BEFORE)?,
                Stage::Act => run_action(cx, frame)?,
                Stage::After(at) => make_before_or_after(cx, frame, at, Flags::AFTER)?,
                Stage::Running | Stage::Over | Stage::Call => Next::Leave,
            };
            match next {
                Next::Stage(stage) => cx.frames[frame].stage = stage,
                Next::Park(id, stage) => {
                    cx.frames[frame].stage = stage;
                    cx.queue.park(frame, id);
                    return Ok(());
                }
                Next::Leave => return Ok(()),
            }
        }
    });
    let target = cx.frames[frame].target;
    outcome.inspect_err(|_| cx.atoms[target].progress = Progress::Failed)
}

/// Whether a prerequisite is made before its target is checked.
fn is_made_first(atoms: &Atoms, id: AtomId) -> bool {
    let atom = &atoms[id];
    !atom.is_scope()
        && !atom.is(Flags::AFTER | Flags::BEFORE | Flags::SEMAPHORE | Flags::USE | Flags::ATTRIBUTE)
}

fn start_prerequisites(cx: &mut Context, frame: FrameId, mut at: usize) -> Outcome<Next> {
    while let Some(id) = cx.frames.prerequisite_at(&cx.atoms, frame, at) {
        if cx.atoms[id].is(Flags::DYNAMIC) {
            expand_prerequisites(cx, frame)?;
            continue;
        }
        if &*cx.atoms[id].name == b"-" {
            let earlier = &cx.atoms[cx.frames[frame].target].prerequisites[..at];
            if let Some(pending) = earlier
                .iter()
                .map(|&it| cx.atoms.real(it))
                .find(|&it| cx.frames.is_pending(&cx.atoms, it))
            {
                if block_on(cx, pending)? {
                    continue;
                }
                return Ok(Next::Park(pending, Stage::Start(at)));
            }
            waits::note_dash(cx, cx.frames[frame].target, at)?;
        } else if cx.atoms[id].is(Flags::REPEAT) && cx.frames.is_pending(&cx.atoms, id) {
            return Ok(Next::Park(id, Stage::Start(at)));
        } else if is_made_first(&cx.atoms, id) {
            start_making(cx, id, false)?;
        }
        at += 1;
    }
    Ok(Next::Stage(Stage::Gather(0)))
}

/// Waits for the prerequisites and for what they include, and then decides.
fn gather(cx: &mut Context, frame: FrameId, mut at: usize) -> Outcome<Next> {
    while let Some(id) = cx.frames.prerequisite_at(&cx.atoms, frame, at) {
        let id = cx.atoms.real(id);
        if is_made_first(&cx.atoms, id) {
            let waits = !cx.frames[frame].breaks_cycle;
            let (pending, has_failed) = match cx.atoms[id].progress {
                _ if cx.frames.is_pending(&cx.atoms, id) && waits => (Some(id), false),
                Progress::Failed => (None, true),
                _ => check_included(cx, id)?,
            };
            if let Some(pending) = pending.filter(|_| waits) {
                return Ok(Next::Park(pending, Stage::Gather(at)));
            }
            cx.frames[frame].has_failed |= has_failed && !cx.atoms[id].is(Flags::DONTCARE);
        }
        at += 1;
    }
    if !cx.frames[frame].has_failed && should_run(cx, frame)? {
        return Ok(Next::Stage(Stage::Before(0)));
    }
    finish(cx, frame)
}

/// Makes the `.BEFORE` or the `.AFTER` prerequisites, one at a time.
fn make_before_or_after(
    cx: &mut Context,
    frame: FrameId,
    mut at: usize,
    kind: Flags,
) -> Outcome<Next> {
    let stage = |at| if kind == Flags::AFTER { Stage::After(at) } else { Stage::Before(at) };
    let has_failed = cx.frames[frame].has_failed;
    while let Some(id) = cx.frames.prerequisite_at(&cx.atoms, frame, at) {
        if cx.atoms[id].is(kind) && cx.atoms[id].is(Flags::FAILURE) == has_failed {
            if cx.frames[frame].awaited.is_none() && !cx.frames.is_pending(&cx.atoms, id) {
                cx.frames[frame].awaited = Some(start_making(cx, id, false)?);
            }
            if cx.frames.is_pending(&cx.atoms, id) {
                return Ok(Next::Park(id, stage(at)));
            }
            cx.frames[frame].awaited = None;
            cx.frames[frame].has_failed = cx.atoms[id].progress == Progress::Failed;
            if cx.frames[frame].has_failed || has_failed {
                return finish(cx, frame);
            }
        }
        at += 1;
    }
    if kind == Flags::AFTER { finish(cx, frame) } else { Ok(Next::Stage(Stage::Act)) }
}

/// Records how a frame has ended, wakes those that wait for it, and scans its files.
fn finish(cx: &mut Context, frame: FrameId) -> Outcome<Next> {
    let has_failed = cx.frames[frame].has_failed;
    cx.frames[frame].stage = Stage::Over;
    for semaphore in release_semaphores(&mut cx.atoms, &mut cx.frames[frame]) {
        cx.queue.wake(semaphore);
    }
    if !cx.atoms[cx.frames[frame].target].is(Flags::REPEAT | Flags::MAKE) {
        cx.budget.work = 0;
    }
    cx.recorder().record_outcome(frame);
    if let Some(time) = cx.frames[frame].returned_time {
        let target = cx.frames[frame].target;
        cx.atoms[target].time = time;
    }
    add_to_graph(cx, frame)?;
    mam::note_finished(cx, frame)?;
    let targets = cx.frames.targets_of(frame);
    for &id in &targets {
        cx.atoms[id].progress = if has_failed { Progress::Failed } else { Progress::Made };
        cx.queue.wake(id);
    }
    if !has_failed {
        follow_includes(cx, &targets, frame)?;
    }
    Ok(Next::Leave)
}

pub fn wait_for(cx: &mut Context, id: AtomId) -> Outcome<()> {
    let id = cx.atoms.real(id);
    wait_until(cx, |cx| !cx.frames.is_pending(&cx.atoms, id))?;
    while let (Some(pending), _) = check_included(cx, id)? {
        wait_until(cx, |cx| !cx.frames.is_pending(&cx.atoms, pending))?;
        if cx.frames.is_pending(&cx.atoms, pending) {
            break;
        }
    }
    Ok(())
}

/// Blocks the whole walk until an atom is made, if the stack has room. Returns whether it is.
///
/// Generated headers often include each other, and makefiles rely on the order in which a serial walk
/// breaks such a cycle. Going on past a `-`, or past such a header, would change that order.
fn block_on(cx: &mut Context, id: AtomId) -> Outcome<bool> {
    if cx.budget.depth < DEEPEST_CALL {
        wait_until(cx, |cx| !cx.frames.is_pending(&cx.atoms, id))?;
    }
    Ok(!cx.frames.is_pending(&cx.atoms, id))
}

pub fn wait_for_jobs(cx: &mut Context) -> Outcome<()> {
    wait_until(cx, |cx| cx.driver.uncollected_jobs() == 0)
}

/// Waits until all that has been started is made, even if no target needs it.
pub fn wait_for_all(cx: &mut Context) -> Outcome<()> {
    wait_until(cx, |cx| cx.driver.uncollected_jobs() == 0 && cx.queue.ready.is_empty())
}

/// Advances other frames and collects jobs until `is_over`, or until nothing more can happen.
fn wait_until(cx: &mut Context, is_over: impl Fn(&Context) -> bool) -> Outcome<()> {
    while !is_over(cx) {
        if let Some(frame) = cx.queue.ready.pop_front() {
            resume(cx, frame)?;
        } else if cx.driver.uncollected_jobs() > 0 {
            collect_jobs(cx, true)?;
        } else if let Some(frame) =
            (!cx.queue.is_resuming).then(|| cx.queue.unpark_latest(&cx.frames)).flatten()
        {
            // Generated files include each other. One of them has to go first.
            cx.frames[frame].breaks_cycle = true;
            cx.queue.ready.push_back(frame);
        } else {
            break;
        }
    }
    Ok(())
}

/// Advances a frame from the queue, without the local variables of the one that is waiting.
fn resume(cx: &mut Context, frame: FrameId) -> Outcome<()> {
    let (locals, place) = (cx.variables.suspend(), cx.reader.place.take());
    let was_resuming = core::mem::replace(&mut cx.queue.is_resuming, true);
    let outcome = advance(cx, frame);
    (cx.queue.is_resuming, cx.reader.place) = (was_resuming, place);
    cx.variables.resume(locals);
    outcome
}
