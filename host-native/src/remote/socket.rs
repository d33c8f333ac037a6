//! The socket to the broker, which nested runs inherit as they do a jobserver.

use super::wire::{self, MessageStream};
use crate::descriptors;
use mamake_core::host::remote_cache::Capabilities;
use rustix::fs::{FileType, fstat};
use rustix::io::{FdFlags, fcntl_setfd};
use serde::{Deserialize, Serialize};
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd, RawFd};

#[derive(Debug)]
pub struct BrokerSocket {
    socket: OwnedFd,
    capabilities: Capabilities,
}

/// What a nested run needs to find the [`BrokerSocket`] that it has inherited.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BrokerAddress {
    pub socket: RawFd,
    pub capabilities: Capabilities,
}

impl BrokerSocket {
    pub fn new(socket: BorrowedFd<'_>, capabilities: Capabilities) -> io::Result<Self> {
        Ok(Self { socket: descriptors::inheritable(socket)?, capabilities })
    }

    /// The outer runs' link, unless its socket was closed on the way here. Call this only once.
    pub fn inherited(BrokerAddress { socket, capabilities }: BrokerAddress) -> Option<Self> {
        let kind = FileType::from_raw_mode(fstat(descriptors::inherited(socket)?).ok()?.st_mode);
        let socket = (kind == FileType::Socket).then(|| descriptors::adopt(socket))??;
        Some(Self { socket, capabilities })
    }

    pub fn address(&self) -> BrokerAddress {
        BrokerAddress { socket: self.socket.as_raw_fd(), capabilities: self.capabilities }
    }

    pub fn capabilities(&self) -> Capabilities {
        self.capabilities
    }

    pub(super) fn open_stream(&self) -> io::Result<MessageStream> {
        wire::open_stream(self.socket.as_fd())
    }

    /// The processes that `launch` starts do not inherit the socket.
    pub(crate) fn withheld_from<T>(&self, launch: impl FnOnce() -> T) -> T {
        let _ = fcntl_setfd(&self.socket, FdFlags::CLOEXEC);
        let launched = launch();
        let _ = fcntl_setfd(&self.socket, FdFlags::empty());
        launched
    }
}
