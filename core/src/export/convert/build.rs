//! A plan with its variables, and without what belongs to this machine.

use super::action::Action;
use super::marked::{self, is_in_file_name, reference};
use super::paths::{Paths, TOP, Usage, is_of_system};
use super::script::Script;
use super::variables::{Variables, is_inherited};
use crate::Options;
use crate::export::inexpressible;
use crate::frontend::Context;
use crate::frontend::template::{ROOTS, Template, is_flags, is_root, is_tool};
use crate::plan::{Plan, Rule};
use crate::report::{Problem, Severity};
use crate::text::{is_space, path, words};
use alloc::{format, vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::{HashMap, HashSet};

/// A default refers to other variables only down to this depth.
const DEEPEST_DEFAULT: usize = 32;
const MOST_WARNINGS: usize = 10;

/// The variables that name the machine.
const OF_MACHINE: [&[u8]; 3] = [b"MACHINE", b"MACHINE_ARCH", b"mam_cc_HOSTTYPE"];

/// All its text is [`marked`].
pub(super) struct Build<'p> {
    /// Each after those that its default refers to.
    pub variables: Vec<(Vec<u8>, Value)>,
    /// The actions run in this order.
    pub nodes: Vec<Node<'p>>,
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
fn file_of(rule: &Rule) -> &[u8] {
    if path::is_absolute(&rule.name) { &rule.name } else { &rule.path }
}

/// Whether the user has given the variable this value, and no build file.
fn is_given(options: &Options, name: &[u8], value: &[u8]) -> bool {
    options.variable(name) == Some(value) || options.operands.contains(&[name, value].join(&b'='))
}

fn choose_variables(plan: &Plan, scripts: &[Option<Script>], options: &Options) -> Variables {
    let files = plan.rules.iter().filter(|rule| !rule.is_virtual).map(file_of);
    let own_part = |file| if path::is_absolute(file) { path::base_name(file) } else { file };
    let components = files.flat_map(|file| own_part(file).split(|&it| !is_in_file_name(it)));
    let components = components.filter(|it| !matches!(*it, b"" | b"." | b"..")).collect();
    let names = plan.rules.iter().flat_map(|rule| &rule.references.name);
    let templates = scripts.iter().flatten().map(|script| &script.template).chain(names);
    let mut variables = Variables::choose(templates, &components, options);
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

/// Turns rules into nodes.
struct Builder<'p> {
    plan: &'p Plan,
    variables: Variables,
    paths: Paths,
    nodes: Vec<Node<'p>>,
    /// For each rule so far, the nodes that stand for it.
    edges_to: Vec<Vec<usize>>,
    by_name: HashMap<Vec<u8>, usize>,
    /// The directories that hold a source or a build file.
    shipped: HashSet<&'p [u8]>,
    generated: HashSet<&'p [u8]>,
}

impl<'p> Builder<'p> {
    fn name_of(&mut self, rule: &Rule) -> Vec<u8> {
        let spelt = rule.references.name.as_ref().filter(|it| it.text == file_of(rule));
        let name = spelt.map_or_else(|| file_of(rule).into(), |it| self.variables.mark(it, &[]));
        self.paths.replace(&name, Usage::Name)
    }

    fn action_of(&mut self, rule: &Rule, script: &Script) -> Action {
        let mut text = self.variables.mark(&script.template, &[]);
        let needed = rule.prerequisites.iter().map(|&it| &self.plan.rules[it]);
        for file in needed.clone().filter(|it| it.commands.is_none()).map(file_of) {
            if let Some(option) = library_option(file).filter(|_| text.contains_str(" -o ")) {
                text = text.replace([b" ", file].concat(), option);
            }
        }
        let moves = |word: &[u8]| matches!(word, b"cd" | b"-C" | b"ln" | b"pushd");
        let changes_directory = script.template.text.split(|&it| !is_in_file_name(it)).any(moves);
        let usage = Usage::Action { directory: &rule.directory, changes_directory };
        let mut text = self.paths.replace(&text, usage);
        // MAM and nmake find a program in the directory of the build.
        let mut programs = needed.filter(|it| it.is_generated() && !it.name.contains(&b'/'));
        if programs.any(|it| text.lines().any(|line| words(line).next() == Some(&it.name))) {
            text.splice(..0, *b"PATH=.:$PATH\n");
        }
        let mut action = Action::new(&text, script.stops_at_failure, script.has_prefixes);
        if !rule.directory.is_empty() {
            let directory = self.paths.replace(&rule.directory, Usage::Name);
            action.enter(&directory, !self.shipped.contains(&rule.directory[..]));
        }
        action
    }

    /// A name for a virtual rule that no other rule has.
    fn unique_name(&self, wish: &[u8]) -> Vec<u8> {
        let (directory, name) = wish.split_at(wish.len() - path::base_name(wish).len());
        let name = match name {
            b".ALL" | b".INSTALL" | b".TEST" => name[1..].to_ascii_lowercase(),
            _ => name.strip_prefix(b".").unwrap_or(name).into(),
        };
        let plain = |byte: &u8| if is_in_file_name(*byte) || *byte == b'/' { *byte } else { b'_' };
        let wish = marked::spell(&[directory, &name].concat(), ("", ""), <[u8]>::to_vec);
        let mut name: Vec<u8> = wish.iter().map(plain).collect();
        while name.is_empty()
            || self.by_name.contains_key(&name)
            || self.generated.contains(&name[..])
        {
            name.extend(format!("-{}", self.nodes.len()).bytes());
        }
        name
    }

    /// Gives a file its implicit prerequisites, and returns those that are made too late for that.
    fn attach(&mut self, owner: usize, needed: Vec<usize>) -> Vec<usize> {
        let known: HashSet<usize> =
            self.nodes[owner].prerequisites.iter().map(|it| it.node).collect();
        let is_leaf = |it: &Node<'_>| it.action.is_none() && it.prerequisites.is_empty();
        let (early, late): (Vec<usize>, Vec<usize>) = (needed.into_iter())
            .filter(|it| *it != owner && !known.contains(it))
            .partition(|&it| it < owner || is_leaf(&self.nodes[it]));
        let edges = early.into_iter().map(|node| Edge { node, is_implicit: true });
        self.nodes[owner].prerequisites.extend(edges);
        late
    }

    /// Returns the nodes that stand for the rule among the prerequisites of others.
    fn add(&mut self, rule: &'p Rule, script: Option<&Script>) -> Result<Vec<usize>, Problem> {
        let mut seen = HashSet::new();
        let needed = rule.prerequisites.iter().flat_map(|&it| &self.edges_to[it]).copied();
        let mut needed: Vec<usize> = needed.filter(|&it| seen.insert(it)).collect();
        let action = script.map(|script| self.action_of(rule, script));
        let mut name = self.name_of(rule);
        if let Some(owner) =
            rule.implicit_owner().map(|_| &name[..name.len() - Rule::IMPLICIT.len()])
        {
            let owner = self.by_name.get(owner).copied();
            return Ok(match owner {
                Some(owner) => self.attach(owner, needed),
                None => needed,
            });
        }
        let mut is_virtual = rule.is_virtual;
        match self.by_name.get(&name).copied().filter(|_| !is_virtual) {
            Some(same) if action.is_none() || action == self.nodes[same].action => {
                let late = if action.is_none() { self.attach(same, needed) } else { Vec::new() };
                return Ok([same].into_iter().chain(late).collect());
            }
            Some(same) => {
                needed.extend((!seen.contains(&same)).then_some(same));
                is_virtual = true;
            }
            None if action.is_some() => {}
            None if is_virtual && (needed.is_empty() || rule.is_untimed) => {
                return Ok(if rule.is_untimed { Vec::new() } else { needed });
            }
            None if is_virtual => {}
            None if is_of_system(&name) || self.generated.contains(&rule.path[..]) => {
                return Ok(needed);
            }
            None => {}
        }
        if is_virtual {
            name = self.unique_name(&name);
        } else if name.iter().any(|&it| is_space(it) || b"$`\\\"'".contains(&it)) {
            let what = "a file name with white space, a quote or a dollar in it";
            return Err(inexpressible(rule, "an export with variables", what));
        }
        let is_implicit =
            action.is_none() && !is_virtual && (rule.present.is_some() || !rule.is_optional);
        let prerequisites = needed.into_iter().map(|node| Edge { node, is_implicit }).collect();
        self.by_name.insert(name.clone(), self.nodes.len());
        self.nodes.push(Node { rule, name, is_virtual, prerequisites, action });
        Ok(vec![self.nodes.len() - 1])
    }
}

/// ` -lNAME` for a library of the system.
fn library_option(file: &[u8]) -> Option<Vec<u8>> {
    let name = path::base_name(file).strip_prefix(b"lib").filter(|_| is_of_system(file))?;
    let name = [".a", ".so", ".dylib"].iter().find_map(|it| name.strip_suffix(it.as_bytes()))?;
    Some([b" -l", name].concat())
}

/// Defines the variables that are used.
struct Definer<'a> {
    options: &'a Options,
    variables: &'a Variables,
    paths: &'a mut Paths,
    machine: &'a [u8],
    defined: Vec<(Vec<u8>, Value)>,
    seen: HashSet<Vec<u8>>,
    /// The variables whose defaults are being worked out.
    open: Vec<Vec<u8>>,
}

