//! What a nested run tells the run that started it.
//!
//! To the outer run, all that a nested run did is done by the action that started it. So each race is found
//! by the run in which the reader and the writer part, and that run has the graph to tell what is missing.

use super::edit::Fix;
use super::usage::{Effect, InputUse};
use crate::Options;
use crate::host::Time;
use crate::report::Location;
use crate::text::{path, words};
use alloc::vec::Vec;
use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

/// A rule of a nested run, at any depth.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct NestedRule {
    pub name: Vec<u8>,
    /// The real path of the directory of its build file, or of its build directory.
    pub directory: Vec<u8>,
    /// The rule of the summarised run that is this rule, or leads to it. The path is absolute.
    pub entry: Location,
}

/// A path, what was done there, and the index of a rule that did it.
pub(super) type Access<T> = (Vec<u8>, T, usize);

#[derive(Serialize, Deserialize)]
pub(super) struct Summary {
    /// As in [`NestedRule`].
    pub directory: Vec<u8>,
    pub start: Time,
    pub end: Time,
    /// The directories of the project, by this run and those beneath it.
    pub roots: Vec<Vec<u8>>,
    pub rules: Vec<NestedRule>,
    /// Only those that the run does not provide itself.
    pub inputs: Vec<Access<InputUse>>,
    pub effects: Vec<Access<Effect>>,
    /// The edits that the run proposes, for an outer run that has one more for the same Mamfile.
    pub fixes: Vec<Fix>,
}

/// Whether an action is to run without the tracer, since beneath that a nested run could not trace its own.
///
/// The action of a file is given up only if one of its commands is this program.
pub(crate) fn may_start_nested_run(options: &Options, script: &[u8], is_file: bool) -> bool {
    const NAMES: [&[u8]; 3] = [b"mamake", b"bmake", b"nmake"];
    const PREFIXES: [&[u8]; 10] =
        [b"{", b"!", b"if", b"then", b"else", b"elif", b"do", b"exec", b"env", b"time"];
    let suggests_make = |word: &[u8]| {
        let name = path::base_name(word).to_ascii_lowercase();
        !word.contains(&b'=') && name.contains_str("make") && !name.contains_str("makefile")
    };
    if !is_file && script.split(|byte| b" \t;&|(\n".contains(byte)).any(suggests_make) {
        return true;
    }
    let name = |word: &[u8]| -> Vec<u8> {
        path::base_name(word).iter().copied().filter(|byte| !b"'\"".contains(byte)).collect()
    };
    let own = name(&options.program);
    let is_prefix = |word: &&[u8]| PREFIXES.contains(word) || word.contains(&b'=');
    let commands = script.split(|byte| b";&|(\n".contains(byte));
    commands.filter_map(|command| words(command).find(|word| !is_prefix(word))).any(|program| {
        let program = name(program);
        program == own || NAMES.contains(&&program[..])
    })
}
