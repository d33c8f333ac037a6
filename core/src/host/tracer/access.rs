//! The result of tracing an action: its file accesses, its output, and what else it depends on.

use super::{DirectoryEntry, Node, Programs};
use crate::host::Time;
use crate::host::store::Sha;
use alloc::{string::String, vec::Vec};
use serde::{Deserialize, Serialize};

/// How an action used a path as an input, before any write of its own. The weakest use is first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Use {
    None,
    /// The action got only metadata, as with `stat` or `access`.
    Looked,
    Read,
    /// The action executed the file.
    Ran,
}

/// The kind of an action's first write to a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Write {
    /// The action wrote into the file, which keeps its mode and its hard links.
    InPlace {
        /// If the file existed: the mode that the action would otherwise have created it with, if known.
        mode_if_new: Option<u32>,
    },
    Append,
    /// The action used a call that fails if the path exists.
    Create,
    /// The action renamed something to this path.
    Rename,
    /// The action removed or renamed what was there, or tried to.
    Remove,
}

/// A property of the machine that an action can query. This is part of the cache's format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum MachineProperty {
    /// The processor's model and instruction sets.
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
    /// What was at the path just before the action's first access.
    pub before: Node,
    /// What was at the path when the action had ended.
    pub after: Node,
    pub usage: Use,
    /// The kinds of program that used the path as `usage` says. Passing through a directory does not count.
    pub programs: Programs,
    pub write: Option<Write>,
    /// The modification time that the action set, if that was not the present time.
    pub set_time: Option<Time>,
    /// Whether the action left a file with holes.
    pub is_sparse: bool,
    /// Whether the action created, changed or removed what is at the path.
    pub is_written: bool,
    /// Whether another process changed the file while the action ran, even if `before` and `after` agree.
    pub is_disturbed: bool,
    /// The digest of the content that was read, if hashing the file afterwards might give a different one.
    pub content: Option<Sha>,
    /// The directory's entries, if the action listed it. An entry that came or went between two listings
    /// is repeated, so that no real directory matches the list.
    pub names: Option<Vec<DirectoryEntry>>,
}

impl FileAccess {
    /// The record of a path that the action has not yet used or written.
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

/// Why a trace does not show all that an action depends on, or all that it did.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum NoCacheReason {
    /// The action ran without the tracer, for this cause.
    Untraced(String),
    /// The action did something that a trace cannot record, such as "uses the network".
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

/// All that the tracer recorded of one action.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct AccessTrace {
    /// Sorted by path.
    pub accesses: Vec<FileAccess>,
    pub no_cache_reason: Option<NoCacheReason>,
    pub printed: Printed,
    /// Whether the action read the kernel's description of the hardware, looked for a device, or ran a
    /// program that it had written, as a feature test does. `accesses` does not show this.
    pub asks_about_machine: bool,
    /// The properties of the machine that the action is known to have queried, sorted.
    pub machine: Vec<MachineProperty>,
    /// Whether the action ran a program that it had written.
    pub runs_own_program: bool,
    /// Whether the action ran `env` or `printenv` to get every variable.
    pub lists_variables: bool,
    /// The name of a program that the action ran and whose result depends on the times of files.
    pub compares_times: Option<String>,
}
