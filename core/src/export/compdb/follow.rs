//! Finds the commands that a script would run, without running any.
//!
//! It knows variables, parameters, functions, `for` and `cd`. It takes every branch once, and what only a
//! real run could tell is [`UNKNOWN`].

use super::syntax::{Token, tokens, unit_length};
use crate::Options;
use crate::text::{is_space, path, shell};
use alloc::{string::ToString, vec, vec::Vec};
use hashbrown::HashMap;

/// Stands in a word for text that cannot be known. No script can hold this byte.
pub(super) const UNKNOWN: u8 = 0;
/// How deep calls, loops and operands are followed, and how many bytes and words, times the script's length.
const DEEPEST: usize = 32;
const EFFORT: usize = 1000;

/// Words after which a command starts.
const KEYWORDS: [&str; 12] =
    ["if", "then", "else", "elif", "fi", "while", "until", "do", "done", "{", "}", "!"];

type Word = Vec<u8>;

pub(super) struct Invocation {
    /// The command's directory, relative to the one where the script starts.
    pub directory: Vec<u8>,
    pub words: Vec<Word>,
}

pub(super) fn invocations(script: &[u8], options: &Options) -> Vec<Invocation> {
    let tokens = tokens(script);
    let (variables, parameters, functions, directory, found) = Default::default();
    let effort = EFFORT * (script.len() + EFFORT);
    let mut shell = Shell { options, variables, parameters, functions, directory, found, effort };
    shell.run(&tokens, 0);
    shell.found
}

struct Shell<'a> {
    options: &'a Options,
    variables: HashMap<Word, Word>,
    parameters: Vec<Word>,
    functions: HashMap<&'a [u8], &'a [Token<'a>]>,
    directory: Vec<u8>,
    found: Vec<Invocation>,
    /// How much more work may be done. This ends the reading of a script that would run for ever.
    effort: usize,
}

/// Splits after the token that closes the block which `tokens` start by opening.
fn split_block<'a>(
    tokens: &'a [Token<'a>],
    open: Token<'_>,
    close: Token<'_>,
) -> (&'a [Token<'a>], &'a [Token<'a>]) {
    let mut depth = 0;
    let is_end = |token: &Token<'_>| {
        depth += isize::from(*token == open) - isize::from(*token == close);
        depth <= 0 && *token == close
    };
    tokens.split_at(tokens.iter().position(is_end).map_or(tokens.len(), |end| end + 1))
}

fn split_words<'a>(tokens: &'a [Token<'a>]) -> (Vec<&'a [u8]>, &'a [Token<'a>]) {
    let words: Vec<&[u8]> = tokens
        .iter()
        .map_while(|it| if let Token::Word(word) = it { Some(*word) } else { None })
        .collect();
    let rest = &tokens[words.len()..];
    (words, rest)
}

impl<'a> Shell<'a> {
    fn spend(&mut self, amount: usize) -> bool {
        self.effort = self.effort.saturating_sub(amount + 1);
        self.effort > 0
    }

