//! Runs a dialect of makefiles as its users do, and checks it against its specs.
//!
//! A spec is a makefile whose last comments are a session at a shell. `#$` starts a command, and `#>` a
//! line that it prints. `#= NAME` starts another file. A spec that has the line `#! native` needs what a
//! sandbox hides, and one with `#! ours` differs from the real make on purpose.

use crate::project::{MAMAKE, Project};
use std::fs;

pub struct Make {
    pub name: &'static str,
    /// Assignments for the shell, so that nothing that is installed has a say.
    pub environment: &'static str,
}

/// Under its own name mamake ends a `-k` log with a list that the other makes do not have.
fn without_failure_list(printed: &str) -> String {
    let Some((before, list)) = printed.split_once("\nmamake: 1 failure:\n") else {
        return printed.into();
    };
    before.to_owned() + list.split_once('\n').unwrap().1
}

impl Make {
    /// A project with this makefile, whose shell scripts find the program by the make's name.
    pub fn project(&self, makefile: &str) -> Project {
        let project = Project::empty();
        project.write("Makefile", makefile);
        fs::create_dir(project.path(".bin")).unwrap();
        std::os::unix::fs::symlink(MAMAKE, project.path(".bin").join(self.name)).unwrap();
        project
    }

    /// Both streams as one, and then the status unless that is 0.
    pub fn transcript(&self, project: &Project, script: &str) -> String {
        let script =
            format!("export PATH=$PWD/.bin:$PATH {}; exec 2>&1; {script}", self.environment);
        let run = project.shell(&script);
        let text = run.stdout.replace(project.root().to_str().unwrap(), "DIR");
        match run.code {
            Some(0) => text,
            code => format!("{text}[{}]\n", code.unwrap_or(-1)),
        }
    }

    /// If the make's name in capitals is a variable that names the real one, this checks that instead.
    pub fn check_specs(&self) {
        let peer = std::env::var(self.name.to_uppercase()).ok();
        self.check_all(peer.as_deref(), if peer.is_some() { "#! ours" } else { "#!" });
    }

    /// `program` is a shell command that stands in for the make.
    pub fn check_all(&self, program: Option<&str>, skipped: &str) {
        let directory = format!("{}/tests/command/{}/specs", env!("CARGO_MANIFEST_DIR"), self.name);
        let (mut count, mut failures) = (0, String::new());
        for entry in fs::read_dir(directory).unwrap() {
            let path = entry.unwrap().path();
            let spec = fs::read_to_string(&path).unwrap();
            if spec.lines().any(|line| line == skipped) {
                continue;
            }
            let (files, session) = spec.split_once("\n#$ ").expect("a spec has a command");
            let project = self.set_up(files, program);
            for step in session.split("\n#$ ") {
                let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
                let expected = expected
                    .lines()
                    .map(|line| line.get(3..).unwrap_or_default().to_owned() + "\n");
                let (expected, printed) =
                    (expected.collect::<String>(), self.transcript(&project, command));
                let printed =
                    if program.is_some() { without_failure_list(&printed) } else { printed };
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

    fn set_up(&self, files: &str, program: Option<&str>) -> Project {
        let mut parts = files.split("\n#= ");
        let project = self.project(&format!("{}\n", parts.next().unwrap()));
        for (name, text) in parts.map(|part| part.split_once('\n').unwrap_or((part, ""))) {
            project.write(name, format!("{text}\n"));
        }
        if let Some(program) = program {
            let link = format!(".bin/{}", self.name);
            fs::remove_file(project.path(&link)).unwrap();
            project.program(&link, &format!("#!/bin/sh\nexec {program} \"$@\"\n"));
        }
        project
    }
}
