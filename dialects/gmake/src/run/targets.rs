//! What make itself does to the files of targets: touching them, and deleting them.

use crate::read::makefiles::Place;
use crate::report::{error, error_text, print, warn};
use crate::rules::{FileId, Flags};
use crate::search::directories::stat;
use crate::search::times::{Mtime, time_at, touch_member};
use crate::state::Context;
use crate::text::split_member;
use alloc::vec::Vec;
use mamake_core::driver::is_backdated;
use mamake_core::host::{FileKind, HostError};
use mamake_dialect::text::join;

fn time_now(cx: &mut Context<'_>, id: FileId) -> Mtime {
    let name = cx.rules[id].name.clone();
    if cx.rules[id].has(Flags::PHONY) { Mtime::Missing } else { time_at(cx, &name) }
}

/// Whether a time is only the one that the engine gives a target while its recipe runs.
fn is_set_by_engine(cx: &Context<'_>, time: Mtime) -> bool {
    cx.process.keeps_state && matches!(time, Mtime::At(time) if is_backdated(time))
}

fn has_changed(cx: &mut Context<'_>, id: FileId, before: Mtime) -> bool {
    let time = time_now(cx, id);
    time != before && !is_set_by_engine(cx, time)
}

/// The files that a recipe is about to make, its own target first, each with its time.
pub fn note_times(cx: &mut Context<'_>, id: FileId) -> Vec<(FileId, Mtime)> {
    let all = [id].into_iter().chain(cx.rules.peers(id));
    let note = |id: FileId| {
        let now = time_now(cx, id);
        let time = cx.rules[id].time.filter(|_| is_set_by_engine(cx, now)).unwrap_or(now);
        cx.rules[id].flags |= Flags::IGNORES_VPATH;
        if time != Mtime::Missing {
            cx.rules[id].flags |= Flags::EXISTED;
        }
        (id, time)
    };
    all.map(note).collect()
}

/// Returns whether it could. With `only_prints`, no file changes.
pub fn touch(cx: &mut Context<'_>, id: FileId, only_prints: bool) -> bool {
    let name = cx.rules[id].name.clone();
    if !cx.settings.is_silent.is_on() && !cx.rules.modes.is_silent {
        print(cx, &cat!["touch ", name]);
    }
    let path = join(&cx.directories.current, &name);
    let outcome = match split_member(&name) {
        _ if only_prints => return true,
        Some((archive, member)) => {
            touch_member(cx, archive, member).then_some(()).ok_or(HostError::NotFound)
        }
        None => cx.system().and_then(|system| system.touch(path)),
    };
    cx.directories.invalidate();
    outcome
        .map_err(|error| warn(cx, None, &cat!["touch: ", name, ": ", error_text(&error)]))
        .is_ok()
}

fn remove(cx: &mut Context<'_>, name: &[u8]) -> bool {
    match cx.host.remove(&cx.state.directories.locate(name)) {
        Ok(()) => return true,
        Err(HostError::NotFound) => {}
        Err(error) => warn(cx, None, &cat!["unlink: ", name, ": ", error_text(&error)]),
    }
    false
}

/// Deletes the files that an unfinished recipe for `target` has changed.
pub fn delete_changed(cx: &mut Context<'_>, target: FileId, outputs: &[(FileId, Mtime)]) {
    for &(id, before) in outputs {
        let name = cx.rules[id].name.clone();
        let is_file = stat(cx, &name).is_some_and(|it| it.kind == FileKind::File);
        if is_file
            && !cx.rules[id].has(Flags::PRECIOUS | Flags::PHONY)
            && has_changed(cx, id, before)
        {
            let owner =
                if id == target { cat![""] } else { cat!["[", cx.rules[target].name, "] "] };
            error(cx, &cat![owner, "Deleting file '", name, "'"]);
            remove(cx, &name);
        }
    }
}

/// A pattern rule with several targets is taken to make them all.
pub fn warn_of_missing_peers(
    cx: &mut Context<'_>,
    outputs: &[(FileId, Mtime)],
    place: Option<Place>,
) {
    let [(target, before), peers @ ..] = outputs else { return };
    if peers.is_empty()
        || cx.rules[*target].has(Flags::GROUPED)
        || !has_changed(cx, *target, *before)
    {
        return;
    }
    for &(peer, _) in peers {
        if time_now(cx, peer) == Mtime::Missing && !cx.rules[peer].has(Flags::PHONY) {
            warn(
                cx,
                place,
                &cat![
                    "warning: pattern recipe did not update peer target '",
                    cx.rules[peer].name,
                    "'."
                ],
            );
        }
    }
}

/// Deletes the intermediate files among those that this run has made.
pub fn delete_intermediates(cx: &mut Context<'_>, remade: &[FileId], is_interrupted: bool) {
    let pretence = cx.settings.pretence;
    if pretence.questions || pretence.touches || cx.rules.modes.is_all_secondary {
        return;
    }
    let kept = Flags::PRECIOUS
        | Flags::SECONDARY
        | Flags::NOT_INTERMEDIATE
        | Flags::GOAL
        | Flags::EXISTED
        | Flags::PHONY;
    let mut line = cat!["rm"];
    for &id in remade.iter().rev() {
        let file = &mut cx.rules[id];
        if !file.has(Flags::INTERMEDIATE) || file.has(kept) {
            continue;
        }
        file.flags.remove(Flags::INTERMEDIATE);
        let name = file.name.clone();
        match pretence.prints || remove(cx, &name) {
            true if is_interrupted => error(cx, &cat!["Deleting intermediate file '", name, "'"]),
            true => line.extend(cat![" ", name]),
            false => {}
        }
    }
    if line != b"rm" && !cx.settings.is_silent.is_on() && !cx.rules.modes.is_silent {
        print(cx, &line);
    }
}
