//! `.SUFFIXES`, and the rules that are named by one suffix or two.

use super::Path;
use super::attributes::Attributes;
use super::graph::{Graph, NodeId};
use alloc::rc::Rc;
use alloc::vec::Vec;
use hashbrown::HashMap;
use mamake_dialect::text::{Bytes, Name};

struct Suffix {
    name: Name,
    path: Path,
    /// Whether the path goes into `.INCLUDES`, and into `.LIBS`.
    is_listed: [bool; 2],
}

/// A way to make a file: from one with this suffix, by this rule.
#[derive(Clone, Copy)]
pub struct Transformation {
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
    /// The ways to make a file of each suffix, and last of none. Computed on first use.
    transformations: Option<Rc<[Vec<Transformation>]>>,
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

    /// `.INCLUDES` and `.LIBS`.
    pub fn list_in(&mut self, is_for_libraries: bool, name: &[u8]) {
        if let Some(index) = self.find(name) {
            self.list[index].is_listed[usize::from(is_for_libraries)] = true;
        }
    }

    /// The suffixes that [`Self::list_in`] has marked, and that have a path.
    pub fn listed(&self, is_for_libraries: bool) -> impl Iterator<Item = usize> {
        let is_listed = move |suffix: &Suffix| {
            suffix.is_listed[usize::from(is_for_libraries)] && !suffix.path.is_empty()
        };
        (0..self.list.len()).filter(move |&index| is_listed(&self.list[index]))
    }

    /// A second definition replaces the first.
    pub fn define_rule(&mut self, graph: &mut Graph, name: &[u8]) -> NodeId {
        let rule = graph.add_unlisted(name);
        graph[rule].attributes |= Attributes::SUFFIX_RULE;
        self.rules.insert(name.into(), rule);
        rule
    }

    /// Targets that were given earlier may become suffix rules by a new suffix.
    pub fn add(&mut self, graph: &mut Graph, name: &[u8]) {
        if self.find(name).is_some() {
            return;
        }
        self.list.push(Suffix { name: name.into(), path: Path::new(), is_listed: [false; 2] });
        for name in self.list.iter().map(|first| cat![first.name, name]).collect::<Vec<_>>() {
            if let Some(node) = graph.find(&name) {
                graph[node].attributes |= Attributes::SUFFIX_RULE;
                self.premature.push(name);
            }
        }
        if let Some(old) = graph.main.filter(|&main| !graph[main].may_be_main()) {
            let mut later = graph.ids().skip_while(|&id| id != old);
            let main = later.find(|&id| graph[id].is_target() && graph[id].may_be_main());
            drop(later);
            graph.main = main;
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

    pub fn rule(&self, graph: &Graph, from: usize, to: &[u8]) -> Option<NodeId> {
        let rule = *self.rules.get(&cat![self.name(from), to][..])?;
        // A rule with nothing in it cancels an earlier one.
        (!graph[rule].commands.is_empty() || !graph[rule].sources.is_empty()).then_some(rule)
    }

    pub fn transformations(&mut self, graph: &Graph) -> Rc<[Vec<Transformation>]> {
        let transformations = self.transformations.take().unwrap_or_else(|| {
            let targets = self.list.iter().map(|suffix| &suffix.name[..]).chain([&b""[..]]);
            let transformations_to = |to: &[u8]| {
                let transformation = |suffix: usize| {
                    let rule = self.rule(graph, suffix, to);
                    (rule.is_some() || self.premature.contains(&cat![self.name(suffix), to]))
                        .then_some(Transformation { suffix, rule })
                };
                (0..self.list.len()).filter_map(transformation).collect()
            };
            targets.map(transformations_to).collect()
        });
        self.transformations.insert(transformations).clone()
    }
}
