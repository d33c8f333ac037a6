//! A run from start to end: reads the input, and has the engine make `.BEGIN`, the goals and `.END`.
//!
//! Only this folder adds steps and runs the engine.

mod add_steps;
mod frontend;
mod state;
mod wait_points;

use crate::expand::Expander;
use crate::expand::built_in::dump_graph;
use crate::files::Directories;
use crate::infer::GraphEditor;
use crate::infer::inference::complete_graph;
use crate::log::DebugFlags;
use crate::report::{Halt, Outcome};
use crate::rules::Rules;
use crate::rules::attributes::Attributes;
use crate::rules::graph::NodeId;
use crate::run::RunState;
use crate::run::goals::{begin_goals, end_jobs};
use crate::run::mode::read_mode;
use crate::settings::Settings;
use crate::shell::STANDARD_SHELL;
use crate::startup::{print_directories, read_input};
use add_steps::{Steps, add_steps};
use alloc::vec::Vec;
use core::num::NonZeroUsize;
use frontend::{BmakeFrontend, POLICY};
use mamake_core::driver::{Engine, Keep, Until, drive};
use mamake_core::frontend::Io;
use mamake_core::host::{Host, Signal, Status};
use mamake_core::{AuditDepth, Listener, Options, Task};
use state::State;

const SIGINT: Signal = Signal(2);

pub fn build(options: &Options, host: &mut dyn Host, listener: &mut dyn Listener) -> Status {
    let mut state = State::new(options);
    let mut cx = state.for_parsing(host, listener);
    let input = read_input(&mut cx).and_then(|goals| Ok((goals, read_mode(&mut cx)?)));
    if let Err(Halt::Exit(code)) = input {
        return leave(&mut cx.expander(), Status::Exited(code));
    }
    // The host must know the directory before the engine asks it for real paths.
    cx.io.files().prepare_host(&mut cx.variables.environment, Vec::new());
    let goals = input.map(|(goals, meta)| {
        state.run.meta = meta;
        goals
    });
    let options = engine_options(&state.settings, &state.directories, goals.is_ok());
    let (directory, records_wanted) = (state.directories.object.clone(), state.records_wanted());
    let status =
        drive(&options, &POLICY, (&directory, records_wanted), Io { host, listener }, |engine| {
            let (read, missing) = (state.makefiles.names(), &state.makefiles.missing);
            let names = read.iter().map(|it| &it[..]).chain(missing.iter().map(|it| &it[..]));
            names.for_each(|name| engine.context().note_makefile(name));
            let mut sought: Vec<_> = state.makefiles.sought.iter().collect();
            sought.sort_unstable();
            sought.into_iter().for_each(|path| engine.note_sought(path));
            let mut driver = Driver { state: &mut state, engine, steps: Steps::default() };
            let outcome = goals.and_then(|goals| driver.make_all(&goals));
            driver.finish(outcome)
        });
    leave(&mut state.for_parsing(host, listener).expander(), status)
}

fn leave(expander: &mut Expander<'_>, status: Status) -> Status {
    if expander.settings.prints_directory && status == Status::SUCCESS {
        print_directories(expander, "Leaving");
    }
    status
}

fn engine_options(settings: &Settings, directories: &Directories, is_building: bool) -> Options {
    let mut options = settings.options.clone();
    let source_directory = directories.source.clone();
    options.assignments =
        [(cat!["SHELL"], cat![STANDARD_SHELL]), (cat!["PACKAGEROOT"], source_directory)].into();
    if options.task.is_some() {
        // Nested makes need the whole environment, and `VPATH` is no viewpath here.
        options.assignments.push((cat!["VPATH"], Vec::new()));
    } else {
        // The key of a cached action has the environment, and must not depend on the job limit.
        options
            .environment
            .retain(|(name, _)| !matches!(&name[..], b"VPATH" | b"MAKEFLAGS" | b"INSTALLROOT"));
    }
    options.jobs = settings.job_limit();
    options.ignore_failures = false;
    options.mode = if settings.is_dry_run || settings.is_query {
        mamake_core::Mode::Print
    } else {
        mamake_core::Mode::Run
    };
    if options.audit == Some(AuditDepth::Reproducible) {
        // Undoing an action for its second run must not pull files from under another.
        options.jobs = NonZeroUsize::MIN;
    }
    if !is_building {
        (options.task, options.audit, options.cache, options.keep_state) =
            (None, None, false, false);
    }

    options
}

/// Runs the engine in rounds: one for the goals, and one for each special target.
struct Driver<'d, 'a> {
    state: &'d mut State,
    engine: &'d mut Engine<'a>,
    steps: Steps,
}

impl Driver<'_, '_> {
    fn parts(&mut self) -> (GraphEditor<'_>, &mut RunState) {
        self.state.for_building(self.engine.context().io())
    }

