//! Path names as text: the core's functions, and the two that are nmake's own.

use bstr::ByteSlice;
pub use mamake_core::frontend::path::{
    at_or_below, base_name, canonical, directory, is_absolute, relative,
};
use mamake_dialect::text::Bytes;

/// The directory (if any), the base and the suffix.
pub fn split(path: &[u8]) -> (Option<&[u8]>, &[u8], &[u8]) {
    let directory = path.rfind_byte(b'/').map(|slash| &path[..slash.max(1)]);
    let file = base_name(path);
    let mut dot = file.rfind_byte(b'.').unwrap_or(0);
    while dot > 0 && file[dot - 1] == b'.' {
        dot -= 1;
    }
    let (base, suffix) = file.split_at(if dot == 0 { file.len() } else { dot });
    (directory, base, suffix)
}

/// A quick test for a path that is canonical. Most such paths pass it.
fn is_plain(path: &[u8]) -> bool {
    !matches!(path, [b'.', ..] | [.., b'/'])
        && !path.windows(2).any(|pair| matches!(pair, b"/." | b"//"))
}

/// `name` as seen from `directory`, in canonical form. Unlike the core's `resolve`, this leaves an empty
/// name empty, and is quick for the plain names that a search tries by the thousand.
pub fn in_directory(directory: &[u8], name: &[u8]) -> Bytes {
    match directory {
        b"." | b"" if is_plain(name) => name.into(),
        _ if is_absolute(name) || directory.is_empty() => canonical(name),
        _ if is_plain(directory) && is_plain(name) => [directory, b"/", name].concat(),
        _ => canonical(&cat![directory, b'/', name]),
    }
}
