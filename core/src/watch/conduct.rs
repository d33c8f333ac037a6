//! From a trace to what it means: the facts that an action relied on, and what it left behind.

use super::attributes::attributes_of;
use super::overwriting::{self, Circumstances};
use super::{Fact, PathId, Property, Viewer, Watch, target_path, tracer};
use crate::engine::{Build, StepId};
use crate::host::remote_cache::ExecuteResponse;
use crate::host::store::{Attribute, ObservedOutput, Sha};
use crate::host::tracer::{AccessTrace, FileAccess, FileInfo, NoCacheReason, Node, Programs, Use};
use crate::text::path;
use alloc::{format, string::String, vec::Vec};
use bstr::ByteSlice;
use hashbrown::{HashMap, HashSet};

/// What an action relied on and what it left, each sorted by path.
#[derive(Default)]
pub(crate) struct Conduct {
    pub facts: Vec<(PathId, Fact)>,
    pub products: Vec<(PathId, ObservedOutput)>,
    pub attributes: Vec<(PathId, Attribute)>,
    /// Each with the digest of its value.
    pub properties: Vec<(Property, Sha)>,
    /// Why this is not the whole story.
    pub gap: Option<String>,
}

impl Conduct {
    fn note_gap(&mut self, path: &[u8], what: &str) {
        self.gap.get_or_insert_with(|| format!("{} {what}", path.as_bstr()));
    }
}

/// Where an action ran.
enum Scene<'a> {
    Here,
    /// With the contents of the files there. Nothing that it saw is a look at ours.
    Worker(HashMap<&'a [u8], Sha>),
}

impl Watch {
    pub fn interpret(
        &mut self,
        build: &mut Build<'_>,
        step: StepId,
        trace: &AccessTrace,
    ) -> Conduct {
        let mut conduct = self.interpret_at(&Scene::Here, build, step, trace);
        self.find_overlap(build, step, trace, &mut conduct);
        conduct
    }

    pub fn interpret_report(
        &mut self,
        build: &mut Build<'_>,
        step: StepId,
        report: &ExecuteResponse,
    ) -> Conduct {
        let contents = report.contents.iter().map(|(path, blob)| (&path[..], blob.digest));
        let mut conduct =
            self.interpret_at(&Scene::Worker(contents.collect()), build, step, &report.trace);
        if conduct.properties.iter().any(|(it, _)| matches!(it, Property::Machine(_))) {
            conduct.gap.get_or_insert_with(|| "it asks about the machine".into());
        }
        conduct
    }

    /// Notes that the action of `step` starts now.
    pub fn note_start(&mut self, step: StepId) {
        self.start_times.insert(step, self.clock);
    }

    /// Notes that `paths` were written just now.
    pub(super) fn note_writes(&mut self, paths: impl Iterator<Item = PathId>) {
        self.clock += 1;
        self.write_times.extend(paths.map(|path| (path, self.clock)));
    }

    /// A file that another action wrote at the same time may hold the work of either.
    fn find_overlap(
        &mut self,
        build: &mut Build<'_>,
        step: StepId,
        trace: &AccessTrace,
        conduct: &mut Conduct,
    ) {
        let start = self.start_times.remove(&step).unwrap_or(self.clock);
        let in_progress: HashSet<Vec<u8>> =
            tracer(build.host).paths_being_written().into_iter().collect();
        let written = trace.accesses.iter().filter(|touch| touch.is_written);
        let written: Vec<_> = written.map(|touch| (self.sights.id(&touch.path), touch)).collect();
        for (id, touch) in written.iter().filter(|(_, it)| matches!(it.after, Node::File(_))) {
            if in_progress.contains(&touch.path) || self.write_times.get(id) > Some(&start) {
                conduct.note_gap(&touch.path, "was written by another action at the same time");
            }
        }
        self.note_writes(written.into_iter().map(|(id, _)| id));
    }

    fn content_at(&mut self, scene: &Scene<'_>, build: &mut Build<'_>, id: PathId) -> Option<Sha> {
        match scene {
            Scene::Here => self.sights.content(build.host, id),
            Scene::Worker(contents) => contents.get(self.sights.path(id)).copied(),
        }
    }

