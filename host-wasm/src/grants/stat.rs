//! Batches of `stat` calls, which are most of what an up-to-date build does.

use super::Grants;
use super::walk::{as_path, split};
use cap_std::fs::{Dir, Metadata};
use std::collections::HashMap;
use std::io;
use std::num::NonZeroUsize;
use std::thread;

/// The fewest paths that pay for starting a thread.
const PATHS_PER_THREAD: usize = 1024;
const MAX_THREADS: usize = 8;
/// The most directories that a thread holds open: all together stay under a limit of 256 files.
const MAX_OPEN: usize = 16;

/// Takes the file that a path leads to, and whether the path's last name is a symbolic link.
type Summary<T> = fn(Option<&Metadata>, bool) -> T;

impl Grants {
    /// Stats a file, following every link.
    pub fn metadata(&self, path: &[u8]) -> io::Result<Metadata> {
        self.read(path, |handle, path| handle.metadata(path))
    }

    /// For each path, the `summary` of what [`Self::metadata`] finds.
    pub fn stat_many<T: Send>(&self, paths: &[&[u8]], summary: Summary<T>) -> Vec<T> {
        let threads = match paths.len() / PATHS_PER_THREAD {
            0 | 1 => return self.stat_each(paths, summary),
            worthwhile => {
                let cores = thread::available_parallelism().map_or(1, NonZeroUsize::get);
                worthwhile.min(cores).min(MAX_THREADS)
            }
        };
        let share = paths.len().div_ceil(threads);
        let (own, others) = paths.split_at(share);
        thread::scope(|scope| {
            let spawn = |paths| {
                let work = move || self.stat_each(paths, summary);
                (paths, thread::Builder::new().spawn_scoped(scope, work))
            };
            let helpers: Vec<_> = others.chunks(share).map(spawn).collect();
            let mut stats = self.stat_each(own, summary);
            for (paths, helper) in helpers {
                let helped = helper.ok().and_then(|helper| helper.join().ok());
                stats.extend(helped.unwrap_or_else(|| self.stat_each(paths, summary)));
            }
            stats
        })
    }

    /// Cap-std takes three system calls to stat a path, but only one for a name in an open
    /// directory. Directories are kept for one batch only, since an action may replace them.
    fn stat_each<T>(&self, paths: &[&[u8]], summary: Summary<T>) -> Vec<T> {
        if let [only] = paths {
            return vec![self.stat_one(only, summary)];
        }
        let mut open: HashMap<&[u8], Option<Dir>> = HashMap::new();
        let stats = paths.iter().map(|&path| {
            let name = split(path).1;
            let parent = &path[..path.len() - name.len()];
            if open.len() == MAX_OPEN && !open.contains_key(parent) {
                open.clear();
            }
            let directory = open.entry(parent).or_insert_with(|| {
                let parent = if parent.is_empty() { b"." } else { parent };
                self.read(parent, |handle, path| handle.open_dir(path)).ok()
            });
            // Without an open directory there may still be a file: one that is granted by itself.
            let plain = directory.as_ref().filter(|_| !matches!(name, b"" | b"." | b".."));
            match plain.map(|directory| directory.symlink_metadata(as_path(name))) {
                Some(Err(_)) => summary(None, false),
                Some(Ok(metadata)) if !metadata.is_symlink() => summary(Some(&metadata), false),
                _ => self.stat_one(path, summary),
            }
        });
        stats.collect()
    }

    fn stat_one<T>(&self, path: &[u8], summary: Summary<T>) -> T {
        // The kernel follows a link before a final `/` or `/.`, and wants a directory there.
        if path.ends_with(b"/") || path.ends_with(b"/.") {
            return summary(self.metadata(path).ok().as_ref(), false);
        }
        let own = self.read(path, |handle, path| handle.symlink_metadata(path));
        match own {
            Ok(own) if own.is_symlink() => summary(self.metadata(path).ok().as_ref(), true),
            own => summary(own.ok().as_ref(), false),
        }
    }
}
