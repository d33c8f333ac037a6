//! Why a sandbox could not be set up.

use std::path::PathBuf;

/// A sandbox that could not be had as asked. There is never a weaker one in its place.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// This system has no means to confine a build.
    #[error(
        "the sandbox is not supported on this system: it needs Linux on x86-64, AArch64 or RISC-V"
    )]
    Unsupported,
    /// A path of the policy cannot be granted.
    #[error("cannot grant {} ({reason}): {cause}", path.display())]
    Grant {
        /// The path as it was given.
        path: PathBuf,
        /// What it was given as.
        reason: String,
        /// What is wrong with it.
        cause: String,
    },
    /// A variable of the policy cannot be part of an environment.
    #[error("cannot pass the variable '{0}' into the sandbox: the name is invalid or reserved")]
    Variable(String),
    /// The kernel does not let this user have namespaces.
    #[error(
        "cannot set up the sandbox: the kernel refuses user namespaces ({failure})\n  \
         cause: {cause}\n  \
         remedy: {remedy}\n  \
         or: use --sandbox=landlock, which confines files and network but builds at the real path"
    )]
    NamespacesRefused {
        /// The step that failed, with the kernel's answer.
        failure: String,
        /// The setting that is the likely cause.
        cause: &'static str,
        /// How to change it.
        remedy: &'static str,
    },
    /// The caller has several threads, so that its forked copy could deadlock.
    #[error("a sandbox must be started while the program has only one thread")]
    Threads,
    /// A request to the kernel failed.
    #[error("sandbox: {0}")]
    System(String),
}
