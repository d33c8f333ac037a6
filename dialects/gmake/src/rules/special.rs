//! Special targets such as `.PHONY`, and all else that is settled once the makefiles are read.

use super::prerequisites::{expand_deferred, parse};
use super::{EdgeFlags, FileId, Flags, Prerequisite, builtin};
use crate::expand::value_of;
use crate::read::makefiles::Place;
use crate::report::{Outcome, fatal, warn};
use crate::search::vpath;
use crate::state::Context;
use crate::variables::scope::{Scope, within};
use alloc::vec::Vec;

/// Follows a rule for a target that begins with a dot. Some special targets take effect at once.
pub fn on_rule(
    cx: &mut Context<'_>,
    id: FileId,
    edges: &[Prerequisite],
    (has_recipe, place): (bool, Option<Place>),
) {
    match &*cx.rules[id].name.clone() {
        b".POSIX" => builtin::define_posix_variables(cx),
        b".SECONDEXPANSION" => cx.rules.modes.expands_twice = true,
        b".ONESHELL" => cx.rules.modes.has_one_shell = true,
        b".DEFAULT" if edges.is_empty() && !has_recipe => cx.rules[id].recipe = None,
        b".SUFFIXES" if edges.is_empty() => {
            cx.rules[id].prerequisites.clear();
            cx.rules.has_builtin_suffixes = false;
        }
        b".WAIT" => {
            for (is_given, what) in [(!edges.is_empty(), "prerequisites"), (has_recipe, "commands")]
            {
                if is_given {
                    warn(cx, place, &cat![".WAIT should not have ", what]);
                }
            }
        }
        _ => {}
    }
}

/// The prerequisites of a special target. `None` if there is no such target.
fn listed(cx: &mut Context<'_>, name: &str) -> Outcome<Option<Vec<FileId>>> {
    let target = cx.rules.find(name.as_bytes()).filter(|&id| cx.rules[id].has(Flags::TARGET));
    let Some(target) = target else { return Ok(None) };
    let rules: Vec<FileId> = match cx.rules[target].has(Flags::DOUBLE_COLON) {
        true => cx.rules[target].prerequisites.iter().map(|it| it.file).collect(),
        false => [target].into(),
    };
    rules.iter().try_for_each(|&rule| expand_deferred(cx, rule))?;
    Ok(Some(
        rules.iter().flat_map(|&rule| &cx.rules[rule].prerequisites).map(|it| it.file).collect(),
    ))
}

/// Gives `flags` to the prerequisites of a special target. Returns whether it is there with none.
fn mark(cx: &mut Context<'_>, name: &str, flags: Flags) -> Outcome<bool> {
    let files = listed(cx, name)?;
    for &id in files.iter().flatten() {
        if flags.contains(Flags::INTERMEDIATE) && cx.rules[id].has(Flags::NOT_INTERMEDIATE) {
            let message = cat![cx.rules[id].name, " cannot be both .NOTINTERMEDIATE and ", name];
            return Err(fatal(cx, None, &message));
        }
        cx.rules[id].flags |= flags;
    }
    Ok(files.is_some_and(|it| it.is_empty()))
}

pub fn complete(cx: &mut Context<'_>) -> Outcome {
    cx.rules.is_complete = true;
    mark(cx, ".PHONY", Flags::PHONY | Flags::TARGET)?;
    mark(cx, ".PRECIOUS", Flags::PRECIOUS)?;
    mark(cx, ".LOW_RESOLUTION_TIME", Flags::LOW_RESOLUTION)?;
    cx.rules.modes.has_no_intermediates = mark(cx, ".NOTINTERMEDIATE", Flags::NOT_INTERMEDIATE)?;
    mark(cx, ".INTERMEDIATE", Flags::INTERMEDIATE)?;
    cx.rules.modes.is_all_secondary =
        mark(cx, ".SECONDARY", Flags::INTERMEDIATE | Flags::SECONDARY)?;
    if cx.rules.modes.is_all_secondary && cx.rules.modes.has_no_intermediates {
        return Err(fatal(cx, None, b".NOTINTERMEDIATE and .SECONDARY are mutually exclusive"));
    }
    cx.rules.modes.ignores_errors = mark(cx, ".IGNORE", Flags::IGNORES_ERRORS)?;
    cx.rules.modes.is_silent = mark(cx, ".SILENT", Flags::SILENT)?;
    cx.rules.modes.is_serial = mark(cx, ".NOTPARALLEL", Flags::SERIAL)?;
    cx.rules.modes.deletes_on_error = listed(cx, ".DELETE_ON_ERROR")?.is_some();
    cx.variables.exports_all |= listed(cx, ".EXPORT_ALL_VARIABLES")?.is_some();
    cx.rules.default_recipe = cx.rules.find(b".DEFAULT").and_then(|id| cx.rules[id].recipe.clone());
    let suffixes = listed(cx, ".SUFFIXES")?.unwrap_or_default();
    builtin::complete_patterns(cx, &suffixes);
    cx.rules.extra_prerequisites = extra_prerequisites(cx)?;
    vpath::read_variables(cx)
}

fn extra_prerequisites(cx: &mut Context<'_>) -> Outcome<Vec<Prerequisite>> {
    let text = value_of(cx, b".EXTRA_PREREQS")?;
    let mut edges = parse(cx, &text, None, None)?;
    edges.iter_mut().for_each(|edge| edge.flags |= EdgeFlags::HIDDEN);
    Ok(edges)
}

/// Gives a target those of its own `.EXTRA_PREREQS`, or else the global ones.
pub fn add_extra_prerequisites(cx: &mut Context<'_>, target: FileId) -> Outcome {
    let Some(id) = cx.variables.find(b".EXTRA_PREREQS") else { return Ok(()) };
    let file = &cx.rules[cx.rules[target].head.unwrap_or(target)];
    let edges = match file.variables.filter(|&set| cx.variables.in_set(set, id).is_some()) {
        Some(set) => within(cx, Scope::of_set(set), extra_prerequisites)?,
        None if file.has(Flags::TARGET) => cx.rules.extra_prerequisites.clone(),
        None => return Ok(()),
    };
    if edges.iter().all(|edge| cx.rules[edge.file].name != cx.rules[target].name) {
        cx.rules[target].prerequisites.extend(edges);
    }
    Ok(())
}
