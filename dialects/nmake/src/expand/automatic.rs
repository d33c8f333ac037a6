//! The automatic variables, such as `$(<)`: facts about the current target, its ancestors, or any atom.

use super::{Unexpanded, expand};
use crate::atoms::{AtomId, Atoms, Binding, Flags, Progress, with_implicit};
use crate::bind::{expanded_prerequisites, search_path};
use crate::context::Context;
use crate::files::Files;
use crate::frames::FrameId;
use crate::report::Outcome;
use crate::state::StateFile;
use crate::syntax::assigned_name;
use crate::system::System;
use crate::text::{join_tokens, push_token, quote, unquote, words};
use crate::variables::Variables;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_dialect::text::{Bytes, Name};

pub(super) fn is_automatic(byte: u8) -> bool {
    b"<>*~!&?@%^#;".contains(&byte)
}

/// `name` is a sign, once more for each step up the chain of targets, and maybe atoms.
pub(super) fn automatic(cx: &mut Context, name: &[u8], view: Unexpanded<'_>) -> Outcome<Bytes> {
    let sign = name[0];
    let count = name.iter().take_while(|&&byte| byte == sign).count();
    if count == name.len() {
        let Some(frame) = cx.frames.ancestor(count - 1) else { return Ok(Bytes::new()) };
        return automatic_value(cx, sign, cx.frames[frame].target, Some(frame), view);
    }
    let mut value = Bytes::new();
    for name in words(&expand(cx, &name[count..])?) {
        if let Some(archive) = name.strip_prefix(b"()") {
            let members = recorded_members(&cx.state, &cx.files, cx.system, &unquote(archive));
            push_token(&mut value, &join_tokens(members.iter().map(|name| view.word(name))));
        } else if let Some(id) = cx.atoms.find_real(name) {
            let frame = cx.atoms[id].frame;
            push_token(&mut value, &automatic_value(cx, sign, id, frame, view)?);
        }
    }
    Ok(value)
}

fn automatic_value(
    cx: &mut Context,
    sign: u8,
    id: AtomId,
    frame: Option<FrameId>,
    view: Unexpanded<'_>,
) -> Outcome<Bytes> {
    let (atom, frame) = (&cx.atoms[id], frame.map(|frame| &cx.frames[frame]));
    let names = |cx: &Context, ids: &[AtomId]| {
        join_tokens(ids.iter().map(|&id| view.word(cx.atoms[id].bound_name())))
    };
    let action = frame.and_then(|frame| frame.action.as_ref());
    let source = frame.and_then(|frame| frame.source);
    match (sign, frame.and_then(|frame| frame.operands.as_ref())) {
        (b'<', Some((left, _))) => return Ok(left.clone()),
        (b'>', Some((_, right))) => return Ok(right.clone()),
        (b'@', Some(_)) => return Ok(action.map_or(Bytes::new(), |it| it.text().to_vec())),
        (b'@', None) => {
            return Ok(action
                .or(atom.action.as_ref())
                .map_or(Bytes::new(), |it| it.text().to_vec()));
        }
        (b'<', None) => {
            return Ok(names(
                cx,
                frame.map(|it| &it.joint[..]).filter(|it| !it.is_empty()).unwrap_or(&[id]),
            ));
        }
        (b'%', _) => {
            return Ok(frame.and_then(|it| it.stem.clone()).unwrap_or_else(|| atom.name.to_vec()));
        }
        (b'^', _) => {
            return Ok(view
                .word(frame.and_then(|it| it.covered.as_deref()).unwrap_or_default())
                .into());
        }
        (b'#' | b';', _) if atom.is(Flags::STATEVAR) => {
            return Ok(cx.state.value(&atom.name));
        }
        (b'#' | b';', _) => return Ok(atom.name.to_vec()),
        (b'>', None) if source.is_some() => {
            return Ok(names(cx, &[cx.atoms.real(source.unwrap_or(id))]));
        }
        _ => {}
    }
    if sign == b'*'
        && matches!(*atom.name, [b'.', b'S', b'O', b'U', b'R', b'C', b'E', ..])
        && (!view.is_raw || view.flags.contains(&b'Q'))
    {
        return Ok(join_tokens(
            search_path(cx, id)?.iter().map(|(directory, _)| view.word(directory)),
        ));
    }
    let is_unexpanded = view.is_raw && view.flags.is_empty();
    let mut list =
        if is_unexpanded { atom.prerequisites.clone() } else { expanded_prerequisites(cx, id)? };
    if matches!(sign, b'!' | b'&' | b'?') {
        list = with_implicit(&mut cx.atoms, &cx.frames, &mut cx.budget, id, &list);
    }
    cx.spend(list.len() / 8)?;
    let is_for_linking = view.flags.contains(&b'F');
    let mut value = Bytes::new();
    for written in list {
        let real = cx.atoms.real(written);
        let atom = &cx.atoms[real];
        let is_wanted = match sign {
            _ if is_for_linking => {
                is_listed_file(&cx.atoms, real, true) || matches!(*atom.name, [b'{' | b'}'])
            }
            b'~' => true,
            b'&' => atom.is(Flags::STATEVAR),
            b'?' => {
                atom.is(Flags::STATEVAR | Flags::VIRTUAL | Flags::ATTRIBUTE)
                    || is_listed_file(&cx.atoms, real, false)
            }
            b'>' => is_listed_file(&cx.atoms, real, false) && cx.dirty_check().is_new_to(id, real),
            _ => is_listed_file(&cx.atoms, real, false),
        };
        if is_wanted {
            let is_unbound = view.flags.contains(&b'N')
                || (view.flags.contains(&b'U')
                    && matches!(*cx.atoms[written].name, [b'-' | b'+', b'l', ..]));
            let name =
                if is_unbound { &cx.atoms[written].name } else { cx.atoms[real].bound_name() };
            push_token(&mut value, &view.word(name));
        }
    }
    Ok(value)
}

