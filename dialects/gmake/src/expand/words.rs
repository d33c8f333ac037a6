//! The functions on text, words and file names.

use crate::limits;
use crate::report::{Outcome, check_limit, fatal_in_text, over_limit};
use crate::state::Context;
use crate::text::{Pattern, WordWriter, push_words, split_directory, trim};
use alloc::vec::Vec;
use bstr::ByteSlice;
use core::num::IntErrorKind;
use hashbrown::HashSet;
use mamake_core::frontend::Limit;
use mamake_dialect::text::{Bytes, fields, is_space};
use memchr::{memmem, memrchr};

/// Replaces the occurrences of `from` that `is_wanted` accepts by their index.
fn replace(
    [from, to, text]: [&[u8]; 3],
    is_wanted: impl Fn(usize) -> bool,
    out: &mut Bytes,
) -> Result<(), Limit> {
    let mut done = 0;
    for at in memmem::find_iter(text, from).filter(|&at| is_wanted(at)) {
        out.extend_from_slice(&text[done..at]);
        out.extend_from_slice(to);
        done = at + from.len();
        limits::VALUE.check(out.len())?;
    }
    out.extend_from_slice(&text[done..]);
    Ok(())
}

pub fn subst(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let (from, to, text) = (arguments[0], arguments[1], arguments[2]);
    replace([from, to, text], |at| !from.is_empty() || at == text.len(), out)
        .map_err(|it| over_limit(cx, it))
}

pub fn replace_words(
    from: &Pattern,
    to: &Pattern,
    text: &[u8],
    out: &mut Bytes,
) -> Result<(), Limit> {
    let mut writer = WordWriter::new(out);
    for word in fields(text) {
        match from.stem(word) {
            Some(_) if to.text.is_empty() => {}
            Some(stem) => {
                let out = writer.begin();
                to.push_filled(stem, out);
                limits::VALUE.check(out.len())?;
            }
            None => writer.push(word),
        }
    }
    Ok(())
}

pub fn patsubst(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let (from, to, text) = (Pattern::new(arguments[0]), Pattern::new(arguments[1]), arguments[2]);
    let is_edge = |byte: Option<&u8>| byte.is_none_or(|&byte| is_space(byte));
    let is_word = |at: usize| is_edge(text[..at].last()) && is_edge(text.get(at + from.text.len()));
    let outcome = match from.has_percent() {
        true => replace_words(&from, &to, text, out),
        // With no `%`, the space between the words stays as it is.
        false => replace([&from.text, &to.text, text], is_word, out),
    };
    outcome.map_err(|limit| over_limit(cx, limit))
}

pub fn strip(_: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    push_words(out, fields(arguments[0]));
    Ok(())
}

pub fn findstring(_: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    if arguments[1].contains_str(arguments[0]) {
        out.extend_from_slice(arguments[0]);
    }
    Ok(())
}

fn select(arguments: &[&[u8]], wanted: bool, out: &mut Bytes) {
    /// Up to so many plain words are quicker to compare than to hash.
    const FEW: usize = 6;
    let (mut patterns, mut plain) = (Vec::new(), Vec::new());
    for word in fields(arguments[0]) {
        if word.contains(&b'%') { patterns.push(Pattern::new(word)) } else { plain.push(word) }
    }
    let is_long = plain.len() > FEW && fields(arguments[1]).nth(FEW).is_some();
    let hashed: Option<HashSet<&[u8]>> = is_long.then(|| plain.iter().copied().collect());
    let matches = |word: &[u8]| {
        hashed.as_ref().map_or_else(|| plain.contains(&word), |set| set.contains(word))
            || patterns.iter().any(|pattern| pattern.stem(word).is_some())
    };
    push_words(out, fields(arguments[1]).filter(|word| matches(word) == wanted));
}

pub fn filter(_: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    select(arguments, true, out);
    Ok(())
}

pub fn filter_out(_: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    select(arguments, false, out);
    Ok(())
}

