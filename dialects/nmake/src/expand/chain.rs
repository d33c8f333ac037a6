//! Splitting a chain of edit operators, and the simple ones among them.

use crate::limits::VALUE;
use crate::prelude::*;
use crate::text::{find_outside, is_set, join_tokens, number, path, push_token, quote, tokens};
use core::cmp::Ordering;

/// An operator of the usual form: a letter, signs, and an argument.
#[derive(Clone, Copy)]
pub struct Edit<'t> {
    pub signs: &'t [u8],
    pub argument: &'t [u8],
    /// With `@`, the value is one token.
    pub is_whole: bool,
}

impl<'t> Edit<'t> {
    /// Splits what follows the letter.
    pub fn new(text: &'t [u8], is_whole: bool) -> Self {
        let count = text.iter().take_while(|byte| b"!<>^~".contains(byte)).count();
        let (signs, argument) = text.split_at(count + usize::from(byte_at(text, count) == b'='));
        Self { signs, argument, is_whole }
    }

    pub fn has(&self, sign: u8) -> bool {
        self.signs.contains(&sign)
    }

    /// Whether the signs, taken as a comparison, allow this order.
    pub fn allows(&self, order: Ordering) -> bool {
        let fits = match order {
            Ordering::Less => self.has(b'<'),
            Ordering::Greater => self.has(b'>'),
            Ordering::Equal => self.has(b'=') || !(self.has(b'<') || self.has(b'>')),
        };
        fits != self.has(b'!')
    }

    pub fn tokens<'v>(&self, value: &'v [u8]) -> Vec<&'v [u8]> {
        if self.is_whole && !value.is_empty() { vec![value] } else { tokens(value).collect() }
    }
}

/// Takes text up to the next `delimiter` that is in no reference, and that too.
fn take_until<'t>(cursor: &mut Cursor<'t>, delimiter: u8) -> &'t [u8] {
    let end =
        find_outside(cursor.text, cursor.at, |byte| byte == delimiter).unwrap_or(cursor.text.len());
    let text = &cursor.text[cursor.at..end];
    cursor.skip(text.len() + 1);
    text
}

/// The same for an operator's argument, where brackets and parentheses protect the delimiter too.
fn take_argument<'t>(cursor: &mut Cursor<'t>, delimiter: u8) -> &'t [u8] {
    let (mut depth, mut is_escaped) = (0_usize, false);
    let end = cursor.rest().iter().position(|&byte| {
        match byte {
            _ if core::mem::take(&mut is_escaped) => return false,
            b'\\' => is_escaped = true,
            b'(' | b'[' => depth += 1,
            b')' | b']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        byte == delimiter && depth == 0
    });
    if end.is_none() && depth > 0 {
        return take_until(cursor, delimiter);
    }
    let text = &cursor.rest()[..end.unwrap_or(cursor.rest().len())];
    cursor.skip(text.len() + 1);
    text
}

/// The same for a part of `:C`, where a backslash protects the delimiter.
fn take_part(cursor: &mut Cursor<'_>, delimiter: u8) -> Bytes {
    let mut part = Bytes::new();
    while !cursor.is_at_end() {
        match cursor.next() {
            byte if byte == delimiter => break,
            b'\\' if cursor.peek() == delimiter && !b"&.*[^$".contains(&delimiter) => {
                part.push(cursor.next())
            }
            b'\\' if !cursor.is_at_end() => part.extend([b'\\', cursor.next()]),
            byte => part.push(byte),
        }
    }
    part
}

