//! The modifiers that pick words, parts of words, or their order.

use super::chain::{Applied, Chain};
use super::parts::read_part;
use crate::expand::{Expander, trace};
use crate::pattern::matches;
use crate::report::Outcome;
use crate::words::{Joiner, split_words};
use alloc::vec::Vec;
use mamake_dialect::text::{Bytes, Cursor, base_name, directory_name, has_dollar};

/// `:M` and `:N`.
pub fn select_matching(
    expander: &mut Expander<'_>,
    chain: &mut Chain<'_, '_, '_>,
) -> Outcome<Applied> {
    let (letter, mut pattern) = (chain.cursor.next(), take_pattern(chain));
    if has_dollar(&pattern) {
        pattern = expander.expand(&pattern, chain.expression.scope, chain.expression.mode)?;
    }
    trace::line(expander, || cat!["Pattern for ':", letter, "' is \"", pattern, "\""]);
    chain.trace_words(expander);
    let is_wild = |byte: &&u8| b"*?[\\".contains(byte);
    let (start, rest) = pattern.split_at(pattern.iter().take_while(|it| !is_wild(it)).count());
    if letter == b'M' && chain.evaluates() && !chain.is_one_word {
        keep_candidates(&mut chain.expression.text, start);
    }
    let mut message = None;
    chain.map_words(|word, result| {
        let is_found = word.strip_prefix(start).is_some_and(|word| {
            let found = matches(word, rest);
            message = message.or(found.message);
            found.is_found
        });
        if is_found == (letter == b'M') {
            result.add(word);
        }
    });
    if let Some(message) = message {
        expander.report().parse_error(&cat![
            message,
            " in pattern '",
            pattern,
            "' of modifier ':",
            letter,
            "'"
        ]);
    }
    Ok(Applied::Yes)
}

/// `:[...]`.
pub fn select_by_index(
    expander: &mut Expander<'_>,
    chain: &mut Chain<'_, '_, '_>,
) -> Outcome<Applied> {
    chain.cursor.skip(1);
    let Some(range) = read_part(expander, chain, b']', chain.expression.mode)? else {
        return Ok(Applied::Failed);
    };
    let (separator, is_one_word) = (chain.separator, chain.is_one_word);
    match (&range[..], parse_range(&range)) {
        _ if !chain.ends_at(0) => return Ok(Applied::Malformed),
        _ if !chain.evaluates() => {}
        (b"#", _) => {
            _ = chain.map(|text| cat![if is_one_word { 1 } else { split_words(text).count() }])
        }
        (b"*", _) | (_, Some((0, 0))) => chain.is_one_word = true,
        (b"@", _) => chain.is_one_word = false,
        (_, None) => return Ok(Applied::Malformed),
        (_, Some((first, last))) => {
            chain.map(|text| {
                let words: Vec<&[u8]> =
                    if is_one_word { [text].into() } else { split_words(text).collect() };
                let count = words.len() as i64;
                let [first, last] =
                    [first, last].map(|it| i64::from(it) + if it < 0 { count + 1 } else { 0 });
                let (low, high) = (first.min(last).max(1) - 1, first.max(last).clamp(0, count));
                let mut chosen =
                    words.get(low as usize..high as usize).unwrap_or_default().to_vec();
                if first > last {
                    chosen.reverse();
                }
                let mut result = Joiner::new(separator);
                for word in chosen {
                    result.add(word);
                    result.end_word();
                }
                result.text
            });
        }
    }
    Ok(Applied::Yes)
}

/// `:O` and its variants.
pub fn sort_words(expander: &mut Expander<'_>, chain: &mut Chain<'_, '_, '_>) -> Applied {
    let Some(variant) =
        ["O", "Or", "On", "Ox", "Orn", "Onr"].into_iter().find(|it| chain.take_whole(it))
    else {
        chain.cursor.skip(1);
        return Applied::Malformed;
    };
    chain.map(|text| {
        let mut words: Vec<&[u8]> = split_words(text).collect();
        match variant {
            "O" => words.sort_unstable(),
            "Or" => words.sort_unstable_by(|first, second| second.cmp(first)),
            "On" => words.sort_by_cached_key(|word| magnitude(word)),
            "Ox" => expander.shuffle(&mut words),
            _ => words.sort_by_cached_key(|word| core::cmp::Reverse(magnitude(word))),
        }
        words.join(&b' ')
    })
}

