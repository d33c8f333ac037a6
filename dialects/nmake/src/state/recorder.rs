//! Giving atoms their times from the state file, and recording what has become of them.

use super::file::StateFile;
use super::out_of_date::signature;
use super::record::{Built, Record, TimeAndSize};
use crate::atoms::{Atom, AtomId, Atoms, Binding, File, Flags, time_with_includes};
use crate::frames::{Frame, FrameId, Frames};
use crate::settings::{Setting, Settings};
use crate::system::System;
use crate::text::SECOND;
use alloc::rc::Rc;
use alloc::vec::Vec;
use mamake_dialect::text::Name;

pub struct Recorder<'r> {
    pub atoms: &'r mut Atoms,
    pub frames: &'r Frames,
    pub state: &'r mut StateFile,
    pub settings: &'r Settings,
    pub system: &'r System<'r>,
}

impl Recorder<'_> {
    fn stamp(&self, id: AtomId) -> Option<TimeAndSize> {
        TimeAndSize::of_atom(&self.atoms[id])
    }

    /// Gives a state variable its value. Its time is that of the last change of the value.
    pub fn set_value(&mut self, id: AtomId, name: &[u8], value: &[u8]) {
        let same = self.state.get(name).filter(|record| record.value.as_deref() == Some(value));
        let time = same.map(|record| record.event).unwrap_or_else(|| {
            let time = self.state.tick(self.system);
            let record = self.state.change(name);
            (record.value, record.event) = (Some(value.into()), time);
            self.state.new_values.insert(id);
            time
        });
        (self.atoms[id].time, self.atoms[id].binding) = (time, Binding::Nothing);
    }

    /// Takes a file to be as its record has it, where `--believe` or `--tolerance` says so.
    fn trust_record(&mut self, id: AtomId) {
        let [level, tolerance] =
            [Setting::Believe, Setting::Tolerance].map(|it| self.settings.number(it));
        let atom = &mut self.atoms[id];
        if (level > 0 || tolerance > 0)
            && let Binding::File(File { view, stat: Some(stat), .. }) = &mut atom.binding
            && let Some(stamp) = self.state.in_view(&atom.name, *view).and_then(|it| it.stamp)
        {
            let is_believed = level > 0 && *view > 0 && *view as i64 >= level - 1;
            if is_believed || stamp.is_near(*stat, tolerance.saturating_mul(SECOND)) {
                *stat = stamp.applied_to(*stat);
            }
        }
    }

    /// Sets the time of an atom that has just been bound.
    pub fn set_time(&mut self, id: AtomId) {
        self.trust_record(id);
        let (atom, stamp) = (&self.atoms[id], self.stamp(id));
        if atom.is(Flags::STATEVAR) {
            return;
        }
        let stat = atom.stat();
        let is_in_archive = atom.is(Flags::MEMBER) && stamp.is_none();
        let same =
            self.state.all_views(&atom.name).find(|record| record.stamp == stamp || is_in_archive);
        self.atoms[id].time = match (same, self.state.get(&atom.name), stat) {
            (Some(same), Some(top), _) if core::ptr::eq(same, top) => same.event,
            (None, None, None) => 0,
            (None, None, Some(stat)) => {
                stat.changed.0.max(stat.modified.0).min(self.state.tick(self.system))
            }
            _ => self.state.tick(self.system),
        };
    }

    /// Records a file as it was when it was bound, whoever has changed it.
    pub fn accept_file(&mut self, id: AtomId) {
        let (atom, stamp) = (&self.atoms[id], self.stamp(id));
        let is_recorded =
            self.state.get(&atom.name).is_some_and(|it| it.stamp == stamp && it.event == atom.time);
        if !is_recorded && !atom.is(Flags::NO_FILE) && !atom.is_only_in_archive() {
            let record = self.state.change(&atom.name);
            (record.stamp, record.event) = (stamp, atom.time);
        }
    }

    /// Updates a target's status if only backdating has changed it, so that the file does not count as
    /// rewritten.
    pub fn ignore_backdating(&mut self, id: AtomId) {
        let stat = self.system.stat(&self.atoms[id].name);
        if self.stamp(id).is_some() && self.stamp(id) == stat.map(TimeAndSize::of) {
            self.atoms[id].binding = Binding::File(self.atoms[id].file_here(stat));
        }
    }

    /// Binds a target to what its action has left. A file that is as it was keeps its time.
    fn bind_to_result(&mut self, id: AtomId, is_only_shown: bool) {
        if self.atoms[id].is(Flags::NO_FILE) {
            self.atoms[id].time = self.state.tick(self.system);
            return;
        }
        let name = self.atoms[id].name.clone();
        let (stat, before) = (self.system.stat(&name), self.atoms[id].stat());
        if stat.is_some() || is_only_shown {
            self.atoms[id].binding = Binding::File(self.atoms[id].file_here(stat));
        } else if !matches!(self.atoms[id].binding, Binding::Name) {
            self.atoms[id].binding = Binding::Nothing;
        }
        let same = self
            .state
            .get(&name)
            .filter(|record| stat.is_some() && record.stamp == stat.map(TimeAndSize::of));
        self.atoms[id].time = match same.map(|record| record.event) {
            Some(time) if !is_only_shown && stat == before => time,
            _ => self.state.tick(self.system),
        };
    }

    /// Records a finished frame's targets, and gives them their times.
    pub fn record_outcome(&mut self, frame: FrameId) {
        let Frame { target, ref action, started, has_failed, .. } = self.frames[frame];
        let has_commands = action.as_ref().is_some_and(|it| !it.text().is_empty());
        if has_commands && started != 0 {
            return self.record_action(frame);
        }
        // A file that an action once made has lost its rule and changed, so it is a source now.
        let is_changed =
            |record: &Record| record.built.is_some() && record.stamp != self.stamp(target);
        if action.is_none() && self.state.own_record(&self.atoms[target]).is_some_and(is_changed) {
            self.state.change(&self.atoms[target].name).built = None;
        }
        if !has_commands && !has_failed {
            self.record_without_commands(target);
        }
    }

    /// A target without commands is as new as its newest prerequisite.
    fn record_without_commands(&mut self, id: AtomId) {
        self.accept_file(id);
        for prerequisite in self.atoms.counted_prerequisites(id).collect::<Vec<_>>() {
            let real = self.atoms.real(prerequisite);
            let time = time_with_includes(self.atoms, self.frames, real);
            self.atoms[id].time = self.atoms[id].time.max(time);
        }
        if self.atoms[id].is(Flags::FORCE) {
            self.atoms[id].time = self.state.tick(self.system);
        }
    }

    fn record_action(&mut self, frame: FrameId) {
        let Frame { target: lead, since, started: at, has_failed, .. } = self.frames[frame];
        let (action, prerequisites) = signature(self.atoms, self.frames, frame);
        let is_archive = self.atoms[lead].is(Flags::ARCHIVE);
        let files = self
            .atoms
            .counted_prerequisites(lead)
            .map(|id| &self.atoms[self.atoms.real(id)])
            .filter(|it| is_archive && it.file().is_some());
        let members: Rc<[Name]> = files.map(|atom| atom.name.clone()).collect();
        for id in self.frames.targets_of(frame) {
            let is_make = self.atoms[id].is(Flags::MAKE);
            if is_make && self.atoms[id].is(Flags::FORCE) && self.atoms[id].is(Flags::NO_FILE) {
                self.atoms[id].time = self.state.tick(self.system);
                continue;
            }
            let last = self.state.last_built(&self.atoms[id]);
            let (old, is_first) = (last.filter(|_| since > i64::MIN).cloned(), last.is_none());
            let mut is_untouched = last.is_some_and(|it| it.is_untouched);
            if self.atoms[id].is(Flags::TRIGGERED) {
                let before = self.stamp(id);
                let is_dry = is_dry_run(&self.atoms[lead], self.settings, self.system);
                self.bind_to_result(id, is_dry && !is_make);
                is_untouched =
                    (is_untouched || is_first) && before.is_some() && before == self.stamp(id);
            }
            let stamp = self.stamp(id);
            let record = self.state.change(&self.atoms[id].name);
            (record.stamp, record.event) = (stamp, self.atoms[id].time);
            let (members, is_sandboxed) = (members.clone(), self.system.options.is_sandboxed);
            let new = Built {
                at,
                action,
                prerequisites,
                has_failed,
                is_untouched,
                is_sandboxed,
                members,
            };
            record.built = Some(match old {
                Some(old) if has_failed => Built { has_failed, is_untouched, ..old },
                None if has_failed => Built { at: i64::MIN, members: Rc::default(), ..new },
                _ => new,
            });
        }
        if !self.atoms[lead].is(Flags::MAKE) {
            self.state.flush(self.system, self.settings);
        }
    }
}

/// Whether a target's commands are printed rather than run.
pub fn is_dry_run(atom: &Atom, settings: &Settings, system: &System) -> bool {
    let runs_anyway = atom.is(Flags::ALWAYS) && !settings.is_on(Setting::Never);
    let has_value = atom.is(Flags::FUNCTIONAL | Flags::READ);
    match system.is_analysis() {
        true => !has_value,
        false => !settings.is_on(Setting::Exec) && !runs_anyway,
    }
}
