//! The preload library, which the tracer has the loader put into compilers to spare them most stops.
//!
//! It stands in for the C library's calls that only stat a file or read it. It logs the path, and
//! makes the call with a mark that the filter lets pass. Whatever it is not sure of, it passes on
//! unmarked, and so do all the calls that it never sees. So a trace is complete with it or without.
//!
//! `build.rs` compiles it with nothing but `core`. It is listed as an example only to be linted.
#![cfg(target_os = "linux")]
#![no_std]
#![allow(
    clippy::missing_safety_doc,
    reason = "each function has the contract of the one it replaces"
)]

mod log;
mod protocol;
mod system;

use core::ffi::{CStr, c_char, c_int, c_long};
use core::ptr::null_mut;
use protocol::{ABSENT, FOLLOWS, READS};
use system::{AT_SYMLINK_NOFOLLOW, ENOENT, HERE, HERE_LOGGED, PATH_MAX, Stat, number, syscall};

#[cfg(not(panic = "unwind"))]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    system::abort()
}

/// Logs a path, and returns the descriptor to make the call relative to. `None` if nothing is there.
unsafe fn log_path(path: *const c_char, flags: u32) -> Option<c_long> {
    let Some(log) = log::get().filter(|_| !path.is_null()) else { return Some(HERE) };
    // SAFETY: the caller of a C function gives it a string.
    let (path, errno) = (unsafe { CStr::from_ptr(path) }, system::errno());
    let found = match Stat::of(path, AT_SYMLINK_NOFOLLOW) {
        Err(ENOENT) if log.add(path, flags | ABSENT) => return None,
        Ok(link) if link.is_link() && flags & FOLLOWS != 0 => Stat::of(path, 0),
        found => found,
    };
    let is_logged =
        found.is_ok_and(|found| found.is_as_before(log.cutoff())) && log.add(path, flags);
    system::set_errno(errno);
    Some(if is_logged { HERE_LOGGED } else { HERE })
}

/// Makes a call of the `at` kind, or fails as it would.
unsafe fn call(call: c_long, path: *const c_char, flags: u32, rest: [c_long; 2]) -> c_int {
    // SAFETY: the arguments are those of the function that the program called.
    unsafe {
        log_path(path, flags)
            .map_or(-1, |here| syscall(call, here, path, rest[0], rest[1]) as c_int)
    }
}

/// Defines a function under each of the names that programs may know it by.
macro_rules! replace {
    ($($($name:ident)|+ => fn $arguments:tt -> $result:ty $body:block)*) => {$($(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name $arguments -> $result {
            // SAFETY: the arguments go on to calls that ask no more of them than the replaced one does.
            unsafe { $body }
        }
    )+)*};
}

replace! {
    // On these architectures an optional argument is passed as any other is.
    open | open64 => fn(path: *const c_char, flags: c_int, mode: c_int) -> c_int {
        let rest = [c_long::from(flags), mode.into()];
        match flags & !system::HARMLESS_OPEN_FLAGS {
            0 => call(number::OPENAT, path, READS | FOLLOWS, rest),
            _ => syscall(number::OPENAT, HERE, path, rest[0], rest[1]) as c_int,
        }
    }
    stat | stat64 => fn(path: *const c_char, found: *mut Stat) -> c_int {
        call(number::NEWFSTATAT, path, FOLLOWS, [found as c_long, 0])
    }
    lstat | lstat64 => fn(path: *const c_char, found: *mut Stat) -> c_int {
        call(number::NEWFSTATAT, path, 0, [found as c_long, AT_SYMLINK_NOFOLLOW])
    }
    access => fn(path: *const c_char, mode: c_int) -> c_int {
        call(number::FACCESSAT, path, FOLLOWS, [mode.into(), 0])
    }
    // Some C libraries do this with a call that could name a path.
    fstat | fstat64 => fn(descriptor: c_int, found: *mut Stat) -> c_int {
        syscall(number::FSTAT, c_long::from(descriptor), found) as c_int
    }
    // The C library's own makes a call for each component.
    realpath => fn(path: *const c_char, resolved: *mut c_char) -> *mut c_char {
        let mut buffer = core::mem::MaybeUninit::uninit();
        let Some(here) = log_path(path, FOLLOWS) else { return null_mut() };
        let known = if here == HERE { None } else { system::real_path(path, &mut buffer) };
        let real = known.map_or_else(|| system::canonicalize_file_name(path), |it| system::strdup(it.as_ptr()));
        if real.is_null() || resolved.is_null() {
            return real;
        }
        let length = CStr::from_ptr(real).count_bytes().min(PATH_MAX - 1);
        resolved.copy_from(real, length);
        resolved.add(length).write(0);
        system::free(real.cast());
        resolved
    }
}
