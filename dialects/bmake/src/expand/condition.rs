//! The conditions of `.if` and of the `:?` modifier. Each is evaluated only as far as it must be.

use super::Expander;
use super::expression::evaluate;
use super::mode::{Evaluated, Mode};
use crate::files::FILEMON;
use crate::log::DebugFlags;
use crate::pattern::matches;
use crate::report::{Halt, Outcome};
use crate::variables::Scope;
use alloc::format;
use mamake_core::frontend::path::resolve;
use mamake_dialect::text::{Bytes, Cursor, is_blank, is_space, lossy};

/// The variant of `.if`, which decides what a bare word means.
#[derive(Clone, Copy)]
pub struct Form {
    pub function: Function,
    pub is_negated: bool,
    /// In a plain `.if`, a value is true unless it is empty, and is not taken for a bare word.
    pub is_plain: bool,
    /// In a modifier, the left side of a comparison has been expanded already.
    pub allows_bare_left_side: bool,
}

impl Form {
    pub const PLAIN: Self = Self {
        function: Function::Defined,
        is_negated: false,
        is_plain: true,
        allows_bare_left_side: false,
    };
    pub const IN_MODIFIER: Self = Self { allows_bare_left_side: true, ..Self::PLAIN };
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Function {
    Defined,
    Make,
    Exists,
    Target,
    Commands,
}

const FUNCTIONS: [(&str, Function); 5] = [
    ("defined", Function::Defined),
    ("make", Function::Make),
    ("exists", Function::Exists),
    ("target", Function::Target),
    ("commands", Function::Commands),
];

enum Failure {
    Malformed,
    /// Malformed, and reported.
    Reported,
    Halt(Halt),
}

impl From<Halt> for Failure {
    fn from(halt: Halt) -> Self {
        Self::Halt(halt)
    }
}

type Truth = Result<bool, Failure>;

struct Operand {
    text: Bytes,
    is_quoted: bool,
}

impl Operand {
    fn number(&self) -> Option<f64> {
        let mut cursor = Cursor::new(&self.text);
        if self.is_quoted || cursor.is_at_end() {
            return (!self.is_quoted).then_some(0.0);
        }
        let whole = cursor.take_integer(if cursor.ahead(1) == b'x' { 16 } else { 10 });
        if let Some(whole) = whole.filter(|_| cursor.is_at_end()) {
            return Some(whole as f64);
        }
        let is_numeral =
            self.text.iter().all(|byte| byte.is_ascii_digit() || b"+-.eE ".contains(byte));
        is_numeral.then(|| lossy(&self.text).trim_start().parse().ok())?
    }
}

struct ConditionParser<'p, 'a, 't> {
    expander: &'p mut Expander<'a>,
    cursor: Cursor<'t>,
    form: Form,
}

/// `None` if the condition is malformed. For a directive, that has then been reported.
pub fn evaluate_condition(
    expander: &mut Expander<'_>,
    condition: &[u8],
    form: Form,
) -> Outcome<Option<bool>> {
    let mut parser = ConditionParser { expander, cursor: Cursor::new(condition), form };
    parser.cursor.skip_blanks();
    let (text, errors) = (parser.cursor.rest(), parser.expander.io.log.parse_errors);
    parser.expander.report().debug(DebugFlags::CONDITIONS, || cat!["CondParser_Eval: ", text]);
    let truth = parser.or(true).and_then(|truth| match parser.cursor.peek() {
        0 | b'#' | b'\n' => Ok(truth),
        _ => parser.term(false).and(Err(Failure::Malformed)),
    });
    match truth {
        // A directive whose condition had an error skips all its branches.
        Ok(_) if !form.allows_bare_left_side && expander.io.log.parse_errors != errors => {}
        Ok(truth) => return Ok(Some(truth)),
        Err(Failure::Halt(halt)) => return Err(halt),
        Err(Failure::Malformed) if !form.allows_bare_left_side => {
            expander.report().parse_error(&cat!["Malformed conditional (", condition, ")"]);
        }
        Err(Failure::Malformed | Failure::Reported) => {}
    }
    Ok(None)
}

