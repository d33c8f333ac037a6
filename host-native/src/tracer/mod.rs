//! Access tracing: runs a job so that all it reads and writes is known. `docs/cache.md` says how, and why so.

mod copy;
mod host;
#[cfg_attr(
    all(
        target_os = "linux",
        any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64")
    ),
    path = "linux/mod.rs"
)]
mod interceptor;

pub(crate) use copy::{has_one_output, print};

use crate::job::Job;
use crate::launcher::Launcher;
use copy::Copies;
use interceptor::Interceptor;
use mamake_core::host::tracer::{AccessTrace, NoCacheReason, TracedCommand};
use mamake_core::host::{Capture, Command, JobId};
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

/// The build's standard input, unless that is empty for sure.
pub(crate) fn standard_input() -> Option<rustix::fs::Stat> {
    let null = rustix::fs::stat("/dev/null").ok().map(|stat| stat.st_rdev);
    rustix::fs::fstat(io::stdin()).ok().filter(|stat| Some(stat.st_rdev) != null)
}

/// Why no job can be traced here, with the remedy.
pub fn obstacle() -> Option<String> {
    Interceptor::obstacle()
}

/// Traces the file accesses of one job.
#[derive(Debug)]
pub(crate) struct JobTracer {
    /// An error says why the job runs untraced.
    interceptor: Result<Interceptor, String>,
    copies: Option<Copies>,
    /// Our own files and directories, which are no part of the trace.
    hidden: Vec<PathBuf>,
}

impl JobTracer {
    pub fn launch(
        launcher: &Launcher,
        id: JobId,
        traced: &TracedCommand,
        hidden: Option<PathBuf>,
    ) -> io::Result<(Job, Self)> {
        let TracedCommand { shell, script, capture, copies_output } = traced;
        let command = Command { shell, script, input: None, capture: *capture };
        let is_copied = *copies_output && *capture == Capture::Nothing;
        let (copies, streams) = is_copied.then(Copies::start).transpose()?.unzip();
        // Always the shell, so that its search for the program is in the trace.
        let launch = || launcher.launch_in_shell(id, &command, streams.as_ref());
        let directory = launcher.directory.canonicalize()?.into_os_string().into_vec();
        let (job, interceptor) = Interceptor::around(directory, launch);
        let job = job?;
        let links = crate::link_directory();
        let own = job.script_file().into_iter().chain([&*links]).map(crate::nodes::real_path);
        let hidden = hidden.into_iter().chain(own).collect();
        Ok((job, Self { interceptor, copies, hidden }))
    }

    pub fn written(&self) -> Vec<Vec<u8>> {
        self.interceptor.as_ref().map(Interceptor::written).unwrap_or_default()
    }

    pub fn is_bound_to_machine(&self) -> bool {
        self.interceptor.as_ref().is_ok_and(Interceptor::is_bound_to_machine)
    }

    /// The trace of a job whose shell has ended.
    pub fn finish(self) -> AccessTrace {
        let untraced = |cause| AccessTrace {
            no_cache_reason: Some(NoCacheReason::Untraced(cause)),
            ..AccessTrace::default()
        };
        let mut trace = self.interceptor.map_or_else(untraced, Interceptor::finish);
        let is_hidden = |path: &Path| {
            self.hidden.iter().any(|it| {
                path.as_os_str().as_bytes().starts_with(it.as_os_str().as_bytes())
                    && path.starts_with(it)
            })
        };
        trace.accesses.retain(|access| !is_hidden(crate::as_path(&access.path)));
        trace.printed = self
            .copies
            .map(|copies| copies.finish(trace.no_cache_reason.is_none()))
            .unwrap_or_default();
        trace
    }
}
