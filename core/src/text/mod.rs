//! Byte strings: words, paths, shell quoting, spelling and the encodings of files.

pub(crate) mod encoding;
pub mod makeflags;
pub(crate) mod mentions;
pub mod path;
pub(crate) mod shell;
pub(crate) mod spelling;
pub mod xtrace;

/// White space as C's `isspace` has it.
pub(crate) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

pub(crate) fn trim_start(text: &[u8]) -> &[u8] {
    &text[text.iter().position(|&byte| !is_space(byte)).unwrap_or(text.len())..]
}

pub(crate) fn trim_end(text: &[u8]) -> &[u8] {
    &text[..text.iter().rposition(|&byte| !is_space(byte)).map_or(0, |last| last + 1)]
}

/// Splits text that starts with a word into that word and what follows the space after it.
pub(crate) fn split_word(text: &[u8]) -> (&[u8], &[u8]) {
    let (word, rest) = text.split_at(word_length(text));
    (word, trim_start(rest))
}

/// Most of the time spent reading a large Mamfile is spent here, so this takes eight bytes at a time.
fn word_length(text: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 0xff;
    let mut length = 0;
    while let Some(&chunk) = text[length..].first_chunk() {
        // The lowest mark is on the first byte below `!`, which all white space is.
        let bytes = u64::from_le_bytes(chunk);
        let marks = bytes.wrapping_sub(ONES * u64::from(b'!')) & !bytes & (ONES << 7);
        length += marks.trailing_zeros() as usize / 8;
        if marks != 0 {
            break;
        }
    }
    length + text[length..].iter().take_while(|&&byte| !is_space(byte)).count()
}

pub(crate) fn words(text: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    text.split(|&byte| is_space(byte)).filter(|word| !word.is_empty())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_word_ends_at_white_space_and_at_no_other_byte() {
        for (position, byte) in
            (0..20).flat_map(|position| (0..=255).map(move |byte| (position, byte)))
        {
            let mut text = *b"abcdefgh\xe9jklmnopqrst uv";
            text[position] = byte;
            let expected = if b" \t\n\x0b\x0c\r".contains(&byte) { position } else { 20 };
            assert_eq!(super::word_length(&text), expected);
        }
    }
}
