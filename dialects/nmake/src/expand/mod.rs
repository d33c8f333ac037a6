//! Replacing references by values: `$(name:operator:operator)`.

mod automatic;
mod chain;
mod directories;
mod format;
mod lists;
mod paths;
mod substitute;
mod types;

use crate::limits::{BYTES_PER_STEP, VALUE};
use crate::prelude::*;
use crate::text::{
    end_of_reference, end_of_string, find_outside, has_reference, split_word, trim, unescape,
};

/// A function may rightly come back to a variable for another target, but not this often.
const MOST_USES: u8 = 12;

/// What a leading `:V` asks for.
#[derive(Clone, Copy, Default)]
pub struct View<'t> {
    pub is_raw: bool,
    pub flags: &'t [u8],
}

/// Edit operators may follow the arguments of a function.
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

impl Make<'_, '_> {
    pub fn expand(&mut self, text: &[u8]) -> Outcome<Bytes> {
        let (mut expanded, mut at) = (Bytes::with_capacity(text.len()), 0);
        while let Some(length) = crate::text::find_reference(&text[at..]) {
            let dollar = at + length;
            expanded.extend_from_slice(&text[at..dollar]);
            // Each `$` beyond the first puts the expansion off by one round.
            if length > 0 && text[dollar - 1] == b'$' {
                at = dollar + 1;
                continue;
            }
            let end = end_of_reference(text, dollar + 1);
            at = text.len().min(end + 1);
            match self.nested(|make| make.reference(&text[dollar + 2..end]))? {
                Some(value) => expanded.extend(value),
                None => expanded
                    .extend(cat!["$(", self.nested(|make| make.expand(&text[dollar + 2..at]))?]),
            }
            self.respect(VALUE, expanded.len())?;
        }
        expanded.extend_from_slice(&text[at..]);
        self.spend(expanded.len() / BYTES_PER_STEP)?;
        Ok(expanded)
    }

    /// Expands text that may well hold no reference.
    fn expand_owned(&mut self, text: Bytes) -> Outcome<Bytes> {
        if has_reference(&text) { self.expand(&text) } else { Ok(text) }
    }

    /// The value of what is between the parentheses. `None` if that is a command for the shell.
    fn reference(&mut self, inside: &[u8]) -> Outcome<Option<Bytes>> {
        let (mut names, mut at) = (Vec::new(), 0);
        let end = loop {
            let after_string =
                (byte_at(inside, at) == b'"').then(|| end_of_string(inside, at)).flatten();
            let end = find_outside(inside, after_string.unwrap_or(at), |byte| {
                b":`| \t\n".contains(&byte)
            });
            let end = end.unwrap_or(inside.len());
            names.push(&inside[at..end]);
            if byte_at(inside, end) != b'|' {
                break end;
            }
            at = end + 1;
        };
        let (mut value, mut end) = (Bytes::new(), end);
        if is_space(byte_at(inside, end)) {
            let name = self.expand(&inside[..end])?;
            let function =
                self.function_named(&name).or_else(|| self.function_named(&cat![b'.', name, b'.']));
            let Some(function) = function else { return Ok(None) };
            let length = end_of_arguments(&inside[end..]);
            let arguments = self.expand(&inside[end..end + length])?;
            value = self.call(function, trim(&arguments))?;
            (value, end, names) = (self.expand_owned(value)?, end + length, Vec::new());
        }
        let (delimiter, operators) = match inside[end..] {
            [b'`', delimiter, ref rest @ ..] | [delimiter, ref rest @ ..] => (delimiter, rest),
            [] => (b':', &[][..]),
        };
        let operators = self.expand(operators)?;
        let first = operators.split(|&byte| byte == delimiter).next().unwrap_or_default();
        let view =
            first.strip_prefix(b"V").map_or(View::default(), |flags| View { is_raw: true, flags });
        for name in names {
            value = self.value_of(name, view)?;
            if !value.is_empty() {
                break;
            }
        }
        self.edit(value, &operators, delimiter).map(Some)
    }

    pub fn function_named(&self, name: &[u8]) -> Option<AtomId> {
        self.atoms.find(name).filter(|&id| {
            self.atoms[id].is(Traits::FUNCTIONAL)
                && !self.atoms[id].is(Traits::ATTRIBUTE | Traits::USE)
        })
    }

    fn value_of(&mut self, written: &[u8], view: View<'_>) -> Outcome<Bytes> {
        if let [b'"', string @ .., b'"'] = written {
            let text = if view.is_raw { string.into() } else { self.expand(string)? };
            return Ok(unescape(&text));
        }
        let expanded;
        let name = match written {
            // `$(*$(x))` asks about each atom in `x`, which may be none.
            [first, ..] if automatic::is_sign(*first) => {
                let value = self.automatic(written, view)?;
                return if view.is_raw { Ok(value) } else { self.expand_owned(value) };
            }
            _ if has_reference(written) => {
                expanded = self.expand(written)?;
                &expanded[..]
            }
            _ => written,
        };
        let value = match name {
            [first, ..] if automatic::is_sign(*first) => self.automatic(name, view)?,
            [b'-' | b'+', ..] => return self.option_variable(name),
            b"=" => return self.script_words(),
            b"..." => return Ok(self.all_atoms()),
            _ if crate::atoms::is_state_variable(name) => return self.state_value(name),
            _ => match self.function_named(split_word(name).0) {
                Some(function) => self.call(function, split_word(name).1)?,
                None => return self.variable_value(name, view),
            },
        };
        if view.is_raw { Ok(value) } else { self.expand_owned(value) }
    }

    fn variable_value(&mut self, name: &[u8], view: View<'_>) -> Outcome<Bytes> {
        let Some(variable) = self.variables.get(name) else { return Ok(Bytes::new()) };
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
            return Err(self.fail_here(&cat![name, ": recursive variable definition"]));
        }
        self.variables.get_mut(name).into_iter().for_each(|it| it.uses += 1);
        let expanded = self.expand(&value);
        self.variables.get_mut(name).into_iter().for_each(|it| it.uses = it.uses.saturating_sub(1));
        expanded
    }
}
