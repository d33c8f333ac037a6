//! AT&T nmake makefiles.

mod engine;
mod input;
mod jobs;

use crate::common::Project;
use crate::session::Make;

const MAKE: Make = Make { name: "nmake", environment: "COSHELL=/bin/sh LC_ALL=C" };

fn project(makefile: &str) -> Project {
    MAKE.project(makefile)
}

fn transcript(project: &Project, script: &str) -> String {
    MAKE.transcript(project, script)
}

#[test]
fn every_spec_holds() {
    MAKE.check_specs();
}

#[test]
#[cfg(feature = "sandbox")]
fn every_spec_holds_in_the_sandbox() {
    let program = "$M --sandbox --env COSHELL --env VALUE --env NONE --dialect nmake";
    MAKE.check_specs_in_sandbox(program);
}
