//! The status that the runs on one terminal share.
//!
//! Nested runs, and those beneath `--wrap`, inherit the terminal and an unnamed file. Whoever has
//! something to show locks the file, reads the progress of all runs, and writes to the terminal itself. So
//! there is no server, and the status line is gone before an action that needs the terminal starts.

use super::line;
use crate::console;
use crate::nested::context::StatusLine;
use mamake_core::Outlook;
use mamake_host_native::{inheritable, inherited};
use rustix::fs::{FileType, FlockOperation, fcntl_lock, fstat};
use rustix::io::retry_on_intr;
use rustix::process::{Pid, getpgrp, test_kill_process};
use rustix::termios::{self, LocalModes};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd, RawFd};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::time::{SystemTime, UNIX_EPOCH};

/// Milliseconds for output to make its way through the `tee` of a script beneath `--wrap`.
const SETTLING_TIME: u64 = 150;

/// Milliseconds on a clock that all runs share.
pub fn now() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_millis() as u64)
}

/// The progress of one run.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Run {
    pub pid: u32,
    pub is_for_directories: bool,
    pub done: u64,
    pub total: u64,
    pub milliseconds_left: Option<u64>,
    pub outlook: Outlook,
    /// The name and the start of its longest-running action.
    pub oldest: Option<(String, u64)>,
    /// How many of its actions write to the terminal themselves.
    pub terminal_users: usize,
}

/// What became of some actions.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Counts {
    pub ran: u64,
    pub restored: u64,
    /// These count in `ran` too.
    pub failed: u64,
}

/// How far the other runs were at some moment. A difference shows that an action has started a nested run.
#[derive(Clone, Copy, Default)]
pub struct Others {
    pub started: u64,
    pub failures: usize,
}

/// A build, from the start of its outermost run to the end of that.
#[derive(Default, Serialize, Deserialize)]
pub struct Build {
    pub began: u64,
    runs_started: u64,
    /// The actions of the runs that have ended.
    pub counts: Counts,
    /// Each with the run that it happened in.
    pub failures: Vec<(u32, String)>,
}

#[derive(Default, Serialize, Deserialize)]
struct Contents {
    created: u64,
    runs: Vec<Run>,
    build: Build,
    /// The terminal's width when the status line was drawn, while it is there.
    drawn_for: Option<usize>,
    /// When the terminal was last given back. Until the next drawing, the cursor may be anywhere.
    given_back: Option<u64>,
}

pub struct SharedStatus {
    file: File,
    terminal: File,
    /// The descriptors under which nested runs inherit `file` and `terminal`.
    numbers: (RawFd, RawFd),
    _inherited_by_nested_runs: Vec<OwnedFd>,
}

impl SharedStatus {
    /// Joins the status line of the `outer` runs or, with none and on a terminal, starts one.
    pub fn find(outer: Option<&StatusLine>) -> Option<Self> {
        let (numbers, streams) = match outer {
            None => return Self::create(),
            Some(StatusLine::Withheld) => return None,
            Some(StatusLine::Shared { file, terminal, streams }) => ((*file, *terminal), streams),
        };
        let is_file = |stream: BorrowedFd<'_>| {
            fstat(stream)
                .is_ok_and(|stat| FileType::from_raw_mode(stat.st_mode) == FileType::RegularFile)
        };
        let is_redirected = is_file(io::stdout().as_fd()) || is_file(io::stderr().as_fd());
        let (file, terminal) =
            (File::from(inherited(numbers.0)?), File::from(inherited(numbers.1)?));
        let is_ours = file.metadata().is_ok_and(|file| file.is_file() && file.nlink() == 0)
            && terminal.is_terminal();
        let has_same_streams = streams.as_ref().is_none_or(|it| *it == output_identity());
        let shared = Self { file, terminal, numbers, _inherited_by_nested_runs: Vec::new() };
        (is_ours && !is_redirected && has_same_streams).then_some(shared)
    }

    fn create() -> Option<Self> {
        if !io::stdout().is_terminal() || !console::is_smart_terminal() {
            return None;
        }
        let (file, terminal) =
            (tempfile::tempfile().ok()?, io::stderr().as_fd().try_clone_to_owned().ok()?);
        let copies = vec![inheritable(file.as_fd()).ok()?, inheritable(terminal.as_fd()).ok()?];
        let numbers = (copies[0].as_raw_fd(), copies[1].as_raw_fd());
        let mut status =
            Self { file, terminal: terminal.into(), numbers, _inherited_by_nested_runs: copies };
        status.update(|screen| screen.shared.created = now());
        Some(status)
    }

    /// Lets nested runs join if their output goes where ours does, or with `is_wrapping` into any pipe.
    pub fn for_nested_runs(&self, is_wrapping: bool) -> StatusLine {
        let (file, terminal) = self.numbers;
        StatusLine::Shared { file, terminal, streams: (!is_wrapping).then(output_identity) }
    }

    pub fn terminal(&self) -> BorrowedFd<'_> {
        self.terminal.as_fd()
    }

    /// Calls `change` with the status and the terminal locked. A failure here only spoils the display.
    pub fn update<T>(&mut self, change: impl FnOnce(&mut Screen<'_>) -> T) -> T {
        let _ = retry_on_intr(|| fcntl_lock(&self.file, FlockOperation::LockExclusive));
        let mut bytes = vec![0; self.file.metadata().map_or(0, |file| file.len() as usize)];
        let shared = self
            .file
            .read_exact_at(&mut bytes, 0)
            .ok()
            .and_then(|()| postcard::from_bytes(&bytes).ok());
        let mut screen = Screen {
            shared: shared.unwrap_or_default(),
            terminal: &self.terminal,
            text: Vec::new(),
        };
        let result = change(&mut screen);
        let _ = (&self.terminal).write_all(&screen.text);
        let _ =
            self.file.write_all_at(&postcard::to_allocvec(&screen.shared).unwrap_or_default(), 0);
        let _ = fcntl_lock(&self.file, FlockOperation::Unlock);
        result
    }
}

