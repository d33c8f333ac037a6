//! One expression: its name, its variable, and the value that its modifiers work on.

use super::mode::{Evaluated, Mode};
use super::modifiers::apply_modifiers;
use super::{Expander, FailureCount, trace};
use crate::report::Outcome;
use crate::variables::Scope;
use alloc::borrow::Cow;
use alloc::format;
use mamake_dialect::text::{Bytes, Cursor, closer_of, is_space};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Definedness {
    Variable,
    Undefined,
    /// There is no such variable, but a modifier has given the expression a value.
    ByModifier,
}

pub struct Expression<'n> {
    pub name: &'n [u8],
    pub text: Bytes,
    pub is_invalid: bool,
    pub definedness: Definedness,
    pub scope: Scope,
    pub mode: Mode,
    /// The count when the expression began.
    pub failures_before: FailureCount,
}

impl Expression<'_> {
    pub fn set(&mut self, text: Bytes) {
        (self.text, self.is_invalid) = (text, false);
    }

    pub fn define(&mut self) {
        if self.definedness == Definedness::Undefined {
            self.definedness = Definedness::ByModifier;
        }
    }

    pub fn invalidate(&mut self) {
        (self.text, self.is_invalid) = (Bytes::new(), true);
    }
}

/// Evaluates the expression at the cursor, and moves past it. Any first byte counts as the dollar.
pub fn evaluate(
    expander: &mut Expander<'_>,
    cursor: &mut Cursor<'_>,
    scope: Scope,
    mode: Mode,
) -> Outcome<Evaluated> {
    if let Some(word) = plain_word(cursor.rest()) {
        cursor.skip(word.len() + "${:U}".len());
        return expander.count_work(1).map(|()| Evaluated::Text(word.into()));
    }
    trace::expression(expander, cursor.rest(), mode);
    match closer_of(cursor.ahead(1)) {
        Some(closer) => {
            expander.nested(|expander| evaluate_bracketed(expander, cursor, closer, scope, mode))
        }
        None => evaluate_letter(expander, cursor, scope, mode),
    }
}

/// The word of `${:Uword}`, which is what `.for` makes of its variables, if nothing in it needs reading.
fn plain_word(text: &[u8]) -> Option<&[u8]> {
    let rest = text.strip_prefix(b"${:U")?;
    let length = rest.iter().position(|byte| matches!(byte, b'}' | b'{' | b':' | b'$' | b'\\'))?;
    (rest[length] == b'}').then_some(&rest[..length])
}

fn evaluate_letter(
    expander: &mut Expander<'_>,
    cursor: &mut Cursor<'_>,
    scope: Scope,
    mode: Mode,
) -> Outcome<Evaluated> {
    let (letter, rest) = (cursor.ahead(1), cursor.rest());
    if matches!(letter, b'$' | b')' | b'}' | b':' | 0) {
        cursor.skip(1);
        if expander.io.log.is_linting() && (letter != b'$' || expander.variables.saves_dollars) {
            expander.report().parse_error(&match letter {
                b'$' => cat!["To escape a dollar, use \\$, not $$, at \"", rest, "\""],
                0 => cat!["Dollar followed by nothing"],
                _ => cat!["Invalid variable name '", letter, "', at \"", rest, "\""],
            });
        }
        return Ok(Evaluated::Invalid);
    }
    cursor.skip(2);
    let long_name = match (expander.lookup_recorded(scope, &[letter]), letter) {
        (Some(value), _) => {
            return expander.expand_value(&[letter], &value, scope, mode).map(Evaluated::Text);
        }
        _ if matches!(scope, Scope::Target(_)) => None,
        (_, b'@') => Some(".TARGET"),
        (_, b'%') => Some(".MEMBER"),
        (_, b'*') => Some(".PREFIX"),
        (_, b'!') => Some(".ARCHIVE"),
        _ => None,
    };
    Ok(long_name.map_or_else(
        || undefined(expander, &[letter], mode),
        |it| Evaluated::Text(cat!["$(", it, ")"]),
    ))
}

fn undefined(expander: &mut Expander<'_>, name: &[u8], mode: Mode) -> Evaluated {
    if mode != Mode::Strict {
        return Evaluated::Undefined;
    }
    if expander.io.log.is_linting() {
        expander.report().parse_error(&cat!["Variable \"", name, "\" is undefined"]);
    }
    Evaluated::Invalid
}

