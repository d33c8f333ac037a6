//! `.if`, `.elif`, `.else` and `.endif`.

use crate::expand::Expander;
use crate::expand::condition::{Form, Function, evaluate_condition};
use crate::report::Outcome;
use alloc::vec::Vec;
use mamake_dialect::text::{Cursor, trim_start};

#[derive(Clone, Copy)]
struct Branch {
    state: State,
    has_had_else: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Taken,
    /// No branch has been taken so far.
    Seeking,
    /// A branch has been taken, or the whole conditional is skipped, or a condition is malformed.
    Over,
}

/// The open conditionals, outermost first.
#[derive(Default)]
pub struct Conditionals {
    branches: Vec<Branch>,
    /// The number of conditionals that outer inputs have opened. The current input cannot close those.
    floor: usize,
}

impl Conditionals {
    pub fn is_skipping(&self) -> bool {
        self.branches.last().is_some_and(|branch| branch.state != State::Taken)
    }

    /// Starts a file or a loop. Returns what [`Self::leave_input`] needs.
    pub fn enter_input(&mut self) -> usize {
        core::mem::replace(&mut self.floor, self.branches.len())
    }

    pub fn leave_input(&mut self, outer_floor: usize) {
        self.floor = outer_floor;
    }

    /// Drops the conditionals that the current input has opened, and returns their number.
    pub fn close_own(&mut self) -> usize {
        self.branches.drain(self.floor..).count()
    }

    /// The innermost conditional, if the current input has opened it.
    fn own_branch(&mut self) -> Option<&mut Branch> {
        self.branches.get_mut(self.floor..)?.last_mut()
    }

    /// Returns whether the line, after its dot, is one of these directives.
    pub fn read(&mut self, expander: &mut Expander<'_>, mut line: Cursor<'_>) -> Outcome<bool> {
        let word = line.take_while(|byte| byte.is_ascii_alphabetic());
        if matches!(word, b"else" | b"endif") && !line.is_at_end() {
            expander.report().parse_error(&cat![
                "The .",
                word,
                " directive does not take arguments"
            ]);
        }
        let condition = trim_start(line.rest());
        match word {
            b"endif" if self.own_branch().is_none() => {
                expander.report().parse_error(b"if-less endif")
            }
            b"endif" => _ = self.branches.pop(),
            b"else" => self.next_branch(expander, "else", |_| Ok(State::Taken))?,
            [b'e', b'l', b'i', b'f', variant @ ..] => {
                let Some(form) = form_of(variant) else { return Ok(false) };
                self.next_branch(expander, "elif", |expander| decide(expander, condition, form))?;
            }
            [b'i', b'f', variant @ ..] => {
                let Some(form) = form_of(variant) else { return Ok(false) };
                let state = if self.is_skipping() {
                    State::Over
                } else {
                    decide(expander, condition, form)?
                };
                self.branches.push(Branch { state, has_had_else: false });
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn next_branch(
        &mut self,
        expander: &mut Expander<'_>,
        directive: &str,
        decide: impl FnOnce(&mut Expander<'_>) -> Outcome<State>,
    ) -> Outcome {
        let Some(&mut Branch { state, has_had_else }) = self.own_branch() else {
            expander.report().parse_error(&cat!["if-less ", directive]);
            return Ok(());
        };
        if has_had_else {
            expander.report().parse_warning(&cat!["extra ", directive]);
        }
        let state = if state == State::Seeking { decide(expander)? } else { State::Over };
        if let Some(branch) = self.own_branch() {
            *branch = Branch { state, has_had_else: has_had_else || directive == "else" };
        }
        Ok(())
    }
}

fn form_of(variant: &[u8]) -> Option<Form> {
    let (function, is_negated) = match variant {
        b"" => return Some(Form::PLAIN),
        b"def" => (Function::Defined, false),
        b"ndef" => (Function::Defined, true),
        b"make" => (Function::Make, false),
        b"nmake" => (Function::Make, true),
        _ => return None,
    };
    Some(Form { function, is_negated, is_plain: false, ..Form::PLAIN })
}

fn decide(expander: &mut Expander<'_>, condition: &[u8], form: Form) -> Outcome<State> {
    Ok(match evaluate_condition(expander, condition, form)? {
        Some(true) => State::Taken,
        Some(false) => State::Seeking,
        None => State::Over,
    })
}
