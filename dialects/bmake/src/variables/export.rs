//! The environment of commands: `.export` and its kin, and `MAKEFLAGS`.

use super::Scope;
use crate::Make;
use crate::expand::{Mode, matches, split_words};
use crate::report::Outcome;
use crate::text::{Bytes, fields, has_dollar};
use alloc::{rc::Rc, vec::Vec};
use mamake_core::Assignment;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Export {
    /// From now on the environment follows the variable.
    Listed,
    /// Its expanded value, once.
    Once,
    /// Its raw value, once.
    Literal,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum State {
    #[default]
    Private,
    /// The environment has its value, which is plain text.
    Exported,
    /// It is expanded anew for each command.
    Volatile,
}

#[derive(Default)]
pub(super) struct Exports {
    pub is_everything: bool,
    /// An exported value may itself run a command.
    is_refreshing: bool,
}

fn is_exportable(name: &[u8]) -> bool {
    !matches!(name, [] | [b'.' | b'-', ..] | [b'@' | b'%' | b'*' | b'!']) && !name.contains(&b'=')
}

impl Make<'_> {
    pub fn set_environment(&mut self, name: &[u8], value: &[u8]) {
        let is_news = self.variables.environment.get(name).is_none_or(|old| **old != value);
        if is_news && !name.is_empty() && !name.contains(&b'=') {
            self.variables.environment.insert(name.into(), Rc::new(value.into()));
            self.surroundings.is_known_to_host = false;
        }
    }

    pub fn unset_environment(&mut self, name: &[u8]) {
        self.surroundings.is_known_to_host &= self.variables.environment.remove(name).is_none();
    }

    pub fn export_everything(&mut self) {
        self.variables.exports.is_everything = true;
    }

    /// Puts a raw value into the environment, or with [`Export::Listed`] marks it for later. Returns
    /// whether there is such a variable.
    pub(super) fn export(&mut self, name: &[u8], how: Export) -> bool {
        let variable = self.variables.global.get_mut(name).filter(|_| is_exportable(name));
        let Some(variable) = variable else { return false };
        let value = variable.value.clone();
        if how == Export::Listed {
            variable.export = if has_dollar(&value) { State::Volatile } else { State::Exported };
        }
        if how == Export::Literal || !has_dollar(&value) {
            self.set_environment(name, &value);
        }
        true
    }

    /// `adds_to_list` is about `.MAKE.EXPORTED`.
    pub fn export_list(&mut self, names: &[u8], how: Export, adds_to_list: bool) -> Outcome {
        let names = self.expand(names, Scope::Global, Mode::Lenient)?;
        for name in split_words(&names) {
            if !self.export(name, how) {
                continue;
            }
            if how == Export::Once {
                self.export_expanded(name, Scope::Global)?;
            } else if adds_to_list {
                self.append(Scope::Global, b".MAKE.EXPORTED", name);
            }
        }
        Ok(())
    }

    fn export_expanded(&mut self, name: &[u8], scope: Scope) -> Outcome {
        if let Some(value) = self.lookup(scope, name).filter(|it| !self.expansion.is_using(it)) {
            let value = self.expand_value(name, &value, scope, Mode::Lenient)?;
            self.set_environment(name, &value);
        }
        Ok(())
    }

    fn exported_names(&mut self) -> Outcome<Vec<Bytes>> {
        let list = self.expand(&self.value_of(".MAKE.EXPORTED"), Scope::Global, Mode::Lenient)?;
        let mut names: Vec<Bytes> = fields(&list).map(Vec::from).collect();
        names.sort_unstable();
        names.dedup();
        Ok(names)
    }

    /// Brings the environment up to date for a command. Returns what a target's own variables add.
    pub fn refresh_exports(&mut self, scope: Scope) -> Outcome<Vec<Assignment>> {
        self.export_level();
        if core::mem::replace(&mut self.variables.exports.is_refreshing, true) {
            return Ok(Vec::new());
        }
        let own = self.refresh_each(scope);
        self.variables.exports.is_refreshing = false;
        own
    }

    fn refresh_each(&mut self, scope: Scope) -> Outcome<Vec<Assignment>> {
        let mut names = self.exported_names()?;
        if self.variables.exports.is_everything {
            names = self.variables.global.keys().map(|name| name.to_vec()).collect();
            names.sort_unstable();
        }
        let mut own = Vec::new();
        for name in names.into_iter().filter(|name| is_exportable(name)) {
            if let Scope::Target(node) = scope
                && let Some(local) =
                    self.graph[node].locals.as_ref().and_then(|it| it.get(&name[..]))
            {
                let value = self.expand_value(&name, &local.value.clone(), scope, Mode::Lenient)?;
                own.push((name, value));
            } else if self
                .variables
                .global
                .get(&name[..])
                .is_some_and(|it| it.export != State::Exported)
            {
                self.export_expanded(&name, scope)?;
            }
        }
        Ok(own)
    }

    fn export_level(&mut self) {
        self.set_environment(b"MAKELEVEL", &cat![self.settings.level.saturating_add(1)]);
    }

    /// With no `names`, all of them.
    pub fn unexport(&mut self, names: &[u8]) -> Outcome {
        let listed = self.value_of(".MAKE.EXPORTED");
        let names: Vec<Bytes> = match names {
            [] => self.exported_names()?,
            _ => {
                fields(&self.expand(names, Scope::Global, Mode::Lenient)?).map(Vec::from).collect()
            }
        };
        for name in &names {
            if let Some(variable) = self.variables.global.get_mut(&name[..])
                && core::mem::take(&mut variable.export) != State::Private
            {
                self.unset_environment(name);
            }
        }
        let kept: Vec<&[u8]> = fields(&listed)
            .filter(|it| !names.iter().any(|name| name == it || matches(it, name).is_found))
            .collect();
        match kept.is_empty() {
            true => self.undefine(Scope::Global, b".MAKE.EXPORTED"),
            false => self.define(".MAKE.EXPORTED", &kept.join(&b' ')),
        }
        Ok(())
    }

    pub fn clear_environment(&mut self) -> Outcome {
        self.unexport(b"")?;
        self.undefine(Scope::Global, b".MAKE.EXPORTED");
        self.variables.environment.clear();
        self.surroundings.is_known_to_host = false;
        Ok(())
    }

    /// Passes the options and the command line's variables on to nested runs.
    pub fn export_flags(&mut self) -> Outcome {
        let flags = b"${.MAKEFLAGS} ${.MAKEOVERRIDES:O:u:@v@$v=${$v:Q}@}";
        let flags = self.expand(flags, Scope::Command, Mode::Lenient)?;
        self.set_environment(b"MAKEFLAGS", &flags);
        Ok(())
    }
}
