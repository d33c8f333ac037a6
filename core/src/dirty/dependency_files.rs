//! Prerequisites that a dependency file has gained or lost since the action ran.
//!
//! A compiler writes `x.d` while it makes `x.o`, so the next build finds more prerequisites than the record has.
//! To run the same action on the same files again would change nothing. So the record is brought up to date
//! instead, if the status change times show that those files are as the action found them.
//! The *declared* prerequisites are all but those that only the action's own dependency files list.

use super::change_times::{ChangeTimes, LastRun};
use super::check::check_record;
use super::inputs::version_for_parent;
use super::{JUST_MADE, PrerequisiteSummary, Signature, Workspace, record};
use crate::db::RuleOutcome;
use crate::db::details::{self, Details, Period};
use crate::graph::{Flags, Graph, StepId, Target};
use crate::host::{Host, Time};
use alloc::{vec, vec::Vec};
use hashbrown::{HashMap, HashSet};

/// A build file that does nothing but give prerequisites to a rule.
#[doc(hidden)]
pub struct DependencyFile {
    pub path: Vec<u8>,
    /// A prerequisite is here as often as the file gives it to the rule.
    pub listed: Vec<StepId>,
    /// Whether the build files ask if it exists, as those do that guess at prerequisites until it does.
    pub is_tested_for: bool,
}

/// The dependency files of rules, and what has been looked up about them.
#[derive(Default)]
pub(crate) struct DependencyFiles {
    pub of_step: HashMap<StepId, Vec<DependencyFile>>,
    /// Loaded when the first rule needs them.
    details: Option<Details>,
    changes: ChangeTimes,
}

/// How the prerequisites of a rule differ from its record, where no file does.
pub(crate) struct ListChange {
    pub added: Vec<StepId>,
    /// Whether the action itself wrote one of the rule's dependency files.
    pub is_by_action: bool,
    has_same_declared: bool,
    period: Period,
}

/// The dependency files of a rule that were written while its last action ran.
pub(crate) fn written_by_action(workspace: &mut Workspace<'_>, step: StepId) -> Vec<Vec<u8>> {
    last_run(workspace, step).map(|(_, run)| run.written).unwrap_or_default()
}

/// The prerequisites of a rule that only the dependency files from its last action list.
pub(crate) fn listed_by_action(workspace: &mut Workspace<'_>, step: StepId) -> HashSet<StepId> {
    let Some((_, run)) = last_run(workspace, step) else { return HashSet::new() };
    listed_only_in(workspace.graph, step, written_files(workspace, step, &run))
}

/// What [`details::origins`] is to say about a rule whose action ran in `period`.
pub(super) fn origins(workspace: &mut Workspace<'_>, step: StepId, period: Period) -> Vec<u8> {
    let Workspace { host, graph, dependency_files, .. } = workspace;
    let files = dependency_files.of_step.get(&step).into_iter().flatten();
    let files: Vec<_> = files
        .filter(|it| !it.listed.is_empty() && was_written(*host, it, period, Time(i64::MAX)))
        .collect();
    if files.is_empty() {
        return Vec::new();
    }
    let listed = listed_only_in(graph, step, files.into_iter());
    graph.prerequisites(step).iter().map(|id| listed.contains(id).into()).collect()
}

/// The prerequisites that a rule's action has listed and its record lacks, if they have not changed since.
pub(crate) fn unchanged_additions(workspace: &mut Workspace<'_>, step: StepId) -> Vec<StepId> {
    let Some((_, run)) = last_run(workspace, step) else { return Vec::new() };
    let listed = listed_only_in(workspace.graph, step, written_files(workspace, step, &run));
    let mut added = compare_lists(workspace, step).added;
    added.retain(|&id| listed.contains(&id) && is_unchanged_since(workspace, id, &run));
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
    let (period, run) = last_run(workspace, step)?;
    let Lists { added, removed, has_changed_version } = compare_lists(workspace, step);
    let has_same_declared = match compare_declared(workspace, step, &run, &added) {
        Declared::Same => true,
        Declared::ChangedByDependencyFile => false,
        Declared::Edited => return None,
    };
    let is_by_action = !run.written.is_empty();
    let is_explained = !has_changed_version
        && (is_by_action || (removed.is_empty() && !added.is_empty()))
        && added.iter().all(|&id| is_unchanged_since(workspace, id, &run))
        && removed.iter().all(|(name, existed)| {
            match workspace.views.resolve(workspace.host, name) {
                Some((path, _)) => last_change(workspace, &path, &run) < run.start,
                None => !existed,
            }
        });
    is_explained.then_some(ListChange { added, is_by_action, has_same_declared, period })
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
    // The signature of an action that takes `$?` does not show what it would do with other declared prerequisites.
    let Some(rule) =
        rule.filter(|_| change.has_same_declared || !signature.uses_changed_prerequisites)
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
fn last_run(workspace: &mut Workspace<'_>, step: StepId) -> Option<(Period, LastRun)> {
    /// For a file system that keeps whole seconds, and for the time between the start and the target's record.
    const SLACK: i64 = 3 * Time::SECOND;
    let Workspace { host, graph, state: Some(state), dependency_files, .. } = workspace else {
        return None;
    };
    let (name, files) = (graph.name(step), dependency_files.of_step.get(&step)?);
    let rule = state.rule(name).filter(|rule| rule.outcome == RuleOutcome::Made)?;
    let newest = files.iter().filter_map(|it| Some(host.stat(&it.path)?.changed)).max()?;
    // This spares most builds the reading of the details.
    let duration = i64::from(rule.milliseconds) * Time::MILLISECOND;
    if newest.0 < state.last_modified(name)?.0.saturating_sub(duration + SLACK) {
        return None;
    }
    let details = dependency_files.details.get_or_insert_with(|| details::load(*host));
    let period = details.get(&rule.version)?.period().filter(|period| newest >= period.start)?;
    let build_end = details::build_end(details, rule.version).unwrap_or(period.end);
    let written = files.iter().filter(|it| was_written(*host, it, period, build_end));
    let written = written.map(|it| it.path.clone()).collect();
    Some((period, LastRun { start: period.start, build_end, written }))
}

/// The last tick of `period` counts only if it was over before the build was.
fn was_written(
    host: &mut dyn Host,
    file: &DependencyFile,
    period: Period,
    build_end: Time,
) -> bool {
    let is_within = |time| (period.start..=period.end).contains(&time) && time < build_end;
    host.stat(&file.path).is_some_and(|it| is_within(it.changed))
}

fn written_files<'a>(
    workspace: &'a Workspace<'_>,
    step: StepId,
    run: &'a LastRun,
) -> impl Iterator<Item = &'a DependencyFile> {
    workspace.dependency_files.of_step[&step].iter().filter(|it| run.written.contains(&it.path))
}

