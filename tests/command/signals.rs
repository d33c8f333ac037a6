//! Interrupts, and actions that die.

use crate::common::{Project, send, until};
use rustix::process::Signal;
use std::os::unix::process::ExitStatusExt;

#[test]
fn an_interrupt_stops_every_descendant_removes_the_target_and_is_passed_on() {
    for (signal, jobs) in [(Signal::INT, "-j1"), (Signal::TERM, "-j2"), (Signal::HUP, "-j1")] {
        let project = Project::new(
            "make out\nexec - echo half >out; (sleep 300 & echo $! >orphan)\n\
             exec - sleep 300 & echo $! >child; wait; touch late\ndone",
        );
        let build = project.start(&[jobs]);
        project.wait_for("child");
        send(&build, signal);
        assert_eq!(build.wait_with_output().unwrap().status.signal(), Some(signal.as_raw()));
        assert!(!project.is_alive("child") && !project.is_alive("orphan"));
        assert!(!project.has("out") && !project.has("late"));
    }
}

#[test]
fn a_nested_run_cleans_up_even_after_an_action_that_ignores_the_signal() {
    let project = Project::new("make all virtual\nexec - %{MAMAKE} -C sub\ndone");
    project.mamfile(
        "sub/Mamfile",
        "make out\nexec - trap '' TERM; echo $$ >pid; echo half >out; exec sleep 300\ndone",
    );
    let build = project.start(&[]);
    project.wait_for("sub/out");
    send(&build, Signal::TERM);
    assert_eq!(build.wait_with_output().unwrap().status.signal(), Some(Signal::TERM.as_raw()));
    assert!(!project.is_alive("sub/pid") && !project.has("sub/out"));
}

#[test]
fn an_interrupt_stops_an_expansion_script() {
    let project = Project::new("setv A a\nsetv B %{A@echo $$ >pid; exec sleep 300}");
    let build = project.start(&[]);
    project.wait_for("pid");
    send(&build, Signal::TERM);
    assert_eq!(build.wait_with_output().unwrap().status.signal(), Some(Signal::TERM.as_raw()));
    assert!(!project.is_alive("pid"));
}

#[test]
fn a_signal_that_the_caller_ignores_stays_ignored() {
    let project =
        Project::new(&format!("make out\nexec - echo >started; {}; touch out\ndone", until("go")));
    let build = project.command("sh", &["-c", "trap '' HUP; exec $M"]).spawn().unwrap();
    project.wait_for("started");
    send(&build, Signal::HUP);
    project.write("go", "");
    assert!(build.wait_with_output().unwrap().status.success() && project.has("out"));
}

#[test]
fn an_action_killed_by_a_signal_has_failed() {
    let project = Project::new("make out\nexec - echo half >out; kill -9 $$\ndone");
    project.run(&[]).fails_with(137, "killed by signal 9 (KILL) making out");
    assert!(!project.has("out"));
}

#[test]
fn a_reader_that_has_stalled_does_not_keep_an_interrupted_build_alive() {
    let project = Project::new(
        "make a\nexec - seq 200000; touch a\ndone\nmake b\nexec - echo $$ >pid; exec sleep 300\ndone",
    );
    let mut build = project.start(&["-j2"]);
    project.wait_for("pid");
    // Once mamake has begun to write, it has more output than the pipe holds.
    std::io::Read::read_exact(build.stdout.as_mut().unwrap(), &mut [0]).unwrap();
    send(&build, Signal::TERM);
    assert_eq!(build.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
    assert!(!project.is_alive("pid"));
}

#[test]
fn an_action_that_meets_the_closed_pipe_first_ends_the_run_quietly() {
    let project = Project::new("make o virtual notrace\nexec - seq 1000000\ndone");
    assert_eq!(
        project.shell("{ $M 2>err; echo $? >status; } | head -1; cat status").success(),
        "1\n141\n"
    );
    assert!(!project.read("err").contains("mamake"), "{}", project.read("err"));
}
