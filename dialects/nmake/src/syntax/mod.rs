//! Parsing makefiles. Nothing is expanded or carried out here.

mod action;
mod comments;
mod parser;

pub use action::Action;
pub use comments::strip_comments;
pub use parser::{
    Block, Keyword, LineOperator, Parsed, Statement, StatementKind, UNCLOSED_BLOCK, parse,
    split_at_operator,
};

use crate::text::{is_in_variable_name, unquote};
use bstr::ByteSlice;
use mamake_dialect::text::{Bytes, Name};

#[derive(Clone)]
pub struct Place {
    /// A file, or the target whose action is being read.
    pub source: Name,
    pub line: u32,
}

/// Whether a word of a command line or of a list of prerequisites is `name=value`, or the like.
pub fn is_assignment(word: &[u8]) -> bool {
    word.contains(&b'=')
        && matches!(split_at_operator(word), Some((name, LineOperator::Assign(_), _))
            if !name.is_empty() && name.iter().copied().all(is_in_variable_name))
}

/// The variable that an assignment is to.
pub fn assigned_name(word: &[u8]) -> &[u8] {
    split_at_operator(word).map_or(word, |(name, ..)| name)
}

/// The operand of the `rules` statement that a makefile starts with.
pub fn rules_of(text: &[u8]) -> Option<Bytes> {
    let start = text.find("rules")?;
    let end = text[start..].find_byte(b'\n').map_or(text.len(), |length| start + length);
    match &parse(&strip_comments(&text[..end]).ok()?).ok()?.block.first()?.kind {
        StatementKind::Command(Keyword::Rules, name) => Some(unquote(name)),
        _ => None,
    }
}
