//! Finding the file that an atom stands for.

mod dynamic;
mod inference;

pub use dynamic::{expand_dynamic, expanded_prerequisites, prerequisite};
pub use inference::{can_be_inferred, infer};

use crate::atoms::{AtomId, Atoms, Binding, File, Flags, Progress};
use crate::context::{Context, Reentry};
use crate::files::Files;
use crate::frames::Frames;
use crate::limits::Budget;
use crate::report::Outcome;
use crate::settings::{Setting, Settings};
use crate::text::{path, split_word, trim};
use alloc::rc::Rc;
use alloc::vec;
use alloc::vec::Vec;
use hashbrown::HashSet;
use mamake_dialect::text::Name;

type SearchPath = Rc<[(Name, usize)]>;

/// Binds an atom to its file or value. Returns the atom that stands for it from now on.
pub fn bind(cx: &mut Context, id: AtomId) -> Outcome<AtomId> {
    let id = cx.atoms.real(id);
    if !matches!(cx.atoms[id].binding, Binding::Unbound) {
        return Ok(id);
    }
    cx.atoms.associate(id);
    cx.atoms[id].binding = Binding::Nothing;
    let atom = &cx.atoms[id];
    if atom.is(Flags::STATEVAR) {
        bind_state_variable(cx, id)?;
    } else if !atom.is(Flags::NO_FILE | Flags::DYNAMIC) {
        let name = atom.name.clone();
        match search_name(cx, &name, Some(id))? {
            Some(file) => attach(&mut cx.atoms, &mut cx.budget, &cx.settings, id, file),
            None if cx.atoms[id].is(Flags::MEMBER) => {
                cx.atoms[id].binding = Binding::File(cx.atoms[id].file_here(None));
            }
            None => bind_by_function(cx, id)?,
        }
    }
    let real = cx.atoms.real(id);
    if real == id {
        cx.atoms[id].add(Flags::ASSOCIATED);
        cx.recorder().set_time(id);
        return Ok(id);
    }
    cx.nested(|cx| bind(cx, real))
}

pub fn bind_name(cx: &mut Context, name: &[u8]) -> Outcome<AtomId> {
    let id = cx.atom(name)?;
    bind(cx, id)
}

/// Binds an atom to a file. If another atom has that file too, one becomes an alias; a target stays.
fn attach(atoms: &mut Atoms, budget: &mut Budget, settings: &Settings, id: AtomId, file: File) {
    let other = atoms.find_real(&file.path).filter(|&other| other != id);
    match other {
        Some(_) if file.keeps_name || !settings.is_on(Setting::Alias) => {}
        Some(other) if atoms[other].is(Flags::NO_FILE) => {}
        Some(other) => {
            let atom = &atoms[other];
            if !matches!(atom.binding, Binding::Unbound) || atom.is(Flags::TARGET) {
                if atoms[id].is(Flags::INCLUDED) {
                    atoms[other].other_directories.push(file.directory);
                }
                return atoms.make_alias(budget, id, other);
            }
            atoms.make_alias(budget, other, id);
        }
        None if file.keeps_name || file.path == atoms[id].name => {}
        None => atoms.add_path(id, file.path.clone()),
    }
    atoms[id].binding = Binding::File(file);
}

/// `.BIND.pattern` returns another name, `- file` to keep this one, or `+ name` for no file at all.
fn bind_by_function(cx: &mut Context, id: AtomId) -> Outcome<()> {
    let Some(&function) = cx.atoms.associated_with(b".BIND.", id).first() else {
        return Ok(());
    };
    let name = cx.atoms[id].name.clone();
    let answer = cx.call(function, &name)?;
    let (first, rest) = split_word(&answer);
    match (first, split_word(rest).0) {
        (b"", _) | (b"-" | b"+", b"") => {}
        (b"+", _) => cx.atoms[id].binding = Binding::Name,
        (b"-", file) => {
            let other = cx.nested(|cx| bind_name(cx, file))?;
            if let Some(file) = cx.atoms[other].file() {
                let directory = path::directory(&file.path).into();
                cx.atoms[id].binding =
                    Binding::File(File { keeps_name: true, directory, ..file.clone() });
            }
        }
        (same, _) if same == &*name => {
            if cx.atoms[id].action.is_some() {
                cx.atoms[id].binding = Binding::Name;
            }
        }
        (other, _) => {
            let other = cx.atom(other)?;
            cx.atoms.inherit(other, id);
            let other = cx.nested(|cx| bind(cx, other))?;
            let atom = &cx.atoms[other];
            if atom.file().is_some() || atom.is(Flags::TARGET) || !is_library_archive(&atom.name) {
                cx.atoms.make_alias(&mut cx.budget, id, other);
            }
        }
    }
    Ok(())
}

