//! Errors, warnings and debug output in bmake's form, and the ways in which a run ends early.

use crate::io::Io;
use crate::log::{DebugFlags, DebugOutput};
use crate::makefiles::{FileId, Place};
use crate::rules::graph::{Graph, Node, NodeId};
use crate::variables::{Scope, Variables};
use alloc::string::ToString;
use mamake_core::frontend::Limit;
use mamake_core::host::{HostError, Signal};
use mamake_core::{Diagnostic, Event, Severity};
use mamake_dialect::text::{Bytes, base_name, directory_name, is_absolute};

/// How much of a target's name to show when a limit is passed.
const LONGEST_NAME: usize = 200;

/// Ends the run. The reason has been reported already.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// Exit with this code at once.
    Exit(u8),
    /// Print this text and "stopped in", make `.ERROR`, and exit with this code.
    Stop(u8, &'static str),
    Interrupted(Signal),
}

pub type Outcome<T = ()> = Result<T, Halt>;

/// The C library's text for an error.
pub fn error_text(error: &HostError) -> Bytes {
    let mut text = match error {
        HostError::NotFound => cat!["No such file or directory"],
        other => other.to_string().into_bytes(),
    };
    text.iter_mut().take(1).for_each(u8::make_ascii_uppercase);
    text
}

/// A file, as a message names it, and a line.
type Location<'f> = (&'f [u8], u32);

/// Sends messages to the listener. It reads the variables and the graph only to name a place.
pub struct Reporter<'a> {
    io: Io<'a>,
    variables: &'a Variables,
    graph: &'a Graph,
}

impl<'a> Reporter<'a> {
    pub fn new(io: &'a mut Io<'_>, variables: &'a Variables, graph: &'a Graph) -> Self {
        Self { io: io.reborrow(), variables, graph }
    }

    /// Writes to standard output.
    pub fn print(&mut self, text: Bytes) {
        self.io.listener.report(Event::Text(text));
    }

    /// Writes a line to standard output, after the program's name.
    pub fn print_named(&mut self, line: &[u8]) {
        self.print(cat![self.io.log.name, ": ", line, "\n"]);
    }

    /// Writes to standard error.
    pub fn remark(&mut self, text: Bytes) {
        self.io.listener.report(Event::Remark(text));
    }

    /// An error that has no line, and that does not end the run.
    pub fn error(&mut self, message: &[u8]) {
        self.io.log.other_errors += 1;
        self.log_diagnostic(Severity::Error, None, message);
    }

    pub fn fatal(&mut self, message: &[u8]) -> Halt {
        self.log_diagnostic(Severity::Error, None, message);
        Halt::Stop(2, "\n")
    }

    /// A message that is neither counted nor copied to the debug file.
    pub fn uncounted(&mut self, severity: Severity, message: &[u8]) {
        self.emit(severity, None, message, self.render(severity, None, message));
    }

    /// An uncounted error that bmake prints without its name.
    pub fn unnamed_error(&mut self, message: &[u8]) {
        self.emit(Severity::Error, None, message, cat![message, "\n"]);
    }

    pub fn parse_error(&mut self, message: &[u8]) {
        self.at_current_line(Severity::Error, message);
    }

    pub fn parse_warning(&mut self, message: &[u8]) {
        self.at_current_line(Severity::Warning, message);
    }

    /// A parse error whose text, as in bmake 20240404, names no line.
    pub fn expression_error(&mut self, message: &[u8]) {
        self.log_diagnostic(Severity::Error, None, message);
        self.count(Severity::Error);
    }

    /// A warning whose text, as in bmake 20240404, names no line and has no label.
    pub fn expression_warning(&mut self, message: &[u8]) {
        let rendered = self.render(Severity::Note, None, message);
        self.log_rendered(Severity::Warning, None, message, rendered);
        self.count(Severity::Warning);
    }

    /// Says which command an error was in, and that command's target.
    pub fn name_failed_command(&mut self, id: NodeId, command: &[u8]) {
        self.remark(cat!["\tin command \"", command, "\"\n"]);
        self.name_failed_target(id);
    }

    pub fn name_failed_target(&mut self, id: NodeId) {
        self.remark(cat!["\tin target \"", self.graph[id].name, "\"\n"]);
        self.name_outer_targets();
    }

    /// Ends the run after a makefile with errors.
    pub fn stop_reading(&mut self) -> Halt {
        if let Some(place) = self.io.log.unnamed_line.filter(|_| !self.io.log.has_named_line) {
            self.at(place, Severity::Error, b"The first error is in this line");
        }
        self.uncounted(Severity::Error, b"Fatal errors encountered -- cannot continue");
        self.name_outer_targets();
        Halt::Stop(1, "")
    }

    fn name_outer_targets(&mut self) {
        if let Some(lines) = self.io.log.outer_targets.clone().filter(|it| !it.is_empty()) {
            self.remark(lines);
        }
    }

