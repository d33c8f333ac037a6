//! The patterns of the KornShell.
//!
//! Matching carries the set of all positions that a piece can reach, so it never backtracks.

use crate::limits::PATTERN_DEPTH;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec;
use alloc::vec::Vec;
use hashbrown::{HashMap, HashSet};
use mamake_dialect::text::{Bytes, Cursor, byte_at, is_space, lossy};

enum Piece {
    Byte(u8),
    Any,
    Star,
    Set([u128; 2]),
    Group {
        choices: Vec<Vec<Piece>>,
        least: usize,
        most: usize,
    },
    Not(Vec<Vec<Piece>>),
    /// `a&b`: what both match.
    All(Vec<Vec<Piece>>),
    /// `\1`: what the first group has matched.
    FirstGroup,
}

pub struct Pattern {
    /// The alternatives without wildcards. Makefiles often turn long lists of names into those.
    literals: HashSet<Bytes>,
    choices: Vec<Vec<Piece>>,
}

pub fn has_wildcard(text: &[u8]) -> bool {
    text.iter().any(|byte| b"*?[(|".contains(byte))
}

impl Pattern {
    pub fn new(text: &[u8]) -> Result<Self, String> {
        let mut pattern = Self { literals: HashSet::new(), choices: Vec::new() };
        for choice in read_choices(&mut Cursor::new(text), 0)? {
            let byte =
                |piece: &Piece| if let Piece::Byte(byte) = *piece { Some(byte) } else { None };
            match choice.iter().map(byte).collect() {
                Some(literal) => drop(pattern.literals.insert(literal)),
                None => pattern.choices.push(choice),
            }
        }
        Ok(pattern)
    }

    pub fn matches(&self, text: &[u8]) -> bool {
        self.literals.contains(text) || self.choices.iter().any(|choice| matches(choice, text))
    }
}

fn read_choices(cursor: &mut Cursor<'_>, depth: usize) -> Result<Vec<Vec<Piece>>, String> {
    PATTERN_DEPTH.check(depth).map_err(|limit| limit.to_string())?;
    let (mut choices, mut terms, mut pieces) = (Vec::new(), Vec::new(), Vec::new());
    let choice = |mut terms: Vec<Vec<Piece>>, last| match terms.is_empty() {
        true => last,
        false => {
            terms.push(last);
            vec![Piece::All(terms)]
        }
    };
    while !cursor.is_at_end() {
        let byte = cursor.next();
        let repeats = match byte {
            b'(' => Some((1, 1)),
            b'{' => read_bounds(cursor),
            b'@' | b'!' if cursor.take("(") => Some((1, 1)),
            b'?' if cursor.take("(") => Some((0, 1)),
            b'*' if cursor.take("(") => Some((0, usize::MAX)),
            b'+' if cursor.take("(") => Some((1, usize::MAX)),
            _ => None,
        };
        pieces.push(match (byte, repeats) {
            (b'!', Some(_)) => Piece::Not(read_choices(cursor, depth + 1)?),
            (_, Some((least, most))) => {
                Piece::Group { choices: read_choices(cursor, depth + 1)?, least, most }
            }
            (b')', _) if depth > 0 => break,
            (b'|', _) => {
                choices.push(choice(core::mem::take(&mut terms), core::mem::take(&mut pieces)));
                continue;
            }
            (b'&', _) if !pieces.is_empty() && !cursor.is_at_end() => {
                terms.push(core::mem::take(&mut pieces));
                continue;
            }
            (b'*', _) => Piece::Star,
            (b'?', _) => Piece::Any,
            (b'[', _) => read_set(cursor).unwrap_or(Piece::Byte(byte)),
            (b'\\', _)
                if depth == 0
                    && choices.is_empty()
                    && terms.is_empty()
                    && !cursor.rest().contains(&b'&')
                    && pieces.iter().any(is_group)
                    && cursor.take("1") =>
            {
                Piece::FirstGroup
            }
            (b'\\', _)
                if matches!(cursor.peek(), b'1'..=b'9') && cursor.since(0).contains(&b')') =>
            {
                return Err(format!(
                    "{}: the only back reference in a shell pattern is \\1, outside all groups",
                    lossy(cursor.text)
                ));
            }
            (b'\\', _) if !cursor.is_at_end() => Piece::Byte(cursor.next()),
            _ => Piece::Byte(byte),
        });
    }
    choices.push(choice(terms, pieces));
    Ok(choices)
}

