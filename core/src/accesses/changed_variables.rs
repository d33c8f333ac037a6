//! Whether a changed variable makes a built target out of date.

use super::{Invocation, Patterns, SearchCache, StatCache, Variables, real_path};
use crate::db::{DepsEntry, DepsLog, Fingerprints, Observation, Property};
use crate::dirty::Workspace;
use crate::host::tracer::{Mentions, Node};
use crate::text::path;
use alloc::{collections::BTreeSet, format, rc::Rc, string::String, vec::Vec};
use bstr::ByteSlice;

/// Compares an action's environment with the one in its entry of the deps log.
pub(super) struct VariableCheck<'a> {
    pub stats: &'a mut StatCache,
    pub deps_log: &'a DepsLog,
    pub variables: &'a Variables,
    pub searches: &'a mut SearchCache,
}

impl VariableCheck<'_> {
    /// The error names a changed variable that the action may read. If there is none, this returns the
    /// fingerprints to record for the action from now on.
    pub fn run(
        &mut self,
        workspace: &mut Workspace<'_>,
        entry: &DepsEntry,
        invocation: &Invocation,
    ) -> Result<Rc<Fingerprints>, String> {
        let present = &invocation.environment.fingerprints;
        let Some(last) = entry.variables.and_then(|hash| self.deps_log.variables(hash)).cloned()
        else {
            return Ok(present.clone());
        };
        let mut names = last.differences(present);
        names.retain(|name| !self.variables.is_ignored(name));
        let in_action = Mentions::of(&invocation.text, &names).names.pop_first();
        let is_search_path_changed = names.iter().any(|name| name == b"PATH");
        names.retain(|name| name != b"PATH");
        if let Some(name) = in_action.or_else(|| self.find_name(workspace, entry, names)) {
            return Err(Property::Variable(name).describe_change());
        }
        if !is_search_path_changed {
            return Ok(present.clone());
        }
        if let Some(program) = self.find_other_program(workspace, entry, [&last, present]) {
            return Err(format!("PATH leads to another {}", program.as_bstr()));
        }
        // The observed inputs say nothing of new directories. So the old `PATH` stays on record, and every
        // build searches them again.
        let mut kept =
            Fingerprints { search_path: last.search_path.clone(), hashes: present.hashes.clone() };
        kept.hashes.remove(&b"PATH"[..]);
        kept.hashes.extend(
            last.hashes.get_key_value(&b"PATH"[..]).map(|(name, &hash)| (name.clone(), hash)),
        );
        Ok(kept.into())
    }

    /// One of `names` that occurs in a file that the action used.
    fn find_name(
        &mut self,
        workspace: &mut Workspace<'_>,
        entry: &DepsEntry,
        names: Vec<Vec<u8>>,
    ) -> Option<Vec<u8>> {
        let (first, patterns) = (names.first()?.clone(), Patterns::new(names));
        entry.inputs.iter().find_map(|&id| match self.deps_log.observation(id) {
            (path, observation) if let &Observation::Content { content, .. } = &**observation => {
                let found =
                    self.searches.search(workspace.host, self.stats, (path, content), &patterns);
                let name = path::last_component(self.stats.path(path));
                let is_c_library = name.starts_with(b"libc.so") || name.starts_with(b"ld-linux");
                found.map_or(Some(first.clone()), |found| first_name(&found, is_c_library))
            }
            _ => None,
        })
    }

    /// A name that the action sought along the old search path, and that leads elsewhere along the new one.
    fn find_other_program(
        &mut self,
        workspace: &mut Workspace<'_>,
        entry: &DepsEntry,
        old_and_new: [&Fingerprints; 2],
    ) -> Option<Vec<u8>> {
        let [old, new] = old_and_new.map(|variables| {
            let directories = variables.search_path.split(|&byte| byte == b':');
            directories.map(|it| real_path(workspace, it)).collect::<Vec<_>>()
        });
        let used = entry
            .inputs
            .iter()
            .map(|&id| path::split_last(self.stats.path(self.deps_log.observation(id).0)));
        let sought = used.filter(|(directory, _)| old.iter().any(|it| it == directory));
        let names: BTreeSet<Vec<u8>> = sought.map(|(_, name)| name.into()).collect();
        names.into_iter().find(|name| {
            let [before, now] = [&old, &new].map(|directories| {
                directories.iter().find_map(|directory| {
                    let program =
                        self.stats.id(&real_path(workspace, &path::child(directory, name)));
                    let node = self.stats.node(workspace.host, program);
                    matches!(node, Node::File(file) if file.mode & 0o111 != 0).then_some(program)
                })
            });
            before != now
        })
    }
}

/// Every program loads the C library and its loader, whose strings end in many a short name. Of the variables
/// that they read, only these are short enough to be stored as the end of another string.
fn first_name(found: &Mentions, is_c_library: bool) -> Option<Vec<u8>> {
    let counts = |name: &&Vec<u8>| {
        !is_c_library || found.whole_words.contains(*name) || matches!(&name[..], b"TZ" | b"LANG")
    };
    found.names.iter().find(counts).cloned()
}
