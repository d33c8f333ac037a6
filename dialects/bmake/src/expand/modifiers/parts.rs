//! Reads the delimited parts of a modifier, such as `old` and `new` in `:S/old/new/`.

use super::chain::Chain;
use crate::expand::expression::evaluate;
use crate::expand::mode::{Evaluated, Mode};
use crate::expand::{Expander, trace};
use crate::limits;
use crate::report::Outcome;
use mamake_dialect::text::{Bytes, Cursor, closer_of};

/// What is special in a part of a modifier, beside its delimiter and expressions.
#[derive(Clone, Copy)]
pub enum Part<'p> {
    Plain,
    /// Expressions are copied, by counting their brackets.
    Deferred,
    /// A final `$` anchors the pattern.
    Pattern,
    /// `&` stands for this text.
    Replacement(&'p [u8]),
}

pub fn read_part(
    expander: &mut Expander<'_>,
    chain: &mut Chain<'_, '_, '_>,
    delimiter: u8,
    mode: Mode,
) -> Outcome<Option<Bytes>> {
    Ok(read_special_part(expander, chain, delimiter, mode, Part::Plain)?.map(|(text, _)| text))
}

/// Reads to just past `delimiter`. Gives the text, and whether a pattern is anchored at its end.
pub fn read_special_part(
    expander: &mut Expander<'_>,
    chain: &mut Chain<'_, '_, '_>,
    delimiter: u8,
    mode: Mode,
    part: Part<'_>,
) -> Outcome<Option<(Bytes, bool)>> {
    let (cursor, mut text, mut is_anchored) = (&mut *chain.cursor, Bytes::new(), false);
    while !cursor.is_at_end() && cursor.peek() != delimiter {
        let (start, next) = (cursor.at, cursor.ahead(1));
        let is_escapable = (next == delimiter && next != 0)
            || matches!((next, part), (b'\\' | b'$', _) | (b'&', Part::Replacement(_)));
        match (cursor.peek(), part) {
            (b'\\', _) if is_escapable => {
                text.push(next);
                cursor.skip(2);
            }
            (b'&', Part::Replacement(old)) => {
                text.extend_from_slice(old);
                cursor.skip(1);
            }
            (b'$', Part::Pattern) if next == delimiter => {
                is_anchored = true;
                cursor.skip(1);
            }
            (b'$', Part::Deferred) if next != delimiter => {
                skip_by_brackets(cursor);
                text.extend_from_slice(cursor.since(start));
            }
            (b'$', _) if next != delimiter => {
                let value: Evaluated =
                    evaluate(expander, cursor, chain.expression.scope, mode.without_dollars())?;
                text.extend_from_slice(if mode.evaluates() {
                    value.text()
                } else {
                    cursor.since(start)
                });
            }
            _ => text.push(cursor.next()),
        }
        expander.check_limit(limits::VALUE.check(text.len()))?;
    }
    if cursor.peek() != delimiter {
        expander.report().expression_error(&cat![
            "Unfinished modifier for \"",
            chain.expression.name,
            "\" ('",
            delimiter,
            "' missing)"
        ]);
        return Ok(None);
    }
    cursor.skip(1);
    trace::line(expander, || cat!["Modifier part: \"", text, "\""]);
    Ok(Some((text, is_anchored)))
}

/// Reads to the end of the expression, and stays before its closing bracket.
pub fn read_last_part(
    expander: &mut Expander<'_>,
    chain: &mut Chain<'_, '_, '_>,
    mode: Mode,
) -> Outcome<Option<Bytes>> {
    let part = read_part(expander, chain, chain.closer, mode)?;
    chain.cursor.at -= usize::from(part.is_some() && chain.closer != 0);
    Ok(part)
}

pub fn read_to_colon(
    expander: &mut Expander<'_>,
    chain: &mut Chain<'_, '_, '_>,
    mode: Mode,
) -> Outcome<Bytes> {
    let (mut text, closer) = (Bytes::new(), chain.closer);
    loop {
        text.extend_from_slice(
            chain.cursor.take_while(|byte| !matches!(byte, b':' | b'$' | b'\\') && byte != closer),
        );
        match (chain.cursor.peek(), chain.cursor.ahead(1)) {
            (b'$', _) => text.extend_from_slice(
                evaluate(expander, chain.cursor, chain.expression.scope, mode)?.text(),
            ),
            (b'\\', next) => {
                chain.cursor.skip(usize::from(
                    next != 0 && (chain.ends_at(1) || next == b'$' || next == b'\\'),
                ));
                text.push(chain.cursor.next());
            }
            _ => return Ok(text),
        }
    }
}

fn skip_by_brackets(cursor: &mut Cursor<'_>) {
    cursor.skip(1);
    let opener = cursor.peek();
    let Some(closer) = closer_of(opener) else { return };
    let (mut depth, mut previous) = (1_usize, cursor.next());
    while depth > 0 && !cursor.is_at_end() {
        let byte = cursor.next();
        if previous != b'\\' {
            depth = depth + usize::from(byte == opener) - usize::from(byte == closer);
        }
        previous = byte;
    }
}
