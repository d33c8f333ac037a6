//! Takes away what a process has by inheritance.

use rustix::io::Errno;
use rustix::process::{DumpableBehavior, set_dumpable_behavior};
use rustix::thread::{self, CapabilitySet, CapabilitySets};
use std::{fs, io};

/// Keeps every descriptor above standard error from reaching the program, except those `granted`.
pub fn seal_descriptors(granted: &[i32]) -> io::Result<()> {
    for entry in fs::read_dir("/proc/self/fd")? {
        let number = entry?.file_name().to_str().and_then(|name| name.parse::<i32>().ok());
        if let Some(number @ 3..) = number.filter(|number| !granted.contains(number)) {
            // SAFETY: this changes only what a later exec does, which no owner relies on.
            if unsafe { libc::fcntl(number, libc::F_SETFD, libc::FD_CLOEXEC) } != 0 {
                return Err(io::Error::last_os_error());
            }
        }
    }
    Ok(())
}

/// Gives up all capabilities and every way to regain one.
pub fn drop_all() -> io::Result<()> {
    // The supervisor's memory holds the caller's environment, and it is under no filter.
    set_dumpable_behavior(DumpableBehavior::NotDumpable)?;
    thread::set_no_new_privs(true)?;
    for bit in 0..u64::BITS {
        let capability = CapabilitySet::from_bits_retain(1 << bit);
        match thread::remove_capability_from_bounding_set(capability) {
            // Past the kernel's last capability, or an ordinary user, for whom "no new privileges"
            // already makes the bounding set moot.
            Err(Errno::INVAL | Errno::PERM) => break,
            result => result?,
        }
    }
    // The ambient set follows the permitted one.
    let none = CapabilitySet::empty();
    let sets = CapabilitySets { effective: none, permitted: none, inheritable: none };
    Ok(thread::set_capabilities(None, sets)?)
}
