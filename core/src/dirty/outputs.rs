//! Logs which files actions have written, and tells from that log whether a file is a build's to remove.

use super::{Workspace, links};
use crate::db::stamps::{self, LARGEST_TO_READ};
use crate::db::{Change, LoggedOutput, Outputs, RuleOutcome, RuleRecord, State, key};
use crate::graph::{StepId, Target};
use crate::host::{FileKind, Host};
use crate::text::shell;

/// Whether a file is a build's to remove.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Provenance {
    Generated,
    /// An action wrote it, and something else has changed it since.
    Edited,
    NeverWritten,
}

/// `path` is where `target` is. If it is a rule's target, that is the rule's name.
pub(crate) fn provenance(
    workspace: &mut Workspace<'_>,
    outputs: &Outputs,
    path: &[u8],
    target: &Target,
) -> Provenance {
    let Workspace { options, host, state: Some(state), .. } = workspace else {
        return Provenance::NeverWritten;
    };
    match outputs.get(&options.directory, path) {
        Some(LoggedOutput { content: None, .. }) => Provenance::NeverWritten,
        Some(output) if output.content == content_of(state, *host, path, target) => {
            Provenance::Generated
        }
        Some(_) => Provenance::Edited,
        None => provenance_by_rule(state, *host, path, target),
    }
}

/// For a target that the log of outputs does not know, since an earlier release made it.
fn provenance_by_rule(
    state: &mut State,
    host: &mut dyn Host,
    name: &[u8],
    target: &Target,
) -> Provenance {
    let has_run =
        |rule: &RuleRecord| rule.outcome != RuleOutcome::Unfinished && rule.duration().is_some();
    match state.rule(name).filter(has_run) {
        None => Provenance::NeverWritten,
        Some(rule)
            if links::is_recorded(&rule, target)
                || rule.target == stamps::of_target(state, host, key(name), name, target.file) =>
        {
            Provenance::Generated
        }
        Some(_) => Provenance::Edited,
    }
}

/// What an action found in its target's place.
pub(crate) struct OldTarget {
    content: Option<u64>,
    target: Option<Target>,
    /// Whether a new time alone may be the work of `touch`, and not that of writing the same content.
    may_be_touched: bool,
    /// Whether the target is the symbolic link that the action made last time.
    pub is_generated_link: bool,
}

impl OldTarget {
    /// `found` is the target, if there is one, with the action's text. This also puts its time on record.
    pub fn new(
        workspace: &mut Workspace<'_>,
        step: StepId,
        found: Option<(&Target, &[u8])>,
    ) -> Self {
        let (target, action) = found.unzip();
        let rule = workspace.state.as_ref().and_then(|it| it.rule(workspace.graph.name(step)));
        Self {
            is_generated_link: rule
                .zip(target)
                .is_some_and(|(rule, it)| links::is_recorded(&rule, it)),
            content: target.and_then(|target| stamped_content(workspace, step, target)),
            target: target.cloned(),
            may_be_touched: action.is_some_and(|action| shell::runs(action, b"touch")),
        }
    }

    /// Logs whether the action, which has ended and left `target`, wrote that.
    pub fn log_output(&self, workspace: &mut Workspace<'_>, step: StepId, target: Option<&Target>) {
        let is_rewritten = match (&self.target, target) {
            (Some(old), Some(new)) if new.link.is_some() => old.link != new.link,
            (Some(old), Some(new)) => !self.may_be_touched && old.modified() != new.modified(),
            _ => true,
        };
        let change = |content| match is_rewritten || Some(content) != self.content {
            true => Change::Written,
            false => Change::Left,
        };
        log_target(workspace, step, target, change);
    }
}

/// Logs a file other than its target that an action was seen to write.
pub(crate) fn log_side_file(
    workspace: &mut Workspace<'_>,
    step: StepId,
    path: &[u8],
    change: Change,
) {
    if let Workspace { options, host, graph, state: Some(state), .. } = workspace
        && let Some(file) = Target::at(*host, path)
        && let Some(content) = content_of(state, *host, path, &file)
    {
        state.log_output((&options.directory, path), change, graph.name(step), content);
    }
}

/// `change` gets the hash of the target's content.
pub(super) fn log_target(
    workspace: &mut Workspace<'_>,
    step: StepId,
    target: Option<&Target>,
    change: impl FnOnce(u64) -> Change,
) {
    if let Some(content) = target.and_then(|target| stamped_content(workspace, step, target))
        && let Workspace { options, graph, views, state: Some(state), .. } = workspace
    {
        let path = graph.target_path(views, step);
        state.log_output((&options.directory, &path), change(content), graph.name(step), content);
    }
}

/// A hash of a link's text or a regular file's bytes. A file too large to read is known by its size.
fn content_of(state: &mut State, host: &mut dyn Host, path: &[u8], target: &Target) -> Option<u64> {
    if let Some(link) = &target.link {
        return Some(stamps::of_link(link));
    }
    let stat = target.file.stat.filter(|stat| stat.kind == FileKind::File)?;
    Some(stamps::content_hash(state, host, path, stat).unwrap_or(stat.size))
}

/// [`content_of`] for a rule's target, whose stamp has the hash already.
fn stamped_content(workspace: &mut Workspace<'_>, step: StepId, target: &Target) -> Option<u64> {
    let Workspace { host, graph, views, state: Some(state), .. } = workspace else { return None };
    let (key, path) = (key(graph.name(step)), graph.target_path(views, step));
    let stat = target.file.stat.filter(|_| target.link.is_none());
    // A new file's stamp is not trusted later, but it is good enough right after it was taken.
    if stat.is_some() && state.last_stamped != Some((key, target.file)) {
        stamps::of_file(state, *host, key, &path, target.file);
    }
    match stat.filter(|it| it.kind == FileKind::File && it.size <= LARGEST_TO_READ) {
        Some(_) => state.records.files.get(&key).map(|file| file.content),
        None => content_of(state, *host, &path, target),
    }
}
