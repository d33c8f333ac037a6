//! Pattern associations: atoms such as `.SOURCE.%.c`, which apply to all atoms that match their
//! pattern.

use super::atom::{Atom, AtomId};
use super::flags::Flags;
use super::table::Atoms;
use alloc::rc::Rc;
use alloc::vec::Vec;
use bstr::ByteSlice;
use core::cell::RefCell;
use hashbrown::HashMap;
use mamake_dialect::text::{Bytes, byte_at};

/// The prefix that the associations of one kind share, such as `.SOURCE.`.
pub type Family<'a> = &'a [u8];

enum Test {
    Name { prefix: Bytes, suffix: Bytes },
    Attribute(AtomId),
}

type Members = Rc<[(Test, AtomId)]>;

#[derive(Default)]
pub struct Associations {
    all: Vec<AtomId>,
    /// The members of the families that have been asked for, the most specific first.
    families: RefCell<HashMap<Bytes, Members>>,
}

/// Whether a name starts like `.WORD.`.
pub fn is_in_family(name: &[u8]) -> bool {
    let letters = name.iter().skip(1).take_while(|byte| byte.is_ascii_uppercase()).count();
    name.starts_with(b".") && letters > 1 && byte_at(name, letters + 1) == b'.'
}

impl Associations {
    /// Adds the target of an assertion, if it is a member of a family.
    pub fn register(&mut self, id: AtomId, atom: &Atom) {
        let name = &atom.name;
        let has_suffix_form = name.starts_with(b".SOURCE.") || name.starts_with(b".ATTRIBUTE.");
        let is_member = is_in_family(name) && (has_suffix_form || name.contains(&b'%'));
        if is_member && !self.all.contains(&id) {
            self.all.push(id);
            self.families.get_mut().clear();
        } else if atom.is(Flags::ATTRIBUTE) {
            self.families.get_mut().clear();
        }
    }

    fn members(&self, atoms: &Atoms, family: Family<'_>) -> Members {
        if let Some(members) = self.families.borrow().get(family) {
            return members.clone();
        }
        let test = |id: AtomId| {
            let pattern = atoms[id].name.strip_prefix(family)?;
            let attribute = pattern.strip_prefix(b"%").and_then(|name| atoms.find(name));
            Some(
                match (
                    attribute.filter(|&it| atoms[it].is(Flags::ATTRIBUTE)),
                    pattern.split_once_str("%"),
                ) {
                    (Some(attribute), _) => Test::Attribute(attribute),
                    (None, Some((prefix, suffix))) => {
                        Test::Name { prefix: prefix.into(), suffix: suffix.into() }
                    }
                    (None, None) => {
                        Test::Name { prefix: Bytes::new(), suffix: cat![b'.', pattern] }
                    }
                },
            )
        };
        let mut members: Vec<_> = self.all.iter().filter_map(|&id| Some((test(id)?, id))).collect();
        // The longest suffix wins, and then the longest prefix: `features/x.c` is C.
        members.sort_by_key(|(test, id)| match test {
            Test::Name { .. } if !atoms[*id].name.contains(&b'%') => (2, 0),
            Test::Name { prefix, suffix } => (0, usize::MAX - (suffix.len() << 16) - prefix.len()),
            Test::Attribute(attribute) => {
                (1, usize::from(atoms[*attribute].is(Flags::SCAN | Flags::BUILT_IN)))
            }
        });
        let members: Rc<[_]> = members.into();
        self.families.borrow_mut().insert(family.into(), members.clone());
        members
    }

    /// The members of a family that apply to a name, or to its atom, the most specific first.
    pub fn matching(
        &self,
        atoms: &Atoms,
        family: Family<'_>,
        name: &[u8],
        atom: Option<AtomId>,
    ) -> Vec<AtomId> {
        let members = self.members(atoms, family);
        let applies = |test: &Test| match test {
            Test::Name { prefix, suffix } => {
                name.strip_prefix(&prefix[..]).is_some_and(|rest| rest.ends_with(suffix))
            }
            Test::Attribute(attribute) => {
                atom.is_some_and(|atom| atoms.has_attribute(atom, *attribute))
            }
        };
        members.iter().filter(|(test, _)| applies(test)).map(|&(_, id)| id).collect()
    }
}
