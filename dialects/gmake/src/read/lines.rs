//! Splits text into logical lines, and joins the parts of one.

use super::makefiles::Place;
use crate::text::trailing_backslashes;
use alloc::borrow::Cow;
use bstr::ByteSlice;
use mamake_dialect::text::{Bytes, is_blank};
use memchr::{memchr, memchr_iter};

pub struct Lines<'t> {
    rest: &'t [u8],
    next: Option<Place>,
    counts_lines: bool,
}

impl<'t> Lines<'t> {
    pub fn of_file(text: &'t [u8], first: Place) -> Self {
        Self { rest: text, next: Some(first), counts_lines: true }
    }

    pub fn at_one_place(text: &'t [u8], place: Option<Place>) -> Self {
        Self { rest: text, next: place, counts_lines: false }
    }

    pub fn length(&self) -> usize {
        self.rest.len()
    }

    /// The place of the next line.
    pub fn place(&self) -> Option<Place> {
        self.next
    }
}

/// A line keeps its backslashes and newlines, but has no carriage return before a newline.
impl<'t> Iterator for Lines<'t> {
    type Item = (Cow<'t, [u8]>, Option<Place>);

    fn next(&mut self) -> Option<Self::Item> {
        if self.rest.is_empty() {
            return None;
        }
        let (text, place, mut count, mut has_return) = (self.rest, self.next, 0, false);
        let mut line = text;
        self.rest = b"";
        for at in memchr_iter(b'\n', text) {
            count += 1;
            let before = text[..at].strip_suffix(b"\r").unwrap_or(&text[..at]);
            if trailing_backslashes(before).is_multiple_of(2) {
                (line, self.rest) = (before, &text[at + 1..]);
                break;
            }
            has_return |= before.len() < at;
        }
        if let Some(next) = self.next.as_mut().filter(|_| self.counts_lines) {
            next.line = next.line.saturating_add(count);
        }
        Some((if has_return { line.replace("\r\n", "\n").into() } else { line.into() }, place))
    }
}

/// Each backslash and newline becomes one space, together with the blanks around it. POSIX keeps those before it.
pub fn join_continued(line: &[u8], is_posix: bool) -> Cow<'_, [u8]> {
    if memchr(b'\n', line).is_none() {
        return line.into();
    }
    let (mut joined, mut rest) = (Bytes::with_capacity(line.len()), line);
    while let Some(at) = memchr(b'\n', rest) {
        joined.extend_from_slice(&rest[..at - trailing_backslashes(&rest[..at]).div_ceil(2)]);
        while !is_posix && joined.pop_if(|last| is_blank(*last)).is_some() {}
        joined.push(b' ');
        rest = &rest[at + 1..];
        rest = &rest[rest.iter().take_while(|&&byte| is_blank(byte)).count()..];
    }
    joined.extend_from_slice(rest);
    joined.into()
}
