//! The machine and its programs, as the dialects of makefiles ask for them.

use crate::jobserver::{Jobserver, JobserverStyle};
use crate::{NativeProcesses, as_path, calendar, host_error, signals};
use mamake_core::Assignment;
use mamake_core::host::system::{Identity, Launch, System, Zone};
use mamake_core::host::{Ended, HostError, JobId};
use rustix::fs::{self, Access};
use rustix::{process, termios};
use std::ffi::OsStr;
use std::fs::OpenOptions;
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::os::fd::AsFd;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::FileExt;

const JOBSERVER_OPTION: &[u8] = b"--jobserver-auth=";

impl NativeProcesses {
    /// Returns the new jobserver's address.
    fn start_jobserver(&mut self, jobs: usize, style: JobserverStyle) -> Option<Vec<u8>> {
        let (jobserver, flags) =
            Jobserver::start(NonZeroUsize::new(jobs)?, style, "".as_ref()).ok()?;
        self.jobserver = Some(jobserver);
        let last = flags.as_bytes().rsplit(|&byte| byte == b' ').next()?;
        last.strip_prefix(JOBSERVER_OPTION).map(Vec::from)
    }
}

impl System for NativeProcesses {
    fn identity(&mut self) -> Identity {
        let names = rustix::system::uname();
        Identity {
            process: std::process::id(),
            parent: std::os::unix::process::parent_id(),
            user: process::getuid().as_raw(),
            group: process::getgid().as_raw(),
            system: names.sysname().to_bytes().into(),
            machine: names.machine().to_bytes().into(),
        }
    }

    fn processors(&mut self) -> usize {
        std::thread::available_parallelism().map_or(1, NonZeroUsize::get)
    }

    fn format_time(&mut self, format: Vec<u8>, seconds: i64, zone: Zone) -> Vec<u8> {
        calendar::format(&format, seconds, &zone).unwrap_or_default()
    }

    fn set_directory_and_environment(&mut self, directory: Vec<u8>, environment: Vec<Assignment>) {
        self.directory = as_path(&directory).into();
        self.launcher.set_directory_and_environment(&directory, &environment);
    }

    fn start_program(&mut self, launch: Launch) -> Result<JobId, HostError> {
        let id = self.next_job()?;
        self.jobs.push(self.launcher.launch_program(id, &launch).map_err(host_error)?);
        Ok(id)
    }

    fn run_program(&mut self, launch: Launch) -> Result<Ended, HostError> {
        self.start_program(launch)?;
        self.await_newest()
    }

    fn stream_output(&mut self) {
        self.streams_output = true;
    }

    fn share_jobs(&mut self, jobs: usize, address: Option<Vec<u8>>) -> Option<Vec<u8>> {
        let Some(address) = address else {
            return self.start_jobserver(jobs, JobserverStyle::Pipe);
        };
        let flags = [JOBSERVER_OPTION, &address].concat();
        self.jobserver = Some(Jobserver::join(OsStr::from_bytes(&flags))?.ok()?);
        Some(address)
    }

    fn share_jobs_by_fifo(&mut self, jobs: usize) -> Option<Vec<u8>> {
        self.start_jobserver(jobs, JobserverStyle::Fifo)
    }

    fn limit_load(&mut self, limit: f64) {
        self.load_limit = Some(limit);
    }

    fn terminal_name(&mut self, descriptor: u8) -> Option<Vec<u8>> {
        let (output, errors) = (io::stdout(), io::stderr());
        let stream = if descriptor == 1 { output.as_fd() } else { errors.as_fd() };
        Some(termios::ttyname(stream, Vec::new()).ok()?.into_bytes())
    }

    fn announce_failure(&mut self) {
        self.jobserver.iter().for_each(Jobserver::announce_failure);
    }

    fn is_failure_announced(&mut self) -> bool {
        self.jobserver.as_ref().is_some_and(Jobserver::is_failure_announced)
    }

    fn forget_interrupt(&mut self) {
        self.interrupt = None;
        signals::forget_interrupt();
    }

    fn resolve(&mut self, path: Vec<u8>) -> Option<Vec<u8>> {
        Some(as_path(&path).canonicalize().ok()?.into_os_string().into_vec())
    }

    fn check_writable(&mut self, path: Vec<u8>) -> Result<(), HostError> {
        fs::access(&path[..], Access::WRITE_OK).map_err(host_error)
    }

    fn touch(&mut self, path: Vec<u8>) -> Result<(), HostError> {
        let now = fs::Timespec { tv_sec: 0, tv_nsec: fs::UTIME_NOW };
        let times = fs::Timestamps { last_access: now, last_modification: now };
        match fs::utimensat(fs::CWD, &path[..], &times, fs::AtFlags::empty()) {
            Err(rustix::io::Errno::NOENT) => OpenOptions::new()
                .append(true)
                .create(true)
                .open(as_path(&path))
                .map(drop)
                .map_err(host_error),
            outcome => outcome.map_err(host_error),
        }
    }

    fn write_file(
        &mut self,
        path: Vec<u8>,
        bytes: Vec<u8>,
        appends: bool,
    ) -> Result<(), HostError> {
        let mut options = OpenOptions::new();
        let file = options
            .write(true)
            .create(true)
            .append(appends)
            .truncate(!appends)
            .open(as_path(&path));
        file.and_then(|mut file| file.write_all(&bytes)).map_err(host_error)
    }

    fn overwrite(&mut self, path: Vec<u8>, offset: u64, bytes: Vec<u8>) -> Result<(), HostError> {
        let file = OpenOptions::new().write(true).open(as_path(&path));
        file.and_then(|file| file.write_all_at(&bytes, offset)).map_err(host_error)
    }
}
