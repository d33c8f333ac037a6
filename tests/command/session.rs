//! Runs a dialect of makefiles as its users do, and checks its specs with real shells and tools.
//!
//! `spec-tests/README.md` describes the spec files. Those here need a real tool. Those in `spec-tests/`
//! run here too, which shows that the toy shell does what a real one does.

use crate::common::{MAMAKE, Project};
use std::fs;
use std::path::{Path, PathBuf};

/// Lines in a spec's description that keep it from one kind of run.
const DIFFERS_FROM_PEER: &str = "The real make differs on purpose.";
#[cfg(feature = "sandbox")]
const NOT_IN_SANDBOX: &str = "It needs what a sandbox hides.";

pub struct Make {
    pub name: &'static str,
    /// Assignments for the shell, so that nothing that is installed has a say.
    pub environment: &'static str,
}

/// A script that writes a spec's files and prints its transcript.
fn script_of(spec: &str) -> String {
    let quote = |text: &str| format!("'{}'", text.replace('\'', r"'\''"));
    let (mut script, mut lines) = (String::new(), spec.lines().peekable());
    while let Some(line) = lines.next() {
        if let Some(name) = line.strip_prefix("--- ").map(quote) {
            let is_content = |line: &&str| !line.starts_with("--- ") && !line.starts_with("$ ");
            let content = std::iter::from_fn(|| lines.next_if(is_content));
            let content = quote(&content.flat_map(|line| [line, "\n"]).collect::<String>());
            script += &format!("mkdir -p \"$(dirname {name})\"; printf %s {content} >{name}\n");
        } else if let Some(command) = line.strip_prefix("$ ") {
            script += &format!("printf '%s\\n' {}\n", quote(line));
            script += &format!("{{ {command}\n}} || echo \"[exit $?]\"\n");
        }
    }
    script
}

/// Under its own name mamake ends a `-k` log with a list that the other makes do not have.
fn without_failure_list(printed: &str) -> String {
    let Some((before, list)) = printed.split_once("\nmamake: 1 failure:\n") else {
        return printed.into();
    };
    before.to_owned() + list.split_once('\n').unwrap().1
}

fn specs_in(folder: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "spec")).collect()
}

impl Make {
    /// A project with this makefile, whose shell scripts find the program by the make's name.
    pub fn project(&self, makefile: &str) -> Project {
        let project = self.empty_project(None);
        project.write("Makefile", makefile);
        project
    }

    /// `program` is a shell command that stands in for the make.
    fn empty_project(&self, program: Option<&str>) -> Project {
        let (project, link) = (Project::empty(), format!(".bin/{}", self.name));
        fs::create_dir(project.path(".bin")).unwrap();
        match program {
            Some(program) => project.program(&link, &format!("#!/bin/sh\nexec {program} \"$@\"\n")),
            None => std::os::unix::fs::symlink(MAMAKE, project.path(&link)).unwrap(),
        }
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
        self.check_all(peer.as_deref(), peer.is_some().then_some(DIFFERS_FROM_PEER));
    }

    /// `program` is a shell command that runs the make in a sandbox.
    #[cfg(feature = "sandbox")]
    pub fn check_specs_in_sandbox(&self, program: &str) {
        self.check_all(Some(program), Some(NOT_IN_SANDBOX));
    }

    fn check_all(&self, program: Option<&str>, skipped: Option<&str>) {
        let name = self.name;
        let folders = [format!("tests/command/{name}/specs"), format!("spec-tests/specs/{name}")];
        let (mut count, mut failures) = (0, String::new());
        for path in folders.iter().flat_map(|folder| specs_in(folder)) {
            let spec = fs::read_to_string(&path).unwrap();
            if spec.lines().any(|line| Some(line) == skipped) {
                continue;
            }
            let snapshot = fs::read_to_string(path.with_extension("snap")).unwrap();
            let expected = snapshot.split_once("\n---\n").unwrap().1.replace("/build", "DIR");
            let printed = self.transcript(&self.empty_project(program), &script_of(&spec));
            let printed = if program.is_some() { without_failure_list(&printed) } else { printed };
            if printed.replace("/build", "DIR").trim_end() != expected.trim_end() {
                let path = path.display();
                failures += &format!("{path}\n-- expected\n{expected}-- printed\n{printed}\n");
            }
            count += 1;
        }
        assert!(count > 0 && failures.is_empty(), "{failures}");
    }
}
