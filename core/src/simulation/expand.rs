//! The shell's expansion of words: quotes, parameters, command substitutions, splitting and globbing.

use super::risk::Risk;
use super::state::{State, Variable};
use super::syntax::Word;
use super::tokens::unit_length;
use super::world::World;
use super::{DEEPEST, UNKNOWN, is_known};
use crate::host::{Subdirectory, glob};
use alloc::{rc::Rc, string::ToString, vec, vec::Vec};

pub(super) struct Expander<'e, 'w> {
    pub state: &'e mut Rc<State>,
    pub world: &'e mut World<'w>,
    /// Which command substitutions to run. The others stay in the words, as unknown text.
    pub runs: Risk,
    /// `$?`, if it is known.
    pub status: Option<u8>,
    /// The riskiest command substitution that the words have had.
    pub met: Risk,
}

fn name_length(text: &[u8]) -> usize {
    text.iter().take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_').count()
}

impl Expander<'_, '_> {
    /// The words of a command.
    pub fn fields(&mut self, words: &[Word]) -> Vec<Word> {
        self.split(words).into_iter().flat_map(|field| self.glob(field)).collect()
    }

    /// The same without globbing, which costs a listing.
    pub fn plain_fields(&mut self, words: &[Word]) -> Vec<Word> {
        self.split(words).into_iter().map(|field| field.text).collect()
    }

    fn split(&mut self, words: &[Word]) -> Vec<Field> {
        let separators = self.world.value(self.state, b"IFS").filter(|it| is_known(it));
        let separators = separators.filter(|_| self.state.variables.contains_key(&b"IFS"[..]));
        let mut fields = Fields::split_at(separators.unwrap_or(b" \t\n"));
        for word in words {
            self.word(word, &mut fields);
            fields.end_field();
        }
        fields.done
    }

    /// A word that is neither split nor globbed, as in an assignment.
    pub fn whole(&mut self, word: &[u8]) -> Field {
        let mut fields = Fields::split_at(b"");
        self.word(word, &mut fields);
        fields.join()
    }

    fn word(&mut self, word: &[u8], fields: &mut Fields) {
        let rest = match word {
            [b'~', rest @ ..] if matches!(rest, [] | [b'/', ..]) => {
                fields.push(self.world.value(self.state, b"HOME").unwrap_or(b"~"), Quoting::Quoted);
                rest
            }
            _ => word,
        };
        self.expand(rest, Quoting::Literal, fields, 0);
    }

    fn glob(&mut self, field: Field) -> Vec<Word> {
        let State { directory, has_no_globbing, .. } = &**self.state;
        if !field.has_wildcard || *has_no_globbing || !is_known(&field.text) || !is_known(directory)
        {
            return vec![field.text];
        }
        let host = &mut Subdirectory { host: self.world.host, directory, moves_commands: false };
        let paths = glob::existing(host, &field.pattern);
        self.world.questions += 1;
        self.world.spend(paths.len());
        if paths.is_empty() { vec![field.text] } else { paths }
    }

    fn expand(&mut self, mut text: &[u8], quoting: Quoting, fields: &mut Fields, depth: usize) {
        let is_quoted = quoting == Quoting::Quoted;
        let of_values = if is_quoted { Quoting::Quoted } else { Quoting::Expanded };
        if depth == DEEPEST {
            return fields.push(UNKNOWN, Quoting::Quoted);
        }
        while !text.is_empty() && self.world.spend(0) {
            let length = match text {
                [b'$', b'0'..=b'9' | b'@' | b'*' | b'#' | b'$' | b'?' | b'!' | b'-', ..] => 2,
                [b'$', rest @ ..] if name_length(rest) > 0 => 1 + name_length(rest),
                [b'\'', ..] if is_quoted => 1,
                _ => unit_length(text),
            };
            let unit;
            (unit, text) = text.split_at(length);
            match unit {
                b"\\\n" => {}
                [b'\\', byte] if !is_quoted || b"$`\"\\".contains(byte) => {
                    fields.push(&[*byte], Quoting::Quoted)
                }
                [b'\'', inner @ .., b'\''] => fields.push(inner, Quoting::Quoted),
                [b'"', inner @ .., b'"'] => {
                    if !matches!(inner, b"$@" | b"${@}") {
                        fields.push(b"", Quoting::Quoted);
                    }
                    self.expand(inner, Quoting::Quoted, fields, depth + 1);
                }
                [b'`', inner @ .., b'`'] => {
                    fields.push(&self.substitute(unescape(inner, is_quoted)), of_values)
                }
                [b'$', b'(', b'(', .., b')', b')'] => {
                    fields.push(&self.substitute([b"echo ", unit].concat()), of_values)
                }
                [b'$', b'(', inner @ .., b')'] => {
                    fields.push(&self.substitute(inner.into()), of_values)
                }
                [b'$', b'{', inner @ .., b'}'] | [b'$', inner @ ..] if !inner.is_empty() => {
                    self.parameter(inner, of_values, fields, depth + 1);
                }
                _ => fields.push(unit, quoting),
            }
        }
    }

    fn substitute(&mut self, code: Vec<u8>) -> Word {
        let (output, risk) = self.world.defer(code, self.state);
        self.met = self.met.max(risk);
        self.world.complete(&output, self.runs)
    }

