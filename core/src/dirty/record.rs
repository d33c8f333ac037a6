//! Records an action: that it began, and what it made of what.
//!
//! The start is on disk before the action runs. Results are committed in batches, after a second stat of
//! the sources beneath them, which catches an edit made while an action ran even if it is undone later.
//! A crash before the commit only makes those actions run again.

use super::check::{Signature, source_version};
use super::describe::describe;
use super::outputs::log_target;
use super::{JUST_MADE, PrerequisiteSummary, Workspace, dependency_files, links};
use crate::Mode;
use crate::db::details::{self, Period};
use crate::db::stamps::{self, ABSENT};
use crate::db::{Change, Digest, Frames, RuleOutcome, RuleRecord, key, mark_sandboxed};
use crate::graph::{Flags, StepId, StepState, Target};
use crate::host::{Host, Time};
use crate::report::Problem;
use alloc::{collections::BTreeMap, vec, vec::Vec};
use hashbrown::HashMap;

/// A commit costs the steps that it visits, and this many more. It is made while there is credit,
/// which each action earns for its milliseconds. So a small build commits after every action, and a
/// large one with tiny actions spends a few percent of its time on commits.
const COST_OF_WRITING: i64 = 32;
const CREDIT_FOR_A_MILLISECOND: i64 = 4;
const FIRST_CREDIT: i64 = 4096;
/// With credit or without, nothing stays uncommitted for much longer than this.
const LONGEST_DELAY: i64 = 200 * Time::MILLISECOND;
/// The second stat passes through generated files only while a commit has seen fewer steps than this.
/// Otherwise the link at the top of a build would stat everything again.
const STEPS_BENEATH_GENERATED_FILES: usize = 256;
/// Adopting a large tree should not hold the text of all its actions.
const MOST_UNCOMMITTED: usize = 4096;
/// Limits on the wait for the file system's clock to advance at the end of a build.
const LONGEST_TICK: i64 = 12 * Time::MILLISECOND;
const MOST_CLOCK_READINGS: usize = 4096;

/// An action as it was when it started.
pub(crate) struct StartedAction {
    step: StepId,
    signature: Vec<u8>,
    pub uses_changed_prerequisites: bool,
    /// Whether the step keeps its version if the target is still as the last action left it.
    pub may_keep_version: bool,
    inputs: PrerequisiteSummary,
    started: Time,
    /// If not, the target is adopted or accepted as it is.
    has_run: bool,
    /// Its end is that of the action once the result is logged.
    period: Option<Period>,
}

impl StartedAction {
    pub fn new(
        host: &mut dyn Host,
        step: StepId,
        signature: &Signature<'_>,
        inputs: PrerequisiteSummary,
    ) -> Self {
        let (uses_changed_prerequisites, signature) =
            (signature.uses_changed_prerequisites, signature.text.to_vec());
        Self {
            step,
            signature,
            uses_changed_prerequisites,
            may_keep_version: false,
            inputs,
            started: host.now(),
            has_run: false,
            period: None,
        }
    }
}

/// What this build still has to put on record.
pub(crate) struct PendingRecords {
    uncommitted: Vec<(StartedAction, RuleRecord)>,
    credit: i64,
    last_commit: Time,
    /// The steps whose actions have ended, in that order.
    pub ended: Vec<StepId>,
    /// Those of them that made a file.
    made: Vec<StepId>,
    /// When the last of those ended, by the file system's clock.
    last_end: Time,
}

impl Default for PendingRecords {
    fn default() -> Self {
        let (uncommitted, last_commit, ended, made, last_end) = Default::default();
        Self { uncommitted, credit: FIRST_CREDIT, last_commit, ended, made, last_end }
    }
}

/// Puts on disk that the action is about to run.
pub(crate) fn log_start(
    workspace: &mut Workspace<'_>,
    action: &mut StartedAction,
) -> Result<(), Problem> {
    action.has_run = true;
    let Some(state) = &mut workspace.state else { return Ok(()) };
    state.log_start(key(workspace.graph.name(action.step)));
    state.flush(workspace.host);
    action.period =
        state.file_system_time(workspace.host).map(|start| Period { start, end: start });
    state.report_write_failure(workspace.listener)
}

