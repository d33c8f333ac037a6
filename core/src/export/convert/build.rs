//! A plan with its variables, and without what belongs to this machine.

use super::action::Action;
use super::defaults::define_all;
use super::marked::{self, is_in_file_name};
use super::nodes::nodes_of;
use super::paths::Paths;
use super::script::Script;
use super::variables::{Components, Variables};
use crate::Options;
use crate::export::inexpressible;
use crate::frontend::Context;
use crate::frontend::template::{ROOTS, is_root};
use crate::plan::{Plan, Rule};
use crate::report::{Problem, Severity};
use crate::text::{is_space, path};
use alloc::{format, vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashSet;

const MOST_WARNINGS: usize = 10;

/// All its text is [`marked`].
pub(super) struct Build<'p> {
    /// Each after those that its default refers to.
    pub variables: Vec<(Vec<u8>, Value)>,
    /// The actions run in this order.
    pub nodes: Vec<Node<'p>>,
    /// If several goals were named, the nodes that make the first.
    pub default_goals: Option<Vec<usize>>,
}

pub(super) enum Value {
    Text(Vec<u8>),
    /// What this command prints on the receiver's machine.
    Output(&'static str),
    /// The directory of the exported file.
    Top,
    /// The receiver's environment has it.
    Inherited,
}

pub(super) struct Node<'p> {
    pub rule: &'p Rule,
    pub name: Vec<u8>,
    pub is_virtual: bool,
    /// Whether the node is a file that is remade every time.
    pub is_forced: bool,
    pub prerequisites: Vec<Edge>,
    pub action: Option<Action>,
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub node: usize,
    /// Whether the prerequisite only outdates what depends on its parent, as a header does.
    pub is_implicit: bool,
}

/// A rule's file as the actions spell it, if that is absolute.
pub(super) fn file_of(rule: &Rule) -> &[u8] {
    if path::is_absolute(&rule.name) { &rule.name } else { &rule.path }
}

fn components<'p>(rules: impl Iterator<Item = &'p Rule>) -> Components<'p> {
    let files = rules.filter(|rule| !rule.is_virtual).map(file_of);
    let own_part = |file| if path::is_absolute(file) { path::base_name(file) } else { file };
    let parts = files.flat_map(|file| own_part(file).split(|&it| !is_in_file_name(it)));
    parts.filter(|it| !matches!(*it, b"" | b"." | b"..")).collect()
}

/// The rule of the first goal on the command line, if that names several.
fn first_named_goal(plan: &Plan, options: &Options) -> Option<usize> {
    let operands = options.operands.iter().enumerate();
    let takes_value = |word: &Vec<u8>| matches!(word[..], [b'-', b'C' | b'D' | b'I' | b'f' | b'm']);
    let names = operands.filter(|it| !options.operands[..it.0].last().is_some_and(takes_value));
    let mut goals = names.filter_map(|(_, name)| {
        // nmake's `install` is `.INSTALL`.
        let special = [b".", &name.to_ascii_uppercase()[..]].concat();
        let find = |name: &[u8]| {
            plan.rules.iter().position(|it| it.is_named && !it.is_nested && it.name == name)
        };
        find(name).or_else(|| find(&special))
    });
    goals.next().filter(|_| goals.next().is_some())
}

