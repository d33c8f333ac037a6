//! Replaces a user's file for `--fmt` and `--upgrade`: atomically, through any link, and with its mode.

use anyhow::{Context, Result};
use std::ffi::OsStr;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::Path;

pub fn replace(path: &[u8], content: &[u8]) -> Result<()> {
    let path = Path::new(OsStr::from_bytes(path));
    let replace = || -> io::Result<()> {
        let real = path.canonicalize()?;
        let old = real.metadata()?;
        let mut draft = tempfile::Builder::new()
            .prefix(".mamake.")
            .tempfile_in(real.parent().unwrap_or(&real))?;
        draft.write_all(content)?;
        // Only root can give a file away, and only root has to.
        let _ = fchown(&draft, Some(old.uid()), Some(old.gid()));
        draft.as_file().set_permissions(old.permissions())?;
        draft.as_file().sync_all()?;
        Ok(draft.into_temp_path().persist(real)?)
    };
    replace()
        .with_context(|| format!("{}: cannot write it, so it is left as it was", path.display()))
}
