//! What becomes of a recipe's `$(file >)` and `$(shell)` when it is expanded for an export or a tool.

use super::{expand, value_of};
use crate::report::{Outcome, warn};
use crate::rules::{EdgeFlags, FileId, Flags};
use crate::state::Context;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_core::frontend::{path, push_word};
use mamake_dialect::text::{Bytes, has_dollar, is_space};

const MAKES: [&[u8]; 6] = [b"make", b"bmake", b"gmake", b"gnumake", b"mamake", b"nmake"];

/// The side effects of one recipe.
#[derive(Default)]
pub struct Effects {
    /// A command in place of each `$(file >)` and `$(file >>)`.
    pub writes: Vec<Bytes>,
    /// Whether `$(shell)` runs nothing in the present line.
    pub skips_shell: bool,
    /// Whether the recipe has called `$(shell)`, and whether some call has not run.
    pub has_shell: bool,
    pub has_skipped_shell: bool,
}

impl Effects {
    pub fn add_write(&mut self, operation: &[u8], name: &[u8], text: &[u8]) {
        let mut command = cat!["printf %b "];
        push_word(&mut command, &text.replace("\\", "\\\\").replace("\n", "\\n"));
        command.extend(cat![" ", operation]);
        push_word(&mut command, name);
        self.writes.push(command);
    }
}

/// Decides whether the `$(shell)` calls of a line are to run. A tool needs their output only to find a nested
/// make, whose arguments may also come from an `$(eval)` in another line of a recursive recipe.
pub fn begin_line(cx: &mut Context<'_>, line: &[u8], is_recipe_recursive: bool) -> Outcome {
    if cx.expansion.effects.is_none() || cx.process.is_export || !has_dollar(line) {
        return Ok(());
    }
    let make = value_of(cx, b"MAKE")?;
    cx.expansion.is_pure = true;
    let outline = expand(cx, line);
    cx.expansion.is_pure = false;
    let names_make = |text: Bytes| {
        let mut words = text.split(|&byte| is_space(byte) || b";&|()@+".contains(&byte));
        words.any(|word| MAKES.contains(&path::base_name(word)))
            || (!make.is_empty() && text.contains_str(&make))
    };
    let is_needed =
        outline.map_or(true, names_make) || (is_recipe_recursive && line.contains_str("eval "));
    cx.expansion.effects.iter_mut().for_each(|effects| effects.skips_shell = !is_needed);
    Ok(())
}

/// Warns that an export has the output of a `$(shell)` which a build would run after other recipes.
pub fn warn_of_early_shell(cx: &mut Context<'_>, target: FileId) {
    let rules = &cx.rules;
    let edges = rules[target].prerequisites.iter();
    let mut files =
        edges.filter(|it| !it.flags.contains(EdgeFlags::DEFERRED)).map(|it| &rules[it.file]);
    let Some(made) = files.find(|it| it.recipe.is_some() && !it.has(Flags::PHONY)) else { return };
    let message = cat![
        rules[target].name,
        ": the export has the present output of $(shell), but a build would first make ",
        made.name
    ];
    let place = rules[target].recipe.as_ref().and_then(|it| it.place);
    warn(cx, place, &message);
}
