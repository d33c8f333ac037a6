//! The cache's counts, its size limit, and clearing it.

use super::Cache;
use super::layout::{BLOCK, COUNTS, Inventory, Item};
use crate::nodes::open_regular;
use mamake_core::host::store::ActionCounts;
use rustix::fs::{Mode, OFlags};
use std::fs::{self, File};
use std::io::{self, Read};
use std::mem::take;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::PoisonError;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

/// A draft this old was left by a build that was killed.
const ABANDONED: Duration = Duration::from_secs(3600);

/// How a [`Cache`] has done since it was last cleared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheStats {
    /// Actions whose results came from the cache.
    pub hits: u64,
    /// Actions that ran, and were stored.
    pub misses: u64,
    /// Actions that succeeded, but could not be stored.
    pub uncacheable: u64,
    /// The disk space that the cache takes.
    pub bytes: u64,
}

impl CacheStats {
    fn read(file: &File) -> Option<Self> {
        let text = io::read_to_string(file.take(BLOCK)).ok()?;
        let numbers: Vec<u64> =
            text.split_whitespace().map(|word| word.parse().ok()).collect::<Option<_>>()?;
        let [hits, misses, uncacheable, bytes] = numbers.try_into().ok()?;
        Some(Self { hits, misses, uncacheable, bytes })
    }

    fn write(self, file: &File) -> io::Result<()> {
        let line = format!("{} {} {} {}\n", self.hits, self.misses, self.uncacheable, self.bytes);
        file.write_all_at(line.as_bytes(), 0)?;
        file.set_len(line.len() as u64)
    }
}

/// Whether `file` holds counts, even torn ones, and so is not a user's file of that name.
fn is_counts(file: &File) -> bool {
    let mut start = [0; BLOCK as usize];
    let is_ours =
        |&byte: &u8| byte == 0 || byte.is_ascii_digit() || char::from(byte).is_whitespace();
    file.read_at(&mut start, 0)
        .is_ok_and(|length| length < start.len() && start.iter().all(is_ours))
}

/// Removes a stored file, and its directory if that is empty then.
fn remove(file: &Path) -> io::Result<()> {
    fs::remove_file(file).map(|()| _ = file.parent().map(fs::remove_dir))
}

impl Cache {
    /// The cache's counts, and its size as it is now.
    pub fn stats(&self) -> CacheStats {
        let counts = open_regular(&self.root.join(COUNTS)).ok();
        let stats =
            counts.and_then(|(file, _)| file.lock_shared().ok().and(CacheStats::read(&file)));
        CacheStats {
            bytes: Inventory::of(&self.root).stored.iter().map(|item| item.space).sum(),
            ..stats.unwrap_or_default()
        }
    }

    /// Removes all that the cache holds, and its counts. Other files in its directory stay.
    pub fn clear(&self) -> io::Result<()> {
        let counts = self.root.join(COUNTS);
        let has_counts = open_regular(&counts).is_ok_and(|(file, _)| is_counts(&file));
        let found = Inventory::of(&self.root);
        let files = found.stored.into_iter().chain(found.drafts).map(|item| item.path);
        let removals = files.chain(has_counts.then_some(counts)).map(fs::remove_file);
        let failures = removals.filter_map(Result::err);
        let failure =
            failures.filter(|it| it.kind() != io::ErrorKind::NotFound).reduce(|first, _| first);
        // A directory that still holds something stays.
        found.directories.iter().for_each(|directory| _ = fs::remove_dir(directory));
        failure.or(found.failure).map_or(Ok(()), Err)
    }

    pub(crate) fn finish_build(&self, counts: ActionCounts) -> io::Result<()> {
        self.create_root()?;
        let flags =
            OFlags::RDWR | OFlags::CREATE | OFlags::CLOEXEC | OFlags::NOFOLLOW | OFlags::NONBLOCK;
        let file = File::from(rustix::fs::open(
            self.root.join(COUNTS),
            flags,
            Mode::from_raw_mode(0o666),
        )?);
        // On a file system without locks the counts may be a little off.
        let _ = file.lock();
        let known = CacheStats::read(&file);
        let mut stats = known.unwrap_or_default();
        stats.hits = stats.hits.saturating_add(counts.hits + counts.remote_hits);
        stats.misses = stats.misses.saturating_add(counts.misses + counts.remote_runs);
        stats.uncacheable = stats.uncacheable.saturating_add(counts.uncacheable);
        stats.bytes = stats.bytes.saturating_add(self.added.swap(0, Relaxed));
        let oversized = take(&mut *self.oversized.lock().unwrap_or_else(PoisonError::into_inner));
        oversized.iter().for_each(|file| _ = remove(file));
        if known.is_none() || !oversized.is_empty() || stats.bytes > self.limit {
            stats.bytes = self.evict();
        }
        if is_counts(&file) { stats.write(&file) } else { Ok(()) }
    }

    /// Over the limit, removes what is least recently used, and a little more so that this is rare. Returns
    /// the size that is left.
    fn evict(&self) -> u64 {
        let Inventory { mut stored, mut drafts, .. } = Inventory::of(&self.root);
        drafts.retain(|draft| draft.used.elapsed().is_ok_and(|age| age > ABANDONED));
        drafts.iter().for_each(|draft| _ = fs::remove_file(&draft.path));

        let mut size: u64 = stored.iter().map(|item| item.space).sum();
        let goal = if size > self.limit { self.limit - self.limit / 5 } else { size };
        // A build with a higher limit may have stored a file that is too large for ours. It goes first.
        stored.sort_unstable_by_key(|item| (item.space <= self.largest_run(), item.used));
        for Item { space, path, .. } in stored {
            if size > goal && remove(&path).is_ok() {
                size -= space;
            }
        }
        size
    }
}
