//! Turns an access trace into the inputs that an action relied on and the outputs that it left.

use super::attributes::attributes_of;
use super::overwriting::{self, WrittenPath};
use super::properties::PropertyFinder;
use super::{ActionScope, Observer, StatCache, Tracker, WriteHistory, target_path, tracer};
use crate::db::{Observation, ObservedRun, PathId, Property, is_in_state_directory};
use crate::dirty::Workspace;
use crate::graph::StepId;
use crate::host::Host;
use crate::host::remote_cache::ExecuteResponse;
use crate::host::store::{ObservedOutput, Sha};
use crate::host::tracer::{AccessTrace, FileAccess, FileInfo, NoCacheReason, Node, Programs, Use};
use crate::text::path;
use alloc::{format, vec::Vec};
use hashbrown::{HashMap, HashSet};

/// Where an action ran.
enum RunPlace<'a> {
    Local,
    /// Has the contents of the worker's files. What the action saw there must not enter our stat cache.
    Worker(HashMap<&'a [u8], Sha>),
}

/// What an action that has just run on this machine relied on, and what it left.
pub(crate) fn interpret_local_run(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    step: StepId,
    trace: &AccessTrace,
) -> ObservedRun {
    let mut observed = interpret(tracker, workspace, RunPlace::Local, step, trace);
    find_overlap(
        &mut tracker.writes,
        &mut tracker.stats,
        workspace.host,
        step,
        trace,
        &mut observed,
    );
    observed
}

/// What an action that has run on a worker relied on, and what it left there.
pub(crate) fn interpret_worker_run(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    step: StepId,
    response: &ExecuteResponse,
) -> ObservedRun {
    let contents = response.contents.iter().map(|(path, blob)| (&path[..], blob.digest));
    let place = RunPlace::Worker(contents.collect());
    let mut observed = interpret(tracker, workspace, place, step, &response.trace);
    if observed.properties.iter().any(|(it, _)| matches!(it, Property::Machine(_))) {
        observed.no_cache_reason.get_or_insert_with(|| "it asks about the machine".into());
    }
    observed
}

fn interpret(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    place: RunPlace<'_>,
    step: StepId,
    trace: &AccessTrace,
) -> ObservedRun {
    let mut observed =
        Interpreter { observer: tracker.observer(), place }.interpret_files(workspace, step, trace);
    let Tracker { stats, tree, variables, searches, property_values: values, invocations, .. } =
        tracker;
    if let Some(invocation) = invocations.get(&step) {
        let mut finder = PropertyFinder { stats, tree, variables, searches, values };
        finder.add_to(workspace.host, invocation, trace, &mut observed);
    }
    observed
}

/// A file that another action wrote at the same time may hold the work of either.
fn find_overlap(
    writes: &mut WriteHistory,
    stats: &mut StatCache,
    host: &mut dyn Host,
    step: StepId,
    trace: &AccessTrace,
    observed: &mut ObservedRun,
) {
    let start = writes.take_start(step);
    let in_progress: HashSet<Vec<u8>> = tracer(host).paths_being_written().into_iter().collect();
    let written = trace.accesses.iter().filter(|access| access.is_written);
    let written: Vec<_> = written.map(|access| (stats.id(&access.path), access)).collect();
    for (id, access) in written.iter().filter(|(_, it)| matches!(it.after, Node::File(_))) {
        if in_progress.contains(&access.path) || writes.was_written_since(*id, start) {
            observed.forbid_caching(&access.path, "was written by another action at the same time");
        }
    }
    writes.note_writes(written.into_iter().map(|(id, _)| id));
}

/// Whether a file has only gained or lost a hard link, as when another action stages it with `ln`.
fn is_only_linked(before: &Node, after: &Node) -> bool {
    let (Node::File(old), Node::File(new)) = (before, after) else { return false };
    old.links != new.links && FileInfo { changed: new.changed, links: new.links, ..*old } == *new
}

/// Turns the file accesses of one run into observed inputs and outputs.
struct Interpreter<'a> {
    observer: Observer<'a>,
    place: RunPlace<'a>,
}