fn call_function(expander: &mut Expander<'_>, function: Function, argument: &[u8]) -> bool {
    let graph = &expander.rules.graph;
    let target = || graph.find(argument).filter(|&node| graph[node].is_target());
    match function {
        Function::Defined => expander.lookup_for_user(Scope::Command, argument).is_some(),
        Function::Exists if argument == FILEMON => expander.io.files().has_filemon(),
        Function::Exists => {
            let path = expander.search().find_file(argument, None);
            expander.report().debug(DebugFlags::CONDITIONS, || {
                cat![
                    "exists(",
                    argument,
                    ") result is \"",
                    path.as_deref().unwrap_or_default(),
                    "\""
                ]
            });
            match &path {
                Some(path) => {
                    let path = resolve(&expander.io.directories.object, path);
                    expander.io.makefiles.found_by_exists.insert(path);
                }
                None => expander.note_missing(argument),
            }
            path.is_some()
        }
        Function::Target => target().is_some(),
        Function::Commands => target().is_some_and(|it| !graph[it].commands.is_empty()),
        Function::Make => {
            let attempts = expander.settings.goals.iter().map(|goal| matches(goal, argument));
            let (is_found, message) = attempts
                .fold((false, None), |all, it| (all.0 || it.is_found, all.1.or(it.message)));
            if let Some(message) = message {
                expander.report().parse_warning(&cat![
                    message,
                    " in pattern argument '",
                    argument,
                    "' to function 'make'"
                ]);
            }
            is_found
        }
    }
}

