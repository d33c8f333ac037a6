//! Whether a target is out of date.
//!
//! No two file times are compared. The journal has, for each atom, when it was last seen to change and
//! when its action last began, both on one clock.

use super::FrameId;
use super::journal::{Built, Record, Stamp};
use crate::atoms::Binding;
use crate::prelude::*;
use mamake_core::frontend::key;
use mamake_core::host::FileKind;

impl Make<'_, '_> {
    /// Whether the action is to run. A target that cannot be made is an error here.
    pub(super) fn decide(&mut self, frame: FrameId) -> Outcome<bool> {
        let id = self.walk[frame].target;
        if self.walk[frame].action.is_none() {
            self.check_makeable(frame)?;
            return Ok(false);
        }
        self.walk[frame].since = self.last_built(id).map_or(i64::MIN, |built| built.at);
        let reason = self.reason_to_make(frame)?;
        let has_commands = !self.atoms[id].is(Traits::MAKE)
            && self.walk[frame].action.as_ref().is_some_and(|it| !it.text().is_empty());
        if let Some(reason) =
            reason.as_ref().filter(|_| self.settings.is_on(Setting::Explain) && has_commands)
        {
            self.say(&cat![self.atoms[id].name, ": ", reason]);
        }
        self.jobs.is_fresh = reason.is_none();
        Ok(reason.is_some() || self.is_traced(frame))
    }

    fn check_makeable(&mut self, frame: FrameId) -> Outcome<()> {
        let id = self.walk[frame].target;
        let atom = &self.atoms[id];
        let has_only_scopes = !atom.prerequisites.is_empty()
            && atom.prerequisites.iter().all(|&it| self.atoms[it].is(Traits::SCOPE));
        if !matches!(atom.binding, Binding::Nothing)
            || atom.is(Traits::NO_FILE | Traits::DONTCARE | Traits::FUNCTIONAL)
            || (atom.is(Traits::TARGET) && !has_only_scopes)
            || self.walk[frame].is_optional
        {
            return Ok(());
        }
        let name = atom.name.clone();
        if let Some(&function) = self.atoms.associated_with(b".DONTCARE.", id).first()
            && !self.call(function, &name)?.is_empty()
        {
            self.atoms[id].binding = Binding::Name;
            return Ok(());
        }
        self.walk[frame].has_failed = true;
        let message = cat!["don't know how to make ", self.chain_to(&name, b" : ")];
        if self.is_forgiven(&message)? {
            return Ok(());
        }
        self.tally.errors += 1;
        if self.settings.is_on(Setting::KeepGoing) {
            self.warn(&message);
            return Ok(());
        }
        Err(self.fail(&message))
    }

    /// A function `.ERROR` gets the level and the message. It returns a new level, and `-` to have the
    /// message shown all the same.
    fn is_forgiven(&mut self, message: &[u8]) -> Outcome<bool> {
        let Some(function) = self.function_named(b".ERROR") else { return Ok(false) };
        let answer = self.call(function, &cat!["3 ", message])?;
        if answer.is_empty() || answer.starts_with(b"-1") {
            return Ok(false);
        }
        if answer.ends_with(b" -") {
            self.say(message);
        }
        if crate::text::number(&answer) < 3 { Ok(true) } else { Err(Halt::Error(1)) }
    }

    /// The record of a target's action, from the view that has the target.
    pub(super) fn own_record(&self, id: AtomId) -> Option<&Record> {
        let atom = &self.atoms[id];
        match atom.file().filter(|file| file.stat.is_some()) {
            Some(file) => self.journal.in_view(&atom.name, file.view),
            None => self.journal.get(&atom.name),
        }
    }

    pub(super) fn last_built(&self, id: AtomId) -> Option<&Built> {
        self.own_record(id)?.built.as_ref()
    }

    /// Whether this build is sandboxed, and the recorded action was not.
    fn is_from_outside(&self, built: &Built) -> bool {
        self.options.is_sandboxed && !built.is_sandboxed
    }

