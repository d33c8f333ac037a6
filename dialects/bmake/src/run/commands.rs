//! A target's commands: one at a time, each expanded just before it runs, or in jobs mode all in one shell.

use super::failure::{Failure, check_other_makes};
use super::output::{echo, is_echoed, log_job_event};
use super::script::write_script;
use super::sources::set_source_lists;
use super::target_file::{mark_made, remove_target, touch};
use super::{Action, RunState};
use crate::expand::FAILED_EXPANSION;
use crate::expand::export::exports_for_target;
use crate::expand::template::expand_action_line;
use crate::infer::GraphEditor;
use crate::log::DebugFlags;
use crate::report::{Halt, Outcome, error_text};
use crate::rules::attributes::Attributes;
use crate::rules::graph::{NodeId, NodeState};
use crate::shell::CommandLine;
use crate::variables::Scope;
use crate::variables::environment::EnvironmentEntry;
use crate::words::{needs_shell, split_arguments};
use alloc::vec::Vec;
use mamake_core::frontend::{ScriptParts, is_built_in};
use mamake_core::host::system::Launch;
use mamake_core::host::{Capture, HostError, Status};
use mamake_core::{ActionId, Severity};
use mamake_dialect::text::{Bytes, Cursor, Name, base_name, is_space};

/// How a target's action goes on.
pub enum Next {
    /// A program to start in the object directory, and what the target adds to `Variables::environment`.
    Run(Launch, Vec<EnvironmentEntry>),
    End(Status),
}

/// Says which program to start next. The caller starts it, and reports back by [`Self::on_exit`] or
/// [`Self::on_start_error`].
pub struct CommandRunner<'c, 'a> {
    pub editor: &'c mut GraphEditor<'a>,
    pub run: &'c mut RunState,
}

impl CommandRunner<'_, '_> {
    /// Starts a target's action. With `shown_as`, all output must be captured, and the engine reports it.
    pub fn begin(&mut self, id: NodeId, shown_as: Option<ActionId>) -> Outcome<Next> {
        let settings = self.editor.settings;
        if self.run.halt.is_some() {
            return Ok(Next::End(Status::Exited(2)));
        }
        let is_parallel = settings.is_running_jobs;
        if settings.only_touches(&self.editor[id])
            && (settings.may_run(&self.editor[id]) || !is_parallel)
        {
            touch(&mut self.editor.expander(), &mut self.run.archives, id);
            return self.end_action(id, Status::SUCCESS);
        }
        self.open_action(id)?;
        self.action(id).shown_as = shown_as;
        if is_parallel && settings.may_run(&self.editor[id]) {
            return self.start_job(id);
        }
        self.run.output.print_banner(&mut self.editor.expander(), id)?;
        self.start_next_command(id)
    }