fn is_group(piece: &Piece) -> bool {
    matches!(piece, Piece::Group { .. } | Piece::Not(_))
}

/// The rest of `{m,n}(`.
fn read_bounds(cursor: &mut Cursor<'_>) -> Option<(usize, usize)> {
    let mut ahead = *cursor;
    let count = |ahead: &mut Cursor<'_>| ahead.take_integer(10).and_then(|it| it.try_into().ok());
    let least = count(&mut ahead)?;
    let most = if ahead.take(",") { count(&mut ahead).unwrap_or(usize::MAX) } else { least };
    ahead.take("}(").then(|| {
        *cursor = ahead;
        (least, most)
    })
}

fn read_set(cursor: &mut Cursor<'_>) -> Option<Piece> {
    type Class = fn(&u8) -> bool;
    const CLASSES: [(&str, Class); 12] = [
        ("[:alnum:]", u8::is_ascii_alphanumeric),
        ("[:alpha:]", u8::is_ascii_alphabetic),
        ("[:blank:]", |byte| b" \t".contains(byte)),
        ("[:cntrl:]", u8::is_ascii_control),
        ("[:digit:]", u8::is_ascii_digit),
        ("[:graph:]", u8::is_ascii_graphic),
        ("[:lower:]", u8::is_ascii_lowercase),
        ("[:print:]", |byte| (b' '..=b'~').contains(byte)),
        ("[:punct:]", u8::is_ascii_punctuation),
        ("[:space:]", |byte| is_space(*byte)),
        ("[:upper:]", u8::is_ascii_uppercase),
        ("[:xdigit:]", u8::is_ascii_hexdigit),
    ];
    let (mut ahead, mut bits) = (*cursor, [0_u128; 2]);
    let is_negated = ahead.take("!") || ahead.take("^");
    let mut add = |byte: u8| bits[usize::from(byte >> 7)] |= 1 << (byte & 127);
    let start = ahead.at;
    while ahead.at == start || !ahead.take("]") {
        if let Some((_, class)) = CLASSES.iter().find(|(name, _)| ahead.take(name)) {
            (0..=u8::MAX).filter(class).for_each(&mut add);
            continue;
        }
        ahead.take("\\");
        let low = Some(ahead.next()).filter(|&byte| byte != 0)?;
        let high = if ahead.ahead(1) != b']' && ahead.take("-") { ahead.next() } else { low };
        (low..=high).for_each(&mut add);
    }
    *cursor = ahead;
    Some(Piece::Set(bits.map(|half| if is_negated { !half } else { half })))
}

/// Whether a piece that takes one byte takes this one. `None` for other pieces.
fn takes(piece: &Piece, byte: u8) -> Option<bool> {
    match piece {
        Piece::Byte(wanted) => Some(*wanted == byte),
        Piece::Any => Some(true),
        Piece::Set(bits) => Some(bits[usize::from(byte >> 7)] >> (byte & 127) & 1 == 1),
        _ => None,
    }
}

