//! How many actions may run at once: the job limit, and the `.SEMAPHORE` atoms.

use crate::atoms::{AtomId, Atoms, Flags};
use crate::frames::{Frames, Stage};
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

/// The semaphores of the current target. An action that runs on behalf of another, such as one of its `.AFTER`
/// prerequisites, is under that one's semaphores too.
pub fn semaphores_of(atoms: &Atoms, frames: &Frames) -> Vec<Semaphore> {
    let acting = frames
        .ancestry()
        .filter(|it| matches!(it.stage, Stage::Act | Stage::Running | Stage::After(_)));
    let prerequisites = acting.flat_map(|frame| &atoms[frame.target].prerequisites);
    let semaphores = prerequisites.filter(|&&id| atoms[id].is(Flags::SEMAPHORE));
    semaphores.map(|&id| (id, atoms[id].permits)).collect()
}