    fn interpret_at(
        &mut self,
        scene: &Scene<'_>,
        build: &mut Build<'_>,
        step: StepId,
        trace: &AccessTrace,
    ) -> Conduct {
        let is_here = matches!(scene, Scene::Here);
        let gap = trace.no_cache_reason.as_ref().map(|no_cache_reason| match no_cache_reason {
            NoCacheReason::Untraced(cause) => format!("it could not be traced: {cause}"),
            NoCacheReason::Escaped(deed) => format!("it {deed}"),
        });
        let mut conduct = Conduct { gap, ..Conduct::default() };
        let (state, accesses): (Vec<&FileAccess>, _) =
            trace.accesses.iter().partition(|it| crate::state::is_inside(&it.path));
        if state.iter().any(|touch| touch.is_written) {
            conduct.gap.get_or_insert_with(|| "it runs a nested build".into());
        }
        let target = target_path(build, step);
        for touch in accesses.iter().filter(|touch| touch.is_written) {
            if let Some(obstacle) = overwriting::obstacle(touch, touch.path == target) {
                conduct.note_gap(&touch.path, obstacle);
            }
        }
        if conduct.gap.is_some() && is_here {
            self.sights.forget_all();
        }
        let accesses: Vec<_> =
            accesses.into_iter().map(|it| (self.sights.id(&it.path), it)).collect();
        // For a path that was only missed, `after` may be from the time of the miss.
        let seen = accesses
            .iter()
            .filter(|(_, it)| is_here && (it.is_written || it.after != Node::Absent));
        seen.for_each(|(id, touch)| self.sights.see(*id, touch.after.clone()));
        self.find_facts(scene, build, step, &accesses, &mut conduct);
        self.find_products(scene, build, &accesses, &mut conduct);
        conduct.attributes = attributes_of(&conduct, &accesses.into_iter().collect());
        if let Some(program) = &trace.compares_times {
            conduct.gap.get_or_insert_with(|| format!("it runs {program}, which compares times"));
        }
        if let Some(invocation) = self.invocations.get(&step).cloned() {
            self.find_properties(build, &invocation, trace, &mut conduct);
        }
        conduct
    }

    fn find_facts(
        &mut self,
        scene: &Scene<'_>,
        build: &mut Build<'_>,
        step: StepId,
        accesses: &[(PathId, &FileAccess)],
        conduct: &mut Conduct,
    ) {
        let own: Vec<_> = accesses.iter().filter(|it| it.1.is_written).map(|it| it.0).collect();
        let listed: HashSet<&[u8]> =
            accesses.iter().filter(|it| it.1.names.is_some()).map(|it| &it.1.path[..]).collect();
        let target = target_path(build, step);
        for &(id, touch) in accesses {
            let is_target = touch.path == target;
            let is_log = overwriting::is_log(touch, is_target);
            let fact = match &touch.before {
                _ if touch.is_disturbed => Fact::Unknown,
                // A temporary file, whose name is new each time.
                Node::Absent
                    if touch.is_written
                        && touch.after == Node::Absent
                        && !self.tree.holds(&touch.path) =>
                {
                    continue;
                }
                Node::File(_) if is_log && touch.is_written => Fact::Exists,
                Node::File(file) if is_log && touch.programs == Programs::NONE => {
                    Fact::FileMode(file.mode)
                }
                Node::Absent | Node::File(_) if touch.is_written => {
                    let is_listed = listed.contains(path::split_last(&touch.path).0);
                    overwriting::fact_before_writing(touch, Circumstances { is_target, is_listed })
                }
                _ => self.fact_of(scene, build, Viewer { step, own: &own }, id, touch),
            };
            if fact == Fact::Unknown {
                conduct.note_gap(&touch.path, "changed while it ran");
            }
            conduct.facts.push((id, fact));
        }
    }

