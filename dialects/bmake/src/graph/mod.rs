//! Targets and sources as the makefiles give them, before they become the engine's steps.

mod archive;
mod attributes;
mod inference;
mod search;
mod suffixes;
mod wildcards;

pub use attributes::Attributes;
pub use search::Search;
pub use suffixes::Suffixes;
pub use wildcards::has_wildcards;

use crate::report::Outcome;
use crate::run::State;
use crate::text::{Bytes, Name, has_dollar};
use crate::variables::{Table, Value};
use crate::{Make, limits};
use alloc::{boxed::Box, vec::Vec};
use core::ops::{Index, IndexMut};
use hashbrown::HashMap;
use mamake_core::frontend::StepId;
use mamake_core::host::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u32);

impl NodeId {
    /// Stands for `.WAIT` among sources, and is no node.
    pub const WAIT: Self = Self(u32::MAX);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A makefile that has been read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FileId(pub u32);

#[derive(Clone, Copy, Debug, Default)]
pub struct Place {
    pub file: FileId,
    pub line: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Ordinary,
    Always,
    Separate,
}

impl Operator {
    pub fn spelling(self) -> &'static str {
        match self {
            Self::Ordinary => ":",
            Self::Always => "!",
            Self::Separate => "::",
        }
    }
}

#[derive(Default)]
pub struct Node {
    pub name: Name,
    /// Where its file is, if that is in another directory than its name says.
    pub found_at: Option<Name>,
    /// Its last command or, if it has none, its first rule.
    pub place: Place,
    /// `None` if it is only a source.
    pub operator: Option<Operator>,
    pub attributes: Attributes,
    pub sources: Vec<NodeId>,
    pub commands: Vec<Name>,
    /// The second and later rules with `::`.
    pub cohorts: Vec<NodeId>,
    /// What `.ORDER` puts before it.
    pub predecessors: Vec<NodeId>,
    pub locals: Option<Box<Table>>,
    /// The source of its suffix rule.
    pub implied_source: Option<NodeId>,
    /// What `.PREFIX` leaves off its name.
    pub suffix_length: u32,
    pub step: Option<StepId>,
    pub state: State,
    /// Once it has been judged: the time of its file, if there is one.
    pub time: Option<Time>,
}

impl Node {
    pub fn has(&self, attributes: Attributes) -> bool {
        self.attributes.intersects(attributes)
    }

    pub fn is_target(&self) -> bool {
        self.operator.is_some()
    }

    pub fn may_be_main(&self) -> bool {
        !self.has(
            Attributes::NOT_MAIN | Attributes::MACRO | Attributes::EXEC | Attributes::SUFFIX_RULE,
        )
    }

    pub fn path(&self) -> &Name {
        self.found_at.as_ref().unwrap_or(&self.name)
    }

    /// Its sources, without the `.WAIT`s.
    pub fn real_sources(&self) -> impl Iterator<Item = NodeId> {
        self.sources.iter().copied().filter(|&source| source != NodeId::WAIT)
    }
}

#[derive(Default)]
pub struct Graph {
    nodes: Vec<Node>,
    by_name: HashMap<Name, NodeId>,
    name_bytes: usize,
    files: Vec<Name>,
    files_by_name: HashMap<Name, FileId>,
    /// The target to make if none is named.
    pub main: Option<NodeId>,
    pub default_rule: Option<NodeId>,
}

impl Graph {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn find(&self, name: &[u8]) -> Option<NodeId> {
        self.by_name.get(name).copied()
    }

    /// All nodes but suffix rules, in the order of their first mention.
    pub fn ids(&self) -> impl Iterator<Item = NodeId> {
        (0..self.nodes.len() as u32).map(NodeId).filter(|&id| !self[id].has(Attributes::UNLISTED))
    }

    /// The value of `.ALLTARGETS`.
    pub fn names(&self) -> Bytes {
        self.ids().flat_map(|id| cat![" ", self[id].name]).collect()
    }

    fn push(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        NodeId(self.nodes.len() as u32 - 1)
    }

    /// Adds a node that no name finds.
    pub fn add_unlisted(&mut self, name: &[u8]) -> NodeId {
        self.push(Node { name: name.into(), attributes: Attributes::UNLISTED, ..Node::default() })
    }

    pub fn add_cohort(&mut self, first: NodeId, place: Place) -> NodeId {
        let (name, attributes) =
            (self[first].name.clone(), Attributes::INVISIBLE | Attributes::NOT_MAIN);
        let cohort = self.push(Node {
            name,
            place,
            attributes,
            operator: Some(Operator::Separate),
            ..Node::default()
        });
        self[first].cohorts.push(cohort);
        cohort
    }

    /// A node, and then its cohorts.
    pub fn with_cohorts(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        core::iter::once(id).chain(self[id].cohorts.iter().copied())
    }

    /// The id of a makefile, and whether it is new.
    pub fn file(&mut self, name: &[u8]) -> (FileId, bool) {
        if let Some(&id) = self.files_by_name.get(name) {
            return (id, false);
        }
        let (id, name) = (FileId(self.files.len() as u32), Name::from(name));
        self.files.push(name.clone());
        self.files_by_name.insert(name, id);
        (id, true)
    }

    pub fn file_names(&self) -> &[Name] {
        &self.files
    }

    pub fn file_name(&self, FileId(id): FileId) -> Name {
        self.files.get(id as usize).cloned().unwrap_or_default()
    }
}

impl Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }
}

impl IndexMut<NodeId> for Graph {
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.index()]
    }
}

impl Make<'_> {
    /// The node of that name, which is created if need be.
    pub fn node(&mut self, name: &[u8]) -> Outcome<NodeId> {
        if let Some(id) = self.graph.find(name) {
            return Ok(id);
        }
        self.graph.name_bytes += name.len();
        let size = limits::TARGET_NAMES.check(self.graph.name_bytes);
        self.obey(limits::TARGETS.check(self.graph.len() + 1).and(size))?;
        let mut attributes = Attributes::NONE;
        for (applies, attribute) in [
            (has_dollar(name) || has_wildcards(name), Attributes::PATTERN),
            (name.starts_with(b"-l"), Attributes::LIBRARY),
            (self.reader.is_in_depend_file, Attributes::FROM_DEPEND_FILE),
        ] {
            if applies {
                attributes |= attribute;
            }
        }
        let (name, place) = (Name::from(name), self.reader.place().unwrap_or_default());
        let id = self.graph.push(Node { name: name.clone(), attributes, place, ..Node::default() });
        self.graph.by_name.insert(name, id);
        Ok(id)
    }

    /// The local variables that a node has without being given them. The lists of sources are set when
    /// its commands are about to be expanded.
    pub fn built_in_local(&self, id: NodeId, name: &[u8]) -> Option<Value> {
        let node = &self.graph[id];
        let member = || node.has(Attributes::ARCHIVE).then(|| archive::split(&node.name)).flatten();
        let text: &[u8] = match name {
            b"@" => member().map_or(node.path(), |it| it.0),
            b"!" => member()?.0,
            b"%" => member()?.1,
            b"<" => self.graph[node.implied_source?].path(),
            b"*" => {
                let whole = member().map_or(&node.name[..], |it| it.1);
                &whole[..whole.len().saturating_sub(node.suffix_length as usize)]
            }
            _ => return None,
        };
        Some(Value::new(text.into()))
    }
}
