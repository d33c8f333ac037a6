//! Makefiles that are devices or streams.

use crate::common::{CommandExt, Project};
use crate::setup::{MODES, WITHOUT_KSH};

/// Each dialect's options, and a makefile whose action needs `/dev/null` to be writable.
const DIALECTS: [(&str, &str); 3] = [
    (
        "",
        "setv MAMAKE_STRICT 5\nmake all virtual notrace\nexec - : >/dev/null && echo fine\ndone\n",
    ),
    ("--dialect=bmake -rs", "all :\n\t: >/dev/null && echo fine\n"),
    ("--dialect=nmake -s", "all : .VIRTUAL .FORCE\n\t: >/dev/null && echo fine\n"),
];

/// Calls `check` in each dialect and mode, with the command. The makefile is the file `text`.
fn in_each_dialect_and_mode(check: impl Fn(&Project, &str)) {
    for (options, text) in DIALECTS {
        for mode in MODES {
            let project = Project::for_sandbox();
            project.write("text", text);
            check(&project, &format!("$M {options} {mode} {WITHOUT_KSH}"));
        }
    }
}

#[test]
fn dev_null_is_an_empty_makefile_and_stays_writable() {
    in_each_dialect_and_mode(|project, make| match make.contains("--dialect") {
        true => project.shell(&format!("{make} -f /dev/null -f text")).prints("fine\n"),
        false => project.shell(&format!("{make} -f /dev/null")).prints(""),
    });
}

#[test]
fn granting_a_device_for_reading_takes_nothing_away() {
    let project = Project::running(": >/dev/null && head -c 3 /dev/zero | wc -c");
    for mode in MODES {
        project.run(&[mode, "--read", "/dev/null", "--read", "/dev/zero"]).prints("3\n");
    }
}

#[test]
fn dev_stdin_is_standard_input() {
    in_each_dialect_and_mode(|project, make| {
        let script = format!("cat text | {make} -f /dev/stdin; {make} -f /dev/stdin <text");
        project.shell(&script).prints("fine\nfine\n");
    });
}

#[test]
fn a_named_pipe_is_granted() {
    in_each_dialect_and_mode(|project, make| {
        // The writer is ended in case mamake never opens the pipe.
        let script = format!(
            "rm -f $PIPE; mkfifo $PIPE; cp text $PIPE & {make} -f $PIPE; kill $! 2>/dev/null; wait"
        );
        project
            .shell_command(&script)
            .env("PIPE", project.outside() + "/pipe")
            .run()
            .prints("fine\n");
    });
}

#[test]
fn another_descriptor_is_refused_with_the_remedy() {
    in_each_dialect_and_mode(|project, make| {
        let script = format!("cat text | {make} -f /dev/fd/7 7<&0");
        project.shell(&script).fails_saying(&["/dev/fd/7: only standard input", "-f -"]);
    });
}
