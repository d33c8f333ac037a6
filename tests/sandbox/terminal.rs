//! A build that is started from a terminal.

use crate::common::{Project, Terminal, eventually};
use crate::setup::{MODES, NAMESPACES};
use std::os::unix::process::ExitStatusExt;

#[test]
fn an_action_can_talk_to_the_user() {
    for mode in MODES {
        let project = Project::running(
            "test -t 1 && tty >/dev/null && stty size <&2 >/dev/stderr\n\
             read first; read second </dev/tty; echo $first $second $PWD",
        );
        let mut terminal = Terminal::start(project.mamake_command(&[mode]));
        terminal.wait_for(&format!("{} {}", Terminal::ROWS, Terminal::COLUMNS));
        terminal.press("one\ntwo\n");
        assert!(terminal.wait().success());
        let (screen, answer) = (terminal.screen(), format!("one two {}", project.absolute("")));
        assert!(screen.lines().any(|line| line.ends_with(&answer)), "{screen}");
    }
}

#[test]
fn modes_set_on_the_output_reach_the_terminal_until_the_end() {
    let project = Project::running("stty -echo <&2; echo password; read word");
    let mut terminal = Terminal::start(project.mamake_command(&[NAMESPACES]));
    terminal.wait_for("password");
    assert!(!terminal.echoes());
    terminal.press("secret\n");
    assert!(terminal.wait().success() && terminal.echoes());
}

#[test]
fn with_no_color_an_action_gets_no_terminal() {
    let project = Project::running("test -t 2 || echo plain");
    let mut command = project.mamake_command(&[NAMESPACES]);
    command.env("NO_COLOR", "1");
    let mut terminal = Terminal::start(command);
    terminal.wait_for("plain");
    assert!(terminal.wait().success());
}

#[test]
fn control_c_stops_the_build_cleanly() {
    for mode in MODES {
        let project = Project::for_sandbox();
        project.mamfile("Mamfile", "make out notrace\nexec - echo half >out; read line\ndone\n");
        let mut terminal = Terminal::start(project.mamake_command(&[mode]));
        eventually("the action", || project.has("out"));
        terminal.press("\x03");
        assert_eq!(terminal.wait().signal(), Some(libc::SIGINT));
        assert!(!project.has("out"));
    }
}

#[test]
fn control_z_suspends_the_build_and_fg_resumes_it() {
    for mode in MODES {
        let project = Project::running("echo ready; read line; echo got $line");
        let script = format!("set -m; $M {mode}; echo status $?; fg");
        let mut terminal = Terminal::start(project.shell_command(&script));
        terminal.wait_for("ready");
        terminal.press("\x1a");
        terminal.wait_for(&format!("status {}", 128 + libc::SIGTSTP));
        terminal.press("two\n");
        terminal.wait_for("got two");
        assert!(terminal.wait().success());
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
        let mut terminal = Terminal::start(project.mamake_command(&[mode]));
        terminal.wait_for("refused\nrefused\nfinished");
        assert!(terminal.wait().success());
    }
}
