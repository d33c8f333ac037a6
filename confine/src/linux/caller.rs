//! The process that stays outside: it starts the supervisor, and relays signals and output.

use super::relay::{self, Relay};
use super::report::Ending;
use super::scratch::Scratch;
use super::signals::{self, Signals};
use super::supervisor::{DELIVERED, Supervisor};
use super::{Doing, namespaces, report, terminal};
use crate::plan::Plan;
use crate::{Error, Mode};
use rustix::event::{PollFd, PollFlags, poll};
use rustix::fs::FileType;
use rustix::io::retry_on_intr;
use rustix::process::{Pid, WaitOptions, waitpid};
use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;
use std::{fs, thread};

/// Runs the plan's program. Returns how it ended, and the end of its output, untranslated.
pub fn run(
    plan: &Plan,
    scratch: Option<&Scratch>,
    arguments: &[OsString],
) -> Result<(Ending, Vec<u8>), Error> {
    check_one_thread()?;
    let input = rustix::fs::fstat(io::stdin()).doing("inspect standard input")?;
    if FileType::from_raw_mode(input.st_mode) == FileType::Directory {
        return Err(Error::System("standard input is a directory, which is a way out".into()));
    }
    let (relays, outputs) = relay::open().doing("relay the output")?;
    let (socket, supervisors_socket) = UnixStream::pair().doing("create a socket")?;
    let signals = Signals::catch(&[libc::SIGWINCH, libc::SIGCONT]).doing("catch signals")?;
    let identity = namespaces::Identity::current();
    let shares_terminal = terminal::has_controlling_terminal();

    let Some(supervisor) = fork(plan.mode)? else {
        // Each side must see the end of file when the other one is gone.
        drop((socket, relays));
        Supervisor { plan, scratch, identity, shares_terminal }.run(
            arguments,
            outputs,
            supervisors_socket,
        );
    };
    drop((supervisors_socket, outputs));

    thread::scope(|scope| {
        let resizers: Vec<_> = relays.iter().filter_map(Relay::resizer).collect();
        let start = |relay: Relay| {
            thread::Builder::new().spawn_scoped(scope, || relay.run(plan.outward.clone()))
        };
        let threads: io::Result<Vec<_>> = relays.into_iter().map(start).collect();
        let report = match &threads {
            Ok(_) => await_report(&socket, &signals, shares_terminal, &resizers),
            Err(_) => Ok(Vec::new()),
        };
        // If there is no report, this tells the supervisor to end it all.
        drop(socket);
        let supervisor = retry_on_intr(|| waitpid(Some(supervisor), WaitOptions::empty()));
        // A reader that has stalled must not keep the caller from taking signals from here on.
        drop(signals);

        let mut output = Vec::new();
        for thread in threads.doing("start a thread")? {
            let tail = thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            output.extend(tail.doing("write the build's output")?);
        }
        let ending = match (report::decode(&report.doing("read the sandbox's report")?), supervisor)
        {
            (Some(result), _) => result?,
            (None, Ok(Some((_, status)))) if status.signaled() => {
                Ending { status: ExitStatus::from_raw(status.as_raw()), loss: None }
            }
            (None, _) => return Err(Error::System("it ended without a status".into())),
        };
        Ok((ending, output))
    })
}

fn check_one_thread() -> Result<(), Error> {
    // A thread stays listed for a moment after it has been joined, as those of an earlier run are.
    for _ in 0..100 {
        if fs::read_dir("/proc/self/task").doing("read /proc")?.count() == 1 {
            return Ok(());
        }
        thread::sleep(Duration::from_millis(1));
    }
    Err(Error::Threads)
}

/// Returns the supervisor's id to the caller, and `None` to the supervisor.
fn fork(mode: Mode) -> Result<Option<Pid>, Error> {
    // SAFETY: there is one thread, so the copy inherits no held lock. Without a new stack, clone
    // returns twice as fork does; the flags come first on each supported architecture.
    let result = unsafe {
        match mode {
            Mode::Landlock => libc::fork(),
            Mode::Namespaces => {
                let flags = libc::c_long::from(namespaces::FLAGS | libc::SIGCHLD);
                libc::syscall(libc::SYS_clone, flags, 0usize, 0usize, 0usize, 0usize) as i32
            }
        }
    };
    if result >= 0 {
        return Ok(Pid::from_raw(result));
    }
    let error = io::Error::last_os_error();
    match error.raw_os_error() {
        Some(libc::EAGAIN | libc::ENOMEM) => Err(error).doing("start a process"),
        _ => Err(namespaces::refusal(format!("cannot create them: {error}"))),
    }
}

fn await_report(
    mut socket: &UnixStream,
    signals: &Signals,
    shares_terminal: bool,
    resizers: &[terminal::Resizer],
) -> io::Result<Vec<u8>> {
    loop {
        let mut sources =
            [PollFd::new(&socket, PollFlags::IN), PollFd::new(signals, PollFlags::IN)];
        retry_on_intr(|| poll(&mut sources, None))?;
        let reported = !sources[0].revents().is_empty();
        while let Some(signal) = signals.next() {
            if !signals::is_stopping(signal.number) {
                resizers.iter().for_each(terminal::Resizer::copy_size);
            } else {
                let mark = if signal.from_keyboard && shares_terminal { DELIVERED } else { 0 };
                // If the supervisor is gone, its report is waiting.
                let _ = socket.write_all(&[signal.number as u8 | mark]);
            }
        }
        if reported {
            let mut report = Vec::new();
            return match socket.read_to_end(&mut report) {
                // The supervisor left with a signal unread, but its report came first.
                Err(error) if error.kind() != io::ErrorKind::ConnectionReset => Err(error),
                _ => Ok(report),
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::{Error, Mode, Policy, Sandbox};
    use std::{sync::mpsc, thread};

    #[test]
    fn a_caller_with_other_threads_is_refused() {
        let (_sender, receiver) = mpsc::channel::<()>();
        thread::spawn(move || receiver.recv());
        let sandbox = Sandbox::new(&Policy::new(Mode::Namespaces, "/bin/sh", ".")).unwrap();
        assert!(matches!(sandbox.run([]), Err(Error::Threads)));
    }
}
