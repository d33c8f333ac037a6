//! Runs the engine as a WASI component, which is one half of `--sandbox`.

use anyhow::Result;
use mamake_core::host::{Processes, Status};
use mamake_core::{Listener, Options};
use std::path::PathBuf;

pub const ABSENT: &str =
    "this mamake has no --sandbox: it was built without the cargo feature `sandbox`";

/// Runs a build whose engine reaches only `/dev/null` and `grants`: absolute paths, each with whether
/// it is writable.
#[cfg(feature = "sandbox")]
pub fn build(
    options: &Options,
    grants: impl IntoIterator<Item = (PathBuf, bool)>,
    processes: &mut dyn Processes,
    listener: &mut dyn Listener,
) -> Result<Status> {
    use mamake_host_wasm::{Access, Sandbox};

    // `-f /dev/null` is how to run a make without a makefile.
    let sandbox = Sandbox::new().grant("/dev/null", Access::Read);
    let sandbox = grants.into_iter().fold(sandbox, |sandbox, (path, is_writable)| {
        sandbox.grant(path, if is_writable { Access::Write } else { Access::Read })
    });
    Ok(sandbox.build(options, processes, listener)?)
}

/// Refuses: `--sandbox` must never run the engine natively.
#[cfg(not(feature = "sandbox"))]
pub fn build(
    _: &Options,
    _: impl IntoIterator<Item = (PathBuf, bool)>,
    _: &mut dyn Processes,
    _: &mut dyn Listener,
) -> Result<Status> {
    anyhow::bail!(ABSENT)
}
