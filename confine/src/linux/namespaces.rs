//! The supervisor's first steps in its new namespaces, and what to say when the kernel refuses them.

use super::Doing;
use crate::Error;
use crate::plan::system::HOST;
use rustix::mount::{MountPropagationFlags, mount_change};
use rustix::process::{getegid, geteuid};
use std::fmt::Display;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixDatagram;
use std::{fs, io};

pub const FLAGS: i32 = libc::CLONE_NEWUSER
    | libc::CLONE_NEWNS
    | libc::CLONE_NEWPID
    | libc::CLONE_NEWNET
    | libc::CLONE_NEWIPC
    | libc::CLONE_NEWUTS
    | libc::CLONE_NEWCGROUP;

/// The user and group inside. It is not 0, so that executing a program yields no capabilities.
pub const ID: u32 = 1000;

/// A setting under `/proc/sys`, the value by which it forbids, what that means, and the remedy.
const SWITCHES: [(&str, &str, &str, &str); 3] = [
    (
        "user/max_user_namespaces",
        "0",
        "user.max_user_namespaces is 0",
        "as root, run: sysctl user.max_user_namespaces=15000",
    ),
    (
        "kernel/unprivileged_userns_clone",
        "0",
        "kernel.unprivileged_userns_clone is 0",
        "as root, run: sysctl kernel.unprivileged_userns_clone=1",
    ),
    (
        "kernel/apparmor_restrict_unprivileged_userns",
        "1",
        "AppArmor restricts them (kernel.apparmor_restrict_unprivileged_userns is 1)",
        "as root, give this program an AppArmor profile with the rule 'userns,', \
         or run: sysctl kernel.apparmor_restrict_unprivileged_userns=0",
    ),
];

/// The caller's user and group, which cannot be asked for once inside.
#[derive(Clone, Copy)]
pub struct Identity {
    user: u32,
    group: u32,
}

impl Identity {
    pub fn current() -> Self {
        Self { user: geteuid().as_raw(), group: getegid().as_raw() }
    }
}

/// Gives the namespaces their fixed user, names and loopback, and cuts their mounts off from the host's.
pub fn configure(Identity { user, group }: Identity) -> Result<(), Error> {
    // AppArmor lets the namespaces be created, and refuses these first uses of them.
    let maps = [
        ("setgroups", "deny".into()),
        ("uid_map", format!("{ID} {user} 1")),
        ("gid_map", format!("{ID} {group} 1")),
    ];
    for (file, text) in maps {
        fs::write(format!("/proc/self/{file}"), text).map_err(refused("map the user"))?;
    }
    mount_change("/", MountPropagationFlags::PRIVATE | MountPropagationFlags::REC)
        .map_err(refused("change mounts"))?;
    rustix::system::sethostname(HOST.as_bytes()).doing("set the host name")?;
    rustix::system::setdomainname(b"(none)").doing("set the domain name")?;
    start_loopback().doing("start the loopback interface")
}

/// A new network namespace has a loopback interface of its own, which is down. It leads nowhere else.
fn start_loopback() -> io::Result<()> {
    // A socket of any family takes the requests for the interfaces of its namespace.
    let socket = UnixDatagram::unbound()?;
    // SAFETY: the structure holds only numbers and a raw pointer, for all of which zero is valid.
    let mut request: libc::ifreq = unsafe { std::mem::zeroed() };
    request.ifr_name[..2].copy_from_slice(&b"lo".map(|byte| byte as libc::c_char));
    request.ifr_ifru.ifru_flags = libc::IFF_UP as libc::c_short;
    // SAFETY: SIOCSIFFLAGS takes a pointer to an `ifreq`, and this one lives through the call.
    let result = unsafe { libc::ioctl(socket.as_raw_fd(), libc::SIOCSIFFLAGS as _, &request) };
    if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// For a step that fails only where namespaces are not fully allowed.
pub fn refused<E: Display>(step: &str) -> impl Fn(E) -> Error {
    move |error| refusal(format!("cannot {step}: {error}"))
}

pub fn refusal(failure: String) -> Error {
    let is_set = |file, value| {
        fs::read_to_string(format!("/proc/sys/{file}")).is_ok_and(|text| text.trim() == value)
    };
    let (cause, remedy) = match SWITCHES.iter().find(|(file, value, ..)| is_set(file, *value)) {
        Some(&(_, _, cause, remedy)) => (cause, remedy),
        None => (
            "probably a container, a chroot, a security module or a limit in /proc/sys/user",
            "allow them there; Docker needs --security-opt with each of seccomp=unconfined, \
             apparmor=unconfined and systempaths=unconfined",
        ),
    };
    Error::NamespacesRefused { failure, cause, remedy }
}
