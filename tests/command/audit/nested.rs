//! Races between the directories of nested makes.

use super::{audit, rule};
use crate::common::Project;

const RECURSION: &str = "do-lib do-app: .MAKE\n\t@cd ${@:S/do-//} && ${MAKE}\n";

/// `app` reads what `lib` writes, and does without it if it is missing.
fn tree(makefile: &str) -> Project {
    let project = crate::bmake::project(makefile);
    project.write("lib/Makefile", "gen.h:\n\t@echo 1 >gen.h\n");
    project.write("app/Makefile", "out:\n\t@cat ../lib/gen.h >out 2>/dev/null || :\n");
    project
}

/// The status, the report and its advice. `make` is the dialect and its options.
fn report(project: &Project, make: &str) -> (i32, String) {
    let run = project.shell(&format!("MAKESYSPATH=$PWD/mk $M --audit --dialect {make}"));
    (run.code.unwrap(), run.stderr)
}

#[track_caller]
fn assert_clean(project: &Project, make: &str) {
    assert_eq!(report(project, make), (0, "mamake: audit: 0 errors, 0 warnings\n".into()));
}

/// Checks the advice, and that the race is gone once `line` is added to the makefile.
#[track_caller]
fn assert_mended_by(project: &Project, make: &str, line: &str) -> String {
    let (code, text) = report(project, make);
    assert!(code == 1 && text.contains(&format!("add the line '{line}'")), "{text}");
    project.write("Makefile", format!("{}{line}\n", project.read("Makefile")));
    assert_clean(project, make);
    text
}

#[test]
fn a_race_is_named_where_the_runs_part_whatever_the_jobs_and_the_order() {
    for (sources, make) in [
        ("do-lib do-app", "bmake -r"),
        ("do-app do-lib", "bmake -r"),
        ("do-lib do-app", "bmake -r -j2"),
    ] {
        let text = assert_mended_by(
            &tree(&format!("all: {sources}\n{RECURSION}")),
            make,
            "do-app: do-lib",
        );
        assert!(
            text.starts_with("Makefile:1: error: do-app: out in app reads lib/gen.h"),
            "{text}"
        );
        assert_eq!(text.contains("put '.WAIT' after do-lib"), sources.starts_with("do-lib"));
    }
}

#[test]
fn each_way_to_order_directories_counts() {
    for order in [
        "all: do-lib .WAIT do-app",
        "all: do-lib do-app\n.ORDER: do-lib do-app",
        "all: do-lib do-app\n.NOTPARALLEL:",
        "all:\n\t@for d in lib app; do (cd $$d && ${MAKE}); done",
    ] {
        let project = tree(&format!("{order}\n{RECURSION}"));
        assert_clean(&project, "bmake -r");
        assert_clean(&project, "bmake -r -j2");
    }
}

#[test]
fn a_loop_in_the_wrong_order_is_found_once_it_reads_an_old_file() {
    let project = tree("all:\n\t@for d in app lib; do (cd $$d && ${MAKE}); done\n");
    assert_clean(&project, "bmake -r");
    let (code, text) = report(&project, "bmake -r");
    assert!(code == 1 && text.contains("one after the other, the writer first"), "{text}");
}

#[test]
fn a_list_of_subdirectories_gets_the_advice_through_several_levels() {
    let project = tree("SUBDIR= lib \\\n\tapp\n.include <subdir.mk>\n");
    let rules = "all: ${SUBDIR:S/^/all-/:S/all-.WAIT/.WAIT/}\n.for d in ${SUBDIR:N.WAIT}\nall-$d: .PHONY\n\t@cd $d && ${MAKE}\n.endfor\n";
    project.write("mk/subdir.mk", rules);
    project.write("lib/Makefile", "SUBDIR= deep\n.include <subdir.mk>\n");
    project.write("lib/deep/Makefile", "install: .PHONY\n\t@echo 1 >../gen.h\n");
    let text = assert_mended_by(&project, "bmake -r", "all-app: all-lib");
    assert!(
        text.starts_with("Makefile:2: ") && text.contains("install in lib/deep writes"),
        "{text}"
    );
    assert!(text.contains("put '.WAIT' after lib in SUBDIR"), "{text}");
}

