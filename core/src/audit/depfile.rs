//! The `.d` files that compilers write, and that a makefile includes in its next run.

use super::actor::Actor;
use crate::accesses::{Tracker, real_path};
use crate::db::PathId;
use crate::dirty::Workspace;
use crate::host::read;
use crate::text::{path, words};
use alloc::vec::Vec;
use bstr::ByteSlice;
use hashbrown::HashSet;

/// The files that the next run will read as makefiles.
pub(super) struct Depfiles(HashSet<PathId>);

impl Depfiles {
    /// `makefiles` are those that this run has read or looked for, in the build directory or in `sources`.
    pub fn new(
        tracker: &mut Tracker,
        workspace: &mut Workspace<'_>,
        (makefiles, sources): (&[Vec<u8>], &[u8]),
        actors: &[Actor],
    ) -> Self {
        let names = makefiles
            .iter()
            .flat_map(|name| [name.clone(), path::join_unless_absolute(sources, name)]);
        let mut paths: HashSet<PathId> =
            names.map(|name| tracker.stats.id(&real_path(workspace, &name))).collect();
        // Some rules gather the `.d` files into `.depend`.
        let gatherers =
            actors.iter().filter(|it| it.usage.effects.keys().any(|path| paths.contains(path)));
        let is_depfile = |path: &PathId| tracker.stats.path(*path).ends_with(b".d");
        let gathered: Vec<PathId> =
            gatherers.flat_map(|it| it.usage.inputs.keys().copied()).filter(is_depfile).collect();
        paths.extend(gathered);
        Self(paths)
    }

    /// Removes from `paths` the `.d` files themselves, and those that `actor` has listed in one.
    pub fn remove_listed(
        &self,
        tracker: &Tracker,
        workspace: &mut Workspace<'_>,
        actor: &Actor,
        paths: &mut HashSet<PathId>,
    ) {
        const ESCAPED_SPACE: &[u8] = b"\0";
        paths.retain(|path| !(self.0.contains(path) && tracker.stats.path(*path).ends_with(b".d")));
        for &depfile in actor.usage.effects.keys().filter(|path| self.0.contains(*path)) {
            let text =
                read::read_text(workspace.host, tracker.stats.path(depfile)).unwrap_or_default();
            let text = text.replace("\\ ", ESCAPED_SPACE).replace("\\#", "#").replace("$$", "$");
            for word in words(&text).filter(|word| !word.ends_with(b":")) {
                if paths.is_empty() {
                    return;
                }
                let path = real_path(workspace, &word.replace(ESCAPED_SPACE, " "));
                tracker.stats.find(&path).inspect(|id| _ = paths.remove(id));
            }
        }
    }
}