    /// Goes on after the last program has ended with `last`.
    pub fn on_exit(&mut self, id: NodeId, last: Status) -> Outcome<Next> {
        self.flush_output(id)?;
        let name = self.editor[id].name.clone();
        self.editor.report().debug(DebugFlags::JOBS, || {
            cat!["JobFinish: ", name, ", status ", u32::from(last.code())]
        });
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

    /// Goes on after the last program could not be started.
    pub fn on_start_error(&mut self, id: NodeId, error: HostError) -> Outcome<Next> {
        match (error, self.action(id).shell_fallback.take()) {
            (HostError::Interrupted(signal), _) => Err(Halt::Interrupted(signal)),
            // A shell knows how to run a script with no `#!`.
            (HostError::Other(_), Some(exports)) => {
                let command = self.action(id).command.clone().unwrap_or_default();
                let launch = self.shell_launch(id, &command);
                Ok(self.hand_out(id, launch, exports))
            }
            (error, _) => {
                let message =
                    cat!["exec(", self.action(id).program, ") failed (", error_text(&error), ")"];
                self.editor.report().uncounted(Severity::Error, &message);
                self.on_exit(id, Status::Exited(1))
            }
        }
    }

    pub fn on_output(&mut self, id: NodeId, output: &[u8]) -> Outcome {
        self.run.output.on_output(
            &mut self.editor.expander(),
            id,
            self.run.actions.get_mut(&id),
            output,
        )
    }

    /// Cleans up after a signal has stopped a target's action.
    pub fn on_interrupt(&mut self, id: NodeId) -> Outcome {
        self.flush_output(id)?;
        self.editor[id].state = NodeState::Failed;
        remove_target(&mut self.editor.expander(), id);
        Ok(())
    }

    /// Expands and echoes all the commands, for the engine to run as one script. `None` if they are not to run.
    pub fn whole_script(&mut self, id: NodeId) -> Outcome<Option<ScriptParts>> {
        let settings = self.editor.settings;
        if settings.only_touches(&self.editor[id]) || self.run.halt.is_some() {
            return Ok(None);
        }
        self.open_action(id)?;
        let mut lines = Vec::new();
        while let Some(line) = self.next_line(id)? {
            lines.push(line);
        }
        if self.action(id).has_failed_expansion {
            return Err(FAILED_EXPANSION);
        }
        let has_echo = lines.iter().any(|line| is_echoed(&self.editor.expander(), id, line));
        if settings.options.task.is_none() && !settings.options.quiet && has_echo {
            self.run.output.print_banner(&mut self.editor.expander(), id)?;
            for line in &lines {
                if is_echoed(&self.editor.expander(), id, line) {
                    self.echo(id, &line.text);
                }
            }
        }

        let wants_output = (settings.is_running_jobs || self.action(id).meta_file.is_some())
            && !settings.options.quiet;
        write_script(&mut self.editor.expander(), id, &lines, has_echo, wants_output).map(Some)
    }

    /// Runs `.STALE` for a dependency file at once, outside the engine. Returns whether there is such a target.
    pub fn run_stale_target(&mut self, file: &[u8]) -> Outcome<bool> {
        let (graph, settings) = (&self.editor.rules.graph, self.editor.settings);
        let Some(id) = graph.find(b".STALE").filter(|&id| graph[id].is_target()) else {
            return Ok(false);
        };
        if core::mem::replace(&mut self.editor[id].state, NodeState::Made) == NodeState::Made {
            return Ok(true);
        }
        self.editor.expander().writer().store(Scope::Target(id), b">", file, false);
        while let Some(line) = self.next_line(id)? {
            if is_echoed(&self.editor.expander(), id, &line) || !settings.may_run(&self.editor[id])
            {
                self.echo(id, &line.text);
            }
            let Some(exports) = self.exports(id)? else { break };
            self.editor.io.files().prepare_host(&mut self.editor.variables.environment, exports);
            if !settings.may_run(&self.editor[id]) {
                continue;
            }
            let launch =
                settings.shell.launch(settings.shell.flags_for_command(false, false), &line.text);
            let status = match self.editor.io.system().and_then(|system| system.run_program(launch))
            {
                Err(HostError::Interrupted(signal)) => return Err(Halt::Interrupted(signal)),
                ended => ended.map_or(Status::Exited(1), |ended| ended.status),
            };
            if status != Status::SUCCESS {
                let is_ignored =
                    line.ignores_failure || settings.ignores_failures(&self.editor[id]);
                self.report_failure(id, status, Some(&line.text), is_ignored)?;
            }
        }
        Ok(true)
    }

    fn action(&mut self, id: NodeId) -> &mut Action {
        self.run.actions.entry(id).or_default()
    }

    /// Gets a target ready for its commands to be expanded.
    fn open_action(&mut self, id: NodeId) -> Outcome {
        check_other_makes(&mut self.editor.expander())?;
        set_source_lists(&mut self.editor.expander(), id);
        self.editor[id].state = NodeState::Unmade;
        *self.action(id) = Action::default();
        let meta_file = self.run.meta.create_file(&mut self.editor.expander(), id)?;
        if meta_file.is_some() && self.run.meta.is_silent {
            self.editor[id].attributes |= Attributes::SILENT;
        }
        self.action(id).meta_file = meta_file;
        Ok(())
    }

    /// What the target adds to the environment. `None` if its commands must not run.
    fn exports(&mut self, id: NodeId) -> Outcome<Option<Vec<EnvironmentEntry>>> {
        let exports = exports_for_target(&mut self.editor.expander(), id)?;
        self.action(id).has_failed_expansion |= exports.is_none();
        Ok(exports)
    }

    /// As in bmake, the build goes on after a failed expansion, and fails at its end. But no record may say that
    /// such a target was made.
    fn end_action(&mut self, id: NodeId, status: Status) -> Outcome<Next> {
        let is_unmade = self.run.actions.get(&id).is_some_and(|it| it.has_failed_expansion);
        if is_unmade && (self.editor.settings.options.keep_state || self.run.meta.is_on) {
            return Err(FAILED_EXPANSION);
        }
        if let Some(action) = self.run.actions.get_mut(&id) {
            self.run.meta.finish_action(&mut self.editor.expander(), id, action, status);
        }
        self.log_job(id, "DON");
        self.run.actions.remove(&id);
        match status {
            Status::SUCCESS => mark_made(self.editor, &mut self.run.archives, &self.run.meta, id),
            _ => self.editor[id].state = NodeState::Failed,
        }
        Ok(Next::End(status))
    }

    /// The next command that is not empty, unless its expansion fails. After a line `...`, the commands are left to `.END`.
    fn next_line(&mut self, id: NodeId) -> Outcome<Option<CommandLine>> {
        loop {
            let index = self.action(id).next_command;
            let Some(command) = self.editor[id].commands.get(index).cloned() else {
                return Ok(None);
            };
            self.action(id).next_command += 1;
            let Some(command) = expand_action_line(&mut self.editor.expander(), id, &command)?
            else {
                self.action(id).has_failed_expansion = true;
                return Ok(None);
            };
            if command == b"..." {
                self.action(id).has_deferred = *self.editor[id].name != *b".END";
            } else if self.action(id).has_deferred {
                let end = self.editor.node(b".END")?;
                self.editor[end].commands.push(Name::from(command));
            } else {
                let mut cursor = Cursor::new(&command);
                let prefix = cursor.take_while(|byte| b"@-+".contains(&byte) || is_space(byte));
                let [is_silent, ignores_failure, always_runs] =
                    [b'@', b'-', b'+'].map(|sign| prefix.contains(&sign));
                if !cursor.is_at_end() {
                    return Ok(Some(CommandLine {
                        text: cursor.rest().into(),
                        is_silent,
                        ignores_failure,
                        always_runs,
                    }));
                }
            }
        }
    }

    fn start_next_command(&mut self, id: NodeId) -> Outcome<Next> {
        let settings = self.editor.settings;
        while let Some(line) = self.next_line(id)? {
            let may_run = settings.may_run(&self.editor[id]);
            let runs = may_run || (line.always_runs && !settings.skips_recursive_makes);
            if !runs && settings.is_running_jobs {
                let script = self.script_for(id, &line);
                self.editor.report().print(script);
                continue;
            }
            if is_echoed(&self.editor.expander(), id, &line) || !may_run {
                self.echo(id, &line.text);
            }
            if !runs {
                continue;
            }
            self.action(id).ignores_failure =
                line.ignores_failure || settings.ignores_failures(&self.editor[id]);
            return self.start_command(id, line.text);
        }
        self.end_action(id, Status::SUCCESS)
    }

    /// A command that has nothing for a shell to do runs without one.
    fn start_command(&mut self, id: NodeId, command: Bytes) -> Outcome<Next> {
        let Some(exports) = self.exports(id)? else { return self.end_action(id, Status::SUCCESS) };
        let arguments = split_arguments(&command).filter(|words| {
            !needs_shell(&command) && words.first().is_some_and(|name| !is_built_in(name))
        });
        self.action(id).shell_fallback = arguments.is_some().then(|| exports.clone());
        let launch = match arguments {
            Some(arguments) => Launch {
                program: arguments[0].clone(),
                arguments,
                script: None,
                input: None,
                capture: self.action(id).capture(),
            },
            None => self.shell_launch(id, &command),
        };
        self.action(id).command = Some(command);
        Ok(self.hand_out(id, launch, exports))
    }

    fn shell_launch(&mut self, id: NodeId, command: &[u8]) -> Launch {
        let settings = self.editor.settings;
        let (checks, capture) = (!self.action(id).ignores_failure, self.action(id).capture());
        let flags = settings
            .shell
            .flags_for_command(checks, self.editor.io.log.debug.contains(DebugFlags::XTRACE));
        let mut launch = Launch { capture, ..settings.shell.launch(flags, command) };
        // The shell puts this name before its messages.
        launch.arguments[0] = launch.program.clone();
        launch
    }

    /// In jobs mode: gives all the commands to one shell.
    fn start_job(&mut self, id: NodeId) -> Outcome<Next> {
        let settings = self.editor.settings;
        self.action(id).ignores_failure = settings.ignores_failures(&self.editor[id]);
        let mut script = if self.editor.io.log.debug.contains(DebugFlags::XTRACE) {
            cat!["set -x\n"]
        } else {
            Bytes::new()
        };
        let empty = script.len();
        while let Some(line) = self.next_line(id)? {
            if settings.options.quiet && is_echoed(&self.editor.expander(), id, &line) {
                self.echo(id, &line.text);
            }
            script.extend(self.script_for(id, &line));
        }
        if script.len() == empty || self.action(id).has_failed_expansion {
            return self.end_action(id, Status::SUCCESS);
        }
        let is_echoing = !settings.is_silent(&self.editor[id]) && !settings.options.quiet;
        if is_echoing {
            self.run.output.print_banner(&mut self.editor.expander(), id)?;
        }
        let Some(exports) = self.exports(id)? else { return self.end_action(id, Status::SUCCESS) };
        self.log_job(id, "JOB");
        let name = self.editor[id].name.clone();
        self.editor.report().debug(DebugFlags::JOBS, || cat![script, "Running ", name]);
        let checks = !self.action(id).ignores_failure;
        let flags = settings.shell.flags_for_script(checks, is_echoing);
        let arguments = [base_name(&settings.shell.path).into()].into_iter().chain(flags).collect();
        // Under the status line, a target that is no file has the terminal.
        let has_terminal = settings.options.quiet && self.action(id).shown_as.is_none();
        let capture = if has_terminal { Capture::Nothing } else { Capture::Both };
        let launch = Launch {
            program: settings.shell.path.clone(),
            arguments,
            script: None,
            input: Some(script),
            capture,
        };
        Ok(self.hand_out(id, launch, exports))
    }

    /// The part of a job's script for one command.
    fn script_for(&mut self, id: NodeId, line: &CommandLine) -> Bytes {
        let settings = self.editor.settings;
        let (is_echoing, runs) = (
            !settings.is_silent(&self.editor[id]) && !settings.options.quiet,
            settings.may_run(&self.editor[id]),
        );
        let is_echoed = !line.is_silent || self.editor.io.log.debug.contains(DebugFlags::LOUD);
        let (script, is_lenient) = settings.shell.write_command(line, is_echoing, is_echoed, runs);
        self.action(id).ignores_failure |= is_lenient;
        script
    }

    fn hand_out(&mut self, id: NodeId, launch: Launch, exports: Vec<EnvironmentEntry>) -> Next {
        self.action(id).program.clone_from(&launch.program);
        Next::Run(launch, exports)
    }

    fn report_failure(
        &mut self,
        id: NodeId,
        status: Status,
        command: Option<&[u8]>,
        is_ignored: bool,
    ) -> Outcome {
        let RunState { failures, output, meta, halt, .. } = self.run;
        let failure = Failure { id, status, command, is_ignored };
        *halt = halt.or(failures.report(&mut self.editor.expander(), output, meta, &failure)?);
        Ok(())
    }

    fn echo(&mut self, id: NodeId, command: &[u8]) {
        let shown_as = self.run.actions.get(&id).and_then(|action| action.shown_as);
        echo(&mut self.editor.expander(), shown_as, command);
    }

    fn flush_output(&mut self, id: NodeId) -> Outcome {
        self.run.output.flush(
            &mut self.editor.expander(),
            id,
            self.run.actions.entry(id).or_default(),
        )
    }

    fn log_job(&mut self, id: NodeId, event: &str) {
        if self.run.actions.contains_key(&id) {
            log_job_event(&mut self.editor.expander(), event, Some(id), self.run.actions.len());
        }
    }
}
