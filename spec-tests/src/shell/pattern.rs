//! Shell patterns with `*` and `?`, for `case` and for pathname expansion.

use crate::{Bytes, World};

#[derive(Clone, Copy, PartialEq)]
pub enum Symbol {
    Byte(u8),
    AnyByte,
    AnyText,
}

pub fn symbol(byte: u8, is_quoted: bool) -> Symbol {
    match byte {
        b'*' if !is_quoted => Symbol::AnyText,
        b'?' if !is_quoted => Symbol::AnyByte,
        _ => Symbol::Byte(byte),
    }
}

/// The pattern as it was written, without its quotes.
pub fn text(pattern: &[Symbol]) -> Bytes {
    let byte = |symbol: &Symbol| match *symbol {
        Symbol::Byte(byte) => byte,
        Symbol::AnyByte => b'?',
        Symbol::AnyText => b'*',
    };
    pattern.iter().map(byte).collect()
}

pub fn has_wildcard(pattern: &[Symbol]) -> bool {
    pattern.iter().any(|symbol| !matches!(symbol, Symbol::Byte(_)))
}

pub fn matches(mut pattern: &[Symbol], mut text: &[u8]) -> bool {
    // Only the last `*` ever has to take more text.
    let mut after_star: Option<(&[Symbol], &[u8])> = None;
    loop {
        (pattern, text) = match (pattern, text, after_star) {
            ([], [], _) => return true,
            ([Symbol::AnyText, rest @ ..], ..) => *after_star.insert((rest, text)),
            ([symbol, rest @ ..], [byte, tail @ ..], _)
                if [Symbol::AnyByte, Symbol::Byte(*byte)].contains(symbol) =>
            {
                (rest, tail)
            }
            (_, _, Some((rest, [_, tail @ ..]))) => *after_star.insert((rest, tail)),
            _ => return false,
        };
    }
}

/// The paths that match, sorted. Only the last component may have wildcards.
pub fn glob(world: &World, pattern: &[Symbol]) -> Vec<Bytes> {
    let slash = pattern.iter().rposition(|&symbol| symbol == Symbol::Byte(b'/'));
    let (directory, pattern) = pattern.split_at(slash.map_or(0, |slash| slash + 1));
    let (directory, shows_hidden) = (text(directory), pattern.starts_with(&[Symbol::Byte(b'.')]));
    let names = world.disk.list(&world.path(&directory)).unwrap_or_default().into_iter();
    names
        .filter(|name| (shows_hidden || !name.starts_with(b".")) && matches(pattern, name))
        .map(|name| [&directory[..], &name].concat())
        .collect()
}
