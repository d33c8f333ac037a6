//! Removing the comments from a makefile. Its lines keep their numbers.

use super::parser::{LineOperator, split_at_operator};
use crate::text::{split_word, trim};
use bstr::ByteSlice;
use mamake_dialect::text::{Bytes, byte_at, is_space};

/// Removes the comments. `Err` has the line of one that never ends.
pub fn strip_comments(text: &[u8]) -> Result<Bytes, u32> {
    let (mut kept, mut at) = (Bytes::with_capacity(text.len()), 0);
    let mut line_start = 0;
    while at < text.len() {
        let follows_space = at == 0 || is_space(text[at - 1]);
        let end = match text[at] {
            b'/' if follows_space && byte_at(text, at + 1) == b'*' => {
                let Some(length) = text[at + 2..].find("*/") else {
                    return Err(1 + text[..at].find_iter("\n").count() as u32);
                };
                let newlines = text[at..at + 2 + length].find_iter("\n").count();
                at += length + 4;
                let rest = &text[at..end_of_line(text, at)];
                if newlines > 0 || trim(rest).is_empty() {
                    trim_line(&mut kept);
                }
                kept.extend(core::iter::repeat_n(b'\n', newlines));
                continue;
            }
            b'#' if follows_space => {
                at = end_of_line(text, at);
                trim_line(&mut kept);
                continue;
            }
            b'\\' => at + 2,
            b'"' | b'\'' => end_of_string(text, at).unwrap_or(at) + 1,
            b'\n' => {
                let end = here_word(&kept[line_start.min(kept.len())..])
                    .and_then(|word| end_of_here(text, at, word));
                let end = end.unwrap_or(at + 1);
                line_start = kept.len() + end - at;
                end
            }
            _ => at + 1 + text[at + 1..].find_byteset(b"/#\\\"'\n").unwrap_or(text.len() - at - 1),
        };
        kept.extend_from_slice(&text[at..end.min(text.len())]);
        at = end;
    }
    Ok(kept)
}

fn end_of_line(text: &[u8], at: usize) -> usize {
    text[at..].find_byte(b'\n').map_or(text.len(), |length| at + length)
}

/// The quote that closes the one at `start`. An apostrophe may be none, so the search ends with the
/// line, unless that is continued.
pub(super) fn end_of_string(text: &[u8], start: usize) -> Option<usize> {
    let mut at = start + 1;
    loop {
        match *text.get(at)? {
            b'\n' => return None,
            byte if byte == text[start] => return Some(at),
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}

fn trim_line(kept: &mut Bytes) {
    while kept.pop_if(|byte| b" \t".contains(byte)).is_some() {}
}

/// The word after `<<` in an assertion, which ends an action that is taken as it stands.
pub(super) fn here_word(line: &[u8]) -> Option<&[u8]> {
    let start = line.find(" <<").filter(|_| !is_space(line[0]))?;
    let is_assertion =
        matches!(split_at_operator(&line[..start]), Some((_, LineOperator::Assert(_), _)));
    Some(split_word(&line[start + 3..]).0).filter(|word| is_assertion && !word.is_empty())
}

/// Where the line after the closing `word` of a here action starts.
fn end_of_here(text: &[u8], newline: usize, word: &[u8]) -> Option<usize> {
    let last = cat![b'\n', word, b'\n'];
    let rest = &text[newline..];
    let length = rest.find(&last).map(|at| at + last.len());
    length
        .or_else(|| rest.ends_with(&last[..last.len() - 1]).then_some(rest.len()))
        .map(|length| newline + length)
}
