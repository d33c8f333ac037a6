//! What the build files declare, by real paths.

use super::DependencySyntax;
use crate::accesses::{Tracker, real_path};
use crate::db::PathId;
use crate::dirty::Workspace;
use crate::graph::{Flags, StepId};
use alloc::{collections::VecDeque, vec, vec::Vec};
use hashbrown::{HashMap, HashSet};

pub(super) struct Declared {
    /// For each step, the files that it names.
    files: Vec<Vec<PathId>>,
    /// For each step, what else its action was seen to write.
    side_files: Vec<Vec<PathId>>,
    /// The steps for each file that a name leads to.
    steps: HashMap<PathId, Vec<StepId>>,
}

impl Declared {
    pub fn new(
        tracker: &mut Tracker,
        workspace: &mut Workspace<'_>,
        syntax: DependencySyntax,
    ) -> Self {
        let count = workspace.graph.len();
        let (mut files, mut steps) = (vec![Vec::new(); count], HashMap::<_, Vec<_>>::new());
        for step in (0..count as u32).map(StepId) {
            // A phony source makes its target out of date every time, so a file of its name is not missed.
            if syntax == DependencySyntax::Mam && workspace.graph[step].is_virtual() {
                continue;
            }
            let graph = &workspace.graph;
            let is_file =
                !graph[step].is_virtual() || graph[step].flags.contains(Flags::UNRECORDED_FILE);
            let has_name = graph.find(graph.name(step)) == Some(step);
            let others = graph.other_outputs(step).to_vec();
            for name in [workspace.path_of(step)].into_iter().chain(others) {
                let path = tracker.stats.id(&real_path(workspace, &name));
                files[step.0 as usize].push(path);
                if is_file && has_name {
                    steps.entry(path).or_default().push(step);
                }
            }
        }
        Self { files, side_files: vec![Vec::new(); count], steps }
    }

    pub fn add_side_file(&mut self, step: StepId, path: PathId) {
        self.side_files[step.0 as usize].push(path);
    }

    pub fn files_of(&self, step: StepId) -> &[PathId] {
        &self.files[step.0 as usize]
    }

    pub fn steps_for(&self, path: PathId) -> &[StepId] {
        self.steps.get(&path).map_or(&[], Vec::as_slice)
    }

    /// Removes from `paths` the files of `root` and of all beneath it.
    pub fn remove_declared(
        &self,
        workspace: &Workspace<'_>,
        root: StepId,
        paths: &mut HashSet<PathId>,
    ) {
        let (mut seen, mut queue) = (HashSet::new(), VecDeque::from([root]));
        while let Some(step) = queue.pop_front().filter(|_| !paths.is_empty()) {
            let files = self.files_of(step).iter().chain(&self.side_files[step.0 as usize]);
            files.for_each(|path| _ = paths.remove(path));
            queue.extend(workspace.graph.inputs(step).filter(|&next| seen.insert(next)));
        }
    }
}
