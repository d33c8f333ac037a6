//! The syntax tree of a script, in the terms of the POSIX shell grammar.

use crate::Bytes;
use std::rc::Rc;

pub type Word = Vec<Part>;

pub struct Part {
    pub kind: PartKind,
    pub is_quoted: bool,
}

pub enum PartKind {
    Literal(Bytes),
    Parameter(Bytes, Option<(Operator, Word)>),
    CommandSubstitution(List),
}

/// The operator in `${name-word}` or `${name+word}`. With a colon, an empty value counts as unset.
#[derive(Clone, Copy)]
pub enum Operator {
    Default {
        has_colon: bool,
    },
    Alternative {
        has_colon: bool,
    },
    /// `${name#word}`, for a word that is no pattern.
    WithoutPrefix,
}

pub type List = Vec<AndOrList>;
pub type AndOrList = Vec<(RunsAfter, Pipeline)>;

#[derive(Clone, Copy)]
pub enum RunsAfter {
    Anything,
    Success,
    Failure,
}

pub struct Pipeline {
    pub is_negated: bool,
    pub commands: Vec<Command>,
}

pub struct Command {
    pub kind: CommandKind,
    pub redirections: Vec<Redirection>,
}

pub enum CommandKind {
    Simple { assignments: Vec<(Bytes, Word)>, words: Vec<Word> },
    Group(List),
    Subshell(List),
    If { condition: List, then: List, otherwise: List },
    Loop { is_until: bool, condition: List, body: List },
    For { name: Bytes, words: Vec<Word>, body: List },
    Case { subject: Word, arms: Vec<(Vec<Word>, List)> },
    Function(Bytes, Rc<Command>),
}

pub struct Redirection {
    pub kind: RedirectionKind,
    pub operand: Word,
}

#[derive(Clone, Copy)]
pub enum RedirectionKind {
    Read,
    Write(Descriptor),
    Append(Descriptor),
    Duplicate(Descriptor),
}

#[derive(Clone, Copy)]
pub enum Descriptor {
    Output,
    Error,
}
