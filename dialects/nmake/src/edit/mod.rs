//! Edit operators: what follows the name in `$(name:operator:operator)`.
//!
//! [`apply_operators`] splits the chain, and [`apply_operator`] picks the code for each letter.

mod attributes;
mod dates;
mod directories;
mod format;
mod graph;
mod licence;
mod lists;
mod paths;
mod probe;
mod substitute;
mod types;

pub use format::format_values;

use crate::atoms::{Atoms, Metarules};
use crate::context::{Context, Reentry};
use crate::limits::VALUE;
use crate::mam;
use crate::report::Outcome;
use crate::text::{
    find_outside, is_set, join_tokens, number, path, push_token, quote, tokens, words,
};
use alloc::vec;
use alloc::vec::Vec;
use attributes::edit_attributes;
use core::cmp::Ordering;
use directories::order_directories;
use format::format_token;
use mamake_dialect::text::{Bytes, Cursor, byte_at};
use paths::{edit_paths, list_directories};
use substitute::{regex, substitute};
use types::edit_types;

/// An operator of the usual form: a letter, signs, and an argument.
#[derive(Clone, Copy)]
pub struct Edit<'t> {
    pub signs: &'t [u8],
    pub argument: &'t [u8],
    /// With `@`, the value is one token.
    pub is_whole: bool,
}

impl<'t> Edit<'t> {
    /// Splits what follows the letter.
    pub fn new(text: &'t [u8], is_whole: bool) -> Self {
        let count = text.iter().take_while(|byte| b"!<>^~".contains(byte)).count();
        let (signs, argument) = text.split_at(count + usize::from(byte_at(text, count) == b'='));
        Self { signs, argument, is_whole }
    }

    pub fn has(&self, sign: u8) -> bool {
        self.signs.contains(&sign)
    }

    /// Whether the signs, taken as a comparison, allow this order.
    pub fn allows(&self, order: Ordering) -> bool {
        let fits = match order {
            Ordering::Less => self.has(b'<'),
            Ordering::Greater => self.has(b'>'),
            Ordering::Equal => self.has(b'=') || !(self.has(b'<') || self.has(b'>')),
        };
        fits != self.has(b'!')
    }

    pub fn tokens<'v>(&self, value: &'v [u8]) -> Vec<&'v [u8]> {
        if self.is_whole && !value.is_empty() { vec![value] } else { tokens(value).collect() }
    }

    /// Replaces each token of `value` by the result of `each`.
    pub fn map_tokens(
        self,
        cx: &mut Context,
        value: &[u8],
        mut each: impl FnMut(&mut Context, &[u8]) -> Outcome<Bytes>,
    ) -> Outcome<Bytes> {
        let mut list = Bytes::new();
        for token in self.tokens(value) {
            push_token(&mut list, &each(cx, token)?);
            cx.check_limit(VALUE, list.len())?;
        }
        Ok(list)
    }

    /// Keeps the tokens that pass a test or, with `!`, those that fail it.
    pub fn select(
        self,
        cx: &mut Context,
        value: &[u8],
        mut test: impl FnMut(&mut Context, &[u8]) -> Outcome<bool>,
    ) -> Outcome<Bytes> {
        let mut list = Bytes::new();
        for token in self.tokens(value) {
            if test(cx, token)? != self.has(b'!') {
                push_token(&mut list, token);
            }
        }
        Ok(list)
    }
}

/// Takes the text up to the next `delimiter` that is in no reference, and skips that delimiter.
fn take_until<'t>(cursor: &mut Cursor<'t>, delimiter: u8) -> &'t [u8] {
    let end =
        find_outside(cursor.text, cursor.at, |byte| byte == delimiter).unwrap_or(cursor.text.len());
    let text = &cursor.text[cursor.at..end];
    cursor.skip(text.len() + 1);
    text
}

/// Like [`take_until`], for an operator's argument, where brackets and parentheses protect the
/// delimiter too.
fn take_argument<'t>(cursor: &mut Cursor<'t>, delimiter: u8) -> &'t [u8] {
    let (mut depth, mut is_escaped) = (0_usize, false);
    let end = cursor.rest().iter().position(|&byte| {
        match byte {
            _ if core::mem::take(&mut is_escaped) => return false,
            b'\\' => is_escaped = true,
            b'(' | b'[' => depth += 1,
            b')' | b']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        byte == delimiter && depth == 0
    });
    if end.is_none() && depth > 0 {
        return take_until(cursor, delimiter);
    }
    let text = &cursor.rest()[..end.unwrap_or(cursor.rest().len())];
    cursor.skip(text.len() + 1);
    text
}

