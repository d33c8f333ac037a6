//! The cache on disk. `docs/cache-format.md` has its layout.
//!
//! Every file is named by the SHA-256 of its content and comes into being by a rename. So builds need
//! no lock to share it, and damage shows on reading.

mod contents;
mod host;
mod layout;
mod maintenance;
mod restore;

pub use maintenance::CacheStats;

use crate::{as_path, nodes};
use layout::{ACTIONS, BLOCK, DRAFTS, space};
use mamake_core::host::remote_cache::Blob;
use mamake_core::host::store::Sha;
use mamake_core::host::tracer::FileInfo;
use rustix::fs::{AtFlags, CWD, Timespec, Timestamps, UTIME_NOW, utimensat};
use std::cmp::Reverse;
use std::collections::HashSet;
use std::fs;
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use tempfile::{NamedTempFile, TempPath};

/// Runs of one action that saw different files. Beyond this many, the least recently used is removed.
const ENTRIES_PER_KEY: usize = 16;
const LARGEST_ENTRY: u64 = 256 << 20;

/// The results of actions, in a directory that any number of builds may share.
#[derive(Clone, Debug)]
pub struct Cache {
    root: PathBuf,
    limit: u64,
    /// The disk space taken since the last [`Self::finish_build`].
    added: Arc<AtomicU64>,
    /// The files of runs that are too large to keep, and only pass through to or from a server.
    /// [`Self::finish_build`] removes them.
    oversized: Arc<Mutex<Vec<PathBuf>>>,
}

/// The files that one run has added so far, and the space that it takes.
#[derive(Default)]
pub(crate) struct NewRun {
    files: Vec<PathBuf>,
    space: u64,
}

/// A file that is written and closed, and not yet in its place.
struct Draft {
    file: TempPath,
    place: PathBuf,
    space: u64,
}

impl Draft {
    fn new(file: NamedTempFile, place: PathBuf) -> io::Result<Self> {
        let space = space(file.as_file().metadata()?.len());
        Ok(Self { file: file.into_temp_path(), place, space })
    }
}

/// Eviction goes by the time of modification, since that of access is often not kept.
fn mark_used(file: &Path) {
    let now = Timespec { tv_sec: 0, tv_nsec: UTIME_NOW };
    let times = Timestamps { last_access: now, last_modification: now };
    let _ = utimensat(CWD, file, &times, AtFlags::SYMLINK_NOFOLLOW);
}

impl Cache {
    /// The cache in `directory`, which is to take no more than `limit` bytes. The directory is created
    /// when something is first stored.
    pub fn new(directory: &Path, limit: u64) -> Self {
        Self { root: directory.join("v1"), limit, added: Arc::default(), oversized: Arc::default() }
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

    /// Stores a run. A run that is too large is refused, or kept until the build ends if it `is_shared`.
    pub(crate) fn save(
        &self,
        key: Sha,
        entry: &[u8],
        files: &[(Vec<u8>, Sha)],
        is_shared: bool,
    ) -> io::Result<()> {
        let room = if is_shared { u64::MAX } else { self.largest_run() };
        let room = room.checked_sub(space(entry.len() as u64));
        let mut room = room.ok_or_else(contents::too_large)?;
        let (mut drafts, mut seen) = (Vec::new(), HashSet::new());
        // What is there already is replaced too, since damage to it may be why the action ran.
        for (path, digest) in files.iter().filter(|(_, digest)| seen.insert(*digest)) {
            let (mut file, FileInfo { size, .. }) = nodes::open_regular(as_path(path))?;
            let draft = self.draft_content(Blob { digest: *digest, size }, &mut file, room);
            let draft = draft.map_err(|error| match error.kind() {
                io::ErrorKind::InvalidData => {
                    io::Error::other(format!("{} has changed", as_path(path).display()))
                }
                _ => error,
            })?;
            room -= draft.space;
            drafts.push(draft);
        }
        let mut file = self.create_draft()?;
        file.write_all(entry)?;
        drafts.push(Draft::new(file, self.place(ACTIONS, key).join(Sha::of(entry).to_string()))?);
        let mut run = NewRun::default();
        drafts.into_iter().try_for_each(|draft| self.publish(draft, &mut run))?;
        self.files_under(key).iter().skip(ENTRIES_PER_KEY).for_each(|old| _ = fs::remove_file(old));
        Ok(())
    }

    /// The most space that one run may take. A larger one would evict most of the others.
    fn largest_run(&self) -> u64 {
        self.limit / 2
    }

    fn place(&self, kind: &str, digest: Sha) -> PathBuf {
        let name = digest.to_string();
        self.root.join(kind).join(&name[..2]).join(name)
    }

    fn files_under(&self, key: Sha) -> Vec<PathBuf> {
        let found = fs::read_dir(self.place(ACTIONS, key)).into_iter().flatten().flatten();
        let ours = found.filter(|entry| entry.file_name().to_str().is_some_and(layout::is_digest));
        let mut files: Vec<PathBuf> = ours.map(|entry| entry.path()).collect();
        files.sort_by_cached_key(|file| {
            Reverse(file.symlink_metadata().and_then(|it| it.modified()).ok())
        });
        files
    }

    fn create_draft(&self) -> io::Result<NamedTempFile> {
        let directory = self.root.join(DRAFTS);
        let create = || {
            tempfile::Builder::new()
                .prefix(layout::DRAFT_PREFIX)
                .rand_bytes(layout::DRAFT_LETTERS)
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

    fn publish(&self, Draft { file, place, space }: Draft, run: &mut NewRun) -> io::Result<()> {
        let is_new = !place.exists();
        let directory = place.parent().unwrap_or(&self.root);
        if !directory.is_dir() {
            self.added.fetch_add(BLOCK, Relaxed);
            fs::create_dir_all(directory)?;
        }
        file.persist(&place)?;
        self.added.fetch_add(if is_new { space } else { 0 }, Relaxed);
        run.files.extend(is_new.then_some(place));
        run.space += space;
        if run.space > self.largest_run() {
            self.oversized.lock().unwrap_or_else(PoisonError::into_inner).append(&mut run.files);
        }
        Ok(())
    }
}
