//! The engine as a front end sees it.

use super::adapter::Adapter;
use super::{Frontend, Site};
use crate::engine::{Build, Progress, RecipeId, Round, StepId, Survey, Surveyor, Traits};
use crate::host::{Host, Signal, Status};
use crate::limits::Limit;
use crate::plan::{Keep, Subdirectory};
use crate::report::{ContextId, Entry, Listener, Place, Problem};
use crate::state::State;
use crate::{OnFailure, Options, tools};
use alloc::vec::Vec;
use core::num::NonZeroU32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    File,
    /// A file whose action starts a nested run. The engine leaves it the terminal, and must not trace.
    NestingFile,
    /// The engine keeps no record of it, and leaves it the terminal.
    Virtual,
    /// The same, but its action writes the file of its name, whose dirty status the front end tracks.
    UnrecordedFile,
    /// It only delays the steps that depend on it.
    Gate,
}

pub struct Step<'a> {
    pub name: &'a [u8],
    /// The file and the line of its rule.
    pub place: (ContextId, u32),
    pub kind: Kind,
    pub has_action: bool,
    /// For exports: whether it is an error if its file is missing.
    pub is_required: bool,
}

/// What a front end wants of the engine's records, whatever the options say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tracking {
    None,
    State,
    /// Traces too, with no cache. If it `insists`, a target that has no trace is out of date.
    Traces {
        insists: bool,
    },
    /// What the options say, from the time of [`Engine::open_records`].
    Later,
}

pub struct Engine<'b, 'a> {
    build: &'b mut Build<'a>,
    surveyor: &'b mut Surveyor,
    round: &'b mut Round,
}

/// Sets the engine up in `directory`, an absolute path, and lends it to `work`. That gives the status,
/// unless the engine itself fails.
pub fn drive(
    options: &Options,
    directory: &[u8],
    tracking: Tracking,
    Site { host, listener }: Site<'_>,
    work: impl FnOnce(&mut Engine<'_, '_>) -> Status,
) -> Status {
    let wants_traces = matches!(tracking, Tracking::Traces { .. });
    let inner = &Options {
        directory: directory.into(),
        keep_state: options.keep_state || tracking == Tracking::State || wants_traces,
        cache: options.cache || wants_traces,
        on_failure: OnFailure::KeepGoing,
        ..options.clone()
    };
    let mut subdirectory;
    let inner_host: &mut dyn Host = if directory == options.directory {
        &mut *host
    } else {
        subdirectory = Subdirectory { host: &mut *host, directory, moves_commands: false };
        &mut subdirectory
    };
    let mut build = Build::new(inner, inner_host, listener as &mut dyn Listener);
    build.is_for_frontend = true;
    build.has_store = options.cache;
    build.insists_on_traces = options.cache || tracking == Tracking::Traces { insists: true };
    let Some(task) = &options.task else { return build_with(build, tracking, work) };
    let Some(rigour) = task.rigour() else {
        return build.perform(|_| Err(Problem::Remark("that tool is for Mamfiles only").into()));
    };
    build.survey = Some(Survey::new(rigour));
    let (mut surveyor, round) = (Surveyor::default(), &mut Round::default());
    let status = work(&mut Engine { build: &mut build, surveyor: &mut surveyor, round });
    let mut plan = surveyor.plan;
    if status != Status::SUCCESS {
        return status;
    }
    plan.move_to(directory, &options.directory);
    Build::new(options, host, listener).perform(|build| Ok(tools::use_plan(task, &plan, build)?))
}

fn build_with(
    mut build: Build<'_>,
    tracking: Tracking,
    work: impl FnOnce(&mut Engine<'_, '_>) -> Status,
) -> Status {
    let (surveyor, round) = (&mut Surveyor::default(), &mut Round::default());
    let mut engine = Engine { build: &mut build, surveyor, round };
    if tracking == Tracking::Later || engine.open_records() {
        let status = work(&mut engine);
        build.conclude(status);
    }
    build.close()
}

