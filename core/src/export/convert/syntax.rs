//! As much of the shell's syntax as it takes to rewrite a script safely.

use crate::text::shell::is_variable_name;
use alloc::vec::Vec;
use bstr::ByteSlice;
use core::ops::Range;

/// After these a command may start, and a line may end without a separator.
const BEFORE_COMMAND: [&str; 9] = ["!", "do", "elif", "else", "if", "then", "until", "while", "{"];
const OTHER_KEYWORDS: [&str; 8] = ["case", "done", "esac", "fi", "for", "function", "in", "}"];
const CHANGE_THE_SHELL: &str = ". alias cd eval exec exit export getopts local read readonly return set \
    shift source trap typeset ulimit umask unset";

fn is_among(word: &[u8], list: &[&str]) -> bool {
    list.iter().any(|it| it.as_bytes() == word)
}

/// Whether a command that starts with `word` has an effect on the next one in the same shell.
pub(super) fn changes_the_shell(word: &[u8]) -> bool {
    CHANGE_THE_SHELL.split(' ').any(|it| it.as_bytes() == word)
        || word == b"for"
        || word.split_once_str("=").is_some_and(|(name, _)| is_variable_name(name))
}

/// Whether `word` has to be written out for its command to be understood.
pub(super) fn is_special_command(word: &[u8]) -> bool {
    changes_the_shell(word)
        || [&BEFORE_COMMAND[..], &OTHER_KEYWORDS, &["ignore", "silent"]]
            .iter()
            .any(|list| is_among(word, list))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quoting {
    None,
    Single,
    Double,
    /// A backslash, or the byte after it.
    Escaped,
    Comment,
    /// In `$(...)`, in backquotes or in `${...}`.
    Substitution,
    /// In single quotes within one of those.
    SingleInSubstitution,
    /// In a here-document, from the newline before it to the end of its last line.
    Document {
        expands: bool,
    },
}

/// What the end of a line is to the shell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LineEnd {
    /// The end of a command at the top level.
    Command,
    /// As a `;` within a compound command.
    Separator,
    Blank,
}

#[derive(Default)]
pub(super) struct Syntax {
    /// For each byte.
    pub quoting: Vec<Quoting>,
    /// The newlines that are not quoted.
    pub line_ends: Vec<(usize, LineEnd)>,
    /// The words that stand where a command starts.
    pub first_words: Vec<Range<usize>>,
}

/// The word that ends a here-document, and whether the shell expands that. `text` follows the `<<`.
fn delimiter(text: &[u8]) -> Option<(&[u8], bool)> {
    let text = text.trim_start_with(|it| it == ' ');
    let word = &text[..text.find_byteset(b" \t\n;&|<>()").unwrap_or(text.len())];
    let (word, expands) = match word {
        [b'\'', inside @ .., b'\''] | [b'"', inside @ .., b'"'] | [b'\\', inside @ ..] => {
            (inside, false)
        }
        _ => (word, true),
    };
    let is_plain = !word.is_empty() && word.find_byteset(b"\0\\'\"$`-").is_none();
    is_plain.then_some((word, expands))
}

fn quoting_of(script: &[u8]) -> Option<Vec<Quoting>> {
    // The bytes that will close what is open.
    let (mut all, mut open) = (Vec::with_capacity(script.len()), Vec::new());
    let mut document: Option<(&[u8], bool)> = None;
    while let [byte, after @ ..] = &script[all.len()..] {
        let (innermost, before) = (open.last().copied(), script[..all.len()].last());
        let quoting = match open[..] {
            [] => Quoting::None,
            [b'"'] => Quoting::Double,
            _ => Quoting::Substitution,
        };
        let (quoting, length) = match (*byte, after) {
            (b'\\', [_, ..]) => (Quoting::Escaped, 2),
            (byte, _) if innermost == Some(byte) => {
                open.pop();
                (quoting, 1)
            }
            (b'$', [b'$', ..]) => (quoting, 2),
            (b'$', [opener @ (b'(' | b'{'), ..]) => {
                open.push(if *opener == b'(' { b')' } else { b'}' });
                (Quoting::Substitution, 2)
            }
            (b'"' | b'`', _) => {
                open.push(*byte);
                (if open == b"\"" { Quoting::Double } else { Quoting::Substitution }, 1)
            }
            _ if innermost == Some(b'"') => (quoting, 1),
            (b'<', [b'<', rest @ ..]) if open.is_empty() && document.is_none() => {
                document = Some(delimiter(rest)?);
                (quoting, 2)
            }
            (b'\n', _)
                if open.is_empty()
                    && let Some((word, expands)) = document.take() =>
            {
                let count = after.split_str("\n").position(|line| line == word)? + 1;
                let lines = after.split_str("\n").take(count);
                (Quoting::Document { expands }, lines.map(|line| line.len() + 1).sum())
            }
            (b'<', [b'<', ..]) | (b'$', [b'\'', ..]) | (b'\\', []) => return None,
            (b'c', [b'a', b's', b'e', b' ', ..]) if innermost == Some(b')') => return None,
            (b'\'', _) if open.is_empty() => (Quoting::Single, after.find_byte(b'\'')? + 2),
            (b'\'', _) => (Quoting::SingleInSubstitution, after.find_byte(b'\'')? + 2),
            (b'(', _) if innermost == Some(b')') => {
                open.push(b')');
                (quoting, 1)
            }
            (b'#', _)
                if open.is_empty()
                    && before.is_none_or(|it| b" \t\n;&|()".contains(it))
                    && all.last().is_none_or(|it| *it == Quoting::None) =>
            {
                (Quoting::Comment, 1 + after.find_byte(b'\n').unwrap_or(after.len()))
            }
            _ => (quoting, 1),
        };
        all.resize(all.len() + length, quoting);
    }
    (open.is_empty() && document.is_none()).then_some(all)
}

