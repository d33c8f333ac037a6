//! In a ksh or AST tree: the components that a command is about, and what to make in each.

use super::Directories;
use crate::frontend::Context;
use crate::frontend::analysis::Precision;
use crate::lang::analyse_directories;
use crate::plan::{Names, Plan, Rule};
use crate::report::Problem;
use crate::text::path;
use crate::{Options, Task};
use alloc::{vec, vec::Vec};
use bstr::ByteSlice;

/// The target by which a component makes all that others may need of it.
const INSTALL: &[u8] = b"install";

/// Leaves the components that the user's place and targets select, and those that these need.
pub(super) fn select(directories: &mut Directories, cx: &mut Context<'_>) -> Result<(), Problem> {
    let (options, names) = (cx.options, Names::new(cx.options));
    if matches!(options.task, Some(Task::Why(..) | Task::Affected(_))) && options.targets.is_empty()
    {
        return Ok(());
    }
    // A tool with no target is about the whole of a Mamfile. A build leaves out the tests.
    let default = || if options.task.is_some() { Vec::new() } else { vec![INSTALL.to_vec()] };
    let mut targets: Vec<Option<Vec<Vec<u8>>>> = vec![None; directories.leaves.len()];
    if options.targets.is_empty() {
        let is_under_origin: Vec<bool> =
            directories.leaves.iter().map(|leaf| names.is_under_origin(&leaf.path)).collect();
        let is_whole_tree = !is_under_origin.contains(&true);
        targets = is_under_origin.iter().map(|&it| (it || is_whole_tree).then(default)).collect();
    } else {
        resolve_targets(directories, &names, cx, &mut targets)?;
    }
    // Cleaning a component needs no other component.
    if options.task != Some(Task::Clean) {
        for index in needed_by(directories, &targets) {
            match &mut targets[index] {
                Some(own) if !own.is_empty() && !own.iter().any(|it| it == INSTALL) => {
                    own.push(INSTALL.into())
                }
                Some(_) => {}
                none => *none = Some(default()),
            }
        }
    }
    directories.leaves.iter_mut().zip(targets).for_each(|(leaf, targets)| leaf.targets = targets);
    directories.leaves.retain(|leaf| leaf.targets.is_some());
    Ok(())
}

/// `INIT`, and the libraries that the selected components bind, directly or not.
fn needed_by<T>(directories: &Directories, selected: &[Option<T>]) -> Vec<usize> {
    let (needs, mut is_needed) = (directories.needs(), vec![false; selected.len()]);
    let all = || 0..selected.len();
    let initial: Vec<usize> = all().filter(|&it| directories.leaves[it].is_initial()).collect();
    let mut pending: Vec<usize> = all().filter(|&it| selected[it].is_some()).collect();
    while let Some(user) = pending.pop() {
        let needs = needs[user].iter().chain(&initial).filter(|&&need| need != user);
        pending.extend(needs.filter(|&&need| !core::mem::replace(&mut is_needed[need], true)));
    }
    all().filter(|&index| is_needed[index]).collect()
}

fn resolve_targets(
    directories: &Directories,
    names: &Names,
    cx: &mut Context<'_>,
    targets: &mut [Option<Vec<Vec<u8>>>],
) -> Result<(), Problem> {
    let (options, leaves) = (cx.options, &directories.leaves);
    let everything =
        Options { task: Some(Task::List), targets: Vec::new(), origin: None, ..options.clone() };
    // A faulty Mamfile is reported when it is read in earnest, if it is needed at all.
    let plan = analyse_directories(&everything, cx.host, &mut |_| (), Precision::Outline).0;
    let mut add = |directory: &[u8], name: &[u8]| {
        if let Some(index) = leaves.iter().position(|leaf| leaf.path == directory) {
            let own = targets[index].get_or_insert_default();
            own.extend((!own.iter().any(|it| it == name)).then(|| name.to_vec()));
        }
    };
    for typed in &options.targets {
        let mut found = names.find(&plan, typed);
        found.retain(|&index| plan.rules[index].is_named);
        // Other components list a generated file among their sources.
        if found.iter().any(|&index| plan.rules[index].is_generated()) {
            found.retain(|&index| plan.rules[index].is_generated());
        }
        let place = names.overlaid(&names.typed(typed));
        let component = leaves.iter().find(|it| names.overlaid(&names.absolute(&it.path)) == place);
        match component {
            _ if !found.is_empty() => {}
            Some(leaf) => add(&leaf.path, INSTALL),
            None => {
                let problem = Problem::UnknownTarget(typed[..].into());
                return Err(names.advise_on_unknown(&plan, typed, problem));
            }
        }
        for index in found {
            let rule = &plan.rules[index];
            if options.task.is_none() {
                undeclared_inputs(&plan, index).for_each(|input| add(&rule.directory, &input.name));
            }
            add(&rule.directory, &rule.name);
        }
    }
    Ok(())
}

fn is_header(rule: &Rule) -> bool {
    !path::is_absolute(&rule.name)
        && (rule.name.ends_with(b".h") || rule.name.contains_str("FEATURE/"))
}

/// What a whole build makes before a file, and what that may use without a `prev`: the generated
/// headers, and the lone virtual actions that write one, such as ksh's `git_commit`.
fn undeclared_inputs(plan: &Plan, index: usize) -> impl Iterator<Item = &Rule> {
    let target = &plan.rules[index];
    let earlier = plan.rules[..index].iter().filter(move |rule| {
        target.is_generated() && rule.directory == target.directory && rule.is_named
    });
    earlier.filter(move |rule| match rule.is_virtual {
        true => {
            rule.commands.is_some()
                && rule.prerequisites.is_empty()
                && !rule.name.starts_with(b"test")
        }
        false => rule.is_generated() && is_header(rule) && !is_header(target),
    })
}
