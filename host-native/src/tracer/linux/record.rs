//! What a job has done so far with one path.

use crate::{as_path, files, nodes};
use mamake_core::host::Time;
use mamake_core::host::tracer::{DirectoryEntry, FileAccess, FileInfo, Node, Programs, Use, Write};
use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;

/// How far the time that the kernel gives a file may be behind the clock, in nanoseconds.
const CLOCK_TICK: i64 = 20_000_000;
/// The same, on a file system that keeps whole seconds.
const COARSE_TICK: i64 = 2_000_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Deed {
    Look,
    Read,
    Run,
    List,
    /// Make it, unless something is there.
    Create,
    Remove,
    /// Write it anew, whatever it held. With the mode that a new file would get, if that is known.
    Truncate(Option<u32>),
    Append,
    /// Change it, keeping some of what it held.
    Update,
    RenameFrom,
    RenameTo,
}

impl Deed {
    pub fn writes(self) -> bool {
        self.write().is_some()
    }

    fn write(self) -> Option<Write> {
        Some(match self {
            Self::Look | Self::Read | Self::Run | Self::List => return None,
            Self::Create => Write::Create,
            Self::Remove | Self::RenameFrom => Write::Remove,
            Self::Truncate(mode_if_new) => Write::InPlace { mode_if_new },
            Self::Update => Write::InPlace { mode_if_new: None },
            Self::Append => Write::Append,
            Self::RenameTo => Write::Rename,
        })
    }

    pub fn usage(self) -> Use {
        match self {
            Self::Truncate(_) | Self::Append | Self::RenameTo => Use::None,
            Self::Look | Self::List | Self::Create | Self::Remove => Use::Looked,
            Self::Read | Self::Update | Self::RenameFrom => Use::Read,
            Self::Run => Use::Ran,
        }
    }
}

#[derive(Debug)]
pub(super) struct Record {
    /// Its path is empty and its `after` is not known until the job has ended.
    pub touch: FileAccess,
    /// Whether any later change to the file is sure to show in its times.
    is_settled: bool,
    /// Whether the job itself found nothing there each time, which needs no look of ours.
    pub is_vouched_for: bool,
    /// Once it has tried to write: the use made of it since, which counts if the writing failed.
    pub later_usage: Option<Use>,
    /// Whether it has tried more than to remove what was not there.
    has_written: bool,
    /// Whether it was changed in a way that can set the time of a directory.
    is_updated: bool,
    /// The entries in its first listing, and those in which a later one differed.
    names: Option<BTreeSet<DirectoryEntry>>,
    unsteady_names: BTreeSet<DirectoryEntry>,
}

impl Record {
    fn new(before: Node, is_settled: bool) -> Self {
        Self {
            touch: FileAccess::new(Vec::new(), before),
            is_settled,
            is_vouched_for: false,
            later_usage: None,
            has_written: false,
            is_updated: false,
            names: None,
            unsteady_names: BTreeSet::new(),
        }
    }

    /// For a path where the job is known to have found nothing.
    pub fn missed() -> Self {
        Self { is_vouched_for: true, ..Self::new(Node::Absent, true) }
    }

    pub fn look_at(path: &[u8]) -> Self {
        let (now, before) = (files::now(), nodes::inspect(path));
        let is_settled = !matches!(before, Node::File(file) if !file.has_settled(now));
        Self::new(before, is_settled)
    }

    pub fn is_used(&self) -> bool {
        self.touch.usage > Use::None || self.later_usage.is_some()
    }

    pub fn note_use(&mut self, deed: Deed, caller: Programs) {
        self.touch.usage = self.touch.usage.max(deed.usage());
        if deed.usage() > Use::None {
            self.touch.programs = self.touch.programs.with(caller);
        }
    }

