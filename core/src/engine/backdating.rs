//! Makes an action find its target out of date.
//!
//! Some actions compare times themselves, and do nothing if their target is the newer file. A changed
//! flag or a restored source leaves it so. So a target is dated 1970 while its action runs, and gets its
//! time back if the action leaves it alone. The state has that time from before, in case of a crash.

use super::freshness::Stale;
use super::{Build, StepId, Target, tracing};
use crate::host::{FileKind, Host, HostError, Time};
use crate::report::{Problem, Severity};
use crate::state::{self, OldTarget};
use alloc::vec::Vec;

/// A nanosecond after the epoch: no action sets that on purpose, whereas some do set the epoch.
const LONG_AGO: Time = Time(1);

/// Whether a target with this modification time may have it only for the run of its action.
pub fn is_backdated(modified: Time) -> bool {
    (Time(0)..=LONG_AGO).contains(&modified)
}

pub(super) struct Backdated {
    original: Time,
    /// The time that the file system has made of ours.
    marker: Time,
    /// A hard link of our own, through which a file with other names gets its time back even if the
    /// action puts another file in the target's place.
    handle: Option<Vec<u8>>,
}

/// Gets the target out of the way of any comparison. Call it just before the action starts.
pub(super) fn backdate(build: &mut Build<'_>, stale: &Stale, old: &OldTarget) -> Option<Backdated> {
    let (step, target) = (stale.step, stale.target.as_ref()?);
    let path = state::target_path(build, step).into_owned();
    let outcome = match target.file.stat {
        // A link has no time that a program would compare, and `ln -s` fails if it is there.
        _ if old.is_generated_link => build.host.remove(&path).map(|()| None),
        Some(stat)
            if target.link.is_none()
                && matches!(stat.kind, FileKind::File | FileKind::Directory) =>
        {
            set_back(build, stale, target, &path)
        }
        _ => return None,
    };
    tracing::forget_target(build, step);
    outcome.unwrap_or_else(|error| {
        if error != HostError::NotFound {
            build.tell(Severity::Warning, &Problem::CannotBackdate(path.into(), error));
        }
        None
    })
}

fn set_back(
    build: &mut Build<'_>,
    stale: &Stale,
    target: &Target,
    path: &[u8],
) -> Result<Option<Backdated>, HostError> {
    let mut handle = None;
    if target.file.has_hard_links && !target.is_directory() {
        if is_own_prerequisite(build, stale.step, path) {
            return Ok(None);
        }
        let handle = handle.insert(state::handle_path(build.graph.name(stale.step)));
        build.host.hard_link(path, handle)?;
    }
    // Some trees have all their sources at the epoch.
    let time = if stale.inputs.newest == Time(0) { Time(0) } else { LONG_AGO };
    let outcome = build.host.set_modified(path, time);
    let marker = build.host.stat(path).map_or(time, |stat| stat.modified);
    let backdated = Backdated { original: target.modified(), marker, handle };
    if outcome.is_ok() {
        return Ok(Some(backdated));
    }
    backdated.restore(build.host, path);
    outcome.map(|()| None)
}

fn is_own_prerequisite(build: &mut Build<'_>, step: StepId, path: &[u8]) -> bool {
    build.graph.prerequisites(step).to_vec().into_iter().any(|prerequisite| {
        let other = build.path_of(prerequisite);
        build.host.same_file(path, other.as_deref().unwrap_or(build.graph.name(prerequisite)))
    })
}

impl Backdated {
    /// Call it when the action has ended, however it did. Returns whether that left the target alone.
    pub fn undo(self, build: &mut Build<'_>, stale: &mut Stale) -> bool {
        let path = state::target_path(build, stale.step).into_owned();
        let is_untouched = self.restore(build.host, &path);
        if is_untouched {
            // The status change time has moved, which is not the action's doing.
            stale.target = Target::at(build.host, &path);
        }
        tracing::forget_target(build, stale.step);
        is_untouched
    }

    /// Returns whether the target still had the marker. If the time cannot be set, the target stays old,
    /// which loses nothing.
    fn restore(self, host: &mut dyn Host, path: &[u8]) -> bool {
        let mut restore = |path: &[u8]| {
            let file = host.metadata(path);
            !file.is_link
                && file.stat.is_some_and(|stat| stat.modified == self.marker)
                && host.set_modified(path, self.original).is_ok()
        };
        let is_untouched = restore(path);
        if let Some(handle) = &self.handle {
            restore(handle);
            let _ = host.remove(handle);
        }
        is_untouched
    }
}

/// Undoes the backdating by a build that was killed, before the target is backdated anew.
pub(super) fn recover(build: &mut Build<'_>, stale: &mut Stale) {
    let Some(target) = &stale.target else { return };
    let name = build.graph.name(stale.step);
    if !target.file.has_hard_links && !is_backdated(target.modified()) {
        return;
    }
    let original = build.state.as_ref().and_then(|state| state.last_modified(name));
    let handle = Some(state::handle_path(name)).filter(|_| !target.is_directory());
    let marker = Some(target.modified()).filter(|&time| is_backdated(time)).unwrap_or(LONG_AGO);
    if let Some(original) = original {
        Backdated { original, marker, handle }.undo(build, stale);
    }
}
