//! A text being read, and its logical lines: continuations joined, comments removed.

use super::loop_body::Loop;
use crate::makefiles::{FileId, Place};
use alloc::boxed::Box;
use mamake_dialect::text::{Bytes, is_blank, is_space, trim_end, trim_start};

pub struct Input {
    pub file: FileId,
    pub text: Bytes,
    position: usize,
    /// The first line of what was last read, and the last.
    first_line: u32,
    last_line: u32,
    /// What `Conditionals::enter_input` returned, to be restored when this input ends.
    pub outer_floor: usize,
    /// Whether the outer input is a dependency file.
    pub was_in_depend_file: bool,
    /// The loop, if this is the body of one.
    pub repetition: Option<Box<Loop>>,
}

pub struct NulByte;

impl Input {
    pub fn new(file: FileId, text: Bytes, outer_floor: usize, was_in_depend_file: bool) -> Self {
        Self {
            file,
            text,
            position: 0,
            first_line: 0,
            last_line: 0,
            outer_floor,
            was_in_depend_file,
            repetition: None,
        }
    }

    pub fn place(&self) -> Place {
        Place { file: self.file, line: self.first_line }
    }

    /// The offset of the next line, and the number of the one before it.
    pub fn mark(&self) -> (usize, u32) {
        (self.position, self.last_line)
    }

    /// Starts on the text again, as what follows `line`.
    pub fn rewind(&mut self, line: u32) {
        (self.position, self.last_line) = (0, line);
    }

    pub fn skip_to_end(&mut self) {
        self.position = self.text.len();
    }

    pub fn point_at(&mut self, line: u32) {
        self.first_line = line;
    }

    /// The next line as it is written, with its continuations.
    pub fn next_raw_line(&mut self) -> Option<&[u8]> {
        self.first_line = self.last_line.saturating_add(1);
        let rest = self.text.get(self.position..).filter(|rest| !rest.is_empty())?;
        let mut length = 0;
        loop {
            self.last_line = self.last_line.saturating_add(1);
            length += memchr::memchr(b'\n', &rest[length..]).unwrap_or(rest.len() - length);
            let backslashes =
                rest[..length].iter().rev().take_while(|&&byte| byte == b'\\').count();
            if backslashes % 2 == 0 || length + 1 >= rest.len() {
                self.position += rest.len().min(length + 1);
                // A backslash at the very end continues the line with nothing.
                return Some(&rest[..length - backslashes % 2]);
            }
            length += 1;
        }
    }

    /// Gives the next line that is not empty. Returns whether there was one.
    pub fn next_line(&mut self, line: &mut Bytes) -> Result<bool, NulByte> {
        while let Some(raw) = self.next_raw_line() {
            line.clear();
            if trim_start(raw).starts_with(b"#") && memchr::memchr(0, raw).is_none() {
                continue;
            }
            if memchr::memchr3(b'\\', b'#', 0, raw).is_none() {
                line.extend_from_slice(trim_end(raw));
            } else {
                unfold(raw, line)?;
            }
            if !trim_start(line).is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn unfold(raw: &[u8], line: &mut Bytes) -> Result<(), NulByte> {
    if raw.contains(&0) {
        return Err(NulByte);
    }
    let (is_command, mut index, mut protected) = (raw.starts_with(b"\t"), 0, 0);
    while let Some(&byte) = raw.get(index) {
        index += 1;
        match (byte, raw.get(index)) {
            (b'\\', Some(b'\n')) => {
                index += 1 + raw[index + 1..].iter().take_while(|&&byte| is_blank(byte)).count();
                line.push(b' ');
            }
            (b'\\', Some(&escaped)) => {
                line.extend((escaped != b'#' || is_command).then_some(b'\\'));
                line.push(escaped);
                (index, protected) = (index + 1, line.len());
            }
            // A `#` after `[` is no comment, for the modifier `:[#]`.
            (b'#', _) if !is_command && !raw[..index - 1].ends_with(b"[") => break,
            _ => line.push(byte),
        }
    }
    while line.len() > protected && line.pop_if(|byte| is_space(*byte)).is_some() {}
    Ok(())
}
