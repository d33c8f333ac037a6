//! The process that builds the sandbox, starts the program in it, and outlives all that is in it.

use super::namespaces::{self, Identity};
use super::relay::Outputs;
use super::report::Ending;
use super::scratch::Scratch;
use super::signals::{self, Mask, Signals};
use super::{Doing, descendants, landlock, limits, mounts, privileges, report, seccomp};
use crate::plan::{Plan, home};
use crate::{Error, Mode};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::retry_on_intr;
use rustix::process::{self, Pid, Signal, WaitOptions};
use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

/// How long the others may take to clean up after a signal, once the program itself has ended. A
/// script dies at once, while the builds beneath it still have half-written targets to remove.
const GRACE: Duration = Duration::from_secs(5);

/// Added to the number of a signal that the terminal has sent to the program as well.
pub const DELIVERED: u8 = 0x80;

pub struct Supervisor<'a> {
    pub plan: &'a Plan,
    pub scratch: Option<&'a Scratch>,
    pub identity: Identity,
    /// The program stays in the caller's process group, to read from and be stopped by its terminal.
    pub shares_terminal: bool,
}

impl Supervisor<'_> {
    pub fn run(self, arguments: &[OsString], outputs: Outputs, mut socket: UnixStream) -> ! {
        // Unwinding must not reach this copy of the caller's stack frames.
        let _ = catch_unwind(AssertUnwindSafe(|| {
            // Only the caller decides when the supervisor ends.
            Mask::of(1..libc::SIGRTMAX()).block();
            signals::keep_exit_statuses();
            let result = Signals::catch(&[libc::SIGCHLD]).doing("catch signals").and_then(|it| {
                let program = self.start(arguments, outputs)?;
                self.watch(program, &it, &socket).doing("wait for the program")
            });
            descendants::end_all(self.plan.mode);
            let result = result.map(|status| Ending {
                status,
                loss: home::describe_loss(&self.plan.private.home),
            });
            let caller_is_gone = socket.write_all(report::encode(&result).as_bytes()).is_err();
            if let Some(scratch) = self.scratch.filter(|_| caller_is_gone) {
                scratch.remove();
            }
        }));
        // SAFETY: _exit has no conditions. It skips the caller's exit handlers and buffers.
        unsafe { libc::_exit(0) }
    }

    fn start(&self, arguments: &[OsString], outputs: Outputs) -> Result<Pid, Error> {
        let plan = self.plan;
        privileges::seal_descriptors(&plan.descriptors).doing("close inherited descriptors")?;
        process::umask(0o022.into());
        let rules = match plan.mode {
            Mode::Namespaces => {
                namespaces::configure(self.identity)?;
                mounts::build(plan)?;
                landlock::signal_rules()?
            }
            Mode::Landlock => {
                process::set_child_subreaper(Some(process::getpid())).doing("adopt orphans")?;
                super::scratch::populate(plan).doing("fill the private directory")?;
                landlock::file_rules(plan, &outputs)?
            }
        };
        std::env::set_current_dir(&plan.directory).doing("enter the build directory")?;
        privileges::drop_all().doing("give up privileges")?;

        let mut command = Command::new(&plan.private.program);
        command.args(arguments).env_clear().envs(&plan.environment);
        command.stdout(outputs.output).stderr(outputs.error);
        if !self.shares_terminal {
            // Otherwise `kill 0` would reach the caller's process group.
            process::setsid().doing("start a session")?;
            command.process_group(0);
        }
        let (mode, filter, mut rules) = (plan.mode, seccomp::Filter::new(plan.mode), Some(rules));
        let confine = move || {
            Mask::of([]).install();
            limits::apply(mode)?;
            rules.take().map_or(Ok(()), landlock::Rules::enforce)?;
            filter.install()
        };
        // SAFETY: the supervisor has one thread, so its forked copy inherits no held lock.
        unsafe { command.pre_exec(confine) };
        let program = command.spawn().doing("start the program under its restrictions")?;
        if self.shares_terminal && plan.mode == Mode::Landlock {
            // A SIGKILL for the caller's whole group must leave the supervisor to end the rest.
            process::setpgid(None, None).doing("leave the process group")?;
        }
        Ok(Pid::from_child(&program))
    }

    /// Reaps children and passes signals on, until it is time to end everything.
    fn watch(
        &self,
        program: Pid,
        signals: &Signals,
        mut socket: &UnixStream,
    ) -> io::Result<ExitStatus> {
        let mut ended: Option<(ExitStatus, Instant)> = None;
        let (mut interrupted, mut is_starting) = (false, true);
        loop {
            while let Some(signal) = signals.next() {
                // A key pressed during the set-up found no program to stop.
                if is_starting && signal.from_keyboard {
                    self.pass_on(signal.number);
                }
            }
            is_starting = false;
            let others_remain = loop {
                match process::wait(WaitOptions::NOHANG) {
                    Ok(Some((child, status))) if child == program && ended.is_none() => {
                        let status = ExitStatus::from_raw(status.as_raw());
                        interrupted |= status.signal().is_some_and(signals::is_stopping);
                        ended = Some((status, Instant::now() + GRACE));
                    }
                    Ok(Some(_)) => {}
                    result => break result.is_ok(),
                }
            };
            let mut timeout = None;
            if let Some((status, deadline)) = ended {
                let left = deadline.saturating_duration_since(Instant::now());
                if !interrupted || !others_remain || left.is_zero() {
                    return Ok(status);
                }
                timeout = Timespec::try_from(left).ok();
            }
            let mut sources =
                [PollFd::new(&socket, PollFlags::IN), PollFd::new(signals, PollFlags::IN)];
            retry_on_intr(|| poll(&mut sources, timeout.as_ref()))?;
            if !sources[0].revents().is_empty() {
                // At the end of file the caller is gone, and this returns.
                let mut number = [0];
                socket.read_exact(&mut number)?;
                interrupted = true;
                if number[0] & DELIVERED == 0 {
                    self.pass_on(number[0].into());
                }
            }
        }
    }

    /// Signals everything, as a terminal would: a script does not pass a signal to its children.
    fn pass_on(&self, number: i32) {
        if let Some(signal) = Signal::from_named_raw(number) {
            descendants::signal_all(self.plan.mode, signal);
        }
    }
}
