//! Splitting a value into words, and joining them again.

use alloc::vec::Vec;
use mamake_dialect::text::{Bytes, Cursor, is_blank};

/// The words of a value, with their quotes and backslashes. There is always one, which may be empty. An
/// unquoted newline right after a word ends the list.
pub fn split_words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(&text[text.iter().take_while(|&&byte| is_blank(byte)).count()..]);
    core::iter::from_fn(move || {
        let text = rest?;
        let (word, after) = text.split_at(word_length(text));
        let gap = after.iter().take_while(|&&byte| is_blank(byte) || byte == b'\n').count();
        rest = (gap < after.len() && after[0] != b'\n').then(|| &after[gap..]);
        Some(word)
    })
}

fn word_length(text: &[u8]) -> usize {
    let (mut index, mut quote) = (0, None);
    while let Some(&byte) = text.get(index) {
        match byte {
            // Most bytes leave by this arm.
            b'('..=b'[' | b']'.. => {}
            b'\\' => index += 1,
            b'"' | b'\'' if quote.is_none() => quote = Some(byte),
            _ if quote == Some(byte) => quote = None,
            b' ' | b'\t' | b'\n' if quote.is_none() => return index,
            _ => {}
        }
        index += 1;
    }
    text.len()
}

/// Arguments, with quotes and backslashes worked out. `None` if a quote is left open.
pub fn split_arguments(text: &[u8]) -> Option<Vec<Bytes>> {
    let unquote = |word: &[u8]| {
        let (mut cursor, mut argument, mut quote) = (Cursor::new(word), Bytes::new(), None);
        while !cursor.is_at_end() {
            match cursor.next() {
                byte @ (b'"' | b'\'') if quote.is_none() => quote = Some(byte),
                byte if quote == Some(byte) => quote = None,
                b'\\' if !cursor.is_at_end() => argument.push(match cursor.next() {
                    b'b' => 8,
                    b'f' => 12,
                    b'n' => b'\n',
                    b'r' => b'\r',
                    b't' => b'\t',
                    other => other,
                }),
                byte => argument.push(byte),
            }
        }
        quote.is_none().then_some(argument)
    };
    split_words(text).filter(|word| !word.is_empty()).map(unquote).collect()
}

pub fn is_special_to_shell(byte: u8) -> bool {
    b"!\"#$&'()*:;<=>?[\\]^`{|}~\n".contains(&byte)
}

pub fn needs_shell(command: &[u8]) -> bool {
    command.iter().any(|&byte| is_special_to_shell(byte))
}

/// Joins words with a separator. An empty word gets none.
pub struct Joiner {
    pub text: Bytes,
    separator: Option<u8>,
    pub is_between_words: bool,
}

impl Joiner {
    pub fn new(separator: Option<u8>) -> Self {
        Self { text: Bytes::new(), separator, is_between_words: false }
    }

    pub fn add(&mut self, piece: &[u8]) {
        if !piece.is_empty() {
            if core::mem::take(&mut self.is_between_words) {
                self.text.extend(self.separator);
            }
            self.text.extend_from_slice(piece);
        }
    }

    pub fn end_word(&mut self) {
        self.is_between_words = !self.text.is_empty();
    }
}
