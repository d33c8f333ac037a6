//! A plan as make and ninja need it: one rule for each file, and every input named by the action itself.
//!
//! In MAM a source may have prerequisites, such as the headers that it includes. Those makes pass no time
//! through a file that nothing remakes, so an action lists all that is beneath it, down to other actions.

use super::inexpressible;
use crate::frontend::Context;
use crate::host::FileKind;
use crate::limits;
use crate::plan::{Identities, Plan, Rule};
use crate::report::Problem;
use crate::text::{path, shell};
use alloc::{format, vec, vec::Vec};
use hashbrown::{HashMap, HashSet};

/// A rule with an action, or a virtual one.
pub(super) struct Target {
    pub rule: usize,
    /// Whether the target stands for no file. A second action that makes the same file is phony too.
    pub is_phony: bool,
    /// Whether the target is a file that is remade every time.
    pub is_forced: bool,
    /// The rules whose files make this target out of date.
    pub inputs: Vec<usize>,
    /// The order-only prerequisites.
    pub order_only: Vec<usize>,
}

pub(super) struct Files {
    pub targets: Vec<Target>,
    /// For each rule, the path of its file or a name that no other has.
    pub names: Vec<Vec<u8>>,
    /// The inputs that no rule makes and that need not be there now, once for each file.
    pub optional_inputs: Vec<usize>,
    /// A name for the target that makes everything.
    pub everything: Vec<u8>,
    /// A name for a phony prerequisite of the forced targets.
    pub always: Vec<u8>,
}

/// Gives all the rules for one file the path of the first, in its shortest form. To make and ninja, two
/// spellings are two files.
pub(super) fn spell_each_file_one_way(plan: &mut Plan, cx: &mut Context<'_>) {
    let top = &cx.options.directory;
    let (mut identities, mut spellings) = (Identities::new(top), HashMap::new());
    let real_top = identities.of(cx.host, b"./.");
    for rule in &mut plan.rules {
        let short = path::canonical(&rule.path);
        if rule.is_virtual {
            rule.path = short;
            continue;
        }
        let spelling =
            spellings.entry(identities.of(cx.host, &rule.path)).or_insert_with_key(|real| {
                // A `..` after a link does not lead back.
                let is_same = identities.of(cx.host, &short) == *real;
                let (path, top) = if is_same { (&short, top) } else { (real, &real_top) };
                path::below(path, top).unwrap_or(path).to_vec()
            });
        rule.path.clone_from(spelling);
    }
}

/// Gives the other targets of a group its action, to run only if their file is missing.
pub(super) fn give_joint_outputs_actions(plan: &mut Plan, is_wanted: impl Fn(usize) -> bool) {
    for index in (0..plan.rules.len()).filter(|&it| is_wanted(it)) {
        let maker = plan.joint_maker(&plan.rules[index]);
        let Some(mut commands) = maker.and_then(|it| plan.rules[it].commands.clone()) else {
            continue;
        };
        let mut file = Vec::new();
        shell::push_path(&mut file, &plan.rules[index].name);
        commands.setup.extend([&b"test ! -e "[..], b" || exec touch ", b"\n"].join(&file[..]));
        plan.rules[index].commands = Some(commands);
    }
}

/// Whether a makefile has the rule's file remade every time, by a prerequisite such as `FORCE`.
pub(super) fn is_forced(plan: &Plan, rule: &Rule) -> bool {
    let is_of_makefile = rule.commands.as_ref().is_some_and(|it| !it.has_dot_in_path);
    is_of_makefile && !rule.is_virtual && rule.inputs().any(|it| plan.rules[it].is_force())
}

/// For each rule, whether an action names its file before it is declared, and so may be what writes it.
fn named_earlier(plan: &Plan) -> Vec<bool> {
    let ends_word = |byte: &u8| byte.is_ascii_whitespace() || b"<>|&;()'\"`=".contains(byte);
    let (mut words, mut answers) = (HashSet::new(), Vec::new());
    for rule in &plan.rules {
        answers.push(words.contains(&path::base_name(&rule.path)));
        if let Some(commands) = &rule.commands {
            words.extend(commands.body.split(ends_word).map(path::base_name));
        }
    }
    answers
}

