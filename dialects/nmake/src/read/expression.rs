//! The expressions of `if`, `while`, `let` and `:E`.

use crate::context::{Context, Reentry};
use crate::report::{Halt, Outcome};
use crate::text::{
    end_of_quote, end_of_reference, end_of_string, is_in_variable_name, trim, whole_number,
};
use alloc::rc::Rc;
use bstr::ByteSlice;
use mamake_dialect::text::{Bytes, Cursor, byte_at};

/// These bytes replace the quotes as written, so that quotes in an expanded value end no string.
const DOUBLE_QUOTE: u8 = 1;
const SINGLE_QUOTE: u8 = 2;

/// The binary operators with their precedence. A longer sign comes before any that it starts with.
const OPERATORS: [(&str, u8); 18] = [
    ("||", 1),
    ("&&", 2),
    ("|", 3),
    ("^", 4),
    ("&", 5),
    ("==", 6),
    ("!=", 6),
    ("<<", 8),
    (">>", 8),
    ("<=", 7),
    (">=", 7),
    ("<", 7),
    (">", 7),
    ("+", 9),
    ("-", 9),
    ("*", 10),
    ("/", 10),
    ("%", 10),
];

enum Value {
    Number(i64),
    Variable(Rc<Bytes>),
    String { text: Bytes, is_pattern: bool },
}

impl Value {
    fn text(&self) -> Bytes {
        match self {
            Self::Number(number) => cat![number],
            Self::Variable(text) => text.to_vec(),
            Self::String { text, .. } => text.clone(),
        }
    }

    fn exact_number(&self) -> Option<i64> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Variable(text) if text.is_empty() => Some(0),
            Self::Variable(text) => whole_number(text),
            Self::String { text, .. } => whole_number(text),
        }
    }

    fn number(&self) -> i64 {
        self.exact_number().unwrap_or_else(|| self.is_true().into())
    }

    fn is_true(&self) -> bool {
        match self {
            Self::String { text, .. } => !text.is_empty(),
            _ => self.exact_number() != Some(0),
        }
    }
}

struct Evaluator<'t> {
    cursor: Cursor<'t>,
    /// False in an operand that `&&`, `||` or `?` skips, where calls and assignments have no effect.
    has_effect: bool,
}

fn mark_quotes(text: &[u8]) -> Bytes {
    let (mut marked, mut at) = (text.to_vec(), 0);
    while at < text.len() {
        match text[at] {
            b'$' if byte_at(text, at + 1) == b'(' => at = end_of_reference(text, at + 1),
            quote @ (b'"' | b'\'') => {
                let Some(end) = end_of_string(text, at) else { break };
                let mark = if quote == b'"' { DOUBLE_QUOTE } else { SINGLE_QUOTE };
                (marked[at], marked[end], at) = (mark, mark, end);
            }
            _ => {}
        }
        at += 1;
    }
    marked
}

/// An empty expression is 0.
pub fn evaluate(cx: &mut Context, text: &[u8]) -> Outcome<i64> {
    let text = cx.expand(&mark_quotes(text))?;
    if trim(&text).is_empty() {
        return Ok(0);
    }
    let mut evaluator = Evaluator { cursor: Cursor::new(&text), has_effect: true };
    let value = evaluator.choice(cx)?;
    if !evaluator.cursor.is_at_end() {
        return Err(evaluator.bad_expression(cx, "operator expected"));
    }
    Ok(if matches!(value, Value::String { .. }) { value.is_true().into() } else { value.number() })
}

