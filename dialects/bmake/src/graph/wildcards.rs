//! Braces and wildcards in the names of targets and sources.

use crate::expand::matches;
use crate::report::Outcome;
use crate::text::{Bytes, Name, base_name, directory_name};
use crate::{Make, limits};
use alloc::{vec, vec::Vec};

/// Brackets count only if they are balanced.
pub fn has_wildcards(name: &[u8]) -> bool {
    let count = |wanted: u8| name.iter().filter(|&&byte| byte == wanted).count();
    name.iter().any(|byte| matches!(byte, b'*' | b'?' | b'[' | b'{'))
        && count(b'{') == count(b'}')
        && count(b'[') == count(b']')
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

impl Make<'_> {
    /// Braces need no files. Wildcards match in the object and source directories and along `path`.
    pub fn expand_wildcards(&mut self, word: &[u8], path: &[Name]) -> Outcome<Vec<Bytes>> {
        let (mut pending, mut names, mut size) = (vec![word.to_vec()], Vec::new(), 0_usize);
        while let Some(word) = pending.pop() {
            size = size.saturating_add(word.len());
            match split_braces(&word) {
                Some(words) => pending.extend(words.into_iter().rev()),
                None if has_wildcards(&word) => self.match_files(&word, path, &mut names),
                None => names.push(word),
            }
            self.obey(
                limits::NAMES.check(names.len() + pending.len()).and(limits::VALUE.check(size)),
            )?;
        }
        Ok(names)
    }

    fn match_files(&mut self, word: &[u8], path: &[Name], names: &mut Vec<Bytes>) {
        let others = self.other_own_directory().into_iter().chain(path.iter().cloned());
        let prefixes =
            core::iter::once(Bytes::new()).chain(others.map(|directory| cat![directory, "/"]));
        let mut prefixes: Vec<Bytes> = prefixes.collect();
        if let Some(directory) = directory_name(word) {
            prefixes.truncate(if word.starts_with(b"/") { 1 } else { usize::MAX });
            let mut candidates = prefixes.iter().map(|prefix| cat![prefix, directory, "/"]);
            prefixes = candidates.find(|it| self.is_directory(it)).into_iter().collect();
        }
        let pattern = base_name(word);
        for prefix in prefixes {
            let mut found =
                self.list(if prefix.is_empty() { b"." } else { &prefix }).unwrap_or_default();
            found.retain(|name| {
                (pattern.starts_with(b".") || !name.starts_with(b"."))
                    && matches(name, pattern).is_found
            });
            found.sort_unstable();
            names.extend(found.iter().map(|name| cat![prefix, name]));
        }
    }
}