impl Definer<'_> {
    fn define(&mut self, name: &[u8]) {
        if !self.seen.insert(name.into()) {
            return;
        }
        self.open.push(name.into());
        let value = match self.variables.get(name) {
            _ if name == TOP => Value::Top,
            Some(value)
                if OF_MACHINE.contains(&name) && self.is_about_this_machine(name, value) =>
            {
                Value::Output("uname -m")
            }
            Some(value) if !is_inherited(name) => Value::Text(self.default_of(name, value)),
            _ => Value::Inherited,
        };
        if let Value::Text(text) = &value {
            marked::names(text).for_each(|name| self.define(name));
        }
        self.open.pop();
        self.defined.push((name.into(), value));
    }

    fn is_about_this_machine(&self, name: &[u8], value: &Template) -> bool {
        value.text == self.machine || !name.starts_with(b"MACHINE")
    }

    fn default_of(&mut self, name: &[u8], value: &Template) -> Vec<u8> {
        let text = &value.text[..];
        if path::is_absolute(text) && is_given(self.options, name, text) {
            let (top, home) = (self.paths.top(), self.options.variable(b"HOME"));
            let is_inherited = self.options.environment.contains(&(name.into(), text.into()));
            match name {
                _ if is_root(name) && path::is_within(top, text) && home != Some(text) => {
                    return path::join(
                        &reference(TOP),
                        &path::relative(top, &path::canonical(text)),
                    );
                }
                b"DESTDIR" => return Vec::new(),
                b"INSTALLROOT" | b"PACKAGEROOT" => return reference(b"HOME"),
                b"PREFIX" | b"prefix" if is_inherited && !is_of_system(text) => {
                    return b"/usr/local".into();
                }
                _ if is_tool(name) => {
                    let (program, _) = crate::text::split_word(text);
                    return [path::base_name(program), &text[program.len()..]].concat();
                }
                _ => {}
            }
        }
        let is_deep = self.open.len() > DEEPEST_DEFAULT;
        let marked = if is_deep { text.into() } else { self.variables.mark(value, &self.open) };
        let marked = self.paths.replace(&marked, Usage::Default(&self.open));
        if is_flags(name) { words(&marked).collect::<Vec<_>>().join(&b' ') } else { marked }
    }
}

