//! Atoms such as `.SOURCE.%.c`, which say something of all the atoms that match them.

use super::Atoms;
use crate::prelude::*;
use hashbrown::HashMap;

/// The start of the names of one kind, such as `.SOURCE.`.
pub type Family<'a> = &'a [u8];

enum Test {
    Name { prefix: Bytes, suffix: Bytes },
    Attribute(AtomId),
}

#[derive(Default)]
pub struct Associations {
    all: Vec<AtomId>,
    /// The members of the families that have been asked for, the most specific first.
    families: HashMap<Bytes, Rc<[(Test, AtomId)]>>,
}

/// Whether it starts like `.WORD.`.
pub fn is_in_family(name: &[u8]) -> bool {
    let letters = name.iter().skip(1).take_while(|byte| byte.is_ascii_uppercase()).count();
    name.starts_with(b".") && letters > 1 && byte_at(name, letters + 1) == b'.'
}

impl Atoms {
    /// Takes note of the target of an assertion.
    pub(super) fn register(&mut self, id: AtomId) {
        let name = &self[id].name;
        let has_suffix_form = name.starts_with(b".SOURCE.") || name.starts_with(b".ATTRIBUTE.");
        let is_member = is_in_family(name) && (has_suffix_form || name.contains(&b'%'));
        if is_member && !self.associations.all.contains(&id) {
            self.associations.all.push(id);
            self.associations.families.clear();
        } else if self[id].is(Traits::ATTRIBUTE) {
            self.associations.families.clear();
        }
    }

    fn family(&mut self, family: Family<'_>) -> Rc<[(Test, AtomId)]> {
        if let Some(members) = self.associations.families.get(family) {
            return members.clone();
        }
        let test = |id: AtomId| {
            let pattern = self[id].name.strip_prefix(family)?;
            let attribute = pattern.strip_prefix(b"%").and_then(|name| self.find(name));
            Some(
                match (
                    attribute.filter(|&it| self[it].is(Traits::ATTRIBUTE)),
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
        let mut members: Vec<_> =
            self.associations.all.iter().filter_map(|&id| Some((test(id)?, id))).collect();
        // The longest suffix wins, and then the longest prefix: `features/x.c` is C.
        members.sort_by_key(|(test, id)| match test {
            Test::Name { .. } if !self[*id].name.contains(&b'%') => (2, 0),
            Test::Name { prefix, suffix } => (0, usize::MAX - (suffix.len() << 16) - prefix.len()),
            Test::Attribute(attribute) => {
                (1, usize::from(self[*attribute].is(Traits::SCAN | Traits::BUILT_IN)))
            }
        });
        let members: Rc<[_]> = members.into();
        self.associations.families.insert(family.into(), members.clone());
        members
    }

    /// The members of a family that apply to a name, or to its atom, the most specific first.
    pub fn associated(
        &mut self,
        family: Family<'_>,
        name: &[u8],
        atom: Option<AtomId>,
    ) -> Vec<AtomId> {
        let members = self.family(family);
        let applies = |test: &Test| match test {
            Test::Name { prefix, suffix } => {
                name.strip_prefix(&prefix[..]).is_some_and(|rest| rest.ends_with(suffix))
            }
            Test::Attribute(attribute) => {
                atom.is_some_and(|atom| self.has_attribute(atom, *attribute))
            }
        };
        members.iter().filter(|(test, _)| applies(test)).map(|&(_, id)| id).collect()
    }

    pub fn associated_with(&mut self, family: Family<'_>, atom: AtomId) -> Vec<AtomId> {
        let name = self[atom].name.clone();
        self.associated(family, &name, Some(atom))
    }

    /// Gives an atom what the `.ATTRIBUTE` patterns have for it.
    pub fn associate(&mut self, id: AtomId) {
        if self[id].is(Traits::ATTRIBUTE
            | Traits::STATEVAR
            | Traits::SCOPE
            | Traits::METARULE
            | Traits::ASSOCIATED)
            || is_in_family(&self[id].name)
        {
            return;
        }
        for pattern in self.associated_with(b".ATTRIBUTE.", id) {
            self.inherit(id, pattern);
        }
    }
}
