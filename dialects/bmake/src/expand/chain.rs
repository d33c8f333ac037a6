//! A chain of modifiers: which one comes next, where it ends, and what is wrong with it.

use super::words::{Joiner, split_words};
use super::{Evaluated, Mode};
use crate::report::Outcome;
use crate::text::{Bytes, Cursor, closer_of};
use crate::variables::Scope;
use crate::{Make, limits};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Definedness {
    Variable,
    Undefined,
    /// There is no such variable, but a modifier has given the expression a value.
    ByModifier,
}

pub(super) struct Expression<'n> {
    pub name: &'n [u8],
    pub text: Bytes,
    pub is_faulty: bool,
    pub definedness: Definedness,
    pub scope: Scope,
    pub mode: Mode,
}

impl Expression<'_> {
    pub fn set(&mut self, text: Bytes) {
        (self.text, self.is_faulty) = (text, false);
    }

    pub fn define(&mut self) {
        if self.definedness == Definedness::Undefined {
            self.definedness = Definedness::ByModifier;
        }
    }

    fn spoil(&mut self) {
        (self.text, self.is_faulty) = (Bytes::new(), true);
    }
}

/// The modifiers of one expression, or of one variable that holds more of them.
pub(super) struct Chain<'c, 'n, 't> {
    pub expression: &'c mut Expression<'n>,
    pub cursor: &'c mut Cursor<'t>,
    /// Both are 0 in a variable.
    pub opener: u8,
    pub closer: u8,
    pub separator: Option<u8>,
    pub is_one_word: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Applied {
    Yes,
    /// It may still be `old=new`. The cursor has not moved.
    Unknown,
    Malformed,
    /// Malformed, and that has been said.
    Abandoned,
}

/// What is special in a part of a modifier, beside its delimiter and expressions.
#[derive(Clone, Copy)]
pub(super) enum Part<'p> {
    Plain,
    /// Expressions are copied, by counting their brackets.
    Deferred,
    /// A last `$` is dropped, and is reported.
    Pattern,
    /// `&` stands for this.
    Replacement(&'p [u8]),
}

impl Chain<'_, '_, '_> {
    pub fn ends_at(&self, distance: usize) -> bool {
        let byte = self.cursor.ahead(distance);
        byte == b':' || byte == self.closer || byte == 0
    }

    /// Takes a modifier that is just this word.
    pub fn take_whole(&mut self, word: &str) -> bool {
        self.ends_at(word.len()) && self.cursor.take(word)
    }

    /// Takes the name of a modifier that may go on with `=`.
    pub fn take_name(&mut self, word: &str) -> bool {
        (self.ends_at(word.len()) || self.cursor.ahead(word.len()) == b'=')
            && self.cursor.take(word)
    }

    pub fn evaluates(&self) -> bool {
        self.expression.mode.evaluates()
    }

    pub fn map(&mut self, change: impl FnOnce(&[u8]) -> Bytes) -> Applied {
        if self.evaluates() {
            self.expression.set(change(&self.expression.text));
        }
        Applied::Yes
    }

    /// Replaces each word by what `change` adds to the result.
    pub fn map_words(&mut self, mut change: impl FnMut(&[u8], &mut Joiner)) -> Applied {
        self.try_map_words(|word, result| {
            change(word, result);
            Ok(())
        })
        .unwrap_or(Applied::Abandoned)
    }

    pub fn try_map_words(
        &mut self,
        mut change: impl FnMut(&[u8], &mut Joiner) -> Outcome,
    ) -> Outcome<Applied> {
        if self.evaluates() {
            let (text, mut result) = (&self.expression.text, Joiner::new(self.separator));
            if self.is_one_word {
                change(text, &mut result)?;
            } else {
                for word in split_words(text) {
                    change(word, &mut result)?;
                    result.end_word();
                }
            }
            self.expression.set(result.text);
        }
        Ok(Applied::Yes)
    }
}

