//! Expansion for the exports that keep variables.

use super::expand;
use crate::context::Context;
use crate::limits::VALUE;
use crate::report::{Halt, Outcome};
use crate::text::{end_of_reference, find_reference, is_in_variable_name};
use alloc::{vec, vec::Vec};
use bstr::ByteSlice;
use mamake_core::frontend::is_variable_name;
use mamake_core::frontend::template::{
    self, HOST_TYPE, Language, Part, ROOTS, Template, ValueLog, keeps_references,
};
use mamake_dialect::text::Bytes;

struct Nmake<'c, 'a>(&'c mut Context<'a>);

impl Language for Nmake<'_, '_> {
    type Error = Halt;

    fn log(&mut self) -> &mut ValueLog {
        &mut self.0.mam.values
    }

    fn first_part(&mut self, text: &[u8], may_descend: bool) -> Outcome<(Part, usize)> {
        let cx = &mut *self.0;
        match find_reference(text) {
            None => return Ok((Part::Text(text.into()), text.len())),
            // Each `$` beyond the first puts the expansion off by one round.
            Some(dollar @ 1..) => {
                let length = dollar + usize::from(text[dollar - 1] == b'$');
                return Ok((Part::Text(text[..dollar].into()), length));
            }
            Some(0) => {}
        }
        let end = end_of_reference(text, 1);
        let (name, length) = (&text[2..end], text.len().min(end + 1));
        let is_plain = may_descend
            && name.first().is_some_and(|it| it.is_ascii_alphabetic() || *it == b'_')
            && name.iter().all(|&it| is_in_variable_name(it))
            && cx.atoms.function_named(name).is_none();
        if !is_plain {
            return Ok((Part::Edited(expand(cx, &text[..length])?), length));
        }
        let parts = cx.variables.get(name).map(|it| (it.primary().to_vec(), it.auxiliary.to_vec()));
        let (value, more) = parts.unwrap_or_default();
        // In MAM, what a probe has found out about the compiler has such a name.
        let probed = name.strip_prefix(b"CC.").map(|it| cat!["mam_cc_", it.replace(".", "_")]);
        Ok((Part::Variable { name: probed.unwrap_or(name.into()), value, more }, length))
    }

    fn raw_value(&mut self, name: &[u8]) -> Option<Bytes> {
        self.0.variables.get(name).map(|it| it.primary().to_vec())
    }

    fn check_size(&mut self, size: usize) -> Outcome<()> {
        self.0.spend(1)?;
        self.0.check_limit(VALUE, size)
    }
}

/// Expands `text`, with references only if the task has a use for them.
pub fn expand_template(cx: &mut Context, text: &[u8]) -> Outcome<Template> {
    match keeps_references(cx.options) {
        true => template::expand(&mut Nmake(cx), text),
        false => expand(cx, text).map(Template::from),
    }
}

/// Expands what is assigned to `name`, and remembers the references in it.
pub fn expand_assigned(
    cx: &mut Context,
    name: &[u8],
    text: &[u8],
    is_appended: bool,
) -> Outcome<Bytes> {
    if !keeps_references(cx.options) || !cx.reader.is_in_makefiles || !is_variable_name(name) {
        return expand(cx, text);
    }
    let value = expand_template(cx, text)?;
    let (text, old) = (value.text.clone(), cx.variables.raw(name).len());
    if text.trim_ascii().len() < text.len() {
        return Ok(text);
    }
    match is_appended {
        true => cx.mam.values.note_addition(name, value, old + usize::from(old > 0) + text.len()),
        false => cx.mam.values.note_assignment(name, value),
    }
    Ok(text)
}

/// The values of those [`ROOTS`] that are defined, and that of [`HOST_TYPE`].
pub fn roots(cx: &mut Context) -> Outcome<Vec<(Bytes, Bytes)>> {
    let mut values = vec![(HOST_TYPE.into(), expand(cx, b"$(CC.HOSTTYPE)")?)];
    for name in ROOTS {
        if cx.variables.get(name.as_bytes()).is_some() {
            values.push((name.into(), expand(cx, &cat!["$(", name, ")"])?));
        }
    }
    Ok(values)
}
