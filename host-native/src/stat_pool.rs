//! Stats many files on several threads, while the engine goes on reading.

use crate::files::metadata_at;
use mamake_core::host::{Metadata, Paths};
use rustix::fs::{self, Mode, OFlags};
use std::collections::VecDeque;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, OnceLock};
use std::thread;

/// Fewer paths are not worth waking a thread for.
const WORTH_SHARING: usize = 256;
const PATHS_AT_A_TIME: usize = 64;
/// Beyond this the kernel's locks take what more threads would give.
const MOST_HELPERS: usize = 7;

#[derive(Debug)]
struct Batch {
    paths: Paths,
    next_part: AtomicUsize,
    parts: Vec<OnceLock<Vec<Metadata>>>,
}

impl Batch {
    /// Takes on parts until none is left.
    fn work(&self, directory: BorrowedFd<'_>) {
        let mut parents = Parents { directory, open: VecDeque::new() };
        loop {
            let index = self.next_part.fetch_add(1, Ordering::Relaxed);
            let Some(part) = self.parts.get(index) else { return };
            let start = index * PATHS_AT_A_TIME;
            let range = start..self.paths.len().min(start + PATHS_AT_A_TIME);
            part.get_or_init(|| range.map(|index| parents.stat(&self.paths, index)).collect());
        }
    }
}

/// The directories of the last few paths, kept open so that the kernel need not walk to them each time.
struct Parents<'a> {
    directory: BorrowedFd<'a>,
    open: VecDeque<(&'a [u8], OwnedFd)>,
}

impl<'a> Parents<'a> {
    fn stat(&mut self, paths: &'a Paths, index: usize) -> Metadata {
        const MOST_OPEN: usize = 3;
        /// Opening a directory is worth it only if half of this many paths lead there too.
        const COMING: usize = 16;
        let path = paths.get(index);
        let (parent, name) =
            path.split_at(path.iter().rposition(|&byte| byte == b'/').map_or(0, |it| it + 1));
        if parent.is_empty() || name.is_empty() {
            return metadata_at(self.directory, path);
        }
        if let Some((_, open)) = self.open.iter().find(|(known, _)| *known == parent) {
            return metadata_at(open.as_fd(), name);
        }
        let coming = (index..paths.len()).take(COMING).map(|next| paths.get(next));
        let is_inside =
            |next: &&[u8]| next.strip_prefix(parent).is_some_and(|name| !name.contains(&b'/'));
        let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC;
        if coming.filter(is_inside).count() >= COMING / 2 - 1
            && let Ok(open) = fs::openat(self.directory, parent, flags, Mode::empty())
        {
            self.open.truncate(MOST_OPEN - 1);
            self.open.push_front((parent, open));
        }
        metadata_at(self.directory, path)
    }
}

#[derive(Debug, Default)]
pub(crate) struct StatPool {
    /// Started when first needed. The threads end when the pool is dropped.
    helpers: Option<Vec<Sender<Arc<Batch>>>>,
    begun: Option<Arc<Batch>>,
}

impl StatPool {
    /// Abandons the batch that was begun, and begins on `paths` if they are many.
    pub fn begin(&mut self, directory: BorrowedFd<'_>, paths: &Paths) {
        if let Some(batch) = self.begun.take() {
            batch.next_part.store(batch.parts.len(), Ordering::Relaxed);
        }
        if paths.len() < WORTH_SHARING {
            return;
        }
        let parts = (0..paths.len().div_ceil(PATHS_AT_A_TIME)).map(|_| OnceLock::new()).collect();
        let batch = Arc::new(Batch { paths: paths.clone(), next_part: AtomicUsize::new(0), parts });
        for helper in self.helpers.get_or_insert_with(|| start_helpers(directory)) {
            // What no helper does, `finish` does.
            let _ = helper.send(batch.clone());
        }
        self.begun = Some(batch);
    }

    pub fn finish(&mut self, directory: BorrowedFd<'_>, paths: &Paths, stats: &mut Vec<Metadata>) {
        if self.begun.as_ref().is_none_or(|batch| batch.paths != *paths) {
            self.begin(directory, paths);
        }
        match self.begun.take() {
            Some(batch) => {
                batch.work(directory);
                batch.parts.iter().for_each(|part| stats.extend_from_slice(part.wait()));
            }
            None => stats.extend(paths.iter().map(|path| metadata_at(directory, path))),
        }
    }
}

fn start_helpers(directory: BorrowedFd<'_>) -> Vec<Sender<Arc<Batch>>> {
    let start = |_| {
        // Threads that share an open file would fight over its reference count.
        let own =
            fs::openat(directory, ".", OFlags::RDONLY | OFlags::CLOEXEC, Mode::empty()).ok()?;
        let (sender, batches) = mpsc::channel::<Arc<Batch>>();
        let help = move || batches.iter().for_each(|batch| batch.work(own.as_fd()));
        thread::Builder::new().spawn(help).ok().map(|_| sender)
    };
    let cores = thread::available_parallelism().map_or(1, usize::from);
    (0..(cores - 1).min(MOST_HELPERS)).filter_map(start).collect()
}
