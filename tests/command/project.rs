//! A scratch directory to run mamake in.

use mamake_core::host::store::Sha;
use rustix::process::{Pid, Signal, kill_process};
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};
use tempfile::TempDir;

pub const MAMAKE: &str = env!("CARGO_BIN_EXE_mamake");

pub struct Project(TempDir);

#[derive(Debug)]
pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Run {
    /// Checks for success, and returns standard output.
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.code, Some(0), "{self:#?}");
        self.stdout
    }

    #[track_caller]
    pub fn fails_with(self, code: i32, message: &str) {
        assert!(self.code == Some(code) && self.stderr.contains(message), "{self:#?}");
    }
}

impl Project {
    pub fn empty() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// With this Mamfile, at level 5.
    pub fn new(mamfile: &str) -> Self {
        let project = Self::empty();
        project.mamfile("Mamfile", mamfile);
        project
    }

    pub fn mamfile(&self, path: &str, text: &str) {
        self.write(path, format!("setv MAMAKE_STRICT 5\n{text}\n"));
    }

    pub fn root(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    /// Written by a child, since a program that a thread of ours has open cannot be run.
    pub fn program(&self, name: &str, content: &str) {
        self.write("draft", content);
        self.shell(&format!("mkdir -p \"$(dirname {name})\" && cat draft >{name} && rm draft"))
            .success();
        fs::set_permissions(self.path(name), fs::Permissions::from_mode(0o755)).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn has(&self, name: &str) -> bool {
        self.path(name).exists()
    }

    /// With a small, fixed environment, in which `$M` is mamake.
    pub fn command(&self, program: &str, arguments: &[&str]) -> Command {
        // A test runner in the background has SIGINT ignored, which its children would inherit.
        let mut command = Command::new("env");
        command
            .args(["--default-signal", program])
            .args(arguments)
            .current_dir(self.root())
            .env_clear();
        command.env("PATH", "/usr/bin:/bin").env("SHELL", "/bin/sh").env("M", MAMAKE);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Run {
        self.command(MAMAKE, arguments).output().unwrap().into()
    }

    pub fn start(&self, arguments: &[&str]) -> Child {
        self.command(MAMAKE, arguments).spawn().unwrap()
    }

    pub fn shell(&self, script: &str) -> Run {
        self.command("sh", &["-c", script]).output().unwrap().into()
    }

    #[track_caller]
    pub fn wait_for(&self, name: &str) {
        eventually(name, || self.path(name).metadata().is_ok_and(|file| file.len() > 0));
    }

    /// The files of the entries in a cache. An entry starts with its key, which names its directory.
    pub fn entries(&self, cache: &str) -> Vec<String> {
        let files = self.shell(&format!("find {cache}/v1/actions -type f")).success();
        let is_entry = |file: &&str| {
            let key = fs::read(self.path(file)).unwrap()[..32].try_into().unwrap();
            file.contains(&format!("/{}/", Sha(key)))
        };
        files.lines().filter(is_entry).map(String::from).collect()
    }

    /// The key that format 1 has for an action of one line in `build`, written by hand from `docs/cache-format.md`.
    pub fn key_of_format_1(&self, prelude: &str, action: &str) -> String {
        let text = |text: &str| {
            let length = text.len();
            let length = if length < 128 {
                vec![length as u8]
            } else {
                vec![length as u8 | 128, (length >> 7) as u8]
            };
            [&length, text.as_bytes()].concat()
        };
        let mask = u32::from_str_radix(self.shell("umask").success().trim(), 8).unwrap();
        let host = format!("linux {} {mask:o}", std::env::consts::ARCH);
        let directory = self.path("build").canonicalize().unwrap().display().to_string();
        let variables =
            ["M", MAMAKE, "PATH", "/usr/bin:/bin", "PWD", &directory, "SHELL", "/bin/sh"];
        let common =
            [text(&host), text(&directory), vec![4], variables.map(text).concat()].concat();
        let script =
            format!("case $PATH in .:*|:*) ;; *) PATH=.:$PATH ;; esac\nset -f\n{prelude}{action}");
        Sha::of(&[&Sha::of(&common).0[..], &text("/bin/sh"), &text(&script), b"\0"].concat())
            .to_string()
    }

    /// Whether the process whose id is in the file is still at work.
    pub fn is_alive(&self, pid_file: &str) -> bool {
        let state = self.shell(&format!("ps -o state= -p {}", self.read(pid_file).trim())).stdout;
        !state.is_empty() && !state.starts_with('Z')
    }
}

/// Shell code that waits for a file, for a minute at most.
pub fn until(name: &str) -> String {
    format!("n=0; until [ -e {name} ] || [ $n -gt 3000 ]; do sleep 0.02; n=$((n+1)); done")
}

/// Waits for a condition. The deadline only keeps a broken build from hanging the tests.
#[track_caller]
pub fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(60), "still waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub fn send(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}
