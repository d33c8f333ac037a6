//! What the walk says about goals, missing rules and cycles.

use super::{Ending, Goal};
use crate::report::{Outcome, error, error_text, fatal, inform, warn};
use crate::rules::{EdgeFlags, FileId, Flags};
use crate::state::Context;

pub fn report_goal(cx: &mut Context<'_>, goal: &Goal) {
    let is_quiet =
        cx.settings.is_silent.is_on() || cx.rules.modes.is_silent || cx.settings.pretence.questions;
    if is_quiet
        || goal.has_run_commands
        || goal.makefile.is_some()
        || goal.ending != Some(Ending::Done)
        || cx.process.is_analysis
    {
        return;
    }
    let file = &cx.rules[cx.rules.resolve(goal.file)];
    let first_rule = file.prerequisites.first().filter(|_| file.has(Flags::DOUBLE_COLON));
    let message = match file.has(Flags::PHONY)
        || first_rule.map_or(file, |it| &cx.rules[it.file]).recipe.is_none()
    {
        true => cat!["Nothing to be done for '", file.path(), "'."],
        false => cat!["'", file.path(), "' is up to date."],
    };
    inform(cx, &message);
}

pub fn report_not_remade(cx: &mut Context<'_>, goal: &Goal, file: FileId, is_goal: bool) {
    let pretence = cx.settings.pretence;
    if is_goal
        && goal.makefile.is_none()
        && cx.settings.keeps_going.is_on()
        && !pretence.prints
        && !pretence.questions
    {
        warn(cx, None, &cat!["Target '", cx.rules[file].name, "' not remade because of errors."]);
    }
}

/// Says why an included makefile could not be read, now that it cannot be made either.
pub fn report_unread(cx: &mut Context<'_>, makefile: Option<usize>) {
    let Some(makefile) = makefile.map(|index| &mut cx.makefiles.all[index]) else { return };
    if let (Some(place), Some(error), file) =
        (makefile.included_at, makefile.error.take(), makefile.file)
    {
        warn(cx, Some(place), &cat![cx.rules[file].name, ": ", error_text(&error)]);
    }
}

pub fn report_no_rule(
    cx: &mut Context<'_>,
    goal: &Goal,
    file: FileId,
    parent: Option<FileId>,
) -> Outcome {
    report_unread(cx, goal.makefile);
    let needed = parent.map(|it| cat![", needed by '", cx.rules[it].name, "'"]).unwrap_or_default();
    let message = cat!["No rule to make target '", cx.rules[file].name, "'", needed];
    if !cx.settings.keeps_going.is_on() {
        return Err(fatal(cx, None, &message));
    }
    error(cx, &cat![message, "."]);
    Ok(())
}

pub fn drop_edge(cx: &mut Context<'_>, file: FileId, index: usize) {
    let edge = &mut cx.rules[file].prerequisites[index];
    edge.flags |= EdgeFlags::DROPPED;
    let prerequisite = edge.file;
    let (name, other) = (&cx.rules[file].name, &cx.rules[cx.rules.resolve(prerequisite)].name);
    let message = cat!["Circular ", name, " <- ", other, " dependency dropped."];
    warn(cx, None, &message);
}
