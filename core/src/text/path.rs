//! Paths as text. Nothing here looks at a file system.

use alloc::vec::Vec;

pub(crate) fn is_absolute(path: &[u8]) -> bool {
    path.starts_with(b"/")
}

pub(crate) fn join(directory: &[u8], name: &[u8]) -> Vec<u8> {
    [directory, b"/", name].concat()
}

/// `name` as seen from `directory`, with `.` and `..` worked out as if there were no links.
pub(crate) fn resolve(directory: &[u8], name: &[u8]) -> Vec<u8> {
    let start = if is_absolute(name) { b"/" } else { directory };
    let mut parts: Vec<&[u8]> = Vec::new();
    for part in start.split(|&byte| byte == b'/').chain(name.split(|&byte| byte == b'/')) {
        match part {
            b"" | b"." => {}
            b".." if parts.pop_if(|last| *last != b"..").is_some() || is_absolute(start) => {}
            _ => parts.push(part),
        }
    }
    match (is_absolute(start), parts.join(&b'/')) {
        (true, path) => join(b"", &path),
        (false, path) if path.is_empty() => b".".into(),
        (false, path) => path,
    }
}

/// The way from `directory` to `path`. Both are absolute, and as [`resolve`] leaves them.
pub(crate) fn relative(directory: &[u8], path: &[u8]) -> Vec<u8> {
    fn parts(path: &[u8]) -> impl Iterator<Item = &[u8]> {
        path.split(|&byte| byte == b'/').filter(|part| !part.is_empty())
    }
    let shared = parts(directory).zip(parts(path)).take_while(|(a, b)| a == b).count();
    let up = parts(directory).skip(shared).map(|_| &b".."[..]);
    let way: Vec<&[u8]> = up.chain(parts(path).skip(shared)).collect();
    if way.is_empty() { b".".into() } else { way.join(&b'/') }
}

/// Whether `path` is `directory` or below it.
pub(crate) fn is_within(path: &[u8], directory: &[u8]) -> bool {
    path == directory
        || below(path, directory).is_some()
        || (directory == b"/" && is_absolute(path))
}

/// Like [`join`], for a real path, which may be the root.
pub(crate) fn child(directory: &[u8], name: &[u8]) -> Vec<u8> {
    join(directory.strip_suffix(b"/").unwrap_or(directory), name)
}

/// The directory that a path leads into, and the name in it.
pub(crate) fn split_last(path: &[u8]) -> (&[u8], &[u8]) {
    match memchr::memrchr(b'/', path) {
        Some(slash) => (&path[..slash.max(1)], &path[slash + 1..]),
        None => (b".", path),
    }
}

/// The part of `path` below `directory`, if it is there.
pub(crate) fn below<'a>(path: &'a [u8], directory: &[u8]) -> Option<&'a [u8]> {
    path.strip_prefix(directory)?.strip_prefix(b"/").filter(|_| !directory.is_empty())
}

pub(crate) fn last_component(path: &[u8]) -> &[u8] {
    path.rsplit(|&byte| byte == b'/').find(|part| !part.is_empty()).unwrap_or(path)
}
