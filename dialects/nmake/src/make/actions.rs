//! Running, showing or reading the action of a target that is out of date.

use super::calls::{call, returned};
use super::decide::is_traced;
use super::handlers::{go_on_after, report_error};
use super::jobs::{collect_jobs, submit, wait_for_job};
use super::target_context::expand_for_shell;
use super::{Next, finish, wait_for_jobs, wait_until};
use crate::atoms::{AtomId, Atoms, Binding, Flags};
use crate::context::{Context, Reentry};
use crate::driver::{job_limit, take_semaphores};

use crate::frames::{FrameId, Frames, Stage};
use crate::mam;
use crate::read::{Flow, read_action, run_plain, set_option};
use crate::report::Outcome;
use crate::settings::{Setting, Settings};
use crate::shell::{as_value, describe_failure, show_commands, show_serialized};
use crate::state::is_dry_run;
use crate::syntax::{LineOperator, assigned_name, split_at_operator};
use crate::system::System;
use crate::text::{SECOND, whole_number};
use crate::variables::{Operator, Origin, Variables};
use alloc::string::ToString;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_core::frontend::template::{is_flags, keeps_references};
use mamake_core::host::Status;

/// Starts a target's action: reads a `.MAKE` one at once, and expands any other for the shell.
pub(super) fn run_action(cx: &mut Context, frame: FrameId) -> Outcome<Next> {
    let id = cx.frames[frame].target;
    let Some(action) = cx.frames[frame].action.clone() else {
        return Ok(Next::Stage(Stage::After(0)));
    };
    if let Some(semaphore) = take_semaphores(&mut cx.atoms, &mut cx.frames, frame) {
        return Ok(Next::Park(semaphore, Stage::Act));
    }
    if cx.atoms[id].is(Flags::FOREGROUND) {
        wait_for_jobs(cx)?;
    }
    let is_up_to_date =
        cx.frames[frame].is_up_to_date && is_traced(&cx.atoms[id], &cx.settings, cx.system);
    cx.frames[frame].started = cx.state.tick(cx.system);
    if cx.atoms[id].is(Flags::FUNCTIONAL) {
        cx.frames[frame].stem = cx.function_arguments.take();
    }
    if action.text().is_empty() {
        return Ok(Next::Stage(Stage::After(0)));
    }
    cx.report().debug(1, || cat!["triggering ", cx.atoms[id].name, " action"]);
    move_to_top_view(&mut cx.atoms, &mut cx.frames, frame);
    if cx.atoms[id].is(Flags::MAKE) {
        let flow = with_scopes(cx, id, |cx| read_action(cx, id, &action))?;
        take_result(&cx.atoms, &mut cx.frames, &mut cx.variables, frame, flow);
        return Ok(Next::Stage(Stage::After(0)));
    }
    cx.spend(100)?;
    let place = cx.reader.place.take();
    let commands = with_scopes(cx, id, |cx| expand_for_shell(cx, frame, &action.text()));
    cx.reader.place = place;
    let mut commands = commands?;
    commands.pin_names(|name| is_set_by_scope(&cx.atoms, id, name));
    mam::note_action(cx, frame, &commands)?;
    dispatch(cx, frame, &commands.text, is_up_to_date)
}

/// Prints, skips or submits the expanded commands, as the options say.
fn dispatch(
    cx: &mut Context,
    frame: FrameId,
    commands: &[u8],
    is_up_to_date: bool,
) -> Outcome<Next> {
    let id = cx.frames[frame].target;
    if is_dry_run(&cx.atoms[id], &cx.settings, cx.system) {
        show(&cx.atoms, &mut cx.frames, &cx.settings, cx.system, frame, commands);
    } else if cx.settings.is_on(Setting::Touch) && !cx.atoms[id].is(Flags::ALWAYS) {
        touch_targets(cx, frame)?;
    } else if !commands.trim_ascii().is_empty() {
        cx.frames[frame].stage = Stage::Running;
        submit(cx, frame, commands, is_up_to_date)?;
        let must_wait = cx.atoms[id].is(Flags::FOREGROUND | Flags::FUNCTIONAL | Flags::READ);
        if must_wait || (job_limit(cx.options, &cx.settings) == 1 && !cx.queue.is_detached) {
            wait_for_job(cx, frame)?;
            cx.queue.ready.retain(|&other| other != frame);
            return Ok(Next::Stage(cx.frames[frame].stage));
        }
        collect_jobs(cx, false)?;
        // To walk on while no job can start would only expand actions that a failure may cancel.
        if !cx.queue.is_resuming && !cx.queue.is_detached {
            wait_until(cx, |cx| !cx.driver.is_saturated())?;
        }
        return Ok(Next::Leave);
    }
    Ok(Next::Stage(Stage::After(0)))
}