    pub fn was_built(&self, id: AtomId) -> bool {
        self.last_built(id).is_some()
    }

    /// The prerequisites whose changes count, as written.
    pub(super) fn counted(&self, id: AtomId) -> impl Iterator<Item = AtomId> {
        let uncounted = Traits::IGNORE | Traits::AFTER | Traits::BEFORE | Traits::SEMAPHORE;
        self.atoms[id]
            .prerequisites
            .iter()
            .copied()
            .filter(move |&it| !self.atoms[self.atoms.real(it)].is(uncounted))
    }

    /// Digests of the action as written, and of the names of the prerequisites.
    pub(super) fn signature(&self, frame: FrameId) -> (u64, u64) {
        let data = &self.walk[frame];
        let mut names: Vec<&[u8]> =
            self.counted(data.target).map(|id| &*self.atoms[id].name).collect();
        // Their order depends on which of the targets is asked for first.
        if !data.joint.is_empty() {
            names.sort_unstable();
            names.dedup();
        }
        (data.action.as_ref().map_or(0, |action| key(&action.text())), key(&names.join(&0)))
    }

    fn reason_to_make(&mut self, frame: FrameId) -> Outcome<Option<Bytes>> {
        let id = self.walk[frame].target;
        let atom = &self.atoms[id];
        if atom.is(Traits::FORCE) || self.settings.is_on(Setting::Force) || self.engine.is_survey()
        {
            return Ok(Some(cat!["it is forced"]));
        }
        let is_accepted = self.settings.is_on(Setting::Accept) || atom.is(Traits::ACCEPTED);
        if atom.file().is_none() && !atom.is(Traits::NO_FILE) {
            self.walk[frame].since = i64::MIN;
            return Ok(Some(cat!["it does not exist"]));
        }
        if is_accepted || atom.is(Traits::ACCEPT) {
            return self.reason_despite_acceptance(frame);
        }
        let (action, prerequisites) = self.signature(frame);
        for target in self.targets_of(frame) {
            let (atom, record) = (&self.atoms[target], self.own_record(target));
            let stat = atom.file().and_then(|file| file.stat);
            let is_altered = |record: &Record| match stat {
                Some(stat) => {
                    stat.kind != FileKind::Directory && record.stamp != Some(Stamp::of(stat))
                }
                None => atom.file().is_none() && record.stamp.is_some(),
            };
            let is_bare_directory = || {
                stat.is_some_and(|it| it.kind == FileKind::Directory)
                    && self.counted(id).all(|it| self.atoms[it].is(Traits::NO_FILE))
            };
            let reason = match record.and_then(|record| Some((record, record.built.as_ref()?))) {
                None if is_bare_directory() => continue,
                None => "there is no record of it",
                Some((_, built)) if self.is_from_outside(built) && !is_bare_directory() => {
                    "it was not made in the sandbox"
                }
                Some((_, built)) if built.has_failed => {
                    return Ok(Some(cat!["its action failed last time"]));
                }
                Some((record, _)) if is_altered(record) => "something else has changed it",
                Some((_, built)) if built.action != action => "its action has changed",
                Some((_, built)) if built.prerequisites != prerequisites => {
                    return Ok(Some(cat!["its prerequisites are not the same"]));
                }
                Some((_, built))
                    if atom.is(Traits::STATEVAR)
                        && atom.time > built.at
                        && self.has_new_value(target) =>
                {
                    "its value has changed"
                }
                Some(_) => continue,
            };
            if !atom.is(Traits::STATEVAR) {
                self.walk[frame].since = i64::MIN;
            }
            return Ok(Some(reason.into()));
        }
        for prerequisite in self.counted(id).collect::<Vec<_>>() {
            let real = self.atoms.real(prerequisite);
            if self.has_changed_for(id, real)? {
                return Ok(Some(cat![self.atoms[real].bound_name(), " has changed"]));
            }
        }
        Ok(None)
    }

