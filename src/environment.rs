//! This process's own directory and environment, which its actions inherit.

use anyhow::{Context, Result};
use std::env;
use std::ffi::OsStr;
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

/// Sets or removes a variable. Only for use before the build starts.
pub fn set(name: &str, value: Option<&OsStr>) {
    // SAFETY: there is no other thread before the build starts.
    unsafe {
        match value {
            Some(value) => env::set_var(name, value),
            None => env::remove_var(name),
        }
    }
}

/// Changes to `directory`, if there is one, and returns the absolute path of where we are.
///
/// Like a shell, this keeps the symbolic links in `PWD`: `VPATH` and the roots are spelt with them.
pub fn enter(directory: Option<&Path>) -> Result<PathBuf> {
    let mut spelt = PathBuf::from(env::var_os("PWD").unwrap_or_default());
    if let Some(directory) = directory {
        env::set_current_dir(directory)
            .with_context(|| format!("{}: cannot change working directory", directory.display()))?;
        spelt.push(directory);
    }
    let spelt: PathBuf = spelt.components().collect();
    let identity = |path: &Path| path.metadata().map(|found| (found.dev(), found.ino())).ok();
    let is_usable = spelt.is_absolute()
        && !spelt.components().any(|part| part == Component::ParentDir)
        && identity(&spelt).is_some_and(|found| identity(Path::new(".")) == Some(found));
    let current = match is_usable {
        true => spelt,
        false => env::current_dir().context("cannot find the working directory")?,
    };
    set("PWD", Some(current.as_os_str()));
    Ok(current)
}
