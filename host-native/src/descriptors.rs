//! Descriptors that pass from a build to the processes beneath it.

use rustix::io::{FdFlags, fcntl_dupfd_cloexec, fcntl_setfd};
use std::io;
use std::os::fd::{BorrowedFd, FromRawFd, OwnedFd, RawFd};

/// Well above the descriptors that shell scripts name, and those that shells take for themselves.
pub(crate) const LOWEST_INHERITED: RawFd = 50;

/// The first that a POSIX shell script cannot name, for when there are not that many.
const LOWEST_UNNAMED: RawFd = 10;

/// A copy of a descriptor that child processes inherit, out of their scripts' way.
pub fn inheritable(descriptor: BorrowedFd<'_>) -> io::Result<OwnedFd> {
    let copy = fcntl_dupfd_cloexec(descriptor, LOWEST_INHERITED)
        .or_else(|_| fcntl_dupfd_cloexec(descriptor, LOWEST_UNNAMED))?;
    fcntl_setfd(&copy, FdFlags::empty())?;
    Ok(copy)
}

/// A private copy of the descriptor with this number, if that is open.
pub fn inherited(number: &str) -> Option<OwnedFd> {
    let number: RawFd = number.parse().ok()?;
    // SAFETY: fcntl takes any number, and what it returns on success is a new descriptor of ours.
    unsafe {
        let copy = libc::fcntl(number, libc::F_DUPFD_CLOEXEC, 0);
        (copy >= 0).then(|| OwnedFd::from_raw_fd(copy))
    }
}