    pub fn note(&mut self, path: &[u8], deed: Deed, caller: Programs) {
        self.is_updated |= matches!(deed, Deed::Update | Deed::RenameTo);
        self.has_written |= deed.writes() && deed != Deed::Remove;
        // Whether a directory can be removed or replaced depends on what is in it.
        let lists = matches!(deed, Deed::List | Deed::Remove | Deed::RenameTo);
        if lists && matches!(self.touch.before, Node::Directory { .. }) {
            self.keep_names(path);
        }
        if let Some(usage) = &mut self.later_usage {
            *usage = deed.usage().max(*usage);
            // Anything more would tell a directory that was there from one that `mkdir -p` has made.
            if self.touch.programs == Programs::MKDIR_PARENTS
                && !matches!(deed, Deed::Look | Deed::Create)
            {
                self.touch.programs = Programs::OTHER;
            }
            return;
        }
        self.note_use(deed, caller);
        let touch = &mut self.touch;
        let writes = match (deed, &touch.before) {
            (Deed::Create, node) => *node == Node::Absent,
            // After `rm -f` nothing can tell whether there was a file.
            (Deed::Remove, node) => *node != Node::Absent || caller == Programs::OVERWRITER,
            _ => deed.writes(),
        };
        touch.write = deed.write().filter(|_| writes);
        let is_seen = touch.usage >= Use::Read
            || deed == Deed::Append
            || !touch.programs.is_within(Programs::OVERWRITER);
        if (writes && is_seen) || (touch.usage >= Use::Read && !self.is_settled) {
            self.keep_content(path);
        }
        self.later_usage = writes.then_some(Use::None);
    }

    fn keep_content(&mut self, path: &[u8]) {
        if let (Node::File(file), None) = (&self.touch.before, self.touch.content) {
            self.touch.content =
                nodes::digest(path).filter(|read| read.0 == *file).map(|read| read.1);
        }
    }

    fn keep_names(&mut self, path: &[u8]) {
        let present: BTreeSet<_> = nodes::names(path).into_iter().flatten().collect();
        let first = self.names.get_or_insert_with(|| present.clone());
        self.unsteady_names.extend(first.symmetric_difference(&present).cloned());
    }

    /// `start` is when the job began, if it has set the time of any file.
    pub fn into_touch(self, path: Vec<u8>, start: Option<Time>) -> FileAccess {
        let Self {
            mut touch,
            is_settled,
            is_vouched_for,
            later_usage,
            has_written,
            is_updated,
            names,
            unsteady_names,
        } = self;
        let twice = unsteady_names.into_iter().flat_map(|name| [name.clone(), name]);
        touch.names = names.map(|names| names.into_iter().chain(twice).collect());
        touch.after = if is_vouched_for { Node::Absent } else { nodes::inspect(&path) };
        touch.path = path;
        let Some(later_usage) = later_usage else { return touch };
        if touch.before == Node::Absent && !has_written {
            touch.usage = touch.usage.max(later_usage);
            return touch;
        }
        if let Ok(found) = as_path(&touch.path).symlink_metadata() {
            let modified = Time::new(found.mtime(), found.mtime_nsec() as u32);
            let is_set =
                |start: &Time| (is_updated || !found.is_dir()) && !is_since(modified, *start);
            touch.set_time = start.filter(is_set).map(|_| modified);
            touch.is_sparse =
                found.is_file() && found.blocks() * 512 + found.blksize() < found.len();
        }
        touch.is_written = match (&touch.before, &touch.after) {
            (Node::Absent, _) => true,
            (Node::File(old), Node::File(new)) => {
                let is_only_linked = || {
                    FileInfo { changed: new.changed, links: new.links, ..*old } == *new
                        && touch
                            .content
                            .is_some_and(|it| nodes::digest(&touch.path) == Some((*new, it)))
                };
                !((is_settled && old == new) || is_only_linked())
            }
            (before, after) => before != after || touch.set_time.is_some(),
        };
        if !touch.is_written {
            (touch.before, touch.usage) =
                (touch.after.clone(), touch.usage.max(later_usage).max(Use::Looked));
        }
        touch
    }
}

/// Whether a file may have got the time `modified` just by being written between `start` and now.
fn is_since(Time(modified): Time, Time(start): Time) -> bool {
    let tick = if modified % 1_000_000_000 == 0 { COARSE_TICK } else { CLOCK_TICK };
    (start - tick..=files::now().0 + tick).contains(&modified)
}
