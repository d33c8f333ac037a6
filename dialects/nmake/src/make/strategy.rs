//! The little language of `.SCAN` actions, and running it over a file. `docs/nmake.md` describes it.

use crate::state::ScanMatch;
use crate::text::{find_outside, is_identifier, trim};
use alloc::vec::Vec;
use bstr::ByteSlice;
use hashbrown::HashSet;
use mamake_dialect::text::{Bytes, Cursor, Name, byte_at, is_space};

/// The most lines with patterns. The state file keeps a line's number in one byte.
const MOST_RULES: usize = 250;

#[derive(Default)]
pub struct ScanRule {
    /// `I` include, `T` test, `D` define, `B` and `E` for a conditional part, `S` start, `F` finish.
    pub kind: u8,
    pattern: Bytes,
    /// Each is a letter and its text: `A` attribute, `M` mapping, `R` statements, `N` for a name that
    /// may be of a neighbour of the file, `U` for one that may be unknown.
    pub steps: Vec<(u8, Bytes)>,
}

impl ScanRule {
    pub fn has_step(&self, wanted: u8) -> bool {
        self.steps.iter().any(|(letter, _)| *letter == wanted)
    }
}

struct Quote {
    start: Bytes,
    end: Bytes,
    escape: u8,
    flags: Bytes,
}

#[derive(Default)]
pub struct ScanStrategy {
    pub rules: Vec<ScanRule>,
    quotes: Vec<Quote>,
    pub finds_variables: bool,
    is_for_m4: bool,
}

impl ScanStrategy {
    /// `Err` has the line that is invalid.
    pub fn new(text: &[u8]) -> Result<Self, &[u8]> {
        let mut strategy = Self::default();
        for line in text.lines().map(trim).filter(|line| !line.is_empty()) {
            let fields = split_fields(line.get(2..).unwrap_or_default(), byte_at(line, 1));
            let field = |at: usize| {
                fields
                    .get(at)
                    .map_or(Bytes::new(), |it| it.replace("\\\\", "\\").replace("\\'", "'"))
            };
            match line[0] {
                b'O' => {
                    strategy.finds_variables |= line.contains(&b'S');
                    strategy.is_for_m4 |= line.contains(&b'M');
                }
                b'Q' if !field(0).is_empty() => {
                    strategy.quotes.push(Quote {
                        start: field(0),
                        end: field(1),
                        escape: byte_at(&field(2), 0),
                        flags: field(3),
                    });
                }
                kind @ (b'I' | b'T' | b'D' | b'B' | b'E' | b'S' | b'F')
                    if strategy.rules.len() < MOST_RULES =>
                {
                    let (pattern, steps) = fields.split_at(usize::from(!b"SF".contains(&kind)));
                    let steps = steps
                        .iter()
                        .filter_map(|step| step.split_first())
                        .map(|(&letter, text)| (letter, unescape_step(text)));
                    strategy.rules.push(ScanRule {
                        kind,
                        pattern: pattern.concat(),
                        steps: steps.collect(),
                    });
                }
                _ => return Err(line),
            }
        }
        Ok(strategy)
    }

    pub fn scan(&self, text: &[u8], variables: &HashSet<Name>) -> Vec<ScanMatch> {
        let (mut matches, mut seen) = (Vec::new(), HashSet::new());
        let (mut at, mut depth, mut is_line_start) = (0, 0_usize, true);
        let mut starts_quote = [false; 256];
        self.quotes.iter().for_each(|quote| starts_quote[usize::from(quote.start[0])] = true);
        while at < text.len() {
            if core::mem::take(&mut is_line_start) && !self.is_for_m4 {
                at = self.match_line(text, at, &mut depth, &mut matches);
                continue;
            }
            let byte = text[at];
            if let Some(end) =
                starts_quote[usize::from(byte)].then(|| self.skip_quote(text, at)).flatten()
            {
                // A directive may follow a comment on its line.
                let line = text[..at].rsplit_str("\n").next().filter(|_| byte == b'/');
                is_line_start = line.is_some_and(|line| line.len() < 80 && trim(line).is_empty());
                at = end;
            } else if is_identifier(byte) {
                let length = text[at..].iter().take_while(|&&byte| is_identifier(byte)).count();
                let word = &text[at..at + length];
                at += length;
                if self.finds_variables && variables.contains(word) && seen.insert(word) {
                    matches.push(ScanMatch {
                        rule: None,
                        is_conditional: false,
                        text: word.into(),
                    });
                } else if self.is_for_m4
                    && matches!(word, b"include" | b"sinclude" | b"INCLUDE")
                    && byte_at(text, at) == b'('
                {
                    let name =
                        Cursor { text, at: at + 1 }.take_while(|byte| !b")\n".contains(&byte));
                    let rule =
                        self.rules.iter().position(|rule| rule.kind == b'I').map(|it| it as u8);
                    let text = name.trim_with(|it| "`'\" ".contains(it)).into();
                    matches.extend(rule.map(|_| ScanMatch {
                        rule,
                        is_conditional: word[0] == b's',
                        text,
                    }));
                }
            } else {
                (at, is_line_start) = (at + 1, byte == b'\n');
            }
        }
        matches
    }

