//! Keeps a copy of a side file that was edited, before its action makes it again.

use super::{Tracker, Tree};
use crate::db::Observation;
use crate::dirty::Workspace;
use crate::graph::StepId;
use crate::host::store::Sha;
use crate::host::tracer::Node;
use crate::host::{Host, read};
use crate::report::{Problem, Severity};
use crate::text::path;
use alloc::{format, vec::Vec};

const DIRECTORY: &[u8] = b".mamake/edited";
/// A larger file was not edited by hand.
const LARGEST: u64 = 16 << 20;

/// Copies the edited side files of a rule whose action is about to run again. This also stats all its
/// outputs, so that another rule that adds to one of them can tell whether the file was there.
pub(crate) fn keep_edits(
    Tracker { stats, tree, deps_log, writes, .. }: &mut Tracker,
    workspace: &mut Workspace<'_>,
    step: StepId,
) {
    let outputs = deps_log.entry(workspace.graph.name(step)).map(|it| it.outputs.clone());
    let outputs = outputs.unwrap_or_default();
    stats.prefetch(workspace.host, deps_log.paths_of(&outputs).into_iter());
    for id in outputs {
        let (path, observation) = deps_log.observation(id);
        if let Observation::Content { content, .. } = **observation
            && !writes.was_written(path)
            && matches!(stats.node(workspace.host, path), Node::File(it) if it.size <= LARGEST)
            && let Some(edited) = stats.content(workspace.host, path).filter(|&it| it != content)
        {
            keep_edit(workspace, tree, stats.path(path), edited);
        }
    }
}

fn keep_edit(workspace: &mut Workspace<'_>, tree: &Tree, path: &[u8], content: Sha) {
    let copy = path::join(DIRECTORY, &format!("{content}").as_bytes()[..16]);
    let name = tree.short_name(path);
    match copy_file(workspace.host, path, &copy) {
        Ok(()) => workspace.report(Severity::Note, &Problem::EditKept(name.into(), copy.into())),
        Err(error) => {
            let problem = Problem::about(b"cannot keep a copy before it is made again", error);
            workspace.report(Severity::Warning, &Problem::about(name, problem));
        }
    }
}

fn copy_file(host: &mut dyn Host, from: &[u8], to: &[u8]) -> Result<(), Problem> {
    let file = host.open(from)?;
    let bytes = read::read_bytes(host, file, Vec::new())?;
    if host.stat(DIRECTORY).is_none() {
        host.create_directory(DIRECTORY)?;
    }
    Ok(host.replace(to, &bytes)?)
}
