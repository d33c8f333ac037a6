//! Whether an observation that was recorded for an action still holds of the files as they are now.
//!
//! A directory listing leaves out the files of later rules, since a clean build would not have them yet.

use super::{LaterOutputs, StatCache, Tree, WriteHistory, is_system, target_path, tracer};
use crate::db::{
    DepsLog, Listing, Observation, ObservationId, PathId, encode, is_in_state_directory,
};
use crate::dirty::Workspace;
use crate::graph::StepId;
use crate::host::store::Sha;
use crate::host::tracer::{DirectoryEntry, Node};
use crate::text::path;
use alloc::{rc::Rc, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashSet;

/// Whether an action cannot tell two listings apart.
pub(super) fn are_alike(workspace: &Workspace<'_>, first: &Listing, second: &Listing) -> bool {
    (first.mode, first.in_any_order) == (second.mode, second.in_any_order)
        && (workspace.may_reorder() || first.in_written_order == second.in_written_order)
}

/// When a file is sure to be there before an action starts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Presence {
    Never,
    InWrittenOrder,
    Always,
}

/// The action for which an observation is checked. Only a listing depends on the action.
#[derive(Clone, Copy)]
pub(crate) struct ActionScope<'a> {
    pub step: StepId,
    /// The paths that the action writes.
    pub own: &'a [PathId],
}

/// Sees the file system as an action would if it ran now.
pub(crate) struct Observer<'a> {
    pub(super) stats: &'a mut StatCache,
    pub(super) tree: &'a Tree,
    pub(super) deps_log: &'a DepsLog,
    pub(super) writes: &'a WriteHistory,
    pub(super) later: &'a mut LaterOutputs,
}

