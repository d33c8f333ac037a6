//! The kernel's side of the tracer: seccomp_unotify(2), and the memory of a process that waits in it.

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use std::io;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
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

/// Hears the calls of one thread, and of all the processes that descend from it.
#[derive(Debug)]
pub(super) struct Listener {
    descriptor: OwnedFd,
    /// Before Linux 6.11, a wait for the next call does not end with the last process.
    must_poll: bool,
}

pub(super) fn check_kernel() -> Result<(), String> {
    if *KERNEL >= (5, 8) { Ok(()) } else { Err("the tracer needs Linux 5.8 or later".into()) }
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
    GoOn,
    /// It does not, and the call returns 0.
    Success,
    /// It does not, and the call returns a copy of this.
    Descriptor(OwnedFd),
}

impl Listener {
    /// Puts `program` on the calling thread for good. This allocates nothing, since the allocator may
    /// open a file, which nobody could yet let pass.
    pub fn install(program: &[libc::sock_filter]) -> io::Result<Self> {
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
        // From Linux 6.6 on, the caller and we then take turns on one core, which is several times as fast.
        // SAFETY: this request takes a number.
        unsafe { libc::ioctl(descriptor.as_raw_fd(), SET_FLAGS, SYNC_WAKE_UP) };
        Ok(Self { descriptor, must_poll })
    }

    /// Waits for the next call. `None` once all the processes are gone.
    pub fn next(&self) -> Option<libc::seccomp_notif> {
        let mut must_poll = self.must_poll;
        loop {
            if must_poll && self.poll(PollFlags::IN, None).contains(PollFlags::HUP) {
                return None;
            }
            // SAFETY: zeroes are a valid notification, and the request fills in just that.
            unsafe {
                let mut call: libc::seccomp_notif = std::mem::zeroed();
                if libc::ioctl(
                    self.descriptor.as_raw_fd(),
                    libc::SECCOMP_IOCTL_NOTIF_RECV,
                    &raw mut call,
                ) == 0
                {
                    return Some(call);
                }
            }
            must_poll = true;
        }
    }

    /// Answers a call. That fails only if its process has died.
    pub fn reply(&self, call: &libc::seccomp_notif, reply: Reply) {
        let flags = match reply {
            Reply::Success => 0,
            Reply::Descriptor(descriptor) if self.give(call, &descriptor) => return,
            Reply::Descriptor(_) | Reply::GoOn => libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE as u32,
        };
        let response = libc::seccomp_notif_resp { id: call.id, val: 0, error: 0, flags };
        // SAFETY: the request only reads the response.
        let send = || unsafe {
            libc::ioctl(
                self.descriptor.as_raw_fd(),
                libc::SECCOMP_IOCTL_NOTIF_SEND,
                &raw const response,
            )
        };
        while send() != 0 && io::Error::last_os_error().kind() == io::ErrorKind::Interrupted {}
    }

    fn give(&self, call: &libc::seccomp_notif, descriptor: &OwnedFd) -> bool {
        let gift = libc::seccomp_notif_addfd {
            id: call.id,
            flags: libc::SECCOMP_ADDFD_FLAG_SEND as u32,
            srcfd: descriptor.as_raw_fd() as u32,
            newfd: 0,
            newfd_flags: libc::O_CLOEXEC as u32,
        };
        // SAFETY: the request only reads the structure.
        unsafe {
            libc::ioctl(
                self.descriptor.as_raw_fd(),
                libc::SECCOMP_IOCTL_NOTIF_ADDFD,
                &raw const gift,
            ) >= 0
        }
    }

    /// Whether the process still waits in `call`, so that its id is still its own.
    pub fn is_waiting(&self, call: &libc::seccomp_notif) -> bool {
        // SAFETY: the request only reads the id.
        unsafe {
            libc::ioctl(
                self.descriptor.as_raw_fd(),
                libc::SECCOMP_IOCTL_NOTIF_ID_VALID,
                &raw const call.id,
            ) == 0
        }
    }

    pub fn is_deserted(&self) -> bool {
        self.poll(PollFlags::empty(), Some(&Timespec::default())).contains(PollFlags::HUP)
    }

    /// Leaves behind a process that lets every call pass, and ends with the last caller. Without a
    /// listener, a server that an action has started could not open a file once we are gone.
    pub fn leave_to_keeper(&self) {
        let own = self.descriptor.as_raw_fd();
        let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
        // SAFETY: the children allocate nothing and take no lock, and they never return.
        unsafe {
            match libc::fork() {
                0 if libc::fork() == 0 => {
                    libc::setsid();
                    libc::chdir(c"/".as_ptr());
                    for number in
                        (0..limit.unwrap_or(0).clamp(1024, 1 << 16) as i32).filter(|&it| it != own)
                    {
                        libc::close(number);
                    }
                    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT] {
                        libc::signal(signal, libc::SIG_DFL);
                    }
                    while let Some(call) = self.next() {
                        self.reply(&call, Reply::GoOn);
                    }
                    libc::_exit(0)
                }
                0 => libc::_exit(0),
                -1 => {}
                child => _ = libc::waitpid(child, std::ptr::null_mut(), 0),
            }
        }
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