    fn run(&mut self, mut tokens: &'a [Token<'a>], depth: usize) {
        use Token::{Close, Open, Separator, Word};
        let mut outer_directories = Vec::new();
        while depth < DEEPEST && self.spend(0) {
            tokens = match tokens {
                [] => return,
                [Word(name), Open, Close, rest @ ..]
                | [Word(b"function"), Word(name), rest @ ..] => {
                    let start = rest.iter().take_while(|token| **token == Separator).count();
                    let (open, close) = if rest.get(start) == Some(&Open) {
                        (Open, Close)
                    } else {
                        (Word(b"{"), Word(b"}"))
                    };
                    let (body, rest) = split_block(&rest[start..], open, close);
                    self.functions.insert(name, body);
                    rest
                }
                [Word(b"for"), Word(name), rest @ ..] => {
                    let (words, rest) = split_words(rest);
                    let (body, rest) = split_block(rest, Word(b"do"), Word(b"done"));
                    let values = match words[..] {
                        [b"in", ref words @ ..] => self.expand_all(words),
                        _ => self.parameters.clone(),
                    };
                    for value in values {
                        self.variables.insert(name.to_vec(), value);
                        self.run(body, depth + 1);
                    }
                    rest
                }
                [Open, rest @ ..] => {
                    outer_directories.push(self.directory.clone());
                    rest
                }
                [Close, rest @ ..] => {
                    outer_directories.pop().into_iter().for_each(|outer| self.directory = outer);
                    rest
                }
                [Separator, rest @ ..] => rest,
                [Word(word), rest @ ..] if KEYWORDS.iter().any(|it| it.as_bytes() == *word) => rest,
                _ => {
                    let (words, rest) = split_words(tokens);
                    self.command(&words, depth);
                    rest
                }
            };
        }
    }

    fn command(&mut self, words: &[&[u8]], depth: usize) {
        fn assignment(word: &[u8]) -> Option<(&[u8], &[u8])> {
            let (name, value) = word.split_at(memchr::memchr(b'=', word)?);
            shell::is_variable_name(name).then(|| (name, &value[1..]))
        }
        let declares = matches!(words, [b"export" | b"readonly" | b"local" | b"typeset", ..]);
        if declares || words.iter().all(|word| assignment(word).is_some()) {
            for (name, value) in words.iter().filter_map(|word| assignment(word)) {
                let mut fields = Fields::default();
                self.expand(value, true, &mut fields, 0);
                self.variables.insert(name.into(), fields.finish().join(&b' '));
            }
            return;
        }
        let words = self.expand_all(
            &words[words.iter().take_while(|word| assignment(word).is_some()).count()..],
        );
        let Some((name, rest)) = words.split_first() else { return };
        match (&name[..], rest, self.functions.get(&name[..])) {
            (_, _, Some(&body)) => {
                let outer = core::mem::replace(&mut self.parameters, rest.into());
                self.run(body, depth + 1);
                self.parameters = outer;
            }
            (b"set", [first, rest @ ..], _) if first == b"--" => self.parameters = rest.into(),
            (b"set", [first, ..], _) if !matches!(first[..], [b'-' | b'+', ..]) => {
                self.parameters = rest.into()
            }
            (b"shift", _, _) => {
                let count =
                    rest.first().and_then(|it| str::from_utf8(it).ok()?.parse().ok()).unwrap_or(1);
                self.parameters.drain(..self.parameters.len().min(count));
            }
            (b"cd", [.., directory], _) => {
                self.directory = path::resolve(&self.directory, directory)
            }
            (b"read", names, _) => {
                self.variables.extend(names.iter().map(|name| (name.clone(), vec![UNKNOWN])))
            }
            _ => self.found.push(Invocation { directory: self.directory.clone(), words }),
        }
    }

    fn expand_all(&mut self, words: &[&[u8]]) -> Vec<Word> {
        let mut fields = Fields::default();
        for word in words {
            self.expand(word, false, &mut fields, 0);
            fields.end_field();
        }
        fields.finish()
    }

    fn expand(&mut self, mut text: &[u8], is_quoted: bool, fields: &mut Fields, depth: usize) {
        while !text.is_empty() && depth < DEEPEST && self.spend(0) {
            let name = text
                .iter()
                .skip(1)
                .take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_')
                .count();
            let length = match text {
                [b'$', b'0'..=b'9' | b'@' | b'*' | b'#' | b'$' | b'?' | b'!' | b'-', ..] => 2,
                [b'$', ..] if name > 0 => 1 + name,
                [b'\'', ..] if fields.is_in_quotes => 1,
                _ => unit_length(text),
            };
            let unit;
            (unit, text) = text.split_at(length);
            match unit {
                b"\\\n" => {}
                [b'\\', byte] if !fields.is_in_quotes || b"$`\"\\".contains(byte) => {
                    fields.push(&[*byte], true)
                }
                [b'\'', inner @ .., b'\''] => fields.push(inner, true),
                [b'"', inner @ .., b'"'] => {
                    if !matches!(inner, b"$@" | b"${@}") {
                        fields.push(b"", true);
                    }
                    let outer = core::mem::replace(&mut fields.is_in_quotes, true);
                    self.expand(inner, true, fields, depth + 1);
                    fields.is_in_quotes = outer;
                }
                [b'`', ..] | [b'$', b'(', ..] => fields.push(&[UNKNOWN], true),
                [b'$', b'{', inner @ .., b'}'] | [b'$', inner @ ..] if !inner.is_empty() => {
                    self.parameter(inner, is_quoted, fields, depth);
                }
                _ => fields.push(unit, is_quoted || depth == 0),
            }
        }
    }

    /// Expands what is between `${` and `}`.
    fn parameter(&mut self, text: &[u8], is_quoted: bool, fields: &mut Fields, depth: usize) {
        let length =
            text.iter().take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_').count();
        let (name, rest) = text.split_at(length.max(1));
        let number = str::from_utf8(name).ok().and_then(|name| name.parse::<usize>().ok());
        let values: Vec<Word> = match (name, number) {
            (b"@", _) => self.parameters.clone(),
            (b"*", _) => vec![self.parameters.join(&b' ')],
            (b"#", _) if rest.is_empty() => vec![self.parameters.len().to_string().into()],
            (_, Some(number @ 1..)) => {
                self.parameters.get(number - 1).cloned().into_iter().collect()
            }
            _ if length == 0 || number.is_some() => vec![vec![UNKNOWN]],
            _ => {
                let inherited =
                    || Some(self.options.environment.iter().rfind(|(it, _)| it == name)?.1.clone());
                self.variables.get(name).cloned().or_else(inherited).into_iter().collect()
            }
        };
        if !self.spend(values.iter().map(|value| value.len() + 1).sum()) {
            return;
        }
        let operator = rest.strip_prefix(b":").unwrap_or(rest);
        let is_set = values.iter().any(|value| !value.is_empty() || operator.len() == rest.len());
        let values = match (operator, &values[..]) {
            ([b'-' | b'=', word @ ..], _) if !is_set => {
                return self.expand(word, is_quoted, fields, depth + 1);
            }
            ([b'+', word @ ..], _) if is_set => {
                return self.expand(word, is_quoted, fields, depth + 1);
            }
            ([b'+', ..], _) => return,
            ([] | [b'-' | b'=' | b'?', ..], _) => values,
            ([b'%' | b'#', ..], [value]) => {
                vec![trim(value, operator).map_or(vec![UNKNOWN], Vec::from)]
            }
            _ => vec![vec![UNKNOWN]],
        };
        for (index, value) in values.iter().enumerate() {
            if index > 0 {
                fields.end_field();
            }
            fields.push(value, is_quoted);
        }
    }
}

