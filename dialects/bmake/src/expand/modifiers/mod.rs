//! Modifiers, as in `${NAME:M*.c:T}`. [`apply_modifier`] chooses the function for each.

mod chain;
mod compute;
mod parts;
mod replace;
mod select;

use crate::expand::expression::{Expression, evaluate};
use crate::expand::{Expander, trace};
use crate::limits;
use crate::report::Outcome;
use chain::{Applied, Chain};
use compute::{
    assign_variable, default_value, format_date, hash, if_else, modification_times, name_or_path,
    range, save_value, shell_output,
};
use mamake_dialect::text::Cursor;
use replace::{quote, replace_by_regex, replace_in_loop, replace_suffix, replace_text, transform};
use select::{path_part, select_by_index, select_matching, sort_words, unique};

/// Applies the modifiers at the cursor, up to the closing bracket. Both brackets are 0 if there are none.
pub fn apply_modifiers(
    expander: &mut Expander<'_>,
    expression: &mut Expression<'_>,
    cursor: &mut Cursor<'_>,
    (opener, closer): (u8, u8),
) -> Outcome {
    if cursor.is_at_end() && closer != 0 {
        expander.report().expression_error(&cat![
            "Unclosed expression, expecting '",
            closer,
            "' for \"",
            expression.name,
            "\""
        ]);
        expression.invalidate();
    }
    let chain = &mut Chain {
        expression,
        cursor,
        opener,
        closer,
        separator: Some(b' '),
        is_one_word: false,
    };
    while !chain.cursor.is_at_end() && chain.cursor.peek() != closer {
        let indirect = if chain.cursor.peek() == b'$' {
            apply_indirect(expander, chain)?
        } else {
            Applied::Unknown
        };
        let goes_on = match indirect {
            Applied::Unknown => apply_direct(expander, chain)?,
            other => other == Applied::Yes,
        };
        if !goes_on {
            chain.expression.invalidate();
            break;
        }
        expander.check_limit(limits::VALUE.check(chain.expression.text.len()))?;
    }
    Ok(())
}

/// Chooses between a modifier of BSD make and `:old=new`, which can start with any letter.
fn apply_or_replace_suffix(
    expander: &mut Expander<'_>,
    chain: &mut Chain<'_, '_, '_>,
) -> Outcome<Applied> {
    let (start, letter) = (chain.cursor.at, chain.cursor.peek());
    if expander.expansion.is_posix
        && let applied @ (Applied::Yes | Applied::Failed) = replace_suffix(expander, chain)?
    {
        return Ok(applied);
    }
    match apply_modifier(expander, chain)? {
        Applied::Unknown => replace_suffix(expander, chain),
        Applied::Malformed if matches!(letter, b'O' | b't') => {
            let end = core::mem::replace(&mut chain.cursor.at, start);
            let applied = replace_suffix(expander, chain)?;
            if applied != Applied::Unknown {
                return Ok(applied);
            }
            chain.cursor.at = end;
            Ok(Applied::Malformed)
        }
        known => Ok(known),
    }
}

/// Applies the modifier at the cursor, and moves past it.
fn apply_modifier(expander: &mut Expander<'_>, chain: &mut Chain<'_, '_, '_>) -> Outcome<Applied> {
    // These do more than read variables.
    if matches!(
        chain.cursor.rest(),
        [b'@' | b'?' | b'P' | b'!' | b's' | b':' | b'_' | b'g' | b'l' | b'm', ..]
            | [b't', b'A', ..]
            | [b'O', b'x', ..]
            | [b'Q' | b'q', ..]
    ) {
        expander.expansion.cache.mark_uncacheable();
    }
    match chain.cursor.peek() {
        b'M' | b'N' => select_matching(expander, chain),
        b'[' => select_by_index(expander, chain),
        b'O' => Ok(sort_words(expander, chain)),
        b'u' => Ok(unique(chain)),
        b'E' | b'H' | b'R' | b'T' => Ok(path_part(chain)),
        b'S' => replace_text(expander, chain),
        b'C' => replace_by_regex(expander, chain),
        b'@' => replace_in_loop(expander, chain),
        b't' => Ok(transform(expander, chain)),
        b'Q' | b'q' => Ok(quote(expander, chain)),
        b'U' | b'D' => default_value(expander, chain),
        b'?' => if_else(expander, chain),
        b'L' | b'P' => Ok(name_or_path(expander, chain)),
        b'!' | b's' => shell_output(expander, chain),
        b':' => assign_variable(expander, chain),
        b'_' => Ok(save_value(expander, chain)),
        b'g' | b'l' => format_date(expander, chain),
        b'm' => modification_times(expander, chain),
        b'r' => range(expander, chain),
        b'h' => Ok(hash(chain)),
        _ => Ok(Applied::Unknown),
    }
}

