//! Suggestions for misspelt names.

use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;

/// Longer names get no suggestion, which bounds the work for each candidate.
const LONGEST: usize = 256;

/// "Did you mean", if one of `candidates` is close to `name`. Ties go to the first.
pub(crate) fn suggest<'a>(
    name: &[u8],
    candidates: impl IntoIterator<Item = &'a [u8]>,
) -> Option<String> {
    if name.len() > LONGEST {
        return None;
    }
    let tolerance = (name.len() / 3).clamp(1, 3);
    let (_, closest) = candidates
        .into_iter()
        .filter(|other| *other != name && other.len().abs_diff(name.len()) <= tolerance)
        .map(|other| (distance(name, other), other))
        .filter(|&(distance, _)| distance <= tolerance && distance < name.len())
        .min_by_key(|&(distance, _)| distance)?;
    Some(format!("did you mean '{}'?", closest.as_bstr()))
}

/// The number of insertions, deletions, changes and swaps of neighbours between two names.
/// Differences of case are free.
fn distance(first: &[u8], second: &[u8]) -> usize {
    let same = |i: usize, j: usize| first[i].eq_ignore_ascii_case(&second[j]);
    let mut previous: Vec<usize> = (0..=second.len()).collect();
    let (mut older, mut row) = (previous.clone(), previous.clone());
    for i in 0..first.len() {
        row[0] = i + 1;
        for j in 0..second.len() {
            let changed = previous[j] + usize::from(!same(i, j));
            row[j + 1] = changed.min(row[j] + 1).min(previous[j + 1] + 1);
            if i > 0 && j > 0 && same(i, j - 1) && same(i - 1, j) {
                row[j + 1] = row[j + 1].min(older[j - 1] + 1);
            }
        }
        (older, previous, row) = (previous, row, older);
    }
    previous[second.len()]
}
