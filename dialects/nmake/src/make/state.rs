//! Dating atoms by the journal, and telling it what became of them.

use super::FrameId;
use super::journal::{Built, Stamp};
use crate::atoms::Binding;
use crate::prelude::*;
use crate::text::trim;
use crate::variables::Origin;

impl Make<'_, '_> {
    /// A time later than all that were given out before, in any run.
    pub(super) fn tick(&mut self) -> i64 {
        self.journal.clock =
            self.engine.site().host.now().0.max(self.journal.clock.saturating_add(1));
        self.journal.clock
    }

    fn stamp(&self, id: AtomId) -> Option<Stamp> {
        self.atoms[id].file().and_then(|file| file.stat).map(Stamp::of)
    }

    /// Sets the time of an atom that has just been bound.
    pub fn date(&mut self, id: AtomId) {
        let (atom, stamp) = (&self.atoms[id], self.stamp(id));
        if atom.is(Traits::STATEVAR) {
            return;
        }
        let stat = atom.file().and_then(|file| file.stat);
        let is_in_archive = atom.is(Traits::MEMBER) && stamp.is_none();
        let same = self
            .journal
            .all_views(&atom.name)
            .find(|record| record.stamp == stamp || is_in_archive);
        self.atoms[id].time = match (same, self.journal.get(&atom.name), stat) {
            (Some(same), Some(top), _) if core::ptr::eq(same, top) => same.event,
            (None, None, None) => 0,
            (None, None, Some(stat)) => stat.changed.0.max(stat.modified.0).min(self.tick()),
            _ => self.tick(),
        };
    }

    /// A state variable has the value that its variable has outside any action.
    pub fn bind_state_variable(&mut self, id: AtomId) -> Outcome<()> {
        let name = self.atoms[id].name.clone();
        let raw = self.variables.raw(self.atoms[id].variable().unwrap_or_default());
        let value = self.in_frame(super::Walk::ROOT, |make| make.expand(&raw))?;
        self.set_state_value(&name, trim(&value))
    }

    pub fn set_state_value(&mut self, name: &[u8], value: &[u8]) -> Outcome<()> {
        let id = self.atom(name)?;
        let same = self.journal.get(name).filter(|record| record.value.as_deref() == Some(value));
        let time = match same.map(|record| record.event) {
            Some(time) => time,
            None => {
                let time = self.tick();
                let record = self.journal.change(name);
                (record.value, record.event) = (Some(value.into()), time);
                self.journal.new_values.insert(id);
                time
            }
        };
        (self.atoms[id].time, self.atoms[id].binding) = (time, Binding::Nothing);
        Ok(())
    }

    pub(super) fn has_new_value(&self, id: AtomId) -> bool {
        self.journal.new_values.contains(&id)
    }

    /// `$((name))`: the value as it was bound, or else as the last run left it.
    pub fn state_value(&mut self, name: &[u8]) -> Outcome<Bytes> {
        Ok(self
            .journal
            .get(name)
            .and_then(|record| record.value.as_deref())
            .unwrap_or_default()
            .into())
    }

    pub(super) fn is_as_in_view(&self, id: AtomId, view: usize) -> bool {
        let atom = &self.atoms[id];
        let Some(lower) = self.journal.in_view(&atom.name, view) else {
            return atom.file().is_none();
        };
        match self.stamp(id) {
            _ if atom.is(Traits::STATEVAR) => {
                self.journal.get(&atom.name).is_some_and(|it| it.value == lower.value)
            }
            None => !atom.is(Traits::TRIGGERED) || atom.is(Traits::NO_FILE),
            stamp => stamp == lower.stamp,
        }
    }

    /// Gives a variable the value that the last run left in it, unless it has one.
    pub fn retain(&mut self, name: Name) {
        if self.variables.retained.contains(&name) {
            return;
        }
        let kept = self.journal.get(&cat!["(=)", name]).and_then(|record| record.value.clone());
        if let Some(value) = kept.filter(|_| self.variables.raw(&name).is_empty()) {
            self.variables.force(&name, &value, Origin::BaseRules);
        }
        self.variables.retained.push(name);
    }

    pub fn save_retained(&mut self) {
        for name in self.variables.retained.clone() {
            let (key, value) = (cat!["(=)", name], self.variables.raw(&name));
            if self.journal.get(&key).and_then(|it| it.value.as_deref()).unwrap_or_default()
                != &value[..]
            {
                self.journal.change(&key).value = Some(value[..].into());
            }
        }
    }

