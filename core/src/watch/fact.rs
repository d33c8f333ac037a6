//! What an action depends on at one path, and whether that still holds.

use super::listing::Listing;
use super::{PathId, Watch, tree};
use crate::engine::{Build, StepId};
use crate::host::store::Sha;
use crate::host::tracer::Node;
use alloc::vec::Vec;
use serde::{Deserialize, Serialize};

/// This is part of the formats of the cache and of `.mamake/traces`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Fact {
    Absent,
    Exists,
    /// Nothing or a regular file, which the action removes or renames another to, unseen.
    Replaceable,
    /// The same for a regular file whose presence the action can tell, as from a listing.
    Replaced {
        is_empty: bool,
    },
    /// A regular file that the action only looked at. Only format 1 has it.
    File {
        mode: u32,
        size: u64,
    },
    Content {
        mode: u32,
        content: Sha,
    },
    /// A directory that the action only passes through.
    Directory,
    /// A listing without kinds. Only format 1 has it, and it never holds.
    Names(Sha),
    Link(Vec<u8>),
    Special,
    /// It changed under the action. This never holds.
    Unknown,
    /// A regular file with one name, which the action writes into unseen.
    Writable {
        mode: u32,
        /// Whether a new file would end up the same.
        may_be_absent: bool,
    },
    /// A regular file that cannot be read.
    Unreadable {
        mode: u32,
        size: u64,
        /// In nanoseconds since the epoch.
        modified: i64,
    },
    /// A regular file with any content.
    FileMode(u32),
    DirectoryMode(u32),
    /// Nothing, or a directory with the mode that `mkdir -p` gives.
    DirectoryOrAbsent(u32),
    Listing(Listing),
}

impl Fact {
    /// Whether the action makes the same of the path whatever file is there.
    pub fn is_overwritten(&self) -> bool {
        matches!(self, Self::Replaceable | Self::Replaced { .. } | Self::Writable { .. })
    }

    /// Whether it holds of a path with nothing there.
    pub fn allows_absence(&self) -> bool {
        matches!(
            self,
            Self::Absent
                | Self::Replaceable
                | Self::Writable { may_be_absent: true, .. }
                | Self::DirectoryOrAbsent(_)
        )
    }

    /// Whether the action needs a directory, and has not listed it.
    pub fn is_directory(&self) -> bool {
        matches!(self, Self::Directory | Self::DirectoryMode(_))
    }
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
            (_, Node::Absent) => fact.allows_absence(),
            (Fact::Exists, _)
            | (Fact::Replaceable, Node::File(_))
            | (Fact::Directory, Node::Directory { .. })
            | (Fact::Special, Node::Special) => true,
            (Fact::Replaced { is_empty }, Node::File(file)) => *is_empty == (file.size == 0),
            (Fact::Writable { mode, .. }, Node::File(file)) => {
                (*mode, 1) == (file.mode, file.links)
            }
            (Fact::FileMode(mode), Node::File(file)) => *mode == file.mode,
            (Fact::File { mode, size }, Node::File(file)) => {
                (*mode, *size) == (file.mode, file.size) && tree::is_system(self.sights.path(id))
            }
            (Fact::Unreadable { mode, size, modified }, Node::File(file)) => {
                (*mode, *size, *modified) == (file.mode, file.size, file.modified.0)
            }
            (Fact::Content { mode, content }, Node::File(file)) => {
                *mode == file.mode && self.sights.content(build.host, id) == Some(*content)
            }
            (
                Fact::DirectoryMode(mode) | Fact::DirectoryOrAbsent(mode),
                Node::Directory { mode: present },
            ) => mode == present,
            (Fact::Listing(listing), Node::Directory { .. }) => {
                self.list(build, viewer, id).is_some_and(|present| present.agrees(build, listing))
            }
            (Fact::Link(target), Node::Link(present)) => target == present,
            _ => false,
        }
    }

    /// The most exact fact that holds of a path now, short of a listing.
    pub fn present_fact(&mut self, build: &mut Build<'_>, path: PathId) -> Fact {
        match self.sights.node(build.host, path).clone() {
            Node::Absent => Fact::Absent,
            Node::File(file) => (self.sights.content(build.host, path))
                .map_or(Fact::Exists, |content| Fact::Content { mode: file.mode, content }),
            Node::Link(target) => Fact::Link(target),
            Node::Directory { .. } | Node::Special => Fact::Exists,
        }
    }
}
