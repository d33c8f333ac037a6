//! The one stream of events that every kind of output is made from.

use super::{Diagnostic, Finding, Proposal};
use crate::host::{Signal, Status, Time};
use alloc::{boxed::Box, string::String, vec::Vec};
use serde::{Deserialize, Serialize};

/// Receives a build's events as they happen.
pub trait Listener {
    /// Takes the next event.
    fn report(&mut self, event: Event);
}

impl<F: FnMut(Event)> Listener for F {
    fn report(&mut self, event: Event) {
        self(event);
    }
}

/// Tells one action of a build from the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ActionId(pub u32);

/// What an action is for, as its header shows it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Title {
    /// A rule of a Mamfile.
    Rule {
        /// The Mamfile, shortened against `PACKAGEROOT`.
        file: Vec<u8>,
        /// The lines of the rule's `make` and `done`.
        lines: (u32, u32),
        /// The rule's name, shortened against `INSTALLROOT`.
        name: Vec<u8>,
    },
    /// A nested build in another directory.
    Directory {
        /// The directory, shortened against `INSTALLROOT`.
        path: Vec<u8>,
        /// Whether the only target is `test`.
        testing: bool,
    },
    /// A target of a makefile. Its dialect words the log, by [`Event::Text`] and [`Event::Remark`].
    #[non_exhaustive]
    Target {
        /// The makefile.
        file: Vec<u8>,
        /// A line of its rule.
        line: u32,
    },
}

/// An action that is out of date.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Action {
    /// The id by which later events refer to it.
    pub id: ActionId,
    /// The name of its rule, in full.
    pub name: Vec<u8>,
    /// What its header shows.
    pub title: Title,
    /// Why it is out of date, if [`Options::explain`](crate::Options::explain) is set.
    pub reason: Option<String>,
    /// Whether its output comes as [`Event::Output`]. Otherwise it writes where the host does.
    pub captured: bool,
    /// Whether the action's shell has xtrace on, and so writes each command to standard error.
    #[doc(alias = "has_xtrace")]
    pub traced: bool,
    /// The action's own commands, without the shim.
    pub script: Vec<u8>,
    /// The action whose end let it start, if it had to wait for one.
    pub after: Option<ActionId>,
    /// Whether the action's files and output come from the cache, so that it does not run.
    pub restored: bool,
    /// Under [`Options::report_rules`](crate::Options::report_rules): the lines that must come before
    /// `script` in a plain shell, such as the shim.
    pub setup: Vec<u8>,
}

/// What became of a rule.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The id that its action had, if that ran.
    pub id: ActionId,
    /// The rule's name.
    pub name: Vec<u8>,
    /// Which of `virtual`, `dontcare`, `ignore` and `generated` apply to it.
    pub attributes: Vec<String>,
    /// The names of its prerequisites, all settled before it.
    pub prerequisites: Vec<Vec<u8>>,
    /// Where its file is, and when that was last modified.
    pub file: Option<(Vec<u8>, Time)>,
}

/// What a status line needs to cover the directories of `-r` that have not begun.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Outlook {
    /// The actions on record in those directories, and their time one after another.
    pub later_actions: u64,
    pub later_milliseconds: Option<u64>,
    /// If nearly all that this run has checked was out of date: how many actions it runs at once.
    pub full_rebuild_jobs: Option<u64>,
}

/// Something that a build did.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Event {
    /// An action would run, but the build only prints.
    Planned(Action),
    /// An action is about to start.
    Started(Action),
    /// The output of an action: usually all of it, just before the action's end is reported.
    Output(ActionId, Vec<u8>),
    /// An action has ended.
    #[non_exhaustive]
    Ended {
        /// The action that has ended.
        action: ActionId,
        /// How it ended.
        status: Status,
        /// Whether a failure counts as a success.
        ignored: bool,
    },
    /// An action was stopped because this signal interrupted the build.
    Stopped(ActionId, Signal),
    /// How far the build is. Under [`Options::quiet`](crate::Options::quiet) it comes before each wait.
    #[non_exhaustive]
    Progress {
        /// The actions that have ended.
        done: u64,
        /// The actions that have ended, and those that have not proved needless so far.
        total: u64,
        /// The time left by the durations of earlier builds, if those are enough to go by.
        milliseconds_left: Option<u64>,
        #[doc(hidden)]
        outlook: Outlook,
    },
    /// An error, a warning or a note.
    Diagnostic(Diagnostic),
    /// A line of the debug output that [`Options::debug_level`](crate::Options::debug_level) asks for.
    Debug(String),
    /// Something that [`Options::audit`](crate::Options::audit) has found.
    Finding(Box<Finding>),
    /// A rule has finished: it was up to date, was made, or failed. This comes under
    /// [`Options::report_rules`](crate::Options::report_rules).
    #[doc(alias = "RuleFinished")]
    Settled(Box<Outcome>),
    /// What a [`Task`](crate::Task) or a makefile has to print.
    Text(Vec<u8>),
    /// A task asks for a file to be replaced.
    #[non_exhaustive]
    Rewrite {
        /// The file, absolute or relative to the build directory.
        path: Vec<u8>,
        /// The file's new content.
        content: Vec<u8>,
    },
    /// A message in the words of a makefile's dialect, for standard error.
    Remark(Vec<u8>),
    /// An audit's advice, as a change to a file. It replaces any earlier one for that file.
    #[doc(hidden)]
    Proposal(Box<Proposal>),
    /// What an audited run has done, for the run that started it. See
    /// [`Tracer::nested_audits`](crate::host::tracer::Tracer::nested_audits).
    #[doc(hidden)]
    Audited(Vec<u8>),
}
