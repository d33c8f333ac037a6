//! Makes an action find its target out of date.
//!
//! Some actions compare times themselves, and do nothing if their target is the newer file. A changed
//! flag or a restored source leaves it so. So a target is dated 1970 while its action runs, and gets its
//! time back if the action leaves it alone. The state has that time from before, in case of a crash.

use super::traced;
use crate::db::handle_path;
use crate::dirty::{Dirty, OldTarget};
use crate::frontend::Context;
use crate::graph::{StepId, Target};
use crate::host::{FileKind, Host, HostError, Time};
use crate::report::{Problem, Severity};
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
pub(super) fn backdate(cx: &mut Context<'_>, dirty: &Dirty, old: &OldTarget) -> Option<Backdated> {
    let (step, target) = (dirty.step, dirty.target.as_ref()?);
    let path = cx.graph.target_path(&cx.views, step);
    let outcome = match target.file.stat {
        // A link has no time that a program would compare, and `ln -s` fails if it is there.
        _ if old.is_generated_link => cx.host.remove(&path).map(|()| None),
        Some(stat)
            if target.link.is_none()
                && matches!(stat.kind, FileKind::File | FileKind::Directory) =>
        {
            set_back(cx, dirty, target, &path)
        }
        _ => return None,
    };
    traced::invalidate_target(cx, step);
    outcome.unwrap_or_else(|error| {
        if error != HostError::NotFound {
            cx.report(Severity::Warning, &Problem::CannotBackdate(path.into(), error));
        }
        None
    })
}

fn set_back(
    cx: &mut Context<'_>,
    dirty: &Dirty,
    target: &Target,
    path: &[u8],
) -> Result<Option<Backdated>, HostError> {
    let mut handle = None;
    if target.file.has_hard_links && !target.is_directory() {
        if is_own_prerequisite(cx, dirty.step, path) {
            return Ok(None);
        }
        let handle = handle.insert(handle_path(cx.graph.name(dirty.step)));
        cx.host.hard_link(path, handle)?;
    }
    // Some trees have all their sources at the epoch.
    let time = if dirty.inputs.newest == Time(0) { Time(0) } else { LONG_AGO };
    let outcome = cx.host.set_modified(path, time);
    let marker = cx.host.stat(path).map_or(time, |stat| stat.modified);
    let backdated = Backdated { original: target.modified(), marker, handle };
    if outcome.is_ok() {
        return Ok(Some(backdated));
    }
    backdated.restore(cx.host, path);
    outcome.map(|()| None)
}

fn is_own_prerequisite(cx: &mut Context<'_>, step: StepId, path: &[u8]) -> bool {
    cx.graph.prerequisites(step).iter().any(|&prerequisite| {
        let other = cx.graph.path(&cx.views, cx.host, prerequisite);
        cx.host.same_file(path, &other)
    })
}

impl Backdated {
    /// Call it when the action has ended, however it did. Returns whether that left the target alone.
    pub fn undo(self, cx: &mut Context<'_>, dirty: &mut Dirty) -> bool {
        let path = cx.graph.target_path(&cx.views, dirty.step);
        let is_untouched = self.restore(cx.host, &path);
        if is_untouched {
            // The status change time has moved, which is not the action's doing.
            dirty.target = Target::at(cx.host, &path);
        }
        traced::invalidate_target(cx, dirty.step);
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
pub(super) fn recover(cx: &mut Context<'_>, dirty: &mut Dirty) {
    let Some(target) = &dirty.target else { return };
    let name = cx.graph.name(dirty.step);
    if !target.file.has_hard_links && !is_backdated(target.modified()) {
        return;
    }
    let original = cx.state.as_ref().and_then(|state| state.last_modified(name));
    let handle = Some(handle_path(name)).filter(|_| !target.is_directory());
    let marker = Some(target.modified()).filter(|&time| is_backdated(time)).unwrap_or(LONG_AGO);
    if let Some(original) = original {
        Backdated { original, marker, handle }.undo(cx, dirty);
    }
}
