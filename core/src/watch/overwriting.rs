//! What an action depends on at a path that it writes.
//!
//! A replay may replace a file only if the action could not tell what was in it, or if it is byte for byte
//! what the action found.

use super::Fact;
use crate::host::tracer::{FileAccess, Node, Programs, Use, Write};

const OWNER_MAY_WRITE: u32 = 0o200;

/// What else an action did that bears on a path.
#[derive(Clone, Copy)]
pub(super) struct Circumstances {
    pub is_target: bool,
    /// Whether it listed the directory that the path is in.
    pub is_listed: bool,
}

/// For a path that held nothing or a regular file.
pub(super) fn fact_before_writing(
    touch: &FileAccess,
    Circumstances { is_target, is_listed }: Circumstances,
) -> Fact {
    // A compiler looks at its old output only to get it out of the way.
    let is_compiled = is_target && matches!(touch.after, Node::File(_));
    let unconcerned =
        Programs::OVERWRITER.with(if is_compiled { Programs::COMPILER } else { Programs::NONE });
    let is_unseen = touch.usage <= Use::Looked
        && touch.programs.is_within(unconcerned)
        && touch.write != Some(Write::Append);
    let is_replaced = matches!(touch.write, Some(Write::Remove | Write::Rename));
    let is_presence_unseen = is_target || !is_listed;
    match (&touch.before, &touch.after) {
        (Node::File(old), _) if !is_unseen => {
            touch.content.map_or(Fact::Unknown, |content| Fact::Content { mode: old.mode, content })
        }
        (Node::File(old), after) => match touch.write {
            Some(Write::InPlace { mode_if_new }) => Fact::Writable {
                mode: old.mode,
                may_be_absent: is_presence_unseen && mode_if_new == Some(old.mode),
            },
            _ if is_presence_unseen && !matches!(after, Node::Directory { .. }) => {
                Fact::Replaceable
            }
            _ => Fact::Replaced { is_empty: old.size == 0 },
        },
        (_, &Node::Directory { mode }) if touch.programs == Programs::MKDIR_PARENTS => {
            Fact::DirectoryOrAbsent(mode)
        }
        (_, Node::File(_) | Node::Link(_)) if is_unseen && is_replaced => Fact::Replaceable,
        (_, Node::File(new)) if is_unseen && new.mode & OWNER_MAY_WRITE != 0 => {
            Fact::Writable { mode: new.mode, may_be_absent: true }
        }
        _ => Fact::Absent,
    }
}

/// Whether an action only adds to the end of a file that is not its target.
pub(super) fn is_log(touch: &FileAccess, is_target: bool) -> bool {
    touch.write == Some(Write::Append) && !is_target && matches!(touch.after, Node::File(_))
}

/// Why a replay could not do what the action did to this path.
pub(super) fn obstacle(touch: &FileAccess, is_target: bool) -> Option<&'static str> {
    let is_only_created =
        matches!((&touch.before, &touch.after), (Node::Absent, Node::File(new)) if new.size == 0);
    // Others may add to a log at the same time, and each stored copy would hold all the lines before it.
    if is_log(touch, is_target) && !is_only_created {
        return Some("is a file that it appends to");
    }
    let keeps_file = touch.usage >= Use::Read
        || matches!(touch.write, Some(Write::InPlace { .. } | Write::Append));
    let has_links = matches!(touch.before, Node::File(old) if old.links > 1);
    (has_links && keeps_file).then_some("is a file with other names that it changes")
}
