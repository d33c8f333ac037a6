//! Puts the outputs of an action in place.

use super::Cache;
use crate::{as_path, files, is_interrupted, nodes};
use mamake_core::host::store::{Attribute, ObservedOutput, Sha};
use mamake_core::host::tracer::Node;
use rustix::fs::{AtFlags, CWD, utimensat};
use std::collections::HashSet;
use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, PermissionsExt, symlink};
use std::path::Path;
use tempfile::TempPath;

/// Every content is copied and verified before the first visible change.
pub(super) fn restore(
    cache: Option<&Cache>,
    outputs: &[(Vec<u8>, ObservedOutput)],
    attributes: &[(Vec<u8>, Attribute)],
) -> io::Result<()> {
    let written: HashSet<&[u8]> = outputs.iter().map(|(path, _)| &path[..]).collect();
    check_removals(outputs, &written)?;
    let sparse: HashSet<_> =
        attributes.iter().filter(|it| it.1 == Attribute::Sparse).map(|it| &it.0).collect();
    let mut drafts = Vec::new();
    for (path, output) in outputs {
        if let ObservedOutput::File { mode, content } = *output {
            let draft = stage(cache, as_path(path), (mode, sparse.contains(path)), content)?;
            drafts.push((as_path(path), draft));
        }
    }
    let created: HashSet<_> =
        written.iter().copied().filter(|it| nodes::inspect(it) == Node::Absent).collect();
    replace(outputs, drafts)?;
    for (path, attribute) in attributes.iter().filter(|it| written.contains(&it.0[..])) {
        if let &Attribute::Modified(time) = attribute {
            utimensat(
                CWD,
                unredirected(as_path(path))?,
                &files::modified_only(time),
                AtFlags::SYMLINK_NOFOLLOW,
            )?;
        }
    }
    set_directory_modes(outputs, &created)
}

/// A directory that is to go may hold files of other rules, which a listing leaves out.
fn check_removals(
    outputs: &[(Vec<u8>, ObservedOutput)],
    written: &HashSet<&[u8]>,
) -> io::Result<()> {
    for (path, _) in outputs.iter().filter(|it| !matches!(it.1, ObservedOutput::Directory { .. })) {
        let is_directory = matches!(nodes::inspect(path), Node::Directory { .. });
        let mut names = is_directory.then(|| nodes::names(path)).flatten().into_iter().flatten();
        if names.any(|(name, _)| !written.contains(&[path, &b"/"[..], &name].concat()[..])) {
            return Err(io::Error::other(format!("{} holds other files", as_path(path).display())));
        }
    }
    Ok(())
}

fn replace(
    outputs: &[(Vec<u8>, ObservedOutput)],
    drafts: Vec<(&Path, TempPath)>,
) -> io::Result<()> {
    // Whatever is in a directory sorts after it.
    for (path, output) in outputs.iter().rev() {
        match (nodes::inspect(path), output) {
            (Node::Absent, _)
            | (Node::Directory { .. }, ObservedOutput::Directory { .. })
            | (Node::File(_), ObservedOutput::File { .. }) => {}
            (Node::Directory { .. }, _) => fs::remove_dir(unredirected(as_path(path))?)?,
            _ => fs::remove_file(unredirected(as_path(path))?)?,
        }
    }
    for (path, output) in outputs {
        match output {
            ObservedOutput::Directory { .. } => fs::create_dir_all(unredirected(as_path(path))?)?,
            ObservedOutput::Link(target) => symlink(as_path(target), unredirected(as_path(path))?)?,
            _ => {}
        }
    }
    for (path, draft) in drafts {
        draft.persist(unredirected(path)?)?;
    }
    for (path, output) in outputs {
        if let ObservedOutput::SameFileAs(first) = output {
            fs::hard_link(unredirected(as_path(first))?, unredirected(as_path(path))?)?;
        }
    }
    Ok(())
}

/// This comes last, since a directory may end up closed to us.
fn set_directory_modes(
    outputs: &[(Vec<u8>, ObservedOutput)],
    created: &HashSet<&[u8]>,
) -> io::Result<()> {
    const SET_GROUP_ID: u32 = 0o2000;
    for (path, output) in outputs.iter().rev() {
        if let (ObservedOutput::Directory { mode }, Node::Directory { mode: present }) =
            (output, nodes::inspect(path))
            // A new directory inherits that bit from the one that it is in.
            && let mode = mode | if created.contains(&path[..]) { present & SET_GROUP_ID } else { 0 }
            && mode != present
        {
            fs::set_permissions(unredirected(as_path(path))?, Permissions::from_mode(mode))?;
        }
    }
    Ok(())
}

/// `path`, unless a symbolic link would lead a write there to some other place.
fn unredirected(path: &Path) -> io::Result<&Path> {
    let directory = path.parent().unwrap_or(path);
    match directory.canonicalize()? == directory {
        true => Ok(path),
        false => Err(io::Error::other("a symbolic link is in the way")),
    }
}

/// Copies a content to a temporary file on the file system of `path`.
fn stage(
    cache: Option<&Cache>,
    path: &Path,
    (mode, is_sparse): (u32, bool),
    content: Sha,
) -> io::Result<TempPath> {
    let is_real_directory =
        |it: &&Path| it.is_dir() && it.canonicalize().is_ok_and(|real| real == **it);
    let directory =
        path.ancestors().skip(1).find(is_real_directory).ok_or(io::ErrorKind::NotFound)?;
    let draft = tempfile::Builder::new().prefix(".mamake.").tempfile_in(directory)?;
    let mut writer = DraftWriter { file: draft.as_file(), is_sparse, length: 0 };
    cache.ok_or(io::ErrorKind::NotFound)?.copy_content(content, &mut writer)?;
    if is_sparse {
        draft.as_file().set_len(writer.length)?;
    }
    draft.as_file().set_permissions(Permissions::from_mode(mode))?;
    Ok(draft.into_temp_path())
}

/// Writes a file until a signal asks the build to stop.
struct DraftWriter<'a> {
    file: &'a File,
    /// Whether blocks of zeroes become holes.
    is_sparse: bool,
    length: u64,
}

impl Write for DraftWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        const ZEROES: &[u8] = &[0; 4096];
        if is_interrupted() {
            return Err(io::Error::other("the build was interrupted"));
        }
        let left_in_block = ZEROES.len() - self.length as usize % ZEROES.len();
        let piece = if self.is_sparse { &bytes[..bytes.len().min(left_in_block)] } else { bytes };
        if !(self.is_sparse && ZEROES.starts_with(piece)) {
            self.file.write_all_at(piece, self.length)?;
        }
        self.length += piece.len() as u64;
        Ok(piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
