//! The directory lock, which keeps two builds from running in one directory at once.
//!
//! The lock is the kernel's, so it ends with its process. A build that finds its own ancestor holding
//! it takes the lock of the next level instead, and so on.
//!
//! A killed build leaves actions running, which would write into the next build's targets. So actions
//! inherit a descriptor of a marker file that a build removes when it ends. If the next one finds the
//! marker, it kills whoever still has that open.

use crate::descriptors::{inheritable, lowest_inherited};
use crate::process_tree::{self, ProcessTable};
use rustix::fs::{self, FlockOperation};
use rustix::io::{Errno, retry_on_intr};
use rustix::process::{Flock, FlockType, Pid, Signal, fcntl_getlk, getpid};
use std::collections::HashSet;
use std::fs::{File, Metadata};
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const LONGEST_WAIT_FOR_LEFTOVERS: Duration = Duration::from_secs(10);

#[derive(Debug)]
pub(crate) struct DirectoryLock {
    pub is_nested: bool,
    marker_path: PathBuf,
    marker: Option<OwnedFd>,
    _locked: File,
}

impl DirectoryLock {
    /// `None` if another build holds the lock and `block` is off. With `shares_when_nested`, the runs
    /// beneath one holder do not wait for one another: each takes the first free level.
    pub fn take(
        first_level: &Path,
        block: bool,
        shares_when_nested: bool,
    ) -> io::Result<Option<Self>> {
        let mut level = 0;
        loop {
            let path = match level {
                0 => first_level.into(),
                _ => first_level.with_added_extension(level.to_string()),
            };
            let file = File::options().write(true).create(true).truncate(false).open(&path)?;
            match fs::fcntl_lock(&file, FlockOperation::NonBlockingLockExclusive) {
                Err(Errno::AGAIN | Errno::ACCESS)
                    if (shares_when_nested && level > 0) || is_held_by_ancestor(&file) =>
                {
                    level += 1;
                    continue;
                }
                Err(Errno::AGAIN | Errno::ACCESS) if !block => return Ok(None),
                Err(Errno::AGAIN | Errno::ACCESS) => {
                    retry_on_intr(|| fs::fcntl_lock(&file, FlockOperation::LockExclusive))?;
                }
                // A file system without locks is no reason not to build.
                Ok(()) | Err(_) => {}
            }
            let marker_path = path.with_added_extension("actions");
            end_leftovers(&marker_path);
            return Ok(Some(Self {
                is_nested: level > 0,
                marker_path,
                marker: None,
                _locked: file,
            }));
        }
    }

    /// Lets the actions started from now on inherit the marker, if it can be had.
    pub fn mark_actions(&mut self) {
        let create = || {
            let file = File::create(&self.marker_path).ok()?;
            fs::flock(&file, FlockOperation::NonBlockingLockExclusive).ok()?;
            inheritable(file.as_fd()).ok()
        };
        self.marker = self.marker.take().or_else(create);
    }
}

impl Drop for DirectoryLock {
    fn drop(&mut self) {
        if self.marker.is_some() {
            let _ = std::fs::remove_file(&self.marker_path);
        }
    }
}

fn is_held_by_ancestor(file: &File) -> bool {
    let holder = fcntl_getlk(file, &Flock::from(FlockType::WriteLock)).ok().flatten();
    holder
        .and_then(|lock| lock.pid)
        .is_some_and(|holder| ProcessTable::read().ancestors(getpid()).any(|pid| pid == holder))
}

/// Kills the actions of a killed build. Where they cannot be found, waits a while for their end.
fn end_leftovers(marker_path: &Path) {
    let Ok(marker) = File::open(marker_path) else { return };
    let start = Instant::now();
    while fs::flock(&marker, FlockOperation::NonBlockingLockExclusive) == Err(Errno::WOULDBLOCK)
        && start.elapsed() < LONGEST_WAIT_FOR_LEFTOVERS
        && let Ok(identity) = marker.metadata()
    {
        let table = ProcessTable::read();
        let own: HashSet<Pid> = table.ancestors(getpid()).collect();
        let holders = table.pids().filter(|&pid| pid != getpid() && has_open(pid, &identity));
        let holders: HashSet<Pid> = holders.collect();
        if !holders.is_disjoint(&own) {
            // This very build is one of the leftovers.
            break;
        }
        table
            .with_descendants(&holders)
            .into_iter()
            .for_each(|pid| process_tree::send(pid, Signal::KILL));
        std::thread::sleep(Duration::from_millis(2));
    }
    let _ = std::fs::remove_file(marker_path);
}

/// Whether a process has inherited the marker. A process that merely reads the file has a low descriptor.
fn has_open(pid: Pid, marker: &Metadata) -> bool {
    let descriptors = std::fs::read_dir(format!("/proc/{}/fd", pid.as_raw_nonzero()));
    descriptors.into_iter().flatten().flatten().any(|entry| {
        let number = entry.file_name().to_str().and_then(|name| name.parse::<i32>().ok());
        number >= Some(lowest_inherited())
            && std::fs::metadata(entry.path())
                .is_ok_and(|open| (open.dev(), open.ino()) == (marker.dev(), marker.ino()))
    })
}
