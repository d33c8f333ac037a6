//! `--audit`: compares what actions did with what their rules declare.
//!
//! Most findings wait for the end of the build, when all writers of each file are known.

mod advice;
mod declared;
mod finding;
pub(crate) mod repeat;

pub use advice::{Advice, DependencySyntax};

use crate::accesses::Tracker;
use crate::db::{PathId, is_in_state_directory};
use crate::dirty::Workspace;
use crate::graph::{Flags, StepId};
use crate::host::tracer::{AccessTrace, FileAccess, NoCacheReason, Node, Use};
use crate::report::FindingKind;
use crate::text::path;
use alloc::{collections::BTreeMap, format, vec::Vec};
use declared::Declared;
use finding::RawFinding;
use hashbrown::HashSet;

/// How an action used a path in the project.
#[derive(Clone, Copy, PartialEq, Eq)]
enum InputUse {
    /// The file was missing, and the action did without it.
    Missing,
    /// The file was missing, and the action failed.
    MissingAndFailed,
    /// The action only checked the file's metadata, or ran the file as a tool.
    Incidental,
    Content,
}

#[derive(Default)]
pub(crate) struct Audit {
    inputs: BTreeMap<StepId, Vec<(PathId, InputUse)>>,
    /// The steps that wrote each file, and whether each left the file there.
    writers: BTreeMap<PathId, Vec<(StepId, bool)>>,
}

/// Reports something about one action that needs no other rule to tell.
pub(crate) fn report(workspace: &mut Workspace<'_>, kind: FindingKind, step: StepId, path: &[u8]) {
    RawFinding { kind, step, path, other: None, remedy: None }.report(workspace);
}

impl Audit {
    pub fn add_run(
        &mut self,
        tracker: &mut Tracker,
        workspace: &mut Workspace<'_>,
        step: StepId,
        trace: &AccessTrace,
        has_failed: bool,
    ) {
        let is_file = !workspace.graph[step].flags.contains(Flags::VIRTUAL);
        match &trace.no_cache_reason {
            Some(NoCacheReason::Untraced(cause)) => {
                let why = format!("it could not be traced: {cause}");
                report(workspace, FindingKind::Unchecked, step, why.as_bytes());
            }
            Some(NoCacheReason::Escaped(what)) if is_file => {
                report(workspace, FindingKind::Unchecked, step, format!("it {what}").as_bytes());
            }
            _ => {}
        }
        let listed: HashSet<&[u8]> =
            trace.accesses.iter().filter(|it| it.names.is_some()).map(|it| &it.path[..]).collect();
        let mut inputs = Vec::new();
        for access in trace.accesses.iter().filter(|access| !is_in_state_directory(&access.path)) {
            let is_directory = [&access.before, &access.after]
                .iter()
                .any(|it| matches!(it, Node::Directory { .. }));
            if access.is_written && tracker.tree.is_in_source_view(&access.path) {
                report(workspace, FindingKind::WriteToSources, step, &access.path);
            }
            if access.is_written && !is_directory {
                let writers = self.writers.entry(tracker.stats.id(&access.path)).or_default();
                writers.push((step, access.after != Node::Absent));
            }
            // A stat of a name from a listing does not show that the action needs the file.
            let is_from_listing =
                access.usage == Use::Looked && listed.contains(path::split_last(&access.path).0);
            if is_file && !is_directory && !is_from_listing && tracker.tree.contains(&access.path) {
                inputs.extend(
                    input_use(tracker, workspace, access, has_failed)
                        .map(|usage| (tracker.stats.id(&access.path), usage)),
                );
            }
        }
        self.inputs.insert(step, inputs);
    }

