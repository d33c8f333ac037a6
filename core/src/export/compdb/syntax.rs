//! Splits shell code into words and operators. Comments and here-documents go, and quotes stay.

use alloc::vec::Vec;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    Word(&'a [u8]),
    /// A newline, `;`, `&`, `|` or a pair of those.
    Separator,
    Open,
    Close,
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

/// Redirections go too, since they make no difference to what is run.
pub(super) fn tokens(mut text: &[u8]) -> Vec<Token<'_>> {
    let (mut tokens, mut delimiters) = (Vec::new(), Vec::<Vec<u8>>::new());
    while let [byte, rest @ ..] = text {
        match (byte, rest) {
            (b' ' | b'\t', rest) | (b'\\', [b'\n', rest @ ..]) => text = rest,
            (b'#', _) => _ = take_line(&mut text),
            (b'<' | b'>', _) | (b'0'..=b'9', [b'<' | b'>', ..]) => {
                let operator = 1 + rest.iter().take_while(|byte| b"<>&|-".contains(byte)).count();
                let is_document =
                    matches!(text[..operator], [.., b'<', b'<'] | [.., b'<', b'<', b'-']);
                let is_complete = text[..operator].ends_with(b"&-");
                text = &text[operator..];
                if !is_complete {
                    text = &text[text.iter().take_while(|byte| b" \t".contains(byte)).count()..];
                    let word = take_word(&mut text)
                        .iter()
                        .copied()
                        .filter(|byte| !b"'\"\\".contains(byte));
                    delimiters.extend(is_document.then(|| word.collect()));
                }
            }
            (b'\n' | b';' | b'&' | b'|' | b'(' | b')', _) => {
                tokens.push(match byte {
                    b'(' => Token::Open,
                    b')' => Token::Close,
                    _ => Token::Separator,
                });
                text = rest;
                for delimiter in
                    if *byte == b'\n' { core::mem::take(&mut delimiters) } else { Vec::new() }
                {
                    while !text.is_empty() {
                        let line = take_line(&mut text);
                        text = text.get(1..).unwrap_or_default();
                        if line.trim_ascii_start() == delimiter {
                            break;
                        }
                    }
                }
            }
            _ => tokens.push(Token::Word(take_word(&mut text))),
        }
    }
    tokens
}