/// Notes that the action of `step` has ended, and reads what any nested run in this directory recorded.
pub(crate) fn note_end(workspace: &mut Workspace<'_>, step: StepId) {
    workspace.pending.ended.push(step);
    workspace.state.iter_mut().for_each(|state| state.reload_if_grown(workspace.host));
}

/// Takes `target` as the result of the action, which found `before` there, and gives the step its version.
pub(crate) fn log_result(
    workspace: &mut Workspace<'_>,
    mut action: StartedAction,
    before: Option<&Target>,
    target: Option<&Target>,
) {
    let Workspace { host, graph, views, state: Some(state), .. } = workspace else { return };
    let (step, inputs) = (action.step, action.inputs.digest);
    let (name, last_run) = (key(graph.name(step)), state.rule(graph.name(step)));
    let link = target
        .and_then(|it| links::stamp_if_generated(&action.signature, last_run.as_ref(), before, it));
    let file = target.map(|target| target.file).unwrap_or_default();
    let file = stamps::of_target(state, *host, name, &graph.target_path(views, step), file);
    if link.is_some() {
        links::pass_file_to_users(workspace, step, file);
    }
    let (target, signature) = (link.unwrap_or(file), key(&action.signature));
    let mut version = Digest::EMPTY.with(name).with(signature).with(inputs).with(target);
    let mut milliseconds = last_run.map_or(0, |rule| rule.milliseconds);
    if action.has_run {
        let end = workspace.state.as_ref().and_then(|it| it.file_system_time(workspace.host));
        action.period = action.period.zip(end).map(|(period, end)| Period { end, ..period });
        workspace.pending.last_end = end.unwrap_or_default();
        let elapsed = workspace.host.now().0.saturating_sub(action.started.0) / Time::MILLISECOND;
        milliseconds = elapsed.clamp(1, u32::MAX.into()) as u32;
    }
    // Unlike with ninja's `restat`, dependents are rebuilt even if the target is unchanged. An action that leaves
    // no target is exempt.
    if action.has_run && target != ABSENT {
        version = version.with(action.started.0 as u64);
    }
    let kept = last_run.filter(|rule| action.may_keep_version && rule.target == target);
    let record = RuleRecord {
        outcome: RuleOutcome::Made,
        action: as_recorded(workspace, signature),
        inputs,
        target,
        version: kept.map_or(version.finish(), |rule| rule.version),
        milliseconds,
    };
    workspace.graph[step].version = record.version;
    workspace.pending.credit += i64::from(milliseconds) * CREDIT_FOR_A_MILLISECOND;
    workspace.pending.uncommitted.push((action, record));
    if workspace.pending.uncommitted.len() >= MOST_UNCOMMITTED {
        commit(workspace);
    }
}

