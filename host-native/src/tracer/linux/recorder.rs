//! What a job has done so far, by real path.
//!
//! A call is seen before it is made, and its result never. So the recorder stats each file itself:
//! when the job first comes to it, and after the job's end.

use super::program::Program;
use super::record::{Operation, Record};
use crate::{files, nodes};
use hashbrown::HashMap;
use mamake_core::host::Time;
use mamake_core::host::tracer::{AccessTrace, MachineProperty, NoCacheReason, Node, Programs, Use};
use rustix::fs::{self, FileType};
use rustix::process::{getegid, geteuid};
use std::os::fd::AsFd;

/// Devices that carry nothing from one action to another, or to the user.
const INERT: [&[u8]; 5] =
    [b"/dev/null", b"/dev/zero", b"/dev/full", b"/dev/random", b"/dev/urandom"];
/// The rest of `/dev` that says nothing about the machine.
const STREAMS: [&[u8]; 6] =
    [b"/dev/tty", b"/dev/fd", b"/dev/stdin", b"/dev/stdout", b"/dev/stderr", b"/dev/shm"];

type Identity = (u64, u64);

#[allow(clippy::unnecessary_cast)]
fn identity(stat: &fs::Stat) -> Identity {
    (stat.st_dev as u64, stat.st_ino as u64)
}

/// Whether a file has another owner or other extended attributes than a new one of ours would get.
fn has_own_ownership(path: &[u8]) -> bool {
    let Ok(file) = fs::lstat(path) else { return false };
    let directory = crate::as_path(path).parent().and_then(|it| fs::stat(it).ok());
    let inherited = directory.filter(|it| it.st_mode & libc::S_ISGID != 0).map(|it| it.st_gid);
    let ours = (geteuid().as_raw(), inherited.unwrap_or(getegid().as_raw()));
    let mut names = [0; 4096];
    let length = fs::llistxattr(path, &mut names[..]).unwrap_or(0);
    let mut names = names[..length].split(|&byte| byte == 0);
    (file.st_uid, file.st_gid) != ours
        || names.any(|name| !matches!(name, b"" | b"security.selinux"))
}

