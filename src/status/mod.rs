//! The display for a terminal: one status line, with warnings and failures scrolling above it.

mod line;
mod script_log;
mod shared;
mod xtrace;

pub use line::printable;
pub use shared::SharedStatus;

use crate::cli::Cli;
use crate::failures;
use mamake_core::frontend::xtrace::unmark;
use mamake_core::host::Status;
use mamake_core::{Action, ActionId, Event, Listener, Log, Severity, Title};
use script_log::ScriptLog;
use shared::{Counts, Others, Run, Screen, now};
use std::collections::BTreeMap;
use std::io::{self, IsTerminal};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use xtrace::Prompt;

/// The fewest milliseconds between two reports of progress to the shared status.
const UPDATE_INTERVAL: u64 = 50;

pub struct StatusDisplay {
    shared: SharedStatus,
    log: Log,
    destination: Destination,
    run: Run,
    counts: Counts,
    running: BTreeMap<ActionId, Running>,
    next_update: u64,
}

/// Where the text above the status line goes.
enum Destination {
    Terminal,
    /// To the terminal, and the full log to the file of `bin/package`.
    TerminalAndLog(Box<ScriptLog>),
    /// Into the pipe of some other script beneath `--wrap`, which may keep a log of it.
    Pipe(OwnedFd),
}

impl Destination {
    fn find(since: u64, directory: Option<&Path>) -> Self {
        let pipe = Some(io::stderr()).filter(|errors| !errors.is_terminal());
        let Some(pipe) = pipe.and_then(|pipe| pipe.as_fd().try_clone_to_owned().ok()) else {
            return Self::Terminal;
        };
        let log = directory
            .map_or_else(Log::new, |it| Log::new().in_directory(it.as_os_str().as_bytes()));
        ScriptLog::find(since, log).map_or(Self::Pipe(pipe), |log| Self::TerminalAndLog(log.into()))
    }

    fn print(&self, screen: &mut Screen<'_>, text: &[u8]) {
        match self {
            Self::Terminal | Self::TerminalAndLog(_) => screen.print(&unmark(text)),
            Self::Pipe(pipe) => screen.print_through(pipe.as_fd(), &script_log::plain(text)),
        }
    }
}

struct Running {
    action: Action,
    started: u64,
    /// How far other runs were by then.
    others: Others,
    output: Vec<u8>,
    /// How much of the output has been dealt with, and whether any of it was worth showing.
    shown: usize,
    has_header: bool,
    /// Whether the status line must stay away, because the action writes or has asked something.
    has_terminal: bool,
}

impl StatusDisplay {
    pub fn new(mut shared: SharedStatus, log: Log, cli: &Cli) -> Self {
        let is_for_directories = cli.recurse.is_some();
        let run = Run { pid: std::process::id(), is_for_directories, ..Run::default() };
        let created = shared.update(|screen| {
            screen.update_run(&run);
            screen.created()
        });
        let destination = Destination::find(created, cli.directory.as_deref());
        let (counts, running) = Default::default();
        Self { shared, log, destination, run, counts, running, next_update: 0 }
    }

