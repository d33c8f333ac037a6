//! `--audit` with the real tracer, and its JSON and exit status. `spec-tests/specs/audit/` has the rest.

mod fix;
mod nested;
mod report;

use crate::common::Project;
use serde_json::Value;

/// The exit code, and each finding as `kind rule path: line to add`.
fn audit(project: &Project, arguments: &[&str]) -> (i32, Vec<String>) {
    let run = project.run(&[&["--audit", "--audit-json=findings.json"], arguments].concat());
    let findings: Vec<Value> = serde_json::from_str(&project.read("findings.json")).unwrap();
    let line = |finding: &Value| {
        let [kind, rule, path, add] =
            ["kind", "rule", "path", "add"].map(|name| finding[name].as_str().unwrap_or("-"));
        assert!(
            run.stderr.contains(finding["help"].as_str().or(finding["message"].as_str()).unwrap())
        );
        format!("{kind} {rule} {}: {add}", path.replace(project.root().to_str().unwrap(), "ROOT"))
    };
    (run.code.unwrap(), findings.iter().map(line).collect())
}

fn rule(name: &str, lines: &str, action: &str) -> String {
    format!("make {name}\n{lines}\nexec - {action}\ndone\n")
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
fn a_temporary_file_of_two_unordered_rules_is_found() {
    let project = Project::new(
        &(rule("a", "", "echo >tmp; mv tmp a") + &rule("b", "", "echo >tmp; mv tmp b")),
    );
    assert_eq!(audit(&project, &[]), (0, vec!["shared-output b tmp: prev a".into()]));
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