    pub fn conclude(self, tracker: &mut Tracker, workspace: &mut Workspace<'_>, advice: Advice) {
        let written =
            self.writers.iter().flat_map(|(&path, all)| all.iter().map(move |it| (path, it.0)));
        let declared = Declared::new(tracker, workspace, advice.roots, written);
        for (&step, inputs) in &self.inputs {
            let candidates: Vec<_> = (inputs.iter())
                .filter_map(|&(path, usage)| {
                    Some((
                        path,
                        self.finding_if_undeclared(workspace, &declared, step, path, usage)?,
                    ))
                })
                .collect();
            let mut undeclared = candidates.iter().map(|&(path, _)| path).collect();
            declared.remove_declared(workspace, step, &mut undeclared);
            for (id, (kind, other)) in
                candidates.into_iter().filter(|(path, _)| undeclared.contains(path))
            {
                let path = tracker.stats.path(id);
                let remedy = other.or(declared.step_for(id)).ok_or_else(|| declared.spelling(path));
                RawFinding {
                    kind,
                    step,
                    path: tracker.tree.short_name(path),
                    other,
                    remedy: Some((advice.syntax, remedy)),
                }
                .report(workspace);
            }
        }
        for (&path, writers) in &self.writers {
            let path = tracker.short_name(path);
            let mut writers: Vec<StepId> = writers.iter().map(|&(step, _)| step).collect();
            writers.sort_by(|&a, &b| {
                workspace
                    .graph
                    .is_written_before(b, a)
                    .cmp(&workspace.graph.is_written_before(a, b))
            });
            for &[first, step] in writers.array_windows() {
                if !workspace.graph.is_before(first, step) {
                    let kind = FindingKind::SharedOutput;
                    RawFinding {
                        kind,
                        step,
                        path,
                        other: Some(first),
                        remedy: Some((advice.syntax, Ok(first))),
                    }
                    .report(workspace);
                }
            }
        }
    }

    /// The finding if `step` does not declare the input `path`, and the rule that writes `path`.
    fn finding_if_undeclared(
        &self,
        workspace: &Workspace<'_>,
        declared: &Declared,
        step: StepId,
        path: PathId,
        usage: InputUse,
    ) -> Option<(FindingKind, Option<StepId>)> {
        let seen = self.writers.get(&path).into_iter().flatten().filter(|it| it.1).map(|it| it.0);
        let by_rule = declared.step_for(path).filter(|&it| workspace.graph.is_generated(it));
        let writers: Vec<StepId> =
            by_rule.into_iter().chain(seen).filter(|&it| it != step).collect();
        if let Some(&writer) = writers.iter().find(|&&it| workspace.graph.is_before(it, step)) {
            return (usage == InputUse::Content)
                .then_some((FindingKind::UndeclaredGenerated, Some(writer)));
        }
        match writers.first() {
            None => (usage == InputUse::Content).then_some((FindingKind::UndeclaredSource, None)),
            // What is sure to come later is no race for an action that can do without it.
            Some(&writer)
                if matches!(usage, InputUse::Missing | InputUse::Incidental)
                    && workspace.graph.is_before(step, writer) =>
            {
                None
            }
            Some(&writer) => Some((FindingKind::Race, Some(writer))),
        }
    }
}

fn input_use(
    tracker: &Tracker,
    workspace: &Workspace<'_>,
    access: &FileAccess,
    has_failed: bool,
) -> Option<InputUse> {
    // A program from elsewhere in the project, such as one that is installed first, is a tool.
    let is_tool = || {
        let mut homes = workspace.views.directories().iter().chain([&tracker.tree.directory]);
        homes.all(|home| path::below(&access.path, home).is_none())
    };
    Some(match (&access.before, access.usage) {
        (_, Use::None) => return None,
        // bash looks along PATH for the `$0` that we give it.
        (_, Use::Looked)
            if path::last_component(&access.path)
                == path::last_component(&workspace.options.program) =>
        {
            return None;
        }
        (Node::Absent, _) | (_, Use::Looked) if access.is_written => return None,
        (Node::Absent, Use::Read | Use::Ran) if has_failed => InputUse::MissingAndFailed,
        (Node::Absent, _) => InputUse::Missing,
        (Node::File(_), Use::Ran) if is_tool() => InputUse::Incidental,
        (Node::File(_), Use::Read | Use::Ran) => InputUse::Content,
        _ => InputUse::Incidental,
    })
}
