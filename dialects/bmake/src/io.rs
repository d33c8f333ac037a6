//! The host and the listener, with the state that paths and messages depend on.

use crate::files::{Directories, FileSystem};
use crate::log::Log;
use crate::makefiles::Makefiles;
use mamake_core::Listener;
use mamake_core::host::system::System;
use mamake_core::host::{Host, HostError};

/// What a [`FileSystem`] and a [`Reporter`](crate::report::Reporter) are made from. Both need the host, so
/// neither can keep it.
pub struct Io<'a> {
    pub host: &'a mut dyn Host,
    pub listener: &'a mut dyn Listener,
    pub directories: &'a mut Directories,
    pub makefiles: &'a mut Makefiles,
    pub log: &'a mut Log,
}

impl Io<'_> {
    pub fn reborrow(&mut self) -> Io<'_> {
        Io {
            host: self.host,
            listener: self.listener,
            directories: self.directories,
            makefiles: self.makefiles,
            log: self.log,
        }
    }

    pub fn files(&mut self) -> FileSystem<'_> {
        FileSystem { host: self.host, directories: self.directories }
    }

    pub fn system(&mut self) -> Result<&mut dyn System, HostError> {
        self.host.system().ok_or_else(|| HostError::Other("this host cannot do that".into()))
    }
}
