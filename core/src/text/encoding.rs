//! Text files as people save them: byte-order marks, UTF-16 and old line ends.
//!
//! Any other encoding passes through as bytes. The CR of a CRLF goes when lines are split.

use alloc::vec::Vec;

const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// The name of an encoding that cannot be read.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("the file is in {0}; save it as UTF-8")]
pub struct BadEncoding(&'static str);

/// Whether a file that begins with `start` can be split into lines as it is.
pub(crate) fn is_plain(start: &[u8]) -> bool {
    !start.starts_with(UTF8_MARK) && utf16_order(start).is_none() && !ends_lines_with_cr(start)
}

/// The bytes of a file as plain text.
pub fn decode(mut bytes: Vec<u8>) -> Result<Vec<u8>, BadEncoding> {
    if let [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] = *bytes {
        return Err(BadEncoding("UTF-32"));
    }
    if let Some(order) = utf16_order(&bytes) {
        let (units, rest) = bytes.as_chunks();
        let text: Result<alloc::string::String, _> =
            char::decode_utf16(units.iter().map(|&unit| order(unit))).collect();
        bytes = match (text, rest) {
            (Ok(text), []) => text.into_bytes(),
            _ => return Err(BadEncoding("damaged UTF-16")),
        };
    }
    if bytes.starts_with(UTF8_MARK) {
        bytes.drain(..UTF8_MARK.len());
    }
    if ends_lines_with_cr(&bytes) {
        bytes.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
    }
    Ok(bytes)
}

/// Undoes for `text` what [`decode`] does to `model`.
pub(crate) fn encode_like(model: &[u8], text: &[u8]) -> Vec<u8> {
    let has_mark =
        model.starts_with(UTF8_MARK) || matches!(model, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
    let mut bytes = [if has_mark { UTF8_MARK } else { b"" }, text].concat();
    if ends_lines_with_cr(model) {
        bytes.iter_mut().filter(|byte| **byte == b'\n').for_each(|byte| *byte = b'\r');
    }
    let Some(order) = utf16_order(model) else { return bytes };
    let units = alloc::string::String::from_utf8_lossy(&bytes).encode_utf16().collect::<Vec<_>>();
    units.into_iter().flat_map(|unit| order(unit.to_le_bytes()).to_le_bytes()).collect()
}

/// Recognises UTF-16 by its mark or, since MAM starts with ASCII, by every other byte being zero.
fn utf16_order(start: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    match start {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] | [0, 0, 0xfe, 0xff, ..] => {
            Some(u16::from_be_bytes)
        }
        _ => None,
    }
}

fn ends_lines_with_cr(text: &[u8]) -> bool {
    memchr::memchr(b'\n', text).is_none() && memchr::memchr(b'\r', text).is_some()
}
