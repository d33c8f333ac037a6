//! Whether a target's action is to run, once its prerequisites are made.

use super::calls::call;
use super::handlers::{FATAL, ask_error_function, raise};
use crate::atoms::{Atom, Binding, Flags};
use crate::context::Context;
use crate::frames::FrameId;
use crate::read::query_loop;
use crate::report::Outcome;
use crate::settings::{Setting, Settings};
use crate::state::is_dry_run;
use crate::system::System;

/// Whether the action is to run. A target that cannot be made is an error here.
pub(super) fn should_run(cx: &mut Context, frame: FrameId) -> Outcome<bool> {
    let id = cx.frames[frame].target;
    if cx.frames[frame].action.is_none() {
        match &*cx.atoms[id].name {
            b".QUERY" | b".DEBUG" => query_loop(cx)?,
            _ => check_makeable(cx, frame)?,
        }
        return Ok(false);
    }
    let is_explicit = cx.atoms[id].action.is_some()
        && !cx.atoms[id].is(Flags::NO_FILE | Flags::MAKE | Flags::FORCE);
    if is_explicit && cx.settings.is_on(Setting::Override) {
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
    cx.report().debug(2, || {
        cat![cx.atoms[id].name, ": ", reason.as_deref().unwrap_or(b"it is up to date")]
    });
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
    if !cx.settings.is_on(Setting::KeepGoing) {
        return raise(cx, FATAL, &message);
    }
    let (level, is_shown) = ask_error_function(cx, FATAL, &message)?.unwrap_or((FATAL, true));
    if is_shown {
        cx.report().warn(&message);
    }
    cx.failures.unknown_targets += usize::from(level >= FATAL);
    Ok(())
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
