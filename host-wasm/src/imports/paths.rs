//! The `paths` import: file requests by byte strings, anywhere in the grants.

use super::State;
use crate::caller::TICK;
use crate::grants::{Grants, LastLink};
use crate::wit::paths::{Host, Kind, Metadata, Purpose, Stat, Symlink};
use crate::wit::types::Failure;
use cap_std::fs::{MetadataExt, OpenOptions, OpenOptionsExt};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{AtFlags, OFlags, Timestamps, UTIME_OMIT, utimensat};
use rustix::io::Errno;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStringExt;
use wasmtime::component::Resource;
use wasmtime_wasi::filesystem::{self as wasi, Descriptor};
use wasmtime_wasi::{FsPerms, OpenMode};

/// The most bytes that one read returns, whatever the guest asks for.
const MAX_READ: u32 = 64 << 10;

/// The path of the guest's standard input. No grant can lead there, since it may be a pipe.
const INPUT: &[u8] = b"/dev/stdin";

/// The outer error ends the guest. The inner error is returned to the guest.
type Trappable<T> = wasmtime::Result<Result<T, Failure>>;

impl Host for State {
    fn stat_many(&mut self, paths: Vec<u8>) -> Vec<Metadata> {
        let mut paths: Vec<_> = paths.split(|&byte| byte == 0).collect();
        // Each path ends with a NUL, so the last piece is not a path.
        paths.pop();
        let mut all = self.grants.stat_many(&paths, |file, is_link| Metadata {
            stat: file.map(Stat::from),
            inode: file.map_or(0, MetadataExt::ino),
            has_hard_links: file.is_some_and(|file| file.nlink() > 1),
            is_link,
        });
        for (metadata, _) in all.iter_mut().zip(paths).filter(|(_, path)| *path == INPUT) {
            metadata.stat = self.stat_input().ok();
        }
        all
    }

    fn read_link(&mut self, path: Vec<u8>) -> Option<Symlink> {
        let (handle, path) = self.grants.entry(&path).ok()?;
        let text = handle.read_link_contents(&path).ok()?.into_os_string().into_vec();
        let Stat { modified, changed, .. } = Stat::from(&handle.symlink_metadata(path).ok()?);
        Some(Symlink { text, modified, changed })
    }

    fn hard_link(&mut self, existing: Vec<u8>, new: Vec<u8>) -> Result<(), Failure> {
        // A new name for a read-only file would let the engine write to it.
        let (old_handle, existing) = self.grants.writable(&existing, LastLink::Itself)?;
        let (new_handle, new) = self.grants.writable(&new, LastLink::Itself)?;
        Ok(old_handle.hard_link(existing, new_handle, new)?)
    }

    fn set_modified(&mut self, path: Vec<u8>, time: i64) -> Result<(), Failure> {
        const SECOND: i64 = 1_000_000_000;
        let (handle, path) = self.grants.writable(&path, LastLink::Itself)?;
        // cap-std keeps the parent inside the grant, and `utimensat` does not follow the last name.
        let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
        let parent = handle.open_dir(parent.unwrap_or(".".as_ref()))?;
        let times = Timestamps {
            last_access: Timespec { tv_sec: 0, tv_nsec: UTIME_OMIT },
            last_modification: Timespec {
                tv_sec: time.div_euclid(SECOND),
                tv_nsec: time.rem_euclid(SECOND) as _,
            },
        };
        let name = path.file_name().unwrap_or(".".as_ref());
        Ok(utimensat(&parent, name, &times, AtFlags::SYMLINK_NOFOLLOW).map_err(io::Error::from)?)
    }

    fn same_file(&mut self, first: Vec<u8>, second: Vec<u8>) -> bool {
        let identity = |path| self.grants.metadata(path).ok().map(|file| (file.dev(), file.ino()));
        identity(&first).is_some_and(|first| Some(first) == identity(&second))
    }

    fn list(&mut self, directory: Vec<u8>) -> Result<Vec<Vec<u8>>, Failure> {
        let entries = self.grants.read(&directory, |handle, path| handle.read_dir(path))?;
        entries.map(|entry| Ok(entry?.file_name().into_vec())).collect()
    }

    fn open(&mut self, path: Vec<u8>, purpose: Purpose) -> Result<Resource<Descriptor>, Failure> {
        if path == INPUT && matches!(purpose, Purpose::Read) {
            return self.open_input();
        }
        self.new_descriptor(open(&self.grants, &path, purpose)?, purpose)
    }

