//! The operators that work on a list as a whole.

use super::Edit;
use crate::text::{join_tokens, path, words};
use alloc::vec::Vec;
use bstr::ByteSlice;
use core::cmp::Ordering;
use hashbrown::HashSet;
use mamake_dialect::text::{Bytes, Cursor};

/// The most bytes of arguments that `:K` gives one command. POSIX systems take far more.
const LONGEST_BATCH: usize = 32 << 10;

fn leading_number(token: &[u8]) -> Option<i64> {
    Cursor::new(token).take_integer(10)
}

/// Runs of digits compare as numbers.
fn by_version(left: &[u8], right: &[u8]) -> Ordering {
    fn key(token: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
        token.chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit()).map(|run| {
            match run[0].is_ascii_digit() {
                true => {
                    (run.trim_start_with(|it| it == '0').len(), run.trim_start_with(|it| it == '0'))
                }
                false => (usize::MAX, run),
            }
        })
    }
    key(left).cmp(key(right))
}

pub(super) fn sort(mut all: Vec<&[u8]>, edit: Edit<'_>) -> Bytes {
    let has = |flag: u8| edit.argument.contains(&flag);
    let is_numeric = has(b'N') || (edit.has(b'=') && edit.argument.is_empty());
    let compare = |left: &[u8], right: &[u8]| match (leading_number(left), leading_number(right)) {
        _ if has(b'V') => by_version(right, left),
        (Some(left), Some(right)) if is_numeric => left.cmp(&right),
        _ if is_numeric => leading_number(left).cmp(&leading_number(right)).then(left.cmp(right)),
        _ => left.cmp(right),
    };
    if has(b'P') {
        // A directory comes after those within it.
        let mut placed: Vec<&[u8]> = Vec::new();
        for token in all {
            let at = placed
                .iter()
                .position(|other| *other != token && path::at_or_below(token, other).is_some());
            placed.insert(at.unwrap_or(placed.len()), token);
        }
        all = placed;
    } else if !has(b'O') {
        all.sort_by(|left, right| {
            compare(left, right).then(if has(b'V') { right.cmp(left) } else { left.cmp(right) })
        });
    }
    if has(b'U') || edit.has(b'!') {
        all.dedup_by(|left, right| compare(left, right).is_eq());
    }
    if has(b'I') || has(b'R') || has(b'O') || edit.has(b'>') {
        all.reverse();
    }
    join_tokens(all.iter().take(if has(b'F') { 1 } else { usize::MAX }))
}

pub(super) fn unique(value: &[u8]) -> Bytes {
    let mut seen = HashSet::new();
    join_tokens(words(value).filter(|word| seen.insert(*word)))
}

pub(super) fn intersect(left: &[u8], right: &[u8], edit: Edit<'_>) -> Bytes {
    let right: HashSet<Bytes> =
        words(right).collect::<HashSet<_>>().into_iter().map(path::canonical).collect();
    let mut seen = HashSet::new();
    join_tokens(words(left).filter(|word| {
        let path = path::canonical(word);
        right.contains(&path) != edit.has(b'!') && seen.insert(path)
    }))
}

pub(super) fn cross(left: &[u8], right: &[u8]) -> Bytes {
    let (absolute, relative): (Vec<&[u8]>, Vec<_>) =
        words(right).partition(|name| path::is_absolute(name));
    let products = relative
        .iter()
        .flat_map(|name| words(left).map(|directory| path::in_directory(directory, name)));
    join_tokens(products.chain(absolute.into_iter().map(Bytes::from)))
}

/// Lines that each start with `command`, as `xargs` would run them.
pub(super) fn batch(value: &[u8], command: &[u8]) -> Bytes {
    let mut lines: Vec<Bytes> = Vec::new();
    for word in words(value) {
        match lines.last_mut().filter(|line| line.len() < command.len() + LONGEST_BATCH) {
            Some(line) => line.extend(cat![b' ', word]),
            None => lines.push(join_tokens([command, word])),
        }
    }
    lines.join(&b'\n')
}
