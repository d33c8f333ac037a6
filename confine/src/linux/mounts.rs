//! Builds the file system that the program sees, and makes it the root.
//!
//! What comes from the host is first cloned as detached mounts. Those are attached only after the
//! host's root is gone, so that no symbolic link on the way to a mount point can lead out.

use super::namespaces::{ID, refused};
use super::{Doing, open_resolved};
use crate::plan::system::{DEVICES, HOST, USER};
use crate::plan::{Plan, listing};
use crate::{Access, Error, Grant};
use rustix::fs::{CWD, FileType};
use rustix::mount::{self, MountFlags, MoveMountFlags, OpenTreeFlags, UnmountFlags};
use std::ffi::OsString;
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

const HARMLESS: MountFlags = MountFlags::NOSUID.union(MountFlags::NODEV);

/// A device can be written to on a read-only mount, but its owner cannot change its mode.
const DEVICE: u64 = libc::MOUNT_ATTR_RDONLY | libc::MOUNT_ATTR_NOSUID;

const STANDARD_LINKS: [(&str, &str); 5] = [
    ("/dev/fd", "/proc/self/fd"),
    ("/dev/ptmx", "pts/ptmx"),
    ("/dev/stderr", "/proc/self/fd/2"),
    ("/dev/stdin", "/proc/self/fd/0"),
    ("/dev/stdout", "/proc/self/fd/1"),
];

/// What is to appear at a path.
enum Source {
    Host(OwnedFd),
    Link(PathBuf),
    Empty,
}

pub fn build(plan: &Plan) -> Result<(), Error> {
    let mut sources = Vec::new();
    for device in DEVICES.map(Path::new) {
        if let Ok(real) = device.canonicalize() {
            sources.push((device, Source::Host(detach(&real, DEVICE)?)));
        }
    }
    // The host's terminals have no names inside. This gives tty(1) one for standard input.
    if let Ok(name) = rustix::termios::ttyname(io::stdin(), Vec::new()) {
        let name = OsString::from_vec(name.into_bytes());
        sources.push((Path::new("/dev/console"), Source::Host(detach(name.as_ref(), DEVICE)?)));
    }
    for grant in &plan.grants {
        sources.push((&grant.path, source(grant)?));
    }

    enter_empty_root()?;
    let root = open_resolved(Path::new("/"))?;
    populate(plan).doing("fill /dev and /etc")?;
    for (path, source) in sources {
        attach(path, source).doing(format_args!("mount {}", path.display()))?;
    }
    for (path, target) in plan.links.iter().filter(|(path, _)| !path.exists()) {
        attach(path, Source::Link(target.clone()))
            .doing(format_args!("link {}", path.display()))?;
    }
    restrict(&root, libc::MOUNT_ATTR_RDONLY, 0).doing("make the root read-only")
}

fn source(grant: &Grant) -> Result<Source, Error> {
    let Some(outside) = &grant.outside else { return Ok(Source::Empty) };
    // Keep /bin a link to /usr/bin: compilers find their other parts relative to their real path.
    let is_at_top = grant.path.parent() == Some(Path::new("/"));
    if is_at_top && outside.starts_with("/usr") && grant.path.is_symlink() {
        return Ok(Source::Link(outside.clone()));
    }
    let attributes = match grant.access {
        // A grant covers the sandbox's own mount of such a device, and must take nothing away.
        _ if DEVICES.map(Path::new).contains(&outside.as_path()) => DEVICE,
        Access::Write if grant.path.starts_with("/dev") => libc::MOUNT_ATTR_NOSUID,
        Access::Write => libc::MOUNT_ATTR_NOSUID | libc::MOUNT_ATTR_NODEV,
        Access::Read => libc::MOUNT_ATTR_NOSUID | libc::MOUNT_ATTR_NODEV | libc::MOUNT_ATTR_RDONLY,
    };
    detach(outside, attributes).map(Source::Host)
}

