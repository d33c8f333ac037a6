//! Puts the library of `host-native/preload` into compilers, and reads what it logs.
//!
//! The loader of glibc looks for `/etc/ld.so.preload` in every program. For a compiler we answer in the
//! kernel's place, as if that file named the library. So no variable is set and no file is written.
//!
//! Compilers make thousands of calls. Most programs make too few to repay the loading, and some, such as
//! those built with a sanitizer, refuse to run with a library before theirs.

#[path = "../../../preload/protocol.rs"]
pub(super) mod protocol;

use super::listener::{self, Reply};
use super::program::is_compiler;
use super::record::Operation;
use super::recorder::Recorder;
use super::walk;
use mamake_core::host::Time;
use mamake_core::host::tracer::Programs;
use protocol::{ABSENT, CUTOFF, FIRST_RECORD, FOLLOWS, LENGTH, LOG_PATH, LOG_WORDS, NEXT, READS};
use rustix::fs::{self, MemfdFlags, SealFlags};
use rustix::mm::{self, MapFlags, ProtFlags};
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::sync::LazyLock;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::{Duration, Instant};

const LIBRARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/preload.so"));
const LIST_PATH: &[u8] = b"/etc/ld.so.preload";
const LIBRARY_PATH: &[u8] = b"/dev/null/mamake-shortcut.so";
/// More than the tick of any file system's clock.
const CUTOFF_SECONDS: i64 = 3;
/// A writer needs microseconds from claiming a record to finishing it, unless it is killed.
const RECORD_TIMEOUT: Duration = Duration::from_secs(2);

/// The list that names the library, and the library. `None` where the library cannot be used.
static FILES: LazyLock<Option<[File; 2]>> = LazyLock::new(|| {
    if LIBRARY.is_empty() || !listener::can_give_descriptors() || fs::lstat(LIST_PATH).is_ok() {
        return None;
    }
    let [list, library] = [LIBRARY_PATH, LIBRARY]
        .map(|content| in_memory(content, content.len(), SealFlags::WRITE).ok());
    // A security policy may forbid this, and the loader would then complain in the action's output.
    Mapping::new(
        &reopen(library.as_ref()?).ok()?,
        1,
        ProtFlags::READ | ProtFlags::EXEC,
        MapFlags::PRIVATE,
    )
    .ok()?;
    Some([list?, library?])
});

fn in_memory(content: &[u8], length: usize, seals: SealFlags) -> io::Result<File> {
    let mut file =
        File::from(fs::memfd_create("mamake", MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING)?);
    file.write_all(content)?;
    file.set_len(length as u64)?;
    fs::fcntl_add_seals(&file, seals | SealFlags::SHRINK)?;
    Ok(file)
}

/// The same file with an offset of its own.
fn reopen(file: &File) -> io::Result<File> {
    File::open(format!("/proc/self/fd/{}", file.as_raw_fd()))
}

