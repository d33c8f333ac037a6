//! Following a path one name at a time, as the kernel does.
//!
//! A *real* path is absolute and has no symbolic link, `.`, `..` or spare slash. The root's real path is empty.

use cap_std::fs::Dir;
use rustix::io::Errno;
use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

/// Linux's limit on the links in one path.
const MAX_LINKS: usize = 40;

/// What a name in a directory stands for.
#[derive(Clone)]
pub enum Entry {
    Directory,
    Link(Vec<u8>),
    Other,
}

impl Entry {
    pub fn read(directory: &Dir, path: &Path) -> io::Result<Self> {
        let metadata = directory.symlink_metadata(path)?;
        Ok(if metadata.is_symlink() {
            Self::Link(directory.read_link_contents(path)?.into_os_string().into_vec())
        } else if metadata.is_dir() {
            Self::Directory
        } else {
            Self::Other
        })
    }
}

/// What a path whose last name is a symbolic link stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LastLink {
    Target,
    Itself,
}

/// The real path of `path`, whose last name need not exist. `start` is the real path that a relative
/// one starts from, and `lstat` says what is at a real path.
pub fn walk(
    start: &[u8],
    path: &[u8],
    last_link: LastLink,
    mut lstat: impl FnMut(&[u8]) -> io::Result<Entry>,
) -> io::Result<Vec<u8>> {
    let mut real = match path.first() {
        None => return Err(Errno::NOENT.into()),
        Some(b'/') => Vec::new(),
        Some(_) => start.to_vec(),
    };
    let mut ahead: Vec<_> = names_backwards(path).collect();
    let mut links = 0;
    while let Some(name) = ahead.pop() {
        match name.as_slice() {
            b"" | b"." => continue,
            b".." => {
                real.truncate(split(&real).0.len());
                continue;
            }
            _ => {}
        }
        let parent = real.len();
        real.push(b'/');
        real.extend(name);
        if ahead.is_empty() && last_link == LastLink::Itself {
            break;
        }
        match lstat(&real) {
            Ok(Entry::Directory) => {}
            Ok(Entry::Other) if ahead.is_empty() => {}
            Ok(Entry::Other) => return Err(Errno::NOTDIR.into()),
            Ok(Entry::Link(_)) if links == MAX_LINKS => return Err(Errno::LOOP.into()),
            Ok(Entry::Link(target)) => {
                links += 1;
                real.truncate(if target.starts_with(b"/") { 0 } else { parent });
                ahead.extend(names_backwards(&target));
            }
            Err(error)
                if error.kind() == io::ErrorKind::NotFound && ahead.iter().all(Vec::is_empty) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(real)
}

fn names_backwards(path: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    path.rsplit(|&byte| byte == b'/').map(Vec::from)
}

/// What stands before the last slash of a path, and what stands after it.
pub fn split(path: &[u8]) -> (&[u8], &[u8]) {
    let slash = path.iter().rposition(|&byte| byte == b'/');
    slash.map_or((&[], path), |slash| (&path[..slash], &path[slash + 1..]))
}

/// The rest of the absolute `path`, if it starts with the real path `top`.
pub fn beneath<'a>(top: &[u8], path: &'a [u8]) -> Option<&'a Path> {
    let rest = path.strip_prefix(top).filter(|rest| matches!(rest, [] | [b'/', ..]))?;
    let start = rest.iter().position(|&byte| byte != b'/');
    Some(as_path(start.map_or(b".", |start| &rest[start..])))
}

pub fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}
