//! The names that the cache gives its files. A file with any other name is a user's, and is left alone.

use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

pub(super) const CONTENTS: &str = "contents";
pub(super) const ACTIONS: &str = "actions";
pub(super) const DRAFTS: &str = "drafts";
pub(super) const COUNTS: &str = "counts";
/// The extension of a compressed content.
pub(super) const COMPRESSED: &str = "zst";
/// A draft's name is this prefix, and this many random letters and digits.
pub(super) const DRAFT_PREFIX: &str = ".tmp";
pub(super) const DRAFT_LETTERS: usize = 6;
pub(super) const BLOCK: u64 = 4096;

/// The disk space that a file of this length takes.
pub(super) fn space(length: u64) -> u64 {
    length.next_multiple_of(BLOCK)
}

fn is_hexadecimal(name: &str, digits: usize) -> bool {
    name.len() == digits && name.bytes().all(|it| matches!(it, b'0'..=b'9' | b'a'..=b'f'))
}

pub(super) fn is_digest(name: &str) -> bool {
    is_hexadecimal(name, 64)
}

/// Whether the cache makes a directory at the path with these components.
fn is_own_directory(names: &[&str]) -> bool {
    match *names {
        [CONTENTS | ACTIONS | DRAFTS] => true,
        [CONTENTS | ACTIONS, start] => is_hexadecimal(start, 2),
        [ACTIONS, start, key] => is_digest(key) && key.starts_with(start),
        _ => false,
    }
}

/// Whether the cache makes a file at this path, which is in one of its own directories.
fn is_own_file(names: &[&str]) -> bool {
    match *names {
        [CONTENTS, start, name] => {
            let (digest, extension) = name.split_once('.').unwrap_or((name, COMPRESSED));
            is_digest(digest) && digest.starts_with(start) && extension == COMPRESSED
        }
        [ACTIONS, _, _, entry] => is_digest(entry),
        [DRAFTS, name] => name.strip_prefix(DRAFT_PREFIX).is_some_and(|rest| {
            rest.len() == DRAFT_LETTERS && rest.bytes().all(|it| it.is_ascii_alphanumeric())
        }),
        _ => false,
    }
}

/// A file of the cache.
pub(super) struct Item {
    pub used: SystemTime,
    pub space: u64,
    pub path: PathBuf,
}

/// All that the cache has made, except its counts.
#[derive(Default)]
pub(super) struct Inventory {
    /// Contents and entries.
    pub stored: Vec<Item>,
    pub drafts: Vec<Item>,
    /// Each directory comes after those that it holds.
    pub directories: Vec<PathBuf>,
    /// Why a directory could not be listed, if one could not.
    pub failure: Option<io::Error>,
}

impl Inventory {
    /// Follows no link beneath `root`.
    pub fn of(root: &Path) -> Self {
        let mut inventory = Self::default();
        inventory.add_directory(root, &[]);
        inventory
    }

    fn add_directory(&mut self, directory: &Path, names: &[&str]) {
        let entries = match fs::read_dir(directory) {
            Ok(entries) => entries,
            Err(error) if error.kind() == io::ErrorKind::NotFound => return,
            Err(error) => return self.failure = Some(error),
        };
        for entry in entries.flatten() {
            let (Ok(name), Ok(found)) = (entry.file_name().into_string(), entry.metadata()) else {
                continue;
            };
            let names = [names, &[&name]].concat();
            if found.is_dir() && is_own_directory(&names) {
                self.add_directory(&entry.path(), &names);
                self.directories.push(entry.path());
            } else if found.is_file() && is_own_file(&names) {
                self.add_file(names[0], entry.path(), &found);
            }
        }
    }

    fn add_file(&mut self, kind: &str, path: PathBuf, found: &Metadata) {
        // Usually an entry has a directory to itself.
        let space = space(found.len()) + if kind == ACTIONS { BLOCK } else { 0 };
        let item = Item { used: found.modified().unwrap_or(SystemTime::UNIX_EPOCH), space, path };
        if kind == DRAFTS { &mut self.drafts } else { &mut self.stored }.push(item);
    }
}
