//! Serves the processes that an action leaves behind. Without a listener, a server that the action started
//! could not open a file once we are gone.
//!
//! The kernel hands each call out once. If we end between receiving one and answering it, its process
//! waits for good. So the supervisor starts work only after our thread has stopped, and first answers the
//! call that our thread received last.

use super::listener::{Listener, Reply};
use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};
use std::io::{self, PipeReader, PipeWriter};
use std::os::fd::AsRawFd;

/// While this lives, the calls are ours to answer.
#[derive(Debug)]
pub(super) struct TakeoverGuard {
    _open: PipeWriter,
}

/// Starts a process that lets every call pass once the guard is dropped, and ends with the last caller.
pub(super) fn start(listener: &Listener) -> io::Result<TakeoverGuard> {
    let (takeover, guard) = io::pipe()?;
    // SAFETY: the children allocate nothing and take no lock, and they never return.
    unsafe {
        match libc::fork() {
            0 if libc::fork() == 0 => {
                detach([listener.as_raw_fd(), takeover.as_raw_fd()]);
                serve(listener, &takeover);
                libc::_exit(0)
            }
            0 => libc::_exit(0),
            -1 => return Err(io::Error::last_os_error()),
            child => _ = libc::waitpid(child, std::ptr::null_mut(), 0),
        }
    }
    Ok(TakeoverGuard { _open: guard })
}

/// Lets go of the terminal, the directory, our signal handlers and all descriptors but the `kept`.
///
/// # Safety
/// The process must use no other descriptor afterwards.
unsafe fn detach(kept: [i32; 2]) {
    let limit = getrlimit(Resource::Nofile).current.unwrap_or(0).clamp(1024, 1 << 16) as i32;
    // SAFETY: these take numbers and a C string, and the caller gives the descriptors up.
    unsafe {
        libc::setsid();
        libc::chdir(c"/".as_ptr());
        for number in (0..limit).filter(|it| !kept.contains(it)) {
            libc::close(number);
        }
        for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT] {
            libc::signal(signal, libc::SIG_DFL);
        }
    }
}

fn serve(listener: &Listener, takeover: &PipeReader) {
    while rustix::io::read(takeover, &mut [0]) == Err(Errno::INTR) {}
    // The kernel refuses a second answer, so it does no harm if we had given one.
    listener.reply(&listener.last_call(), Reply::Continue);
    while let Some(call) = listener.next() {
        listener.reply(&call, Reply::Continue);
    }
}

#[cfg(test)]
mod tests {
    use super::super::filter;
    use super::super::listener::CallBuffer;
    use super::*;
    use std::sync::{Arc, OnceLock, mpsc};
    use std::time::Duration;

    #[test]
    fn a_call_that_we_received_and_never_answered_goes_on() {
        let (listener, program) = (Arc::new(OnceLock::new()), filter::program(false));
        let (theirs, (done, outcome)) = (listener.clone(), mpsc::sync_channel(1));
        std::thread::spawn(move || {
            theirs.get_or_init(|| Listener::install(&program, CallBuffer::new().unwrap()).unwrap());
            done.send([c"/", c"/dev/null/none"].map(|path| rustix::fs::stat(path).err())).unwrap();
        });
        let guard = start(listener.wait()).unwrap();
        listener.wait().next().unwrap();
        drop(guard);
        assert_eq!(outcome.recv_timeout(Duration::from_secs(60)), Ok([None, Some(Errno::NOTDIR)]));
    }
}
