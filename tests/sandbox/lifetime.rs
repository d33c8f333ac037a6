//! How a sandbox ends, and that nothing in it lasts longer.

use crate::common::{Project, eventually, send};
use crate::setup::MODES;
use rustix::fs::{FlockOperation, flock};
use rustix::process::Signal;
use std::fs::{self, File};
use std::os::unix::process::ExitStatusExt;

/// Leaves behind a process in another session, which holds `lock` for as long as it lives.
const DAEMON: &str = "setsid flock lock sh -c 'touch held; sleep 600' >/dev/null 2>&1 &\n\
                      until test -e held; do sleep 0.01; done";

fn daemon_is_gone(project: &Project) -> bool {
    let lock = File::open(project.path("lock")).unwrap();
    flock(lock, FlockOperation::NonBlockingLockExclusive).is_ok()
}

#[test]
fn a_failure_keeps_its_status_and_message() {
    for mode in MODES {
        let project = Project::for_sandbox();
        project.mamfile("Mamfile", "make bad notrace\nexec - touch bad; exit 7\ndone\n");
        let run = project.run(&[mode]);
        assert_eq!(run.code, Some(7));
        assert!(run.stderr.contains("exit code 7 making bad") && !project.has("bad"), "{run:#?}");
    }
}

#[test]
fn nothing_outlives_the_build() {
    for mode in MODES {
        let project = Project::running(DAEMON);
        project.run(&[mode]).prints("");
        assert!(daemon_is_gone(&project));
    }
}

#[test]
fn killing_mamake_takes_everything_down() {
    for mode in MODES {
        let project = Project::running(&format!("{DAEMON}; sleep 600"));
        let mut child = project.start(&[mode]);
        eventually("the daemon", || project.has("held"));
        assert!(!daemon_is_gone(&project));
        child.kill().unwrap();
        child.wait().unwrap();
        eventually("the daemon to end", || daemon_is_gone(&project));
        eventually("the temporary files to go", || {
            fs::read_dir(project.temporary()).unwrap().count() == 0
        });
    }
}

#[test]
fn a_signal_removes_what_is_half_written_and_ends_mamake_the_same_way() {
    let wrapped = ["--wrap", "sh", "-c", "$MAMAKE; true"];
    for mode in MODES {
        for signal in [Signal::INT, Signal::TERM, Signal::HUP] {
            for rest in [&[][..], &wrapped] {
                let project = Project::for_sandbox();
                let rule = "make out notrace\nexec - echo half >out; exec sleep 600\ndone\n";
                project.mamfile("Mamfile", rule);
                let mut command = project.mamake_command(&[mode]);
                let mut child = command.args(rest).spawn().unwrap();
                eventually("the action", || project.has("out"));
                send(&child, signal);
                assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()), "{command:?}");
                assert!(!project.has("out"), "{command:?}");
            }
        }
    }
}

#[test]
fn a_signal_that_the_caller_ignores_stays_ignored() {
    for mode in MODES {
        let project =
            Project::running("touch started; until test -e go; do sleep 0.01; done; echo finished");
        let script = format!(
            "trap '' HUP; $M {mode} & until test -e started; do sleep 0.01; done\n\
             kill -HUP $!; touch go; wait $!"
        );
        project.shell(&script).prints("finished\n");
    }
}