/// Looks along the `.SOURCE` lists that apply, in each view.
fn search_name(cx: &mut Context, name: &[u8], atom: Option<AtomId>) -> Outcome<Option<File>> {
    if name.is_empty() {
        return Ok(None);
    }
    if path::is_absolute(name) {
        for (view, path) in cx.files.viewpath.in_views(name).into_iter().enumerate() {
            if let Some(stat) = cx.system.stat(&path) {
                let directory = path::directory(&path).into();
                return Ok(Some(File {
                    path: path.into(),
                    directory,
                    view,
                    stat: Some(stat),
                    keeps_name: false,
                }));
            }
        }
        return Ok(None);
    }
    let mut lists = cx.atoms.associated(b".SOURCE.", name, atom);
    // A forced list is the only one.
    match lists.iter().find(|&&list| cx.atoms[list].is(Flags::FORCE)) {
        Some(&list) => lists = vec![list],
        None => {
            lists.insert(0, cx.atoms.get_or_add(b".VIEW"));
            lists.push(cx.atoms.get_or_add(b".SOURCE"));
        }
    }
    if !cx.files.viewpath.views.is_empty() && !cx.settings.is_on(Setting::StrictView) {
        let mut all = lists
            .into_iter()
            .map(|list| search_path(cx, list))
            .collect::<Outcome<Vec<_>>>()?
            .concat();
        all.sort_by_key(|&(_, view)| view);
        return Ok(search_directories(&cx.atoms, &mut cx.files, &all, name, atom));
    }
    for list in lists {
        let directories = search_path(cx, list)?;
        if let Some(file) = search_directories(&cx.atoms, &mut cx.files, &directories, name, atom) {
            return Ok(Some(file));
        }
    }
    Ok(None)
}

/// Finds a file, or a target with an action, in the first of these directories that has one.
fn search_directories(
    atoms: &Atoms,
    files: &mut Files,
    directories: &[(Name, usize)],
    name: &[u8],
    atom: Option<AtomId>,
) -> Option<File> {
    let is_in_subdirectory = name.contains(&b'/') && !name.starts_with(b"../");
    for (directory, view) in directories {
        // A `.TERMINAL` directory has no subdirectories.
        if is_in_subdirectory
            && **directory != *b"."
            && atoms.find(directory).is_some_and(|id| atoms[id].is(Flags::TERMINAL))
        {
            continue;
        }
        let path = path::in_directory(directory, name);
        let is_other_target = |&it: &AtomId| {
            Some(it) != atom && atoms[it].is(Flags::TARGET) && !atoms[it].is(Flags::NO_FILE)
        };
        let other =
            (*path != *name).then(|| atoms.find_real(&path)).flatten().filter(is_other_target);
        if other.zip(atom).is_some_and(|(other, atom)| may_be_copy_of(atoms, other, atom)) {
            continue;
        }
        let stat = files.stat_if_listed(&path);
        if stat.is_some() || other.is_some_and(|it| atoms[it].action.is_some()) {
            return Some(File {
                path: path.into(),
                directory: directory.clone(),
                view: *view,
                stat,
                keeps_name: false,
            });
        }
    }
    None
}

/// Whether `target`, found along a search path, may be the installed copy of `original`.
fn may_be_copy_of(atoms: &Atoms, target: AtomId, original: AtomId) -> bool {
    let atom = &atoms[target];
    let is_source = |&id: &AtomId| id == original || atoms[id].is(Flags::DYNAMIC);
    (atoms[original].is(Flags::TARGET) && !atoms[original].is(Flags::INCLUDED))
        || atom.prerequisites.iter().any(is_source)
}

/// The directories of a list, each followed by those that lie under it.
pub fn search_path(cx: &mut Context, list: AtomId) -> Outcome<SearchPath> {
    if let Some(known) = cx.atoms.search_paths.get(&list) {
        return Ok(known.clone());
    }
    let names: Vec<Name> = match &*cx.atoms[list].name {
        b".VIEW" => vec![Name::from(&b"."[..])],
        _ => {
            expanded_prerequisites(cx, list)?.iter().map(|&id| cx.atoms[id].name.clone()).collect()
        }
    };
    let (mut directories, mut seen) = (Vec::new(), HashSet::new());
    for name in names {
        for (view, directory) in
            cx.files.viewpath.in_views(&path::canonical(&name)).into_iter().enumerate()
        {
            if seen.insert(directory.clone()) {
                directories.push((Name::from(directory), view));
            }
        }
    }
    let directories = SearchPath::from(directories);
    // Before that, a variable in the list may yet change.
    if cx.is_initialized {
        cx.atoms.search_paths.insert(list, directories.clone());
    }
    Ok(directories)
}

/// `-lname` keeps its name if the archive that it would mean does not exist.
fn is_library_archive(name: &[u8]) -> bool {
    name.starts_with(b"lib") && name.ends_with(b".a")
}

pub fn unbind(atoms: &mut Atoms, files: &mut Files, id: AtomId) {
    let name = atoms[id].bound_name().clone();
    files.forget_listing(&name);
    files.mark_changed();
    let atom = &mut atoms[id];
    if atom.progress != Progress::Making {
        (atom.binding, atom.progress) = (Binding::Unbound, Progress::NotYet);
        (atom.implicit, atom.time_with_includes) = (None, None);
    }
}

/// Binds an atom again, and accepts its file as it is now.
pub fn rebind(cx: &mut Context, id: AtomId) -> Outcome<()> {
    let progress = cx.atoms[id].progress;
    unbind(&mut cx.atoms, &mut cx.files, id);
    let id = bind(cx, id)?;
    cx.recorder().accept_file(id);
    if progress != Progress::NotYet {
        cx.atoms[id].progress = progress;
    }
    Ok(())
}

/// A state variable has the value that its variable has outside any action.
fn bind_state_variable(cx: &mut Context, id: AtomId) -> Outcome<()> {
    let name = cx.atoms[id].name.clone();
    let raw = cx.variables.raw(cx.atoms[id].variable().unwrap_or_default());
    let value = cx.in_frame(Frames::ROOT, |cx| cx.expand(&raw))?;
    set_state_value(cx, &name, trim(&value))
}

pub fn set_state_value(cx: &mut Context, name: &[u8], value: &[u8]) -> Outcome<()> {
    let id = cx.atom(name)?;
    cx.recorder().set_value(id, name, value);
    Ok(())
}