    /// Notes a file as it was bound, whoever changed it.
    pub fn accept_file(&mut self, id: AtomId) {
        let (atom, stamp) = (&self.atoms[id], self.stamp(id));
        let is_noted = self
            .journal
            .get(&atom.name)
            .is_some_and(|it| it.stamp == stamp && it.event == atom.time);
        if !is_noted && !atom.is(Traits::NO_FILE) && !self.has_named(id, b".MEMBER") {
            let record = self.journal.change(&atom.name);
            (record.stamp, record.event) = (stamp, atom.time);
        }
    }

    /// Takes the present status change time of a target for the one that it had before its action.
    pub(super) fn overlook_backdating(&mut self, id: AtomId) {
        let stat = self.stat(&self.atoms[id].name.clone());
        if self.stamp(id).is_some() && self.stamp(id) == stat.map(Stamp::of) {
            self.atoms[id].binding = Binding::File(self.file_here(id, stat));
        }
    }

    /// Binds a target to what its action has left. A file that is as it was keeps its time.
    fn look_again(&mut self, id: AtomId, is_only_shown: bool) {
        if self.atoms[id].is(Traits::NO_FILE) {
            self.atoms[id].time = self.tick();
            return;
        }
        let name = self.atoms[id].name.clone();
        let (stat, before) = (self.stat(&name), self.atoms[id].file().and_then(|file| file.stat));
        if stat.is_some() || is_only_shown {
            self.atoms[id].binding = Binding::File(self.file_here(id, stat));
        } else if !matches!(self.atoms[id].binding, Binding::Name) {
            self.atoms[id].binding = Binding::Nothing;
        }
        let same = self
            .journal
            .get(&name)
            .filter(|record| stat.is_some() && record.stamp == stat.map(Stamp::of));
        self.atoms[id].time = match same.map(|record| record.event) {
            Some(time) if !is_only_shown && stat == before => time,
            _ => self.tick(),
        };
    }

    pub(super) fn record_outcome(&mut self, frame: FrameId) -> Outcome<()> {
        let (lead, has_failed) = (self.walk[frame].target, self.walk[frame].has_failed);
        let has_commands = self.walk[frame].action.as_ref().is_some_and(|it| !it.text().is_empty());
        if self.walk[frame].started == 0 || !has_commands {
            if self.walk[frame].action.is_none()
                && self.was_built(lead)
                && self.stamp(lead) != self.own_record(lead).and_then(|it| it.stamp)
            {
                self.journal.change(&self.atoms[lead].name).built = None;
            }
            if !has_commands && !has_failed {
                self.accept_file(lead);
                // With nothing to run, it is as new as what it stands for.
                for prerequisite in self.counted(lead).collect::<Vec<_>>() {
                    let time = self.deep_time(self.atoms.real(prerequisite));
                    self.atoms[lead].time = self.atoms[lead].time.max(time);
                }
                if self.atoms[lead].is(Traits::FORCE) {
                    self.atoms[lead].time = self.tick();
                }
            }
            return Ok(());
        }
        let (action, prerequisites) = self.signature(frame);
        let is_archive = self.atoms[lead].is(Traits::ARCHIVE);
        let files = self
            .counted(lead)
            .map(|id| &self.atoms[self.atoms.real(id)])
            .filter(|it| is_archive && it.file().is_some());
        let members: Rc<[Name]> = files.map(|atom| atom.name.clone()).collect();
        for id in self.targets_of(frame) {
            let is_make = self.atoms[id].is(Traits::MAKE);
            if is_make && self.atoms[id].is(Traits::FORCE) && self.atoms[id].is(Traits::NO_FILE) {
                self.atoms[id].time = self.tick();
                continue;
            }
            let old = self.last_built(id).cloned().filter(|_| self.walk[frame].since > i64::MIN);
            let mut is_untouched = self.last_built(id).is_some_and(|it| it.is_untouched);
            if self.atoms[id].is(Traits::TRIGGERED) {
                let (before, is_first) = (self.stamp(id), !self.was_built(id));
                self.look_again(id, !is_make && self.only_shows(lead));
                is_untouched =
                    (is_untouched || is_first) && before.is_some() && before == self.stamp(id);
            }
            let (stamp, at) = (self.stamp(id), self.walk[frame].started);
            let record = self.journal.change(&self.atoms[id].name);
            (record.stamp, record.event) = (stamp, self.atoms[id].time);
            let (members, is_sandboxed) = (members.clone(), self.options.is_sandboxed);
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
        if self.atoms[lead].is(Traits::MAKE) { Ok(()) } else { self.flush_journal() }
    }
}
