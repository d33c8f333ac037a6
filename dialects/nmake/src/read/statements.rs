//! Carrying out blocks, assignments and assertions.

use super::Action;
use super::syntax::{self, Block, Form, Verb};
use crate::prelude::*;
use crate::text::{has_reference, has_wildcard, split_word, trim, unquote};
use crate::variables::Operator;

/// How a block ends.
pub enum Flow {
    Next,
    /// With the number of loops to leave.
    Break(i64),
    Continue(i64),
    Return(Bytes),
}

impl Make<'_, '_> {
    pub(super) fn run_block(&mut self, block: &Block) -> Outcome<Flow> {
        for statement in block {
            self.go_to_line(statement.line);
            self.spend(1)?;
            let flow = match &statement.form {
                Form::If(branches) => self.run_if(branches)?,
                Form::While(condition, body) => self.run_while(statement.line, condition, body)?,
                Form::For(head, body) => self.run_for(head, body)?,
                Form::Eval(body) => {
                    self.reader.evals += 1;
                    let flow = self.nested(|make| make.run_block(body));
                    self.reader.evals -= 1;
                    flow?
                }
                Form::Command(keyword, operands) => {
                    let operands = self.evaluated(operands)?;
                    self.run_command(*keyword, &operands)?
                }
                Form::Plain(text, action) if self.reader.evals > 0 => {
                    self.run_evaluated(text, action.as_deref())?
                }
                Form::Plain(text, action) => {
                    self.run_plain(text, action.clone()).map(|()| Flow::Next)?
                }
            };
            if !matches!(flow, Flow::Next) {
                return Ok(flow);
            }
        }
        Ok(Flow::Next)
    }

    fn go_to_line(&mut self, line: u32) {
        let Some(place) = &mut self.reader.place else { return };
        place.line = line;
        if let Some(in_file) =
            self.reader.file_place.as_mut().filter(|it| Rc::ptr_eq(&it.source, &place.source))
        {
            in_file.line = line;
        }
    }

    /// Expands text once for each `eval` that it is in.
    fn evaluated(&mut self, text: &Name) -> Outcome<Name> {
        (0..self.reader.evals).try_fold(text.clone(), |text, _| self.expand(&text).map(Name::from))
    }

    fn holds(&mut self, condition: &Name) -> Outcome<bool> {
        let condition = self.evaluated(condition)?;
        Ok(self.evaluate(&condition)? != 0)
    }

    fn run_if(&mut self, branches: &[(u32, Option<Name>, Block)]) -> Outcome<Flow> {
        for (line, condition, body) in branches {
            self.go_to_line(*line);
            if condition.as_ref().map_or(Ok(true), |condition| self.holds(condition))? {
                return self.nested(|make| make.run_block(body));
            }
        }
        Ok(Flow::Next)
    }

    /// One pass through a loop. Gives the way in which the whole loop ends, if it does.
    fn run_pass(&mut self, body: &Block) -> Outcome<Option<Flow>> {
        Ok(match self.nested(|make| make.run_block(body))? {
            Flow::Next | Flow::Continue(..=1) => None,
            Flow::Break(..=1) => Some(Flow::Next),
            Flow::Break(count) => Some(Flow::Break(count - 1)),
            Flow::Continue(count) => Some(Flow::Continue(count - 1)),
            flow @ Flow::Return(_) => Some(flow),
        })
    }

    fn run_while(&mut self, line: u32, condition: &Name, body: &Block) -> Outcome<Flow> {
        while self.holds(condition)? {
            if let Some(flow) = self.run_pass(body)? {
                return Ok(flow);
            }
            self.go_to_line(line);
        }
        Ok(Flow::Next)
    }

    fn run_for(&mut self, head: &Name, body: &Block) -> Outcome<Flow> {
        let head = self.evaluated(head)?;
        let (variable, list) = split_word(&head);
        if variable.is_empty() {
            return Err(self.fail_here(b"for: a variable is expected"));
        }
        let (variable, mut values) = (self.expand(variable)?, Vec::new());
        for written in words(list) {
            if has_reference(written) || written.starts_with(b"\"") || !has_wildcard(written) {
                values.extend(words(&self.expand(written)?).map(unquote));
                continue;
            }
            let pattern = self.pattern(written)?;
            let names = self.atoms.ids().map(|id| &self.atoms[id].name);
            values.extend(names.filter(|name| pattern.matches(name)).map(|name| name.to_vec()));
        }
        for value in values {
            self.variables.force(&variable, &value, Default::default());
            if let Some(flow) = self.run_pass(body)? {
                return Ok(flow);
            }
        }
        Ok(Flow::Next)
    }

