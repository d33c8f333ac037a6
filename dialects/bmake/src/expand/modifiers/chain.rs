//! The state that the modifiers of one expression share.

use crate::expand::expression::Expression;
use crate::expand::{Expander, trace};
use crate::report::Outcome;
use crate::words::{Joiner, split_words};
use mamake_dialect::text::{Bytes, Cursor};

/// The modifiers of one expression, or of one variable that holds more of them.
pub struct Chain<'c, 'n, 't> {
    pub expression: &'c mut Expression<'n>,
    pub cursor: &'c mut Cursor<'t>,
    /// The expression's brackets. Both are 0 for modifiers that come from a variable.
    pub opener: u8,
    pub closer: u8,
    pub separator: Option<u8>,
    pub is_one_word: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Applied {
    Yes,
    /// The modifier may still be `old=new`. The cursor has not moved.
    Unknown,
    Malformed,
    /// Malformed, and reported already.
    Failed,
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

    /// For `-dv`, before [`Self::map_words`].
    pub fn trace_words(&self, expander: &mut Expander<'_>) {
        if self.evaluates() && !self.is_one_word {
            trace::line(expander, || {
                let (text, count) =
                    (&self.expression.text, split_words(&self.expression.text).count());
                cat![
                    "ModifyWords: split \"",
                    text,
                    "\" into ",
                    count,
                    if count == 1 { " word" } else { " words" }
                ]
            });
        }
    }

    /// Replaces each word by what `change` adds to the result.
    pub fn map_words(&mut self, mut change: impl FnMut(&[u8], &mut Joiner)) -> Applied {
        self.try_map_words(|word, result| {
            change(word, result);
            Ok(())
        })
        .unwrap_or(Applied::Failed)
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
