//! Making targets: the graph as the engine's steps, and the answers to the engine's questions.

mod action;
mod clean;
mod failure;
mod freshness;
mod jobs;
mod meta;
mod plan;
mod script;
mod shell;

pub use shell::Shell;

use crate::graph::{Attributes, NodeId};
use crate::report::{Halt, Outcome};
use crate::text::{Bytes, lossy};
use crate::{Make, Memory};
use alloc::{string::String, vec::Vec};
use core::num::NonZeroUsize;
use hashbrown::HashMap;
use mamake_core::frontend::{
    ContextId, Engine, Exports, Frontend, Move, Ruling, Site, StepId, WholeScript, drive,
};
use mamake_core::host::{Stat, Status};
use mamake_core::{AuditDepth, Mode, Options, Task};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum State {
    #[default]
    Unmade,
    UpToDate,
    Made,
    Failed,
    /// Not made, since a source failed.
    Aborted,
}

impl State {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Unmade => "unmade",
            Self::UpToDate => "up to date",
            Self::Made => "made",
            Self::Failed => "failed",
            Self::Aborted => "aborted",
        }
    }

    fn is_success(self) -> bool {
        matches!(self, Self::UpToDate | Self::Made)
    }
}

/// What a step of the engine stands for.
#[derive(Clone, Copy)]
enum Role {
    Node(NodeId),
    /// A `.WAIT`.
    Gate,
    /// The time to say what became of a goal.
    Report(NodeId),
    /// The place where a node turns out to need itself.
    Circle(NodeId),
}

#[derive(Default)]
pub struct Progress {
    /// By the ids of the steps.
    roles: Vec<Role>,
    /// The engine's names for the makefiles, as far as it has been told of them.
    sources: Vec<ContextId>,
    /// Whether each target's commands go to one shell, and targets may overlap.
    is_in_jobs_mode: bool,
    actions: HashMap<NodeId, action::Action>,
    /// The target whose commands are being expanded.
    pub current: Option<NodeId>,
    halt: Option<Halt>,
    failures: failure::Failures,
    output: jobs::Output,
    meta: meta::Meta,
    /// The nodes on circles, in jobs mode.
    circles: Vec<NodeId>,
}

impl Memory {
    /// Answers a question of the engine. If that halts the run, the answer is `otherwise`.
    fn answer<T>(
        &mut self,
        site: Site<'_>,
        step: StepId,
        otherwise: T,
        work: impl FnOnce(&mut Make<'_>, NodeId) -> Outcome<T>,
    ) -> T {
        let Role::Node(node) = self.progress.roles[step.0 as usize] else { return otherwise };
        self.progress.current = Some(node);
        let outcome = work(&mut Make::new(self, site), node);
        self.progress.current = None;
        outcome.unwrap_or_else(|halt| {
            self.graph[node].state = State::Failed;
            self.progress.halt.get_or_insert(halt);
            otherwise
        })
    }
}

const GIVEN_UP: Move = Move::End(Status::Exited(2));

impl Frontend for Memory {
    fn doom(&mut self, site: Site<'_>, step: StepId) {
        self.answer(site, step, (), |make, node| {
            make.graph[node].state = State::Aborted;
            Ok(())
        });
    }

    fn judge(&mut self, site: Site<'_>, step: StepId, look: Option<Option<Stat>>) -> Ruling {
        match self.progress.roles[step.0 as usize] {
            Role::Node(_) => {
                return self
                    .answer(site, step, Ruling::Failed, |make, node| make.judge(node, look));
            }
            Role::Gate => {}
            Role::Report(goal) => Make::new(self, site).report_on(goal),
            Role::Circle(node) => {
                Make::new(self, site).report_circle(node);
                return Ruling::Failed;
            }
        }
        Ruling::Fresh
    }

    fn reason(&mut self, site: Site<'_>, step: StepId) -> String {
        self.answer(site, step, String::new(), |make, node| Ok(lossy(&make.explain(node))))
    }

    fn identity(&mut self, site: Site<'_>, step: StepId) -> Bytes {
        self.answer(site, step, Bytes::new(), |make, node| make.identity(node))
    }

    fn exports(&mut self, site: Site<'_>, step: StepId) -> Exports {
        self.answer(site, step, Exports::new(), |make, node| make.exports(node))
    }

    fn script(&mut self, site: Site<'_>, step: StepId) -> Option<WholeScript> {
        self.answer(site, step, None, |make, node| make.whole_script(node))
    }

    fn begin(&mut self, site: Site<'_>, step: StepId, is_captured: bool) -> Move {
        self.answer(site, step, GIVEN_UP, |make, node| make.begin(node, step, is_captured))
    }

    fn proceed(&mut self, site: Site<'_>, step: StepId, last: Status) -> Move {
        self.answer(site, step, GIVEN_UP, |make, node| make.proceed(node, last))
    }

    fn hear(&mut self, site: Site<'_>, step: StepId, output: Bytes) {
        self.answer(site, step, (), |make, node| make.hear(node, &output));
    }

    fn abandon(&mut self, site: Site<'_>, step: StepId) {
        self.answer(site, step, (), |make, node| make.abandon(node));
    }

    fn ignores(&mut self, site: Site<'_>, step: StepId, path: &[u8]) -> bool {
        self.answer(site, step, false, |make, node| make.is_ignored_input(node, path))
    }

