//! Starts shells and waits for any of them, in one `poll` over their pipes and our signals.

use crate::directory_lock::DirectoryLock;
use crate::job::{Job, JobState};
use crate::jobserver::Jobserver;
use crate::launcher::Launcher;
use crate::process_tree::{self, ProcessTable};
use crate::remote::{BrokerSocket, Requests};
use crate::signals::{Interrupt, Signals};
use crate::store::Cache;
use crate::tracer::JobTracer;
use crate::{NestedAudits, as_path, host_error};
use mamake_core::host::remote_cache::RemoteCache;
use mamake_core::host::store::Store;
use mamake_core::host::system::System;
use mamake_core::host::tracer::Tracer;
use mamake_core::host::{
    Command, Ended, HostError, JobId, Patience, Processes, Signal, Status, Turn, Wakeup,
};
use mamake_core::{Dialect, Options};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{self, Pid, Resource, WaitOptions};
use std::collections::HashMap;
use std::mem::take;
use std::os::fd::BorrowedFd;
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// Past this, a job's output is passed on before its end.
const MOST_HELD_BACK: usize = 16 << 20;
const MOST_FROM_A_SCRIPT: usize = 64 << 20;
/// A lone job that is silent for this long may be waiting for an answer to what it wrote.
const SILENCE: Duration = Duration::from_millis(400);
/// A job this young is left to its pipe's buffer. Waking for the xtrace of a short job would slow it.
const POLL_DELAY: Duration = Duration::from_millis(10);
const TICK: Timespec = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };
const NO_TIME: Timespec = Timespec { tv_sec: 0, tv_nsec: 0 };
/// Descriptors to leave for all that is not a job's pipe.
const SPARE_DESCRIPTORS: u64 = 32;

/// The process half of [`NativeHost`](crate::NativeHost).
///
/// From its first shell on it catches `SIGINT`, `SIGTERM`, `SIGHUP`, `SIGQUIT`, `SIGPIPE`, `SIGALRM`,
/// `SIGUSR1` and `SIGUSR2`, unless they are ignored, and reports them as [`Wakeup::Interrupted`].
#[derive(Debug)]
pub struct NativeProcesses {
    pub(crate) launcher: Launcher,
    pub(crate) directory: PathBuf,
    pub(crate) jobs: Vec<Job>,
    pub(crate) cache: Option<Cache>,
    pub(crate) tracers: HashMap<JobId, JobTracer>,
    /// `None` without `--remote`.
    pub(crate) requests: Option<Requests>,
    started: u32,
    signals: Option<Signals>,
    pub(crate) interrupt: Option<Interrupt>,
    adopts_orphans: bool,
    /// Children that the process had before the build, such as a `tee` that takes its output.
    earlier_children: Vec<Pid>,
    lock: Option<DirectoryLock>,
    /// The makefiles of Linux and of CMake run all their nested makes in one directory, side by side.
    shares_lock_when_nested: bool,
    descriptor_limit: Option<u64>,
    pub(crate) jobserver: Option<Jobserver>,
    pub(crate) load_limit: Option<f64>,
    is_overloaded: bool,
    is_interactive: bool,
    pub(crate) streams_output: bool,
}

impl NativeProcesses {
    /// Processes with the directory and the environment of `options`.
    pub fn new(options: &Options) -> Self {
        Self {
            launcher: Launcher::new(options),
            directory: as_path(&options.directory).into(),
            jobs: Vec::new(),
            cache: None,
            tracers: HashMap::new(),
            requests: None,
            started: 0,
            signals: None,
            interrupt: None,
            adopts_orphans: false,
            earlier_children: Vec::new(),
            lock: None,
            shares_lock_when_nested: options.dialect == Some(Dialect::Gmake),
            descriptor_limit: process::getrlimit(Resource::Nofile).current,
            jobserver: None,
            load_limit: None,
            is_overloaded: false,
            is_interactive: false,
            streams_output: false,
        }
    }

    /// Makes an interrupt also stop the processes whose parents are gone, on Linux.
    ///
    /// The build then reaps every child of this process, so nothing else in it may start any.
    #[must_use]
    pub fn adopting_orphans(self) -> Self {
        Self { adopts_orphans: cfg!(target_os = "linux"), ..self }
    }

