//! Handing actions to the engine.
//!
//! As a rule it only runs them. For a trace or an export it also gets the graph around them.

use super::frames::Stage;
use super::{FrameId, Progress};
use crate::prelude::*;
use alloc::string::{String, ToString};
use bstr::ByteVec;
use hashbrown::HashMap;
use mamake_core::Event;
use mamake_core::frontend::{
    ContextId, Exports, Frontend, Keep, Kind, Move, Ruling, Site, Step, StepId, WholeScript, xtrace,
};
use mamake_core::host::system::Launch;
use mamake_core::host::{Capture, Stat, Status};

const FAILURE: Status = Status::Exited(1);

struct Task {
    frame: Option<FrameId>,
    launch: Option<Launch>,
    script: WholeScript,
    exports: Exports,
    is_fresh: bool,
    /// Whether its failure ends the run.
    is_vital: bool,
    status: Option<Status>,
    output: Bytes,
}

/// The engine's view of the actions.
#[derive(Default)]
struct Pool {
    tasks: HashMap<StepId, Task>,
    /// After a failure, those that have not begun never do.
    is_closed: bool,
    /// Whether a status line has to tell the xtrace from other output.
    marks_xtrace: bool,
}

#[derive(Default)]
pub struct Jobs {
    pool: Pool,
    running: usize,
    steps: HashMap<AtomId, StepId>,
    sources: HashMap<Name, ContextId>,
    pub(super) shell: Option<Name>,
    /// Whether the last target that was decided on is up to date, unless its trace says otherwise.
    pub(super) is_fresh: bool,
    /// For the `.FUNCTIONAL` atom that is being made.
    pub(super) arguments: Option<Bytes>,
}

impl Jobs {
    pub fn running(&self) -> usize {
        self.running
    }
}