fn matches(mut pieces: &[Piece], mut text: &[u8]) -> bool {
    // Most patterns are settled by their two ends.
    while let Some(fits) = pieces.first().and_then(|piece| takes(piece, byte_at(text, 0))) {
        if !fits || text.is_empty() {
            return false;
        }
        (pieces, text) = (&pieces[1..], &text[1..]);
    }
    while let Some(fits) = pieces.last().and_then(|piece| takes(piece, *text.last().unwrap_or(&0)))
    {
        if !fits || text.is_empty() {
            return false;
        }
        (pieces, text) = (&pieces[..pieces.len() - 1], &text[..text.len() - 1]);
    }
    let mut search = Search { text, depth: 0, known: HashMap::new(), first_group: b"" };
    if pieces.iter().any(|it| matches!(it, Piece::FirstGroup))
        && let Some(group) = pieces.iter().position(is_group)
    {
        return search.reach(&pieces[..group], vec![0]).into_iter().any(|start| {
            search.reach(&pieces[group..=group], vec![start]).into_iter().any(|end| {
                search.first_group = &text[start..end];
                search.reach(&pieces[group + 1..], vec![end]).last() == Some(&text.len())
            })
        });
    }
    matches!(pieces, [Piece::Star]) || search.reach(pieces, vec![0]).last() == Some(&text.len())
}

struct Search<'t> {
    text: &'t [u8],
    first_group: &'t [u8],
    depth: usize,
    /// Where an inner group can end, by its address and its start. Without this, each level of groups
    /// would multiply the work.
    known: HashMap<(*const Vec<Piece>, usize), Vec<usize>>,
}

impl Search<'_> {
    /// The positions, in order, at which `pieces` can end if they start at any of `positions`.
    fn reach(&mut self, pieces: &[Piece], mut positions: Vec<usize>) -> Vec<usize> {
        let text = self.text;
        for piece in pieces {
            let Some(&first) = positions.first() else { break };
            positions = match piece {
                Piece::Star => (first..=text.len()).collect(),
                Piece::FirstGroup => {
                    positions.retain(|&at| text[at..].starts_with(self.first_group));
                    positions.into_iter().map(|at| at + self.first_group.len()).collect()
                }
                Piece::Not(choices) => sorted(positions.iter().flat_map(|&start| {
                    let ends = self.reach_any(choices, &[start]);
                    (start..=text.len()).filter(move |end| ends.binary_search(end).is_err())
                })),
                Piece::All(terms) => sorted(positions.iter().flat_map(|&start| {
                    let ends = terms.chunks(1).map(|term| self.reach_any(term, &[start]));
                    ends.reduce(|mut common, ends| {
                        common.retain(|end| ends.binary_search(end).is_ok());
                        common
                    })
                    .unwrap_or_default()
                })),
                &Piece::Group { ref choices, least, most } => {
                    for _ in 0..least.min(text.len() + 1) {
                        positions = self.reach_any(choices, &positions);
                    }
                    let mut all: HashSet<usize> = positions.iter().copied().collect();
                    for _ in least..most {
                        positions = self.reach_any(choices, &positions);
                        positions.retain(|&position| all.insert(position));
                        if positions.is_empty() {
                            break;
                        }
                    }
                    sorted(all.into_iter())
                }
                _ => {
                    positions.retain(|&at| at < text.len() && takes(piece, text[at]) == Some(true));
                    positions.iter_mut().for_each(|at| *at += 1);
                    positions
                }
            };
        }
        positions
    }

    fn reach_any(&mut self, choices: &[Vec<Piece>], starts: &[usize]) -> Vec<usize> {
        self.depth += 1;
        let ends = match self.depth {
            1 => self.reach_each(choices, starts),
            _ => sorted(starts.iter().flat_map(|&start| {
                let key = (choices.as_ptr(), start);
                let ends = self
                    .known
                    .get(&key)
                    .cloned()
                    .unwrap_or_else(|| self.reach_each(choices, &[start]));
                self.known.entry(key).or_insert(ends).clone()
            })),
        };
        self.depth -= 1;
        ends
    }

    fn reach_each(&mut self, choices: &[Vec<Piece>], starts: &[usize]) -> Vec<usize> {
        sorted(choices.iter().flat_map(|choice| self.reach(choice, starts.into())))
    }
}

fn sorted(positions: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut positions: Vec<usize> = positions.collect();
    positions.sort_unstable();
    positions.dedup();
    positions
}