    /// Runs more than one job only with tokens from `jobserver`.
    #[must_use]
    pub fn with_jobserver(self, jobserver: Option<Jobserver>) -> Self {
        Self { jobserver, ..self }
    }

    /// Runs more than one job only while the system's load average is below `limit`.
    #[must_use]
    pub fn with_load_limit(self, load_limit: Option<f64>) -> Self {
        Self { load_limit, ..self }
    }

    /// Keeps results in `cache`, under [`Options::cache`].
    #[must_use]
    pub fn with_cache(mut self, cache: Cache) -> Self {
        self.cache = Some(cache);
        self
    }

    /// Lets an audit see what nested runs have done.
    #[doc(hidden)]
    #[must_use]
    pub fn with_nested_audits(mut self, nested_audits: Option<NestedAudits>) -> Self {
        self.launcher.nested_audits = nested_audits;
        self
    }

    /// Puts a server behind the cache, which must have been given.
    #[doc(hidden)]
    pub fn with_link(mut self, link: BrokerSocket) -> std::io::Result<Self> {
        let requests = self.cache.clone().map(|cache| Requests::new(link, cache));
        self.requests = requests.transpose()?;
        Ok(self)
    }

    /// For output that is shown on `terminal`: what a lone action writes before it falls silent is
    /// passed on at once. With `has_colour`, captured actions write to a terminal of the same size, so
    /// that they keep their colours.
    #[must_use]
    pub fn for_terminal(mut self, terminal: BorrowedFd<'_>, has_colour: bool) -> Self {
        self.launcher.terminal =
            rustix::termios::tcgetwinsize(terminal).ok().filter(|_| has_colour);
        self.launcher.marks_xtrace = true;
        Self { is_interactive: true, ..self }
    }

    /// Gets ready to start a job, and returns its id.
    pub(crate) fn next_job(&mut self) -> Result<JobId, HostError> {
        self.catch_signals()?;
        if let Some(lock) = &mut self.lock {
            lock.mark_actions();
        }
        self.started += 1;
        Ok(JobId(self.started))
    }

    /// From now on a signal only asks the build to stop.
    pub(crate) fn catch_signals(&mut self) -> Result<(), HostError> {
        if self.signals.is_none() { self.prepare().map_err(host_error) } else { Ok(()) }
    }

    fn prepare(&mut self) -> std::io::Result<()> {
        self.signals = Some(Signals::catch()?);
        #[cfg(target_os = "linux")]
        if self.adopts_orphans {
            let own = process::getpid();
            let has_children = process::waitid(
                process::WaitId::All,
                process::WaitIdOptions::EXITED
                    | process::WaitIdOptions::NOHANG
                    | process::WaitIdOptions::NOWAIT,
            );
            if has_children.is_ok() {
                self.earlier_children = ProcessTable::read().children(own).collect();
            }
            self.adopts_orphans = process::set_child_subreaper(Some(own)).is_ok();
        }
        Ok(())
    }

    /// Collects signals, output and exits, after waiting up to `timeout` for the first of them.
    fn collect(&mut self, timeout: &Timespec, wants_token: bool, wants_response: bool) {
        let Some(signals) = &mut self.signals else { return };
        let mut polled = vec![PollFd::from_borrowed_fd(signals.descriptor(), PollFlags::IN)];
        let now = Instant::now();
        let is_polled = |job: &Job| job.pipe.is_some() && now - job.started >= POLL_DELAY;
        let has_young_job = self.jobs.iter().any(|job| job.pipe.is_some() && !is_polled(job));
        let delay =
            Timespec { tv_sec: 0, tv_nsec: timeout.tv_nsec.min(POLL_DELAY.as_nanos() as _) };
        let timeout = if has_young_job { &delay } else { timeout };
        let pipes =
            self.jobs.iter().filter(|job| is_polled(job)).filter_map(|job| job.pipe.as_ref());
        polled.extend(pipes.map(|pipe| PollFd::new(pipe, PollFlags::IN)));
        let jobserver = self.jobserver.as_ref().filter(|_| wants_token);
        polled.extend(jobserver.map(|it| PollFd::from_borrowed_fd(it.descriptor(), PollFlags::IN)));
        let requests = self.requests.as_ref().filter(|_| wants_response);
        polled.extend(requests.map(|it| PollFd::from_borrowed_fd(it.descriptor(), PollFlags::IN)));
        // An error is usually EINTR, which means that a signal has arrived.
        let outcome = poll(&mut polled, Some(timeout));
        let is_ready: Vec<bool> = polled.iter().map(|fd| !fd.revents().is_empty()).collect();
        let piped = self.jobs.iter_mut().filter(|job| is_polled(job));
        piped.zip(&is_ready[1..]).filter(|(_, ready)| **ready).for_each(|(job, _)| job.drain());
        if outcome.is_err() || is_ready[0] {
            self.interrupt = self.interrupt.or(signals.take_interrupt());
            self.reap();
        }
    }