impl Observer<'_> {
    pub fn holds(
        &mut self,
        workspace: &mut Workspace<'_>,
        scope: ActionScope<'_>,
        id: PathId,
        observation: &Observation,
    ) -> bool {
        match (observation, self.stats.node(workspace.host, id)) {
            (_, Node::Absent) => observation.allows_absence(),
            (Observation::Exists, _)
            | (Observation::Replaceable, Node::File(_))
            | (Observation::Directory, Node::Directory { .. })
            | (Observation::Special, Node::Special) => true,
            (Observation::Replaced { is_empty }, Node::File(file)) => *is_empty == (file.size == 0),
            (Observation::Writable { mode, .. }, Node::File(file)) => {
                (*mode, 1) == (file.mode, file.links)
            }
            (Observation::FileMode(mode), Node::File(file)) => *mode == file.mode,
            (Observation::File { mode, size }, Node::File(file)) => {
                (*mode, *size) == (file.mode, file.size) && is_system(self.stats.path(id))
            }
            (Observation::Unreadable { mode, size, modified }, Node::File(file)) => {
                (*mode, *size, *modified) == (file.mode, file.size, file.modified.0)
            }
            (Observation::Content { mode, content }, Node::File(file)) => {
                *mode == file.mode && self.stats.content(workspace.host, id) == Some(*content)
            }
            (
                Observation::DirectoryMode(mode) | Observation::DirectoryOrAbsent(mode),
                Node::Directory { mode: present },
            ) => mode == present,
            (Observation::Listing(listing), Node::Directory { .. }) => self
                .list(workspace, scope, id)
                .is_some_and(|present| are_alike(workspace, &present, listing)),
            (Observation::Link(target), Node::Link(present)) => target == present,
            _ => false,
        }
    }

    /// [`Self::holds`] for an observation in the deps log.
    pub(super) fn still_holds(
        &mut self,
        workspace: &mut Workspace<'_>,
        scope: ActionScope<'_>,
        id: ObservationId,
    ) -> bool {
        let (path, observation) = self.deps_log.observation(id);
        let observation = observation.clone();
        self.holds(workspace, scope, path, &observation)
            || (*observation == Observation::Absent
                && self.later.is_installed_later(self.stats.path(path)))
    }

    /// The listing that `directory` has now.
    pub(super) fn list(
        &mut self,
        workspace: &mut Workspace<'_>,
        scope: ActionScope<'_>,
        directory: PathId,
    ) -> Option<Listing> {
        let &Node::Directory { mode } = self.stats.node(workspace.host, directory) else {
            return None;
        };
        let entries = tracer(workspace.host).names(self.stats.path(directory).into())?;
        Some(self.listing_of(workspace, scope, (directory, mode), entries))
    }

    pub(super) fn listing_of(
        &mut self,
        workspace: &mut Workspace<'_>,
        ActionScope { step, own }: ActionScope<'_>,
        (directory, mode): (PathId, u32),
        mut entries: Vec<DirectoryEntry>,
    ) -> Listing {
        let in_progress: HashSet<Vec<u8>> =
            tracer(workspace.host).paths_being_written().into_iter().collect();
        // The action's own files have observations of their own.
        let mut own: HashSet<Vec<u8>> = own.iter().map(|&id| self.stats.path(id).into()).collect();
        own.insert(target_path(workspace, step));
        entries.sort_unstable();
        let (mut always, mut serial) = (Vec::new(), Vec::new());
        for entry in &entries {
            let full = path::child(self.stats.path(directory), &entry.0);
            if is_in_state_directory(&entry.0) || own.contains(&full) {
                continue;
            }
            let presence = self.presence_by_rules(workspace, step, &full).unwrap_or_else(|| {
                let was_temporary = (self.stats.find(&full)).is_some_and(|id| {
                    self.writes.was_written(id) && !self.stats.exists(workspace.host, id)
                });
                if was_temporary
                    || in_progress.contains(&full)
                    || self.later.is_installed_later(&full)
                {
                    Presence::Never
                } else {
                    Presence::Always
                }
            });
            serial.extend((presence >= Presence::InWrittenOrder).then_some(entry));
            always.extend((presence == Presence::Always).then_some(entry));
        }
        if workspace.options.debug_level >= 3 {
            let names = bstr::join(" ", serial.iter().map(|entry| &entry.0));
            let path = self.stats.path(directory).as_bstr();
            workspace.debug(3, format_args!("list: {path} counts as {}", names.as_bstr()));
        }
        let [in_any_order, in_written_order] = [always, serial].map(|it| Sha::of(&encode(&it)));
        Listing { mode, in_any_order, in_written_order }
    }

    /// `None` if no rule makes the file at `full`.
    fn presence_by_rules(
        &mut self,
        workspace: &mut Workspace<'_>,
        step: StepId,
        full: &[u8],
    ) -> Option<Presence> {
        let spellings = path::below(full, &self.tree.directory).into_iter().chain([full]);
        let makers = self.stats.find(full).into_iter().flat_map(|id| self.deps_log.makers_of(id));
        let rules: Vec<Rc<[u8]>> = spellings.map(Rc::from).chain(makers.cloned()).collect();
        let presence = |rule: Rc<[u8]>| match workspace.graph.producer(&rule) {
            Some(maker) if maker == step || workspace.graph.is_before(maker, step) => {
                Some(Presence::Always)
            }
            Some(maker) if workspace.graph.is_written_before(maker, step) => {
                Some(Presence::InWrittenOrder)
            }
            Some(_) => Some(Presence::Never),
            None => self.is_still_to_be_read(workspace, rule, full).then_some(Presence::Never),
        };
        rules.into_iter().filter_map(presence).max()
    }

    /// Whether the deps log says that `rule` made the file at `full`, and the front end may yet declare that
    /// rule.
    fn is_still_to_be_read(
        &mut self,
        workspace: &mut Workspace<'_>,
        rule: Rc<[u8]>,
        full: &[u8],
    ) -> bool {
        if workspace.graph.is_complete || self.deps_log.entry(&rule).is_none_or(|it| it.is_orphaned)
        {
            return false;
        }
        let id = self.stats.id(full);
        let is_target = path::resolve(&self.tree.directory, &rule) == full;
        let is_as_made = match self.stats.node(workspace.host, id) {
            Node::File(file) if is_target => {
                workspace.state.as_ref().and_then(|it| it.last_modified(&rule))
                    == Some(file.modified)
            }
            _ => true,
        };
        if is_as_made {
            self.later.await_rule(rule);
        }
        is_as_made
    }
}
