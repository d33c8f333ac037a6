//! [`Files`] over WASI, with the `paths` import for what WASI cannot do.

use crate::WasiHost;
use crate::bindings::mamake::engine::paths::{self, Purpose};
use alloc::vec::Vec;
use mamake_core::host::{FileId, Files, HostError, Metadata, Paths, Stat, Symlink, Time};
use wasip2::clocks::wall_clock;
use wasip2::filesystem::types::{
    Descriptor, DescriptorFlags, DescriptorType, ErrorCode, OpenFlags, PathFlags,
};

pub struct OpenFile {
    descriptor: Descriptor,
    /// Where WASI reads next. `None` for what may be a pipe, which has no positions.
    position: Option<u64>,
}

impl WasiHost {
    fn keep(&mut self, file: OpenFile) -> FileId {
        let index = self.open_files.iter().position(Option::is_none).unwrap_or_else(|| {
            self.open_files.push(None);
            self.open_files.len() - 1
        });
        self.open_files[index] = Some(file);
        FileId(index as u32)
    }

    fn create(&self, path: &[u8]) -> Result<Descriptor, HostError> {
        let created = self.preopens.attempt(path, |directory, name| {
            let new = OpenFlags::CREATE | OpenFlags::EXCLUSIVE;
            directory.open_at(PathFlags::empty(), name, new, DescriptorFlags::WRITE)
        });
        Ok(created.map_or_else(|| paths::open(path, Purpose::Create), Ok)?)
    }
}

impl Files for WasiHost {
    fn now(&mut self) -> Time {
        let now = wall_clock::now();
        Time::new(now.seconds.try_into().unwrap_or(i64::MAX), now.nanoseconds)
    }

    fn stat(&mut self, path: &[u8]) -> Option<Stat> {
        self.metadata(path).stat
    }

    fn stat_many(&mut self, paths: &Paths, stats: &mut Vec<Option<Stat>>) {
        stats.extend(stat_each(paths.iter()).map(|metadata| metadata.stat));
    }

    fn metadata(&mut self, path: &[u8]) -> Metadata {
        stat_each(core::iter::once(path)).next().unwrap_or_default()
    }

    fn metadata_many(&mut self, paths: &Paths, all: &mut Vec<Metadata>) {
        all.extend(stat_each(paths.iter()));
    }

    fn read_link(&mut self, path: &[u8]) -> Option<Symlink> {
        let paths::Symlink { text, modified } = paths::read_link(path)?;
        Some(Symlink { text, modified: Time(modified) })
    }

    fn hard_link(&mut self, existing: &[u8], new: &[u8]) -> Result<(), HostError> {
        Ok(paths::hard_link(existing, new)?)
    }

    fn set_modified(&mut self, path: &[u8], Time(time): Time) -> Result<(), HostError> {
        Ok(paths::set_modified(path, time)?)
    }

    fn same_file(&mut self, first: &[u8], second: &[u8]) -> bool {
        paths::same_file(first, second)
    }

    fn list(&mut self, directory: &[u8]) -> Result<Vec<Vec<u8>>, HostError> {
        Ok(paths::list(directory)?)
    }

    fn open(&mut self, path: &[u8]) -> Result<FileId, HostError> {
        let regular = self.preopens.attempt(path, |directory, name| {
            // WASI would wait for the writer of a named pipe, deaf to signals.
            let follow = PathFlags::SYMLINK_FOLLOW;
            if directory.stat_at(follow, name)?.type_ != DescriptorType::RegularFile {
                return Err(ErrorCode::InvalidSeek);
            }
            directory.open_at(follow, name, OpenFlags::empty(), DescriptorFlags::READ)
        });
        let file = match regular {
            Some(descriptor) => OpenFile { descriptor, position: Some(0) },
            None => OpenFile { descriptor: paths::open(path, Purpose::Read)?, position: None },
        };
        Ok(self.keep(file))
    }

    fn open_input(&mut self) -> Result<FileId, HostError> {
        Ok(self.keep(OpenFile { descriptor: paths::open_input()?, position: None }))
    }

    fn read(&mut self, file: FileId, buffer: &mut [u8]) -> Result<usize, HostError> {
        let file = self.open_files.get_mut(file.0 as usize).and_then(Option::as_mut);
        let file = file.ok_or_else(|| failed(ErrorCode::BadDescriptor))?;
        let bytes = match &mut file.position {
            Some(position) => {
                let (bytes, _) =
                    file.descriptor.read(buffer.len() as u64, *position).map_err(failed)?;
                *position += bytes.len() as u64;
                bytes
            }
            None => paths::read_next(&file.descriptor, buffer.len() as u32)?,
        };
        buffer[..bytes.len()].copy_from_slice(&bytes);
        Ok(bytes.len())
    }

    fn close(&mut self, file: FileId) {
        if let Some(file) = self.open_files.get_mut(file.0 as usize) {
            *file = None;
        }
    }

    fn remove(&mut self, path: &[u8]) -> Result<(), HostError> {
        let removed = self.preopens.attempt(path, Descriptor::unlink_file_at);
        Ok(removed.map_or_else(|| paths::remove(path), Ok)?)
    }

    fn create_directory(&mut self, path: &[u8]) -> Result<(), HostError> {
        let created = self.preopens.attempt(path, Descriptor::create_directory_at);
        Ok(created.map_or_else(|| paths::create_directory(path), Ok)?)
    }

    fn append(&mut self, path: &[u8], bytes: &[u8]) -> Result<(), HostError> {
        // WASI opens no file in append mode, which keeps the writes of two builds apart. Systems
        // differ on whether that mode overrules a position, so give the right one.
        let file = paths::open(path, Purpose::Append)?;
        write_all(&file, bytes, file.stat().map_err(failed)?.size)
    }

    fn replace(&mut self, path: &[u8], bytes: &[u8]) -> Result<(), HostError> {
        // The name is fixed, so that a crash leaves one stray file at most. Builds take turns.
        let draft = [path, b".new"].concat();
        let _ = self.remove(&draft);
        let file = self.create(&draft)?;
        let replaced = write_all(&file, bytes, 0).and_then(|()| Ok(paths::rename(&draft, path)?));
        if replaced.is_err() {
            let _ = self.remove(&draft);
        }
        replaced
    }
}

/// Looks at all the paths in one call to the host.
fn stat_each<'a>(list: impl Iterator<Item = &'a [u8]>) -> impl Iterator<Item = Metadata> {
    let mut joined = Vec::new();
    for path in list {
        // No file has a NUL in its name, and none has the empty name that stands in for it.
        if !path.contains(&0) {
            joined.extend_from_slice(path);
        }
        joined.push(0);
    }
    paths::stat_many(&joined).into_iter().map(Metadata::from)
}

fn write_all(file: &Descriptor, mut bytes: &[u8], mut position: u64) -> Result<(), HostError> {
    while !bytes.is_empty() {
        let written = file.write(bytes, position).map_err(failed)?;
        if written == 0 {
            return Err(failed(ErrorCode::Io));
        }
        bytes = &bytes[written as usize..];
        position += written;
    }
    Ok(())
}

/// Why reading or writing an open file failed.
fn failed(code: ErrorCode) -> HostError {
    match code {
        ErrorCode::Access | ErrorCode::NotPermitted | ErrorCode::ReadOnly => HostError::Denied,
        ErrorCode::InsufficientSpace | ErrorCode::Quota => HostError::Full,
        // Each message of WASI goes on: ", similar to `ENOSPC` in POSIX."
        _ => HostError::Other(
            code.message().split(',').next().unwrap_or_default().to_ascii_lowercase(),
        ),
    }
}
