//! Actions so simple that a host may run them without a shell, at half the cost.

use super::Command;
use crate::text::shell::{DOT_FIRST_IN_PATH, NO_GLOBBING, XTRACE, is_built_in};
use alloc::vec::Vec;

/// The shells known to do nothing with a simple command but print its xtrace line and run it.
const PLAIN_SHELLS: [&str; 7] =
    ["sh", "/bin/sh", "/usr/bin/sh", "/bin/dash", "/usr/bin/dash", "/bin/bash", "/usr/bin/bash"];

/// The one program that a simple script runs. It is searched for with `.` first in `PATH`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Program<'a> {
    /// Its name and its arguments. None of them would need quotes.
    pub words: Vec<&'a [u8]>,
    /// Whether the shell would first write `+ ` and the words to standard error, as under `set -x`.
    #[doc(alias = "xtrace")]
    pub is_traced: bool,
}

impl<'a> Command<'a> {
    /// The one program that the script runs, if it needs nothing else of its shell.
    pub fn as_program(&self) -> Option<Program<'a>> {
        let rest = self.script.strip_prefix(DOT_FIRST_IN_PATH)?;
        let rest = rest.strip_prefix(NO_GLOBBING).unwrap_or(rest);
        let line = rest.strip_prefix(XTRACE).unwrap_or(rest);
        let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b" \t_-+./:,@=".contains(byte);
        if !line.iter().all(is_plain) || !PLAIN_SHELLS.iter().any(|s| s.as_bytes() == self.shell) {
            return None;
        }
        let words: Vec<&[u8]> = crate::text::words(line).collect();
        let name = *words.first()?;
        let is_special = name.contains(&b'=') || is_built_in(name);
        (!is_special).then_some(Program { words, is_traced: line.len() < rest.len() })
    }
}
