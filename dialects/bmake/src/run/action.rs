//! A target's commands, one after another: each is expanded just before it runs.

use super::State;
use crate::Make;
use crate::expand::{Mode, needs_shell, split_arguments};
use crate::graph::{Attributes, NodeId};
use crate::report::{Halt, Outcome, cause};
use crate::text::{Bytes, Cursor, Name, fields, is_space};
use crate::variables::Scope;
use alloc::vec::Vec;
use mamake_core::frontend::{Move, StepId, is_built_in, xtrace};
use mamake_core::host::system::Launch;
use mamake_core::host::{Capture, HostError, Status};
use mamake_core::{ActionId, Event};

/// What is known of a target while its commands run.
#[derive(Default)]
pub(super) struct Action {
    next_command: usize,
    /// If the engine shows the output: the action to report the echo for.
    pub shown_as: Option<ActionId>,
    /// What is running: one command, or with `None` all the rest as one script.
    pub command: Option<Bytes>,
    pub ignores_failure: bool,
    /// Whether the rest of its commands have gone to `.END`.
    has_deferred: bool,
    /// Output that has no newline yet.
    pub partial_line: Bytes,
    pub meta_file: Option<Bytes>,
}

/// An expanded command, with its prefixes worked out.
pub(super) struct Line {
    pub text: Bytes,
    pub is_silent: bool,
    /// By a `-` of its own.
    pub ignores_failure: bool,
    pub always_runs: bool,
}

