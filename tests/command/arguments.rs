//! The command line, and what it passes on.

use crate::common::{MAMAKE, Project};

const SHOW_ARGUMENTS: &str =
    "make all virtual notrace\nexec - printf '<%s>' %{MAMAKEARGS} \"${MAMAKEFLAGS-}\"\ndone";

#[test]
fn nested_runs_get_short_options_quoted_operands_and_the_rest_in_the_environment() {
    let project = Project::new(SHOW_ARGUMENTS);
    let arguments =
        ["--keep-going", "all", "-ej1", "--no-state", "V=it's $HOME; `x`", "--debug-symbols"];
    assert_eq!(
        project.run(&arguments).success(),
        "<-k><-e><-j1><-G><all><V=it's $HOME; `x`><--no-state>"
    );
}

#[test]
fn flags_come_from_the_environment_and_do_not_pile_up() {
    let project = Project::new(SHOW_ARGUMENTS);
    assert_eq!(project.shell("MAMAKEFLAGS='--no-state -k' $M").success(), "<--no-state -k>");
    assert!(!project.has(".mamake"));
    project
        .shell("MAMAKEFLAGS=--bogus $M")
        .fails_with(2, "MAMAKEFLAGS: unexpected argument '--bogus'");
    project.shell("MAMAKEFLAGS='-C /' $M").fails_with(2, "options only");
}

#[test]
fn a_foreign_context_costs_one_warning_and_reaches_no_action() {
    let project =
        Project::new("make all virtual notrace\nexec - echo ${MAMAKE_CONTEXT-unset}\ndone");
    for value in ["50,1234", r#"{"newer":1}"#, r#"{"dynamic_mam":[0]}"#] {
        let run = project.shell(&format!("MAMAKE_CONTEXT='{value}' $M"));
        assert_eq!(run.stderr.matches("warning: MAMAKE_CONTEXT").count(), 1, "{}", run.stderr);
        assert_eq!(run.success(), "unset\n");
    }
}

#[test]
fn a_wrong_command_line_gives_status_2() {
    let project = Project::new("");
    project.run(&["-Z"]).fails_with(2, "-Z");
    project.run(&["-j", "many"]).fails_with(2, "a number of jobs, or auto");
    project.run(&["--keep-gong"]).fails_with(2, "--keep-going");
    project.run(&["-C", "nosuch"]).fails_with(1, "nosuch: cannot change working directory");
    project.run(&["-j", "auto"]).success();
    assert!(project.run(&["--help"]).success().contains("Examples:"));
}

#[test]
fn another_directory_is_the_working_directory_and_is_named_in_errors() {
    let project = Project::empty();
    project.mamfile(
        "sub/other",
        "make x virtual notrace\nexec - basename \"$PWD\"; basename %{PWD}\ndone\nwrong",
    );
    let run = project.run(&["-C", "sub", "-f", "other"]);
    assert_eq!(run.stdout, "sub\nsub\n");
    run.fails_with(1, "sub/other:5:1: error: wrong");
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let words: String = (0..50_000).map(|number| format!(" {number}")).collect();
    let project = Project::new(&format!(
        "loop N{words}\nmake v%{{N}} virtual\nexec - echo %{{N}}\ndone\ndone"
    ));
    let run = project.shell("{ $M -n 2>err; echo $? >status; } | head -1");
    assert_eq!(run.success(), "echo 0\n");
    assert_eq!(project.read("status"), "141\n");
    assert!(!project.read("err").contains("mamake"));
}

#[test]
fn output_that_cannot_be_written_is_an_error() {
    Project::new(SHOW_ARGUMENTS)
        .shell("$M -n >/dev/full")
        .fails_with(1, "cannot write to standard output");
}

#[test]
fn wrap_stands_in_for_every_mamake_beneath_it() {
    let project =
        Project::new("make o virtual notrace\nexec - echo %{V} %{MAMAKE}; mamake -V\ndone");
    project.program("bin/mamake", "#!/bin/sh\necho wrong program\n");
    let version = project.run(&["-V"]).success();
    for call in ["$MAMAKE_DEBUG_PREFIX mamake", "$MAMAKE"] {
        let script = format!("PATH=$PWD/bin:$PATH; {call} V=1; exit 4");
        let run = project.run(&["--no-state", "--wrap", "sh", "-c", &script]);
        assert_eq!((run.code, run.stdout), (Some(4), format!("1 mamake\n{version}")));
    }
    assert!(!project.has(".mamake"));
    project.run(&["--wrap", "nosuch"]).fails_with(127, "nosuch: cannot run it");
}

#[test]
fn the_program_may_lie_at_a_relative_path_with_a_space() {
    let project = Project::new("make o virtual notrace\nexec - cd / && %{MAMAKE} -V\ndone");
    std::os::unix::fs::symlink(MAMAKE, project.path("my make")).unwrap();
    assert!(project.shell("'./my make'").success().starts_with("mamake "));
}
