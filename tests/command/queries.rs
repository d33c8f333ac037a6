//! `--affected`, and what `--affected` and `--why` take from recorded file accesses.

use crate::common::Project;

const APP: &str = "make app\nmake x.o\nmake x.c\nmakp x.h\nmakp unused.h\nmakp quiet.h ignore\ndone\n\
    exec - cat x.c x.h hidden.h >x.o; echo >x.d\ndone\nmake y.o\nmakp y.c\nexec - cp y.c y.o\ndone\n\
    exec - cat x.o y.o >app\ndone\nmake deps\nexec - cp x.d deps\ndone";

fn project() -> Project {
    let project = Project::new(APP);
    project.shell("touch x.c x.h y.c unused.h quiet.h hidden.h other").success();
    project
}

#[test]
fn affected_follows_the_rules() {
    let project = project();
    assert_eq!(project.run(&["--affected", "x.h"]).success(), "x.o\napp\n");
    assert_eq!(project.run(&["--affected", "./y.c", "--affected", "x.o"]).success(), "y.o\napp\n");
    for file in ["quiet.h", "hidden.h", "other"] {
        assert_eq!(project.run(&["--affected", file]).success(), "");
    }
    project.run(&["--affected", "y.cc"]).fails_with(1, "did you mean 'y.c'?");
}

#[test]
fn recorded_accesses_add_what_the_rules_omit() {
    let (project, cache) = (project(), Project::empty());
    let cache = format!("--cache={}", cache.root().display());
    project.run(&[&cache]).success();
    assert_eq!(project.run(&["--affected", "hidden.h"]).success(), "x.o\napp\ndeps\n");
    let chain = "Mamfile:2: app\nMamfile:3: x.o\nrecorded access: hidden.h\n";
    assert_eq!(project.run(&["--why", "app", "hidden.h"]).success(), chain);
    // A plain build goes by what is declared, and one with the cache by what was read.
    assert_eq!(project.run(&["--affected", "unused.h"]).success(), "x.o\napp\ndeps\n");
    assert_eq!(project.run(&[&cache, "--affected", "unused.h"]).success(), "");
}

#[test]
fn affected_works_on_makefiles() {
    for (dialect, start) in [("bmake", ""), ("nmake", "rules\n")] {
        let project = Project::empty();
        project.write(
            "Makefile",
            format!("{start}app : x y\n\tcat x y >app\nx : a\n\tcp a x\ny : b\n\tcp b y\n"),
        );
        project.shell("touch a b").success();
        assert_eq!(project.run(&["--dialect", dialect, "--affected", "b"]).success(), "y\napp\n");
    }
}
