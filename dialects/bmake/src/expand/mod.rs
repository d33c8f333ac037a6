//! Expressions: `$X`, `${NAME}` and `${NAME:modifiers}`.
//!
//! An expression is parsed while it is evaluated, since a value can decide where a modifier ends.

mod chain;
mod computing;
mod memo;
mod pattern;
mod replacing;
mod selecting;
mod words;

pub use pattern::matches;
pub use words::{needs_shell, split_arguments, split_words};

use crate::report::{Halt, Outcome};
use crate::text::{Bytes, Cursor, closer_of, has_dollar, is_true};
use crate::variables::{Scope, Value};
use crate::{Make, limits};
use alloc::{borrow::Cow, rc::Rc, vec::Vec};
use chain::{Definedness, Expression};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Only finds the end.
    Skip,
    /// An undefined variable is empty.
    Lenient,
    /// An undefined variable is a fault.
    Strict,
    /// An undefined variable stays as it is written.
    KeepUndefined,
    /// So does `$$`, if the makefile asks for that. This is the mode of `:=`.
    KeepAll,
}

impl Mode {
    pub fn evaluates(self) -> bool {
        self != Self::Skip
    }

    pub fn only_if(self, is_needed: bool) -> Self {
        if is_needed { self } else { Self::Skip }
    }

    fn keeps_undefined(self) -> bool {
        matches!(self, Self::KeepUndefined | Self::KeepAll)
    }

    fn without_dollars(self) -> Self {
        if self == Self::KeepAll { Self::KeepUndefined } else { self }
    }
}

pub enum Evaluated {
    Text(Bytes),
    Undefined,
    /// Malformed, or undefined where that is a fault.
    Faulty,
}

impl Evaluated {
    pub fn text(&self) -> &[u8] {
        if let Self::Text(text) = self { text } else { b"" }
    }
}

#[derive(Default)]
pub struct Expansion {
    /// The values being expanded, outermost first.
    in_use: Vec<Value>,
    depth: usize,
    /// Expressions and words since the depth was last 0.
    work: usize,
    pub memo: memo::Memo,
    regexes: mamake_dialect::regex::Regexes,
    random: Option<fastrand::Rng>,
}

impl Expansion {
    pub fn is_using(&self, value: &Value) -> bool {
        self.in_use.iter().any(|other| Rc::ptr_eq(other, value))
    }
}

/// Whether it is a local variable that a dependency line may name, to be expanded for each target.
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

/// The name and the length of an expression that is no more than a plain name in brackets.
fn plain_reference(text: &[u8]) -> Option<(&[u8], usize)> {
    let (closer, inside) = (closer_of(*text.get(1)?)?, &text[2..]);
    let length =
        inside.iter().position(|byte| matches!(byte, b':' | b'$' | b'(' | b')' | b'{' | b'}'))?;
    (inside[length] == closer).then_some((&inside[..length], length + 3))
}

