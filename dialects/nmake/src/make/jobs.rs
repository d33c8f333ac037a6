//! Submitting actions to the driver, and collecting their results.
//!
//! Usually the engine only runs them. For a trace or an export it also gets the graph around them.

use super::actions::action_ended;
use super::handlers::{has_error_handler, is_watching, on_signal, ring_alarms};
use super::waits::awaited;
use crate::atoms::{Atom, AtomId, Flags, Progress, with_implicit};
use crate::context::Context;
use crate::driver::{
    Exports, Job, JobResult, NewStep, Script, ScriptParts, StepId, StepKind, job_limit,
    semaphores_of,
};
use crate::expand::expand;
use crate::expand::template::roots;
use crate::frames::{FrameId, Frames, Stage};
use crate::report::{Halt, Outcome};
use crate::settings::Setting;
use crate::shell::{exported_values, output_of, preamble, serialized, shell_launch};
use alloc::string::ToString;
use alloc::vec::Vec;
use hashbrown::HashMap;
use mamake_core::frontend::template::{References, keeps_references};
use mamake_core::host::{Capture, FileKind, Status};

/// The engine's step for each atom that has one.
#[derive(Default)]
pub struct Steps(HashMap<AtomId, StepId>);

/// The step of an atom that has no other outputs and no semaphores.
fn new_step(atom: &Atom, kind: StepKind, has_action: bool) -> NewStep<'_> {
    let (name, place) = (output_name(atom), atom.place.as_ref());
    NewStep {
        name,
        other_outputs: &[],
        semaphores: &[],
        awaited: &[],
        place,
        kind,
        has_action,
        has_run_before: false,
    }
}

fn output_name(atom: &Atom) -> &[u8] {
    atom.file().map_or(&atom.name, |file| &file.path)
}

fn add_step(cx: &Context, step: &NewStep<'_>, prerequisites: &[StepId]) -> Outcome<StepId> {
    cx.driver
        .add_step(step, prerequisites)
        .map_err(|limit| cx.report().fail(limit.to_string().as_bytes()))
}

/// A step that comes after `earlier` and the steps of `atoms`. Without any of the latter, that is `earlier`.
pub(super) fn add_ordering_step(
    cx: &Context,
    atoms: &[AtomId],
    earlier: Option<StepId>,
) -> Outcome<Option<StepId>> {
    let made = atoms
        .iter()
        .map(|&it| cx.atoms.real(it))
        .filter(|&it| cx.atoms[it].progress == Progress::Made);
    let mut steps: Vec<StepId> = made.filter_map(|it| cx.steps.0.get(&it).copied()).collect();
    if steps.is_empty() {
        return Ok(earlier);
    }
    steps.extend(earlier);
    let step = NewStep {
        name: b"-",
        place: None,
        awaited: &steps,
        ..new_step(&cx.atoms[atoms[0]], StepKind::Ordering, false)
    };
    add_step(cx, &step, &[]).map(Some)
}

/// The steps of a target's prerequisites, and of what those include.
fn prerequisite_steps(cx: &mut Context, id: AtomId) -> Outcome<Vec<StepId>> {
    let listed = cx.atoms[id].prerequisites.clone();
    if keeps_references(cx.options) {
        return steps_with_groups(cx, id, &listed);
    }
    let all = with_implicit(&mut cx.atoms, &cx.frames, &mut cx.budget, id, &listed);
    steps_of(cx, &all)
}

/// The same, with what each prerequisite includes under a step of its own, so that an export can tell.
fn steps_with_groups(cx: &mut Context, id: AtomId, listed: &[AtomId]) -> Outcome<Vec<StepId>> {
    let own = with_implicit(&mut cx.atoms, &cx.frames, &mut cx.budget, id, &[]);
    let mut steps = Vec::new();
    for other in
        listed.iter().map(|&it| cx.atoms.real(it)).filter(|&it| it != id).collect::<Vec<_>>()
    {
        steps.extend(steps_of(cx, &[other])?);
        let included = with_implicit(&mut cx.atoms, &cx.frames, &mut cx.budget, other, &[]);
        let included = steps_of(cx, &included)?;
        if !included.is_empty() {
            let name = cat![output_name(&cx.atoms[other]), ":implicit"];
            let group =
                NewStep { name: &name, ..new_step(&cx.atoms[other], StepKind::Virtual, false) };
            steps.push(add_step(cx, &group, &included)?);
        }
    }
    steps.extend(steps_of(cx, &own)?);
    Ok(steps)
}

