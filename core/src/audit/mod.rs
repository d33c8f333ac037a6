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
use finding::Draft;
use hashbrown::HashSet;

/// What an action got from a path in the project.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Got {
    /// It was not there, and the action did without.
    Nothing,
    /// It was not there, and the action failed.
    Failure,
    /// A look at it, or the use of it as a tool.
    Glimpse,
    Content,
}

#[derive(Default)]
pub(crate) struct Audit {
    inputs: BTreeMap<StepId, Vec<(PathId, Got)>>,
    /// Who wrote each file, and whether they left it there.
    writers: BTreeMap<PathId, Vec<(StepId, bool)>>,
}

/// Reports something about one action that needs no other rule to tell.
pub(crate) fn report(workspace: &mut Workspace<'_>, kind: FindingKind, step: StepId, path: &[u8]) {
    Draft { kind, step, path, other: None, remedy: None }.report(workspace);
}

impl Audit {
    pub fn take_in(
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
            // A look at a name from a listing says nothing of what the action wants.
            let is_by_the_way =
                access.usage == Use::Looked && listed.contains(path::split_last(&access.path).0);
            if is_file && !is_directory && !is_by_the_way && tracker.tree.contains(&access.path) {
                inputs.extend(
                    got(tracker, workspace, access, has_failed)
                        .map(|got| (tracker.stats.id(&access.path), got)),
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
            let suspects: Vec<_> = (inputs.iter())
                .filter_map(|&(path, got)| {
                    Some((path, self.charge(workspace, &declared, step, path, got)?))
                })
                .collect();
            let mut undeclared = suspects.iter().map(|&(path, _)| path).collect();
            declared.strike_out(workspace, step, &mut undeclared);
            for (id, (kind, other)) in
                suspects.into_iter().filter(|(path, _)| undeclared.contains(path))
            {
                let path = tracker.stats.path(id);
                let remedy = other.or(declared.step_for(id)).ok_or_else(|| declared.spelling(path));
                Draft {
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
                    Draft {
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

    /// What is wrong if `step` does not declare this input, and which rule writes that.
    fn charge(
        &self,
        workspace: &Workspace<'_>,
        declared: &Declared,
        step: StepId,
        path: PathId,
        got: Got,
    ) -> Option<(FindingKind, Option<StepId>)> {
        let seen = self.writers.get(&path).into_iter().flatten().filter(|it| it.1).map(|it| it.0);
        let by_rule = declared.step_for(path).filter(|&it| workspace.graph.is_generated(it));
        let writers: Vec<StepId> =
            by_rule.into_iter().chain(seen).filter(|&it| it != step).collect();
        if let Some(&writer) = writers.iter().find(|&&it| workspace.graph.is_before(it, step)) {
            return (got == Got::Content)
                .then_some((FindingKind::UndeclaredGenerated, Some(writer)));
        }
        match writers.first() {
            None => (got == Got::Content).then_some((FindingKind::UndeclaredSource, None)),
            // What is sure to come later is no race for an action that can do without it.
            Some(&writer)
                if matches!(got, Got::Nothing | Got::Glimpse)
                    && workspace.graph.is_before(step, writer) =>
            {
                None
            }
            Some(&writer) => Some((FindingKind::Race, Some(writer))),
        }
    }
}

fn got(
    tracker: &Tracker,
    workspace: &Workspace<'_>,
    access: &FileAccess,
    has_failed: bool,
) -> Option<Got> {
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
        (Node::Absent, Use::Read | Use::Ran) if has_failed => Got::Failure,
        (Node::Absent, _) => Got::Nothing,
        (Node::File(_), Use::Ran) if is_tool() => Got::Glimpse,
        (Node::File(_), Use::Read | Use::Ran) => Got::Content,
        _ => Got::Glimpse,
    })
}