/// A compound command that has not ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Open {
    Parenthesis,
    /// A `case` before its `in`.
    CaseWord,
    CasePattern,
    CaseCommands,
    Other,
}

impl Syntax {
    /// `None` for a script with a syntax error, or with a rare form that is not followed here.
    pub fn of(script: &[u8]) -> Option<Self> {
        let mut syntax = Self { quoting: quoting_of(script)?, ..Self::default() };
        let is_delimiter = |at: usize| match syntax.quoting[at] {
            Quoting::None => b" \t\n;&|()<>".contains(&script[at]),
            quoting => matches!(quoting, Quoting::Document { .. }),
        };
        let (mut open, mut at) = (Vec::new(), 0);
        // Whether a command may start here, and whether one must.
        let (mut may_start, mut must_start) = (true, false);
        while at < script.len() {
            let length = (at..script.len()).take_while(|&it| !is_delimiter(it)).count();
            let (start, innermost) = (at, open.last().copied());
            let is_doubled = syntax.quoting[at] == Quoting::None
                && length == 0
                && script.get(at + 1) == Some(&script[at]);
            at += length.max(1) + usize::from(is_doubled && b";&|".contains(&script[at]));
            match (&script[start..at], innermost) {
                _ if matches!(
                    syntax.quoting[start],
                    Quoting::Comment | Quoting::Document { .. }
                ) => {}
                (b" " | b"\t" | b"\\\n" | b"<" | b">", _) => {}
                (b"&" | b"|", _) if matches!(script[..start].last(), Some(b'<' | b'>')) => {}
                (b"\n", _) => {
                    let kind = match innermost {
                        None if !must_start => LineEnd::Command,
                        Some(Open::CaseWord | Open::CasePattern) => LineEnd::Blank,
                        _ if may_start => LineEnd::Blank,
                        _ => LineEnd::Separator,
                    };
                    syntax.line_ends.push((start, kind));
                    may_start = true;
                }
                (b"in", Some(Open::CaseWord)) | (b";;", Some(Open::CaseCommands)) => {
                    *open.last_mut()? = Open::CasePattern;
                }
                (b")", Some(Open::CasePattern)) => {
                    (*open.last_mut()?, may_start) = (Open::CaseCommands, true);
                }
                (b"esac", Some(Open::CasePattern)) | (b")", Some(Open::Parenthesis)) => {
                    open.pop();
                    // The parentheses of a function are followed by its body.
                    must_start = script[..at].ends_with(b"()");
                    may_start = must_start;
                }
                (_, Some(Open::CaseWord | Open::CasePattern)) => {}
                (b")" | b";;", _) => return None,
                (b"(", _) => {
                    open.push(Open::Parenthesis);
                    may_start = true;
                }
                (b";" | b"&", _) => (may_start, must_start) = (true, false),
                (b"&&" | b"||" | b"|", _) => (may_start, must_start) = (true, true),
                (word, _) if may_start => {
                    syntax.first_words.push(start..at);
                    match word {
                        b"case" => open.push(Open::CaseWord),
                        b"if" | b"for" | b"while" | b"until" | b"{" => open.push(Open::Other),
                        b"fi" | b"done" | b"esac" | b"}" => _ = open.pop()?,
                        b"function" | b"select" | b"[[" => return None,
                        _ => {}
                    }
                    (may_start, must_start) = (is_among(word, &BEFORE_COMMAND), false);
                }
                _ => {}
            }
        }
        open.is_empty().then_some(syntax)
    }

    /// Whether `script` has one of `bytes` where it is neither quoted nor in a comment.
    pub fn has_bare(&self, script: &[u8], bytes: &[u8]) -> bool {
        let is_bare = |it: &Quoting| matches!(it, Quoting::None | Quoting::Substitution);
        script.iter().zip(&self.quoting).any(|(byte, it)| bytes.contains(byte) && is_bare(it))
    }
}
