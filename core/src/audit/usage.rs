//! What an audit keeps of an action's file accesses.

use crate::accesses::Tracker;
use crate::db::{PathId, is_in_state_directory};
use crate::dirty::Workspace;
use crate::host::tracer::{AccessTrace, FileAccess, Node, Programs, Use};
use crate::text::path;
use alloc::collections::BTreeMap;
use hashbrown::HashSet;
use serde::{Deserialize, Serialize};

/// How an action relied on a path. The weakest use is first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum InputUse {
    /// The file was missing, and the action did without it.
    Missing,
    /// The action only checked the file's metadata, or ran the file as a tool.
    Incidental,
    /// The action wrote into this directory, and took it for granted.
    Directory,
    /// The file was missing, and the action failed.
    MissingAndFailed,
    Content,
}

impl InputUse {
    pub fn is_optional(self) -> bool {
        self <= Self::Incidental
    }
}

/// What an action did at a path. With nothing set, it checked that a directory is there.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Effect {
    /// It was seen to write or remove a file there.
    pub writes_file: bool,
    /// It leaves a file or a directory there.
    pub makes: bool,
    /// The path is the target of its rule.
    pub is_target: bool,
}

impl Effect {
    pub const TARGET: Self = Self { writes_file: false, makes: true, is_target: true };

    pub fn add(&mut self, other: Self) {
        self.writes_file |= other.writes_file;
        self.makes |= other.makes;
        self.is_target |= other.is_target;
    }

    /// Whether a later action can count on the path.
    pub fn provides(self) -> bool {
        self.makes || !self.writes_file
    }
}

#[derive(Default)]
pub(super) struct Usage {
    pub inputs: BTreeMap<PathId, InputUse>,
    pub effects: BTreeMap<PathId, Effect>,
}

impl Usage {
    pub fn of(
        tracker: &mut Tracker,
        workspace: &Workspace<'_>,
        trace: &AccessTrace,
        has_failed: bool,
    ) -> Self {
        let listed: HashSet<&[u8]> =
            trace.accesses.iter().filter(|it| it.names.is_some()).map(|it| &it.path[..]).collect();
        let (mut usage, mut parents) = (Self::default(), HashSet::new());
        for access in trace.accesses.iter().filter(|access| !is_in_state_directory(&access.path)) {
            let (id, parent) = (tracker.stats.id(&access.path), path::directory(&access.path));
            let [was_directory, is_directory] =
                [&access.before, &access.after].map(|it| matches!(it, Node::Directory { .. }));
            if was_directory || is_directory {
                let makes = access.is_written && !was_directory;
                if is_directory
                    && (makes || access.programs != Programs::NONE || access.write.is_some())
                {
                    usage.effects.insert(id, Effect { makes, ..Effect::default() });
                }
                continue;
            }
            if access.is_written {
                let makes = access.after != Node::Absent;
                usage.effects.insert(id, Effect { writes_file: true, makes, is_target: false });
                parents.insert(parent);
            }
            // A stat of a name from a listing does not show that the action needs the file.
            if !(access.usage == Use::Looked && listed.contains(parent)) {
                let input = input_use(tracker, workspace, access, has_failed);
                usage.inputs.extend(input.map(|input| (id, input)));
            }
        }
        for id in parents.into_iter().map(|parent| tracker.stats.id(parent)) {
            usage
                .inputs
                .extend((!usage.effects.contains_key(&id)).then_some((id, InputUse::Directory)));
        }
        usage
    }
}

fn input_use(
    tracker: &Tracker,
    workspace: &Workspace<'_>,
    access: &FileAccess,
    has_failed: bool,
) -> Option<InputUse> {
    // A program from elsewhere in the project, such as one that is installed first, is a tool.
    let is_tool = || {
        let mut homes = workspace.views.directories().iter().chain([&tracker.tree.directory]);
        homes.all(|home| path::below(&access.path, home).is_none())
    };
    Some(match (&access.before, access.usage) {
        (_, Use::None) => return None,
        // bash looks along PATH for the `$0` that we give it.
        (_, Use::Looked)
            if path::last_component(&access.path)
                == path::last_component(&workspace.options.program) =>
        {
            return None;
        }
        (Node::Absent, _) | (_, Use::Looked) if access.is_written => return None,
        (Node::Absent, _) if has_failed => InputUse::MissingAndFailed,
        (Node::Absent, _) => InputUse::Missing,
        (Node::File(_), Use::Ran) if is_tool() => InputUse::Incidental,
        (Node::File(_), Use::Read | Use::Ran) => InputUse::Content,
        _ => InputUse::Incidental,
    })
}
