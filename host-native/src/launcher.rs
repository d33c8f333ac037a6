//! Starts a command: in a shell, or directly if that makes no difference.

use crate::as_path;
use crate::job::Job;
use crate::nested_audits::{self, NestedAudits};
use mamake_core::frontend::xtrace;
use mamake_core::host::system::Launch;
use mamake_core::host::{Capture, Command, JobId, Program};
use mamake_core::{Assignment, Options};
use rustix::fs::{self, Access};
use rustix::process::Pid;
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions, OutputModes, Winsize};
use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::io::{self, Seek, Write};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process;
use tempfile::NamedTempFile;

/// Linux takes 128 KiB in one argument. A longer script goes through a file.
const LONGEST_ARGUMENT: usize = 120 << 10;
const DEFAULT_PATH: &str = "/usr/bin:/bin";
/// Variables that make a shell do more with a plain command than run it.
const SHELL_SETTINGS: [&str; 5] = ["PS4", "SHELLOPTS", "BASH_FUNC_", "BASH_XTRACEFD", "EXECIGNORE"];

/// How to start commands for one build.
#[derive(Debug)]
pub(crate) struct Launcher {
    /// `$0` of each shell, which it puts before its own error messages.
    pub program: OsString,
    pub directory: PathBuf,
    is_in_directory: bool,
    /// The variables that differ from ours. With none, starting is cheaper.
    changes: HashMap<OsString, Option<OsString>>,
    /// `PATH` as an action's shell would set it, if the shell may be left out.
    search_path: Option<OsString>,
    /// If set, captured actions write to a terminal of this size, and so keep their colours.
    pub terminal: Option<Winsize>,
    /// Whether a status line has to tell the xtrace of captured actions from their other output.
    pub marks_xtrace: bool,
    /// Set under `--audit`.
    pub nested_audits: Option<NestedAudits>,
}

/// Where a command writes, in place of our own streams.
#[derive(Debug)]
pub(crate) struct Streams {
    pub output: OwnedFd,
    pub errors: OwnedFd,
}

fn text(bytes: &[u8]) -> &OsStr {
    OsStr::from_bytes(bytes)
}

impl Launcher {
    pub fn new(options: &Options) -> Self {
        Self::within(text(&options.program).into(), &options.directory, &options.environment)
    }

    /// Changes where commands run, and with what.
    pub fn set_directory_and_environment(&mut self, directory: &[u8], environment: &[Assignment]) {
        let program = std::mem::take(&mut self.program);
        *self = Self {
            terminal: self.terminal,
            marks_xtrace: self.marks_xtrace,
            nested_audits: self.nested_audits.take(),
            ..Self::within(program, directory, environment)
        };
    }

    fn within(program: OsString, directory: &[u8], environment: &[Assignment]) -> Self {
        let wanted =
            environment.iter().map(|(name, value)| (text(name).into(), Some(text(value).into())));
        let mut changes: HashMap<OsString, Option<OsString>> = wanted.collect();
        let is_setting = |name: &OsString| {
            SHELL_SETTINGS.iter().any(|s| name.as_bytes().starts_with(s.as_bytes()))
        };
        let search_path = match changes.get(OsStr::new("PATH")).and_then(|path| path.as_deref()) {
            Some(path) if !changes.keys().any(is_setting) => Some(match path.as_bytes() {
                [b'.', b':', ..] | [b':', ..] => path.into(),
                path => text(&[b".:", path].concat()).into(),
            }),
            _ => None,
        };
        for (name, value) in std::env::vars_os().collect::<HashMap<_, _>>() {
            if changes.entry(name.clone()).or_insert(None).as_ref() == Some(&value) {
                changes.remove(&name);
            }
        }
        let directory = as_path(directory).to_owned();
        let is_in_directory = std::env::current_dir().is_ok_and(|current| current == directory);
        Self {
            program,
            directory,
            is_in_directory,
            changes,
            search_path,
            terminal: None,
            marks_xtrace: false,
            nested_audits: None,
        }
    }

    /// The whole environment of a command, sorted.
    pub fn environment(&self) -> Vec<Assignment> {
        let kept = std::env::vars_os().filter(|(name, _)| !self.changes.contains_key(name));
        let changed =
            self.changes.iter().filter_map(|(name, value)| Some((name.clone(), value.clone()?)));
        let mut all: Vec<_> =
            kept.chain(changed).map(|(name, value)| (name.into_vec(), value.into_vec())).collect();
        all.sort_unstable();
        all
    }

    pub fn launch(&self, id: JobId, command: &Command<'_>) -> io::Result<Job> {
        // An xtrace on the real standard error could not be taken back if the shell is needed after all.
        let program =
            command.as_program().filter(|p| !p.is_traced || command.capture == Capture::Both);
        let job = program.and_then(|program| self.launch_directly(id, command, &program));
        job.map_or_else(|| self.launch_in_shell(id, command, None), Ok)
    }

    pub fn launch_in_shell(
        &self,
        id: JobId,
        command: &Command<'_>,
        streams: Option<&Streams>,
    ) -> io::Result<Job> {
        // A prompt of the user's own stays as it is.
        let is_marked = self.marks_xtrace
            && command.capture == Capture::Both
            && std::env::var_os("PS4").is_none();
        let launch = |script: &[u8]| {
            let script =
                &[if is_marked { xtrace::SET_MARK.as_bytes() } else { b"" }, script].concat();
            let mut shell = self.process(text(command.shell));
            // Under this name bash keeps to POSIX, which the legacy aliases need.
            shell.arg0("sh").arg("-c").arg(text(script)).arg(&self.program);
            if let Some(Streams { output, errors }) = streams {
                shell.stdout(output.try_clone()?).stderr(errors.try_clone()?);
            }
            self.spawn(id, shell, command.input, command.capture)
        };
        if command.script.len() <= LONGEST_ARGUMENT {
            match launch(command.script) {
                Err(error) if error.kind() == io::ErrorKind::ArgumentListTooLong => {}
                outcome => return outcome,
            }
        }
        let mut file = NamedTempFile::with_prefix("mamake.")?;
        file.write_all(command.script)?;
        let quoted = file.path().as_os_str().as_bytes().split(|&byte| byte == b'\'');
        let script = [b". '", &quoted.collect::<Vec<_>>().join(&br"'\''"[..])[..], b"'"].concat();
        Ok(launch(&script)?.with_script_file(file.into_temp_path()))
    }

