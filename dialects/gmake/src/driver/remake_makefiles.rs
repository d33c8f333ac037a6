//! Brings the makefiles themselves up to date. Times alone decide that, since a record or an audit that
//! asked for a recipe to run would ask again after each restart.

use super::{engine_options, round};
use crate::options::makeflags;
use crate::report::{FAILED, Outcome, fatal, warn};
use crate::rules::{FileId, Flags};
use crate::search::times::{Mtime, locate, prefetch, time_at};
use crate::state::Context;
use crate::update::messages::report_unread;
use crate::update::{Ending, Goal, Walk};
use alloc::vec::Vec;
use mamake_core::host::HostError;
use mamake_core::{Mode, Options};

/// Whether a makefile would be remade every time, and so is not remade at all.
fn is_always_outdated(cx: &Context<'_>, id: FileId) -> bool {
    let file = &cx.rules[id];
    let mut rules = file
        .prerequisites
        .iter()
        .filter(|_| file.has(Flags::DOUBLE_COLON))
        .map(|it| &cx.rules[it.file]);
    file.has(Flags::PHONY)
        || rules.any(|rule| rule.recipe.is_some() && rule.prerequisites.is_empty())
}

/// Returns whether any has changed.
pub fn remake_makefiles(cx: &mut Context<'_>, options: &Options, walk: &mut Walk) -> Outcome<bool> {
    if cx.process.is_analysis {
        return assume_up_to_date(cx, walk).map(|()| false);
    }
    let files: Vec<FileId> = cx.makefiles.all.iter().map(|it| it.file).collect();
    prefetch(cx, &files);
    let (mut times, mut skipped) = (Vec::new(), Vec::new());
    for (index, &file) in files.iter().enumerate() {
        if is_always_outdated(cx, file) {
            skipped.push(index);
            continue;
        }
        let (file, time) = locate(cx, file)?;
        let makefile = &cx.makefiles.all[index];
        walk.goals.push(Goal {
            is_optional: !makefile.is_required(),
            makefile: Some(index),
            ..Goal::new(file)
        });
        times.push(time);
        if makefile.error == Some(HostError::Denied) {
            cx.rules[file].time = Some(Mtime::Missing);
        }
    }
    cx.settings.is_remaking_makefiles = true;
    makeflags::define(cx);
    let mut options = engine_options(cx, options);
    (options.audit, options.cache, options.keep_state, options.report_rules) =
        (None, false, false, false);
    (options.mode, options.force, options.remote) = (Mode::Run, false, None);
    round::run(cx, &options, walk)?;
    cx.settings.is_remaking_makefiles = false;

    let (mut has_changed, mut has_failed) = (false, false);
    for (goal, before) in walk.goals.iter().zip(times) {
        if goal.ending == Some(Ending::Done) {
            let (file, path) = (&cx.rules[goal.file], cx.rules[goal.file].path().clone());
            has_changed |= file.has(Flags::IGNORES_VPATH) && time_at(cx, &path) != before;
        } else if let Some(index) =
            goal.makefile.filter(|_| !goal.is_optional && goal.ending != Some(Ending::Outdated))
        {
            let message = cat!["Failed to remake makefile '", cx.rules[goal.file].name, "'."];
            warn(cx, cx.makefiles.all[index].included_at, &message);
            has_failed = true;
        }
    }
    for index in skipped.into_iter().filter(|_| !has_changed) {
        if cx.makefiles.all[index].is_required() && cx.makefiles.all[index].error.is_some() {
            report_unread(cx, Some(index));
            has_failed = true;
        }
    }
    if has_failed { Err(FAILED) } else { Ok(has_changed) }
}

/// An export or a tool runs no recipe, so it takes the makefiles as they are.
fn assume_up_to_date(cx: &mut Context<'_>, walk: &mut Walk) -> Outcome {
    for index in 0..cx.makefiles.all.len() {
        let makefile = &cx.makefiles.all[index];
        let (file, place) = (makefile.file, makefile.included_at);
        match makefile.error {
            Some(_) if makefile.is_required() => {
                let message = cat![
                    cx.rules[file].name,
                    ": cannot be read; if a rule makes it, build once first"
                ];
                return Err(fatal(cx, place, &message));
            }
            Some(_) => {}
            None => walk.assume_done(file),
        }
    }
    Ok(())
}
