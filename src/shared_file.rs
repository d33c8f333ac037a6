//! An unnamed file that a run and all the runs beneath it append to, and that the outermost reads.

use crate::nested::context::InheritedFile;
use mamake_host_native::{inheritable, inherited};
use rustix::fs::{FlockOperation, OFlags, fcntl_lock, fcntl_setfl};
use rustix::io::retry_on_intr;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::{FileExt, MetadataExt};

pub struct SharedFile {
    file: File,
    pub is_outermost: bool,
}

impl SharedFile {
    /// Joins the outer run's file that `shared` names, or else makes a file and names that there.
    pub fn open(shared: &mut Option<InheritedFile>) -> io::Result<Self> {
        if let Some(file) = shared.and_then(from_outer_run) {
            return Ok(Self { file, is_outermost: false });
        }
        let file = File::from(inheritable(tempfile::tempfile()?.as_fd())?);
        fcntl_setfl(&file, OFlags::APPEND)?;
        *shared =
            Some(InheritedFile { descriptor: file.as_raw_fd(), inode: file.metadata()?.ino() });
        Ok(Self { file, is_outermost: true })
    }

    /// In one write, so that the lines of two runs do not mix.
    pub fn append_line(&mut self, line: &str) -> io::Result<()> {
        self.append(format!("{line}\n").as_bytes())
    }

    pub fn append(&self, bytes: &[u8]) -> io::Result<()> {
        (&self.file).write_all(bytes)
    }

    /// Does `work` while no other run does any under this lock. Without it, a long write may be seen in part.
    pub fn locked<T>(&self, work: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
        retry_on_intr(|| fcntl_lock(&self.file, FlockOperation::LockExclusive))?;
        let outcome = work();
        fcntl_lock(&self.file, FlockOperation::Unlock)?;
        outcome
    }

    pub fn size(&self) -> u64 {
        self.file.metadata().map_or(0, |metadata| metadata.len())
    }

    pub fn read(&self) -> io::Result<String> {
        Ok(String::from_utf8_lossy(&self.read_from(0)?).into_owned())
    }

    pub fn read_from(&self, start: u64) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; self.size().saturating_sub(start) as usize];
        self.file.read_exact_at(&mut bytes, start)?;
        Ok(bytes)
    }
}

fn from_outer_run(InheritedFile { descriptor, inode }: InheritedFile) -> Option<File> {
    let file = File::from(inherited(descriptor)?);
    (file.metadata().ok()?.ino() == inode).then_some(file)
}
