//! `.if`, `.elif`, `.else` and `.endif`.

use super::Reader;
use crate::Make;
use crate::condition::{Form, Function};
use crate::report::Outcome;
use crate::text::{Cursor, trim_start};

#[derive(Clone, Copy)]
pub(super) struct Branch {
    state: State,
    has_had_else: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Taken,
    /// No branch has been taken so far.
    Seeking,
    /// One has, or the whole conditional is skipped, or its condition is malformed.
    Over,
}

impl Reader {
    pub(super) fn is_skipping(&self) -> bool {
        self.branches.last().is_some_and(|branch| branch.state != State::Taken)
    }

    /// The innermost conditional, if the present input has opened it.
    fn own_branch(&mut self) -> Option<&mut Branch> {
        let outer = self.inputs.last().map_or(0, |input| input.outer_branches);
        self.branches.get_mut(outer..)?.last_mut()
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

impl Make<'_> {
    /// Returns whether the line, after its dot, is one of these directives.
    pub(super) fn read_conditional(&mut self, mut line: Cursor<'_>) -> Outcome<bool> {
        let word = line.take_while(|byte| byte.is_ascii_alphabetic());
        if matches!(word, b"else" | b"endif") && !line.is_at_end() {
            self.fail(&cat!["The .", word, " directive does not take arguments"]);
        }
        let condition = trim_start(line.rest());
        match word {
            b"endif" if self.reader.own_branch().is_none() => self.fail(b"if-less endif"),
            b"endif" => _ = self.reader.branches.pop(),
            b"else" => self.next_branch("else", |_| Ok(State::Taken))?,
            [b'e', b'l', b'i', b'f', variant @ ..] => {
                let Some(form) = form_of(variant) else { return Ok(false) };
                self.next_branch("elif", |make| make.decide(condition, form))?;
            }
            [b'i', b'f', variant @ ..] => {
                let Some(form) = form_of(variant) else { return Ok(false) };
                let state = if self.reader.is_skipping() {
                    State::Over
                } else {
                    self.decide(condition, form)?
                };
                self.reader.branches.push(Branch { state, has_had_else: false });
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn decide(&mut self, condition: &[u8], form: Form) -> Outcome<State> {
        Ok(match self.test(condition, form)? {
            Some(true) => State::Taken,
            Some(false) => State::Seeking,
            None => State::Over,
        })
    }

    fn next_branch(
        &mut self,
        directive: &str,
        decide: impl FnOnce(&mut Self) -> Outcome<State>,
    ) -> Outcome {
        let Some(&mut Branch { state, has_had_else }) = self.reader.own_branch() else {
            self.fail(&cat!["if-less ", directive]);
            return Ok(());
        };
        if has_had_else {
            self.warn(&cat!["extra ", directive]);
        }
        let state = if state == State::Seeking { decide(self)? } else { State::Over };
        if let Some(branch) = self.reader.own_branch() {
            *branch = Branch { state, has_had_else: has_had_else || directive == "else" };
        }
        Ok(())
    }

    /// At the end of a file, or of a pass through a loop.
    pub(super) fn close_conditionals(&mut self) {
        let outer = self.reader.inputs.last().map_or(0, |input| input.outer_branches);
        let open = self.reader.branches.drain(outer..).count();
        if open > 0 {
            self.fail(&cat![open, " open conditional", if open == 1 { "" } else { "s" }]);
        }
    }
}
