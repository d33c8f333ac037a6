//! Jobs mode: one shell for all of a target's commands, and their output under the target's name.

use super::State;
use super::action::Line;
use crate::Make;
use crate::graph::NodeId;
use crate::report::{Halt, Outcome};
use crate::text::{Bytes, base_name};
use crate::variables::Scope;
use alloc::{format, vec::Vec};
use bstr::ByteSlice;
use mamake_core::frontend::Move;
use mamake_core::host::system::Launch;
use mamake_core::host::{Capture, Status};

/// A line that is longer than this is shown before its end.
const LONGEST_HELD_BACK: usize = 1 << 16;

#[derive(Default)]
pub(super) struct Output {
    /// The target whose name was last printed.
    speaker: Option<NodeId>,
}

impl Make<'_> {
    pub(super) fn open_jobs(&mut self) -> Outcome {
        let captures = self.progress.is_in_jobs_mode || self.progress.meta.is_on;
        if captures && !self.options.quiet {
            self.system().into_iter().for_each(|system| system.stream_output());
        }
        if self.progress.is_in_jobs_mode
            && self.lookup(Scope::Global, b".MAKE.JOB.PREFIX").is_none()
        {
            self.define(".MAKE.JOB.PREFIX", b"---");
        }
        self.log("BEG", None);
        Ok(())
    }

    pub(super) fn close_jobs(&mut self, goals: &[NodeId], outcome: Outcome) -> Outcome {
        self.log(if outcome.is_ok() { "END" } else { "ERR" }, None);
        if outcome == Err(Halt::Exit(0)) {
            return Err(self.count_failures());
        }
        outcome?;
        if self.options.task.is_some() {
            return Ok(());
        }
        if self.progress.failures.count == 0 {
            for node in core::mem::take(&mut self.progress.circles) {
                self.error(&cat!["Graph cycles through `", self.graph[node].name, "'"]);
            }
        }
        if !goals.iter().all(|&goal| self.has_succeeded(goal)) {
            return Err(Halt::Exit(1));
        }
        if !self.settings.only_asks {
            goals.iter().for_each(|&goal| self.report_on(goal));
        }
        Ok(())
    }

    pub(super) fn has_succeeded(&self, id: NodeId) -> bool {
        self.graph.with_cohorts(id).all(|rule| self.graph[rule].state.is_success())
    }

    pub(super) fn report_on(&mut self, goal: NodeId) {
        let states: Vec<State> =
            self.graph.with_cohorts(goal).map(|rule| self.graph[rule].state).collect();
        if states.iter().all(|&state| state == State::UpToDate) {
            self.print(cat!["`", self.graph[goal].name, "' is up to date.\n"]);
        } else if states.contains(&State::Aborted) {
            self.print(cat!["`", self.graph[goal].name, "' not remade because of errors.\n"]);
        }
    }

    pub(super) fn report_circle(&mut self, node: NodeId) {
        if !self.progress.is_in_jobs_mode || self.options.task.is_some() {
            self.error(&cat!["Graph cycles through ", self.graph[node].name]);
        }
    }

    /// Prints a target's name, unless the last output was its own.
    pub(super) fn announce_job(&mut self, id: NodeId) -> Outcome {
        let has_banners = self.progress.is_in_jobs_mode
            && self.settings.job_limit().get() > 1
            && !self.options.quiet;
        if has_banners && self.progress.output.speaker.replace(id) != Some(id) {
            let prefix = self.expand_variable(".MAKE.JOB.PREFIX", Scope::Global)?;
            if !prefix.is_empty() {
                self.print(cat![prefix, " ", self.graph[id].name, " ---\n"]);
            }
        }
        Ok(())
    }

    /// The part of a job's script for one command.
    pub(super) fn script_for(&mut self, id: NodeId, line: &Line) -> Bytes {
        let (is_echoing, runs) = (!self.is_silent(id) && !self.options.quiet, self.may_run(id));
        let is_echoed = !line.is_silent || self.debug.has(b'l');
        let (script, is_lenient) = self.shell.write_command(line, is_echoing, is_echoed, runs);
        self.action(id).ignores_failure |= is_lenient;
        script
    }

    pub(super) fn start_job(&mut self, id: NodeId) -> Outcome<Move> {
        self.action(id).ignores_failure = self.ignores_failures(id);
        let mut script = if self.debug.has(b'x') { cat!["set -x\n"] } else { Bytes::new() };
        let empty = script.len();
        while let Some(line) = self.next_line(id)? {
            if self.options.quiet && self.is_echoed(id, &line) {
                self.echo(id, &line.text);
            }
            script.extend(self.script_for(id, &line));
        }
        if script.len() == empty {
            return self.end_action(id, Status::SUCCESS);
        }
        let is_echoing = !self.is_silent(id) && !self.options.quiet;
        if is_echoing {
            self.announce_job(id)?;
        }
        self.prepare_command(Scope::Target(id))?;
        self.log_job(id, "JOB");
        let checks = !self.action(id).ignores_failure;
        let flags = self.shell.flags_for_script(checks, is_echoing);
        let arguments = [base_name(&self.shell.path).into()].into_iter().chain(flags).collect();
        // Under the status line, a target that is no file has the terminal.
        let has_terminal = self.options.quiet && self.action(id).shown_as.is_none();
        let capture = if has_terminal { Capture::Nothing } else { Capture::Both };
        match self.start(Launch {
            program: self.shell.path.clone(),
            arguments,
            script: None,
            input: Some(script),
            capture,
        })? {
            Move::End(status) => self.proceed(id, status),
            awaited => Ok(awaited),
        }
    }

    /// Shows whole lines, so that those of two jobs do not mix.
    pub(super) fn hear(&mut self, id: NodeId, output: &[u8]) -> Outcome {
        self.add_to_meta_file(id, output);
        let Some(action) = self.progress.actions.get_mut(&id) else {
            return self.show_output(id, output.into());
        };
        action.partial_line.extend_from_slice(output);
        let held = &mut action.partial_line;
        let length = if held.len() > LONGEST_HELD_BACK {
            Some(held.len())
        } else {
            held.rfind_byte(b'\n').map(|last| last + 1)
        };
        let lines = held.drain(..length.unwrap_or(0)).collect();
        self.show_output(id, lines)
    }

    pub(super) fn flush_output(&mut self, id: NodeId) -> Outcome {
        let mut rest = core::mem::take(&mut self.action(id).partial_line);
        if !rest.is_empty() && self.progress.is_in_jobs_mode {
            rest.push(b'\n');
        }
        self.show_output(id, rest)
    }

    fn show_output(&mut self, id: NodeId, output: Bytes) -> Outcome {
        let output = if self.progress.is_in_jobs_mode { self.shell.filter(output) } else { output };
        if !output.is_empty() {
            if !self.settings.is_silent {
                self.announce_job(id)?;
            }
            self.print(output);
        }
        Ok(())
    }

    pub(super) fn log_job(&mut self, id: NodeId, event: &str) {
        if self.progress.actions.contains_key(&id) {
            self.log(event, Some(id));
        }
    }

    /// Adds a record to the file of `-T`.
    fn log(&mut self, event: &str, id: Option<NodeId>) {
        let Some(file) =
            self.settings.trace_file.clone().filter(|_| self.settings.is_in_jobs_mode())
        else {
            return;
        };
        let microseconds = self.host.now().0 / 1000;
        let time = format!("{}.{:06}", microseconds / 1_000_000, microseconds % 1_000_000);
        let (running, process) = (self.progress.actions.len(), self.settings.identity.process);
        let target = id.map(|id| cat![" ", self.graph[id].name]).unwrap_or_default();
        let record = cat![
            time,
            " ",
            running,
            " ",
            event,
            " ",
            process,
            " ",
            self.surroundings.source_directory,
            target,
            "\n"
        ];
        let _ = self.host.append(&file, &record);
    }
}
