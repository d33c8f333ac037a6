//! What is printed and done when a command fails.

use super::meta::MetaMode;
use super::output::JobOutput;
use super::target_file::remove_target;
use crate::expand::Expander;
use crate::expand::built_in::print_error_variables;
use crate::log::DebugFlags;
use crate::report::{Halt, Outcome};
use crate::rules::attributes::Attributes;
use crate::rules::graph::NodeId;
use alloc::vec::Vec;
use mamake_core::host::{Signal, Status};
use mamake_dialect::text::{Bytes, fields};

const STOP: Halt = Halt::Stop(1, "\nStop.\n");
/// How a make ends that has no failure of its own, but shares its jobs with one that has.
pub const OTHER_MAKE_FAILED: Halt = Halt::Exit(6);

/// Call this before a job starts.
pub fn check_other_makes(expander: &mut Expander<'_>) -> Outcome {
    let has_failed = expander.settings.shares_failures()
        && expander.io.system().is_ok_and(|system| system.is_failure_announced());
    if has_failed { Err(OTHER_MAKE_FAILED) } else { Ok(()) }
}

#[derive(Default)]
pub struct Failures {
    /// The failed jobs, in jobs mode.
    pub count: usize,
    /// The first target to fail, and its exit code.
    first: Option<(NodeId, u8)>,
    /// Whether a nested make has reported the failure already. The first failure decides.
    is_quiet: Option<bool>,
    /// The same for failures that are ignored.
    hides_ignored: Option<bool>,
    /// Whether the variables have been set for `.ERROR`.
    is_announced: bool,
    /// Whether `.ERROR` exists, so that one announcement is enough.
    has_error_target: bool,
}

impl Failures {
    pub fn wants_error_target(&self) -> bool {
        self.is_announced && self.has_error_target
    }

    pub fn note(&mut self, id: NodeId, code: u8) {
        self.first.get_or_insert((id, code));
    }

    /// Returns how the run is to end, unless it goes on.
    pub fn report(
        &mut self,
        expander: &mut Expander<'_>,
        output: &mut JobOutput,
        meta: &MetaMode,
        failure: &Failure<'_>,
    ) -> Outcome<Option<Halt>> {
        let graph = &expander.rules.graph;
        let settings = expander.settings;
        let &Failure { id, status, command, is_ignored } = failure;
        let is_job = command.is_none() && settings.is_running_jobs;
        let cause = match status {
            Status::Exited(code) => cat!["Error code ", u32::from(code)],
            Status::Signalled(Signal(number)) => cat!["Signal ", u32::from(number)],
        };
        if !is_ignored {
            self.note(id, status.code());
        }
        if is_job {
            output.print_banner(expander, id)?;
        }
        if expander.io.log.debug.contains(DebugFlags::ERRORS) && !is_ignored {
            list_failed_commands(expander, id, command)?;
        }
        let keeps_going = settings.keeps_going;
        let is_shown = settings.options.quiet && !is_ignored;
        let is_nested = graph[id].has(Attributes::MAKE);
        let is_hidden = is_job
            && if is_ignored {
                *self.hides_ignored.get_or_insert(is_nested)
            } else {
                self.is_quiet(expander)?
            };
        let note = if is_ignored {
            " (ignored)"
        } else if keeps_going && !is_job {
            " (continuing)"
        } else {
            ""
        };
        if !is_job && !is_shown {
            expander.report().print(cat!["*** ", cause, note, "\n"]);
        } else if !is_shown && !is_hidden {
            expander.report().print(cat!["*** [", graph[id].name, "] ", cause, note, "\n"]);
        }
        if is_ignored {
            return Ok(None);
        }
        if settings.deletes_on_error {
            remove_target(expander, id);
        }
        if is_job {
            self.count += 1;
            if !keeps_going && settings.shares_failures() {
                expander.io.system().into_iter().for_each(|system| system.announce_failure());
            }
            if matches!(status, Status::Exited(_)) {
                self.print_stop(expander, meta, "\n");
            }
        }
        // In jobs mode the driver prints the number of errors, once the running jobs have ended too.
        Ok((!keeps_going).then_some(if is_job { Halt::Exit(0) } else { STOP }))
    }

