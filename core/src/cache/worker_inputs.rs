//! The guess at what an action will need on a worker. A wrong guess costs time and nothing else.

use crate::accesses::{Tracker, real_path, target_path};
use crate::db::{Observation, ObservedRun, PathId, key};
use crate::dirty::Workspace;
use crate::graph::{Flags, StepId};
use crate::host::tracer::Node;
use crate::text::path;
use alloc::{collections::BTreeSet, vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashSet;

/// These two limits keep the work for one action from growing with the build.
const MOST_COMMON: usize = 4096;
const MOST_INDIRECT: usize = 1024;
/// A worker copies its inputs. So a larger common file goes only with the kinds of target that have used it.
const LARGE: u64 = 4 << 20;
/// Where toolchains are installed. The last two stand for all names that start so.
const SYSTEM: [&str; 9] = [
    "/usr/",
    "/opt/",
    "/bin/",
    "/sbin/",
    "/nix/store/",
    "/gnu/store/",
    "/etc/alternatives/",
    "/etc/ld.so.",
    "/lib",
];

/// The suffix of a target, as a hash.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct TargetKind(u64);

impl TargetKind {
    pub fn of(target: &[u8]) -> Self {
        let suffix = path::last_component(target).rsplit_once_str(".").unwrap_or_default().1;
        Self(key(suffix))
    }
}

#[derive(Default)]
pub(super) struct WorkerInputs {
    /// What every action gets: all that any used outside the project, and what two used within it.
    common: BTreeSet<PathId>,
    common_for: HashSet<(PathId, TargetKind)>,
    used_once: HashSet<PathId>,
    /// Files whose content an action of this build directory is known to have read.
    read: HashSet<PathId>,
    has_history: bool,
}

impl WorkerInputs {
    pub fn add_run(&mut self, tracker: &Tracker, kind: TargetKind, observed: &ObservedRun) {
        if self.has_history && observed.no_cache_reason.is_none() {
            observed
                .inputs
                .iter()
                .for_each(|(path, observation)| self.note(tracker, kind, *path, observation));
        }
    }

    fn note(
        &mut self,
        tracker: &Tracker,
        kind: TargetKind,
        path: PathId,
        observation: &Observation,
    ) {
        if let Observation::Content { .. } = observation {
            self.read.insert(path);
        }
        if !observation.allows_absence() && !observation.is_overwritten() {
            self.count(tracker, kind, path);
        }
    }

    /// Notes one more action that needs `path`.
    pub fn count(&mut self, tracker: &Tracker, kind: TargetKind, path: PathId) {
        let is_shared =
            !tracker.tree.contains(tracker.stats.path(path)) || !self.used_once.insert(path);
        if is_shared && self.common.len() < MOST_COMMON {
            self.common.insert(path);
            self.common_for.insert((path, kind));
        }
    }

    /// The sorted paths that every action of this `kind` gets.
    pub fn common(
        &mut self,
        tracker: &mut Tracker,
        workspace: &mut Workspace<'_>,
        kind: TargetKind,
    ) -> Vec<PathId> {
        if !core::mem::replace(&mut self.has_history, true) {
            for (target, path, observation) in tracker.deps_log.all_inputs() {
                self.note(tracker, TargetKind::of(target), path, observation);
            }
        }
        tracker.stats.prefetch(workspace.host, self.common.iter().copied());
        let is_wanted = |&path: &PathId| match tracker.stats.node(workspace.host, path) {
            Node::File(file) if file.size > LARGE => self.common_for.contains(&(path, kind)),
            _ => true,
        };
        self.common.iter().copied().filter(is_wanted).collect()
    }

    /// A server can name any path as one that an action needs. So outside the project and the system's
    /// folders, a file is sent only if an action was seen to read it.
    pub fn sendable(
        &self,
        tracker: &mut Tracker,
        workspace: &mut Workspace<'_>,
        paths: Vec<PathId>,
    ) -> Vec<Vec<u8>> {
        tracker.stats.prefetch(workspace.host, paths.iter().copied());
        let spell = |id: PathId| {
            let is_file = matches!(tracker.stats.node(workspace.host, id), Node::File(_));
            let path = tracker.stats.path(id);
            let is_allowed =
                !is_file || self.read.contains(&id) || is_in_project_or_system(tracker, id);
            (is_allowed && path::resolve(b"/", path) == path).then(|| path.into())
        };
        paths.into_iter().filter_map(spell).collect()
    }
}

/// Whether a server may learn a file's content merely by claiming that an action needs the file.
pub(super) fn is_in_project_or_system(tracker: &Tracker, path: PathId) -> bool {
    let path = tracker.stats.path(path);
    let is_system = || SYSTEM.iter().any(|start| path.starts_with(start.as_bytes()));
    (tracker.tree.contains(path) || is_system()) && path::resolve(b"/", path) == path
}

/// The step's target, its prerequisites, and the nearest of theirs.
pub(super) fn declared(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    step: StepId,
) -> Vec<PathId> {
    let mut steps = workspace.graph.prerequisites(step).to_vec();
    let (most, mut seen) =
        (steps.len() + MOST_INDIRECT, steps.iter().copied().collect::<HashSet<_>>());
    let (mut paths, mut visited) = (vec![tracker.stats.id(&target_path(workspace, step))], 0);
    for output in workspace.graph.other_outputs(step).to_vec() {
        paths.push(tracker.stats.id(&real_path(workspace, &output)));
    }
    while let Some(&next) = steps.get(visited) {
        if !workspace.graph[next].flags.contains(Flags::VIRTUAL) {
            let name = workspace.path_of(next);
            paths.push(tracker.stats.id(&real_path(workspace, &name)));
        }
        let below = workspace.graph.prerequisites(next).iter().take(most - steps.len());
        steps.extend(below.filter(|&&it| seen.insert(it)));
        visited += 1;
    }
    paths
}