    fn reap(&mut self) {
        if self.adopts_orphans {
            while let Ok(Some((pid, status))) = process::wait(WaitOptions::NOHANG) {
                let has_ended = |job: &&mut Job| job.pid == pid && job.state == JobState::Running;
                self.jobs.iter_mut().filter(has_ended).for_each(|job| job.end(Some(status)));
            }
            return;
        }
        for job in self.jobs.iter_mut().filter(|job| job.state == JobState::Running) {
            match process::waitpid(Some(job.pid), WaitOptions::NOHANG) {
                Ok(None) => {}
                outcome => job.end(outcome.ok().flatten().map(|(_, status)| status)),
            }
        }
    }

    fn next_wakeup(&mut self) -> Option<Wakeup> {
        // An action may meet our closed output before we do. That is no failure to report.
        let signal = Signal(libc::SIGPIPE as u8);
        let had_broken_pipe = |job: &Job| matches!(job.state, JobState::Ended(s) if s.code() == Status::Signalled(signal).code());
        if self.interrupt.is_none() && self.jobs.iter().any(had_broken_pipe) && is_output_closed() {
            self.interrupt = Some(Interrupt { signal, is_from_terminal: false });
        }
        if let Some(interrupt) = self.interrupt {
            return Some(Wakeup::Interrupted(interrupt.signal));
        }
        let is_interactive = self.is_interactive && self.jobs.len() == 1;
        let is_due = |job: &Job| {
            !job.output.is_empty()
                && (self.streams_output || (is_interactive && job.last_output.elapsed() > SILENCE))
        };
        let wakeup = self.jobs.iter_mut().find_map(|job| match job.state {
            JobState::Ended(status) => {
                job.state = JobState::Lingering;
                Some(Wakeup::Ended(job.id, Ended { status, output: take(&mut job.output) }))
            }
            JobState::Running if job.output.len() < MOST_HELD_BACK && !is_due(job) => None,
            JobState::Lingering if job.output.is_empty() => None,
            JobState::Running | JobState::Lingering => {
                Some(Wakeup::Output(job.id, take(&mut job.output)))
            }
        });
        self.jobs.retain(|job| {
            job.state != JobState::Lingering || job.pipe.is_some() || !job.output.is_empty()
        });
        wakeup
    }

    pub(crate) fn await_newest(&mut self) -> Result<Ended, HostError> {
        let index = self.jobs.len() - 1;
        loop {
            self.collect(&TICK, false, false);
            if let Some(Interrupt { signal, .. }) = self.interrupt {
                self.stop_jobs(signal);
                return Err(HostError::Interrupted(signal));
            }
            match &mut self.jobs[index] {
                &mut Job { state: JobState::Ended(status), .. } => {
                    return Ok(Ended { status, output: self.jobs.remove(index).output });
                }
                job if job.output.len() > MOST_FROM_A_SCRIPT => job.pipe = None,
                _ => {}
            }
        }
    }

