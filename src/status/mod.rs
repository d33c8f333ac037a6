//! The display for a terminal: one status line, with warnings and failures scrolling above it.

mod board;
mod line;
mod trace;

pub use board::Board;

use board::{Run, now};
use mamake_core::host::Status;
use mamake_core::{Action, ActionId, Event, Listener, Log, Severity, Title};
use std::collections::BTreeMap;
use std::os::fd::BorrowedFd;

/// The fewest milliseconds between two reports of progress to the board.
const UPDATE_INTERVAL: u64 = 50;

pub struct StatusDisplay {
    board: Board,
    log: Log,
    run: Run,
    running: BTreeMap<ActionId, Running>,
    next_update: u64,
}

struct Running {
    action: Action,
    started: u64,
    /// The number of failures that other runs had had by then.
    earlier_failures: usize,
    output: Vec<u8>,
    /// How much of the output has been dealt with, and whether any of it was worth showing.
    shown: usize,
    has_header: bool,
    /// Whether the status line must stay away, because the action writes or has asked something.
    has_terminal: bool,
}

impl StatusDisplay {
    pub fn new(mut board: Board, log: Log, is_for_directories: bool) -> Self {
        let run = Run { pid: std::process::id(), is_for_directories, ..Run::default() };
        board.update(|screen| screen.post(&run));
        Self { board, log, run, running: BTreeMap::new(), next_update: 0 }
    }

    pub fn terminal(&self) -> BorrowedFd<'_> {
        self.board.terminal()
    }

    /// Takes the status line away. The outermost run sums up the failures of all.
    pub fn finish(mut self) {
        self.board.update(|screen| {
            let failures = screen.leave(&self.run);
            if !failures.is_empty() {
                let plural = if failures.len() == 1 { "" } else { "s" };
                let list: String =
                    failures.iter().map(|failure| format!("  {failure}\n")).collect();
                screen.print(
                    format!("\nmamake: {} failure{plural}:\n{list}", failures.len()).as_bytes(),
                );
            }
        });
    }

    /// Prints `text`, notes a failure, and tells the board how this run stands.
    fn publish(&mut self, text: &[u8], failure: Option<String>) -> usize {
        self.run.terminal_users = self.running.values().filter(|job| job.has_terminal).count();
        let captured = self.running.values().filter(|job| job.action.captured);
        let oldest = captured.min_by_key(|job| job.started);
        self.run.oldest = oldest.map(|job| (name(&job.action), job.started));
        self.board.update(|screen| {
            screen.print(text);
            screen.post(&self.run);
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
            earlier_failures: 0,
            output: Vec::new(),
            shown: 0,
            has_header,
            has_terminal,
        };
        self.running.insert(id, job);
        if has_terminal || has_header {
            let earlier_failures = self.publish(&text, None);
            self.running.entry(id).and_modify(|job| job.earlier_failures = earlier_failures);
        }
    }

    /// Shows what the running actions have written so far, apart from their traces.
    fn show_early_output(&mut self) {
        let mut text = Vec::new();
        for job in self.running.values_mut().filter(|job| job.shown < job.output.len()) {
            let news = job.take_news();
            if !news.is_empty() {
                job.has_terminal = !news.ends_with(b"\n");
                text.extend(news);
            }
        }
        self.publish(&text, None);
    }

    fn end(&mut self, id: ActionId, status: Option<Status>, ignored: bool) {
        let Some(mut job) = self.running.remove(&id) else { return };
        let is_explained_within =
            !job.action.captured && self.publish(b"", None) > job.earlier_failures;
        let (mut text, failure);
        match status {
            Some(status) if status != Status::SUCCESS && !is_explained_within => {
                text = header(&job.action);
                text.insert(0, b'\n');
                text.extend(if job.action.captured {
                    job.output
                } else {
                    trace::imitate(&job.action.script)
                });
                end_line(&mut text);
                text.extend(self.log.failure(&job.action.name, status, ignored));
                failure = (!ignored).then(|| summary(&job.action, status));
            }
            _ => {
                (text, failure) = (job.take_news(), None);
                end_line(&mut text);
            }
        }
        if !text.is_empty() || job.has_terminal {
            self.publish(&text, failure);
        }
    }
}

impl Running {
    /// The output not yet shown, without the trace, and after the header if it is the first.
    fn take_news(&mut self) -> Vec<u8> {
        let fresh = &self.output[std::mem::replace(&mut self.shown, self.output.len())..];
        let news = if self.action.traced { trace::remove(fresh) } else { fresh.into() };
        if news.is_empty() || std::mem::replace(&mut self.has_header, true) {
            return news;
        }
        [header(&self.action), news].concat()
    }
}

impl Listener for StatusDisplay {
    fn report(&mut self, event: Event) {
        match event {
            Event::Started(action) => self.start(action),
            Event::Output(action, output) => match self.running.get_mut(&action) {
                Some(job) => job.output.extend(output),
                None => _ = self.publish(&output, None),
            },
            Event::Ended { action, status, ignored, .. } => self.end(action, Some(status), ignored),
            Event::Stopped(action, _) => self.end(action, None, false),
            Event::Progress { done, total, milliseconds_left, .. } => {
                (self.run.done, self.run.total, self.run.milliseconds_left) =
                    (done, total, milliseconds_left);
                if now() >= self.next_update {
                    self.next_update = now() + UPDATE_INTERVAL;
                    self.show_early_output();
                    self.board.update(|screen| screen.draw());
                }
            }
            _ => {
                let mut text = Vec::new();
                self.log.show(&event, &mut |_, piece| text.extend(piece));
                let failure = match event {
                    Event::Diagnostic(error) if error.severity == Severity::Error => {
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

fn name(action: &Action) -> String {
    line::printable(&String::from_utf8_lossy(match &action.title {
        Title::Rule { name, .. } => name,
        _ => &action.name,
    }))
}

/// The classic header, without the empty line before it.
fn header(action: &Action) -> Vec<u8> {
    action.header().split_off(1)
}

fn summary(action: &Action, status: Status) -> String {
    let place = match &action.title {
        Title::Rule { file, lines: (line, _), .. } | Title::Target { file, line, .. } => {
            format!("{}:{line}: ", String::from_utf8_lossy(file))
        }
        _ => String::new(),
    };
    format!("{place}{} ({status})", name(action))
}