/// Where `is_needed` is false, the result cannot matter, and the text is only parsed.
impl ConditionParser<'_, '_, '_> {
    fn or(&mut self, is_needed: bool) -> Truth {
        let mut truth = self.and(is_needed)?;
        while self.take_operator(b'|')? {
            truth |= self.and(is_needed && !truth)?;
        }
        Ok(truth)
    }

    fn and(&mut self, is_needed: bool) -> Truth {
        let mut truth = self.term(is_needed)?;
        while self.take_operator(b'&')? {
            truth &= self.term(is_needed && truth)?;
        }
        Ok(truth)
    }

    fn take_operator(&mut self, sign: u8) -> Truth {
        self.cursor.skip_blanks();
        if self.cursor.peek() != sign {
            return Ok(false);
        }
        if self.cursor.ahead(1) != sign {
            return Err(self.report(&cat!["Unknown operator '", sign, "'"]));
        }
        self.cursor.skip(2);
        Ok(true)
    }

    fn report(&mut self, message: &[u8]) -> Failure {
        self.expander.report().parse_error(message);
        Failure::Reported
    }

    fn term(&mut self, is_needed: bool) -> Truth {
        let marks = self.cursor.take_while(|byte| byte == b'!' || is_blank(byte));
        let is_negated = marks.iter().filter(|&&byte| byte == b'!').count() % 2 == 1;
        let truth = match self.cursor.peek() {
            0 | b'#' | b'\n' | b')' | b'&' | b'|' => return Err(Failure::Malformed),
            b'(' => {
                self.cursor.skip(1);
                let (mut cursor, form) = (self.cursor, self.form);
                let truth = self.expander.nested(|expander| {
                    let mut inner = ConditionParser { expander, cursor, form };
                    let truth = inner.or(is_needed);
                    cursor = inner.cursor;
                    Ok(truth)
                })??;
                self.cursor = cursor;
                self.cursor.take(")").then_some(truth).ok_or(Failure::Malformed)?
            }
            b'"' | b'$' | b'0'..=b'9' | b'-' | b'+' => self.comparison(is_needed)?,
            _ => self.call_or_word(is_needed)?,
        };
        Ok(truth != is_negated)
    }

    fn call_or_word(&mut self, is_needed: bool) -> Truth {
        let start = self.cursor;
        let name = self.cursor.take_while(|byte| byte.is_ascii_lowercase());
        self.cursor.skip_space();
        if self.cursor.peek() == b'(' && name == b"empty" {
            // The argument is an expression, and the byte before the bracket stands for its dollar.
            self.cursor.at -= 1;
            return match evaluate(
                self.expander,
                &mut self.cursor,
                Scope::Command,
                Mode::Lenient.only_if(is_needed),
            )? {
                Evaluated::Invalid => Err(Failure::Malformed),
                value => Ok(value.text().iter().all(|&byte| is_space(byte))),
            };
        }
        if let Some(&(name, function)) = FUNCTIONS.iter().find(|it| it.0.as_bytes() == name)
            && self.cursor.take("(")
        {
            self.cursor.skip_blanks();
            let argument = self.word(is_needed)?;
            if !self.cursor.take(")") {
                return Err(self.report(&cat!["Missing closing parenthesis for ", name, "()"]));
            }
            return Ok(is_needed
                && !argument.is_empty()
                && call_function(self.expander, function, &argument));
        }
        self.cursor = start;
        let word = self.word(is_needed)?;
        if matches!(self.cursor.peek(), b'=' | b'!' | b'<' | b'>') {
            self.cursor = start;
            return self.comparison(is_needed);
        }
        Ok(is_needed && self.bare_word(&word))
    }

    fn bare_word(&mut self, word: &[u8]) -> bool {
        call_function(self.expander, self.form.function, word) != self.form.is_negated
    }

    /// Takes a word with balanced parentheses, and the blanks after it.
    fn word(&mut self, is_needed: bool) -> Outcome<Bytes> {
        let (mut word, mut depth) = (Bytes::new(), 0_usize);
        loop {
            match self.cursor.peek() {
                0 | b' ' | b'\t' => break,
                b'&' | b'|' | b')' if depth == 0 => break,
                b'$' => {
                    let value = evaluate(
                        self.expander,
                        &mut self.cursor,
                        Scope::Command,
                        Mode::Strict.only_if(is_needed),
                    )?;
                    word.extend_from_slice(value.text());
                }
                byte => {
                    depth = depth + usize::from(byte == b'(') - usize::from(byte == b')');
                    word.push(self.cursor.next());
                }
            }
        }
        self.cursor.skip_blanks();
        Ok(word)
    }

    fn comparison(&mut self, is_needed: bool) -> Truth {
        let left = self.operand(is_needed, self.form.allows_bare_left_side)?;
        self.cursor.skip_space();
        let Some(sign) =
            ["<=", ">=", "==", "!=", "<", ">"].into_iter().find(|sign| self.cursor.take(sign))
        else {
            return Ok(match left.number() {
                _ if !is_needed => false,
                Some(number) => number != 0.0,
                None if left.is_quoted || self.form.is_plain => !left.text.is_empty(),
                None => self.bare_word(&left.text),
            });
        };
        self.cursor.skip_space();
        if self.cursor.is_at_end() {
            return Err(self.report(&cat!["Missing right-hand side of operator '", sign, "'"]));
        }
        let right = self.operand(is_needed, true)?;
        let numbers = left.number().zip(right.number());
        if is_needed && (numbers.is_some() || matches!(sign, "==" | "!=")) {
            self.expander.report().debug(DebugFlags::CONDITIONS, || match numbers {
                Some((left, right)) => format!("Comparing {left:.6} {sign} {right:.6}").into(),
                None => cat!["Comparing \"", left.text, "\" ", sign, " \"", right.text, "\""],
            });
        }
        Ok(match (numbers, sign) {
            _ if !is_needed => false,
            (Some((left, right)), "<") => left < right,
            (Some((left, right)), "<=") => left <= right,
            (Some((left, right)), ">") => left > right,
            (Some((left, right)), ">=") => left >= right,
            (Some((left, right)), _) => (left == right) == (sign == "=="),
            (None, "==" | "!=") => (left.text == right.text) == (sign == "=="),
            (None, _) => {
                let operands = cat!["operands '", left.text, "' and '", right.text, "'"];
                return Err(self.report(&cat![
                    "Comparison with '",
                    sign,
                    "' requires both ",
                    operands,
                    " to be numeric"
                ]));
            }
        })
    }

    fn operand(&mut self, is_needed: bool, may_be_bare: bool) -> Result<Operand, Failure> {
        let (start, first) = (self.cursor.at, self.cursor.peek());
        let (mut text, is_quoted) = (Bytes::new(), self.cursor.take("\""));
        let allows_text = may_be_bare || is_quoted || first == b'$' || first.is_ascii_digit();
        loop {
            match self.cursor.peek() {
                0 if is_quoted => {
                    let literal = self.cursor.since(start);
                    return Err(self.report(&cat!["Unfinished string literal \"", literal, "\""]));
                }
                0 => break,
                b'"' if is_quoted => {
                    self.cursor.skip(1);
                    break;
                }
                b')' | b'!' | b'=' | b'>' | b'<' | b' ' | b'\t' if !is_quoted => break,
                b'\\' if self.cursor.ahead(1) == 0 => {
                    return Err(self.report(b"Unfinished backslash escape sequence"));
                }
                b'\\' => {
                    self.cursor.skip(1);
                    text.push(self.cursor.next());
                }
                b'$' => {
                    let mode = if is_quoted { Mode::Lenient } else { Mode::Strict };
                    match evaluate(
                        self.expander,
                        &mut self.cursor,
                        Scope::Command,
                        mode.only_if(is_needed),
                    )? {
                        Evaluated::Invalid => return Err(Failure::Malformed),
                        Evaluated::Text(value) if text.is_empty() => text = value,
                        value => text.extend_from_slice(value.text()),
                    }
                }
                byte if allows_text || byte == b'"' => text.push(self.cursor.next()),
                _ => return Err(Failure::Malformed),
            }
        }
        Ok(Operand { text, is_quoted })
    }
}
