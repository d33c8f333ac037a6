//! GNU make's jobserver: a pipe that holds one byte for each job that may run beside the first.
//!
//! The `jobserver` crate keeps the descriptor to itself, and we must poll it along with our jobs.

use crate::descriptors::{inheritable, inherited};
use mamake_core::frontend::makeflags;
use rustix::fs::{self, FileType, Mode, OFlags};
use rustix::io::{ioctl_fionbio, retry_on_intr};
use std::ffi::{OsStr, OsString};
use std::io;
use std::num::NonZeroUsize;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

/// What any pipe holds without blocking.
const MOST_TOKENS: usize = 4096;
/// The token by which one BSD make tells the others that a job has failed.
const FAILURE: u8 = b'E';

/// How clients reach a new jobserver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JobserverStyle {
    /// By inherited descriptors. Every GNU make from 4.2 on and cargo understand this.
    Pipe,
    /// By the path of a named pipe. That needs GNU make 4.4, and is all that ninja understands.
    Fifo,
}

/// A job limit shared with other makes. Dropping it gives back the tokens that it holds.
#[derive(Debug)]
pub struct Jobserver {
    /// Never blocks.
    read: OwnedFd,
    write: OwnedFd,
    /// Each token goes back as it came.
    tokens: Vec<u8>,
    _inherited_by_clients: Vec<OwnedFd>,
    _fifo_directory: Option<TempDir>,
}

impl Jobserver {
    /// Joins the jobserver that a value of `MAKEFLAGS` names, if it names one.
    pub fn join(makeflags: &OsStr) -> Option<io::Result<Self>> {
        let address = makeflags::options(makeflags.as_bytes())
            .filter_map(|word| {
                word.strip_prefix(b"--jobserver-auth=").or(word.strip_prefix(b"--jobserver-fds="))
            })
            .last()?;
        Some(match address.strip_prefix(b"fifo:") {
            Some(path) => Self::open_fifo(Path::new(OsStr::from_bytes(&unescape(path)))),
            None => Self::open_descriptors(address),
        })
    }

    /// Starts a jobserver for so many jobs. Returns the server with the value that `makeflags` needs for
    /// others to join.
    pub fn start(
        jobs: NonZeroUsize,
        style: JobserverStyle,
        makeflags: &OsStr,
    ) -> io::Result<(Self, OsString)> {
        let mut flags = OsString::from(format!("-j{jobs} --jobserver-auth="));
        let server = match style {
            JobserverStyle::Pipe => {
                let (read, write) = io::pipe()?;
                let ends = vec![inheritable(read.as_fd())?, inheritable(write.as_fd())?];
                flags.push(format!("{},{}", ends[0].as_raw_fd(), ends[1].as_raw_fd()));
                Self::from_ends(read.as_fd(), write.as_fd())?.keeping(ends, None)
            }
            JobserverStyle::Fifo => {
                // Clients differ in how they undo the escapes of a path, so it should need none.
                let directory = TempDir::with_prefix_in("mamake.", plain_temporary_directory())
                    .or_else(|_| TempDir::with_prefix("mamake."))?;
                let path = directory.path().join("jobs");
                make_fifo(&path)?;
                flags.extend([
                    "fifo:".as_ref(),
                    OsStr::from_bytes(&escape(path.as_os_str().as_bytes())),
                ]);
                Self::open_fifo(&path)?.keeping(Vec::new(), Some(directory))
            }
        };
        let tokens = vec![b'+'; (jobs.get() - 1).min(MOST_TOKENS)];
        retry_on_intr(|| rustix::io::write(&server.write, &tokens))?;
        let (options, assignments) = split_makeflags(makeflags);
        let words = [options, b" ", flags.as_bytes(), assignments];
        Ok((server, OsStr::from_bytes(&words.concat()).into()))
    }

