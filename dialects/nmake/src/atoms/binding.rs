//! Finding the file that an atom stands for.

use super::{Binding, File};
use crate::make::Progress;
use crate::prelude::*;
use crate::text::{path, split_word};

type SearchPath = Rc<[(Name, usize)]>;

impl Make<'_, '_> {
    /// Returns the atom that stands for this one from now on.
    pub fn bind(&mut self, id: AtomId) -> Outcome<AtomId> {
        let id = self.atoms.real(id);
        if !matches!(self.atoms[id].binding, Binding::Unbound) {
            return Ok(id);
        }
        self.atoms.associate(id);
        self.atoms[id].binding = Binding::Nothing;
        let atom = &self.atoms[id];
        if atom.is(Traits::STATEVAR) {
            self.bind_state_variable(id)?;
        } else if !atom.is(Traits::NO_FILE | Traits::DYNAMIC) {
            match self.search(id)? {
                Some(file) => self.attach(id, file),
                None if self.atoms[id].is(Traits::MEMBER) => self.bind_member(id),
                None => self.bind_by_function(id)?,
            }
        }
        let real = self.atoms.real(id);
        if real == id {
            self.atoms[id].add(Traits::ASSOCIATED);
            self.date(id);
            return Ok(id);
        }
        self.nested(|make| make.bind(real))
    }

    pub fn bind_name(&mut self, name: &[u8]) -> Outcome<AtomId> {
        let id = self.atom(name)?;
        self.bind(id)
    }

    /// Two names for one file are one atom. The one that a rule is about stands for both.
    fn attach(&mut self, id: AtomId, file: File) {
        let other = self.atoms.find_real(&file.path).filter(|&other| other != id);
        match other {
            Some(_) if file.keeps_name || !self.settings.is_on(Setting::Alias) => {}
            Some(other) if self.atoms[other].is(Traits::NO_FILE) => {}
            Some(other) => {
                let atom = &self.atoms[other];
                if !matches!(atom.binding, Binding::Unbound) || atom.is(Traits::TARGET) {
                    if self.atoms[id].is(Traits::INCLUDED) {
                        self.atoms[other].other_directories.push(file.directory);
                    }
                    return self.make_alias(id, other);
                }
                self.make_alias(other, id);
            }
            None if file.keeps_name || file.path == self.atoms[id].name => {}
            None => drop(self.atoms.by_name.entry(file.path.clone()).or_insert(id)),
        }
        self.atoms[id].binding = Binding::File(file);
    }

    fn make_alias(&mut self, id: AtomId, real: AtomId) {
        if self.atoms.real(real) != id && self.atoms[id].progress != Progress::Underway {
            self.merge(real, id);
            self.atoms[id].binding = Binding::Alias(real);
        }
    }

    fn bind_member(&mut self, id: AtomId) {
        self.atoms[id].binding = Binding::File(self.file_here(id, None));
    }

    /// A binding to the atom's own name in the top view.
    pub fn file_here(&self, id: AtomId, stat: Option<mamake_core::host::Stat>) -> File {
        let path = self.atoms[id].name.clone();
        let directory = if path::is_absolute(&path) { path::directory(&path) } else { b"." }.into();
        File { path, directory, view: 0, stat, keeps_name: false }
    }

    /// `.BIND.pattern` returns another name, `- file` to keep this one, or `+ name` for no file at all.
    fn bind_by_function(&mut self, id: AtomId) -> Outcome<()> {
        let Some(&function) = self.atoms.associated_with(b".BIND.", id).first() else {
            return Ok(());
        };
        let name = self.atoms[id].name.clone();
        let answer = self.call(function, &name)?;
        let (first, rest) = split_word(&answer);
        match (first, split_word(rest).0) {
            (b"", _) | (b"-" | b"+", b"") => {}
            (b"+", _) => self.atoms[id].binding = Binding::Name,
            (b"-", file) => {
                let other = self.nested(|make| make.bind_name(file))?;
                if let Some(file) = self.atoms[other].file() {
                    let directory = path::directory(&file.path).into();
                    self.atoms[id].binding =
                        Binding::File(File { keeps_name: true, directory, ..file.clone() });
                }
            }
            (same, _) if same == &*name => {
                if self.atoms[id].action.is_some() {
                    self.atoms[id].binding = Binding::Name;
                }
            }
            (other, _) => {
                let other = self.atom(other)?;
                self.atoms.inherit(other, id);
                let other = self.nested(|make| make.bind(other))?;
                let atom = &self.atoms[other];
                if atom.file().is_some() || atom.is(Traits::TARGET) || !other_is_library(&atom.name)
                {
                    self.make_alias(id, other);
                }
            }
        }
        Ok(())
    }

