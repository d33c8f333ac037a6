//! Atoms: everything that has a name in an assertion, and what is known of it.

mod assertion;
mod association;
mod attributes;
mod binding;
mod immediate;
mod metarules;
mod traits;

pub use association::Family;
pub use metarules::Inference;
pub use traits::Traits;

use crate::make::{FrameId, Progress};
use crate::prelude::*;
use crate::read::{Action, Place};
use crate::text::has_reference;
use core::ops::{Index, IndexMut};
use hashbrown::{HashMap, HashSet};
use mamake_core::host::Stat;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AtomId(u32);

#[derive(Clone)]
pub struct File {
    pub path: Name,
    /// Where the search found it, so that this and the atom's name give the path.
    pub directory: Name,
    /// How far down the viewpath it is.
    pub view: usize,
    /// `None` if it is only in an archive, or if its action was only shown.
    pub stat: Option<Stat>,
    /// Whether lists show the atom's name instead of the path, as for `-lm`.
    pub keeps_name: bool,
}

#[derive(Clone, Default)]
pub enum Binding {
    #[default]
    Unbound,
    /// It is no file, or none was found.
    Nothing,
    /// It is listed like a file, without being one.
    Name,
    File(File),
    /// Another atom stands for the same file.
    Alias(AtomId),
}

#[derive(Default)]
pub struct Atom {
    pub name: Name,
    pub traits: Traits,
    /// What `-ATTRIBUTE` has taken away, so that no pattern gives it back.
    denied: Traits,
    /// The attributes that makefiles have defined.
    pub attributes: Vec<AtomId>,
    pub strategy: Option<AtomId>,
    pub prerequisites: Vec<AtomId>,
    /// Those as they were asserted, if making it has changed them and it may be made again.
    pub asserted: Option<Vec<AtomId>>,
    pub action: Option<Rc<Action>>,
    pub place: Option<Place>,
    /// All the targets of its `.JOINT` assertion.
    pub joint: Option<Rc<[AtomId]>>,
    /// For a semaphore: how many more actions may start.
    pub permits: usize,

    pub binding: Binding,
    /// The directories in which scans have found it under other names.
    pub other_directories: Vec<Name>,
    pub progress: Progress,
    pub frame: Option<FrameId>,
    /// When it last changed, as far as its dependents care.
    pub time: i64,
    /// What its scan has found, once that is done.
    pub implicit: Option<Rc<[AtomId]>>,
    /// The latest time among it and all that it includes, once that is known.
    pub deep_time: Option<i64>,
    /// The last traversal that came to it.
    visit: u32,
}

impl Atom {
    pub fn is(&self, traits: Traits) -> bool {
        self.traits.has(traits)
    }

    pub fn add(&mut self, traits: Traits) {
        self.traits = self.traits | traits;
    }

    pub fn remove(&mut self, traits: Traits) {
        self.traits = self.traits.without(traits);
    }

    pub fn file(&self) -> Option<&File> {
        if let Binding::File(file) = &self.binding { Some(file) } else { None }
    }

    /// What lists call it.
    pub fn bound_name(&self) -> &Name {
        self.file().filter(|file| !file.keeps_name).map_or(&self.name, |file| &file.path)
    }

    /// For `(variable)`, the name in the parentheses.
    pub fn variable(&self) -> Option<&[u8]> {
        self.is(Traits::STATEVAR).then(|| &self.name[1..self.name.len() - 1])
    }

    /// Whether it is made each time that it is asserted.
    pub fn is_immediate(&self) -> bool {
        self.is(Traits::IMMEDIATE) && !self.is(Traits::ATTRIBUTE | Traits::USE)
    }

    /// Whether it is `.MAKE .LOCAL`, or else an assignment or an option.
    pub fn is_scope(&self) -> bool {
        self.is(Traits::SCOPE) || (self.is(Traits::MAKE) && self.is(Traits::LOCAL))
    }
}

