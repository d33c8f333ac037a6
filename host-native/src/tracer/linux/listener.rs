//! The kernel's side of the tracer: seccomp_unotify(2), and the memory of a process that waits in it.

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::mm::{self, MapFlags, ProtFlags};
use std::io;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::sync::LazyLock;

/// `SECCOMP_IOCTL_NOTIF_SET_FLAGS`, and its one flag.
const SET_FLAGS: libc::Ioctl = libc::_IOW::<u64>(b'!' as u32, 4);
const SYNC_WAKE_UP: libc::c_ulong = 1;

static KERNEL: LazyLock<(u32, u32)> = LazyLock::new(|| {
    let release = rustix::system::uname().release().to_string_lossy().into_owned();
    let mut numbers =
        release.split(|it: char| !it.is_ascii_digit()).map(|it| it.parse().unwrap_or(0));
    (numbers.next().unwrap_or(0), numbers.next().unwrap_or(0))
});

/// Receives the calls of one thread, and of all the processes that descend from it.
#[derive(Debug)]
pub(super) struct Listener {
    descriptor: OwnedFd,
    /// Before Linux 6.11, a wait for the next call does not end with the last process.
    must_poll: bool,
    buffer: CallBuffer,
}

/// Where the kernel puts a call. The memory is shared with forks, so that a supervisor sees the last one.
#[derive(Debug)]
pub(super) struct CallBuffer(*mut libc::seccomp_notif);

// SAFETY: the mapping belongs to no thread, and calls are received by one thread at a time.
unsafe impl Send for CallBuffer {}
// SAFETY: as above.
unsafe impl Sync for CallBuffer {}

impl CallBuffer {
    pub fn new() -> io::Result<Self> {
        let (length, access) =
            (size_of::<libc::seccomp_notif>(), ProtFlags::READ | ProtFlags::WRITE);
        // SAFETY: a new mapping, wherever there is room.
        let start =
            unsafe { mm::mmap_anonymous(std::ptr::null_mut(), length, access, MapFlags::SHARED) };
        Ok(Self(start?.cast()))
    }
}

impl Drop for CallBuffer {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `new` made, and nothing refers to it any more.
        let _ = unsafe { mm::munmap(self.0.cast(), size_of::<libc::seccomp_notif>()) };
    }
}

impl AsRawFd for Listener {
    fn as_raw_fd(&self) -> RawFd {
        self.descriptor.as_raw_fd()
    }
}

pub(super) fn check_kernel() -> Result<(), String> {
    if *KERNEL >= (5, 8) {
        Ok(())
    } else {
        Err("the tracer needs Linux 5.8 or later; upgrade, or build without --cache".into())
    }
}

pub(super) fn can_give_descriptors() -> bool {
    *KERNEL >= (5, 14)
}

/// A signal that cut [`Reply::Descriptor`] short would leave the call with descriptor 0 for its result.
pub(super) fn block_signals() {
    // SAFETY: the set is filled before it is read, and the mask is this thread's alone.
    unsafe {
        let mut all = std::mem::zeroed();
        libc::sigfillset(&raw mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &raw const all, std::ptr::null_mut());
    }
}

pub(super) enum Reply {
    /// The kernel carries the call out.
    Continue,
    /// The kernel skips the call, which returns 0.
    Success,
    /// The kernel skips the call, which returns a copy of this descriptor.
    Descriptor(OwnedFd),
}

impl Listener {
    /// Puts `program` on the calling thread for good. This allocates nothing, since the allocator may
    /// open a file, which nobody could yet let pass.
    pub fn install(program: &[libc::sock_filter], buffer: CallBuffer) -> io::Result<Self> {
        let must_poll = *KERNEL < (6, 11);
        let mut flags =
            libc::SECCOMP_FILTER_FLAG_NEW_LISTENER | libc::SECCOMP_FILTER_FLAG_SPEC_ALLOW;
        if *KERNEL >= (5, 19) {
            flags |= libc::SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV;
        }
        rustix::thread::set_no_new_privs(true)?;
        let program =
            libc::sock_fprog { len: program.len() as u16, filter: program.as_ptr().cast_mut() };
        // SAFETY: the kernel only reads the program, and what it returns is a new descriptor of ours.
        let descriptor = unsafe {
            match libc::syscall(
                libc::SYS_seccomp,
                libc::SECCOMP_SET_MODE_FILTER,
                flags,
                &raw const program,
            ) {
                -1 => return Err(io::Error::last_os_error()),
                number => OwnedFd::from_raw_fd(number as i32),
            }
        };
        // From Linux 6.6 on, the caller and we then alternate on one core, which is several times as fast.
        // SAFETY: this request takes a number.
        unsafe { libc::ioctl(descriptor.as_raw_fd(), SET_FLAGS, SYNC_WAKE_UP) };
        Ok(Self { descriptor, must_poll, buffer })
    }

