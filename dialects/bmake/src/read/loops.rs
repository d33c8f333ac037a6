//! `.for`. Each pass reads a copy of the body in which `${name}` has become `${:Uword}`.

use super::input::Input;
use crate::expand::{Mode, split_words};
use crate::report::Outcome;
use crate::text::{Bytes, Cursor, byte_at, closer_of, is_space};
use crate::variables::Scope;
use crate::{Make, limits};
use alloc::{boxed::Box, vec::Vec};
use core::ops::Range;

pub(super) struct Loop {
    body: Bytes,
    /// Where the body names the variables. It is searched once for all passes.
    mentions: Vec<Mention>,
    words: Vec<Bytes>,
    words_per_pass: usize,
    next_word: usize,
    /// The first and the last line of the `.for`.
    lines: (u32, u32),
}

struct Mention {
    /// The bytes of the name.
    range: Range<usize>,
    variable: usize,
    /// `None` for the short form, as in `$i`.
    closer: Option<u8>,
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

impl Loop {
    /// The words of the next pass, if there is one.
    fn next_words(&self) -> Option<&[Bytes]> {
        self.words
            .get(self.next_word..self.next_word + self.words_per_pass)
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

fn is_keyword(line: &mut Cursor<'_>, word: &str, may_end: bool) -> bool {
    let next = line.ahead(word.len());
    (is_space(next) || (may_end && next == 0)) && line.take(word)
}

impl Make<'_> {
    /// Returns whether the line, after its dot, is `.for` or `.endfor`.
    pub(super) fn read_loop(&mut self, mut line: Cursor<'_>) -> Outcome<bool> {
        if is_keyword(&mut line, "endfor", true) {
            self.fail(b"for-less endfor");
            return Ok(true);
        }
        if !is_keyword(&mut line, "for", false) {
            return Ok(false);
        }
        let (names, words) = self.read_loop_head(line)?.unwrap_or_default();
        let Some(outer) = self.reader.inputs.last_mut() else { return Ok(true) };
        let (file, lines, body) =
            (outer.file, (outer.place().line, outer.mark().1), take_body(outer));
        let Some(body) = body else {
            self.fail(b"Unexpected end of file in .for loop");
            return Ok(true);
        };
        let (mentions, words_per_pass) = (find_mentions(&body, &names), names.len());
        let mut input = Input::new(
            file,
            Bytes::new(),
            self.reader.branches.len(),
            self.reader.is_in_depend_file,
        );
        input.repetition =
            Some(Box::new(Loop { body, mentions, words, words_per_pass, next_word: 0, lines }));
        self.obey(limits::INPUTS.check(self.reader.inputs.len() + 1))?;
        self.reader.inputs.push(input);
        Ok(true)
    }

    /// The names and the words. `None` after an error.
    #[allow(clippy::type_complexity)]
    fn read_loop_head<'t>(
        &mut self,
        mut line: Cursor<'t>,
    ) -> Outcome<Option<(Vec<&'t [u8]>, Vec<Bytes>)>> {
        let mut names = Vec::new();
        let complaint = loop {
            line.skip_space();
            let name = line.take_while(|byte| !is_space(byte));
            match (name, name.iter().find(|byte| b"$:\\(){}".contains(byte))) {
                (b"", _) => break Some(cat!["missing `in' in for"]),
                (_, Some(byte)) => {
                    break Some(cat!["invalid character '", byte, "' in .for loop variable name"]);
                }
                (b"in", _) => {
                    break names.is_empty().then(|| cat!["no iteration variables in for"]);
                }
                _ => names.push(name),
            }
        };
        if let Some(complaint) = complaint {
            self.fail(&complaint);
            return Ok(None);
        }
        let list = self.expand(line.rest(), Scope::Global, Mode::Lenient)?;
        let mut words: Vec<Bytes> = split_words(&list).map(Vec::from).collect();
        words.retain(|word| !word.is_empty());
        if !words.len().is_multiple_of(names.len()) {
            let (count, list) = (
                cat!["Wrong number of words (", words.len(), ")"],
                " in .for substitution list with ",
            );
            self.fail(&cat![count, list, names.len(), " variables"]);
            return Ok(None);
        }
        Ok(Some((names, words)))
    }

    /// Starts the next pass of the present input. Returns whether that is a loop that has one.
    pub(super) fn repeat(&mut self) -> Outcome<bool> {
        let Some(input) = self.memory.reader.inputs.last_mut() else { return Ok(false) };
        let Some(repetition) = &mut input.repetition else { return Ok(false) };
        let Some(words) = repetition.next_words() else { return Ok(false) };
        let has_newline = |mention: &&Mention| words[mention.variable].contains(&b'\n');
        let newlines = repetition.mentions.iter().filter(has_newline).count();
        let size: usize =
            repetition.mentions.iter().map(|mention| words[mention.variable].len()).sum();
        let allowed = self
            .memory
            .reader
            .generated_text
            .spend(size + repetition.body.len() + limits::PASS_OVERHEAD);
        if allowed.is_ok() {
            input.text.clear();
            repetition.write_pass(words, &mut input.text);
        }
        repetition.next_word += repetition.words_per_pass;
        let (first_line, last_line) = repetition.lines;
        input.rewind(last_line);
        input.point_at(first_line);
        self.obey(allowed)?;
        (0..newlines).for_each(|_| self.fail(b"newline in .for value"));
        self.trace(b'f', |make| {
            cat!["For: loop body:\n", make.reader.inputs.last().map_or(&[][..], |it| &it.text)]
        });
        Ok(true)
    }

    pub(super) fn break_loop(&mut self) {
        let reader = &mut self.memory.reader;
        let Some(input) = reader.inputs.last_mut().filter(|input| input.repetition.is_some())
        else {
            return self.fail(b"break outside of for loop");
        };
        input.repetition.iter_mut().for_each(|repetition| repetition.words.clear());
        input.skip_to_end();
        reader.branches.truncate(input.outer_branches);
    }
}

/// Reads past the matching `.endfor`, and gives the lines before it.
fn take_body(input: &mut Input) -> Option<Bytes> {
    let (start, mut depth) = (input.mark().0, 1_usize);
    loop {
        let (end, mut line) = (input.mark().0, Cursor::new(input.next_raw_line()?));
        if line.take(".") {
            line.take_while(|byte| is_space(byte) || byte == b'\\');
            depth += usize::from(is_keyword(&mut line, "for", false));
            let is_commented = line.rest().starts_with(b"endfor#");
            depth -= usize::from(is_commented || is_keyword(&mut line, "endfor", true));
        }
        if depth == 0 {
            return Some(input.text[start..end].into());
        }
    }
}
