//! `.COMPINIT` and `.COMPDONE`, which are made when the makefiles have changed.
//!
//! The original nmake keeps their effects in the compiled makefile. Here a later run reads their `.MAKE`
//! actions again, with nothing printed, and runs none of their shell actions.

use super::make_if_defined;
use crate::atoms::{AtomId, Flags};
use crate::bind::expanded_prerequisites;
use crate::context::{Context, Reentry};
use crate::read::read_action;
use crate::report::Outcome;
use crate::settings::Setting;
use alloc::vec::Vec;

const ATOMS: [&[u8]; 2] = [b".COMPINIT", b".COMPDONE"];
/// The record that has a digest of the makefiles.
const RECORD: &[u8] = b".COMPILED.";

pub(super) fn make_compile_atoms(cx: &mut Context) -> Outcome<()> {
    let defined: Vec<AtomId> = ATOMS.iter().filter_map(|name| cx.atoms.find(name)).collect();
    if defined.is_empty() {
        return Ok(());
    }
    let digest = cat![cx.reader.digest as i64];
    let is_forced = cx.settings.is_on(Setting::Reread)
        || cx.settings.is_on(Setting::Compile)
        || cx.system.is_analysis();
    if is_forced || cx.state.value(RECORD) != digest {
        ATOMS.iter().try_for_each(|name| make_if_defined(cx, name))?;
        if cx.failures.actions == 0 {
            cx.state.change(RECORD).value = Some(digest.into());
        }
        return Ok(());
    }
    cx.reader.is_repeating = true;
    let mut seen = Vec::new();
    let outcome = defined.into_iter().try_for_each(|id| read_again(cx, id, &mut seen));
    cx.reader.is_repeating = false;
    cx.atoms.forget_search_paths();
    outcome
}

fn read_again(cx: &mut Context, id: AtomId, seen: &mut Vec<AtomId>) -> Outcome<()> {
    if seen.contains(&id) {
        return Ok(());
    }
    seen.push(id);
    // The statements that a `.READ` action prints are not kept, so it has to run.
    if cx.atoms[id].is(Flags::READ) {
        cx.atoms[id].add(Flags::FORCE);
        return cx.make(&[id]);
    }
    for prerequisite in expanded_prerequisites(cx, id)? {
        cx.nested(|cx| read_again(cx, prerequisite, seen))?;
    }
    match cx.atoms[id].action.clone().filter(|_| cx.atoms[id].is(Flags::MAKE)) {
        Some(action) => cx.as_target(id, |cx| read_action(cx, id, &action)).map(drop),
        None => Ok(()),
    }
}
