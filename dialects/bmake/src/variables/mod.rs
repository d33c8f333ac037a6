//! Variables: their classes, and which of them a name finds.

mod assignment;
mod export;

pub use assignment::{Assignment, Operator};
pub use export::Export;

use crate::Make;
use crate::graph::NodeId;
use crate::text::{Bytes, is_true};
use alloc::{borrow::ToOwned, boxed::Box, collections::BTreeMap, rc::Rc};
use hashbrown::HashMap;

/// An expansion keeps a value alive by a copy of this, and tells by it that a variable is in use.
pub type Value = Rc<Bytes>;
pub type Table = HashMap<Bytes, Variable>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Global,
    /// The command line's, in which conditions are evaluated too.
    Command,
    Target(NodeId),
}

#[derive(Default)]
pub struct Variable {
    pub value: Value,
    is_read_only: bool,
    is_from_command_line: bool,
    export: export::State,
}

impl Variable {
    /// Gives it a value that no makefile may change.
    pub fn fix(&mut self, value: Bytes) {
        (self.value, self.is_read_only) = (value.into(), true);
    }
}

#[derive(Default)]
pub struct Variables {
    pub global: Table,
    pub command: Table,
    /// What commands get. It is sorted, so that they always get the same.
    pub environment: BTreeMap<Box<[u8]>, Value>,
    /// The value of `MAKEFILE` where nothing hides it.
    pub makefile: Option<Value>,
    pub saves_dollars: bool,
    exports: export::Exports,
}

impl Variables {
    pub fn new(environment: &[mamake_core::Assignment]) -> Self {
        let entry = |(name, value): &(Bytes, Bytes)| (name[..].into(), value.clone().into());
        Self { environment: environment.iter().map(entry).collect(), ..Self::default() }
    }
}

/// The local variables have two names, and are kept under the shorter.
fn short_name(name: &[u8]) -> &[u8] {
    match name {
        b".ALLSRC" => b">",
        b".ARCHIVE" => b"!",
        b".IMPSRC" => b"<",
        b".MEMBER" => b"%",
        b".OODATE" => b"?",
        b".PREFIX" => b"*",
        b".TARGET" => b"@",
        _ => name,
    }
}

