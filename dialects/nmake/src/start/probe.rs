//! `:P=P=C`: what base rules need to know of a C compiler, as a makefile of `CC.` variables.
//!
//! That makefile is in no file. The journal keeps it for as long as the compiler stays the same.

use crate::prelude::*;
use crate::text::{path, split_word};
use mamake_core::frontend::key;

const SCRIPT: &str = include_str!("probe.sh");
const PREFIX: &[u8] = b".PROBED.";

impl Make<'_, '_> {
    /// Returns the name by which `include` finds the answer.
    pub fn probe(&mut self, compiler: &[u8], language: &[u8]) -> Outcome<Bytes> {
        if language != b"C" {
            return Ok(Bytes::new());
        }
        let (program, search) = (split_word(compiler).0, self.expand(b"$(PATH)")?);
        let directories =
            if program.contains(&b'/') { vec![&b"."[..]] } else { search.split_str(":").collect() };
        let mut paths =
            directories.into_iter().map(|directory| path::in_directory(directory, program));
        let found = paths.find_map(|path| {
            self.stat(&path).map(|stat| cat![path, stat.modified.0, b' ', stat.size as usize])
        });
        // A sandboxed build does not take the answer of a compiler that ran outside.
        let place = if self.options.is_sandboxed { "sandboxed" } else { "" };
        let question = cat![compiler, 0_u8, found.unwrap_or_default(), SCRIPT, place];
        let name = cat![PREFIX, key(&question) as usize];
        if self.probe_text(&name).is_none() {
            let answer =
                self.output_of(&cat!["probed() { ", compiler, " \"$@\"; }\n", SCRIPT], false)?;
            self.journal.change(&name).value = Some(answer.into());
        }
        Ok(name)
    }

    pub fn probe_text(&self, name: &[u8]) -> Option<Name> {
        self.journal.get(name).filter(|_| name.starts_with(PREFIX))?.value.clone()
    }
}
