//! The errors of the sandbox itself.

use std::io;
use std::path::PathBuf;

/// A failure of the sandbox. A failed build is not an error: it has a status, and events that say why.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A granted path cannot be opened.
    #[error("cannot grant {}: {cause}", path.display())]
    Grant {
        /// The path as it was given.
        path: PathBuf,
        /// What is wrong with it.
        cause: io::Error,
    },
    /// The build directory is not a directory inside the grants.
    #[error("the build directory {} is not a granted directory", .0.display())]
    Directory(PathBuf),
    /// The engine asked for more memory than this limit, in bytes.
    #[error("the engine needs more than the sandbox's {} MiB of memory", .0 >> 20)]
    OutOfMemory(usize),
    /// Wasmtime could not start, as under a very low limit on virtual memory.
    #[error("cannot start the engine in wasmtime: {0}")]
    Start(String),
    /// The engine panicked or trapped, which is a bug in it.
    #[error("the engine crashed: {0}")]
    Crashed(String),
}
