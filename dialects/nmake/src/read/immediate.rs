//! Targets whose assertion is a command, such as `.MAKE : atom`.

use super::assertion::RightSide;
use super::read_statements;
use crate::atoms::{AtomId, Atoms, Flags};
use crate::bind::{bind, expand_dynamic, rebind, unbind};
use crate::context::{Context, Reentry};
use crate::report::Outcome;
use crate::shell::run_at_once;
use crate::text::{has_wildcard, is_identifier, is_in_variable_name};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_dialect::text::{Bytes, Name, lossy};

/// Carries out the assertion, if `name` is such a target.
pub(super) fn assert_immediate(
    cx: &mut Context,
    name: &[u8],
    right_side: &RightSide,
) -> Outcome<bool> {
    match name {
        b".MAKE" | b".IMMEDIATE" | b".LOCAL" | b".ALWAYS" => {
            make_immediately(cx, name, right_side)?
        }
        b".QUERY" | b".DEBUG" => query(cx, &right_side.prerequisites)?,
        b".WAIT" if right_side.prerequisites.is_empty() => cx.wait_for_jobs()?,
        b".ACCEPT" | b".BIND" | b".FORCE" | b".IGNORE" | b".REBIND" | b".RETAIN" | b".STATE"
        | b".UNBIND" | b".WAIT" => {
            right_side.prerequisites.iter().try_for_each(|&id| apply_immediate(cx, name, id))?;
        }
        // These concern compiled makefiles and state files of the original nmake, which do not exist
        // here.
        b".SYNC" | b".FREEZE" => {}
        _ => return Ok(false),
    }
    Ok(true)
}

fn apply_immediate(cx: &mut Context, name: &[u8], id: AtomId) -> Outcome<()> {
    match name {
        b".ACCEPT" => cx.atoms[id].add(Flags::ACCEPTED),
        b".BIND" => _ = bind(cx, id)?,
        b".FORCE" => cx.atoms[id].add(Flags::FORCE),
        b".IGNORE" => cx.atoms[id].add(Flags::IGNORE),
        b".REBIND" => rebind(cx, id)?,
        b".RETAIN" => cx.state.retain(&mut cx.variables, variable_named_by(&cx.atoms, id)),
        b".STATE" => cx.variables.mark_candidate(&variable_named_by(&cx.atoms, id)),
        b".UNBIND" => unbind(&mut cx.atoms, &mut cx.files, id),
        _ => cx.wait_for(id)?,
    }
    Ok(())
}

fn variable_named_by(atoms: &Atoms, id: AtomId) -> Name {
    atoms[id].variable().map_or_else(|| atoms[id].name.clone(), Name::from)
}

fn make_immediately(cx: &mut Context, name: &[u8], right_side: &RightSide) -> Outcome<()> {
    let mut all = Vec::new();
    for &id in &right_side.prerequisites {
        match cx.atoms[id].is(Flags::DYNAMIC) {
            true => all.extend(expand_dynamic(cx, id)?),
            false => all.push(id),
        }
    }
    cx.make(&all)?;
    match &right_side.action {
        Some(action) => run_at_once(cx, &action.text(), name == b".ALWAYS"),
        None => Ok(()),
    }
}

/// Lists atoms or, with none, reads statements from standard input.
pub fn query(cx: &mut Context, atoms: &[AtomId]) -> Outcome<()> {
    let names: Vec<Name> = atoms.iter().map(|&id| cx.atoms[id].name.clone()).collect();
    let text = match &names[..] {
        [] => {
            let input = cx.files.read_text(cx.report(), None)?;
            return read_statements(cx, b"query", &input);
        }
        [dash, topic, rest @ ..] if **dash == *b"-" && **topic == *b"nametype" => {
            let lines =
                rest.iter().map(|name| format!("{:>16} {}\n", lossy(name), kind_of_name(name)));
            cx.system.write_output(lines.collect::<String>().as_bytes());
            return Ok(());
        }
        _ => atoms.iter().flat_map(|&id| cx.atoms.describe(cx.atoms.real(id))).collect::<Bytes>(),
    };
    cx.system.write_errors(&text);
    Ok(())
}

fn kind_of_name(name: &[u8]) -> &'static str {
    match name {
        [b'(', b')', ..] => "staterule",
        [b'(', b'+', b')', ..] => "altstate",
        [b'(', .., b')'] => "statevar",
        _ if name.contains_str("$(") => "dynamic",
        _ if has_wildcard(name) => "glob",
        _ if name.iter().copied().all(is_identifier) => "identifier",
        _ if !name.iter().copied().all(is_in_variable_name) => "path",
        [b'.', .., b'.'] => "intvar",
        _ => "variable",
    }
}
