//! What every sandbox holds, whatever its policy.

use crate::{Access, Grant, Mode};
use std::fs;
use std::path::{Path, PathBuf};

/// With namespaces, the directory of the program, the home and the list of grants.
pub const PRIVATE: &str = "/mamake";
pub const USER: &str = "builder";
pub const HOST: &str = "sandbox";
pub const DEVICES: [&str; 6] =
    ["/dev/full", "/dev/null", "/dev/random", "/dev/tty", "/dev/urandom", "/dev/zero"];

const FOLDERS: [&str; 7] = ["/bin", "/lib", "/lib32", "/lib64", "/libx32", "/sbin", "/usr"];

/// How the names start of those parts of `/etc` that toolchains need. The rest of it describes
/// this machine, or is secret.
const SETTINGS: [&str; 7] =
    ["alternatives", "clang", "java", "ld-musl-", "ld.so.c", "os-release", "terminfo"];

/// With Landlock the user is the real one, and tools look its name up.
const ACCOUNTS: [&str; 3] = ["/etc/group", "/etc/nsswitch.conf", "/etc/passwd"];

/// The sandbox's own files.
#[derive(Debug)]
pub struct Private {
    pub tools: PathBuf,
    pub program: PathBuf,
    pub home: PathBuf,
    pub temporary: PathBuf,
    pub grants: PathBuf,
}

impl Private {
    pub fn new(mode: Mode, directory: &Path) -> Self {
        Self {
            tools: directory.join("bin"),
            program: directory.join("bin/mamake"),
            home: directory.join("home"),
            temporary: if mode == Mode::Landlock { directory.join("tmp") } else { "/tmp".into() },
            grants: directory.join("grants"),
        }
    }
}

/// The toolchain, the program and the scratch space.
pub fn grants(mode: Mode, private: &Private, program: &Path) -> Vec<Grant> {
    let mut paths = Vec::from(FOLDERS.map(PathBuf::from));
    for entry in fs::read_dir("/etc").into_iter().flatten().flatten() {
        let name = entry.file_name();
        if SETTINGS.iter().any(|start| name.as_encoded_bytes().starts_with(start.as_bytes())) {
            paths.push(entry.path());
        }
    }
    if mode == Mode::Landlock {
        paths.extend(ACCOUNTS.map(PathBuf::from));
    }
    paths.sort();

    let grant = |path: &Path, access, reason: &str, outside| Grant {
        path: path.into(),
        access,
        reason: reason.into(),
        outside,
    };
    let system =
        |path: &PathBuf| Some(grant(path, Access::Read, "system", Some(path.canonicalize().ok()?)));
    let mut grants: Vec<_> = paths.iter().filter_map(system).collect();
    grants.push(grant(&private.program, Access::Read, "program", Some(program.into())));
    grants.push(grant(&private.home, Access::Write, "private", None));
    grants.push(grant(&private.temporary, Access::Write, "private", None));
    if mode == Mode::Namespaces {
        grants.push(grant(Path::new("/dev/shm"), Access::Write, "private", None));
    }
    grants
}
