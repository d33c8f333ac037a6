//! Which targets a sandboxed build takes over from earlier builds.

use crate::common::{CommandExt, Project};
use crate::setup::{MODES, NAMESPACES, WITHOUT_KSH};

const ACTION: &str = "echo making; echo \"[$(printenv TOKEN)]\" >out";

/// For each way to keep records: a project that makes `out` from `in`, and its command.
fn projects() -> Vec<(Project, String)> {
    let in_makefile = ACTION.replace('$', "$$");
    let mamfile =
        format!("setv MAMAKE_STRICT 5\nmake out notrace\nmakp in\nexec - {ACTION}\ndone\n");
    let makefile = format!("all : out\nout : in\n\t{in_makefile}\n");
    let ways = [
        ("Mamfile", &mamfile, ""),
        ("Mamfile", &mamfile, "--cache=../outside"),
        ("Makefile", &makefile, "--dialect=nmake -s"),
        ("Makefile", &makefile, "--dialect=nmake -s --cache=../outside"),
        ("Makefile", &makefile, "--dialect=bmake -rs --state"),
        ("Makefile", &makefile, "--dialect=bmake -rs --cache=../outside"),
    ];
    let project = |(name, text, options): (&str, &String, &str)| {
        let project = Project::for_sandbox();
        project.write(name, text);
        project.write("in", "");
        (project, format!("TOKEN=secret $M {options}"))
    };
    ways.map(project).into()
}

#[test]
fn a_target_made_outside_is_made_again_inside_once() {
    for mode in MODES.map(|mode| format!("{mode} {WITHOUT_KSH}")) {
        for (project, make) in projects() {
            project.shell(&format!("{make}; cat out")).prints("making\n[secret]\n");
            let run = project.shell(&format!("{make} {mode} --explain 2>&1"));
            assert!(run.stdout.contains("it was not made in the sandbox"), "{make}: {run:#?}");
            assert_eq!(project.read("out"), "[]\n", "{make}");
            project.shell(&format!("{make} {mode}")).prints("");
        }
    }
}

#[test]
fn a_plain_build_keeps_what_was_made_inside_until_it_has_its_own_reason() {
    // Under the cache a plain build always has a reason, since the recorded paths and variables are the sandbox's.
    for (project, make) in projects().into_iter().filter(|(_, make)| !make.contains("--cache")) {
        project.shell(&format!("{make} --sandbox; {make}; {make} --sandbox")).prints("making\n");
        let script = format!("echo edit >in; {make}; {make} --sandbox; cat out");
        project.shell(&script).prints("making\nmaking\n[]\n");
    }
}

#[test]
fn a_shipped_file_is_adopted_whether_or_not_a_plain_build_came_first() {
    let adopts = |make: &str| !make.contains("nmake");
    for first in ["", NAMESPACES] {
        for (project, make) in projects().into_iter().filter(|(_, make)| adopts(make)) {
            let ship = "touch -d @1000000000 in; echo shipped >out";
            let script = format!("{ship}; {make} {first}; {make} --sandbox; cat out");
            project.shell(&script).prints("shipped\n");
        }
    }
}

#[test]
fn accepting_inside_vouches_for_a_target_and_accepting_outside_does_not() {
    let (project, make) = projects().remove(0);
    project.shell(&format!("{make}; {make} --sandbox -A; {make} --sandbox")).prints("making\n");
    let script = format!("echo edit >out; {make} -A; {make} --sandbox; cat out");
    project.shell(&script).prints("making\n[]\n");
}

#[test]
fn a_plain_mkdir_does_not_run_twice() {
    for make in ["$M", "$M --dialect=nmake -s", "$M --dialect=bmake -rs --state"] {
        let project = Project::for_sandbox();
        project.mamfile("Mamfile", "make made notrace\nexec - mkdir made\ndone\n");
        project.write("Makefile", "all : made\nmade :\n\tmkdir made\n");
        project.shell(&format!("{make} && {make} --sandbox && ls -d made")).prints("made\n");
    }
}

/// A copy of a sample, with the times that its records have.
fn sample(name: &str) -> Project {
    let project = Project::for_sandbox();
    let sample = format!("{}/tests/samples/{name}", env!("CARGO_MANIFEST_DIR"));
    let copy = "cp -R \"$SAMPLE\"/. . && mv dot-mamake .mamake && touch -d @1000000000 *";
    project.shell_command(copy).env("SAMPLE", sample).run().prints("");
    project
}

#[test]
fn an_archive_made_outside_does_not_stand_in_for_its_members() {
    let run = sample("nmake-1").shell("$M --dialect=nmake --sandbox -s list.a");
    assert!(run.stdout.contains("making a.out") && run.stdout.contains("making b.out"), "{run:#?}");
}

#[test]
fn the_sample_of_records_from_inside_and_outside_still_tells_them_apart() {
    for make in ["$M", "$M --dialect=nmake -s"] {
        let project = sample("sandboxed-1");
        project.shell(make).prints("");
        project.shell(&format!("{make} --sandbox")).prints("making outside\n");
    }
}
