//! The text of each pass through a `.for` loop: a copy of the body in which `${name}` has become `${:Uword}`.

use crate::makefiles::{LoopVariables, OpenLoop};
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::ops::Range;
use mamake_dialect::text::{Bytes, Cursor, byte_at, closer_of};

pub struct Loop {
    body: Bytes,
    /// Where the body names the variables, found once for all passes.
    mentions: Vec<Mention>,
    variables: Rc<LoopVariables>,
    next_word: usize,
    /// The first and the last line of the `.for`.
    pub lines: (u32, u32),
}

struct Mention {
    /// The bytes of the name.
    range: Range<usize>,
    variable: usize,
    /// `None` for the short form, as in `$i`.
    closer: Option<u8>,
}

impl Loop {
    pub fn new(body: Bytes, names: &[&[u8]], words: Vec<Bytes>, lines: (u32, u32)) -> Self {
        let mentions = find_mentions(&body, names);
        let names = names.iter().map(|name| name.to_vec()).collect();
        Self {
            body,
            mentions,
            variables: Rc::new(LoopVariables { names, words }),
            next_word: 0,
            lines,
        }
    }

    /// For `.break`.
    pub fn stop(&mut self) {
        self.next_word = self.variables.words.len();
    }

    /// About how long the text of the next pass is, if there is one.
    pub fn next_size(&self) -> Option<usize> {
        let words = self.next_words()?;
        Some(
            self.body.len()
                + self.mentions.iter().map(|mention| words[mention.variable].len()).sum::<usize>(),
        )
    }

    /// Replaces `text` by the next pass. Returns how many of the words put into it have a newline.
    pub fn write_next_pass(&mut self, text: &mut Bytes) -> usize {
        text.clear();
        let Some(words) = self.next_words() else { return 0 };
        self.write_pass(words, text);
        let newlines =
            self.mentions.iter().filter(|mention| words[mention.variable].contains(&b'\n')).count();
        self.next_word += self.variables.names.len();
        newlines
    }

    /// The next pass, for a loop whose body is at `depth` among the inputs.
    pub fn open_pass(&self, depth: usize) -> OpenLoop {
        OpenLoop {
            depth,
            line: self.lines.0,
            variables: self.variables.clone(),
            first_word: self.next_word,
        }
    }

    /// The words of the next pass, if there is one.
    fn next_words(&self) -> Option<&[Bytes]> {
        self.variables
            .words
            .get(self.next_word..self.next_word + self.variables.names.len())
            .filter(|words| !words.is_empty())
    }

    fn write_pass(&self, words: &[Bytes], text: &mut Bytes) {
        let mut copied = 0;
        for Mention { range, variable, closer } in &self.mentions {
            text.extend_from_slice(&self.body[copied..range.start]);
            text.extend_from_slice(if closer.is_some() { b":U" } else { b"{:U" });
            push_escaped(text, &words[*variable], closer.unwrap_or(b'}'));
            text.extend(closer.is_none().then_some(b'}'));
            copied = range.end;
        }
        text.extend_from_slice(&self.body[copied..]);
    }
}

fn find_mentions(body: &[u8], names: &[&[u8]]) -> Vec<Mention> {
    let (mut mentions, mut cursor) = (Vec::new(), Cursor::new(body));
    while let Some(distance) = memchr::memchr(b'$', cursor.rest()) {
        cursor.skip(distance + 1);
        let (first, closer) = (cursor.peek(), closer_of(cursor.peek()));
        let start = cursor.at + usize::from(closer.is_some());
        let is_named = |name: &&[u8]| match closer {
            Some(closer) => {
                body[start..].starts_with(name)
                    && [closer, b':', b'\\'].contains(&byte_at(body, start + name.len()))
            }
            None => **name == [first],
        };
        if let Some(variable) = names.iter().position(is_named) {
            mentions.push(Mention {
                range: start..start + names[variable].len(),
                variable,
                closer,
            });
        }
        cursor.skip(1);
    }
    mentions
}

/// The length of the expression that `text` starts with, if it is whole.
fn expression_length(text: &[u8]) -> Option<usize> {
    let opener = *text.get(1)?;
    let Some(closer) = closer_of(opener) else { return Some(2) };
    let mut depth = 0_usize;
    let end = text[1..].iter().position(|&byte| {
        depth = depth + usize::from(byte == opener) - usize::from(byte == closer);
        depth == 0
    });
    end.map(|end| end + 2)
}

/// Adds `word` so that `:U` gives it back. Expressions in it stay expressions.
fn push_escaped(text: &mut Bytes, word: &[u8], closer: u8) {
    let mut cursor = Cursor::new(word);
    loop {
        text.extend_from_slice(
            cursor
                .take_while(|byte| !matches!(byte, b'$' | b':' | b'\\' | b'\n') && byte != closer),
        );
        match (cursor.peek(), expression_length(cursor.rest())) {
            (0, _) => return,
            (b'$', Some(length)) => {
                text.extend_from_slice(&cursor.rest()[..length]);
                cursor.skip(length - 1);
            }
            (b'\n', _) => text.push(b' '),
            (byte, _) => text.extend([b'\\', byte]),
        }
        cursor.skip(1);
    }
}
