//! An unnamed file that a run and all the runs beneath it append to, and that the outermost reads.

use crate::environment;
use mamake_host_native::{inheritable, inherited};
use rustix::fs::{OFlags, fcntl_setfl};
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::{FileExt, MetadataExt};

pub struct SharedFile {
    file: File,
    pub is_outermost: bool,
}

impl SharedFile {
    /// Joins the file whose `DESCRIPTOR,INODE` is in `variable`, or else makes one and puts it there.
    pub fn open(variable: &str) -> io::Result<Self> {
        if let Some(file) = from_outer_run(variable) {
            return Ok(Self { file, is_outermost: false });
        }
        let file = File::from(inheritable(tempfile::tempfile()?.as_fd())?);
        fcntl_setfl(&file, OFlags::APPEND)?;
        let value = format!("{},{}", file.as_raw_fd(), file.metadata()?.ino());
        environment::set(variable, Some(value.as_ref()));
        Ok(Self { file, is_outermost: true })
    }

    /// In one write, so that the lines of two runs do not mix.
    pub fn append_line(&mut self, line: &str) -> io::Result<()> {
        self.file.write_all(format!("{line}\n").as_bytes())
    }

    pub fn size(&self) -> u64 {
        self.file.metadata().map_or(0, |metadata| metadata.len())
    }

    pub fn read(&self) -> io::Result<String> {
        let mut bytes = vec![0; self.size() as usize];
        self.file.read_exact_at(&mut bytes, 0)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

fn from_outer_run(variable: &str) -> Option<File> {
    let value = std::env::var(variable).ok()?;
    let (descriptor, inode) = value.split_once(',')?;
    let file = File::from(inherited(descriptor)?);
    (file.metadata().ok()?.ino().to_string() == inode).then_some(file)
}
