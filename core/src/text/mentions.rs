//! Finds the names of variables in scripts and programs.

#![allow(missing_docs, reason = "it is public only for our own crates")]
use alloc::{collections::BTreeSet, vec::Vec};
use serde::{Deserialize, Serialize};

/// Whether `name` is `pattern`, or starts as a pattern does that ends in `*`.
pub(crate) fn matches(pattern: &[u8], name: &[u8]) -> bool {
    pattern.strip_suffix(b"*").map_or(name == pattern, |start| name.starts_with(start))
}

/// The words of a text that match some patterns.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mentions {
    pub names: BTreeSet<Vec<u8>>,
    /// Those of `names` that occur as whole words.
    pub whole_words: BTreeSet<Vec<u8>>,
    /// Whether the text has a NUL.
    pub is_binary: bool,
}

impl Mentions {
    pub fn of(text: &[u8], patterns: &[Vec<u8>]) -> Self {
        let mut mentions = Self::default();
        mentions.add(text, patterns);
        mentions
    }

    pub fn is_word_byte(byte: u8) -> bool {
        byte.is_ascii_alphanumeric() || byte == b'_'
    }

    /// Searches one more piece of the text, which must not end inside a word.
    pub fn add(&mut self, text: &[u8], patterns: &[Vec<u8>]) {
        self.is_binary |= memchr::memchr(0, text).is_some();
        let mut by_first_byte = [const { Vec::new() }; 128];
        for pattern in patterns {
            let first = pattern.first().and_then(|&it| by_first_byte.get_mut(usize::from(it)));
            first.into_iter().for_each(|bucket| bucket.push(&pattern[..]));
        }
        let mut position = 0;
        while position < text.len() {
            let start = position;
            while position < text.len() && Self::is_word_byte(text[position]) {
                position += 1;
            }
            // A linker stores one string as the end of another: `CPATH` in `LOCPATH`.
            let last_start = if text.get(position) == Some(&0) { position } else { start + 1 };
            for from in start..last_start.min(position) {
                let (word, bucket) = (&text[from..position], &by_first_byte[text[from] as usize]);
                if bucket.iter().any(|it| matches(it, word)) && !self.whole_words.contains(word) {
                    self.names.insert(word.into());
                    self.whole_words.extend((from == start).then(|| word.into()));
                }
            }
            position += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_counts_as_a_whole_word_or_as_the_end_of_a_c_string() {
        let patterns = ["CPATH", "CI_*", "V"].map(Vec::from);
        for (text, expected) in [
            ("$CPATH ${CI_JOB_ID} V", "CI_JOB_ID CPATH V"),
            ("LOCPATH CPATHS MY_CI_JOB VV", ""),
            ("\u{e9}LOCPATH\0", "CPATH"),
        ] {
            let found = Mentions::of(text.as_bytes(), &patterns).names;
            assert_eq!(bstr::join(" ", found), expected.as_bytes(), "{text}");
        }
    }
}
