//! `:P=P=C`: what base rules need to know of a C compiler, as a makefile of `CC.` variables.
//!
//! That makefile is not written to a file. The state file keeps it for as long as the compiler stays
//! the same.

use crate::context::{Context, Reentry};
use crate::report::Outcome;
use crate::shell::output_of;
use crate::state::PROBE_PREFIX;
use crate::text::{path, split_word};
use alloc::vec;
use bstr::ByteSlice;
use mamake_core::frontend::key;
use mamake_dialect::text::Bytes;

const SCRIPT: &str = include_str!("probe.sh");

/// Probes the compiler, unless that has been done. Returns the name by which `include` finds the
/// result.
pub(super) fn probe_compiler(cx: &mut Context, compiler: &[u8], language: &[u8]) -> Outcome<Bytes> {
    if language != b"C" {
        // `C,pp` asks about nmake's own preprocessor, and base rules can do without an answer.
        if !language.starts_with(b"C,") {
            cx.report().error_here(&cat!["there is no probe for the language ", language]);
        }
        return Ok(Bytes::new());
    }
    let (program, search) = (split_word(compiler).0, cx.expand(b"$(PATH)")?);
    let directories =
        if program.contains(&b'/') { vec![&b"."[..]] } else { search.split_str(":").collect() };
    let mut paths = directories.into_iter().map(|directory| path::in_directory(directory, program));
    let found = paths.find_map(|path| {
        cx.system.stat(&path).map(|stat| cat![path, stat.modified.0, b' ', stat.size as usize])
    });
    // A sandboxed build does not take the answer of a compiler that ran outside.
    let place = if cx.options.is_sandboxed { "sandboxed" } else { "" };
    let inputs = cat![compiler, 0_u8, found.unwrap_or_default(), SCRIPT, place];
    let name = cat![PROBE_PREFIX, key(&inputs) as usize];
    if cx.state.probe_text(&name).is_none() {
        let answer = output_of(cx, &cat!["probed() { ", compiler, " \"$@\"; }\n", SCRIPT], false)?;
        cx.state.change(&name).value = Some(answer.into());
    }
    Ok(name)
}
