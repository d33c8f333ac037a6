//! POSIX extended regular expressions, on bytes, by way of `regex-automata`.

mod back_references;

use crate::text::{Bytes, Cursor};
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, rc::Rc};
use core::cell::RefCell;
use core::ops::Range;
use hashbrown::HashMap;
use regex_automata::nfa::thompson::{self, backtrack, pikevm};
use regex_automata::util::{captures::Captures, syntax};
use regex_automata::{Anchored, Input, MatchKind};

/// Patterns are often made from words, so that there is no end to them.
const MOST_KEPT: usize = 1024;
const LARGEST_AUTOMATON: usize = 4 << 20;

/// Each pattern is compiled once.
#[derive(Default)]
pub struct Regexes(HashMap<Bytes, Rc<Regex>>);

impl Regexes {
    pub fn get(&mut self, pattern: &[u8]) -> Result<Rc<Regex>, String> {
        if let Some(regex) = self.0.get(pattern) {
            return Ok(regex.clone());
        }
        if self.0.len() >= MOST_KEPT {
            self.0.clear();
        }
        let regex = Rc::new(Regex::new(pattern)?);
        self.0.insert(pattern.into(), regex.clone());
        Ok(regex)
    }
}

/// POSIX wants the longest of the matches that start first. The crate finds the first start in one
/// search, and the longest match from there in another.
pub struct Regex {
    quick: backtrack::BoundedBacktracker,
    first: pikevm::PikeVM,
    longest: pikevm::PikeVM,
    /// Without groups or alternatives, the first match is usually the longest.
    has_choices: bool,
    /// The groups that back references name.
    referenced: Vec<usize>,
    caches: RefCell<(backtrack::Cache, pikevm::Cache)>,
}

/// The bytes of the whole match and of each group.
pub struct Found(Captures);

impl Found {
    pub fn group(&self, number: usize) -> Option<Range<usize>> {
        self.0.get_group(number).map(|span| span.range())
    }

    pub fn has_group(&self, number: usize) -> bool {
        number < self.0.group_len()
    }
}

impl Regex {
    fn new(pattern: &[u8]) -> Result<Self, String> {
        let describe = |error: thompson::BuildError| match error.size_limit() {
            Some(_) => "Regular expression too big".to_string(),
            None => "Invalid regular expression".to_string(),
        };
        let (translated, referenced) = translate(pattern)?;
        let automaton = thompson::Compiler::new()
            .syntax(syntax::Config::new().unicode(false).utf8(false).dot_matches_new_line(true))
            .configure(thompson::Config::new().utf8(false).nfa_size_limit(Some(LARGEST_AUTOMATON)))
            .build(&translated)
            .map_err(describe)?;
        let machine = |kind| {
            let config = pikevm::Config::new().match_kind(kind);
            pikevm::Builder::new()
                .configure(config)
                .build_from_nfa(automaton.clone())
                .map_err(describe)
        };
        let (first, longest) = (machine(MatchKind::LeftmostFirst)?, machine(MatchKind::All)?);
        let quick = backtrack::BoundedBacktracker::new_from_nfa(automaton).map_err(describe)?;
        let caches = RefCell::new((quick.create_cache(), first.create_cache()));
        let has_choices = pattern.iter().any(|byte| b"|(?{".contains(byte));
        Ok(Self { quick, first, longest, has_choices, referenced, caches })
    }

    /// Searches from `start`, before which the text still counts for `^`.
    pub fn find(&self, text: &[u8], start: usize) -> Option<Found> {
        if !self.referenced.is_empty() {
            return back_references::find(self.first.get_nfa(), &self.referenced, text, start)
                .map(Found);
        }
        let (input, mut captures) = (Input::new(text).range(start..), self.first.create_captures());
        let (quick_cache, cache) = &mut *self.caches.borrow_mut();
        // The backtracker refuses a long text.
        if self.quick.try_search(quick_cache, &input, &mut captures).is_err() {
            self.first.search(cache, &input, &mut captures);
        }
        let found = captures.get_match()?;
        if self.has_choices && found.end() < text.len() {
            self.longest.search(
                cache,
                &input.range(found.start()..).anchored(Anchored::Yes),
                &mut captures,
            );
        }
        Some(Found(captures))
    }
}

