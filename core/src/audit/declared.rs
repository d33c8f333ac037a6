//! What the Mamfile declares, by real paths.

use crate::accesses::{Tracker, real_path};
use crate::db::PathId;
use crate::dirty::Workspace;
use crate::graph::{Flags, StepId};
use crate::text::path;
use alloc::{collections::VecDeque, vec::Vec};
use hashbrown::{HashMap, HashSet};

pub(super) struct Declared {
    /// For each step, its file, and what its action was seen to write.
    files: Vec<Vec<PathId>>,
    /// The step for each file. A step with an action wins over one without.
    steps: HashMap<PathId, StepId>,
    /// The directories by which a Mamfile can name a file, with what stands for each.
    prefixes: Vec<(Vec<u8>, &'static [u8])>,
}

impl Declared {
    pub fn new(
        tracker: &mut Tracker,
        workspace: &mut Workspace<'_>,
        roots: &'static [(&'static str, &'static str)],
        written: impl Iterator<Item = (PathId, StepId)>,
    ) -> Self {
        let (mut files, mut steps) =
            (alloc::vec![Vec::new(); workspace.graph.len()], HashMap::new());
        for step in (0..workspace.graph.len() as u32).map(StepId) {
            if !workspace.graph[step].flags.contains(Flags::VIRTUAL) {
                let path = workspace.path_of(step);
                let path = tracker.stats.id(&real_path(workspace, &path));
                files[step.0 as usize].push(path);
                let has_name = workspace.graph.find(workspace.graph.name(step)) == Some(step);
                if has_name && (workspace.graph.is_generated(step) || !steps.contains_key(&path)) {
                    steps.insert(path, step);
                }
                for output in workspace.graph.other_outputs(step).to_vec() {
                    let path = tracker.stats.id(&real_path(workspace, &output));
                    files[step.0 as usize].push(path);
                    steps.insert(path, step);
                }
            }
        }
        written.for_each(|(path, step)| files[step.0 as usize].push(path));
        let options = workspace.options;
        let mut prefixes = alloc::vec![(b".".to_vec(), &b""[..])];
        prefixes.extend(workspace.views.directories().iter().map(|view| (view.clone(), &b""[..])));
        for (name, spelling) in roots {
            prefixes.extend(
                options.variable(name.as_bytes()).map(|root| (root.into(), spelling.as_bytes())),
            );
        }
        prefixes.iter_mut().for_each(|(root, _)| *root = real_path(workspace, root));
        Self { files, steps, prefixes }
    }

    pub fn step_for(&self, path: PathId) -> Option<StepId> {
        self.steps.get(&path).copied()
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
            self.files[step.0 as usize].iter().for_each(|path| _ = paths.remove(path));
            queue.extend(
                workspace.graph.prerequisites(step).iter().filter(|&&next| seen.insert(next)),
            );
        }
    }

    /// How a Mamfile would name `path`.
    pub fn spelling(&self, path: &[u8]) -> Vec<u8> {
        let spell =
            |(root, prefix): &(Vec<u8>, &[u8])| Some([prefix, path::below(path, root)?].concat());
        self.prefixes.iter().find_map(spell).unwrap_or_else(|| path.into())
    }
}
