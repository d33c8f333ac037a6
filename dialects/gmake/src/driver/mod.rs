//! A run from start to end: reads the makefiles, remakes them and starts again if need be, and makes the goals.
//!
//! Only this folder adds steps and runs the engine.

mod frontend;
mod remake_makefiles;
mod round;
mod steps;

use crate::database::print_database;
use crate::limits;
use crate::options::{DebugFlags, jobserver, makeflags};
use crate::report::{Outcome, Stop, check_limit, debug, leave_directory, warn};
use crate::rules::{FileId, enter};
use crate::run::targets::delete_intermediates;
use crate::search::times::{Mtime, prefetch};
use crate::shell::STANDARD_SHELL;
use crate::startup::{default_goal, named_goals, read_all};
use crate::state::{Context, Process, State};
use crate::update::{Ending, Goal, Walk, shuffle};
use alloc::vec::Vec;
use core::num::NonZeroUsize;
use mamake_core::frontend::Io;
use mamake_core::host::{Host, Status};
use mamake_core::{AuditDepth, Listener, Mode, Options};
use remake_makefiles::remake_makefiles;

pub fn build(options: &Options, host: &mut dyn Host, listener: &mut dyn Listener) -> Status {
    let mut state = State { process: Process::new(options), ..State::default() };
    loop {
        let cx = &mut Context::new(&mut state, Io { host, listener });
        let status = match make_all(cx, options) {
            Ok(Pass::Restart) => {
                let State { mut process, output, .. } = core::mem::take(cx.state);
                process.restarts += 1;
                state = State { process, output, ..State::default() };
                continue;
            }
            Ok(Pass::Done) => Status::SUCCESS,
            Err(Stop::Exit(code)) => Status::Exited(code),
            Err(Stop::Interrupted(signal)) => return Status::Signalled(signal),
        };
        if cx.process.has_clock_skew {
            warn(cx, None, b"warning:  Clock skew detected.  Your build may be incomplete.");
        }
        if cx.settings.prints_database {
            print_database(cx);
        }
        leave_directory(cx);
        return status;
    }
}

enum Pass {
    Done,
    /// A makefile has changed.
    Restart,
}

fn make_all(cx: &mut Context<'_>, options: &Options) -> Outcome<Pass> {
    check_limit(cx, limits::RESTARTS, cx.process.restarts)?;
    read_all(cx, options)?;
    let mut walk = Walk::new(cx);
    let outcome = remake_and_make(cx, options, &mut walk);
    // With records, an intermediate file is kept like any other.
    if !walk.hands_out_all {
        delete_intermediates(cx, &walk.remade, matches!(outcome, Err(Stop::Interrupted(_))));
    }
    outcome
}

fn remake_and_make(cx: &mut Context<'_>, options: &Options, walk: &mut Walk) -> Outcome<Pass> {
    let mut goals = named_goals(cx)?;
    for file in assume_times(cx, Mtime::Old)? {
        walk.assume_done(file);
    }
    // After a restart, `-B` and `-W` must not outdate the makefiles again.
    let is_first = cx.process.restarts == 0;
    if is_first {
        assume_times(cx, Mtime::New)?;
    }
    walk.always_makes = cx.settings.always_makes && is_first;
    debug(cx, DebugFlags::BASIC, |_| cat!["Updating makefiles...."]);
    if remake_makefiles(cx, options, walk)? {
        debug(cx, DebugFlags::BASIC, |cx| {
            cat!["Re-executing[", (cx.process.restarts + 1), "]: ", options.program]
        });
        return Ok(Pass::Restart);
    }
    makeflags::define(cx);
    assume_times(cx, Mtime::New)?;
    if goals.is_empty() {
        goals.push(default_goal(cx)?);
    }
    shuffle(cx, b"", &mut goals);
    prefetch(cx, &goals);
    debug(cx, DebugFlags::BASIC, |_| cat!["Updating goal targets...."]);
    let options = engine_options(cx, options);
    cx.process.is_traced = options.cache || options.audit.is_some();
    walk.always_makes = cx.settings.always_makes || options.force || options.task.is_some();
    walk.hands_out_all = options.keep_state
        || options.audit.is_some()
        || options.task.is_some()
        || options.report_rules;
    let first = walk.goals.len();
    walk.goals.extend(goals.iter().map(|&file| Goal::new(file)));
    round::run(cx, &options, walk)?;
    match walk.goals[first..].iter().filter_map(|goal| goal.ending).max() {
        None | Some(Ending::Done) => Ok(Pass::Done),
        Some(Ending::Outdated) => Err(Stop::Exit(1)),
        Some(Ending::NotMade | Ending::RecipeFailed) => Err(Stop::Exit(2)),
    }
}

/// Gives the files of `-o` or of `-W` their time, and returns them.
fn assume_times(cx: &mut Context<'_>, time: Mtime) -> Outcome<Vec<FileId>> {
    let names =
        if time == Mtime::Old { &cx.settings.old_files } else { &cx.settings.new_files }.clone();
    let assume = |name: &Vec<u8>| enter(cx, name).inspect(|&file| cx.rules[file].time = Some(time));
    names.iter().map(assume).collect()
}

fn engine_options(cx: &Context<'_>, options: &Options) -> Options {
    let mut options = options.clone();
    // The engine gives these a meaning of its own, for Mamfiles.
    options
        .environment
        .retain(|(name, _)| !matches!(&name[..], b"VPATH" | b"MAKEFLAGS" | b"INSTALLROOT"));
    options.assignments = [(cat!["SHELL"], cat![STANDARD_SHELL])].into();
    options.ignore_failures = false;
    options.force |= cx.settings.always_makes && options.keep_state;
    // The records cannot overlook a change, as `-o` asks.
    if !cx.settings.old_files.is_empty() && options.audit.is_none() {
        (options.keep_state, options.cache, options.remote) = (false, false, None);
    }
    let pretence = cx.settings.pretence;
    options.mode = match pretence.is_any() {
        true if options.keep_state && !pretence.prints && !pretence.questions => Mode::Accept,
        true => Mode::Print,
        false => Mode::Run,
    };
    options.jobs = match options.audit {
        // Undoing an action for its second run must not pull files from under another.
        Some(AuditDepth::Reproducible) => NonZeroUsize::MIN,
        _ => NonZeroUsize::new(jobserver::job_limit(cx)).unwrap_or(NonZeroUsize::MIN),
    };
    options
}
