//! A build that is started from a terminal.

use crate::project::{MODES, NAMESPACES, Project, Run, until};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, LocalModes, Winsize};
use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus};

/// A command on a terminal of its own, 30 lines by 100 columns.
struct Session {
    master: File,
    child: Child,
    screen: String,
}

impl Session {
    fn start(mut command: Command) -> Self {
        let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
        let master = pty::openpt(flags).unwrap();
        pty::unlockpt(&master).unwrap();
        let size = Winsize { ws_row: 30, ws_col: 100, ws_xpixel: 0, ws_ypixel: 0 };
        termios::tcsetwinsize(&master, size).unwrap();
        let slave = || pty::ioctl_tiocgptpeer(&master, flags).unwrap();
        command.stdin(slave()).stdout(slave()).stderr(slave());
        // SAFETY: one system call, which allocates nothing and takes no lock.
        unsafe {
            command.pre_exec(|| Ok(rustix::process::ioctl_tiocsctty(rustix::stdio::stdin())?))
        };
        Self { master: master.into(), child: command.spawn().unwrap(), screen: String::new() }
    }

    #[track_caller]
    fn expect(&mut self, text: &str) {
        while !self.screen.contains(text) {
            let mut buffer = [0; 4096];
            let length = self.master.read(&mut buffer).unwrap_or(0);
            assert!(length > 0, "no {text:?} in {:?}", self.screen);
            self.screen += &String::from_utf8_lossy(&buffer[..length]);
        }
    }

    fn press(&mut self, keys: &str) {
        self.master.write_all(keys.as_bytes()).unwrap();
    }

    fn echoes(&self) -> bool {
        termios::tcgetattr(&self.master).unwrap().local_modes.contains(LocalModes::ECHO)
    }

    fn end(&mut self) -> ExitStatus {
        self.child.wait().unwrap()
    }
}

#[test]
fn an_action_can_talk_to_the_user() {
    for mode in MODES {
        let project = Project::running(
            "test -t 1 && tty >/dev/null && stty size <&2 >/dev/stderr\n\
             read first; read second </dev/tty; echo $first $second $PWD",
        );
        let mut session = Session::start(project.mamake(&[mode]));
        session.expect("30 100\r\n");
        session.press("one\ntwo\n");
        session.expect(&format!("one two {}\r\n", project.path("")));
        assert!(session.end().success());
    }
}

#[test]
fn modes_set_on_the_output_reach_the_terminal_until_the_end() {
    let project = Project::running("stty -echo <&2; echo password; read word");
    let mut session = Session::start(project.mamake(&[NAMESPACES]));
    session.expect("password");
    assert!(!session.echoes());
    session.press("secret\n");
    assert!(session.end().success() && session.echoes());
}

#[test]
fn a_wish_for_plain_text_is_kept() {
    let project = Project::running("test -t 2 || echo plain");
    let mut command = project.mamake(&[NAMESPACES]);
    command.env("NO_COLOR", "1");
    let mut session = Session::start(command);
    session.expect("plain");
    assert!(session.end().success());
}

#[test]
fn control_c_stops_the_build_cleanly() {
    for mode in MODES {
        let project = Project::new();
        project.mamfile("Mamfile", "make out notrace\nexec - echo half >out; read line\ndone\n");
        let mut session = Session::start(project.mamake(&[mode]));
        until(|| project.has("out"));
        session.press("\x03");
        assert_eq!(session.end().signal(), Some(libc::SIGINT));
        assert!(!project.has("out"));
    }
}

#[test]
fn control_z_suspends_the_build_and_fg_resumes_it() {
    for mode in MODES {
        let project = Project::running("echo ready; read line; echo got $line");
        let script = format!("set -m; $M {mode}; echo status $?; fg");
        let mut session = Session::start(project.shell(&script));
        session.expect("ready");
        session.press("\x1a");
        session.expect(&format!("status {}", 128 + libc::SIGTSTP));
        session.press("two\n");
        session.expect("got two");
        assert!(session.end().success());
    }
}

#[test]
fn an_action_cannot_type_into_the_terminal() {
    let project = Project::running("./type; ./type </dev/tty; echo finished");
    let source = "#include <stdio.h>\n#include <sys/ioctl.h>\n\
                  int main(void) { puts(ioctl(0, TIOCSTI, \"x\") ? \"refused\" : \"typed\"); }\n";
    project.write("type.c", source);
    project.shell("cc -o type type.c").prints("");
    for mode in MODES {
        let mut session = Session::start(project.mamake(&[mode]));
        session.expect("refused\r\nrefused\r\nfinished");
        assert!(session.end().success());
    }
}