fn evaluate_bracketed(
    expander: &mut Expander<'_>,
    cursor: &mut Cursor<'_>,
    closer: u8,
    scope: Scope,
    mode: Mode,
) -> Outcome<Evaluated> {
    let (start, opener, failures_before) = (cursor.at, cursor.ahead(1), expander.failure_count());
    cursor.skip(2);
    let mut name = read_name(expander, cursor, (opener, closer), scope, mode)?;
    if cursor.is_at_end() {
        expander.report().parse_error(&cat!["Unclosed variable \"", name, "\""]);
        return Ok(Evaluated::Invalid);
    }
    let (mut value, mut implied_modifier) = (expander.lookup_recorded(scope, &name), &b""[..]);
    match (&value, &name[..], scope) {
        (None, b".SUFFIXES", _) => {
            expander.expansion.cache.mark_uncacheable();
            value = Some(expander.rules.suffixes.names().into());
        }
        (
            None,
            &[
                letter @ (b'@' | b'%' | b'?' | b'*' | b'!' | b'<' | b'>' | b'^'),
                part @ (b'D' | b'F'),
            ],
            Scope::Target(_),
        ) => {
            value = expander.lookup_recorded(scope, &[letter]);
            if value.is_some() {
                (name, implied_modifier) =
                    (cat![letter].into(), if part == b'D' { b"H" } else { b"T" });
            }
        }
        _ => {}
    }
    let has_modifiers = cursor.peek() == b':';
    if value.is_none() && !has_modifiers && mode.evaluates() {
        warn_of_space(expander, &name);
    }
    let mut expression = Expression {
        name: &name,
        text: match &value {
            Some(value) => expander.expand_value(&name, value, scope, mode)?,
            None => Bytes::new(),
        },
        is_invalid: false,
        definedness: if value.is_some() { Definedness::Variable } else { Definedness::Undefined },
        scope,
        mode,
        failures_before,
    };
    apply_modifiers(expander, &mut expression, &mut Cursor::new(implied_modifier), (0, 0))?;
    if has_modifiers {
        cursor.skip(1);
        apply_modifiers(expander, &mut expression, cursor, (opener, closer))?;
    }
    cursor.skip(1);
    Ok(match expression.definedness {
        Definedness::Undefined if is_dynamic(&name) && !matches!(scope, Scope::Target(_)) => {
            Evaluated::Text(cursor.since(start).into())
        }
        Definedness::Undefined if has_modifiers && mode == Mode::Strict => Evaluated::Invalid,
        Definedness::Undefined => undefined(expander, &name, mode),
        _ if expression.is_invalid => Evaluated::Invalid,
        _ => Evaluated::Text(expression.text),
    })
}

/// A function of GNU make, such as `$(wildcard *.c)`, would otherwise be empty without a word.
fn warn_of_space(expander: &mut Expander<'_>, name: &[u8]) {
    if let Some(&byte) = name.iter().find(|&&byte| is_space(byte)) {
        let shown = if byte == b' ' { " ".into() } else { format!("\\x{byte:02x}") };
        let message = cat!["Invalid character \"", shown, "\" in variable name \"", name, "\""];
        expander.report().parse_warning(&message);
    }
}

fn read_name<'t>(
    expander: &mut Expander<'_>,
    cursor: &mut Cursor<'t>,
    (opener, closer): (u8, u8),
    scope: Scope,
    mode: Mode,
) -> Outcome<Cow<'t, [u8]>> {
    let is_plain = |byte: u8| byte != opener && byte != closer && byte != b':' && byte != b'$';
    let (mut name, mut depth) = (Cow::from(cursor.take_while(is_plain)), 0_usize);
    loop {
        match cursor.peek() {
            0 => return Ok(name),
            byte if depth == 0 && (byte == closer || byte == b':') => return Ok(name),
            b'$' => {
                name.to_mut().extend_from_slice(evaluate(expander, cursor, scope, mode)?.text())
            }
            byte => {
                depth = depth + usize::from(byte == opener) - usize::from(byte == closer);
                name.to_mut().push(cursor.next());
                name.to_mut().extend_from_slice(cursor.take_while(is_plain));
            }
        }
    }
}

/// Whether `name` is a local variable that a dependency line may use, to be expanded for each target.
fn is_dynamic(name: &[u8]) -> bool {
    matches!(
        name,
        [b'@' | b'%' | b'*' | b'!']
            | [b'@' | b'%' | b'*' | b'!', b'D' | b'F']
            | b".TARGET"
            | b".ARCHIVE"
            | b".PREFIX"
            | b".MEMBER"
    )
}
