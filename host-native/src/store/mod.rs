//! The cache on disk. `docs/cache.md` has its layout.
//!
//! Every file is named by the SHA-256 of its content and comes into being by a rename. So builds need
//! no lock to share it, and damage shows on reading.

mod restore;
mod upkeep;

pub(crate) use restore::restore;
pub use upkeep::CacheStats;

use crate::remote::wire::copy_blob;
use crate::{as_path, nodes};
use mamake_core::host::errands::Blob;
use mamake_core::host::observer::Sha;
use rustix::fs::{AtFlags, CWD, Timespec, Timestamps, UTIME_NOW, utimensat};
use std::cmp::Reverse;
use std::fs;
use std::io::{self, Read, Write};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use tempfile::NamedTempFile;

const CONTENTS: &str = "contents";
const ACTIONS: &str = "actions";
const DRAFTS: &str = "drafts";
/// Runs of one action that saw different files. Beyond this, the one longest unused goes.
const ENTRIES_PER_KEY: usize = 16;
const LARGEST_ENTRY: u64 = 256 << 20;

/// The results of actions, in a directory that any number of builds may share.
#[derive(Clone, Debug)]
pub struct Cache {
    root: PathBuf,
    limit: u64,
    /// The disk space taken since the last [`Self::settle`].
    added: Arc<AtomicU64>,
}

/// Eviction goes by the time of modification, since that of access is often not kept.
fn mark_used(file: &Path) {
    let now = Timespec { tv_sec: 0, tv_nsec: UTIME_NOW };
    let times = Timestamps { last_access: now, last_modification: now };
    let _ = utimensat(CWD, file, &times, AtFlags::SYMLINK_NOFOLLOW);
}

impl Cache {
    /// The cache in `directory`, which is to take no more than `limit` bytes. It is created when
    /// something is first stored.
    pub fn new(directory: &Path, limit: u64) -> Self {
        Self { root: directory.join("v1"), limit, added: Arc::default() }
    }

    pub(crate) fn real_root(&self) -> PathBuf {
        nodes::real_path(&std::path::absolute(&self.root).unwrap_or_default())
    }

    /// The entries under `key`, the one last used first.
    pub(crate) fn entries(&self, key: Sha) -> Vec<Vec<u8>> {
        let read = |file: PathBuf| {
            let mut entry = Vec::new();
            let is_small = file.symlink_metadata().is_ok_and(|found| found.len() <= LARGEST_ENTRY);
            let digest = is_small.then(|| nodes::copy_and_digest(&file, &mut entry).ok())??;
            file.ends_with(digest.to_string()).then_some(entry)
        };
        self.files_under(key).into_iter().take(ENTRIES_PER_KEY).filter_map(read).collect()
    }

    pub(crate) fn keep(&self, key: Sha, entry: Sha) {
        mark_used(&self.place(ACTIONS, key).join(entry.to_string()));
    }

    pub(crate) fn file_of(&self, content: Sha) -> PathBuf {
        self.place(CONTENTS, content)
    }

    /// Whether it has this content, undamaged.
    pub(crate) fn has(&self, Blob { digest, .. }: Blob) -> bool {
        nodes::copy_and_digest(&self.file_of(digest), &mut io::sink()).is_ok_and(|it| it == digest)
    }

    /// Stores the next bytes of `source`, if they are `blob`.
    pub(crate) fn receive(&self, blob: Blob, source: &mut dyn Read) -> io::Result<()> {
        let mut draft = self.draft()?;
        copy_blob(blob, source, &mut draft)?;
        self.publish(draft, &self.file_of(blob.digest))
    }

    pub(crate) fn save(&self, key: Sha, entry: &[u8], files: &[(Vec<u8>, Sha)]) -> io::Result<()> {
        // What is there already is replaced too, since damage to it may be why the action ran.
        for (path, content) in files {
            let mut draft = self.draft()?;
            if nodes::copy_and_digest(as_path(path), &mut draft)? != *content {
                return Err(io::Error::other(format!("{} has changed", as_path(path).display())));
            }
            self.publish(draft, &self.file_of(*content))?;
        }
        let mut draft = self.draft()?;
        draft.write_all(entry)?;
        self.publish(draft, &self.place(ACTIONS, key).join(Sha::of(entry).to_string()))?;
        self.files_under(key).iter().skip(ENTRIES_PER_KEY).for_each(|old| _ = fs::remove_file(old));
        Ok(())
    }

    fn place(&self, kind: &str, digest: Sha) -> PathBuf {
        let name = digest.to_string();
        self.root.join(kind).join(&name[..2]).join(name)
    }

    fn files_under(&self, key: Sha) -> Vec<PathBuf> {
        let found = fs::read_dir(self.place(ACTIONS, key)).into_iter().flatten().flatten();
        let mut files: Vec<PathBuf> = found.map(|entry| entry.path()).collect();
        files.sort_by_cached_key(|file| {
            Reverse(file.symlink_metadata().and_then(|it| it.modified()).ok())
        });
        files
    }

    fn draft(&self) -> io::Result<NamedTempFile> {
        let directory = self.root.join(DRAFTS);
        let create = || {
            tempfile::Builder::new()
                .permissions(fs::Permissions::from_mode(0o666))
                .tempfile_in(&directory)
        };
        create().or_else(|_| {
            self.create_root()?;
            fs::create_dir_all(&directory)?;
            create()
        })
    }

    /// A cache that has to make its own directory is private: it holds the user's files.
    fn create_root(&self) -> io::Result<()> {
        let directory = self.root.parent().unwrap_or(&self.root);
        fs::DirBuilder::new().recursive(true).mode(0o700).create(directory)?;
        fs::create_dir_all(&self.root)
    }

    fn publish(&self, draft: NamedTempFile, place: &Path) -> io::Result<()> {
        let size = upkeep::space(&draft.as_file().metadata()?);
        let is_new = !place.exists();
        let directory = place.parent().unwrap_or(&self.root);
        if !directory.is_dir() {
            self.added.fetch_add(upkeep::BLOCK, Relaxed);
            fs::create_dir_all(directory)?;
        }
        draft.persist(place)?;
        self.added.fetch_add(if is_new { size } else { 0 }, Relaxed);
        Ok(())
    }
}
