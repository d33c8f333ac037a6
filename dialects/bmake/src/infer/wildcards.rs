//! Braces and wildcards in the names of targets and sources.

use crate::expand::Expander;
use crate::limits;
use crate::pattern::has_wildcards;
use crate::report::Outcome;
use alloc::vec;
use alloc::vec::Vec;
use mamake_dialect::text::{Bytes, Name};

/// Braces need no files. Wildcards match in the object and source directories and along `path`.
pub fn expand_wildcards(
    expander: &mut Expander<'_>,
    word: &[u8],
    path: &[Name],
) -> Outcome<Vec<Bytes>> {
    let (mut pending, mut names, mut size) = (vec![word.to_vec()], Vec::new(), 0_usize);
    while let Some(word) = pending.pop() {
        size = size.saturating_add(word.len());
        match split_braces(&word) {
            Some(words) => pending.extend(words.into_iter().rev()),
            None if has_wildcards(&word) => expander.search().match_files(&word, path, &mut names),
            None => names.push(word),
        }
        expander.check_limit(
            limits::NAMES.check(names.len() + pending.len()).and(limits::VALUE.check(size)),
        )?;
    }
    Ok(names)
}

/// One word for each alternative in the first braces of `word`, if it has any.
fn split_braces(word: &[u8]) -> Option<Vec<Bytes>> {
    let open = memchr::memchr(b'{', word)?;
    let (mut depth, mut start, mut pieces) = (0_usize, open + 1, Vec::new());
    for (index, &byte) in word.iter().enumerate().skip(open + 1) {
        match byte {
            b'{' => depth += 1,
            b'}' if depth > 0 => depth -= 1,
            b',' | b'}' if depth == 0 => {
                pieces.push(&word[start..index]);
                start = index + 1;
                if byte == b'}' {
                    return Some(
                        pieces
                            .iter()
                            .map(|piece| cat![word[..open], piece, word[start..]])
                            .collect(),
                    );
                }
            }
            _ => {}
        }
    }
    None
}
