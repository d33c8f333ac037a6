//! Splits shell code into words and operators. Comments and here-documents go, and quotes stay.

use alloc::vec::Vec;
use core::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    Word(&'a [u8]),
    /// A newline or `;`.
    Separator,
    /// `;;` or `;&`.
    EndOfCase,
    And,
    Or,
    Pipe,
    Background,
    Open,
    Close,
    /// With the word that names its file, if it writes one.
    Redirection(Option<&'a [u8]>),
}

pub(super) struct Tokens<'a> {
    /// Each with its place in the text.
    pub list: Vec<(Token<'a>, Range<usize>)>,
    pub has_here_document: bool,
}

/// The length of the quotation, escape or substitution at the start of `text`, or else 1.
pub(super) fn unit_length(text: &[u8]) -> usize {
    let (mut closers, mut at) = (Vec::new(), 0);
    loop {
        let is_quoted = closers.last() == Some(&b'"');
        at += match text[at..] {
            [] => return at,
            [b'\\', _, ..] => 2,
            [byte, ..] if closers.pop_if(|closer| *closer == byte).is_some() => 1,
            [b'\'', ref rest @ ..] if !is_quoted => {
                1 + memchr::memchr(b'\'', rest).map_or(rest.len(), |end| end + 1)
            }
            [b'$', opener @ (b'(' | b'{'), ..] => {
                closers.push(if opener == b'(' { b')' } else { b'}' });
                2
            }
            [byte @ (b'"' | b'`'), ..] => {
                closers.push(byte);
                1
            }
            [b'(', ..] if closers.last() == Some(&b')') => {
                closers.push(b')');
                1
            }
            _ => 1,
        };
        if closers.is_empty() {
            return at;
        }
    }
}

fn take_word<'a>(text: &mut &'a [u8]) -> &'a [u8] {
    let mut length = 0;
    while text.get(length).is_some_and(|byte| !b" \t\n;&|()<>".contains(byte)) {
        length += unit_length(&text[length..]);
    }
    let word;
    (word, *text) = text.split_at(length);
    word
}

fn take_line<'a>(text: &mut &'a [u8]) -> &'a [u8] {
    let line;
    (line, *text) = text.split_at(memchr::memchr(b'\n', text).unwrap_or(text.len()));
    line
}

/// Takes an operator such as `2>` with its word. The word of a here-document goes to `delimiters`.
fn take_redirection<'a>(text: &mut &'a [u8], delimiters: &mut Vec<Vec<u8>>) -> Token<'a> {
    *text = &text[usize::from(text[0].is_ascii_digit())..];
    let length = match text {
        [b'<', b'<', b'-' | b'<', ..] => 3,
        [b'<', b'<' | b'>' | b'&', ..] | [b'>', b'>' | b'|' | b'&', ..] => 2,
        _ => 1,
    };
    let (operator, rest) = text.split_at(length);
    *text = &rest[rest.iter().take_while(|byte| b" \t".contains(byte)).count()..];
    let word = take_word(text);
    if matches!(operator, b"<<" | b"<<-") {
        delimiters.push(word.iter().copied().filter(|byte| !b"'\"\\".contains(byte)).collect());
    }
    let is_output = operator.contains(&b'>') && operator != b">&";
    Token::Redirection((is_output && !word.starts_with(b"/dev/")).then_some(word))
}

fn skip_here_document(text: &mut &[u8], delimiter: &[u8]) {
    while !text.is_empty() {
        let line = take_line(text);
        *text = text.get(1..).unwrap_or_default();
        if line.trim_ascii_start() == delimiter {
            return;
        }
    }
}

pub(super) fn tokens(whole: &[u8]) -> Tokens<'_> {
    let mut tokens = Tokens { list: Vec::new(), has_here_document: false };
    let (mut text, mut delimiters) = (whole, Vec::new());
    loop {
        let start = whole.len() - text.len();
        let (token, rest) = match text {
            [] => return tokens,
            [b' ' | b'\t', rest @ ..] | [b'\\', b'\n', rest @ ..] => (None, rest),
            [b'#', ..] => (None, &text[memchr::memchr(b'\n', text).unwrap_or(text.len())..]),
            [b'<' | b'>', ..] | [b'0'..=b'9', b'<' | b'>', ..] => {
                (Some(take_redirection(&mut text, &mut delimiters)), text)
            }
            [b';', b';' | b'&', rest @ ..] => (Some(Token::EndOfCase), rest),
            [b'&', b'&', rest @ ..] => (Some(Token::And), rest),
            [b'|', b'|', rest @ ..] => (Some(Token::Or), rest),
            [b';' | b'\n', rest @ ..] => (Some(Token::Separator), rest),
            [b'&', rest @ ..] => (Some(Token::Background), rest),
            [b'|', rest @ ..] => (Some(Token::Pipe), rest),
            [b'(', rest @ ..] => (Some(Token::Open), rest),
            [b')', rest @ ..] => (Some(Token::Close), rest),
            _ => (Some(Token::Word(take_word(&mut text))), text),
        };
        text = rest;
        tokens.list.extend(token.map(|token| (token, start..whole.len() - text.len())));
        if whole[start] == b'\n' {
            tokens.has_here_document |= !delimiters.is_empty();
            delimiters.drain(..).for_each(|delimiter| skip_here_document(&mut text, &delimiter));
        }
    }
}
