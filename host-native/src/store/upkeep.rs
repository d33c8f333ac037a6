//! The cache's counts, its size limit, and clearing it.

use super::{ACTIONS, CONTENTS, Cache, DRAFTS};
use mamake_core::host::observer::Tally;
use rustix::fs::{Mode, OFlags};
use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, SystemTime};

const COUNTS: &str = "counts";
pub(super) const BLOCK: u64 = 4096;
/// A draft this old was left by a build that was killed.
const ABANDONED: Duration = Duration::from_secs(3600);

/// How a [`Cache`] has done since it was last cleared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheStats {
    /// Actions whose results came from it.
    pub hits: u64,
    /// Actions that ran, and were stored.
    pub misses: u64,
    /// Actions that succeeded, but could not be stored.
    pub uncacheable: u64,
    /// The disk space that it takes.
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

pub(super) fn space(file: &Metadata) -> u64 {
    file.len().next_multiple_of(BLOCK)
}

/// A file of the cache: when it was last used, the space that it takes, and where it is.
type Item = (SystemTime, u64, PathBuf);

/// The files `depth` levels beneath `directory`. It follows no link.
fn gather(directory: &Path, depth: u8, items: &mut Vec<Item>) {
    let is_directory = directory.symlink_metadata().is_ok_and(|found| found.is_dir());
    let entries = is_directory
        .then(|| fs::read_dir(directory).ok())
        .flatten()
        .into_iter()
        .flatten()
        .flatten();
    for entry in entries {
        match entry.metadata() {
            Ok(found) if found.is_dir() && depth > 0 => gather(&entry.path(), depth - 1, items),
            Ok(found) => {
                // As a rule an entry has a directory to itself.
                let extra = if depth == 0 && directory.file_name().is_some_and(|it| it.len() > 2) {
                    BLOCK
                } else {
                    0
                };
                items.push((
                    found.modified().unwrap_or(SystemTime::UNIX_EPOCH),
                    space(&found) + extra,
                    entry.path(),
                ));
            }
            Err(_) => {}
        }
    }
}

impl Cache {
    /// Its counts, and its size as it is now.
    pub fn stats(&self) -> CacheStats {
        let counts = crate::nodes::open_regular(&self.root.join(COUNTS)).ok();
        let stats =
            counts.and_then(|(file, _)| file.lock_shared().ok().and(CacheStats::read(&file)));
        CacheStats {
            bytes: self.items().iter().map(|item| item.1).sum(),
            ..stats.unwrap_or_default()
        }
    }

    /// Removes all that it holds, and its counts. Other files in its directory stay.
    pub fn clear(&self) -> io::Result<()> {
        let removals =
            [ACTIONS, CONTENTS, DRAFTS].map(|kind| fs::remove_dir_all(self.root.join(kind)));
        let outcomes = removals.into_iter().chain([fs::remove_file(self.root.join(COUNTS))]);
        outcomes
            .filter_map(Result::err)
            .find(|it| it.kind() != io::ErrorKind::NotFound)
            .map_or(Ok(()), Err)
    }

    pub(crate) fn settle(&self, tally: Tally) -> io::Result<()> {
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
        stats.hits = stats.hits.saturating_add(tally.hits + tally.remote_hits);
        stats.misses = stats.misses.saturating_add(tally.misses + tally.remote_runs);
        stats.uncacheable = stats.uncacheable.saturating_add(tally.uncacheable);
        stats.bytes = stats.bytes.saturating_add(self.added.swap(0, Relaxed));
        if known.is_none() || stats.bytes > self.limit {
            stats.bytes = self.evict();
        }
        stats.write(&file)
    }

    fn items(&self) -> Vec<Item> {
        let mut items = Vec::new();
        gather(&self.root.join(CONTENTS), 1, &mut items);
        gather(&self.root.join(ACTIONS), 2, &mut items);
        items
    }

    /// Over the limit, removes what is longest unused, and a little more so that this is rare. Returns
    /// the size that is left.
    fn evict(&self) -> u64 {
        let mut drafts = Vec::new();
        gather(&self.root.join(DRAFTS), 0, &mut drafts);
        drafts.retain(|(used, ..)| used.elapsed().is_ok_and(|age| age > ABANDONED));
        drafts.iter().for_each(|(.., path)| _ = fs::remove_file(path));

        let mut items = self.items();
        let mut size: u64 = items.iter().map(|item| item.1).sum();
        let goal = if size > self.limit { self.limit - self.limit / 5 } else { size };
        items.sort_unstable();
        for (_, space, path) in items {
            if size > goal && fs::remove_file(&path).is_ok() {
                size -= space;
                // This fails unless it is empty.
                let _ = path.parent().map(fs::remove_dir);
            }
        }
        size
    }
}
