//! Events as the text of a build log: the C mamake's headers, and our diagnostics.

use super::{Action, ActionId, Diagnostic, Event, Location, Severity, Title};
use crate::host::{Signal, Status};
use crate::text::path;
use alloc::{collections::BTreeMap, format, string::String, vec::Vec};

/// `SIGPIPE`: the reader has closed our output, and wants no message about it.
const CLOSED_PIPE: Signal = Signal(13);

/// Where a piece of a [`Log`] belongs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    /// Standard output.
    Output,
    /// Standard error.
    Error,
}

/// Turns events into the classic output of mamake.
#[derive(Debug, Default)]
pub struct Log {
    directory: Option<Vec<u8>>,
    colour: bool,
    running: BTreeMap<ActionId, Running>,
}

#[derive(Debug)]
struct Running {
    name: Vec<u8>,
    /// The header of a captured action waits for its output.
    header: Vec<u8>,
}

impl Log {
    /// A log without colour, for a build in the reader's own directory.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names the build directory, as the reader would reach it, in messages and their paths.
    #[must_use]
    pub fn in_directory(self, directory: impl Into<Vec<u8>>) -> Self {
        Self { directory: Some(directory.into()), ..self }
    }

    /// Colours diagnostics with a terminal's escape sequences, or not.
    #[must_use]
    pub fn with_colour(self, colour: bool) -> Self {
        Self { colour, ..self }
    }

    /// Passes the text for `event`, if it has any, to `write`.
    pub fn show(&mut self, event: &Event, write: &mut dyn FnMut(Stream, &[u8])) {
        let mut write = |stream: Stream, text: &[u8]| {
            if !text.is_empty() {
                write(stream, text);
            }
        };
        match event {
            Event::Planned(action) => {
                write(Stream::Error, &action.header());
                write(Stream::Output, &[&action.script, &b"\n"[..]].concat());
            }
            Event::Started(action @ Action { title: Title::Target { .. }, .. }) => {
                if action.reason.is_some() {
                    write(Stream::Error, &action.header());
                }
            }
            Event::Started(action) => {
                let mut header = action.header();
                if !action.captured {
                    write(Stream::Error, &core::mem::take(&mut header));
                }
                self.running.insert(action.id, Running { name: action.name.clone(), header });
            }
            Event::Output(action, output) => {
                if let Some(running) = self.running.get_mut(action) {
                    write(Stream::Error, &core::mem::take(&mut running.header));
                }
                write(Stream::Output, output);
            }
            Event::Ended { action, status, ignored } => {
                if let Some(Running { name, header }) = self.running.remove(action) {
                    write(Stream::Error, &header);
                    write(Stream::Error, &self.failure(&name, *status, *ignored));
                }
            }
            Event::Stopped(action, signal) => {
                let running = self.running.remove(action).filter(|_| *signal != CLOSED_PIPE);
                if let Some(Running { name, header }) = running {
                    let stopped =
                        [&header, &self.prefix(), &b"*** stopped making "[..], &name, b"\n"];
                    write(Stream::Error, &stopped.concat());
                }
            }
            Event::Diagnostic(diagnostic) => write(Stream::Error, &self.diagnostic(diagnostic)),
            Event::Finding(finding) => write(Stream::Error, &self.diagnostic(&finding.diagnostic)),
            Event::Text(text) => write(Stream::Output, text),
            Event::Remark(text) => write(Stream::Error, text),
            Event::Progress { .. } | Event::Settled(_) | Event::Rewrite { .. } => {}
            Event::Proposal(_) | Event::Audited(_) => {}
            Event::Debug(line) => {
                write(Stream::Error, &[&self.prefix(), line.as_bytes(), b"\n"].concat());
            }
        }
    }

    fn prefix(&self) -> Vec<u8> {
        match &self.directory {
            Some(directory) => [b"mamake [", &directory[..], b"]: "].concat(),
            None => b"mamake: ".into(),
        }
    }

