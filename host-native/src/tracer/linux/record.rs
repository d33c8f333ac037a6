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
pub(super) enum Operation {
    /// Anything that learns of the file without reading it: `stat`, `access`, `readlink`.
    Stat,
    Read,
    Run,
    List,
    /// Make the file, unless something is there.
    Create,
    Remove,
    /// Write the file anew, whatever it held. With the mode that a new file would get, if that is known.
    Truncate(Option<u32>),
    Append,
    /// Change the file, keeping some of what it held.
    Update,
    RenameFrom,
    RenameTo,
}

impl Operation {
    pub fn writes(self) -> bool {
        self.write().is_some()
    }

    fn write(self) -> Option<Write> {
        Some(match self {
            Self::Stat | Self::Read | Self::Run | Self::List => return None,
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
            Self::Stat | Self::List | Self::Create | Self::Remove => Use::Looked,
            Self::Read | Self::Update | Self::RenameFrom => Use::Read,
            Self::Run => Use::Ran,
        }
    }
}

#[derive(Debug)]
pub(super) struct Record {
    /// The `path` and `after` in here are not filled in until the job has ended.
    pub access: FileAccess,
    /// Whether any later change to the file is sure to show in its times.
    is_settled: bool,
    /// Whether the job itself found nothing there each time, which needs no `stat` of ours.
    pub is_known_absent: bool,
    /// Once the job has tried to write: its use of the file since, which counts if the writing failed.
    pub later_usage: Option<Use>,
    /// Whether the job has tried more than to remove what was not there.
    has_written: bool,
    /// Whether the file was changed in a way that can set the time of a directory.
    is_updated: bool,
    /// The entries in a directory's first listing, and those in which a later one differed.
    names: Option<BTreeSet<DirectoryEntry>>,
    unsteady_names: BTreeSet<DirectoryEntry>,
}

impl Record {
    fn new(before: Node, is_settled: bool) -> Self {
        Self {
            access: FileAccess::new(Vec::new(), before),
            is_settled,
            is_known_absent: false,
            later_usage: None,
            has_written: false,
            is_updated: false,
            names: None,
            unsteady_names: BTreeSet::new(),
        }
    }

    /// For a path where the job is known to have found nothing.
    pub fn missed() -> Self {
        Self { is_known_absent: true, ..Self::new(Node::Absent, true) }
    }

    pub fn stat(path: &[u8]) -> Self {
        let (now, before) = (files::now(), nodes::inspect(path));
        let is_settled = !matches!(before, Node::File(file) if !file.has_settled(now));
        Self::new(before, is_settled)
    }

    pub fn is_used(&self) -> bool {
        self.access.usage > Use::None || self.later_usage.is_some()
    }

    pub fn note_use(&mut self, operation: Operation, caller: Programs) {
        self.access.usage = self.access.usage.max(operation.usage());
        if operation.usage() > Use::None {
            self.access.programs = self.access.programs.with(caller);
        }
    }

    pub fn note(&mut self, path: &[u8], operation: Operation, caller: Programs) {
        self.is_updated |= matches!(operation, Operation::Update | Operation::RenameTo);
        self.has_written |= operation.writes() && operation != Operation::Remove;
        // Whether a directory can be removed or replaced depends on what is in it.
        let lists = matches!(operation, Operation::List | Operation::Remove | Operation::RenameTo);
        if lists && matches!(self.access.before, Node::Directory { .. }) {
            self.keep_names(path);
        }
        if let Some(usage) = &mut self.later_usage {
            *usage = operation.usage().max(*usage);
            // Anything more would tell a directory that was there from one that `mkdir -p` has made.
            if self.access.programs == Programs::MKDIR_PARENTS
                && !matches!(operation, Operation::Stat | Operation::Create)
            {
                self.access.programs = Programs::OTHER;
            }
            return;
        }
        self.note_use(operation, caller);
        let access = &mut self.access;
        let writes = match (operation, &access.before) {
            (Operation::Create, node) => *node == Node::Absent,
            // After `rm -f` nothing can tell whether there was a file.
            (Operation::Remove, node) => *node != Node::Absent || caller == Programs::OVERWRITER,
            _ => operation.writes(),
        };
        access.write = operation.write().filter(|_| writes);
        let is_seen = access.usage >= Use::Read
            || operation == Operation::Append
            || !access.programs.is_within(Programs::OVERWRITER);
        if (writes && is_seen) || (access.usage >= Use::Read && !self.is_settled) {
            self.keep_content(path);
        }
        self.later_usage = writes.then_some(Use::None);
    }

    fn keep_content(&mut self, path: &[u8]) {
        if let (Node::File(file), None) = (&self.access.before, self.access.content) {
            self.access.content =
                nodes::digest(path).filter(|read| read.0 == *file).map(|read| read.1);
        }
    }

    fn keep_names(&mut self, path: &[u8]) {
        let present: BTreeSet<_> = nodes::names(path).into_iter().flatten().collect();
        let first = self.names.get_or_insert_with(|| present.clone());
        self.unsteady_names.extend(first.symmetric_difference(&present).cloned());
    }

    /// `start` is when the job began, if it has set the time of any file.
    pub fn into_access(self, path: Vec<u8>, start: Option<Time>) -> FileAccess {
        let Self {
            mut access,
            is_settled,
            is_known_absent,
            later_usage,
            has_written,
            is_updated,
            names,
            unsteady_names,
        } = self;
        let twice = unsteady_names.into_iter().flat_map(|name| [name.clone(), name]);
        access.names = names.map(|names| names.into_iter().chain(twice).collect());
        access.after = if is_known_absent { Node::Absent } else { nodes::inspect(&path) };
        access.path = path;
        let Some(later_usage) = later_usage else { return access };
        if access.before == Node::Absent && !has_written {
            access.usage = access.usage.max(later_usage);
            return access;
        }
        if let Ok(found) = as_path(&access.path).symlink_metadata() {
            let modified = Time::new(found.mtime(), found.mtime_nsec() as u32);
            let is_set =
                |start: &Time| (is_updated || !found.is_dir()) && !is_since(modified, *start);
            access.set_time = start.filter(is_set).map(|_| modified);
            access.is_sparse =
                found.is_file() && found.blocks() * 512 + found.blksize() < found.len();
        }
        access.is_written = match (&access.before, &access.after) {
            (Node::Absent, _) => true,
            (Node::File(old), Node::File(new)) => {
                let is_only_linked = || {
                    FileInfo { changed: new.changed, links: new.links, ..*old } == *new
                        && access
                            .content
                            .is_some_and(|it| nodes::digest(&access.path) == Some((*new, it)))
                };
                !((is_settled && old == new) || is_only_linked())
            }
            (before, after) => before != after || access.set_time.is_some(),
        };
        if !access.is_written {
            (access.before, access.usage) =
                (access.after.clone(), access.usage.max(later_usage).max(Use::Looked));
        }
        access
    }
}

/// Whether a file may have got the time `modified` just by being written between `start` and now.
fn is_since(Time(modified): Time, Time(start): Time) -> bool {
    let tick = if modified % 1_000_000_000 == 0 { COARSE_TICK } else { CLOCK_TICK };
    (start - tick..=files::now().0 + tick).contains(&modified)
}
