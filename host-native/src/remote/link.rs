//! The door to the broker, which nested runs inherit as they do a jobserver.

use super::wire::{self, Line};
use crate::descriptors;
use mamake_core::host::remote_cache::Capabilities;
use rustix::fs::{FileType, fstat};
use rustix::io::{FdFlags, fcntl_setfd};
use std::io;
use std::num::NonZeroUsize;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

#[derive(Debug)]
pub struct Link {
    door: OwnedFd,
    reach: Capabilities,
}

impl Link {
    /// Its value is `DESCRIPTOR,WORKERS`.
    pub const VARIABLE: &str = "MAMAKE_REMOTE";

    pub fn new(door: BorrowedFd<'_>, reach: Capabilities) -> io::Result<Self> {
        Ok(Self { door: descriptors::inheritable(door)?, reach })
    }

    /// The link of the runs around this one, if it has come through. Call it only once.
    pub fn inherited(value: &str) -> Option<Self> {
        let (number, workers) = value.split_once(',')?;
        let reach = NonZeroUsize::new(workers.parse().ok()?)
            .map_or(Capabilities::Cache, Capabilities::Workers);
        let kind = FileType::from_raw_mode(fstat(descriptors::inherited(number)?).ok()?.st_mode);
        Some(Self { door: (kind == FileType::Socket).then(|| descriptors::adopt(number))??, reach })
    }

    pub fn value(&self) -> String {
        let workers = if let Capabilities::Workers(jobs) = self.reach { jobs.get() } else { 0 };
        format!("{},{workers}", self.door.as_raw_fd())
    }

    pub fn reach(&self) -> Capabilities {
        self.reach
    }

    pub fn door(&self) -> BorrowedFd<'_> {
        self.door.as_fd()
    }

    pub(super) fn open_line(&self) -> io::Result<Line> {
        wire::open_line(self.door())
    }

    /// What `launch` starts does not get the door.
    pub(crate) fn withheld_from<T>(&self, launch: impl FnOnce() -> T) -> T {
        let _ = fcntl_setfd(&self.door, FdFlags::CLOEXEC);
        let launched = launch();
        let _ = fcntl_setfd(&self.door, FdFlags::empty());
        launched
    }
}
