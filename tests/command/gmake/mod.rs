//! GNU makefiles.

mod choosing;
mod engine;
mod input;
mod tools;

use crate::common::Project;
use crate::session::Make;

const MAKE: Make = Make { name: "gmake", environment: "MAKEFILES=" };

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
    MAKE.check_specs_in_sandbox("$M --sandbox --dialect gmake");
}
