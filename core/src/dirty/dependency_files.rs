//! Prerequisites that a dependency file has gained or lost since the action ran.
//!
//! A compiler writes `x.d` while it makes `x.o`, so the next build finds more prerequisites than the record has.
//! To run the same action on the same files again would change nothing. So the record is brought up to date
//! instead, if the status change times show that those files are as the action found them.

use super::check::check_record;
use super::inputs::version_for_parent;
use super::{JUST_MADE, PrerequisiteSummary, Signature, Workspace, record};
use crate::db::RuleOutcome;
use crate::db::details::{self, Details, Period};
use crate::graph::{Flags, StepId, Target};
use crate::host::{FileKind, Host, Time};
use alloc::{vec, vec::Vec};
use hashbrown::{HashMap, HashSet};

/// The build files that do nothing but give prerequisites to rules, and what has been looked up about them.
#[derive(Default)]
pub(crate) struct DependencyFiles {
    pub of_step: HashMap<StepId, Vec<Vec<u8>>>,
    /// Loaded when the first rule needs them.
    details: Option<Details>,
    changes: ChangeTimes,
}

/// How the prerequisites of a rule differ from its record, where no file does.
pub(crate) struct ListChange {
    pub added: Vec<StepId>,
    /// Whether the action itself wrote one of the rule's dependency files.
    pub is_by_action: bool,
    period: Period,
}

/// The dependency files of a rule that were written while its last action ran.
pub(crate) fn written_by_action(workspace: &mut Workspace<'_>, step: StepId) -> Vec<Vec<u8>> {
    let Some(period) = last_period(workspace, step) else { return Vec::new() };
    let Workspace { host, dependency_files, .. } = workspace;
    let is_within = |time| (period.start..period.end).contains(&time);
    let files = dependency_files.of_step[&step].iter();
    files.filter(|it| host.stat(it).is_some_and(|it| is_within(it.changed))).cloned().collect()
}

/// The prerequisites that the record of a rule lacks, although they have not changed since its action began.
pub(crate) fn unchanged_additions(workspace: &mut Workspace<'_>, step: StepId) -> Vec<StepId> {
    let Some(period) = last_period(workspace, step) else { return Vec::new() };
    let mut added = compare_lists(workspace, step).added;
    added.retain(|&id| is_unchanged_since(workspace, id, period.start));
    added
}

/// `None` unless a dependency file explains all that differs between `inputs` and the record.
pub(crate) fn find_change(
    workspace: &mut Workspace<'_>,
    step: StepId,
    inputs: PrerequisiteSummary,
) -> Option<ListChange> {
    workspace.dependency_files.of_step.get(&step)?;
    workspace
        .state
        .as_ref()?
        .rule(workspace.graph.name(step))
        .filter(|it| it.inputs != inputs.digest)?;
    let period = last_period(workspace, step)?;
    let Lists { added, removed, has_changed_version } = compare_lists(workspace, step);
    let is_by_action = !written_by_action(workspace, step).is_empty();
    let is_explained = !has_changed_version
        && (is_by_action || (removed.is_empty() && !added.is_empty()))
        && added.iter().all(|&id| is_unchanged_since(workspace, id, period.start))
        && removed.iter().all(|(name, existed)| {
            match workspace.views.resolve(workspace.host, name) {
                Some((path, _)) => last_change(workspace, &path) < period.start,
                None => !existed,
            }
        });
    is_explained.then_some(ListChange { added, is_by_action, period })
}

