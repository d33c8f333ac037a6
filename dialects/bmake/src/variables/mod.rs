//! Variables: their scopes, and which of them a name finds.

pub mod environment;

use crate::rules::graph::{Graph, NodeId};
use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::Cell;
use environment::{Environment, EnvironmentEntry, Export, ExportState, is_exportable};
use hashbrown::HashMap;
use mamake_dialect::text::{Bytes, has_dollar};

/// Shared, so that an expansion can keep a value alive, and can tell by its address that it is in use.
pub type Value = Rc<Bytes>;

pub type Table = HashMap<Bytes, Variable>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Global,
    /// The command line's variables. Conditions are evaluated in this scope too.
    Command,
    Target(NodeId),
}

#[derive(Default)]
pub struct Variable {
    pub value: Value,
    pub is_read_only: bool,
    /// Whether it is an error to try to change the value. Otherwise such a try does nothing.
    pub is_protected: bool,
    pub is_from_command_line: bool,
    pub export: ExportState,
}

impl Variable {
    /// Sets a value that no makefile may change.
    pub fn set_constant(&mut self, value: Bytes) {
        (self.value, self.is_read_only) = (value.into(), true);
    }
}

#[derive(Default)]
pub struct Variables {
    pub global: Table,
    pub command: Table,
    /// The variables of each target, by the index of its node.
    locals: Vec<Option<Box<Table>>>,
    pub environment: Environment,
    /// The value of `MAKEFILE` where nothing hides it.
    pub makefile: Option<Value>,
    /// `.MAKE.SAVE_DOLLARS`.
    pub saves_dollars: bool,
    /// `-e`.
    pub environment_wins: bool,
    /// `-X`.
    pub keeps_overrides_private: bool,
    /// `.export-all`.
    pub exports_all: bool,
    /// The values being expanded, outermost first.
    pub in_use: Vec<Value>,
    /// Set whenever `.OODATE` is looked up.
    pub has_read_newer_sources: Cell<bool>,
}

impl Variables {
    pub fn new(environment: &[EnvironmentEntry]) -> Self {
        Self { environment: Environment::new(environment), ..Self::default() }
    }

    pub fn lookup(&self, graph: &Graph, scope: Scope, name: &[u8]) -> Option<Value> {
        let name = short_name(name);
        if name == b"?" {
            self.has_read_newer_sources.set(true);
        }
        let from = |table: &Table| table.get(name).map(|variable| variable.value.clone());
        let global = || {
            from(&self.global).or_else(|| match name {
                b"MAKEFILE" => self.makefile.clone(),
                b".ALLTARGETS" => Some(graph.names().into()),
                _ => None,
            })
        };
        let environment = || self.environment.get(name).cloned();
        let own = match scope {
            Scope::Global => from(&self.global),
            Scope::Command => None,
            Scope::Target(node) => self
                .locals(node)
                .and_then(from)
                .or_else(|| graph.built_in_local(node, name).map(|text| Value::new(text.into()))),
        };
        own.or_else(|| from(&self.command)).or_else(|| match self.environment_wins {
            true => environment().or_else(global),
            false => global().or_else(environment),
        })
    }

    pub fn locals(&self, node: NodeId) -> Option<&Table> {
        self.locals.get(node.index())?.as_deref()
    }

    pub fn is_in_use(&self, value: &Value) -> bool {
        self.in_use.iter().any(|other| Rc::ptr_eq(other, value))
    }

    pub fn set_read_only(&mut self, name: &[u8], is_read_only: bool) {
        if let Some(variable) = self.global.get_mut(name) {
            variable.is_read_only = is_read_only;
        }
    }

    /// Puts a raw value into the environment, or with [`Export::Listed`] marks it for later. Returns
    /// whether there is such a variable.
    pub fn export(&mut self, name: &[u8], how: Export) -> bool {
        let variable = self.global.get_mut(name).filter(|_| is_exportable(name));
        let Some(variable) = variable else { return false };
        let value = variable.value.clone();
        if how == Export::Listed {
            variable.export =
                if has_dollar(&value) { ExportState::Volatile } else { ExportState::Exported };
        }
        if how == Export::Literal || !has_dollar(&value) {
            self.environment.set(name, &value);
        }
        true
    }

    pub fn table(&mut self, scope: Scope) -> &mut Table {
        match scope {
            Scope::Global => &mut self.global,
            Scope::Command => &mut self.command,
            Scope::Target(node) => {
                if self.locals.len() <= node.index() {
                    self.locals.resize_with(node.index() + 1, || None);
                }
                self.locals[node.index()].get_or_insert_default()
            }
        }
    }

    pub fn remove(&mut self, scope: Scope, name: &[u8]) {
        let table = self.table(scope);
        if table.get(name).is_some_and(|variable| !variable.is_read_only)
            && table.remove(name).is_some_and(|variable| variable.export != ExportState::Private)
        {
            self.environment.unset(name);
        }
        self.exports_all &= name != b".MAKE.EXPORTED";
    }
}

/// The local variables have several names, and are kept under the traditional short one.
pub fn short_name(name: &[u8]) -> &[u8] {
    match name {
        b".ALLSRC" | b"^" => b">",
        b".ARCHIVE" => b"!",
        b".IMPSRC" => b"<",
        b".MEMBER" => b"%",
        b".OODATE" => b"?",
        b".PREFIX" => b"*",
        b".TARGET" => b"@",
        _ => name,
    }
}
