//! Reads a make's command line as options and operands, without knowing what any option means.
//!
//! Crates such as lexopt take a word apart for good, and here most words go on to the make as they came.

use mamake_dialects::syntax::Syntax;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

pub enum Token<'a> {
    /// A word such as `-kn` or `-knfFILE`.
    Short {
        flags: &'a [u8],
        /// The option after the flags, with its value from this word or the next, unless that is missing.
        valued: Option<(u8, Option<&'a OsStr>)>,
    },
    /// A word such as `-kj` or `-kOline`, whose last option has its value in the same word, or has none.
    OptionalValue { word: &'a OsStr, flags: &'a [u8] },
    /// `--name` or `--name=attached`. A value in the next word is left for [`Lexer::word`].
    Long { word: &'a OsStr, name: &'a OsStr, attached: Option<&'a OsStr> },
    /// Any other word, and every word from `--` on.
    Operand(&'a OsStr),
}

pub struct Lexer<'a> {
    words: &'a [OsString],
    syntax: &'a Syntax,
    is_past_options: bool,
}

impl<'a> Lexer<'a> {
    pub fn new(words: &'a [OsString], syntax: &'a Syntax) -> Self {
        Self { words, syntax, is_past_options: false }
    }

    /// Takes the next word as it is.
    pub fn word(&mut self) -> Option<&'a OsStr> {
        self.words.split_off_first().map(OsString::as_os_str)
    }

    /// Takes the next word as it is, if that is an option that starts with `prefix`.
    pub fn option_starting_with(&mut self, prefix: &[u8]) -> Option<&'a OsStr> {
        let matches = !self.is_past_options && self.words.first()?.as_bytes().starts_with(prefix);
        matches.then(|| self.word())?
    }
}

impl<'a> Iterator for Lexer<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        let word = self.word()?;
        self.is_past_options |= word == "--";
        Some(match word.as_bytes() {
            _ if self.is_past_options => Token::Operand(word),
            [b'-', b'-', option @ ..] => {
                let mut parts = option.splitn(2, |&byte| byte == b'=').map(OsStr::from_bytes);
                Token::Long { word, name: parts.next().unwrap_or_default(), attached: parts.next() }
            }
            [b'-', letters @ ..] if !letters.is_empty() => {
                let is_optional = |letter: &u8| self.syntax.optional_value_letters.contains(letter);
                let is_flag =
                    |letter: &u8| !(self.syntax.takes_value)(*letter) && !is_optional(letter);
                let count = letters.iter().take_while(|&letter| is_flag(letter)).count();
                if letters.get(count).is_some_and(is_optional) {
                    return Some(Token::OptionalValue { word, flags: &letters[..count] });
                }
                let (flags, rest) = letters.split_at(count);
                let valued = rest.split_first().map(|(&letter, attached)| match attached {
                    [] => (letter, self.word()),
                    _ => (letter, Some(OsStr::from_bytes(attached))),
                });
                Token::Short { flags, valued }
            }
            _ => Token::Operand(word),
        })
    }
}
