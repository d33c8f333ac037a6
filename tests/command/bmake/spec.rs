//! Runs each file in `specs/`: a makefile whose last comments are a session at a shell.
//!
//! `#$` starts a command, and `#>` a line that it prints. `#= NAME` starts another file. A spec that has
//! the line `#! native` needs what a sandbox hides, and one with `#! ours` differs from bmake on purpose.

use super::{project, transcript};
use crate::project::Project;
use std::fs;

/// `program` is a shell command that stands in for `bmake`.
fn check_all(program: Option<&str>, skipped: &str) {
    let directory = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/command/bmake/specs");
    let (mut count, mut failures) = (0, String::new());
    for entry in fs::read_dir(directory).unwrap() {
        let path = entry.unwrap().path();
        let spec = fs::read_to_string(&path).unwrap();
        if spec.lines().any(|line| line == skipped) {
            continue;
        }
        let (files, session) = spec.split_once("\n#$ ").expect("a spec has a command");
        let project = set_up(files, program);
        for step in session.split("\n#$ ") {
            let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
            let expected =
                expected.lines().map(|line| line.get(3..).unwrap_or_default().to_owned() + "\n");
            let (expected, printed) = (expected.collect::<String>(), transcript(&project, command));
            if printed.replace("/build", "DIR") != expected {
                failures += &format!(
                    "{}: {command}\n-- expected\n{expected}-- printed\n{printed}\n",
                    path.display()
                );
            }
            count += 1;
        }
    }
    assert!(count > 0 && failures.is_empty(), "{failures}");
}

fn set_up(files: &str, program: Option<&str>) -> Project {
    let mut parts = files.split("\n#= ");
    let project = project(&format!("{}\n", parts.next().unwrap()));
    for (name, text) in parts.map(|part| part.split_once('\n').unwrap_or((part, ""))) {
        project.write(name, format!("{text}\n"));
    }
    if let Some(program) = program {
        fs::remove_file(project.path(".bin/bmake")).unwrap();
        project.program(".bin/bmake", &format!("#!/bin/sh\nexec {program} \"$@\"\n"));
    }
    project
}

/// With `BMAKE` naming the real one, this checks the specs against that instead.
#[test]
fn every_spec_holds() {
    let peer = std::env::var("BMAKE").ok();
    check_all(peer.as_deref(), if peer.is_some() { "#! ours" } else { "#!" });
}

#[test]
#[cfg(feature = "sandbox")]
fn every_spec_holds_in_the_sandbox() {
    check_all(Some("$M --sandbox --env MAKESYSPATH --dialect bmake"), "#! native");
}
