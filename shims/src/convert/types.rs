//! Which type of the core is which type of the WIT world.

use super::{Convert, from_wit, newtypes, records, variants};
use crate::wit;
use alloc::string::ToString;
use mamake_core::host::{
    Capture, DirectoryLock, Ended, FileKind, HostError, JobId, Metadata, Signal, Stat, Status,
    Symlink, Time, WaitMode, Wakeup, remote_cache, store, system, tracer,
};

newtypes! {
    JobId = wit::types::Job;
    Signal = wit::types::Signal;
    Time = wit::types::Time;
}

records! {
    Ended = wit::types::Ended { status, output }
    Metadata = wit::paths::Metadata { stat, inode, has_hard_links, is_link }
    Stat = wit::paths::Stat { kind, size, modified, changed }
    Symlink = wit::paths::Symlink { text, modified, changed }

    tracer::AccessTrace = wit::tracer::AccessTrace {
        accesses, no_cache_reason, printed, asks_about_machine, machine, runs_own_program,
        lists_variables, compares_times,
    }
    tracer::ActionContext = wit::tracer::ActionContext { description, user, link_directory, has_colour }
    tracer::FileAccess = wit::tracer::FileAccess {
        path, before, after, usage, programs, write, set_time, is_sparse, is_written, is_disturbed,
        content, names,
    }
    tracer::FileInfo = wit::tracer::FileInfo { mode, size, modified, changed, identity, links }
    tracer::Mentions = wit::tracer::Mentions { names, whole_words, is_binary }
    tracer::Printed = wit::tracer::Printed { output, errors }
    tracer::TracedCommand = wit::tracer::TracedCommand { shell, script, capture, copies_output }

    store::ActionCounts = wit::store::ActionCounts {
        hits, misses, uncacheable, remote_hits, remote_runs, local_runs,
    }

    remote_cache::Blob = wit::remote_cache::Blob { digest, size }
    remote_cache::ExecuteRequest = wit::remote_cache::ExecuteRequest { command, common, own, seconds }
    remote_cache::ExecuteResponse = wit::remote_cache::ExecuteResponse { status, trace, contents }
    remote_cache::RunKeys = wit::remote_cache::RunKeys { action, paths, inputs }
    remote_cache::SharedRun = wit::remote_cache::SharedRun { entry, contents, is_released }

    system::Identity = wit::system::Identity { process, parent, user, group, system, machine }
    system::Launch = wit::system::Launch { program, arguments, script, input, capture }
}

variants! {
    Capture = wit::types::Capture { Nothing, Output, Both }
    DirectoryLock = wit::processes::DirectoryLock { Alone, Nested, Busy }
    FileKind = wit::paths::Kind { File, Directory, Pipe, Device }
    WaitMode = wit::processes::WaitMode { None, UntilJob, UntilJobOrSlot }
    Wakeup = wit::processes::Wakeup { Ended(job, ended), Output(job, output), Interrupted(signal), Idle }

    tracer::EntryKind = wit::tracer::EntryKind { File, Directory, Link, Special }
    tracer::MachineProperty = wit::tracer::MachineProperty { Processor, Capacity, Kernel, HostName }
    tracer::NoCacheReason = wit::tracer::NoCacheReason { Untraced(cause), Escaped(cause) }
    tracer::Node = wit::tracer::Node { Absent, File(info), Directory { mode }, Link(text), Special }
    tracer::Use = wit::tracer::Usage { None, Looked, Read, Ran }
    tracer::Write = wit::tracer::Write { InPlace { mode_if_new }, Append, Create, Rename, Remove }

    store::Attribute = wit::store::Attribute { Sparse, Modified(time), ModifiedAs(path), Emptied }
    store::ObservedOutput = wit::store::ObservedOutput {
        Removed, File { mode, content }, Directory { mode }, Link(text), SameFileAs(path),
    }

    remote_cache::CacheRequest = wit::remote_cache::CacheRequest {
        Lookup(lookup), Fetch(blobs), Execute(request),
    }
    remote_cache::CacheResponse = wit::remote_cache::CacheResponse {
        Runs(runs), Fetched, Executed(response), Failed, Refused,
    }
    remote_cache::Lookup = wit::remote_cache::Lookup {
        First(key), ByInputs(keys), Latest { key, released_key },
    }

    system::Zone = wit::system::Zone { Universal, Local(name) }
}

impl Convert for Status {
    type Wit = wit::types::Status;

    fn into_wit(self) -> Self::Wit {
        match self {
            Self::Exited(code) => Self::Wit::Exited(code),
            Self::Signalled(signal) => Self::Wit::Signalled(signal.into_wit()),
        }
    }

    fn from_wit(value: Self::Wit) -> Self {
        match value {
            Self::Wit::Exited(code) => Self::Exited(code),
            Self::Wit::Signalled(signal) => Self::Signalled(from_wit(signal)),
        }
    }
}

impl Convert for HostError {
    type Wit = wit::types::Failure;

    fn into_wit(self) -> Self::Wit {
        match self {
            Self::NotFound => Self::Wit::NotFound,
            Self::Denied => Self::Wit::Denied,
            Self::Full => Self::Wit::Full,
            Self::Interrupted(signal) => Self::Wit::Interrupted(signal.into_wit()),
            other => Self::Wit::Other(other.to_string()),
        }
    }

    fn from_wit(value: Self::Wit) -> Self {
        match value {
            Self::Wit::NotFound => Self::NotFound,
            Self::Wit::Denied => Self::Denied,
            Self::Wit::Full => Self::Full,
            Self::Wit::Interrupted(signal) => Self::Interrupted(from_wit(signal)),
            Self::Wit::Other(cause) => Self::Other(cause),
        }
    }
}

impl Convert for store::Sha {
    type Wit = wit::types::Sha;

    fn into_wit(self) -> Self::Wit {
        let (words, _) = self.0.as_chunks();
        core::array::from_fn(|index| u64::from_be_bytes(words[index])).into()
    }

    fn from_wit(value: Self::Wit) -> Self {
        let words = <[u64; 4]>::from(value).map(u64::to_be_bytes);
        Self(core::array::from_fn(|index| words.as_flattened()[index]))
    }
}

const PROGRAM_KINDS: [(tracer::Programs, wit::tracer::Programs); 5] = [
    (tracer::Programs::COMPILER, wit::tracer::Programs::COMPILER),
    (tracer::Programs::SHELL, wit::tracer::Programs::SHELL),
    (tracer::Programs::MKDIR_PARENTS, wit::tracer::Programs::MKDIR_PARENTS),
    (tracer::Programs::OVERWRITER, wit::tracer::Programs::OVERWRITER),
    (tracer::Programs::OTHER, wit::tracer::Programs::OTHER),
];

impl Convert for tracer::Programs {
    type Wit = wit::tracer::Programs;

    fn into_wit(self) -> Self::Wit {
        let present = PROGRAM_KINDS.into_iter().filter(|&(kind, _)| self.has(kind));
        present.fold(Self::Wit::empty(), |flags, (_, flag)| flags | flag)
    }

    fn from_wit(value: Self::Wit) -> Self {
        let present = PROGRAM_KINDS.into_iter().filter(|&(_, flag)| value | flag == value);
        present.fold(Self::NONE, |kinds, (kind, _)| kinds.with(kind))
    }
}
