//! Turns the rules of a plan into nodes: one for each file, and none for the system's files.

use super::action::Action;
use super::build::{Edge, Node, file_of};
use super::marked::{self, is_in_file_name};
use super::paths::{Paths, TOP, Usage, is_of_system};
use super::script::Script;
use super::syntax::{Quoting, Syntax};
use super::uninstalled::Uninstalled;
use super::variables::Variables;
use crate::export::files::is_forced;
use crate::frontend::template::HOST_TYPE;
use crate::plan::{Plan, Rule};
use crate::text::{path, words};
use crate::{Dialect, Options};
use alloc::{format, vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::{HashMap, HashSet};

/// `scripts` are those of the rules. Also returns what [`Uninstalled`] has had to guess about.
pub(super) fn nodes_of<'p>(
    plan: &'p Plan,
    scripts: &[Option<Script>],
    variables: &Variables,
    paths: &mut Paths,
    options: &Options,
) -> (Vec<Node<'p>>, Option<&'p [u8]>) {
    let files = plan.rules.iter().filter(|rule| !rule.is_virtual);
    let sources =
        files.clone().filter(|it| !it.is_generated() && it.present.is_some()).map(|it| &it.path);
    let build_files = plan
        .rules
        .iter()
        .map(|it| &it.file)
        .filter(|it| it.ends_with(b"akefile") || it.ends_with(b"Mamfile"));
    let is_in_no_name = |word: &&[u8]| !plan.rules.iter().any(|it| it.path.contains_str(word));
    let mut builder = Builder {
        plan,
        variables,
        paths,
        nodes: Vec::new(),
        edges_to: Vec::new(),
        by_name: HashMap::new(),
        shipped: sources.chain(build_files).map(|it| path::directory(it)).collect(),
        generated: files.filter(|it| it.is_generated()).map(|it| &it.path[..]).collect(),
        uninstalled: Uninstalled::default(),
        host_type: variables.host_type().filter(is_in_no_name),
    };
    for (index, (rule, script)) in plan.rules.iter().zip(scripts).enumerate() {
        let nodes = builder.add(rule, script.as_ref());
        builder.edges_to.push(nodes);
        if options.dialect == Some(Dialect::Nmake) {
            builder.uninstalled.note(index, rule);
        }
    }
    (builder.nodes, builder.uninstalled.guessed)
}

struct Builder<'a, 'p> {
    plan: &'p Plan,
    variables: &'a Variables,
    paths: &'a mut Paths,
    nodes: Vec<Node<'p>>,
    /// For each rule so far, the nodes that stand for it.
    edges_to: Vec<Vec<usize>>,
    by_name: HashMap<Vec<u8>, usize>,
    /// The directories that hold a source or a build file.
    shipped: HashSet<&'p [u8]>,
    generated: HashSet<&'p [u8]>,
    uninstalled: Uninstalled<'p>,
    /// This machine's type, unless the names of files have it too.
    host_type: Option<&'a [u8]>,
}

