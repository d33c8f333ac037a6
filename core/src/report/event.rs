//! The one stream of events that every kind of output is made from.

use super::Diagnostic;
use crate::host::Status;
use alloc::{string::String, vec::Vec};
use serde::{Deserialize, Serialize};

/// Hears what a build does, as it happens.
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
}

/// Something that a build did.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Event {
    /// An action would run this script, but the build only prints.
    Planned(Action, Vec<u8>),
    /// An action is about to start.
    Started(Action),
    /// The output of an action: as a rule all of it, just before the action's end is reported.
    Output(ActionId, Vec<u8>),
    /// An action has ended.
    #[non_exhaustive]
    Ended {
        /// Which one.
        action: ActionId,
        /// How it ended.
        status: Status,
        /// Whether a failure counts as a success.
        ignored: bool,
    },
    /// An action was stopped because the build was interrupted.
    Stopped(ActionId),
    /// An error, a warning or a note.
    Diagnostic(Diagnostic),
    /// A line of the trace that [`Options::debug_level`](crate::Options::debug_level) asks for.
    Debug(String),
}