fn choose_variables(plan: &Plan, scripts: &[Option<Script>], options: &Options) -> Variables {
    let rules = &plan.rules;
    let generated =
        components(rules.iter().filter(|it| it.is_generated() || it.references.is_joint_output));
    let own =
        rules.iter().map(|rule| rule.prerequisites.iter().map(|&it| &rules[it]).chain([rule]));
    let own: Vec<Components<'_>> = own.map(components).collect();
    let templates = rules.iter().zip(scripts).zip(&own).flat_map(|((rule, script), own)| {
        let of_script = script.iter().flat_map(|it| [&it.template, &it.environment]);
        of_script.chain(&rule.references.name).map(move |it| (it, own))
    });
    let mut variables = Variables::choose(templates, &generated, options);
    for (name, value) in plan.rules.iter().flat_map(|rule| &rule.references.roots) {
        variables.add(name, value);
    }
    for name in ROOTS.iter().chain(&["HOME"]).map(|it| it.as_bytes()) {
        options.variable(name).into_iter().for_each(|value| variables.add(name, value));
    }
    // A directory among the sources is no choice of the receiver's, and a relative root holds in only one.
    let top = path::canonical(&options.directory);
    let is_inner_root = |it: &(&[u8], &[u8])| is_root(it.0) && path::is_within(it.1, &top);
    let inner: Vec<Vec<u8>> =
        variables.values().filter(is_inner_root).map(|it| it.1.into()).collect();
    let is_flat = plan.rules.iter().all(|rule| rule.directory.is_empty());
    variables.retain(|name, value| match value {
        [b'/', ..] if path::is_within(value, &top) && name != b"HOME" => {
            is_root(name) || inner.iter().any(|root| *root != top && path::is_within(value, root))
        }
        [] | [b'/', ..] => true,
        _ => !is_root(name) || (is_flat && value != b"."),
    });
    variables
}

impl<'p> Build<'p> {
    /// Warns of what is left of this machine.
    pub fn of(plan: &'p Plan, cx: &mut Context<'_>) -> Self {
        let (options, rules) = (cx.options, &plan.rules);
        let script = |rule: &Rule| rule.commands.as_ref().map(|it| Script::of(rule, it));
        let scripts: Vec<Option<Script>> = rules.iter().map(script).collect();
        let variables = choose_variables(plan, &scripts, options);
        let files = rules.iter().filter(|rule| !rule.is_virtual);
        let mut paths =
            Paths::new(options, &variables, files.map(|it| (file_of(it), it.is_generated())));
        let (nodes, uninstalled) = nodes_of(plan, &scripts, &variables, &mut paths, options);
        if let Some(file) = uninstalled {
            let why = "this is not installed yet, so the export guesses what later directories need of it";
            cx.report(Severity::Warning, &Problem::NotPortable(file.into(), why));
        }
        let machine = cx.host.system().map(|it| it.identity().machine).unwrap_or_default();
        let used = nodes.iter().flat_map(Node::texts).flat_map(marked::names);
        let defined = define_all(used, &variables, &mut paths, options, &machine);
        let mut build = Self { variables: defined, nodes, default_goals: None };
        build.default_goals = first_named_goal(plan, options).map(|goal| {
            let so_far = rules[..=goal].as_ptr_range();
            let count =
                build.nodes.partition_point(|it| so_far.contains(&core::ptr::from_ref(it.rule)));
            // A make goes through its goals in turn, but a Mamfile has an order of its own.
            let mut goals = build.goals_among(count);
            goals.retain(|it| !options.reads_mam() || it + 1 == count);
            goals
        });
        build.warn(cx, &paths, [&machine, variables.host_type().unwrap_or_default()]);
        build
    }

