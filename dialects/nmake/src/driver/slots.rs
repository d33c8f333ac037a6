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

/// How many jobs are submitted before the walk waits. More would only be expanded for a failure to cancel.
pub fn submission_limit(options: &Options, settings: &Settings) -> usize {
    job_limit(options, settings) + options.remote_jobs()
}

/// Gives back the semaphores that a frame holds, and returns them.
pub fn release_semaphores(atoms: &mut Atoms, frame: &mut Frame) -> Vec<AtomId> {
    let semaphores = core::mem::take(&mut frame.semaphores);
    semaphores.iter().for_each(|&id| atoms[id].permits += 1);
    semaphores
}

/// Takes all the semaphores of a target. If one is not free, takes none and returns that one.
pub fn take_semaphores(atoms: &mut Atoms, frames: &mut Frames, frame: FrameId) -> Option<AtomId> {
    let prerequisites = &atoms[frames[frame].target].prerequisites;
    let is_held = |id: &AtomId| frames.ancestry().any(|frame| frame.semaphores.contains(id));
    let wanted: Vec<AtomId> = prerequisites
        .iter()
        .copied()
        .filter(|id| atoms[*id].is(Flags::SEMAPHORE) && !is_held(id))
        .collect();
    if let Some(&busy) = wanted.iter().find(|&&id| atoms[id].permits == 0) {
        return Some(busy).filter(|_| !frames[frame].breaks_cycle);
    }
    wanted.iter().for_each(|&id| atoms[id].permits = atoms[id].permits.saturating_sub(1));
    frames[frame].semaphores = wanted;
    None
}
