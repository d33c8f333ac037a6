//! Giving attributes, and asking for them.

use super::{Atoms, Binding};
use crate::make::Progress;
use crate::prelude::*;
use mamake_core::host::FileKind;

impl Atoms {
    pub fn has_attribute(&self, id: AtomId, attribute: AtomId) -> bool {
        let (atom, wanted) = (&self[id], self[attribute].traits);
        if !wanted.has(Traits::BUILT_IN) {
            return atom.strategy == Some(attribute) || atom.attributes.contains(&attribute);
        }
        match wanted.without(Traits::BUILT_IN | Traits::ATTRIBUTE) {
            Traits::NONE => atom.is(Traits::ATTRIBUTE),
            Traits::SCAN => atom.is(Traits::SCAN) || atom.strategy.is_some(),
            Traits::STATE => atom.is(Traits::STATE | Traits::STATEVAR),
            traits => atom.is(traits),
        }
    }

    /// Adds the attributes of `donor`, unless the atom has said otherwise.
    pub fn inherit(&mut self, id: AtomId, donor: AtomId) {
        let traits = self[donor].traits.among(Traits::INHERITED).without(self[id].denied);
        let (attributes, strategy) = (self[donor].attributes.clone(), self[donor].strategy);
        let atom = &mut self[id];
        atom.add(traits);
        atom.strategy = atom.strategy.or(strategy);
        for attribute in attributes {
            if !atom.attributes.contains(&attribute) {
                atom.attributes.push(attribute);
            }
        }
    }

    /// Gives an atom an attribute that a makefile has defined, or a built-in one that stays.
    pub fn give(&mut self, id: AtomId, attribute: AtomId) {
        let traits = self[attribute].traits;
        if traits.has(Traits::BUILT_IN) {
            let own = traits.without(Traits::BUILT_IN | Traits::ATTRIBUTE);
            let atom = &mut self[id];
            match own {
                Traits::NONE => atom.add(Traits::ATTRIBUTE),
                Traits::SCAN if !atom.is(Traits::STATEVAR) => atom.add(Traits::ATTRIBUTE),
                Traits::SEMAPHORE => atom.permits += 1,
                Traits::IMPLICIT => atom.remove(Traits::TERMINAL),
                Traits::TERMINAL => atom.remove(Traits::IMPLICIT),
                _ => {}
            }
            atom.add(own.without(Traits::OF_ASSERTION));
            atom.denied = atom.denied.without(own);
        } else if traits.has(Traits::SCAN) {
            self[id].strategy = Some(attribute);
        } else if !self[id].attributes.contains(&attribute) {
            self[id].attributes.push(attribute);
            self.inherit(id, attribute);
        }
    }

    pub(super) fn take_away(&mut self, id: AtomId, attribute: AtomId) {
        let traits = self[attribute].traits;
        let atom = &mut self[id];
        if traits.has(Traits::BUILT_IN) {
            let own = traits.without(Traits::BUILT_IN | Traits::ATTRIBUTE);
            atom.remove(own);
            atom.denied = atom.denied | own;
        }
        atom.attributes.retain(|&other| other != attribute);
        atom.strategy.take_if(|strategy| *strategy == attribute);
    }
}

impl Make<'_, '_> {
    /// Whether an atom has the attribute, or else the prerequisite, of this name.
    pub fn has_named(&self, id: AtomId, name: &[u8]) -> bool {
        let atom = &self.atoms[id];
        let kind = atom.file().and_then(|file| file.stat).map(|stat| stat.kind);
        match name {
            b".ACTIVE" => self.walk.lineage().any(|frame| frame.target == id),
            b".BOUND" => !matches!(atom.binding, Binding::Unbound),
            b".BUILT" => self.was_built(id),
            b".ENTRIES" => kind == Some(FileKind::Directory),
            b".EXISTS" => atom.progress == Progress::Made,
            b".FAILED" => atom.progress == Progress::Failed,
            b".FILE" => atom.file().is_some(),
            b".GLOBAL" => {
                atom.file().is_some_and(|file| file.view == 0 && file.path.starts_with(b"/"))
            }
            b".MAKING" => atom.progress == Progress::Underway && atom.is(Traits::TRIGGERED),
            b".MEMBER" => atom.is(Traits::MEMBER) && atom.file().is_some() && kind.is_none(),
            b".METARULE" => atom.is(Traits::METARULE),
            b".NOTYET" => atom.progress == Progress::NotYet,
            b".REGULAR" => kind == Some(FileKind::File),
            b".SCANNED" => atom.implicit.is_some() && atom.strategy.is_some(),
            b".STATEVAR" => atom.is(Traits::STATEVAR),
            b".TRIGGERED" => atom.is(Traits::TRIGGERED),
            b".SCAN" if atom.is(Traits::STATEVAR) => {
                atom.variable().is_some_and(|name| self.variables.candidates.contains(name))
            }
            _ => self.atoms.find(name).is_some_and(|wanted| {
                match self.atoms[wanted].is(Traits::ATTRIBUTE) {
                    true => self.atoms.has_attribute(id, wanted) || wanted == id,
                    false => atom.prerequisites.contains(&wanted),
                }
            }),
        }
    }
}
