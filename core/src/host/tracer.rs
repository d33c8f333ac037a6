//! What `--cache` and `--audit` ask of a host: the file accesses of actions, and exact stats.
//!
//! This is between our own crates, and no part of the stable API. Paths here are absolute, and have no
//! symbolic link before their last component.

pub use crate::text::mentions::Mentions;

use super::proxy::{Proxy, encode, proxy_trait};
use super::store::Sha;
use super::{Capture, HostError, JobId, Time};
use alloc::{string::String, vec::Vec};
use serde::{Deserialize, Serialize};

/// A regular file, as `lstat` shows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileInfo {
    pub mode: u32,
    pub size: u64,
    pub modified: Time,
    pub changed: Time,
    /// Its device and its number there, which hard links share.
    pub identity: (u64, u64),
    pub links: u64,
}

impl FileInfo {
    /// Whether a change after `now` is sure to show in its times.
    pub fn has_settled(&self, now: Time) -> bool {
        crate::state::has_settled(self.changed, now)
    }
}

/// What is at a path, without following a link there.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Node {
    Absent,
    File(FileInfo),
    Directory {
        mode: u32,
    },
    Link(Vec<u8>),
    /// A pipe, a socket or a device.
    Special,
}

/// How much an action learnt of what was at a path before it wrote there itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Use {
    None,
    Looked,
    Read,
    Ran,
}

/// A set of kinds of program. What a program can make of a file depends on its kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Programs(u8);

impl Programs {
    pub const NONE: Self = Self(0);
    /// An installed compiler, assembler or linker.
    pub const COMPILER: Self = Self(1);
    pub const SHELL: Self = Self(1 << 1);
    /// `mkdir -p`, which ends the same whether or not the directory is there.
    pub const MKDIR_PARENTS: Self = Self(1 << 2);
    /// `rm -f`, `cp` and the like, which end the same whatever is in the file that they replace.
    pub const OVERWRITER: Self = Self(1 << 3);
    pub const OTHER: Self = Self(1 << 4);

    pub const fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn is_within(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }
}

/// Whether a program is a compiler, assembler or linker, under any name like `x86_64-linux-gnu-gcc-12`.
pub fn is_compiler_name(name: &[u8]) -> bool {
    const COMPILERS: &str =
        "cc1 cc1plus cc1obj cc1objplus f951 lto1 collect2 gcc g++ clang ld ld.bfd ld.gold as";
    let is_version = |part: &&[u8]| part.iter().all(|&byte| byte.is_ascii_digit() || byte == b'.');
    let name = name.rsplit(|&byte| byte == b'-').find(|part| !is_version(part));
    COMPILERS.split(' ').any(|compiler| Some(compiler.as_bytes()) == name)
}

/// How an action first went about changing a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Write {
    /// It wrote into the file, which keeps its mode and its other names.
    InPlace {
        /// The mode that a new file would have got, if there was an old one and that is known.
        mode_if_new: Option<u32>,
    },
    Append,
    /// It made something that must not be there yet.
    Create,
    /// It renamed something to this path.
    Rename,
    /// It removed or renamed what was there, or tried to.
    Remove,
}

/// The kind of an entry in a listing. This is part of the cache's format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum EntryKind {
    File,
    Directory,
    Link,
    Special,
}

pub type DirectoryEntry = (Vec<u8>, EntryKind);

/// Something about the machine that an action can ask for. This is part of the cache's format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum MachineProperty {
    /// Its model and instruction sets.
    Processor,
    /// The number of processors and the size of memory.
    Capacity,
    Kernel,
    HostName,
}

/// All that an action did with one path.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileAccess {
    pub path: Vec<u8>,
    /// What was there when the action first came to it, and when the action had ended.
    pub before: Node,
    pub after: Node,
    pub usage: Use,
    /// Those that made that use of it. To pass through a directory is none.
    pub programs: Programs,
    pub write: Option<Write>,
    /// The modification time that it left, if it set one other than the present.
    pub set_time: Option<Time>,
    /// Whether it left a file with holes.
    pub is_sparse: bool,
    /// Whether the action created, changed or removed it.
    pub is_written: bool,
    /// Whether something else changed it meanwhile, even if `before` and `after` agree.
    pub is_disturbed: bool,
    /// The content that was read, if a later look at the file could not be trusted to show it.
    pub content: Option<Sha>,
    /// The entries that it listed there. One that came or went between two listings is repeated, so that
    /// no directory will ever match.
    pub names: Option<Vec<DirectoryEntry>>,
}

