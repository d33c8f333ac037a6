//! An action from the moment that its text is finished, and all that has to be done before it starts.

use super::backdating::{self, Backdated};
use super::missing_edge::MissingEdgeClues;
use super::traced::{self, CacheAndAudit, TracedAction};
use crate::Mode;
use crate::cache::WaitReason;
use crate::dirty::explain::Explainer;
use crate::dirty::{Dirty, OldTarget, Reason, StartedAction, record};
use crate::frontend::{Commands, Context, Frontend, Output, Owner, Script, ScriptParts};
use crate::graph::{Flags, StepId, Target};
use crate::host::{Capture, Command, Time};
use crate::report::{self, ActionId, Event, Fault};
use alloc::{boxed::Box, format, string::String, vec::Vec};

pub(crate) struct Action {
    pub dirty: Dirty,
    /// When the action started here.
    pub started: Time,
    /// The script, and which of its output the host collects. `None` if the front end gives commands.
    pub(super) script: Option<(Vec<u8>, Capture)>,
    /// Whether listeners get the action's output.
    pub(super) is_captured: bool,
    /// What listeners are told of the start, until they have been.
    pub(super) report: Option<report::Action>,
    /// Set if the action makes a file and there is a state.
    pub(super) record: Option<StartedAction>,
    /// Set if the action makes a file and the state can be written.
    pub(super) old_target: Option<OldTarget>,
    pub(super) traced: Option<TracedAction>,
    pub(super) backdated: Option<Backdated>,
    pub(super) clues: Option<MissingEdgeClues>,
}

impl Action {
    pub fn id(&self) -> ActionId {
        ActionId(self.dirty.step.0)
    }

    /// Whether listeners know the action as started. One that runs on a worker is.
    pub fn is_announced(&self) -> bool {
        self.report.is_none()
    }

    pub fn has_script(&self) -> bool {
        self.script.is_some()
    }

    /// Why the server may be of use later, although the action is to run here for now.
    pub fn wait_reason(&self) -> Option<WaitReason> {
        self.traced.as_ref()?.wait_reason()
    }

    /// Reports the start, unless that is done.
    pub(super) fn announce(&mut self, cx: &mut Context<'_>, restored: bool) {
        let Some(mut report) = self.report.take() else { return };
        let miss =
            self.traced.as_ref().and_then(|it| it.remote_miss_reason()).filter(|_| !restored);
        if let Some((reason, why)) = report.reason.as_mut().zip(miss)
            && !reason.contains(why)
        {
            *reason += &format!("; the shared run does not fit: {why}");
        }
        cx.listener.report(Event::Started(report::Action { restored, ..report }));
    }

    pub(super) fn undo_backdating(&mut self, cx: &mut Context<'_>) {
        if self.backdated.take().is_some_and(|backdated| backdated.undo(cx, &mut self.dirty)) {
            cx.graph[self.dirty.step].flags.insert(Flags::UNTOUCHED);
        }
    }
}

