//! A stand-in for the user's terminal, through which the program's output passes.
//!
//! Only output goes this way. Input, `/dev/tty` and job control stay with the real terminal, so
//! Ctrl-C, Ctrl-Z and typing ahead work as they do without a sandbox.

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions, OutputModes, SpecialCodeIndex, Termios};
use std::io::{self, IsTerminal};
use std::os::fd::{BorrowedFd, OwnedFd};

pub fn has_controlling_terminal() -> bool {
    let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    rustix::fs::open("/dev/tty", flags, Mode::empty()).is_ok()
}

/// Whether the program should see a terminal in place of `stream`. Its environment is fixed, so
/// the way to pass on a wish for plain text is to show it none.
pub fn wants_stand_in(stream: BorrowedFd<'_>) -> bool {
    let no_colour = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
    stream.is_terminal() && !no_colour && !dumb
}

/// Keeps the stand-in as large as the real terminal.
pub struct Resizer {
    pub real: BorrowedFd<'static>,
    pub master: OwnedFd,
}

impl Resizer {
    pub fn copy_size(&self) {
        if let Ok(size) = termios::tcgetwinsize(self.real) {
            // A wrong size costs no more than an ill-fitting line.
            let _ = termios::tcsetwinsize(&self.master, size);
        }
    }
}

/// Passes on the modes that a program sets on its output, as editors do, and undoes them on drop.
pub struct Modes {
    real: BorrowedFd<'static>,
    /// The stand-in's modes when last read.
    seen: Termios,
    /// The real terminal's modes before they were first changed.
    original: Option<Termios>,
}

impl Modes {
    pub fn follow(&mut self, master: &OwnedFd) {
        let essence = |it: &Termios| {
            let timing = [SpecialCodeIndex::VMIN, SpecialCodeIndex::VTIME];
            let timing = timing.map(|index| it.special_codes[index]);
            (it.input_modes, it.output_modes, it.local_modes, timing)
        };
        let Ok(mut modes) = termios::tcgetattr(master) else { return };
        if essence(&modes) != essence(&self.seen) {
            self.seen = modes.clone();
            self.original = self.original.take().or_else(|| termios::tcgetattr(self.real).ok());
            modes.output_modes |= OutputModes::OPOST;
            // If the terminal has hung up, the next write will tell.
            let _ = termios::tcsetattr(self.real, OptionalActions::Drain, &modes);
        }
    }
}

impl Drop for Modes {
    fn drop(&mut self) {
        if let Some(original) = &self.original {
            let _ = termios::tcsetattr(self.real, OptionalActions::Drain, original);
        }
    }
}

/// Opens a stand-in for `real`: its master side, the side for the program, and its modes.
pub fn open(real: BorrowedFd<'static>) -> io::Result<(OwnedFd, OwnedFd, Modes)> {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let master = pty::openpt(flags)?;
    pty::unlockpt(&master)?;
    let slave = pty::ioctl_tiocgptpeer(&master, flags)?;
    let mut modes = termios::tcgetattr(real)?;
    // The real terminal adds the carriage returns.
    modes.output_modes -= OutputModes::OPOST;
    termios::tcsetattr(&slave, OptionalActions::Now, &modes)?;
    termios::tcsetwinsize(&slave, termios::tcgetwinsize(real)?)?;
    let seen = termios::tcgetattr(&master)?;
    Ok((master, slave, Modes { real, seen, original: None }))
}