    fn make_all(&mut self, goals: &[NodeId]) -> Outcome {
        let has_hooks = !self.state.settings.is_query;
        if has_hooks {
            self.make_special(b".BEGIN")?;
        }
        self.parts().0.node(b".END")?;
        self.state.settings.is_running_jobs = self.state.settings.is_in_jobs_mode();
        let (mut editor, run) = self.parts();
        begin_goals(&mut editor.expander(), run);
        complete_graph(&mut editor, goals, true)?;
        let outcome = self.run_round(goals, true);
        let was_running_jobs = core::mem::take(&mut self.state.settings.is_running_jobs);
        let cycle = core::mem::take(&mut self.steps.first_cycle);
        let (mut editor, run) = self.parts();
        if was_running_jobs {
            end_jobs(&mut editor.expander(), run, goals, &cycle, outcome)?;
        } else {
            outcome?;
            run.failures.check_goals(&mut editor.expander(), goals)?;
        }
        if has_hooks {
            self.make_special(b".END")?;
        }
        if self.state.settings.options.task == Some(Task::Clean) {
            self.name_files_to_keep();
        }
        Ok(())
    }

    /// Makes a special target such as `.BEGIN`, if there is one, a command at a time.
    fn make_special(&mut self, name: &[u8]) -> Outcome {
        let graph = &mut self.state.rules.graph;
        let is_given = |&node: &NodeId| graph[node].is_target() || !graph[node].commands.is_empty();
        let Some(node) = graph.find(name).filter(is_given) else { return Ok(()) };
        graph[node].attributes |= Attributes::SPECIAL;
        complete_graph(&mut self.parts().0, &[node], false)?;
        self.run_round(&[node], false)?;
        if self.engine.is_analysis() {
            return Ok(());
        }
        let (mut editor, run) = self.parts();
        run.failures.check_goals(&mut editor.expander(), &[node])
    }

    fn run_round(&mut self, goals: &[NodeId], reports: bool) -> Outcome {
        add_steps(self.state, self.engine.context(), &mut self.steps, goals, reports)?;
        let frontend =
            &mut BmakeFrontend { state: self.state, steps: &self.steps, last_signature: None };
        let signal = self.engine.run(frontend, Until::Finished).err();
        let Some(halt) = signal.map(Halt::Interrupted).or(self.state.run.halt.take()) else {
            return Ok(());
        };
        self.steps.forget_unmade(&self.state.rules.graph);
        self.state.run.actions.clear();
        Err(halt)
    }

    /// Reports how the run has ended, and makes `.ERROR` or `.INTERRUPT`.
    fn finish(&mut self, outcome: Outcome) -> Status {
        self.state.makefiles.open_places.clear();
        self.state.settings.is_running_jobs = false;
        let (mut editor, run) = self.parts();
        let expander = &mut editor.expander();
        let log = &expander.io.log;
        let status = match outcome {
            Ok(()) if log.parse_errors > 0 || (log.is_linting() && log.other_errors > 0) => {
                Status::Exited(2)
            }
            Ok(()) => Status::SUCCESS,
            Err(Halt::Exit(code)) => Status::Exited(code),
            Err(Halt::Stop(code, preface)) => {
                run.failures.print_stop(expander, &run.meta, preface);
                Status::Exited(code)
            }
            Err(Halt::Interrupted(signal)) => Status::Signalled(signal),
        };
        dump_graph(expander, DebugFlags::GRAPH_AFTER);
        if status != Status::SUCCESS {
            dump_graph(expander, DebugFlags::GRAPH_ON_ERROR);
        }
        let hook: Option<&[u8]> = match status {
            Status::Signalled(signal) => {
                expander.io.system().into_iter().for_each(|system| system.forget_interrupt());
                (signal == SIGINT && !expander.settings.touches).then_some(b".INTERRUPT")
            }
            Status::Exited(_) => run.failures.wants_error_target().then_some(b".ERROR"),
        };
        if let Some(hook) = hook.filter(|_| !self.engine.is_analysis())
            && let Err(Halt::Interrupted(signal)) = self.make_special(hook)
        {
            return Status::Signalled(signal);
        }
        status
    }

    /// Names the files that `--clean` is to leave, although a rule could make them.
    fn name_files_to_keep(&mut self) {
        let State { settings, directories, makefiles, rules: Rules { graph, .. }, .. } =
            &*self.state;
        for name in makefiles.names() {
            let is_optional = makefiles.optional.contains(name);
            self.engine.keep(name, if is_optional { Keep::IncludedFile } else { Keep::Makefile });
        }
        let is_among_sources = !directories.has_separate_object_directory();
        for node in graph.ids().map(|id| &graph[id]) {
            if node.has(Attributes::PRECIOUS) || settings.is_all_precious {
                self.engine.keep(node.path(), Keep::Precious);
            }
            // `.DEFAULT` makes a target its own implied source.
            if node.implied_source.is_some_and(|id| graph[id].name == node.name) {
                self.engine.keep(node.path(), Keep::PossibleSource);
            }
            // The middle of a chain of suffix rules, such as x.c between x.l and x.o.
            let source = node.implied_source.map(|id| &graph[id]);
            let source =
                source.filter(|it| it.implied_source.is_some() && !it.name.ends_with(b".o"));
            if let Some(source) = source.filter(|_| is_among_sources) {
                self.engine.keep(source.path(), Keep::PossibleSource);
            }
        }
    }
}
