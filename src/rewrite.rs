//! Replaces a user's file for `--fmt`, `--upgrade` and `--export-to`: atomically, through any link, and
//! with its mode.

use anyhow::{Context, Result};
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
        // A pipe or a device cannot be replaced, nor can the file behind `/dev/stdout`.
        let is_stream = path.starts_with("/dev/stdout") || path.starts_with("/dev/fd");
        if is_stream || old.as_ref().is_some_and(|old| !old.is_file()) {
            return fs::write(path, content);
        }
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

/// Where `path` leads, even if nothing is there yet.
fn follow_links(path: &Path) -> PathBuf {
    /// Linux's limit on the links in one path.
    const MOST_LINKS: usize = 40;
    let next = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), next).take(MOST_LINKS).last().unwrap_or_default()
}
