//! A private file system with the inputs at the client's paths, and none of the worker's own files.

use super::as_path;
use crate::report::Inability;
use mamake_host_native::remote::job::{Input, Job, Kind};
use rustix::fs::{Timespec, Timestamps};
use rustix::mount::{self, MountFlags, MountPropagationFlags, UnmountFlags};
use rustix::process::{getegid, geteuid};
use rustix::thread::{CapabilitySet, UnshareFlags, capabilities};
use std::collections::{HashMap, HashSet};
use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};

const ROOT: &str = "root";
const DEVICES: [&str; 5] = ["full", "null", "random", "urandom", "zero"];
const LINKS: [(&str, &str); 4] = [("fd", ""), ("stdin", "/0"), ("stdout", "/1"), ("stderr", "/2")];

/// `inputs` are sorted by path, each with the folder that has its content.
pub(super) fn enter(job: &Job, inputs: &[(Input, &str)]) -> Result<(), Inability> {
    if !is_one_tree(inputs) {
        return Err(Inability::Other("cannot lay out inputs that are no tree".into()));
    }
    let may_map_root =
        capabilities(None).is_ok_and(|it| it.effective.contains(CapabilitySet::SETFCAP));
    let is_bare_root = geteuid().is_root() && !may_map_root;
    isolate(job).map_err(|error| match is_bare_root {
        true => Inability::IsBareRoot,
        false => Inability::Other(format!("cannot create a user namespace: {error}")),
    })?;
    let build = || {
        fs::create_dir_all(ROOT)?;
        mount::mount("tmpfs", ROOT, "tmpfs", MountFlags::empty(), c"mode=755")?;
        fill(inputs)?;
        let read_only = divide(inputs)?;
        add_devices()?;
        for directory in read_only {
            mount::mount_remount(directory, MountFlags::BIND | MountFlags::RDONLY, "")?;
        }
        std::env::set_current_dir(ROOT)?;
        rustix::process::pivot_root(".", ".")?;
        mount::unmount(".", UnmountFlags::DETACH)?;
        std::env::set_current_dir("/")
    };
    build()
        .map_err(|error: io::Error| Inability::Other(format!("cannot lay out the inputs: {error}")))
}

/// The list may come from a sandbox, and must not lead out of the root by `..` or by a link.
fn is_one_tree(inputs: &[(Input, &str)]) -> bool {
    let mut directories = HashSet::from([Path::new("/")]);
    inputs.iter().all(|(input, _)| {
        let (path, is_directory) =
            (as_path(&input.path), matches!(input.kind, Kind::Directory { .. }));
        let is_inside = match path.file_name() {
            Some(_) => path.parent().is_some_and(|parent| directories.contains(parent)),
            None => input.path == b"/" && is_directory,
        };
        directories.extend(is_directory.then_some(path));
        is_inside
    })
}

fn isolate(job: &Job) -> io::Result<()> {
    let maps = [
        ("setgroups", "deny".into()),
        ("uid_map", format!("{} {} 1", job.user, geteuid().as_raw())),
        ("gid_map", format!("{} {} 1", job.group, getegid().as_raw())),
    ];
    let flags = UnshareFlags::NEWUSER
        | UnshareFlags::NEWNS
        | UnshareFlags::NEWNET
        | UnshareFlags::NEWIPC
        | UnshareFlags::NEWUTS;
    // SAFETY: only unsharing the table of descriptors could invalidate anything.
    unsafe { rustix::thread::unshare_unsafe(flags) }?;
    maps.into_iter().try_for_each(|(file, text)| fs::write(format!("/proc/self/{file}"), text))?;
    mount::mount_change("/", MountPropagationFlags::PRIVATE | MountPropagationFlags::REC)?;
    Ok(rustix::system::sethostname(&job.host)?)
}

fn place(input: &Input) -> PathBuf {
    as_path(&[ROOT.as_bytes(), &input.path].concat()).into()
}

/// Copies, since the protocol carries neither modes nor times, and a server's files may be shared.
fn fill(inputs: &[(Input, &str)]) -> io::Result<()> {
    for (input, folder) in inputs {
        match &input.kind {
            Kind::Directory { .. } => fs::create_dir_all(place(input))?,
            Kind::Link(target) => symlink(as_path(target), place(input))?,
            Kind::File { mode, modified, content } => {
                let mut copy = File::create_new(place(input))?;
                io::copy(&mut File::open(format!("{folder}/{}", content.digest))?, &mut copy)?;
                copy.set_permissions(Permissions::from_mode(*mode))?;
                let time = Timespec {
                    tv_sec: modified.0.div_euclid(1_000_000_000) as _,
                    tv_nsec: modified.0.rem_euclid(1_000_000_000) as _,
                };
                rustix::fs::futimens(
                    copy,
                    &Timestamps { last_access: time, last_modification: time },
                )?;
            }
        }
    }
    inputs.iter().try_for_each(|(input, _)| match input.kind {
        Kind::Directory { mode, .. } => {
            fs::set_permissions(place(input), Permissions::from_mode(mode))
        }
        _ => Ok(()),
    })
}

/// Here the user owns everything. So wherever the client's right to write changes, a mount begins.
/// Returns those that are to be read-only.
fn divide(inputs: &[(Input, &str)]) -> io::Result<Vec<PathBuf>> {
    let (mut rights, mut read_only) = (HashMap::new(), Vec::new());
    for (input, _) in inputs {
        let Kind::Directory { is_writable, .. } = input.kind else { continue };
        let path = as_path(&input.path);
        rights.insert(path, is_writable);
        match path.parent().and_then(|parent| rights.get(parent)) {
            Some(&outer) if outer == is_writable => continue,
            Some(_) => mount::mount_bind(place(input), place(input))?,
            None => {}
        }
        read_only.extend((!is_writable).then(|| place(input)));
    }
    Ok(read_only)
}

fn add_devices() -> io::Result<()> {
    let (devices, processes) = (Path::new(ROOT).join("dev"), Path::new(ROOT).join("proc"));
    fs::create_dir_all(devices.join("shm"))?;
    mount::mount_bind(devices.join("shm"), devices.join("shm"))?;
    for name in DEVICES {
        File::create(devices.join(name))?;
        mount::mount_bind(Path::new("/dev").join(name), devices.join(name))?;
    }
    for (name, number) in LINKS {
        symlink(format!("/proc/self/fd{number}"), devices.join(name))?;
    }
    fs::create_dir_all(&processes)?;
    Ok(mount::mount_bind_recursive("/proc", processes)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_input_leads_out_of_the_root() {
        let is_taken = |paths: &[&str]| {
            let input = |path: &&str| {
                let kind = match path.ends_with("link") {
                    true => Kind::Link(b"/".into()),
                    false => Kind::Directory { mode: 0o755, is_writable: true },
                };
                (Input { path: path.as_bytes().into(), kind }, "own")
            };
            is_one_tree(&paths.iter().map(input).collect::<Vec<_>>())
        };
        assert!(is_taken(&["/", "/a", "/a-b", "/a/link"]));
        for paths in [&["/.."][..], &["/../a"], &["a"], &["/a/b"], &["/link", "/link/a"]] {
            assert!(!is_taken(paths), "{paths:?}");
        }
    }
}