/// Applies the modifiers that are the value of an expression, as in `${NAME:${MODIFIERS}}`.
fn apply_indirect(expander: &mut Expander<'_>, chain: &mut Chain<'_, '_, '_>) -> Outcome<Applied> {
    let start = chain.cursor.at;
    let modifiers =
        evaluate(expander, chain.cursor, chain.expression.scope, chain.expression.mode)?;
    if !modifiers.text().is_empty() && !chain.ends_at(0) {
        chain.cursor.at = start;
        return Ok(Applied::Unknown);
    }
    trace::line(expander, || {
        cat![
            "Indirect modifier \"",
            modifiers.text(),
            "\" from \"",
            chain.cursor.since(start),
            "\""
        ]
    });
    if chain.evaluates() && !modifiers.text().is_empty() {
        let mut inner = Cursor::new(modifiers.text());
        expander
            .nested(|expander| apply_modifiers(expander, chain.expression, &mut inner, (0, 0)))?;
        if chain.expression.is_invalid || !inner.is_at_end() {
            return Ok(Applied::Failed);
        }
    }
    if !chain.cursor.take(":") && chain.cursor.is_at_end() && chain.closer != 0 {
        let (closer, name) = (chain.closer, chain.expression.name);
        expander.report().expression_error(&cat![
            "Unclosed expression after indirect modifier, expecting '",
            closer,
            "' for variable \"",
            name,
            "\""
        ]);
        // The value so far still counts.
        chain.cursor.at = chain.cursor.text.len();
    }
    Ok(Applied::Yes)
}

/// Applies one written modifier, and reports what is wrong with it. Returns whether the chain can go on.
fn apply_direct(expander: &mut Expander<'_>, chain: &mut Chain<'_, '_, '_>) -> Outcome<bool> {
    let (start, name, closer) = (chain.cursor.at, chain.expression.name, chain.closer);
    trace::before_modifier(expander, chain.expression, chain.cursor.peek(), !chain.ends_at(1));
    let applied = apply_or_replace_suffix(expander, chain)?;
    match applied {
        Applied::Yes => {}
        Applied::Failed => return Ok(false),
        Applied::Malformed => {
            let modifier = chain.cursor.text[start..].split(|byte| b":)}".contains(byte)).next();
            expander.report().expression_error(&cat![
                "Bad modifier \":",
                modifier.unwrap_or_default(),
                "\" for variable \"",
                name,
                "\""
            ]);
            return Ok(false);
        }
        Applied::Unknown => {
            chain.cursor.skip(1);
            chain.cursor.take_while(|byte| byte != b':' && byte != closer);
            expander.report().parse_error(&cat![
                "Unknown modifier \"",
                chain.cursor.since(start),
                "\""
            ]);
            chain.expression.invalidate();
        }
    }
    let modifier = chain.cursor.since(start);
    trace::after_modifier(expander, chain.expression, modifier);
    if chain.cursor.is_at_end() && closer != 0 {
        let (expecting, value) =
            (cat!["Unclosed expression, expecting '", closer, "'"], &chain.expression.text);
        expander.report().expression_error(&cat![
            expecting,
            " for modifier \"",
            modifier,
            "\" of variable \"",
            name,
            "\" with value \"",
            value,
            "\""
        ]);
    } else if !chain.cursor.take(":") && !chain.ends_at(0) && expander.io.log.is_linting() {
        expander.report().parse_error(&cat![
            "Missing delimiter ':' after modifier \"",
            modifier,
            "\""
        ]);
    }
    Ok(true)
}