    fn open_input(&mut self) -> Result<Resource<Descriptor>, Failure> {
        self.new_descriptor(self.input()?, Purpose::Read)
    }

    async fn read_next(&mut self, file: Resource<Descriptor>, limit: u32) -> Trappable<Vec<u8>> {
        let Descriptor::File(file) = self.resources.get(&file)? else {
            return Ok(Err(io::Error::from(Errno::ISDIR).into()));
        };
        let mut bytes = vec![0; limit.min(MAX_READ) as usize];
        loop {
            match read_within_tick(&file.file, &mut bytes) {
                Ok(length) => {
                    bytes.truncate(length);
                    return Ok(Ok(bytes));
                }
                Err(error)
                    if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
                Err(error) => return Ok(Err(error.into())),
            }
            if let Some(signal) = self.caller.call(|caller| caller.poll_signal()).await {
                return Ok(Err(Failure::Interrupted(signal.0)));
            }
        }
    }

    fn remove(&mut self, path: Vec<u8>) -> Result<(), Failure> {
        let (handle, path) = self.grants.writable(&path, LastLink::Itself)?;
        Ok(handle.remove_file(path)?)
    }

    fn create_directory(&mut self, path: Vec<u8>) -> Result<(), Failure> {
        // As on the native host, an existing directory is not an error, even in a read-only place.
        if self.grants.metadata(&path).is_ok() {
            return Ok(());
        }
        let (handle, path) = self.grants.writable(&path, LastLink::Itself)?;
        match handle.create_dir(path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(()),
            created => Ok(created?),
        }
    }

    fn rename(&mut self, old: Vec<u8>, new: Vec<u8>) -> Result<(), Failure> {
        let (old_handle, old) = self.grants.writable(&old, LastLink::Itself)?;
        let (new_handle, new) = self.grants.writable(&new, LastLink::Itself)?;
        // Moving a directory could take a read-only grant inside it to a path that is writable.
        if old_handle.symlink_metadata(&old)?.is_dir() {
            return Err(io::Error::from(Errno::ISDIR).into());
        }
        Ok(old_handle.rename(old, new_handle, new)?)
    }
}

impl State {
    fn input(&self) -> io::Result<File> {
        match &self.input {
            Some(file) => file.try_clone(),
            None => Ok(io::stdin().as_fd().try_clone_to_owned()?.into()),
        }
    }

    /// Standard input counts as a pipe even if it is a file, since it cannot be read twice.
    fn stat_input(&self) -> io::Result<Stat> {
        let metadata = cap_std::fs::Metadata::from_file(&self.input()?)?;
        Ok(Stat { kind: Kind::Pipe, ..Stat::from(&metadata) })
    }

    /// Makes a WASI descriptor of a file.
    fn new_descriptor(
        &mut self,
        file: File,
        purpose: Purpose,
    ) -> Result<Resource<Descriptor>, Failure> {
        let (permissions, mode) = match purpose {
            Purpose::Read => (FsPerms::ReadOnly, OpenMode::READ),
            Purpose::Append | Purpose::Create => (FsPerms::ReadWrite, OpenMode::WRITE),
        };
        let blocking = true;
        let descriptor = Descriptor::File(wasi::File::new(file, permissions, mode, blocking));
        self.resources.push(descriptor).map_err(|error| Failure::Other(error.to_string()))
    }
}

fn open(grants: &Grants, path: &[u8], purpose: Purpose) -> io::Result<File> {
    let mut options = OpenOptions::new();
    // Opening a named pipe must not wait for its other end.
    options.custom_flags((OFlags::NONBLOCK | OFlags::NOCTTY).bits() as i32);
    let last_link = match purpose {
        Purpose::Read => {
            options.read(true);
            return Ok(grants
                .read(path, |handle, path| handle.open_with(path, &options))?
                .into_std());
        }
        Purpose::Append => {
            options.append(true).create(true);
            LastLink::Target
        }
        Purpose::Create => {
            options.write(true).create_new(true);
            LastLink::Itself
        }
    };
    let (handle, path) = grants.writable(path, last_link)?;
    Ok(handle.open_with(path, &options)?.into_std())
}

fn read_within_tick(mut file: &File, buffer: &mut [u8]) -> io::Result<usize> {
    let tick = Timespec { tv_sec: 0, tv_nsec: TICK.subsec_nanos().into() };
    match poll(&mut [PollFd::new(file, PollFlags::IN)], Some(&tick))? {
        0 => Err(ErrorKind::WouldBlock.into()),
        _ => file.read(buffer),
    }
}
