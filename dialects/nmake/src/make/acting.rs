//! Running, showing or reading the action of a target that is out of date.

use super::frames::Stage;
use super::{FrameId, Next};
use crate::atoms::Binding;
use crate::prelude::*;
use crate::read::{Flow, assigned_name};
use crate::text::{join_tokens, whole_number};
use crate::variables::Origin;
use mamake_core::host::Status;

/// The output of a command as the value of a variable.
pub(super) fn as_value(output: &[u8]) -> Bytes {
    join_tokens(output.lines())
}

impl Make<'_, '_> {
    /// Whether a target's commands are printed rather than run.
    pub(super) fn only_shows(&self, id: AtomId) -> bool {
        let runs_anyway = self.atoms[id].is(Traits::ALWAYS) && !self.settings.is_on(Setting::Never);
        let has_value = self.atoms[id].is(Traits::FUNCTIONAL | Traits::READ);
        match self.engine.is_survey() {
            true => !has_value,
            false => !self.settings.is_on(Setting::Exec) && !runs_anyway,
        }
    }

    pub(super) fn act(&mut self, frame: FrameId) -> Outcome<Next> {
        let id = self.walk[frame].target;
        let Some(action) = self.walk[frame].action.clone() else {
            return Ok(Next::Stage(Stage::After(0)));
        };
        if let Some(semaphore) = self.take_semaphores(frame) {
            return Ok(Next::Park(semaphore, Stage::Act));
        }
        if self.atoms[id].is(Traits::FOREGROUND) {
            self.wait_for_jobs()?;
        }
        let is_fresh = core::mem::take(&mut self.jobs.is_fresh) && self.is_traced(frame);
        self.walk[frame].started = self.tick();
        if self.atoms[id].is(Traits::FUNCTIONAL) {
            self.walk[frame].stem = self.jobs.arguments.take();
        }
        if action.text().is_empty() {
            return Ok(Next::Stage(Stage::After(0)));
        }
        self.move_to_top_view(frame);
        if self.atoms[id].is(Traits::MAKE) {
            let flow = self.with_scopes(id, |make| make.read_action(id, &action))?;
            self.take_result(frame, flow);
            return Ok(Next::Stage(Stage::After(0)));
        }
        self.spend(100)?;
        let place = self.reader.place.take();
        let commands = self.with_scopes(id, |make| make.expand(&action.text()));
        self.reader.place = place;
        self.dispatch(frame, &commands?, is_fresh)
    }

    fn dispatch(&mut self, frame: FrameId, commands: &[u8], is_fresh: bool) -> Outcome<Next> {
        let id = self.walk[frame].target;
        if self.only_shows(id) {
            self.show(frame, commands);
        } else if self.settings.is_on(Setting::Touch) && !self.atoms[id].is(Traits::ALWAYS) {
            self.touch_targets(frame)?;
        } else if !commands.trim_ascii().is_empty() {
            self.walk[frame].stage = Stage::Running;
            self.submit(frame, commands, is_fresh)?;
            let is_alone =
                self.atoms[id].is(Traits::FOREGROUND | Traits::FUNCTIONAL | Traits::READ);
            if is_alone || self.job_limit() == 1 {
                self.wait_for_job(frame)?;
                self.walk.ready.retain(|&other| other != frame);
                return Ok(Next::Stage(self.walk[frame].stage));
            }
            self.collect_jobs(false)?;
            // Walking on while all are busy would only expand actions that a failure may cancel.
            if !self.walk.is_resuming {
                let limit = self.job_limit() + self.options.remote_jobs();
                self.wait_until(|make| make.jobs.running() < limit)?;
            }
            return Ok(Next::Leave);
        }
        Ok(Next::Stage(Stage::After(0)))
    }

    /// Takes all the semaphores of a target, or else none, and gives the one that is not free.
    fn take_semaphores(&mut self, frame: FrameId) -> Option<AtomId> {
        let prerequisites = &self.atoms[self.walk[frame].target].prerequisites;
        let is_held = |id: &AtomId| self.walk.lineage().any(|frame| frame.semaphores.contains(id));
        let wanted: Vec<AtomId> = prerequisites
            .iter()
            .copied()
            .filter(|id| self.atoms[*id].is(Traits::SEMAPHORE) && !is_held(id))
            .collect();
        if let Some(&busy) = wanted.iter().find(|&&id| self.atoms[id].permits == 0) {
            return Some(busy).filter(|_| !self.walk[frame].is_impatient);
        }
        wanted
            .iter()
            .for_each(|&id| self.atoms[id].permits = self.atoms[id].permits.saturating_sub(1));
        self.walk[frame].semaphores = wanted;
        None
    }

    /// An action makes its targets here, wherever they were found.
    fn move_to_top_view(&mut self, frame: FrameId) {
        for id in self.targets_of(frame) {
            let atom = &mut self.atoms[id];
            atom.add(Traits::TRIGGERED);
            atom.remove(Traits::MEMBER);
            let Some(file) =
                atom.file().filter(|file| file.path != atom.name && !file.keeps_name).cloned()
            else {
                continue;
            };
            if id == self.walk[frame].target && file.view > 0 && !atom.is(Traits::MAKE) {
                self.walk[frame].covered = Some(file.path);
            }
            if !atom.is(Traits::MAKE) {
                self.atoms.release_path(id);
                self.atoms[id].binding = Binding::File(self.file_here(id, None));
            }
        }
    }