impl<'p> Build<'p> {
    /// Warns of what is left of this machine.
    pub fn of(plan: &'p Plan, cx: &mut Context<'_>) -> Result<Self, Problem> {
        let (options, rules) = (cx.options, &plan.rules);
        let script = |rule: &Rule| rule.commands.as_ref().map(|it| Script::of(rule, it));
        let scripts: Vec<Option<Script>> = rules.iter().map(script).collect();
        let variables = choose_variables(plan, &scripts, options);
        let files = rules.iter().filter(|rule| !rule.is_virtual);
        let paths = Paths::new(
            options,
            &variables,
            files.clone().map(|it| (file_of(it), it.is_generated())),
        );
        let sources = files.clone().filter(|it| !it.is_generated()).map(|it| &it.path);
        let mut builder = Builder {
            plan,
            variables,
            paths,
            nodes: Vec::new(),
            edges_to: Vec::new(),
            by_name: HashMap::new(),
            shipped: sources
                .chain(rules.iter().map(|it| &it.file))
                .map(|it| path::directory(it))
                .collect(),
            generated: files.filter(|it| it.is_generated()).map(|it| &it.path[..]).collect(),
        };
        for (rule, script) in rules.iter().zip(&scripts) {
            let nodes = builder.add(rule, script.as_ref())?;
            builder.edges_to.push(nodes);
        }
        let Builder { variables, mut paths, nodes, .. } = builder;
        let machine = cx.host.system().map(|it| it.identity().machine).unwrap_or_default();
        let (defined, seen, open) = Default::default();
        let mut definer = Definer {
            options,
            variables: &variables,
            paths: &mut paths,
            machine: &machine,
            defined,
            seen,
            open,
        };
        nodes
            .iter()
            .flat_map(Node::texts)
            .flat_map(marked::names)
            .for_each(|it| definer.define(it));
        let build = Self { variables: definer.defined, nodes };
        build.warn(cx, &paths, &machine);
        Ok(build)
    }

