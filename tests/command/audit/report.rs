//! The report at the end, and `--audit-baseline`.

use super::rule;
use crate::common::Project;

fn project(directory: &str, more: &str) -> Project {
    let project = Project::in_subdirectory(directory);
    let sources = ["a", "b", "c"].map(|name| rule(name, "", "cat h >%{@}")).concat();
    let race = rule("gen.h", "", "echo >gen.h") + &rule("user", "", "cat gen.h >user");
    project.mamfile("Mamfile", &format!("{more}{sources}{race}"));
    ["h", "k"].iter().for_each(|name| project.write(name, ""));
    project
}

#[test]
fn findings_come_last_grouped_by_fix_and_the_worst_first() {
    let run = project("here", "").run(&["--audit"]);
    let expected = "+ cat gen.h
Mamfile:18: error: user: undeclared input gen.h is written by the rule gen.h, which nothing orders first [race]
  help: add 'prev gen.h' at the end of the rule on line 18
Mamfile:2: warning: a: undeclared source h; a change to it is missed [undeclared-source]
  and 2 more findings, in b, c
  help: add 'makp h' at the end of the rule on line 2, and add 'prev h' at the end of the rules on lines 6, 10
mamake: audit: 1 error, 3 warnings; 2 fixes
mamake: audit: --audit-fix would make 2 fixes in 1 file
";
    assert!(run.code == Some(1) && run.stderr.ends_with(expected), "{}", run.stderr);
}

#[test]
fn a_baseline_holds_for_moved_lines_and_another_checkout_and_only_new_findings_fail() {
    let first = project("here", "");
    first.run(&["--audit", "--audit-json", "known.json"]);
    let check = |more: &str| {
        let project = project("there", more);
        project.write("known.json", first.read("known.json"));
        project.run(&["--audit-baseline", "known.json"])
    };
    let run = check("note one\nnote two\n");
    assert!(
        run.code == Some(0) && run.stderr.ends_with("0 warnings; 4 in the baseline\n"),
        "{}",
        run.stderr
    );
    let run = check(&rule("new", "", "cat k >new"));
    assert!(!run.stderr.contains("[race]"), "{}", run.stderr);
    run.fails_saying(&["undeclared source k"]);
}

#[test]
fn a_baseline_that_is_missing_or_bad_is_an_error_before_the_build() {
    let project = project("here", "");
    project.write("bad.json", "[{\"kind\": \"race\"}]");
    for file in ["none.json", "bad.json"] {
        project.run(&["--audit-baseline", file]).fails_saying(&[file, "--audit-json"]);
    }
    assert!(!project.has("a"));
}