/// Gives the record of a rule that is up to date another signature and other inputs.
pub(super) fn amend(
    workspace: &mut Workspace<'_>,
    step: StepId,
    rule: RuleRecord,
    (signature, inputs): (&Signature<'_>, PrerequisiteSummary),
    period: Period,
) {
    let action = StartedAction::new(workspace.host, step, signature, inputs);
    let rule = RuleRecord {
        action: as_recorded(workspace, key(&signature.text)),
        inputs: inputs.digest,
        ..rule
    };
    workspace.pending.uncommitted.push((StartedAction { period: Some(period), ..action }, rule));
    commit(workspace);
}

/// The hash of a signature, as this build puts it on record.
fn as_recorded(workspace: &Workspace<'_>, signature: u64) -> u64 {
    if workspace.options.is_sandboxed { mark_sandboxed(signature) } else { signature }
}

/// Makes all that is above a step out of date, since the step's target is in no known state.
pub(crate) fn assume_changed(workspace: &mut Workspace<'_>, step: StepId) {
    let Workspace { host, graph, .. } = workspace;
    let unknown = Digest::of_name(graph.name(step)).with(host.now().0 as u64).finish();
    (graph[step].time, graph[step].version) = (JUST_MADE, unknown);
}

pub(crate) fn commit_when_due(workspace: &mut Workspace<'_>) -> Result<(), Problem> {
    commit_if(workspace, |pending, _| pending.credit > 0)
}

pub(crate) fn commit_when_idle(workspace: &mut Workspace<'_>) -> Result<(), Problem> {
    commit_if(workspace, |pending, now| {
        now.0.abs_diff(pending.last_commit.0) > LONGEST_DELAY as u64
    })
}

pub(crate) fn commit_now(workspace: &mut Workspace<'_>) -> Result<(), Problem> {
    commit_if(workspace, |_, _| true)?;
    workspace.state.iter_mut().for_each(|state| state.flush(workspace.host));
    Ok(())
}

/// Writes all that is left to write at the end of a build.
pub(crate) fn finish(workspace: &mut Workspace<'_>, is_success: bool) -> Result<(), Problem> {
    workspace.state.iter_mut().for_each(|state| state.load(workspace.host, workspace.listener));
    commit(workspace);
    restamp_targets(workspace, is_success);
    log_build_end(workspace);
    let Some(state) = &mut workspace.state else { return Ok(()) };
    state.flush_outputs(workspace.host);
    state.flush(workspace.host);
    let has_new_records =
        !workspace.pending.made.is_empty() || workspace.options.mode == Mode::Accept;
    if has_new_records { state.report_write_failure(workspace.listener) } else { Ok(()) }
}

/// Puts on record a time that parts what the actions wrote from what is written after the build.
fn log_build_end(workspace: &mut Workspace<'_>) {
    let Workspace { host, graph, pending, state: Some(state), .. } = workspace else { return };
    if pending.made.is_empty() {
        return;
    }
    let (began, mut end) = (host.now(), None);
    for _ in 0..MOST_CLOCK_READINGS {
        end = state.file_system_time(*host);
        let is_in_last_tick =
            end == Some(pending.last_end) && pending.last_end.0 % Time::SECOND != 0;
        if !is_in_last_tick || host.now().0.abs_diff(began.0) > LONGEST_TICK as u64 {
            break;
        }
    }
    let Some(end) = end else { return };
    let mut frames = Frames::default();
    for version in pending.made.iter().filter_map(|&step| state.version_of(graph.name(step))) {
        details::write_build_end(version, end, &mut frames);
    }
    state.flush_details(*host, frames);
}

fn commit_if(
    workspace: &mut Workspace<'_>,
    is_due: impl FnOnce(&PendingRecords, Time) -> bool,
) -> Result<(), Problem> {
    if workspace.pending.uncommitted.is_empty() || !is_due(workspace.pending, workspace.host.now())
    {
        return Ok(());
    }
    commit(workspace);
    match workspace.state.as_mut().filter(|_| !workspace.pending.made.is_empty()) {
        Some(state) => state.report_write_failure(workspace.listener),
        None => Ok(()),
    }
}

fn commit(workspace: &mut Workspace<'_>) {
    let (mut checked, mut descriptions) = (HashMap::new(), Frames::default());
    for (action, mut record) in core::mem::take(&mut workspace.pending.uncommitted) {
        let step = action.step;
        if let Some(state) = &workspace.state {
            let run = (&action.signature[..], action.period);
            describe(workspace.graph, &state.records, step, run, &mut descriptions);
        }
        if let Some(period) = action.period {
            let origins = dependency_files::origins(workspace, step, period);
            details::write_origins(record.version, &origins, &mut descriptions);
        }
        if action.has_run {
            workspace.pending.made.push(step);
            if has_changed_input(workspace, step, &mut checked) {
                record.outcome = RuleOutcome::MadeFromChangingInputs;
            }
        }
        let Workspace { graph, state: Some(state), is_checked_by_engine, .. } = workspace else {
            return;
        };
        let key = key(graph.name(step));
        state.records.seen.remove(&key);
        if action.uses_changed_prerequisites {
            // MAM's `%{?}` lists only generated files. A make's `$?` lists sources too.
            let prerequisites = graph.prerequisites(step).iter().map(|&id| &graph[id]);
            let listed = prerequisites
                .filter(|step| !*is_checked_by_engine || step.flags.contains(Flags::ACTION));
            let mut versions: Vec<u64> = listed.map(|step| step.version).collect();
            versions.sort_unstable();
            state.records.seen.insert(key, versions);
        }
        state.log_rule(key, record);
    }
    let Workspace { host, pending, state: Some(state), .. } = workspace else { return };
    pending.credit -= checked.len() as i64 + COST_OF_WRITING;
    pending.last_commit = host.now();
    state.flush_details(*host, descriptions);
    state.flush_outputs(*host);
    state.flush(*host);
}

/// Accepts what later actions did to the targets that a successful build made. Of other targets,
/// and after a failure, it accepts a new time alone, as `ranlib` leaves on a prerequisite.
fn restamp_targets(workspace: &mut Workspace<'_>, is_success: bool) {
    let Workspace { graph, pending, state: Some(_), .. } = workspace else { return };
    let used = pending.ended.iter().flat_map(|&step| graph.prerequisites(step));
    let used =
        used.filter(|&&step| graph.is_generated(step) && graph[step].state() == StepState::Done);
    let mut targets: BTreeMap<StepId, bool> = used.map(|&step| (step, false)).collect();
    targets.extend(pending.made.iter().map(|&step| (step, is_success)));
    for (step, accepts_content) in targets {
        restamp(workspace, step, accepts_content);
    }
}

fn restamp(workspace: &mut Workspace<'_>, step: StepId, accepts_content: bool) {
    let Workspace { host, graph, views, state: Some(state), .. } = workspace else { return };
    let (key, path) = (key(graph.name(step)), graph.target_path(views, step));
    let (rule, before) =
        (state.records.rules.get(&key).copied(), state.records.files.get(&key).copied());
    let now = Target::at(*host, &path);
    if now.as_ref().zip(rule).is_some_and(|(now, rule)| links::is_recorded(&rule, now)) {
        return;
    }
    let file = now.as_ref().map(|now| now.file).unwrap_or_default();
    let target = stamps::of_target(state, *host, key, &path, file);
    let Some(rule) = rule.filter(|rule| rule.target != target) else { return };
    let is_only_touched = before.zip(state.records.files.get(&key)).is_some_and(|(before, now)| {
        before.stamp() == rule.target && now.stamp() == target && before.content == now.content
    });
    if accepts_content || is_only_touched {
        state.log_rule(key, RuleRecord { target, ..rule });
        log_target(workspace, step, now.as_ref(), |_| Change::Updated);
    }
}

/// Whether a source beneath `root` has changed since this build's first stat of it.
fn has_changed_input(
    workspace: &mut Workspace<'_>,
    root: StepId,
    checked: &mut HashMap<StepId, bool>,
) -> bool {
    let mut path = vec![(root, 0, false)];
    while let Some((step, visited, has_changed_input)) = path.pop() {
        let graph = &workspace.graph;
        let Some(&next) = graph.prerequisites(step).get(visited) else {
            let has_changed_input = has_changed_input || has_source_changed(workspace, step);
            checked.insert(step, has_changed_input);
            continue;
        };
        let is_skipped = graph[next].flags.contains(Flags::IGNORE_CHANGES)
            || graph[next].state() == StepState::Dormant
            || graph.is_order_only(step, next)
            || (graph.is_generated(next) && checked.len() >= STEPS_BENEATH_GENERATED_FILES);
        match checked.get(&next) {
            _ if is_skipped => path.push((step, visited + 1, has_changed_input)),
            Some(&beneath) => path.push((step, visited + 1, has_changed_input || beneath)),
            None => path.extend([(step, visited, has_changed_input), (next, 0, false)]),
        }
    }
    checked[&root]
}

fn has_source_changed(workspace: &mut Workspace<'_>, step: StepId) -> bool {
    let flags = workspace.graph[step].flags;
    if flags.intersects(Flags::ACTION | Flags::VIRTUAL) {
        return false;
    }
    // Once the source has differed, any action that is still running may have read the other version.
    if !flags.contains(Flags::CHANGED_DURING_BUILD)
        && let Some(inputs) = PrerequisiteSummary::of(workspace.graph, step)
    {
        let name = workspace.graph.name(step);
        let here = workspace.host.metadata(name);
        let found_file = workspace.views.find(workspace.host, name, here);
        if source_version(workspace, step, found_file, inputs) != workspace.graph[step].version {
            workspace.graph[step].flags.insert(Flags::CHANGED_DURING_BUILD);
        }
    }
    workspace.graph[step].flags.contains(Flags::CHANGED_DURING_BUILD)
}
