//! What a job has done so far, by real path.
//!
//! A call is seen before it is made, and its result never. So the recorder looks at each file itself:
//! when the job first comes to it, and after the job's end.

use super::shortcut::is_compiler;
use crate::{files, nodes};
use hashbrown::HashMap;
use mamake_core::host::Time;
use mamake_core::host::observer::{FileInfo, Flaw, Node, Sha, Touch, Trace, Use};
use rustix::fs::{self, FileType};
use std::collections::BTreeSet;
use std::os::fd::AsFd;

/// Devices that carry nothing from one action to another, or to the user.
const INERT: [&[u8]; 5] =
    [b"/dev/null", b"/dev/zero", b"/dev/full", b"/dev/random", b"/dev/urandom"];
/// The rest of `/dev` that says nothing about the machine.
const STREAMS: [&[u8]; 6] =
    [b"/dev/tty", b"/dev/fd", b"/dev/stdin", b"/dev/stdout", b"/dev/stderr", b"/dev/shm"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Deed {
    Look,
    Read,
    Run,
    List,
    /// Make it, unless something is there.
    Create,
    Remove,
    /// Write it anew, whatever it held.
    Replace,
    /// Change it, keeping some of what it held.
    Update,
}

impl Deed {
    pub fn writes(self) -> bool {
        matches!(self, Self::Create | Self::Remove | Self::Replace | Self::Update)
    }

    fn usage(self) -> Use {
        match self {
            Self::Replace => Use::None,
            Self::Look | Self::List | Self::Create | Self::Remove => Use::Looked,
            Self::Read | Self::Update => Use::Read,
            Self::Run => Use::Ran,
        }
    }
}

#[derive(Debug)]
struct Record {
    before: Node,
    /// Whether any later change to the file is sure to show in its times.
    is_settled: bool,
    /// Whether the job itself found nothing there each time, which needs no look of ours.
    is_vouched_for: bool,
    /// Whether the job found something else there than we did.
    is_disturbed: bool,
    usage: Use,
    is_seen_by_compilers_only: bool,
    /// Once it has tried to write: the use made of it since, which counts if the writing failed.
    later_usage: Option<Use>,
    content: Option<Sha>,
    /// The names in its first listing, and those in which a later one differed.
    names: Option<BTreeSet<Vec<u8>>>,
    unsteady_names: BTreeSet<Vec<u8>>,
}

impl Record {
    fn new(before: Node, is_settled: bool) -> Self {
        let (content, names, unsteady_names) = Default::default();
        Self {
            before,
            is_settled,
            is_vouched_for: false,
            is_disturbed: false,
            usage: Use::None,
            is_seen_by_compilers_only: true,
            later_usage: None,
            content,
            names,
            unsteady_names,
        }
    }

    fn look_at(path: &[u8]) -> Self {
        let (now, before) = (files::now(), nodes::inspect(path));
        let is_settled = !matches!(before, Node::File(file) if !file.has_settled(now));
        Self::new(before, is_settled)
    }

    fn is_used(&self) -> bool {
        self.usage > Use::None || self.later_usage.is_some()
    }

    fn keep_content(&mut self, path: &[u8]) {
        if let (Node::File(file), None) = (&self.before, self.content) {
            self.content = nodes::digest(path).filter(|read| read.0 == *file).map(|read| read.1);
        }
    }

    fn keep_names(&mut self, path: &[u8]) {
        let present: BTreeSet<Vec<u8>> = nodes::names(path).into_iter().flatten().collect();
        let first = self.names.get_or_insert_with(|| present.clone());
        self.unsteady_names.extend(first.symmetric_difference(&present).cloned());
    }

    fn into_touch(self, path: Vec<u8>) -> Touch {
        let Self {
            mut before,
            is_settled,
            is_vouched_for,
            is_disturbed,
            mut usage,
            is_seen_by_compilers_only,
            later_usage,
            content,
            names,
            unsteady_names,
        } = self;
        let twice = unsteady_names.into_iter().flat_map(|name| [name.clone(), name]);
        let names = names.map(|names| names.into_iter().chain(twice).collect());
        let after = if is_vouched_for { Node::Absent } else { nodes::inspect(&path) };
        let is_written = later_usage.is_some()
            && match (&before, &after) {
                (Node::Absent, _) => true,
                (Node::File(old), Node::File(new)) => {
                    let is_only_linked = || {
                        FileInfo { changed: new.changed, ..*old } == *new
                            && content.is_some_and(|content| {
                                nodes::digest(&path) == Some((*new, content))
                            })
                    };
                    !((is_settled && old == new) || is_only_linked())
                }
                _ => before != after,
            };
        if let Some(later_usage) = later_usage.filter(|_| !is_written) {
            (before, usage) = (after.clone(), usage.max(later_usage).max(Use::Looked));
        }
        Touch {
            path,
            before,
            after,
            usage,
            is_seen_by_compilers_only,
            is_written,
            is_disturbed,
            content,
            names,
        }
    }
}

type Identity = (u64, u64);

#[allow(clippy::unnecessary_cast)]
fn identity(stat: &fs::Stat) -> Identity {
    (stat.st_dev as u64, stat.st_ino as u64)
}

#[derive(Debug)]
pub(super) struct Recorder {
    records: HashMap<Vec<u8>, Record>,
    /// The process whose call is being noted. `None` for a logged one, which only compilers make.
    pub caller: Option<u32>,
    escape: Option<String>,
    /// Whether the job has asked for a new pseudo-terminal, which is no more than a pipe.
    has_own_terminal: bool,
    pub asks_about_machine: bool,
    /// The build's standard input, unless that is empty for sure, and its two outputs.
    input: Option<Identity>,
    outputs: [Option<Identity>; 2],
}

impl Recorder {
    pub fn new() -> Self {
        let of = |stream| fs::fstat(stream).ok();
        let (output, errors) = (std::io::stdout(), std::io::stderr());
        let input = crate::tracer::standard_input().as_ref().map(identity);
        let outputs =
            [output.as_fd(), errors.as_fd()].map(|stream| of(stream).as_ref().map(identity));
        Self {
            records: HashMap::new(),
            caller: None,
            escape: None,
            has_own_terminal: false,
            asks_about_machine: false,
            input,
            outputs,
        }
    }

    pub fn has_input(&self) -> bool {
        self.input.is_some()
    }

    /// Notes that the job does something that its trace cannot show.
    pub fn escape(&mut self, deed: &str) {
        self.escape.get_or_insert_with(|| deed.into());
    }

    /// What is at `path` now. If that is a link, or a directory on the way, the job relies on it.
    pub fn pass(&mut self, path: &[u8], is_last: bool, is_past: bool) -> Node {
        let (record, mut is_fresh) = self.record(path);
        // Nothing rests on a directory's absence on the way to a missing file, so another job may make it.
        if !is_fresh && !is_past && record.before == Node::Absent && !record.is_used() {
            (*record, is_fresh) = (Record::look_at(path), true);
        }
        let may_differ =
            record.later_usage.is_some() || (record.before == Node::Absent && !is_last && !is_past);
        let node =
            if may_differ && !is_fresh { nodes::inspect(path) } else { record.before.clone() };
        if matches!(node, Node::Link(_) | Node::Directory { .. }) && record.later_usage.is_none() {
            record.usage = record.usage.max(Use::Looked);
        }
        node
    }

    pub fn note(&mut self, path: &[u8], deed: Deed) {
        let (caller, (record, _)) = (self.caller, self.record(path));
        if let Some(usage) = &mut record.later_usage {
            *usage = deed.usage().max(*usage);
            return;
        }
        record.usage = record.usage.max(deed.usage());
        if record.is_seen_by_compilers_only && deed.usage() == Use::Looked {
            record.is_seen_by_compilers_only = caller.is_none_or(is_compiler);
        }
        let writes = match (deed, &record.before) {
            (Deed::Look, _) => return,
            (Deed::List, _) => return record.keep_names(path),
            (Deed::Read | Deed::Replace | Deed::Update, node)
                if *node == Node::Special || path == b"/dev/tty" =>
            {
                return self.note_device(path);
            }
            (Deed::Create, node) => *node == Node::Absent,
            (Deed::Remove, node) => *node != Node::Absent,
            _ => deed.writes(),
        };
        if record.usage >= Use::Read && (writes || !record.is_settled) {
            record.keep_content(path);
        }
        record.later_usage = writes.then_some(Use::None);
    }

    /// Notes a call that was made a while ago. It found nothing, or something that had not changed since
    /// `horizon`.
    pub fn note_past(&mut self, path: &[u8], deed: Deed, horizon: Option<Time>) {
        let absent = || Record { is_vouched_for: true, ..Record::new(Node::Absent, true) };
        let record = match horizon {
            None => self.records.entry_ref(path).or_insert_with(absent),
            Some(_) => self.record(path).0,
        };
        let agrees = match (&record.before, horizon) {
            (Node::File(file), Some(horizon)) => file.changed < horizon,
            (node, _) => (*node == Node::Absent) == horizon.is_none(),
        };
        record.is_disturbed |= !agrees && record.later_usage.is_none();
        match record.is_vouched_for {
            true => record.usage = record.usage.max(deed.usage()),
            false => self.note(path, deed),
        }
    }

    /// Notes that a program is run. Returns whether its interpreter is yet to be noted.
    pub fn note_program(&mut self, path: &[u8]) -> bool {
        let (record, _) = self.record(path);
        let is_news = record.usage != Use::Ran || record.later_usage.is_some();
        let is_own = record.later_usage.is_some();
        self.asks_about_machine |= is_own;
        self.note(path, Deed::Run);
        is_news
    }

    /// Notes a rename, and with a directory that of all that is in it.
    pub fn note_move(&mut self, from: &[u8], to: &[u8]) {
        let mut pending = vec![(from.to_vec(), to.to_vec())];
        while let Some((from, to)) = pending.pop() {
            let node = nodes::inspect(&from);
            if node == Node::Absent {
                self.note(&from, Deed::Look);
                continue;
            }
            if let Node::Directory { .. } = node {
                self.note(&from, Deed::List);
                let inside = |name: Vec<u8>| {
                    ([&from, &b"/"[..], &name].concat(), [&to, &b"/"[..], &name].concat())
                };
                pending.extend(nodes::names(&from).into_iter().flatten().map(inside));
            }
            self.note(&from, Deed::Update);
            self.note(&to, Deed::Replace);
        }
    }

    /// Notes that the job takes data from the descriptor that a link in `/proc` stands for.
    pub fn note_descriptor(&mut self, link: &[u8]) {
        if self.input.is_some() && fs::stat(link).ok().as_ref().map(identity) == self.input {
            self.escape("reads the build's standard input");
        }
    }

    /// Whether a link in `/proc` stands for a file or a directory, other than the build's own streams.
    pub fn leads_to_own_file(&mut self, link: &[u8], deed: Deed) -> bool {
        if deed == Deed::Read {
            self.note_descriptor(link);
        }
        fs::stat(link).is_ok_and(|stat| {
            matches!(
                FileType::from_raw_mode(stat.st_mode),
                FileType::RegularFile | FileType::Directory
            ) && stat.st_nlink > 0
                && !self.outputs.contains(&Some(identity(&stat)))
        })
    }

    pub fn is_bound_to_machine(&self) -> bool {
        self.asks_about_machine || self.escape.is_some()
    }

    pub fn written(&self) -> Vec<Vec<u8>> {
        let written = self.records.iter().filter(|(_, record)| record.later_usage.is_some());
        written.map(|(path, _)| path.clone()).collect()
    }

    pub fn into_trace(self) -> Trace {
        let is_device = |path: &[u8]| path.starts_with(b"/dev/") && !path.starts_with(b"/dev/shm/");
        let is_made_up =
            |path: &[u8]| is_device(path) || [&b"/dev"[..], b"/proc", b"/sys"].contains(&path);
        let is_everywhere = |path: &[u8]| INERT.contains(&path) || STREAMS.contains(&path);
        let asks_about_machine = self.asks_about_machine
            || self.records.keys().any(|path| is_device(path) && !is_everywhere(path));
        let records =
            self.records.into_iter().filter(|(path, record)| record.is_used() && !is_made_up(path));
        let mut touches: Vec<Touch> =
            records.map(|(path, record)| record.into_touch(path)).collect();
        touches.sort_unstable_by(|first, second| first.path.cmp(&second.path));
        Trace {
            touches,
            flaw: self.escape.map(Flaw::Escaped),
            asks_about_machine,
            ..Trace::default()
        }
    }

    /// The record for `path`, and whether its look is from just now.
    fn record(&mut self, path: &[u8]) -> (&mut Record, bool) {
        let mut is_fresh = false;
        let record = self.records.entry_ref(path).or_insert_with(|| {
            is_fresh = true;
            Record::look_at(path)
        });
        record.is_vouched_for = false;
        (record, is_fresh)
    }

    fn note_device(&mut self, path: &[u8]) {
        if path == b"/dev/tty" || path == b"/dev/console" {
            self.escape("uses the terminal");
        } else if path == b"/dev/ptmx" || path == b"/dev/pts/ptmx" {
            self.has_own_terminal = true;
        } else if !(INERT.contains(&path)
            || self.has_own_terminal && path.starts_with(b"/dev/pts/"))
        {
            self.escape(&format!(
                "uses {}, which is no regular file",
                String::from_utf8_lossy(path)
            ));
        }
    }
}