impl Interpreter<'_> {
    fn content_at(&mut self, workspace: &mut Workspace<'_>, id: PathId) -> Option<Sha> {
        match &self.place {
            RunPlace::Local => self.observer.stats.content(workspace.host, id),
            RunPlace::Worker(contents) => contents.get(self.observer.stats.path(id)).copied(),
        }
    }

    fn interpret_files(
        &mut self,

        workspace: &mut Workspace<'_>,
        step: StepId,
        trace: &AccessTrace,
    ) -> ObservedRun {
        let is_local = matches!(self.place, RunPlace::Local);
        let no_cache_reason = trace.no_cache_reason.as_ref().map(|reason| match reason {
            NoCacheReason::Untraced(cause) => format!("it could not be traced: {cause}"),
            NoCacheReason::Escaped(what) => format!("it {what}"),
        });
        let mut observed = ObservedRun { no_cache_reason, ..ObservedRun::default() };
        let (state, accesses): (Vec<&FileAccess>, _) =
            trace.accesses.iter().partition(|it| is_in_state_directory(&it.path));
        if state.iter().any(|access| access.is_written) {
            observed.no_cache_reason.get_or_insert_with(|| "it runs a nested build".into());
        }
        let target = target_path(workspace, step);
        for access in accesses.iter().filter(|access| access.is_written) {
            if let Some(obstacle) = overwriting::obstacle(access, access.path == target) {
                observed.forbid_caching(&access.path, obstacle);
            }
        }
        if observed.no_cache_reason.is_some() && is_local {
            self.observer.stats.invalidate_all();
        }
        let accesses: Vec<_> =
            accesses.into_iter().map(|it| (self.observer.stats.id(&it.path), it)).collect();
        // For a path that was only missed, `after` may be from the time of the miss.
        let seen = accesses
            .iter()
            .filter(|(_, it)| is_local && (it.is_written || it.after != Node::Absent));
        seen.for_each(|(id, access)| self.observer.stats.insert(*id, access.after.clone()));
        self.find_inputs(workspace, step, &accesses, &mut observed);
        self.find_outputs(workspace, &accesses, &mut observed);
        observed.attributes = attributes_of(&observed, &accesses.into_iter().collect());
        if let Some(program) = &trace.compares_times {
            observed
                .no_cache_reason
                .get_or_insert_with(|| format!("it runs {program}, which compares times"));
        }

        observed
    }

    fn find_inputs(
        &mut self,

        workspace: &mut Workspace<'_>,
        step: StepId,
        accesses: &[(PathId, &FileAccess)],
        observed: &mut ObservedRun,
    ) {
        let own: Vec<_> = accesses.iter().filter(|it| it.1.is_written).map(|it| it.0).collect();
        let listed: HashSet<&[u8]> =
            accesses.iter().filter(|it| it.1.names.is_some()).map(|it| &it.1.path[..]).collect();
        let target = target_path(workspace, step);
        for &(id, access) in accesses {
            let is_target = access.path == target;
            let is_log = overwriting::is_log(access, is_target);
            let observation = match &access.before {
                _ if access.is_disturbed => Observation::Unknown,
                // A temporary file, whose name is new each time.
                Node::Absent
                    if access.is_written
                        && access.after == Node::Absent
                        && !self.observer.tree.contains(&access.path) =>
                {
                    continue;
                }
                Node::File(_) if is_log && access.is_written => Observation::Exists,
                Node::File(file) if is_log && access.programs == Programs::NONE => {
                    Observation::FileMode(file.mode)
                }
                Node::Absent | Node::File(_) if access.is_written => {
                    let is_listed = listed.contains(path::split_last(&access.path).0);
                    overwriting::input_before_writing(access, WrittenPath { is_target, is_listed })
                }
                _ => self.input_of(workspace, ActionScope { step, own: &own }, id, access),
            };
            if observation == Observation::Unknown {
                observed.forbid_caching(&access.path, "changed while it ran");
            }
            observed.inputs.push((id, observation));
        }
    }

    fn find_outputs(
        &mut self,

        workspace: &mut Workspace<'_>,
        accesses: &[(PathId, &FileAccess)],
        observed: &mut ObservedRun,
    ) {
        // The first name of each file, so that the others become hard links.
        let read = accesses.iter().filter_map(|(id, access)| match &access.after {
            Node::File(file) if !access.is_written && access.usage >= Use::Read => {
                Some((file.identity, *id))
            }
            _ => None,
        });
        let mut first_names = read.collect();
        for &(id, access) in accesses {
            if access.is_written
                && (&access.before, &access.after) != (&Node::Absent, &Node::Absent)
            {
                match self.output_of(workspace, id, &access.after, &mut first_names) {
                    Some(output) => observed.outputs.push((id, output)),
                    None => {
                        observed.forbid_caching(&access.path, "is no file that can be stored");
                        // The deps log still has to know that the action wrote this file.
                        if let Node::File(FileInfo { mode, .. }) = access.after {
                            observed
                                .outputs
                                .push((id, ObservedOutput::File { mode, content: Sha([0; 32]) }));
                        }
                    }
                }
            }
        }
    }

    fn input_of(
        &mut self,

        workspace: &mut Workspace<'_>,
        scope: ActionScope<'_>,
        id: PathId,
        access: &FileAccess,
    ) -> Observation {
        // The cache needs the content that was read as proof.
        let allows_links = access.content.is_some() || !workspace.has_store();
        let is_same = access.before == access.after
            || (allows_links && is_only_linked(&access.before, &access.after));
        match &access.before {
            _ if !access.is_written && !is_same => Observation::Unknown,
            Node::Absent => Observation::Absent,
            // A program that only stats a file may compare times, for which the content stands in.
            &Node::File(FileInfo { mode, size, modified, .. }) => {
                let content = self.content_at(workspace, id).or_else(|| {
                    // The link may have been made since the action ended.
                    self.observer.stats.invalidate(id);
                    let now = self.observer.stats.node(workspace.host, id);
                    let is_linked = allows_links && is_only_linked(&access.after, now);
                    is_linked.then(|| self.content_at(workspace, id))?
                });
                match content {
                    Some(content) if access.content.is_none_or(|read| read == content) => {
                        Observation::Content { mode, content }
                    }
                    None if self.is_unchanged(workspace, id, access) => {
                        Observation::Unreadable { mode, size, modified: modified.0 }
                    }
                    _ => Observation::Unknown,
                }
            }
            &Node::Directory { mode } => {
                match access
                    .names
                    .clone()
                    .filter(|_| !self.observer.tree.is_log_directory(&access.path))
                {
                    Some(entries) => Observation::Listing(self.observer.listing_of(
                        workspace,
                        scope,
                        (id, mode),
                        entries,
                    )),
                    None if self.can_tell_mode(access) => Observation::DirectoryMode(mode),
                    None => Observation::Directory,
                }
            }
            Node::Link(target) => Observation::Link(target.clone()),
            Node::Special => Observation::Special,
        }
    }

    /// Whether the action may depend on a directory's mode. Compilers stat directories only to resolve paths,
    /// and every shell stats those on the way to its working directory.
    fn can_tell_mode(&self, directory: &FileAccess) -> bool {
        let is_on_the_way = path::is_within(&self.observer.tree.directory, &directory.path);
        let shells = if is_on_the_way { Programs::SHELL } else { Programs::NONE };
        !directory.programs.is_within(Programs::COMPILER.with(Programs::MKDIR_PARENTS).with(shells))
    }

    /// Tells a file that may not be read, by the action or by us, from one that has just changed.
    fn is_unchanged(
        &mut self,
        workspace: &mut Workspace<'_>,
        id: PathId,
        access: &FileAccess,
    ) -> bool {
        self.observer.stats.invalidate(id);
        *self.observer.stats.node(workspace.host, id) == access.after
    }

    fn output_of(
        &mut self,

        workspace: &mut Workspace<'_>,
        id: PathId,
        node: &Node,
        first_names: &mut HashMap<(u64, u64), PathId>,
    ) -> Option<ObservedOutput> {
        Some(match node {
            Node::Absent => ObservedOutput::Removed,
            Node::File(file) => match *first_names.entry(file.identity).or_insert(id) {
                first if first != id => {
                    ObservedOutput::SameFileAs(self.observer.stats.path(first).into())
                }
                _ => ObservedOutput::File {
                    mode: file.mode,
                    content: self.content_at(workspace, id)?,
                },
            },
            &Node::Directory { mode } => ObservedOutput::Directory { mode },
            Node::Link(target) => ObservedOutput::Link(target.clone()),
            Node::Special => return None,
        })
    }
}
