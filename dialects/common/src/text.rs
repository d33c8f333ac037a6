//! Byte strings: joining, scanning, numbers and paths.

use alloc::rc::Rc;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
pub use mamake_core::frontend::path::{
    base_name, before_last_slash as directory_name, is_absolute, join_unless_absolute as join,
};

pub type Bytes = Vec<u8>;
/// Text that many places share.
pub type Name = Rc<[u8]>;

/// Joins strings, byte strings, single bytes and numbers.
#[macro_export]
macro_rules! cat {
    ($($piece:expr),* $(,)?) => {{
        #[allow(unused_imports, reason = "the caller may have it")]
        use $crate::text::Piece as _;
        let mut text = $crate::text::Bytes::new();
        $($piece.add_to(&mut text);)*
        text
    }};
}

pub trait Piece {
    fn add_to(&self, text: &mut Bytes);
}

impl Piece for [u8] {
    fn add_to(&self, text: &mut Bytes) {
        text.extend_from_slice(self);
    }
}

impl Piece for str {
    fn add_to(&self, text: &mut Bytes) {
        text.extend_from_slice(self.as_bytes());
    }
}

impl Piece for u8 {
    fn add_to(&self, text: &mut Bytes) {
        text.push(*self);
    }
}

macro_rules! numbers_are_pieces {
    ($($type:ty),*) => {$(
        impl Piece for $type {
            fn add_to(&self, text: &mut Bytes) {
                self.to_string().add_to(text);
            }
        }
    )*};
}
numbers_are_pieces!(u32, usize, i64);

/// A position in a text. Past the end there are only NUL bytes, which no text holds.
#[derive(Clone, Copy)]
pub struct Cursor<'t> {
    pub text: &'t [u8],
    pub at: usize,
}

impl<'t> Cursor<'t> {
    pub fn new(text: &'t [u8]) -> Self {
        Self { text, at: 0 }
    }

    pub fn peek(&self) -> u8 {
        self.ahead(0)
    }

    pub fn ahead(&self, distance: usize) -> u8 {
        byte_at(self.text, self.at + distance)
    }

    pub fn is_at_end(&self) -> bool {
        self.peek() == 0
    }

    pub fn rest(&self) -> &'t [u8] {
        &self.text[self.at..]
    }

    pub fn since(&self, start: usize) -> &'t [u8] {
        &self.text[start..self.at]
    }

    pub fn skip(&mut self, count: usize) {
        self.at = self.text.len().min(self.at + count);
    }

    #[allow(clippy::should_implement_trait, reason = "it never ends")]
    pub fn next(&mut self) -> u8 {
        let byte = self.peek();
        self.skip(1);
        byte
    }

    pub fn take(&mut self, word: &str) -> bool {
        let is_there = self.rest().starts_with(word.as_bytes());
        self.at += if is_there { word.len() } else { 0 };
        is_there
    }

    pub fn take_while(&mut self, is_wanted: impl Fn(u8) -> bool) -> &'t [u8] {
        let start = self.at;
        self.at += self.rest().iter().take_while(|&&byte| is_wanted(byte)).count();
        self.since(start)
    }

    pub fn skip_blanks(&mut self) {
        self.take_while(is_blank);
    }

    pub fn skip_space(&mut self) {
        self.take_while(is_space);
    }

    /// Reads an integer as C's `strtol` does. With a `radix` of 0 its prefix decides. If there is none,
    /// or it is too large, nothing is read.
    pub fn take_integer(&mut self, radix: u32) -> Option<i64> {
        let mut cursor = *self;
        cursor.skip_space();
        let is_negative = cursor.peek() == b'-';
        cursor.skip(usize::from(matches!(cursor.peek(), b'-' | b'+')));
        let is_hex = matches!(radix, 0 | 16)
            && cursor.ahead(2).is_ascii_hexdigit()
            && (cursor.take("0x") || cursor.take("0X"));
        let radix = match radix {
            _ if is_hex => 16,
            0 if cursor.peek() == b'0' => 8,
            0 => 10,
            given => given,
        };
        let digits = cursor.take_while(|byte| char::from(byte).is_digit(radix));
        let number = i64::from_str_radix(str::from_utf8(digits).ok()?, radix).ok()?;
        *self = cursor;
        Some(if is_negative { -number } else { number })
    }
}

pub fn byte_at(text: &[u8], index: usize) -> u8 {
    text.get(index).copied().unwrap_or(0)
}

pub fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

pub fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

pub fn trim_start(text: &[u8]) -> &[u8] {
    &text[text.iter().take_while(|&&byte| is_space(byte)).count()..]
}

pub fn trim_end(text: &[u8]) -> &[u8] {
    &text[..text.len() - text.iter().rev().take_while(|&&byte| is_space(byte)).count()]
}

/// Splits at white space, with no regard for quotes.
pub fn fields(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|&byte| is_space(byte)).filter(|field| !field.is_empty())
}

pub fn has_dollar(text: &[u8]) -> bool {
    memchr::memchr(b'$', text).is_some()
}

pub fn closer_of(opener: u8) -> Option<u8> {
    match opener {
        b'(' => Some(b')'),
        b'{' => Some(b'}'),
        _ => None,
    }
}

pub fn is_true(text: &[u8], otherwise: bool) -> bool {
    match text {
        [] => otherwise,
        [b'0' | b'F' | b'f' | b'N' | b'n', ..] | [b'O' | b'o', b'F' | b'f', ..] => false,
        _ => true,
    }
}

pub fn lossy(text: &[u8]) -> String {
    String::from_utf8_lossy(text).into_owned()
}