    fn warn(&self, cx: &mut Context<'_>, paths: &Paths, machines: [&[u8]; 2]) {
        // Most words that start with a slash and name nothing here are patterns.
        let names: HashSet<&[u8]> = self.nodes.iter().map(|node| &node.name[..]).collect();
        let is_real = |path: &&Vec<u8>| {
            let deep = [&path[..], path::directory(path)];
            let mut deep =
                deep.into_iter().filter(|it| path::canonical(it).rfind_byte(b'/') > Some(0));
            names.contains(&path[..]) || deep.any(|it| cx.host.stat(it).is_some())
        };
        let remaining = paths.remaining.iter().filter(is_real);
        let mut warnings: Vec<Problem> = remaining
            .map(|it| Problem::NotPortable(it[..].into(), "this path is in the export as it is"))
            .collect();
        let outside = "the export reaches into this directory by a relative path";
        warnings
            .extend(paths.reached.iter().map(|it| Problem::NotPortable(it[..].into(), outside)));
        let defaults = self.variables.iter().filter_map(|(_, value)| match value {
            Value::Text(text) => Some(&text[..]),
            _ => None,
        });
        let texts = self.nodes.iter().flat_map(Node::texts).chain(defaults);
        let is_named =
            |it: &&[u8]| !it.is_empty() && texts.clone().any(|text| text.contains_str(it));
        if let Some(machine) = machines.into_iter().find(is_named) {
            let problem =
                Problem::NotPortable(machine.into(), "this machine's name is in the export");
            warnings.insert(0, problem);
        }
        if warnings.len() > MOST_WARNINGS {
            let count = format!("{} more", warnings.drain(MOST_WARNINGS..).count());
            warnings.push(Problem::NotPortable(count.into(), "other such paths are in the export"));
        }
        warnings.iter().for_each(|problem| cx.report(Severity::Warning, problem));
    }

    /// The nodes that no other needs.
    pub fn goals(&self) -> Vec<usize> {
        self.goals_among(self.nodes.len())
    }

    /// The same among the first `count` nodes.
    fn goals_among(&self, count: usize) -> Vec<usize> {
        let mut is_needed = vec![false; self.nodes.len()];
        let edges = self.nodes[..count].iter().flat_map(|it| &it.prerequisites);
        edges.for_each(|it| is_needed[it.node] = true);
        (0..count).filter(|&it| !is_needed[it]).collect()
    }

    /// Whether the actions run in their order if `goals` are made depth first.
    pub fn is_in_order(&self, goals: &[usize]) -> bool {
        let (mut is_seen, mut last) = (vec![false; self.nodes.len()], None);
        let mut pending: Vec<(usize, bool)> = goals.iter().rev().map(|&it| (it, false)).collect();
        while let Some((index, is_due)) = pending.pop() {
            let node = &self.nodes[index];
            let has_turn = node.action.is_some() && !node.rule.references.is_joint_output;
            if is_due && has_turn && last.replace(index) > Some(index) {
                return false;
            }
            if !core::mem::replace(&mut is_seen[index], true) {
                pending.push((index, true));
                pending.extend(node.prerequisites.iter().rev().map(|it| (it.node, false)));
            }
        }
        true
    }

    /// A name like `wish` that no node has.
    pub fn unused_name(&self, wish: &str) -> Vec<u8> {
        let mut name = Vec::from(wish);
        while self.nodes.iter().any(|node| node.name == name) {
            name.push(b'_');
        }
        name
    }
}

impl Node<'_> {
    pub fn texts(&self) -> impl Iterator<Item = &[u8]> + Clone {
        let of_action = self.action.iter().flat_map(|action| {
            action.setup.iter().chain(action.commands.iter().map(|command| &command.text))
        });
        [&self.name].into_iter().chain(of_action).map(Vec::as_slice)
    }

    /// Fails if the name has white space or one of `bytes`, which `format` has no way to write.
    pub fn check_name(&self, format: &'static str, bytes: &[u8]) -> Result<(), Problem> {
        let Some(byte) = self.name.iter().find(|it| is_space(**it) || bytes.contains(it)) else {
            return Ok(());
        };
        let what = format!("a file name with '{}' in it", byte.escape_ascii());
        Err(inexpressible(self.rule, format, &what))
    }

    /// Whether a makefile has a rule for the node.
    pub fn is_target(&self) -> bool {
        self.action.is_some() || self.is_group()
    }

    /// Whether the node only stands for its prerequisites.
    pub fn is_group(&self) -> bool {
        let is_missing = self.rule.is_optional && self.rule.present.is_none();
        self.action.is_none() && (self.is_virtual || (is_missing && !self.prerequisites.is_empty()))
    }
}
