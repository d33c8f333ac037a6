//! A target and all beneath it, as `make` and `done` lines.

use super::{Kind, Output, edited, write};
use crate::atoms::{AtomId, Flags, Progress};
use crate::context::Context;
use crate::report::Outcome;
use crate::text::path;
use alloc::{format, vec, vec::Vec};
use bstr::ByteSlice;
use mamake_core::frontend::path::below;
use mamake_dialect::text::Bytes;

enum Task {
    Begin { id: AtomId, is_implicit: bool },
    End { id: AtomId, name: Bytes },
}

/// Does nothing for a target that has been written.
pub(super) fn write_rule(cx: &mut Context, root: AtomId) -> Outcome<()> {
    let Some(output) = cx.mam.output.clone().filter(|_| !cx.mam.written.contains(&root)) else {
        return Ok(());
    };
    let (mut text, mut pending) =
        (Bytes::new(), vec![Task::Begin { id: root, is_implicit: false }]);
    while let Some(task) = pending.pop() {
        match task {
            Task::Begin { id, is_implicit } => {
                text.extend(begin(cx, &output, id, is_implicit, &mut pending)?)
            }
            Task::End { id, name } => text.extend(end(cx, &output, id, &name)?),
        }
    }
    write(cx, &text)
}

fn is_listed(cx: &Context, output: &Output, id: AtomId) -> bool {
    let atom = &cx.atoms[id];
    if cx.mam.actions.contains_key(&id) {
        return true;
    }
    let is_of_system = atom.is(Flags::INCLUDED)
        && output.kind != Kind::Dynamic
        && atom.file().is_some_and(|file| file.path.starts_with(b"/usr/"));
    let is_missing = atom.file().is_none() && !atom.is(Flags::TARGET);
    let is_internal = atom.name.starts_with(b".") && atom.is(Flags::MAKE);
    atom.progress != Progress::NotYet
        && !atom.is(Flags::STATEVAR | Flags::SCOPE | Flags::ATTRIBUTE | Flags::USE)
        && !atom.is(Flags::AFTER | Flags::BEFORE | Flags::SEMAPHORE)
        && !is_of_system
        && !is_internal
        && (!is_missing || output.lists_missing)
}

/// The library that a Mamfile leaves to `bind`, if the atom is one.
fn library_of(name: &[u8]) -> Option<&[u8]> {
    let variable = name.strip_prefix(b"${mam_lib").and_then(|it| it.strip_suffix(b"}"));
    variable.or(name.strip_prefix(b"-l")).or(name.strip_prefix(b"+l"))
}

fn name_of(cx: &mut Context, output: &Output, id: AtomId) -> Outcome<Bytes> {
    let atom = &cx.atoms[id];
    let name = atom.file().map_or(&atom.name, |file| &file.path).to_vec();
    if output.kind == Kind::Static {
        let name = edited(cx, b".MAMNAME.", &name)?;
        return if name.contains(&b'/') { edited(cx, b".MAMACTION.", &name) } else { Ok(name) };
    }
    let name = match &output.directory[..] {
        _ if output.kind == Kind::Regress => {
            below(&name, &cx.options.directory).unwrap_or(&name).into()
        }
        b"" => name,
        directory => path::in_directory(directory, &name),
    };
    // White space has no escape in the original MAM.
    let spell = |&byte: &u8| match byte {
        b'$' | b'`' | b'\\' => vec![b'\\', byte],
        b' ' | b'\t'..=b'\r' => format!("%{byte:02X}").into(),
        _ => vec![byte],
    };
    Ok(name.iter().flat_map(spell).collect())
}