#[derive(Default)]
pub struct Atoms {
    all: Vec<Atom>,
    /// Names, and the paths that atoms are bound to.
    by_name: HashMap<Name, AtomId>,
    pub name_bytes: usize,
    visit: u32,
    /// What the long lists of prerequisites hold, with their lengths when that was so.
    long_lists: HashMap<AtomId, (usize, HashSet<AtomId>)>,
    associations: association::Associations,
    metarules: metarules::Metarules,
    /// The directories of each `.SOURCE` list in all views, with the depth of the view.
    search_paths: HashMap<AtomId, Rc<[(Name, usize)]>>,
}

impl Atoms {
    pub fn new() -> Self {
        let mut atoms = Self::default();
        for &(name, traits) in Traits::NAMED {
            let id = atoms.get_or_add(&cat![b'.', name]);
            atoms[id].traits = traits | Traits::ATTRIBUTE | Traits::BUILT_IN;
        }
        for name in [".SCAN.NULL", ".SCAN.IGNORE", ".SCAN.STATE"] {
            let id = atoms.get_or_add(name.as_bytes());
            atoms[id].traits = Traits::ATTRIBUTE | Traits::SCAN;
        }
        let barrier = atoms.get_or_add(b"-");
        atoms[barrier].traits = Traits::VIRTUAL | Traits::MULTIPLE | Traits::IGNORE;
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

    /// An atom that its name does not lead to.
    fn add_unnamed(&mut self, name: &[u8]) -> AtomId {
        let traits = match name {
            _ if has_reference(name) => Traits::DYNAMIC,
            _ if is_state_variable(name) => Traits::STATEVAR,
            _ => Traits::NONE,
        };
        self.name_bytes += name.len();
        self.all.push(Atom { name: name.into(), traits, ..Default::default() });
        AtomId(self.all.len() as u32 - 1)
    }

    /// The atom that stands for this one.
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

    /// Adds to a list without going through it. Returns whether it is one for which that pays.
    fn append_to_long_list(&mut self, target: AtomId, new: &[AtomId]) -> bool {
        if self[target].prerequisites.len() < 64 || self[target].progress != Progress::NotYet {
            return false;
        }
        let mut list = core::mem::take(&mut self[target].prerequisites);
        let known = self.long_lists.remove(&target).filter(|(length, _)| *length == list.len());
        let mut members =
            known.map_or_else(|| list.iter().copied().collect(), |(_, members)| members);
        list.extend(new.iter().filter(|&&id| members.insert(id) || self[id].is(Traits::MULTIPLE)));
        self.long_lists.insert(target, (list.len(), members));
        self[target].prerequisites = list;
        true
    }

    /// The path that an atom is bound to no longer leads to it.
    pub fn release_path(&mut self, id: AtomId) {
        if let Some(path) =
            self[id].file().map(|file| file.path.clone()).filter(|path| self.find(path) == Some(id))
        {
            self.by_name.remove(&path);
        }
    }

    pub fn forget_search_paths(&mut self) {
        self.search_paths.clear();
    }
}

pub fn is_state_variable(name: &[u8]) -> bool {
    matches!(name, [b'(', first, .., b')'] if *first != b')')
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

impl Make<'_, '_> {
    /// The atom of a name that a makefile gives.
    pub fn atom(&mut self, name: &[u8]) -> Outcome<AtomId> {
        self.respect(crate::limits::ATOMS, self.atoms.len())?;
        self.respect(crate::limits::ATOM_NAMES, self.atoms.name_bytes)?;
        let is_untidy = name.starts_with(b"./")
            || name.windows(3).enumerate().any(|(at, part)| {
                part == b"/./" || (part == b"/.." && byte_at(name, at + 3) == b'/')
            });
        if is_untidy && !has_reference(name) && !name.contains(&b'=') && !name.starts_with(b"-") {
            return Ok(self.atoms.get_or_add(&crate::text::path::canonical(name)));
        }
        Ok(self.atoms.get_or_add(name))
    }
}
