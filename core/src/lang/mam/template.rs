//! The variables behind a line, for the exports that keep them.

use super::Halt;
use super::expand::{Changes, ScriptRun, find_outside_braces, name_and_operator};
use super::reader::Reader;
use crate::frontend::Context;
use crate::frontend::template::{self, Language, Part, Template, ValueLog};
use crate::limits;
use alloc::vec::Vec;
use bstr::ByteSlice;

struct Mam<'r, 'c> {
    reader: &'r mut Reader,
    cx: &'r mut Context<'c>,
    /// What the line's scripts have printed.
    scripts: &'r [ScriptRun],
}

impl Language for Mam<'_, '_> {
    type Error = Halt;

    fn log(&mut self) -> &mut ValueLog {
        &mut self.reader.values
    }

    fn first_part(&mut self, text: &[u8], may_descend: bool) -> Result<(Part, usize), Halt> {
        let has_dollars = self.reader.level.allows_old_forms();
        let is_sigil = |&at: &usize| text[at] == b'%' || (text[at] == b'$' && has_dollars);
        let start = text.find_iter("{").filter_map(|at| at.checked_sub(1)).find(is_sigil);
        let inside = text.get(2..).filter(|_| start == Some(0));
        let Some(end) = inside.and_then(|it| find_outside_braces(it, b'}')).map(|at| at + 3) else {
            let length = start.filter(|&at| at > 0).unwrap_or(text.len());
            return Ok((Part::Text(text[..length].into()), length));
        };
        let name = name_and_operator(&text[2..], text[0] == b'$');
        if let Some((name, b'}')) = name.filter(|_| may_descend)
            && !self.reader.files.bindings().iter().any(|binding| *binding.name == *name)
            && let Some(value) = self.raw_value(name)
        {
            return Ok((Part::Variable { name: name.into(), value, more: Vec::new() }, end));
        }
        name.iter().for_each(|(name, _)| self.log().note_read(name));
        let mut value = Vec::new();
        self.reader.expand(self.cx, &text[..end], Changes::LeftOut(self.scripts), &mut value)?;
        Ok((Part::Edited(value), end))
    }

    fn raw_value(&mut self, name: &[u8]) -> Option<Vec<u8>> {
        self.reader.variables.value(name).map(Vec::from)
    }

    fn check_size(&mut self, size: usize) -> Result<(), Halt> {
        Ok(limits::LINE.check(size)?)
    }
}

/// The template of a line's operand, which has been expanded already. Where the two differ, as for `%{?}`,
/// an export finds no match and keeps the text.
pub(super) fn template_of(
    reader: &mut Reader,
    cx: &mut Context<'_>,
    operand: &[u8],
    scripts: &[ScriptRun],
) -> Option<Template> {
    template::expand(&mut Mam { reader, cx, scripts }, operand).ok()
}
