//! Patterns with `%`, quoting by backslashes, and the extent of a reference.

use alloc::borrow::Cow;
use bstr::ByteSlice;
use mamake_dialect::text::{Bytes, closer_of, is_space, trim_end, trim_start};
use memchr::{memchr, memchr2, memchr2_iter, memrchr};

/// A text in which one `%` may stand for a stem.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Pattern {
    /// Without the backslashes that quoted a `%`.
    pub text: Bytes,
    percent: Option<usize>,
}

impl Pattern {
    pub fn new(text: &[u8]) -> Self {
        let (mut text, rest) = match split_unquoted(text, b'%') {
            (before, Some(rest)) => (before.into_owned(), rest),
            (all, None) => return Self { text: all.into_owned(), percent: None },
        };
        let percent = Some(text.len());
        text.push(b'%');
        text.extend_from_slice(rest);
        Self { text, percent }
    }

    /// The pattern for all that ends with `suffix`.
    pub fn ending_with(suffix: &[u8]) -> Self {
        Self { text: cat!["%", suffix], percent: Some(0) }
    }

    pub fn has_percent(&self) -> bool {
        self.percent.is_some()
    }

    pub fn matches_anything(&self) -> bool {
        self.percent.is_some() && self.text.len() == 1
    }

    /// What `%` stands for in `word`, if that matches.
    pub fn stem<'w>(&self, word: &'w [u8]) -> Option<&'w [u8]> {
        let Some(percent) = self.percent else { return (word == self.text).then_some(b"") };
        let (prefix, suffix) = (&self.text[..percent], &self.text[percent + 1..]);
        if suffix.last().is_some_and(|last| word.last() != Some(last)) {
            return None;
        }
        word.strip_suffix(suffix)?.strip_prefix(prefix)
    }

    pub fn push_filled(&self, stem: &[u8], out: &mut Bytes) {
        let Some(percent) = self.percent else { return out.extend_from_slice(&self.text) };
        out.extend_from_slice(&self.text[..percent]);
        out.extend_from_slice(stem);
        out.extend_from_slice(&self.text[percent + 1..]);
    }

    pub fn filled(&self, stem: &[u8]) -> Bytes {
        let mut out = Bytes::new();
        self.push_filled(stem, &mut out);
        out
    }
}

pub fn trim(text: &[u8]) -> &[u8] {
    trim_end(trim_start(text))
}

/// The first word, and what follows the space after it.
pub fn split_word(text: &[u8]) -> (&[u8], &[u8]) {
    let text = trim_start(text);
    let (word, rest) =
        text.split_at(text.iter().position(|&it| is_space(it)).unwrap_or(text.len()));
    (word, trim_start(rest))
}

pub fn trailing_backslashes(text: &[u8]) -> usize {
    text.iter().rev().take_while(|&&byte| byte == b'\\').count()
}

/// The directory with its slash, which may be empty, and the name in it.
pub fn split_directory(path: &[u8]) -> (&[u8], &[u8]) {
    path.split_at(memrchr(b'/', path).map_or(0, |slash| slash + 1))
}

/// `./x` and `x` are one file.
pub fn without_dot_slash(mut name: &[u8]) -> &[u8] {
    while let [b'.', b'/', rest @ ..] = name
        && !rest.is_empty()
    {
        name = &rest[rest.iter().take_while(|&&byte| byte == b'/').count()..];
        if name.is_empty() {
            return b"./";
        }
    }
    name
}

/// The two parts of `archive(member)`.
pub fn split_member(name: &[u8]) -> Option<(&[u8], &[u8])> {
    let (archive, member) = name.strip_suffix(b")")?.split_once_str("(")?;
    (!archive.is_empty() && !member.is_empty()).then_some((archive, member))
}

/// The index of the bracket that closes one which was opened before `text`.
pub fn find_closer(text: &[u8], opener: u8, closer: u8) -> Option<usize> {
    let mut depth = 0usize;
    memchr2_iter(opener, closer, text).find(|&at| {
        let is_last = text[at] == closer && depth == 0;
        depth = if text[at] == opener { depth + 1 } else { depth.saturating_sub(1) };
        is_last
    })
}

/// The index after the reference whose `$` is at `dollar`.
pub fn skip_reference(text: &[u8], dollar: usize) -> usize {
    let Some(&opener) = text.get(dollar + 1) else { return text.len() };
    let Some(closer) = closer_of(opener) else { return dollar + 2 };
    find_closer(&text[dollar + 2..], opener, closer).map_or(text.len(), |at| dollar + at + 3)
}

/// Splits at the first `stop` that no backslash quotes. In the first part, those backslashes are gone that
/// quote a `stop`, or another backslash before one.
pub fn split_unquoted(text: &[u8], stop: u8) -> (Cow<'_, [u8]>, Option<&[u8]>) {
    split_where(text, |from| memchr(stop, &text[from..]).map(|at| from + at))
}

/// Like [`split_unquoted`], but a `stop` inside a reference does not count.
pub fn split_outside_references(text: &[u8], stop: u8) -> (Cow<'_, [u8]>, Option<&[u8]>) {
    if memchr(stop, text).is_none() {
        return (text.into(), None);
    }
    split_where(text, |mut from| {
        loop {
            let at = from + memchr2(stop, b'$', &text[from..])?;
            if text[at] == stop {
                return Some(at);
            }
            from = skip_reference(text, at);
        }
    })
}

/// `find` gives the index of the next stop from some index on.
pub fn split_where(
    text: &[u8],
    find: impl Fn(usize) -> Option<usize>,
) -> (Cow<'_, [u8]>, Option<&[u8]>) {
    let (mut before, mut from) = (Bytes::new(), 0);
    while let Some(at) = find(from) {
        let count = trailing_backslashes(&text[from..at]);
        let kept = &text[from..at - count.div_ceil(2)];
        if count.is_multiple_of(2) {
            let before = if from == 0 { kept.into() } else { [&before, kept].concat().into() };
            return (before, Some(&text[at + 1..]));
        }
        before.extend_from_slice(kept);
        before.push(text[at]);
        from = at + 1;
    }
    (if from == 0 { text.into() } else { [&before, &text[from..]].concat().into() }, None)
}

/// Text that expands to `text`.
pub fn double_dollars(text: &[u8]) -> Bytes {
    text.replace("$", "$$")
}

/// Writes words with one space between them.
pub struct WordWriter<'o> {
    out: &'o mut Bytes,
    is_first: bool,
}

impl<'o> WordWriter<'o> {
    pub fn new(out: &'o mut Bytes) -> Self {
        Self { out, is_first: true }
    }

    /// Begins a word, which the caller appends.
    pub fn begin(&mut self) -> &mut Bytes {
        if !core::mem::take(&mut self.is_first) {
            self.out.push(b' ');
        }
        self.out
    }

    pub fn push(&mut self, word: &[u8]) {
        self.begin().extend_from_slice(word);
    }
}

pub fn push_words<'w>(out: &mut Bytes, words: impl IntoIterator<Item = &'w [u8]>) {
    let mut writer = WordWriter::new(out);
    words.into_iter().for_each(|word| writer.push(word));
}
