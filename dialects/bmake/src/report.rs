//! Messages, in bmake's words, and the ways in which a run ends early.

use crate::Make;
use crate::graph::Place;
use crate::text::{Bytes, base_name, directory_name, is_absolute};
use crate::variables::Scope;
use alloc::string::ToString;
use mamake_core::Event;
use mamake_core::frontend::Limit;
use mamake_core::host::{HostError, Signal};

/// How much to show of a name that may have run away.
const LONGEST_NAME: usize = 200;

/// The run cannot go on, and the reason has been given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// There is no more to say or do.
    Exit(u8),
    /// It is yet to say where it stopped, after this text, and to make `.ERROR`.
    Stop(u8, &'static str),
    Interrupted(Signal),
}

pub type Outcome<T = ()> = Result<T, Halt>;

#[derive(Default)]
pub struct Tally {
    /// Errors that end the run once the present makefile is read.
    pub in_makefiles: usize,
    /// Errors that only lint mode counts.
    pub others: usize,
    has_explained_warnings: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Info,
    Warning,
    Error,
}

/// The C library's words for it.
pub fn cause(error: &HostError) -> Bytes {
    let mut text = match error {
        HostError::NotFound => cat!["No such file or directory"],
        other => other.to_string().into_bytes(),
    };
    text.iter_mut().take(1).for_each(u8::make_ascii_uppercase);
    text
}

impl Make<'_> {
    pub fn print(&mut self, text: Bytes) {
        self.listener.report(Event::Text(text));
    }

    pub fn remark(&mut self, text: Bytes) {
        self.listener.report(Event::Remark(text));
    }

    /// The program's name, with its depth among nested runs.
    pub fn name(&self) -> Bytes {
        match self.settings.level {
            0 => base_name(&self.options.program).into(),
            level => cat![base_name(&self.options.program), "[", level, "]"],
        }
    }

    fn complain(&mut self, place: &[u8], message: &[u8]) {
        let text = cat![self.name(), ": ", place, message, "\n"];
        self.expansion.memo.spoil();
        self.copy_to_debug_file(&text);
        self.remark(text);
    }

    /// An error that has no line, and that ends nothing.
    pub fn error(&mut self, message: &[u8]) {
        self.tally.others += 1;
        self.complain(b"", message);
    }

    pub fn fatal(&mut self, message: &[u8]) -> Halt {
        self.complain(b"", message);
        Halt::Stop(2, "\n")
    }

    pub fn fail(&mut self, message: &[u8]) {
        self.tell(Level::Error, message);
    }

    pub fn warn(&mut self, message: &[u8]) {
        self.tell(Level::Warning, message);
    }

    /// Says something about the line that is being read, if one is.
    pub fn tell(&mut self, level: Level, message: &[u8]) {
        let place = self.reader.place().map(|place| {
            let name = self.graph.file_name(place.file);
            if is_absolute(&name) || *name == *b"(stdin)" {
                return cat!["\"", name, "\" line ", place.line, ": "];
            }
            let part = |variable: &str, otherwise: &[u8]| {
                let value = self.lookup(Scope::Global, variable.as_bytes());
                value.map_or(otherwise.into(), |value| value.to_vec())
            };
            let directory = part(".PARSEDIR", directory_name(&name).unwrap_or(b"."));
            let file = part(".PARSEFILE", base_name(&name));
            cat!["\"", self.real_path(&directory), "/", file, "\" line ", place.line, ": "]
        });
        self.tell_at(&place.unwrap_or_default(), level, message);
    }

    pub fn warn_at(&mut self, place: Place, message: &[u8]) {
        let file = self.graph.file_name(place.file);
        let file = if *file == *b"(stdin)" { file.to_vec() } else { self.real_path(&file) };
        self.tell_at(&cat!["\"", file, "\" line ", place.line, ": "], Level::Warning, message);
    }

    fn tell_at(&mut self, place: &[u8], level: Level, message: &[u8]) {
        let label = if level == Level::Warning { "warning: " } else { "" };
        self.complain(place, &cat![label, message]);
        let is_promoted = level == Level::Warning && self.settings.warnings_are_errors;
        if is_promoted && !core::mem::replace(&mut self.tally.has_explained_warnings, true) {
            self.error(b"parsing warnings being treated as errors");
        }
        self.tally.in_makefiles += usize::from(is_promoted || level == Level::Error);
    }

    /// Ends the run if a limit is passed, and says where.
    pub fn obey<T>(&mut self, check: Result<T, Limit>) -> Outcome<T> {
        check.map_err(|limit| {
            let message = limit.to_string().into_bytes();
            match (self.reader.place(), self.progress.current) {
                (None, Some(node)) => {
                    let (place, name) =
                        (self.describe_place(self.graph[node].place), &self.graph[node].name);
                    self.fatal(&cat![
                        place,
                        ": making ",
                        name[..name.len().min(LONGEST_NAME)],
                        ": ",
                        message
                    ])
                }
                _ => {
                    self.fail(&message);
                    Halt::Stop(2, "\n")
                }
            }
        })
    }

    pub fn describe_place(&self, place: Place) -> Bytes {
        cat!["\"", self.graph.file_name(place.file), "\" line ", place.line]
    }
}
