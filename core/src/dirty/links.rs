//! Targets that are symbolic links.
//!
//! A link that its action made is recorded by its text, and the file behind it counts only for the rules
//! that use the link. A link that the action writes through is recorded by that file, like any target.

use super::Workspace;
use crate::db::{RuleRecord, stamps};
use crate::graph::{Flags, StepId, StepState, Target};
use crate::text::{path, shell};

/// Linux's limit on the links in one path.
const MOST_LINKS: usize = 40;

/// Whether `target` is the link that the rule's last action made.
pub(super) fn is_recorded(rule: &RuleRecord, target: &Target) -> bool {
    target.link.as_ref().is_some_and(|link| stamps::of_link(link) == rule.target)
}

/// The stamp of `after` as a link, if that link is the work of `action`. With no run, `before` is the same.
pub(super) fn stamp_if_generated(
    action: &[u8],
    last_run: Option<&RuleRecord>,
    before: Option<&Target>,
    after: &Target,
) -> Option<u64> {
    let link = after.link.as_ref()?;
    let is_generated = before.is_none_or(|before| before.link != after.link)
        || last_run.is_some_and(|rule| is_recorded(rule, after))
        || (before == Some(after) && shell::runs(action, b"ln"));
    is_generated.then(|| stamps::of_link(link))
}

/// Lets the users of a generated link see changes to its file, which has `stamp`.
pub(super) fn pass_file_to_users(workspace: &mut Workspace<'_>, link: StepId, stamp: u64) {
    if workspace.is_checked_by_engine && !leads_to_later_target(workspace, link) {
        workspace.graph[link].flags.insert(Flags::LINK);
        workspace.graph.behind_links.insert(link, stamp);
    }
}

/// Whether the link leads to a target that is still open or is declared later. That file is ignored, or a rule that
/// uses a link to its own target would never be up to date.
fn leads_to_later_target(workspace: &mut Workspace<'_>, link: StepId) -> bool {
    let directory = &workspace.options.directory;
    let mut place = path::resolve(directory, workspace.graph.name(link));
    for _ in 0..MOST_LINKS {
        let Some(next) = workspace.host.read_link(&place) else { break };
        place = path::resolve(path::split_last(&place).0, &next.text);
    }
    let relative = path::relative(&path::resolve(directory, b""), &place);
    let spellings = [path::join(b".", &relative), relative, place];
    spellings.iter().filter_map(|name| workspace.graph.find(name)).any(|step| {
        workspace.graph[step].state() == StepState::Open
            || (workspace.graph.is_generated(step) && workspace.graph.is_declared_after(step, link))
    })
}
