//! The sandbox's modes, and a project with an ungranted directory beside it.

use crate::common::Project;
use std::fs;
use std::path::PathBuf;

pub const NAMESPACES: &str = "--sandbox";
pub const LANDLOCK: &str = "--sandbox=landlock";
pub const MODES: [&str; 2] = [NAMESPACES, LANDLOCK];
/// nmake prefers ksh, whose temporary files are in `/dev/shm`, which Landlock mode does not grant.
pub const WITHOUT_KSH: &str = "--env COSHELL=/bin/sh";

impl Project {
    /// An empty project in `root`, with the directories `outside` and `temporary` beside it.
    pub(crate) fn for_sandbox() -> Self {
        let project = Self::in_subdirectory("root");
        project.write("../outside/note", "private\n");
        let temporary = project.temporary();
        fs::create_dir(&temporary).unwrap();
        project.with_env("TMPDIR", temporary).with_new_sessions()
    }

    /// Like `for_sandbox`, with a Mamfile that only runs `script`.
    pub(crate) fn running(script: &str) -> Self {
        let project = Self::for_sandbox();
        project.action("Mamfile", script);
        project
    }

    /// Writes a Mamfile that runs `script`, with the real path for each `OUTSIDE` in it.
    pub(crate) fn action(&self, mamfile: &str, script: &str) {
        let script = script.replace("OUTSIDE", &self.outside());
        let lines: String = script.lines().map(|line| format!("exec - {line}\n")).collect();
        self.mamfile(mamfile, &format!("make all virtual notrace\n{lines}done"));
    }

    pub(crate) fn script(&self, path: &str, text: &str) {
        self.program(path, &format!("#!/bin/sh\n{text}\n"));
    }

    /// A path in the project, as text for an argument or an expected message.
    pub(crate) fn absolute(&self, path: &str) -> String {
        self.path(path).to_str().unwrap().trim_end_matches('/').into()
    }

    /// The ungranted directory. It holds the file `note`, which reads "private".
    pub(crate) fn outside(&self) -> String {
        self.root().with_file_name("outside").to_str().unwrap().into()
    }

    /// The caller's `TMPDIR`.
    pub(crate) fn temporary(&self) -> PathBuf {
        self.root().with_file_name("temporary")
    }
}
