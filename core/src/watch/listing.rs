//! What the listing of a directory means to an action.
//!
//! The files of later rules are left out, since a clean build would not have them yet.

use super::{PathId, Viewer, Watch, target_path, tracer};
use crate::engine::{Build, StepId};
use crate::host::store::Sha;
use crate::host::tracer::{DirectoryEntry, Node};
use crate::state;
use crate::state::encode;
use crate::text::path;
use alloc::{rc::Rc, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashSet;
use serde::{Deserialize, Serialize};

/// This is part of the formats of the cache and of `.mamake/traces`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Listing {
    mode: u32,
    /// The digest of the entries that are there before the action in any build.
    in_any_order: Sha,
    /// The digest of those that are there before it in a serial build.
    in_written_order: Sha,
}

impl Listing {
    pub(super) fn agrees(&self, build: &Build<'_>, other: &Self) -> bool {
        (self.mode, self.in_any_order) == (other.mode, other.in_any_order)
            && (build.may_reorder() || self.in_written_order == other.in_written_order)
    }
}

/// When a file is sure to be there before an action starts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Presence {
    Never,
    InWrittenOrder,
    Always,
}

impl Watch {
    /// The listing that `directory` has now.
    pub(super) fn list(
        &mut self,
        build: &mut Build<'_>,
        viewer: Viewer<'_>,
        directory: PathId,
    ) -> Option<Listing> {
        let &Node::Directory { mode } = self.sights.node(build.host, directory) else {
            return None;
        };
        let entries = tracer(build.host).names(self.sights.path(directory).into())?;
        Some(self.listing_of(build, viewer, (directory, mode), entries))
    }

    pub(super) fn listing_of(
        &mut self,
        build: &mut Build<'_>,
        Viewer { step, own }: Viewer<'_>,
        (directory, mode): (PathId, u32),
        mut entries: Vec<DirectoryEntry>,
    ) -> Listing {
        let in_progress: HashSet<Vec<u8>> =
            tracer(build.host).paths_being_written().into_iter().collect();
        // The action's own files have facts of their own.
        let mut own: HashSet<Vec<u8>> = own.iter().map(|&id| self.sights.path(id).into()).collect();
        own.insert(target_path(build, step));
        entries.sort_unstable();
        let (mut always, mut serial) = (Vec::new(), Vec::new());
        for entry in &entries {
            let full = path::child(self.sights.path(directory), &entry.0);
            if state::is_inside(&entry.0) || own.contains(&full) {
                continue;
            }
            let presence = self.presence_by_rules(build, step, &full).unwrap_or_else(|| {
                let was_temporary = (self.sights.find(&full)).is_some_and(|id| {
                    self.write_times.contains_key(&id) && !self.exists(build, id)
                });
                if was_temporary || in_progress.contains(&full) || self.later.contains(&full) {
                    Presence::Never
                } else {
                    Presence::Always
                }
            });
            serial.extend((presence >= Presence::InWrittenOrder).then_some(entry));
            always.extend((presence == Presence::Always).then_some(entry));
        }
        if build.options.debug_level >= 3 {
            let names = bstr::join(" ", serial.iter().map(|entry| &entry.0));
            let path = self.sights.path(directory).as_bstr();
            build.debug(3, format_args!("list: {path} counts as {}", names.as_bstr()));
        }
        let [in_any_order, in_written_order] = [always, serial].map(|it| Sha::of(&encode(&it)));
        Listing { mode, in_any_order, in_written_order }
    }

    /// `None` if no rule makes the file at `full`.
    fn presence_by_rules(
        &mut self,
        build: &mut Build<'_>,
        step: StepId,
        full: &[u8],
    ) -> Option<Presence> {
        let spellings = path::below(full, &self.tree.directory).into_iter().chain([full]);
        let makers = self.sights.find(full).into_iter().flat_map(|id| self.ledger.makers_of(id));
        let rules: Vec<Rc<[u8]>> = spellings.map(Rc::from).chain(makers.cloned()).collect();
        let presence = |rule: Rc<[u8]>| match find_rule(build, &rule) {
            Some(maker) if maker == step || build.is_before(maker, step) => Some(Presence::Always),
            Some(maker) if build.is_written_before(maker, step) => Some(Presence::InWrittenOrder),
            Some(_) => Some(Presence::Never),
            None => self.is_still_to_be_read(build, rule, full).then_some(Presence::Never),
        };
        rules.into_iter().filter_map(presence).max()
    }

    /// Whether the records say that `rule` made the file at `full`, and the build may yet come to that rule.
    fn is_still_to_be_read(&mut self, build: &mut Build<'_>, rule: Rc<[u8]>, full: &[u8]) -> bool {
        if build.is_all_read || self.ledger.account(&rule).is_none_or(|it| it.is_orphaned) {
            return false;
        }
        let id = self.sights.id(full);
        let is_target = path::resolve(&self.tree.directory, &rule) == full;
        let is_as_made = match self.sights.node(build.host, id) {
            Node::File(file) if is_target => {
                build.state.as_ref().and_then(|it| it.last_modified(&rule)) == Some(file.modified)
            }
            _ => true,
        };
        if is_as_made {
            self.awaited_rules.insert(rule);
        }
        is_as_made
    }

    /// Marks the rules that a listing counted on and that never came, so that their files count as sources.
    pub(super) fn mark_orphans(&mut self, build: &Build<'_>) {
        for rule in core::mem::take(&mut self.awaited_rules) {
            let is_gone = build.has_succeeded() && find_rule(build, &rule).is_none();
            if let Some(mut account) = self.ledger.account(&rule).filter(|_| is_gone).cloned() {
                account.is_orphaned = true;
                self.ledger.set(&rule, account);
            }
        }
    }
}

fn find_rule(build: &Build<'_>, name: &[u8]) -> Option<StepId> {
    build.graph.find(name).filter(|&step| build.graph.is_generated(step))
}
