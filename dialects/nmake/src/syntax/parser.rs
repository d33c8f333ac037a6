//! Parsing lines into statements.

use super::action::Action;
use super::comments::{end_of_string, here_word};
use crate::text::{end_of_reference, is_identifier, is_in_variable_name, split_word, trim, words};
use crate::variables::Operator;
use alloc::rc::Rc;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_dialect::text::{Bytes, Name, byte_at, trim_end, trim_start};

const TAB: usize = 8;
const DEEPEST: usize = 200;

/// The message for a block that has no `end`.
pub const UNCLOSED_BLOCK: &str = "missing closing end statement";

pub type Block = Vec<Statement>;

pub struct Statement {
    pub line: u32,
    pub kind: StatementKind,
}

pub enum StatementKind {
    /// The line, the condition and the body of each branch. An `else` has no condition.
    If(Vec<(u32, Option<Name>, Block)>),
    While(Name, Block),
    For(Name, Block),
    Eval(Block),
    Command(Keyword, Name),
    /// An assignment or an assertion, or what may expand to one.
    Plain(Name, Option<Rc<Action>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    Break,
    Continue,
    Error,
    Exit,
    Export,
    Include,
    Let,
    Local,
    Print,
    Read,
    Return,
    Rules,
    Set,
}

/// The operator that makes a line an assignment or an assertion.
#[derive(Clone, Copy)]
pub enum LineOperator<'t> {
    Assign(Operator),
    /// `:`, or the name of an assertion operator.
    Assert(&'t [u8]),
}

pub struct SyntaxError {
    pub line: u32,
    pub message: &'static str,
}

pub struct Parsed {
    pub block: Block,
    /// The first line that is indented with spaces.
    pub spaced_line: Option<u32>,
}

pub fn parse(text: &[u8]) -> Result<Parsed, SyntaxError> {
    let mut parser = Parser { lines: text.lines().collect(), next: 0, spaced_line: None };
    match parser.block(0)? {
        (block, None) => Ok(Parsed { block, spaced_line: parser.spaced_line }),
        (_, Some((line, _))) => {
            Err(SyntaxError { line, message: "no matching if, for, while or eval" })
        }
    }
}

/// Splits a line at its first operator.
pub fn split_at_operator(line: &[u8]) -> Option<(&[u8], LineOperator<'_>, &[u8])> {
    let (mut at, mut doubtful) = (0, None);
    while at < line.len() {
        let (verb, length) = match line[at..] {
            [b'=', b'=', ..] => (LineOperator::Assign(Operator::State), 2),
            [b':', b'=', ..] => (LineOperator::Assign(Operator::Expand), 2),
            [b'+', b'=', ..] => (LineOperator::Assign(Operator::Append), 2),
            [b'&', b'=', ..] => (LineOperator::Assign(Operator::Auxiliary), 2),
            [b'=', ..] => (LineOperator::Assign(Operator::Set), 1),
            [b':', ref rest @ ..] => {
                let name = rest.iter().take_while(|&&byte| is_identifier(byte)).count();
                let length = if byte_at(rest, name) == b':' { name + 2 } else { 1 };
                (LineOperator::Assert(&line[at..at + length]), length)
            }
            _ => {
                at = 1 + match line[at] {
                    b'\\' => at + 1,
                    b'"' | b'\'' => end_of_string(line, at).unwrap_or(at),
                    b'(' => Some(end_of_reference(line, at))
                        .filter(|&end| end < line.len())
                        .unwrap_or(at),
                    _ => at,
                };
                continue;
            }
        };
        let parts = (trim(&line[..at]), verb, trim(&line[at + length..]));
        // In `name id=x :LIBRARY: sources`, the assignment is an operand.
        if matches!(verb, LineOperator::Assert(_))
            || (doubtful.is_none() && words(parts.0).nth(1).is_none())
        {
            return Some(parts);
        }
        (at, doubtful) = (at + length, doubtful.or(Some(parts)));
    }
    doubtful
}

fn keyword(word: &[u8]) -> Option<Keyword> {
    Some(match word {
        b"break" => Keyword::Break,
        b"continue" => Keyword::Continue,
        b"error" => Keyword::Error,
        b"exit" => Keyword::Exit,
        b"export" => Keyword::Export,
        b"include" => Keyword::Include,
        b"let" => Keyword::Let,
        b"local" => Keyword::Local,
        b"print" => Keyword::Print,
        b"read" => Keyword::Read,
        b"return" => Keyword::Return,
        b"rules" => Keyword::Rules,
        b"set" => Keyword::Set,
        _ => return None,
    })
}

fn first_word(line: &[u8]) -> (&[u8], &[u8]) {
    let length = line.iter().take_while(|byte| byte.is_ascii_lowercase()).count();
    match byte_at(line, length) {
        0 | b' ' | b'\t' => (&line[..length], trim_start(&line[length..])),
        b'(' | b'!' if matches!(&line[..length], b"if" | b"elif" | b"while") => {
            line.split_at(length)
        }
        _ => (b"", line),
    }
}

/// The column at which a line's text starts.
fn indentation(line: &[u8]) -> usize {
    let blanks = line.iter().take_while(|byte| b" \t".contains(byte));
    blanks
        .fold(0, |column, &byte| if byte == b'\t' { column / TAB * TAB + TAB } else { column + 1 })
}

/// A line of an action whose assertion starts at `column`, without that much and one more tab.
fn unindent(line: &[u8], column: usize) -> &[u8] {
    let tabs = line.iter().take(column / TAB + 1).take_while(|&&byte| byte == b'\t').count();
    if tabs > column / TAB { &line[tabs..] } else { trim_start(line) }
}

struct Parser<'t> {
    lines: Vec<&'t [u8]>,
    next: usize,
    spaced_line: Option<u32>,
}

