//! How many actions may run at once: the job limit, and the `.SEMAPHORE` atoms.

use crate::atoms::{AtomId, Atoms, Flags};
use crate::frames::{Frame, FrameId, Frames};
use crate::settings::{Setting, Settings};
use alloc::vec::Vec;
use mamake_core::{AuditDepth, Options};

/// The most jobs that may run on this machine at once. A makefile can set it at any time.
pub fn job_limit(options: &Options, settings: &Settings) -> usize {
    if options.audit == Some(AuditDepth::Reproducible) {
        return 1;
    }
    usize::try_from(settings.number(Setting::Jobs)).unwrap_or(1).max(1)
}

/// A `.SEMAPHORE` atom, and how many actions it lets run at once. To the engine it is a pool.
pub type Semaphore = (AtomId, usize);

/// Whether a target holds its semaphores through `.AFTER` prerequisites, or while it reads a `.MAKE` action.
fn spans_several_jobs(atoms: &Atoms, target: AtomId) -> bool {
    atoms[target].is(Flags::MAKE)
        || atoms[target].prerequisites.iter().any(|&id| atoms[id].is(Flags::AFTER))
}

/// Takes the semaphores of the current target, except those that a target above it holds. If it has to wait for
/// one, it takes none and returns that one.
///
/// A target with a single job need not wait here, since its job waits in the engine's pool. But a pool limits
/// only jobs, so the walk itself waits where the target or another user spans several.
pub fn take_semaphores(atoms: &mut Atoms, frames: &mut Frames, frame: FrameId) -> Option<AtomId> {
    let target = frames[frame].target;
    let is_held = |id: &AtomId| frames.ancestry().any(|frame| frame.semaphores.contains(id));
    let prerequisites = atoms[target].prerequisites.iter().copied();
    let wanted: Vec<AtomId> =
        prerequisites.filter(|id| atoms[*id].is(Flags::SEMAPHORE) && !is_held(id)).collect();
    let spans = !wanted.is_empty() && spans_several_jobs(atoms, target);
    let must_wait = |&&id: &&AtomId| {
        let users = atoms[id].semaphore_users;
        users.all >= atoms[id].permits && (spans || users.for_several_jobs > 0)
    };
    if let Some(&busy) = wanted.iter().find(must_wait) {
        return Some(busy).filter(|_| !frames[frame].breaks_cycle);
    }
    for &id in &wanted {
        atoms[id].semaphore_users.all += 1;
        atoms[id].semaphore_users.for_several_jobs += usize::from(spans);
    }
    (frames[frame].semaphores, frames[frame].spans_several_jobs) = (wanted, spans);
    None
}

/// Gives back the semaphores that a frame has taken, and returns them.
pub fn release_semaphores(atoms: &mut Atoms, frame: &mut Frame) -> Vec<AtomId> {
    let semaphores = core::mem::take(&mut frame.semaphores);
    for &id in &semaphores {
        atoms[id].semaphore_users.all -= 1;
        atoms[id].semaphore_users.for_several_jobs -= usize::from(frame.spans_several_jobs);
    }
    semaphores
}

/// The pools that the job of a frame belongs to.
pub fn semaphores_of(atoms: &Atoms, frame: &Frame) -> Vec<Semaphore> {
    frame.semaphores.iter().map(|&id| (id, atoms[id].permits)).collect()
}
