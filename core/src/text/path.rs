//! Paths as text. Nothing here looks at a file system.

use alloc::vec::Vec;

/// Whether `path` starts at the root.
pub fn is_absolute(path: &[u8]) -> bool {
    path.starts_with(b"/")
}

/// `directory/name`, even if `name` is absolute.
pub fn join(directory: &[u8], name: &[u8]) -> Vec<u8> {
    [directory, b"/", name].concat()
}

/// Like [`join`], but an absolute `name` stays as it is.
pub fn join_unless_absolute(directory: &[u8], name: &[u8]) -> Vec<u8> {
    if is_absolute(name) { name.into() } else { join(directory, name) }
}

/// `path` without `.`, repeated slashes, and each `..` that cancels a name.
pub fn canonical(path: &[u8]) -> Vec<u8> {
    resolve(b"", path)
}

/// `name` as seen from `directory`, with `.` and `..` worked out as if there were no links.
pub fn resolve(directory: &[u8], name: &[u8]) -> Vec<u8> {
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
pub fn relative(directory: &[u8], path: &[u8]) -> Vec<u8> {
    fn parts(path: &[u8]) -> impl Iterator<Item = &[u8]> {
        path.split(|&byte| byte == b'/').filter(|part| !part.is_empty())
    }
    let shared = parts(directory).zip(parts(path)).take_while(|(a, b)| a == b).count();
    let up = parts(directory).skip(shared).map(|_| &b".."[..]);
    let way: Vec<&[u8]> = up.chain(parts(path).skip(shared)).collect();
    if way.is_empty() { b".".into() } else { way.join(&b'/') }
}

/// Whether `path` is `directory` or below it.
pub fn is_within(path: &[u8], directory: &[u8]) -> bool {
    path == directory
        || below(path, directory).is_some()
        || (directory == b"/" && is_absolute(path))
}

/// Like [`join`], for a real path, which may be the root.
pub fn child(directory: &[u8], name: &[u8]) -> Vec<u8> {
    join(directory.strip_suffix(b"/").unwrap_or(directory), name)
}

/// The directory that a path leads into, and the name in it.
pub fn split_last(path: &[u8]) -> (&[u8], &[u8]) {
    match memchr::memrchr(b'/', path) {
        Some(slash) => (&path[..slash.max(1)], &path[slash + 1..]),
        None => (b".", path),
    }
}

/// The first half of [`split_last`]: `.` for a bare name, and `/` for a name in the root.
pub fn directory(path: &[u8]) -> &[u8] {
    split_last(path).0
}

/// Unlike [`directory`], this is `None` for a bare name, and empty for a name in the root.
pub fn before_last_slash(path: &[u8]) -> Option<&[u8]> {
    memchr::memrchr(b'/', path).map(|slash| &path[..slash])
}

/// What follows the last slash, which is nothing if `path` ends with one.
pub fn base_name(path: &[u8]) -> &[u8] {
    split_last(path).1
}

/// The part of `path` below `directory`, if it is there.
pub fn below<'a>(path: &'a [u8], directory: &[u8]) -> Option<&'a [u8]> {
    path.strip_prefix(directory)?.strip_prefix(b"/").filter(|_| !directory.is_empty())
}

/// Like [`below`], but `directory` itself gives `.`, and may be the root.
pub fn at_or_below<'a>(path: &'a [u8], directory: &[u8]) -> Option<&'a [u8]> {
    match path.strip_prefix(directory)? {
        b"" => Some(b"."),
        rest if directory == b"/" => Some(rest),
        rest => rest.strip_prefix(b"/"),
    }
}

/// Like [`base_name`], but slashes at the end do not count.
pub fn last_component(path: &[u8]) -> &[u8] {
    path.rsplit(|&byte| byte == b'/').find(|part| !part.is_empty()).unwrap_or(path)
}
