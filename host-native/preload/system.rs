//! The few facts about Linux and its C library that the preload library needs.

use crate::protocol::LOGGED;
use core::ffi::{CStr, c_char, c_int, c_long, c_void};
use core::mem::MaybeUninit;

const IS_X86: bool = cfg!(target_arch = "x86_64");

/// AArch64 and RISC-V have the kernel's generic numbers.
pub mod number {
    use super::{IS_X86, c_long};
    pub const OPENAT: c_long = if IS_X86 { 257 } else { 56 };
    pub const NEWFSTATAT: c_long = if IS_X86 { 262 } else { 79 };
    pub const READLINKAT: c_long = if IS_X86 { 267 } else { 78 };
    pub const FACCESSAT: c_long = if IS_X86 { 269 } else { 48 };
    pub const FSTAT: c_long = if IS_X86 { 5 } else { 80 };
    pub const GETCWD: c_long = if IS_X86 { 79 } else { 17 };
}

/// `AT_FDCWD`, without the mark and with it.
pub const HERE: c_long = -100;
pub const HERE_LOGGED: c_long = (LOGGED as c_long) << 32 | (HERE & 0xffff_ffff);
pub const AT_SYMLINK_NOFOLLOW: c_long = 0x100;
pub const ENOENT: c_int = 2;
pub const PATH_MAX: usize = 4096;
const O_RDWR: c_long = 2;
const O_CLOEXEC: c_long = 0o200_0000;
const O_PATH: c_long = 0o1000_0000;
/// `O_NOCTTY`, `O_NONBLOCK` and `O_CLOEXEC`.
pub const HARMLESS_OPEN_FLAGS: c_int = 0o400 | 0o4000 | O_CLOEXEC as c_int;

pub type PathBuffer = MaybeUninit<[u8; PATH_MAX]>;

unsafe extern "C" {
    pub fn syscall(number: c_long, ...) -> c_long;
    pub fn canonicalize_file_name(path: *const c_char) -> *mut c_char;
    pub fn strdup(text: *const c_char) -> *mut c_char;
    pub fn free(memory: *mut c_void);
    #[cfg(not(panic = "unwind"))]
    pub safe fn abort() -> !;
    safe fn __errno_location() -> &'static core::cell::Cell<c_int>;
    fn mmap(
        at: *mut c_void,
        length: usize,
        protection: c_int,
        flags: c_int,
        file: c_int,
        offset: c_long,
    ) -> *mut c_void;
    fn close(descriptor: c_int) -> c_int;
    fn snprintf(buffer: *mut c_char, size: usize, format: *const c_char, ...) -> c_int;
}

pub fn errno() -> c_int {
    __errno_location().get()
}

pub fn set_errno(number: c_int) {
    __errno_location().set(number);
}

/// The kernel's `struct stat`, which is the C library's too.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Stat([i64; 18]);

impl Stat {
    /// A `stat` that the tracer does not see.
    pub fn of(path: &CStr, flags: c_long) -> Result<Self, c_int> {
        let mut found = Self([0; 18]);
        // SAFETY: the kernel reads a string, and writes no more than `found` holds.
        let outcome = unsafe {
            syscall(number::NEWFSTATAT, HERE_LOGGED, path.as_ptr(), &raw mut found, flags)
        };
        if outcome == 0 { Ok(found) } else { Err(errno()) }
    }

    pub fn is_link(self) -> bool {
        self.kind() == 0o12
    }

    /// Whether the file is a directory, or a regular file or a link that last changed before `cutoff`.
    pub fn is_as_before(self, cutoff: i64) -> bool {
        self.kind() == 0o4 || (matches!(self.kind(), 0o10 | 0o12) && self.0[13] < cutoff)
    }

    fn kind(self) -> i64 {
        self.0[if IS_X86 { 3 } else { 2 }] >> 12 & 0o17
    }
}

pub fn working_directory(buffer: &mut PathBuffer) -> Option<&[u8]> {
    let start = buffer.as_mut_ptr().cast::<u8>();
    // SAFETY: the kernel writes no more than the buffer holds, and returns the length with the NUL.
    let path = unsafe {
        let length = usize::try_from(syscall(number::GETCWD, start, PATH_MAX)).ok()?;
        core::slice::from_raw_parts(start, length.checked_sub(1)?)
    };
    path.starts_with(b"/").then_some(path)
}

/// Asks the kernel where the string `path`, which is logged, leads.
pub unsafe fn real_path(path: *const c_char, buffer: &mut PathBuffer) -> Option<&CStr> {
    let (start, mut link) = (buffer.as_mut_ptr().cast::<c_char>(), [0; 32]);
    // SAFETY: each call is given the size of the buffer that it writes to, and the descriptor is ours.
    unsafe {
        let descriptor = syscall(number::OPENAT, HERE_LOGGED, path, O_PATH | O_CLOEXEC) as c_int;
        if descriptor < 0 {
            return None;
        }
        snprintf(link.as_mut_ptr(), link.len(), c"/proc/thread-self/fd/%d".as_ptr(), descriptor);
        let length = syscall(number::READLINKAT, HERE_LOGGED, link.as_ptr(), start, PATH_MAX - 1);
        close(descriptor);
        start.add(usize::try_from(length).ok()?).write(0);
        Some(CStr::from_ptr(start)).filter(|real| real.to_bytes().starts_with(b"/"))
    }
}

pub fn map_shared(path: &CStr, length: usize) -> Option<*mut c_void> {
    const READ_AND_WRITE: c_int = 3;
    const SHARED: c_int = 1;
    let errno = errno();
    // SAFETY: a new mapping disturbs nothing, and the descriptor is ours. With a bad one both calls fail.
    let memory = unsafe {
        let descriptor = syscall(number::OPENAT, HERE, path.as_ptr(), O_RDWR | O_CLOEXEC) as c_int;
        let memory = mmap(core::ptr::null_mut(), length, READ_AND_WRITE, SHARED, descriptor, 0);
        close(descriptor);
        memory
    };
    set_errno(errno);
    (memory as isize != -1).then_some(memory)
}
