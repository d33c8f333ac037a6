//! Targets whose assertion is a command, such as `.MAKE : atom`.

use super::Binding;
use super::assertion::Claims;
use crate::make::Progress;
use crate::prelude::*;
use crate::text::{has_wildcard, is_identifier, is_in_variable_name, join_tokens};
use alloc::format;
use mamake_dialect::text::lossy;

impl Make<'_, '_> {
    /// Carries out the assertion, if `name` is such a target.
    pub(super) fn assert_immediate(&mut self, name: &[u8], claims: &Claims) -> Outcome<bool> {
        match name {
            b".MAKE" | b".IMMEDIATE" | b".LOCAL" | b".ALWAYS" => {
                self.make_immediately(name, claims)?
            }
            b".QUERY" | b".DEBUG" => self.query(&claims.prerequisites)?,
            b".WAIT" if claims.prerequisites.is_empty() => self.wait_for_jobs()?,
            b".ACCEPT" | b".BIND" | b".FORCE" | b".IGNORE" | b".REBIND" | b".RETAIN"
            | b".STATE" | b".UNBIND" | b".WAIT" => {
                claims.prerequisites.iter().try_for_each(|&id| self.apply_immediate(name, id))?;
            }
            // They are about files that only the real nmake has.
            b".SYNC" | b".FREEZE" => {}
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn apply_immediate(&mut self, name: &[u8], id: AtomId) -> Outcome<()> {
        match name {
            b".ACCEPT" => self.atoms[id].add(Traits::ACCEPTED),
            b".BIND" => _ = self.bind(id)?,
            b".FORCE" => self.atoms[id].add(Traits::FORCE),
            b".IGNORE" => self.atoms[id].add(Traits::IGNORE),
            b".REBIND" => self.rebind(id)?,
            b".RETAIN" => self.retain(self.variable_named_by(id)),
            b".STATE" => self.variables.mark_candidate(&self.variable_named_by(id)),
            b".UNBIND" => self.unbind(id),
            _ => self.wait_for(id)?,
        }
        Ok(())
    }

    fn variable_named_by(&self, id: AtomId) -> Name {
        self.atoms[id].variable().map_or_else(|| self.atoms[id].name.clone(), Name::from)
    }

    fn make_immediately(&mut self, name: &[u8], claims: &Claims) -> Outcome<()> {
        let mut all = Vec::new();
        for &id in &claims.prerequisites {
            match self.atoms[id].is(Traits::DYNAMIC) {
                true => all.extend(self.expand_dynamic(id)?),
                false => all.push(id),
            }
        }
        self.make_all(&all)?;
        match &claims.action {
            Some(action) => self.run_at_once(&action.text(), name == b".ALWAYS"),
            None => Ok(()),
        }
    }

    pub fn unbind(&mut self, id: AtomId) {
        let name = self.atoms[id].bound_name().clone();
        self.forget_listing(&name);
        self.world.has_changed = true;
        let atom = &mut self.atoms[id];
        if atom.progress != Progress::Underway {
            (atom.binding, atom.progress) = (Binding::Unbound, Progress::NotYet);
            (atom.implicit, atom.deep_time) = (None, None);
        }
    }

    /// Takes the file as it is now, and as made.
    fn rebind(&mut self, id: AtomId) -> Outcome<()> {
        let progress = self.atoms[id].progress;
        self.unbind(id);
        let id = self.bind(id)?;
        self.accept_file(id);
        if progress != Progress::NotYet {
            self.atoms[id].progress = progress;
        }
        Ok(())
    }

    /// Lists atoms or, with none, reads statements from standard input.
    pub fn query(&mut self, atoms: &[AtomId]) -> Outcome<()> {
        let names: Vec<Name> = atoms.iter().map(|&id| self.atoms[id].name.clone()).collect();
        let text = match &names[..] {
            [] => {
                let input = self.read_file(None)?;
                return self.read_source(b"query", &input);
            }
            [dash, topic, rest @ ..] if **dash == *b"-" && **topic == *b"nametype" => {
                let lines =
                    rest.iter().map(|name| format!("{:>16} {}\n", lossy(name), kind_of_name(name)));
                self.write_output(lines.collect::<alloc::string::String>().as_bytes());
                return Ok(());
            }
            _ => atoms.iter().flat_map(|&id| self.describe(self.atoms.real(id))).collect::<Bytes>(),
        };
        self.write_errors(&text);
        Ok(())
    }

    /// What is known of an atom, in the form of an assertion.
    pub fn describe(&self, id: AtomId) -> Bytes {
        let atom = &self.atoms[id];
        let names = |ids: &[AtomId]| join_tokens(ids.iter().map(|&id| self.atoms[id].bound_name()));
        let traits =
            Traits::NAMED.iter().filter(|(_, it)| atom.is(*it)).map(|(name, _)| cat![b'.', name]);
        let right = [
            join_tokens(traits),
            names(&atom.attributes),
            names(atom.strategy.as_slice()),
            names(&atom.prerequisites),
        ];
        let mut text = cat![atom.bound_name(), " : ", join_tokens(right), b'\n'];
        if let Some(implicit) = atom.implicit.as_ref().filter(|list| !list.is_empty()) {
            text.extend(cat!["\t/* includes ", names(implicit), " */\n"]);
        }
        for line in atom
            .action
            .iter()
            .map(|it| it.text())
            .collect::<Vec<_>>()
            .iter()
            .flat_map(|it| it.lines())
        {
            text.extend(cat![b'\t', line, b'\n']);
        }
        text
    }
}

fn kind_of_name(name: &[u8]) -> &'static str {
    match name {
        [b'(', b')', ..] => "staterule",
        [b'(', b'+', b')', ..] => "altstate",
        [b'(', .., b')'] => "statevar",
        _ if name.contains_str("$(") => "dynamic",
        _ if has_wildcard(name) => "glob",
        _ if name.iter().copied().all(is_identifier) => "identifier",
        _ if !name.iter().copied().all(is_in_variable_name) => "path",
        [b'.', .., b'.'] => "intvar",
        _ => "variable",
    }
}
