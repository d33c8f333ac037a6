//! The cache and the audit inside the sandbox.

use crate::common::Project;
use crate::setup::{MODES, NAMESPACES};

const MAMFILE: &str = "make out notrace\nexec - cc -E -P x.c >out; date +%N >>out\ndone\n";

fn checkout() -> Project {
    let project = Project::for_sandbox();
    project.mamfile("Mamfile", MAMFILE);
    project.write("x.c", "#include \"hidden.h\"\n");
    project.write("hidden.h", "one\n");
    project
}

/// Builds, and returns the target.
fn build(project: &Project, arguments: &[&str]) -> String {
    project.run(arguments).success();
    project.read("out")
}

#[test]
fn an_undeclared_input_is_followed_and_an_earlier_result_restored() {
    for mode in MODES {
        let project = checkout();
        let cache = format!("--cache={}", project.outside());
        let first = build(&project, &[mode, &cache]);
        project.write("hidden.h", "two\n");
        assert!(build(&project, &[mode, &cache]).starts_with("two"));
        project.write("hidden.h", "one\n");
        assert_eq!(build(&project, &[mode, &cache]), first);
    }
}

#[test]
fn checkouts_at_different_paths_share_results() {
    let (first, second) = (checkout(), checkout());
    let cache = format!("--cache={}", first.outside());
    assert_eq!(build(&first, &[NAMESPACES, &cache]), build(&second, &[NAMESPACES, &cache]));
}

#[test]
fn the_cache_of_plain_builds_is_out_of_reach() {
    for mode in MODES {
        let project = Project::running("cat OUTSIDE/note >seen; mkdir OUTSIDE/v1; true");
        project.run(&[mode, &format!("--cache={}", project.outside())]).success();
        assert!(project.read("seen").is_empty() && !project.has("../outside/v1"));
    }
}

#[test]
fn an_audit_writes_its_findings_outside() {
    for mode in MODES {
        let project = checkout();
        let json = project.outside() + "/findings.json";
        build(&project, &[mode, "--audit", "--audit-json", &json]);
        assert!(std::fs::read_to_string(json).unwrap().contains(r#""add": "makp hidden.h""#));
    }
}

#[test]
fn a_cache_that_cannot_be_created_costs_one_warning_and_actions_are_still_traced() {
    for mode in MODES {
        let project = checkout();
        let cache = format!("--cache={}/note/cache", project.outside());
        let run = project.run(&[mode, &cache]);
        assert!(run.code == Some(0) && run.stderr.contains("cannot create the cache"), "{run:#?}");
        assert_eq!(run.stderr.matches("warning").count(), 1, "{run:#?}");
        project.write("hidden.h", "two\n");
        assert!(build(&project, &[mode, &cache]).starts_with("two"));
    }
}

#[test]
fn the_statistics_add_sandboxed_builds_to_plain_ones() {
    let project = checkout();
    let run = |script: &str| project.shell(&script.replace("$M", "$M --cache=../outside"));
    run("$M; rm out; $M --sandbox; rm out; $M --sandbox").prints("");
    let counts = |options| run(&format!("$M {options} --cache-stats | grep -v '^cache\\|^size'"));
    counts("").prints(
        "hits         1 (33.3%)\nmisses       2\nuncacheable  0\n\
         sandboxed    hits 1, misses 1, uncacheable 0, size 0.0 MiB\n",
    );
    counts(NAMESPACES).prints("hits         1 (50.0%)\nmisses       1\nuncacheable  0\n");
    counts("--cache-clear").prints("hits         0 (0.0%)\nmisses       0\nuncacheable  0\n");
}