/// Like [`take_until`], for a part of `:C`, where a backslash protects the delimiter.
fn take_part(cursor: &mut Cursor<'_>, delimiter: u8) -> Bytes {
    let mut part = Bytes::new();
    while !cursor.is_at_end() {
        match cursor.next() {
            byte if byte == delimiter => break,
            b'\\' if cursor.peek() == delimiter && !b"&.*[^$".contains(&delimiter) => {
                part.push(cursor.next())
            }
            b'\\' if !cursor.is_at_end() => part.extend([b'\\', cursor.next()]),
            byte => part.push(byte),
        }
    }
    part
}

/// Applies a chain of edit operators, such as `N=*.c:B:S=.o`, to a value.
pub fn apply_operators(
    cx: &mut Context,
    mut value: Bytes,
    operators: &[u8],
    delimiter: u8,
) -> Outcome<Bytes> {
    let mut cursor = Cursor::new(operators);
    while !cursor.is_at_end() {
        cx.spend(1 + value.len() / 32)?;
        let is_whole = cursor.take("@");
        let letter = cursor.next();
        value = match letter {
            _ if letter == delimiter || letter == 0 => continue,
            b'/' | b'C' => {
                let mark = if letter == b'C' { cursor.next() } else { letter };
                let (old, new) = (take_part(&mut cursor, mark), take_part(&mut cursor, mark));
                let edit = Edit::new(
                    take_until(&mut cursor, delimiter),
                    is_whole || old.starts_with(b" "),
                );
                substitute(cx, &value, &old, &new, edit)?
            }
            b'?' | b'Y' => {
                let mark = if letter == b'Y' { cursor.next() } else { letter };
                let (yes, no) = (take_until(&mut cursor, mark), take_until(&mut cursor, mark));
                let flags = Edit::new(take_until(&mut cursor, delimiter), is_whole);
                choose(cx, &value, yes, no, flags)?
            }
            b'-' | b'+' | b'~' => {
                match (letter, is_set(&value), take_until(&mut cursor, delimiter)) {
                    (b'-' | b'~', false, other) | (b'+', true, other) => cx.expand(other)?,
                    (b'~', ..) => Bytes::new(),
                    _ => value,
                }
            }
            b'D' | b'B' | b'S' => {
                cursor.at -= 1;
                edit_components(cx, &value, &mut cursor, delimiter, is_whole)?
            }
            _ => {
                let edit = Edit::new(take_argument(&mut cursor, delimiter), is_whole);
                apply_operator(cx, letter, value, edit)?
            }
        };
        cx.check_limit(VALUE, value.len())?;
    }
    Ok(value)
}

/// Applies one operator of the usual form.
fn apply_operator(cx: &mut Context, letter: u8, value: Bytes, edit: Edit<'_>) -> Outcome<Bytes> {
    let argument = edit.argument;
    match letter {
        b'A' => edit_attributes(cx, &value, edit),
        b'E' => Ok(cat![cx.evaluate(&value)?]),
        b'F' if value.is_empty() && argument.contains(&b'%') && !argument.ends_with(b"s") => {
            format_token(cx, argument, b"")
        }
        b'F' => edit.map_tokens(cx, &value, |cx, token| format_token(cx, argument, token)),
        b'G' if edit.has(b'!') => edit.select(cx, &value, |cx, token| {
            Ok(!generated_for(&cx.metarules, &cx.atoms, token, argument).is_empty())
        }),
        b'G' => edit.map_tokens(cx, &value, |cx, token| {
            Ok(generated_for(&cx.metarules, &cx.atoms, token, argument))
        }),
        b'H' => Ok(lists::sort(edit.tokens(&value), edit)),
        b'I' => Ok(lists::intersect(&value, &cx.expand(argument)?, edit)),
        b'J' => graph::select_by_prerequisite(cx, &value, edit),
        b'K' => Ok(lists::batch(&value, argument)),
        b'L' => list_directories(cx, &value, edit),
        b'M' => {
            let regex = regex(cx, argument)?;
            edit.select(cx, &value, |_, token| Ok(regex.find(token, 0).is_some()))
        }
        b'N' => {
            let pattern = cx.pattern(argument)?;
            edit.select(cx, &value, |_, token| Ok(pattern.matches(token)))
        }
        b'O' => Ok(by_position(&value, edit)),
        b'P' => edit_paths(cx, &value, edit),
        b'Q' => edit.map_tokens(cx, &value, |_, token| Ok(quote(token))),
        b'R' => cx.read_statements(b"$(:R)", &value).map(|()| Bytes::new()),
        b'T' => edit_types(cx, &value, edit),
        b'U' => Ok(lists::unique(&value)),
        b'V' => Ok(value),
        b'W' => order_directories(cx, &value, edit),
        b'X' => {
            let right = cx.expand(argument)?;
            cx.spend(words(&value).count().saturating_mul(right.len()) / 8)?;
            let product = lists::cross(&value, &right);
            // The original rules find a root so, and would then take every slash in a Mamfile for it.
            let is_root = product == b"/" && mam::is_written_by_rules(cx);
            Ok(if is_root { cat![value, b'/', right] } else { product })
        }
        b'Z' => graph::closure(cx, &value, edit),
        _ => Err(cx.report().fail_here(&cat![
            "unknown edit operator: ",
            letter,
            edit.signs,
            argument
        ])),
    }
}

