//! What an action depends on at one path, and whether that still holds.

use super::{PathId, Watch, observer, target_path};
use crate::engine::{Build, StepId};
use crate::host::observer::{Node, Sha};
use crate::host::remote::encode;
use crate::state;
use crate::text::path;
use alloc::vec::Vec;
use bstr::ByteSlice;
use hashbrown::HashSet;
use serde::{Deserialize, Serialize};

/// This is part of the formats of the cache and of `.mamake/traces`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Fact {
    Absent,
    Exists,
    /// Nothing or a regular file, which the action overwrites unseen.
    Replaceable,
    /// A regular file that the action looks at and, without reading it, overwrites or removes.
    Replaced {
        is_empty: bool,
    },
    /// A regular file that the action only looks at, outside the project.
    File {
        mode: u32,
        size: u64,
    },
    Content {
        mode: u32,
        content: Sha,
    },
    Directory,
    /// A directory with these names, by [`Watch::digest_of_names`].
    Names(Sha),
    Link(Vec<u8>),
    Special,
    /// It changed under the action. This never holds.
    Unknown,
}

/// The action for which a fact is checked. Only a listing depends on that.
#[derive(Clone, Copy)]
pub(crate) struct Viewer<'a> {
    pub step: StepId,
    /// The paths that it writes.
    pub own: &'a [PathId],
}

impl Watch {
    pub fn exists(&mut self, build: &mut Build<'_>, id: PathId) -> bool {
        *self.sights.node(build.host, id) != Node::Absent
    }

    pub fn holds(
        &mut self,
        build: &mut Build<'_>,
        viewer: Viewer<'_>,
        id: PathId,
        fact: &Fact,
    ) -> bool {
        match (fact, self.sights.node(build.host, id)) {
            (Fact::Exists, node) => *node != Node::Absent,
            (Fact::Absent | Fact::Replaceable, Node::Absent)
            | (Fact::Replaceable, Node::File(_))
            | (Fact::Directory, Node::Directory { .. })
            | (Fact::Special, Node::Special) => true,
            (Fact::Replaced { is_empty }, Node::File(file)) => *is_empty == (file.size == 0),
            (Fact::File { mode, size }, Node::File(file)) => {
                (*mode, *size) == (file.mode, file.size)
            }
            (Fact::Content { mode, content }, Node::File(file)) => {
                *mode == file.mode && self.sights.content(build.host, id) == Some(*content)
            }
            (Fact::Names(digest), Node::Directory { .. }) => {
                let names = observer(build.host).names(self.sights.path(id).into());
                names.is_some_and(|names| self.digest_of_names(build, viewer, id, names) == *digest)
            }
            (Fact::Link(target), Node::Link(present)) => target == present,
            _ => false,
        }
    }

    /// What a listing means to an action. Files of other rules count only if they are sure to be there
    /// before it: the rest come and go with timing and with earlier builds.
    pub(super) fn digest_of_names(
        &mut self,
        build: &mut Build<'_>,
        Viewer { step, own }: Viewer<'_>,
        directory: PathId,
        mut names: Vec<Vec<u8>>,
    ) -> Sha {
        let in_progress: HashSet<Vec<u8>> =
            observer(build.host).paths_being_written().into_iter().collect();
        let mut own: HashSet<Vec<u8>> = own.iter().map(|&id| self.sights.path(id).into()).collect();
        own.insert(target_path(build, step));
        let is_first = |rule: &[u8]| {
            build.graph.find(rule).is_some_and(|it| it == step || build.is_before(it, step))
        };
        names.retain(|name| {
            let full = path::child(self.sights.path(directory), name);
            let rule = self.rule_for(build, &full);
            let makers = self.sights.find(&full).and_then(|id| self.ledger.makers_of(id));
            let is_source = rule.is_none() && makers.is_none() && !in_progress.contains(&full);
            let mut makers = rule.into_iter().chain(makers.into_iter().flatten());
            !state::is_inside(name) && !own.contains(&full) && (is_source || makers.any(is_first))
        });
        names.sort_unstable();
        if build.options.debug_level >= 3 {
            let (path, names) = (self.sights.path(directory).as_bstr(), names.join(&b' '));
            build.debug(3, format_args!("list: {path} counts as {}", names.as_bstr()));
        }
        Sha::of(&encode(&names))
    }

    /// The name of the rule whose target is at `full`.
    fn rule_for<'a>(&self, build: &Build<'_>, full: &'a [u8]) -> Option<&'a [u8]> {
        let is_rule = |name: &&[u8]| {
            build.graph.find(name).is_some_and(|step| build.graph.is_generated(step))
                || build.state.as_ref().is_some_and(|state| state.version_of(name).is_some())
        };
        let mut spellings = path::below(full, &self.tree.directory).into_iter().chain([full]);
        spellings.find(is_rule)
    }
}
