//! Output on its way out: real paths in messages, and everything else as it was.

use crate::common::Project;
use crate::setup::{MODES, NAMESPACES};

#[test]
fn messages_show_real_paths_and_files_hold_fixed_ones() {
    let project = Project::running("pwd >where; cc -c $PWD/bad.c");
    project.write("bad.c", "#error wrong\n");
    project.run(&[NAMESPACES]).fails_saying(&[&format!("{}:1", project.absolute("bad.c"))]);
    assert_eq!(project.read("where"), "/sandboxed\n");

    project.mamfile("bad.mam", "nonsense\n");
    project.mamfile("Mamfile", "incl %{PWD}/bad.mam\n");
    let run = project.run(&[NAMESPACES]);
    assert!(run.stderr.contains("bad.mam") && !run.stderr.contains("/sandboxed"), "{run:#?}");
}

#[test]
fn streams_that_lead_to_one_place_keep_their_order() {
    let project = Project::running("for i in $(seq 500); do echo $i; echo $i >&2; done");
    let expected: String = (1..=500).map(|number| format!("{number}\n{number}\n")).collect();
    project.shell("$M --sandbox 2>&1 | grep '^[0-9]'").prints(&expected);
}

#[test]
fn binary_output_and_an_unfinished_path_pass_unchanged() {
    Project::running("printf '\\0 %s' $PWD").run(&[NAMESPACES]).prints("\0 /sandboxed");
    Project::running("printf /sand").run(&[NAMESPACES]).prints("/sand");
}

#[test]
fn a_closed_pipe_leaves_no_half_written_target() {
    for mode in MODES {
        let project = Project::for_sandbox();
        project.mamfile("Mamfile", "make out notrace\nexec - touch out; yes\ndone\n");
        project.shell(&format!("$M {mode} | head -1")).prints("y\n");
        assert!(!project.has("out"));
    }
}

#[test]
fn output_that_cannot_be_written_is_a_failure() {
    let project = Project::running("echo text");
    project.shell("$M --sandbox >/dev/full").fails_saying(&["No space left"]);
}