impl Files {
    /// `obstacle` finds a byte that `format` cannot have in a name. A phony target then gets another name.
    pub fn of(
        plan: &Plan,
        format: &'static str,
        obstacle: fn(&[u8]) -> Option<u8>,
    ) -> Result<Self, Problem> {
        let rules = &plan.rules;
        let mut makers = HashMap::new();
        for (index, rule) in rules.iter().enumerate().filter(|(_, rule)| rule.is_generated()) {
            makers.entry(&rule.path[..]).or_insert(index);
        }
        let maker = |index: usize| {
            makers.get(&rules[index].path[..]).copied().filter(|_| !rules[index].is_virtual)
        };
        let is_phony = |index: usize| {
            rules[index].is_virtual || (rules[index].is_generated() && maker(index) != Some(index))
        };

        let files = rules.iter().filter(|rule| !rule.is_virtual);
        let mut taken: HashSet<Vec<u8>> = files.map(|rule| rule.path.clone()).collect();
        let mut unique = |wish: &[u8], index: usize| {
            let mut name = if obstacle(wish).is_none() { wish.to_vec() } else { b"rule".into() };
            while !taken.insert(name.clone()) {
                name.extend(format!("-{index}").bytes());
            }
            name
        };
        let name = |index: usize| &rules[index].path[..];
        let names: Vec<Vec<u8>> = (0..rules.len())
            .map(|it| if is_phony(it) { unique(name(it), it) } else { name(it).into() })
            .collect();
        let [everything, always] =
            [&b"everything"[..], b"always"].map(|it| unique(it, rules.len()));

        let (mut targets, mut seen_by, mut work) = (Vec::new(), vec![usize::MAX; rules.len()], 0);
        let (mut optional_inputs, may_be_written) = (HashMap::new(), named_earlier(plan));
        for index in
            (0..rules.len()).filter(|&it| rules[it].commands.is_some() || rules[it].is_virtual)
        {
            let mut target = Target {
                rule: index,
                is_phony: is_phony(index),
                is_forced: is_forced(plan, &rules[index]),
                inputs: vec![],
                order_only: vec![],
            };
            // What only orders is visited last, so that a file of both kinds is an input.
            let mut pending: Vec<usize> = rules[index].inputs().rev().collect();
            let mut ordering: Vec<usize> = rules[index].order_only.iter().rev().copied().collect();
            while let Some((next, only_orders)) =
                pending.pop().map(|it| (it, false)).or_else(|| Some((ordering.pop()?, true)))
            {
                work += 1;
                limits::EXPORTED_EDGES.check(work)?;
                if core::mem::replace(&mut seen_by[next], index) == index {
                    continue;
                }
                let rule = &rules[next];
                let is_timeless = only_orders
                    || target.is_phony
                    || rule.is_untimed
                    || rule.present == Some(FileKind::Directory);
                match maker(next) {
                    first if is_phony(next) => {
                        target.order_only.push(next);
                        target.inputs.extend(first.filter(|_| !is_timeless));
                    }
                    // To wait for a file that is only made later could close a cycle.
                    Some(maker) if maker >= index => {}
                    Some(maker) if is_timeless => target.order_only.push(maker),
                    Some(maker) => target.inputs.push(maker),
                    None if is_timeless || (rule.is_optional && rule.present.is_none()) => {}
                    None => {
                        target.inputs.push(next);
                        if rule.is_optional || rule.present.is_none() || may_be_written[next] {
                            optional_inputs.entry(name(next)).or_insert(next);
                        }
                    }
                }
                // A phony target has the rest as prerequisites of its own, but passes no time up.
                let stops = rule.is_generated() || (rule.is_virtual && target.is_phony);
                if !stops && !rule.is_untimed {
                    ordering.extend(rule.order_only.iter().rev());
                    if only_orders { &mut ordering } else { &mut pending }
                        .extend(rule.inputs().rev());
                }
            }
            targets.push(target);
        }
        for &index in targets.iter().flat_map(|target| target.inputs.iter().chain([&target.rule])) {
            if let Some(byte) = obstacle(&names[index]) {
                let what = format!("a file name with '{}' in it", byte.escape_ascii());
                return Err(inexpressible(&rules[index], format, &what));
            }
        }
        let mut optional_inputs: Vec<usize> = optional_inputs.into_values().collect();
        optional_inputs.sort_unstable();
        Ok(Self { targets, names, optional_inputs, everything, always })
    }
}