impl Evaluator<'_> {
    fn bad_expression(&self, cx: &Context, cause: &str) -> Halt {
        let (before, after) = self.cursor.text.split_at(self.cursor.at);
        let shown = cat![before, "<<<", after, ": ", cause];
        cx.report().fail_here(&shown.replace([DOUBLE_QUOTE], "\"").replace([SINGLE_QUOTE], "'"))
    }

    fn with_effect_if<T>(
        &mut self,
        cx: &mut Context,
        is_wanted: bool,
        read: impl FnOnce(&mut Self, &mut Context) -> Outcome<T>,
    ) -> Outcome<T> {
        let outer = self.has_effect;
        self.has_effect &= is_wanted;
        let value = cx.nested(|cx| read(self, cx));
        self.has_effect = outer;
        value
    }

    fn choice(&mut self, cx: &mut Context) -> Outcome<Value> {
        let test = self.binary(cx, 0)?;
        if !self.cursor.take("?") {
            return Ok(test);
        }
        let yes = self.with_effect_if(cx, test.is_true(), Self::choice)?;
        if !self.cursor.take(":") {
            return Err(self.bad_expression(cx, ": expected for ? operator"));
        }
        let no = self.with_effect_if(cx, !test.is_true(), Self::choice)?;
        Ok(if test.is_true() { yes } else { no })
    }

    fn binary(&mut self, cx: &mut Context, above: u8) -> Outcome<Value> {
        let mut left = self.operand(cx)?;
        loop {
            self.cursor.skip_space();
            let next =
                OPERATORS.iter().find(|(sign, _)| self.cursor.rest().starts_with(sign.as_bytes()));
            let Some(&(sign, level)) = next.filter(|(_, level)| *level > above) else {
                return Ok(left);
            };
            self.cursor.skip(sign.len());
            let is_wanted = !matches!((sign, left.is_true()), ("||", true) | ("&&", false));
            let right = self.with_effect_if(cx, is_wanted, |this, cx| this.binary(cx, level))?;
            left = Value::Number(self.combine(cx, &left, sign, &right)?);
        }
    }

    fn combine(&self, cx: &mut Context, left: &Value, sign: &str, right: &Value) -> Outcome<i64> {
        let is_string = |value: &Value| matches!(value, Value::String { .. });
        let are_numbers = left.exact_number().is_some() && right.exact_number().is_some();
        let (first, second) = (left.number(), right.number());
        let order = || match are_numbers
            || matches!(left, Value::Number(_))
            || matches!(right, Value::Number(_))
        {
            true => first.cmp(&second),
            false => left.text().cmp(&right.text()),
        };
        Ok(match sign {
            "||" => (left.is_true() || right.is_true()).into(),
            "&&" => (left.is_true() && right.is_true()).into(),
            "==" | "!=" => {
                let is_equal = match right {
                    Value::String { text, is_pattern: true } => {
                        let subject = left.text();
                        *text == subject || cx.pattern(text)?.matches(&subject)
                    }
                    _ if are_numbers && !(is_string(left) && is_string(right)) => first == second,
                    _ => left.text() == right.text(),
                };
                (is_equal == (sign == "==")).into()
            }
            "<" => order().is_lt().into(),
            "<=" => order().is_le().into(),
            ">" => order().is_gt().into(),
            ">=" => order().is_ge().into(),
            "/" | "%" if second == 0 && self.has_effect => {
                return Err(self.bad_expression(cx, "divide by zero"));
            }
            "/" => first.checked_div(second).unwrap_or(0),
            "%" => first.checked_rem(second).unwrap_or(0),
            "|" => first | second,
            "^" => first ^ second,
            "&" => first & second,
            "<<" => first.wrapping_shl(second as u32),
            ">>" => first.wrapping_shr(second as u32),
            "+" => first.wrapping_add(second),
            "-" => first.wrapping_sub(second),
            _ => first.wrapping_mul(second),
        })
    }

    fn operand(&mut self, cx: &mut Context) -> Outcome<Value> {
        self.cursor.skip_space();
        let start = self.cursor.at;
        match self.cursor.peek() {
            sign @ (b'!' | b'~' | b'-' | b'+') => {
                self.cursor.skip(1);
                let value = cx.nested(|cx| self.operand(cx))?;
                Ok(Value::Number(match sign {
                    b'!' => (!value.is_true()).into(),
                    b'~' => !value.number(),
                    b'-' => value.number().wrapping_neg(),
                    _ => value.number(),
                }))
            }
            b'(' => {
                self.cursor.skip(1);
                let value = cx.nested(|cx| self.choice(cx))?;
                if self.cursor.take(")") {
                    Ok(value)
                } else {
                    Err(self.bad_expression(cx, "closing ) expected"))
                }
            }
            quote @ (DOUBLE_QUOTE | SINGLE_QUOTE | b'"' | b'\'') => {
                let text = self.cursor.text;
                let marked = || text[start + 1..].find_byte(quote).map(|length| start + 1 + length);
                let end = if quote <= SINGLE_QUOTE { marked() } else { end_of_quote(text, start) };
                let Some(end) = end else {
                    return Err(self.bad_expression(cx, "closing quote expected"));
                };
                self.cursor.at = end + 1;
                Ok(Value::String {
                    text: text[start + 1..end].into(),
                    is_pattern: matches!(quote, DOUBLE_QUOTE | b'"'),
                })
            }
            b'0'..=b'9' => match self.cursor.take_integer(0) {
                Some(number) => Ok(Value::Number(number)),
                None => Err(self.bad_expression(cx, "the number is too large")),
            },
            byte if is_in_variable_name(byte) => self.variable_operand(cx),
            _ => Err(self.bad_expression(cx, "operand expected")),
        }
    }

    fn variable_operand(&mut self, cx: &mut Context) -> Outcome<Value> {
        let name = self.cursor.take_while(is_in_variable_name);
        self.cursor.skip_space();
        if self.cursor.ahead(1) == b'=' || !self.cursor.take("=") {
            if let Some(function) = cx.atoms.function_named(name).filter(|_| self.has_effect) {
                return Ok(Value::Variable(Rc::new(cx.call(function, b"")?)));
            }
            return Ok(Value::Variable(cx.variables.raw(name)));
        }
        let value = cx.nested(|cx| self.choice(cx))?;
        if self.has_effect {
            cx.variables.set(name, &value.text());
        }
        Ok(value)
    }
}