impl<'p> Builder<'_, 'p> {
    fn name_of(&mut self, rule: &Rule) -> Vec<u8> {
        let spelt = rule.references.name.as_ref().filter(|it| it.text == file_of(rule));
        let name = spelt.map_or_else(|| file_of(rule).into(), |it| self.variables.mark(it, &[]));
        self.paths.replace(&name, Usage::Name)
    }

    /// `text` is the marked text of `script`.
    fn action_of(&mut self, rule: &Rule, script: &Script, mut text: Vec<u8>) -> Action {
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
        let is_in_path = |word: &&[u8]| text.contains_str([b"/", *word].concat());
        if let Some(host_type) = self.host_type.filter(|it| !is_in_path(it)) {
            text = text.replace(host_type, marked::reference(HOST_TYPE));
        }
        // MAM and nmake find a program in the directory of the build.
        let mut programs = needed.filter(|it| it.is_generated() && !it.name.contains(&b'/'));
        if programs.any(|it| text.lines().any(|line| words(line).next() == Some(&it.name))) {
            text.splice(..0, *b"PATH=.:$PATH\n");
        }
        let mut action =
            Action::new(&with_top_quoted(text), script.stops_at_failure, script.has_prefixes);
        let environment = self.paths.replace(&self.variables.mark(&script.environment, &[]), usage);
        let mut seen = HashSet::new();
        let lines: Vec<&[u8]> = environment.lines().rev().filter(|it| seen.insert(*it)).collect();
        action.setup.splice(..0, lines.into_iter().rev().map(Vec::from));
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
    fn add(&mut self, rule: &'p Rule, script: Option<&Script>) -> Vec<usize> {
        let mut seen = HashSet::new();
        let mut text = script.map(|it| self.variables.mark(&it.template, &[])).unwrap_or_default();
        let libraries = self.uninstalled.complete(rule, &mut text);
        let needed = rule.prerequisites.iter().chain(&libraries);
        let needed = needed.flat_map(|&it| &self.edges_to[it]).copied();
        let mut needed: Vec<usize> = needed.filter(|&it| seen.insert(it)).collect();
        let mut action = script.map(|script| self.action_of(rule, script, text));
        let mut name = self.name_of(rule);
        if let [maker] = needed[..]
            && rule.references.is_joint_output
            && !rule.is_virtual
            && !self.by_name.contains_key(&name)
        {
            action = self.nodes[maker].action.as_ref().map(|it| it.if_missing(&name));
        }
        if let Some(owner) =
            rule.implicit_owner().map(|_| &name[..name.len() - Rule::IMPLICIT.len()])
        {
            let owner = self.by_name.get(owner).copied();
            return match owner {
                Some(owner) => self.attach(owner, needed),
                None => needed,
            };
        }
        let mut is_virtual = rule.is_virtual;
        match self.by_name.get(&name).copied().filter(|_| !is_virtual) {
            Some(same) if action.is_none() || action == self.nodes[same].action => {
                let late = if action.is_none() { self.attach(same, needed) } else { Vec::new() };
                return [same].into_iter().chain(late).collect();
            }
            Some(same) => {
                needed.extend((!seen.contains(&same)).then_some(same));
                is_virtual = true;
            }
            None if action.is_some() => {}
            None if is_virtual && (needed.is_empty() || rule.is_untimed) => {
                return if rule.is_untimed { Vec::new() } else { needed };
            }
            None if is_virtual => {}
            None if is_of_system(&name) || self.generated.contains(&rule.path[..]) => {
                return needed;
            }
            None => {}
        }
        // A makefile need not say that a target such as `all` is no file.
        let is_missing = rule.is_optional && rule.present.is_none();
        is_virtual |=
            action.is_none() && is_missing && !needed.is_empty() && !rule.name.contains(&b'.');
        if is_virtual {
            if self.plan.directories.len() == 1 && !path::is_absolute(&rule.name) {
                name.clone_from(&rule.name);
            }
            // A part of an action leaves the name to the whole.
            name.extend(b"-part".iter().filter(|_| !rule.is_named && action.is_some()));
            name = self.unique_name(&name);
        }
        let is_implicit =
            action.is_none() && !is_virtual && (rule.present.is_some() || !rule.is_optional);
        let prerequisites = needed.into_iter().map(|node| Edge { node, is_implicit }).collect();
        self.by_name.insert(name.clone(), self.nodes.len());
        let is_forced = !is_virtual && is_forced(self.plan, rule);
        self.nodes.push(Node { rule, name, is_virtual, is_forced, prerequisites, action });
        vec![self.nodes.len() - 1]
    }
}

/// The receiver's directory may have a space in its path.
fn with_top_quoted(script: Vec<u8>) -> Vec<u8> {
    let top = marked::reference(TOP);
    let Some(syntax) = script.contains_str(&top).then(|| Syntax::of(&script)).flatten() else {
        return script;
    };
    // Within a substitution, the syntax does not tell whether quotes are open.
    let has_quotes = script.contains(&b'"');
    let is_bare = |&at: &usize| {
        syntax.quoting[at] == Quoting::None
            || (syntax.quoting[at] == Quoting::Substitution && !has_quotes)
    };
    let (mut quoted, mut start) = (Vec::new(), 0);
    for at in script.find_iter(&top).filter(is_bare) {
        quoted.extend([&script[start..at], b"\"", &top, b"\""].concat());
        start = at + top.len();
    }
    [&quoted, &script[start..]].concat()
}

/// ` -lNAME` for a library of the system.
fn library_option(file: &[u8]) -> Option<Vec<u8>> {
    let name = path::base_name(file).strip_prefix(b"lib").filter(|_| is_of_system(file))?;
    let name = [".a", ".so", ".dylib"].iter().find_map(|it| name.strip_suffix(it.as_bytes()))?;
    Some([b" -l", name].concat())
}