/// Records the rule with its present prerequisites, if that is all that keeps it from being up to date. It keeps
/// its version. `former` has the texts that the signature may have had without the added prerequisites.
pub(crate) fn accept_change(
    workspace: &mut Workspace<'_>,
    step: StepId,
    (target, inputs): (&Target, PrerequisiteSummary),
    change: &ListChange,
    (signature, former): (&Signature<'_>, &[Vec<u8>]),
) {
    let rule = workspace.state.as_ref().and_then(|state| state.rule(workspace.graph.name(step)));
    // The signature of an action that takes `$?` does not show what it would do with one more prerequisite.
    let Some(rule) = rule.filter(|_| change.is_by_action || !signature.uses_changed_prerequisites)
    else {
        return;
    };
    let as_recorded = (target, PrerequisiteSummary { digest: rule.inputs, ..inputs });
    let is_recorded = |text: &[u8]| {
        let signature = Signature { text: text.into(), ..*signature };
        matches!(check_record(workspace, step, as_recorded, &signature), Ok(None))
    };
    if [&signature.text[..]].into_iter().chain(former.iter().map(Vec::as_slice)).any(is_recorded) {
        record::amend(workspace, step, rule, (signature, inputs), change.period);
    }
}

/// When the last action of a rule ran, if it succeeded and one of the rule's dependency files is from then or later.
fn last_period(workspace: &mut Workspace<'_>, step: StepId) -> Option<Period> {
    /// For a file system that keeps whole seconds, and for the time between the start and the target's record.
    const SLACK: i64 = 3 * Time::SECOND;
    let Workspace { host, graph, state: Some(state), dependency_files, .. } = workspace else {
        return None;
    };
    let (name, files) = (graph.name(step), dependency_files.of_step.get(&step)?);
    let rule = state.rule(name).filter(|rule| rule.outcome == RuleOutcome::Made)?;
    let newest = files.iter().filter_map(|path| Some(host.stat(path)?.changed)).max()?;
    // This spares most builds the reading of the details.
    let duration = i64::from(rule.milliseconds) * Time::MILLISECOND;
    if newest.0 < state.last_modified(name)?.0.saturating_sub(duration + SLACK) {
        return None;
    }
    let details = dependency_files.details.get_or_insert_with(|| details::load(*host));
    details.get(&rule.version)?.period().filter(|period| newest >= period.start)
}

/// A rule's prerequisites beside those in its record.
#[derive(Default)]
struct Lists {
    added: Vec<StepId>,
    /// Each name, and whether it was a file.
    removed: Vec<(Vec<u8>, bool)>,
    has_changed_version: bool,
}

/// [`last_period`] must have found the rule's description.
fn compare_lists(workspace: &Workspace<'_>, step: StepId) -> Lists {
    let Workspace { graph, state, dependency_files, .. } = workspace;
    let version = state.as_ref().and_then(|state| state.version_of(graph.name(step)));
    let described = dependency_files.details.as_ref().zip(version);
    let (details, version) = described.expect("the rule has a period");
    let recorded = &details[&version].prerequisites;
    let versions: HashMap<&[u8], u64> = recorded.iter().map(|it| (&it.0[..], it.1)).collect();
    let (mut lists, mut names) = (Lists::default(), HashSet::new());
    for &id in graph.prerequisites(step) {
        match versions.get(graph.name(id)) {
            _ if graph.is_order_only(step, id) => {}
            Some(&version) => lists.has_changed_version |= version != version_for_parent(graph, id),
            None => lists.added.push(id),
        }
        names.insert(graph.name(id));
    }
    for (name, version) in recorded.iter().filter(|(name, _)| !names.contains(&name[..])) {
        let existed = details.get(version).is_none_or(|it| it.file.is_some());
        lists.removed.push((name.clone(), existed));
    }
    lists
}

/// Whether the file of a step, and each that it passes on to its users, is as it was at `time`.
fn is_unchanged_since(workspace: &mut Workspace<'_>, root: StepId, time: Time) -> bool {
    let (mut waiting, mut visited) = (vec![root], HashSet::new());
    while let Some(step) = waiting.pop() {
        let graph = &workspace.graph;
        if graph[step].flags.contains(Flags::IGNORE_CHANGES) || !visited.insert(step) {
            continue;
        }
        if graph[step].is_virtual() || graph[step].time == JUST_MADE {
            return false;
        }
        let is_generated = graph.is_generated(step);
        if !is_generated {
            waiting.extend(graph.inputs(step));
        }
        let path = workspace.path_of(step);
        let changed = last_change(workspace, &path);
        // Where the clock is coarse, the action that made a header ends in the tick in which the next one starts.
        if changed > time || (changed == time && !is_generated) {
            return false;
        }
    }
    true
}

fn last_change(workspace: &mut Workspace<'_>, path: &[u8]) -> Time {
    let Workspace { host, pending, dependency_files, .. } = workspace;
    dependency_files.changes.of_path(*host, path, pending.ended.len())
}

/// The latest times at which paths may have come to lead to other contents.
#[derive(Default)]
struct ChangeTimes {
    by_entry: HashMap<Vec<u8>, Option<Time>>,
    /// How many actions had ended when those were taken.
    actions_ended: usize,
}

impl ChangeTimes {
    fn of_path(&mut self, host: &mut dyn Host, path: &[u8], actions_ended: usize) -> Time {
        if core::mem::replace(&mut self.actions_ended, actions_ended) != actions_ended {
            self.by_entry.clear();
        }
        let mut of_entry = |path: &[u8]| {
            *self.by_entry.entry_ref(path).or_insert_with(|| change_of_entry(host, path))
        };
        let file = of_entry(path).unwrap_or(JUST_MADE);
        let directories = memchr::memchr_iter(b'/', path).filter(|&end| end > 0);
        directories.filter_map(|end| of_entry(&path[..end])).fold(file, Time::max)
    }
}

/// When a file was last changed, a link made, or a directory moved. `None` if there is nothing at `path`.
fn change_of_entry(host: &mut dyn Host, path: &[u8]) -> Option<Time> {
    let entry = Target::at(host, path)?;
    let stat = entry.file.stat?;
    // A new file in a directory moves both of its times, and a rename of the directory only one.
    let is_only_filled = stat.kind == FileKind::Directory && stat.changed == stat.modified;
    let own = if is_only_filled { Time(i64::MIN) } else { stat.changed };
    let changed = entry.link.map_or(own, |link| link.modified.max(own));
    // A time in whole seconds may have been rounded down.
    let is_rounded = changed.0 % Time::SECOND == 0 && !is_only_filled;
    Some(if is_rounded { Time(changed.0.saturating_add(2 * Time::SECOND)) } else { changed })
}