    /// In an `eval`, a line may become any statement, or several.
    fn run_evaluated(&mut self, text: &Name, action: Option<&Action>) -> Outcome<Flow> {
        let text = self.evaluated(text)?;
        let action = action.map(|action| self.evaluated(&action.text())).transpose()?;
        let action = action.and_then(|text| Action::unless_blank(&text));
        let is_assignment = matches!(syntax::split(&text), Some((name, Verb::Assign(_), _)) if words(name).count() == 1);
        if action.is_some() || is_assignment {
            return self.run_plain(trim(&text), action).map(|()| Flow::Next);
        }
        let place = self.reader.place.clone();
        let source = place.as_ref().map(|place| place.source.clone()).unwrap_or_default();
        let mut block = self.parse(&source, &text)?.block;
        block
            .iter_mut()
            .for_each(|statement| statement.line = place.as_ref().map_or(0, |it| it.line));
        let evals = core::mem::take(&mut self.reader.evals);
        let flow = self.nested(|make| make.run_block(&block));
        self.reader.evals = evals;
        flow
    }

    pub fn run_plain(&mut self, text: &[u8], action: Option<Rc<Action>>) -> Outcome<()> {
        let (first, rest) = split_word(text);
        if let (b"make", [b'{', script @ .., b'}']) | (b"{", [script @ .., b'}']) = (first, rest) {
            return self.run_at_once(trim(script), first == b"{");
        }
        match syntax::split(text) {
            Some((name, Verb::Assign(operator), value)) => {
                self.run_assignment(name, operator, value)
            }
            Some((left, Verb::Assert(b":"), right)) => {
                let (left, right) = (self.expand(left)?, self.expand(right)?);
                self.assert(&left, &right, action)
            }
            Some((left, Verb::Assert(name), right)) => {
                let Some(operator) = self.find_operator(name)? else {
                    self.warn_here(&cat!["operator ", name, " not defined"]);
                    return Ok(());
                };
                let (left, right) = (self.expand(left)?, self.expand(right)?);
                self.apply_operator(operator, trim(&left), b"", trim(&right), action)
            }
            None => self.run_bare(text, action),
        }
    }

    /// `word operands` means `.WORD : operands` or, for an attribute, `operands : .WORD`.
    fn run_bare(&mut self, text: &[u8], action: Option<Rc<Action>>) -> Outcome<()> {
        const WORDS: [&str; 15] = [
            "accept", "always", "bind", "debug", "force", "freeze", "make", "query", "rebind",
            "retain", "script", "state", "sync", "unbind", "wait",
        ];
        let expanded = self.expand(text)?;
        let (word, operands) = split_word(&expanded);
        let target = cat![b'.', word.to_ascii_uppercase()];
        let is_immediate =
            self.atoms.find(&target).is_some_and(|id| self.atoms[id].is(Traits::IMMEDIATE));
        if is_immediate || WORDS.iter().any(|known| known.as_bytes() == word) {
            self.assert(&target, operands, action)
        } else if self.atoms.find(&target).is_some_and(|id| self.atoms[id].is(Traits::ATTRIBUTE)) {
            self.assert(operands, &target, action)
        } else if word.is_empty() {
            Ok(())
        } else if has_reference(text) && syntax::split(&expanded).is_some() {
            self.nested(|make| make.run_plain(trim(&expanded), action))
        } else {
            Err(self.fail_here(b"no operator on line"))
        }
    }

    fn run_assignment(&mut self, name: &[u8], operator: Operator, value: &[u8]) -> Outcome<()> {
        let name = self.expand(name)?;
        let name = trim(&name);
        if name.is_empty() {
            return Err(self.fail_here(b"variable name missing in assignment"));
        }
        if words(name).nth(1).is_some() {
            return Err(self.fail_here(b"only one variable per assignment"));
        }
        let expanded;
        let value = match operator {
            Operator::Set | Operator::State => value,
            _ => {
                expanded = self.expand(value)?;
                trim(&expanded)
            }
        };
        if let Some(interceptor) = self.interceptor(b".ASSIGN.", name) {
            let sign = match operator {
                Operator::Set | Operator::Expand => "=",
                Operator::Append => "+=",
                Operator::Auxiliary => "&=",
                Operator::State => "==",
            };
            return self.apply_operator(interceptor, name, sign.as_bytes(), value, None);
        }
        if crate::atoms::is_state_variable(name) {
            return self.set_state_value(name, value);
        }
        self.variables.assign(name, operator, value);
        let length = self.variables.raw(name).len();
        self.respect(crate::limits::VALUE, length)
    }

    /// An operator that is not defined may have a makefile of its name.
    fn find_operator(&mut self, name: &[u8]) -> Outcome<Option<AtomId>> {
        let find =
            |make: &Self| make.atoms.find(name).filter(|&id| make.atoms[id].is(Traits::OPERATOR));
        if find(self).is_none() {
            self.include(&cat![name[1..name.len() - 1], ".mk"], true)?;
        }
        Ok(find(self))
    }
}
