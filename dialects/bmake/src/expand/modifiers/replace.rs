//! The modifiers that rewrite each word.

use super::chain::{Applied, Chain};
use super::parts::{Part, read_last_part, read_part, read_special_part};
use crate::expand::mode::Mode;
use crate::expand::{Expander, trace};
use crate::limits;
use crate::log::DebugFlags;
use crate::report::Outcome;
use crate::words::{Joiner, is_special_to_shell};
use bstr::ByteSlice;
use mamake_dialect::regex::Found;
use mamake_dialect::text::{Bytes, Cursor, has_dollar, is_space};

/// The letters after `:S` and `:C`.
#[derive(Clone, Copy, Default)]
struct Flags {
    is_global: bool,
    is_once: bool,
}

/// `:S`.
pub fn replace_text(
    expander: &mut Expander<'_>,
    chain: &mut Chain<'_, '_, '_>,
) -> Outcome<Applied> {
    chain.cursor.skip(1);
    let (delimiter, mode) = (chain.cursor.next(), chain.expression.mode);
    if delimiter == 0 {
        expander.report().expression_error(b"Missing delimiter for modifier ':S'");
        return Ok(Applied::Failed);
    }
    let is_at_start = chain.cursor.take("^");
    let Some((old, is_at_end)) =
        read_special_part(expander, chain, delimiter, mode, Part::Pattern)?
    else {
        return Ok(Applied::Failed);
    };
    let Some((new, _)) =
        read_special_part(expander, chain, delimiter, mode, Part::Replacement(&old))?
    else {
        return Ok(Applied::Failed);
    };
    let (was_one_word, flags, mut is_over) = (chain.is_one_word, take_flags(chain), false);
    chain.trace_words(expander);
    chain.try_map_words(|word, result| {
        let (mut rest, mut has_matched) = (word, false);
        while !is_over && (!has_matched || (flags.is_global && !is_at_start && !is_at_end)) {
            let start = match (is_at_start, is_at_end) {
                (true, true) => (rest == old).then_some(0),
                (true, false) => rest.starts_with(&old).then_some(0),
                (false, true) => rest.strip_suffix(&old[..]).map(<[u8]>::len),
                (false, false) => rest.find(&old).filter(|_| !old.is_empty()),
            };
            let Some(start) = start else { break };
            result.add(&rest[..start]);
            result.add(&new);
            expander.check_limit(limits::VALUE.check(result.text.len()))?;
            (rest, has_matched) = (&rest[start + old.len()..], true);
        }
        is_over |= has_matched && flags.is_once;
        result.add(rest);
        Ok(())
    })?;
    chain.is_one_word = was_one_word;
    Ok(Applied::Yes)
}

/// `:C`.
pub fn replace_by_regex(
    expander: &mut Expander<'_>,
    chain: &mut Chain<'_, '_, '_>,
) -> Outcome<Applied> {
    chain.cursor.skip(1);
    let (delimiter, mode) = (chain.cursor.next(), chain.expression.mode);
    if delimiter == 0 {
        expander.report().expression_error(b"Missing delimiter for :C modifier");
        return Ok(Applied::Failed);
    }
    let Some(pattern) = read_part(expander, chain, delimiter, mode)? else {
        return Ok(Applied::Failed);
    };
    let Some(template) = read_part(expander, chain, delimiter, mode)? else {
        return Ok(Applied::Failed);
    };
    let (was_one_word, flags, mut is_over) = (chain.is_one_word, take_flags(chain), false);
    let regex = match chain.evaluates().then(|| expander.expansion.regexes.get(&pattern)) {
        Some(Ok(regex)) => regex,
        Some(Err(cause)) => {
            expander.report().expression_error(&cat!["Regex compilation error: ", cause]);
            return Ok(Applied::Failed);
        }
        None => return Ok(Applied::Yes),
    };
    chain.trace_words(expander);
    chain.try_map_words(|word, result| {
        let (mut position, mut has_matched) = (0, false);
        while !is_over && (!has_matched || (flags.is_global && position < word.len())) {
            let Some(found) = regex.find(word, position) else { break };
            let whole = found.group(0).unwrap_or_default();
            result.add(&word[position..whole.start]);
            fill_template(expander, &template, word, &found, result);
            expander.check_limit(limits::VALUE.check(result.text.len()))?;
            // An empty match must not be found again.
            let end = if whole.end == position { word.len().min(position + 1) } else { whole.end };
            result.add(&word[whole.end..end]);
            (position, has_matched) = (end, true);
        }
        is_over |= has_matched && flags.is_once;
        result.add(&word[position..]);
        Ok(())
    })?;
    chain.is_one_word = was_one_word;
    Ok(Applied::Yes)
}

