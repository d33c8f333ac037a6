//! `-r`: one nested build for each directory, `INIT` first and libraries before their users.

mod components;
mod legacy;

use crate::Options;
use crate::accesses::Installations;
use crate::db::Work;
use crate::dirty::{SeenPrerequisites, Signature};
use crate::frontend::{Context, Frontend, Output, Resume, Script};
use crate::graph::{Flags, RecipeId, StepId};
use crate::host::glob;
use crate::host::{FileKind, Subdirectory, read};
use crate::lang::mam::{self, Level};
use crate::report::{Fault, Place, Problem, Severity, Title};
use crate::text::shell::{NO_GLOBBING, XTRACE};
use crate::text::{path, shell, words};
use alloc::{vec, vec::Vec};
use hashbrown::HashMap;
use legacy::Mentions;

/// A directory with a Mamfile.
struct Leaf {
    path: Vec<u8>,
    /// The names of the directories of the libraries that the Mamfile binds.
    needs: Vec<Vec<u8>>,
    /// Empty if the Mamfile has a strict level.
    mentions: Mentions,
    /// Whether the Mamfile's strict level promises that all its dependencies are declared.
    allows_parallel_jobs: bool,
    /// What to make there, in place of the targets on the command line.
    targets: Option<Vec<Vec<u8>>>,
}

impl Leaf {
    fn read(cx: &mut Context<'_>, path: Vec<u8>) -> Result<Option<Self>, Problem> {
        let name = path::join(&path, &cx.options.file);
        let is_directory = cx.host.stat(&path).is_some_and(|s| s.kind == FileKind::Directory);
        let found = cx.views.resolve(cx.host, &name).filter(|_| is_directory);
        let Some((file, _)) = found.filter(|(_, stat)| stat.kind == FileKind::File) else {
            return Ok(None);
        };
        let text = read::read_text(cx.host, &file).map_err(|p| Problem::about(&file, p))?;
        let (mut needs, mut level) = (Vec::new(), None);
        for line in text.split(|&byte| byte == b'\n') {
            let mut words = words(line);
            match (words.next(), words.next()) {
                (Some(b"bind"), Some([b'-', b'l', library @ ..])) => {
                    needs.push([b"lib", library].concat())
                }
                (Some(b"setv"), Some(b"MAMAKE_STRICT")) => level = level.or(words.next()),
                _ => {}
            }
        }
        let mentions = if level.is_none() { Mentions::read(&text) } else { Mentions::default() };
        let level = cx.options.variable(b"MAMAKE_STRICT").or(level).map(Level::parse);
        let allows_parallel_jobs = matches!(level, Some(Ok(level)) if level.allows_parallel_jobs());
        Ok(Some(Self { path, needs, mentions, allows_parallel_jobs, targets: None }))
    }

    fn name(&self) -> &[u8] {
        path::last_component(&self.path)
    }

    fn is_initial(&self) -> bool {
        self.name().starts_with(b"INIT")
    }
}

/// The front end whose steps are nested builds.
pub(crate) struct Directories {
    leaves: Vec<Leaf>,
    installations: Installations,
}

impl Directories {
    pub fn find(pattern: &[u8], cx: &mut Context<'_>) -> Result<Self, Fault> {
        let mut leaves = find_leaves(cx, [pattern])?;
        if leaves.is_empty() {
            leaves = find_leaves(cx, words(pattern))?;
        }
        if leaves.is_empty() {
            cx.report(Severity::Warning, &Problem::NoDirectories(pattern.into()));
        }
        let mut directories = Self { leaves, installations: Installations::default() };
        if cx.options.origin.is_some() {
            components::select(&mut directories, cx)?;
        }
        Ok(directories)
    }

    /// The directories in the order in which they are built, each with its own targets if it has any.
    pub fn in_order(&self) -> impl Iterator<Item = (Vec<u8>, Option<Vec<Vec<u8>>>)> {
        let leaves = self.order(&self.needs()).into_iter().map(|index| &self.leaves[index]);
        leaves.map(|leaf| (leaf.path.clone(), leaf.targets.clone()))
    }

    /// For each leaf, the leaves of the libraries that it binds or is known to use.
    fn needs(&self) -> Vec<Vec<usize>> {
        let mut by_name: HashMap<&[u8], Vec<usize>> = HashMap::new();
        for (index, leaf) in self.leaves.iter().enumerate() {
            by_name.entry(leaf.name()).or_default().push(index);
        }
        let named = |names: &[Vec<u8>]| -> Vec<usize> {
            names.iter().filter_map(|name| by_name.get(&name[..])).flatten().copied().collect()
        };
        let mut needs: Vec<_> = self.leaves.iter().map(|leaf| named(&leaf.needs)).collect();
        let mentions: Vec<_> = self.leaves.iter().map(|leaf| &leaf.mentions).collect();
        let libraries = mentions.iter().enumerate().flat_map(|(user, mentions)| {
            named(&mentions.libraries).into_iter().map(move |need| (user, need))
        });
        legacy::add_needs(&mut needs, libraries.chain(legacy::header_needs(&mentions)));
        needs
    }

