//! Files, relative to an open build directory.

use crate::stat_pool::StatPool;
use crate::{as_path, host_error};
use mamake_core::Options;
use mamake_core::host::{FileId, FileKind, Files, HostError, Metadata, Paths, Stat, Symlink, Time};
use rustix::fs::{self, AtFlags, FileType, Mode, OFlags};
use rustix::io::{Errno, retry_on_intr};
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::{SystemTime, UNIX_EPOCH};

/// The file half of [`NativeHost`](crate::NativeHost).
#[derive(Debug)]
pub struct NativeFiles {
    directory: OwnedFd,
    reading: Vec<Option<OwnedFd>>,
    /// Logs stay open, since they are appended to for every action.
    appending: Vec<(Vec<u8>, File)>,
    pool: StatPool,
}

impl NativeFiles {
    /// Files for the directory of `options`.
    pub fn new(options: &Options) -> io::Result<Self> {
        let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC;
        let directory = fs::open(as_path(&options.directory), flags, Mode::empty())?;
        Ok(Self {
            directory,
            reading: Vec::new(),
            appending: Vec::new(),
            pool: StatPool::default(),
        })
    }

    fn open_with(&self, path: &[u8], flags: OFlags) -> Result<OwnedFd, HostError> {
        let (flags, mode) = (flags | OFlags::CLOEXEC | OFlags::NOCTTY, Mode::from_raw_mode(0o666));
        retry_on_intr(|| fs::openat(&self.directory, path, flags, mode)).map_err(host_error)
    }

    fn keep_open(&mut self, file: OwnedFd) -> FileId {
        let index = self.reading.iter().rposition(Option::is_none).unwrap_or_else(|| {
            self.reading.push(None);
            self.reading.len() - 1
        });
        self.reading[index] = Some(file);
        FileId(index as u32)
    }
}

fn stat_at(directory: BorrowedFd<'_>, path: &[u8], flags: AtFlags) -> Option<fs::Stat> {
    retry_on_intr(|| fs::statat(directory, path, flags)).ok()
}

fn is_link(stat: &fs::Stat) -> bool {
    FileType::from_raw_mode(stat.st_mode) == FileType::Symlink
}

// The types of these fields differ from one system to the next.
#[allow(clippy::unnecessary_cast)]
fn convert(stat: &fs::Stat) -> Stat {
    Stat {
        kind: match FileType::from_raw_mode(stat.st_mode) {
            FileType::RegularFile => FileKind::File,
            FileType::Directory => FileKind::Directory,
            FileType::Fifo | FileType::Socket => FileKind::Pipe,
            _ => FileKind::Device,
        },
        size: stat.st_size as u64,
        modified: Time::new(stat.st_mtime as i64, stat.st_mtime_nsec as u32),
        changed: Time::new(stat.st_ctime as i64, stat.st_ctime_nsec as u32),
    }
}

/// One system call, and a second only for a symbolic link.
#[allow(clippy::unnecessary_cast)]
pub(crate) fn metadata_at(directory: BorrowedFd<'_>, path: &[u8]) -> Metadata {
    let own = stat_at(directory, path, AtFlags::SYMLINK_NOFOLLOW);
    let is_link = own.as_ref().is_some_and(is_link);
    let file = if is_link { stat_at(directory, path, AtFlags::empty()) } else { own };
    Metadata {
        stat: file.as_ref().map(convert),
        inode: file.map_or(0, |file| file.st_ino as u64),
        has_hard_links: file.is_some_and(|file| file.st_nlink > 1),
        is_link,
    }
}

/// The umask. The only way to read it is to set it, so nothing else may be creating files meanwhile.
pub(crate) fn file_mode_mask() -> u32 {
    let mask = rustix::process::umask(Mode::empty());
    rustix::process::umask(mask);
    mask.bits() as _
}

/// The argument of `utimensat` that sets the modification time and leaves that of access.
pub(crate) fn modified_only(Time(time): Time) -> fs::Timestamps {
    const SECOND: i64 = 1_000_000_000;
    fs::Timestamps {
        last_access: fs::Timespec { tv_sec: 0, tv_nsec: fs::UTIME_OMIT },
        last_modification: fs::Timespec {
            tv_sec: time.div_euclid(SECOND),
            tv_nsec: time.rem_euclid(SECOND) as _,
        },
    }
}

pub(crate) fn now() -> Time {
    let elapsed = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    Time::new(elapsed.as_secs() as i64, elapsed.subsec_nanos())
}

impl Files for NativeFiles {
    fn now(&mut self) -> Time {
        now()
    }

    fn stat(&mut self, path: &[u8]) -> Option<Stat> {
        stat_at(self.directory.as_fd(), path, AtFlags::empty()).as_ref().map(convert)
    }