fn is_listed_file(atoms: &Atoms, id: AtomId, is_for_linking: bool) -> bool {
    let atom = &atoms[id];
    let is_absent = atom.is(Flags::DONTCARE | Flags::INCLUDED)
        && matches!(atom.binding, Binding::Nothing)
        && atom.progress == Progress::Made;
    let is_ignored = atom.is(Flags::IGNORE) && !atom.is(Flags::ARCHIVE);
    let is_no_file = atom.is(Flags::NO_FILE | Flags::AFTER | Flags::BEFORE) || atom.is_scope();
    !(is_no_file || is_absent || is_ignored || (is_for_linking && atom.is(Flags::MAKE)))
}

/// `$(...)`: the atoms, and `()name` for each file that was built by an earlier run.
pub(super) fn all_atoms(atoms: &Atoms, state: &StateFile, view: Unexpanded<'_>) -> Bytes {
    let hidden = Flags::DYNAMIC | Flags::SCOPE | Flags::METARULE | Flags::BUILT_IN;
    let atoms = atoms.ids().map(|id| &atoms[id]);
    let shown = atoms.filter(|atom| !atom.is(hidden) && !matches!(atom.binding, Binding::Alias(_)));
    let is_one_word =
        |name: &[u8]| view.flags.contains(&b'Q') || name.find_byteset(b" \t\n\"'\\").is_none();
    let names = shown.map(|atom| &atom.name).filter(|name| is_one_word(name));
    let mut list = join_tokens(names.map(|name| view.word(name)));
    for name in state.built_names().into_iter().filter(|name| is_one_word(name)) {
        push_token(&mut list, &cat!["()", *view.word(name)]);
    }
    list
}

/// `$(=)`: what a nested run needs to have the same variables.
pub(super) fn script_words(atoms: &mut Atoms, variables: &Variables) -> Outcome<Bytes> {
    let mut scripts = variables.scripts.clone();
    for list in [&b".SCRIPT"[..], b".EXPORT"] {
        let list = atoms.get_or_add(list);
        for id in atoms[list].prerequisites.clone() {
            let name = atoms[id].name.clone();
            if !scripts.iter().any(|script| assigned_name(script) == &*name) {
                scripts.push(cat![name, b'=', variables.raw(&name)]);
            }
        }
    }
    Ok(join_tokens(scripts.iter().map(|script| quote(script))))
}

fn recorded_members(
    state: &StateFile,
    files: &Files,
    system: &System,
    archive: &[u8],
) -> Vec<Name> {
    let exists = files.viewpath.in_views(archive).iter().any(|path| system.stat(path).is_some());
    let built = state.get(archive).and_then(|record| record.built.as_ref());
    built.filter(|_| exists).map_or(Vec::new(), |built| built.members.to_vec())
}
