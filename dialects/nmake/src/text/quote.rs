//! Adding and removing quotes.

use super::{end_of_quote, end_of_reference, is_in_variable_name};
use bstr::ByteSlice;
use mamake_dialect::text::{Bytes, Cursor, byte_at, is_space};

fn is_special(byte: u8) -> bool {
    is_space(byte) || b"\"'\\$`;&|<>()[]*?#{}".contains(&byte)
}

/// `token` as one word for the shell. A leading `name=` stays bare, so that it is still an assignment.
pub fn quote(token: &[u8]) -> Bytes {
    let name = token.iter().take_while(|&&byte| is_in_variable_name(byte) || byte == b'-').count();
    let equals = token[name..].iter().take_while(|&&byte| byte == b'=').count();
    let (head, value) = token.split_at(if equals > 0 && name > 0 { name + equals } else { 0 });
    let has = |bytes: &[u8]| value.iter().any(|byte| bytes.contains(byte));
    match value {
        _ if !value.iter().copied().any(is_special) => token.into(),
        [b'"', inner @ .., b'"'] if !inner.iter().any(|byte| b"\"\\$`".contains(byte)) => {
            cat![head, "\\\"\"", inner, "\"\\\""]
        }
        _ if has(b"'") && !has(b"\"\\$`") => cat![head, b'"', value, b'"'],
        _ => cat![head, b'\'', value.replace("'", "'\\''"), b'\''],
    }
}

/// The name that a word stands for: its quotes go, but not those in references.
pub fn unquote(word: &[u8]) -> Bytes {
    let (mut name, mut at) = (Bytes::with_capacity(word.len()), 0);
    while at < word.len() {
        let (kept, next) = match word[at] {
            b'"' | b'\'' => match end_of_quote(word, at) {
                Some(end) => (at + 1..end, end + 1),
                None => (at..at + 1, at + 1),
            },
            b'$' if byte_at(word, at + 1) == b'(' => {
                let end = word.len().min(end_of_reference(word, at + 1) + 1);
                (at..end, end)
            }
            b'\\' if b"\"' \t:#=".contains(&byte_at(word, at + 1)) => (at + 1..at + 2, at + 2),
            _ => (at..at + 1, at + 1),
        };
        name.extend_from_slice(&word[kept]);
        at = next;
    }
    name
}

/// Replaces the escapes of C. Other backslashes stay.
pub fn unescape(text: &[u8]) -> Bytes {
    let (mut cursor, mut plain) = (Cursor::new(text), Bytes::with_capacity(text.len()));
    while cursor.at < text.len() {
        let byte = cursor.next();
        let letter = b"abfnrtvE\\\"'".find_byte(cursor.peek()).filter(|_| byte == b'\\');
        if let Some(index) = letter {
            cursor.skip(1);
            plain.push(b"\x07\x08\x0c\n\r\t\x0b\x1b\\\"'"[index]);
        } else if let (b'\\', [high @ b'0'..=b'3', middle @ b'0'..=b'7', low @ b'0'..=b'7', ..]) =
            (byte, cursor.rest())
        {
            cursor.skip(3);
            let code = (high & 7) << 6 | (middle & 7) << 3 | (low & 7);
            plain.extend((code != 0).then_some(code));
        } else {
            plain.push(byte);
        }
    }
    plain
}
