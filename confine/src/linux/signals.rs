//! Signals, taken from a descriptor instead of by handlers.

use std::io;
use std::mem::{MaybeUninit, size_of};
use std::os::fd::{AsFd, BorrowedFd, FromRawFd, OwnedFd};

/// The signals that ask a build to stop.
const STOPPING: [i32; 4] = [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM];

/// A signal that arrived.
pub struct Arrival {
    pub number: i32,
    /// A key was pressed, so the terminal sent it to the whole foreground process group.
    pub from_keyboard: bool,
}

/// A thread's set of blocked signals.
#[derive(Clone, Copy)]
pub struct Mask(libc::sigset_t);

impl Mask {
    pub fn of(numbers: impl IntoIterator<Item = i32>) -> Self {
        let mut set = MaybeUninit::uninit();
        // SAFETY: sigemptyset initializes the set, and sigaddset checks its number.
        unsafe {
            libc::sigemptyset(set.as_mut_ptr());
            for number in numbers {
                libc::sigaddset(set.as_mut_ptr(), number);
            }
            Self(set.assume_init())
        }
    }

    /// Makes this the calling thread's mask.
    pub fn install(&self) {
        self.change(libc::SIG_SETMASK);
    }

    /// Adds this to the calling thread's mask, and returns the mask before.
    pub fn block(&self) -> Self {
        self.change(libc::SIG_BLOCK)
    }

    fn change(&self, how: i32) -> Self {
        let mut before = Self::of([]);
        // SAFETY: both pointers are to initialized sets. With a valid `how` it cannot fail.
        unsafe { libc::pthread_sigmask(how, &self.0, &mut before.0) };
        before
    }
}

/// Blocks some signals for as long as it lives, and is readable when one of them is pending.
pub struct Signals {
    descriptor: OwnedFd,
    before: Mask,
}

impl Signals {
    /// Takes `others`, and those of the stopping signals that are not ignored, as by `nohup`.
    pub fn catch(others: &[i32]) -> io::Result<Self> {
        let heeded = STOPPING.into_iter().filter(|&number| !is_ignored(number));
        let mask = Mask::of(heeded.chain(others.iter().copied()));
        // SAFETY: the set is initialized, and a result that is not negative is a new descriptor.
        let descriptor = unsafe {
            match libc::signalfd(-1, &mask.0, libc::SFD_CLOEXEC | libc::SFD_NONBLOCK) {
                ..0 => return Err(io::Error::last_os_error()),
                number => OwnedFd::from_raw_fd(number),
            }
        };
        Ok(Self { descriptor, before: mask.block() })
    }

    /// The next pending signal, without waiting.
    pub fn next(&self) -> Option<Arrival> {
        let mut record = [0; size_of::<libc::signalfd_siginfo>()];
        rustix::io::read(&self.descriptor, &mut record).ok()?;
        // signalfd(2): the record starts with the number, an errno and the code, 32 bits each.
        let fields = record.as_chunks::<4>().0;
        let (number, code) = (i32::from_ne_bytes(fields[0]), i32::from_ne_bytes(fields[2]));
        let has_key = number == libc::SIGINT || number == libc::SIGQUIT;
        Some(Arrival { number, from_keyboard: has_key && code == libc::SI_KERNEL })
    }
}

impl AsFd for Signals {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.descriptor.as_fd()
    }
}

impl Drop for Signals {
    fn drop(&mut self) {
        self.before.install();
    }
}

pub fn is_stopping(number: i32) -> bool {
    STOPPING.contains(&number)
}

/// Undoes an inherited "ignore" of SIGCHLD, under which the kernel discards exit statuses.
pub fn keep_exit_statuses() {
    // SAFETY: the default disposition runs no code of ours.
    unsafe { libc::signal(libc::SIGCHLD, libc::SIG_DFL) };
}

fn is_ignored(number: i32) -> bool {
    let mut action = MaybeUninit::<libc::sigaction>::zeroed();
    // SAFETY: with no new action, sigaction only writes the old one; zeroes are a valid one too.
    unsafe {
        libc::sigaction(number, std::ptr::null(), action.as_mut_ptr());
        action.assume_init().sa_sigaction == libc::SIG_IGN
    }
}
