//! Everything that can be wrong, and its wording.
//!
//! Where the C mamake has a phrase for a problem we keep that phrase, since people search logs for it.

use super::Place;
use crate::host::read::ReadError;
use crate::host::{HostError, Status};
use crate::limits::Limit;
use crate::text::encoding::BadEncoding;
use alloc::{boxed::Box, string::String};
use bstr::BString;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Problem {
    #[error(transparent)]
    Host(#[from] HostError),
    #[error(transparent)]
    Limit(#[from] Limit),
    /// Another problem, with the file or command that it is about.
    #[error("{0}: {1}")]
    About(BString, Box<Problem>),
    /// Another problem, with advice.
    #[error("{0}")]
    Advised(Box<Problem>, String),

    #[error(transparent)]
    Encoding(#[from] BadEncoding),
    #[error("NUL byte: this is not a text file")]
    NulByte,
    #[error("not a regular file")]
    NotAFile,
    #[error("{0}: the file includes itself")]
    IncludeCycle(BString),

    #[error("{0}: not a command name")]
    NotACommand(BString),
    #[error("{0}: unknown command")]
    UnknownCommand(BString),
    #[error("{0}: syntax error: {1}")]
    Syntax(&'static str, &'static str),
    #[error("{0}: unknown attribute")]
    UnknownAttribute(BString),
    #[error("{0}: deprecated")]
    Deprecated(BString),
    #[error("done: attributes obsolete, move to 'make'")]
    AttributesOnDone(BString),
    #[error("prev: attributes not allowed: {0}")]
    AttributesOnPrev(BString),
    #[error("{0} != {1}: mismatched done statement")]
    MismatchedDone(BString, BString),
    #[error("{0} {1}: missing done: the file ends inside this block")]
    Unclosed(&'static str, BString),
    #[error("{0}: rule already made")]
    AlreadyMade(BString),
    #[error("{0}: rule already being made")]
    BeingMade(BString),
    #[error("prev: rule not made: {0}")]
    NotMade(BString),
    #[error("exec: ignored outside a rule")]
    ExecOutsideRule,
    #[error("{0}: not a strict level; taken as {1}")]
    BadLevel(BString, u8),
    #[error("{0}: bad -lname")]
    BadLibrary(BString),

    #[error("{0}: variable not defined")]
    Undefined(BString),
    #[error("{0}: variable refers to itself")]
    SelfReference(BString),
    #[error("{0}: expansion has no closing brace")]
    Unterminated(BString),
    #[error("{0}: expansion script error: {1}")]
    ScriptFailed(BString, Status),

    #[error("{0}: C compiler not found")]
    NoCompiler(BString),
    #[error("{0}: cannot generate probe info: mamprobe gave {1}")]
    ProbeFailed(BString, Status),
    #[error("{0}: cannot stat top view")]
    NoTopView(BString),
    #[error("{0}: . not under VPATH")]
    OutsideTopView(BString),
    #[error("{0}: no directory with a Mamfile matches")]
    NoDirectories(BString),

    #[error("{0}: missing prerequisite")]
    MissingPrerequisite(BString),
    #[error("{0}: missing prerequisite: no rule makes this target")]
    UnknownTarget(BString),
    #[error("{0}: target not generated")]
    NotGenerated(BString),
    #[error("{0}: may have failed for want of {1}, which was not made yet when it started")]
    StartedTooEarly(BString, BString),
    #[error("{0}: cannot backdate it, so an action that compares times may skip its work: {1}")]
    CannotBackdate(BString, HostError),
    #[error("cannot run the shell {0}: {1}")]
    NoShell(BString, HostError),

    #[error("waiting for another build in this directory to end")]
    WaitingForLock,
    #[error("{0}: {1}; rebuilding what it no longer vouches for")]
    StateUnusable(BString, &'static str),
    #[error("{0}: cannot record the build: {1}")]
    CannotRecord(BString, HostError),

    #[error("this host cannot trace actions, which --cache and --audit need")]
    NoTracer,
    #[error("actions cannot be traced, so they are not cached: {0}")]
    CannotTrace(String),
    #[error("cannot write to the cache: {0}")]
    CannotCache(HostError),
    #[error("{0} has changed since an action wrote it, which now runs again; a copy is in {1}")]
    EditKept(BString, BString),
    #[error("{0}: not cached: {1}")]
    NotCached(BString, String),
    #[error("{0}: runs here: {1}")]
    RunsHere(BString, String),
    #[error("{0}: an entry of the shared cache is refused: {1}")]
    RefusedEntry(BString, String),
    #[error("{0}")]
    Server(String),
    #[error("{0}")]
    Found(String),

    #[error("{0}: only a shell could expand this name")]
    NeedsShell(BString),
    #[error("no such rule")]
    NoSuchRule,
    #[error("{0}: the rest of the Mamfile depends on this, which is not built yet")]
    NotBuiltYet(BString),
    #[error("{0} is not built yet, so the libraries that it requires are not linked with it")]
    UnknownRequirements(BString),
    #[error("{0} cannot express {1}")]
    Inexpressible(&'static str, String),
    #[error("{0}: {1}")]
    NotPortable(BString, &'static str),
    #[error("{0} does not depend on {1}")]
    Independent(BString, BString),
    #[error("kept {0}: {1}")]
    Kept(BString, &'static str),
    #[error("not as --fmt would write it")]
    NotFormatted,
    #[error("--upgrade is for the dialect of ksh; '--export mam' converts the original one")]
    OriginalDialect,
    #[error("at level 5: {0}")]
    NeedsPerson(String),
    #[error("left as it is; change by hand what is listed, and try again")]
    NotUpgraded,
    #[error("{0}")]
    Remark(&'static str),
}

impl From<ReadError> for Problem {
    fn from(error: ReadError) -> Self {
        match error {
            ReadError::Host(error) => error.into(),
            ReadError::Limit(limit) => limit.into(),
            ReadError::Encoding(encoding) => encoding.into(),
        }
    }
}

/// A problem, and the line that it is about.
#[derive(Debug)]
pub struct Fault {
    pub(crate) place: Place,
    pub(crate) problem: Problem,
}

impl From<Problem> for Fault {
    fn from(problem: Problem) -> Self {
        Self { place: Place::default(), problem }
    }
}

impl Problem {
    pub fn about(subject: &[u8], problem: impl Into<Self>) -> Self {
        Self::About(subject.into(), Box::new(problem.into()))
    }

    pub fn advise(self, help: impl Into<Option<String>>) -> Self {
        match help.into() {
            Some(help) => Self::Advised(Box::new(self), help),
            None => self,
        }
    }

    pub fn help(&self) -> Option<&str> {
        match self {
            Self::Advised(_, help) => Some(help),
            _ => None,
        }
    }

    /// Whether reading must stop at this problem, even under `--lint`.
    pub fn is_fatal(&self) -> bool {
        match self {
            Self::About(_, inner) | Self::Advised(inner, _) => inner.is_fatal(),
            Self::Limit(_) | Self::Host(HostError::Interrupted(_)) => true,
            _ => false,
        }
    }

    /// The host's error, if one is the root cause.
    pub fn host_error(&self) -> Option<&HostError> {
        match self {
            Self::About(_, inner) | Self::Advised(inner, _) => inner.host_error(),
            Self::Host(error) | Self::NoShell(_, error) | Self::CannotRecord(_, error) => {
                Some(error)
            }
            _ => None,
        }
    }

    /// The text to mark in the source line, if it is found there.
    pub fn subject(&self) -> Option<&[u8]> {
        match self {
            Self::Advised(inner, _) => inner.subject(),
            Self::About(subject, _)
            | Self::IncludeCycle(subject)
            | Self::NotACommand(subject)
            | Self::UnknownCommand(subject)
            | Self::UnknownAttribute(subject)
            | Self::Deprecated(subject)
            | Self::AttributesOnDone(subject)
            | Self::AttributesOnPrev(subject)
            | Self::MismatchedDone(subject, _)
            | Self::AlreadyMade(subject)
            | Self::BeingMade(subject)
            | Self::NotMade(subject)
            | Self::NeedsShell(subject)
            | Self::BadLevel(subject, _)
            | Self::BadLibrary(subject)
            | Self::Undefined(subject)
            | Self::SelfReference(subject)
            | Self::Unterminated(subject)
            | Self::ScriptFailed(subject, _)
            | Self::NoCompiler(subject)
            | Self::MissingPrerequisite(subject)
            | Self::StartedTooEarly(subject, _)
            | Self::NotGenerated(subject) => Some(subject),
            _ => None,
        }
    }
}
