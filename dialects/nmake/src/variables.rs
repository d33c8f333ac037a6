//! Variables, and the precedence of their assignments.

use crate::text::{join_tokens, push_token};
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::{Cell, RefCell};
use hashbrown::{HashMap, HashSet};
use mamake_core::Assignment;
use mamake_dialect::text::{Bytes, Name};

/// Where a value comes from. A later kind overrides an earlier one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    #[default]
    BaseRules,
    Environment,
    Makefile,
    Import,
    CommandLine,
    Action,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// `=`
    Set,
    /// `:=`
    Expand,
    /// `+=`
    Append,
    /// `&=`
    Auxiliary,
    /// `==`
    State,
}

#[derive(Clone, Default)]
pub struct Variable {
    value: Rc<Bytes>,
    pub auxiliary: Rc<Bytes>,
    /// What `+=` on the command line appends to any value that a makefile assigns.
    addition: Bytes,
    origin: Origin,
    is_unread_import: Cell<bool>,
    /// How many expansions of the variable are in progress.
    pub uses: u8,
}

impl Variable {
    pub fn primary(&self) -> Rc<Bytes> {
        if self.addition.is_empty() {
            return self.value.clone();
        }
        Rc::new(join_tokens([&*self.value, &self.addition]))
    }
}

#[derive(Default)]
pub struct Variables {
    table: HashMap<Name, Variable>,
    /// The variables that `local` and scopes hide, to be put back in reverse order.
    hidden: Vec<(Name, Option<Variable>)>,
    saved: Option<SavedValues>,
    imports_read: RefCell<Vec<Name>>,
    /// The origin of the assignments that are being read.
    pub origin: Origin,
    /// The names that scans look for.
    pub candidates: HashSet<Name>,
    pub exported: Vec<Name>,
    pub retained: Vec<Name>,
    /// The command line's assignments and other statements, for `$(=)`.
    pub scripts: Vec<Bytes>,
}

impl Variables {
    pub fn new(environment: &[Assignment]) -> Self {
        let mut variables = Self::default();
        for (name, value) in environment {
            variables.force(name, value, Origin::Environment);
            variables.entry(name).is_unread_import.set(true);
        }
        variables
    }

    pub fn get(&self, name: &[u8]) -> Option<&Variable> {
        let variable = self.table.get(name)?;
        if variable.is_unread_import.take() {
            self.imports_read.borrow_mut().push(name.into());
        }
        Some(variable)
    }

    /// The variables from the environment that have been read.
    pub fn read_from_environment(&self) -> Vec<Name> {
        self.imports_read.take()
    }

    pub fn get_mut(&mut self, name: &[u8]) -> Option<&mut Variable> {
        self.table.get_mut(name)
    }

    /// The primary value, not expanded.
    pub fn raw(&self, name: &[u8]) -> Rc<Bytes> {
        self.get(name).map(Variable::primary).unwrap_or_default()
    }

    /// Whether neither the user nor a makefile has set it.
    pub fn is_default(&self, name: &[u8]) -> bool {
        self.get(name).is_none_or(|variable| variable.origin == Origin::BaseRules)
    }

    pub fn names(&self) -> impl Iterator<Item = &Name> {
        self.table.keys()
    }

    fn entry(&mut self, name: &[u8]) -> &mut Variable {
        self.table
            .raw_entry_mut()
            .from_key(name)
            .or_insert_with(|| (name.into(), Variable::default()))
            .1
    }

    /// Sets the value, even if the old one has an origin that takes precedence.
    pub fn force(&mut self, name: &[u8], value: &[u8], origin: Origin) {
        let variable = self.entry(name);
        (variable.value, variable.origin) = (Rc::new(value.into()), origin);
        variable.addition.clear();
    }

    pub fn set(&mut self, name: &[u8], value: &[u8]) {
        self.assign(name, Operator::Set, value);
    }

    /// `value` is expanded already, if the operator asks for that.
    pub fn assign(&mut self, name: &[u8], operator: Operator, value: &[u8]) {
        if operator == Operator::State {
            self.mark_candidate(name);
        }
        let (origin, old) = (self.origin, self.saved.is_some().then(|| self.get(name).cloned()));
        if let Some((saved, old)) = self.saved.as_mut().zip(old)
            && !self.hidden.iter().skip(saved.mark).any(|(local, _)| **local == *name)
        {
            saved.values.push((name.into(), old));
        }
        let variable = self.entry(name);
        match operator {
            Operator::Auxiliary => variable.auxiliary = Rc::new(value.into()),
            Operator::Append if origin == Origin::CommandLine && variable.origin < origin => {
                push_token(&mut variable.addition, value);
            }
            _ if origin < variable.origin => {}
            Operator::Append => push_token(Rc::make_mut(&mut variable.value), value),
            _ => {
                variable.value = Rc::new(value.into());
                // An action's value must not outrank those of the makefiles that it goes on to read.
                if origin != Origin::Action {
                    variable.origin = origin;
                }
                if origin >= Origin::CommandLine {
                    variable.addition.clear();
                }
            }
        }
    }

    pub fn mark_candidate(&mut self, name: &[u8]) {
        self.candidates.insert(name.into());
    }

    /// A mark for [`Self::restore`], which brings back the variables that are hidden after this call.
    pub fn mark(&self) -> usize {
        self.hidden.len()
    }

    /// Hides a variable behind an empty one.
    pub fn hide(&mut self, name: &[u8]) {
        let name = Name::from(name);
        self.hidden.push((name.clone(), self.table.insert(name, Variable::default())));
    }

    /// Hides a variable behind a copy of it.
    pub fn shadow(&mut self, name: &[u8]) {
        self.hidden.push((name.into(), self.get(name).cloned()));
    }

    /// Starts to save the values that assignments replace.
    pub fn start_saving(&mut self) -> Option<SavedValues> {
        self.saved.replace(SavedValues { mark: self.mark(), values: Vec::new() })
    }

    /// Makes the assignments since [`Self::start_saving`] local. `outer` is what that returned.
    pub fn shadow_saved(&mut self, outer: Option<SavedValues>) {
        let saved = core::mem::replace(&mut self.saved, outer);
        self.hidden.extend(saved.into_iter().flat_map(|saved| saved.values));
    }

    pub fn restore(&mut self, mark: usize) {
        self.suspend_from(mark);
    }

    fn swap(&mut self, name: &Name, variable: Option<Variable>) -> Option<Variable> {
        match variable {
            Some(variable) => self.table.insert(name.clone(), variable),
            None => self.table.remove(name),
        }
    }

    fn suspend_from(&mut self, mark: usize) -> Suspended {
        let mut hidden = self.hidden.split_off(mark.min(self.hidden.len()));
        for (name, variable) in hidden.iter_mut().rev() {
            *variable = self.swap(name, variable.take());
        }
        Suspended(hidden)
    }

    /// Sets all local variables aside, for work that has nothing to do with them.
    pub fn suspend(&mut self) -> Suspended {
        self.suspend_from(0)
    }

    pub fn resume(&mut self, Suspended(locals): Suspended) {
        for (name, variable) in locals {
            let outer = self.swap(&name, variable);
            self.hidden.push((name, outer));
        }
    }
}

pub struct SavedValues {
    /// Variables that are hidden from here on are local already.
    mark: usize,
    values: Vec<(Name, Option<Variable>)>,
}

pub struct Suspended(Vec<(Name, Option<Variable>)>);