impl Make<'_> {
    pub(super) fn action(&mut self, id: NodeId) -> &mut Action {
        self.progress.actions.entry(id).or_default()
    }

    pub(super) fn may_run(&self, id: NodeId) -> bool {
        !self.settings.only_prints
            || (self.graph[id].has(Attributes::MAKE) && !self.settings.never_descends)
    }

    pub(super) fn is_silent(&self, id: NodeId) -> bool {
        self.settings.is_silent || self.graph[id].has(Attributes::SILENT)
    }

    pub(super) fn ignores_failures(&self, id: NodeId) -> bool {
        self.settings.ignores_errors || self.graph[id].has(Attributes::IGNORE)
    }

    pub(super) fn expand_command(&mut self, id: NodeId, command: &[u8]) -> Outcome<Bytes> {
        self.expand(command, Scope::Target(id), Mode::Lenient)
    }

    /// Gets a target ready for its commands to be expanded.
    pub(super) fn open_action(&mut self, id: NodeId) -> Outcome {
        self.set_source_lists(id);
        self.graph[id].state = State::Unmade;
        *self.action(id) = Action::default();
        self.begin_meta_file(id)
    }

    /// The next command that is not empty. After a line `...`, the commands are left to `.END`.
    pub(super) fn next_line(&mut self, id: NodeId) -> Outcome<Option<Line>> {
        loop {
            let index = self.action(id).next_command;
            let Some(command) = self.graph[id].commands.get(index).cloned() else {
                return Ok(None);
            };
            self.action(id).next_command += 1;
            let command = self.expand_command(id, &command)?;
            if command == b"..." {
                self.action(id).has_deferred = *self.graph[id].name != *b".END";
            } else if self.action(id).has_deferred {
                let end = self.node(b".END")?;
                self.graph[end].commands.push(Name::from(command));
            } else {
                let mut cursor = Cursor::new(&command);
                let prefix = cursor.take_while(|byte| b"@-+".contains(&byte) || is_space(byte));
                let [is_silent, ignores_failure, always_runs] =
                    [b'@', b'-', b'+'].map(|sign| prefix.contains(&sign));
                if !cursor.is_at_end() {
                    return Ok(Some(Line {
                        text: cursor.rest().into(),
                        is_silent,
                        ignores_failure,
                        always_runs,
                    }));
                }
            }
        }
    }

    pub(super) fn is_echoed(&self, id: NodeId, line: &Line) -> bool {
        if line.is_silent { self.debug.has(b'l') } else { !self.is_silent(id) }
    }

    /// Under the status line, a command is shown only if its target fails.
    pub(super) fn echo(&mut self, id: NodeId, command: &[u8]) {
        match self.progress.actions.get(&id).and_then(|action| action.shown_as) {
            Some(action) => self.listener.report(Event::Output(
                action,
                cat![xtrace::MARK, fields(command).collect::<Vec<_>>().join(&b' '), "\n"],
            )),
            None if self.options.quiet && !self.settings.only_prints => {}
            None => self.print(cat![command, "\n"]),
        }
    }

    pub(super) fn begin(&mut self, id: NodeId, step: StepId, is_captured: bool) -> Outcome<Move> {
        if self.progress.halt.is_some() {
            return Ok(super::GIVEN_UP);
        }
        let is_parallel = self.progress.is_in_jobs_mode;
        if self.only_touches(id) && (self.may_run(id) || !is_parallel) {
            self.touch(id);
            return self.end_action(id, Status::SUCCESS);
        }
        self.open_action(id)?;
        self.action(id).shown_as = is_captured.then_some(ActionId(step.0));
        if is_parallel && self.may_run(id) {
            return self.start_job(id);
        }
        self.announce_job(id)?;
        self.start_next_command(id)
    }

    pub(super) fn proceed(&mut self, id: NodeId, last: Status) -> Outcome<Move> {
        self.flush_output(id)?;
        let (is_ignored, command) =
            (self.action(id).ignores_failure, self.action(id).command.take());
        if last != Status::SUCCESS {
            self.report_failure(id, last, command.as_deref(), is_ignored)?;
        }
        match command {
            _ if last != Status::SUCCESS && !is_ignored => self.end_action(id, last),
            Some(_) => self.start_next_command(id),
            None => self.end_action(id, Status::SUCCESS),
        }
    }

    pub(super) fn end_action(&mut self, id: NodeId, status: Status) -> Outcome<Move> {
        self.end_meta_file(id, status);
        self.log_job(id, "DON");
        self.progress.actions.remove(&id);
        match status {
            Status::SUCCESS => self.mark_made(id),
            _ => self.graph[id].state = State::Failed,
        }
        Ok(Move::End(status))
    }

    fn start_next_command(&mut self, id: NodeId) -> Outcome<Move> {
        while let Some(line) = self.next_line(id)? {
            let may_run = self.may_run(id);
            let runs = may_run || (line.always_runs && !self.settings.never_descends);
            if !runs && self.progress.is_in_jobs_mode {
                let script = self.script_for(id, &line);
                self.print(script);
                continue;
            }
            if self.is_echoed(id, &line) || !may_run {
                self.echo(id, &line.text);
            }
            if !runs {
                continue;
            }
            let ignores_failure = line.ignores_failure || self.ignores_failures(id);
            let started = self.start_command(id, &line.text, ignores_failure)?;
            (self.action(id).command, self.action(id).ignores_failure) =
                (Some(line.text), ignores_failure);
            match started {
                Move::End(status) => {
                    let command = self.action(id).command.take();
                    self.report_failure(id, status, command.as_deref(), ignores_failure)?;
                    if !ignores_failure {
                        return self.end_action(id, status);
                    }
                }
                awaited => return Ok(awaited),
            }
        }
        self.end_action(id, Status::SUCCESS)
    }

    /// A command that has nothing for a shell to do runs without one.
    fn start_command(
        &mut self,
        id: NodeId,
        command: &[u8],
        ignores_failure: bool,
    ) -> Outcome<Move> {
        self.prepare_command(Scope::Target(id))?;
        let is_captured = self.action(id).shown_as.is_some() || self.action(id).meta_file.is_some();
        let capture = if is_captured { Capture::Both } else { Capture::Nothing };
        let arguments = split_arguments(command).filter(|_| !needs_shell(command));
        if let Some(arguments) =
            arguments.filter(|words| words.first().is_some_and(|name| !is_built_in(name)))
        {
            let program = arguments[0].clone();
            match self.system().and_then(|it| {
                it.start_program(Launch {
                    program: program.clone(),
                    arguments,
                    script: None,
                    input: None,
                    capture,
                })
            }) {
                // A shell knows how to run a script with no `#!`.
                Err(HostError::Other(_)) => {}
                outcome => return self.follow(&program, outcome),
            }
        }
        let flags = self.shell.flags_for_command(!ignores_failure, self.debug.has(b'x'));
        let mut launch = Launch { capture, ..self.shell.launch(flags, command) };
        // The shell puts this name before its messages.
        launch.arguments[0] = launch.program.clone();
        self.start(launch)
    }

    pub(super) fn start(&mut self, launch: Launch) -> Outcome<Move> {
        let program = launch.program.clone();
        let outcome = self.system().and_then(|system| system.start_program(launch));
        self.follow(&program, outcome)
    }

    fn follow(
        &mut self,
        program: &[u8],
        started: Result<mamake_core::host::JobId, HostError>,
    ) -> Outcome<Move> {
        match started {
            Ok(job) => Ok(Move::Await(job)),
            Err(HostError::Interrupted(signal)) => Err(Halt::Interrupted(signal)),
            Err(error) => {
                self.remark(cat![
                    self.name(),
                    ": exec(",
                    program,
                    ") failed (",
                    cause(&error),
                    ")\n"
                ]);
                Ok(Move::End(Status::Exited(1)))
            }
        }
    }

    /// Runs `.STALE` for a dependency file, there and then. Returns whether there is such a target.
    pub(super) fn run_stale_target(&mut self, file: &[u8]) -> Outcome<bool> {
        let Some(id) = self.graph.find(b".STALE").filter(|&it| self.graph[it].is_target()) else {
            return Ok(false);
        };
        if core::mem::replace(&mut self.graph[id].state, State::Made) == State::Made {
            return Ok(true);
        }
        self.store(Scope::Target(id), b">", file, false);
        while let Some(line) = self.next_line(id)? {
            if self.is_echoed(id, &line) || !self.may_run(id) {
                self.echo(id, &line.text);
            }
            self.prepare_command(Scope::Target(id))?;
            let launch = self.shell.launch(self.shell.flags_for_command(false, false), &line.text);
            let status = match self
                .may_run(id)
                .then(|| self.system().and_then(|it| it.run_program(launch)))
            {
                Some(Err(HostError::Interrupted(signal))) => return Err(Halt::Interrupted(signal)),
                Some(ended) => ended.map_or(Status::Exited(1), |ended| ended.status),
                None => continue,
            };
            if status != Status::SUCCESS {
                let is_ignored = line.ignores_failure || self.ignores_failures(id);
                self.report_failure(id, status, Some(&line.text), is_ignored)?;
            }
        }
        Ok(true)
    }
}
