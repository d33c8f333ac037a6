//! Targets and sources as the makefiles give them, before they become the engine's steps.

use super::attributes::Attributes;
use crate::limits;
use crate::makefiles::{FileId, Makefiles, Place};
use crate::pattern::has_wildcards;

use alloc::vec::Vec;
use bstr::ByteSlice;
use core::ops::{Index, IndexMut};
use hashbrown::{HashMap, HashSet};
use mamake_core::frontend::Limit;
use mamake_core::host::Time;
use mamake_dialect::text::{Bytes, Name, has_dollar};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(u32);

impl NodeId {
    /// Stands for `.WAIT` among sources, and is no node.
    pub const WAIT: Self = Self(u32::MAX);

    pub fn index(self) -> usize {
        self.0 as usize
    }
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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum NodeState {
    #[default]
    Unmade,
    UpToDate,
    Made,
    Failed,
    /// Not made, since a source failed.
    Aborted,
}

impl NodeState {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Unmade => "unmade",
            Self::UpToDate => "up to date",
            Self::Made => "made",
            Self::Failed => "failed",
            Self::Aborted => "aborted",
        }
    }

    pub fn is_success(self) -> bool {
        matches!(self, Self::UpToDate | Self::Made)
    }
}

#[derive(Default)]
pub struct Node {
    pub name: Name,
    /// The path of the file, if a search found it in another directory.
    pub found_at: Option<Name>,
    /// The line of the last command or, if there is none, of the first rule.
    pub place: Place,
    /// `None` for a node that is only a source.
    pub operator: Option<Operator>,
    pub attributes: Attributes,
    pub sources: Vec<NodeId>,
    /// Those of the sources that may come from a dependency file, each with that file.
    pub listed_sources: Vec<(FileId, NodeId)>,
    pub commands: Vec<Name>,
    /// The second and later rules with `::`.
    pub cohorts: Vec<NodeId>,
    /// The nodes that `.ORDER` puts before this one.
    pub predecessors: Vec<NodeId>,

    /// The source of the suffix rule.
    pub implied_source: Option<NodeId>,
    /// How much of the name `.PREFIX` leaves off.
    pub suffix_length: u32,

    pub state: NodeState,
    /// The time of the file, if there is one. The dirty check sets it.
    pub time: Option<Time>,
}

impl Node {
    pub fn has(&self, attributes: Attributes) -> bool {
        self.attributes.intersects(attributes)
    }

    pub fn is_target(&self) -> bool {
        self.operator.is_some()
    }

    /// Whether the node has a rule, even an empty one.
    pub fn is_makeable(&self) -> bool {
        self.is_target()
            || !self.commands.is_empty()
            || (self.has(Attributes::LIBRARY) && !self.sources.is_empty())
    }

    pub fn may_be_main(&self) -> bool {
        !self.has(
            Attributes::NOT_MAIN | Attributes::MACRO | Attributes::EXEC | Attributes::SUFFIX_RULE,
        )
    }

    pub fn path(&self) -> &Name {
        self.found_at.as_ref().unwrap_or(&self.name)
    }

    /// The sources, without the `.WAIT`s.
    pub fn real_sources(&self) -> impl Iterator<Item = NodeId> {
        self.sources.iter().copied().filter(|&source| source != NodeId::WAIT)
    }
}

#[derive(Default)]
pub struct Graph {
    nodes: Vec<Node>,
    by_name: HashMap<Name, NodeId>,
    name_bytes: usize,
    /// For the file of an archive member: the nodes `archive(member)`.
    pub archives_of: HashMap<NodeId, Vec<NodeId>>,
    /// Each target with a source that the engine's records show as changed, whatever the times say.
    pub changed_sources: HashSet<(NodeId, NodeId)>,
    /// The sources to leave out of `.ALLSRC`, while commands are expanded as they were before those were known.
    pub hidden_sources: HashSet<NodeId>,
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

    /// The node of that name, which is created if need be.
    pub fn intern(&mut self, name: &[u8], makefiles: &Makefiles) -> Result<NodeId, Limit> {
        if let Some(id) = self.find(name) {
            return Ok(id);
        }
        self.name_bytes += name.len();
        let size = limits::TARGET_NAMES.check(self.name_bytes);
        limits::TARGETS.check(self.len() + 1).and(size)?;
        let mut attributes = Attributes::empty();
        attributes.set(Attributes::PATTERN, has_dollar(name) || has_wildcards(name));
        attributes.set(Attributes::LIBRARY, name.starts_with(b"-l"));
        attributes.set(Attributes::FROM_DEPEND_FILE, makefiles.is_in_depend_file);
        let (name, place) = (Name::from(name), makefiles.current_place().unwrap_or_default());
        let id = self.push(Node { name: name.clone(), attributes, place, ..Node::default() });
        self.by_name.insert(name, id);
        Ok(id)
    }

    /// A local variable that follows from the node itself. `.ALLSRC` and `.OODATE` are ordinary variables, which
    /// are set when the commands are about to be expanded.
    pub fn built_in_local(&self, id: NodeId, name: &[u8]) -> Option<&[u8]> {
        let node = &self[id];
        let member = || node.has(Attributes::ARCHIVE).then(|| split_member(&node.name)).flatten();
        Some(match name {
            b"@" => member().map_or(node.path(), |it| it.0),
            b"!" => member()?.0,
            b"%" => member()?.1,
            b"<" => self[node.implied_source?].path(),
            b"*" => {
                let whole = member().map_or(&node.name[..], |it| it.1);
                &whole[..whole.len().saturating_sub(node.suffix_length as usize)]
            }
            _ => return None,
        })
    }

    /// Whether every rule of the target is made or up to date.
    pub fn has_succeeded(&self, id: NodeId) -> bool {
        self.with_cohorts(id).all(|rule| self[rule].state.is_success())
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

/// The archive and the member in a node's name.
pub fn split_member(name: &[u8]) -> Option<(&[u8], &[u8])> {
    name.strip_suffix(b")")?.rsplit_once_str("(")
}
