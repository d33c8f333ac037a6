//! The rules by which a step is out of date: first by its file, and then by its record or else by times.

use super::inputs::input_with_time;
use super::{
    PrerequisiteSummary, Reason, SeenPrerequisites, StartedAction, TraceUse, Workspace,
    dependency_files, links, record,
};
use crate::db::{Digest, RuleOutcome, key, mark_sandboxed, stamps};
use crate::graph::{Flags, Found, FoundFile, Graph, StepId, Target};
use crate::host::{Metadata, Stat, Time};
use crate::report::{Fault, Problem};
use crate::text::shell;
use alloc::{borrow::Cow, vec::Vec};
use bstr::{BString, ByteSlice};

/// An action without what differs from run to run. A rule is out of date when this changes.
pub struct Signature<'a> {
    /// The commands, and all else that decides what they do.
    pub text: Cow<'a, [u8]>,
    /// Whether the action asks which prerequisites changed, so that its record must list them.
    pub uses_changed_prerequisites: bool,
}

/// What a step's file alone says about the step.
pub(crate) enum FileStatus {
    /// There is no action to run.
    Clean,
    Dirty(Reason, Option<Target>),
    /// The target exists, so its record or its time decides.
    Present(Target),
}

/// Finds the file of a step whose prerequisites are done, and gives the step its time. `stat` is a stat of
/// the step's name, if there is one that is still good. It is an error if a source is missing.
pub(crate) fn check_file(
    workspace: &mut Workspace<'_>,
    step: StepId,
    stat: Option<Metadata>,
    inputs: PrerequisiteSummary,
) -> Result<FileStatus, Fault> {
    let Workspace { host, graph, views, state, .. } = workspace;
    let has_action = graph[step].recipe.is_some();
    if graph[step].is_virtual() {
        (graph[step].time, graph[step].version) =
            (inputs.newest, group_version(graph, step, inputs));
        return Ok(if has_action {
            FileStatus::Dirty(Reason::Virtual, None)
        } else {
            FileStatus::Clean
        });
    }
    let name = graph.name(step);
    let here = stat.unwrap_or_else(|| host.metadata(name));
    let found_file = match has_action {
        // NAME.exe may be some other program, unless the record says that this rule made it.
        true if state.as_ref().is_none_or(|it| here.stat.is_some() || it.may_adopt(name)) => {
            FoundFile::here(here)
        }
        true => views.find_target(*host, name, here),
        false => views.find(*host, name, here),
    };
    let own_time = found_file.file.stat.map_or(Time(i64::MIN), |stat| stat.modified);
    (graph[step].found, graph[step].time) = (found_file.found, own_time.max(inputs.newest));
    if workspace.options.debug_level > 0 {
        debug_stat(workspace, step, found_file);
    }
    if !has_action {
        return check_source(workspace, step, found_file, inputs).map(|()| FileStatus::Clean);
    }
    Ok(match Target::of(workspace.host, workspace.graph.name(step), found_file.file) {
        target if workspace.options.forces_every_rule() => {
            FileStatus::Dirty(Reason::Forced, target)
        }
        None => FileStatus::Dirty(Reason::Missing, None),
        Some(target) => FileStatus::Present(target),
    })
}

/// For a step that its front end checks: stats the step's file, if it has one, and gives the step a version.
pub(crate) fn stat_for_frontend(
    workspace: &mut Workspace<'_>,
    step: StepId,
    stat: Option<Metadata>,
    inputs: PrerequisiteSummary,
) -> Option<Metadata> {
    let Workspace { host, graph, .. } = workspace;
    let is_file = !graph[step].is_virtual();
    let stat = is_file.then(|| stat.unwrap_or_else(|| host.metadata(graph.name(step))));
    let file = stat.unwrap_or_default();
    let found = file.stat.map_or(Found::Nowhere, |_| Found::HERE);
    graph[step].found = found;
    if workspace.state.is_some() {
        workspace.graph[step].version = match is_file && workspace.graph[step].recipe.is_none() {
            true => source_version(workspace, step, FoundFile { found, file }, inputs),
            false => group_version(workspace.graph, step, inputs),
        };
    }
    stat
}

/// Decides about a target that has no record. `action` is needed only if the target is a dangling link.
pub(crate) fn check_times(
    graph: &Graph,
    step: StepId,
    (target, inputs): (&Target, PrerequisiteSummary),
    action: &[u8],
) -> Option<Reason> {
    // Only the action's text tells whether it has made a dangling link, or is to write through it.
    if target.file.stat.is_none() && !shell::runs(action, b"ln") {
        return Some(Reason::Missing);
    }
    (inputs.newest > target.modified())
        .then(|| input_with_time(graph, step, inputs.newest).map(Reason::NewerPrerequisite))?
}

/// There is no record of a rule.
pub(crate) struct NoRecord;