fn output_identity() -> String {
    let identity = |stream| fstat(stream).map(|stat| format!("{}:{}", stat.st_dev, stat.st_ino));
    [io::stdout().as_fd(), io::stderr().as_fd()]
        .map(|stream| identity(stream).unwrap_or_default())
        .join("+")
}

/// The shared status and the terminal, while they are locked.
pub struct Screen<'a> {
    shared: Contents,
    terminal: &'a File,
    text: Vec<u8>,
}

impl Screen<'_> {
    pub fn update_run(&mut self, run: &Run) {
        let was_lent = self.is_lent();
        match self.shared.runs.iter_mut().find(|other| other.pid == run.pid) {
            Some(entry) => entry.clone_from(run),
            None => {
                if self.shared.runs.is_empty() {
                    self.shared.build.began = now();
                }
                self.shared.build.runs_started += 1;
                self.shared.runs.push(run.clone());
            }
        }
        if self.is_lent() {
            self.erase();
        } else if was_lent {
            self.shared.given_back = Some(now());
        }
    }

    /// When the outermost run, or `--wrap`, created the shared status.
    pub fn created(&self) -> u64 {
        self.shared.created
    }

    /// Removes a run. If it was the last, returns the whole build.
    pub fn leave(&mut self, run: &Run, counts: Counts) -> Option<Build> {
        self.erase();
        self.shared.runs.retain(|other| other.pid != run.pid);
        let sum = &mut self.shared.build.counts;
        sum.ran += counts.ran;
        sum.restored += counts.restored;
        sum.failed += counts.failed;
        self.shared.runs.is_empty().then(|| std::mem::take(&mut self.shared.build))
    }

    pub fn note_failure(&mut self, run: &Run, failure: Option<String>) -> Others {
        let build = &mut self.shared.build;
        build.failures.extend(failure.map(|text| (run.pid, text)));
        let failures = build.failures.iter().filter(|(pid, _)| *pid != run.pid).count();
        Others { started: build.runs_started, failures }
    }

    pub fn print(&mut self, text: &[u8]) {
        if !text.is_empty() {
            self.erase();
            self.text.extend_from_slice(text);
        }
    }

    /// Prints by way of a pipe that usually leads to the terminal too.
    pub fn print_through(&mut self, pipe: BorrowedFd<'_>, text: &[u8]) {
        if !text.is_empty() {
            self.erase();
            let _ = self.terminal.write_all(&std::mem::take(&mut self.text));
            let _ = console::write_all(pipe, true, text);
            self.shared.given_back = Some(now());
        }
    }

    pub fn draw(&mut self) {
        let is_alive = |run: &Run| {
            Pid::from_raw(run.pid as i32).is_some_and(|pid| test_kill_process(pid).is_ok())
        };
        self.shared.runs.retain(is_alive);
        let is_settling =
            self.shared.given_back.is_some_and(|time| now().abs_diff(time) < SETTLING_TIME);
        // A password prompt, or an editor.
        let is_taken = termios::tcgetattr(self.terminal).is_ok_and(|modes| {
            modes.local_modes.contains(LocalModes::ICANON)
                && !modes.local_modes.contains(LocalModes::ECHO)
        });
        let is_in_background =
            termios::tcgetpgrp(self.terminal).is_ok_and(|group| group != getpgrp());
        if self.is_lent() || is_settling || is_taken || is_in_background {
            return;
        }
        let width = self.width();
        self.erase();
        if self.shared.given_back.take().is_some() {
            // A full line of spaces wraps only if an action left the cursor after some text.
            self.text.extend(" ".repeat(width).bytes());
        }
        let done = self.shared.build.counts.ran + self.shared.build.counts.restored;
        // With wrapping off, a character of unexpected width cannot make two lines. The cursor returns to column 0.
        let line = line::compose(&self.shared.runs, done, now(), width - 1);
        self.text.extend([b"\r\x1b[K\x1b[?7l", line.as_bytes(), b"\x1b[?7h\r"].concat());
        self.shared.drawn_for = Some(width);
    }

    fn erase(&mut self) {
        // A narrowed window has wrapped the line. Only then are the rows below erased, since tmux
        // answers that on the top row by saving the screen in its history.
        match self.shared.drawn_for.take() {
            Some(width) if width > self.width() => self.text.extend_from_slice(b"\r\x1b[J"),
            Some(_) => self.text.extend_from_slice(b"\r\x1b[K"),
            None => {}
        }
    }

    fn width(&self) -> usize {
        let size = termios::tcgetwinsize(self.terminal).ok().filter(|size| size.ws_col > 0);
        size.map_or(80, |size| size.ws_col.into())
    }

    /// Whether an action has the terminal, apart from those that only wait for a nested run.
    fn is_lent(&self) -> bool {
        let users: usize = self.shared.runs.iter().map(|run| run.terminal_users).sum();
        users > self.shared.runs.len().saturating_sub(1)
    }
}