    /// One value, or with `@` and `*` many, or none if the parameter is unset.
    fn values(&mut self, name: &[u8]) -> Vec<Word> {
        let parameters = &self.state.parameters;
        let number = str::from_utf8(name).ok().and_then(|name| name.parse::<usize>().ok());
        let values: Vec<Word> = match (name, number, self.status) {
            (b"@", ..) => parameters.clone(),
            (b"*", ..) => vec![parameters.join(&b' ')],
            (b"#", ..) => vec![parameters.len().to_string().into()],
            (b"?", _, Some(status)) => vec![status.to_string().into()],
            (_, Some(number @ 1..), _) => parameters.get(number - 1).cloned().into_iter().collect(),
            _ if name_length(name) == 0 || number.is_some() => vec![UNKNOWN.into()],
            _ => self.world.value(self.state, name).map(Vec::from).into_iter().collect(),
        };
        if !self.world.spend(values.iter().map(|value| value.len() + 1).sum()) {
            return vec![UNKNOWN.into()];
        }
        values.iter().map(|value| self.world.complete(value, self.runs)).collect()
    }

    /// Expands what is between `${` and `}`.
    fn parameter(&mut self, text: &[u8], quoting: Quoting, fields: &mut Fields, depth: usize) {
        let (name, rest) = text.split_at(name_length(text).max(1));
        let values = self.values(name);
        let operator = rest.strip_prefix(b":").unwrap_or(rest);
        let is_set = values.iter().any(|value| !value.is_empty() || operator.len() == rest.len());
        let whole = |this: &mut Self, word| {
            let mut fields = Fields::split_at(b"");
            this.expand(word, Quoting::Literal, &mut fields, depth);
            fields.join()
        };
        let values = match (operator, &values[..]) {
            ([b'-', word @ ..], _) if !is_set => return self.expand(word, quoting, fields, depth),
            ([b'+', word @ ..], _) if is_set => return self.expand(word, quoting, fields, depth),
            ([b'+', ..], _) => return,
            ([b'=', word @ ..], _) if !is_set => {
                let value = whole(self, word).text;
                let variable = Variable { value: Some(value.clone()), is_exported: false };
                Rc::make_mut(self.state).variables.insert(name.into(), variable);
                vec![value]
            }
            ([] | [b'-' | b'=' | b'?', ..], _) => values,
            ([b'%' | b'#', ..], []) => values,
            ([end @ (b'%' | b'#'), word @ ..], [value]) if is_known(value) => {
                let longest = word.strip_prefix(&[*end]);
                let pattern = whole(self, longest.unwrap_or(word)).pattern;
                let is_possible =
                    is_known(&pattern) && self.world.spend(value.len() * pattern.len());
                let trimmed = is_possible.then(|| trim(value, &pattern, *end, longest.is_some()));
                vec![trimmed.unwrap_or(UNKNOWN).into()]
            }
            _ => vec![UNKNOWN.into()],
        };
        for (index, value) in values.iter().enumerate() {
            if index > 0 {
                fields.end_field();
            }
            fields.push(value, quoting);
        }
    }
}

/// The code between backquotes.
fn unescape(mut text: &[u8], is_quoted: bool) -> Vec<u8> {
    let mut code = Vec::new();
    loop {
        let (byte, rest) = match text {
            [b'\\', byte @ (b'$' | b'`' | b'\\'), rest @ ..] => (byte, rest),
            [b'\\', byte @ b'"', rest @ ..] if is_quoted => (byte, rest),
            [byte, rest @ ..] => (byte, rest),
            [] => return code,
        };
        code.push(*byte);
        text = rest;
    }
}

/// `${v%.c}`, `${v##*/}` and their kin.
fn trim<'a>(value: &'a [u8], pattern: &[u8], operator: u8, is_longest: bool) -> &'a [u8] {
    let attempt = |length: usize| {
        let (removed, kept) = match operator {
            b'#' => value.split_at(length),
            _ => (&value[value.len() - length..], &value[..value.len() - length]),
        };
        glob::matches(pattern, removed).then_some(kept)
    };
    let mut results = (0..=value.len()).filter_map(attempt);
    if is_longest { results.next_back() } else { results.next() }.unwrap_or(value)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Quoting {
    Quoted,
    /// Unquoted text of the script, which is globbed.
    Literal,
    /// An unquoted value, which is split and globbed.
    Expanded,
}

#[derive(Default)]
pub(super) struct Field {
    pub text: Word,
    /// The same, with a backslash before each special byte that was quoted.
    pub pattern: Word,
    has_wildcard: bool,
}

struct Fields {
    separators: Vec<u8>,
    done: Vec<Field>,
    open: Option<Field>,
}

impl Fields {
    fn split_at(separators: &[u8]) -> Self {
        Self { separators: separators.into(), done: Vec::new(), open: None }
    }

    fn push(&mut self, text: &[u8], quoting: Quoting) {
        if quoting == Quoting::Quoted {
            self.open.get_or_insert_default();
        }
        for &byte in text {
            if quoting == Quoting::Expanded && self.separators.contains(&byte) {
                self.end_field();
                continue;
            }
            let field = self.open.get_or_insert_default();
            match (byte, quoting) {
                (b'*' | b'?' | b'[' | b'\\', Quoting::Quoted) => field.pattern.push(b'\\'),
                (b'*' | b'?', _) => field.has_wildcard = true,
                (b']', _) => field.has_wildcard |= field.text.contains(&b'['),
                _ => {}
            }
            field.text.push(byte);
            field.pattern.push(byte);
        }
    }

    fn end_field(&mut self) {
        self.done.extend(self.open.take());
    }

    fn join(mut self) -> Field {
        self.end_field();
        let (texts, patterns): (Vec<_>, Vec<_>) =
            self.done.into_iter().map(|field| (field.text, field.pattern)).unzip();
        Field { text: texts.join(&b' '), pattern: patterns.join(&b' '), has_wildcard: false }
    }
}
