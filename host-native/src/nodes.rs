//! The exact status and content of files, for the tracer and the store.

use crate::as_path;
use mamake_core::host::Time;
use mamake_core::host::store::Sha;
use mamake_core::host::tracer::{DirectoryEntry, EntryKind, FileInfo, Mentions, Node};
use rustix::fs::{self, FileType, Mode, OFlags};
use sha2::{Digest, Sha256};
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::unix::ffi::OsStringExt;
use std::path::{Component, Path, PathBuf};

// The types of these fields differ from one system to the next.
#[allow(clippy::unnecessary_cast)]
fn file_info(stat: &fs::Stat) -> FileInfo {
    FileInfo {
        mode: stat.st_mode as u32 & 0o7777,
        size: stat.st_size as u64,
        modified: Time::new(stat.st_mtime as i64, stat.st_mtime_nsec as u32),
        changed: Time::new(stat.st_ctime as i64, stat.st_ctime_nsec as u32),
        identity: (stat.st_dev as u64, stat.st_ino as u64),
        links: stat.st_nlink as u64,
    }
}

pub(crate) fn inspect(path: &[u8]) -> Node {
    let Ok(stat) = fs::lstat(path) else { return Node::Absent };
    match FileType::from_raw_mode(stat.st_mode) {
        FileType::RegularFile => Node::File(file_info(&stat)),
        FileType::Directory => Node::Directory { mode: file_info(&stat).mode },
        FileType::Symlink => {
            fs::readlink(path, Vec::new()).map_or(Node::Absent, |to| Node::Link(to.into_bytes()))
        }
        _ => Node::Special,
    }
}

pub(crate) fn names(directory: &[u8]) -> Option<Vec<DirectoryEntry>> {
    let describe = |entry: std::fs::DirEntry| {
        let kind = match entry.file_type().ok()? {
            kind if kind.is_file() => EntryKind::File,
            kind if kind.is_dir() => EntryKind::Directory,
            kind if kind.is_symlink() => EntryKind::Link,
            _ => EntryKind::Special,
        };
        Some((entry.file_name().into_vec(), kind))
    };
    std::fs::read_dir(as_path(directory)).ok()?.map(|entry| describe(entry.ok()?)).collect()
}

/// The words of a regular file that match `patterns`.
pub(crate) fn search(path: &[u8], patterns: &[Vec<u8>]) -> io::Result<Mentions> {
    const PIECE: u64 = 256 << 10;
    const LONGEST_NAME: usize = 4096;
    let (file, _) = open_regular(as_path(path))?;
    let (mut mentions, mut text) = (Mentions::default(), Vec::new());
    while (&file).take(PIECE).read_to_end(&mut text)? > 0 {
        // The last word may go on in the next piece.
        let rest = text
            .iter()
            .rev()
            .take(LONGEST_NAME)
            .take_while(|&&it| Mentions::is_word_byte(it))
            .count();
        mentions.add(&text[..text.len() - rest], patterns);
        text.drain(..text.len() - rest);
    }
    mentions.add(&text, patterns);
    Ok(mentions)
}

/// Opens a regular file, and nothing that could block or lead elsewhere.
pub(crate) fn open_regular(path: &Path) -> io::Result<(File, FileInfo)> {
    let flags =
        OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY;
    let file = fs::open(path, flags, Mode::empty())?;
    let stat = fs::fstat(&file)?;
    match FileType::from_raw_mode(stat.st_mode) {
        FileType::RegularFile => Ok((file.into(), file_info(&stat))),
        _ => Err(io::Error::other("not a regular file")),
    }
}

pub(crate) fn copy_open(file: impl Read, size: u64, copy: &mut dyn Write) -> io::Result<Sha> {
    let (mut hasher, mut buffer) = (Sha256::new(), vec![0; size.clamp(1, 128 << 10) as usize]);
    let mut rest = file.take(size);
    while let count @ 1.. = rest.read(&mut buffer)? {
        hasher.update(&buffer[..count]);
        copy.write_all(&buffer[..count])?;
    }
    Ok(Sha(hasher.finalize().into()))
}

/// Copies a regular file, and returns the digest of the copy. Its times may change meanwhile, as they do
/// when another build uses the same file of the store.
pub(crate) fn copy_and_digest(path: &Path, copy: &mut dyn Write) -> io::Result<Sha> {
    let (file, info) = open_regular(path)?;
    copy_open(&file, info.size, copy)
}

/// `None` if the file changes meanwhile.
pub(crate) fn digest(path: &[u8]) -> Option<(FileInfo, Sha)> {
    let (file, info) = open_regular(as_path(path)).ok()?;
    let digest = copy_open(&file, info.size, &mut io::sink()).ok()?;
    (file_info(&fs::fstat(&file).ok()?) == info).then_some((info, digest))
}

/// Resolves the links in the part of an absolute path that exists.
pub(crate) fn real_path(path: &Path) -> PathBuf {
    let resolve = |start: &Path| {
        Some((start.canonicalize().ok()?, path.strip_prefix(start).ok()?.to_owned()))
    };
    let (mut real, rest) =
        path.ancestors().find_map(resolve).unwrap_or_else(|| (path.into(), PathBuf::new()));
    for part in rest.components() {
        match part {
            Component::ParentDir => _ = real.pop(),
            Component::Normal(name) => real.push(name),
            _ => {}
        }
    }
    real
}
