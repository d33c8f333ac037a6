//! `targets : prerequisites`, with an action.

use super::association::is_in_family;
use super::{Atom, Binding};
use crate::make::Progress;
use crate::prelude::*;
use crate::read::{self, Action};
use crate::text::{has_reference, unquote};
use crate::variables::Origin;

/// The right side of an assertion.
#[derive(Default)]
pub(super) struct Claims {
    /// Those of [`Traits::OF_ASSERTION`], and `.JOINT`.
    pub manner: Traits,
    /// Each attribute, and whether it is given rather than taken away.
    pub attributes: Vec<(AtomId, bool)>,
    pub prerequisites: Vec<AtomId>,
    pub action: Option<Rc<Action>>,
}

impl Claims {
    /// Attributes alone do not.
    fn make_a_target(&self) -> bool {
        self.action.is_some() || !self.prerequisites.is_empty() || self.attributes.is_empty()
    }
}

impl Make<'_, '_> {
    /// Both sides have been expanded.
    pub fn assert(&mut self, left: &[u8], right: &[u8], action: Option<Rc<Action>>) -> Outcome<()> {
        let names: Vec<Bytes> = words(left).map(unquote).collect();
        let is_pattern =
            |name: &Bytes| name.contains(&b'%') && !is_in_family(name) && !has_reference(name);
        if names.first().is_some_and(is_pattern) {
            return self.assert_metarule(&names, right, action);
        }
        if names.is_empty() {
            return Ok(());
        }
        let claims = self.read_claims(right, action)?;
        let mut targets = Vec::with_capacity(names.len());
        for name in &names {
            if name != b"-"
                && !self.assert_immediate(name, &claims)?
                && !self.intercept_assertion(name, right, &claims)?
            {
                targets.push(self.atom(name)?);
            }
        }
        let joint =
            (claims.manner.has(Traits::JOINT) && targets.len() > 1).then(|| Rc::from(&targets[..]));
        for &target in &targets {
            self.spend(1 + claims.prerequisites.len() / 8)?;
            let target = self.atoms.real(target);
            self.apply_claims(target, &claims);
            if joint.is_some() {
                self.atoms[target].joint = joint.clone();
            }
            self.consider_as_main(target, &claims);
            if self.atoms[target].is_immediate() && !self.reader.is_in_base_rules {
                self.atoms[target].progress = Progress::NotYet;
                self.make_now(target)?;
            }
        }
        Ok(())
    }

    /// Hands the assertion to the operator that `.ASSERT.pattern` names.
    fn intercept_assertion(&mut self, name: &[u8], right: &[u8], claims: &Claims) -> Outcome<bool> {
        let Some(operator) = self.interceptor(b".ASSERT.", name) else { return Ok(false) };
        self.apply_operator(operator, name, b"", right, claims.action.clone())?;
        Ok(true)
    }

    pub fn interceptor(&mut self, family: super::Family<'_>, name: &[u8]) -> Option<AtomId> {
        let pattern = *self.atoms.associated(family, name, None).first()?;
        let operator = *self.atoms[pattern].prerequisites.first()?;
        self.walk.lineage().all(|frame| frame.target != operator).then_some(operator)
    }

    pub(super) fn read_claims(
        &mut self,
        right: &[u8],
        action: Option<Rc<Action>>,
    ) -> Outcome<Claims> {
        let mut claims = Claims { action, ..Default::default() };
        for word in words(right) {
            if let [sign @ (b'-' | b'+'), name @ ..] = word
                && name.first().is_some_and(u8::is_ascii_uppercase)
                && let Some(attribute) = self.atoms.find(&cat![b'.', name])
                && self.atoms[attribute].is(Traits::ATTRIBUTE)
            {
                claims.attributes.push((attribute, *sign == b'+'));
                continue;
            }
            let Some(id) = self.prerequisite(word)?.filter(|_| word != b"-SCANNED") else {
                continue;
            };
            let traits = self.atoms[id].traits;
            if traits.has(Traits::BUILT_IN) {
                claims.manner = claims.manner | traits.among(Traits::OF_ASSERTION | Traits::JOINT);
            }
            if traits.has(Traits::ATTRIBUTE) {
                claims.attributes.push((id, true));
            } else {
                claims.prerequisites.push(id);
            }
        }
        if claims.manner.has(Traits::NULL) && claims.action.is_none() {
            claims.action = Some(Action::new(b""));
        }
        Ok(claims)
    }