fn begin(
    cx: &mut Context,
    output: &Output,
    id: AtomId,
    is_implicit: bool,
    pending: &mut Vec<Task>,
) -> Outcome<Bytes> {
    let atom = &cx.atoms[id];
    if let Some(library) = library_of(&atom.name).filter(|_| output.kind == Kind::Static) {
        let is_optional =
            cx.mam.libraries.get(library).copied().unwrap_or(atom.is(Flags::DONTCARE));
        let optional = if is_optional { " dontcare" } else { "" };
        return Ok(cat!["bind -l", library, optional, b'\n']);
    }
    if !is_listed(cx, output, id) {
        return Ok(Bytes::new());
    }
    // The base rules' own atoms only group others. A goal is written all the same.
    let is_internal = atom.name.starts_with(b".") && atom.file().is_none();
    if is_internal && !pending.is_empty() && !cx.mam.actions.contains_key(&id) {
        let members = atom.prerequisites.iter().rev().filter(|_| !cx.mam.written.contains(&id));
        pending.extend(members.map(|&it| Task::Begin { id: cx.atoms.real(it), is_implicit }));
        cx.mam.written.insert(id);
        return Ok(Bytes::new());
    }
    let name = name_of(cx, output, id)?;
    let is_new = cx.mam.written.insert(id);
    let atom = &cx.atoms[id];
    let kind = match is_implicit {
        true => " implicit",
        false if atom.is(Flags::ARCHIVE) => " archive",
        false => "",
    };
    let mut lines = cat![if is_new { "make " } else { "prev " }, name, kind, b'\n'];
    if is_new && output.kind != Kind::Static {
        lines.extend(cat!["bind ", name, b' ', time_of(cx, output, id), b'\n']);
    }
    pending.extend(is_new.then_some(Task::End { id, name }));
    // A file that was written before its scan passes what it includes to the rule that needs it.
    let included = atom.implicit.as_ref().filter(|_| cx.mam.with_includes.insert(id));
    let included =
        included.iter().flat_map(|list| list.iter()).map(|&it| (it, is_new || is_implicit));
    let listed = atom.prerequisites.iter().filter(|_| is_new).map(|&it| (it, false));
    let joint = atom.joint.iter().flat_map(|all| all.iter()).filter(|&&it| {
        is_new && !cx.mam.actions.contains_key(&id) && cx.mam.actions.contains_key(&it)
    });
    let tasks = joint.map(|&it| (it, false)).chain(listed).chain(included);
    let tasks: Vec<Task> =
        tasks.map(|(it, is_implicit)| Task::Begin { id: cx.atoms.real(it), is_implicit }).collect();
    pending.extend(tasks.into_iter().rev());
    Ok(lines)
}

/// In a regression trace a time only says whether the file is missing, was there, or has been made.
fn time_of(cx: &Context, output: &Output, id: AtomId) -> Bytes {
    let is_made = cx.mam.actions.contains_key(&id);
    match (cx.atoms[id].stat().map(|stat| stat.modified.0), output.kind) {
        (_, Kind::Regress) if is_made => cat!["0.4"],
        (None, _) => cat!["0.0"],
        (Some(_), Kind::Regress) => cat!["0.3"],
        (Some(time), _) => format!(
            "{}.{:06}",
            time.div_euclid(1_000_000_000),
            time.rem_euclid(1_000_000_000) / 1000
        )
        .into(),
    }
}

/// `line` with the variable that `bind` sets in place of each library that the base rules have bound.
fn with_bound_libraries(cx: &Context, line: &[u8]) -> Bytes {
    let spell = |word: &[u8]| match word.strip_prefix(b"-l") {
        Some(name) if cx.mam.libraries.contains_key(name) => cat!["${mam_lib", name, b'}'],
        _ => word.into(),
    };
    line.split_str(" ").map(spell).collect::<Vec<_>>().join(&b' ')
}

fn end(cx: &mut Context, output: &Output, id: AtomId, name: &[u8]) -> Outcome<Bytes> {
    let mut lines = Bytes::new();
    let action = cx.mam.actions.get(&id).map(|action| {
        let commands = action.commands.iter().flat_map(|it| cat![it.text.trim_ascii_end(), b'\n']);
        (cat![action.setup, commands.collect::<Bytes>()], action.status)
    });
    let has_action = action.as_ref().is_some_and(|it| !it.0.trim_ascii().is_empty());
    if let Some((script, status)) = action.filter(|_| has_action) {
        for line in
            script.lines().filter(|it| output.kind != Kind::Static || !it.trim_ascii().is_empty())
        {
            lines.extend(cat![
                "exec - ",
                edited(cx, b".MAMACTION.", &with_bound_libraries(cx, line))?,
                b'\n'
            ]);
        }
        lines.extend(
            status
                .into_iter()
                .flat_map(|it| cat!["code ", name, b' ', u32::from(it.code()), b'\n']),
        );
    }
    let atom = &cx.atoms[id];
    let is_virtual = atom.is(Flags::NO_FILE) || (atom.file().is_none() && !has_action);
    lines.extend(cat!["done ", name]);
    for (applies, word) in [
        (atom.is(Flags::DONTCARE), " dontcare"),
        ((has_action || atom.is(Flags::TRIGGERED)) && !is_virtual, " generated"),
        (atom.is(Flags::IGNORE), " ignore"),
        (is_virtual, " virtual"),
    ] {
        lines.extend(word.bytes().filter(|_| applies));
    }
    lines.push(b'\n');
    Ok(lines)
}
