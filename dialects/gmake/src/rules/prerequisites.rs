//! Lists of prerequisites: `|`, `.WAIT`, and the second expansion.

use super::{EdgeFlags, FileId, Flags, Prerequisite, enter};
use crate::expand::expand;
use crate::read::makefiles::Place;
use crate::read::names::{Wildcards, for_each_name};
use crate::report::Outcome;
use crate::state::Context;
use crate::text::{Pattern, split_unquoted};
use crate::variables::scope::{Scope, within};
use alloc::vec::Vec;
use mamake_dialect::text::{Bytes, Name, is_space};

/// Prerequisites that are expanded again when their target is first needed.
#[derive(Default)]
pub struct Deferred {
    text: Bytes,
    /// Set for a static pattern rule.
    stem: Option<Name>,
    place: Option<Place>,
}

/// Visits each name in the prerequisites of a rule.
pub fn for_each(
    cx: &mut Context<'_>,
    text: &[u8],
    mut visit: impl FnMut(&mut Context<'_>, &[u8], EdgeFlags) -> Outcome,
) -> Outcome {
    let (normal, order_only) = split_unquoted(text, b'|');
    let mut wait = EdgeFlags::empty();
    for (text, flags) in
        [(&*normal, EdgeFlags::empty()), (order_only.unwrap_or_default(), EdgeFlags::ORDER_ONLY)]
    {
        for_each_name(cx, text, Wildcards::Expand, &mut |cx, name| match name {
            b".WAIT" => {
                wait = EdgeFlags::WAITS;
                Ok(())
            }
            b"|" => Ok(()),
            _ => visit(cx, name, flags | core::mem::take(&mut wait)),
        })?;
    }
    Ok(())
}

/// With a `stem`, that takes the place of the first `%` in each name.
pub fn parse(
    cx: &mut Context<'_>,
    text: &[u8],
    stem: Option<&[u8]>,
    place: Option<Place>,
) -> Outcome<Vec<Prerequisite>> {
    let mut all = Vec::new();
    for_each(cx, text, |cx, name, flags| {
        let filled = stem.map(|stem| Pattern::new(name).filled(stem));
        if let name @ [_, ..] = filled.as_deref().unwrap_or(name) {
            let file = enter(cx, name)?;
            cx.rules[file].flags |= Flags::MENTIONED;
            all.push(Prerequisite { file, flags, text: place.map(|it| it.text) });
        }
        Ok(())
    })?;
    Ok(all)
}

pub fn defer(
    cx: &mut Context<'_>,
    text: &[u8],
    stem: Option<Name>,
    place: Option<Place>,
) -> Prerequisite {
    cx.rules.deferred.push(Deferred { text: text.into(), stem, place });
    Prerequisite {
        file: FileId(cx.rules.deferred.len() as u32 - 1),
        flags: EdgeFlags::DEFERRED,
        text: None,
    }
}

/// Puts `reference` for the first `%` in each word, so that a stem is never expanded itself.
pub fn with_stem_references(text: &[u8], reference: &str) -> Bytes {
    let replace = |word: &[u8]| match memchr::memchr(b'%', word) {
        Some(at) => cat![word[..at], reference, word[at + 1..]],
        None => word.into(),
    };
    text.split_inclusive(|&byte| is_space(byte)).flat_map(replace).collect()
}

/// Expands text as the prerequisites of `target`.
pub fn expand_for(
    cx: &mut Context<'_>,
    target: FileId,
    stem: Option<Name>,
    text: &[u8],
) -> Outcome<Bytes> {
    let mut scope = Scope::of_target(cx, target)?;
    scope.stem = stem;
    within(cx, scope, |cx| expand(cx, text))
}

/// Gives the deferred prerequisites of a target their second expansion, each in view of those before it.
pub fn expand_deferred(cx: &mut Context<'_>, target: FileId) -> Outcome {
    if !cx.rules[target].has(Flags::HAS_DEFERRED) {
        return Ok(());
    }
    cx.rules[target].flags.remove(Flags::HAS_DEFERRED);
    let mut index = 0;
    while let Some(&edge) = cx.rules[target].prerequisites.get(index) {
        if !edge.flags.contains(EdgeFlags::DEFERRED) {
            index += 1;
            continue;
        }
        let Deferred { text, stem, place } =
            core::mem::take(&mut cx.rules.deferred[edge.file.index()]);
        let text = if stem.is_some() { with_stem_references(&text, "$*") } else { text };
        let recipe_place = cx.rules[target].recipe.as_ref().and_then(|it| it.place);
        let line = core::mem::replace(&mut cx.expansion.line, recipe_place);
        let expanded = expand_for(cx, target, stem, &text);
        cx.expansion.line = line;
        let found = parse(cx, &expanded?, None, place)?;
        let count = found.len();
        cx.rules[target].prerequisites.splice(index..=index, found);
        index += count;
    }
    Ok(())
}
