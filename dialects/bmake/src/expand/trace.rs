//! What `-dv` prints about an expression, in bmake's words.

use super::Expander;
use super::expression::{Definedness, Expression};
use super::mode::Mode;
use crate::log::DebugFlags;
use mamake_dialect::text::Bytes;

#[inline]
pub fn line(expander: &mut Expander<'_>, text: impl FnOnce() -> Bytes) {
    if expander.is_tracing() {
        expander.report().debug(DebugFlags::VARIABLES, text);
    }
}

/// `text` starts with the expression.
pub fn expression(expander: &mut Expander<'_>, text: &[u8], mode: Mode) {
    line(expander, || cat!["Var_Parse: ", text, " (", mode_name(mode), ")"]);
}

/// Before a modifier is read, only its first letter is known.
pub fn before_modifier(
    expander: &mut Expander<'_>,
    expression: &Expression<'_>,
    letter: u8,
    has_more: bool,
) {
    line(expander, || {
        let modifier =
            cat!["${", expression.name, ":", letter, if has_more { "...}" } else { "}" }];
        match expression.mode {
            Mode::Skip => cat!["Parsing modifier ", modifier],
            _ => {
                let value = cat![" on value \"", expression.text, "\""];
                cat!["Evaluating modifier ", modifier, value, unusual_state(expression)]
            }
        }
    });
}

pub fn after_modifier(expander: &mut Expander<'_>, expression: &Expression<'_>, modifier: &[u8]) {
    line(expander, || {
        let value =
            if expression.is_invalid { cat!["error"] } else { cat!["\"", expression.text, "\""] };
        cat![
            "Result of ${",
            expression.name,
            ":",
            modifier,
            "} is ",
            value,
            unusual_state(expression)
        ]
    });
}

fn unusual_state(expression: &Expression<'_>) -> Bytes {
    let definedness = match (expression.definedness, expression.mode) {
        (Definedness::Variable, Mode::Lenient | Mode::Strict) => return Bytes::new(),
        (Definedness::Variable, _) => "regular",
        (Definedness::Undefined, _) => "undefined",
        (Definedness::ByModifier, _) => "defined",
    };
    cat![" (", mode_name(expression.mode), ", ", definedness, ")"]
}

fn mode_name(mode: Mode) -> &'static str {
    match mode {
        Mode::Skip => "parse-only",
        Mode::Lenient => "eval",
        Mode::Strict => "eval-defined",
        Mode::KeepUndefined => "eval-keep-undefined",
        Mode::KeepAll => "eval-keep-dollar-and-undefined",
    }
}
