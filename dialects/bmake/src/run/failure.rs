//! What is said and done when a command fails or a signal comes.

use super::State;
use crate::Make;
use crate::expand::Mode;
use crate::graph::{Attributes, NodeId, Operator};
use crate::report::{Halt, Outcome};
use crate::text::{Bytes, fields};
use crate::variables::Scope;
use alloc::vec::Vec;
use mamake_core::host::{FileKind, Signal, Status};

pub const INTERRUPT: Signal = Signal(2);
const STOP: Halt = Halt::Stop(1, "\nStop.\n");

#[derive(Default)]
pub(super) struct Failures {
    /// Of jobs.
    pub count: usize,
    /// The first target to fail, and its exit code.
    first: Option<(NodeId, u8)>,
    /// Whether a nested make has said all there is to say. The first failure decides.
    is_quiet: Option<bool>,
    /// The same for failures that are ignored.
    hides_ignored: Option<bool>,
    /// Whether the variables have been set for `.ERROR`.
    is_announced: bool,
    /// Whether that target exists, so that one announcement is enough.
    has_error_target: bool,
}

impl Failures {
    pub fn wants_error_target(&self) -> bool {
        self.is_announced && self.has_error_target
    }
}

impl Make<'_> {
    pub(super) fn note_failure(&mut self, id: NodeId, code: u8) {
        self.progress.failures.first.get_or_insert((id, code));
    }

    fn is_quiet(&mut self) -> Outcome<bool> {
        if self.progress.failures.is_quiet.is_none() {
            let is_nested = self
                .progress
                .failures
                .first
                .is_some_and(|(id, _)| self.graph[id].has(Attributes::MAKE));
            self.progress.failures.is_quiet =
                Some(is_nested && !self.debug.has(b'j') && self.is_set(".MAKE.DIE_QUIETLY", true)?);
        }
        Ok(self.progress.failures.is_quiet == Some(true))
    }

    /// `command` is what failed, unless that is a whole script.
    pub(super) fn report_failure(
        &mut self,
        id: NodeId,
        status: Status,
        command: Option<&[u8]>,
        is_ignored: bool,
    ) -> Outcome {
        let is_job = command.is_none() && self.progress.is_in_jobs_mode;
        let cause = match status {
            Status::Exited(code) => cat!["Error code ", u32::from(code)],
            Status::Signalled(Signal(number)) => cat!["Signal ", u32::from(number)],
        };
        if !is_ignored {
            self.note_failure(id, status.code());
        }
        if is_job {
            self.announce_job(id)?;
        }
        if self.debug.has(b'e') && !is_ignored {
            self.list_failed_commands(id, command)?;
        }
        let keeps_going = self.settings.keeps_going;
        let is_shown = self.options.quiet && !is_ignored;
        let is_nested = self.graph[id].has(Attributes::MAKE);
        let is_hidden = is_job
            && if is_ignored {
                *self.progress.failures.hides_ignored.get_or_insert(is_nested)
            } else {
                self.is_quiet()?
            };
        let note = if is_ignored {
            " (ignored)"
        } else if keeps_going && !is_job {
            " (continuing)"
        } else {
            ""
        };
        if !is_job && !is_shown {
            self.print(cat!["*** ", cause, note, "\n"]);
        } else if !is_shown && !is_hidden {
            self.print(cat!["*** [", self.graph[id].name, "] ", cause, note, "\n"]);
        }
        if is_ignored {
            return Ok(());
        }
        if self.settings.deletes_on_error {
            self.remove_target(id);
        }
        if is_job {
            self.progress.failures.count += 1;
            if matches!(status, Status::Exited(_)) {
                self.announce_stop("\n");
            }
        }
        if !keeps_going {
            // For jobs, `close_jobs` words the end once those that are running have ended too.
            self.progress.halt.get_or_insert(if is_job { Halt::Exit(0) } else { STOP });
        }
        Ok(())
    }

    fn list_failed_commands(&mut self, id: NodeId, command: Option<&[u8]>) -> Outcome {
        let name = self.graph[id].name.clone();
        if let Some(command) = command {
            let command = fields(command).collect::<Vec<_>>().join(&b' ');
            self.write_debug(cat![
                "\n*** Failed target:  ",
                name,
                "\n*** Failed command: ",
                command,
                "\n"
            ]);
            return Ok(());
        }
        self.write_debug(cat!["\n*** Failed target: ", name, "\n*** Failed commands:\n"]);
        for command in self.graph[id].commands.clone() {
            let expanded = self.expand_command(id, &command)?;
            let second =
                if *expanded == *command { Bytes::new() } else { cat!["\t=> ", expanded, "\n"] };
            self.write_debug(cat!["\t", command, "\n", second]);
        }
        Ok(())
    }

    pub(super) fn count_failures(&mut self) -> Halt {
        let count = self.progress.failures.count;
        match self.is_quiet() {
            Ok(true) => Halt::Exit(2),
            Ok(false) => self.fatal(&cat![count, if count == 1 { " error" } else { " errors" }]),
            Err(halt) => halt,
        }
    }

    /// In compatibility mode: ends the run unless all of `goals` have been made.
    pub(super) fn check_goals(&mut self, goals: &[NodeId]) -> Outcome {
        let Some(&goal) =
            goals.iter().find(|&&goal| self.options.task.is_none() && !self.has_succeeded(goal))
        else {
            return Ok(());
        };
        self.note_failure(goal, 1);
        Err(STOP)
    }

    /// Says where the run stopped, and sets and prints the variables about the failure.
    pub(super) fn announce_stop(&mut self, preface: &str) {
        if self.progress.failures.wants_error_target() {
            return;
        }
        self.print(cat![
            preface,
            self.name(),
            ": stopped in ",
            self.surroundings.source_directory,
            "\n"
        ]);
        if self.is_quiet() != Ok(false) {
            return;
        }
        let is_first = !core::mem::replace(&mut self.progress.failures.is_announced, true);
        if let Some((id, code)) = self.progress.failures.first.filter(|_| is_first) {
            // As in bmake, a command that has been run on its own is forgotten.
            let commands = if self.progress.is_in_jobs_mode {
                self.graph[id].commands.join(&b' ')
            } else {
                Bytes::new()
            };
            self.define(".ERROR_TARGET", &self.graph[id].name.clone());
            self.define(".ERROR_EXIT", &cat![u32::from(code)]);
            self.define(".ERROR_CMD", &commands);
            self.note_meta_failure(id);
        }
        self.print_error_variables();
        self.progress.failures.has_error_target = self.graph.find(b".ERROR").is_some();
    }

    pub fn print_error_variables(&mut self) {
        let variables = b"${MAKE_PRINT_VAR_ON_ERROR:@v@$v='${$v}'\n@}";
        if let Ok(text) = self.expand(variables, Scope::Global, Mode::Lenient) {
            self.print(text);
        }
    }

    pub(super) fn abandon(&mut self, id: NodeId) -> Outcome {
        self.flush_output(id)?;
        self.graph[id].state = State::Failed;
        self.remove_target(id);
        Ok(())
    }

    fn remove_target(&mut self, id: NodeId) {
        let node = &self.graph[id];
        let is_kept = node
            .has(Attributes::PHONY | Attributes::PRECIOUS | Attributes::JOIN | Attributes::ARCHIVE)
            || node.operator == Some(Operator::Separate)
            || self.settings.is_all_precious
            || self.settings.only_prints;
        let Some(name) = self.built_in_local(id, b"@").filter(|_| !is_kept) else { return };
        let path = self.absolute(&name);
        if self.stat(&path).is_some_and(|stat| stat.kind != FileKind::Directory)
            && self.host.remove(&path).is_ok()
        {
            self.error(&cat!["*** ", name, " removed"]);
        }
    }

    /// The exit code of a run that has made its goals.
    pub(super) fn final_code(&self) -> u8 {
        if self.debug.is_linting() && self.tally.in_makefiles + self.tally.others > 0 {
            2
        } else {
            0
        }
    }
}