    /// Tries the patterns at the start of a line, and returns where to go on.
    fn match_line(
        &self,
        text: &[u8],
        start: usize,
        depth: &mut usize,
        matches: &mut Vec<ScanMatch>,
    ) -> usize {
        for (index, rule) in
            self.rules.iter().enumerate().filter(|(_, rule)| !rule.pattern.is_empty())
        {
            let mut names = Vec::new();
            let Some(end) =
                match_pattern(&rule.pattern, Cursor { text, at: start }, false, &mut names)
            else {
                continue;
            };
            let item = |text: &[u8]| ScanMatch {
                rule: Some(index as u8),
                is_conditional: *depth > 0,
                text: text.into(),
            };
            match rule.kind {
                b'B' => *depth += 1,
                b'E' => *depth = depth.saturating_sub(1),
                b'D' => {
                    let value = Cursor { text, at: end }.take_while(|byte| byte != b'\n');
                    matches.extend(names.iter().map(|name| item(&cat![name, b'=', trim(value)])));
                    return start;
                }
                _ if names.is_empty() && !rule.steps.is_empty() => matches.push(item(b"")),
                _ => matches.extend(names.into_iter().map(item)),
            }
            return if rule.kind == b'I' { end } else { start };
        }
        start
    }

    /// The end of the quote or comment that starts here. One that ends with its line leaves the newline.
    fn skip_quote(&self, text: &[u8], start: usize) -> Option<usize> {
        let follows_space = start == 0 || is_space(text[start - 1]);
        let quote = self.quotes.iter().find(|it| {
            text[start..].starts_with(&it.start) && (follows_space || !it.flags.contains(&b'W'))
        })?;
        let mut at = start + quote.start.len();
        if quote.flags.contains(&b'S') {
            return Some(at + 1);
        }
        let ends_with_line = quote.flags.contains(&b'L') || quote.end.is_empty();
        while at < text.len() {
            match text[at] {
                byte if byte == quote.escape => at += 1,
                b'\n' if ends_with_line => break,
                byte if quote.end.first() == Some(&byte) && text[at..].starts_with(&quote.end) => {
                    return Some(at + quote.end.len());
                }
                _ => {}
            }
            at += 1;
        }
        Some(at)
    }
}

/// In a step, a backslash goes away before a parenthesis or another backslash.
fn unescape_step(text: &[u8]) -> Bytes {
    let parts = text.split_str("\\\\").map(|part| part.replace("\\(", "(").replace("\\)", ")"));
    bstr::join("\\", parts)
}

fn split_fields(mut text: &[u8], delimiter: u8) -> Vec<Bytes> {
    let mut fields = Vec::new();
    while let Some(end) = find_outside(text, 0, |byte| byte == delimiter) {
        fields.push(text[..end].into());
        text = &text[end + 1..];
    }
    fields.push(text.into());
    fields
}

/// Where the match ends. A blank stands for any blanks, and for newlines too if it `spans_lines`.
fn match_pattern<'t>(
    mut pattern: &[u8],
    mut cursor: Cursor<'t>,
    spans_lines: bool,
    names: &mut Vec<&'t [u8]>,
) -> Option<usize> {
    while let [first, rest @ ..] = pattern {
        pattern = rest;
        match (first, rest) {
            (b' ', _) => {
                let is_word_cut = cursor.at > 0
                    && is_identifier(cursor.text[cursor.at - 1])
                    && is_identifier(cursor.peek());
                (!is_word_cut).then_some(())?;
                cursor.take_while(|byte| is_space(byte) && (spans_lines || byte != b'\n'));
            }
            (b'%', _) => {
                let stop = byte_at(rest.strip_prefix(b"\\").unwrap_or(rest), 0);
                let is_quoted = b"\">'".contains(&stop);
                let name = cursor.take_while(|byte| {
                    byte != stop && byte != b'\n' && (is_quoted || !is_space(byte))
                });
                names.push(Some(name).filter(|name| !name.is_empty())?);
            }
            (b'*', _) => {
                // Up to the next piece of plain text, so that several of these cost no more than one.
                let rest = rest.trim_ascii_start();
                let piece = &rest[..rest.find_byteset(b" %*@\\").unwrap_or(rest.len())];
                let line = { cursor }.take_while(|byte| byte != b'\n');
                cursor.skip(line.find(piece)?);
                pattern = rest;
            }
            (b'@', _) => return match_list(rest, cursor, names),
            (b'\\', [class @ (b'T' | b'D' | b'V'), after @ ..]) => {
                pattern = after;
                let is_number = cursor.peek().is_ascii_digit();
                cursor.take_while(|byte| match class {
                    b'T' => !is_space(byte),
                    b'D' => byte.is_ascii_digit(),
                    _ => !is_number && is_identifier(byte),
                });
            }
            (b'\\', [byte, after @ ..]) | (byte, after) => {
                pattern = after;
                (cursor.next() == *byte).then_some(())?;
            }
        }
    }
    Some(cursor.at)
}

/// After `@`, a piece repeats: up to what follows a second `@`, or else as long as it matches.
fn match_list<'t>(
    pattern: &[u8],
    mut cursor: Cursor<'t>,
    names: &mut Vec<&'t [u8]>,
) -> Option<usize> {
    let (item, closer) =
        pattern.split_once_str("@").map_or((pattern, None), |(item, closer)| (item, Some(closer)));
    let spans_lines = closer.is_some() || item.trim_ascii_end().ends_with(b",");
    loop {
        if let Some(end) =
            closer.and_then(|closer| match_pattern(closer, cursor, true, &mut Vec::new()))
        {
            return Some(end);
        }
        let count = names.len();
        let Some(end) =
            match_pattern(item, cursor, spans_lines, names).filter(|&end| end > cursor.at)
        else {
            // The last item of a list has no comma.
            names.truncate(if spans_lines { count + 1 } else { count });
            return Some(cursor.at);
        };
        cursor.at = end;
    }
}
