//! `:A`, the operator on attributes.

use super::Edit;
use crate::atoms::{AtomId, Atoms, Binding, Flags, Progress};
use crate::context::Context;
use crate::frames::Frames;
use crate::report::Outcome;
use crate::state::StateFile;
use crate::text::join_tokens;
use crate::variables::Variables;
use alloc::vec::Vec;
use mamake_core::host::FileKind;
use mamake_dialect::text::Bytes;

/// Whether an atom has the attribute, or else the prerequisite, of this name.
fn has_attribute_named(
    atoms: &Atoms,
    frames: &Frames,
    variables: &Variables,
    id: AtomId,
    name: &[u8],
) -> bool {
    let atom = &atoms[id];
    let kind = atom.stat().map(|stat| stat.kind);
    match name {
        b".ACTIVE" => frames.ancestry().any(|frame| frame.target == id),
        b".BOUND" => !matches!(atom.binding, Binding::Unbound),

        b".ENTRIES" => {
            kind == Some(FileKind::Directory) || (atom.is(Flags::ARCHIVE) && kind.is_some())
        }
        b".EXISTS" => atom.progress == Progress::Made,
        b".FAILED" => atom.progress == Progress::Failed,
        b".FILE" => atom.file().is_some(),
        b".GLOBAL" => atom.file().is_some_and(|file| file.view == 0 && file.path.starts_with(b"/")),
        b".MAKING" => atom.progress == Progress::Making && atom.is(Flags::TRIGGERED),
        b".MEMBER" => atom.is_only_in_archive(),
        b".METARULE" => atom.is(Flags::METARULE),
        b".NOTYET" => atom.progress == Progress::NotYet,
        b".REGULAR" => kind == Some(FileKind::File),
        b".SCANNED" => atom.implicit.is_some() && atom.strategy.is_some(),
        b".STATEVAR" => atom.is(Flags::STATEVAR),
        b".TRIGGERED" => atom.is(Flags::TRIGGERED),
        b".SCAN" if atom.is(Flags::STATEVAR) => {
            atom.variable().is_some_and(|name| variables.candidates.contains(name))
        }
        _ => atoms.find(name).is_some_and(|wanted| match atoms[wanted].is(Flags::ATTRIBUTE) {
            true => atoms.has_attribute(id, wanted) || wanted == id,
            false => atom.prerequisites.contains(&wanted),
        }),
    }
}

/// The same for the state rule `()atom`.
fn state_rule_has(state: &StateFile, atom: &[u8], name: &[u8]) -> bool {
    state.get(atom).is_some_and(|record| match name {
        b".BUILT" => record.built.is_some(),
        b".SCANNED" => record.scan.is_some(),
        _ => matches!(name, b".STATE" | b".STATERULE"),
    })
}

pub(super) fn edit_attributes(cx: &mut Context, value: &[u8], edit: Edit<'_>) -> Outcome<Bytes> {
    let wanted: Vec<&[u8]> =
        edit.argument.split(|byte| b"| \t".contains(byte)).filter(|it| !it.is_empty()).collect();
    let find = |cx: &mut Context, token: &[u8]| -> Outcome<Option<AtomId>> {
        let is_known = cx.atoms.find(token).is_some()
            || !cx.atoms.associated(b".ATTRIBUTE.", token, None).is_empty();
        let id = is_known.then(|| cx.atom(token)).transpose()?.map(|id| cx.atoms.real(id));
        id.inspect(|&id| cx.atoms.associate(id)).map(Ok).transpose()
    };
    if edit.has(b'>') {
        let pattern = cx.pattern(edit.argument)?;
        return edit.select(cx, value, |cx, token| {
            let atoms = &cx.atoms;
            Ok(atoms.find(token).is_some_and(|id| {
                atoms[id].prerequisites.iter().any(|&it| pattern.matches(&atoms[it].name))
            }))
        });
    }
    if !edit.has(b'<') && !wanted.is_empty() {
        return edit.select(cx, value, |cx, token| {
            if let Some(atom) = token.strip_prefix(b"()") {
                return Ok(wanted.iter().any(|name| state_rule_has(&cx.state, atom, name)));
            }
            Ok(find(cx, token)?.is_some_and(|id| {
                wanted
                    .iter()
                    .any(|name| has_attribute_named(&cx.atoms, &cx.frames, &cx.variables, id, name))
            }))
        });
    }
    edit.map_tokens(cx, value, |cx, token| {
        let id = find(cx, token)?;
        let found = match (wanted.first(), id.map(|id| &cx.atoms[id])) {
            (Some(family), _) => {
                cx.atoms.associated(family, token, id).into_iter().take(1).collect()
            }
            (None, Some(atom)) => [&atom.attributes[..], atom.strategy.as_slice()].concat(),
            (None, None) => Vec::new(),
        };
        Ok(join_tokens(found.iter().map(|&id| &cx.atoms[id].name)))
    })
}