fn steps_of(cx: &mut Context, atoms: &[AtomId]) -> Outcome<Vec<StepId>> {
    let mut steps = Vec::new();
    for &other in atoms {
        let atom = &cx.atoms[other];
        let is_file = atom.stat().is_some_and(|stat| stat.kind == FileKind::File);
        // A header of the system is no part of a build that is to run elsewhere.
        let is_system_header = atom.is(Flags::INCLUDED)
            && atom.file().is_some_and(|file| file.path.starts_with(b"/usr/"));
        if !cx.steps.0.contains_key(&other)
            && is_file
            && !is_system_header
            && atom.progress == Progress::Made
        {
            let step = add_step(cx, &new_step(atom, StepKind::File, false), &[])?;
            cx.steps.0.insert(other, step);
        }
        steps.extend(cx.steps.0.get(&other));
    }
    Ok(steps)
}

fn step_kind(atom: &Atom) -> StepKind {
    let no_file = Flags::NO_FILE | Flags::FUNCTIONAL | Flags::READ | Flags::ALWAYS | Flags::FORCE;
    if atom.is(no_file) { StepKind::Virtual } else { StepKind::File }
}

fn script_for(cx: &mut Context, id: AtomId, commands: &[u8]) -> Outcome<Script> {
    let name = cx.atoms[id].name.clone();
    let is_echoed = !cx.settings.is_on(Setting::Silent);
    let wants_output = cx.atoms[id].is(Flags::FUNCTIONAL | Flags::READ);
    let mut text = ScriptParts { is_echoed, wants_output, ..Default::default() };
    let mut exports = Exports::new();
    if cx.system.needs_graph() {
        exports = exported_values(cx)?;
        // An export has its own way to show commands.
        let shows = is_echoed && !cx.system.is_analysis() && !commands.starts_with(b"set -\n");
        let setup = preamble(&cx.settings, &name, &exports, commands, shows, false);
        text.setup = cat![setup, if shows { "set -x\n" } else { "" }];
    }
    text.body = commands.trim_ascii_end().into();
    Ok(Script { text, exports })
}

pub(super) fn submit(
    cx: &mut Context,
    frame: FrameId,
    commands: &[u8],
    is_up_to_date: bool,
) -> Outcome<()> {
    let id = cx.frames[frame].target;
    if cx.system.is_analysis() {
        let output = output_of(cx, commands, false)?;
        return action_ended(cx, frame, Status::SUCCESS, &output);
    }
    let mut script = script_for(cx, id, commands)?;
    // A status line keeps the output of a file's action together by itself.
    let is_serialized = cx.settings.is_on(Setting::Serialize)
        && job_limit(cx.options, &cx.settings) > 1
        && !script.text.wants_output
        && !(cx.options.quiet && step_kind(&cx.atoms[id]) == StepKind::File);
    cx.frames[frame].is_serialized = is_serialized;
    script.text.wants_output |= is_serialized;
    let stops_on_failure = !has_error_handler(cx)
        && !cx.reader.is_interactive
        && !cx.settings.is_on(Setting::KeepGoing)
        && !cx.settings.is_on(Setting::Ignore)
        && !cx.atoms.has_fallback(id)
        && !cx.atoms[id].is(Flags::DONTCARE);
    let capture = if script.text.wants_output { Capture::Output } else { Capture::Nothing };
    let name = cx.atoms[id].name.clone();
    let launch = shell_launch(cx, &name, commands, script.text.is_echoed, capture)?;
    let launch = if is_serialized { serialized(launch) } else { launch };
    // The engine keeps the output of a recorded file's action together, and leaves others the terminal.
    let needs_graph = cx.system.needs_graph();
    let is_recorded = needs_graph || cx.options.quiet;
    let kind = match step_kind(&cx.atoms[id]) {
        StepKind::File if !is_recorded => StepKind::UnrecordedFile,
        kind => kind,
    };
    let prerequisites = if needs_graph { prerequisite_steps(cx, id)? } else { Vec::new() };
    let (targets, semaphores) =
        (cx.frames.targets_of(frame), semaphores_of(&cx.atoms, &cx.frames[frame]));
    let joint = targets.iter().filter(|&&it| it != id && !cx.atoms[it].is(Flags::NO_FILE));
    let other_outputs: Vec<&[u8]> = joint.map(|&it| output_name(&cx.atoms[it])).collect();
    let step = NewStep {
        other_outputs: &other_outputs,
        semaphores: &semaphores,
        awaited: &awaited(cx),
        has_run_before: has_run_before(cx, id),
        ..new_step(&cx.atoms[id], kind, true)
    };
    let step = add_step(cx, &step, &prerequisites)?;
    cx.steps.0.extend(targets.into_iter().map(|id| (id, step)));
    let job = Job { frame, script, launch, is_up_to_date, stops_on_failure };
    cx.driver.submit(step, job, job_limit(cx.options, &cx.settings));
    cx.system.end_idle();
    Ok(())
}

