//! A scratch directory to run mamake in.

use super::{CommandExt, Run, eventually};
use rustix::process::{Pid, Signal, kill_process, setsid};
use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt as _;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use tempfile::TempDir;

/// The program under test, as Cargo built it for these tests.
pub const MAMAKE: &str = env!("CARGO_BIN_EXE_mamake");

/// Commands run in the project's root with a small, fixed environment, in which `$M` is mamake.
pub struct Project {
    _scratch: TempDir,
    root: PathBuf,
    variables: Vec<(&'static str, OsString)>,
    starts_sessions: bool,
}

impl Project {
    /// A project with no files. Its directory is removed when it is dropped.
    pub fn empty() -> Self {
        Self::in_subdirectory(".")
    }

    /// An empty project below the scratch directory, so that a test can also have files in `..`.
    pub fn in_subdirectory(name: &str) -> Self {
        let scratch = TempDir::new().unwrap();
        let root = scratch.path().join(name);
        fs::create_dir_all(&root).unwrap();
        let variables = [("PATH", "/usr/bin:/bin"), ("SHELL", "/bin/sh"), ("M", MAMAKE)];
        Self {
            _scratch: scratch,
            root: root.canonicalize().unwrap(),
            variables: variables.map(|(name, value)| (name, value.into())).into(),
            starts_sessions: false,
        }
    }

    /// A project with this Mamfile.
    pub fn new(mamfile: &str) -> Self {
        let project = Self::empty();
        project.mamfile("Mamfile", mamfile);
        project
    }

    /// Adds a variable to the environment of every command.
    pub fn with_env(mut self, name: &'static str, value: impl Into<OsString>) -> Self {
        self.variables.push((name, value.into()));
        self
    }

    /// Starts every command in a new session, apart from the test's process group and terminal.
    pub fn with_new_sessions(mut self) -> Self {
        self.starts_sessions = true;
        self
    }

    /// Writes a Mamfile at strict level 5.
    pub fn mamfile(&self, path: &str, text: &str) {
        self.write(path, format!("setv MAMAKE_STRICT 5\n{text}\n"));
    }

    /// The directory in which commands run, free of symbolic links.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The absolute path of a file in the project.
    pub fn path(&self, name: &str) -> PathBuf {
        self.root().join(name)
    }

    /// Writes a file, and creates the directories above it.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    /// Writes an executable file. A child process does the writing: a descriptor that another test's
    /// fork had inherited from us would make running the file fail with `ETXTBSY`.
    pub fn program(&self, name: &str, content: &str) {
        self.write("draft", content);
        self.shell(&format!("mkdir -p \"$(dirname {name})\" && cat draft >{name} && rm draft"))
            .success();
        fs::set_permissions(self.path(name), fs::Permissions::from_mode(0o755)).unwrap();
    }

    /// The content of a file that must exist and be UTF-8.
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Whether the file exists. A dangling link does not count.
    pub fn has(&self, name: &str) -> bool {
        self.path(name).exists()
    }

    /// Any program, with no input and its output captured, for the test to adjust and then run.
    pub fn command(&self, program: &str, arguments: &[&str]) -> Command {
        // A test runner in the background has SIGINT ignored, which its children would inherit.
        let mut command = Command::new("env");
        command.args(["--default-signal", program]).args(arguments).current_dir(&self.root);
        command.env_clear().envs(self.variables.iter().cloned());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        if self.starts_sessions {
            // SAFETY: one system call, which allocates nothing and takes no lock.
            unsafe { command.pre_exec(|| Ok(setsid().map(drop)?)) };
        }
        command
    }

    /// Like `command`, for mamake.
    pub fn mamake_command(&self, arguments: &[&str]) -> Command {
        self.command(MAMAKE, arguments)
    }

    /// Like `command`, for a script of `sh`.
    pub fn shell_command(&self, script: &str) -> Command {
        self.command("sh", &["-c", script])
    }

    /// Runs mamake to its end.
    pub fn run(&self, arguments: &[&str]) -> Run {
        self.mamake_command(arguments).run()
    }

    /// Starts mamake in the background.
    pub fn start(&self, arguments: &[&str]) -> Child {
        self.mamake_command(arguments).spawn().unwrap()
    }

    /// Runs a shell script to its end.
    pub fn shell(&self, script: &str) -> Run {
        self.shell_command(script).run()
    }

    /// Waits until the file exists and is not empty.
    #[track_caller]
    pub fn wait_for(&self, name: &str) {
        eventually(name, || self.path(name).metadata().is_ok_and(|file| file.len() > 0));
    }

    /// Whether the process whose id is in the file exists and is not a zombie.
    pub fn is_alive(&self, pid_file: &str) -> bool {
        let state = self.shell(&format!("ps -o state= -p {}", self.read(pid_file).trim())).stdout;
        !state.is_empty() && !state.starts_with('Z')
    }
}

/// Signals the child alone, and not its process group.
pub fn send(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}
