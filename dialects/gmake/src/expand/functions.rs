//! The table of functions, and how a call is split into arguments.

use super::{control, expand_into, system, words};
use crate::limits;
use crate::report::{Outcome, Stop, check_limit, fatal_in_text};
use crate::state::Context;
use crate::text::find_closer;
use alloc::vec::Vec;
use mamake_dialect::text::{Bytes, is_space, trim_start};
use memchr::memchr3_iter;

type Body = fn(&mut Context<'_>, &[&[u8]], &mut Bytes) -> Outcome;

#[derive(Clone, Copy)]
pub struct Function {
    name_length: u8,
    fewest: u8,
    /// The last argument takes all further commas. 0 means any number.
    most: u8,
    /// Whether the function expands its own arguments.
    is_lazy: bool,
    body: Body,
}

pub fn named(name: &[u8]) -> Option<Function> {
    let name_length = name.len() as u8;
    let eager =
        |fewest, most, body: Body| Function { name_length, fewest, most, is_lazy: false, body };
    let lazy =
        |fewest, most, body: Body| Function { name_length, fewest, most, is_lazy: true, body };
    Some(match name {
        b"abspath" => eager(0, 1, system::abspath),
        b"addprefix" => eager(2, 2, words::addprefix),
        b"addsuffix" => eager(2, 2, words::addsuffix),
        b"and" => lazy(1, 0, control::and),
        b"basename" => eager(0, 1, words::basename),
        b"call" => eager(1, 0, control::call),
        b"dir" => eager(0, 1, words::dir),
        b"error" => eager(0, 1, system::error),
        b"eval" => lazy(0, 1, control::eval),
        b"file" => eager(1, 2, system::file),
        b"filter" => eager(2, 2, words::filter),
        b"filter-out" => eager(2, 2, words::filter_out),
        b"findstring" => eager(2, 2, words::findstring),
        b"firstword" => eager(0, 1, words::firstword),
        b"flavor" => eager(0, 1, control::flavor),
        b"foreach" => lazy(3, 3, control::foreach),
        b"guile" => lazy(0, 1, system::guile),
        b"if" => lazy(2, 3, control::choose),
        b"info" => eager(0, 1, system::info),
        b"intcmp" => lazy(2, 5, control::intcmp),
        b"join" => eager(2, 2, words::join),
        b"lastword" => eager(0, 1, words::lastword),
        b"let" => lazy(3, 3, control::bind),
        b"notdir" => eager(0, 1, words::notdir),
        b"or" => lazy(1, 0, control::or),
        b"origin" => eager(0, 1, control::origin),
        b"patsubst" => eager(3, 3, words::patsubst),
        b"realpath" => eager(0, 1, system::realpath),
        b"shell" => eager(0, 1, system::shell),
        b"sort" => eager(0, 1, words::sort),
        b"strip" => eager(0, 1, words::strip),
        b"subst" => eager(3, 3, words::subst),
        b"suffix" => eager(0, 1, words::suffix),
        b"value" => eager(0, 1, control::value),
        b"warning" => eager(0, 1, system::warning),
        b"wildcard" => eager(0, 1, system::wildcard),
        b"word" => eager(2, 2, words::word),
        b"wordlist" => eager(3, 3, words::wordlist),
        b"words" => eager(0, 1, words::count),
        _ => return None,
    })
}

/// The function whose name and a space begin `text`.
#[inline(never)]
pub fn find(text: &[u8]) -> Option<Function> {
    let length =
        text.iter().take(12).take_while(|&&it| it.is_ascii_lowercase() || it == b'-').count();
    text.get(length).is_none_or(|&next| is_space(next)).then(|| named(&text[..length]))?
}

/// Calls the function that `text` begins with, and returns what follows the call.
pub fn call<'t>(
    cx: &mut Context<'_>,
    function: Function,
    text: &'t [u8],
    (opener, closer): (u8, u8),
    out: &mut Bytes,
) -> Outcome<&'t [u8]> {
    let (name, text) = text.split_at(function.name_length.into());
    let text = trim_start(text);
    let Some(end) = find_closer(text, opener, closer) else {
        return Err(unterminated(cx, name, closer));
    };
    let arguments = split_arguments(&text[..end], function.most.into(), (opener, closer));
    match function.is_lazy {
        true => apply(cx, (name, function), &arguments, out)?,
        false => apply_expanded(cx, (name, function), arguments, out)?,
    }
    Ok(&text[end + 1..])
}

#[cold]
fn unterminated(cx: &mut Context<'_>, name: &[u8], closer: u8) -> Stop {
    fatal_in_text(cx, &cat!["unterminated call to function '", name, "': missing '", closer, "'"])
}

#[inline(never)]
fn split_arguments(text: &[u8], most: usize, (opener, closer): (u8, u8)) -> Vec<&[u8]> {
    let (mut arguments, mut start, mut depth) = (Vec::with_capacity(3), 0, 0usize);
    for at in memchr3_iter(b',', opener, closer, text) {
        match text[at] {
            _ if arguments.len() + 1 == most => break,
            b',' if depth == 0 => arguments.push(&text[core::mem::replace(&mut start, at + 1)..at]),
            b',' => {}
            byte if byte == opener => depth += 1,
            _ => depth -= 1,
        }
    }
    arguments.push(&text[start..]);
    arguments
}

fn apply_expanded(
    cx: &mut Context<'_>,
    function: (&[u8], Function),
    arguments: Vec<&[u8]>,
    out: &mut Bytes,
) -> Outcome {
    // All go into one buffer, each followed by its length.
    const WIDTH: usize = size_of::<usize>();
    let start = out.len();
    for argument in &arguments {
        let before = out.len();
        expand_into(cx, argument, out)?;
        out.extend((out.len() - before).to_ne_bytes());
    }
    let buffer = out[start..].to_vec();
    out.truncate(start);
    let (mut arguments, mut rest): (Vec<&[u8]>, _) = (arguments, &buffer[..]);
    for argument in arguments.iter_mut().rev() {
        if let Some((text, &length)) = rest.split_last_chunk::<WIDTH>() {
            (rest, *argument) = text.split_at(text.len() - usize::from_ne_bytes(length));
        }
    }
    // Recursion could otherwise keep any number of large arguments.
    cx.variables.size += buffer.len();
    let outcome = check_limit(cx, limits::ALL_VALUES, cx.variables.size)
        .and_then(|()| apply(cx, function, &arguments, out));
    cx.variables.size -= buffer.len();
    outcome
}

pub fn apply(
    cx: &mut Context<'_>,
    (name, function): (&[u8], Function),
    arguments: &[&[u8]],
    out: &mut Bytes,
) -> Outcome {
    if arguments.len() < function.fewest.into() {
        return Err(too_few(cx, name, arguments.len()));
    }
    if arguments.is_empty() { Ok(()) } else { (function.body)(cx, arguments, out) }
}

#[cold]
fn too_few(cx: &mut Context<'_>, name: &[u8], count: usize) -> Stop {
    fatal_in_text(
        cx,
        &cat!["insufficient number of arguments (", count, ") to function '", name, "'"],
    )
}
