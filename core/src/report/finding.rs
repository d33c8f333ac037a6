//! What `--audit` and `--cache-verify` report.

use super::Diagnostic;
use alloc::{string::String, vec::Vec};
use serde::{Deserialize, Serialize};

/// The kinds of [`Finding`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FindingKind {
    /// An undeclared input that another rule generates, and that nothing orders first.
    Race,
    /// An undeclared input that another rule generates first. A change to it would be missed.
    UndeclaredGenerated,
    /// An undeclared input in the project that no rule generates. A change to it would be missed.
    UndeclaredSource,
    /// Two rules write one file, in no fixed order.
    SharedOutput,
    /// A rule writes into a source view.
    WriteToSources,
    /// Two runs of an action left different files.
    Unreproducible,
    /// An action could not be checked in full.
    Unchecked,
    /// An action left something else than the cache would have restored.
    WrongInCache,
}

impl FindingKind {
    /// Whether an audit with such a finding has failed.
    pub fn is_failure(self) -> bool {
        matches!(self, Self::Race | Self::Unreproducible | Self::WrongInCache)
    }
}

/// A fault in a Mamfile that the file accesses of its actions show.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// What is wrong.
    pub kind: FindingKind,
    /// The rule at fault.
    pub rule: Vec<u8>,
    /// The file concerned, relative to the build directory if it is in there.
    pub path: Option<Vec<u8>>,
    /// The other rule that writes that file.
    pub other_rule: Option<Vec<u8>>,
    /// The line that the rule lacks.
    pub line_to_add: Option<Vec<u8>>,
    /// The finding in words, with the rule's place.
    pub diagnostic: Diagnostic,
    /// The rules and the file, by names that are the same in every checkout.
    #[doc(hidden)]
    #[serde(default)]
    pub subjects: Vec<String>,
    /// The id of the fix, for [`Proposal::fixes`].
    #[doc(hidden)]
    #[serde(default)]
    pub fix: Option<u64>,
}

/// A Mamfile as it would be with an audit's advice.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Proposal {
    /// An absolute path.
    pub path: Vec<u8>,
    /// The bytes of the file before and after.
    pub old: Vec<u8>,
    pub new: Vec<u8>,
    /// The ids of the fixes that it makes.
    pub fixes: Vec<u64>,
}
