//! Setting and removing variables, with the effects on the environment and the debug output.

use crate::io::Io;
use crate::log::DebugFlags;
use crate::report::Reporter;
use crate::rules::graph::Graph;
use crate::variables::environment::{Export, ExportState};
use crate::variables::{Scope, Variables, short_name};
use alloc::borrow::ToOwned;
use alloc::rc::Rc;
use mamake_dialect::text::{Bytes, is_space, is_true};

const READ_ONLY: &str = "as it is read-only";

pub struct VariableWriter<'a> {
    io: Io<'a>,
    variables: &'a mut Variables,
    graph: &'a Graph,
}

impl<'a> VariableWriter<'a> {
    pub fn new(io: &'a mut Io<'_>, variables: &'a mut Variables, graph: &'a Graph) -> Self {
        Self { io: io.reborrow(), variables, graph }
    }

    /// Whether `scope` itself has the variable.
    pub fn is_own(&mut self, scope: Scope, name: &[u8]) -> bool {
        let name = short_name(name);
        self.variables.table(scope).contains_key(name)
            || matches!(scope, Scope::Target(node) if self.graph.built_in_local(node, name).is_some())
    }

    pub fn define(&mut self, name: &str, value: &[u8]) {
        self.set(Scope::Global, name.as_bytes(), value);
    }

    pub fn define_constant(&mut self, name: &str, value: &[u8]) {
        self.variables.global.entry_ref(name.as_bytes()).or_default().set_constant(value.into());
    }

    /// Defines a constant that no makefile may even try to change.
    pub fn define_protected(&mut self, name: &str, value: &[u8]) {
        self.define_constant(name, value);
        self.variables.global.entry_ref(name.as_bytes()).or_default().is_protected = true;
    }

    pub fn set(&mut self, scope: Scope, name: &[u8], value: &[u8]) {
        let is_from_command_line = scope == Scope::Command;
        if is_from_command_line
            && let Some(constant) = self.variables.global.get(name).filter(|it| it.is_protected)
        {
            // An older make hands `.MAKE.LEVEL.ENV` on in this way.
            if **constant.value != *value {
                let message = cat![
                    "Cannot override read-only global variable \"",
                    name,
                    "\" with a command line variable"
                ];
                self.report().parse_error(&message);
            }
            return;
        }
        if !self.store(scope, name, value, is_from_command_line) {
            return;
        }
        if is_from_command_line {
            self.undefine(Scope::Global, name);
            if !name.starts_with(b".") && !self.variables.keeps_overrides_private {
                self.variables.environment.set(name, value);
            }
            self.append(Scope::Global, b".MAKEOVERRIDES", name);
        }
        if name == b".MAKE.SAVE_DOLLARS" {
            self.variables.saves_dollars = is_true(value, self.variables.saves_dollars);
        }
    }

    /// Sets a variable without the side effects of [`Self::set`], as a `:@` loop does. Returns whether it was set.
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
        let refusal = match name {
            b"" => Some("as the variable name is empty"),
            b".SUFFIXES" => Some(READ_ONLY),
            _ => is_overridden.then_some("due to a command line variable of the same name"),
        };
        if let Some(cause) = refusal {
            self.debug(scope, || cat!["ignoring '", name, " = ", value, "' ", cause]);
            return false;
        }
        let variable = self.variables.table(scope).entry_ref(name).or_default();
        if variable.is_read_only {
            self.refuse(scope, name, "overwrite", &cat!["'", name, " = ", value, "'"]);
            return false;
        }
        match Rc::get_mut(&mut variable.value) {
            Some(buffer) => value.clone_into(buffer),
            None => variable.value = Rc::new(value.into()),
        }
        variable.is_from_command_line |= is_from_command_line;
        if variable.export != ExportState::Private {
            self.variables.export(name, Export::Listed);
        }
        self.debug(scope, || describe(name, value));
        true
    }

    pub fn append(&mut self, scope: Scope, name: &[u8], more: &[u8]) {
        let name = short_name(name);
        let Some(variable) = self.variables.table(scope).get_mut(name) else {
            // The environment gives a global variable its first value.
            let inherited =
                self.variables.lookup(self.graph, scope, name).filter(|_| scope == Scope::Global);
            return self.set(
                scope,
                name,
                &inherited.map_or(more.into(), |old| cat![old, " ", more]),
            );
        };
        if variable.is_read_only {
            return self.refuse(scope, name, "append to", &cat!["'", name, " += ", more, "'"]);
        }
        let value = Rc::make_mut(&mut variable.value);
        value.push(b' ');
        value.extend_from_slice(more);
        let value = variable.value.clone();
        self.debug(scope, || describe(name, &value));
    }

    /// Removes a variable, unless it is read-only or being expanded.
    pub fn undefine(&mut self, scope: Scope, name: &[u8]) {
        let variable = self.variables.table(scope).get(short_name(name));
        match variable.map(|variable| (variable.value.clone(), variable.is_read_only)) {
            Some((value, _)) if self.variables.is_in_use(&value) => {
                let message = cat!["Cannot delete variable \"", name, "\" while it is used"];
                self.report().parse_error(&message);
            }
            Some((_, true)) => self.refuse(scope, name, "delete", &cat!["delete '", name, "'"]),
            found => {
                self.debug(scope, || match found {
                    Some(_) => cat!["delete ", name],
                    None => cat!["ignoring delete '", name, "' as it is not found"],
                });
                self.variables.remove(scope, short_name(name));
            }
        }
        // A built-in local variable cannot be removed, only hidden.
        if matches!(scope, Scope::Target(node) if self.graph.built_in_local(node, short_name(name)).is_some())
        {
            self.store(scope, name, b"", false);
        }
    }

    fn report(&mut self) -> Reporter<'_> {
        Reporter::new(&mut self.io, self.variables, self.graph)
    }

    /// Reports a try to change a read-only variable.
    fn refuse(&mut self, scope: Scope, name: &[u8], verb: &str, change: &[u8]) {
        if self.variables.table(scope).get(name).is_some_and(|variable| variable.is_protected) {
            self.report().parse_error(&cat!["Cannot ", verb, " \"", name, "\" ", READ_ONLY]);
        } else {
            self.debug(scope, || cat!["ignoring ", change, " ", READ_ONLY]);
        }
    }

    fn debug(&mut self, scope: Scope, change: impl FnOnce() -> Bytes) {
        let graph = self.graph;
        self.report().debug(DebugFlags::VARIABLES, || {
            let scope: &[u8] = match scope {
                Scope::Global => b"Global",
                Scope::Command => b"Command",
                Scope::Target(node) => &graph[node].name,
            };
            cat![scope, ": ", change()]
        });
    }
}

/// An assignment, with a comment on what one could not see of the value.
fn describe(name: &[u8], value: &[u8]) -> Bytes {
    let comment = match value.last() {
        None => "# (empty)",
        Some(&byte) if is_space(byte) => "# (ends with space)",
        Some(_) => "",
    };
    cat![name, " = ", value, comment]
}
