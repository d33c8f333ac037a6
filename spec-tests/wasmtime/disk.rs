//! Real files with virtual times.

use mamake_core::host::{FileKind, Stat, Time};
use mamake_spec_tests::{Clock, Disk};
use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};
use tempfile::TempDir;

/// A temporary directory whose modification times come from the virtual clock.
///
/// Status change times cannot be set. They lie in the virtual future, so the engine never takes a
/// file's times as proof that it is unchanged, and real time cannot change what it decides.
pub struct TemporaryDisk {
    top: TempDir,
    clock: Clock,
}

impl TemporaryDisk {
    pub fn new(clock: &Clock) -> Self {
        let disk = Self { top: tempfile::tempdir().unwrap(), clock: clock.clone() };
        set_modified(disk.top.path(), clock.now());
        disk
    }

    /// The real path of a path on this disk.
    pub fn locate(&self, path: &[u8]) -> PathBuf {
        self.top.path().join(OsStr::from_bytes(&path[1..]))
    }

    fn create_directories(&self, path: &Path) -> bool {
        if !path.exists() && self.create_directories(path.parent().unwrap()) {
            keeping_parent_time(path, || fs::create_dir(path).unwrap());
            set_modified(path, self.clock.now());
        }
        path.is_dir()
    }
}

impl Disk for TemporaryDisk {
    fn stat(&self, path: &[u8]) -> Option<Stat> {
        let metadata = self.locate(path).metadata().ok()?;
        Some(Stat {
            kind: if metadata.is_dir() { FileKind::Directory } else { FileKind::File },
            size: metadata.len(),
            modified: Time::new(metadata.mtime(), metadata.mtime_nsec() as u32),
            changed: Time::new(metadata.ctime(), metadata.ctime_nsec() as u32),
        })
    }

    fn read(&self, path: &[u8]) -> Option<Vec<u8>> {
        fs::read(self.locate(path)).ok()
    }

    fn list(&self, path: &[u8]) -> Option<Vec<Vec<u8>>> {
        let entries = fs::read_dir(self.locate(path)).ok()?;
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().as_bytes().to_vec()).collect();
        names.sort();
        Some(names)
    }

    fn write(&self, path: &[u8], content: &[u8], modified: Time) -> bool {
        let path = self.locate(path);
        let is_possible = !path.is_dir() && self.create_directories(path.parent().unwrap());
        if is_possible {
            keeping_parent_time(&path, || fs::write(&path, content).unwrap());
            set_modified(&path, modified);
        }
        is_possible
    }

    fn touch(&self, path: &[u8], modified: Time) -> bool {
        if self.stat(path).is_none() {
            return self.write(path, b"", modified);
        }
        set_modified(&self.locate(path), modified);
        true
    }

    fn create_directory(&self, path: &[u8]) -> bool {
        self.create_directories(&self.locate(path))
    }

    fn remove(&self, path: &[u8]) {
        let path = self.locate(path);
        if path.is_dir() {
            keeping_parent_time(&path, || fs::remove_dir_all(&path).unwrap());
        } else if path.exists() {
            keeping_parent_time(&path, || fs::remove_file(&path).unwrap());
        }
    }
}

/// In memory a directory keeps the time of its creation. Here it would get the real time.
fn keeping_parent_time(path: &Path, change: impl FnOnce()) {
    let parent = File::open(path.parent().unwrap()).unwrap();
    let modified = parent.metadata().unwrap().modified().unwrap();
    change();
    parent.set_modified(modified).unwrap();
}

fn set_modified(path: &Path, Time(nanoseconds): Time) {
    let distance = Duration::from_nanos(nanoseconds.unsigned_abs());
    let time = if nanoseconds < 0 { UNIX_EPOCH - distance } else { UNIX_EPOCH + distance };
    File::open(path).unwrap().set_modified(time).unwrap();
}