impl<'a> Engine<'_, 'a> {
    /// Waits for the directory's turn. If that fails it says why, and the build has failed.
    pub fn open_records(&mut self) -> bool {
        let opened = State::open(self.build).and_then(|state| {
            self.build.state = state;
            self.build.open_tracing()
        });
        opened.map_err(|problem| self.build.fail(problem.into())).is_ok()
    }

    /// Whether the front end may keep files of its own beside the engine's records.
    pub fn has_writable_records(&self) -> bool {
        self.build.state.as_ref().is_some_and(State::is_writable)
    }

    pub fn reborrow(&mut self) -> Engine<'_, 'a> {
        Engine { build: self.build, surveyor: self.surveyor, round: self.round }
    }

    pub fn set_job_limit(&mut self, jobs: usize) {
        self.build.job_limit = jobs.max(1);
    }

    pub fn site(&mut self) -> Site<'_> {
        self.build.site()
    }

    /// Whether steps only go into an export, so that none is judged.
    pub fn is_survey(&self) -> bool {
        self.build.survey.is_some()
    }

    /// In a survey: tells `--clean` to leave a file.
    pub fn keep(&mut self, path: &[u8], why: Keep) {
        self.surveyor.plan.kept.push((path.into(), why));
    }

    /// Names a makefile for [`Step::place`].
    pub fn source(&mut self, path: &[u8]) -> ContextId {
        self.build.sources.enter_file(path, Entry::Start)
    }

    /// Ids count up from 0. A step and all beneath it must be scheduled before the next [`Self::run`].
    pub fn add(&mut self, step: &Step<'_>, prerequisites: &[StepId]) -> Result<StepId, Limit> {
        let needs_names = self.is_survey() || self.build.options.is_traced();
        let (graph, place) =
            (&mut self.build.graph, Place { context: step.place.0, line: step.place.1 });
        let id = match needs_names && graph.find(step.name).is_none() {
            true => graph.add(step.name, place)?,
            false => graph.add_hidden(step.name, place)?,
        };
        graph.close(id, prerequisites.iter().copied())?;
        let is_file = matches!(step.kind, Kind::File | Kind::NestingFile);
        for (applies, traits) in [
            (!is_file, Traits::VIRTUAL),
            (step.kind == Kind::NestingFile, Traits::NESTS),
            (step.kind == Kind::UnrecordedFile, Traits::UNRECORDED_FILE),
            (step.kind == Kind::Gate, Traits::ORDER),
            (step.kind == Kind::Gate, Traits::UNTIMED),
            (is_file && !step.is_required, Traits::OPTIONAL),
            (step.has_action, Traits::ACTION),
        ] {
            if applies {
                graph[id].traits.add(traits);
            }
        }
        graph[id].recipe = step.has_action.then(|| RecipeId(NonZeroU32::MIN.saturating_add(id.0)));
        Ok(id)
    }

    /// Steps start in the order in which they become ready, and else in that in which they are scheduled.
    pub fn schedule(&mut self, step: StepId) {
        self.build.schedule(step);
    }

    /// Holds back every later step until `step` has finished. Only its makefile's mode asks for that, so
    /// an audit does not count on it.
    pub fn take_turns_after(&mut self, step: StepId) {
        self.build.take_turns_after(step);
    }

    /// Starts scheduled steps, and returns those that have finished, each with whether it succeeded. If it
    /// `waits`, there are none only when nothing is running. A signal stops all that runs.
    pub fn advance(
        &mut self,
        frontend: &mut dyn Frontend,
        waits: bool,
    ) -> Result<Vec<(StepId, bool)>, Signal> {
        let mut adapter = Adapter { frontend, identity: Vec::new() };
        let finished = self.build.advance_round(&mut adapter, self.round, waits)?;
        let graph = &self.build.graph;
        Ok(finished
            .into_iter()
            .map(|step| (step, graph[step].progress == Progress::Done))
            .collect())
    }

    /// Whether a finished step's target has a new status change time only because it was backdated.
    pub fn is_untouched(&self, step: StepId) -> bool {
        self.build.graph[step].traits.has(Traits::UNTOUCHED)
    }

    /// Carries out the scheduled steps. If the front end halts or a signal comes, the rest are dropped.
    pub fn run(&mut self, frontend: &mut dyn Frontend) -> Option<Signal> {
        let mut adapter = Adapter { frontend, identity: Vec::new() };
        if !self.is_survey() {
            return self.build.run_round(&mut adapter);
        }
        if let Err(fault) = self.surveyor.take_round(self.build, &mut adapter) {
            self.build.fail(fault);
        }
        None
    }
}