/// The line that ends a block, with its number.
type Closer = Option<(u32, Bytes)>;

impl Parser<'_> {
    /// The next line that is not blank, joined to those that continue it.
    fn logical_line(&mut self) -> Option<(u32, usize, Bytes)> {
        self.next += self.lines[self.next..].iter().position(|line| !trim(line).is_empty())?;
        let (first, number) = (self.lines[self.next], self.next as u32 + 1);
        if first.starts_with(b" ") {
            self.spaced_line.get_or_insert(number);
        }
        let mut text = first.to_vec();
        self.next += 1;
        while text.pop_if(|byte| *byte == b'\\').is_some() && self.next < self.lines.len() {
            text.extend_from_slice(self.lines[self.next]);
            self.next += 1;
            if text.ends_with(b"\\\\") {
                break;
            }
        }
        Some((number, indentation(first), trim(&text).into()))
    }

    fn block(&mut self, depth: usize) -> Result<(Block, Closer), SyntaxError> {
        let mut block = Block::new();
        while let Some((line, column, text)) = self.logical_line() {
            if depth > DEEPEST {
                return Err(SyntaxError { line, message: "over the limit of 200 nested blocks" });
            }
            let (word, rest) = first_word(&text);
            let kind = match word {
                b"end" | b"fi" | b"else" | b"elif" => return Ok((block, Some((line, text)))),
                b"if" => self.branches(line, rest, depth)?,
                b"while" => StatementKind::While(rest.into(), self.body(line, depth)?),
                b"for" => StatementKind::For(rest.into(), self.body(line, depth)?),
                b"eval" if rest.is_empty() => StatementKind::Eval(self.body(line, depth)?),
                _ => match keyword(word) {
                    Some(keyword) => StatementKind::Command(keyword, rest.into()),
                    None => self.plain(line, column, &text)?,
                },
            };
            block.push(Statement { line, kind });
        }
        Ok((block, None))
    }

    fn body(&mut self, line: u32, depth: usize) -> Result<Block, SyntaxError> {
        match self.block(depth + 1)? {
            (block, Some((_, closer))) if first_word(&closer).0 == b"end" => Ok(block),
            (_, Some((line, _))) => Err(SyntaxError { line, message: "no matching if" }),
            (_, None) => Err(SyntaxError { line, message: UNCLOSED_BLOCK }),
        }
    }

    fn branches(
        &mut self,
        mut line: u32,
        condition: &[u8],
        depth: usize,
    ) -> Result<StatementKind, SyntaxError> {
        let (mut branches, mut condition) = (Vec::new(), Some(Name::from(condition)));
        loop {
            let (block, closer) = self.block(depth + 1)?;
            let was_last = condition.is_none();
            let (next, closer) = closer.ok_or(SyntaxError { line, message: UNCLOSED_BLOCK })?;
            branches.push((line, condition, block));
            line = next;
            condition = match first_word(&closer) {
                (b"end" | b"fi", _) => return Ok(StatementKind::If(branches)),
                _ if was_last => {
                    return Err(SyntaxError { line, message: "only end can follow else" });
                }
                (b"elif", rest) => Some(rest.into()),
                (_, rest) => Some(first_word(rest))
                    .filter(|(word, _)| *word == b"if")
                    .map(|(_, it)| it.into()),
            };
        }
    }

    fn plain(
        &mut self,
        line: u32,
        column: usize,
        text: &[u8],
    ) -> Result<StatementKind, SyntaxError> {
        if let Some((_, LineOperator::Assign(_), _)) = split_at_operator(text) {
            return Ok(StatementKind::Plain(text.into(), None));
        }
        if let Some(word) = here_word(text).filter(|_| column == 0) {
            let rest = &self.lines[self.next..];
            let count = rest.iter().position(|line| *line == word);
            let count =
                count.ok_or(SyntaxError { line, message: "the here action does not end" })?;
            self.next += count + 1;
            let head = text.split_once_str(" <<").map_or(text, |(head, _)| head);
            return Ok(StatementKind::Plain(
                head.into(),
                Some(Action::new(&rest[..count].join(&b'\n'))),
            ));
        }
        // `name{action}`, on one line.
        if let Some((name, [action @ .., b'}'])) = text.split_once_str("{")
            && !name.is_empty()
            && name.iter().copied().all(is_in_variable_name)
        {
            return Ok(StatementKind::Plain(
                cat![name, " :"].into(),
                Action::unless_blank(trim(action)),
            ));
        }
        // A table, whose lines an operator will read.
        if let (name, b"{") = split_word(text) {
            let count = self.lines[self.next..].iter().position(|line| trim_end(line) == b"}");
            let count = count.ok_or(SyntaxError { line, message: "missing closing }" })?;
            let body = self.lines[self.next..self.next + count].join(&b'\n');
            self.next += count + 1;
            return Ok(StatementKind::Plain(
                cat![name, " : .SPECIAL"].into(),
                Action::unless_blank(&body),
            ));
        }
        let (mut action, mut is_continued) = (Bytes::new(), false);
        while let Some(&next) = self.lines.get(self.next) {
            let is_inside = indentation(next) > column;
            if is_inside && next.starts_with(b" ") && !is_continued && !trim(next).is_empty() {
                self.spaced_line.get_or_insert(self.next as u32 + 1);
            }
            match () {
                () if is_inside => action.extend_from_slice(unindent(next, column)),
                () if is_continued => action.extend_from_slice(next),
                () if trim(next).is_empty() => {}
                () => break,
            }
            action.push(b'\n');
            is_continued = next.ends_with(b"\\");
            self.next += 1;
        }
        Ok(StatementKind::Plain(text.into(), Action::unless_blank(&action)))
    }
}
