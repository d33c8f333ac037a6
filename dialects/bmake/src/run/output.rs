//! The output of jobs under the names of their targets, the echo of commands, and the file of `-T`.

use super::Action;
use crate::expand::Expander;
use crate::log::DebugFlags;
use crate::report::Outcome;
use crate::rules::graph::{NodeId, NodeState};
use crate::shell::CommandLine;
use crate::variables::Scope;
use alloc::format;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_core::frontend::xtrace;
use mamake_core::{ActionId, Event};
use mamake_dialect::text::{Bytes, fields};

/// A line that is longer than this is shown before its end.
const LONGEST_HELD_BACK: usize = 1 << 16;

#[derive(Default)]
pub struct JobOutput {
    /// The target whose banner was printed last.
    last_target: Option<NodeId>,
}

impl JobOutput {
    /// Prints `--- target ---`, unless the last output was that target's.
    pub fn print_banner(&mut self, expander: &mut Expander<'_>, id: NodeId) -> Outcome {
        let graph = &expander.rules.graph;
        let settings = expander.settings;
        let has_banners =
            settings.is_running_jobs && settings.job_limit().get() > 1 && !settings.options.quiet;
        if has_banners && self.last_target.replace(id) != Some(id) {
            let prefix = expander.expand_variable(".MAKE.JOB.PREFIX", Scope::Global)?;
            if !prefix.is_empty() {
                expander.report().print(cat![prefix, " ", graph[id].name, " ---\n"]);
            }
        }
        Ok(())
    }

    /// Shows whole lines, so that those of two jobs do not mix.
    pub fn on_output(
        &mut self,
        expander: &mut Expander<'_>,
        id: NodeId,
        action: Option<&mut Action>,
        output: &[u8],
    ) -> Outcome {
        let Some(action) = action else {
            return self.show(expander, id, output.into());
        };
        if let Some(text) = &mut action.meta_file {
            text.extend_from_slice(output);
        }
        action.partial_line.extend_from_slice(output);
        let held = &mut action.partial_line;
        let length = if held.len() > LONGEST_HELD_BACK {
            Some(held.len())
        } else {
            held.rfind_byte(b'\n').map(|last| last + 1)
        };
        let lines = held.drain(..length.unwrap_or(0)).collect();
        self.show(expander, id, lines)
    }

    pub fn flush(
        &mut self,
        expander: &mut Expander<'_>,
        id: NodeId,
        action: &mut Action,
    ) -> Outcome {
        let mut rest = core::mem::take(&mut action.partial_line);
        if !rest.is_empty() && expander.settings.is_running_jobs {
            rest.push(b'\n');
        }
        self.show(expander, id, rest)
    }

    fn show(&mut self, expander: &mut Expander<'_>, id: NodeId, output: Bytes) -> Outcome {
        let settings = expander.settings;
        let output = if settings.is_running_jobs { settings.shell.filter(output) } else { output };
        if !output.is_empty() {
            if !settings.is_silent {
                self.print_banner(expander, id)?;
            }
            expander.report().print(output);
        }
        Ok(())
    }
}

pub fn is_echoed(expander: &Expander<'_>, id: NodeId, line: &CommandLine) -> bool {
    if line.is_silent {
        expander.io.log.debug.contains(DebugFlags::LOUD)
    } else {
        !expander.settings.is_silent(&expander.rules.graph[id])
    }
}

/// Under the status line, a command is shown only if its target fails.
pub fn echo(expander: &mut Expander<'_>, shown_as: Option<ActionId>, command: &[u8]) {
    let settings = expander.settings;
    match shown_as {
        Some(action) => expander.io.listener.report(Event::Output(
            action,
            cat![xtrace::MARK, fields(command).collect::<Vec<_>>().join(&b' '), "\n"],
        )),
        None if settings.options.quiet && !settings.is_dry_run => {}
        None => expander.report().print(cat![command, "\n"]),
    }
}

/// Adds a record to the file of `-T`.
pub fn log_job_event(expander: &mut Expander<'_>, event: &str, id: Option<NodeId>, running: usize) {
    let settings = expander.settings;
    let Some(file) = settings.trace_file.clone().filter(|_| settings.is_in_jobs_mode()) else {
        return;
    };
    let microseconds = expander.io.host.now().0 / 1000;
    let time = format!("{}.{:06}", microseconds / 1_000_000, microseconds % 1_000_000);
    let process = settings.process_id;
    let target = id.map(|id| cat![" ", expander.rules.graph[id].name]).unwrap_or_default();
    let record = cat![
        time,
        " ",
        running,
        " ",
        event,
        " ",
        process,
        " ",
        expander.io.directories.source,
        target,
        "\n"
    ];
    let _ = expander.io.host.append(&file, &record);
}

/// Prints what became of a goal, if it was not made.
pub fn report_goal(expander: &mut Expander<'_>, goal: NodeId) {
    let graph = &expander.rules.graph;
    let states: Vec<NodeState> = graph.with_cohorts(goal).map(|rule| graph[rule].state).collect();
    if states.iter().all(|&state| state == NodeState::UpToDate) {
        expander.report().print(cat!["`", graph[goal].name, "' is up to date.\n"]);
    } else if states.contains(&NodeState::Aborted) {
        expander.report().print(cat!["`", graph[goal].name, "' not remade because of errors.\n"]);
    }
}

pub fn report_cycle(expander: &mut Expander<'_>, node: NodeId) {
    let graph = &expander.rules.graph;
    let settings = expander.settings;
    if !settings.is_running_jobs || settings.options.task.is_some() {
        expander.report().error(&cat!["Graph cycles through ", graph[node].name]);
    }
}