    fn has_halted(&self) -> bool {
        self.progress.halt.is_some()
    }
}

impl Make<'_> {
    /// Makes the goals, unless reading has halted, and sees the run to its end.
    pub fn conclude(&mut self, goals: Outcome<Vec<NodeId>>) -> Status {
        let goals = goals.and_then(|goals| self.settle_mode().map(|()| goals));
        if let Err(Halt::Exit(code)) = goals {
            return Status::Exited(code);
        }
        let (options, tracking) = (self.engine_options(goals.is_ok()), self.tracking());
        let (directory, memory) = (self.surroundings.directory.clone(), &mut *self.memory);
        let site = Site { host: self.host, listener: self.listener };
        drive(&options, &directory, tracking, site, |engine| {
            let outcome = goals.and_then(|goals| memory.make_all(engine, &goals));
            memory.wind_up(engine, outcome)
        })
    }

    fn engine_options(&mut self, is_building: bool) -> Options {
        let mut options = self.options.clone();
        // The key of a cached action has the environment, and must not depend on the job limit.
        options
            .environment
            .retain(|(name, _)| !matches!(&name[..], b"VPATH" | b"MAKEFLAGS" | b"INSTALLROOT"));
        let source_directory = self.surroundings.source_directory.clone();
        options.assignments =
            [(cat!["SHELL"], cat![shell::STANDARD]), (cat!["PACKAGEROOT"], source_directory)]
                .into();
        options.jobs = self.settings.job_limit();
        options.ignore_failures = false;
        options.mode = if self.settings.only_prints || self.settings.only_asks {
            Mode::Print
        } else {
            Mode::Run
        };
        if options.audit == Some(AuditDepth::Reproducible) {
            // Undoing an action for its second run must not pull files from under another.
            options.jobs = NonZeroUsize::MIN;
        }
        if !is_building {
            (options.task, options.audit, options.cache, options.keep_state) =
                (None, None, false, false);
        }
        // The host must know the directory before the engine asks it for real paths.
        self.surround(Vec::new());
        options
    }
}

impl Memory {
    fn with<'a>(&'a mut self, engine: &'a mut Engine<'_, '_>) -> Make<'a> {
        Make::new(self, engine.site())
    }

    fn make_all(&mut self, engine: &mut Engine<'_, '_>, goals: &[NodeId]) -> Outcome {
        let has_hooks = !self.settings.only_asks;
        if has_hooks {
            self.make_special(engine, b".BEGIN")?;
        }
        self.with(engine).node(b".END")?;
        self.progress.is_in_jobs_mode = self.settings.is_in_jobs_mode();
        self.with(engine).open_jobs()?;
        self.with(engine).complete_graph(goals, true)?;
        let outcome = self.make(engine, goals, true);
        let was_in_jobs_mode = core::mem::take(&mut self.progress.is_in_jobs_mode);
        let mut make = self.with(engine);
        if was_in_jobs_mode {
            make.close_jobs(goals, outcome)?;
        } else {
            outcome?;
            make.check_goals(goals)?;
        }
        if has_hooks {
            self.make_special(engine, b".END")?;
        }
        if self.options.task == Some(Task::Clean) {
            self.name_files_to_keep(engine);
        }
        Ok(())
    }

    /// Makes `.BEGIN` or one of its kin, if there is one, a command at a time.
    fn make_special(&mut self, engine: &mut Engine<'_, '_>, name: &[u8]) -> Outcome {
        let is_given =
            |node: &NodeId| self.graph[*node].is_target() || !self.graph[*node].commands.is_empty();
        let Some(node) = self.graph.find(name).filter(is_given) else { return Ok(()) };
        self.graph[node].attributes |= Attributes::SPECIAL;
        self.with(engine).complete_graph(&[node], false)?;
        self.make(engine, &[node], false)?;
        if engine.is_survey() { Ok(()) } else { self.with(engine).check_goals(&[node]) }
    }

    /// One round of the engine.
    fn make(&mut self, engine: &mut Engine<'_, '_>, goals: &[NodeId], reports: bool) -> Outcome {
        self.plan(engine, goals, reports)?;
        let signal = engine.run(self);
        let halt = signal.map(Halt::Interrupted).or(self.progress.halt.take());
        if halt.is_some() {
            self.progress.halt = None;
            self.forget_unmade();
        }
        halt.map_or(Ok(()), Err)
    }

    fn wind_up(&mut self, engine: &mut Engine<'_, '_>, outcome: Outcome) -> Status {
        self.reader.abandon();
        self.progress.is_in_jobs_mode = false;
        let mut make = self.with(engine);
        let status = match outcome {
            Ok(()) => Status::Exited(make.final_code()),
            Err(Halt::Exit(code)) => Status::Exited(code),
            Err(Halt::Stop(code, preface)) => {
                make.announce_stop(preface);
                Status::Exited(code)
            }
            Err(Halt::Interrupted(signal)) => Status::Signalled(signal),
        };
        make.dump_graph(b'2');
        if status != Status::SUCCESS {
            make.dump_graph(b'3');
        }
        let hook: Option<&[u8]> = match status {
            Status::Signalled(signal) => {
                make.system().into_iter().for_each(|system| system.forget_interrupt());
                (signal == failure::INTERRUPT && !make.settings.touches).then_some(b".INTERRUPT")
            }
            Status::Exited(_) => make.progress.failures.wants_error_target().then_some(b".ERROR"),
        };
        if let Some(hook) = hook.filter(|_| !engine.is_survey())
            && let Err(Halt::Interrupted(signal)) = self.make_special(engine, hook)
        {
            return Status::Signalled(signal);
        }
        status
    }
}