/// Marks a frame's targets as triggered, and binds them in the top view, where the action will write
/// them.
fn move_to_top_view(atoms: &mut Atoms, frames: &mut Frames, frame: FrameId) {
    for id in frames.targets_of(frame) {
        let atom = &mut atoms[id];
        atom.add(Flags::TRIGGERED);
        atom.remove(Flags::MEMBER);
        let Some(file) =
            atom.file().filter(|file| file.path != atom.name && !file.keeps_name).cloned()
        else {
            continue;
        };
        if id == frames[frame].target && file.view > 0 && !atom.is(Flags::MAKE) {
            frames[frame].covered = Some(file.path);
        }
        if !atom.is(Flags::MAKE) {
            atoms.release_path(id);
            atoms[id].binding = Binding::File(atoms[id].file_here(None));
        }
    }
}

/// Runs `work` under the assignments, options and `.MAKE .LOCAL` actions among a target's
/// prerequisites.
fn with_scopes<T>(
    cx: &mut Context,
    id: AtomId,
    work: impl FnOnce(&mut Context) -> Outcome<T>,
) -> Outcome<T> {
    let scopes: Vec<AtomId> =
        cx.atoms[id].prerequisites.iter().copied().filter(|&it| cx.atoms[it].is_scope()).collect();
    if scopes.is_empty() {
        return work(cx);
    }
    // An export keeps what a scope appends to flags apart from the user's own.
    let mut extended = Vec::new();
    for &scope in scopes.iter().filter(|_| keeps_references(cx.options)) {
        if let Some((name, LineOperator::Assign(Operator::Append), _)) =
            split_at_operator(&cx.atoms[scope].name)
            && cx.mam.values.begin_scoped_addition(name, cx.variables.raw(name).len())
        {
            extended.push(name.to_vec());
        }
    }
    let (mark, settings) = (cx.variables.mark(), cx.settings.clone());
    let origin = core::mem::replace(&mut cx.variables.origin, Origin::Action);
    let entered = scopes.into_iter().try_for_each(|scope| enter_scope(cx, scope));
    cx.variables.origin = origin;
    let outcome = entered.and_then(|()| work(cx));
    cx.variables.restore(mark);
    cx.settings = settings;
    extended.iter().for_each(|name| cx.mam.values.end_scoped_addition(name));
    outcome
}

/// Whether an assignment among the target's prerequisites gives the variable its value. Flags that it only adds
/// to are still the user's.
fn is_set_by_scope(atoms: &Atoms, id: AtomId, name: &[u8]) -> bool {
    let scopes =
        atoms[id].prerequisites.iter().map(|&it| &atoms[it]).filter(|it| it.is(Flags::SCOPE));
    scopes.filter_map(|it| split_at_operator(&it.name)).any(|(assigned, operator, _)| {
        let adds = matches!(operator, LineOperator::Assign(Operator::Append | Operator::Auxiliary));
        assigned == name && !(adds && is_flags(name))
    })
}

fn enter_scope(cx: &mut Context, scope: AtomId) -> Outcome<()> {
    let atom = &cx.atoms[scope];
    let (name, action) = (atom.name.clone(), atom.action.clone());
    if name.starts_with(b"--") {
        return set_option(cx, &name, &mut Default::default());
    }
    if atom.is(Flags::SCOPE) {
        cx.variables.shadow(assigned_name(&name));
        return run_plain(cx, &name, None);
    }
    let Some(action) = action else { return Ok(()) };
    let before = cx.variables.start_saving();
    let flow = read_action(cx, scope, &action);
    cx.variables.shadow_saved(before);
    flow.map(drop)
}

