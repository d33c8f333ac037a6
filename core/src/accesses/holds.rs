//! What an action depends on at one path, and whether that still holds.

use super::Tracker;
use super::listing::are_alike;
use super::tree;
use crate::db::{Observation, PathId};
use crate::dirty::Workspace;
use crate::graph::StepId;
use crate::host::tracer::Node;

/// The action for which a fact is checked. Only a listing depends on that.
#[derive(Clone, Copy)]
pub(crate) struct ActionScope<'a> {
    pub step: StepId,
    /// The paths that it writes.
    pub own: &'a [PathId],
}

impl Tracker {
    pub fn exists(&mut self, workspace: &mut Workspace<'_>, id: PathId) -> bool {
        *self.stats.node(workspace.host, id) != Node::Absent
    }

    pub fn holds(
        &mut self,
        workspace: &mut Workspace<'_>,
        scope: ActionScope<'_>,
        id: PathId,
        observation: &Observation,
    ) -> bool {
        match (observation, self.stats.node(workspace.host, id)) {
            (_, Node::Absent) => observation.allows_absence(),
            (Observation::Exists, _)
            | (Observation::Replaceable, Node::File(_))
            | (Observation::Directory, Node::Directory { .. })
            | (Observation::Special, Node::Special) => true,
            (Observation::Replaced { is_empty }, Node::File(file)) => *is_empty == (file.size == 0),
            (Observation::Writable { mode, .. }, Node::File(file)) => {
                (*mode, 1) == (file.mode, file.links)
            }
            (Observation::FileMode(mode), Node::File(file)) => *mode == file.mode,
            (Observation::File { mode, size }, Node::File(file)) => {
                (*mode, *size) == (file.mode, file.size) && tree::is_system(self.stats.path(id))
            }
            (Observation::Unreadable { mode, size, modified }, Node::File(file)) => {
                (*mode, *size, *modified) == (file.mode, file.size, file.modified.0)
            }
            (Observation::Content { mode, content }, Node::File(file)) => {
                *mode == file.mode && self.stats.content(workspace.host, id) == Some(*content)
            }
            (
                Observation::DirectoryMode(mode) | Observation::DirectoryOrAbsent(mode),
                Node::Directory { mode: present },
            ) => mode == present,
            (Observation::Listing(listing), Node::Directory { .. }) => self
                .list(workspace, scope, id)
                .is_some_and(|present| are_alike(workspace, &present, listing)),
            (Observation::Link(target), Node::Link(present)) => target == present,
            _ => false,
        }
    }

    /// The most exact fact that holds of a path now, short of a listing.
    pub fn observe(&mut self, workspace: &mut Workspace<'_>, path: PathId) -> Observation {
        match self.stats.node(workspace.host, path).clone() {
            Node::Absent => Observation::Absent,
            Node::File(file) => {
                (self.stats.content(workspace.host, path)).map_or(Observation::Exists, |content| {
                    Observation::Content { mode: file.mode, content }
                })
            }
            Node::Link(target) => Observation::Link(target),
            Node::Directory { .. } | Node::Special => Observation::Exists,
        }
    }
}
