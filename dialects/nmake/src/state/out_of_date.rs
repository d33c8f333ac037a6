//! Whether a target is out of date.
//!
//! No two file times are compared. The state file has, for each atom, when it was last seen to change and
//! when its action last began, both on one clock.

use super::file::StateFile;
use super::record::{Built, Record, TimeAndSize};
use crate::atoms::{AtomId, Atoms, Binding, Flags, Progress, time_with_includes, with_implicit};
use crate::frames::{FrameId, Frames};
use crate::limits::Budget;
use crate::settings::{Setting, Settings};
use crate::system::System;
use alloc::vec::Vec;
use mamake_core::frontend::key;
use mamake_core::host::FileKind;
use mamake_dialect::text::Bytes;

/// Compares targets with their records.
pub struct DirtyCheck<'c> {
    pub atoms: &'c mut Atoms,
    pub frames: &'c mut Frames,
    pub state: &'c mut StateFile,
    pub settings: &'c Settings,
    pub system: &'c System<'c>,
    pub budget: &'c mut Budget,
}

impl DirtyCheck<'_> {
    /// Why a frame's action has to run, in the words of `--explain`. `None` if its targets are up to date.
    pub fn why_out_of_date(&mut self, frame: FrameId) -> Option<Bytes> {
        let id = self.frames[frame].target;
        let atom = &self.atoms[id];
        if atom.is(Flags::FORCE) || self.settings.is_on(Setting::Force) || self.system.is_analysis()
        {
            return Some(cat!["it is forced"]);
        }
        let is_accepted = self.settings.is_on(Setting::Accept) || atom.is(Flags::ACCEPTED);
        if atom.file().is_none() && !atom.is(Flags::NO_FILE) {
            self.frames[frame].since = i64::MIN;
            return Some(cat!["it does not exist"]);
        }
        if is_accepted || atom.is(Flags::ACCEPT) {
            return self.why_out_of_date_if_accepted(frame);
        }
        if let Some(reason) = self.why_record_differs(frame) {
            return Some(reason.into());
        }
        for prerequisite in self.atoms.counted_prerequisites(id).collect::<Vec<_>>() {
            let real = self.atoms.real(prerequisite);
            if self.has_changed_for(id, real) {
                return Some(cat![self.atoms[real].bound_name(), " has changed"]);
            }
        }
        None
    }

    /// How one of a frame's targets, or their rule, differs from the record of the last action.
    fn why_record_differs(&mut self, frame: FrameId) -> Option<&'static str> {
        let (atoms, lead) = (&*self.atoms, self.frames[frame].target);
        let (action, prerequisites) = signature(atoms, self.frames, frame);
        for target in self.frames.targets_of(frame) {
            let (atom, stat) = (&atoms[target], atoms[target].stat());
            let is_altered = |record: &Record| match stat {
                Some(stat) => {
                    stat.kind != FileKind::Directory && record.stamp != Some(TimeAndSize::of(stat))
                }
                None => atom.file().is_none() && record.stamp.is_some(),
            };
            let is_bare_directory = || {
                stat.is_some_and(|it| it.kind == FileKind::Directory)
                    && atoms.counted_prerequisites(lead).all(|it| atoms[it].is(Flags::NO_FILE))
            };
            let has_new_value = |built: &Built| {
                atom.is(Flags::STATEVAR)
                    && atom.time > built.at
                    && self.state.new_values.contains(&target)
            };
            let record = self.state.own_record(atom);
            let reason = match record.and_then(|record| Some((record, record.built.as_ref()?))) {
                None if is_bare_directory() => continue,
                None => "there is no record of it",
                Some((_, built)) if self.is_unsandboxed(built) && !is_bare_directory() => {
                    "it was not made in the sandbox"
                }
                Some((_, built)) if built.has_failed => return Some("its action failed last time"),
                Some((record, _)) if is_altered(record) => "something else has changed it",
                Some((_, built)) if built.action != action => "its action has changed",
                Some((_, built)) if built.prerequisites != prerequisites => {
                    return Some("its prerequisites are not the same");
                }
                Some((_, built)) if has_new_value(built) => "its value has changed",
                Some(_) => continue,
            };
            // The old file cannot be built on, so every prerequisite is new to it.
            if !atom.is(Flags::STATEVAR) {
                self.frames[frame].since = i64::MIN;
            }
            return Some(reason);
        }
        None
    }

    /// Whether this build is sandboxed, and the recorded action was not.
    fn is_unsandboxed(&self, built: &Built) -> bool {
        self.system.options.is_sandboxed && !built.is_sandboxed
    }

    /// An accepted target is out of date only for a file that has been remade or, with `.ACCEPT`, is
    /// newer.
    fn why_out_of_date_if_accepted(&mut self, frame: FrameId) -> Option<Bytes> {
        let id = self.frames[frame].target;
        let modified = |id: AtomId| self.atoms[id].stat().map(|it| it.modified);
        for prerequisite in self.atoms.counted_prerequisites(id).collect::<Vec<_>>() {
            let real = self.atoms.real(prerequisite);
            let is_remade =
                self.atoms[real].is(Flags::TRIGGERED) && self.atoms[real].file().is_some();
            let is_newer = self.atoms[id].is(Flags::ACCEPT) && modified(real) > modified(id);
            if is_remade || (is_newer && modified(id).is_some()) {
                return Some(cat![self.atoms[real].bound_name(), " is newer"]);
            }
        }
        self.frames[frame].started = self.state.tick(self.system);
        None
    }

    /// Whether a prerequisite, or anything that it includes, has changed since the target was made.
    fn has_changed_for(&mut self, target: AtomId, prerequisite: AtomId) -> bool {
        let since = self.atoms[target].frame.map_or(i64::MIN, |frame| self.frames[frame].since);
        if time_with_includes(self.atoms, self.frames, prerequisite) > since {
            return true;
        }
        // A target from a lower view was made from that view's files and values, so compare with those.
        let Some(view) = self.atoms[target].file().map(|file| file.view).filter(|&view| view > 0)
        else {
            return false;
        };
        let root = self.frames[Frames::ROOT].target;
        let all = with_implicit(self.atoms, self.frames, self.budget, root, &[prerequisite]);
        all.into_iter().any(|id| !self.is_same_in_view(id, view))
    }

    /// Whether `$(>)` of a target lists this prerequisite.
    pub fn is_new_to(&mut self, target: AtomId, prerequisite: AtomId) -> bool {
        let members = self
            .state
            .last_built(&self.atoms[target])
            .map(|built| &built.members)
            .filter(|it| !it.is_empty());
        let is_new_member = members.is_some() && !self.atoms[prerequisite].is(Flags::MEMBER);
        let wants_all = self.system.needs_graph() || self.settings.is_on(Setting::Force);
        let is_in_archive = self.atoms[prerequisite].is_only_in_archive();
        !is_in_archive && (wants_all || is_new_member || self.has_changed_for(target, prerequisite))
    }

    /// An archive that is as its action left it stands in for the members that have been removed since.
    pub fn mark_archive_members(&mut self, archive: AtomId) {
        let stat = self.atoms[archive].stat().filter(|_| self.atoms[archive].is(Flags::ARCHIVE));
        let record = self
            .state
            .own_record(&self.atoms[archive])
            .filter(|record| stat.is_some() && record.stamp == stat.map(TimeAndSize::of));
        let Some(built) = record.and_then(|record| record.built.clone()) else { return };
        let frame = self.frames.current_id;
        if signature(self.atoms, self.frames, frame).0 != built.action
            || self.is_unsandboxed(&built)
            || self.settings.is_on(Setting::Force)
            || self.system.needs_graph()
        {
            return;
        }
        // The base rules mark the members that another target needs as files.
        let shared = self.atoms.find(b".AR.SHARED");
        for name in built.members.iter() {
            let is_held = self.state.get(name).is_some_and(|member| member.event <= built.at);
            let is_shared = |id| shared.is_some_and(|it| self.atoms.has_attribute(id, it));
            if let Some(id) = self.atoms.find_real(name).filter(|&id| is_held && !is_shared(id)) {
                let atom = &mut self.atoms[id];
                atom.add(Flags::MEMBER);
                if atom.progress == Progress::NotYet && matches!(atom.binding, Binding::Nothing) {
                    atom.binding = Binding::Unbound;
                }
            }
        }
    }

    /// Whether an atom's file or value is the one that a lower view has recorded.
    fn is_same_in_view(&self, id: AtomId, view: usize) -> bool {
        let atom = &self.atoms[id];
        let Some(lower) = self.state.in_view(&atom.name, view) else {
            return atom.file().is_none();
        };
        match TimeAndSize::of_atom(atom) {
            _ if atom.is(Flags::STATEVAR) => {
                self.state.get(&atom.name).is_some_and(|it| it.value == lower.value)
            }
            None => !atom.is(Flags::TRIGGERED) || atom.is(Flags::NO_FILE),
            stamp => stamp == lower.stamp,
        }
    }
}

/// Digests of the action as written, and of the names of the prerequisites.
pub(super) fn signature(atoms: &Atoms, frames: &Frames, frame: FrameId) -> (u64, u64) {
    let data = &frames[frame];
    let mut names: Vec<&[u8]> =
        atoms.counted_prerequisites(data.target).map(|id| &*atoms[id].name).collect();
    // For joint targets, the order depends on which of them is asked for first.
    if !data.joint.is_empty() {
        names.sort_unstable();
        names.dedup();
    }
    (data.action.as_ref().map_or(0, |action| key(&action.text())), key(&names.join(&0)))
}