impl Make<'_> {
    pub(super) fn apply_modifiers(
        &mut self,
        expression: &mut Expression<'_>,
        cursor: &mut Cursor<'_>,
        (opener, closer): (u8, u8),
    ) -> Outcome {
        if cursor.is_at_end() && closer != 0 {
            self.error(&cat![
                "Unclosed expression, expecting '",
                closer,
                "' for \"",
                expression.name,
                "\""
            ]);
            expression.spoil();
        }
        let chain = &mut Chain {
            expression,
            cursor,
            opener,
            closer,
            separator: Some(b' '),
            is_one_word: false,
        };
        while !chain.cursor.is_at_end() && chain.cursor.peek() != closer {
            let indirect = if chain.cursor.peek() == b'$' {
                self.apply_indirect(chain)?
            } else {
                Applied::Unknown
            };
            let goes_on = match indirect {
                Applied::Unknown => self.apply_direct(chain)?,
                other => other == Applied::Yes,
            };
            if !goes_on {
                chain.expression.spoil();
                break;
            }
            self.obey(limits::VALUE.check(chain.expression.text.len()))?;
        }
        Ok(())
    }

    fn apply_indirect(&mut self, chain: &mut Chain<'_, '_, '_>) -> Outcome<Applied> {
        let start = chain.cursor.at;
        let modifiers =
            self.evaluate(chain.cursor, chain.expression.scope, chain.expression.mode)?;
        if !modifiers.text().is_empty() && !chain.ends_at(0) {
            chain.cursor.at = start;
            return Ok(Applied::Unknown);
        }
        if chain.evaluates() && !modifiers.text().is_empty() {
            let mut inner = Cursor::new(modifiers.text());
            self.nested(|make| make.apply_modifiers(chain.expression, &mut inner, (0, 0)))?;
            if chain.expression.is_faulty || !inner.is_at_end() {
                return Ok(Applied::Abandoned);
            }
        }
        if !chain.cursor.take(":") && chain.cursor.is_at_end() && chain.closer != 0 {
            let (closer, name) = (chain.closer, chain.expression.name);
            self.error(&cat![
                "Unclosed expression after indirect modifier, expecting '",
                closer,
                "' for variable \"",
                name,
                "\""
            ]);
            // Its value so far still counts.
            chain.cursor.at = chain.cursor.text.len();
        }
        Ok(Applied::Yes)
    }

    /// Returns whether the chain can go on.
    fn apply_direct(&mut self, chain: &mut Chain<'_, '_, '_>) -> Outcome<bool> {
        let (start, name, closer) = (chain.cursor.at, chain.expression.name, chain.closer);
        let applied = match self.apply_one(chain)? {
            Applied::Unknown => self.replace_ends(chain)?,
            known => known,
        };
        match applied {
            Applied::Yes => {}
            Applied::Abandoned => return Ok(false),
            Applied::Malformed => {
                let modifier =
                    chain.cursor.text[start..].split(|byte| b":)}".contains(byte)).next();
                self.error(&cat![
                    "Bad modifier \":",
                    modifier.unwrap_or_default(),
                    "\" for variable \"",
                    name,
                    "\""
                ]);
                return Ok(false);
            }
            Applied::Unknown => {
                chain.cursor.skip(1);
                chain.cursor.take_while(|byte| byte != b':' && byte != closer);
                self.fail(&cat!["Unknown modifier \"", chain.cursor.since(start), "\""]);
                chain.expression.spoil();
            }
        }
        let modifier = chain.cursor.since(start);
        if chain.cursor.is_at_end() && closer != 0 {
            let (expecting, value) =
                (cat!["Unclosed expression, expecting '", closer, "'"], &chain.expression.text);
            self.error(&cat![
                expecting,
                " for modifier \"",
                modifier,
                "\" of variable \"",
                name,
                "\" with value \"",
                value,
                "\""
            ]);
        } else if !chain.cursor.take(":") && !chain.ends_at(0) && self.debug.is_linting() {
            self.fail(&cat!["Missing delimiter ':' after modifier \"", modifier, "\""]);
        }
        Ok(true)
    }

    fn apply_one(&mut self, chain: &mut Chain<'_, '_, '_>) -> Outcome<Applied> {
        if matches!(
            chain.cursor.rest(),
            [b'@' | b'?' | b'P' | b'!' | b's' | b':' | b'_' | b'g' | b'l' | b'm', ..]
                | [b't', b'A', ..]
                | [b'O', b'x', ..]
                | [b'Q' | b'q', ..]
        ) {
            self.expansion.memo.spoil();
        }
        match chain.cursor.peek() {
            b'M' | b'N' => self.select_matching(chain),
            b'[' => self.select_by_index(chain),
            b'O' => Ok(self.order(chain)),
            b'u' => Ok(chain.drop_repeats()),
            b'E' | b'H' | b'R' | b'T' => Ok(chain.take_path_parts()),
            b'S' => self.replace_text(chain),
            b'C' => self.replace_by_regex(chain),
            b'@' => self.replace_in_loop(chain),
            b't' => Ok(self.transform(chain)),
            b'Q' | b'q' => Ok(self.quote(chain)),
            b'U' | b'D' => self.fall_back(chain),
            b'?' => self.choose(chain),
            b'L' | b'P' => Ok(self.use_name(chain)),
            b'!' | b's' => self.run_for_value(chain),
            b':' => self.assign_in_passing(chain),
            b'_' => Ok(self.remember(chain)),
            b'g' | b'l' => self.format_date(chain),
            b'm' => self.look_up_times(chain),
            b'r' => self.count_up(chain),
            b'h' => Ok(chain.hash()),
            _ => Ok(Applied::Unknown),
        }
    }

    pub(super) fn read_part(
        &mut self,
        chain: &mut Chain<'_, '_, '_>,
        delimiter: u8,
        mode: Mode,
    ) -> Outcome<Option<Bytes>> {
        Ok(self.read_special_part(chain, delimiter, mode, Part::Plain)?.map(|(text, _)| text))
    }

    /// Reads to just past `delimiter`. Gives the text, and whether a pattern is anchored at its end.
    pub(super) fn read_special_part(
        &mut self,
        chain: &mut Chain<'_, '_, '_>,
        delimiter: u8,
        mode: Mode,
        part: Part<'_>,
    ) -> Outcome<Option<(Bytes, bool)>> {
        let (cursor, mut text, mut is_anchored) = (&mut *chain.cursor, Bytes::new(), false);
        while !cursor.is_at_end() && cursor.peek() != delimiter {
            let (start, next) = (cursor.at, cursor.ahead(1));
            let is_escapable = (next == delimiter && next != 0)
                || matches!((next, part), (b'\\' | b'$', _) | (b'&', Part::Replacement(_)));
            match (cursor.peek(), part) {
                (b'\\', _) if is_escapable => {
                    text.push(next);
                    cursor.skip(2);
                }
                (b'&', Part::Replacement(old)) => {
                    text.extend_from_slice(old);
                    cursor.skip(1);
                }
                (b'$', Part::Pattern) if next == delimiter => {
                    is_anchored = true;
                    cursor.skip(1);
                }
                (b'$', Part::Deferred) if next != delimiter => {
                    skip_by_brackets(cursor);
                    text.extend_from_slice(cursor.since(start));
                }
                (b'$', _) if next != delimiter => {
                    let value: Evaluated =
                        self.evaluate(cursor, chain.expression.scope, mode.without_dollars())?;
                    text.extend_from_slice(if mode.evaluates() {
                        value.text()
                    } else {
                        cursor.since(start)
                    });
                }
                _ => text.push(cursor.next()),
            }
            self.obey(limits::VALUE.check(text.len()))?;
        }
        if cursor.peek() != delimiter {
            self.error(&cat![
                "Unfinished modifier for \"",
                chain.expression.name,
                "\" ('",
                delimiter,
                "' missing)"
            ]);
            return Ok(None);
        }
        cursor.skip(1);
        Ok(Some((text, is_anchored)))
    }
}

fn skip_by_brackets(cursor: &mut Cursor<'_>) {
    cursor.skip(1);
    let opener = cursor.peek();
    let Some(closer) = closer_of(opener) else { return };
    let (mut depth, mut previous) = (1_usize, cursor.next());
    while depth > 0 && !cursor.is_at_end() {
        let byte = cursor.next();
        if previous != b'\\' {
            depth = depth + usize::from(byte == opener) - usize::from(byte == closer);
        }
        previous = byte;
    }
}
