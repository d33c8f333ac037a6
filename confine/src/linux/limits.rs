//! The same resource limits on every run. Builds record them: `ARG_MAX` follows from the stack's,
//! `OPEN_MAX` and `CHILD_MAX` from others.

use crate::Mode;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use std::io;

const UNLIMITED: u64 = u64::MAX;

/// The soft limits. Hard ones stay: they cannot be raised, and a tool may need to go up to them.
const LIMITS: [(Resource, &str, u64); 10] = [
    (Resource::As, "address space", UNLIMITED),
    (Resource::Core, "core size", 0),
    (Resource::Cpu, "processor time", UNLIMITED),
    (Resource::Data, "data size", UNLIMITED),
    (Resource::Fsize, "file size", UNLIMITED),
    (Resource::Memlock, "locked memory", 64 << 10),
    (Resource::Nofile, "open files", 1024),
    (Resource::Nproc, "processes", 4096),
    (Resource::Sigpending, "pending signals", 1024),
    (Resource::Stack, "stack size", 8 << 20),
];

fn limits(mode: Mode) -> impl Iterator<Item = (Resource, &'static str, u64)> {
    // Outside a user namespace these two count all that the user has, not only the build's.
    let is_shared = |resource| matches!(resource, Resource::Nproc | Resource::Sigpending);
    LIMITS.into_iter().filter(move |(it, ..)| mode == Mode::Namespaces || !is_shared(*it))
}

pub fn apply(mode: Mode) -> io::Result<()> {
    for (resource, _, value) in limits(mode) {
        let maximum = getrlimit(resource).maximum;
        let current = Some(value.min(maximum.unwrap_or(UNLIMITED))).filter(|&it| it != UNLIMITED);
        setrlimit(resource, Rlimit { current, maximum })?;
    }
    Ok(())
}

/// A warning for each limit that [`apply`] will have to leave lower than its fixed value.
pub fn warnings(mode: Mode) -> impl Iterator<Item = String> {
    limits(mode).filter_map(|(resource, name, value)| {
        let hard = getrlimit(resource).maximum.filter(|&hard| hard < value)?;
        Some(format!("the hard limit on {name}, {hard}, is lower than the sandbox's fixed one"))
    })
}