    fn stat_many(&mut self, paths: &Paths, stats: &mut Vec<Option<Stat>>) {
        let mut all = Vec::new();
        self.metadata_many(paths, &mut all);
        stats.extend(all.into_iter().map(|metadata| metadata.stat));
    }

    fn metadata(&mut self, path: &[u8]) -> Metadata {
        metadata_at(self.directory.as_fd(), path)
    }

    fn metadata_many(&mut self, paths: &Paths, all: &mut Vec<Metadata>) {
        self.pool.finish(self.directory.as_fd(), paths, all);
    }

    fn read_link(&mut self, path: &[u8]) -> Option<Symlink> {
        let text = fs::readlinkat(&self.directory, path, Vec::new()).ok()?.into_bytes();
        let link = stat_at(self.directory.as_fd(), path, AtFlags::SYMLINK_NOFOLLOW)?;
        let Stat { modified, changed, .. } = convert(&link);
        Some(Symlink { text, modified, changed })
    }

    fn hard_link(&mut self, existing: &[u8], new: &[u8]) -> Result<(), HostError> {
        fs::linkat(&self.directory, existing, &self.directory, new, AtFlags::empty())
            .map_err(host_error)
    }

    fn set_modified(&mut self, path: &[u8], time: Time) -> Result<(), HostError> {
        let times = modified_only(time);
        fs::utimensat(&self.directory, path, &times, AtFlags::SYMLINK_NOFOLLOW).map_err(host_error)
    }

    fn stat_soon(&mut self, paths: &Paths) {
        self.pool.begin(self.directory.as_fd(), paths);
    }

    fn same_file(&mut self, first: &[u8], second: &[u8]) -> bool {
        let identity = |path| {
            fs::statat(&self.directory, path, AtFlags::empty()).map(|s| (s.st_dev, s.st_ino)).ok()
        };
        identity(first).is_some_and(|first| identity(second) == Some(first))
    }

    fn list(&mut self, directory: &[u8]) -> Result<Vec<Vec<u8>>, HostError> {
        let entries = fs::Dir::new(self.open_with(directory, OFlags::RDONLY | OFlags::DIRECTORY)?);
        let mut names = Vec::new();
        for entry in entries.map_err(host_error)? {
            names.push(entry.map_err(host_error)?.file_name().to_bytes().to_vec());
        }
        names.retain(|name| name != b"." && name != b"..");
        Ok(names)
    }

    fn open(&mut self, path: &[u8]) -> Result<FileId, HostError> {
        let file = self.open_with(path, OFlags::RDONLY)?;
        Ok(self.keep_open(file))
    }

    fn open_input(&mut self) -> Result<FileId, HostError> {
        let file = io::stdin().as_fd().try_clone_to_owned().map_err(host_error)?;
        Ok(self.keep_open(file))
    }

    fn read(&mut self, file: FileId, buffer: &mut [u8]) -> Result<usize, HostError> {
        let file = self.reading.get(file.0 as usize).and_then(Option::as_ref);
        let file = file.ok_or_else(|| host_error(Errno::BADF))?;
        retry_on_intr(|| rustix::io::read(file, &mut *buffer)).map_err(host_error)
    }

    fn close(&mut self, file: FileId) {
        if let Some(slot) = self.reading.get_mut(file.0 as usize) {
            *slot = None;
        }
    }

    fn remove(&mut self, path: &[u8]) -> Result<(), HostError> {
        fs::unlinkat(&self.directory, path, AtFlags::empty()).map_err(host_error)
    }

    fn create_directory(&mut self, path: &[u8]) -> Result<(), HostError> {
        match fs::mkdirat(&self.directory, path, Mode::from_raw_mode(0o777)) {
            Ok(()) | Err(Errno::EXIST) => Ok(()),
            Err(error) => Err(host_error(error)),
        }
    }

    fn append(&mut self, path: &[u8], bytes: &[u8]) -> Result<(), HostError> {
        let index = match self.appending.iter().position(|(open, _)| open == path) {
            Some(index) => index,
            None => {
                let file =
                    self.open_with(path, OFlags::WRONLY | OFlags::APPEND | OFlags::CREATE)?;
                self.appending.push((path.into(), file.into()));
                self.appending.len() - 1
            }
        };
        self.appending[index].1.write_all(bytes).map_err(host_error)
    }

    fn replace(&mut self, path: &[u8], bytes: &[u8]) -> Result<(), HostError> {
        self.appending.retain(|(open, _)| open != path);
        // The name is fixed, so that a crash leaves one stray file at most. The directory lock keeps other builds out.
        let draft = [path, b".new"].concat();
        let _ = self.remove(&draft);
        let mut file =
            File::from(self.open_with(&draft, OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL)?);
        let outcome = file.write_all(bytes).map_err(host_error).and_then(|()| {
            fs::renameat(&self.directory, &draft[..], &self.directory, path).map_err(host_error)
        });
        if outcome.is_err() {
            let _ = self.remove(&draft);
        }
        outcome
    }
}