/// The state file has accepted targets too, but their actions need never have run.
fn has_run_before(cx: &Context, id: AtomId) -> bool {
    let atom = &cx.atoms[id];
    let is_accepted =
        cx.settings.is_on(Setting::Accept) || atom.is(Flags::ACCEPT | Flags::ACCEPTED);
    !is_accepted && cx.state.was_built(atom)
}

/// Puts a finished target into the engine's graph, if that is needed and no job has put it there.
pub(super) fn add_to_graph(cx: &mut Context, frame: FrameId) -> Outcome<()> {
    let id = cx.frames[frame].target;
    if cx.frames[frame].has_failed {
        cx.steps.0.remove(&id);
        return Ok(());
    }
    if !cx.system.needs_graph() || cx.steps.0.contains_key(&id) {
        return Ok(());
    }
    let (prerequisites, commands) = (prerequisite_steps(cx, id)?, cx.frames[frame].script.take());
    if prerequisites.is_empty() && commands.is_none() {
        return Ok(());
    }
    let atom = &cx.atoms[id];
    let kind = if atom.file().is_some() { step_kind(atom) } else { StepKind::Virtual };
    let step = add_step(cx, &new_step(atom, kind, commands.is_some()), &prerequisites)?;
    cx.steps.0.insert(id, step);
    if let Some(commands) = commands {
        let script = script_for(cx, id, &commands)?;
        cx.driver.set_script(step, script);
        if keeps_references(cx.options) {
            let (commands, roots) = (cx.mam.commands_of(id).into(), roots(cx)?);
            let passed_on = expand(cx, b"$(=)")?;
            let references = References { commands, roots, passed_on, ..References::default() };
            cx.driver.keep_references(step, references);
        }
    }
    for sibling in cx.frames.targets_of(frame).into_iter().filter(|&it| it != id) {
        let atom = &cx.atoms[sibling];
        let step = add_step(cx, &new_step(atom, step_kind(atom), false), &[step])?;
        cx.steps.0.insert(sibling, step);
        let references = References { is_joint_output: true, ..References::default() };
        cx.driver.keep_references(step, references);
    }
    Ok(())
}

pub(super) fn wait_for_job(cx: &mut Context, frame: FrameId) -> Outcome<()> {
    while cx.frames[frame].stage == Stage::Running && cx.driver.uncollected_jobs() > 0 {
        collect_jobs(cx, true)?;
    }
    Ok(())
}

/// Starts the jobs that can start, and deals with those that have ended.
pub(super) fn collect_jobs(cx: &mut Context, waits: bool) -> Outcome<()> {
    let is_watched = is_watching(cx);
    let ended = match cx.driver.advance(waits, is_watched) {
        Ok(ended) => ended,
        Err(signal) if is_watched => return on_signal(cx, signal),
        Err(signal) => return Err(Halt::Interrupted(signal)),
    };
    // All are collected first, since a handler may wait for jobs of its own.
    let results: Vec<JobResult> =
        ended.into_iter().filter_map(|step| cx.driver.collect(step)).collect();
    let mut outcome = Ok(());
    for JobResult { frame, status, output, has_halted, is_only_backdated } in results {
        cx.handlers.is_ending |= has_halted;
        cx.files.mark_changed();
        if is_only_backdated {
            let target = cx.frames[frame].target;
            cx.recorder().ignore_backdating(target);
        }
        outcome = outcome.and(cx.in_frame(frame, |cx| action_ended(cx, frame, status, &output)));
    }
    outcome.and_then(|()| ring_alarms(cx))
}

/// Lets the running actions end and records what they have made. All other unfinished targets fail.
pub fn wind_down(cx: &mut Context) -> Outcome<()> {
    cx.driver.halt();
    cx.frames.current_id = Frames::ROOT;
    cx.queue.drop_parked();
    loop {
        for frame in core::mem::take(&mut cx.queue.ready) {
            let prerequisites = &cx.atoms[cx.frames[frame].target].prerequisites;
            let has_more = prerequisites.iter().any(|&it| cx.atoms[it].is(Flags::AFTER));
            if cx.frames[frame].stage == Stage::After(0) && !has_more {
                cx.recorder().record_outcome(frame);
            }
        }
        if cx.driver.uncollected_jobs() == 0 {
            break;
        }
        if let Err(halt @ Halt::Interrupted(_)) = collect_jobs(cx, true) {
            return Err(halt);
        }
    }
    for id in cx.atoms.ids() {
        if cx.atoms[id].progress == Progress::Making {
            cx.atoms[id].progress = Progress::Failed;
        }
    }
    cx.driver.cancel_rest();
    Ok(())
}
