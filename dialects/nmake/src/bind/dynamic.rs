//! Prerequisites as written, and the dynamic ones, whose names hold references.

use crate::atoms::{AtomId, Flags};
use crate::context::{Context, Reentry};
use crate::report::Outcome;
use crate::syntax::is_assignment;
use crate::text::{unquote, words};
use alloc::vec::Vec;

/// The atom for one word of a list of prerequisites.
pub fn prerequisite(cx: &mut Context, word: &[u8]) -> Outcome<Option<AtomId>> {
    let name = unquote(word);
    if name.is_empty() || name == b"--" {
        return Ok(None);
    }
    let is_quoted = word.starts_with(b"\"");
    let is_option = name.starts_with(b"--") && cx.settings.knows_option(&name[2..]);
    if is_option || (!is_quoted && is_assignment(&name)) {
        let id = cx.atoms.get_or_add(&name);
        cx.atoms[id].add(Flags::SCOPE | Flags::MULTIPLE);
        cx.atoms[id].remove(Flags::DYNAMIC);
        return Ok(Some(id));
    }
    cx.atom(&name).map(Some)
}

/// Expands a dynamic atom. The atoms that result inherit what was asserted of it.
pub fn expand_dynamic(cx: &mut Context, id: AtomId) -> Outcome<Vec<AtomId>> {
    let name = cx.atoms[id].name.clone();
    let text = cx.expand(&name)?;
    let mut list = Vec::new();
    for word in words(&text) {
        let Some(new) = prerequisite(cx, word)? else { continue };
        if cx.atoms[new].is(Flags::DYNAMIC) {
            list.extend(cx.nested(|cx| expand_dynamic(cx, new))?);
        } else {
            list.push(new);
        }
    }
    for &new in &list {
        cx.atoms.merge(&mut cx.budget, cx.atoms.real(new), id);
    }
    Ok(list)
}

/// An atom's prerequisites, with the dynamic ones expanded.
pub fn expanded_prerequisites(cx: &mut Context, id: AtomId) -> Outcome<Vec<AtomId>> {
    let written = cx.atoms[id].prerequisites.clone();
    if !written.iter().any(|&it| cx.atoms[it].is(Flags::DYNAMIC)) {
        return Ok(written);
    }
    let mut list = Vec::new();
    cx.as_target(id, |cx| {
        for prerequisite in written {
            match cx.atoms[prerequisite].is(Flags::DYNAMIC) {
                true => list.extend(expand_dynamic(cx, prerequisite)?),
                false => list.push(prerequisite),
            }
        }
        Ok(())
    })?;
    cx.atoms.start_visits();
    list.retain(|&id| cx.atoms[id].is(Flags::MULTIPLE) || cx.atoms.visit(id));
    Ok(list)
}