/// `:E`, `:H`, `:R` and `:T`.
pub fn path_part(chain: &mut Chain<'_, '_, '_>) -> Applied {
    if !chain.ends_at(1) {
        return Applied::Unknown;
    }
    let letter = chain.cursor.next();
    chain.map_words(|word, result| {
        let dot = || memchr::memrchr(b'.', word);
        result.add(match letter {
            b'E' => dot().map_or(b"", |dot| &word[dot + 1..]),
            b'R' => dot().map_or(word, |dot| &word[..dot]),
            b'H' => directory_name(word).unwrap_or(b"."),
            _ => base_name(word),
        });
    })
}

/// `:u`.
pub fn unique(chain: &mut Chain<'_, '_, '_>) -> Applied {
    if !chain.take_whole("u") {
        return Applied::Unknown;
    }
    chain.map(|text| {
        let mut words: Vec<&[u8]> = split_words(text).collect();
        words.dedup();
        words.join(&b' ')
    })
}

/// The pattern of `:M`. It ends at a colon or a closing bracket of either kind that nothing opened.
fn take_pattern(chain: &mut Chain<'_, '_, '_>) -> Bytes {
    let (start, mut depth, mut has_escapes) = (chain.cursor.at, 0_usize, false);
    loop {
        match chain.cursor.peek() {
            0 => break,
            b'\\' if chain.ends_at(1) || chain.cursor.ahead(1) == chain.opener => {
                // After an expression has begun, a backslash may belong to that expression.
                has_escapes = has_escapes || !has_dollar(chain.cursor.since(start));
                chain.cursor.skip(1);
            }
            b':' | b')' | b'}' if depth == 0 => break,
            b'(' | b'{' => depth += 1,
            b')' | b'}' => depth -= 1,
            _ => {}
        }
        chain.cursor.skip(1);
    }
    let raw = chain.cursor.since(start);
    let is_escape = |index: usize| {
        has_escapes
            && raw[index] == b'\\'
            && raw.get(index + 1).is_some_and(|&next| next == b':' || next == chain.closer)
    };
    if has_escapes {
        (0..raw.len()).filter(|&index| !is_escape(index)).map(|index| raw[index]).collect()
    } else {
        raw.into()
    }
}

/// In a long list with no quoting, one search finds the few words that begin with `start`.
fn keep_candidates(text: &mut Bytes, start: &[u8]) {
    let is_worthwhile = text.len() > 256 && start.len() > 1 && !start.contains(&b' ');
    if !is_worthwhile
        || memchr::memchr3(b'"', b'\'', b'\\', text)
            .or(memchr::memchr2(b'\t', b'\n', text))
            .is_some()
    {
        return;
    }
    let mut kept = Bytes::new();
    text.insert(0, b' ');
    for space in memchr::memmem::find_iter(text, &cat![" ", start]) {
        let length = memchr::memchr(b' ', &text[space + 1..]).unwrap_or(text.len() - space - 1);
        kept.extend_from_slice(&text[space..=space + length]);
    }
    *text = kept;
}

/// A number for `:On`, with `k`, `M` or `G` after it.
fn magnitude(word: &[u8]) -> i64 {
    let mut cursor = Cursor::new(word);
    let number = cursor.take_integer(0).unwrap_or(0);
    let power = b"kmg".iter().position(|&unit| unit == cursor.peek().to_ascii_lowercase());
    number.saturating_mul(power.map_or(1, |power| 1 << (10 * (power + 1))))
}

/// `N` or `N..M`.
fn parse_range(text: &[u8]) -> Option<(i32, i32)> {
    let mut cursor = Cursor::new(text);
    let first = cursor.take_integer(0)?.try_into().ok()?;
    let last = if cursor.take("..") { cursor.take_integer(0)?.try_into().ok()? } else { first };
    (cursor.is_at_end() && (first == 0) == (last == 0)).then_some((first, last))
}
