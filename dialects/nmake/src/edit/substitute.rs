//! `:C/old/new/`, with the regular expressions of `ed`.

use super::Edit;
use crate::context::Context;
use crate::limits::VALUE;
use crate::report::Outcome;
use alloc::rc::Rc;
use bstr::ByteSlice;
use core::ops::Range;
use mamake_dialect::regex::Regex;
use mamake_dialect::text::{Bytes, Cursor};

/// Most patterns are plain text, which is not worth compiling.
enum Finder {
    Text { text: Bytes, is_at_start: bool, is_at_end: bool },
    All,
    Regex(Rc<Regex>),
}

type Groups = [Option<Range<usize>>; 10];

impl Finder {
    fn find(&self, token: &[u8], from: usize) -> Option<Groups> {
        let whole = match self {
            Self::Regex(regex) => {
                return regex
                    .find(token, from)
                    .map(|found| core::array::from_fn(|at| found.group(at)));
            }
            Self::All => from..token.len(),
            Self::Text { text, is_at_start, is_at_end } => {
                let start = match (is_at_start, is_at_end) {
                    (_, true) => token.strip_suffix(&text[..])?.len(),
                    (true, false) => token.starts_with(text).then_some(0)?,
                    (false, false) => from + token[from..].find(text)?,
                };
                (start >= from && (start == 0 || !is_at_start))
                    .then_some(start..start + text.len())?
            }
        };
        let mut groups = Groups::default();
        groups[0] = Some(whole);
        Some(groups)
    }
}

/// Turns a basic regular expression into an extended one.
fn extended(basic: &[u8]) -> Bytes {
    let (mut cursor, mut pattern) = (Cursor::new(basic), Bytes::new());
    while !cursor.is_at_end() {
        let is_first = pattern.is_empty()
            || pattern == b"^"
            || (pattern.ends_with(b"(") && !pattern.ends_with(b"\\("));
        match cursor.next() {
            b'\\' => match cursor.next() {
                byte @ (b'(' | b')' | b'{' | b'}' | b'|') => pattern.push(byte),
                b'n' => pattern.push(b'\n'),
                b't' => pattern.push(b'\t'),
                0 => pattern.extend(b"\\\\"),
                byte => pattern.extend([b'\\', byte]),
            },
            b'[' => {
                let start = cursor.at - 1;
                cursor.take("^");
                cursor.take("]");
                while !cursor.is_at_end() && !cursor.take("]") {
                    let class =
                        cursor.rest().find(":]").filter(|_| cursor.rest().starts_with(b"[:"));
                    cursor.skip(class.map_or(1, |length| length + 2));
                }
                let set = cursor.since(start);
                match set.strip_suffix(b"]").filter(|_| set.contains_str("\\-")) {
                    Some(members) => pattern.extend(cat![members.replace("\\-", ""), "-]"]),
                    None => pattern.extend_from_slice(set),
                }
            }
            b'*' if is_first => pattern.extend(b"\\*"),
            b'^' if !is_first => pattern.extend(b"\\^"),
            b'$' if !cursor.is_at_end() && !cursor.rest().starts_with(b"\\)") => {
                pattern.extend(b"\\$")
            }
            byte @ (b'(' | b')' | b'{' | b'}' | b'|' | b'+' | b'?') => {
                pattern.extend([b'\\', byte])
            }
            byte => pattern.push(byte),
        }
    }
    pattern
}

fn push_replacement(result: &mut Bytes, new: &[u8], token: &[u8], groups: &Groups, flags: &[u8]) {
    let mut cursor = Cursor::new(new);
    while !cursor.is_at_end() {
        let group = match (cursor.next(), cursor.peek()) {
            (b'&', _) => 0,
            (b'\\', b'0'..=b'9') => usize::from(cursor.next() - b'0'),
            (b'\\', b'&' | b'\\') => {
                result.push(cursor.next());
                continue;
            }
            (byte, _) => {
                result.push(byte);
                continue;
            }
        };
        let text = &token[groups[group].clone().unwrap_or_default()];
        match () {
            () if flags.contains(&b'U') => result.extend(text.to_ascii_uppercase()),
            () if flags.contains(&b'L') => result.extend(text.to_ascii_lowercase()),
            () => result.extend_from_slice(text),
        }
    }
}

pub(super) fn regex(cx: &mut Context, pattern: &[u8]) -> Outcome<Rc<Regex>> {
    let regex = cx.matchers.regexes.get(pattern);
    regex
        .map_err(|cause| cx.report().fail_here(&cat!["regular expression: ", pattern, ": ", cause]))
}

fn finder(cx: &mut Context, old: &[u8]) -> Outcome<Finder> {
    let body = old.strip_prefix(b"^").unwrap_or(old);
    let text = body.strip_suffix(b"$").unwrap_or(body);
    Ok(match text.find_byteset(b"\\.[*") {
        None => Finder::Text {
            text: text.into(),
            is_at_start: body.len() < old.len(),
            is_at_end: text.len() < body.len(),
        },
        Some(_) if old == b".*" => Finder::All,
        Some(_) => Finder::Regex(regex(cx, &extended(old))?),
    })
}

pub(super) fn substitute(
    cx: &mut Context,
    value: &[u8],
    old: &[u8],
    new: &[u8],
    edit: Edit<'_>,
) -> Outcome<Bytes> {
    if value.is_empty() {
        return Ok(Bytes::new());
    }
    let (finder, flags) = (finder(cx, old)?, edit.argument.to_ascii_uppercase());
    edit.map_tokens(cx, value, |cx, token| {
        let (mut result, mut copied, mut from) = (Bytes::new(), 0, 0);
        while let Some(groups) = finder.find(token, from) {
            let whole = groups[0].clone().unwrap_or_default();
            if !(whole.is_empty() && whole.start == copied && from > 0) {
                result.extend_from_slice(&token[copied..whole.start]);
                push_replacement(&mut result, new, token, &groups, &flags);
                cx.check_limit(VALUE, result.len())?;
            }
            (copied, from) = (whole.end, whole.end + usize::from(whole.is_empty()));
            if !flags.contains(&b'G') || from > token.len() {
                break;
            }
        }
        result.extend_from_slice(&token[copied..]);
        Ok(result)
    })
}
