//! Replaces the leading directories of the paths in a text, which may arrive in pieces.

use std::cmp::Reverse;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::PathBuf;

/// What precedes the next byte, as far as it decides whether a path can start there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Context {
    /// A separator, or only slashes after one, as in `file:///`.
    Start,
    Dash,
    /// A dash and a letter, as in `-I/path`.
    Option,
    /// Part of a name, so that a slash continues another path.
    Word,
    Escape,
    /// An unfinished `ESC [` sequence. Compilers put one right before a file's name.
    Colour,
}

impl Context {
    fn after(self, byte: u8) -> Self {
        match (self, byte) {
            (_, 0x1b) => Self::Escape,
            (Self::Escape, b'[') | (Self::Colour, b' '..=b'?') => Self::Colour,
            (Self::Colour, _) | (Self::Start, b'/') => Self::Start,
            (Self::Start, b'-') => Self::Dash,
            (Self::Dash, _) if byte.is_ascii_alphabetic() => Self::Option,
            // Quotation marks in UTF-8 end in these bytes.
            (_, 0x98 | 0x9c) => Self::Start,
            _ if byte == b'/' || is_in_name(byte) => Self::Word,
            _ => Self::Start,
        }
    }
}

fn is_in_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"._-+~@".contains(&byte) || (byte >= 0x80 && byte != 0xe2)
}

/// A set of replacements, and its place in one text.
#[derive(Clone, Debug)]
pub struct Rewriter {
    /// The longest directory first.
    replacements: Vec<(Vec<u8>, Vec<u8>)>,
    context: Context,
    /// The end of the text so far, if it may turn out to be one of the directories.
    held: Vec<u8>,
}

impl Rewriter {
    /// Takes pairs of absolute directories: what to find, and what to put in its place.
    pub fn new(pairs: impl IntoIterator<Item = (PathBuf, PathBuf)>) -> Self {
        let bytes = |path: PathBuf| path.into_os_string().into_vec();
        let mut replacements: Vec<_> =
            pairs.into_iter().map(|(from, to)| (bytes(from), bytes(to))).collect();
        replacements.sort_by_key(|(from, _)| Reverse(from.len()));
        Self { replacements, context: Context::Start, held: Vec::new() }
    }

    /// Rewrites a text that is complete.
    pub fn whole(&self, text: &OsStr) -> OsString {
        let mut output = Vec::new();
        self.clone().feed(text.as_bytes(), true, &mut output);
        OsString::from_vec(output)
    }

    /// Whether some of the input has not been handed back yet.
    pub fn is_holding(&self) -> bool {
        !self.held.is_empty()
    }

    /// Appends to `output` the next piece, rewritten. With `flush`, nothing is held back.
    pub fn feed(&mut self, piece: &[u8], flush: bool, output: &mut Vec<u8>) {
        let mut text = std::mem::take(&mut self.held);
        text.extend_from_slice(piece);
        let mut rest = &text[..];
        while let Some(&byte) = rest.first() {
            if byte == b'/' && matches!(self.context, Context::Start | Context::Option) {
                if !flush && self.replacements.iter().any(|(from, _)| from.starts_with(rest)) {
                    self.held = rest.into();
                    return;
                }
                if let Some((to, tail)) = self.find(rest) {
                    if to != b"/" || !tail.starts_with(b"/") {
                        output.extend_from_slice(to);
                    }
                    (rest, self.context) = (tail, Context::Word);
                    continue;
                }
            }
            output.push(byte);
            (rest, self.context) = (&rest[1..], self.context.after(byte));
        }
    }

    /// The replacement for the directory that starts `text`, and the text after that directory.
    fn find<'a>(&self, text: &'a [u8]) -> Option<(&[u8], &'a [u8])> {
        self.replacements.iter().find_map(|(from, to)| {
            let tail = text.strip_prefix(&from[..])?;
            tail.first().is_none_or(|&next| !is_in_name(next)).then_some((&to[..], tail))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Rewriter;

    const CASES: [(&str, &str); 9] = [
        ("/in/a.c:3: error", "/real/a.c:3: error"),
        ("cc -I/in -L/in/lib X=/in:/in2/b", "cc -I/real -L/real/lib X=/real:/other/b"),
        ("\x1b[01m\x1b[K/in/a.c", "\x1b[01m\x1b[K/real/a.c"),
        ("file:///in/a.c", "file:///real/a.c"),
        ("‘/in’ “/in/a”", "‘/real’ “/real/a”"),
        ("/in/in/a", "/real/in/a"),
        ("/usr/in ./in a/in -Ia/in é/in", "/usr/in ./in a/in -Ia/in é/in"),
        ("/inner /in.c /in23 /i", "/inner /in.c /in23 /i"),
        ("/top/a /top", "/a /"),
    ];

    fn rewriter() -> Rewriter {
        let pairs = [("/in", "/real"), ("/in2", "/other"), ("/top", "/")];
        Rewriter::new(pairs.map(|(from, to)| (from.into(), to.into())))
    }

    #[test]
    fn only_whole_leading_directories_are_replaced() {
        for (text, expected) in CASES {
            assert_eq!(rewriter().whole(text.as_ref()), expected);
        }
    }

    #[test]
    fn the_size_of_the_pieces_does_not_matter() {
        for (text, expected) in CASES {
            for size in 1..text.len() {
                let (mut rewriter, mut output) = (rewriter(), Vec::new());
                for piece in text.as_bytes().chunks(size) {
                    rewriter.feed(piece, false, &mut output);
                }
                rewriter.feed(b"", true, &mut output);
                assert_eq!(output, expected.as_bytes(), "in pieces of {size}");
            }
        }
    }
}
