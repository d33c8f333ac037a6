//! How a language in another crate uses the engine.
//!
//! Makefiles have their own idea of what is out of date, expand each command just before it runs, and
//! word their own messages. So such a front end reads its files, calls [`drive`], adds steps to the
//! [`Engine`] and lets it run. The engine then asks the [`Frontend`] about each step. A language that
//! learns of its steps only as others end keeps the lead, and calls [`Engine::advance`] as it goes.
//!
//! This is between our own crates, and no part of the stable API.

mod adapter;
mod engine;

pub use crate::engine::{StepId, is_backdated};
pub use crate::limits::{Allowance, Limit};
pub use crate::plan::Keep;
pub use crate::report::ContextId;
pub use crate::state::{Condition, Cursor, Frames, LogFile, Malformed, has_settled, key};
pub use crate::text::shell::{is_built_in, is_variable_name, push_path, push_word};
pub use crate::text::{makeflags, path, xtrace};
pub use crate::watch::Exports;
pub use engine::{Engine, Kind, Step, Tracking, drive};

use crate::host::{Host, HostError, JobId, Stat, Status};
use crate::report::Listener;
use crate::text::decode;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

/// The world, lent for the length of a call.
pub struct Site<'a> {
    pub host: &'a mut dyn Host,
    pub listener: &'a mut dyn Listener,
}

/// What a front end makes of a step whose prerequisites have all succeeded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ruling {
    /// There is nothing to run, unless the engine's records know better.
    Fresh,
    Stale,
    Failed,
}

/// How an action goes on.
#[derive(Clone, Copy, Debug)]
pub enum Move {
    /// The front end has started this job, and wants to hear of its end.
    Await(JobId),
    End(Status),
}

/// An action as one script for `sh`.
#[derive(Clone, Debug, Default)]
pub struct WholeScript {
    /// Whole lines that set the environment.
    pub setup: Vec<u8>,
    pub body: Vec<u8>,
    /// What stands for both in the key of the cache, beside [`Frontend::exports`], if other texts do the same.
    pub signature: Option<Vec<u8>>,
    pub is_echoed: bool,
    /// Whether its output is to go to [`Frontend::hear`].
    pub is_heard: bool,
}

/// The life of a step: it is either doomed or judged. If it is stale, the engine begins it, or else asks
/// for its script and runs that. Each job's end then leads to [`Self::proceed`].
pub trait Frontend {
    /// A prerequisite has failed.
    fn doom(&mut self, site: Site<'_>, step: StepId);

    /// `look` is a fresh look at the step's file, if it is a [`Kind::File`].
    fn judge(&mut self, site: Site<'_>, step: StepId, look: Option<Option<Stat>>) -> Ruling;

    /// Why it was ruled stale.
    fn reason(&mut self, site: Site<'_>, step: StepId) -> String;

    /// What the action means, without what differs from run to run, for the engine's records.
    fn identity(&mut self, site: Site<'_>, step: StepId) -> Vec<u8>;

    /// How the environment of the action differs from that of the run.
    fn exports(&mut self, site: Site<'_>, step: StepId) -> Exports;

    /// For a trace or an export. `None` if the front end has halted instead.
    fn script(&mut self, site: Site<'_>, step: StepId) -> Option<WholeScript>;

    /// Starts the action. If it `is_captured`, all its jobs must be, and the engine reports their output.
    fn begin(&mut self, site: Site<'_>, step: StepId, is_captured: bool) -> Move;

    fn proceed(&mut self, site: Site<'_>, step: StepId, last: Status) -> Move;

    /// Takes output that the front end itself has asked to capture.
    fn hear(&mut self, site: Site<'_>, step: StepId, output: Vec<u8>);

    /// A signal has stopped the action.
    fn abandon(&mut self, site: Site<'_>, step: StepId);

    /// Under [`Tracking::Traces`]: whether it does not matter that an action has read this path.
    fn ignores(&mut self, site: Site<'_>, step: StepId, path: &[u8]) -> bool;

    /// Whether no more steps may start.
    fn has_halted(&self) -> bool;
}

/// Why a file could not be read as text.
pub enum ReadError {
    Host(HostError),
    Content(String),
}

/// The text of a file, whatever its encoding.
pub fn decode_text(bytes: Vec<u8>) -> Result<Vec<u8>, String> {
    decode::decode(bytes).map_err(|problem| problem.to_string())
}

/// Reads a whole file or, with `None`, standard input, whatever its encoding.
pub fn read_text(host: &mut dyn Host, path: Option<&[u8]>) -> Result<Vec<u8>, ReadError> {
    let file = match path {
        Some(path) => host.open(path),
        None => host.open_input(),
    };
    decode::read_rest(host, file.map_err(ReadError::Host)?, Vec::new()).map_err(|problem| {
        problem
            .host_error()
            .cloned()
            .map_or(ReadError::Content(problem.to_string()), ReadError::Host)
    })
}
