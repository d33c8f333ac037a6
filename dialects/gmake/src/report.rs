//! Messages in GNU make's forms, the lines about the directory, and the output that `-O` holds back.

use crate::options::{DebugFlags, OutputSync};
use crate::read::makefiles::Place;
use crate::state::Context;
use alloc::vec::Vec;
use mamake_core::frontend::Limit;
use mamake_core::host::{HostError, Signal};
use mamake_core::{Diagnostic, Event, Severity};
use mamake_dialect::text::Bytes;

/// Why a run ends early. Any message has been printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Exit(u8),
    Interrupted(Signal),
}

pub const FAILED: Stop = Stop::Exit(2);

pub type Outcome<T = ()> = Result<T, Stop>;

#[derive(Default)]
pub struct Output {
    /// The program's name, with its depth among nested makes.
    pub name: Bytes,
    /// Whether the last line about the directory was the one that enters it.
    has_entered: bool,
    /// Set while output is being held back.
    pub held: Option<Vec<Event>>,
}

fn print_directory(cx: &mut Context<'_>, verb: &str) {
    let comment = if cx.settings.prints_database { "# " } else { "" };
    let line =
        cat![comment, cx.output.name, ": ", verb, " directory '", cx.directories.current, "'\n"];
    cx.listener.report(Event::Text(line));
}

/// Says where this make works, if that is due. It comes before the first output, and the first program.
pub fn enter_directory(cx: &mut Context<'_>) {
    if !cx.output.has_entered && cx.settings.prints_directory(cx.process.level) {
        cx.output.has_entered = true;
        print_directory(cx, "Entering");
    }
}

pub fn leave_directory(cx: &mut Context<'_>) {
    if core::mem::take(&mut cx.output.has_entered) {
        print_directory(cx, "Leaving");
    }
}

/// Shows what has been held back, as one block.
pub fn show_held(cx: &mut Context<'_>, events: Vec<Event>) {
    if !events.is_empty() {
        enter_directory(cx);
    }
    events.into_iter().for_each(|event| cx.listener.report(event));
    if matches!(cx.settings.output_sync, Some(OutputSync::Line | OutputSync::Target)) {
        leave_directory(cx);
    }
}

pub fn emit(cx: &mut Context<'_>, event: Event) {
    if cx.expansion.is_pure {
        return;
    }
    match (&mut cx.output.held, event) {
        (Some(held), event) => match (held.last_mut(), event) {
            (Some(Event::Text(last)), Event::Text(text)) => last.extend(text),
            (_, event) => held.push(event),
        },
        (None, event) => {
            enter_directory(cx);
            cx.listener.report(event);
        }
    }
}

/// Prints a line on standard output.
pub fn print(cx: &mut Context<'_>, line: &[u8]) {
    emit(cx, Event::Text(cat![line, "\n"]));
}

/// Prints a line on standard output, after the program's name.
pub fn inform(cx: &mut Context<'_>, message: &[u8]) {
    print(cx, &cat![cx.output.name, ": ", message]);
}

pub fn debug(cx: &mut Context<'_>, flag: DebugFlags, line: impl FnOnce(&Context<'_>) -> Bytes) {
    if cx.settings.debug.contains(flag) {
        print(cx, &line(cx));
    }
}

fn diagnose(cx: &mut Context<'_>, severity: Severity, place: Option<Place>, parts: [&[u8]; 3]) {
    let [before, message, after] = parts;
    let source = place.map_or_else(|| cx.output.name.clone(), |it| cx.makefiles.describe(it));
    let rendered = cat![source, ": ", before, message, after, "\n"];
    let place = place.map(|place| (cx.makefiles.name(place), place.line));
    let diagnostic = Diagnostic::of_dialect(severity, message, place, rendered);
    emit(cx, Event::Diagnostic(diagnostic));
}

pub fn warn(cx: &mut Context<'_>, place: Option<Place>, message: &[u8]) {
    diagnose(cx, Severity::Warning, place, [b"", message, b""]);
}

/// Reports a failure that need not end the run.
pub fn error(cx: &mut Context<'_>, message: &[u8]) {
    diagnose(cx, Severity::Error, None, [b"*** ", message, b""]);
}

#[must_use]
pub fn fatal(cx: &mut Context<'_>, place: Option<Place>, message: &[u8]) -> Stop {
    diagnose(cx, Severity::Error, place, [b"*** ", message, b".  Stop."]);
    FAILED
}

/// A fatal error in the line that is being read.
#[must_use]
pub fn fatal_here(cx: &mut Context<'_>, message: &[u8]) -> Stop {
    fatal(cx, cx.expansion.line, message)
}

/// A fatal error in the text that is being expanded.
#[must_use]
pub fn fatal_in_text(cx: &mut Context<'_>, message: &[u8]) -> Stop {
    fatal(cx, cx.expansion.definition.or(cx.expansion.line), message)
}

#[inline]
pub fn check_limit(cx: &mut Context<'_>, limit: Limit, amount: usize) -> Outcome {
    limit.check(amount).map_err(|limit| over_limit(cx, limit))
}

#[cold]
pub fn over_limit(cx: &mut Context<'_>, limit: Limit) -> Stop {
    fatal_in_text(cx, alloc::format!("{limit}").as_bytes())
}

/// The words of C's `strerror`.
pub fn error_text(error: &HostError) -> Bytes {
    let mut text = match error {
        HostError::NotFound => cat!["no such file or directory"],
        error => alloc::format!("{error}").into_bytes(),
    };
    text.iter_mut().take(1).for_each(u8::make_ascii_uppercase);
    text
}

/// The words of C's `strsignal`.
pub fn signal_text(Signal(number): Signal) -> Bytes {
    cat![match number {
        1 => "Hangup",
        2 => "Interrupt",
        3 => "Quit",
        4 => "Illegal instruction",
        6 => "Aborted",
        8 => "Floating point exception",
        9 => "Killed",
        11 => "Segmentation fault",
        13 => "Broken pipe",
        14 => "Alarm clock",
        15 => "Terminated",
        _ => return cat!["Signal ", u32::from(number)],
    }]
}