/// The prerequisites that nothing but `files` gives to a rule.
fn listed_only_in<'a>(
    graph: &Graph,
    step: StepId,
    files: impl Iterator<Item = &'a DependencyFile>,
) -> HashSet<StepId> {
    let mut from_elsewhere: HashMap<StepId, isize> = HashMap::new();
    files.flat_map(|it| &it.listed).for_each(|&id| *from_elsewhere.entry(id).or_default() -= 1);
    for id in graph.prerequisites(step) {
        from_elsewhere.entry(*id).and_modify(|count| *count += 1);
    }
    from_elsewhere.into_iter().filter(|&(_, count)| count <= 0).map(|(id, _)| id).collect()
}

/// A rule's declared prerequisites beside those in its record.
enum Declared {
    Same,
    /// Another program's dependency file has added some, or the action's first one has replaced a guess.
    ChangedByDependencyFile,
    Edited,
}

fn compare_declared(
    workspace: &Workspace<'_>,
    step: StepId,
    run: &LastRun,
    added: &[StepId],
) -> Declared {
    let (graph, (details, version)) = (&*workspace.graph, described(workspace, step));
    let Some(origins) = details::origins(details, version) else { return Declared::Edited };
    let recorded = details[&version].prerequisites.iter().enumerate();
    let recorded = recorded.filter(|&(index, _)| origins.get(index) != Some(&1));
    let (before, names_before) = without_repeats(recorded.map(|(_, it)| &it.0[..]));
    let by_action = listed_only_in(graph, step, written_files(workspace, step, run));
    let declared = || graph.prerequisites(step).iter().filter(|&id| !by_action.contains(id));
    let (now, names_now) = without_repeats(declared().map(|&id| graph.name(id)));
    if before == now {
        return Declared::Same;
    }
    let by_any = listed_only_in(graph, step, workspace.dependency_files.of_step[&step].iter());
    let added: HashSet<&StepId> = added.iter().filter(|&id| by_any.contains(id)).collect();
    let may_have_guessed =
        origins.is_empty() && written_files(workspace, step, run).any(|it| it.is_tested_for);
    let is_explained = declared()
        .all(|id| names_before.contains(graph.name(*id)) || added.contains(id))
        && (may_have_guessed || names_before.is_subset(&names_now));
    if is_explained { Declared::ChangedByDependencyFile } else { Declared::Edited }
}

fn without_repeats<'a>(
    names: impl Iterator<Item = &'a [u8]>,
) -> (Vec<&'a [u8]>, HashSet<&'a [u8]>) {
    let mut seen = HashSet::new();
    (names.filter(|&name| seen.insert(name)).collect(), seen)
}

/// The details, and the rule's version in them. [`last_run`] must have found that.
fn described<'a>(workspace: &'a Workspace<'_>, step: StepId) -> (&'a Details, u64) {
    let Workspace { graph, state, dependency_files, .. } = workspace;
    let version = state.as_ref().and_then(|state| state.version_of(graph.name(step)));
    dependency_files.details.as_ref().zip(version).expect("the rule has a last run")
}

/// A rule's prerequisites beside those in its record.
#[derive(Default)]
struct Lists {
    added: Vec<StepId>,
    /// Each name, and whether it was a file.
    removed: Vec<(Vec<u8>, bool)>,
    has_changed_version: bool,
}

fn compare_lists(workspace: &Workspace<'_>, step: StepId) -> Lists {
    let (graph, (details, version)) = (&*workspace.graph, described(workspace, step));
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

/// Whether the file of a step, and each that it passes on to its users, is as it was when `run` started.
fn is_unchanged_since(workspace: &mut Workspace<'_>, root: StepId, run: &LastRun) -> bool {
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
        let changed = last_change(workspace, &path, run);
        // Where the clock is coarse, the action that made a header ends in the tick in which the next one starts.
        if changed > run.start || (changed == run.start && !is_generated) {
            return false;
        }
    }
    true
}

fn last_change(workspace: &mut Workspace<'_>, path: &[u8], run: &LastRun) -> Time {
    let Workspace { host, pending, dependency_files, .. } = workspace;
    dependency_files.changes.forget_if_outdated(pending.ended.len());
    dependency_files.changes.of_path(*host, path, run)
}