/// `${v%.c}`, `${v##*/}` and their kin, if the pattern has no more than one star, at its inner end.
fn trim<'a>(value: &'a [u8], operation: &[u8]) -> Option<&'a [u8]> {
    use bstr::ByteSlice;
    let is_longest = operation.get(1) == operation.first();
    let (is_suffix, pattern) = (operation[0] == b'%', &operation[1 + usize::from(is_longest)..]);
    let starred = if is_suffix { pattern.strip_suffix(b"*") } else { pattern.strip_prefix(b"*") };
    let text = starred.unwrap_or(pattern);
    let at = if is_suffix == is_longest { value.find(text) } else { value.rfind(text) };
    let trimmed = match (is_suffix, starred) {
        (true, None) => value.strip_suffix(text),
        (false, None) => value.strip_prefix(text),
        (true, Some(_)) => at.map(|at| &value[..at]),
        (false, Some(_)) => at.map(|at| &value[at + text.len()..]),
    };
    (!text.iter().any(|byte| b"*?[$\\'\"`".contains(byte))).then(|| trimmed.unwrap_or(value))
}

#[derive(Default)]
struct Fields {
    done: Vec<Word>,
    open: Option<Word>,
    is_in_quotes: bool,
}

impl Fields {
    fn push(&mut self, text: &[u8], is_quoted: bool) {
        if is_quoted {
            return self.open.get_or_insert_default().extend_from_slice(text);
        }
        for &byte in text {
            if is_space(byte) {
                self.end_field()
            } else {
                self.open.get_or_insert_default().push(byte)
            }
        }
    }

    fn end_field(&mut self) {
        self.done.extend(self.open.take());
    }

    fn finish(mut self) -> Vec<Word> {
        self.end_field();
        self.done
    }
}
