//! `-r` with real nested runs.

use crate::common::{Project, until};

#[test]
fn a_directory_name_stays_a_name() {
    let project = Project::empty();
    project.mamfile(
        "my $(src)/it's *; a lib/Mamfile",
        "make o virtual notrace\nexec - echo leaf %{V}\ndone",
    );
    assert_eq!(project.run(&["-r", "*/*", "V=1"]).success(), "leaf 1\n");
}

#[test]
fn sources_are_found_through_the_viewpath() {
    let project = Project::empty();
    project.mamfile("src/lib/Mamfile", "make out notrace\nmakp in\nexec - cat in >out\ndone");
    project.write("src/lib/in", "text");
    project.shell("mkdir -p obj/lib; export VPATH=$PWD/obj:$PWD/src; cd obj; $M -r '*'").success();
    assert_eq!(project.read("obj/lib/out"), "text");
    assert!(!project.has("src/lib/out") && !project.has("src/lib/.mamake"));
}

#[test]
fn a_shuffle_builds_unrelated_directories_side_by_side_after_what_they_bind() {
    let project = Project::empty();
    let leaf = |name: &str, binds: &str, action: &str| {
        project.mamfile(
            &format!("{name}/Mamfile"),
            &format!("{binds}\nmake out\nexec - {action} && touch out\ndone"),
        );
    };
    leaf("INIT", "", "sleep 0.1");
    leaf(
        "liba",
        "",
        &format!("ls ../INIT/out && touch begun && {} && ls ../libb/begun", until("../libb/begun")),
    );
    leaf(
        "libb",
        "",
        &format!("ls ../INIT/out && touch begun && {} && ls ../liba/begun", until("../liba/begun")),
    );
    leaf("app", "bind -la\nbind -lb", "ls ../liba/out ../libb/out");
    project.run(&["-j2", "--shuffle=1", "-r", "*"]).success();
    assert!(project.has("app/out"));
}

#[test]
fn a_directory_waits_for_all_before_it_though_it_binds_none() {
    let project = Project::empty();
    project.mamfile("a/Mamfile", "make gen.h\nexec - sleep 0.3; echo made >gen.h\ndone");
    project.mamfile("b/Mamfile", "make out\nexec - cp ../a/gen.h out\ndone");
    project.run(&["-j4", "-r", "*"]).success();
    assert_eq!(project.read("b/out"), "made\n");
}

#[test]
fn the_end_of_a_log_names_the_failures_of_all_directories() {
    let project = Project::new("make all virtual\nexec - %{MAMAKE} -r '*' %{MAMAKEARGS}\ndone");
    project.mamfile("a/Mamfile", "make x\nexec - exit 3\ndone\nmake y\nexec - touch y\ndone");
    project.mamfile("b/Mamfile", "make z\nmakp nosuch\nexec - touch z\ndone");
    let log = project.run(&["-k"]).stderr;
    let end =
        "\nmamake: 2 failures:\n  a/Mamfile:2: x (exit code 3)\n  nosuch: missing prerequisite\n";
    assert!(log.ends_with(end) && log.matches("failures:").count() == 1, "{log}");
}

#[test]
fn a_failing_directory_gives_its_status() {
    let project = Project::empty();
    project.mamfile("a/Mamfile", "make o virtual\nexec - exit 7\ndone");
    project.mamfile("b/Mamfile", "make out\nexec - touch out\ndone");
    project.run(&["-r", "*"]).fails_with(7, "mamake [a]: *** exit code 7 making o");
    assert!(!project.has("b/out"));
    project.run(&["-k", "-r", "*"]).fails_with(7, "mamake: *** exit code 7 making a");
    assert!(project.has("b/out"));
}