    /// Becomes readable when there may be a token.
    pub(crate) fn descriptor(&self) -> BorrowedFd<'_> {
        self.read.as_fd()
    }

    pub(crate) fn claim(&mut self) -> bool {
        let mut token = [0];
        let has_one = rustix::io::read(&self.read, &mut token) == Ok(1);
        self.tokens.extend(has_one.then_some(token[0]));
        has_one
    }

    pub(crate) fn release(&mut self) {
        if let Some(token) = self.tokens.pop() {
            // The token came out of this pipe, so there is room for it.
            let _ = retry_on_intr(|| rustix::io::write(&self.write, &[token]));
        }
    }

    pub(crate) fn announce_failure(&self) {
        if !self.is_failure_announced() {
            let _ = retry_on_intr(|| rustix::io::write(&self.write, &[FAILURE]));
        }
    }

    /// A pipe shows its content only to a reader, so this takes out the free tokens and puts them back.
    pub(crate) fn is_failure_announced(&self) -> bool {
        let mut free = [0; MOST_TOKENS];
        let count = rustix::io::read(&self.read, &mut free).unwrap_or(0);
        if count > 0 {
            let _ = retry_on_intr(|| rustix::io::write(&self.write, &free[..count]));
        }
        self.tokens.contains(&FAILURE) || free[..count].contains(&FAILURE)
    }

    fn keeping(mut self, descriptors: Vec<OwnedFd>, directory: Option<TempDir>) -> Self {
        (self._inherited_by_clients, self._fifo_directory) = (descriptors, directory);
        self
    }

    fn open_fifo(path: &Path) -> io::Result<Self> {
        let fifo =
            fs::open(path, OFlags::RDWR | OFlags::NONBLOCK | OFlags::CLOEXEC, Mode::empty())?;
        Self::from_ends(fifo.as_fd(), fifo.as_fd())
    }

    fn open_descriptors(address: &[u8]) -> io::Result<Self> {
        let numbers = str::from_utf8(address).ok().and_then(|text| text.split_once(','));
        let numbers = numbers.and_then(|(read, write)| read.parse().ok().zip(write.parse().ok()));
        // Each descriptor is tried alone first, since the copy of one could take the number of the other.
        let numbers = numbers.filter(|&(_, write)| inherited(write).is_some());
        match numbers.map(|(read, write)| (inherited(read), inherited(write))) {
            Some((Some(read), Some(write))) => Self::from_ends(read.as_fd(), write.as_fd()),
            _ => Err(io::Error::other("its descriptors were not passed on")),
        }
    }

    fn from_ends(read: BorrowedFd<'_>, write: BorrowedFd<'_>) -> io::Result<Self> {
        for end in [read, write] {
            if FileType::from_raw_mode(fs::fstat(end)?.st_mode) != FileType::Fifo {
                return Err(io::Error::other("it is not a pipe"));
            }
        }
        // Opening the pipe anew leaves the other clients' reads blocking, as older makes expect.
        let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let reopened =
            fs::open(format!("/proc/self/fd/{}", read.as_raw_fd()), flags, Mode::empty());
        let read = reopened.or_else(|_| read.try_clone_to_owned())?;
        ioctl_fionbio(&read, true)?;
        let (write, tokens) = (write.try_clone_to_owned()?, Vec::new());
        Ok(Self { read, write, tokens, _inherited_by_clients: Vec::new(), _fifo_directory: None })
    }
}

impl Drop for Jobserver {
    fn drop(&mut self) {
        while !self.tokens.is_empty() {
            self.release();
        }
    }
}

/// Splits off the variable assignments, which follow a lone `--`.
fn split_makeflags(makeflags: &OsStr) -> (&[u8], &[u8]) {
    let text = makeflags.as_bytes();
    text.split_at(text.windows(4).position(|window| window == b" -- ").unwrap_or(text.len()))
}

fn escape(path: &[u8]) -> Vec<u8> {
    let escaped = |&byte: &u8| b" \t\\".contains(&byte).then_some(b'\\').into_iter().chain([byte]);
    path.iter().flat_map(escaped).collect()
}

fn unescape(word: &[u8]) -> Vec<u8> {
    let mut bytes = word.iter().copied();
    std::iter::from_fn(|| {
        bytes.next().and_then(|it| if it == b'\\' { bytes.next() } else { Some(it) })
    })
    .collect()
}

/// `TMPDIR`, or else `/tmp` if that has characters at which programs split or expand a path.
pub fn plain_temporary_directory() -> PathBuf {
    let is_plain = |path: &PathBuf| {
        let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"/._-+".contains(byte);
        path.is_absolute() && path.is_dir() && path.as_os_str().as_bytes().iter().all(is_plain)
    };
    Some(std::env::temp_dir()).filter(is_plain).unwrap_or_else(|| "/tmp".into())
}

/// Where the links to mamake are kept that stand in for other makes. The path gets split at spaces and
/// colons, and expanded by shells.
pub fn link_directory() -> PathBuf {
    plain_temporary_directory().join(format!("mamake-{}", rustix::process::geteuid().as_raw()))
}

fn make_fifo(path: &Path) -> io::Result<()> {
    let path = std::ffi::CString::new(path.as_os_str().as_bytes())?;
    // SAFETY: the path is a C string that outlives the call.
    if unsafe { libc::mkfifo(path.as_ptr(), 0o600) } == 0 {
        Ok(())
    } else {
        Err(io::Error::last_os_error())
    }
}
