//! Why the tracer cannot work on this system, and what to do about it.

use super::filter;
use super::listener::{self, CallBuffer, Listener};
use rustix::thread::{CapabilitySet, capabilities};
use std::io;
use std::sync::{LazyLock, OnceLock};

/// A denial that only showed when a job ran.
static DENIED: OnceLock<String> = OnceLock::new();

/// The obstacle, as far as it shows without installing a filter.
pub(super) fn known() -> Option<String> {
    static FOUND: LazyLock<Option<String>> =
        LazyLock::new(|| listener::check_kernel().and_then(|()| check_memory_access()).err());
    FOUND.as_ref().or(DENIED.get()).cloned()
}

/// The obstacle, including one that only shows when a thread installs a filter.
pub(super) fn find() -> Option<String> {
    static REFUSAL: LazyLock<Option<String>> = LazyLock::new(|| {
        let install = || Listener::install(&filter::allow_all(), CallBuffer::new()?).map(drop);
        let thread = std::thread::Builder::new().spawn(install);
        thread.and_then(|it| it.join().unwrap_or(Ok(()))).err().map(explain)
    });
    known().or_else(|| REFUSAL.clone())
}

/// Notes that not even the shell of a job could be read.
pub(super) fn note_denial() -> String {
    DENIED.get_or_init(|| denial("a security policy denies it", "allow that call")).clone()
}

fn denial(cause: &str, remedy: &str) -> String {
    format!("the tracer needs process_vm_readv, and {cause}; {remedy}, or build without --cache")
}

fn check_memory_access() -> Result<(), String> {
    let own = [1_u8];
    if listener::read_memory(std::process::id(), own.as_ptr() as u64, &mut [0]).is_err() {
        return Err(denial(
            "a seccomp profile denies it",
            "allow that call (in Docker: --cap-add SYS_PTRACE)",
        ));
    }
    let scope = std::fs::read_to_string("/proc/sys/kernel/yama/ptrace_scope").unwrap_or_default();
    let may_trace =
        || capabilities(None).is_ok_and(|it| it.effective.contains(CapabilitySet::SYS_PTRACE));
    match scope.trim() {
        "2" if !may_trace() => {
            Err(denial("Yama denies it", "run 'sysctl kernel.yama.ptrace_scope=1'"))
        }
        "3" => Err(denial("Yama denies it", "boot with kernel.yama.ptrace_scope at 1")),
        _ => Ok(()),
    }
}

pub(super) fn explain(error: io::Error) -> String {
    match error.raw_os_error() {
        Some(libc::EBUSY) => {
            "this build is itself being traced; start it from a virtual rule".into()
        }
        _ => format!(
            "seccomp: {}; allow the call seccomp, or build without --cache",
            crate::host_error(error)
        ),
    }
}
