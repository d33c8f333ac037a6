//! The real directory that holds a Landlock sandbox's home and temporary files.

use super::Doing;
use crate::Error;
use crate::plan::{Plan, listing};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// A new directory that only its user can enter, removed when this is dropped.
#[derive(Debug)]
pub struct Scratch(PathBuf);

impl Scratch {
    /// The directory's name is the same for each run in `build_directory` unless that name is taken, because an
    /// action whose text holds the name would otherwise run again each time.
    pub fn create(build_directory: &Path) -> Result<Self, Error> {
        let mut hasher = DefaultHasher::new();
        (build_directory.canonicalize().ok(), rustix::process::geteuid()).hash(&mut hasher);
        let (key, parent) = (hasher.finish() as u32, env::temp_dir());
        let step = format!("create a directory in {}", parent.display());
        let parent = parent.canonicalize().doing(&step)?;
        let mut attempt = 0u64;
        loop {
            let path = parent.join(format!("mamake-sandbox-{key:08x}-{attempt}"));
            match fs::DirBuilder::new().mode(0o700).create(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => attempt += 1,
                result => return result.map(|()| Self(path)).doing(step),
            }
        }
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Removes what it can. The build's result does not depend on it.
    pub fn remove(&self) {
        if fs::remove_dir_all(&self.0).is_ok() {
            return;
        }
        // Some tools leave read-only directories in their caches.
        let mut directories = vec![self.0.clone()];
        while let Some(directory) = directories.pop() {
            let _ = fs::set_permissions(&directory, fs::Permissions::from_mode(0o700));
            let entries = fs::read_dir(directory).into_iter().flatten().flatten();
            let inner = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
            directories.extend(inner.map(|entry| entry.path()));
        }
        let _ = fs::remove_dir_all(&self.0);
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        self.remove();
    }
}

/// Creates the sandbox's own files, which with namespaces are mounts.
pub fn populate(plan: &Plan) -> io::Result<()> {
    let private = &plan.private;
    [&private.tools, &private.home, &private.temporary].into_iter().try_for_each(fs::create_dir)?;
    let program = plan.grants.iter().find(|grant| grant.path == private.program);
    if let Some(real) = program.and_then(|grant| grant.outside.as_ref()) {
        symlink(real, &private.program)?;
    }
    fs::write(&private.grants, listing::encode(&plan.grants))
}