impl Make<'_> {
    pub fn lookup(&self, scope: Scope, name: &[u8]) -> Option<Value> {
        let (name, variables) = (short_name(name), &self.variables);
        let from = |table: &Table| table.get(name).map(|variable| variable.value.clone());
        let global = || {
            from(&variables.global).or_else(|| match name {
                b"MAKEFILE" => variables.makefile.clone(),
                b".ALLTARGETS" => Some(self.graph.names().into()),
                _ => None,
            })
        };
        let environment = || variables.environment.get(name).cloned();
        let own = match scope {
            Scope::Global => from(&variables.global),
            Scope::Command => None,
            Scope::Target(node) => self.graph[node]
                .locals
                .as_deref()
                .and_then(from)
                .or_else(|| self.built_in_local(node, name)),
        };
        own.or_else(|| from(&variables.command)).or_else(|| match self.settings.environment_wins {
            true => environment().or_else(global),
            false => global().or_else(environment),
        })
    }

    /// The raw value of a global variable, or nothing.
    pub fn value_of(&self, name: &str) -> Value {
        self.lookup(Scope::Global, name.as_bytes()).unwrap_or_default()
    }

    /// Whether `scope` itself has the variable.
    pub fn is_own(&mut self, scope: Scope, name: &[u8]) -> bool {
        let name = short_name(name);
        self.table(scope).contains_key(name)
            || matches!(scope, Scope::Target(node) if self.built_in_local(node, name).is_some())
    }

    fn table(&mut self, scope: Scope) -> &mut Table {
        match scope {
            Scope::Global => &mut self.variables.global,
            Scope::Command => &mut self.variables.command,
            Scope::Target(node) => self.graph[node].locals.get_or_insert_default(),
        }
    }

    pub fn define(&mut self, name: &str, value: &[u8]) {
        self.set(Scope::Global, name.as_bytes(), value);
    }

    pub fn define_constant(&mut self, name: &str, value: &[u8]) {
        self.variables.global.entry_ref(name.as_bytes()).or_default().fix(value.into());
    }

    pub fn protect(&mut self, name: &[u8], is_read_only: bool) {
        if let Some(variable) = self.variables.global.get_mut(name) {
            variable.is_read_only = is_read_only;
        }
    }

    pub fn set(&mut self, scope: Scope, name: &[u8], value: &[u8]) {
        let is_from_command_line = scope == Scope::Command;
        if !self.store(scope, name, value, is_from_command_line) {
            return;
        }
        if is_from_command_line {
            self.forget(Scope::Global, name);
            if !name.starts_with(b".") {
                if !self.settings.keeps_overrides_private {
                    self.set_environment(name, value);
                }
                self.append(Scope::Global, b".MAKEOVERRIDES", name);
            }
        }
        if name == b".MAKE.SAVE_DOLLARS" {
            self.variables.saves_dollars = is_true(value, self.variables.saves_dollars);
        }
    }

    /// Sets a variable and does no more, as for that of a `:@` loop. Returns whether it was set.
    pub fn store(
        &mut self,
        scope: Scope,
        name: &[u8],
        value: &[u8],
        is_from_command_line: bool,
    ) -> bool {
        let name = short_name(name);
        let is_overridden = scope == Scope::Global
            && self
                .variables
                .command
                .get(name)
                .is_some_and(|it| it.is_from_command_line || it.is_read_only);
        if name.is_empty() || is_overridden || name == b".SUFFIXES" {
            return false;
        }
        let variable = self.table(scope).entry_ref(name).or_default();
        if variable.is_read_only {
            return false;
        }
        match Rc::get_mut(&mut variable.value) {
            Some(buffer) => value.clone_into(buffer),
            None => variable.value = Rc::new(value.into()),
        }
        variable.is_from_command_line |= is_from_command_line;
        if variable.export != export::State::Private {
            self.export(name, Export::Listed);
        }
        self.trace(b'v', |make| cat![make.scope_name(scope), ": ", name, " = ", value]);
        true
    }

    pub fn append(&mut self, scope: Scope, name: &[u8], more: &[u8]) {
        let name = short_name(name);
        let Some(variable) = self.table(scope).get_mut(name) else {
            // The environment gives a global variable its first value.
            let inherited = self.lookup(scope, name).filter(|_| scope == Scope::Global);
            return self.set(
                scope,
                name,
                &inherited.map_or(more.into(), |old| cat![old, " ", more]),
            );
        };
        if !variable.is_read_only {
            let value = Rc::make_mut(&mut variable.value);
            value.push(b' ');
            value.extend_from_slice(more);
            self.trace(b'v', |make| cat![make.scope_name(scope), ": ", name, " += ", more]);
        }
    }

    /// Removes a variable, unless it is read-only or being expanded.
    pub fn undefine(&mut self, scope: Scope, name: &[u8]) {
        let value = self.table(scope).get(short_name(name)).map(|variable| variable.value.clone());
        match value.is_some_and(|value| self.expansion.is_using(&value)) {
            true => self.fail(&cat!["Cannot delete variable \"", name, "\" while it is used"]),
            false => self.forget(scope, short_name(name)),
        }
        // One that a node has of itself can only be hidden.
        if matches!(scope, Scope::Target(node) if self.built_in_local(node, short_name(name)).is_some())
        {
            self.store(scope, name, b"", false);
        }
    }

    fn forget(&mut self, scope: Scope, name: &[u8]) {
        let table = self.table(scope);
        if table.get(name).is_some_and(|variable| !variable.is_read_only)
            && table.remove(name).is_some_and(|variable| variable.export != export::State::Private)
        {
            self.unset_environment(name);
        }
        self.variables.exports.is_everything &= name != b".MAKE.EXPORTED";
    }

    fn scope_name(&self, scope: Scope) -> &[u8] {
        match scope {
            Scope::Global => b"Global",
            Scope::Command => b"Command",
            Scope::Target(node) => &self.graph[node].name,
        }
    }
}