    /// The leaves in the order in which to build them. A cycle of binds is cut where it closes.
    fn order(&self, needs: &[Vec<usize>]) -> Vec<usize> {
        let (mut order, others): (Vec<usize>, Vec<usize>) =
            (0..self.leaves.len()).partition(|&index| self.leaves[index].is_initial());
        let mut is_seen: Vec<bool> = self.leaves.iter().map(Leaf::is_initial).collect();
        let mut path = vec![(None, others.into_iter().rev().collect::<Vec<_>>())];
        while let Some((leaf, waiting)) = path.last_mut() {
            match waiting.pop() {
                Some(next) if core::mem::replace(&mut is_seen[next], true) => {}
                Some(next) => path.push((Some(next), needs[next].clone())),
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
    cx: &mut Context<'_>,
    patterns: impl IntoIterator<Item = &'a [u8]>,
) -> Result<Vec<Leaf>, Problem> {
    let mut paths: Vec<_> = patterns.into_iter().flat_map(|p| glob::expand(cx.host, p)).collect();
    paths.sort_unstable();
    paths.dedup();
    paths.into_iter().filter_map(|path| Leaf::read(cx, path).transpose()).collect()
}

impl Frontend for Directories {
    fn poll(&mut self, cx: &mut Context<'_>) -> Result<Resume, Fault> {
        // A directory may use what any earlier one has made without saying so, and so waits for them
        // all. A shuffle is there to find that out. Tests write to the terminal, and may read it.
        let has_edges = (cx.options.allows_reordering() || cx.options.audit.is_some())
            && self.leaves.iter().all(|leaf| leaf.allows_parallel_jobs)
            && !cx.options.targets.iter().any(|target| target.starts_with(b"test"));
        let is_side_by_side = has_edges && cx.options.shuffle.is_some();
        let (needs, mut steps) = (self.needs(), vec![None; self.leaves.len()]);
        for index in self.order(&needs) {
            let graph = &mut cx.graph;
            let step =
                graph.add(&self.leaves[index].path, Place::default()).map_err(Problem::from)?;
            // Under -k these edges skip a directory whose library has failed.
            let earlier = needs[index].iter().filter_map(|&need| steps[need]);
            graph.close(step, earlier.filter(|_| has_edges)).map_err(Problem::from)?;
            steps[index] = Some(step);
            graph[step].flags.insert(Flags::VIRTUAL);
            graph[step].flags.insert(Flags::ACTION);
            graph[step].recipe = Some(RecipeId::new(index));
            cx.schedule(step);
            if cx.options.quiet && cx.options.keep_state {
                let directory = &self.leaves[index].path;
                let host = &mut Subdirectory { host: cx.host, directory, moves_commands: false };
                cx.estimate.expect_nested(step, Work::recorded(host));
            }
            if !has_edges || self.leaves[index].is_initial() {
                cx.add_barrier(step);
            } else if !is_side_by_side {
                cx.add_serial_barrier(step);
            }
        }
        Ok(Resume::Never)
    }

    fn signature(&mut self, _: &mut Context<'_>, _: StepId) -> Signature<'_> {
        // A virtual step has no record to compare a signature with.
        Signature { text: Default::default(), uses_changed_prerequisites: false }
    }

    fn script(
        &mut self,
        cx: &mut Context<'_>,
        step: StepId,
        _: &SeenPrerequisites,
    ) -> Result<Option<Script>, Fault> {
        let id = cx.graph[step].action();
        self.installations.note_start(&mut cx.workspace(), &self.leaves[id.index()].path);
        let (options, directory) = (cx.options, cx.graph.name(step));
        let is_traced = !options.quiet;
        let mut text = [NO_GLOBBING, if is_traced { XTRACE } else { b"" }].concat();
        let body = text.len();
        text.extend_from_slice(b"$MAMAKE_DEBUG_PREFIX ");
        text.extend_from_slice(options.variable(b"MAMAKE").unwrap_or(&options.program));
        text.extend_from_slice(b" -C ");
        shell::push_word(&mut text, directory);
        let arguments = match &self.leaves[id.index()].targets {
            Some(targets) => {
                let assignments = options.operands.iter().filter(|it| it.contains(&b'='));
                let operands = targets.iter().chain(assignments).cloned().collect();
                mam::nested_arguments(&Options { operands, ..options.clone() })
            }
            None => mam::nested_arguments(options),
        };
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
        Ok(Some(Script {
            key_text: None,
            title,
            text,
            body,
            runs_in_dry_run: true,
            has_xtrace: is_traced,
            output: Output::Terminal,
        }))
    }

    fn on_end(&mut self, cx: &mut Context<'_>) {
        core::mem::take(&mut self.installations).save(&mut cx.workspace());
    }
}
