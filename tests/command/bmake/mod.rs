//! BSD makefiles.

mod engine;
mod limits;
mod spec;

use crate::project::{MAMAKE, Project};

/// A project with this makefile, whose shell scripts find the program as `bmake`.
pub fn project(makefile: &str) -> Project {
    let project = Project::empty();
    project.write("Makefile", makefile);
    std::fs::create_dir(project.path(".bin")).unwrap();
    std::os::unix::fs::symlink(MAMAKE, project.path(".bin/bmake")).unwrap();
    project
}

/// Both streams as one, and then the status unless that is 0. No installed `sys.mk` has a say.
pub fn transcript(project: &Project, script: &str) -> String {
    let script = format!("export PATH=$PWD/.bin:$PATH MAKESYSPATH=/nowhere; exec 2>&1; {script}");
    let run = project.shell(&script);
    let text = run.stdout.replace(project.root().to_str().unwrap(), "DIR");
    match run.code {
        Some(0) => text,
        code => format!("{text}[{}]\n", code.unwrap_or(-1)),
    }
}
