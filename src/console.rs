//! Shows the engine's events: as a status line on a terminal, and otherwise as the classic log.

use crate::cli::Cli;
use crate::failures::Failures;
use crate::nested::RunContext;
use crate::nested::context::StatusLine;
use crate::status::{SharedStatus, StatusDisplay};
use mamake_core::host::Status;
use mamake_core::{Event, Listener, Log, Stream};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{FileType, fstat};
use rustix::io::Errno;
use std::io::{self, IsTerminal};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::ffi::OsStrExt;

pub enum Console {
    Classic(Box<Classic>),
    Status(Box<StatusDisplay>),
}

pub struct Classic {
    log: Log,
    /// If both streams are one file, an action's header and output go in one write, which keeps them
    /// together when directories are built side by side.
    is_one_file: bool,
    has_pipe: bool,
    pending: Vec<u8>,
    /// The first failure to write standard output, which is a result of the run.
    failure: Option<io::Error>,
    failures: Option<Failures>,
}

/// The shared status behind this run's status line, if the run is to have such a line.
pub fn find_shared_status(cli: &Cli, context: &mut RunContext) -> Option<SharedStatus> {
    let wants_log = cli.verbose
        || cli.dry_run
        || cli.print_only
        || cli.mix_output
        || cli.debug.is_some()
        || cli.has_make_flag(|syntax| &syntax.prints)
        || crate::request::task(&cli.tool).is_some();
    // Each run that a user starts in the shell of `bin/package use` has its own status line.
    if crate::wrap::opens_shell(&cli.wrap) {
        return None;
    }
    let shared = if wants_log { None } else { SharedStatus::find(context.status_line.as_ref()) };
    context.status_line = match &shared {
        Some(shared) => Some(shared.for_nested_runs(!cli.wrap.is_empty())),
        None => context.status_line.as_ref().map(|_| StatusLine::Withheld),
    };
    shared
}

pub fn is_smart_terminal() -> bool {
    std::env::var_os("TERM").is_none_or(|terminal| terminal != "dumb") && io::stderr().is_terminal()
}

pub fn allows_colour() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

impl Console {
    /// With `lists_failures`, a classic log ends with what failed, as the status line's display always does.
    pub fn new(
        cli: &Cli,
        shared: Option<SharedStatus>,
        lists_failures: bool,
        context: &mut RunContext,
    ) -> Self {
        let mut log =
            Log::new().with_colour(allows_colour() && (shared.is_some() || is_smart_terminal()));
        // A tool in a ksh tree names files from where the user stands, and not from its `-C`.
        let is_from_origin = cli.tree_origin.is_some() && crate::request::task(&cli.tool).is_some();
        if let Some(directory) = cli.directory.as_ref().filter(|_| !is_from_origin) {
            log = log.in_directory(directory.as_os_str().as_bytes());
        }
        if let Some(shared) = shared {
            return Self::Status(Box::new(StatusDisplay::new(shared, log, cli)));
        }
        let identity =
            |stream: BorrowedFd<'_>| fstat(stream).map(|stat| (stat.st_dev, stat.st_ino));
        let is_one_file = identity(io::stdout().as_fd()) == identity(io::stderr().as_fd());
        let is_pipe = |stream: BorrowedFd<'_>| {
            fstat(stream).is_ok_and(|stat| FileType::from_raw_mode(stat.st_mode) == FileType::Fifo)
        };
        let has_pipe = is_pipe(io::stdout().as_fd()) || is_pipe(io::stderr().as_fd());
        let failures =
            lists_failures.then(|| Failures::begin(cli.directory.as_deref(), context)).flatten();
        let (pending, failure) = Default::default();
        Self::Classic(Box::new(Classic { log, is_one_file, has_pipe, pending, failure, failures }))
    }

    /// The terminal on which captured output is shown, with its colours if they are allowed.
    pub fn terminal(&self) -> Option<(BorrowedFd<'_>, bool)> {
        match self {
            Self::Classic(_) => None,
            Self::Status(display) => Some((display.terminal(), allows_colour())),
        }
    }

    pub fn finish(self, status: Status) -> io::Result<()> {
        match self {
            Self::Classic(classic) => {
                if let Some(failures) = classic.failures.filter(|_| status != Status::SUCCESS) {
                    let _ = write_all(
                        io::stderr().as_fd(),
                        classic.has_pipe,
                        failures.finish().as_bytes(),
                    );
                }
                classic.failure.map_or(Ok(()), Err)
            }
            Self::Status(display) => {
                display.finish();
                Ok(())
            }
        }
    }
}

impl Listener for Console {
    fn report(&mut self, event: Event) {
        match self {
            Self::Classic(classic) => classic.show(&event),
            Self::Status(display) => display.report(event),
        }
    }
}

impl Classic {
    fn show(&mut self, event: &Event) {
        self.failures.iter_mut().for_each(|failures| failures.on_event(event));
        // If standard error fails, there is nowhere left to complain.
        let write_error = |text: &mut Vec<u8>| {
            _ = write_all(io::stderr().as_fd(), self.has_pipe, &std::mem::take(text))
        };
        self.log.show(event, &mut |stream, text| {
            if stream == Stream::Output && !self.is_one_file {
                write_error(&mut self.pending);
            }
            self.pending.extend_from_slice(text);
            if stream == Stream::Output {
                let text = std::mem::take(&mut self.pending);
                let outcome = write_all(io::stdout().as_fd(), self.has_pipe, &text);
                self.failure = self.failure.take().or(outcome.err());
            }
        });
        write_error(&mut self.pending);
    }
}

/// Like `Write::write_all`, but a reader that has stalled cannot keep an interrupted build alive.
pub fn write_all(stream: BorrowedFd<'_>, mut may_stall: bool, mut text: &[u8]) -> io::Result<()> {
    /// A pipe that is ready takes this much without blocking.
    const PIECE: usize = 4096;
    const TIMEOUT: Timespec = Timespec { tv_sec: 0, tv_nsec: 200_000_000 };
    while !text.is_empty() {
        let mut watched = [PollFd::from_borrowed_fd(stream, PollFlags::OUT)];
        if may_stall && poll(&mut watched, Some(&TIMEOUT)) != Ok(1) {
            if mamake_host_native::is_interrupted() {
                break;
            }
            continue;
        }
        let length = if may_stall { text.len().min(PIECE) } else { text.len() };
        match rustix::io::write(stream, &text[..length]) {
            Ok(count) => text = &text[count..],
            Err(Errno::INTR | Errno::AGAIN) => may_stall = true,
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}