impl Make<'_, '_> {
    pub(super) fn edit(
        &mut self,
        mut value: Bytes,
        operators: &[u8],
        delimiter: u8,
    ) -> Outcome<Bytes> {
        let mut cursor = Cursor::new(operators);
        while !cursor.is_at_end() {
            self.spend(1 + value.len() / 32)?;
            let is_whole = cursor.take("@");
            let letter = cursor.next();
            value = match letter {
                _ if letter == delimiter || letter == 0 => continue,
                b'/' | b'C' => {
                    let mark = if letter == b'C' { cursor.next() } else { letter };
                    let (old, new) = (take_part(&mut cursor, mark), take_part(&mut cursor, mark));
                    let edit = Edit::new(
                        take_until(&mut cursor, delimiter),
                        is_whole || old.starts_with(b" "),
                    );
                    self.substitute(&value, &old, &new, edit)?
                }
                b'?' | b'Y' => {
                    let mark = if letter == b'Y' { cursor.next() } else { letter };
                    let (yes, no) = (take_until(&mut cursor, mark), take_until(&mut cursor, mark));
                    self.choose(
                        &value,
                        yes,
                        no,
                        Edit::new(take_until(&mut cursor, delimiter), is_whole),
                    )?
                }
                b'-' | b'+' | b'~' => {
                    match (letter, is_set(&value), take_until(&mut cursor, delimiter)) {
                        (b'-' | b'~', false, other) | (b'+', true, other) => self.expand(other)?,
                        (b'~', ..) => Bytes::new(),
                        _ => value,
                    }
                }
                b'D' | b'B' | b'S' => {
                    cursor.at -= 1;
                    self.edit_components(&value, &mut cursor, delimiter, is_whole)?
                }
                _ => self.apply(
                    letter,
                    value,
                    Edit::new(take_argument(&mut cursor, delimiter), is_whole),
                )?,
            };
            self.respect(VALUE, value.len())?;
        }
        Ok(value)
    }

    /// Joins what `each` makes of each token.
    pub(super) fn map_tokens(
        &mut self,
        value: &[u8],
        edit: Edit<'_>,
        mut each: impl FnMut(&mut Self, &[u8]) -> Outcome<Bytes>,
    ) -> Outcome<Bytes> {
        let mut list = Bytes::new();
        for token in edit.tokens(value) {
            push_token(&mut list, &each(self, token)?);
            self.respect(VALUE, list.len())?;
        }
        Ok(list)
    }

    /// Keeps the tokens that pass a test or, with `!`, those that fail it.
    pub(super) fn select(
        &mut self,
        value: &[u8],
        edit: Edit<'_>,
        mut test: impl FnMut(&mut Self, &[u8]) -> Outcome<bool>,
    ) -> Outcome<Bytes> {
        let mut list = Bytes::new();
        for token in edit.tokens(value) {
            if test(self, token)? != edit.has(b'!') {
                push_token(&mut list, token);
            }
        }
        Ok(list)
    }

    fn apply(&mut self, letter: u8, value: Bytes, edit: Edit<'_>) -> Outcome<Bytes> {
        let argument = edit.argument;
        match letter {
            b'A' => self.by_attribute(&value, edit),
            b'E' => Ok(cat![self.evaluate(&value)?]),
            b'F' if value.is_empty() && argument.contains(&b'%') && !argument.ends_with(b"s") => {
                self.format(argument, b"")
            }
            b'F' => self.map_tokens(&value, edit, |make, token| make.format(argument, token)),
            b'G' if edit.has(b'!') => self.select(&value, edit, |make, token| {
                Ok(!make.generated_for(token, argument).is_empty())
            }),
            b'G' => {
                self.map_tokens(&value, edit, |make, token| Ok(make.generated_for(token, argument)))
            }
            b'H' => Ok(super::lists::sort(edit.tokens(&value), edit)),
            b'I' => Ok(super::lists::intersect(&value, &self.expand(argument)?, edit)),
            b'K' => Ok(super::lists::batch(&value, argument)),
            b'L' => self.list_directories(&value, edit),
            b'M' => {
                let regex = self.regex(argument)?;
                self.select(&value, edit, |_, token| Ok(regex.find(token, 0).is_some()))
            }
            b'N' => {
                let pattern = self.pattern(argument)?;
                self.select(&value, edit, |_, token| Ok(pattern.matches(token)))
            }
            b'O' => Ok(by_position(&value, edit)),
            b'P' => self.edit_paths(&value, edit),
            b'Q' => self.map_tokens(&value, edit, |_, token| Ok(quote(token))),
            b'R' => self.read_source(b"$(:R)", &value).map(|()| Bytes::new()),
            b'T' => self.edit_types(&value, edit),
            b'U' => Ok(super::lists::unique(&value)),
            b'V' => Ok(value),
            b'W' => self.order_directories(&value, edit),
            b'X' => {
                let right = self.expand(argument)?;
                self.spend(words(&value).count().saturating_mul(right.len()) / 8)?;
                Ok(super::lists::cross(&value, &right))
            }
            _ => {
                Err(self.fail_here(&cat!["unknown edit operator: ", letter, edit.signs, argument]))
            }
        }
    }

    fn generated_for(&self, token: &[u8], patterns: &[u8]) -> Bytes {
        join_tokens(words(patterns).flat_map(|pattern| self.generated_from(token, pattern)))
    }