/// Applies what a `.MAKE` action returns: for a `.FUNCTIONAL` target its value, else -1 for a failure,
/// 0 for no change, or the target's time.
fn take_result(
    atoms: &Atoms,
    frames: &mut Frames,
    variables: &mut Variables,
    frame: FrameId,
    flow: Flow,
) {
    let atom = &atoms[frames[frame].target];
    let has_value = matches!(flow, Flow::Return(_));
    let value = returned(flow);
    if atom.is(Flags::FUNCTIONAL) && has_value {
        variables.force(&atom.name, &value, Origin::BaseRules);
    } else if whole_number(&value) == Some(-1) {
        frames[frame].has_failed = true;
    } else if whole_number(&value) == Some(0) {
        frames[frame].started = 0;
    } else if let Some(seconds @ 1..) = whole_number(&value) {
        frames[frame].returned_time = Some(seconds.saturating_mul(SECOND));
    }
}

/// Prints commands instead of running them, or keeps them for an export.
fn show(
    atoms: &Atoms,
    frames: &mut Frames,
    settings: &Settings,
    system: &System,
    frame: FrameId,
    commands: &[u8],
) {
    if system.is_analysis() {
        // In an export, `.BEFORE` and `.AFTER` actions are part of their target's script.
        let is_before_or_after = atoms[frames[frame].target].is(Flags::AFTER | Flags::BEFORE);
        let owner = frames[frame].parent.filter(|_| is_before_or_after).unwrap_or(frame);
        frames[owner].script.get_or_insert_default().extend(cat![commands, b'\n']);
    } else {
        show_commands(settings, system, commands);
    }
}

fn touch_targets(cx: &mut Context, frame: FrameId) -> Outcome<()> {
    for id in cx.frames.targets_of(frame) {
        if cx.atoms[id].stat().is_some() {
            let name = cx.atoms[id].name.clone();
            if !cx.settings.is_on(Setting::Silent) {
                cx.system.write_errors(&cat!["touch ", name, b'\n']);
            }
            let path = cx.files.absolute(&name);
            let touched = cx.system.with_host(|host| Some(host.system()?.touch(path)));
            if let Some(Err(error)) = touched {
                return Err(cx.report().fail(&cat![name, ": cannot touch: ", error.to_string()]));
            }
        }
    }
    Ok(())
}

/// Reports the end of a target's action, and lets its frame go on.
pub(super) fn action_ended(
    cx: &mut Context,
    frame: FrameId,
    status: Status,
    output: &[u8],
) -> Outcome<()> {
    let id = cx.frames[frame].target;
    let name = cx.atoms[id].name.clone();
    cx.frames[frame].stage = Stage::After(0);
    mam::note_status(cx, id, status);
    if cx.frames[frame].is_serialized {
        show_serialized(cx.system, output);
    }
    if let Some(function) = cx.atoms.function_named(b".JOBDONE") {
        call(cx, function, &cat![name, b' ', u32::from(status.code()), " 0 0"])?;
    }
    if status == Status::SUCCESS {
        if cx.atoms[id].is(Flags::FUNCTIONAL) {
            cx.variables.force(&name, &as_value(&output.replace([0], "")), Origin::BaseRules);
        } else if cx.atoms[id].is(Flags::READ) {
            cx.read_statements(&name, &output.replace([0], ""))?;
        }
    } else if cx.atoms.has_fallback(id) {
        cx.frames[frame].has_failed = true;
    } else if !cx.atoms[id].is(Flags::DONTCARE) {
        let message = cat!["*** ", describe_failure(status), " making ", name];
        if cx.settings.is_on(Setting::Ignore) {
            cx.report().ignored_error(&cat![message, " ignored"]);
        } else {
            cx.frames[frame].has_failed = true;
            cx.failures.actions += 1;
            if !cx.settings.is_on(Setting::KeepGoing) {
                finish(cx, frame)?;
                let level = report_error(cx, 2, &message)?;
                return go_on_after(cx, level).inspect(|()| cx.failures.actions -= 1);
            }
            report_error(cx, 2, &message)?;
        }
    }
    cx.queue.ready.push_back(frame);
    Ok(())
}