    fn find_products(
        &mut self,
        scene: &Scene<'_>,
        build: &mut Build<'_>,
        accesses: &[(PathId, &FileAccess)],
        conduct: &mut Conduct,
    ) {
        // The first name of each file, so that the others become hard links.
        let read = accesses.iter().filter_map(|(id, touch)| match &touch.after {
            Node::File(file) if !touch.is_written && touch.usage >= Use::Read => {
                Some((file.identity, *id))
            }
            _ => None,
        });
        let mut first_names = read.collect();
        for &(id, touch) in accesses {
            if touch.is_written && (&touch.before, &touch.after) != (&Node::Absent, &Node::Absent) {
                match self.product_of(scene, build, id, &touch.after, &mut first_names) {
                    Some(product) => conduct.products.push((id, product)),
                    None => {
                        conduct.note_gap(&touch.path, "is no file that can be stored");
                        // The records still have to know that the action wrote it.
                        if let Node::File(FileInfo { mode, .. }) = touch.after {
                            conduct
                                .products
                                .push((id, ObservedOutput::File { mode, content: Sha([0; 32]) }));
                        }
                    }
                }
            }
        }
    }

    fn fact_of(
        &mut self,
        scene: &Scene<'_>,
        build: &mut Build<'_>,
        viewer: Viewer<'_>,
        id: PathId,
        touch: &FileAccess,
    ) -> Fact {
        match &touch.before {
            _ if !touch.is_written && touch.before != touch.after => Fact::Unknown,
            Node::Absent => Fact::Absent,
            // A program that only looks may compare times, for which the content stands in.
            &Node::File(FileInfo { mode, size, modified, .. }) => {
                match self.content_at(scene, build, id) {
                    Some(content) if touch.content.is_none_or(|read| read == content) => {
                        Fact::Content { mode, content }
                    }
                    None if self.is_still(build, id, touch) => {
                        Fact::Unreadable { mode, size, modified: modified.0 }
                    }
                    _ => Fact::Unknown,
                }
            }
            &Node::Directory { mode } => {
                match touch.names.clone().filter(|_| !self.tree.holds_logs(&touch.path)) {
                    Some(entries) => {
                        Fact::Listing(self.listing_of(build, viewer, (id, mode), entries))
                    }
                    None if self.can_tell_mode(touch) => Fact::DirectoryMode(mode),
                    None => Fact::Directory,
                }
            }
            Node::Link(target) => Fact::Link(target.clone()),
            Node::Special => Fact::Special,
        }
    }

    /// Compilers look at directories only to resolve paths, and every shell looks at the way to its own.
    fn can_tell_mode(&self, directory: &FileAccess) -> bool {
        let is_on_the_way = path::is_within(&self.tree.directory, &directory.path);
        let shells = if is_on_the_way { Programs::SHELL } else { Programs::NONE };
        !directory.programs.is_within(Programs::COMPILER.with(Programs::MKDIR_PARENTS).with(shells))
    }

    /// Tells a file that may not be read, by the action or by us, from one that has just changed.
    fn is_still(&mut self, build: &mut Build<'_>, id: PathId, touch: &FileAccess) -> bool {
        self.sights.forget(id);
        *self.sights.node(build.host, id) == touch.after
    }

    fn product_of(
        &mut self,
        scene: &Scene<'_>,
        build: &mut Build<'_>,
        id: PathId,
        node: &Node,
        first_names: &mut HashMap<(u64, u64), PathId>,
    ) -> Option<ObservedOutput> {
        Some(match node {
            Node::Absent => ObservedOutput::Removed,
            Node::File(file) => match *first_names.entry(file.identity).or_insert(id) {
                first if first != id => ObservedOutput::SameFileAs(self.sights.path(first).into()),
                _ => ObservedOutput::File {
                    mode: file.mode,
                    content: self.content_at(scene, build, id)?,
                },
            },
            &Node::Directory { mode } => ObservedOutput::Directory { mode },
            Node::Link(target) => ObservedOutput::Link(target.clone()),
            Node::Special => return None,
        })
    }

    /// `path` as a Mamfile in the build directory would have it.
    pub fn short_name<'a>(&self, path: &'a [u8]) -> &'a [u8] {
        path::below(path, &self.tree.directory).unwrap_or(path)
    }
}
