//! The guess at what an action will need on a worker. A wrong guess costs time and nothing else.

use crate::engine::{Build, StepId, Traits};
use crate::host::tracer::Node;
use crate::text::path;
use crate::watch::{Conduct, Fact, PathId, Watch, real_path, target_path};
use alloc::{collections::BTreeSet, vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashSet;

/// They keep the work for one action from growing with the build.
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
pub(super) struct Kind(u64);

impl Kind {
    pub fn of(target: &[u8]) -> Self {
        let suffix = path::last_component(target).rsplit_once_str(".").unwrap_or_default().1;
        Self(crate::state::key(suffix))
    }
}

#[derive(Default)]
pub(super) struct Inputs {
    /// What every action gets: all that any used outside the project, and what two used within it.
    common: BTreeSet<PathId>,
    common_for: HashSet<(PathId, Kind)>,
    used_once: HashSet<PathId>,
    /// Files whose content an action of this build directory is known to have read.
    read: HashSet<PathId>,
    has_history: bool,
}

impl Inputs {
    pub fn take_in(&mut self, watch: &Watch, kind: Kind, conduct: &Conduct) {
        if self.has_history && conduct.gap.is_none() {
            conduct.facts.iter().for_each(|(path, fact)| self.note(watch, kind, *path, fact));
        }
    }

    fn note(&mut self, watch: &Watch, kind: Kind, path: PathId, fact: &Fact) {
        if let Fact::Content { .. } = fact {
            self.read.insert(path);
        }
        if !fact.allows_absence() && !fact.is_overwritten() {
            self.count(watch, kind, path);
        }
    }

    /// Notes one more action that needs `path`.
    pub fn count(&mut self, watch: &Watch, kind: Kind, path: PathId) {
        let is_shared = !watch.tree.holds(watch.sights.path(path)) || !self.used_once.insert(path);
        if is_shared && self.common.len() < MOST_COMMON {
            self.common.insert(path);
            self.common_for.insert((path, kind));
        }
    }

    /// Sorted.
    pub fn common(&mut self, watch: &mut Watch, build: &mut Build<'_>, kind: Kind) -> Vec<PathId> {
        if !core::mem::replace(&mut self.has_history, true) {
            for (target, path, fact) in watch.all_facts() {
                self.note(watch, Kind::of(target), path, fact);
            }
        }
        watch.sights.prepare(build.host, self.common.iter().copied());
        let is_wanted = |&path: &PathId| match watch.sights.node(build.host, path) {
            Node::File(file) if file.size > LARGE => self.common_for.contains(&(path, kind)),
            _ => true,
        };
        self.common.iter().copied().filter(is_wanted).collect()
    }

    /// A server can name any path as one that an action needs. So outside the project and the system's
    /// folders, a file is sent only if an action was seen to read it.
    pub fn sendable(
        &self,
        watch: &mut Watch,
        build: &mut Build<'_>,
        paths: Vec<PathId>,
    ) -> Vec<Vec<u8>> {
        watch.sights.prepare(build.host, paths.iter().copied());
        let spell = |id: PathId| {
            let is_file = matches!(watch.sights.node(build.host, id), Node::File(_));
            let path = watch.sights.path(id);
            let is_allowed =
                !is_file || self.read.contains(&id) || is_in_project_or_system(watch, id);
            (is_allowed && path::resolve(b"/", path) == path).then(|| path.into())
        };
        paths.into_iter().filter_map(spell).collect()
    }
}

/// Whether a server may learn of a file's content on its own word that an action needs the file.
pub(super) fn is_in_project_or_system(watch: &Watch, path: PathId) -> bool {
    let path = watch.sights.path(path);
    let is_system = || SYSTEM.iter().any(|start| path.starts_with(start.as_bytes()));
    (watch.tree.holds(path) || is_system()) && path::resolve(b"/", path) == path
}

/// The step's target, its prerequisites, and the nearest of theirs.
pub(super) fn declared(watch: &mut Watch, build: &mut Build<'_>, step: StepId) -> Vec<PathId> {
    let mut steps = build.graph.prerequisites(step).to_vec();
    let (most, mut seen) =
        (steps.len() + MOST_INDIRECT, steps.iter().copied().collect::<HashSet<_>>());
    let (mut paths, mut visited) = (vec![watch.sights.id(&target_path(build, step))], 0);
    while let Some(&next) = steps.get(visited) {
        if !build.graph[next].traits.has(Traits::VIRTUAL) {
            let name = build.path_of(next).unwrap_or_else(|| build.graph.name(next).into());
            paths.push(watch.sights.id(&real_path(build, &name)));
        }
        let below = build.graph.prerequisites(next).iter().take(most - steps.len());
        steps.extend(below.filter(|&&it| seen.insert(it)));
        visited += 1;
    }
    paths
}