fn fill_template(
    expander: &mut Expander<'_>,
    template: &[u8],
    word: &[u8],
    found: &Found,
    result: &mut Joiner,
) {
    let mut cursor = Cursor::new(template);
    while !cursor.is_at_end() {
        let digit = match (cursor.next(), cursor.peek()) {
            (b'&', _) => b'0',
            (b'\\', b'0'..=b'9') => cursor.next(),
            (b'\\', b'&' | b'\\') => {
                result.add(&[cursor.next()]);
                continue;
            }
            (byte, _) => {
                result.add(&[byte]);
                continue;
            }
        };
        let number = usize::from(digit - b'0');
        match found.group(number) {
            Some(range) => result.add(&word[range]),
            None if !found.has_group(number) => {
                expander.report().expression_error(&cat!["No subexpression \\", digit])
            }
            None if expander.io.log.is_linting() => {
                expander.report().error(&cat!["No match for subexpression \\", digit])
            }
            None => {}
        }
    }
}

/// `:old=new`.
pub fn replace_suffix(
    expander: &mut Expander<'_>,
    chain: &mut Chain<'_, '_, '_>,
) -> Outcome<Applied> {
    if !has_equals_sign(chain) {
        return Ok(Applied::Unknown);
    }
    let (mode, scope) = (chain.expression.mode, chain.expression.scope);
    let Some(old) = read_part(expander, chain, b'=', mode)? else { return Ok(Applied::Failed) };
    let Some(new) = read_last_part(expander, chain, mode)? else { return Ok(Applied::Failed) };
    let (has_stem, (prefix, suffix)) =
        (old.contains(&b'%'), old.split_once_str("%").unwrap_or((b"", &old)));
    chain.trace_words(expander);
    chain.try_map_words(|word, result| {
        let stem = word.strip_prefix(prefix).and_then(|rest| rest.strip_suffix(suffix));
        let Some(stem) = stem.filter(|_| !word.is_empty()) else {
            result.add(word);
            return Ok(());
        };
        let expanded =
            has_dollar(&new).then(|| expander.expand(&new, scope, Mode::Lenient)).transpose()?;
        let new: &[u8] = expanded.as_ref().unwrap_or(&new);
        let pieces = match new.split_once_str("%") {
            _ if !has_stem => [stem, new, b""],
            Some((before, after)) => [before, stem, after],
            None => [new, b"", b""],
        };
        pieces.into_iter().for_each(|piece| result.add(piece));
        expander.check_limit(limits::VALUE.check(result.text.len()))
    })
}

/// `:@name@body@`.
pub fn replace_in_loop(
    expander: &mut Expander<'_>,
    chain: &mut Chain<'_, '_, '_>,
) -> Outcome<Applied> {
    chain.cursor.skip(1);
    let Some(name) = read_part(expander, chain, b'@', Mode::Skip)? else {
        return Ok(Applied::Failed);
    };
    if has_dollar(&name) {
        let start =
            cat!["In the :@ modifier of \"", chain.expression.name, "\", the variable name \""];
        expander.report().parse_error(&cat![start, name, "\" must not contain a dollar"]);
        return Ok(Applied::Failed);
    }
    let Some((body, _)) = read_special_part(expander, chain, b'@', Mode::Skip, Part::Deferred)?
    else {
        return Ok(Applied::Failed);
    };
    if !chain.evaluates() {
        return Ok(Applied::Yes);
    }
    let (scope, mode) = (chain.expression.scope, chain.expression.mode.without_dollars());
    let (separator, mut piece) = (chain.separator.replace(b' '), Bytes::new());
    chain.trace_words(expander);
    chain.try_map_words(|word, result| {
        if word.is_empty() {
            return Ok(());
        }
        expander.count_work(1)?;
        expander.writer().store(scope, &name, word, false);
        piece.clear();
        expander.expand_into(&mut piece, &body, scope, mode)?;
        trace::line(expander, || cat!["ModifyWord_Loop: expand \"", body, "\" to \"", piece, "\""]);
        result.is_between_words &= !piece.starts_with(b"\n") && !result.text.ends_with(b"\n");
        result.add(&piece);
        expander.check_limit(limits::VALUE.check(result.text.len()))
    })?;
    chain.separator = separator;
    expander.writer().undefine(scope, &name);
    Ok(Applied::Yes)
}

