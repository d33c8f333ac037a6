//! The writing end of the log.

use crate::protocol::{CUTOFF, FIRST_RECORD, LENGTH, LOG_PATH, LOG_WORDS, NEXT};
use crate::system::{self, PATH_MAX};
use core::ffi::CStr;
use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32};

pub struct Log(&'static [AtomicU32]);

/// The log, which the first call asks the tracer for. Other threads do without until the log is mapped.
pub fn get() -> Option<Log> {
    static IS_ASKED_FOR: AtomicBool = AtomicBool::new(false);
    static WORDS: AtomicPtr<AtomicU32> = AtomicPtr::new(core::ptr::null_mut());
    if !IS_ASKED_FOR.load(Relaxed) {
        IS_ASKED_FOR.store(true, Relaxed);
        WORDS.store(system::map_shared(LOG_PATH, 4 * LOG_WORDS)?.cast(), Release);
    }
    let words = WORDS.load(Acquire);
    // SAFETY: the mapping has this length, and is never undone.
    (!words.is_null()).then(|| Log(unsafe { core::slice::from_raw_parts(words, LOG_WORDS) }))
}

impl Log {
    pub fn cutoff(&self) -> i64 {
        self.0[CUTOFF].load(Relaxed).into()
    }

    /// Returns whether the tracer will learn of the access.
    pub fn add(&self, path: &CStr, flags: u32) -> bool {
        let (path, mut buffer) = (path.to_bytes(), MaybeUninit::uninit());
        let (directory, slash): (&[u8], &[u8]) = match path {
            // What these lead to may depend on the process.
            [] | [b'/', b'p', b'r', b'o', b'c', ..] | [b'/', b'd', b'e', b'v', ..] => return false,
            [b'/', ..] => (b"", b""),
            _ => match system::working_directory(&mut buffer) {
                Some(directory) => (directory, b"/"),
                None => return false,
            },
        };
        let length = directory.len() + slash.len() + path.len();
        let words = 1 + length.div_ceil(4);
        let after = |next: u32| (next as usize + words <= LOG_WORDS).then(|| next + words as u32);
        let start = match length < PATH_MAX {
            true => self.0[NEXT].fetch_update(Relaxed, Relaxed, after),
            false => return false,
        };
        let Some([head, rest @ ..]) =
            start.ok().filter(|&it| it as usize >= FIRST_RECORD).map(|it| &self.0[it as usize..])
        else {
            return false;
        };
        let mut next = rest.as_ptr().cast::<u8>().cast_mut();
        for part in [directory, slash, path] {
            // SAFETY: these words are ours until the head is stored, and `length` bytes fit in them.
            unsafe {
                next.copy_from_nonoverlapping(part.as_ptr(), part.len());
                next = next.add(part.len());
            }
        }
        head.store(length as u32 & LENGTH | flags, Release);
        true
    }
}
