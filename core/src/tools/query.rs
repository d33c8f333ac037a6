//! `--list`, `--why` and `--clean`.

use crate::Mode;
use crate::engine::Build;
use crate::host::{FileKind, HostError};
use crate::plan::{Plan, Rule};
use crate::report::{Event, Problem};
use crate::text::spelling;
use alloc::{collections::VecDeque, format, vec, vec::Vec};
use hashbrown::HashSet;

fn label(rule: &Rule) -> &[u8] {
    if rule.directory.is_empty() { &rule.name } else { &rule.path }
}

pub(super) fn list(plan: &Plan, build: &mut Build<'_>) -> Result<(), Problem> {
    let mut is_needed = vec![false; plan.rules.len()];
    plan.rules
        .iter()
        .flat_map(|rule| &rule.prerequisites)
        .for_each(|&index| is_needed[index] = true);
    // In older Mamfiles a group such as `install` is a file that need not exist.
    let is_target = |(rule, is_needed): &(&Rule, bool)| {
        let is_group = !rule.prerequisites.is_empty()
            && (rule.is_virtual || (!is_needed && rule.present.is_none()));
        rule.is_named && (rule.commands.is_some() || is_group)
    };
    let targets = plan.rules.iter().zip(is_needed).filter(is_target);
    build
        .listener
        .report(Event::Text(targets.flat_map(|(rule, _)| [label(rule), b"\n"].concat()).collect()));
    Ok(())
}

/// Prints a shortest chain.
pub(super) fn why(
    plan: &Plan,
    build: &mut Build<'_>,
    target: &[u8],
    file: &[u8],
) -> Result<(), Problem> {
    let rules = &plan.rules;
    let find = |name: &[u8]| {
        let found: HashSet<usize> = (0..rules.len())
            .filter(|&it| rules[it].name == name || rules[it].path == name)
            .collect();
        let unknown = || {
            Problem::about(name, Problem::NoSuchRule)
                .advise(spelling::suggest(name, rules.iter().map(label)))
        };
        if found.is_empty() { Err(unknown()) } else { Ok(found) }
    };
    let (starts, ends) = (find(target)?, find(file)?);
    // Under -r, one directory's source may be another's target.
    let makers: hashbrown::HashMap<&[u8], usize> = rules
        .iter()
        .enumerate()
        .filter(|(_, rule)| rule.is_generated())
        .map(|(index, rule)| (&rule.path[..], index))
        .collect();
    let mut queue: VecDeque<usize> =
        (0..rules.len()).filter(|index| starts.contains(index)).collect();
    let mut parents = vec![None; rules.len()];
    while let Some(index) = queue.pop_front() {
        if ends.contains(&index) {
            let chain: Vec<&Rule> = core::iter::successors(Some(index), |&it| parents[it])
                .map(|it| &rules[it])
                .collect();
            let line = |rule: &&Rule| {
                [&rule.file[..], format!(":{}: ", rule.lines.0).as_bytes(), label(rule), b"\n"]
                    .concat()
            };
            build.listener.report(Event::Text(chain.iter().rev().flat_map(line).collect()));
            return Ok(());
        }
        let maker = makers.get(&rules[index].path[..]).filter(|&&maker| maker < index);
        for &next in rules[index].prerequisites.iter().chain(maker) {
            if parents[next].is_none() && !starts.contains(&next) {
                parents[next] = Some(index);
                queue.push_back(next);
            }
        }
    }
    Err(Problem::Independent(target.into(), file.into()))
}

/// Directories stay, since other files may be in them.
pub(super) fn clean(plan: &Plan, build: &mut Build<'_>) -> Result<(), Problem> {
    let (mut seen, mut failure) = (HashSet::new(), Ok(()));
    for rule in plan.rules.iter().filter(|rule| rule.is_generated() && seen.insert(&rule.path)) {
        let outcome = match (rule.present, build.options.mode) {
            (Some(FileKind::Directory | FileKind::Device), _)
            | (None, Mode::Print | Mode::PrintOnly) => continue,
            (_, Mode::Print | Mode::PrintOnly) => Ok(()),
            // A link that leads nowhere looks like nothing.
            _ => build.host.remove(&rule.path),
        };
        match outcome {
            Ok(()) => build.listener.report(Event::Text([&rule.path[..], b"\n"].concat())),
            Err(HostError::NotFound) => {}
            Err(_) if rule.present.is_none() => {}
            Err(error) => {
                failure = failure
                    .and(Err(Problem::about(&rule.path, Problem::about(b"cannot remove", error))))
            }
        }
    }
    failure
}