    /// The line that reports how making `name` failed. It is empty for a success.
    pub fn failure(&self, name: &[u8], status: Status, ignored: bool) -> Vec<u8> {
        let cause = match status {
            Status::SUCCESS => return Vec::new(),
            Status::Exited(code) => format!("*** exit code {code} making "),
            Status::Signalled(signal) => format!("*** killed by signal {signal} making "),
        };
        let end: &[u8] = if ignored { b" ignored\n" } else { b"\n" };
        [&self.prefix(), cause.as_bytes(), name, end].concat()
    }

    fn diagnostic(&self, diagnostic: &Diagnostic) -> Vec<u8> {
        if let Some(rendered) = &diagnostic.rendered {
            return rendered.clone();
        }
        let (label, colour) = match diagnostic.severity {
            Severity::Error => ("error: ", "1;31"),
            Severity::Warning => ("warning: ", "1;33"),
            Severity::Note => ("", "1"),
        };
        let mut text = match (&diagnostic.location, &diagnostic.excerpt) {
            (Some(at), Some(excerpt)) => self.place(at, &format!(":{}: ", excerpt.column)),
            (Some(at), None) => self.place(at, ": "),
            (None, _) => self.prefix(),
        };
        let mut rest = self.paint(colour, label) + &printable(&diagnostic.message) + "\n";
        if let (Some(at), Some(excerpt)) = (&diagnostic.location, &diagnostic.excerpt) {
            let [before, marked, after] =
                [&excerpt.before, &excerpt.marked, &excerpt.after].map(|part| printable(part));
            let number = format!("{:>5}", at.line);
            let indent = " ".repeat(before.chars().count());
            let mark = self.paint(colour, &"^".repeat(marked.chars().count()));
            rest += &format!("{number} | {before}{marked}{after}\n");
            rest += &format!("{:1$} | {indent}{mark}\n", "", number.len());
        }
        text.extend_from_slice(rest.as_bytes());
        for (how, at) in &diagnostic.chain {
            text.extend_from_slice(format!("  {} at ", printable(how)).as_bytes());
            text.extend(self.place(at, "\n"));
        }
        if let Some(help) = &diagnostic.help {
            let line = format!("  {}{}\n", self.paint("1;36", "help: "), printable(help));
            text.extend_from_slice(line.as_bytes());
        }
        text
    }

    fn place(&self, at: &Location, end: &str) -> Vec<u8> {
        let mut text = match &self.directory {
            Some(directory) if !path::is_absolute(&at.file) => path::join(directory, &at.file),
            _ => at.file.clone(),
        };
        text.extend_from_slice(format!(":{}{end}", at.line).as_bytes());
        text
    }

    fn paint(&self, colour: &str, text: &str) -> String {
        if self.colour && !text.is_empty() {
            format!("\x1b[{colour}m{text}\x1b[0m")
        } else {
            text.into()
        }
    }
}

impl Action {
    /// The action's header in a log: an empty line, what it makes and, if that was asked for, why.
    pub fn header(&self) -> Vec<u8> {
        let mut header = match &self.title {
            Title::Rule { file, lines: (first, last), name } => {
                let lines = format!(": {first}-{last}: make ");
                [b"\n# ", &file[..], lines.as_bytes(), name, b"\n"].concat()
            }
            Title::Target { file, line } => {
                let line = format!(": {line}: make ");
                [b"\n# ", &file[..], line.as_bytes(), &self.name, b"\n"].concat()
            }
            Title::Directory { path, testing } => {
                let verb: &[u8] = if *testing { b"testing " } else { b"making " };
                [b"\n# ... ", verb, path, b" ...\n"].concat()
            }
        };
        if let Some(reason) = &self.reason {
            header.extend_from_slice(format!("# reason: {}\n", printable(reason)).as_bytes());
        }
        if self.restored {
            header.extend_from_slice(b"# restored from the cache\n");
        }
        header
    }
}

/// Keeps a file's bytes from steering the terminal or shifting the mark.
fn printable(text: &str) -> String {
    let show = |character: char| match character {
        '\t' | '\n' => ' ',
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    };
    text.chars().map(show).collect()
}
