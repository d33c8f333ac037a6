//! What an nmake makefile gets from the engine, and how the dialect is chosen.

use super::{project, transcript};
use crate::common::{Project, eventually, send, until};
use rustix::process::Signal;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn copy_of(directory: &str) -> Project {
    let project = project("");
    project.shell(&format!("rm Makefile; cp -R '{ROOT}/{directory}/.' .")).success();
    project
}

#[test]
fn the_example_builds_tests_installs_and_cleans() {
    let project = copy_of("examples/nmake");
    assert_eq!(transcript(&project, "$M -s test && echo b a b c | ./top; $M"), "2 b\n1 c\n1 a\n");
    let remade = "+ cc -O -I. -DWORDS -c top.c\n+ cc -O -o top top.o libtally.a\n2 b\n";
    assert_eq!(transcript(&project, "$M WORDS=1; echo b a b | ./top"), remade);
    let installed = transcript(&project, "$M -s install INSTALLROOT=to; find to -type f | sort");
    assert_eq!(installed, "to/bin/top\nto/include/tally.h\nto/lib/lib/tally\nto/lib/libtally.a\n");
    let left = transcript(&project, "$M -s clobber INSTALLROOT=to; ls");
    assert_eq!(left, "Nmakefile\ntally.c\ntally.h\nto\ntop.c\n");
}

#[test]
fn a_mamfile_wins_over_an_nmakefile_unless_that_is_asked_for() {
    let project = project("");
    project.write("sub/Nmakefile", "all :\n\techo nmake\n");
    assert_eq!(transcript(&project, "$M -s -C sub"), "nmake\n");
    project.write("sub/Mamfile", "make all virtual notrace\nexec - echo mam\ndone\n");
    let script = "cd sub; $M 2>/dev/null; $M -s -f Nmakefile; $M -s --dialect nmake; nmake -s";
    assert_eq!(transcript(&project, script), "mam\nnmake\nnmake\nnmake\n");
}

#[test]
fn static_and_dynamic_mam_both_build_the_example() {
    for record in
        ["nmake -M static >out.mam", "nmake -NFMstatic:out.mam", "nmake -s --mam=dynamic:out.mam"]
    {
        let project = copy_of("examples/nmake");
        let script =
            format!("{record}; rm -rf top *.[oa] .mamake Nmakefile; $M -f out.mam 2>/dev/null");
        assert_eq!(transcript(&project, &format!("{script}; echo a | ./top")), "1 a\n", "{record}");
    }
}

#[test]
fn the_cache_restores_targets_and_knows_undeclared_inputs() {
    let project = project("out : in\n\tcat in extra > $(<); echo ran >&2\n");
    project.write("in", "in\n");
    let build = |extra: &str| {
        project.write("extra", extra);
        transcript(&project, "nmake -s --cache=.store 2>/dev/null; cat out")
    };
    assert_eq!([build("1\n"), build("22\n"), build("1\n")], ["in\n1\n", "in\n22\n", "in\n1\n"]);
    let counts = transcript(&project, "$M --cache=.store --cache-stats | grep -E '^(hits|misses)'");
    assert!(counts.contains(" 1 (") && counts.ends_with(" 2\n"), "{counts}");
    let audit = transcript(&project, "nmake -s --audit");
    assert!(audit.contains("extra"), "{audit}");
}

#[test]
fn a_run_after_an_idle_one_still_sees_every_kind_of_change() {
    let project = project(
        ".SOURCE.h : one two\ninclude more.mk\nout : a.c (WORD)\n\techo making; touch out\n",
    );
    for (name, text) in
        [("a.c", "#include \"a.h\"\n"), ("two/a.h", ""), ("one/other", ""), ("more.mk", "")]
    {
        project.write(name, text);
    }
    assert_eq!(transcript(&project, "WORD=a nmake -s"), "making\n");
    for change in [
        "echo >>two/a.h; WORD=a nmake -s",
        "touch one/a.h; WORD=a nmake -s",
        "echo 'out : more.mk' >more.mk; WORD=a nmake -s",
        "rm out; WORD=a nmake -s",
        "rm .mamake/nmake-*; WORD=a nmake -s",
        "WORD=a nmake -s -F",
        "WORD=b nmake -s",
    ] {
        project.shell("rm -f .mamake/idle").success();
        eventually("an idle run is noted", || {
            assert_eq!(transcript(&project, "WORD=a nmake -s"), "");
            project.has(".mamake/idle")
        });
        assert_eq!(transcript(&project, change), "making\n", "{change}");
    }
}

#[test]
fn an_interrupted_action_runs_again() {
    let action = format!("touch out; echo >began; {}", until("go"));
    let project = project(&format!("out :\n\t{action}\n.INTERRUPT :\n\ttouch noticed\n"));
    let mut child = project.start(&["--dialect", "nmake", "-s"]);
    project.wait_for("began");
    send(&child, Signal::TERM);
    assert!(!child.wait().unwrap().success() && project.has("noticed"));
    let again = transcript(&project, "touch go; rm began; nmake -s -e; ls began");
    assert_eq!(again, "make: out: there is no record of it\nbegan\n");
}

#[test]
fn the_sample_of_format_version_1_still_opens_whole() {
    let project = copy_of("tests/samples/nmake-1");
    project.shell("mv dot-mamake .mamake && touch -d @1000000000 *").success();
    // The members are only in the archive, and the virtual target had failed.
    assert_eq!(transcript(&project, "nmake -s count all"), "2\ntrying\n");
    // Only the recorded scan still knows that this file names the variable.
    let script = "echo NONE >part.in; touch -d @1000000000 part.in; nmake -s FLAG=new";
    assert_eq!(transcript(&project, script), "making a.out\nadding a.out\n");
}

#[test]
fn damaged_state_costs_a_rebuild_and_newer_state_is_left_alone() {
    let project = project("out :\n\techo making; touch out\n");
    assert_eq!(transcript(&project, "nmake -s; nmake -s"), "making\n");
    project.write(".mamake/nmake-Makefile", "rubbish");
    let printed = transcript(&project, "nmake -s; nmake -s");
    assert!(printed.contains("is damaged") && printed.ends_with("again\nmaking\n"), "{printed}");
    project.write(".mamake/nmake-Makefile", "mamake nmake 2\n");
    assert!(transcript(&project, "nmake -s").contains("a later release wrote this"));
    assert_eq!(project.read(".mamake/nmake-Makefile"), "mamake nmake 2\n");
}
