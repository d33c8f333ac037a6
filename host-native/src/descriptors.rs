//! Descriptors that pass from a build to the processes beneath it.

use rustix::io::{FdFlags, fcntl_dupfd_cloexec, fcntl_setfd};
use rustix::process::{Resource, getrlimit};
use std::io;
use std::os::fd::{BorrowedFd, FromRawFd, OwnedFd, RawFd};

/// Well above the descriptors that shell scripts name, and those that shells take for themselves.
const LOWEST_INHERITED: RawFd = 50;

/// The first that a POSIX shell script cannot name, for when there are not that many.
const LOWEST_UNNAMED: RawFd = 10;

/// The lowest number that [`inheritable`] gives under the present limit on open files.
pub(crate) fn lowest_inherited() -> RawFd {
    let limit = getrlimit(Resource::Nofile).current;
    if limit.is_some_and(|limit| limit < 2 * LOWEST_INHERITED as u64) {
        LOWEST_UNNAMED
    } else {
        LOWEST_INHERITED
    }
}

/// A copy of a descriptor that child processes inherit, out of their scripts' way.
pub fn inheritable(descriptor: BorrowedFd<'_>) -> io::Result<OwnedFd> {
    let copy = fcntl_dupfd_cloexec(descriptor, lowest_inherited())?;
    fcntl_setfd(&copy, FdFlags::empty())?;
    Ok(copy)
}

/// A private copy of the descriptor with this number, if that is open.
pub fn inherited(number: RawFd) -> Option<OwnedFd> {
    // SAFETY: fcntl takes any number, and what it returns on success is a new descriptor of ours.
    unsafe {
        let copy = libc::fcntl(number, libc::F_DUPFD_CLOEXEC, 0);
        (copy >= 0).then(|| OwnedFd::from_raw_fd(copy))
    }
}

/// The inherited descriptor with this number itself, which nothing else in this process may own.
pub(crate) fn adopt(number: RawFd) -> Option<OwnedFd> {
    if number < LOWEST_UNNAMED {
        return None;
    }
    // SAFETY: fcntl takes any number. One that is open and not marked to close on exec is inherited,
    // since all that this program opens is marked so.
    unsafe { (libc::fcntl(number, libc::F_GETFD) == 0).then(|| OwnedFd::from_raw_fd(number)) }
}
