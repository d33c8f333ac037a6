//! Questions about the files that a scanned file includes, directly or not.

use super::atom::{AtomId, Progress};
use super::flags::Flags;
use super::table::Atoms;
use crate::frames::Frames;
use crate::limits::Budget;
use alloc::vec;
use alloc::vec::Vec;

/// What is known of a file and all that it includes.
pub struct IncludeStatus {
    /// The latest time among them, as far as they are made.
    pub time: i64,
    /// One that is yet to be made.
    pub pending: Option<AtomId>,
    pub has_failed: bool,
}

/// A file's own changes do not count if it is ignored, or only defines parameters.
fn own_time(atoms: &Atoms, id: AtomId) -> i64 {
    let atom = &atoms[id];
    let is_ignored = atom.is(Flags::IGNORE) || (atom.is(Flags::PARAMETER) && atom.file().is_some());
    if is_ignored { i64::MIN } else { atom.time }
}

/// [`time_with_includes`], if that is known without a traversal.
pub fn known_time_with_includes(atoms: &Atoms, id: AtomId) -> Option<i64> {
    let atom = &atoms[id];
    match (atom.progress, &atom.implicit) {
        (Progress::Made, _) if atom.is(Flags::IGNORE | Flags::PARAMETER) => {
            Some(own_time(atoms, id))
        }
        (Progress::Made, Some(_)) => atom.time_with_includes,
        (Progress::Made, None) if atom.strategy.is_none() || atom.file().is_none() => {
            Some(atom.time)
        }
        _ => None,
    }
}

pub fn include_status(atoms: &mut Atoms, frames: &Frames, root: AtomId) -> IncludeStatus {
    if let Some(time) = known_time_with_includes(atoms, root) {
        return IncludeStatus { time, pending: None, has_failed: false };
    }
    let (mut latest, mut has_failed, mut is_final) = (i64::MIN, false, true);
    let mut stack = vec![root];
    atoms.start_visits();
    while let Some(id) = stack.pop() {
        let id = atoms.real(id);
        if !atoms.visit(id) {
            continue;
        }
        if let Some(time) = known_time_with_includes(atoms, id) {
            latest = latest.max(time);
            continue;
        }
        let atom = &atoms[id];
        if id != root && (atom.progress == Progress::NotYet || frames.is_pending(atoms, id)) {
            return IncludeStatus { time: latest, pending: Some(id), has_failed: false };
        }
        latest = latest.max(own_time(atoms, id));
        has_failed |= atom.progress == Progress::Failed && !atom.is(Flags::DONTCARE);
        is_final &= atom.progress == Progress::Made;
        stack.extend(atom.implicit.iter().flat_map(|list| list.iter()));
    }
    if is_final && atoms[root].implicit.is_some() {
        atoms[root].time_with_includes = Some(latest);
    }
    IncludeStatus { time: latest, pending: None, has_failed }
}

/// The latest time among a file and all that it includes.
pub fn time_with_includes(atoms: &mut Atoms, frames: &Frames, id: AtomId) -> i64 {
    include_status(atoms, frames, id).time
}

/// `listed`, and all that these and `owner` include, each once.
pub fn with_implicit(
    atoms: &mut Atoms,
    frames: &Frames,
    budget: &mut Budget,
    owner: AtomId,
    listed: &[AtomId],
) -> Vec<AtomId> {
    let own = atoms[owner].implicit.clone().unwrap_or_default();
    let mut stack: Vec<AtomId> = listed.iter().chain(own.iter()).rev().copied().collect();
    let mut all = Vec::new();
    atoms.start_visits();
    atoms.visit(owner);
    while let Some(id) = stack.pop() {
        let id = atoms.real(id);
        if !atoms.visit(id) {
            continue;
        }
        all.push(id);
        let atom = &atoms[id];
        if !atom.is(Flags::PARAMETER) {
            stack.extend(atom.implicit.iter().flat_map(|list| list.iter().rev()));
        }
        if atom.strategy.is_some() && atom.frame.is_some_and(|frame| frames[frame].action.is_none())
        {
            stack.extend(atom.prerequisites.iter().rev());
        }
    }
    budget.add(all.len() / 8);
    all
}
