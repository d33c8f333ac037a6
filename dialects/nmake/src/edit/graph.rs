//! `:J` and `:Z`, the operators that follow prerequisites.

use super::Edit;
use crate::atoms::AtomId;
use crate::context::{Context, Reentry};
use crate::report::Outcome;
use crate::text::{join_tokens, words};
use alloc::vec;
use alloc::vec::Vec;
use hashbrown::{HashMap, HashSet};
use mamake_dialect::text::Bytes;

/// `:J=list` keeps the atoms that have a prerequisite in the list.
pub(super) fn select_by_prerequisite(
    cx: &mut Context,
    value: &[u8],
    edit: Edit<'_>,
) -> Outcome<Bytes> {
    let list = cx.expand(edit.argument)?;
    let wanted: HashSet<AtomId> =
        words(&list).filter_map(|name| cx.atoms.find_real(name)).collect();
    edit.select(cx, value, |cx, token| {
        let atoms = &cx.atoms;
        Ok(atoms.find_real(token).is_some_and(|id| {
            atoms[id].prerequisites.iter().any(|&it| wanted.contains(&atoms.real(it)))
        }))
    })
}

/// `:Z` gives the atoms and all beneath them, each after its prerequisites. `:Z=C` gives the first cycle.
pub(super) fn closure(cx: &mut Context, value: &[u8], edit: Edit<'_>) -> Outcome<Bytes> {
    let wants_cycle = edit.argument.contains(&b'C');
    let (mut order, mut is_finished) = (Vec::new(), HashMap::new());
    for name in words(value) {
        let root = cx.atom(name)?;
        let root = cx.atoms.real(root);
        if is_finished.contains_key(&root) {
            continue;
        }
        is_finished.insert(root, false);
        // Each atom on the way down, with the position of its next prerequisite.
        let mut way = vec![(root, 0)];
        while let Some((id, at)) = way.pop() {
            let Some(next) = cx.atoms[id].prerequisites.get(at).map(|&it| cx.atoms.real(it)) else {
                is_finished.insert(id, true);
                order.push(id);
                continue;
            };
            way.push((id, at + 1));
            match is_finished.get(&next) {
                None => {
                    is_finished.insert(next, false);
                    way.push((next, 0));
                }
                Some(false) if wants_cycle => {
                    let cycle =
                        way.iter().map(|&(id, _)| id).skip_while(|&id| id != next).chain([next]);
                    return Ok(join_tokens(cycle.map(|id| &cx.atoms[id].name)));
                }
                Some(_) => {}
            }
        }
    }
    cx.spend(order.len())?;
    Ok(join_tokens(order.iter().filter(|_| !wants_cycle).map(|&id| &cx.atoms[id].name)))
}
