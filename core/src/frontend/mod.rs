//! The seam between a language and the engine.
//!
//! A language implements [`Frontend`] and states its [`Policy`]. It adds steps to a [`Context`], and the
//! engine asks it about each of them. MAM and the makefile dialects use the same trait.
//!
//! This is between our own crates, and no part of the stable API.

pub(crate) mod analysis;
mod context;
mod new_step;
mod policy;
mod script;
pub mod template;

pub use context::{Context, Io};
pub use new_step::{Edge, Kind, NewStep};
pub use policy::{CheckTime, Owner, Policy};
pub(crate) use script::{Commands, Output};
pub use script::{Script, ScriptParts};

// What dialects in other crates need of the layers below.
pub use crate::accesses::{Exports, FileUses};
pub use crate::audit::{Advice, DependencySyntax};
pub use crate::db::{Cursor, Frames, LogFile, LogStatus, Malformed, key};
pub use crate::dirty::dependency_files::DependencyFile;
pub use crate::dirty::{SeenPrerequisites, Signature};
pub use crate::graph::{PoolId, StepId};
pub use crate::host::glob::matches as matches_wildcards;
pub use crate::host::read::ReadError;
pub use crate::limits::{Allowance, Limit};
pub use crate::report::{Fault, SourceFrameId};
pub use crate::text::encoding::decode as decode_text;
pub use crate::text::shell::{is_built_in, is_variable_name, push_path, push_word};
pub use crate::text::{makeflags, path, xtrace};

use crate::host::system::Launch;
use crate::host::{Host, HostError, Stat, Status, read};
use alloc::{string::String, vec::Vec};

/// A language, as the engine sees it.
///
/// A step is checked once its prerequisites have finished. If it is out of date, the engine runs either its
/// [`script`](Self::script) or one [command](Self::next_command) after another. A front end starts no job.
pub trait Frontend {
    /// Adds some more steps. A front end that adds them between runs of the engine needs none.
    fn poll(&mut self, _cx: &mut Context<'_>) -> Result<Resume, Fault> {
        Ok(Resume::Never)
    }

    /// Whether a step is out of date, if [`Policy::checks`] leaves that to the front end. `stat` is that of
    /// the step's file, unless the step is virtual.
    fn check(
        &mut self,
        _cx: &mut Context<'_>,
        _step: StepId,
        _stat: Option<Option<Stat>>,
    ) -> Check {
        Check::Clean
    }

    /// Says why [`Self::check`] found a step out of date.
    fn explain(&mut self, _cx: &mut Context<'_>, _step: StepId) -> String {
        "it is out of date".into()
    }

    /// The action without what differs from run to run, to compare with the record.
    fn signature(&mut self, cx: &mut Context<'_>, step: StepId) -> Signature<'_>;

    /// What the signature may have been before the step's action wrote a dependency file, which has the
    /// prerequisites `added`. A front end whose actions cannot list their prerequisites has none.
    fn former_signatures(
        &mut self,
        _cx: &mut Context<'_>,
        _step: StepId,
        _added: &[StepId],
    ) -> Vec<Vec<u8>> {
        Vec::new()
    }

    /// How the environment of the action differs from that of the run.
    fn environment_changes(&mut self, _cx: &mut Context<'_>, _step: StepId) -> Exports {
        Exports::new()
    }

    /// The whole of an action that is about to start. With `None`, [`Self::next_command`] gives the action.
    fn script(
        &mut self,
        cx: &mut Context<'_>,
        step: StepId,
        seen: &SeenPrerequisites,
    ) -> Result<Option<Script>, Fault>;

    /// The next program of an action, or the action's end. The end of a script is reported here too.
    fn next_command(&mut self, _cx: &mut Context<'_>, _step: StepId, last: Last) -> Next {
        Next::End(if let Last::Ended(status) = last { status } else { Status::SUCCESS })
    }

    /// Takes the captured output of an action, if [`Policy::output`] leaves that to the front end.
    fn on_output(&mut self, _cx: &mut Context<'_>, _step: StepId, _output: Vec<u8>) {}

    /// Whether [`Self::on_file_uses`] is to be called for a step. In a build that traces, its action is then
    /// traced even if it makes no file.
    fn wants_file_uses(&self, _step: StepId) -> bool {
        false
    }

    /// Takes the files that a script has used, before its end is reported. One that ran untraced has none.
    fn on_file_uses(&mut self, _step: StepId, _uses: FileUses) {}

    /// Whether it does not matter that an action has used `path`. The cache and the audit do not ask.
    fn ignores_access(&mut self, _cx: &mut Context<'_>, _step: StepId, _path: &[u8]) -> bool {
        false
    }

    /// A step will not be checked, since one of its prerequisites has failed.
    fn on_dependency_failed(&mut self, _cx: &mut Context<'_>, _step: StepId) {}

    /// A signal has stopped a step's action.
    fn on_stopped(&mut self, _cx: &mut Context<'_>, _step: StepId) {}

    /// A step has finished, and the engine will ask no more about it.
    fn on_finished(&mut self, _cx: &mut Context<'_>, _step: StepId) {}

    /// The last step has finished, or no more will start.
    fn on_end(&mut self, _cx: &mut Context<'_>) {}
}

/// When the engine is to [poll](Frontend::poll) a front end again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resume {
    Now,
    /// When no barrier holds back the next step.
    WhenQueueIsEmpty,
    /// When every step so far has finished.
    WhenIdle,
    /// Not in this run of the engine. The front end may add more steps after it.
    AfterThisRun,
    /// The front end has added all its steps.
    Never,
}

/// What a front end makes of a step whose prerequisites have all succeeded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    /// There is nothing to run, unless the engine's records know better.
    Clean,
    Dirty,
    Failed,
}

/// What has happened in an action so far.
#[derive(Clone, Debug)]
pub enum Last {
    /// Nothing. If the action `is_captured`, all its commands must be, and the engine reports their output.
    Nothing { is_captured: bool },
    /// The last command, or the script, has ended.
    Ended(Status),
    /// The last command could not be started.
    NotStarted(HostError),
}

/// How an action goes on.
#[derive(Clone, Debug)]
pub enum Next {
    /// The engine is to start this program, where and with the environment that the host was last given.
    Run(Launch),
    End(Status),
}

/// Reads a whole file or, with `None`, standard input, whatever its encoding.
pub fn read_text(host: &mut dyn Host, path: Option<&[u8]>) -> Result<Vec<u8>, ReadError> {
    let file = match path {
        Some(path) => host.open(path),
        None => host.open_input(),
    };
    read::read_rest(host, file?, Vec::new())
}

/// Reads a whole file as it is.
pub fn read_bytes(host: &mut dyn Host, path: &[u8]) -> Result<Vec<u8>, ReadError> {
    let file = host.open(path)?;
    read::read_bytes(host, file, Vec::new())
}
