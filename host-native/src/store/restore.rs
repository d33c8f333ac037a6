//! Puts the products of an action in place.

use super::Cache;
use crate::{as_path, nodes};
use mamake_core::host::observer::{Node, Product, Sha};
use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;
use tempfile::TempPath;

/// Every content is copied and verified before the first visible change.
pub(crate) fn restore(cache: Option<&Cache>, products: &[(Vec<u8>, Product)]) -> io::Result<()> {
    let mut drafts = Vec::new();
    for (path, product) in products {
        if let Product::File { mode, content } = *product {
            drafts.push((as_path(path), stage(cache, as_path(path), mode, content)?));
        }
    }
    // Whatever is in a directory sorts after it.
    for (path, product) in products.iter().rev() {
        match (nodes::inspect(path), product) {
            (Node::Absent, _)
            | (Node::Directory { .. }, Product::Directory { .. })
            | (Node::File(_), Product::File { .. }) => {}
            (Node::Directory { .. }, _) => fs::remove_dir(unredirected(as_path(path))?)?,
            _ => fs::remove_file(unredirected(as_path(path))?)?,
        }
    }
    for (path, product) in products {
        match product {
            Product::Directory { .. } => fs::create_dir_all(unredirected(as_path(path))?)?,
            Product::Link(target) => symlink(as_path(target), unredirected(as_path(path))?)?,
            _ => {}
        }
    }
    for (path, draft) in drafts {
        draft.persist(unredirected(path)?)?;
    }
    for (path, product) in products {
        if let Product::SameFileAs(first) = product {
            fs::hard_link(unredirected(as_path(first))?, unredirected(as_path(path))?)?;
        }
    }
    // Last, since a directory may end up closed to us.
    for (path, product) in products.iter().rev() {
        if let (Product::Directory { mode }, Node::Directory { mode: present }) =
            (product, nodes::inspect(path))
            && *mode != present
        {
            fs::set_permissions(unredirected(as_path(path))?, Permissions::from_mode(*mode))?;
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
fn stage(cache: Option<&Cache>, path: &Path, mode: u32, content: Sha) -> io::Result<TempPath> {
    let is_real_directory =
        |it: &&Path| it.is_dir() && it.canonicalize().is_ok_and(|real| real == **it);
    let directory =
        path.ancestors().skip(1).find(is_real_directory).ok_or(io::ErrorKind::NotFound)?;
    let mut draft = tempfile::Builder::new().prefix(".mamake.").tempfile_in(directory)?;
    cache.ok_or(io::ErrorKind::NotFound)?.copy_content(content, &mut draft)?;
    draft.as_file().set_permissions(Permissions::from_mode(mode))?;
    Ok(draft.into_temp_path())
}
