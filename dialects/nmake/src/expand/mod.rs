//! Replacing references by values: `$(name:operator:operator)`.

mod automatic;
mod built_in;
mod options;
pub mod template;

use crate::atoms::is_state_variable;
use crate::context::{Context, Reentry};
use crate::edit::apply_operators;
use crate::limits::{BYTES_PER_STEP, VALUE};
use crate::report::Outcome;
use crate::text::{
    end_of_reference, end_of_string, find_outside, find_reference, has_reference, quote,
    split_word, trim, unescape,
};
use alloc::borrow::Cow;
use alloc::vec::Vec;
use automatic::{all_atoms, automatic, is_automatic, script_words};
use built_in::BuiltIn;
use mamake_dialect::text::{Bytes, byte_at, is_space};
use options::option_variable;

/// The most nested expansions of one variable. A function may rightly expand it again for another
/// target.
const MOST_USES: u8 = 12;

/// What a leading `:V` asks for: the value without expansion, and which part of it.
#[derive(Clone, Copy, Default)]
pub struct Unexpanded<'t> {
    pub is_raw: bool,
    pub flags: &'t [u8],
}

impl Unexpanded<'_> {
    /// An atom's name in a list. With the flag `Q` it is one word for the shell, whatever it holds.
    fn word<'n>(&self, name: &'n [u8]) -> Cow<'n, [u8]> {
        if self.flags.contains(&b'Q') { quote(name).into() } else { name.into() }
    }
}

/// Where the arguments of a function end, and any edit operators start.
fn end_of_arguments(text: &[u8]) -> usize {
    let mut at = 0;
    while let Some(found) = find_outside(text, at, |byte| b":\"'".contains(&byte)) {
        if text[found] == b':' {
            return found;
        }
        at = end_of_string(text, found).unwrap_or(found) + 1;
    }
    text.len()
}

pub fn expand(cx: &mut Context, text: &[u8]) -> Outcome<Bytes> {
    expand_with(cx, text, |_, value| value)
}

/// Like [`expand`]. `adjust` gets the inside and the value of each reference that is in no other.
pub fn expand_with(
    cx: &mut Context,
    text: &[u8],
    adjust: impl Fn(&[u8], Bytes) -> Bytes,
) -> Outcome<Bytes> {
    let (mut expanded, mut at) = (Bytes::with_capacity(text.len()), 0);
    while let Some(length) = find_reference(&text[at..]) {
        let dollar = at + length;
        expanded.extend_from_slice(&text[at..dollar]);
        // Each `$` beyond the first puts the expansion off by one round.
        if length > 0 && text[dollar - 1] == b'$' {
            at = dollar + 1;
            continue;
        }
        let end = end_of_reference(text, dollar + 1);
        at = text.len().min(end + 1);
        match cx.nested(|cx| reference(cx, &text[dollar + 2..end]))? {
            Some(value) => expanded.extend(adjust(&text[dollar + 2..end], value)),
            None => expanded.extend(cat!["$(", cx.nested(|cx| expand(cx, &text[dollar + 2..at]))?]),
        }
        cx.check_limit(VALUE, expanded.len())?;
    }
    expanded.extend_from_slice(&text[at..]);
    cx.spend(expanded.len() / BYTES_PER_STEP)?;
    Ok(expanded)
}

/// Like [`expand`], but without a copy if the text holds no reference.
fn expand_owned(cx: &mut Context, text: Bytes) -> Outcome<Bytes> {
    if has_reference(&text) { expand(cx, &text) } else { Ok(text) }
}

