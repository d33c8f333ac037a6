//! Wildcards: `*`, `?` and `[...]`.

use mamake_dialect::text::byte_at;

const UNFINISHED_RANGE: &str = "Unfinished character range";

/// A malformed pattern still matches as far as it goes.
#[derive(Clone, Copy)]
pub struct Match {
    pub is_found: bool,
    pub message: Option<&'static str>,
}

/// Takes time in proportion to the product of the two lengths at worst.
pub fn matches(text: &[u8], pattern: &[u8]) -> Match {
    let (mut position, mut index, mut message) = (0, 0, None);
    // Where to go on from if the rest does not match: the last star takes one more byte.
    let mut retry = None;
    loop {
        let step = match (pattern.get(index), text.get(position)) {
            (None, None) => return Match { is_found: true, message },
            (Some(b'*'), _) if index + 1 == pattern.len() => {
                return Match { is_found: true, message };
            }
            (Some(b'*'), _) => {
                index += 1;
                retry = Some((position, index));
                continue;
            }
            // What follows the last star has a fixed length, so only one other place can fit.
            (None, Some(_)) if let Some((start, _)) = &mut retry => {
                *start += text.len() - position - 1;
                None
            }
            (None, _) | (_, None) => None,
            (Some(b'?'), _) => Some(index + 1),
            (Some(b'['), Some(&byte)) => match_list(byte, pattern, index + 1, &mut message),
            (Some(b'\\'), _) if index + 1 == pattern.len() => {
                message = Some("Unfinished backslash at the end");
                None
            }
            (Some(b'\\'), byte) => (pattern.get(index + 1) == byte).then_some(index + 2),
            (wanted, byte) => (wanted == byte).then_some(index + 1),
        };
        match (step, &mut retry) {
            (Some(_), _) if message == Some(UNFINISHED_RANGE) => {
                return Match { is_found: true, message };
            }
            (Some(next), _) => (position, index) = (position + 1, next),
            (None, Some((start, after_star))) if *start < text.len() => {
                *start += 1;
                (position, index) = (*start, *after_star);
            }
            (None, _) => return Match { is_found: false, message },
        }
    }
}

/// The index after the list, if `byte` fits it.
fn match_list(
    byte: u8,
    pattern: &[u8],
    start: usize,
    message: &mut Option<&'static str>,
) -> Option<usize> {
    let at = |index: usize| byte_at(pattern, index);
    let is_negated = at(start) == b'^';
    let mut index = start + usize::from(is_negated);
    while !matches!(at(index), b']' | 0) {
        let (first, is_range) = (at(index), at(index + 1) == b'-');
        let last = if is_range { at(index + 2) } else { first };
        if last == 0 && byte != first {
            *message = Some(UNFINISHED_RANGE);
            return is_negated.then_some(pattern.len());
        }
        if byte == first || (first.min(last)..=first.max(last)).contains(&byte) {
            if is_negated {
                return None;
            }
            break;
        }
        index += if is_range { 3 } else { 1 };
    }
    let is_listed = !matches!(at(index), b']' | 0);
    let end = pattern[index.min(pattern.len())..].iter().position(|&it| it == b']');
    if end.is_none() {
        *message = Some("Unfinished character list");
    }
    (is_listed != is_negated).then(|| end.map_or(pattern.len(), |end| index + end + 1))
}

/// Brackets count only if they are balanced.
pub fn has_wildcards(name: &[u8]) -> bool {
    let count = |wanted: u8| name.iter().filter(|&&byte| byte == wanted).count();
    name.iter().any(|byte| matches!(byte, b'*' | b'?' | b'[' | b'{'))
        && count(b'{') == count(b'}')
        && count(b'[') == count(b']')
}
