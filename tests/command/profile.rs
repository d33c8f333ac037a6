//! `--profile`.

use crate::common::{Project, until};
use serde_json::Value;

#[test]
fn a_profile_covers_nested_runs_and_names_the_critical_path() {
    let project = Project::new("make all virtual\nexec - %{MAMAKE} -r sub %{MAMAKEARGS}\ndone");
    let rule =
        |name: &str, action: &str| format!("make {name}\nexec - {action}; touch '{name}'\ndone\n");
    let rules =
        rule("aside", "true") + &rule("first\"\\", &format!("{}; sleep 0.1", until("aside")));
    project.mamfile("sub/Mamfile", &format!("make last\n{rules}exec - touch last\ndone"));
    let run = project.run(&["-j2", "--profile", "trace.json"]);
    assert_eq!(run.stderr.matches("critical path").count(), 1, "{run:?}");
    assert!(run.stderr.contains("3 actions in") && run.stderr.contains("% busy"), "{run:?}");

    let trace: Value = serde_json::from_str(&project.read("trace.json")).unwrap();
    let slices =
        || trace["traceEvents"].as_array().unwrap().iter().filter(|event| event["ph"] == "X");
    let names = |pid: u64, category: &str| {
        Vec::from_iter(
            slices()
                .filter(|s| s["pid"] == pid && s["cat"] == category)
                .map(|s| s["name"].as_str().unwrap()),
        )
    };
    assert_eq!(names(1, "critical"), ["first\"\\", "last"]);
    assert_eq!(names(1, "action"), ["aside"]);
    assert_eq!(names(2, "action"), ["all", "sub"]);
    assert!(
        slices()
            .all(|slice| slice["ts"].is_u64() && slice["dur"].is_u64() && slice["tid"].is_u64())
    );
}

#[test]
fn a_profile_that_cannot_be_written_stops_the_build_before_it_starts() {
    let project = Project::new("make out\nexec - touch out\ndone");
    project.run(&["--profile", "nosuch/trace.json"]).fails_with(1, "cannot write the profile");
    assert!(!project.has("out"));
}