fn generated_for(metarules: &Metarules, atoms: &Atoms, token: &[u8], patterns: &[u8]) -> Bytes {
    join_tokens(words(patterns).flat_map(|pattern| metarules.generated_from(atoms, token, pattern)))
}

/// `:?yes?no?` and `:Y`.
fn choose(
    cx: &mut Context,
    value: &[u8],
    yes: &[u8],
    no: &[u8],
    flags: Edit<'_>,
) -> Outcome<Bytes> {
    if flags.tokens(value).is_empty() {
        return cx.expand(no);
    }
    flags.map_tokens(cx, value, |cx, token| match () {
        () if flags.argument.contains(&b'Z') && token == b"0" => cx.expand(no),
        () if flags.argument.contains(&b'O') => Ok(token.into()),
        () => cx.expand(yes),
    })
}

/// `:D`, `:B` and `:S` in that order work as one. Each keeps or replaces a part of a path.
fn edit_components(
    cx: &mut Context,
    value: &[u8],
    cursor: &mut Cursor<'_>,
    delimiter: u8,
    is_whole: bool,
) -> Outcome<Bytes> {
    let mut parts: [Option<Option<Bytes>>; 3] = Default::default();
    for (part, letter) in parts.iter_mut().zip(["D", "B", "S"]) {
        if cursor.take(letter) {
            let replacement = take_until(cursor, delimiter).strip_prefix(b"=");
            *part = Some(replacement.map(|text| cx.expand(text)).transpose()?);
        }
    }
    Edit::new(b"", is_whole).map_tokens(cx, value, |_, token| {
        let (directory, base, suffix) = path::split(token);
        let own = [directory.unwrap_or(b"."), base, suffix];
        let [directory, base, suffix] = [0, 1, 2]
            .map(|at| parts[at].as_ref().map_or(&[][..], |it| it.as_deref().unwrap_or(own[at])));
        Ok(match (directory, cat![base, suffix]) {
            (_, file) if file.is_empty() => directory.into(),
            (b"" | b".", file) => file,
            (_, file) if directory.ends_with(b"/") || file.starts_with(b"/") => {
                cat![directory, file]
            }
            (_, file) => cat![directory, b'/', file],
        })
    })
}

/// `:O` counts tokens, or selects them by their position.
fn by_position(value: &[u8], edit: Edit<'_>) -> Bytes {
    let all = edit.tokens(value);
    match edit.argument {
        b"" if edit.has(b'!') && all.is_empty() => cat!["0"],
        b"" if edit.has(b'!') => join_tokens(all.iter().map(|token| cat![token.len()])),
        b"" => cat![all.len()],
        argument => {
            let wanted = if argument == b"N" { all.len() as i64 } else { number(argument) };
            join_tokens(
                all.iter()
                    .zip(1_i64..)
                    .filter(|(_, at)| edit.allows(at.cmp(&wanted)))
                    .map(|(token, _)| token),
            )
        }
    }
}
