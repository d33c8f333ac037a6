//! The table of all atoms, with their attributes and prerequisites.

use super::association::{Associations, Family, is_in_family};
use super::atom::{Atom, AtomId, Binding, File, Progress, is_state_variable};
use super::flags::Flags;
use crate::limits::Budget;
use crate::text::{has_reference, join_tokens};
use alloc::rc::Rc;
use alloc::vec::Vec;
use bstr::ByteSlice;
use core::ops::{Index, IndexMut};
use hashbrown::{HashMap, HashSet};
use mamake_dialect::text::{Bytes, Name};

#[derive(Default)]
pub struct Atoms {
    all: Vec<Atom>,
    /// Names, and the paths that atoms are bound to.
    by_name: HashMap<Name, AtomId>,
    pub name_bytes: usize,
    visit: u32,
    /// A set of the members of each long list of prerequisites, with the list's length when the set was
    /// made.
    long_lists: HashMap<AtomId, (usize, HashSet<AtomId>)>,
    associations: Associations,
    /// The directories of each `.SOURCE` list in all views, with the depth of the view.
    pub search_paths: HashMap<AtomId, Rc<[(Name, usize)]>>,
}

impl Atoms {
    pub fn new() -> Self {
        let mut atoms = Self::default();
        for (name, flags) in Flags::all().named_attributes() {
            let id = atoms.get_or_add(&name);
            atoms[id].flags = flags | Flags::ATTRIBUTE | Flags::BUILT_IN;
        }
        for name in [".SCAN.IGNORE", ".SCAN.NULL", ".SCAN.STATE"] {
            let id = atoms.get_or_add(name.as_bytes());
            atoms[id].flags = Flags::ATTRIBUTE | Flags::SCAN;
            atoms.add_to_own_list(b".SCAN", id);
        }
        atoms.get_or_add(b".TMPLIST");
        let barrier = atoms.get_or_add(b"-");
        atoms[barrier].flags = Flags::VIRTUAL | Flags::MULTIPLE | Flags::IGNORE;
        atoms
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn ids(&self) -> impl Iterator<Item = AtomId> + use<> {
        (0..self.all.len() as u32).map(AtomId)
    }

    pub fn find(&self, name: &[u8]) -> Option<AtomId> {
        self.by_name.get(name).copied()
    }

    pub fn get_or_add(&mut self, name: &[u8]) -> AtomId {
        self.find(name).unwrap_or_else(|| {
            let id = self.add_unnamed(name);
            self.by_name.insert(self[id].name.clone(), id);
            id
        })
    }

    /// Adds an atom without entering its name in `by_name`.
    fn add_unnamed(&mut self, name: &[u8]) -> AtomId {
        let flags = match name {
            _ if has_reference(name) => Flags::DYNAMIC,
            _ if is_state_variable(name) => Flags::STATEVAR,
            _ => Flags::NONE,
        };
        self.name_bytes += name.len();
        self.all.push(Atom { name: name.into(), flags, ..Default::default() });
        AtomId(self.all.len() as u32 - 1)
    }

    /// Follows aliases to the atom that stands for `id`.
    pub fn real(&self, mut id: AtomId) -> AtomId {
        while let Binding::Alias(other) = self[id].binding {
            id = other;
        }
        id
    }

    pub fn find_real(&self, name: &[u8]) -> Option<AtomId> {
        self.find(name).map(|id| self.real(id))
    }

    /// Starts a traversal, in which [`Self::visit`] is true once for each atom. Traversals do not nest.
    pub fn start_visits(&mut self) {
        self.visit += 1;
    }

    pub fn visit(&mut self, id: AtomId) -> bool {
        let current = self.visit;
        core::mem::replace(&mut self[id].visit, current) != current
    }

    /// Appends to a long list of prerequisites without searching it. Returns false, and does nothing,
    /// for a short list or a target that is being made.
    fn append_to_long_list(&mut self, target: AtomId, new: &[AtomId]) -> bool {
        if self[target].prerequisites.len() < 64 || self[target].progress != Progress::NotYet {
            return false;
        }
        let mut list = core::mem::take(&mut self[target].prerequisites);
        let known = self.long_lists.remove(&target).filter(|(length, _)| *length == list.len());
        let mut members =
            known.map_or_else(|| list.iter().copied().collect(), |(_, members)| members);
        list.extend(new.iter().filter(|&&id| members.insert(id) || self[id].is(Flags::MULTIPLE)));
        self.long_lists.insert(target, (list.len(), members));
        self[target].prerequisites = list;
        true
    }

    /// Stops the path that an atom is bound to from naming the atom.
    pub fn release_path(&mut self, id: AtomId) {
        if let Some(path) =
            self[id].file().map(|file| file.path.clone()).filter(|path| self.find(path) == Some(id))
        {
            self.by_name.remove(&path);
        }
    }

    /// Makes `path` another name of the atom, unless it names one already.
    pub fn add_path(&mut self, id: AtomId, path: Name) {
        self.by_name.entry(path).or_insert(id);
    }

    /// To be called for each target of an assertion, which may be a pattern such as `.SOURCE.%.c`.
    pub fn register(&mut self, id: AtomId) {
        self.associations.register(id, &self.all[id.0 as usize]);
    }

    /// The members of a family that apply to a name, or to its atom, the most specific first.
    pub fn associated(&self, family: Family<'_>, name: &[u8], atom: Option<AtomId>) -> Vec<AtomId> {
        self.associations.matching(self, family, name, atom)
    }

    pub fn associated_with(&self, family: Family<'_>, atom: AtomId) -> Vec<AtomId> {
        self.associated(family, &self[atom].name, Some(atom))
    }

    /// Gives an atom what the `.ATTRIBUTE` patterns have for it.
    pub fn associate(&mut self, id: AtomId) {
        let exempt =
            Flags::ATTRIBUTE | Flags::STATEVAR | Flags::SCOPE | Flags::METARULE | Flags::ASSOCIATED;
        if self[id].is(exempt) || is_in_family(&self[id].name) {
            return;
        }
        for pattern in self.associated_with(b".ATTRIBUTE.", id) {
            self.inherit(id, pattern);
        }
    }

    /// To be called before prerequisites are removed from a target.
    pub fn forget_long_list(&mut self, target: AtomId) {
        self.long_lists.remove(&target);
    }

    pub fn forget_search_paths(&mut self) {
        self.search_paths.clear();
    }

    pub fn has_attribute(&self, id: AtomId, attribute: AtomId) -> bool {
        let (atom, wanted) = (&self[id], self[attribute].flags);
        if !wanted.intersects(Flags::BUILT_IN) {
            return atom.strategy == Some(attribute) || atom.attributes.contains(&attribute);
        }
        match wanted.difference(Flags::BUILT_IN | Flags::ATTRIBUTE) {
            Flags::NONE => atom.is(Flags::ATTRIBUTE),
            Flags::SCAN => atom.is(Flags::SCAN) || atom.strategy.is_some(),
            Flags::STATE => atom.is(Flags::STATE | Flags::STATEVAR),
            flags => atom.is(flags),
        }
    }

    /// Gives an atom the attributes of `donor`, except those that `-ATTRIBUTE` has taken from it.
    pub fn inherit(&mut self, id: AtomId, donor: AtomId) {
        let flags = self[donor].flags.intersection(Flags::INHERITED).difference(self[id].denied);
        let (attributes, strategy) = (self[donor].attributes.clone(), self[donor].strategy);
        let atom = &mut self[id];
        atom.add(flags);
        atom.strategy = atom.strategy.or(strategy);
        for attribute in attributes {
            if !atom.attributes.contains(&attribute) {
                atom.attributes.push(attribute);
            }
        }
    }

    /// Gives an atom an attribute, built in or defined by a makefile.
    pub fn give(&mut self, id: AtomId, attribute: AtomId) {
        let flags = self[attribute].flags;
        if flags.intersects(Flags::BUILT_IN) {
            let own = flags.difference(Flags::BUILT_IN | Flags::ATTRIBUTE);
            let atom = &mut self[id];
            match own {
                Flags::NONE => atom.add(Flags::ATTRIBUTE),
                Flags::SCAN if !atom.is(Flags::STATEVAR) => atom.add(Flags::ATTRIBUTE),
                Flags::SEMAPHORE => atom.permits += 1,
                Flags::IMPLICIT => atom.remove(Flags::TERMINAL),
                Flags::TERMINAL => atom.remove(Flags::IMPLICIT),
                _ => {}
            }
            atom.add(own.difference(Flags::OF_ASSERTION));
            atom.denied.remove(own);
            if own == Flags::NONE || (own == Flags::SCAN && !atom.is(Flags::STATEVAR)) {
                self.add_to_own_list(&self[attribute].name.clone(), id);
            }
        } else if flags.intersects(Flags::SCAN) {
            self[id].strategy = Some(attribute);
        } else if !self[id].attributes.contains(&attribute) {
            self[id].attributes.push(attribute);
            self.inherit(id, attribute);
        }
    }

    /// `.ATTRIBUTE` and `.SCAN` list the attributes that they have defined.
    fn add_to_own_list(&mut self, list: &[u8], id: AtomId) {
        let list = self.get_or_add(list);
        if !self[list].prerequisites.contains(&id) {
            self[list].prerequisites.push(id);
        }
    }

    pub fn take_away(&mut self, id: AtomId, attribute: AtomId) {
        let flags = self[attribute].flags;
        let atom = &mut self[id];
        if flags.intersects(Flags::BUILT_IN) {
            let own = flags.difference(Flags::BUILT_IN | Flags::ATTRIBUTE);
            atom.remove(own);
            atom.denied.insert(own);
        }
        atom.attributes.retain(|&other| other != attribute);
        atom.strategy.take_if(|strategy| *strategy == attribute);
    }

    /// Adds prerequisites to a target. Of duplicates only the first stays, unless the atom is
    /// `.MULTIPLE`.
    pub fn add_prerequisites(
        &mut self,
        budget: &mut Budget,
        target: AtomId,
        new: &[AtomId],
        at_front: bool,
    ) {
        if new.is_empty() {
            return;
        }
        for &id in new {
            if self[id].is(Flags::USE) && !self[target].is(Flags::METARULE) {
                self.inherit(target, id);
            }
        }
        if let Some(asserted) = &mut self[target].asserted {
            asserted.extend(new);
        }
        if !at_front && self.append_to_long_list(target, new) {
            return;
        }
        let mut list = core::mem::take(&mut self[target].prerequisites);
        let at = if at_front { 0 } else { list.len() };
        list.splice(at..at, new.iter().copied());
        budget.work += list.len() / 64;
        self.start_visits();
        list.retain(|&id| self[id].is(Flags::MULTIPLE) || self.visit(id));
        self[target].prerequisites = list;
    }

    /// Copies what was asserted of `donor` to `heir`, which is the same atom under another name.
    pub fn merge(&mut self, budget: &mut Budget, heir: AtomId, donor: AtomId) {
        self.inherit(heir, donor);
        if !self[donor].is(Flags::TARGET) || self[heir].progress != Progress::NotYet {
            return;
        }
        let Atom { prerequisites, action, place, joint, .. } = &self[donor];
        let (mut prerequisites, action, place, joint) =
            (prerequisites.clone(), action.clone(), place.clone(), joint.clone());
        prerequisites.retain(|&id| id != heir && !self[heir].prerequisites.contains(&id));
        self.add_prerequisites(budget, heir, &prerequisites, false);
        let atom = &mut self[heir];
        atom.add(Flags::TARGET);
        atom.action = atom.action.take().or(action);
        atom.place = atom.place.take().or(place);
        atom.joint = atom.joint.take().or(joint);
    }

    pub fn make_alias(&mut self, budget: &mut Budget, id: AtomId, real: AtomId) {
        if self.real(real) != id && self[id].progress != Progress::Making {
            self.merge(budget, real, id);
            self[id].binding = Binding::Alias(real);
        }
    }

    /// What is known of an atom, in the form of an assertion.
    pub fn describe(&self, id: AtomId) -> Bytes {
        let atom = &self[id];
        let names = |ids: &[AtomId]| join_tokens(ids.iter().map(|&id| self[id].bound_name()));
        let flags = atom.flags.named_attributes().map(|(name, _)| name);
        let right = [
            join_tokens(flags),
            names(&atom.attributes),
            names(atom.strategy.as_slice()),
            names(&atom.prerequisites),
        ];
        let mut text = cat![atom.bound_name(), " : ", join_tokens(right), b'\n'];
        if let Some(implicit) = atom.implicit.as_ref().filter(|list| !list.is_empty()) {
            text.extend(cat!["\t/* includes ", names(implicit), " */\n"]);
        }
        for line in atom.action.as_ref().map(|it| it.text()).unwrap_or_default().lines() {
            text.extend(cat![b'\t', line, b'\n']);
        }
        text
    }

    /// Whether any of an atom's prerequisites could be a file.
    pub fn has_sources(&self, id: AtomId) -> bool {
        let no_source = Flags::NO_FILE | Flags::AFTER | Flags::BEFORE | Flags::MAKE;
        self[id].prerequisites.iter().any(|&it| !self[it].is(no_source))
    }

    pub fn listed_files(&self, id: AtomId) -> impl Iterator<Item = AtomId> {
        self[id].prerequisites.iter().copied().filter(|&it| !self[it].is(Flags::NO_FILE))
    }

    pub fn function_named(&self, name: &[u8]) -> Option<AtomId> {
        self.find(name).filter(|&id| {
            self[id].is(Flags::FUNCTIONAL) && !self[id].is(Flags::ATTRIBUTE | Flags::USE)
        })
    }

    pub fn file_of(&self, name: &[u8]) -> Option<&File> {
        self[self.find_real(name)?].file()
    }

    /// Whether a failure of the target's action is for an `.AFTER .FAILURE` prerequisite to deal with.
    pub fn has_fallback(&self, id: AtomId) -> bool {
        self[id].prerequisites.iter().any(|&it| self[it].is(Flags::FAILURE))
    }

    /// The prerequisites whose changes count, as written.
    pub fn counted_prerequisites(&self, id: AtomId) -> impl Iterator<Item = AtomId> {
        let uncounted = Flags::IGNORE | Flags::AFTER | Flags::BEFORE | Flags::SEMAPHORE;
        self[id].prerequisites.iter().copied().filter(move |&it| !self[self.real(it)].is(uncounted))
    }
}

impl Index<AtomId> for Atoms {
    type Output = Atom;

    fn index(&self, AtomId(index): AtomId) -> &Atom {
        &self.all[index as usize]
    }
}

impl IndexMut<AtomId> for Atoms {
    fn index_mut(&mut self, AtomId(index): AtomId) -> &mut Atom {
        &mut self.all[index as usize]
    }
}