    fn choose(&mut self, value: &[u8], yes: &[u8], no: &[u8], flags: Edit<'_>) -> Outcome<Bytes> {
        if flags.tokens(value).is_empty() {
            return self.expand(no);
        }
        self.map_tokens(value, flags, |make, token| match () {
            () if flags.argument.contains(&b'Z') && token == b"0" => make.expand(no),
            () if flags.argument.contains(&b'O') => Ok(token.into()),
            () => make.expand(yes),
        })
    }

    /// `:D`, `:B` and `:S` in that order work as one. Each keeps or replaces a part of a path.
    fn edit_components(
        &mut self,
        value: &[u8],
        cursor: &mut Cursor<'_>,
        delimiter: u8,
        is_whole: bool,
    ) -> Outcome<Bytes> {
        let mut parts: [Option<Option<Bytes>>; 3] = Default::default();
        for (part, letter) in parts.iter_mut().zip(["D", "B", "S"]) {
            if cursor.take(letter) {
                let replacement = take_until(cursor, delimiter).strip_prefix(b"=");
                *part = Some(replacement.map(|text| self.expand(text)).transpose()?);
            }
        }
        self.map_tokens(value, Edit::new(b"", is_whole), |_, token| {
            let (directory, base, suffix) = path::split(token);
            let own = [directory.unwrap_or(b"."), base, suffix];
            let [directory, base, suffix] = [0, 1, 2].map(|at| {
                parts[at].as_ref().map_or(&[][..], |it| it.as_deref().unwrap_or(own[at]))
            });
            Ok(match (directory, cat![base, suffix]) {
                (_, file) if file.is_empty() => directory.into(),
                (b"" | b".", file) => file,
                (_, file) if directory.ends_with(b"/") || file.starts_with(b"/") => {
                    cat![directory, file]
                }
                (_, file) => cat![directory, b'/', file],
            })
        })
    }

    fn by_attribute(&mut self, value: &[u8], edit: Edit<'_>) -> Outcome<Bytes> {
        let wanted: Vec<&[u8]> = edit
            .argument
            .split(|byte| b"| \t".contains(byte))
            .filter(|it| !it.is_empty())
            .collect();
        let find = |make: &mut Self, token: &[u8]| -> Outcome<Option<AtomId>> {
            let is_known = make.atoms.find(token).is_some()
                || !make.atoms.associated(b".ATTRIBUTE.", token, None).is_empty();
            let id = is_known.then(|| make.atom(token)).transpose()?.map(|id| make.atoms.real(id));
            id.inspect(|&id| make.atoms.associate(id)).map(Ok).transpose()
        };
        if edit.has(b'>') {
            let pattern = self.pattern(edit.argument)?;
            return self.select(value, edit, |make, token| {
                let atoms = &make.atoms;
                Ok(atoms.find(token).is_some_and(|id| {
                    atoms[id].prerequisites.iter().any(|&it| pattern.matches(&atoms[it].name))
                }))
            });
        }
        if !edit.has(b'<') && !wanted.is_empty() {
            return self.select(value, edit, |make, token| {
                Ok(find(make, token)?
                    .is_some_and(|id| wanted.iter().any(|name| make.has_named(id, name))))
            });
        }
        self.map_tokens(value, edit, |make, token| {
            let id = find(make, token)?;
            let found = match (wanted.first(), id.map(|id| &make.atoms[id])) {
                (Some(family), _) => {
                    make.atoms.associated(family, token, id).into_iter().take(1).collect()
                }
                (None, Some(atom)) => [&atom.attributes[..], atom.strategy.as_slice()].concat(),
                (None, None) => Vec::new(),
            };
            Ok(join_tokens(found.iter().map(|&id| &make.atoms[id].name)))
        })
    }
}

fn by_position(value: &[u8], edit: Edit<'_>) -> Bytes {
    let all = edit.tokens(value);
    match edit.argument {
        b"" if edit.has(b'!') && all.is_empty() => cat!["0"],
        b"" if edit.has(b'!') => join_tokens(all.iter().map(|token| cat![token.len()])),
        b"" => cat![all.len()],
        argument => {
            let wanted = if argument == b"N" { all.len() as i64 } else { number(argument) };
            join_tokens(
                all.iter()
                    .zip(1_i64..)
                    .filter(|(_, at)| edit.allows(at.cmp(&wanted)))
                    .map(|(token, _)| token),
            )
        }
    }
}