    pub fn terminal(&self) -> BorrowedFd<'_> {
        self.shared.terminal()
    }

    /// Takes the status line away. The outermost run sums up the failures and the actions of all.
    pub fn finish(mut self) {
        self.shared.update(|screen| {
            let Some(build) = screen.leave(&self.run, self.counts) else { return };
            let failures: Vec<String> = build.failures.into_iter().map(|(_, text)| text).collect();
            let summary = line::summary(build.counts, now().saturating_sub(build.began));
            let text = failures::list(&failures) + &summary;
            self.destination.print(screen, text.as_bytes());
            if let Destination::TerminalAndLog(log) = &mut self.destination {
                log.write(text.as_bytes());
            }
        });
    }

    /// Prints `text`, notes a failure, and updates this run's shared progress.
    fn publish(&mut self, text: &[u8], failure: Option<String>) -> Others {
        self.run.terminal_users = self.running.values().filter(|job| job.has_terminal).count();
        let captured = self.running.values().filter(|job| job.action.captured);
        let oldest = captured.min_by_key(|job| job.started);
        self.run.oldest = oldest.map(|job| (failures::name(&job.action), job.started));
        self.shared.update(|screen| {
            self.destination.print(screen, text);
            screen.update_run(&self.run);
            screen.note_failure(&self.run, failure)
        })
    }

    fn start(&mut self, action: Action) {
        let (id, has_terminal) = (action.id, !action.captured);
        let text = if action.reason.is_some() { header(&action) } else { Vec::new() };
        let (started, has_header) = (now(), !text.is_empty());
        let job = Running {
            action,
            started,
            others: Others::default(),
            output: Vec::new(),
            shown: 0,
            has_header,
            has_terminal,
        };
        self.running.insert(id, job);
        if has_terminal || has_header {
            let others = self.publish(&text, None);
            self.running.entry(id).and_modify(|job| job.others = others);
        }
    }

    /// Shows what the running actions have written so far, apart from their xtraces.
    fn show_early_output(&mut self) {
        let mut text = Vec::new();
        for job in self.running.values_mut().filter(|job| job.shown < job.output.len()) {
            let new_output = job.take_new_output();
            if !new_output.is_empty() {
                job.has_terminal = !new_output.ends_with(b"\n");
                text.extend(new_output);
            }
        }
        self.publish(&text, None);
    }

    fn end(&mut self, id: ActionId, status: Option<Status>, ignored: bool) {
        let Some(mut job) = self.running.remove(&id) else { return };
        let others = if job.action.captured { job.others } else { self.publish(b"", None) };
        let is_explained_within = others.failures > job.others.failures;
        let has_failed = status.is_some_and(|status| status != Status::SUCCESS) && !ignored;
        // An action that only starts a nested run is not counted beside those of that run.
        if others.started == job.others.started || (has_failed && !is_explained_within) {
            let counts = &mut self.counts;
            *if job.action.restored { &mut counts.restored } else { &mut counts.ran } += 1;
            counts.failed += u64::from(has_failed);
        }
        let (mut text, failure);
        match status {
            Some(status) if status != Status::SUCCESS && !is_explained_within => {
                text = header(&job.action);
                text.insert(0, b'\n');
                text.extend(if job.action.captured {
                    job.output
                } else {
                    xtrace::imitate(&job.action.script)
                });
                end_line(&mut text);
                text.extend(self.log.failure(&job.action.name, status, ignored));
                let action = failures::describe(&job.action, Path::new(""));
                failure = (!ignored).then(|| format!("{action} ({status})"));
            }
            _ => {
                (text, failure) = (job.take_new_output(), None);
                end_line(&mut text);
            }
        }
        if !text.is_empty() || job.has_terminal {
            self.publish(&text, failure);
        }
    }
}

impl Running {
    /// The output not yet shown, without the xtrace, and after the header if it is the first.
    fn take_new_output(&mut self) -> Vec<u8> {
        let fresh = &self.output[std::mem::replace(&mut self.shown, self.output.len())..];
        // A Mamfile's action with an xtrace always begins with a marked line.
        let is_unmarked = self.action.traced
            && matches!(self.action.title, Title::Rule { .. })
            && Prompt::Plain.find(&self.output).is_some();
        let new_output =
            xtrace::remove(fresh, if is_unmarked { Prompt::Plain } else { Prompt::Marked });
        if new_output.is_empty() || std::mem::replace(&mut self.has_header, true) {
            return new_output;
        }
        [header(&self.action), new_output].concat()
    }
}

impl Listener for StatusDisplay {
    fn report(&mut self, event: Event) {
        if let Destination::TerminalAndLog(log) = &mut self.destination {
            log.on_event(&event);
        }
        match event {
            Event::Started(action) => self.start(action),
            Event::Output(action, output) => match self.running.get_mut(&action) {
                Some(job) => job.output.extend(output),
                None => _ = self.publish(&output, None),
            },
            Event::Ended { action, status, ignored, .. } => self.end(action, Some(status), ignored),
            Event::Stopped(action, _) => self.end(action, None, false),
            Event::Progress { done, total, milliseconds_left, outlook, .. } => {
                self.run.outlook = outlook;
                (self.run.done, self.run.total, self.run.milliseconds_left) =
                    (done, total, milliseconds_left);
                if now() >= self.next_update {
                    self.next_update = now() + UPDATE_INTERVAL;
                    self.show_early_output();
                    self.shared.update(|screen| screen.draw());
                }
            }
            _ => {
                let mut text = Vec::new();
                self.log.show(&event, &mut |_, piece| text.extend(piece));
                let failure = match event {
                    // A dialect sums up its own errors.
                    Event::Diagnostic(error)
                        if error.severity == Severity::Error && error.rendered.is_none() =>
                    {
                        Some(line::printable(&error.message))
                    }
                    _ => None,
                };
                self.publish(&text, failure);
            }
        }
    }
}

fn end_line(text: &mut Vec<u8>) {
    if text.last().is_some_and(|&byte| byte != b'\n') {
        text.push(b'\n');
    }
}

/// The classic header, without the empty line before it.
fn header(action: &Action) -> Vec<u8> {
    action.header().split_off(1)
}
