//! Carries the program's output to the caller's, and turns the paths in it into real ones.

use super::signals::Mask;
use super::terminal::{self, Modes, Resizer};
use crate::plan::rewrite::Rewriter;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::{Errno, retry_on_intr};
use rustix::pipe::{PipeFlags, pipe_with};
use rustix::stdio::{stderr, stdout};
use std::io;
use std::os::fd::{BorrowedFd, OwnedFd};

/// How long to wait for the rest of what may be a path, or between checks of a terminal's modes.
const PAUSE: Timespec = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };

/// How much of the end of the output is kept, to look for the cause of a failure.
const TAIL: usize = 16 << 10;

/// The program's standard output and standard error.
pub struct Outputs {
    pub output: OwnedFd,
    pub error: OwnedFd,
}

/// One stream on its way out.
pub struct Relay {
    source: OwnedFd,
    sink: BorrowedFd<'static>,
    modes: Option<Modes>,
    /// Whether this is standard output alone, which may carry an archive or a program instead of messages.
    may_be_binary: bool,
}

/// Opens one relay if both streams lead to one place, which keeps their order, and else two.
pub fn open() -> io::Result<(Vec<Relay>, Outputs)> {
    let identity = |stream| rustix::fs::fstat(stream).map(|stat| (stat.st_dev, stat.st_ino));
    let (messages, error) = Relay::open(stderr(), false)?;
    if identity(stdout())? == identity(stderr())? {
        return Ok((vec![messages], Outputs { output: error.try_clone()?, error }));
    }
    let (results, output) = Relay::open(stdout(), true)?;
    Ok((vec![results, messages], Outputs { output, error }))
}

impl Relay {
    fn open(sink: BorrowedFd<'static>, may_be_binary: bool) -> io::Result<(Self, OwnedFd)> {
        // Where no terminal is to be had, a pipe costs only the colours.
        if terminal::wants_stand_in(sink)
            && let Ok((source, end, modes)) = terminal::open(sink)
        {
            return Ok((Self { source, sink, modes: Some(modes), may_be_binary: false }, end));
        }
        let (source, end) = pipe_with(PipeFlags::CLOEXEC)?;
        Ok((Self { source, sink, modes: None, may_be_binary }, end))
    }

    pub fn resizer(&self) -> Option<Resizer> {
        self.modes.as_ref()?;
        Some(Resizer { real: self.sink, master: self.source.try_clone().ok()? })
    }

    /// Copies until the last writer is gone, and returns the end of what came in. If the reader goes
    /// first, the writers find their pipe closed as they would without a relay.
    pub fn run(mut self, mut rewriter: Rewriter) -> io::Result<Vec<u8>> {
        // A closed pipe must not end the caller before the program has cleaned up.
        Mask::of([libc::SIGPIPE]).block();
        let (mut buffer, mut text, mut tail) = (vec![0; 64 << 10], Vec::new(), Vec::new());
        let mut is_binary = false;
        loop {
            let length = self.read(&mut buffer, rewriter.is_holding())?;
            let piece = &buffer[..length.unwrap_or(0)];
            is_binary |= self.may_be_binary && piece.contains(&0);
            text.clear();
            if is_binary {
                rewriter.feed(b"", true, &mut text);
                text.extend_from_slice(piece);
            } else {
                rewriter.feed(piece, piece.is_empty(), &mut text);
            }
            if let Some(modes) = &mut self.modes {
                modes.follow(&self.source);
            }
            match self.write(&text) {
                Err(Errno::PIPE) => return Ok(tail),
                // A terminal that has hung up: go on reading, so that no writer blocks.
                Err(Errno::IO) if self.modes.is_some() => {}
                result => result?,
            }
            tail.extend_from_slice(piece);
            tail.drain(..tail.len().saturating_sub(TAIL));
            if length == Some(0) {
                return Ok(tail);
            }
        }
    }

    /// The length read, which is 0 at the end, or `None` after a pause.
    fn read(&self, buffer: &mut [u8], is_holding: bool) -> io::Result<Option<usize>> {
        let mut source = [PollFd::new(&self.source, PollFlags::IN)];
        let timeout = (is_holding || self.modes.is_some()).then_some(&PAUSE);
        if retry_on_intr(|| poll(&mut source, timeout))? == 0 {
            return Ok(None);
        }
        match retry_on_intr(|| rustix::io::read(&self.source, &mut *buffer)) {
            // A terminal's master side reports the end this way.
            Err(Errno::IO) => Ok(Some(0)),
            result => Ok(Some(result?)),
        }
    }

    fn write(&self, mut text: &[u8]) -> Result<(), Errno> {
        while !text.is_empty() {
            match retry_on_intr(|| rustix::io::write(self.sink, text)) {
                Err(Errno::AGAIN) => {
                    retry_on_intr(|| poll(&mut [PollFd::new(&self.sink, PollFlags::OUT)], None))?;
                }
                result => text = &text[result?..],
            }
        }
        Ok(())
    }
}