#[derive(Debug)]
struct Mapping(&'static [AtomicU32]);

impl Mapping {
    fn new(file: &File, words: usize, protection: ProtFlags, flags: MapFlags) -> io::Result<Self> {
        // SAFETY: the file cannot shrink, any bits are valid atomics, and no reference outlives `self`.
        unsafe {
            let start = mm::mmap(std::ptr::null_mut(), 4 * words, protection, flags, file, 0)?;
            Ok(Self(std::slice::from_raw_parts(start.cast(), words)))
        }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `new` made, and nothing refers to it any more.
        let _ = unsafe { mm::munmap(self.0.as_ptr().cast_mut().cast(), size_of_val(self.0)) };
    }
}

#[derive(Debug)]
struct Log {
    file: File,
    words: Mapping,
    read_up_to: usize,
    cutoff: Time,
}

impl Log {
    fn new() -> io::Result<Self> {
        let file = in_memory(b"", 4 * LOG_WORDS, SealFlags::empty())?;
        let words =
            Mapping::new(&file, LOG_WORDS, ProtFlags::READ | ProtFlags::WRITE, MapFlags::SHARED)?;
        let seconds =
            u32::try_from(crate::files::now().0 / 1_000_000_000 - CUTOFF_SECONDS).unwrap_or(0);
        words.0[CUTOFF].store(seconds, Relaxed);
        words.0[NEXT].store(FIRST_RECORD as u32, Relaxed);
        Ok(Self { file, words, read_up_to: FIRST_RECORD, cutoff: Time::new(seconds.into(), 0) })
    }

    /// `None` if the log makes no sense.
    fn read(&mut self, end: usize, recorder: &mut Recorder) -> Option<()> {
        while self.read_up_to < end {
            let (head, rest) = self.words.0.get(self.read_up_to..end)?.split_first()?;
            let mut start = None;
            while head.load(Acquire) == 0
                && start.get_or_insert_with(Instant::now).elapsed() < RECORD_TIMEOUT
            {
                std::thread::sleep(Duration::from_micros(50));
            }
            let head = Some(head.load(Acquire)).filter(|&head| head != 0)?;
            let length = (head & LENGTH) as usize;
            let words = rest.get(..length.div_ceil(4))?;
            let mut path: Vec<u8> =
                words.iter().flat_map(|word| word.load(Relaxed).to_ne_bytes()).collect();
            path.truncate(length);
            self.read_up_to += 1 + words.len();
            let (operation, is_absent) = (
                if head & READS != 0 { Operation::Read } else { Operation::Stat },
                head & ABSENT != 0,
            );
            if let Some(path) =
                walk::walk(recorder, None, path, head & FOLLOWS != 0 && !is_absent, operation)
                    .ok()?
            {
                recorder.note_past(&path, operation, (!is_absent).then_some(self.cutoff));
            }
        }
        Some(())
    }
}

/// The preload library's log for one job.
#[derive(Debug, Default)]
pub(super) struct Preload(Option<Log>);

impl Preload {
    /// Notes all the accesses that were logged so far.
    pub fn catch_up(&mut self, recorder: &mut Recorder) {
        let end = self.0.as_ref().map_or(0, |log| log.words.0[NEXT].load(Acquire));
        self.read(end, recorder);
    }

    /// Our own answer to a call that checks or opens `path`, if that is one of our paths.
    pub fn answer(
        &mut self,
        pid: u32,
        path: &[u8],
        opens: bool,
        recorder: &mut Recorder,
    ) -> Option<Reply> {
        let file = match path {
            LIST_PATH => {
                let [list, _] = FILES.as_ref().filter(|_| is_compiler(pid))?;
                if !opens {
                    return Some(Reply::Success);
                }
                list.try_clone()
            }
            LIBRARY_PATH if opens => reopen(&FILES.as_ref()?[1]),
            _ if opens && path == LOG_PATH.to_bytes() => {
                self.log_with_room(recorder)?.file.try_clone()
            }
            _ => return None,
        };
        Some(Reply::Descriptor(file.ok()?.into()))
    }

    /// Replaces a log that is half full. Processes that still have the old log find it full, and stop at each
    /// call again.
    fn log_with_room(&mut self, recorder: &mut Recorder) -> Option<&Log> {
        if let Some(log) = self.0.as_ref().filter(|log| log.read_up_to > LOG_WORDS / 2) {
            self.read(log.words.0[NEXT].swap(LOG_WORDS as u32, Acquire), recorder);
            self.0 = None;
        }
        self.0 = self.0.take().or_else(|| Log::new().ok());
        self.0.as_ref()
    }

    fn read(&mut self, end: u32, recorder: &mut Recorder) {
        recorder.caller = Programs::COMPILER;
        if self.0.take_if(|log| log.read(end as usize, recorder).is_none()).is_some() {
            recorder.escape("runs a compiler whose log of files cannot be read");
        }
    }
}
