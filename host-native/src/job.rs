//! One running command, and the output collected from it.

use mamake_core::host::{JobId, Signal, Status};
use rustix::io::Errno;
use rustix::process::{Pid, WaitStatus};
use std::os::fd::OwnedFd;
use std::path::Path;
use std::time::Instant;
use tempfile::TempPath;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum JobState {
    Running,
    Ended(Status),
    /// The job's end is reported, but a process that it left behind still holds its pipe.
    Lingering,
}

#[derive(Debug)]
pub(crate) struct Job {
    pub id: JobId,
    pub pid: Pid,
    pub state: JobState,
    pub pipe: Option<OwnedFd>,
    pub output: Vec<u8>,
    pub started: Instant,
    pub last_output: Instant,
    /// Removed along with the job.
    script: Option<TempPath>,
}

impl Job {
    pub fn new(id: JobId, pid: Pid, pipe: Option<OwnedFd>) -> Self {
        let last_output = Instant::now();
        Self {
            id,
            pid,
            state: JobState::Running,
            pipe,
            output: Vec::new(),
            started: last_output,
            last_output,
            script: None,
        }
    }

    pub fn with_script_file(self, script: TempPath) -> Self {
        Self { script: Some(script), ..self }
    }

    pub fn script_file(&self) -> Option<&Path> {
        self.script.as_deref()
    }

    /// Collects what is in the pipe now, and closes that at its end.
    pub fn drain(&mut self) {
        /// More than a pipe holds, yet an endless writer cannot keep us here.
        const MOST: usize = 2 << 20;
        let (mut buffer, start) = ([0; 16 << 10], self.output.len());
        while let Some(pipe) = self.pipe.as_ref().filter(|_| self.output.len() - start < MOST) {
            match rustix::io::read(pipe, &mut buffer) {
                Ok(count @ 1..) => {
                    self.output.extend_from_slice(&buffer[..count]);
                    self.last_output = Instant::now();
                }
                Err(Errno::INTR) => {}
                Err(Errno::AGAIN) => break,
                Ok(0) | Err(_) => self.pipe = None,
            }
        }
    }

    pub fn end(&mut self, status: Option<WaitStatus>) {
        self.drain();
        self.state =
            JobState::Ended(match status.map(|s| (s.exit_status(), s.terminating_signal())) {
                Some((Some(code), _)) => Status::Exited(code as u8),
                Some((_, Some(signal))) => Status::Signalled(Signal(signal as u8)),
                // Somebody else took its status, so we cannot call it a success.
                _ => Status::Exited(u8::MAX),
            });
    }
}
