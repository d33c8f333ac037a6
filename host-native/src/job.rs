//! One shell, and the output collected from it.

use crate::as_path;
use mamake_core::Options;
use mamake_core::host::{Capture, Command, JobId, Signal, Status};
use rustix::io::Errno;
use rustix::process::{Pid, WaitStatus};
use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::io::{self, PipeReader, Seek, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process;
use tempfile::{NamedTempFile, TempPath};

/// Linux takes 128 KiB in one argument. A longer script goes through a file.
const LONGEST_ARGUMENT: usize = 120 << 10;

/// How to start shells for one build.
#[derive(Debug)]
pub(crate) struct Launcher {
    /// `$0` of each shell, which it puts before its own error messages.
    program: OsString,
    /// The directory and the variables that differ from ours. With none, starting is cheaper.
    directory: Option<PathBuf>,
    changes: HashMap<OsString, Option<OsString>>,
}

impl Launcher {
    pub fn new(options: &Options) -> Self {
        let text = |bytes: &[u8]| OsStr::from_bytes(bytes).to_owned();
        let wanted =
            options.environment.iter().map(|(name, value)| (text(name), Some(text(value))));
        let mut changes: HashMap<_, _> = wanted.collect();
        let present: HashMap<_, _> = std::env::vars_os().collect();
        for (name, value) in present {
            if changes.entry(name.clone()).or_insert(None).as_ref() == Some(&value) {
                changes.remove(&name);
            }
        }
        let directory = as_path(&options.directory);
        let is_current = std::env::current_dir().is_ok_and(|current| current == directory);
        Self {
            program: text(&options.program),
            directory: (!is_current).then(|| directory.into()),
            changes,
        }
    }

    pub fn launch(&self, id: JobId, command: &Command<'_>) -> io::Result<Job> {
        if command.script.len() <= LONGEST_ARGUMENT {
            match self.spawn(id, command) {
                Err(error) if error.kind() == io::ErrorKind::ArgumentListTooLong => {}
                outcome => return outcome,
            }
        }
        let mut file = NamedTempFile::with_prefix("mamake.")?;
        file.write_all(command.script)?;
        let quoted = file.path().as_os_str().as_bytes().split(|&byte| byte == b'\'');
        let script = [b". '", &quoted.collect::<Vec<_>>().join(&br"'\''"[..])[..], b"'"].concat();
        let job = self.spawn(id, &Command { script: &script, ..*command })?;
        Ok(Job { _script: Some(file.into_temp_path()), ..job })
    }

    fn spawn(&self, id: JobId, command: &Command<'_>) -> io::Result<Job> {
        let mut shell = process::Command::new(OsStr::from_bytes(command.shell));
        // Under this name bash keeps to POSIX, which the legacy aliases need.
        shell.arg0("sh").arg("-c").arg(OsStr::from_bytes(command.script)).arg(&self.program);
        if let Some(directory) = &self.directory {
            shell.current_dir(directory);
        }
        for (name, value) in &self.changes {
            match value {
                Some(value) => shell.env(name, value),
                None => shell.env_remove(name),
            };
        }
        match command.input {
            None => {}
            Some([]) => _ = shell.stdin(process::Stdio::null()),
            Some(input) => {
                let mut file = tempfile::tempfile()?;
                file.write_all(input)?;
                file.rewind()?;
                shell.stdin(file);
            }
        }
        let mut pipe = None;
        if command.capture != Capture::Nothing {
            let (reader, writer) = io::pipe()?;
            rustix::io::ioctl_fionbio(&reader, true)?;
            if command.capture == Capture::Both {
                shell.stderr(writer.try_clone()?);
            }
            shell.stdout(writer);
            pipe = Some(reader);
        }
        let pid = Pid::from_child(&shell.spawn()?);
        Ok(Job { id, pid, life: Life::Running, pipe, output: Vec::new(), _script: None })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Life {
    Running,
    Ended(Status),
    /// Its end is reported, but something that it left behind still holds its pipe.
    Lingering,
}

#[derive(Debug)]
pub(crate) struct Job {
    pub id: JobId,
    pub pid: Pid,
    pub life: Life,
    pub pipe: Option<PipeReader>,
    pub output: Vec<u8>,
    /// Removed along with the job.
    _script: Option<TempPath>,
}

impl Job {
    /// Collects what is in the pipe now, and closes that at its end.
    pub fn drain(&mut self) {
        /// More than a pipe holds, yet an endless writer cannot keep us here.
        const MOST: usize = 2 << 20;
        let (mut buffer, start) = ([0; 16 << 10], self.output.len());
        while let Some(pipe) = self.pipe.as_ref().filter(|_| self.output.len() - start < MOST) {
            match rustix::io::read(pipe, &mut buffer) {
                Ok(count @ 1..) => self.output.extend_from_slice(&buffer[..count]),
                Err(Errno::INTR) => {}
                Err(Errno::AGAIN) => break,
                Ok(0) | Err(_) => self.pipe = None,
            }
        }
    }

    pub fn end(&mut self, status: Option<WaitStatus>) {
        self.drain();
        self.life = Life::Ended(match status.map(|s| (s.exit_status(), s.terminating_signal())) {
            Some((Some(code), _)) => Status::Exited(code as u8),
            Some((_, Some(signal))) => Status::Signalled(Signal(signal as u8)),
            // Somebody else took its status, so we cannot call it a success.
            _ => Status::Exited(u8::MAX),
        });
    }
}
