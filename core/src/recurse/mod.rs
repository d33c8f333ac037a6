//! `-r`: one nested build for each directory, `INIT` first and libraries before their users.

mod glob;

use crate::engine::{
    Baseline, Build, Fault, Identity, Language, RecipeId, Resume, Script, StepId, Traits,
};
use crate::host::FileKind;
use crate::mam;
use crate::report::{Place, Problem, Severity, Title};
use crate::text::{decode, path, shell, split_word, trim_start, words};
use alloc::{vec, vec::Vec};
use core::num::NonZeroU32;
use hashbrown::HashMap;

/// A directory with a Mamfile.
struct Leaf {
    path: Vec<u8>,
    /// The names of the directories of the libraries that it binds.
    needs: Vec<Vec<u8>>,
}

impl Leaf {
    fn read(build: &mut Build<'_>, path: Vec<u8>) -> Result<Option<Self>, Problem> {
        let name = path::join(&path, &build.options.file);
        let is_directory = build.host.stat(&path).is_some_and(|s| s.kind == FileKind::Directory);
        let found = build.views.resolve(build.host, &name).filter(|_| is_directory);
        let Some((file, _)) = found.filter(|(_, stat)| stat.kind == FileKind::File) else {
            return Ok(None);
        };
        let text = decode::read_text(build.host, &file).map_err(|p| Problem::about(&file, p))?;
        let mut leaf = Self { path, needs: Vec::new() };
        for line in text.split(|&byte| byte == b'\n') {
            if let (b"bind", rest) = split_word(trim_start(line))
                && let Some(library) = split_word(rest).0.strip_prefix(b"-l")
            {
                leaf.needs.push([b"lib", library].concat());
            }
        }
        Ok(Some(leaf))
    }

    fn name(&self) -> &[u8] {
        path::last_component(&self.path)
    }

    fn is_initial(&self) -> bool {
        self.name().starts_with(b"INIT")
    }
}

/// The language whose steps are nested builds.
pub(crate) struct Directories {
    leaves: Vec<Leaf>,
}

impl Directories {
    pub fn find(pattern: &[u8], build: &mut Build<'_>) -> Result<Self, Fault> {
        let mut leaves = find_leaves(build, [pattern])?;
        if leaves.is_empty() {
            leaves = find_leaves(build, words(pattern))?;
        }
        if leaves.is_empty() {
            build.tell(Severity::Warning, &Problem::NoDirectories(pattern.into()));
        }
        Ok(Self { leaves })
    }

    /// The leaves in the order in which to build them. A circle of binds is cut where it closes.
    fn order(&self) -> Vec<usize> {
        let mut by_name: HashMap<&[u8], Vec<usize>> = HashMap::new();
        for (index, leaf) in self.leaves.iter().enumerate() {
            by_name.entry(leaf.name()).or_default().push(index);
        }
        let needs = |index: usize| -> Vec<usize> {
            let names = self.leaves[index].needs.iter();
            names.filter_map(|name| by_name.get(&name[..])).flatten().copied().collect()
        };
        let (mut order, others): (Vec<usize>, Vec<usize>) =
            (0..self.leaves.len()).partition(|&index| self.leaves[index].is_initial());
        let mut is_seen: Vec<bool> = self.leaves.iter().map(Leaf::is_initial).collect();
        let mut path = vec![(None, others.into_iter().rev().collect::<Vec<_>>())];
        while let Some((leaf, waiting)) = path.last_mut() {
            match waiting.pop() {
                Some(next) if core::mem::replace(&mut is_seen[next], true) => {}
                Some(next) => path.push((Some(next), needs(next))),
                None => {
                    order.extend(*leaf);
                    path.pop();
                }
            }
        }
        order
    }
}

fn find_leaves<'a>(
    build: &mut Build<'_>,
    patterns: impl IntoIterator<Item = &'a [u8]>,
) -> Result<Vec<Leaf>, Problem> {
    let mut paths: Vec<_> =
        patterns.into_iter().flat_map(|p| glob::expand(build.host, p)).collect();
    paths.sort_unstable();
    paths.dedup();
    paths.into_iter().filter_map(|path| Leaf::read(build, path).transpose()).collect()
}

impl Language for Directories {
    fn read(&mut self, build: &mut Build<'_>) -> Result<Resume, Fault> {
        for index in self.order() {
            let graph = &mut build.graph;
            let step =
                graph.add(&self.leaves[index].path, Place::default()).map_err(Problem::from)?;
            graph.close(step, []).map_err(Problem::from)?;
            graph[step].traits.add(Traits::VIRTUAL);
            graph[step].traits.add(Traits::ACTION);
            // A step's name is all that its action needs.
            graph[step].recipe = Some(RecipeId(NonZeroU32::MIN));
            build.schedule(step);
            build.hold_back_for(step);
        }
        Ok(Resume::Never)
    }

    fn identity(&mut self, _: RecipeId, _: &mut Build<'_>) -> Identity<'_> {
        // Virtual steps have no record to compare it with.
        Identity { text: b"", asks_for_changes: false }
    }

    fn script(
        &mut self,
        step: StepId,
        _: RecipeId,
        _: &Baseline,
        build: &mut Build<'_>,
    ) -> Result<Script, Fault> {
        let (options, directory) = (build.options, build.graph.name(step));
        let mut text = Vec::from(b"set -fx\n");
        let body = text.len();
        text.extend_from_slice(b"$MAMAKE_DEBUG_PREFIX ");
        text.extend_from_slice(options.variable(b"MAMAKE").unwrap_or(&options.program));
        text.extend_from_slice(b" -C ");
        shell::push_word(&mut text, directory);
        let arguments = mam::nested_arguments(options);
        if !arguments.is_empty() {
            text.extend(b" ".iter().chain(&arguments));
        }
        let full = match path::is_absolute(directory) {
            true => directory.into(),
            false => path::join(&options.directory, directory),
        };
        let shortened = options.variable(b"INSTALLROOT").and_then(|root| path::below(&full, root));
        let title = Title::Directory {
            path: shortened.unwrap_or(&full).into(),
            testing: options.targets == [b"test"],
        };
        Ok(Script { title, text, body, descends: true, overlaps: false })
    }

    fn discard(&mut self, _: RecipeId) {}
}
