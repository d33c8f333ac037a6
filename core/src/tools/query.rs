//! `--list`, `--why` and `--affected`.

use super::dependencies::{Dependencies, File, Node};
use crate::frontend::Context;
use crate::host::HostError;
use crate::plan::{Names, Plan, Rule};
use crate::report::{Event, Problem, Severity};
use alloc::{format, vec::Vec};
use hashbrown::HashSet;

fn print(cx: &mut Context<'_>, lines: impl Iterator<Item = Vec<u8>>) {
    cx.listener
        .report(Event::Text(lines.flat_map(|line| line.into_iter().chain(*b"\n")).collect()));
}

pub(super) fn list(plan: &Plan, cx: &mut Context<'_>) -> Result<(), Problem> {
    // In older Mamfiles a group such as `install` is a file that need not exist.
    let is_target = |(rule, is_needed): &(&Rule, bool)| {
        let is_group = !rule.prerequisites.is_empty()
            && (rule.is_virtual || (!is_needed && rule.present.is_none()));
        rule.is_named && (rule.commands.is_some() || rule.is_joint_output() || is_group)
    };
    let (names, targets) = (Names::new(cx.options), plan.rules.iter().zip(plan.needed()));
    let (labels, mut seen) =
        (targets.filter(is_target).map(|(rule, _)| names.label(rule)), HashSet::new());
    print(cx, labels.filter(|label| seen.insert(label.clone())));
    Ok(())
}

/// The files that `typed` stands for: those of the rules that it names, or else one that an action used.
fn find_files(
    (plan, names, dependencies): (&Plan, &Names, &Dependencies<'_>),
    cx: &mut Context<'_>,
    typed: &[u8],
) -> Vec<File> {
    let rules = names.find(plan, typed).into_iter();
    let mut files: Vec<File> = rules.map(|rule| dependencies.file_of(rule).into()).collect();
    let file = dependencies.file(cx, names.typed(typed));
    files.extend(dependencies.is_accessed(&file).then_some(file));
    files
}

/// Prints a shortest chain.
pub(super) fn why(
    plan: &Plan,
    cx: &mut Context<'_>,
    target: &[u8],
    file: &[u8],
) -> Result<(), Problem> {
    let names = Names::new(cx.options);
    let dependencies = Dependencies::new(plan, &names, cx);
    let starts = names.find(plan, target);
    let ends = find_files((plan, &names, &dependencies), cx, file);
    if starts.is_empty() || ends.is_empty() {
        let name = if starts.is_empty() { target } else { file };
        return Err(names.advise_on_unknown(plan, name, Problem::about(name, Problem::NoSuchRule)));
    }
    let chain = dependencies.chain(&starts, &ends.iter().map(Vec::as_slice).collect());
    let chain = chain.ok_or_else(|| Problem::Independent(target.into(), file.into()))?;
    let line = |node| match node {
        Node::Rule(index) => {
            let rule: &Rule = &plan.rules[index];
            let file = names.show_build_file(&rule.file);
            [file, format!(":{}: ", rule.lines.0).into(), names.label(rule)].concat()
        }
        Node::Accessed(file) => [&b"recorded access: "[..], &names.show(file)].concat(),
    };
    let lines: Vec<Vec<u8>> = chain.into_iter().map(line).collect();
    print(cx, lines.into_iter());
    Ok(())
}

/// Prints the targets in the order of a serial build.
pub(super) fn affected(
    plan: &Plan,
    cx: &mut Context<'_>,
    files: &[Vec<u8>],
) -> Result<(), Problem> {
    let names = Names::new(cx.options);
    let dependencies = Dependencies::new(plan, &names, cx);
    let mut changed = Vec::new();
    for typed in files {
        let (found, path) =
            (find_files((plan, &names, &dependencies), cx, typed), names.typed(typed));
        if plan.rules.iter().any(|rule| names.absolute(&rule.file) == path) {
            let remark = "a change to a build file also remakes the rules whose actions it changes";
            cx.report(Severity::Note, &Problem::about(typed, Problem::Remark(remark)));
        } else if found.is_empty() && cx.host.stat(&path).is_none() {
            let problem = Problem::about(typed, HostError::NotFound);
            return Err(names.advise_on_unknown(plan, typed, problem));
        }
        changed.extend(found);
    }
    let is_affected = dependencies.affected(&changed, cx.options.cache);
    // Each file once, and not those that were asked about.
    let mut listed: HashSet<&[u8]> = changed.iter().map(Vec::as_slice).collect();
    let remade = plan.rules.iter().enumerate().filter(|&(index, rule)| {
        is_affected[index] && rule.is_output() && listed.insert(dependencies.file_of(index))
    });
    print(cx, remade.map(|(_, rule)| names.label(rule)));
    Ok(())
}
