//! Takes turns between the walk and the engine, until the walk's goals are made.

use super::frontend::{Action, GmakeFrontend, POLICY, Pending};
use super::steps::{Steps, has_force_prerequisite};
use crate::read::makefiles::Role;
use crate::report::{FAILED, Outcome, Stop, error};
use crate::rules::{EdgeFlags, File, Flags, Rules};
use crate::run::job::{Echo, Job, Next};
use crate::run::script::signature;
use crate::state::{Context, State};
use crate::update::{Due, Ending, Walk, note_remade};
use mamake_core::driver::{Engine, Keep, RecordsWanted, Until, drive};
use mamake_core::frontend::Io;
use mamake_core::host::Status;
use mamake_core::{Mode, Options};
use mamake_dialect::text::join;

pub fn run(cx: &mut Context<'_>, options: &Options, walk: &mut Walk) -> Outcome {
    let (directory, state) = (cx.directories.current.clone(), &mut *cx.state);
    let io = Io { host: cx.host, listener: cx.listener };
    let status = drive(options, &POLICY, (&directory, RecordsWanted::None), io, |engine| {
        // The engine's host resolves names in the present directory by itself.
        let has_moved = core::mem::take(&mut state.directories.has_moved);
        let mut round = Round {
            state,
            engine,
            walk,
            options,
            steps: Steps::default(),
            pending: Pending::default(),
        };
        let outcome = round.make_all().or_else(|stop| round.wind_down(stop));
        state.directories.has_moved = has_moved;
        match outcome {
            Ok(()) => Status::SUCCESS,
            Err(Stop::Exit(code)) => Status::Exited(code),
            Err(Stop::Interrupted(signal)) => Status::Signalled(signal),
        }
    });
    match status {
        Status::SUCCESS => Ok(()),
        Status::Exited(code) => Err(Stop::Exit(code)),
        Status::Signalled(signal) => Err(Stop::Interrupted(signal)),
    }
}

struct Round<'r, 'a> {
    state: &'r mut State,
    engine: &'r mut Engine<'a>,
    walk: &'r mut Walk,
    options: &'r Options,
    steps: Steps,
    pending: Pending,
}

impl Round<'_, '_> {
    fn parts(&mut self) -> (Context<'_>, &mut Walk) {
        (Context::new(self.state, self.engine.context().io()), self.walk)
    }

    fn make_all(&mut self) -> Outcome {
        let is_analysis = self.engine.is_analysis();
        for makefile in &self.state.makefiles.all {
            self.engine.context().note_makefile(&self.state.rules[makefile.file].name);
        }
        loop {
            let (mut cx, walk) = self.parts();
            if let Some(due) = walk.advance(&mut cx)? {
                self.take(due)?;
            } else if !is_analysis && !self.pending.actions.is_empty() {
                self.run_engine(Until::Progress)?;
            } else {
                let (mut cx, walk) = self.parts();
                if !walk.break_cycle(&mut cx) {
                    break;
                }
            }
        }
        if is_analysis {
            self.name_files_to_keep();
        }
        self.run_engine(Until::Finished)
    }

    /// Runs the engine, and tells the walk what has finished.
    fn run_engine(&mut self, until: Until) -> Outcome {
        let frontend = &mut GmakeFrontend {
            state: self.state,
            steps: &self.steps,
            pending: &mut self.pending,
        };
        if let Err(signal) = self.engine.run(frontend, until) {
            let cx = &mut Context::new(self.state, self.engine.context().io());
            for mut job in core::mem::take(&mut self.pending.stopped) {
                job.holding(cx, |job, cx| job.on_stopped(cx, signal));
                job.flush(cx);
            }
            return Err(Stop::Interrupted(signal));
        }
        let mut outcome = self.pending.stop.take().map_or(Ok(()), Err);
        for (job, ending) in core::mem::take(&mut self.pending.finished) {
            outcome = outcome.and(self.finish(&job, ending));
        }
        outcome
    }

    fn finish(&mut self, job: &Job, ending: Ending) -> Outcome {
        let (cx, walk) = self.parts();
        walk.goal_of(job.file).has_run_commands |= job.has_run_commands;
        walk.finish(&cx, job.file, ending, job.has_begun())
    }

    /// Lets the recipes that are running finish, and starts no more.
    fn wind_down(&mut self, stop: Stop) -> Outcome {
        if matches!(stop, Stop::Exit(_)) && !self.engine.is_analysis() {
            self.engine.context().halt();
            if self.engine.has_jobs() && stop == FAILED {
                error(&mut self.parts().0, b"Waiting for unfinished jobs....");
            }
            if let Err(stop @ Stop::Interrupted(_)) = self.run_engine(Until::Finished) {
                return Err(stop);
            }
        }
        Err(stop)
    }

