//! Errors, warnings and remarks in nmake's form, and the ways in which a run stops early.

use crate::settings::{Setting, Settings};
use crate::syntax::Place;
use crate::system::System;
use mamake_core::host::Signal;
use mamake_core::{Diagnostic, Event, Severity};
use mamake_dialect::text::Bytes;

/// Why the run stops. Any message has been reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Error(u8),
    /// The makefile or an option asks for this exit status.
    Exit(u8),
    Interrupted(Signal),
}

pub type Outcome<T> = Result<T, Halt>;

/// The failures that decide the exit status of a run that keeps going.
#[derive(Default)]
pub struct Failures {
    /// Targets that there is no way to make.
    pub unknown_targets: usize,
    pub actions: usize,
}

#[derive(Clone, Copy)]
pub struct Reporter<'r> {
    system: &'r System<'r>,
    settings: &'r Settings,
    statement: Option<&'r Place>,
    rule: Option<&'r Place>,
}

impl<'r> Reporter<'r> {
    /// A reporter that knows no place.
    pub fn new(system: &'r System<'r>, settings: &'r Settings) -> Self {
        Self { system, settings, statement: None, rule: None }
    }

    /// Sets the statement that is being read, and the rule of the target that is being made.
    pub fn at(self, statement: Option<&'r Place>, rule: Option<&'r Place>) -> Self {
        Self { statement, rule, ..self }
    }

    /// A line that is neither an error nor a warning.
    pub fn remark(self, message: &[u8]) {
        self.system.write_errors(&self.line(message));
    }

    /// A line for `--debug`, if that has at least this level.
    pub fn debug(self, level: i64, message: impl FnOnce() -> Bytes) {
        if self.settings.is_on(Setting::Debug)
            && level <= self.settings.number(Setting::Debug).saturating_abs()
        {
            self.remark(&cat!["debug-", level, ": ", message()]);
        }
    }

    pub fn warn(self, message: &[u8]) {
        self.warn_at(None, message);
    }

    /// A warning about the statement that is being read.
    pub fn warn_here(self, message: &[u8]) {
        self.warn_at(self.statement, message);
    }

    pub fn warn_at(self, place: Option<&Place>, message: &[u8]) {
        self.diagnose(Severity::Warning, place, "warning: ", message);
    }

    /// A failure that the user has asked to ignore. It is a warning, but nmake words it like an error.
    pub fn ignored_error(self, message: &[u8]) {
        self.diagnose(Severity::Warning, None, "", message);
    }

    /// An error after which the caller decides how to go on.
    pub fn error(self, message: &[u8]) {
        self.diagnose(Severity::Error, None, "", message);
    }

    /// Like [`Self::error`], about the statement that is being read.
    pub fn error_here(self, message: &[u8]) {
        self.fail_here(message);
    }

    pub fn fail(self, message: &[u8]) -> Halt {
        self.fail_at(None, message)
    }

    /// An error in the statement that is being read or, if there is none, in the current target's rule.
    pub fn fail_here(self, message: &[u8]) -> Halt {
        self.fail_at(self.statement.or(self.rule), message)
    }

    pub fn fail_at(self, place: Option<&Place>, message: &[u8]) -> Halt {
        self.diagnose(Severity::Error, place, "", message);
        Halt::Error(1)
    }

    fn diagnose(self, severity: Severity, place: Option<&Place>, label: &str, message: &[u8]) {
        if severity == Severity::Error {
            self.system.note_error(message);
        }
        let shown_place =
            place.map_or(Bytes::new(), |it| cat![b'"', it.source, "\", line ", it.line, ": "]);
        let rendered = self.line(&cat![shown_place, label, message]);
        // A listener gets the place even where nmake prints none.
        let place = place.or(self.statement).or(self.rule).map(|it| (&*it.source, it.line));
        let diagnostic = Diagnostic::of_dialect(severity, message, place, rendered);
        self.system.report(Event::Diagnostic(diagnostic));
    }

    fn line(self, text: &[u8]) -> Bytes {
        match self.settings.text(Setting::ErrorId) {
            b"" => cat!["make: ", text, b'\n'],
            id => cat!["make [", id, "]: ", text, b'\n'],
        }
    }
}
