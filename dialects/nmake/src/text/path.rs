//! Path names as text.

use crate::prelude::*;
pub use mamake_dialect::text::{base_name, is_absolute};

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

pub fn directory(path: &[u8]) -> &[u8] {
    path.iter().rposition(|&byte| byte == b'/').map_or(b".", |slash| &path[..slash.max(1)])
}

/// Without `.`, repeated slashes, and the `..` that can cancel a name.
pub fn canonical(path: &[u8]) -> Bytes {
    let mut parts: Vec<&[u8]> = Vec::new();
    for part in path.split(|&byte| byte == b'/').filter(|part| !matches!(*part, b"" | b".")) {
        if part == b".." && parts.last().is_some_and(|last| last != b"..") {
            parts.pop();
        } else if part != b".." || !is_absolute(path) {
            parts.push(part);
        }
    }
    match (is_absolute(path), parts.join(&b'/')) {
        (true, joined) => cat![b'/', joined],
        (false, joined) if joined.is_empty() => b".".into(),
        (false, joined) => joined,
    }
}

/// A quick test that most canonical paths pass.
pub fn is_plain(path: &[u8]) -> bool {
    !matches!(path, [b'.', ..] | [.., b'/'])
        && !path.windows(2).any(|pair| matches!(pair, b"/." | b"//"))
}

/// `name` as seen from `directory`, in canonical form.
pub fn resolve(directory: &[u8], name: &[u8]) -> Bytes {
    match directory {
        b"." | b"" if is_plain(name) => name.into(),
        _ if is_absolute(name) || directory.is_empty() => canonical(name),
        _ if is_plain(directory) && is_plain(name) => [directory, b"/", name].concat(),
        _ => canonical(&cat![directory, b'/', name]),
    }
}

/// What follows `directory` in `path`, if that is in it. Both are canonical.
pub fn within<'p>(directory: &[u8], path: &'p [u8]) -> Option<&'p [u8]> {
    match path.strip_prefix(directory)? {
        b"" => Some(b"."),
        rest if directory == b"/" => Some(rest),
        rest => rest.strip_prefix(b"/"),
    }
}

/// The way between two absolute, canonical paths.
pub fn relative(from: &[u8], to: &[u8]) -> Bytes {
    let [from, to] = [from, to].map(|path| {
        path.split(|&byte| byte == b'/').filter(|part| !part.is_empty()).collect::<Vec<_>>()
    });
    let shared = from.iter().zip(&to).take_while(|(left, right)| left == right).count();
    canonical(&cat!["./", "../".repeat(from.len() - shared), to[shared..].join(&b'/')])
}
