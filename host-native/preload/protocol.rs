//! What the preload library and the tracer agree on.
//!
//! The log is shared memory in 32-bit words: a head, and then records. A record is one word of length and
//! flags, which is stored last, and then an absolute path.

/// In the upper half of a directory descriptor, which the kernel ignores: let this call pass.
pub const LOGGED: u32 = 0x6d61_6d21;

/// No file can be at this path. The tracer answers a call that opens it with a descriptor.
pub const LOG_PATH: &core::ffi::CStr = c"/dev/null/mamake-log";

pub const LOG_WORDS: usize = 2 << 20;
/// The index of the word that says where the next record goes.
pub const NEXT: usize = 0;
/// The index of the word with the cutoff, in seconds since the epoch. No file that changed then or later
/// is logged, so the tracer can tell that such a file has changed since it was logged.
pub const CUTOFF: usize = 1;
pub const FIRST_RECORD: usize = 2;

pub const LENGTH: u32 = 0xffff;
/// The file is opened, and not only given to `stat`.
pub const READS: u32 = 1 << 16;
pub const FOLLOWS: u32 = 1 << 17;
/// Nothing was there, not even a link.
pub const ABSENT: u32 = 1 << 18;