#[test]
fn a_source_or_a_directory_that_another_run_makes_is_a_race_too() {
    let project = tree(&format!("all: do-lib do-app\n{RECURSION}"));
    project.write("app/Makefile", "out: ../lib/gen.h\n\t@touch out\n");
    assert_mended_by(&project, "bmake -r", "do-app: do-lib");

    let project = tree(&format!("all: do-lib do-app\n{RECURSION}"));
    project.write("lib/Makefile", "all:\n\t@mkdir -p ../stage; echo >../stage/a\n");
    project.write("app/Makefile", "all:\n\t@mkdir -p ../stage; echo >../stage/b\n");
    assert_clean(&project, "bmake -r");
    project.write("app/Makefile", "all:\n\t@echo >../stage/b\n");
    project.shell("rm -r stage").success();
    let text = assert_mended_by(&project, "bmake -r", "do-app: do-lib");
    assert!(text.contains("needs the directory stage"), "{text}");
}

#[test]
fn two_directories_that_write_one_file_get_a_warning() {
    let project = tree(&format!("all: do-lib do-app\n{RECURSION}"));
    ["lib", "app"]
        .iter()
        .for_each(|it| project.write(&format!("{it}/Makefile"), "all:\n\t@echo >../log\n"));
    let (code, text) = report(&project, "bmake -r");
    assert!(code == 0 && text.contains("all in app writes log, as does all in lib"), "{text}");
}

#[test]
fn nmake_is_ordered_by_a_dash_and_sees_into_other_dialects() {
    let rules = "l : .VIRTUAL .FORCE\n\tcd lib; $M --dialect bmake -r\na : .VIRTUAL .FORCE\n\tcd app; $M --dialect bmake -r\n";
    let text = assert_mended_by(
        &tree(&format!("rules\nall : .VIRTUAL l a\n{rules}")),
        "nmake -s",
        "a : l",
    );
    assert!(text.contains("put '-' after l"), "{text}");
    assert_clean(&tree(&format!("rules\nall : .VIRTUAL l - a\n{rules}")), "nmake -s -j2");
}

fn mam_tree(mamfile: &str) -> Project {
    let project = Project::new(mamfile);
    project.mamfile("libx/Mamfile", &rule("gen.h", "", "echo >gen.h"));
    project.mamfile("prog/Mamfile", &rule("out", "", "cat ../libx/gen.h >out"));
    project
}

#[test]
fn the_directories_of_r_are_ordered_by_bind() {
    let project = mam_tree("");
    assert_eq!(audit(&project, &["-r", "*"]), (1, vec!["race prog libx/gen.h: bind -lx".into()]));
    project.run(&["--audit-fix", "-r", "*"]).success();
    assert_eq!(audit(&project, &["-r", "*", "-j2"]), (0, vec![]));
}

#[test]
fn a_file_rule_may_nest_and_a_wrapped_command_has_one_report() {
    let project = mam_tree(
        &(rule("libx/gen.h", "", "%{MAMAKE} -C libx")
            + &rule("prog/out", "", "cd prog && %{MAMAKE}")),
    );
    let expected = (1, vec!["race prog/out libx/gen.h: prev libx/gen.h".into()]);
    assert_eq!(audit(&project, &["--wrap", "sh", "-c", "mamake && mamake -C libx"]), expected);
}

#[test]
fn a_depfile_declares_headers_from_the_first_build_on_if_it_is_included() {
    let compile = "x.o: x.c\n\t@cc -MD -c x.c\n";
    for (include, warnings) in
        [(".-include \"x.d\"\n", 0), (".if exists(x.d)\n.include \"x.d\"\n.endif\n", 0), ("", 1)]
    {
        let project = crate::bmake::project(&format!("{compile}{include}"));
        project.write("x.c", "#include \"a b.h\"\n");
        project.write("a b.h", "");
        assert_eq!(
            report(&project, "bmake -r").1.matches("warning:").count(),
            warnings,
            "{include}"
        );
    }
}

#[test]
fn a_phony_source_is_declared() {
    let project = crate::bmake::project("out: mid\n\t@cp mid out\nmid: in .PHONY\n\t@cp in mid\n");
    project.write("in", "");
    assert_clean(&project, "bmake -r");
}

#[test]
fn an_action_that_only_prints_the_word_make_is_traced() {
    let project =
        crate::bmake::project("all: a b\na:\n\t@echo >a\nb:\n\t@echo make it\n\t@cat a >b\n");
    assert_mended_by(&project, "bmake -r", "b: a");
}

#[test]
fn a_test_may_use_a_file_whose_rule_is_outside_the_named_target() {
    let project =
        Project::new(&(rule("prog", "", "touch prog") + &rule("test virtual", "", "cat prog")));
    project.run(&[]).success();
    assert_eq!(audit(&project, &["test"]), (0, vec![]));
}