    /// Reports on the line that is being read, if there is one.
    pub fn at_current_line(&mut self, severity: Severity, message: &[u8]) {
        let Some(place) = self.io.makefiles.current_place() else {
            return self.parse_diagnostic(severity, None, message);
        };
        let file = self.current_file_path(place.file);
        self.parse_diagnostic(severity, Some((&file, place.line)), message);
    }

    pub fn at(&mut self, place: Place, severity: Severity, message: &[u8]) {
        let file = self.io.makefiles.name(place.file);
        let file =
            if *file == *b"(stdin)" { file.to_vec() } else { self.io.files().real_path(&file) };
        self.parse_diagnostic(severity, Some((&file, place.line)), message);
    }

    /// Names the line that is being read or, failing that, the target that is being made.
    #[cold]
    pub fn limit_exceeded(&mut self, limit: Limit) -> Halt {
        let message = limit.to_string().into_bytes();
        match (self.io.makefiles.current_place(), self.io.log.current_target) {
            (None, Some(id)) => {
                let Node { name, place, .. } = &self.graph[id];
                let message = cat!["making ", name[..name.len().min(LONGEST_NAME)], ": ", message];
                let file = self.io.makefiles.name(place.file);
                self.log_diagnostic(Severity::Error, Some((&file, place.line)), &message);
            }
            _ => self.parse_error(&message),
        }
        Halt::Stop(2, "\n")
    }

    /// Writes a line of debug output, if `flag` is on.
    #[inline]
    pub fn debug(&mut self, flag: DebugFlags, line: impl FnOnce() -> Bytes) {
        if self.io.log.debug.contains(flag) {
            self.write_debug(cat![line(), "\n"]);
        }
    }

    pub fn write_debug(&mut self, text: Bytes) {
        match self.io.log.debug_output {
            DebugOutput::Stderr => self.remark(text),
            DebugOutput::Stdout => self.print(text),
            DebugOutput::File(_) => self.copy_to_debug_file(&text),
        }
    }

    fn copy_to_debug_file(&mut self, text: &[u8]) {
        if let DebugOutput::File(path) = &self.io.log.debug_output {
            let _ = self.io.host.append(path, text);
        }
    }

    /// As in bmake, a makefile with a relative name goes by `.PARSEDIR` and `.PARSEFILE`, which it can change.
    fn current_file_path(&mut self, file: FileId) -> Bytes {
        let name = self.io.makefiles.name(file);
        if is_absolute(&name) || *name == *b"(stdin)" {
            return name.to_vec();
        }
        let part = |variable: &[u8], otherwise: &[u8]| {
            let value = self.variables.lookup(self.graph, Scope::Global, variable);
            value.map_or(otherwise.into(), |value| value.to_vec())
        };
        let directory = part(b".PARSEDIR", directory_name(&name).unwrap_or(b"."));
        let file = part(b".PARSEFILE", base_name(&name));
        cat![self.io.files().real_path(&directory), "/", file]
    }

    fn parse_diagnostic(
        &mut self,
        severity: Severity,
        location: Option<Location<'_>>,
        message: &[u8],
    ) {
        self.log_diagnostic(severity, location, message);
        if self.io.log.debug.contains(DebugFlags::PARSING) {
            self.write_debug(self.io.makefiles.describe_stack());
        }
        self.io.log.has_named_line |= self.count(severity) && location.is_some();
    }

    /// Returns whether a message of this severity is an error.
    fn count(&mut self, severity: Severity) -> bool {
        let is_promoted = severity == Severity::Warning && self.io.log.warnings_are_errors;
        if is_promoted && !core::mem::replace(&mut self.io.log.has_explained_warnings, true) {
            self.error(b"parsing warnings being treated as errors");
        }
        let is_error = is_promoted || severity == Severity::Error;
        if is_error {
            self.io.log.parse_errors += 1;
            self.io.log.unnamed_line =
                self.io.log.unnamed_line.or(self.io.makefiles.current_place());
        }
        is_error
    }

    fn log_diagnostic(
        &mut self,
        severity: Severity,
        location: Option<Location<'_>>,
        message: &[u8],
    ) {
        self.log_rendered(severity, location, message, self.render(severity, location, message));
    }

    fn log_rendered(
        &mut self,
        severity: Severity,
        location: Option<Location<'_>>,
        message: &[u8],
        rendered: Bytes,
    ) {
        self.io.log.messages += 1;
        self.copy_to_debug_file(&rendered);
        self.emit(severity, location, message, rendered);
    }

    fn render(&self, severity: Severity, location: Option<Location<'_>>, message: &[u8]) -> Bytes {
        let place = location.map(|(file, line)| cat!["\"", file, "\" line ", line, ": "]);
        let label = if severity == Severity::Warning { "warning: " } else { "" };
        cat![self.io.log.name, ": ", place.unwrap_or_default(), label, message, "\n"]
    }

    fn emit(
        &mut self,
        severity: Severity,
        location: Option<Location<'_>>,
        message: &[u8],
        rendered: Bytes,
    ) {
        let diagnostic = Diagnostic::of_dialect(severity, message, location, rendered);
        self.io.listener.report(Event::Diagnostic(diagnostic));
    }
}