    /// The atom for one word of a list of prerequisites.
    pub fn prerequisite(&mut self, word: &[u8]) -> Outcome<Option<AtomId>> {
        let name = unquote(word);
        if name.is_empty() || name == b"--" {
            return Ok(None);
        }
        let is_quoted = word.starts_with(b"\"");
        let is_option = name.starts_with(b"--") && self.knows_option(&name[2..]);
        if is_option || (!is_quoted && read::is_assignment(&name)) {
            let id = self.atoms.get_or_add(&name);
            self.atoms[id].add(Traits::SCOPE | Traits::MULTIPLE);
            self.atoms[id].remove(Traits::DYNAMIC);
            return Ok(Some(id));
        }
        self.atom(&name).map(Some)
    }

    pub(super) fn apply_claims(&mut self, target: AtomId, claims: &Claims) {
        if claims.manner.has(Traits::CLEAR | Traits::DELETE) {
            self.atoms.long_lists.remove(&target);
        }
        if claims.manner.has(Traits::CLEAR) {
            let old = core::mem::take(&mut self.atoms[target]);
            let kept = Traits::STATEVAR | Traits::DYNAMIC | Traits::METARULE | Traits::BUILT_IN;
            let mut cleared =
                Atom { name: old.name, traits: old.traits.among(kept), ..Default::default() };
            if old.progress == Progress::Underway {
                (cleared.progress, cleared.frame) = (old.progress, old.frame);
            }
            if let Binding::File(_) = old.binding {
                (cleared.binding, cleared.time) = (old.binding, old.time);
            }
            self.atoms[target] = cleared;
        }
        for &(attribute, is_given) in &claims.attributes {
            if is_given {
                self.atoms.give(target, attribute);
            } else {
                self.atoms.take_away(target, attribute);
            }
        }
        if claims.manner.has(Traits::DELETE) {
            self.atoms[target].prerequisites.retain(|id| !claims.prerequisites.contains(id));
        } else {
            self.add_prerequisites(
                target,
                &claims.prerequisites,
                claims.manner.has(Traits::INSERT),
            );
        }
        let atom = &self.atoms[target];
        if let Some(new) = &claims.action {
            let is_expected = atom.is(Traits::REPLACEABLE | Traits::METARULE)
                || claims.manner.has(Traits::SPECIAL)
                || self.variables.origin != Origin::Makefile;
            if !is_expected && atom.action.as_ref().is_some_and(|old| !old.is_like(new)) {
                let message = cat!["multiple actions for ", atom.name];
                // The action starts on the next line.
                self.reader.place.iter_mut().for_each(|place| place.line += 1);
                self.warn_here(&message);
                self.reader.place.iter_mut().for_each(|place| place.line -= 1);
            }
            let atom = &mut self.atoms[target];
            (atom.action, atom.place) = (Some(new.clone()), self.reader.origin_of_line());
            atom.remove(Traits::REPLACEABLE);
            if self.variables.origin == Origin::BaseRules {
                atom.add(Traits::REPLACEABLE);
            }
        }
        let atom = &mut self.atoms[target];
        if claims.make_a_target() {
            atom.add(Traits::TARGET);
            atom.place = atom.place.take().or_else(|| self.reader.origin_of_line());
        }
        if atom.name.starts_with(b".SOURCE") {
            self.atoms.forget_search_paths();
        }
        self.atoms.register(target);
    }