    pub fn launch_program(&self, id: JobId, launch: &Launch) -> io::Result<Job> {
        let search_path = match self.changes.get(OsStr::new("PATH")) {
            Some(changed) => changed.clone(),
            None => std::env::var_os("PATH"),
        };
        let path =
            self.find(&launch.program, search_path.as_deref().unwrap_or(DEFAULT_PATH.as_ref()));
        let mut process = self.process(path.ok_or(io::ErrorKind::NotFound)?.as_os_str());
        if let Some((name, arguments)) = launch.arguments.split_first() {
            process.arg0(text(name)).args(arguments.iter().map(|word| text(word)));
        }
        let Some(script) = &launch.script else {
            return self.spawn(id, process, launch.input.as_deref(), launch.capture);
        };
        let mut file = NamedTempFile::with_prefix("make")?;
        file.write_all(script)?;
        process.arg(file.path());
        let job = self.spawn(id, process, launch.input.as_deref(), launch.capture)?;
        Ok(job.with_script_file(file.into_temp_path()))
    }

    fn find(&self, name: &[u8], search_path: &OsStr) -> Option<PathBuf> {
        if name.contains(&b'/') {
            return Some(as_path(name).to_owned());
        }
        let is_program =
            |path: PathBuf| fs::access(&path, Access::EXEC_OK).is_ok() && !path.is_dir();
        std::env::split_paths(search_path)
            .map(|folder| PathBuf::from(".").join(folder).join(text(name)))
            .find(|path| is_program(self.directory.join(path)))
    }

    /// `None` leaves the command to the shell, which knows what to say, or how to run a script with no `#!`.
    fn launch_directly(
        &self,
        id: JobId,
        command: &Command<'_>,
        program: &Program<'_>,
    ) -> Option<Job> {
        let (search_path, (name, arguments)) =
            (self.search_path.as_ref()?, program.words.split_first()?);
        let mut process = self.process(self.find(name, search_path)?.as_os_str());
        process
            .arg0(text(name))
            .args(arguments.iter().map(|word| text(word)))
            .env("PATH", search_path);
        let mut job = self.spawn(id, process, command.input, command.capture).ok()?;
        if program.is_traced {
            let prompt = if self.marks_xtrace { xtrace::MARK } else { "+ " };
            job.output = [prompt.as_bytes(), &program.words.join(&b' ')[..], b"\n"].concat();
        }
        Some(job)
    }

    fn process(&self, program: &OsStr) -> process::Command {
        let mut process = process::Command::new(program);
        if !self.is_in_directory {
            process.current_dir(&self.directory);
        }
        for (name, value) in &self.changes {
            match value {
                Some(value) => process.env(name, value),
                None => process.env_remove(name),
            };
        }
        process
    }

    fn spawn(
        &self,
        id: JobId,
        mut process: process::Command,
        input: Option<&[u8]>,
        capture: Capture,
    ) -> io::Result<Job> {
        if let Some(NestedAudits { run, .. }) = &self.nested_audits {
            process.env(nested_audits::VARIABLE, format!("{run}.{}", id.0));
        }
        match input {
            None => {}
            Some([]) => _ = process.stdin(process::Stdio::null()),
            Some(input) => {
                let mut file = tempfile::tempfile()?;
                file.write_all(input)?;
                file.rewind()?;
                process.stdin(file);
            }
        }
        let mut source = None;
        if capture != Capture::Nothing {
            let size = self.terminal.filter(|_| capture == Capture::Both);
            let (reader, writer) = match size.and_then(|size| pseudo_terminal(size).ok()) {
                Some(ends) => ends,
                None => io::pipe().map(|(reader, writer)| (reader.into(), writer.into()))?,
            };
            rustix::io::ioctl_fionbio(&reader, true)?;
            if capture == Capture::Both {
                process.stderr(writer.try_clone()?);
            }
            process.stdout(writer);
            source = Some(reader);
        }
        Ok(Job::new(id, Pid::from_child(&process.spawn()?), source))
    }
}

/// The two ends of a terminal that passes output through unchanged.
fn pseudo_terminal(size: Winsize) -> io::Result<(OwnedFd, OwnedFd)> {
    let reader = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
    rustix::io::fcntl_setfd(&reader, rustix::io::FdFlags::CLOEXEC)?;
    pty::grantpt(&reader)?;
    pty::unlockpt(&reader)?;
    // Write-only, so that a pager that reads its output's terminal fails instead of waiting unseen.
    let flags = fs::OFlags::WRONLY | fs::OFlags::NOCTTY | fs::OFlags::CLOEXEC;
    let writer = fs::open(pty::ptsname(&reader, Vec::new())?, flags, fs::Mode::empty())?;
    let mut modes = termios::tcgetattr(&writer)?;
    modes.output_modes.remove(OutputModes::OPOST);
    termios::tcsetattr(&writer, OptionalActions::Now, &modes)?;
    termios::tcsetwinsize(&writer, size)?;
    Ok((reader, writer))
}
