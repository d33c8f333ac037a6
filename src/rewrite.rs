//! Replaces a user's file for `--fmt`, `--upgrade` and `--export-to`: atomically, through any link, and
//! with its mode.

use anyhow::{Context, Result};
use rustix::fs::Access;
use std::ffi::OsStr;
use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

pub fn replace(path: &[u8], content: &[u8]) -> Result<()> {
    let path = Path::new(OsStr::from_bytes(path));
    let replace = || -> io::Result<()> {
        let (real, old) = (follow_links(path), path.metadata().ok());
        let directory = real.parent().filter(|parent| !parent.as_os_str().is_empty());
        let mut draft = tempfile::Builder::new()
            .prefix(".mamake.")
            .permissions(Permissions::from_mode(if old.is_some() { 0o600 } else { 0o666 }))
            .tempfile_in(directory.unwrap_or(Path::new(".")))?;
        draft.write_all(content)?;
        if let Some(old) = old {
            // Only root can give a file away, and only root has to.
            let _ = fchown(&draft, Some(old.uid()), Some(old.gid()));
            draft.as_file().set_permissions(old.permissions())?;
        }
        draft.as_file().sync_all()?;
        Ok(draft.into_temp_path().persist(real)?)
    };
    replace()
        .with_context(|| format!("{}: cannot write it, so it is left as it was", path.display()))
}

/// Like [`replace`], for an export, which may also go to a stream, or to a file whose directory is read-only.
pub fn export(path: &Path, content: &[u8]) -> Result<()> {
    let real = follow_links(path);
    // The file behind /dev/stdout is one that the shell has open.
    let is_stream =
        ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|it| path.starts_with(it))
            || path.metadata().is_ok_and(|old| !old.is_file());
    let directory = Path::new(".").join(real.parent().unwrap_or(&real));
    if is_stream || rustix::fs::access(directory, Access::WRITE_OK).is_err() {
        return fs::write(path, content)
            .with_context(|| format!("cannot write {}", path.display()));
    }
    replace(path.as_os_str().as_bytes(), content)
}

/// Where `path` leads, even if nothing is there yet.
fn follow_links(path: &Path) -> PathBuf {
    /// Linux's limit on the links in one path.
    const MOST_LINKS: usize = 40;
    let next = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), next).take(MOST_LINKS).last().unwrap_or_default()
}
