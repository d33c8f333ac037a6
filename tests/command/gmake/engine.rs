//! The cache, the audit, exports and the jobserver, with real programs.

use super::{project, transcript};
use crate::common::Project;

const CACHED: &str = "gmake --cache=store --explain";

fn example() -> Project {
    let project = project("");
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/gmake");
    project.shell(&format!("rm Makefile; cp '{folder}'/* .")).success();
    project
}

fn hits(printed: &str) -> usize {
    printed.matches("restored from the cache").count()
}

#[test]
fn the_example_is_compiled_once_and_comes_back_from_the_cache() {
    let project = example();
    assert!(transcript(&project, &format!("{CACHED} -j2 check")).ends_with("= MAM\n"));
    assert_eq!(transcript(&project, CACHED), "gmake: 'initials' is up to date.\n");
    let printed = transcript(&project, &format!("gmake clean; {CACHED} check"));
    assert!(hits(&printed) == 4 && printed.ends_with("= MAM\n"), "{printed}");
}

#[test]
fn the_example_builds_from_its_exports() {
    for (format, build) in [("ninja", "ninja -f out"), ("sh", "sh out"), ("portable", "$M -f out")]
    {
        let script =
            format!("gmake --export {format} >out && {build} >log 2>&1; ./initials a b || cat log");
        assert_eq!(transcript(&example(), &script), "AB\n", "{format}");
    }
}

#[test]
fn the_cache_and_the_tools_reach_nested_makes() {
    let project = project("all: ; @$(MAKE) -sC sub\n");
    project.write("sub/Makefile", "out: in ; cat in hidden >$@\n");
    let script = format!(
        "cd sub; echo a >in; echo b >hidden; cd ..; {CACHED} >log 2>&1; rm sub/out; {CACHED}"
    );
    assert_eq!(hits(&transcript(&project, &script)), 1);
    let script =
        format!("echo c >sub/hidden; {CACHED} >log 2>&1; cat sub/out; gmake --affected sub/in");
    assert!(transcript(&project, &script).starts_with("a\nc\nsub/out\n"));
}

#[test]
fn a_traced_recipe_does_what_a_plain_one_does() {
    let project = project(
        "out:\n\t-cd /; false\n\techo 'a\\tb' >$@\n\techo -n 'a\\tb'\n\tset -e; false; touch wrong\n\ttouch wrong\n",
    );
    for make in ["gmake -s", "gmake -s --cache=store"] {
        let printed = transcript(&project, &format!("rm -f out; {make} 2>log"));
        assert!(
            printed == "a\\tb[2]\n" && project.has("out") && !project.has("wrong"),
            "{make}: {printed}"
        );
    }
}

#[test]
fn a_forced_recipe_is_cached_only_if_it_decides_by_itself() {
    let project = project(
        "all: a b\na: in FORCE ; $(if $(filter-out FORCE,$?),cp in $@)\nb: in FORCE ; cp in $@\nFORCE:\n",
    );
    let printed =
        transcript(&project, &format!("echo 1 >in; {CACHED} >log 2>&1; rm a b; {CACHED}"));
    assert!(hits(&printed) == 1 && project.read("a") == "1\n", "{printed}");
}

#[test]
fn the_audit_finds_a_race_unless_wait_orders_it() {
    for (between, is_race) in [("", true), (".WAIT", false)] {
        let project = project(&format!("all: a {between} b\na: ; echo >$@\nb: ; cat a >$@\n"));
        let printed = transcript(&project, "gmake --audit");
        assert_eq!(printed.contains("race"), is_race, "{printed}");
    }
}

#[test]
fn nested_makes_share_the_job_limit() {
    let project = project(
        "all: ; @$(MAKE) -s a b\n\
         a: ; @touch A; until test -f B; do sleep 0.01; done\n\
         b: ; @touch B; until test -f A; do sleep 0.01; done\n",
    );
    for style in ["fifo", "pipe"] {
        let script = format!("rm -f A B; timeout 60 gmake -j2 --jobserver-style={style}");
        assert_eq!(transcript(&project, &script), "");
    }
}

#[test]
fn the_progress_that_cmake_shows_is_no_output_of_a_recipe() {
    let project = project("out:\n\t@./cmake -E cmake_echo_color --progress-dir=p\n\t@touch $@\n");
    project.program("cmake", "#!/bin/sh\necho 50%; touch mark\n");
    let printed = transcript(&project, "gmake --cache=store; rm mark; gmake --cache=store");
    assert_eq!(printed, "50%\ngmake: 'out' is up to date.\n");
}

#[test]
fn nested_makes_in_one_directory_run_at_once_and_keep_all_records() {
    let project = project(
        "all: one two ; @cat a b >$@\n\
         one: ; @$(MAKE) -s a\n\
         two: ; @$(MAKE) -s b\n\
         a: ; @touch A; until test -f B; do sleep 0.01; done; cat hidden >$@\n\
         b: ; @touch B; until test -f A; do sleep 0.01; done; cat hidden >$@\n",
    );
    let script = "echo 1 >hidden; timeout 60 gmake -j2 --cache=store; echo 2 >hidden; gmake --cache=store; cat all";
    assert_eq!(transcript(&project, script), "2\n2\n");
}

#[test]
fn the_cache_keeps_an_edited_target_that_has_no_prerequisites() {
    let project = project("out: config.h ; @cp config.h out\nconfig.h: ; @echo default >$@\n");
    let script = "m='gmake -s --cache=store'; $m; echo mine >config.h; $m; $m; cat config.h out";
    assert_eq!(transcript(&project, script), "mine\nmine\n");
}

#[test]
fn a_failure_under_the_cache_does_not_delete_an_untouched_target() {
    let project = project(".DELETE_ON_ERROR:\nout: in ; @test -f ok && cp in out\n");
    let script =
        "m='gmake --cache=store'; echo 1 >in; >ok; $m; rm ok; echo 2 >in; $m 2>log; cat out";
    assert_eq!(transcript(&project, script), "1\n");
}

#[test]
fn always_make_runs_what_the_cache_has() {
    let project = project("out: ; @echo made >$@\n");
    let printed = transcript(&project, &format!("{CACHED}; {CACHED} -B; rm out; {CACHED}"));
    assert_eq!(hits(&printed), 1, "{printed}");
}
