//! Settling a target's action and its full list of prerequisites, as its making begins.

use super::{FrameId, Progress};
use crate::atoms::Inference;
use crate::prelude::*;
use crate::text::{has_reference, with_stem};

impl Make<'_, '_> {
    pub(super) fn prepare(&mut self, frame: FrameId) -> Outcome<()> {
        let id = self.walk[frame].target;
        let atom = &mut self.atoms[id];
        if atom.is(Traits::REPEAT) {
            atom.prerequisites =
                atom.asserted.get_or_insert_with(|| atom.prerequisites.clone()).clone();
        }
        let asserted = atom.asserted.take();
        if !atom.is(Traits::STATEVAR | Traits::FUNCTIONAL) {
            for (family, at_front) in [(&b".INSERT."[..], true), (b".APPEND.", false)] {
                for pattern in self.atoms.associated_with(family, id).into_iter().take(1) {
                    let extra = self.atoms[pattern].prerequisites.clone();
                    self.add_prerequisites(id, &extra, at_front);
                }
            }
        }
        self.walk[frame].action = self.atoms[id].action.clone();
        self.expand_prerequisites(frame)?;
        let atom = &self.atoms[id];
        let may_infer = !atom.is(Traits::NO_FILE | Traits::FUNCTIONAL)
            && atom.file().is_none_or(|file| !file.keeps_name);
        if may_infer && (self.walk[frame].action.is_none() || atom.is(Traits::IMPLICIT)) {
            match self.infer(id)? {
                Some(inference) => self.apply_inference(frame, &inference)?,
                None if self.atoms[id].is(Traits::IMPLICIT) && self.is_sourceless(frame) => {
                    return Err(self.fail(&cat!["can't find source for ", self.atoms[id].name]));
                }
                None => {}
            }
        }
        if let Some(joint) = self.atoms[id].joint.clone() {
            self.join(frame, &joint)?;
        }
        self.add_requirements(id)?;
        self.admit_members(id);
        self.atoms[id].asserted = asserted;
        Ok(())
    }

    fn is_sourceless(&self, frame: FrameId) -> bool {
        let id = self.walk[frame].target;
        self.walk[frame].action.is_none()
            && self.atoms[id].file().is_none()
            && !self.has_sources(id)
    }

    /// Replaces the dynamic prerequisites, and takes in what the `.USE` ones bring.
    pub(super) fn expand_prerequisites(&mut self, frame: FrameId) -> Outcome<()> {
        let (id, mut at) = (self.walk[frame].target, 0);
        let mut used = Vec::new();
        while let Some(next) = self.prerequisite_at(frame, at) {
            if self.atoms[next].is(Traits::DYNAMIC) {
                self.atoms[id].prerequisites.remove(at);
                let mut list = self.expand_dynamic(next)?;
                for &attribute in list
                    .iter()
                    .filter(|&&it| self.atoms[it].is(Traits::ATTRIBUTE))
                    .collect::<Vec<_>>()
                {
                    self.atoms.give(id, attribute);
                }
                self.atoms.start_visits();
                self.atoms[id]
                    .prerequisites
                    .clone()
                    .into_iter()
                    .for_each(|it| _ = self.atoms.visit(it));
                list.retain(|&it| {
                    !self.atoms[it].is(Traits::ATTRIBUTE)
                        && (self.atoms.visit(it) || self.atoms[it].is(Traits::MULTIPLE))
                });
                let prerequisites = &mut self.atoms[id].prerequisites;
                let at = at.min(prerequisites.len());
                prerequisites.splice(at..at, list);
                continue;
            }
            if self.atoms[next].is(Traits::USE) && !used.contains(&next) {
                used.push(next);
                self.atoms.inherit(id, next);
                let (action, mut extra) =
                    (self.atoms[next].action.clone(), self.atoms[next].prerequisites.clone());
                self.walk[frame].action = self.walk[frame].action.take().or(action);
                extra.retain(|it| !self.atoms[id].prerequisites.contains(it));
                self.atoms[id].prerequisites.extend(extra);
            }
            at += 1;
        }
        Ok(())
    }