pub fn sort(_: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let mut words: Vec<&[u8]> = fields(arguments[0]).collect();
    words.sort_unstable();
    words.dedup();
    push_words(out, words);
    Ok(())
}

/// An index that is at least `least`. `which` names the argument in an error.
fn index(cx: &mut Context<'_>, text: &[u8], least: i64, which: &str) -> Outcome<usize> {
    let problem = match str::from_utf8(trim(text)).unwrap_or("?").parse::<i64>() {
        Ok(number) if number >= least => return Ok(number.try_into().unwrap_or(usize::MAX)),
        Ok(_) if which.ends_with("'word'") => {
            return Err(fatal_in_text(cx, &cat![which, " function must be greater than 0"]));
        }
        Ok(number) => cat!["'", number, "'"],
        Err(error) => match error.kind() {
            IntErrorKind::Empty => cat!["empty value"],
            IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => {
                cat!["'", text, "' out of range"]
            }
            _ => cat!["'", text, "'"],
        },
    };
    Err(fatal_in_text(cx, &cat!["invalid ", which, " function: ", problem]))
}

pub fn word(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let position = index(cx, arguments[0], 1, "first argument to 'word'")?;
    push_words(out, fields(arguments[1]).nth(position - 1));
    Ok(())
}

/// The space between the chosen words stays as it is.
pub fn wordlist(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let first = index(cx, arguments[0], 1, "first argument to 'wordlist'")?;
    let last = index(cx, arguments[1], 0, "second argument to 'wordlist'")?;
    let text = arguments[2];
    let offset = |word: &[u8]| word.as_ptr().addr() - text.as_ptr().addr();
    let mut chosen = fields(text).take(last).skip(first - 1);
    if let Some(first) = chosen.next() {
        let last = chosen.last().unwrap_or(first);
        out.extend_from_slice(&text[offset(first)..offset(last) + last.len()]);
    }
    Ok(())
}

pub fn count(_: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    out.extend(cat![fields(arguments[0]).count()]);
    Ok(())
}

pub fn firstword(_: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    push_words(out, fields(arguments[0]).next());
    Ok(())
}

pub fn lastword(_: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    push_words(out, arguments[0].rsplit(|&byte| is_space(byte)).find(|word| !word.is_empty()));
    Ok(())
}

pub fn dir(_: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let directories = fields(arguments[0]).map(|word| split_directory(word).0);
    push_words(out, directories.map(|it| if it.is_empty() { b"./" } else { it }));
    Ok(())
}

pub fn notdir(_: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    push_words(out, fields(arguments[0]).map(|word| split_directory(word).1));
    Ok(())
}

fn split_suffix(word: &[u8]) -> (&[u8], &[u8]) {
    let dot = memrchr(b'.', word).filter(|&dot| !word[dot..].contains(&b'/'));
    word.split_at(dot.unwrap_or(word.len()))
}

pub fn suffix(_: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    push_words(
        out,
        fields(arguments[0]).map(|word| split_suffix(word).1).filter(|it| !it.is_empty()),
    );
    Ok(())
}

pub fn basename(_: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    push_words(out, fields(arguments[0]).map(|word| split_suffix(word).0));
    Ok(())
}

fn surround(cx: &mut Context<'_>, [before, text, after]: [&[u8]; 3], out: &mut Bytes) -> Outcome {
    let mut writer = WordWriter::new(out);
    for word in fields(text) {
        let out = writer.begin();
        [before, word, after].iter().for_each(|part| out.extend_from_slice(part));
        check_limit(cx, limits::VALUE, out.len())?;
    }
    Ok(())
}

pub fn addprefix(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    surround(cx, [arguments[0], arguments[1], b""], out)
}

pub fn addsuffix(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    surround(cx, [b"", arguments[1], arguments[0]], out)
}

pub fn join(_: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let (mut writer, mut seconds) = (WordWriter::new(out), fields(arguments[1]));
    for first in fields(arguments[0]) {
        writer.begin().extend(first.iter().chain(seconds.next().unwrap_or_default()));
    }
    seconds.for_each(|word| writer.push(word));
    Ok(())
}