impl FileAccess {
    /// A path that an action has come to, and done nothing with yet.
    pub fn new(path: Vec<u8>, before: Node) -> Self {
        Self {
            path,
            after: before.clone(),
            before,
            usage: Use::None,
            programs: Programs::NONE,
            write: None,
            set_time: None,
            is_sparse: false,
            is_written: false,
            is_disturbed: false,
            content: None,
            names: None,
        }
    }
}

/// Why a trace does not tell all that an action depends on, or all that it did.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum NoCacheReason {
    /// The action ran without the tracer, for this cause.
    Untraced(String),
    /// It did this, such as "uses the network".
    Escaped(String),
}

/// What an action printed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Printed {
    /// Standard output, with standard error in it if both went to one place.
    pub output: Vec<u8>,
    pub errors: Vec<u8>,
}

impl Printed {
    /// An action that prints more bytes than this is not cached.
    pub const MOST: usize = 16 << 20;
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct AccessTrace {
    /// Sorted by path.
    pub accesses: Vec<FileAccess>,
    pub no_cache_reason: Option<NoCacheReason>,
    pub printed: Printed,
    /// Whether it read the kernel's account of the hardware, looked for a device, or, as a feature test
    /// does, ran a program that it had written. No touch shows that.
    pub asks_about_machine: bool,
    /// What it is known to have asked about the machine, sorted.
    pub machine: Vec<MachineProperty>,
    /// Whether it ran a program that it had written.
    pub runs_own_program: bool,
    /// Whether it ran `env` or `printenv` to get every variable.
    pub lists_variables: bool,
    /// A program that it ran whose work depends on the times of files.
    pub compares_times: Option<String>,
}

/// A [`Command`](super::Command) to trace.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TracedCommand {
    pub shell: Vec<u8>,
    pub script: Vec<u8>,
    pub capture: Capture,
    /// Whether the trace is to have a copy of the output that is not captured.
    pub copies_output: bool,
}

/// What the host gives to every action, besides the environment.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ActionContext {
    /// The kind of machine, the file mode mask and the like, in any form.
    pub description: Vec<u8>,
    pub user: u32,
    /// Where mamake keeps the links to itself that it puts on `PATH`. Traces show nothing in there.
    pub link_directory: Option<Vec<u8>>,
    /// Whether captured actions write to a terminal.
    pub has_colour: bool,
}

proxy_trait! {
    /// The part of a host that [`Processes::tracer`](super::Processes::tracer) leads to.
    Tracer;

    fn action_context() -> ActionContext;
    /// A text that is the same on two machines if that property is.
    fn machine(property: MachineProperty) -> Vec<u8>;
    /// Why jobs cannot be traced here, with the remedy.
    fn tracer_obstacle() -> Option<String>;
    /// Starts a job. If that cannot be traced it runs all the same, and its trace says so.
    fn start_traced(command: TracedCommand) -> Result<JobId, HostError>;
    /// The trace of a job that has ended.
    fn take_trace(job: JobId) -> AccessTrace;
    /// What the jobs whose traces are yet to be taken have written so far.
    fn paths_being_written() -> Vec<Vec<u8>>;

    /// Resolves the links in any path, as far as it exists.
    fn real_path(path: Vec<u8>) -> Vec<u8>;
    fn inspect(paths: Vec<Vec<u8>>) -> Vec<Node>;
    /// The content of a regular file. `None` if it cannot be read, or changed meanwhile.
    fn digest(path: Vec<u8>) -> Option<(FileInfo, Sha)>;
    fn names(directory: Vec<u8>) -> Option<Vec<DirectoryEntry>>;
    /// The words in a regular file that match `patterns`. `None` if it cannot be read.
    fn search(path: Vec<u8>, patterns: Vec<Vec<u8>>) -> Option<Mentions>;

    /// Writes where a job would whose output is not captured.
    fn print(printed: Printed);
}
