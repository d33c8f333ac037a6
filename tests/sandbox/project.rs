//! A build directory with an ungranted directory beside it, and ways to run mamake there.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use tempfile::TempDir;

pub const MAMAKE: &str = env!("CARGO_BIN_EXE_mamake");
pub const NAMESPACES: &str = "--sandbox";
pub const LANDLOCK: &str = "--sandbox=landlock";
pub const MODES: [&str; 2] = [NAMESPACES, LANDLOCK];
/// nmake prefers ksh, whose temporary files are in `/dev/shm`, which Landlock mode does not grant.
pub const WITHOUT_KSH: &str = "--env COSHELL=/bin/sh";

pub struct Project {
    _top: TempDir,
    pub root: PathBuf,
    /// Holds the file `note`, which reads "private".
    pub outside: PathBuf,
    /// The caller's `TMPDIR`.
    pub temporary: PathBuf,
}

impl Project {
    pub fn new() -> Self {
        let top = TempDir::new().unwrap();
        let [root, outside, temporary] = ["root", "outside", "temporary"].map(|name| {
            let path = top.path().canonicalize().unwrap().join(name);
            fs::create_dir(&path).unwrap();
            path
        });
        fs::write(outside.join("note"), "private\n").unwrap();
        Self { _top: top, root, outside, temporary }
    }

    /// A project whose Mamfile only runs `script`.
    pub fn running(script: &str) -> Self {
        let project = Self::new();
        project.action("Mamfile", script);
        project
    }

    /// Writes a Mamfile that runs `script`, with the real path for each `OUTSIDE` in it.
    pub fn action(&self, mamfile: &str, script: &str) {
        let script = script.replace("OUTSIDE", self.outside());
        let lines: String = script.lines().map(|line| format!("exec - {line}\n")).collect();
        self.mamfile(mamfile, &format!("make all virtual notrace\n{lines}done\n"));
    }

    pub fn mamfile(&self, path: &str, text: &str) {
        self.write(path, &format!("setv MAMAKE_STRICT 5\n{text}"));
    }

    pub fn write(&self, path: &str, text: &str) {
        let path = self.root.join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    pub fn script(&self, path: &str, text: &str) {
        self.write(path, &format!("#!/bin/sh\n{text}\n"));
        fs::set_permissions(self.root.join(path), fs::Permissions::from_mode(0o755)).unwrap();
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.root.join(path)).unwrap()
    }

    pub fn has(&self, path: &str) -> bool {
        self.root.join(path).exists()
    }

    pub fn path(&self, path: &str) -> String {
        text(&self.root.join(path)).trim_end_matches('/').into()
    }

    pub fn outside(&self) -> &str {
        text(&self.outside)
    }

    pub fn mamake(&self, arguments: &[&str]) -> Command {
        let mut command = self.command(MAMAKE);
        command.args(arguments);
        command
    }

    /// A shell outside the sandbox, in which `$M` is mamake.
    pub fn shell(&self, script: &str) -> Command {
        let mut command = self.command("sh");
        command.args(["-c", script]).env("M", MAMAKE);
        command
    }

    /// Runs in a session of its own, so that the terminal of whoever runs the tests plays no part.
    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.root).stdin(Stdio::null()).env_clear();
        command.env("PATH", "/usr/bin:/bin").env("TMPDIR", &self.temporary);
        // SAFETY: these system calls allocate nothing and take no lock.
        unsafe {
            command.pre_exec(|| {
                for signal in [libc::SIGHUP, libc::SIGINT] {
                    libc::signal(signal, libc::SIG_DFL);
                }
                Ok(rustix::process::setsid().map(drop)?)
            })
        };
        command
    }
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

#[derive(Debug)]
pub struct Ran {
    pub status: ExitStatus,
    pub output: String,
    pub errors: String,
}

pub trait Run {
    fn run(&mut self) -> Ran;

    /// Asserts success with exactly this standard output.
    #[track_caller]
    fn prints(&mut self, expected: &str) {
        let ran = self.run();
        assert!(ran.status.success(), "{ran:#?}");
        assert_eq!(ran.output, expected, "{ran:#?}");
    }

    /// Asserts failure with no output and each of `parts` on standard error.
    #[track_caller]
    fn fails_saying(&mut self, parts: &[&str]) {
        let ran = self.run();
        assert!(!ran.status.success() && ran.output.is_empty(), "{ran:#?}");
        for part in parts {
            assert!(ran.errors.contains(part), "no {part:?} in {ran:#?}");
        }
    }
}

impl Run for Command {
    fn run(&mut self) -> Ran {
        let ran = self.output().unwrap();
        let [output, errors] = [ran.stdout, ran.stderr].map(|it| String::from_utf8(it).unwrap());
        Ran { status: ran.status, output, errors }
    }
}

/// Waits for a condition. The limit only keeps a broken build from hanging the tests.
#[track_caller]
pub fn until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(120), "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}