impl Make<'_> {
    pub fn expand(&mut self, text: &[u8], scope: Scope, mode: Mode) -> Outcome<Bytes> {
        let mut result = Bytes::with_capacity(text.len());
        self.expand_into(&mut result, text, scope, mode)?;
        Ok(result)
    }

    /// The expanded value of a variable, as a flag.
    pub fn is_set(&mut self, name: &str, otherwise: bool) -> Outcome<bool> {
        Ok(is_true(&self.expand_variable(name, Scope::Command)?, otherwise))
    }

    pub fn expand_variable(&mut self, name: &str, scope: Scope) -> Outcome<Bytes> {
        let value = self.lookup(scope, name.as_bytes()).unwrap_or_default();
        self.expand_value(name.as_bytes(), &value, scope, Mode::Lenient)
    }

    pub fn expand_value(
        &mut self,
        name: &[u8],
        value: &Value,
        scope: Scope,
        mode: Mode,
    ) -> Outcome<Bytes> {
        let mut result = Bytes::with_capacity(value.len());
        self.expand_value_into(&mut result, name, value, scope, mode)?;
        Ok(result)
    }

    pub fn expand_into(
        &mut self,
        result: &mut Bytes,
        text: &[u8],
        scope: Scope,
        mode: Mode,
    ) -> Outcome {
        let mut cursor = Cursor::new(text);
        while let Some(length) = memchr::memchr(b'$', cursor.rest()) {
            result.extend_from_slice(&cursor.rest()[..length]);
            cursor.skip(length);
            let start = cursor.at;
            if cursor.take("$$") {
                let is_kept = mode == Mode::KeepAll && self.variables.saves_dollars;
                result.extend_from_slice(if is_kept { b"$$" } else { b"$" });
            } else if let Some((name, length)) = plain_reference(cursor.rest())
                && let Some(value) = self.consult(scope, name)
            {
                self.expand_value_into(result, name, &value, scope, mode)?;
                cursor.skip(length);
            } else {
                match self.evaluate(&mut cursor, scope, mode)? {
                    Evaluated::Text(value) => result.extend_from_slice(&value),
                    _ if !mode.keeps_undefined() => {}
                    // What is nested in it is still expanded.
                    Evaluated::Undefined => {
                        result.push(b'$');
                        cursor.at = start + 1;
                    }
                    Evaluated::Faulty => {
                        self.fail(&cat!["Undefined variable \"", cursor.since(start), "\""])
                    }
                }
            }
            self.obey(limits::VALUE.check(result.len()))?;
        }
        result.extend_from_slice(cursor.rest());
        Ok(())
    }

    fn expand_value_into(
        &mut self,
        result: &mut Bytes,
        name: &[u8],
        value: &Value,
        scope: Scope,
        mode: Mode,
    ) -> Outcome {
        if !mode.evaluates() || !has_dollar(value) {
            result.extend_from_slice(value);
            return self.count_work(1);
        }
        if self.expansion.is_using(value) {
            return Err(self.refuse_recursion(name, scope));
        }
        let mode =
            if mode == Mode::Strict && self.debug.is_linting() { Mode::Lenient } else { mode };
        self.expansion.in_use.push(value.clone());
        let outcome = self.nested(|make| make.expand_or_recall(result, value, scope, mode));
        self.expansion.in_use.pop();
        outcome
    }

    #[cold]
    fn refuse_recursion(&mut self, name: &[u8], scope: Scope) -> Halt {
        if let Scope::Target(node) = scope {
            self.remark(cat![
                "In a command near ",
                self.describe_place(self.graph[node].place),
                ": "
            ]);
        }
        let halt = self.fatal(&cat!["Variable ", name, " is recursive."]);
        self.show_inputs();
        halt
    }

    /// Every recursion on the input goes through this, which bounds it.
    pub fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.count_work(1)?;
        self.obey(limits::DEPTH.check(self.expansion.depth + 1))?;
        self.expansion.depth += 1;
        let outcome = work(self);
        self.expansion.depth -= 1;
        outcome
    }

    fn count_work(&mut self, amount: usize) -> Outcome {
        let expansion = &mut self.expansion;
        expansion.work =
            if expansion.depth == 0 { amount } else { expansion.work.saturating_add(amount) };
        self.obey(limits::EXPRESSIONS.check(self.expansion.work))
    }

    /// Takes the expression at the cursor. Its first byte counts as the dollar, whatever it is.
    pub fn evaluate(
        &mut self,
        cursor: &mut Cursor<'_>,
        scope: Scope,
        mode: Mode,
    ) -> Outcome<Evaluated> {
        match closer_of(cursor.ahead(1)) {
            Some(closer) => {
                self.nested(|make| make.evaluate_bracketed(cursor, closer, scope, mode))
            }
            None => self.evaluate_letter(cursor, scope, mode),
        }
    }

    fn evaluate_letter(
        &mut self,
        cursor: &mut Cursor<'_>,
        scope: Scope,
        mode: Mode,
    ) -> Outcome<Evaluated> {
        let (letter, rest) = (cursor.ahead(1), cursor.rest());
        if matches!(letter, b'$' | b')' | b'}' | b':' | 0) {
            cursor.skip(1);
            if self.debug.is_linting() && (letter != b'$' || self.variables.saves_dollars) {
                self.fail(&match letter {
                    b'$' => cat!["To escape a dollar, use \\$, not $$, at \"", rest, "\""],
                    0 => cat!["Dollar followed by nothing"],
                    _ => cat!["Invalid variable name '", letter, "', at \"", rest, "\""],
                });
            }
            return Ok(Evaluated::Faulty);
        }
        cursor.skip(2);
        let long_name = match (self.consult(scope, &[letter]), letter) {
            (Some(value), _) => {
                return self.expand_value(&[letter], &value, scope, mode).map(Evaluated::Text);
            }
            _ if matches!(scope, Scope::Target(_)) => None,
            (_, b'@') => Some(".TARGET"),
            (_, b'%') => Some(".MEMBER"),
            (_, b'*') => Some(".PREFIX"),
            (_, b'!') => Some(".ARCHIVE"),
            _ => None,
        };
        Ok(long_name.map_or_else(
            || self.undefined(&[letter], mode),
            |it| Evaluated::Text(cat!["$(", it, ")"]),
        ))
    }

    fn undefined(&mut self, name: &[u8], mode: Mode) -> Evaluated {
        if mode != Mode::Strict {
            return Evaluated::Undefined;
        }
        if self.debug.is_linting() {
            self.fail(&cat!["Variable \"", name, "\" is undefined"]);
        }
        Evaluated::Faulty
    }

    fn evaluate_bracketed(
        &mut self,
        cursor: &mut Cursor<'_>,
        closer: u8,
        scope: Scope,
        mode: Mode,
    ) -> Outcome<Evaluated> {
        let (start, opener) = (cursor.at, cursor.ahead(1));
        cursor.skip(2);
        let mut name = self.read_name(cursor, (opener, closer), scope, mode)?;
        if cursor.is_at_end() {
            self.fail(&cat!["Unclosed variable \"", name, "\""]);
            return Ok(Evaluated::Faulty);
        }
        let (mut value, mut implied_modifier) = (self.consult(scope, &name), &b""[..]);
        match (&value, &name[..], scope) {
            (None, b".SUFFIXES", _) => {
                self.expansion.memo.spoil();
                value = Some(self.suffixes.names().into());
            }
            (
                None,
                &[letter @ (b'@' | b'%' | b'?' | b'*' | b'!' | b'<' | b'>'), part @ (b'D' | b'F')],
                Scope::Target(_),
            ) => {
                value = self.consult(scope, &[letter]);
                if value.is_some() {
                    (name, implied_modifier) =
                        (cat![letter].into(), if part == b'D' { b"H" } else { b"T" });
                }
            }
            _ => {}
        }
        let has_modifiers = cursor.peek() == b':';
        let mut expression = Expression {
            name: &name,
            text: match &value {
                Some(value) => self.expand_value(&name, value, scope, mode)?,
                None => Bytes::new(),
            },
            is_faulty: false,
            definedness: if value.is_some() {
                Definedness::Variable
            } else {
                Definedness::Undefined
            },
            scope,
            mode,
        };
        self.apply_modifiers(&mut expression, &mut Cursor::new(implied_modifier), (0, 0))?;
        if has_modifiers {
            cursor.skip(1);
            self.apply_modifiers(&mut expression, cursor, (opener, closer))?;
        }
        cursor.skip(1);
        Ok(match expression.definedness {
            Definedness::Undefined if is_dynamic(&name) && !matches!(scope, Scope::Target(_)) => {
                Evaluated::Text(cursor.since(start).into())
            }
            Definedness::Undefined if has_modifiers && mode == Mode::Strict => Evaluated::Faulty,
            Definedness::Undefined => self.undefined(&name, mode),
            _ if expression.is_faulty => Evaluated::Faulty,
            _ => Evaluated::Text(expression.text),
        })
    }

    fn read_name<'t>(
        &mut self,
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
                b'$' => name.to_mut().extend_from_slice(self.evaluate(cursor, scope, mode)?.text()),
                byte => {
                    depth = depth + usize::from(byte == opener) - usize::from(byte == closer);
                    name.to_mut().push(cursor.next());
                    name.to_mut().extend_from_slice(cursor.take_while(is_plain));
                }
            }
        }
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        let seed = self.options.shuffle.unwrap_or(self.host.now().0 as u64);
        self.expansion.random.get_or_insert_with(|| fastrand::Rng::with_seed(seed)).shuffle(items);
    }
}
