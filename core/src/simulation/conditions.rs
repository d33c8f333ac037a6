//! The expressions of `test`.

use super::is_known;
use super::syntax::Word;
use crate::host::FileKind;

/// What is at a path: `None` if that is not to be asked, and `Some(None)` if nothing is.
pub(super) type FileLookup<'a> = &'a mut dyn FnMut(&[u8]) -> Option<Option<FileKind>>;

/// The truth of an expression, if it can be known.
pub(super) fn evaluate(words: &[Word], file: FileLookup<'_>) -> Option<bool> {
    if !words.iter().all(|word| is_known(word)) {
        return None;
    }
    if let Some(truth) = primary(words, file) {
        return truth;
    }
    let mut is_any_true = false;
    for alternative in words.split(|word| word == b"-o") {
        let mut are_all_true = true;
        for term in alternative.split(|word| word == b"-a") {
            are_all_true &= primary(term, file)??;
        }
        is_any_true |= are_all_true;
    }
    Some(is_any_true)
}

/// `None` if the words are no single comparison.
fn primary(words: &[Word], file: FileLookup<'_>) -> Option<Option<bool>> {
    Some(match words {
        [] => Some(false),
        [word] => Some(!word.is_empty()),
        [left, operator, right] if left != b"!" && operator != b"-a" && operator != b"-o" => {
            compare(left, operator, right)
        }
        [not, rest @ ..] if not == b"!" && rest.len() <= 3 => {
            primary(rest, file)?.map(|truth| !truth)
        }
        [operator, word] => match &operator[..] {
            b"-n" => Some(!word.is_empty()),
            b"-z" => Some(word.is_empty()),
            b"-e" | b"-r" => file(word).map(|kind| kind.is_some()),
            b"-f" => file(word).map(|kind| kind == Some(FileKind::File)),
            b"-d" => file(word).map(|kind| kind == Some(FileKind::Directory)),
            b"-s" | b"-w" | b"-x" => file(word).and_then(|kind| kind.is_none().then_some(false)),
            _ => None,
        },
        _ => return None,
    })
}

fn compare(left: &[u8], operator: &[u8], right: &[u8]) -> Option<bool> {
    let number = |word: &[u8]| str::from_utf8(word).ok()?.trim().parse::<i64>().ok();
    let order = || Some(number(left)?.cmp(&number(right)?));
    Some(match operator {
        b"=" | b"==" => left == right,
        b"!=" => left != right,
        b"-eq" => order()?.is_eq(),
        b"-ne" => order()?.is_ne(),
        b"-lt" => order()?.is_lt(),
        b"-le" => order()?.is_le(),
        b"-gt" => order()?.is_gt(),
        b"-ge" => order()?.is_ge(),
        _ => return None,
    })
}