impl Frontend for Pool {
    fn doom(&mut self, _: Site<'_>, _: StepId) {}

    fn judge(&mut self, _: Site<'_>, step: StepId, _: Option<Option<Stat>>) -> Ruling {
        if self.tasks.get(&step).is_some_and(|task| !task.is_fresh) {
            Ruling::Stale
        } else {
            Ruling::Fresh
        }
    }

    fn reason(&mut self, _: Site<'_>, _: StepId) -> String {
        "it is out of date".into()
    }

    fn identity(&mut self, _: Site<'_>, step: StepId) -> Bytes {
        self.tasks.get(&step).map_or(Bytes::new(), |task| task.script.body.clone())
    }

    fn script(&mut self, _: Site<'_>, step: StepId) -> Option<WholeScript> {
        Some(self.tasks.get(&step).filter(|_| !self.is_closed)?.script.clone())
    }

    fn exports(&mut self, _: Site<'_>, step: StepId) -> Exports {
        self.tasks.get(&step).map(|task| task.exports.clone()).unwrap_or_default()
    }

    fn begin(&mut self, site: Site<'_>, step: StepId, is_captured: bool) -> Move {
        let task = self.tasks.get_mut(&step).filter(|_| !self.is_closed);
        let (Some(mut launch), Some(system)) =
            (task.and_then(|task| task.launch.take()), site.host.system())
        else {
            return Move::End(FAILURE);
        };
        if is_captured && launch.capture == Capture::Nothing {
            launch.capture = Capture::Both;
            let script = launch.script.as_mut().or(launch.arguments.last_mut());
            if let Some(script) = script.filter(|_| self.marks_xtrace) {
                script.insert_str(0, xtrace::SET_MARK);
            }
        }
        let shell = launch.program.clone();
        system.start_program(launch).map(Move::Await).unwrap_or_else(|error| {
            site.listener.report(Event::Remark(cat![
                "make: cannot run ",
                shell,
                ": ",
                error.to_string(),
                b'\n'
            ]));
            self.proceed(site, step, Status::Exited(127))
        })
    }

    fn proceed(&mut self, _: Site<'_>, step: StepId, last: Status) -> Move {
        if let Some(task) = self.tasks.get_mut(&step) {
            task.status = Some(last);
            self.is_closed |= last != Status::SUCCESS && task.is_vital;
        }
        Move::End(last)
    }

    fn hear(&mut self, _: Site<'_>, step: StepId, output: Bytes) {
        self.tasks
            .get_mut(&step)
            .into_iter()
            .for_each(|task| task.output.extend(output.iter().filter(|&&byte| byte != 0)));
    }

    fn abandon(&mut self, _: Site<'_>, _: StepId) {}

    fn ignores(&mut self, _: Site<'_>, _: StepId, _: &[u8]) -> bool {
        false
    }

    fn has_halted(&self) -> bool {
        false
    }
}

impl Make<'_, '_> {
    pub(super) fn job_limit(&self) -> usize {
        let is_serial = self.options.audit == Some(mamake_core::AuditDepth::Reproducible);
        if is_serial {
            1
        } else {
            usize::try_from(self.settings.number(Setting::Jobs)).unwrap_or(1).max(1)
        }
    }

    /// Whether the engine may run an action at will, now or from an export. Each must then do all its work.
    pub fn maps_graph(&self) -> bool {
        self.engine.is_survey()
            || self.options.cache
            || self.options.audit.is_some()
            || self.options.report_rules
    }

    /// Whether the engine has a say in whether this target is out of date.
    pub(super) fn is_traced(&self, frame: FrameId) -> bool {
        let id = self.walk[frame].target;
        let is_plain = !self.atoms[id].is(Traits::NO_FILE
            | Traits::MAKE
            | Traits::FUNCTIONAL
            | Traits::READ
            | Traits::ALWAYS);
        let is_here = self.atoms[id].file().is_none_or(|file| file.view == 0);
        (self.options.cache || self.options.audit.is_some())
            && is_plain
            && is_here
            && !self.only_shows(id)
    }

    fn add_step(
        &mut self,
        id: AtomId,
        kind: Kind,
        has_action: bool,
        prerequisites: &[StepId],
    ) -> Outcome<StepId> {
        let atom = &self.atoms[id];
        let (file, line) = atom
            .place
            .as_ref()
            .map_or((Name::default(), 0), |place| (place.source.clone(), place.line));
        let source =
            *self.jobs.sources.entry(file).or_insert_with_key(|file| self.engine.source(file));
        let name = atom.file().map_or(&atom.name, |file| &file.path);
        let is_required = !has_action && prerequisites.is_empty();
        let step = self.engine.add(
            &Step { name, place: (source, line), kind, has_action, is_required },
            prerequisites,
        );
        let step = step.map_err(|limit| self.fail(limit.to_string().as_bytes()))?;
        self.engine.schedule(step);
        Ok(step)
    }

    /// The steps of a target's prerequisites, and of what those include.
    fn steps_under(&mut self, id: AtomId) -> Outcome<Vec<StepId>> {
        let mut steps = Vec::new();
        for atom in self.with_implicit(id, &self.atoms[id].prerequisites.clone())? {
            let is_file = self.atoms[atom].file().is_some_and(|file| {
                file.stat.is_some_and(|it| it.kind == mamake_core::host::FileKind::File)
            });
            // A header of the system is no part of a build that is to run elsewhere.
            let is_foreign = self.atoms[atom].is(Traits::INCLUDED)
                && self.atoms[atom].file().is_some_and(|file| file.path.starts_with(b"/usr/"));
            if !self.jobs.steps.contains_key(&atom)
                && is_file
                && !is_foreign
                && self.atoms[atom].progress == Progress::Made
            {
                let step = self.add_step(atom, Kind::File, false, &[])?;
                self.jobs.steps.insert(atom, step);
            }
            steps.extend(self.jobs.steps.get(&atom));
        }
        Ok(steps)
    }

    fn kind_of(&self, id: AtomId) -> Kind {
        let is_file = !self.atoms[id].is(Traits::NO_FILE
            | Traits::FUNCTIONAL
            | Traits::READ
            | Traits::ALWAYS
            | Traits::FORCE);
        if is_file { Kind::File } else { Kind::Virtual }
    }

    fn task(&mut self, id: AtomId, commands: &[u8]) -> Outcome<Task> {
        let name = self.atoms[id].name.clone();
        let is_echoed = !self.settings.is_on(Setting::Silent);
        let is_heard = self.atoms[id].is(Traits::FUNCTIONAL | Traits::READ);
        let mut script = WholeScript { is_echoed, is_heard, ..Default::default() };
        let mut exports = Exports::new();
        if self.maps_graph() {
            exports = self.exports()?;
            // An export has its own way to show commands.
            let shows = is_echoed && !self.engine.is_survey() && !commands.starts_with(b"set -\n");
            script.setup = cat![
                self.setup(&name, &exports, commands, shows, false),
                if shows { "set -x\n" } else { "" }
            ];
        }
        script.body = commands.trim_ascii_end().into();
        let is_forgiven =
            self.settings.is_on(Setting::KeepGoing) || self.settings.is_on(Setting::Ignore);
        let is_vital =
            !is_forgiven && !self.has_fallback(id) && !self.atoms[id].is(Traits::DONTCARE);
        Ok(Task {
            frame: None,
            launch: None,
            script,
            exports,
            is_fresh: false,
            is_vital,
            status: None,
            output: Bytes::new(),
        })
    }

    pub(super) fn submit(
        &mut self,
        frame: FrameId,
        commands: &[u8],
        is_fresh: bool,
    ) -> Outcome<()> {
        let id = self.walk[frame].target;
        if self.engine.is_survey() {
            let output = self.output_of(commands, false)?;
            return self.conclude(frame, Status::SUCCESS, &output);
        }
        let task = self.task(id, commands)?;
        let capture = if task.script.is_heard { Capture::Output } else { Capture::Nothing };
        let launch =
            self.launch(&self.atoms[id].name.clone(), commands, task.script.is_echoed, capture)?;
        // The engine keeps the output of a file's action together, and leaves the terminal to the others.
        let is_known =
            self.maps_graph() || self.settings.is_on(Setting::Serialize) || self.options.quiet;
        let kind = match self.kind_of(id) {
            Kind::File if !is_known => Kind::UnrecordedFile,
            kind => kind,
        };
        let prerequisites = if self.maps_graph() { self.steps_under(id)? } else { Vec::new() };
        self.engine.set_job_limit(self.job_limit());
        self.jobs.pool.marks_xtrace = self.options.quiet;
        let step = self.add_step(id, kind, true, &prerequisites)?;
        self.jobs.steps.extend(self.targets_of(frame).into_iter().map(|id| (id, step)));
        self.jobs
            .pool
            .tasks
            .insert(step, Task { frame: Some(frame), launch: Some(launch), is_fresh, ..task });
        (self.jobs.running, self.world.looks) = (self.jobs.running + 1, None);
        Ok(())
    }

    /// Gives the engine a target whose action it has not run.
    pub(super) fn map_outcome(&mut self, frame: FrameId) -> Outcome<()> {
        let id = self.walk[frame].target;
        if self.walk[frame].has_failed {
            self.jobs.steps.remove(&id);
        }
        if !self.maps_graph() || self.walk[frame].has_failed || self.jobs.steps.contains_key(&id) {
            return Ok(());
        }
        let (prerequisites, script) = (self.steps_under(id)?, self.walk[frame].script.take());
        if prerequisites.is_empty() && script.is_none() {
            return Ok(());
        }
        let kind = if self.atoms[id].file().is_some() { self.kind_of(id) } else { Kind::Virtual };
        let step = self.add_step(id, kind, script.is_some(), &prerequisites)?;
        self.jobs.steps.insert(id, step);
        if let Some(script) = script {
            let task = self.task(id, &script)?;
            self.jobs.pool.tasks.insert(step, task);
        }
        for sibling in self.targets_of(frame).into_iter().filter(|&it| it != id) {
            let step = self.add_step(sibling, self.kind_of(sibling), false, &[step])?;
            self.jobs.steps.insert(sibling, step);
        }
        Ok(())
    }

    pub fn finish_survey(&mut self) {
        if self.engine.is_survey() {
            self.reader.seen.iter().for_each(|path| self.engine.keep(path, Keep::Makefile));
            self.engine.run(&mut self.jobs.pool);
        }
    }

    pub(super) fn wait_for_job(&mut self, frame: FrameId) -> Outcome<()> {
        while self.walk[frame].stage == Stage::Running && self.jobs.running > 0 {
            self.collect_jobs(true)?;
        }
        Ok(())
    }

    /// Starts what can start, and deals with what has ended.
    pub(super) fn collect_jobs(&mut self, waits: bool) -> Outcome<()> {
        let finished = self.engine.advance(&mut self.jobs.pool, waits).map_err(|signal| {
            (self.jobs.running, self.jobs.pool.is_closed) = (0, true);
            Halt::Interrupted(signal)
        })?;
        if waits && finished.is_empty() {
            self.jobs.running = 0;
        }
        let mut outcome = Ok(());
        for (step, has_succeeded) in finished {
            let Some(Task { frame: Some(frame), status, output, .. }) =
                self.jobs.pool.tasks.remove(&step)
            else {
                continue;
            };
            self.jobs.running -= 1;
            self.world.has_changed = true;
            if self.engine.is_untouched(step) {
                self.overlook_backdating(self.walk[frame].target);
            }
            let status = match status {
                _ if has_succeeded => Status::SUCCESS,
                None if self.jobs.pool.is_closed => continue,
                status => status.filter(|&it| it != Status::SUCCESS).unwrap_or(FAILURE),
            };
            let concluded = self.in_frame(frame, |make| make.conclude(frame, status, &output));
            outcome = outcome.and(concluded);
        }
        outcome
    }

    /// After an error: lets the running actions end, and keeps what they have made.
    pub fn wind_down(&mut self) -> Outcome<()> {
        self.jobs.pool.is_closed = true;
        self.walk.current = super::Walk::ROOT;
        self.walk.parked.clear();
        loop {
            for frame in core::mem::take(&mut self.walk.ready) {
                let has_more = self.atoms[self.walk[frame].target]
                    .prerequisites
                    .iter()
                    .any(|&it| self.atoms[it].is(Traits::AFTER));
                if self.walk[frame].stage == Stage::After(0) && !has_more {
                    self.record_outcome(frame)?;
                }
            }
            if self.jobs.running == 0 {
                break;
            }
            if let Err(halt @ Halt::Interrupted(_)) = self.collect_jobs(true) {
                return Err(halt);
            }
        }
        self.atoms.ids().for_each(|id| {
            let atom = &mut self.atoms[id];
            if atom.progress == Progress::Underway {
                atom.progress = Progress::Failed;
            }
        });
        self.jobs.pool.is_closed = false;
        Ok(())
    }
}
