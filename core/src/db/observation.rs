//! The observed inputs and outputs of an action, as the cache and the deps log store them.

use super::PathId;
use crate::host::store::{Attribute, ObservedOutput, Sha};
use crate::host::tracer::MachineProperty;
use alloc::{collections::BTreeMap, format, string::String, vec::Vec};
use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

/// What an action relied on and what it left, each sorted by path.
#[derive(Default)]
pub(crate) struct ObservedRun {
    pub inputs: Vec<(PathId, Observation)>,
    pub outputs: Vec<(PathId, ObservedOutput)>,
    pub attributes: Vec<(PathId, Attribute)>,
    /// Each with the digest of its value.
    pub properties: Vec<(Property, Sha)>,
    /// Why the action may depend on more than this, or did more.
    pub no_cache_reason: Option<String>,
}

impl ObservedRun {
    pub fn forbid_caching(&mut self, path: &[u8], what: &str) {
        self.no_cache_reason.get_or_insert_with(|| format!("{} {what}", path.as_bstr()));
    }
}

/// What an action relied on at one path, or what it left there. This is part of the formats of the cache and
/// of `.mamake/traces`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Observation {
    Absent,
    Exists,
    /// Nothing or a regular file, which the action removes or renames another to, unseen.
    Replaceable,
    /// The same for a regular file whose presence the action can tell, as from a listing.
    Replaced {
        is_empty: bool,
    },
    /// A regular file whose metadata alone the action read. Only format 1 has this.
    File {
        mode: u32,
        size: u64,
    },
    Content {
        mode: u32,
        content: Sha,
    },
    /// A directory that the action only passes through.
    Directory,
    /// A listing without kinds. Only format 1 has it, and it never holds.
    Names(Sha),
    Link(Vec<u8>),
    Special,
    /// The file changed while the action ran. This never holds.
    Unknown,
    /// A regular file with one name, which the action writes into unseen.
    Writable {
        mode: u32,
        /// Whether a new file would end up the same.
        may_be_absent: bool,
    },
    /// A regular file that cannot be read.
    Unreadable {
        mode: u32,
        size: u64,
        /// In nanoseconds since the epoch.
        modified: i64,
    },
    /// A regular file with any content.
    FileMode(u32),
    DirectoryMode(u32),
    /// Nothing, or a directory with the mode that `mkdir -p` gives.
    DirectoryOrAbsent(u32),
    Listing(Listing),
}

impl Observation {
    /// Whether the action makes the same of the path whatever file is there.
    pub fn is_overwritten(&self) -> bool {
        matches!(self, Self::Replaceable | Self::Replaced { .. } | Self::Writable { .. })
    }

    /// Whether the observation holds of a path with nothing there.
    pub fn allows_absence(&self) -> bool {
        matches!(
            self,
            Self::Absent
                | Self::Replaceable
                | Self::Writable { may_be_absent: true, .. }
                | Self::DirectoryOrAbsent(_)
        )
    }

    /// Whether the action needs a directory, and has not listed it.
    pub fn is_directory(&self) -> bool {
        matches!(self, Self::Directory | Self::DirectoryMode(_))
    }
}

/// A directory that an action listed. This is part of the formats of the cache and of `.mamake/traces`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Listing {
    pub mode: u32,
    /// The digest of the entries that are there before the action in any build.
    pub in_any_order: Sha,
    /// The digest of those that are there before it in a serial build.
    pub in_written_order: Sha,
}

/// How much of an action its observed inputs explain. This is part of the format of `.mamake/traces`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Coverage {
    /// The action ran where the tracer did not work.
    Untraced,
    /// The action depends on more than its observed inputs.
    #[default]
    Partial,
    /// All inputs were observed, but the action builds on what its earlier runs left.
    Incremental,
    /// The action need not run while its observations hold, whatever its prerequisites do.
    Whole,
}

/// An input of an action that is no file. This is part of the formats of the cache and of `.mamake/traces`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Property {
    Variable(Vec<u8>),
    AllVariables,
    Machine(MachineProperty),
}

impl Property {
    /// The words for `-e` when this property has changed.
    pub fn describe_change(&self) -> String {
        match self {
            Self::Variable(name) => format!("the variable {} changed", name.as_bstr()),
            Self::AllVariables => "the environment, which it listed, changed".into(),
            Self::Machine(property) => {
                let what = match property {
                    MachineProperty::Processor => "the kind of processor",
                    MachineProperty::Capacity => "the number of processors or the size of memory",
                    MachineProperty::Kernel => "the kernel's version",
                    MachineProperty::HostName => "the host's name",
                };
                format!("{what}, which it depends on, changed")
            }
        }
    }
}

/// The variables of a key, without their values. This is part of the stored formats.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Fingerprints {
    /// Each name with a hash of its value.
    pub hashes: BTreeMap<Vec<u8>, u64>,
    pub search_path: Vec<u8>,
}

impl Fingerprints {
    /// The names that only one of the two has, or that have different values.
    pub fn differences(&self, other: &Self) -> Vec<Vec<u8>> {
        let changed =
            self.hashes.iter().filter(|(name, hash)| other.hashes.get(*name) != Some(hash));
        let added = other.hashes.iter().filter(|(name, _)| !self.hashes.contains_key(*name));
        changed.chain(added).map(|(name, _)| name.clone()).collect()
    }
}