/// The modifiers that start with `t`.
pub fn transform(expander: &mut Expander<'_>, chain: &mut Chain<'_, '_, '_>) -> Applied {
    chain.cursor.skip(1);
    if chain.ends_at(0) {
        return Applied::Malformed;
    }
    let letter = chain.cursor.next();
    match letter {
        b's' => match take_separator(chain) {
            Ok(separator) => {
                chain.separator = separator;
                chain.map_words(|word, result| result.add(word))
            }
            Err(Applied::Failed) => {
                expander.report().parse_error(&cat![
                    "Invalid character number at \"",
                    chain.cursor.rest(),
                    "\""
                ]);
                Applied::Failed
            }
            Err(other) => other,
        },
        b'A' | b'u' | b'l' | b't' | b'W' | b'w' if chain.ends_at(0) => match letter {
            b'A' => chain.map_words(|word, result| {
                let path = expander.io.files().real_path(word);
                if path != word {
                    expander.report().debug(DebugFlags::SEARCHES, || {
                        cat!["cached_realpath: ", word, " -> ", path]
                    });
                }
                result.add(&path);
            }),
            b'u' => chain.map(<[u8]>::to_ascii_uppercase),
            b'l' => chain.map(<[u8]>::to_ascii_lowercase),
            b't' => chain.map(capitalise),
            _ => {
                chain.is_one_word = letter == b'W';
                Applied::Yes
            }
        },
        _ => {
            chain.cursor.at -= 1;
            Applied::Malformed
        }
    }
}

/// `:Q` and `:q`.
pub fn quote(expander: &mut Expander<'_>, chain: &mut Chain<'_, '_, '_>) -> Applied {
    if !chain.ends_at(1) {
        return Applied::Unknown;
    }
    let doubles_dollars = chain.cursor.next() == b'q';
    chain.map(|text| {
        let mut quoted = Bytes::with_capacity(text.len());
        for &byte in text {
            match byte {
                b'\n' => quoted.extend_from_slice(&expander.settings.shell.newline),
                b'$' if doubles_dollars => quoted.extend_from_slice(br"\$\$"),
                _ if is_space(byte) || (is_special_to_shell(byte) && !b":=".contains(&byte)) => {
                    quoted.extend([b'\\', byte])
                }
                _ => quoted.push(byte),
            }
        }
        quoted
    })
}

/// `W` holds for one modifier only, so the caller must restore [`Chain::is_one_word`].
fn take_flags(chain: &mut Chain<'_, '_, '_>) -> Flags {
    let letters = chain.cursor.take_while(|byte| matches!(byte, b'g' | b'1' | b'W'));
    chain.is_one_word |= letters.contains(&b'W');
    Flags { is_global: letters.contains(&b'g'), is_once: letters.contains(&b'1') }
}

/// Whether there is an `=` before the end of the expression.
fn has_equals_sign(chain: &Chain<'_, '_, '_>) -> bool {
    let (mut depth, mut is_found) = (1_usize, false);
    for &byte in chain.cursor.rest() {
        is_found |= byte == b'=';
        depth = depth + usize::from(byte == chain.opener) - usize::from(byte == chain.closer);
        if depth == 0 {
            return is_found;
        }
    }
    is_found && chain.closer == 0
}

/// The separator after `:ts`.
fn take_separator(chain: &mut Chain<'_, '_, '_>) -> Result<Option<u8>, Applied> {
    let (first, second) = (chain.cursor.peek(), chain.cursor.ahead(1));
    if first != chain.closer && first != 0 && chain.ends_at(1) {
        return Ok(Some(chain.cursor.next()));
    }
    if chain.ends_at(0) {
        return Ok(None);
    }
    let radix = match (chain.cursor.next(), second) {
        (b'\\', b'n' | b't') => {
            return Ok(Some(if chain.cursor.next() == b'n' { b'\n' } else { b'\t' }));
        }
        (b'\\', b'x') => 16,
        (b'\\', b'0'..=b'9') => 8,
        _ => {
            chain.cursor.at -= 2;
            return Err(Applied::Malformed);
        }
    };
    chain.cursor.skip(usize::from(radix == 16));
    let start = chain.cursor.at;
    let code = u8::try_from(chain.cursor.take_integer(radix).unwrap_or(0));
    match code {
        Ok(code) if chain.ends_at(0) => return Ok((code != 0).then_some(code)),
        Ok(_) => chain.cursor.at = start - usize::from(radix == 16) - 1,
        Err(_) => chain.cursor.at = start,
    }
    Err(if code.is_ok() { Applied::Malformed } else { Applied::Failed })
}

fn capitalise(text: &[u8]) -> Bytes {
    let before = core::iter::once(&b' ').chain(text);
    let change = |(byte, &before): (&u8, &u8)| {
        if is_space(before) { byte.to_ascii_uppercase() } else { byte.to_ascii_lowercase() }
    };
    text.iter().zip(before).map(change).collect()
}
