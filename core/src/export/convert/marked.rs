//! Text with references, each a variable's name between two [`MARK`]s. To a reader of shell syntax a
//! reference is then just a part of a word.

use alloc::vec::Vec;

/// No action or name can hold this byte.
pub(super) const MARK: u8 = 0;

pub(super) fn reference(name: &[u8]) -> Vec<u8> {
    [&[MARK], name, &[MARK]].concat()
}

/// The names that `text` refers to.
pub(super) fn names(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|&byte| byte == MARK).skip(1).step_by(2)
}

/// Writes each reference between `before` and `after`, and the rest as `escape` gives it.
pub(super) fn spell(
    text: &[u8],
    (before, after): (&str, &str),
    escape: impl Fn(&[u8]) -> Vec<u8>,
) -> Vec<u8> {
    let spell = |(index, part): (usize, &[u8])| match index % 2 {
        0 => escape(part),
        _ => [before.as_bytes(), part, after.as_bytes()].concat(),
    };
    text.split(|&byte| byte == MARK).enumerate().flat_map(spell).collect()
}

pub(super) fn is_in_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// Whether the byte is usual in one component of a path.
pub(super) fn is_in_file_name(byte: u8) -> bool {
    is_in_name(byte) || b"-+.@%~".contains(&byte) || !byte.is_ascii()
}
