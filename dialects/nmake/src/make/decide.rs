//! Whether a target's action is to run, once its prerequisites are made.

use super::calls::call;
use crate::atoms::{Atom, Binding, Flags};
use crate::context::Context;
use crate::frames::FrameId;
use crate::report::{Halt, Outcome};
use crate::settings::{Setting, Settings};
use crate::state::is_dry_run;
use crate::system::System;
use crate::text::number;

/// Whether the action is to run. A target that cannot be made is an error here.
pub(super) fn should_run(cx: &mut Context, frame: FrameId) -> Outcome<bool> {
    let id = cx.frames[frame].target;
    if cx.frames[frame].action.is_none() {
        check_makeable(cx, frame)?;
        return Ok(false);
    }
    cx.frames[frame].since = cx.state.last_built(&cx.atoms[id]).map_or(i64::MIN, |built| built.at);
    let reason = cx.dirty_check().why_out_of_date(frame);
    let has_commands = !cx.atoms[id].is(Flags::MAKE)
        && cx.frames[frame].action.as_ref().is_some_and(|it| !it.text().is_empty());
    if let Some(reason) =
        reason.as_ref().filter(|_| cx.settings.is_on(Setting::Explain) && has_commands)
    {
        cx.report().remark(&cat![cx.atoms[id].name, ": ", reason]);
    }
    cx.frames[frame].is_up_to_date = reason.is_none();
    Ok(reason.is_some() || is_traced(&cx.atoms[id], &cx.settings, cx.system))
}

fn check_makeable(cx: &mut Context, frame: FrameId) -> Outcome<()> {
    let id = cx.frames[frame].target;
    let atom = &cx.atoms[id];
    let has_only_scopes = !atom.prerequisites.is_empty()
        && atom.prerequisites.iter().all(|&it| cx.atoms[it].is(Flags::SCOPE));
    if !matches!(atom.binding, Binding::Nothing)
        || atom.is(Flags::NO_FILE | Flags::DONTCARE | Flags::FUNCTIONAL)
        || (atom.is(Flags::TARGET) && !has_only_scopes)
        || cx.frames[frame].is_optional
    {
        return Ok(());
    }
    let name = atom.name.clone();
    if let Some(&function) = cx.atoms.associated_with(b".DONTCARE.", id).first()
        && !call(cx, function, &name)?.is_empty()
    {
        cx.atoms[id].binding = Binding::Name;
        return Ok(());
    }
    cx.frames[frame].has_failed = true;
    let message = cat!["don't know how to make ", cx.frames.chain_to(&cx.atoms, &name, b" : ")];
    if is_forgiven_by_handler(cx, &message)? {
        return Ok(());
    }
    cx.failures.unknown_targets += 1;
    if cx.settings.is_on(Setting::KeepGoing) {
        cx.report().warn(&message);
        return Ok(());
    }
    Err(cx.report().fail(&message))
}

/// A function `.ERROR` gets the level and the message. It returns a new level, and `-` to have the
/// message shown all the same.
fn is_forgiven_by_handler(cx: &mut Context, message: &[u8]) -> Outcome<bool> {
    let Some(function) = cx.atoms.function_named(b".ERROR") else { return Ok(false) };
    let answer = call(cx, function, &cat!["3 ", message])?;
    if answer.is_empty() || answer.starts_with(b"-1") {
        return Ok(false);
    }
    if answer.ends_with(b" -") {
        cx.report().error(message);
    }
    if number(&answer) < 3 { Ok(true) } else { Err(Halt::Error(1)) }
}

/// Whether the engine traces this target's action, and so may find it out of date too.
pub(super) fn is_traced(atom: &Atom, settings: &Settings, system: &System) -> bool {
    let is_plain =
        !atom.is(Flags::NO_FILE | Flags::MAKE | Flags::FUNCTIONAL | Flags::READ | Flags::ALWAYS);
    let is_here = atom.file().is_none_or(|file| file.view == 0);
    (system.options.cache || system.options.audit.is_some())
        && is_plain
        && is_here
        && !is_dry_run(atom, settings, system)
}
