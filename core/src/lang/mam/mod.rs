//! MAM, the language of Mamfiles: it is read top to bottom, a line at a time, into steps.
//!
//! The reader runs ahead of the actions. A line that depends on what they did gives [`Halt::Wait`],
//! and is read again when they are through.

mod bind;
mod commands;
mod expand;
mod incl;
mod input;
mod input_stack;
mod level;
mod probe;
mod reader;
mod recipe;
mod rules;
mod script;
mod targets;
mod template;
mod variables;
mod viewpath;

pub(crate) use expand::{find_outside_braces, name_and_operator};
pub(crate) use input::Input;
pub(crate) use level::Level;
pub(crate) use reader::Reader;
pub(crate) use recipe::LEGACY_PREFIXES;
pub(crate) use variables::nested_arguments;

use crate::frontend::Resume;
use crate::graph::StepId;
use crate::limits::Limit;
use crate::report::Problem;

/// Why a line could not be carried out.
#[derive(Debug)]
enum Halt {
    /// The line must wait for actions, and has had no effect.
    Wait(Resume),
    Problem(alloc::boxed::Box<Problem>),
}

impl From<Problem> for Halt {
    fn from(problem: Problem) -> Self {
        Self::Problem(problem.into())
    }
}

impl From<Limit> for Halt {
    fn from(limit: Limit) -> Self {
        Problem::from(limit).into()
    }
}

/// A rule that is named inside the block of another.
#[derive(Clone, Copy, Debug)]
struct Mention {
    step: StepId,
    role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    /// A prerequisite that `%{^}`, `%{<}` and `%{?}` list.
    Listed,
    /// A prerequisite that those variables leave out, such as a bound library.
    Unlisted,
    /// A name that those variables list, but no prerequisite.
    NameOnly,
}