/// See [`Executor::prepare`](super::Executor::prepare).
pub(super) fn prepare(
    cx: &mut Context<'_>,
    frontend: &mut dyn Frontend,
    (tracing, explainer): (&CacheAndAudit, &mut Explainer),
    mut dirty: Dirty,
    after: Option<StepId>,
) -> Result<Option<Box<Action>>, Fault> {
    let (options, step) = (cx.options, dirty.step);
    let is_file = !cx.graph[step].is_virtual();
    let script = script_if_needed(cx, frontend, &dirty)?;
    let has_script = script.is_some();
    let script = script.unwrap_or_else(|| Script::of_target(cx, step, ScriptParts::default()));
    let mut record = (is_file && cx.state.is_some()).then(|| {
        let signature = frontend.signature(cx, step);
        StartedAction::new(cx.host, step, &signature, dirty.inputs)
    });
    let is_for_status_line =
        is_file && options.quiet && !cx.graph[step].flags.contains(Flags::RUNS_SUBMAKE);
    let is_captured =
        !options.mix_output && (script.output == Output::Captured || is_for_status_line);
    let setup = options.report_rules.then(|| Commands::of(&script).plain_setup());
    let report = report::Action {
        id: ActionId(step.0),
        name: cx.graph.name(step).into(),
        title: script.title,
        reason: options.explain.then(|| explain(cx, frontend, explainer, &dirty)),
        captured: is_captured,
        traced: script.has_xtrace,
        script: script.text[script.body..].into(),
        after: after.map(|step| ActionId(step.0)),
        restored: false,
        setup: setup.unwrap_or_default(),
    };
    if options.mode != Mode::Run && (!script.runs_in_dry_run || options.mode == Mode::PrintOnly) {
        print_or_accept(cx, dirty, record, report);
        return Ok(None);
    }
    let old_target = note_old_target(cx, frontend, &mut dirty);
    match &mut record {
        Some(record) => record::log_start(&mut cx.workspace(), record)?,
        // A virtual action often starts a nested run, which should know what has been made.
        None => record::commit_now(&mut cx.workspace())?,
    }
    let is_collected = is_captured || script.output == Output::Frontend;
    let capture = if is_collected { Capture::Both } else { Capture::Nothing };
    let command = Command { shell: options.shell(), script: &script.text, input: None, capture };
    let uses_changed_prerequisites =
        record.as_ref().is_some_and(|it| it.uses_changed_prerequisites);
    let traced = has_script.then(|| {
        let command = (&command, script.key_text.as_deref());
        TracedAction::new(cx, frontend, tracing, step, command, uses_changed_prerequisites)
    });
    Ok(Some(Box::new(Action {
        dirty,
        started: Time::default(),
        script: has_script.then_some((script.text, capture)),
        is_captured,
        report: Some(report),
        record,
        old_target,
        traced: traced.flatten(),
        backdated: None,
        clues: None,
    })))
}

fn script_if_needed(
    cx: &mut Context<'_>,
    frontend: &mut dyn Frontend,
    dirty: &Dirty,
) -> Result<Option<Script>, Fault> {
    let options = cx.options;
    let is_traced = options.is_traced()
        && (options.audit.is_some()
            || !cx.graph[dirty.step].is_virtual()
            || frontend.wants_file_uses(dirty.step));
    let is_needed = cx.policy.commands == Owner::Engine
        || (options.mode == Mode::Run && (is_traced || options.report_rules));
    if !is_needed {
        return Ok(None);
    }
    let seen = dirty.seen(&cx.graph, cx.state.as_ref());
    frontend.script(cx, dirty.step, &seen)
}

fn explain(
    cx: &mut Context<'_>,
    frontend: &mut dyn Frontend,
    explainer: &mut Explainer,
    Dirty { step, reason, .. }: &Dirty,
) -> String {
    let signature = match reason {
        Reason::Frontend => return frontend.explain(cx, *step),
        Reason::ActionChanged => frontend.signature(cx, *step).text,
        _ => Default::default(),
    };
    explainer.explain(&mut cx.workspace(), *step, reason, &signature)
}

/// What `-n` and `-A` do in place of running an action.
fn print_or_accept(
    cx: &mut Context<'_>,
    mut dirty: Dirty,
    record: Option<StartedAction>,
    report: report::Action,
) {
    let (step, accepts) = (dirty.step, cx.options.mode == Mode::Accept);
    if !accepts {
        cx.listener.report(Event::Planned(report));
    }
    if cx.graph[step].is_virtual() {
        return;
    }
    if accepts {
        backdating::recover(cx, &mut dirty);
    }
    let target = dirty.target.as_ref();
    match record.filter(|_| accepts && target.is_some()) {
        Some(record) => record::log_result(&mut cx.workspace(), record, target, target),
        None => record::assume_changed(&mut cx.workspace(), step),
    }
    traced::note_not_run(cx, step);
}

/// Notes what is in the target's place, if the log of outputs is to learn what the action does there.
fn note_old_target(
    cx: &mut Context<'_>,
    frontend: &mut dyn Frontend,
    dirty: &mut Dirty,
) -> Option<OldTarget> {
    let step = dirty.step;
    if cx.options.mode != Mode::Run || !cx.graph.writes_file(step) || !cx.has_writable_records() {
        return None;
    }
    if cx.graph[step].is_virtual() {
        dirty.target = Target::at(cx.host, cx.graph.name(step));
    }
    backdating::recover(cx, dirty);
    let action = dirty.target.is_some().then(|| frontend.signature(cx, step).text);
    Some(OldTarget::new(&mut cx.workspace(), step, dirty.target.as_ref().zip(action.as_deref())))
}