    /// Only a file that is newer can put an accepted target out of date.
    fn reason_despite_acceptance(&mut self, frame: FrameId) -> Outcome<Option<Bytes>> {
        let id = self.walk[frame].target;
        let modified = |make: &Self, id: AtomId| {
            make.atoms[id].file().and_then(|file| file.stat).map(|it| it.modified)
        };
        for prerequisite in self.counted(id).collect::<Vec<_>>() {
            let real = self.atoms.real(prerequisite);
            let is_remade =
                self.atoms[real].is(Traits::TRIGGERED) && self.atoms[real].file().is_some();
            let is_newer =
                self.atoms[id].is(Traits::ACCEPT) && modified(self, real) > modified(self, id);
            if is_remade || (is_newer && modified(self, id).is_some()) {
                return Ok(Some(cat![self.atoms[real].bound_name(), " is newer"]));
            }
        }
        self.walk[frame].started = self.tick();
        Ok(None)
    }

    /// Whether a prerequisite, or anything that it includes, has changed since the target was made.
    fn has_changed_for(&mut self, target: AtomId, prerequisite: AtomId) -> Outcome<bool> {
        let since = self.atoms[target].frame.map_or(i64::MIN, |frame| self.walk[frame].since);
        if self.deep_time(prerequisite) > since {
            return Ok(true);
        }
        // A lower view made it from its own files and values, whenever those of this view changed.
        let Some(view) = self.atoms[target].file().map(|file| file.view).filter(|&view| view > 0)
        else {
            return Ok(false);
        };
        let all = self.with_implicit(self.walk[super::Walk::ROOT].target, &[prerequisite])?;
        Ok(all.into_iter().any(|id| !self.is_as_in_view(id, view)))
    }

    /// For `$(>)`.
    pub fn is_news_to(&mut self, target: AtomId, prerequisite: AtomId) -> Outcome<bool> {
        let members =
            self.last_built(target).map(|built| &built.members).filter(|it| !it.is_empty());
        let is_new_member = members.is_some() && !self.atoms[prerequisite].is(Traits::MEMBER);
        let wants_all = self.maps_graph() || self.settings.is_on(Setting::Force);
        let is_in_archive = self.has_named(prerequisite, b".MEMBER");
        Ok(!is_in_archive
            && (wants_all || is_new_member || self.has_changed_for(target, prerequisite)?))
    }

    /// An archive that is as its action left it stands in for the members that have been removed since.
    pub(super) fn admit_members(&mut self, archive: AtomId) {
        let stat = self.atoms[archive]
            .file()
            .and_then(|file| file.stat)
            .filter(|_| self.atoms[archive].is(Traits::ARCHIVE));
        let record = self
            .own_record(archive)
            .filter(|record| stat.is_some() && record.stamp == stat.map(Stamp::of));
        let Some(built) = record.and_then(|record| record.built.clone()) else { return };
        let frame = self.walk.current;
        if self.signature(frame).0 != built.action
            || self.is_from_outside(&built)
            || self.settings.is_on(Setting::Force)
            || self.maps_graph()
        {
            return;
        }
        for name in built.members.iter() {
            let is_held = self.journal.get(name).is_some_and(|member| member.event <= built.at);
            if let Some(id) = self.atoms.find_real(name).filter(|_| is_held) {
                let atom = &mut self.atoms[id];
                atom.add(Traits::MEMBER);
                if atom.progress == super::Progress::NotYet
                    && matches!(atom.binding, Binding::Nothing)
                {
                    atom.binding = Binding::Unbound;
                }
            }
        }
    }

    pub fn recorded_members(&mut self, archive: &[u8]) -> Vec<Name> {
        let exists = self.in_views(archive).iter().any(|path| self.stat(path).is_some());
        let built = self.journal.get(archive).and_then(|record| record.built.as_ref());
        built.filter(|_| exists).map_or(Vec::new(), |built| built.members.to_vec())
    }
}
