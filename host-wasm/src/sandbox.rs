//! The settings of a sandbox: its grants, input, clock and memory limit.

use crate::{Error, runtime};
use mamake_core::host::{Processes, Status, Time};
use mamake_core::{Listener, Options};
use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

/// What the engine may do with a granted path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    /// Read it.
    Read,
    /// Read and change it.
    Write,
}

/// The files, clock and memory that the engine gets. Each method sets one and returns the sandbox.
#[derive(Clone)]
#[must_use]
pub struct Sandbox {
    pub(crate) root: PathBuf,
    pub(crate) grants: Vec<(PathBuf, Access)>,
    pub(crate) input: Option<Arc<File>>,
    pub(crate) clock: Arc<dyn Fn() -> Time + Send + Sync>,
    pub(crate) memory_limit: usize,
}

impl Default for Sandbox {
    fn default() -> Self {
        Self::new()
    }
}

impl Sandbox {
    /// No files, this process's standard input, the real time and 2 GiB of memory.
    pub fn new() -> Self {
        Self {
            root: "/".into(),
            grants: Vec::new(),
            input: None,
            clock: Arc::new(real_time),
            memory_limit: 2 << 30,
        }
    }

    /// Grants a file, or a directory with all that is in it, by its absolute path.
    ///
    /// Where grants are nested, the innermost decides. A path that is granted twice gets the greater
    /// access. Symbolic links and `..` work as long as they lead to something granted.
    pub fn grant(mut self, path: impl Into<PathBuf>, access: Access) -> Self {
        self.grants.push((path.into(), access));
        self
    }

    /// Makes `directory` the engine's `/`, for grants, options and symbolic links alike.
    pub fn root(mut self, directory: impl Into<PathBuf>) -> Self {
        self.root = directory.into();
        self
    }

    /// Sets what the engine reads as its standard input, which it also finds as `/dev/stdin`.
    pub fn input(mut self, file: File) -> Self {
        self.input = Some(Arc::new(file));
        self
    }

    /// Sets the engine's clock, which should agree with the times of the files.
    pub fn clock(mut self, now: impl Fn() -> Time + Send + Sync + 'static) -> Self {
        self.clock = Arc::new(now);
        self
    }

    /// Sets the most memory that the engine may use, in bytes. Under a limit on this process's
    /// address space, it gets no more than half of that.
    pub fn memory_limit(mut self, bytes: usize) -> Self {
        self.memory_limit = bytes;
        self
    }

    /// Runs a build, as [`mamake_core::build`] does. `processes` and `listener` are called on this
    /// thread only.
    ///
    /// When [`Processes::wait`] reports a signal, the engine has about a second of computing to end
    /// the build. After that it is ended by force, with the status of the signal. Whenever the engine
    /// does not end by itself, its jobs are stopped and its job slots and directory lock are released.
    pub fn build(
        &self,
        options: &Options,
        processes: &mut dyn Processes,
        listener: &mut dyn Listener,
    ) -> Result<Status, Error> {
        runtime::run(&runtime::ENGINE, self, options, processes, listener)
    }
}

fn real_time() -> Time {
    let elapsed = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    Time::new(elapsed.as_secs() as i64, elapsed.subsec_nanos())
}
