//! The pieces that nmake text is made of: words, references, quotes, patterns and paths.

mod matchers;
mod pattern;
mod quote;

pub mod path;

pub use matchers::Matchers;
pub use pattern::{Pattern, has_wildcard};
pub use quote::{quote, unescape, unquote};

use alloc::format;
use bstr::ByteSlice;
use mamake_dialect::text::{Bytes, Cursor, byte_at, is_space, trim_end, trim_start};

pub const SECOND: i64 = 1_000_000_000;

pub fn trim(text: &[u8]) -> &[u8] {
    trim_end(trim_start(text))
}

pub fn find_reference(text: &[u8]) -> Option<usize> {
    // Most texts are too short to pay for setting up a faster search.
    if text.len() < 32 {
        return text.windows(2).position(|pair| pair == b"$(");
    }
    memchr::memchr_iter(b'$', text).find(|&at| byte_at(text, at + 1) == b'(')
}

pub fn has_reference(text: &[u8]) -> bool {
    find_reference(text).is_some()
}

pub fn is_identifier(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

pub fn is_in_variable_name(byte: u8) -> bool {
    is_identifier(byte) || byte == b'.'
}

/// Whether a value counts as "yes".
pub fn is_set(value: &[u8]) -> bool {
    !matches!(value, b"" | b"0")
}

/// The number at the start of `text`, or 0.
pub fn number(text: &[u8]) -> i64 {
    Cursor::new(text).take_integer(0).unwrap_or(0)
}

pub fn whole_number(text: &[u8]) -> Option<i64> {
    let mut cursor = Cursor::new(trim(text));
    let radix = if cursor.rest().contains(&b'x') { 0 } else { 10 };
    cursor.take_integer(radix).filter(|_| cursor.is_at_end())
}

/// The index of the quote that closes the one at `start`.
pub fn end_of_quote(text: &[u8], start: usize) -> Option<usize> {
    let mut at = start + 1;
    while at < text.len() {
        match text[at] {
            byte if byte == text[start] => return Some(at),
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
    None
}

/// The index of the parenthesis that closes the one at `open`, or else the length. A string in place
/// of a name may hold any text.
pub fn end_of_reference(text: &[u8], open: usize) -> usize {
    let (mut at, mut depth) = (open, 0_usize);
    while at < text.len() {
        match text[at] {
            b'\\' => at += 1,
            b'(' => depth += 1,
            b')' if depth <= 1 => return at,
            b')' => depth -= 1,
            b'"' if text[..at].ends_with(b"$(") => at = end_of_string(text, at).unwrap_or(at),
            _ => {}
        }
        at += 1;
    }
    text.len()
}

/// Like [`end_of_quote`], but quotes inside references do not count.
pub fn end_of_string(text: &[u8], start: usize) -> Option<usize> {
    let (mut at, mut depth) = (start + 1, 0_usize);
    while at < text.len() {
        match text[at] {
            b'\\' => at += 1,
            b'(' if depth > 0 || text[at - 1] == b'$' => depth += 1,
            b')' => depth = depth.saturating_sub(1),
            byte if byte == text[start] && depth == 0 => return Some(at),
            _ => {}
        }
        at += 1;
    }
    end_of_quote(text, start)
}

/// The first index from `start` that `is_wanted` and is in no reference.
pub fn find_outside(text: &[u8], start: usize, is_wanted: impl Fn(u8) -> bool) -> Option<usize> {
    let mut at = start;
    while at < text.len() {
        match text[at] {
            b'$' if byte_at(text, at + 1) == b'(' => at = end_of_reference(text, at + 1),
            byte if is_wanted(byte) => return Some(at),
            _ => {}
        }
        at += 1;
    }
    None
}

/// Splits at blanks that are not quoted or in a reference. Quotes stay, and a newline is a token.
pub fn tokens(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut at = 0;
    core::iter::from_fn(move || {
        at += text[at..].iter().take_while(|&&byte| byte != b'\n' && is_space(byte)).count();
        let start = at;
        while at < text.len() {
            match text[at] {
                b'\n' if at == start => {
                    at += 1;
                    break;
                }
                b'\\' => at += 1,
                b'"' | b'\'' => at = end_of_quote(text, at).unwrap_or(at),
                b'$' if byte_at(text, at + 1) == b'(' => at = end_of_reference(text, at + 1),
                byte if is_space(byte) => break,
                _ => {}
            }
            at += 1;
        }
        at = at.min(text.len());
        (at > start).then(|| &text[start..at])
    })
}

/// The tokens other than newlines.
pub fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    tokens(text).filter(|token| token != b"\n")
}

/// The first word, and what follows it and its blanks.
pub fn split_word(text: &[u8]) -> (&[u8], &[u8]) {
    let text = trim_start(text);
    let word = words(text).next().unwrap_or_default();
    (word, trim_start(&text[word.len()..]))
}

/// Appends a token to a list, with a blank if one is needed. An empty token adds nothing.
pub fn push_token(list: &mut Bytes, token: &[u8]) {
    if !(list.is_empty()
        || token.is_empty()
        || token == b"\n"
        || list.last().is_some_and(|&last| is_space(last)))
    {
        list.push(b' ');
    }
    list.extend_from_slice(token);
}

pub fn join_tokens(tokens: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Bytes {
    let mut list = Bytes::new();
    tokens.into_iter().for_each(|token| push_token(&mut list, token.as_ref()));
    list
}

/// What `%` stands for, if `name` matches a pattern that has one.
pub fn stem<'n>(pattern: &[u8], name: &'n [u8]) -> Option<&'n [u8]> {
    let percent = memchr::memchr(b'%', pattern)?;
    name.strip_prefix(&pattern[..percent])?.strip_suffix(&pattern[percent + 1..])
}

pub fn with_stem(pattern: &[u8], stem: &[u8]) -> Bytes {
    pattern
        .find_byte(b'%')
        .map_or_else(|| pattern.into(), |at| [&pattern[..at], stem, &pattern[at + 1..]].concat())
}

/// A time in nanoseconds, as seconds with a fraction.
pub fn seconds(time: i64) -> Bytes {
    format!("{}.{:06}", time / SECOND, time % SECOND / 1000).into()
}
