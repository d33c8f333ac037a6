//! Errors and warnings, with the place that they are about.

use alloc::{string::String, vec::Vec};
use serde::{Deserialize, Serialize};

/// How much a [`Diagnostic`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Severity {
    /// The build has failed.
    Error,
    /// The build goes on, but something needs attention.
    Warning,
    /// Nothing is wrong.
    Note,
}

/// A line of a file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Location {
    /// The file's path, absolute or relative to the build directory.
    pub file: Vec<u8>,
    /// The line, from 1.
    pub line: u32,
}

/// A source line, or as much of it as is worth showing, split around the part to mark.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Excerpt {
    /// The byte at which the marked part starts in the whole line, from 1.
    pub column: u32,
    /// The text before the mark.
    pub before: String,
    /// The text to mark.
    pub marked: String,
    /// The text after the mark.
    pub after: String,
}

/// An error, a warning or a note.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Whether this is an error, a warning or a note.
    pub severity: Severity,
    /// What is wrong, in one line.
    pub message: String,
    /// The line that the message is about.
    pub location: Option<Location>,
    /// The text at that place.
    pub excerpt: Option<Excerpt>,
    /// The includes and loops that led there, innermost first, each in words and with its place.
    pub chain: Vec<(String, Location)>,
    /// Advice on how to fix the problem.
    pub help: Option<String>,
    /// From a makefile's dialect: all the lines that its make would print, for a log to show instead.
    #[doc(hidden)]
    pub rendered: Option<Vec<u8>>,
}

impl Diagnostic {
    /// A diagnostic of a makefile's dialect. `place` is a file and a line, and `message` has neither.
    #[doc(hidden)]
    pub fn of_dialect(
        severity: Severity,
        message: &[u8],
        place: Option<(&[u8], u32)>,
        rendered: Vec<u8>,
    ) -> Self {
        Self {
            severity,
            message: String::from_utf8_lossy(message).into(),
            location: place.map(|(file, line)| Location { file: file.into(), line }),
            excerpt: None,
            chain: Vec::new(),
            help: None,
            rendered: Some(rendered),
        }
    }
}
