//! A command on a pseudo-terminal, with an emulated screen.

use super::eventually;
use rustix::io::{Errno, ioctl_fionbio};
use rustix::process::{ioctl_tiocsctty, setsid};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, LocalModes, Winsize};
use std::ffi::OsStr;
use std::fs::File;
use std::io::{ErrorKind, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus};

/// The user's side of the terminal: the keyboard and the screen.
pub struct Terminal {
    master: File,
    child: Child,
    emulator: vt100::Parser,
    bytes: Vec<u8>,
    /// No process has the terminal open any more, so no more output can come.
    is_closed: bool,
}

impl Terminal {
    /// The height of the screen. Lines that scroll off the top are lost.
    pub const ROWS: u16 = 40;
    /// The width of the screen. Longer lines wrap.
    pub const COLUMNS: u16 = 70;

    /// Starts `command` with a new terminal as its controlling terminal and its standard streams.
    pub fn start(mut command: Command) -> Self {
        let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
        let master = File::from(pty::openpt(flags).unwrap());
        pty::grantpt(&master).and_then(|()| pty::unlockpt(&master)).unwrap();
        ioctl_fionbio(&master, true).unwrap();
        let name = pty::ptsname(&master, Vec::new()).unwrap();
        let slave = || {
            let mut options = File::options();
            options.read(true).write(true).custom_flags(libc::O_NOCTTY);
            options.open(OsStr::from_bytes(name.as_bytes())).unwrap()
        };
        command.stdin(slave()).stdout(slave()).stderr(slave());
        set_width(&master, Self::COLUMNS);
        // SAFETY: these system calls allocate nothing and take no lock.
        unsafe {
            command.pre_exec(|| {
                // This fails if the command already leads a session, which serves as well.
                let _ = setsid();
                Ok(ioctl_tiocsctty(rustix::stdio::stdin())?)
            })
        };
        Self {
            master,
            child: command.spawn().unwrap(),
            emulator: vt100::Parser::new(Self::ROWS, Self::COLUMNS, 0),
            bytes: Vec::new(),
            is_closed: false,
        }
    }

    /// Types keys, such as `"yes\n"`, or `"\x03"` for Control-C.
    pub fn press(&mut self, keys: &str) {
        self.master.write_all(keys.as_bytes()).unwrap();
    }

    /// Changes the width that the command sees. The emulated screen keeps its size.
    pub fn resize(&self, columns: u16) {
        set_width(&self.master, columns);
    }

    /// Whether typed keys are shown, which a prompt for a password turns off.
    pub fn echoes(&self) -> bool {
        termios::tcgetattr(&self.master).unwrap().local_modes.contains(LocalModes::ECHO)
    }

    /// All that the command has written, with its escape sequences.
    pub fn bytes(&mut self) -> &[u8] {
        self.read_output();
        &self.bytes
    }

    /// The text on the screen, without trailing blanks.
    pub fn screen(&mut self) -> String {
        self.read_output();
        let rows = self.emulator.screen().rows(0, u16::MAX);
        rows.map(|row| row.trim_end().to_owned() + "\n").collect::<String>().trim_end().into()
    }

    /// Whether the character at this place, counted from 0, has a colour.
    pub fn is_coloured(&mut self, row: u16, column: u16) -> bool {
        self.read_output();
        self.emulator.screen().cell(row, column).unwrap().fgcolor() != vt100::Color::Default
    }

    /// Waits until the screen shows `text`, and returns the screen.
    #[track_caller]
    pub fn wait_for(&mut self, text: &str) -> String {
        let mut screen = String::new();
        eventually(text, || {
            screen = self.screen();
            screen.contains(text) || self.is_closed
        });
        assert!(screen.contains(text), "no {text:?} on the last screen:\n{screen}");
        screen
    }

    /// Waits for the command to end.
    #[track_caller]
    pub fn wait(&mut self) -> ExitStatus {
        eventually("the command to end", || {
            // The command would block if its output were left unread.
            self.read_output();
            self.child.try_wait().unwrap().is_some()
        });
        self.child.wait().unwrap()
    }

    fn read_output(&mut self) {
        let known = self.bytes.len();
        self.is_closed = match self.master.read_to_end(&mut self.bytes) {
            Ok(_) => true,
            Err(error) if Errno::from_io_error(&error) == Some(Errno::IO) => true,
            Err(error) if error.kind() == ErrorKind::WouldBlock => false,
            Err(error) => panic!("cannot read the terminal: {error}"),
        };
        self.emulator.process(&self.bytes[known..]);
    }
}

fn set_width(master: &File, columns: u16) {
    let size = Winsize { ws_row: Terminal::ROWS, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 };
    termios::tcsetwinsize(master, size).unwrap();
}