/// Compares a rule whose target exists with its record. If they agree, the step gets its version.
pub(crate) fn check_record(
    workspace: &mut Workspace<'_>,
    step: StepId,
    (target, inputs): (&Target, PrerequisiteSummary),
    signature: &Signature<'_>,
) -> Result<Option<Reason>, NoRecord> {
    let Workspace { host, graph, views, state: Some(state), .. } = workspace else {
        return Err(NoRecord);
    };
    let name = graph.name(step);
    let name_key = key(name);
    let Some(&rule) = state.records.rules.get(&name_key) else {
        return if state.records.any_lost { Ok(Some(Reason::Unrecorded)) } else { Err(NoRecord) };
    };
    if rule.outcome == RuleOutcome::Unfinished {
        return Ok(Some(Reason::Unfinished));
    }
    let path = views.path(name, graph[step].found);
    let stamp =
        stamps::of_target(state, *host, name_key, path.as_deref().unwrap_or(name), target.file);
    let is_same_link = links::is_recorded(&rule, target);
    if is_same_link {
        links::pass_file_to_users(workspace, step, stamp);
    }
    let action = key(&signature.text);
    let was_sandboxed = rule.action == mark_sandboxed(action);
    Ok(if stamp != rule.target && !is_same_link {
        Some(Reason::TargetChanged)
    } else if rule.action != action && !was_sandboxed {
        Some(Reason::ActionChanged)
    } else if workspace.options.is_sandboxed
        && !was_sandboxed
        && rule.duration().is_some()
        && !is_bare_directory(workspace.graph, step, target)
    {
        Some(Reason::NotBuiltInSandbox)
    } else if rule.outcome == RuleOutcome::MadeFromChangingInputs {
        Some(Reason::InputsChangedDuringRun)
    } else if inputs.digest != rule.inputs {
        Some(Reason::InputsChanged)
    } else {
        workspace.graph[step].version = rule.version;
        None
    })
}

/// The prerequisites of a file rule that are not as its last action saw them. That is all of them if the action or
/// the target has changed, and none if there is no record.
pub(crate) fn changed_prerequisites(
    workspace: &mut Workspace<'_>,
    step: StepId,
    signature: &Signature<'_>,
) -> Vec<StepId> {
    let target = Target::at(workspace.host, workspace.graph.name(step));
    let inputs = PrerequisiteSummary::of(workspace.graph, step);
    let reason = target
        .as_ref()
        .zip(inputs)
        .and_then(|rule| check_record(workspace, step, rule, signature).ok()?);
    let mut known = match reason {
        Some(Reason::InputsChanged) => dependency_files::unchanged_additions(workspace, step),
        _ => Vec::new(),
    };
    known.sort_unstable();
    let Workspace { graph, state: Some(state), .. } = workspace else { return Vec::new() };
    let seen = match reason {
        None => return Vec::new(),
        Some(Reason::InputsChanged) => SeenPrerequisites::recorded(state, graph.name(step)),
        Some(_) => SeenPrerequisites::Nothing,
    };
    graph
        .inputs(step)
        .filter(|&id| !seen.has(graph, id) && known.binary_search(&id).is_err())
        .collect()
}

/// Decides by times about a target that the state does not know, and adopts it if it is up to date.
pub(crate) fn check_unrecorded(
    workspace: &mut Workspace<'_>,
    step: StepId,
    (target, inputs): (&Target, PrerequisiteSummary),
    signature: &Signature<'_>,
) -> Option<Reason> {
    let reason = check_times(workspace.graph, step, (target, inputs), &signature.text)
        .or((workspace.trace_use == TraceUse::Required).then_some(Reason::Untraced));
    if reason.is_none() {
        let action = StartedAction::new(workspace.host, step, signature, inputs);
        record::log_result(workspace, action, Some(target), Some(target));
    }
    reason
}

/// Gives an edited target the version of a source. Its record stays, so that later builds see the edit too.
pub(crate) fn take_as_source(
    workspace: &mut Workspace<'_>,
    step: StepId,
    (target, inputs): (&Target, PrerequisiteSummary),
) {
    let found_file = FoundFile { found: workspace.graph[step].found, file: target.file };
    workspace.graph[step].version = source_version(workspace, step, found_file, inputs);
}

fn check_source(
    workspace: &mut Workspace<'_>,
    step: StepId,
    found_file: FoundFile,
    inputs: PrerequisiteSummary,
) -> Result<(), Fault> {
    let graph = &workspace.graph;
    if found_file.file.stat.is_none() && !graph[step].flags.contains(Flags::OPTIONAL) {
        let problem = Problem::MissingPrerequisite(graph.name(step).into());
        return Err(Fault { place: graph[step].place, problem });
    }
    workspace.graph[step].version = source_version(workspace, step, found_file, inputs);
    Ok(())
}

/// The version of a file that no action makes. Without a state there are no versions, and this is 0.
pub(super) fn source_version(
    workspace: &mut Workspace<'_>,
    step: StepId,
    FoundFile { found, file }: FoundFile,
    inputs: PrerequisiteSummary,
) -> u64 {
    let Workspace { host, graph, views, state: Some(state), .. } = workspace else { return 0 };
    let name = graph.name(step);
    let (key, path) = (key(name), views.path(name, found));
    let stamp = stamps::of_file(state, *host, key, path.as_deref().unwrap_or(name), file);
    Digest::EMPTY.with(key).with(stamp).with(inputs.digest).finish()
}

/// The version of a step that only passes on those of its prerequisites.
fn group_version(graph: &Graph, step: StepId, inputs: PrerequisiteSummary) -> u64 {
    Digest::of_name(graph.name(step)).with(inputs.digest).finish()
}

/// Whether the target is a directory with no file prerequisites. Its action may be a plain `mkdir`, which would
/// fail if it ran again.
fn is_bare_directory(graph: &Graph, step: StepId, target: &Target) -> bool {
    target.is_directory() && graph.prerequisites(step).iter().all(|&id| graph[id].is_virtual())
}

fn debug_stat(workspace: &mut Workspace<'_>, step: StepId, found_file: FoundFile) {
    let name = BString::from(workspace.graph.name(step));
    match found_file.file.stat {
        Some(Stat { modified: Time(time), .. }) => {
            let (seconds, rest) = (time.div_euclid(Time::SECOND), time.rem_euclid(Time::SECOND));
            workspace.debug(1, format_args!("check: {name} {seconds}.{rest:09}"));
        }
        None => workspace.debug(1, format_args!("check: {name} not found")),
    }
    if let Some(path) = workspace.views.path(&name, found_file.found) {
        workspace.debug(3, format_args!("find: {name} is {}", path.as_bstr()));
    }
}