/// Clones the mounts at and beneath `path`.
fn detach(path: &Path, attributes: u64) -> Result<OwnedFd, Error> {
    let flags = OpenTreeFlags::OPEN_TREE_CLONE
        | OpenTreeFlags::OPEN_TREE_CLOEXEC
        | OpenTreeFlags::AT_RECURSIVE
        | OpenTreeFlags::AT_EMPTY_PATH;
    let tree = mount::open_tree(open_resolved(path)?, "", flags)
        .doing(format_args!("bind {}", path.display()))?;
    restrict(&tree, attributes, libc::AT_RECURSIVE)
        .doing(format_args!("restrict {} (this needs Linux 5.12)", path.display()))?;
    Ok(tree)
}

fn restrict(mount: &OwnedFd, attributes: u64, flags: i32) -> io::Result<()> {
    let change =
        libc::mount_attr { attr_set: attributes, attr_clr: 0, propagation: 0, userns_fd: 0 };
    let (flags, size) = (flags | libc::AT_EMPTY_PATH, size_of_val(&change));
    // SAFETY: the path is a C string, and the structure is as large as the call is told.
    let result = unsafe {
        libc::syscall(
            libc::SYS_mount_setattr,
            mount.as_raw_fd(),
            c"".as_ptr(),
            flags,
            &change,
            size,
        )
    };
    if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Leaves the host's files for an empty root that holds only `/proc`.
fn enter_empty_root() -> Result<(), Error> {
    // Any directory serves as the place to build it, and this one is sure to exist.
    mount::mount("tmpfs", "/dev", "tmpfs", HARMLESS, c"mode=755").map_err(refused("mount"))?;
    env::set_current_dir("/dev").and_then(|()| fs::create_dir("proc")).doing("create the root")?;
    // The kernel allows a new /proc only while a whole one is in sight. `hidepid` hides the supervisor,
    // whose command line is the caller's.
    let flags = HARMLESS | MountFlags::NOEXEC;
    mount::mount("proc", "proc", "proc", flags, c"hidepid=ptraceable")
        .map_err(refused("mount /proc"))?;
    // In a user namespace of its own, an action would have capabilities again.
    fs::write("proc/sys/user/max_user_namespaces", "0").doing("forbid further namespaces")?;
    // If the caller is root, its user id alone would let an action write the kernel's settings.
    restrict(&open_resolved(Path::new("proc"))?, libc::MOUNT_ATTR_RDONLY, 0)
        .doing("make /proc read-only")?;
    rustix::process::pivot_root(".", ".").map_err(refused("change the root"))?;
    mount::unmount(".", UnmountFlags::DETACH).doing("drop the host's root")
}

fn populate(plan: &Plan) -> io::Result<()> {
    fs::create_dir_all("/dev/pts")?;
    let options = c"newinstance,ptmxmode=666,mode=620";
    mount::mount("devpts", "/dev/pts", "devpts", MountFlags::NOSUID | MountFlags::NOEXEC, options)?;
    STANDARD_LINKS.iter().try_for_each(|(path, target)| symlink(target, path))?;

    // Files of the host's other users show as 65534.
    let home = plan.private.home.display();
    let nobody = "nobody:x:65534:65534::/:/bin/false";
    fs::create_dir("/etc")?;
    fs::write("/etc/passwd", format!("{USER}:x:{ID}:{ID}::{home}:/bin/sh\n{nobody}\n"))?;
    fs::write("/etc/group", format!("{USER}:x:{ID}:\nnogroup:x:65534:\n"))?;
    fs::write("/etc/hosts", format!("127.0.0.1 localhost\n127.0.1.1 {HOST}\n"))?;
    fs::write("/etc/nsswitch.conf", "passwd: files\ngroup: files\nhosts: files\n")?;
    fs::create_dir_all(&plan.private.tools)?;
    fs::write(&plan.private.grants, listing::encode(&plan.grants))
}

fn attach(path: &Path, source: Source) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    match source {
        Source::Link(target) => symlink(target, path),
        Source::Empty => {
            fs::create_dir(path)?;
            Ok(mount::mount("tmpfs", path, "tmpfs", HARMLESS, c"mode=755")?)
        }
        Source::Host(tree) => {
            if FileType::from_raw_mode(rustix::fs::fstat(&tree)?.st_mode) == FileType::Directory {
                fs::create_dir_all(path)?;
            } else if !path.exists() {
                fs::File::create_new(path)?;
            }
            Ok(mount::move_mount(tree, "", CWD, path, MoveMountFlags::MOVE_MOUNT_F_EMPTY_PATH)?)
        }
    }
}
