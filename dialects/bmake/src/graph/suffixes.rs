//! `.SUFFIXES`, and the rules that are named by one suffix or two.

use super::search::Path;
use super::{Attributes, Graph, NodeId};
use crate::Make;
use crate::text::{Bytes, Name};
use alloc::{rc::Rc, vec::Vec};
use hashbrown::HashMap;

struct Suffix {
    name: Name,
    path: Path,
    /// Whether its path goes into `.INCLUDES`, and into `.LIBS`.
    is_listed: [bool; 2],
}

/// A way to make a file: from one with this suffix, by this rule.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub suffix: usize,
    pub rule: Option<NodeId>,
}

#[derive(Default)]
pub struct Suffixes {
    /// In the order of preference.
    list: Vec<Suffix>,
    /// A rule outlives its suffixes, and counts again when they come back.
    rules: HashMap<Name, NodeId>,
    /// Rules that were written before their second suffix was known. As in bmake, they give a target its
    /// source but no commands.
    premature: Vec<Bytes>,
    /// The suffix that a name without one is taken to have.
    pub null: Option<usize>,
    /// For each suffix, and last for none. It is worked out when it is first needed.
    origins: Option<Rc<[Vec<Origin>]>>,
}

impl Suffixes {
    pub fn find(&self, name: &[u8]) -> Option<usize> {
        self.list.iter().position(|suffix| *suffix.name == *name)
    }

    pub fn name(&self, index: usize) -> &Name {
        &self.list[index].name
    }

    pub fn names(&self) -> Bytes {
        self.list.iter().map(|suffix| &suffix.name[..]).collect::<Vec<_>>().join(&b' ')
    }

    pub fn path(&self, index: usize) -> &[Name] {
        &self.list[index].path
    }

    pub fn path_mut(&mut self, index: usize) -> &mut Path {
        &mut self.list[index].path
    }

    /// The suffixes that `name` ends with.
    pub fn ending(&self, name: &[u8]) -> impl Iterator<Item = usize> {
        let fits = move |suffix: &[u8]| suffix.last() == name.last() && name.ends_with(suffix);
        (0..self.list.len()).filter(move |&index| fits(&self.list[index].name))
    }

    pub fn clear(&mut self) {
        (self.list, self.premature, self.null) = (Vec::new(), Vec::new(), None);
    }

    pub fn list_in(&mut self, is_for_libraries: bool, name: &[u8]) {
        if let Some(index) = self.find(name) {
            self.list[index].is_listed[usize::from(is_for_libraries)] = true;
        }
    }

    pub fn is_rule_name(&self, name: &[u8]) -> bool {
        let rests = self
            .list
            .iter()
            .filter(|it| it.name.first() == name.first())
            .filter_map(|it| name.strip_prefix(&it.name[..]));
        rests.into_iter().any(|rest| rest.is_empty() || self.find(rest).is_some())
    }

    pub(super) fn rule(&self, graph: &Graph, from: usize, to: &[u8]) -> Option<NodeId> {
        let rule = *self.rules.get(&cat![self.name(from), to][..])?;
        // A rule with nothing in it cancels an earlier one.
        (!graph[rule].commands.is_empty() || !graph[rule].sources.is_empty()).then_some(rule)
    }

    pub(super) fn origins(&mut self, graph: &Graph) -> Rc<[Vec<Origin>]> {
        let origins = self.origins.take().unwrap_or_else(|| {
            let targets = self.list.iter().map(|suffix| &suffix.name[..]).chain([&b""[..]]);
            let origins_of = |to: &[u8]| {
                let origin = |suffix: usize| {
                    let rule = self.rule(graph, suffix, to);
                    (rule.is_some() || self.premature.contains(&cat![self.name(suffix), to]))
                        .then_some(Origin { suffix, rule })
                };
                (0..self.list.len()).filter_map(origin).collect()
            };
            targets.map(origins_of).collect()
        });
        self.origins.insert(origins).clone()
    }
}

impl Make<'_> {
    /// A second definition replaces the first.
    pub fn define_suffix_rule(&mut self, name: &[u8]) -> NodeId {
        let rule = self.graph.add_unlisted(name);
        self.graph[rule].attributes |= Attributes::SUFFIX_RULE;
        self.suffixes.rules.insert(name.into(), rule);
        rule
    }

    /// Targets that were given earlier may become suffix rules by this.
    pub fn add_suffix(&mut self, name: &[u8]) {
        if self.suffixes.find(name).is_some() {
            return;
        }
        self.suffixes.list.push(Suffix {
            name: name.into(),
            path: Path::new(),
            is_listed: [false; 2],
        });
        for name in
            self.suffixes.list.iter().map(|first| cat![first.name, name]).collect::<Vec<_>>()
        {
            if let Some(node) = self.graph.find(&name) {
                self.graph[node].attributes |= Attributes::SUFFIX_RULE;
                self.suffixes.premature.push(name);
            }
        }
        if let Some(old) = self.graph.main.filter(|&main| !self.graph[main].may_be_main()) {
            let mut later = self.graph.ids().skip_while(|&id| id != old);
            let main = later.find(|&id| self.graph[id].is_target() && self.graph[id].may_be_main());
            drop(later);
            self.graph.main = main;
        }
    }

    /// Sets `.INCLUDES` and `.LIBS`.
    pub fn publish_suffix_paths(&mut self) {
        for (kind, (variable, flag)) in
            [(".INCLUDES", " -I"), (".LIBS", " -L")].into_iter().enumerate()
        {
            let mut directories = Path::new();
            for (index, suffix) in self.suffixes.list.iter().enumerate() {
                let path = if suffix.is_listed[kind] && !suffix.path.is_empty() {
                    self.search_path(Some(index))
                } else {
                    Path::new()
                };
                for directory in path {
                    if !directories.contains(&directory) {
                        directories.push(directory);
                    }
                }
            }
            self.define(
                variable,
                &directories.iter().flat_map(|it| cat![flag, it]).collect::<Bytes>(),
            );
        }
    }
}