/// The value of what is between the parentheses. `None` if that is a command for the shell.
fn reference(cx: &mut Context, inside: &[u8]) -> Outcome<Option<Bytes>> {
    let (mut names, mut at) = (Vec::new(), 0);
    let end = loop {
        let after_string =
            (byte_at(inside, at) == b'"').then(|| end_of_string(inside, at)).flatten();
        let end =
            find_outside(inside, after_string.unwrap_or(at), |byte| b":`| \t\n".contains(&byte));
        let end = end.unwrap_or(inside.len());
        names.push(&inside[at..end]);
        if byte_at(inside, end) != b'|' {
            break end;
        }
        at = end + 1;
    };
    let (mut value, mut end) = (Bytes::new(), end);
    if is_space(byte_at(inside, end)) {
        let name = expand(cx, &inside[..end])?;
        let function = cx
            .atoms
            .function_named(&name)
            .or_else(|| cx.atoms.function_named(&cat![b'.', name, b'.']));
        let built_in = BuiltIn::named(&name);
        if function.is_none() && built_in.is_none() {
            return Ok(None);
        }
        let length = end_of_arguments(&inside[end..]);
        let arguments = expand(cx, &inside[end..end + length])?;
        if let Some(function) = function {
            value = cx.call(function, trim(&arguments))?;
        } else if let Some(built_in) = built_in {
            value = built_in.value(cx, trim(&arguments))?;
        }
        (value, end, names) = (expand_owned(cx, value)?, end + length, Vec::new());
    }
    let (delimiter, operators) = match inside[end..] {
        [b'`', delimiter, ref rest @ ..] | [delimiter, ref rest @ ..] => (delimiter, rest),
        [] => (b':', &[][..]),
    };
    let operators = expand(cx, operators)?;
    let first = operators.split(|&byte| byte == delimiter).next().unwrap_or_default();
    let view = first
        .strip_prefix(b"V")
        .map_or(Unexpanded::default(), |flags| Unexpanded { is_raw: true, flags });
    for name in names {
        value = value_of(cx, name, view)?;
        if !value.is_empty() {
            break;
        }
    }
    apply_operators(cx, value, &operators, delimiter).map(Some)
}

fn value_of(cx: &mut Context, written: &[u8], view: Unexpanded<'_>) -> Outcome<Bytes> {
    if let [b'"', string @ .., b'"'] = written {
        let text = if view.is_raw { string.into() } else { expand(cx, string)? };
        return Ok(unescape(&text));
    }
    let expanded;
    let name = match written {
        // `$(*$(x))` asks about each atom in `x`, which may be none.
        [first, ..] if is_automatic(*first) => {
            let value = automatic(cx, written, view)?;
            return if view.is_raw { Ok(value) } else { expand_owned(cx, value) };
        }
        _ if has_reference(written) => {
            expanded = expand(cx, written)?;
            &expanded[..]
        }
        _ => written,
    };
    let value = match name {
        [first, ..] if is_automatic(*first) => automatic(cx, name, view)?,
        [b'-' | b'+', ..] => return option_variable(cx, name),
        b"=" => return script_words(&mut cx.atoms, &cx.variables),
        b"..." => return Ok(all_atoms(&cx.atoms, &cx.state, view)),
        _ if let Some(built_in) = BuiltIn::named(name) => return built_in.value(cx, b""),
        _ if is_state_variable(name) => return Ok(cx.state.value(name)),
        _ => match cx.atoms.function_named(split_word(name).0) {
            Some(function) => cx.call(function, split_word(name).1)?,
            None => return variable_value(cx, name, view),
        },
    };
    if view.is_raw { Ok(value) } else { expand_owned(cx, value) }
}

fn variable_value(cx: &mut Context, name: &[u8], view: Unexpanded<'_>) -> Outcome<Bytes> {
    cx.mam.values.note_read(name);
    let Some(variable) = cx.variables.get(name) else { return Ok(Bytes::new()) };
    let value = match view.flags {
        b"A" => variable.auxiliary.to_vec(),
        _ if view.flags == b"P" || variable.auxiliary.is_empty() => variable.primary().to_vec(),
        _ if variable.primary().is_empty() => variable.auxiliary.to_vec(),
        _ => cat![variable.primary(), b' ', variable.auxiliary],
    };
    if view.is_raw || !has_reference(&value) {
        return Ok(value);
    }
    if variable.uses >= MOST_USES {
        return Err(cx.report().fail_here(&cat![name, ": recursive variable definition"]));
    }
    cx.variables.get_mut(name).into_iter().for_each(|it| it.uses += 1);
    let expanded = expand(cx, &value);
    cx.variables.get_mut(name).into_iter().for_each(|it| it.uses = it.uses.saturating_sub(1));
    expanded
}
