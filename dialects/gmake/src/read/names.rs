//! Lists of file names: quoted blanks, `~`, wildcards and the members of archives.

use crate::expand::value_of;
use crate::report::Outcome;
use crate::search::directories::{existing, has_wildcard};
use crate::search::times::members_matching;
use crate::state::Context;
use crate::text::{split_member, split_where, trailing_backslashes, without_dot_slash};
use alloc::{borrow::Cow, vec::Vec};
use bstr::ByteSlice;
use mamake_core::frontend::read_bytes;
use mamake_dialect::text::{Bytes, fields, is_space, trim_start};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wildcards {
    /// A name that matches no file stays as it is.
    Expand,
    /// Even a plain name must exist. It keeps a leading `./`.
    OnlyExisting,
}

type Visit<'v> = &'v mut dyn FnMut(&mut Context<'_>, &[u8]) -> Outcome;

pub fn names(cx: &mut Context<'_>, text: &[u8]) -> Outcome<Vec<Bytes>> {
    let mut all = Vec::new();
    let mut push = |_: &mut Context<'_>, name: &[u8]| {
        all.push(name.into());
        Ok(())
    };
    for_each_name(cx, text, Wildcards::Expand, &mut push).map(|()| all)
}

pub fn for_each_name(
    cx: &mut Context<'_>,
    text: &[u8],
    wildcards: Wildcards,
    visit: Visit<'_>,
) -> Outcome {
    let mut rest = trim_start(text);
    while !rest.is_empty() {
        let is_plain = |&byte: &u8| {
            !is_space(byte) && !matches!(byte, b'\\' | b'(' | b'*' | b'?' | b'[' | b'~')
        };
        let length = rest.iter().position(|it| !is_plain(it)).unwrap_or(rest.len());
        rest = if wildcards == Wildcards::Expand && rest.get(length).is_none_or(|&it| is_space(it))
        {
            visit(cx, without_dot_slash(&rest[..length]))?;
            &rest[length..]
        } else {
            visit_special(cx, rest, wildcards, visit)?
        };
        rest = trim_start(rest);
    }
    Ok(())
}

/// Visits what the first word of `text` stands for, and returns the rest.
fn visit_special<'t>(
    cx: &mut Context<'_>,
    text: &'t [u8],
    wildcards: Wildcards,
    visit: Visit<'_>,
) -> Outcome<&'t [u8]> {
    let find_space = |from: usize| Some(from + text[from..].iter().position(|&it| is_space(it))?);
    let (word, rest) = split_where(text, find_space);
    // `lib(a b)` is `lib(a) lib(b)`.
    if let Some((archive, _)) =
        word.split_once_str("(").filter(|it| !it.0.is_empty() && !it.1.contains(&b')'))
        && let Some((members, rest)) =
            text.split_once_str("(").and_then(|it| it.1.split_once_str(")"))
        && rest.first().is_none_or(|&next| is_space(next))
    {
        fields(members).try_for_each(|member| {
            visit_word(cx, &cat![archive, "(", member, ")"], wildcards, visit)
        })?;
        return Ok(rest);
    }
    visit_word(cx, &word, wildcards, visit).map(|()| rest.unwrap_or_default())
}

fn visit_word(
    cx: &mut Context<'_>,
    word: &[u8],
    wildcards: Wildcards,
    visit: Visit<'_>,
) -> Outcome {
    let word = if wildcards == Wildcards::Expand { without_dot_slash(word) } else { word };
    let word = &*expand_home(cx, word)?;
    let found = match split_member(word) {
        Some((archive, member)) if has_wildcard(member) || wildcards == Wildcards::OnlyExisting => {
            members_matching(cx, archive, member)
                .iter()
                .map(|it| cat![archive, "(", it, ")"])
                .collect()
        }
        None if has_wildcard(word) || wildcards == Wildcards::OnlyExisting => existing(cx, word),
        _ => Vec::new(),
    };
    match found.is_empty() && wildcards == Wildcards::Expand {
        true => visit(cx, word),
        false => found.iter().try_for_each(|name| visit(cx, name)),
    }
}

fn expand_home<'w>(cx: &mut Context<'_>, word: &'w [u8]) -> Outcome<Cow<'w, [u8]>> {
    let Some(rest) = word.strip_prefix(b"~") else { return Ok(word.into()) };
    let (user, path) = rest.split_at(rest.find_byte(b'/').unwrap_or(rest.len()));
    let home = match user {
        [] => Some(value_of(cx, b"HOME")?),
        _ => read_bytes(cx.host, b"/etc/passwd").unwrap_or_default().lines().find_map(|line| {
            let mut columns = line.split_str(":");
            columns.next().filter(|name| *name == user).and_then(|_| columns.nth(4)).map(Vec::from)
        }),
    };
    Ok(home.filter(|it| !it.is_empty()).map_or(word.into(), |home| cat![home, path].into()))
}

/// Removes the backslashes that quote `sign`.
pub fn unquote(text: &[u8], sign: u8) -> Cow<'_, [u8]> {
    if !text.contains_str([b'\\', sign]) {
        return text.into();
    }
    let mut plain = Bytes::new();
    for piece in text.split_inclusive(|&byte| byte == sign) {
        match piece.strip_suffix(&[sign]) {
            Some(before) => plain.extend(cat![
                before[..before.len() - trailing_backslashes(before).div_ceil(2)],
                sign
            ]),
            None => plain.extend_from_slice(piece),
        }
    }
    plain.into()
}
