//! Making targets: whether each is out of date, its commands, and what follows a failure.
//!
//! Nothing here starts a job or knows the engine's steps. `driver` joins the two.

pub mod archive;
pub mod commands;
pub mod compare_times;
pub mod dirty;
pub mod failure;
pub mod filemon;
pub mod goals;
pub mod meta;
pub mod mode;
pub mod output;
pub mod script;
pub mod sources;
pub mod target_file;

use crate::report::Halt;
use crate::rules::graph::NodeId;
use crate::variables::environment::EnvironmentEntry;
use alloc::vec::Vec;
use archive::Archives;
use failure::Failures;
use hashbrown::HashMap;
use mamake_core::ActionId;
use mamake_core::frontend::FileUses;
use mamake_core::host::Capture;
use mamake_dialect::text::Bytes;
use meta::MetaMode;
use output::JobOutput;

/// The state of a build, beside that of each node.
#[derive(Default)]
pub struct RunState {
    /// The targets whose commands are running.
    pub actions: HashMap<NodeId, Action>,
    /// Why no more targets may start.
    pub halt: Option<Halt>,
    pub failures: Failures,
    pub output: JobOutput,
    pub meta: MetaMode,
    pub archives: Archives,
}

/// What is known of a target while its commands run.
#[derive(Default)]
pub struct Action {
    pub next_command: usize,
    /// If the engine shows the output: the action to report the echo for.
    pub shown_as: Option<ActionId>,
    /// The program that was last handed out to be started, for a message.
    pub program: Bytes,
    /// If that program is to run without a shell: the target's own exports, for a second try with one.
    pub shell_fallback: Option<Vec<EnvironmentEntry>>,
    /// What is running: one command, or with `None` all the rest as one script.
    pub command: Option<Bytes>,
    pub ignores_failure: bool,
    /// Whether the remaining commands have gone to `.END`.
    pub has_deferred: bool,
    /// Whether an error in an expression keeps the remaining commands from running.
    pub has_failed_expansion: bool,
    /// Output that has no newline yet.
    pub partial_line: Bytes,
    /// The text of the `.meta` file so far.
    pub meta_file: Option<Bytes>,
    /// For that file, if the commands were traced.
    pub file_uses: Option<FileUses>,
}

impl Action {
    /// What to capture of a single command's output.
    pub fn capture(&self) -> Capture {
        if self.shown_as.is_some() || self.meta_file.is_some() {
            Capture::Both
        } else {
            Capture::Nothing
        }
    }
}