    pub fn report_count(&mut self, expander: &mut Expander<'_>) -> Halt {
        let count = self.count;
        match self.is_quiet(expander) {
            Ok(true) => Halt::Exit(2),
            Ok(false) => {
                expander.report().fatal(&cat![count, if count == 1 { " error" } else { " errors" }])
            }
            Err(halt) => halt,
        }
    }

    /// In compatibility mode: ends the run unless all of `goals` have been made.
    pub fn check_goals(&mut self, expander: &mut Expander<'_>, goals: &[NodeId]) -> Outcome {
        let Some(&goal) = goals.iter().find(|&&goal| {
            expander.settings.options.task.is_none() && !expander.rules.graph.has_succeeded(goal)
        }) else {
            return Ok(());
        };
        self.note(goal, 1);
        Err(STOP)
    }

    /// Prints where the run stopped, and sets and prints the variables about the failure.
    pub fn print_stop(&mut self, expander: &mut Expander<'_>, meta: &MetaMode, preface: &str) {
        let graph = &expander.rules.graph;
        if self.wants_error_target() {
            return;
        }
        let message = cat![
            preface,
            expander.io.log.name,
            ": stopped in ",
            expander.io.directories.source,
            "\n"
        ];
        expander.report().print(message);
        if self.is_quiet(expander) != Ok(false) {
            return;
        }
        let is_first = !core::mem::replace(&mut self.is_announced, true);
        if let Some((id, code)) = self.first.filter(|_| is_first) {
            // As in bmake, a command that has been run on its own is forgotten.
            let commands = if expander.settings.is_running_jobs {
                graph[id].commands.join(&b' ')
            } else {
                Bytes::new()
            };
            expander.writer().define(".ERROR_TARGET", &graph[id].name);
            expander.writer().define(".ERROR_EXIT", &cat![u32::from(code)]);
            expander.writer().define(".ERROR_CMD", &commands);
            meta.set_error_variables(expander, id);
        }
        print_error_variables(expander);
        self.has_error_target = graph.find(b".ERROR").is_some();
    }

    fn is_quiet(&mut self, expander: &mut Expander<'_>) -> Outcome<bool> {
        if self.is_quiet.is_none() {
            let is_nested =
                self.first.is_some_and(|(id, _)| expander.rules.graph[id].has(Attributes::MAKE));
            self.is_quiet = Some(
                is_nested
                    && !expander.io.log.debug.contains(DebugFlags::JOBS)
                    && expander.is_true(".MAKE.DIE_QUIETLY", true)?,
            );
        }
        Ok(self.is_quiet == Some(true))
    }
}

pub struct Failure<'c> {
    pub id: NodeId,
    pub status: Status,
    /// `None` if a whole script has failed.
    pub command: Option<&'c [u8]>,
    pub is_ignored: bool,
}

/// For `-de`.
fn list_failed_commands(
    expander: &mut Expander<'_>,
    id: NodeId,
    command: Option<&[u8]>,
) -> Outcome {
    let graph = &expander.rules.graph;
    let name = &graph[id].name;
    if let Some(command) = command {
        let command = fields(command).collect::<Vec<_>>().join(&b' ');
        expander.report().write_debug(cat![
            "\n*** Failed target:  ",
            name,
            "\n*** Failed command: ",
            command,
            "\n"
        ]);
        return Ok(());
    }
    expander.report().write_debug(cat!["\n*** Failed target: ", name, "\n*** Failed commands:\n"]);
    for command in &graph[id].commands {
        let expanded = expander.expand_command(id, command)?;
        let second =
            if *expanded == **command { Bytes::new() } else { cat!["\t=> ", expanded, "\n"] };
        expander.report().write_debug(cat!["\t", command, "\n", second]);
    }
    Ok(())
}