fn push_literal(syntax: &mut String, byte: u8) {
    *syntax += &format!("\\x{byte:02x}");
}

/// The same pattern in the crate's syntax, and the groups that its back references name.
fn translate(pattern: &[u8]) -> Result<(String, Vec<usize>), &'static str> {
    let (mut cursor, mut syntax) = (Cursor::new(pattern), String::new());
    // Where the last thing that can be repeated starts, and where each open group does.
    let (mut atom, mut groups, mut is_repeated) = (None, Vec::new(), false);
    let (mut group_count, mut referenced) = (0, Vec::new());
    while !cursor.is_at_end() {
        let (byte, start) = (cursor.next(), syntax.len());
        if matches!(byte, b'*' | b'+' | b'?' | b'{') {
            let atom = atom.ok_or("Invalid preceding regular expression")?;
            // There a second operator would make the first one lazy.
            if core::mem::replace(&mut is_repeated, true) {
                syntax.insert_str(atom, "(?:");
                syntax.push(')');
            }
            syntax.push(byte.into());
            if byte == b'{' {
                syntax += if cursor.peek() == b',' { "0" } else { "" };
                syntax.extend(
                    cursor
                        .take_while(|it| it.is_ascii_digit() || it == b',')
                        .iter()
                        .map(|&it| char::from(it)),
                );
                syntax.push(cursor.take("}").then_some('}').ok_or("Invalid content of \\{\\}")?);
            }
            continue;
        }
        (atom, is_repeated) = (Some(start), false);
        match byte {
            b'(' | b'|' | b'^' | b'$' => {
                groups.extend((byte == b'(').then_some(start));
                group_count += usize::from(byte == b'(');
                syntax.push(byte.into());
                atom = None;
            }
            b')' if !groups.is_empty() => {
                syntax.push(')');
                atom = groups.pop();
            }
            b'.' => syntax.push('.'),
            b'[' => translate_list(&mut cursor, &mut syntax)?,
            b'\\' => match cursor.next() {
                0 => return Err("Trailing backslash"),
                digit @ b'1'..=b'9' if usize::from(digit - b'0') <= group_count => {
                    syntax += &format!("(?:\\x00{})", char::from(digit));
                    referenced.push(usize::from(digit - b'0'));
                }
                b'1'..=b'9' => return Err("Invalid back reference"),
                b'<' => syntax += r"\b{start}",
                b'>' => syntax += r"\b{end}",
                class @ (b'w' | b'W' | b's' | b'S' | b'b' | b'B') => {
                    syntax.extend(['\\', class.into()])
                }
                other => push_literal(&mut syntax, other),
            },
            _ => push_literal(&mut syntax, byte),
        }
    }
    if groups.is_empty() { Ok((syntax, referenced)) } else { Err("Unmatched ( or \\(") }
}

fn translate_list(cursor: &mut Cursor<'_>, syntax: &mut String) -> Result<(), &'static str> {
    const CLASSES: [&str; 12] = [
        "alnum", "alpha", "blank", "cntrl", "digit", "graph", "lower", "print", "punct", "space",
        "upper", "xdigit",
    ];
    *syntax += if cursor.take("^") { "[^" } else { "[" };
    let start = cursor.at;
    while cursor.at == start || !cursor.take("]") {
        if cursor.take("[:") {
            let class = CLASSES.iter().find(|class| cursor.take(&format!("{class}:]")));
            *syntax += &format!("[:{}:]", class.ok_or("Invalid character class name")?);
            continue;
        }
        push_literal(syntax, take_member(cursor)?);
        if cursor.ahead(1) != b']' && cursor.take("-") {
            syntax.push('-');
            push_literal(syntax, take_member(cursor)?);
        }
    }
    syntax.push(']');
    Ok(())
}

fn take_member(cursor: &mut Cursor<'_>) -> Result<u8, &'static str> {
    match *cursor.rest() {
        [] => Err("Unmatched [, [^, [:, [., or [="),
        [b'[', b'.', byte, b'.', b']', ..] | [b'[', b'=', byte, b'=', b']', ..] => {
            cursor.skip(5);
            Ok(byte)
        }
        _ => Ok(cursor.next()),
    }
}