    fn stop_jobs(&mut self, signal: Signal) {
        let running = self.jobs.iter().filter(|job| job.state == JobState::Running);
        let leaders = running.map(|job| job.pid).collect();
        // A second SIGINT would cut the jobs' cleaning up short.
        let first = match self.interrupt {
            Some(Interrupt { is_from_terminal: true, .. }) => None,
            _ if i32::from(signal.0) == libc::SIGPIPE => Some(process::Signal::TERM),
            _ => process::Signal::from_named_raw(signal.0.into()).or(Some(process::Signal::TERM)),
        };
        let orphans = |table: &ProcessTable| {
            let children = table.children(process::getpid()).filter(|_| self.adopts_orphans);
            children.filter(|pid| !self.earlier_children.contains(pid)).collect()
        };
        process_tree::stop(&leaders, orphans, first, || self.jobs.iter_mut().for_each(Job::drain));
        self.reap();
    }
}

impl Processes for NativeProcesses {
    fn start(&mut self, command: &Command<'_>) -> Result<JobId, HostError> {
        let id = self.next_job()?;
        self.jobs.push(self.launcher.launch(id, command).map_err(host_error)?);
        Ok(id)
    }

    fn run(&mut self, command: &Command<'_>) -> Result<Ended, HostError> {
        self.start(command)?;
        self.await_newest()
    }

    fn wait(&mut self, patience: Patience) -> Wakeup {
        let mut timeout = if patience == Patience::None { NO_TIME } else { TICK };
        if self.jobs.iter().any(|job| matches!(job.state, JobState::Ended(_))) {
            timeout = NO_TIME;
        }
        self.collect(&timeout, patience == Patience::UntilJobOrSlot && !self.is_overloaded, true);
        let responded =
            |id| Wakeup::Ended(id, Ended { status: Status::SUCCESS, output: Vec::new() });
        self.next_wakeup()
            .or_else(|| self.requests.as_mut()?.next_ended().map(responded))
            .unwrap_or(Wakeup::Idle)
    }

    fn stop_all(&mut self, signal: Signal) -> Vec<(JobId, Vec<u8>)> {
        self.requests.iter_mut().for_each(Requests::stop_all);
        self.stop_jobs(signal);
        take(&mut self.jobs).into_iter().map(|job| (job.id, job.output)).collect()
    }

    fn claim_slot(&mut self) -> bool {
        // A tracer or a request has up to four descriptors open.
        let others = self.tracers.len() + self.requests.as_ref().map_or(0, Requests::count);
        let descriptors = (self.jobs.len() + 4 * others) as u64 + SPARE_DESCRIPTORS;
        self.is_overloaded = self.descriptor_limit.is_some_and(|limit| descriptors >= limit)
            || self.load_limit.is_some_and(|limit| load_average() >= limit);
        !self.is_overloaded && self.jobserver.as_mut().is_none_or(Jobserver::claim)
    }

    fn release_slot(&mut self) {
        self.jobserver.iter_mut().for_each(Jobserver::release);
    }

    fn take_turn(&mut self, lock_file: &[u8], block: bool) -> Result<Turn, HostError> {
        let path = self.directory.join(as_path(lock_file));
        self.lock =
            DirectoryLock::take(&path, block, self.shares_lock_when_nested).map_err(host_error)?;
        Ok(match &self.lock {
            None => Turn::Busy,
            Some(lock) if lock.is_nested => Turn::Nested,
            Some(_) => Turn::Alone,
        })
    }

    fn end_turn(&mut self) {
        self.lock = None;
    }

    fn tracer(&mut self) -> Option<&mut dyn Tracer> {
        Some(self)
    }

    fn store(&mut self) -> Option<&mut dyn Store> {
        Some(self)
    }

    fn remote_cache(&mut self) -> Option<&mut dyn RemoteCache> {
        Some(self)
    }

    fn system(&mut self) -> Option<&mut dyn System> {
        Some(self)
    }
}

fn is_output_closed() -> bool {
    let (output, error) = (std::io::stdout(), std::io::stderr());
    let mut streams = [PollFd::new(&output, PollFlags::OUT), PollFd::new(&error, PollFlags::OUT)];
    poll(&mut streams, Some(&NO_TIME)).is_ok()
        && streams.iter().any(|stream| stream.revents().intersects(PollFlags::ERR | PollFlags::HUP))
}

/// The load average of the last minute, or 0 if the system will not say.
fn load_average() -> f64 {
    let mut load = 0.0;
    // SAFETY: there is room for the one value that we ask for.
    unsafe { libc::getloadavg(&raw mut load, 1) };
    load
}
