//! [`Files`] over WASI, with the `paths` import for what WASI cannot do.

use crate::WasiHost;
use crate::convert::{Convert, from_wit};
use crate::wit::paths::{self, Purpose};
use crate::wit::types::Failure;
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
    fn register(&mut self, file: OpenFile) -> FileId {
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
        from_wit(paths::read_link(path))
    }

    fn hard_link(&mut self, existing: &[u8], new: &[u8]) -> Result<(), HostError> {
        Ok(paths::hard_link(existing, new)?)
    }

    fn set_modified(&mut self, path: &[u8], time: Time) -> Result<(), HostError> {
        Ok(paths::set_modified(path, time.into_wit())?)
    }

    fn same_file(&mut self, first: &[u8], second: &[u8]) -> bool {
        paths::same_file(first, second)
    }

    fn list(&mut self, directory: &[u8]) -> Result<Vec<Vec<u8>>, HostError> {
        Ok(paths::list(directory)?)
    }

    fn open(&mut self, path: &[u8]) -> Result<FileId, HostError> {
        let regular = self.preopens.attempt(path, |directory, name| {
            // WASI would wait for the writer of a named pipe, and ignore signals meanwhile.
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
        Ok(self.register(file))
    }

    fn open_input(&mut self) -> Result<FileId, HostError> {
        Ok(self.register(OpenFile { descriptor: paths::open_input()?, position: None }))
    }

    fn read(&mut self, file: FileId, buffer: &mut [u8]) -> Result<usize, HostError> {
        let file = self.open_files.get_mut(file.0 as usize).and_then(Option::as_mut);
        let file = file.ok_or_else(|| host_error(ErrorCode::BadDescriptor))?;
        let bytes = match &mut file.position {
            Some(position) => {
                let (bytes, _) =
                    file.descriptor.read(buffer.len() as u64, *position).map_err(host_error)?;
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
        // Append mode keeps the writes of two builds apart, and WASI cannot open a file in that mode.
        // Systems differ on whether the mode overrides a write's position, so give the right position.
        let file = paths::open(path, Purpose::Append)?;
        write_all(&file, bytes, file.stat().map_err(host_error)?.size)
    }

    fn replace(&mut self, path: &[u8], bytes: &[u8]) -> Result<(), HostError> {
        // The name is fixed, so that a crash leaves one stray file at most. The directory lock keeps
        // other builds from using the name at the same time.
        let temporary = [path, b".new"].concat();
        let _ = self.remove(&temporary);
        let file = self.create(&temporary)?;
        let replaced =
            write_all(&file, bytes, 0).and_then(|()| Ok(paths::rename(&temporary, path)?));
        if replaced.is_err() {
            let _ = self.remove(&temporary);
        }
        replaced
    }
}

/// Stats all the paths in one call to the host.
fn stat_each<'a>(list: impl Iterator<Item = &'a [u8]>) -> impl Iterator<Item = Metadata> {
    let mut joined = Vec::new();
    for path in list {
        // A path with a NUL names no file. It is sent as the empty path, which names none either.
        if !path.contains(&0) {
            joined.extend_from_slice(path);
        }
        joined.push(0);
    }
    paths::stat_many(&joined).into_iter().map(Metadata::from_wit)
}

fn write_all(file: &Descriptor, mut bytes: &[u8], mut position: u64) -> Result<(), HostError> {
    while !bytes.is_empty() {
        let written = file.write(bytes, position).map_err(host_error)?;
        if written == 0 {
            return Err(host_error(ErrorCode::Io));
        }
        bytes = &bytes[written as usize..];
        position += written;
    }
    Ok(())
}

impl From<Failure> for HostError {
    fn from(failure: Failure) -> Self {
        from_wit(failure)
    }
}

/// Why reading or writing an open file failed.
fn host_error(code: ErrorCode) -> HostError {
    match code {
        ErrorCode::Access | ErrorCode::NotPermitted | ErrorCode::ReadOnly => HostError::Denied,
        ErrorCode::InsufficientSpace | ErrorCode::Quota => HostError::Full,
        // Cut off the end of WASI's message, such as ", similar to `ENOSPC` in POSIX."
        _ => HostError::Other(
            code.message().split(',').next().unwrap_or_default().to_ascii_lowercase(),
        ),
    }
}
