//! What an action depends on at a path that it writes.
//!
//! A replay may replace a file only if the action could not tell what was in it, or if it is byte for byte
//! what the action found.

use crate::db::Observation;
use crate::host::tracer::{FileAccess, Node, Programs, Use, Write};

const OWNER_MAY_WRITE: u32 = 0o200;

/// What else is known about a path that an action writes.
#[derive(Clone, Copy)]
pub(super) struct WrittenPath {
    pub is_target: bool,
    /// Whether the action listed the directory that the path is in.
    pub is_listed: bool,
}

/// What the action relied on at a path that held nothing or a regular file before it wrote there.
pub(super) fn input_before_writing(
    access: &FileAccess,
    WrittenPath { is_target, is_listed }: WrittenPath,
) -> Observation {
    // A compiler stats its old output only to get it out of the way.
    let is_compiled = is_target && matches!(access.after, Node::File(_));
    let overwriters =
        Programs::OVERWRITER.with(if is_compiled { Programs::COMPILER } else { Programs::NONE });
    let is_unseen = access.usage <= Use::Looked
        && access.programs.is_within(overwriters)
        && access.write != Some(Write::Append);
    let is_replaced = matches!(access.write, Some(Write::Remove | Write::Rename));
    let is_presence_unseen = is_target || !is_listed;
    match (&access.before, &access.after) {
        (Node::File(old), _) if !is_unseen => {
            access.content.map_or(Observation::Unknown, |content| Observation::Content {
                mode: old.mode,
                content,
            })
        }
        (Node::File(old), after) => match access.write {
            Some(Write::InPlace { mode_if_new }) => Observation::Writable {
                mode: old.mode,
                may_be_absent: is_presence_unseen && mode_if_new == Some(old.mode),
            },
            _ if is_presence_unseen && !matches!(after, Node::Directory { .. }) => {
                Observation::Replaceable
            }
            _ => Observation::Replaced { is_empty: old.size == 0 },
        },
        (_, &Node::Directory { mode }) if access.programs == Programs::MKDIR_PARENTS => {
            Observation::DirectoryOrAbsent(mode)
        }
        (_, Node::File(_) | Node::Link(_)) if is_unseen && is_replaced => Observation::Replaceable,
        (_, Node::File(new)) if is_unseen && new.mode & OWNER_MAY_WRITE != 0 => {
            Observation::Writable { mode: new.mode, may_be_absent: true }
        }
        _ => Observation::Absent,
    }
}

/// Whether an action only adds to the end of a file that is not its target.
pub(super) fn is_log(access: &FileAccess, is_target: bool) -> bool {
    access.write == Some(Write::Append) && !is_target && matches!(access.after, Node::File(_))
}

/// Why a replay could not do what the action did to this path.
pub(super) fn obstacle(access: &FileAccess, is_target: bool) -> Option<&'static str> {
    let is_only_created =
        matches!((&access.before, &access.after), (Node::Absent, Node::File(new)) if new.size == 0);
    // Others may add to a log at the same time, and each stored copy would hold all the lines before it.
    if is_log(access, is_target) && !is_only_created {
        return Some("is a file that it appends to");
    }
    let keeps_file = access.usage >= Use::Read
        || matches!(access.write, Some(Write::InPlace { .. } | Write::Append));
    let has_links = matches!(access.before, Node::File(old) if old.links > 1);
    (has_links && keeps_file).then_some("is a file with other names that it changes")
}