    fn apply_inference(&mut self, frame: FrameId, inference: &Inference) -> Outcome<()> {
        let id = self.walk[frame].target;
        let mut extra = Vec::new();
        for written in self.atoms[inference.rule].prerequisites.clone() {
            let name = self.atoms[written].name.clone();
            let has_stem = name.contains(&b'%')
                && !has_reference(&name)
                && !self.atoms[written].is(Traits::SCOPE);
            extra.push(if has_stem {
                self.atom(&with_stem(&name, &inference.stem))?
            } else {
                written
            });
        }
        if let Some(source) =
            inference.source.filter(|it| !self.atoms[id].prerequisites.contains(it))
        {
            self.atoms[id].prerequisites.insert(0, source);
        }
        self.add_prerequisites(id, &extra, false);
        let siblings: Vec<AtomId> =
            inference.targets.iter().map(|name| self.atom(name)).collect::<Outcome<_>>()?;
        let strategy = self.atoms[inference.rule].strategy;
        let (action, place) =
            (self.atoms[inference.rule].action.clone(), self.atoms[inference.rule].place.clone());
        self.atoms.inherit(id, inference.rule);
        let atom = &mut self.atoms[id];
        atom.strategy = strategy.or(atom.strategy);
        atom.place = atom.place.take().or(place);
        atom.remove(Traits::TERMINAL);
        let data = &mut self.walk[frame];
        (data.stem, data.source) = (Some(inference.stem.clone()), inference.source);
        data.action = data.action.take().or(action);
        if siblings.len() > 1 && siblings.iter().any(|&it| self.atoms.real(it) == id) {
            self.join(frame, &siblings)?;
        }
        self.expand_prerequisites(frame)
    }

    /// The first of several targets of one action to be made makes them all.
    fn join(&mut self, frame: FrameId, siblings: &[AtomId]) -> Outcome<()> {
        let lead = self.walk[frame].target;
        let mut joint = Vec::new();
        for &sibling in siblings {
            let sibling = self.bind(sibling)?;
            if sibling != lead && self.atoms[sibling].progress != Progress::Underway {
                (self.atoms[sibling].progress, self.atoms[sibling].frame) =
                    (Progress::Underway, Some(frame));
                let mut extra = self.atoms[sibling].prerequisites.clone();
                extra.retain(|it| {
                    !siblings.contains(it) && !self.atoms[lead].prerequisites.contains(it)
                });
                extra.retain(|&it| {
                    !self.atoms[it].is(Traits::DYNAMIC) || self.atoms[sibling].joint.is_none()
                });
                self.add_prerequisites(lead, &extra, false);
            }
            if self.atoms[sibling].frame == Some(frame) && !joint.contains(&sibling) {
                joint.push(sibling);
            }
        }
        self.walk[frame].joint = joint;
        Ok(())
    }

    /// `.REQUIRE.pattern` replaces a prerequisite, such as a library, by a list.
    fn add_requirements(&mut self, id: AtomId) -> Outcome<()> {
        let mut list = Vec::new();
        let written = self.atoms[id].prerequisites.clone();
        for &prerequisite in &written {
            self.require(prerequisite, &mut Vec::new(), &mut list)?;
        }
        let prerequisites = &mut self.atoms[id].prerequisites;
        prerequisites.splice(..written.len().min(prerequisites.len()), list);
        Ok(())
    }

    fn require(
        &mut self,
        id: AtomId,
        within: &mut Vec<AtomId>,
        list: &mut Vec<AtomId>,
    ) -> Outcome<()> {
        let is_new = !within.contains(&id) && !self.atoms[id].is(Traits::NO_FILE);
        let Some(&function) =
            self.atoms.associated_with(b".REQUIRE.", id).first().filter(|_| is_new)
        else {
            list.push(id);
            return Ok(());
        };
        let answer = self.call(function, &self.atoms[id].name.clone())?;
        if answer.is_empty() {
            list.push(id);
        }
        within.push(id);
        for word in words(&answer).filter(|word| word != b"-") {
            let required = self.atom(word)?;
            if required != id && matches!(word, [b'-' | b'+', b'l', ..]) {
                self.atoms[required].add(Traits::ARCHIVE);
                // The same library, in its other form.
                if word[1..] == self.atoms[id].name[1..] {
                    self.atoms.inherit(required, id);
                    list.push(required);
                    continue;
                }
                self.atoms[required].add(Traits::DONTCARE);
            }
            self.nested(|make| make.require(required, within, list))?;
        }
        within.pop();
        Ok(())
    }
}