    /// Each atom stays where it first comes, unless it is `.MULTIPLE`.
    pub fn add_prerequisites(&mut self, target: AtomId, new: &[AtomId], at_front: bool) {
        if new.is_empty() {
            return;
        }
        for &id in new {
            if self.atoms[id].is(Traits::USE) && !self.atoms[target].is(Traits::METARULE) {
                self.atoms.inherit(target, id);
            }
        }
        if let Some(asserted) = &mut self.atoms[target].asserted {
            asserted.extend(new);
        }
        if !at_front && self.atoms.append_to_long_list(target, new) {
            return;
        }
        let mut list = core::mem::take(&mut self.atoms[target].prerequisites);
        let at = if at_front { 0 } else { list.len() };
        list.splice(at..at, new.iter().copied());
        self.budget.work += list.len() / 64;
        self.atoms.start_visits();
        list.retain(|&id| self.atoms[id].is(Traits::MULTIPLE) || self.atoms.visit(id));
        self.atoms[target].prerequisites = list;
    }

    /// The first ordinary target of a makefile is the one to make if none is named.
    fn consider_as_main(&mut self, target: AtomId, claims: &Claims) {
        let atom = &self.atoms[target];
        let special = Traits::ATTRIBUTE
            | Traits::USE
            | Traits::OPERATOR
            | Traits::FUNCTIONAL
            | Traits::SEMAPHORE
            | Traits::STATEVAR;
        let is_special = atom.is(special)
            || claims.manner.has(Traits::SPECIAL)
            || matches!(*atom.name, [b'-' | b'+', ..] | [b'.', b'A'..=b'Z' | b'a'..=b'z' | b'_', ..]);
        if !is_special && claims.make_a_target() && self.reader.is_in_makefiles {
            let main = self.atoms.get_or_add(b".MAIN");
            if self.atoms[main].prerequisites.is_empty() {
                self.atoms[main].prerequisites.push(target);
            }
        }
    }

    /// The atoms that a name with references stands for now. They get what was asserted of it.
    pub fn expand_dynamic(&mut self, id: AtomId) -> Outcome<Vec<AtomId>> {
        let name = self.atoms[id].name.clone();
        let text = self.expand(&name)?;
        let mut list = Vec::new();
        for word in words(&text) {
            let Some(new) = self.prerequisite(word)? else { continue };
            if self.atoms[new].is(Traits::DYNAMIC) {
                list.extend(self.nested(|make| make.expand_dynamic(new))?);
            } else {
                list.push(new);
            }
        }
        for &new in &list {
            self.merge(self.atoms.real(new), id);
        }
        Ok(list)
    }

    /// Gives `heir` what was asserted of another name for it.
    pub fn merge(&mut self, heir: AtomId, donor: AtomId) {
        self.atoms.inherit(heir, donor);
        if !self.atoms[donor].is(Traits::TARGET) || self.atoms[heir].progress != Progress::NotYet {
            return;
        }
        let Atom { prerequisites, action, place, joint, .. } = &self.atoms[donor];
        let (mut prerequisites, action, place, joint) =
            (prerequisites.clone(), action.clone(), place.clone(), joint.clone());
        prerequisites.retain(|&id| id != heir && !self.atoms[heir].prerequisites.contains(&id));
        self.add_prerequisites(heir, &prerequisites, false);
        let atom = &mut self.atoms[heir];
        atom.add(Traits::TARGET);
        atom.action = atom.action.take().or(action);
        atom.place = atom.place.take().or(place);
        atom.joint = atom.joint.take().or(joint);
    }

    /// An atom's prerequisites, with the dynamic ones expanded.
    pub fn listed(&mut self, id: AtomId) -> Outcome<Vec<AtomId>> {
        let written = self.atoms[id].prerequisites.clone();
        if !written.iter().any(|&it| self.atoms[it].is(Traits::DYNAMIC)) {
            return Ok(written);
        }
        let mut list = Vec::new();
        self.as_target(id, |make| {
            for prerequisite in written {
                match make.atoms[prerequisite].is(Traits::DYNAMIC) {
                    true => list.extend(make.expand_dynamic(prerequisite)?),
                    false => list.push(prerequisite),
                }
            }
            Ok(())
        })?;
        self.atoms.start_visits();
        list.retain(|&id| self.atoms[id].is(Traits::MULTIPLE) || self.atoms.visit(id));
        Ok(list)
    }
}