    fn search(&mut self, id: AtomId) -> Outcome<Option<File>> {
        let name = self.atoms[id].name.clone();
        self.search_name(&name, Some(id))
    }

    /// Looks along the `.SOURCE` lists that apply, in each view.
    pub fn search_name(&mut self, name: &[u8], atom: Option<AtomId>) -> Outcome<Option<File>> {
        let file = |path: Bytes, directory: &[u8], view, stat| {
            Some(File {
                path: path.into(),
                directory: directory.into(),
                view,
                stat,
                keeps_name: false,
            })
        };
        if name.is_empty() {
            return Ok(None);
        }
        if path::is_absolute(name) {
            for (view, path) in self.in_views(name).into_iter().enumerate() {
                if let Some(stat) = self.stat(&path) {
                    return Ok(file(path.clone(), path::directory(&path), view, Some(stat)));
                }
            }
            return Ok(None);
        }
        let mut lists = self.atoms.associated(b".SOURCE.", name, atom);
        // A forced list is the only one.
        match lists.iter().find(|&&list| self.atoms[list].is(Traits::FORCE)) {
            Some(&list) => lists = vec![list],
            None => {
                lists.insert(0, self.atoms.get_or_add(b".VIEW"));
                lists.push(self.atoms.get_or_add(b".SOURCE"));
            }
        }
        for list in lists {
            for (directory, view) in self.search_path(list)?.iter() {
                let path = path::in_directory(directory, name);
                let is_other_target = |&it: &AtomId| {
                    Some(it) != atom
                        && self.atoms[it].is(Traits::TARGET)
                        && !self.atoms[it].is(Traits::NO_FILE)
                };
                let other = (*path != *name)
                    .then(|| self.atoms.find_real(&path))
                    .flatten()
                    .filter(is_other_target);
                if other.zip(atom).is_some_and(|(other, atom)| self.may_be_copy_of(other, atom)) {
                    continue;
                }
                let stat = self.look_for(&path);
                if stat.is_some() || other.is_some_and(|it| self.atoms[it].action.is_some()) {
                    return Ok(file(path, directory, *view, stat));
                }
            }
        }
        Ok(None)
    }

    /// What is made here is often installed in a directory that is searched.
    fn may_be_copy_of(&self, target: AtomId, original: AtomId) -> bool {
        let atom = &self.atoms[target];
        let is_source = |&id: &AtomId| id == original || self.atoms[id].is(Traits::DYNAMIC);
        (self.atoms[original].is(Traits::TARGET) && !self.atoms[original].is(Traits::INCLUDED))
            || atom.prerequisites.iter().any(is_source)
    }

    /// The directories of a list, each followed by those that lie under it.
    pub fn search_path(&mut self, list: AtomId) -> Outcome<SearchPath> {
        if let Some(known) = self.atoms.search_paths.get(&list) {
            return Ok(known.clone());
        }
        let names: Vec<Name> = match &*self.atoms[list].name {
            b".VIEW" => vec![Name::from(&b"."[..])],
            _ => self.listed(list)?.iter().map(|&id| self.atoms[id].name.clone()).collect(),
        };
        let (mut directories, mut seen) = (Vec::new(), hashbrown::HashSet::new());
        for name in names {
            for (view, directory) in self.in_views(&path::canonical(&name)).into_iter().enumerate()
            {
                if seen.insert(directory.clone()) {
                    directories.push((Name::from(directory), view));
                }
            }
        }
        let directories = SearchPath::from(directories);
        // Until then, a variable in the list may yet change.
        if self.walk.has_begun {
            self.atoms.search_paths.insert(list, directories.clone());
        }
        Ok(directories)
    }
}

/// `-lname` stays as it is if the archive that it would mean is nowhere.
fn other_is_library(name: &[u8]) -> bool {
    name.starts_with(b"lib") && name.ends_with(b".a")
}