    fn warn(&self, cx: &mut Context<'_>, paths: &Paths, machine: &[u8]) {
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
        let mut texts = self.nodes.iter().flat_map(Node::texts).chain(defaults);
        if !machine.is_empty() && texts.any(|it| it.contains_str(machine)) {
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
        let mut is_needed = vec![false; self.nodes.len()];
        self.nodes.iter().flat_map(|it| &it.prerequisites).for_each(|it| is_needed[it.node] = true);
        (0..self.nodes.len()).filter(|&it| !is_needed[it]).collect()
    }

    /// Whether the actions run in their order if `goals` are made depth first.
    pub fn is_in_order(&self, goals: &[usize]) -> bool {
        let (mut is_seen, mut last) = (vec![false; self.nodes.len()], None);
        let mut pending: Vec<(usize, bool)> = goals.iter().rev().map(|&it| (it, false)).collect();
        while let Some((index, is_due)) = pending.pop() {
            let node = &self.nodes[index];
            if is_due && node.action.is_some() && last.replace(index) > Some(index) {
                return false;
            }
            if !core::mem::replace(&mut is_seen[index], true) {
                pending.push((index, true));
                pending.extend(node.prerequisites.iter().rev().map(|it| (it.node, false)));
            }
        }
        true
    }

    /// A name for a goal that makes all the others.
    pub fn name_for_everything(&self) -> Vec<u8> {
        let mut name = Vec::from(b"everything");
        while self.nodes.iter().any(|node| node.name == name) {
            name.push(b'_');
        }
        name
    }
}

impl Node<'_> {
    pub fn texts(&self) -> impl Iterator<Item = &[u8]> {
        let of_action = self.action.iter().flat_map(|action| {
            action.enter.iter().chain(action.commands.iter().map(|command| &command.text))
        });
        [&self.name].into_iter().chain(of_action).map(Vec::as_slice)
    }

    /// Whether the node only stands for its prerequisites.
    pub fn is_group(&self) -> bool {
        let is_missing = self.rule.is_optional && self.rule.present.is_none();
        self.action.is_none() && (self.is_virtual || (is_missing && !self.prerequisites.is_empty()))
    }
}