    /// Works with the assignments, options and `.MAKE .LOCAL` actions among a target's prerequisites.
    fn with_scopes<T>(
        &mut self,
        id: AtomId,
        work: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        let scopes: Vec<AtomId> = self.atoms[id]
            .prerequisites
            .iter()
            .copied()
            .filter(|&it| self.atoms[it].is_scope())
            .collect();
        if scopes.is_empty() {
            return work(self);
        }
        let (mark, settings) = (self.variables.mark(), self.settings.clone());
        let origin = core::mem::replace(&mut self.variables.origin, Origin::Action);
        let entered = scopes.into_iter().try_for_each(|scope| self.enter_scope(scope));
        self.variables.origin = origin;
        let outcome = entered.and_then(|()| work(self));
        self.variables.restore(mark);
        self.settings = settings;
        outcome
    }

    fn enter_scope(&mut self, scope: AtomId) -> Outcome<()> {
        let atom = &self.atoms[scope];
        let (name, action) = (atom.name.clone(), atom.action.clone());
        if name.starts_with(b"--") {
            return self.set_option(&name, &mut core::iter::empty());
        }
        if atom.is(Traits::SCOPE) {
            self.variables.shadow(assigned_name(&name));
            return self.run_plain(&name, None);
        }
        let Some(action) = action else { return Ok(()) };
        let before = self.variables.start_noting();
        let flow = self.read_action(scope, &action);
        self.variables.shadow_noted(before);
        flow.map(drop)
    }

    /// What a `.MAKE` action returns is a value if it is `.FUNCTIONAL`. Else -1 is a failure.
    fn take_result(&mut self, frame: FrameId, flow: Flow) {
        let atom = &self.atoms[self.walk[frame].target];
        let has_value = matches!(flow, Flow::Return(_));
        let value = super::calls::returned(flow);
        if atom.is(Traits::FUNCTIONAL) && has_value {
            self.variables.force(&atom.name, &value, Origin::BaseRules);
        } else if whole_number(&value) == Some(-1) {
            self.walk[frame].has_failed = true;
        } else if whole_number(&value) == Some(0) {
            self.walk[frame].started = 0;
        }
    }

    fn show(&mut self, frame: FrameId, commands: &[u8]) {
        if self.engine.is_survey() {
            // What comes before or after an action is one script with it.
            let is_companion =
                self.atoms[self.walk[frame].target].is(Traits::AFTER | Traits::BEFORE);
            let owner = self.walk[frame].parent.filter(|_| is_companion).unwrap_or(frame);
            self.walk[owner].script.get_or_insert_default().extend(cat![commands, b'\n']);
        } else {
            self.show_commands(commands);
        }
    }

    pub(super) fn show_commands(&mut self, commands: &[u8]) {
        if !self.settings.is_on(Setting::Silent) && !commands.trim_ascii().is_empty() {
            let lines = commands.strip_suffix(b"\n").unwrap_or(commands).split_str("\n");
            self.write_output(&lines.flat_map(|line| cat!["+ ", line, b'\n']).collect::<Bytes>());
        }
    }

    fn touch_targets(&mut self, frame: FrameId) -> Outcome<()> {
        for id in self.targets_of(frame) {
            if self.atoms[id].file().is_some_and(|file| file.stat.is_some()) {
                let name = self.atoms[id].name.clone();
                if !self.settings.is_on(Setting::Silent) {
                    self.write_errors(&cat!["touch ", name, b'\n']);
                }
                let path = self.absolute(&name);
                if let Some(Err(error)) = self.host().system().map(|system| system.touch(path)) {
                    return Err(self.fail(&cat![
                        name,
                        ": cannot touch: ",
                        alloc::string::ToString::to_string(&error)
                    ]));
                }
            }
        }
        Ok(())
    }

    /// Whether a failure of the target's action is for an `.AFTER .FAILURE` prerequisite to deal with.
    pub(super) fn has_fallback(&self, id: AtomId) -> bool {
        self.atoms[id].prerequisites.iter().any(|&it| self.atoms[it].is(Traits::FAILURE))
    }

    /// Takes note of the end of a target's action.
    pub(super) fn conclude(
        &mut self,
        frame: FrameId,
        status: Status,
        output: &[u8],
    ) -> Outcome<()> {
        let id = self.walk[frame].target;
        let name = self.atoms[id].name.clone();
        self.walk[frame].stage = Stage::After(0);
        if let Some(function) = self.function_named(b".JOBDONE") {
            self.call(function, &cat![name, b' ', u32::from(status.code()), " 0 0"])?;
        }
        if status == Status::SUCCESS {
            if self.atoms[id].is(Traits::FUNCTIONAL) {
                self.variables.force(&name, &as_value(output), Origin::BaseRules);
            } else if self.atoms[id].is(Traits::READ) {
                self.read_source(&name, output)?;
            }
        } else if self.has_fallback(id) {
            self.walk[frame].has_failed = true;
        } else if !self.atoms[id].is(Traits::DONTCARE) {
            let is_ignored = self.settings.is_on(Setting::Ignore);
            self.say(&cat![
                "*** ",
                describe(status),
                " making ",
                name,
                if is_ignored { " ignored" } else { "" }
            ]);
            self.walk[frame].has_failed = !is_ignored;
            self.tally.failed_actions += usize::from(!is_ignored);
            if !is_ignored && !self.settings.is_on(Setting::KeepGoing) {
                self.finish(frame)?;
                return Err(Halt::Error(1));
            }
        }
        self.walk.ready.push_back(frame);
        Ok(())
    }
}

pub(super) fn describe(status: Status) -> Bytes {
    match status {
        // That is how a shell tells of a command that a signal has ended.
        Status::Exited(code @ 129..=192) => cat!["termination code ", u32::from(code - 128)],
        Status::Exited(code) => cat!["exit code ", u32::from(code)],
        Status::Signalled(signal) => cat!["termination code ", u32::from(signal.0)],
    }
}