    /// Gives a file that is due to the engine, unless there is nothing to run or to record.
    fn take(&mut self, due: Due) -> Outcome {
        let (is_quiet, is_analysis, file) =
            (self.options.quiet, self.engine.is_analysis(), due.file);
        // Under `-t` with records, the engine has to see a target touched.
        let only_prints = self.options.mode == Mode::Print;
        let (mut context, walk) = self.parts();
        let (cx, has_records) = (&mut context, walk.hands_out_all);
        // A file that directory search has found up to date is another build's.
        let is_ours = due.made_by.is_none() && (due.is_outdated || cx.rules[file].found.is_none());
        let Some(recipe) = cx.rules[file].recipe.clone().filter(|_| is_ours) else {
            self.steps.add(self.state, self.engine.context(), &due, None)?;
            let (cx, walk) = self.parts();
            return walk.finish(&cx, file, Ending::Done, false);
        };
        walk.claim_peers(cx, file);
        let (mut job, goal) = (Job::new(cx, file, recipe.clone()), walk.goal_of(file));
        (job.is_optional, job.makefile) = (goal.is_optional, goal.makefile);
        if is_quiet && !cx.settings.pretence.prints {
            job.echo = Echo::Nowhere;
        }
        let is_recorded = has_records && !cx.rules[file].has(Flags::PHONY);
        let signature = if is_recorded { signature(cx, file, &recipe) } else { Default::default() };
        // A recipe that is forced and looks at `$?` decides by itself whether there is work, as Linux's do.
        let decides_itself = signature.1 && has_force_prerequisite(&cx.rules, file);
        let may_be_idle =
            due.is_outdated && !is_analysis && (!is_recorded || decides_itself || only_prints);
        if may_be_idle && let Some(ending) = run_if_idle(cx, &mut job)? {
            if has_records && ending == Ending::Done {
                self.steps.add(self.state, self.engine.context(), &due, None)?;
            }
            return self.finish(&job, ending);
        }
        let action = Action {
            job,
            is_outdated: due.is_outdated,
            signature,
            decides_itself,
            has_records,
            ending: None,
        };
        let step = self.steps.add(self.state, self.engine.context(), &due, Some(&action))?;
        self.pending.actions.insert(step, action);
        if is_analysis {
            if self.state.settings.jobs.get().is_none_or(|jobs| jobs == 1)
                || self.state.rules.modes.is_serial
            {
                self.engine.context().add_serial_barrier(step);
            }
            let (mut cx, walk) = self.parts();
            note_remade(&mut cx, file, true);
            return walk.finish(&cx, file, Ending::Done, true);
        }
        if self.state.rules.modes.is_serial {
            // An audit can count on this order, which `.NOTPARALLEL` promises.
            self.engine.context().add_barrier(step);
        }
        self.run_engine(Until::WouldBlock)?;
        while self.engine.is_saturated() {
            self.run_engine(Until::Progress)?;
        }
        Ok(())
    }

    /// Names the files that `--clean` is to leave although a rule could make them, and the missing makefiles.
    fn name_files_to_keep(&mut self) {
        let State { directories, makefiles, rules, .. } = &*self.state;
        for makefile in &makefiles.all {
            if makefile.error.is_some() {
                self.engine.note_sought(&join(&directories.current, &rules[makefile.file].name));
            }
            let why =
                if makefile.role == Role::Optional { Keep::IncludedFile } else { Keep::Makefile };
            self.engine.keep(&rules[makefile.file].name, why);
        }
        for file in rules.ids().map(|id| &rules[id]) {
            if file.has(Flags::PRECIOUS) {
                self.engine.keep(&file.name, Keep::Precious);
            } else if is_middle_of_chain(file) || has_catch_all_recipe(rules, file) {
                self.engine.keep(&file.name, Keep::PossibleSource);
            }
        }
    }
}

/// Whether a file is like x.c between x.y and x.o.
fn is_middle_of_chain(file: &File) -> bool {
    file.has(Flags::INTERMEDIATE) && !file.has(Flags::MENTIONED) && !file.name.ends_with(b".o")
}

/// Whether a file's recipe is that of `.DEFAULT` or of a match-anything rule, which sources get too. A program
/// that is linked by a rule such as `%: %.o` is no source.
fn has_catch_all_recipe(rules: &Rules, file: &File) -> bool {
    let is_linked = || {
        let first = file.prerequisites.first().filter(|it| !it.flags.contains(EdgeFlags::DEFERRED));
        let suffix = first.and_then(|it| rules[it.file].name.strip_prefix(&file.name[..]));
        matches!(suffix, Some(b".o" | b".c" | b".cc" | b".cpp"))
    };
    let is_all_stem = file.stem.as_ref().is_some_and(|stem| *stem == file.name);
    file.has(Flags::HAS_DEFAULT_RECIPE)
        || (is_all_stem && file.has(Flags::SEARCHED_FOR_RULE) && !is_linked())
}

/// Carries out a recipe that starts no program. `None` if it does start one.
fn run_if_idle(cx: &mut Context<'_>, job: &mut Job) -> Outcome<Option<Ending>> {
    let outcome = job.holding(cx, |job, cx| match job.starts_programs(cx)? {
        true => Ok(None),
        false => {
            job.next(cx).map(|next| if let Next::End(ending) = next { Some(ending) } else { None })
        }
    });
    outcome.inspect_err(|_| job.flush(cx))
}
