//! The engine's [`Host`](mamake_core::host::Host) on a Unix system.
//!
//! ```no_run
//! use mamake_core::{Event, Options};
//! use mamake_host_native::NativeHost;
//!
//! let options = Options::new("/home/me/project");
//! let mut host = NativeHost::new(&options)?;
//! let status = mamake_core::build(&options, &mut host, &mut |event: Event| println!("{event:?}"));
//! # Ok::<(), std::io::Error>(())
//! ```

mod ancestors;
mod calendar;
mod descriptors;
mod directory_lock;
mod files;
mod job;
mod jobserver;
mod launcher;
mod machine;
mod nested_audits;
mod nodes;
mod process_tree;
mod processes;
#[doc(hidden)]
#[allow(missing_docs)]
pub mod remote;
mod signals;
mod stat_pool;
mod store;
mod system;
mod tracer;

#[doc(hidden)]
pub use ancestors::{Ancestor, ancestors};
#[doc(hidden)]
pub use descriptors::{inheritable, inherited};
pub use files::NativeFiles;
pub use jobserver::{Jobserver, JobserverStyle};
#[doc(hidden)]
pub use jobserver::{link_directory, plain_temporary_directory};
#[doc(hidden)]
pub use nested_audits::NestedAudits;
pub use processes::NativeProcesses;
#[doc(hidden)]
pub use signals::run_passing_signals;
pub use signals::{die_of, die_quietly_on_closed_pipe, is_interrupted};
pub use store::{Cache, CacheStats};
#[doc(hidden)]
pub use tracer::obstacle as tracer_obstacle;

use mamake_core::Options;
use mamake_core::host::remote_cache::RemoteCache;
use mamake_core::host::store::Store;
use mamake_core::host::system::System;
use mamake_core::host::tracer::Tracer;
use mamake_core::host::{
    Command, Ended, FileId, Files, HostError, JobId, Metadata, Paths, Patience, Processes, Signal,
    Stat, Symlink, Time, Turn, Wakeup,
};
use std::ffi::OsStr;
use std::io::{self, ErrorKind};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// Real files and real processes.
#[derive(Debug)]
pub struct NativeHost {
    files: NativeFiles,
    processes: NativeProcesses,
}

impl NativeHost {
    /// A host for the directory and the environment of `options`.
    pub fn new(options: &Options) -> io::Result<Self> {
        Ok(Self::from_parts(NativeFiles::new(options)?, NativeProcesses::new(options)))
    }

    /// A host from halves that were set up apart.
    pub fn from_parts(files: NativeFiles, processes: NativeProcesses) -> Self {
        Self { files, processes }
    }
}

/// Writes trait methods that hand their arguments to a field.
macro_rules! forward {
    ($field:ident: $(fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {
        $(fn $name(&mut self, $($argument: $type),*) $(-> $result)? {
            self.$field.$name($($argument),*)
        })*
    };
}

impl Files for NativeHost {
    forward! { files:
        fn now() -> Time;
        fn stat(path: &[u8]) -> Option<Stat>;
        fn stat_many(paths: &Paths, stats: &mut Vec<Option<Stat>>);
        fn stat_soon(paths: &Paths);
        fn metadata(path: &[u8]) -> Metadata;
        fn metadata_many(paths: &Paths, all: &mut Vec<Metadata>);
        fn read_link(path: &[u8]) -> Option<Symlink>;
        fn hard_link(existing: &[u8], new: &[u8]) -> Result<(), HostError>;
        fn set_modified(path: &[u8], time: Time) -> Result<(), HostError>;
        fn same_file(first: &[u8], second: &[u8]) -> bool;
        fn list(directory: &[u8]) -> Result<Vec<Vec<u8>>, HostError>;
        fn open(path: &[u8]) -> Result<FileId, HostError>;
        fn open_input() -> Result<FileId, HostError>;
        fn read(file: FileId, buffer: &mut [u8]) -> Result<usize, HostError>;
        fn close(file: FileId);
        fn remove(path: &[u8]) -> Result<(), HostError>;
        fn create_directory(path: &[u8]) -> Result<(), HostError>;
        fn append(path: &[u8], bytes: &[u8]) -> Result<(), HostError>;
        fn replace(path: &[u8], bytes: &[u8]) -> Result<(), HostError>;
    }
}

impl Processes for NativeHost {
    forward! { processes:
        fn start(command: &Command<'_>) -> Result<JobId, HostError>;
        fn run(command: &Command<'_>) -> Result<Ended, HostError>;
        fn wait(patience: Patience) -> Wakeup;
        fn stop_all(signal: Signal) -> Vec<(JobId, Vec<u8>)>;
        fn claim_slot() -> bool;
        fn release_slot();
        fn take_turn(lock_file: &[u8], block: bool) -> Result<Turn, HostError>;
        fn end_turn();
        fn tracer() -> Option<&mut dyn Tracer>;
        fn store() -> Option<&mut dyn Store>;
        fn remote_cache() -> Option<&mut dyn RemoteCache>;
        fn system() -> Option<&mut dyn System>;
    }
}

fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

fn host_error(error: impl Into<io::Error>) -> HostError {
    let error = error.into();
    match error.kind() {
        ErrorKind::NotFound => HostError::NotFound,
        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => HostError::Denied,
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => HostError::Full,
        _ => {
            let text = error.to_string();
            HostError::Other(text.split(" (os error").next().unwrap_or(&text).to_lowercase())
        }
    }
}