    /// Waits for the next call. `None` once all the processes are gone. For one thread at a time.
    pub fn next(&self) -> Option<libc::seccomp_notif> {
        let mut must_poll = self.must_poll;
        loop {
            if must_poll && self.poll(PollFlags::IN, None).contains(PollFlags::HUP) {
                return None;
            }
            // SAFETY: the buffer has room for one call. The request wants it zeroed, and fills it in.
            let outcome = unsafe {
                self.buffer.0.write_bytes(0, 1);
                libc::ioctl(self.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_RECV, self.buffer.0)
            };
            if outcome == 0 {
                return Some(self.last_call());
            }
            must_poll = true;
        }
    }

    /// What `next` has received last, in this process or the one that it was forked from.
    pub fn last_call(&self) -> libc::seccomp_notif {
        // SAFETY: any bits are a valid call, and whoever received it is not receiving now.
        unsafe { self.buffer.0.read_volatile() }
    }

    /// Answers a call. That fails only if its process has died.
    pub fn reply(&self, call: &libc::seccomp_notif, reply: Reply) {
        let flags = match reply {
            Reply::Success => 0,
            Reply::Descriptor(descriptor) if self.give(call, &descriptor) => return,
            Reply::Descriptor(_) | Reply::Continue => libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE as u32,
        };
        let response = libc::seccomp_notif_resp { id: call.id, val: 0, error: 0, flags };
        // SAFETY: the request only reads the response.
        let send = || unsafe {
            libc::ioctl(self.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_SEND, &raw const response)
        };
        while send() != 0 && io::Error::last_os_error().kind() == io::ErrorKind::Interrupted {}
    }

    fn give(&self, call: &libc::seccomp_notif, descriptor: &OwnedFd) -> bool {
        let request = libc::seccomp_notif_addfd {
            id: call.id,
            flags: libc::SECCOMP_ADDFD_FLAG_SEND as u32,
            srcfd: descriptor.as_raw_fd() as u32,
            newfd: 0,
            newfd_flags: libc::O_CLOEXEC as u32,
        };
        // SAFETY: the request only reads the structure.
        unsafe {
            libc::ioctl(self.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_ADDFD, &raw const request) >= 0
        }
    }

    /// Whether the process still waits in `call`, so that its id is still its own.
    pub fn is_waiting(&self, call: &libc::seccomp_notif) -> bool {
        // SAFETY: the request only reads the id.
        unsafe {
            libc::ioctl(self.as_raw_fd(), libc::SECCOMP_IOCTL_NOTIF_ID_VALID, &raw const call.id)
                == 0
        }
    }

    pub fn has_no_processes(&self) -> bool {
        self.poll(PollFlags::empty(), Some(&Timespec::default())).contains(PollFlags::HUP)
    }

    fn poll(&self, events: PollFlags, timeout: Option<&Timespec>) -> PollFlags {
        let mut watched = [PollFd::new(&self.descriptor, events)];
        while poll(&mut watched, timeout) == Err(rustix::io::Errno::INTR) {}
        watched[0].revents()
    }
}

/// Copies from the memory of a process, as far as that is mapped.
pub(super) fn read_memory(pid: u32, address: u64, buffer: &mut [u8]) -> io::Result<usize> {
    let local = libc::iovec { iov_base: buffer.as_mut_ptr().cast(), iov_len: buffer.len() };
    let remote = libc::iovec { iov_base: address as *mut _, iov_len: buffer.len() };
    // SAFETY: the kernel writes only to `buffer`, and checks the other address itself.
    let count =
        unsafe { libc::process_vm_readv(pid as i32, &raw const local, 1, &raw const remote, 1, 0) };
    usize::try_from(count).map_err(|_| io::Error::last_os_error())
}

pub(super) fn write_memory(pid: u32, address: u64, bytes: &[u8]) {
    let local = libc::iovec { iov_base: bytes.as_ptr().cast_mut().cast(), iov_len: bytes.len() };
    let remote = libc::iovec { iov_base: address as *mut _, iov_len: bytes.len() };
    // SAFETY: the kernel only reads `bytes`, and checks the other address itself.
    unsafe { libc::process_vm_writev(pid as i32, &raw const local, 1, &raw const remote, 1, 0) };
}
