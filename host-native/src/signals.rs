//! Signals as something to poll for.

use crate::process_tree;
use libc::{SIGALRM, SIGCHLD, SIGHUP, SIGINT, SIGPIPE, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, c_int};
use mamake_core::host::Signal;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::process::{self, Pid};
use signal_hook::iterator::backend::SignalDelivery;
use signal_hook::iterator::exfiltrator::WithRawSiginfo;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::{io, ptr};

static IS_INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Whether a signal has asked a build to stop. A listener that would block should give up then.
pub fn is_interrupted() -> bool {
    IS_INTERRUPTED.load(Ordering::Relaxed)
}

/// A makefile has dealt with the signal.
pub(crate) fn forget_interrupt() {
    IS_INTERRUPTED.store(false, Ordering::Relaxed);
}

/// A request to stop.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interrupt {
    pub signal: Signal,
    /// Whether the terminal sent it, and so to the actions as well.
    pub is_from_terminal: bool,
}

#[derive(Debug)]
pub(crate) struct Signals(SignalDelivery<UnixStream, WithRawSiginfo>);

impl Signals {
    /// Starts catching the ends of children and the signals that stop a build. One that the caller
    /// ignores, as `nohup` does, stays ignored.
    pub fn catch() -> io::Result<Self> {
        let (read, write) = UnixStream::pair()?;
        let stops = [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE, SIGALRM, SIGUSR1, SIGUSR2]
            .into_iter()
            .filter(|&s| !is_ignored(s));
        for signal in stops.clone() {
            signal_hook::flag::register(signal, IS_INTERRUPTED.clone())?;
        }
        let delivery =
            SignalDelivery::with_pipe(read, write, WithRawSiginfo, stops.chain([SIGCHLD]))?;
        unblock(SIGCHLD);
        Ok(Self(delivery))
    }

    /// Becomes readable when a signal arrives.
    pub fn descriptor(&self) -> BorrowedFd<'_> {
        self.0.get_read().as_fd()
    }

    /// Takes the signals that have arrived.
    pub fn take_interrupt(&mut self) -> Option<Interrupt> {
        let stop = self.0.pending().filter(|info| info.si_signo != SIGCHLD).last()?;
        // On Linux a signal that no process sent has a positive code.
        let is_from_kernel = cfg!(target_os = "linux") && stop.si_code > 0;
        Some(Interrupt {
            signal: Signal(stop.si_signo as u8),
            is_from_terminal: is_from_kernel && matches!(stop.si_signo, SIGINT | SIGQUIT),
        })
    }
}

/// Runs `command` to its end. A signal that stops a build goes to it and to all its descendants, since a
/// shell script would not pass it on.
pub fn run_passing_signals(command: &mut Command) -> io::Result<ExitStatus> {
    let mut signals = Signals::catch()?;
    let mut child = spawn_program_or_script(command)?;
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        let _ = poll(&mut [PollFd::from_borrowed_fd(signals.descriptor(), PollFlags::IN)], None);
        if let Some(Interrupt { signal, is_from_terminal: false }) = signals.take_interrupt()
            && let Some(signal) = process::Signal::from_named_raw(signal.0.into())
        {
            process_tree::stop(
                &[Pid::from_child(&child)].into(),
                |_| Vec::new(),
                Some(signal),
                || (),
            );
            let status = child.wait()?;
            // A script's trap may hide that it was cut short.
            return Ok(if status.success() {
                ExitStatus::from_raw(signal.as_raw())
            } else {
                status
            });
        }
    }
}

/// Like `execvp`, this lets a shell run a script that has no `#!` line, as ksh's `bin/package` has none.
fn spawn_program_or_script(command: &mut Command) -> io::Result<Child> {
    // SAFETY: the hook does nothing. Having one makes the standard library use execvp, not posix_spawn.
    unsafe { command.pre_exec(|| Ok(())) }.spawn()
}

fn is_ignored(signal: c_int) -> bool {
    let mut action = MaybeUninit::<libc::sigaction>::zeroed();
    // SAFETY: without a new action, sigaction only fills in the old one, and zeroes are a valid one.
    unsafe {
        libc::sigaction(signal, ptr::null(), action.as_mut_ptr());
        action.assume_init().sa_sigaction == libc::SIG_IGN
    }
}

fn unblock(signal: c_int) {
    let mut set = MaybeUninit::<libc::sigset_t>::uninit();
    // SAFETY: sigemptyset initialises the set before the other two calls read it.
    unsafe {
        libc::sigemptyset(set.as_mut_ptr());
        libc::sigaddset(set.as_mut_ptr(), signal);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, set.as_ptr(), ptr::null_mut());
    }
}

/// Undoes Rust's ignoring of `SIGPIPE`, so that a closed pipe stops a build like any other signal.
pub fn die_quietly_on_closed_pipe() {
    // SAFETY: the default disposition runs none of our code.
    unsafe { libc::signal(SIGPIPE, libc::SIG_DFL) };
}

/// Ends this process by `signal`, which tells a calling shell to stop as well.
pub fn die_of(Signal(number): Signal) -> ! {
    // SAFETY: the default disposition runs none of our code, and raise has no preconditions.
    unsafe {
        libc::signal(number.into(), libc::SIG_DFL);
        unblock(number.into());
        libc::raise(number.into());
    }
    // The first process of a PID namespace outlives its own signals.
    std::process::exit(128 + i32::from(number))
}
