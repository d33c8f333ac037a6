//! The state that the runs of one build share, as JSON in one environment variable.
//!
//! A run reads its outer run's [`RunContext`], changes the parts that it starts or takes over, and exports
//! the result before its first action. An action may close a descriptor or open another under the same
//! number, so whoever uses one from here checks it first.

use crate::environment;
use mamake_host_native::remote::BrokerAddress;
use serde::{Deserialize, Serialize};
use std::ffi::{OsStr, OsString};
use std::os::fd::RawFd;
use std::os::unix::ffi::{OsStrExt, OsStringExt};

/// The core leaves this name out of the cache's keys.
pub const VARIABLE: &str = "MAMAKE_CONTEXT";

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RunContext {
    /// `None` until some run has had a status line.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status_line: Option<StatusLine>,
    /// The list of failures under `-k`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failures: Option<InheritedFile>,
    /// The findings of `--audit` or `--cache-verify`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub findings: Option<InheritedFile>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub profile: Option<OuterProfile>,
    /// The file of `--trace`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dynamic_mam: Option<Word>,
    /// The broker of `--remote`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub broker: Option<BrokerAddress>,
    /// `None` outside the build of a ksh or AST tree.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tree: Option<TreeBuild>,
    /// Whether a run has warned that file accesses cannot be traced.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub has_warned_of_tracer: bool,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StatusLine {
    Shared {
        file: RawFd,
        terminal: RawFd,
        /// The identity of the two streams that a run must have to join. `None` beneath `--wrap`, where
        /// any pipe will do, since a run's output passes through the script's `tee`.
        streams: Option<String>,
    },
    /// A run in between prints the classic log, so its nested runs do too.
    Withheld,
}

/// An unnamed file. The inode shows whether the descriptor is still that file's.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct InheritedFile {
    pub descriptor: RawFd,
    pub inode: u64,
}

/// The nearest outer run that has `--profile`.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct OuterProfile {
    pub path: Word,
    /// How many runs around that one write to the same file.
    pub depth: u32,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TreeBuild {
    /// What the user asked for, on its way through `bin/package` to the first run beneath that script.
    Requested { origin: Word, targets: Vec<Word> },
    /// Beneath that run. It keeps an action from starting the whole build anew.
    Running,
}

/// A path or an argument. In JSON it is a string or, if it is not UTF-8, an array of bytes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "JsonWord", try_from = "JsonWord")]
pub struct Word(pub OsString);

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum JsonWord {
    Text(String),
    Bytes(Vec<u8>),
}

impl Word {
    pub fn new(word: impl AsRef<OsStr>) -> Self {
        Self(word.as_ref().into())
    }
}

impl From<Word> for JsonWord {
    fn from(Word(word): Word) -> Self {
        word.into_string().map_or_else(|word| Self::Bytes(word.into_vec()), Self::Text)
    }
}

impl TryFrom<JsonWord> for Word {
    type Error = &'static str;

    fn try_from(word: JsonWord) -> Result<Self, Self::Error> {
        let bytes = match word {
            JsonWord::Text(text) => text.into_bytes(),
            JsonWord::Bytes(bytes) => bytes,
        };
        (!bytes.contains(&0))
            .then(|| Self(OsString::from_vec(bytes)))
            .ok_or("a word has a NUL byte")
    }
}

impl RunContext {
    /// The outer run's context. With none, or with one that cannot be read, this run is the outermost.
    pub fn from_environment() -> Self {
        let Some(value) = std::env::var_os(VARIABLE).filter(|value| !value.is_empty()) else {
            return Self::default();
        };
        serde_json::from_slice(value.as_bytes()).unwrap_or_else(|error| {
            let cause = crate::status::printable(&error.to_string());
            let message = format!("{VARIABLE} is not from this mamake, and is ignored: {cause}");
            crate::say("warning", &message);
            environment::set(VARIABLE, None);
            Self::default()
        })
    }

    /// The value for [`VARIABLE`]. `None` if there is nothing to hand on.
    pub fn value(&self) -> Option<String> {
        // Serialising fails only for types that this has none of, such as maps with odd keys.
        serde_json::to_string(self).ok().filter(|_| *self != Self::default())
    }

    /// Puts this context into the environment, for actions to inherit.
    pub fn export(self) {
        environment::set(VARIABLE, self.value().as_deref().map(OsStr::new));
    }
}

#[cfg(test)]
mod tests {
    use super::{RunContext, TreeBuild, Word};
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    #[test]
    fn any_word_but_one_with_a_nul_byte_reaches_a_nested_run() {
        let read_back = |word: &[u8]| {
            let origin = Word::new(OsStr::from_bytes(word));
            let tree = Some(TreeBuild::Requested { origin, targets: Vec::new() });
            let context = RunContext { tree, ..RunContext::default() };
            serde_json::from_str(&context.value().unwrap()).map(|it: RunContext| it == context).ok()
        };
        assert_eq!(read_back(b"a \"b\"\n$c"), Some(true));
        assert_eq!(read_back(b"caf\xe9"), Some(true));
        assert_eq!(read_back(b"a\0b"), None);
    }
}
