//! Messages, and the ways in which a run stops early.

use crate::prelude::*;
use mamake_core::Event;
use mamake_core::host::Signal;

/// Why the run stops. Its message has been given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Error(u8),
    /// The makefile asks for it.
    Exit(u8),
    Interrupted(Signal),
}

pub type Outcome<T> = Result<T, Halt>;

#[derive(Default)]
pub struct Tally {
    /// Errors after which the run went on.
    pub errors: usize,
    pub failed_actions: usize,
}

impl Make<'_, '_> {
    pub fn write_output(&mut self, text: &[u8]) {
        self.world.looks = None;
        self.engine.site().listener.report(Event::Text(text.into()));
    }

    pub fn write_errors(&mut self, text: &[u8]) {
        self.world.looks = None;
        self.engine.site().listener.report(Event::Remark(text.into()));
    }

    pub fn say(&mut self, message: &[u8]) {
        let line = match self.settings.text(Setting::ErrorId) {
            b"" => cat!["make: ", message, b'\n'],
            id => cat!["make [", id, "]: ", message, b'\n'],
        };
        self.write_errors(&line);
    }

    fn place(&self) -> Bytes {
        match &self.reader.place {
            Some(place) => cat![b'"', place.source, "\", line ", place.line, ": "],
            None => Bytes::new(),
        }
    }

    pub fn warn(&mut self, message: &[u8]) {
        self.say(&cat!["warning: ", message]);
    }

    pub fn warn_here(&mut self, message: &[u8]) {
        self.say(&cat![self.place(), "warning: ", message]);
    }

    pub fn fail(&mut self, message: &[u8]) -> Halt {
        self.say(message);
        Halt::Error(1)
    }

    /// Names the line that is being read or, if there is none, the target whose action is expanded.
    pub fn fail_here(&mut self, message: &[u8]) -> Halt {
        let target = self.walk.frame().target;
        let place = match (&self.reader.place, &self.atoms[target].place) {
            (None, Some(place)) => cat![b'"', place.source, "\", line ", place.line, ": "],
            _ => self.place(),
        };
        self.fail(&cat![place, message])
    }
}
