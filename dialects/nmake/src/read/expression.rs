//! The expressions of `if`, `while`, `let` and `:E`.

use crate::prelude::*;
use crate::text::{
    end_of_quote, end_of_reference, end_of_string, is_in_variable_name, trim, whole_number,
};

/// These stand for the quotes as written, so that quotes in an expanded value end no string.
const DOUBLE_QUOTE: u8 = 1;
const SINGLE_QUOTE: u8 = 2;

/// From the loosest to the tightest. A longer sign comes before those that start it.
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

struct Parser<'t> {
    cursor: Cursor<'t>,
    /// Off in the operand that `&&`, `||` or `?` passes over.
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

impl Make<'_, '_> {
    /// An empty expression is 0.
    pub fn evaluate(&mut self, text: &[u8]) -> Outcome<i64> {
        let text = self.expand(&mark_quotes(text))?;
        if trim(&text).is_empty() {
            return Ok(0);
        }
        let mut parser = Parser { cursor: Cursor::new(&text), has_effect: true };
        let value = self.choice(&mut parser)?;
        if !parser.cursor.is_at_end() {
            return Err(self.bad_expression(&parser, "operator expected"));
        }
        Ok(if matches!(value, Value::String { .. }) {
            value.is_true().into()
        } else {
            value.number()
        })
    }

    fn bad_expression(&mut self, parser: &Parser<'_>, cause: &str) -> Halt {
        let (before, after) = parser.cursor.text.split_at(parser.cursor.at);
        let shown = cat![before, "<<<", after, ": ", cause];
        self.fail_here(&shown.replace([DOUBLE_QUOTE], "\"").replace([SINGLE_QUOTE], "'"))
    }

    fn passing<T>(
        &mut self,
        parser: &mut Parser<'_>,
        is_wanted: bool,
        read: impl FnOnce(&mut Self, &mut Parser<'_>) -> Outcome<T>,
    ) -> Outcome<T> {
        let outer = parser.has_effect;
        parser.has_effect &= is_wanted;
        let value = self.nested(|make| read(make, parser));
        parser.has_effect = outer;
        value
    }

    fn choice(&mut self, parser: &mut Parser<'_>) -> Outcome<Value> {
        let test = self.binary(parser, 0)?;
        if !parser.cursor.take("?") {
            return Ok(test);
        }
        let yes = self.passing(parser, test.is_true(), Self::choice)?;
        if !parser.cursor.take(":") {
            return Err(self.bad_expression(parser, ": expected for ? operator"));
        }
        let no = self.passing(parser, !test.is_true(), Self::choice)?;
        Ok(if test.is_true() { yes } else { no })
    }

    fn binary(&mut self, parser: &mut Parser<'_>, above: u8) -> Outcome<Value> {
        let mut left = self.operand(parser)?;
        loop {
            parser.cursor.skip_space();
            let next = OPERATORS
                .iter()
                .find(|(sign, _)| parser.cursor.rest().starts_with(sign.as_bytes()));
            let Some(&(sign, level)) = next.filter(|(_, level)| *level > above) else {
                return Ok(left);
            };
            parser.cursor.skip(sign.len());
            let is_wanted = !matches!((sign, left.is_true()), ("||", true) | ("&&", false));
            let right =
                self.passing(parser, is_wanted, |make, parser| make.binary(parser, level))?;
            left = Value::Number(self.combine(parser, &left, sign, &right)?);
        }
    }

    fn combine(
        &mut self,
        parser: &Parser<'_>,
        left: &Value,
        sign: &str,
        right: &Value,
    ) -> Outcome<i64> {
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
                        *text == subject || self.pattern(text)?.matches(&subject)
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
            "/" | "%" if second == 0 && parser.has_effect => {
                return Err(self.bad_expression(parser, "divide by zero"));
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

    fn operand(&mut self, parser: &mut Parser<'_>) -> Outcome<Value> {
        parser.cursor.skip_space();
        let start = parser.cursor.at;
        match parser.cursor.peek() {
            sign @ (b'!' | b'~' | b'-' | b'+') => {
                parser.cursor.skip(1);
                let value = self.nested(|make| make.operand(parser))?;
                Ok(Value::Number(match sign {
                    b'!' => (!value.is_true()).into(),
                    b'~' => !value.number(),
                    b'-' => value.number().wrapping_neg(),
                    _ => value.number(),
                }))
            }
            b'(' => {
                parser.cursor.skip(1);
                let value = self.nested(|make| make.choice(parser))?;
                if parser.cursor.take(")") {
                    Ok(value)
                } else {
                    Err(self.bad_expression(parser, "closing ) expected"))
                }
            }
            quote @ (DOUBLE_QUOTE | SINGLE_QUOTE | b'"' | b'\'') => {
                let text = parser.cursor.text;
                let marked = || text[start + 1..].find_byte(quote).map(|length| start + 1 + length);
                let end = if quote <= SINGLE_QUOTE { marked() } else { end_of_quote(text, start) };
                let Some(end) = end else {
                    return Err(self.bad_expression(parser, "closing quote expected"));
                };
                parser.cursor.at = end + 1;
                Ok(Value::String {
                    text: text[start + 1..end].into(),
                    is_pattern: matches!(quote, DOUBLE_QUOTE | b'"'),
                })
            }
            b'0'..=b'9' => match parser.cursor.take_integer(0) {
                Some(number) => Ok(Value::Number(number)),
                None => Err(self.bad_expression(parser, "the number is too large")),
            },
            byte if is_in_variable_name(byte) => self.variable_operand(parser),
            _ => Err(self.bad_expression(parser, "operand expected")),
        }
    }

    fn variable_operand(&mut self, parser: &mut Parser<'_>) -> Outcome<Value> {
        let name = parser.cursor.take_while(is_in_variable_name);
        parser.cursor.skip_space();
        if parser.cursor.ahead(1) == b'=' || !parser.cursor.take("=") {
            if let Some(function) = self.function_named(name).filter(|_| parser.has_effect) {
                return Ok(Value::Variable(Rc::new(self.call(function, b"")?)));
            }
            return Ok(Value::Variable(self.variables.raw(name)));
        }
        let value = self.nested(|make| make.choice(parser))?;
        if parser.has_effect {
            self.variables.set(name, &value.text());
        }
        Ok(value)
    }
}
