//! `ifdef`, `ifeq` and their relatives.

use crate::expand::{describe, expand};
use crate::report::{Outcome, fatal_here, warn};
use crate::state::Context;
use crate::text::split_word;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_dialect::text::{trim_end, trim_start};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Branch {
    Taken,
    /// No branch has been taken yet.
    Awaited,
    /// An earlier branch was taken, or the whole conditional is skipped.
    Past,
}

struct Conditional {
    branch: Branch,
    has_else: bool,
}

#[derive(Default)]
pub struct Conditionals(Vec<Conditional>);

fn is_condition(word: &[u8]) -> bool {
    matches!(word, b"ifdef" | b"ifndef" | b"ifeq" | b"ifneq")
}

fn warn_of_extra_text(cx: &mut Context<'_>, word: &[u8]) {
    warn(cx, cx.expansion.line, &cat!["extraneous text after '", word, "' directive"]);
}

impl Conditionals {
    pub fn is_open(&self) -> bool {
        !self.0.is_empty()
    }

    pub fn is_skipping(&self) -> bool {
        self.0.last().is_some_and(|it| it.branch != Branch::Taken)
    }

    /// Returns whether the line that begins with `word` is a conditional directive.
    pub fn read(&mut self, cx: &mut Context<'_>, word: &[u8], rest: &[u8]) -> Outcome<bool> {
        match word {
            _ if is_condition(word) => {
                let branch =
                    if self.is_skipping() { Branch::Past } else { decide(cx, word, rest)? };
                self.0.push(Conditional { branch, has_else: false });
            }
            b"else" => self.read_else(cx, rest)?,
            b"endif" => {
                if !rest.is_empty() {
                    warn_of_extra_text(cx, word);
                }
                self.0.pop().ok_or_else(|| fatal_here(cx, b"extraneous 'endif'"))?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn read_else(&mut self, cx: &mut Context<'_>, rest: &[u8]) -> Outcome {
        let open = self.0.last_mut().ok_or_else(|| fatal_here(cx, b"extraneous 'else'"))?;
        if open.has_else {
            return Err(fatal_here(cx, b"only one 'else' per conditional"));
        }
        let (word, condition) = split_word(rest);
        open.has_else = rest.is_empty();
        if !rest.is_empty() && !is_condition(word) {
            warn_of_extra_text(cx, b"else");
        }
        open.branch = match open.branch {
            Branch::Awaited if is_condition(word) => decide(cx, word, condition)?,
            Branch::Awaited => Branch::Taken,
            Branch::Taken | Branch::Past => Branch::Past,
        };
        Ok(())
    }
}

fn decide(cx: &mut Context<'_>, word: &[u8], text: &[u8]) -> Outcome<Branch> {
    let invalid = |cx: &mut Context<'_>| fatal_here(cx, b"invalid syntax in conditional");
    let holds = if word.ends_with(b"def") {
        let expanded = expand(cx, text)?;
        let (name, b"") = split_word(&expanded) else { return Err(invalid(cx)) };
        describe(cx, name).is_some_and(|variable| !variable.value.is_empty())
    } else {
        let [left, right, rest] = split_operands(text).ok_or_else(|| invalid(cx))?;
        let left = expand(cx, left)?;
        if !trim_start(rest).is_empty() {
            warn_of_extra_text(cx, word);
        }
        left == expand(cx, right)?
    };
    Ok(if holds != word.starts_with(b"ifn") { Branch::Taken } else { Branch::Awaited })
}

/// The two texts of `(a,b)` or `"a" 'b'`, and what follows them.
fn split_operands(text: &[u8]) -> Option<[&[u8]; 3]> {
    let Some(text) = text.strip_prefix(b"(") else {
        let (left, rest) = split_quoted(text)?;
        let (right, rest) = split_quoted(trim_start(rest))?;
        return Some([left, right, rest]);
    };
    let (left, rest) = split_outside_brackets(text, b',')?;
    let (right, rest) = split_outside_brackets(trim_start(rest), b')')?;
    Some([trim_end(left), right, rest])
}

fn split_quoted(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let (quote, rest) = text.split_first().filter(|(quote, _)| b"\"'".contains(quote))?;
    rest.split_once_str(&[*quote])
}

fn split_outside_brackets(text: &[u8], stop: u8) -> Option<(&[u8], &[u8])> {
    let mut depth = 0isize;
    let at = text.iter().position(|&byte| {
        let is_stop = byte == stop && depth <= 0;
        depth += isize::from(byte == b'(') - isize::from(byte == b')');
        is_stop
    })?;
    Some((&text[..at], &text[at + 1..]))
}
