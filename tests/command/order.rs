//! Advice on a missing prerequisite, and outer and nested makes of a parallel build.

use crate::common::{Project, send, until};
use rustix::process::Signal;

#[test]
fn a_compiler_that_misses_a_generated_header_leads_to_the_missing_line() {
    let project = Project::new(&format!(
        "make gen.h\nexec - {}; touch gen.h\ndone\nmake x.o\nexec - cc -c x.c || {{ touch go; false; }}\ndone",
        until("go")
    ));
    project.write("x.c", "#include \"gen.h\"\n");
    let run = project.run(&["-j2"]);
    assert!(run.stderr.contains("Mamfile:5:6: x.o: may have failed for want of gen.h"), "{run:?}");
    run.fails_with(1, "add 'prev gen.h' to this rule");
}

#[test]
fn a_linker_that_misses_a_library_leads_to_the_missing_line() {
    let project = Project::new(&format!(
        "make libmine.a\nexec - {}; touch libmine.a\ndone\nmake x\nexec - cc -o x x.c -L. -lmine || {{ touch go; false; }}\ndone",
        until("go")
    ));
    project.write("x.c", "int main(void) { return 0; }\n");
    project.run(&["-j2"]).fails_with(1, "add 'prev libmine.a' to this rule");
}

#[test]
fn a_shuffle_names_the_missing_line() {
    let has_hint = |seed: u32| {
        let project =
            Project::new("make gen.h\nexec - touch gen.h\ndone\nmake x.o\nexec - cc -c x.c\ndone");
        project.write("x.c", "#include \"gen.h\"\n");
        let run = project.run(&[&format!("--shuffle={seed}")]);
        assert_eq!(run.code != Some(0), run.stderr.contains("add 'prev gen.h'"), "{run:?}");
        run.code != Some(0)
    };
    assert!((1..9).filter(|&seed| has_hint(seed)).count() > 0);
}

#[test]
fn makefiles_get_the_missing_line_in_their_own_syntax() {
    for (dialect, start) in [("bmake", ""), ("nmake", "rules\n")] {
        let project = Project::empty();
        project.write("wait", format!("{}; touch gen.txt", until("go")));
        project.write(
            "Makefile",
            format!("{start}all : gen.txt out\ngen.txt :\n\tsh wait\nout :\n\tcp gen.txt out || {{ touch go; false; }}\n"),
        );
        let run = project.run(&["--dialect", dialect, "-j2"]);
        assert!(run.stderr.contains("add the line 'out : gen.txt' to the makefile"), "{run:?}");
    }
}

#[test]
fn with_no_jobserver_actions_see_none_not_even_an_outer_makes() {
    let project = Project::new("make all virtual notrace\nexec - echo \"[$MAKEFLAGS]\"\ndone");
    assert_eq!(project.run(&["-j2", "--jobserver-style", "none"]).success(), "[]\n");
    project.write("Makefile", "all:\n\t+@$(M) --jobserver-style none\n");
    assert_eq!(project.shell("make -s -j2").success(), "[s]\n");
}

#[test]
fn a_fifo_works_with_a_space_in_its_path() {
    let project = Project::new("make all virtual notrace\nexec - %{MAMAKE} -j2 -f inner\ndone");
    project.mamfile("inner", "make out notrace\nexec - touch out\ndone");
    let served = project.shell("mkdir 'a b'; TMPDIR=\"$PWD/a b\" $M -j2 --jobserver-style fifo");
    let joined = project
        .shell("mkfifo 'a b/f'; MAKEFLAGS='-j2 --jobserver-auth=fifo:a\\ b/f' $M -j2 -F -f inner");
    for run in [served, joined] {
        assert!(run.code == Some(0) && !run.stderr.contains("warning"), "{run:?}");
    }
}

#[test]
fn a_dry_run_of_an_outer_make_builds_nothing() {
    for (make, command) in [
        ("make -n", "$(M)"),
        ("make -kq", "$(M)"),
        ("bmake -n", "${M}"),
        ("make -n", "$(M) -f Nmakefile"),
    ] {
        let project = Project::new("make out\nexec - touch out\ndone");
        project.write("Nmakefile", "rules\nout :\n\ttouch out\n");
        project.write("Makefile", format!("all:\n\t+@{command}\n"));
        let run = project.shell(&format!("{make} 2>&1"));
        assert!(run.stdout.contains("touch out") && !project.has("out"), "{make}: {run:?}");
    }
}

#[test]
fn sigterm_to_wrap_ends_the_whole_build() {
    let project =
        Project::new("make out\nexec - echo half >out; echo $$ >pid; exec sleep 300\ndone");
    let mut wrapper = project.start(&["--wrap", "sh", "-c", "mamake | cat; touch after"]);
    project.wait_for("pid");
    send(&wrapper, Signal::TERM);
    assert_eq!(wrapper.wait().unwrap().code(), None);
    assert!(!project.is_alive("pid") && !project.has("out") && !project.has("after"));
}
