//! What the Mamfile declares, by real paths.

use crate::engine::{Build, StepId, Traits};
use crate::text::path;
use crate::watch::{PathId, Watch, real_path};
use alloc::{collections::VecDeque, vec::Vec};
use hashbrown::{HashMap, HashSet};

pub(super) struct Declared {
    /// For each step, its file, and what its action was seen to write.
    files: Vec<Vec<PathId>>,
    /// The step for each file. One with an action wins.
    steps: HashMap<PathId, StepId>,
    /// The directories by which a Mamfile can name a file, with what stands for each.
    prefixes: Vec<(Vec<u8>, &'static [u8])>,
}

impl Declared {
    pub fn new(
        watch: &mut Watch,
        build: &mut Build<'_>,
        written: impl Iterator<Item = (PathId, StepId)>,
    ) -> Self {
        let (mut files, mut steps) = (alloc::vec![Vec::new(); build.graph.len()], HashMap::new());
        for step in (0..build.graph.len() as u32).map(StepId) {
            if !build.graph[step].traits.has(Traits::VIRTUAL) {
                let path = build.path_of(step).unwrap_or_else(|| build.graph.name(step).into());
                let path = watch.sights.id(&real_path(build, &path));
                files[step.0 as usize].push(path);
                let has_name = build.graph.find(build.graph.name(step)) == Some(step);
                if has_name && (build.graph.is_generated(step) || !steps.contains_key(&path)) {
                    steps.insert(path, step);
                }
            }
        }
        written.for_each(|(path, step)| files[step.0 as usize].push(path));
        let options = build.options;
        let mut prefixes = alloc::vec![(b".".to_vec(), &b""[..])];
        prefixes.extend(build.views.directories().iter().map(|view| (view.clone(), &b""[..])));
        for (name, spelling) in
            [("INSTALLROOT", "%{INSTALLROOT}/"), ("PACKAGEROOT", "%{PACKAGEROOT}/")]
        {
            let spelling = if build.is_for_frontend { "${.CURDIR}/" } else { spelling };
            prefixes.extend(
                options.variable(name.as_bytes()).map(|root| (root.into(), spelling.as_bytes())),
            );
        }
        prefixes.iter_mut().for_each(|(root, _)| *root = real_path(build, root));
        Self { files, steps, prefixes }
    }

    pub fn step_for(&self, path: PathId) -> Option<StepId> {
        self.steps.get(&path).copied()
    }

    /// Removes from `paths` the files of `root` and of all beneath it.
    pub fn strike_out(&self, build: &Build<'_>, root: StepId, paths: &mut HashSet<PathId>) {
        let (mut seen, mut queue) = (HashSet::new(), VecDeque::from([root]));
        while let Some(step) = queue.pop_front().filter(|_| !paths.is_empty()) {
            self.files[step.0 as usize].iter().for_each(|path| _ = paths.remove(path));
            queue.extend(build.graph.prerequisites(step).iter().filter(|&&next| seen.insert(next)));
        }
    }

    /// How a Mamfile would name `path`.
    pub fn spelling(&self, path: &[u8]) -> Vec<u8> {
        let spell =
            |(root, prefix): &(Vec<u8>, &[u8])| Some([prefix, path::below(path, root)?].concat());
        self.prefixes.iter().find_map(spell).unwrap_or_else(|| path.into())
    }
}
