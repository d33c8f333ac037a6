//! `--audit`.

use crate::project::Project;
use serde_json::Value;

/// The exit code, and each finding as `kind rule path: line to add`.
fn audit(project: &Project, arguments: &[&str]) -> (i32, Vec<String>) {
    let run = project.run(&[&["--audit", "--audit-json=findings.json"], arguments].concat());
    let findings: Vec<Value> = serde_json::from_str(&project.read("findings.json")).unwrap();
    let line = |finding: &Value| {
        let [kind, rule, path, add, message] = ["kind", "rule", "path", "add", "message"]
            .map(|name| finding[name].as_str().unwrap_or("-"));
        assert!(
            run.stderr.contains(message)
                && run.stderr.contains(&format!("Mamfile:{}:", finding["line"]))
        );
        format!("{kind} {rule} {}: {add}", path.replace(project.root().to_str().unwrap(), "ROOT"))
    };
    (run.code.unwrap(), findings.iter().map(line).collect())
}

fn rule(name: &str, lines: &str, action: &str) -> String {
    format!("make {name}\n{lines}\nexec - {action}\ndone\n")
}

#[test]
fn a_race_is_found_in_either_order_and_with_any_number_of_jobs() {
    let generator = rule("gen.h", "", "touch gen.h side.h");
    for (read, jobs) in [("gen.h", "-j1"), ("gen.h", "-j2"), ("side.h", "-j1"), ("side.h", "-j2")] {
        let user = rule("user", "", &format!("cat {read} >user; true"));
        for text in [format!("{generator}{user}"), format!("{user}{generator}")] {
            assert_eq!(
                audit(&Project::new(&text), &[jobs]),
                (1, vec![format!("race user {read}: prev gen.h")])
            );
        }
    }
}

#[test]
fn the_race_that_fails_an_action_is_named() {
    let project =
        Project::new(&(rule("user", "", "cat gen.h >user") + &rule("gen.h", "", "touch gen.h")));
    assert_eq!(audit(&project, &[]), (1, vec!["race user gen.h: prev gen.h".into()]));
}

#[test]
fn an_input_that_is_ordered_but_not_declared_is_a_warning() {
    let others = rule("gen.h", "", "touch gen.h") + &rule("first", "prev gen.h", "touch first");
    let project = Project::new(&(others + &rule("user", "", "cat gen.h >user")));
    assert_eq!(
        audit(&project, &["-j2"]),
        (0, vec!["undeclared-generated user gen.h: prev gen.h".into()])
    );
}

#[test]
fn sources_are_findings_even_in_a_built_tree_and_the_system_is_not() {
    let headers = "makp known.h\nmake x.c\nmakp deep.h\ndone\n".to_owned();
    let project = Project::new(&(headers + &rule("x.o", "prev x.c", "cc -c x.c")));
    project.write(
        "x.c",
        "#include <stdio.h>\n#include \"known.h\"\n#include \"deep.h\"\n#include \"new.h\"\n",
    );
    ["known.h", "deep.h", "new.h"].iter().for_each(|name| project.write(name, ""));
    project.run(&[]).success();
    let expected =
        ["undeclared-source x.o known.h: prev known.h", "undeclared-source x.o new.h: makp new.h"];
    assert_eq!(audit(&project, &[]), (0, expected.map(String::from).into()));
}

#[test]
fn a_mamfile_that_declares_everything_has_no_findings() {
    let generator = rule("gen.h", "makp in", "cp in gen.h; cp in side.h; echo >shared");
    let project = Project::new(
        &(generator + &rule("user", "prev gen.h", "cat in gen.h side.h >user; echo >shared")),
    );
    project.write("in", "");
    assert_eq!(audit(&project, &["-j2"]), (0, vec![]));
}

#[test]
fn a_temporary_file_of_two_unordered_rules_is_found() {
    let project = Project::new(
        &(rule("a", "", "echo >tmp; mv tmp a") + &rule("b", "", "echo >tmp; mv tmp b")),
    );
    assert_eq!(audit(&project, &[]), (0, vec!["shared-output b tmp: prev a".into()]));
}

#[test]
fn a_source_view_is_named_as_the_mamfile_would_and_is_not_for_writing() {
    let project = Project::empty();
    let rules = rule("out", "", "cat ../hidden >out; touch ../litter")
        + &rule("all virtual", "", "touch ../more");
    project.mamfile("Mamfile", &rules);
    project.write("hidden", "");
    project.write("objects/.keep", "");
    let expected = [
        "write-to-sources out ROOT/litter: -",
        "write-to-sources all ROOT/more: -",
        "undeclared-source out ROOT/hidden: makp hidden",
    ];
    let vpath = format!("VPATH={0}/objects:{0}", project.root().display());
    assert_eq!(audit(&project, &["-C", "objects", &vpath]), (0, expected.map(String::from).into()));
}

#[test]
fn a_race_in_one_directory_fails_the_whole_and_stops_no_other() {
    let project = Project::new("make all virtual\nexec - %{MAMAKE} -r '*' %{MAMAKEARGS}\ndone");
    for directory in ["a", "b"] {
        let rules = rule("gen.h", "", "touch gen.h") + &rule(directory, "", "cat gen.h >%{@}");
        project.mamfile(&format!("{directory}/Mamfile"), &rules);
    }
    assert_eq!(
        audit(&project, &[]),
        (1, vec!["race a gen.h: prev gen.h".into(), "race b gen.h: prev gen.h".into()])
    );
}

#[test]
fn a_second_run_shows_what_is_not_reproducible() {
    let project = Project::new(
        &[
            rule("steady", "", "mkdir dir; echo once; echo 1 >>dir/log; echo 1 >>steady"),
            rule("dated", "", "date +%N >dated"),
            rule("side", "", "touch side; echo $$ >side.pid"),
            rule("grown", "prev steady", "echo 2 >>dir/log; touch grown"),
        ]
        .concat(),
    );
    let expected = [
        "unreproducible dated dated: -",
        "unreproducible side side.pid: -",
        "unchecked grown -: -",
    ];
    assert_eq!(
        audit(&project, &["--audit=reproducible", "-j2"]),
        (1, expected.map(String::from).into())
    );
    assert_eq!(project.shell("cat steady dir/log").success(), "1\n1\n2\n");
}
