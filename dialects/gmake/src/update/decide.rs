//! Whether a target is out of date by the times of files, and which of its prerequisites make it so.

use crate::options::DebugFlags;
use crate::report::{Outcome, debug};
use crate::rules::{EdgeFlags, FileId, Flags};
use crate::search::times::{Mtime, SECOND, locate};
use crate::state::Context;
use crate::text::split_member;
use alloc::vec::Vec;
use mamake_core::host::Time;
use mamake_dialect::text::Bytes;

#[derive(PartialEq, Eq)]
pub enum Verdict {
    UpToDate,
    Outdated,
    /// The file is missing, and nothing says how to make it.
    NoRule,
}

const UNCOMPARED: EdgeFlags =
    EdgeFlags::ORDER_ONLY.union(EdgeFlags::DROPPED).union(EdgeFlags::DEFERRED);

/// The newest time among the prerequisites, and whether any is an intermediate file that has not been made.
/// For such a one, `beneath` gives the newest time beneath it.
pub fn newest_prerequisite(
    cx: &mut Context<'_>,
    id: FileId,
    beneath: impl Fn(FileId) -> Option<Mtime>,
) -> Outcome<(Mtime, bool)> {
    let (mut newest, mut has_skipped) = (Mtime::Missing, false);
    for index in 0..cx.rules[id].prerequisites.len() {
        let edge = cx.rules[id].prerequisites[index];
        if edge.flags.intersects(EdgeFlags::DROPPED | EdgeFlags::DEFERRED) {
            continue;
        }
        let (file, time) = locate(cx, edge.file)?;
        let skipped = (time == Mtime::Missing).then(|| beneath(file)).flatten();
        has_skipped |= skipped.is_some();
        if !edge.flags.intersects(UNCOMPARED) {
            newest = newest.max(skipped.unwrap_or(time.as_prerequisite()));
        }
    }
    Ok((newest, has_skipped))
}

/// The time that the prerequisites are compared with: that of the oldest in a group.
fn time_of_target(cx: &mut Context<'_>, id: FileId) -> Outcome<Mtime> {
    let mut time = locate(cx, id)?.1;
    if cx.rules[id].has(Flags::GROUPED) {
        for peer in cx.rules.peers(id) {
            time = time.min(locate(cx, peer)?.1);
        }
    }
    let file = &cx.rules[id];
    Ok(match time {
        Mtime::At(Time(time))
            if file.has(Flags::LOW_RESOLUTION) || split_member(&file.name).is_some() =>
        {
            Mtime::At(Time(time.saturating_add(SECOND - 1 - time.rem_euclid(SECOND))))
        }
        time => time,
    })
}

pub fn judge(cx: &mut Context<'_>, id: FileId, newest: Mtime, is_forced: bool) -> Outcome<Verdict> {
    let time = time_of_target(cx, id)?;
    let file = &cx.rules[id];
    let is_unconditional = file.head.is_some() && file.prerequisites.is_empty();
    let verdict = match time {
        _ if file.has(Flags::DOUBLE_COLON) => Verdict::UpToDate,
        Mtime::Missing if file.recipe.is_none() && !file.has(Flags::TARGET) => Verdict::NoRule,
        Mtime::Missing => Verdict::Outdated,
        _ if newest > time || is_unconditional => Verdict::Outdated,
        _ if is_forced && file.recipe.is_some() => Verdict::Outdated,
        _ => Verdict::UpToDate,
    };
    if !cx.settings.is_remaking_makefiles || cx.settings.debug.contains(DebugFlags::MAKEFILES) {
        if time == Mtime::Missing {
            debug(cx, DebugFlags::BASIC, |cx| {
                cat!["File '", cx.rules[id].name, "' does not exist."]
            });
        }
        match verdict {
            Verdict::UpToDate => debug(cx, DebugFlags::VERBOSE, |cx| {
                cat!["No need to remake target '", cx.rules[id].name, "'."]
            }),
            _ => debug(cx, DebugFlags::BASIC, |cx| {
                cat!["Must remake target '", cx.rules[id].name, "'."]
            }),
        }
    }
    Ok(verdict)
}

/// Marks the prerequisites that belong in `$?`.
pub fn mark_changed(cx: &mut Context<'_>, id: FileId, marks_all: bool) -> Outcome {
    let time = time_of_target(cx, id)?;
    for index in 0..cx.rules[id].prerequisites.len() {
        let edge = cx.rules[id].prerequisites[index];
        if !edge.flags.intersects(UNCOMPARED)
            && (marks_all || locate(cx, edge.file)?.1.as_prerequisite() > time)
        {
            cx.rules[id].prerequisites[index].flags |= EdgeFlags::CHANGED;
        }
    }
    Ok(())
}

/// Why a target is out of date, in the words of `--trace`.
pub fn reasons(cx: &Context<'_>, id: FileId) -> Bytes {
    let file = &cx.rules[id];
    let changed = file.prerequisites.iter().filter(|it| it.flags.contains(EdgeFlags::CHANGED));
    let names: Vec<&[u8]> =
        changed.map(|it| &cx.rules[cx.rules.resolve(it.file)].path()[..]).collect();
    match file.time {
        _ if file.has(Flags::PHONY) => cat!["target is .PHONY"],
        Some(Mtime::Missing) => cat!["target does not exist"],
        _ if names.is_empty() => cat!["unknown reasons"],
        _ => names.join(&b' '),
    }
}

/// Forgets the times of all that a recipe makes. If it has only been `pretended`, they count as new.
pub fn note_remade(cx: &mut Context<'_>, id: FileId, pretended: bool) {
    for id in [id].into_iter().chain(cx.rules.peers(id)) {
        for id in [id].into_iter().chain(cx.rules[id].head) {
            let file = &mut cx.rules[id];
            file.flags |= Flags::IGNORES_VPATH;
            file.found = None;
            if pretended || file.time != Some(Mtime::New) {
                file.time = (pretended && !file.has(Flags::PHONY)).then_some(Mtime::New);
            }
        }
    }
}