#[derive(Debug)]
pub(super) struct Recorder {
    records: HashMap<Vec<u8>, Record>,
    /// The kind of program whose call is being noted.
    pub caller: Programs,
    /// The trace without its accesses, which are in `records` until the job has ended.
    trace: AccessTrace,
    start: Time,
    pub sets_times: bool,
    pub sets_ownership: bool,
    /// Whether the job has asked for a new pseudo-terminal, which is no more than a pipe.
    has_own_terminal: bool,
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
            caller: Programs::OTHER,
            trace: AccessTrace::default(),
            start: files::now(),
            sets_times: false,
            sets_ownership: false,
            has_own_terminal: false,
            input,
            outputs,
        }
    }

    pub fn has_input(&self) -> bool {
        self.input.is_some()
    }

    /// Notes that the job does something that its trace cannot show.
    pub fn escape(&mut self, reason: &str) {
        self.trace.no_cache_reason.get_or_insert_with(|| NoCacheReason::Escaped(reason.into()));
    }

    /// Notes that none of the job's calls can be read, for this cause.
    pub fn give_up(&mut self, cause: String) {
        self.trace.no_cache_reason = Some(NoCacheReason::Untraced(cause));
    }

    /// Notes what a process depends on just by being this program.
    pub fn note_start(&mut self, program: &Program) {
        self.note_machine(program.machine_properties());
        self.trace.lists_variables |= program.lists_variables();
        self.trace.compares_times =
            self.trace.compares_times.take().or_else(|| program.comparison_of_times());
    }

    pub fn note_machine(&mut self, properties: &[MachineProperty]) {
        for property in properties {
            if let Err(index) = self.trace.machine.binary_search(property) {
                self.trace.machine.insert(index, *property);
            }
        }
    }

    /// What is at `path`, unless the job has tried to write there.
    pub fn unwritten(&mut self, path: &[u8]) -> Option<&Node> {
        let (record, _) = self.record(path);
        record.later_usage.is_none().then_some(&record.access.before)
    }

    /// What is at `path` now. If that is a link, or a directory on the way, the job relies on it.
    pub fn pass(&mut self, path: &[u8], is_last: bool, is_past: bool) -> Node {
        let (record, mut is_fresh) = self.record(path);
        // A job that misses a file does not depend on its directory being absent, so another job may make that.
        if !is_fresh && !is_past && record.access.before == Node::Absent && !record.is_used() {
            (*record, is_fresh) = (Record::stat(path), true);
        }
        let may_differ = record.later_usage.is_some()
            || (record.access.before == Node::Absent && !is_last && !is_past);
        let node = if may_differ && !is_fresh {
            nodes::inspect(path)
        } else {
            record.access.before.clone()
        };
        if matches!(node, Node::Link(_) | Node::Directory { .. }) && record.later_usage.is_none() {
            record.note_use(Operation::Stat, Programs::NONE);
        }
        node
    }

    pub fn note(&mut self, path: &[u8], operation: Operation) {
        let (caller, (record, _)) = (self.caller, self.record(path));
        let is_opened = matches!(
            operation,
            Operation::Read
                | Operation::Truncate(_)
                | Operation::Append
                | Operation::Update
                | Operation::RenameFrom
                | Operation::RenameTo
        );
        let is_device = record.access.before == Node::Special || path == b"/dev/tty";
        if is_opened && is_device && record.later_usage.is_none() {
            record.note_use(operation, caller);
            return self.note_device(path);
        }
        record.note(path, operation, caller);
    }

    /// Notes a call that was made a while ago. The call found nothing, or something that had not changed since
    /// `cutoff`.
    pub fn note_past(&mut self, path: &[u8], operation: Operation, cutoff: Option<Time>) {
        let record = match cutoff {
            None => self.records.entry_ref(path).or_insert_with(Record::missed),
            Some(_) => self.record(path).0,
        };
        let agrees = match (&record.access.before, cutoff) {
            (Node::File(file), Some(cutoff)) => file.changed < cutoff,
            (node, _) => (*node == Node::Absent) == cutoff.is_none(),
        };
        record.access.is_disturbed |= !agrees && record.later_usage.is_none();
        match record.is_known_absent {
            true => record.note_use(operation, Programs::COMPILER),
            false => self.note(path, operation),
        }
    }

    /// Notes that a program is run. Returns whether its interpreter is yet to be noted.
    pub fn note_program(&mut self, path: &[u8]) -> bool {
        let (record, _) = self.record(path);
        let is_new = record.access.usage != Use::Ran || record.later_usage.is_some();
        let is_own = record.later_usage.is_some();
        self.trace.runs_own_program |= is_own;
        self.note(path, Operation::Run);
        is_new
    }

    /// Notes a rename, and with a directory that of all that is in it.
    pub fn note_move(&mut self, from: &[u8], to: &[u8]) {
        let mut pending = vec![(from.to_vec(), to.to_vec())];
        while let Some((from, to)) = pending.pop() {
            let node = nodes::inspect(&from);
            if node == Node::Absent {
                self.note(&from, Operation::Stat);
                continue;
            }
            if let Node::Directory { .. } = node {
                self.note(&from, Operation::List);
                let inside = |(name, _): (Vec<u8>, _)| {
                    ([&from, &b"/"[..], &name].concat(), [&to, &b"/"[..], &name].concat())
                };
                pending.extend(nodes::names(&from).into_iter().flatten().map(inside));
            }
            self.note(&from, Operation::RenameFrom);
            self.note(&to, Operation::RenameTo);
        }
    }

    /// Notes that the job takes data from the descriptor that a link in `/proc` stands for.
    pub fn note_descriptor(&mut self, link: &[u8]) {
        if self.input.is_some() && fs::stat(link).ok().as_ref().map(identity) == self.input {
            self.escape("reads the build's standard input");
        }
    }

    /// Whether a link in `/proc` stands for a file or a directory, other than the build's own streams.
    pub fn leads_to_own_file(&mut self, link: &[u8], operation: Operation) -> bool {
        if operation == Operation::Read {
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
        self.asks_about_machine() || self.trace.no_cache_reason.is_some()
    }

    fn asks_about_machine(&self) -> bool {
        self.trace.runs_own_program || !self.trace.machine.is_empty()
    }

    pub fn written(&self) -> Vec<Vec<u8>> {
        let written = self.records.iter().filter(|(_, record)| record.later_usage.is_some());
        written.map(|(path, _)| path.clone()).collect()
    }

    pub fn into_trace(mut self) -> AccessTrace {
        if self.sets_ownership && self.written().iter().any(|path| has_own_ownership(path)) {
            self.escape("gives a file an owner or extended attributes");
        }
        let is_device = |path: &[u8]| path.starts_with(b"/dev/") && !path.starts_with(b"/dev/shm/");
        let is_virtual =
            |path: &[u8]| is_device(path) || [&b"/dev"[..], b"/proc", b"/sys"].contains(&path);
        let is_everywhere = |path: &[u8]| INERT.contains(&path) || STREAMS.contains(&path);
        let start = self.sets_times.then_some(self.start);
        let asks_about_machine = self.asks_about_machine()
            || self.records.keys().any(|path| is_device(path) && !is_everywhere(path));
        let records =
            self.records.into_iter().filter(|(path, record)| record.is_used() && !is_virtual(path));
        let mut accesses: Vec<_> =
            records.map(|(path, record)| record.into_access(path, start)).collect();
        accesses.sort_unstable_by(|first, second| first.path.cmp(&second.path));
        AccessTrace { accesses, asks_about_machine, ..self.trace }
    }

    /// The record for `path`, and whether its `stat` was made just now.
    fn record(&mut self, path: &[u8]) -> (&mut Record, bool) {
        let mut is_fresh = false;
        let record = self.records.entry_ref(path).or_insert_with(|| {
            is_fresh = true;
            Record::stat(path)
        });
        record.is_known_absent = false;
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
