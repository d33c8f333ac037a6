//! Compares what the actors did with what their rules declare, and with each other.

use super::actor::Actor;
use super::declared::Declared;
use super::depfile::Depfiles;
use super::finding::{Need, Party, RawFinding};
use super::usage::{Effect, InputUse};
use crate::accesses::Tracker;
use crate::db::PathId;
use crate::dirty::Workspace;
use crate::graph::{Graph, StepId, StepState};
use crate::host::FileKind;
use crate::report::FindingKind;
use crate::text::path;
use alloc::{collections::BTreeMap, vec::Vec};
use hashbrown::HashSet;

pub(super) struct Comparison<'a> {
    pub tracker: &'a Tracker,
    pub declared: &'a Declared,
    pub depfiles: &'a Depfiles,
    /// In the order of a serial build.
    pub actors: &'a [Actor],
    /// The directories of the project, by the nested runs.
    pub nested_roots: &'a HashSet<Vec<u8>>,
}

/// An actor, and what it did at some path.
type Writer<'a> = (&'a Actor, Effect);

/// A repository's own files come and go, and a tarball has none, so no rule can declare them.
fn is_of_version_control(path: &[u8]) -> bool {
    path.split(|&byte| byte == b'/')
        .any(|name| matches!(name, b".git" | b".hg" | b".jj" | b".svn" | b"CVS"))
}

impl Comparison<'_> {
    pub fn findings(&self, workspace: &mut Workspace<'_>) -> Vec<RawFinding> {
        let mut writers: BTreeMap<PathId, Vec<Writer<'_>>> = BTreeMap::new();
        for actor in self.actors {
            for (&path, &effect) in &actor.usage.effects {
                writers.entry(path).or_default().push((actor, effect));
            }
        }
        // Every compiler checks the directories that it searches.
        writers.retain(|_, all| all.iter().any(|it| it.1.makes || it.1.writes_file));
        let mut findings = Vec::new();
        for reader in self.actors {
            self.check_inputs(workspace, reader, &writers, &mut findings);
        }
        for (&path, writers) in &writers {
            self.check_writers(workspace.graph, path, writers, &mut findings);
        }
        // An action may start several runs that use one file.
        let mut seen = HashSet::new();
        findings.retain(|it| {
            seen.insert((
                it.kind as u8,
                it.party.step,
                it.other.as_ref().map(|it| it.step),
                it.path.clone(),
            ))
        });
        findings
    }

    fn is_in_project(&self, path: PathId) -> bool {
        let path = self.tracker.stats.path(path);
        let mut directories = core::iter::successors(Some(path), |it| path::before_last_slash(it));
        self.tracker.tree.contains(path) || directories.any(|it| self.nested_roots.contains(it))
    }

    fn finding(
        &self,
        kind: FindingKind,
        actor: &Actor,
        path: PathId,
        other: Option<&Actor>,
        need: Need,
    ) -> RawFinding {
        let party = |actor: &Actor| Party {
            step: actor.step,
            nested: actor
                .run
                .as_ref()
                .zip(actor.rule_for(path))
                .map(|(run, rule)| (run.directory.clone(), rule.clone())),
        };
        RawFinding::new(
            kind,
            party(actor),
            self.tracker.stats.path(path),
            other.map(party),
            Some(need),
        )
    }

    fn check_inputs(
        &self,
        workspace: &mut Workspace<'_>,
        reader: &Actor,
        writers: &BTreeMap<PathId, Vec<Writer<'_>>>,
        findings: &mut Vec<RawFinding>,
    ) {
        // A virtual action runs every time, and a nested run answers for its own rules.
        let misses_changes = reader.run.is_none() && !workspace.graph[reader.step].is_virtual();
        let mut unless_declared = Vec::new();
        for (&path, &input) in &reader.usage.inputs {
            let writers = writers.get(&path).map_or(&[][..], Vec::as_slice);
            let others = || writers.iter().filter(|it| !it.0.is_part_of_same(reader));
            let is_made = others().any(|it| it.1.makes);
            let may_be_missed = misses_changes
                && input == InputUse::Content
                && self.tracker.tree.contains(self.tracker.stats.path(path))
                && !is_of_version_control(self.tracker.stats.path(path));
            if !(may_be_missed || (is_made && self.is_in_project(path))) {
                continue;
            }
            let graph = &*workspace.graph;
            let earlier = others().find(|it| it.1.provides() && it.0.is_before(reader, graph));
            let is_racing = |&&(writer, effect): &&Writer<'_>| {
                // A test may well use a file whose rule is outside the named targets.
                let is_wanted = misses_changes || graph[writer.step].state() > StepState::Dormant;
                // What is sure to come later is no race for an action that can do without it, or that is virtual.
                let may_come_later =
                    input.is_optional() || (reader.run.is_none() && !misses_changes);
                effect.makes && is_wanted && !(may_come_later && reader.is_before(writer, graph))
            };
            match (earlier, earlier.is_none().then(|| others().find(is_racing)).flatten()) {
                (_, Some(&(writer, effect))) => {
                    let Some(race) = self.race(workspace, (reader, input), path, writer) else {
                        continue;
                    };
                    // A generated Mamfile may declare a file first, and give it an action later.
                    match effect.is_target && reader.run.is_none() && writer.run.is_none() {
                        true => unless_declared.push((path, race)),
                        false => findings.push(race),
                    }
                }
                _ if !may_be_missed => {}
                (earlier, None) => {
                    let writer = earlier.map(|it| it.0).filter(|it| it.run.is_none());
                    unless_declared
                        .push((path, self.undeclared(graph, reader, path, writer, is_made)));
                }
            }
        }
        let mut undeclared: HashSet<PathId> = unless_declared.iter().map(|it| it.0).collect();
        self.declared.remove_declared(workspace, reader.step, &mut undeclared);
        // A depfile comes too late to order a first build, so it excuses no race.
        let mut unlisted = undeclared.clone();
        self.depfiles.remove_listed(self.tracker, workspace, reader, &mut unlisted);
        let stands = |(path, finding): &(PathId, RawFinding)| match finding.kind {
            FindingKind::Race => undeclared.contains(path),
            _ => unlisted.contains(path),
        };
        findings.extend(unless_declared.into_iter().filter(stands).map(|it| it.1));
    }

    fn race(
        &self,
        workspace: &mut Workspace<'_>,
        (reader, input): (&Actor, InputUse),
        path: PathId,
        writer: &Actor,
    ) -> Option<RawFinding> {
        let is_directory = input == InputUse::Directory
            || workspace
                .host
                .stat(self.tracker.stats.path(path))
                .is_some_and(|it| it.kind == FileKind::Directory);
        let need = match is_directory {
            // Compilers look in directories that do not exist all the time.
            true if input.is_optional() => return None,
            true => Need::Directory(writer.step),
            false => Need::Rule { rule: writer.step, is_optional: input.is_optional() },
        };
        Some(self.finding(FindingKind::Race, reader, path, Some(writer), need))
    }

    /// `writer` is a rule of this run that is ordered first. If the file `is_made`, some action makes it.
    fn undeclared(
        &self,
        graph: &Graph,
        reader: &Actor,
        path: PathId,
        writer: Option<&Actor>,
        is_made: bool,
    ) -> RawFinding {
        let kind = if writer.is_some() {
            FindingKind::UndeclaredGenerated
        } else {
            FindingKind::UndeclaredSource
        };
        let need = match writer.map(|it| it.step) {
            Some(rule) if !graph[rule].is_virtual() => Need::Rule { rule, is_optional: false },
            // A virtual rule passes on no change to what it writes.
            _ => {
                let steps: Vec<StepId> = self.declared.steps_for(path).into();
                let is_generated =
                    is_made || self.tracker.tree.is_among_objects(self.tracker.stats.path(path));
                Need::File { steps, is_generated }
            }
        };
        self.finding(kind, reader, path, writer, need)
    }

    fn check_writers(
        &self,
        graph: &Graph,
        path: PathId,
        all: &[Writer<'_>],
        findings: &mut Vec<RawFinding>,
    ) {
        let writers: Vec<&Writer<'_>> = all.iter().filter(|it| it.1.writes_file).collect();
        for (index, &[&(first, its), &(second, effect)]) in writers.array_windows().enumerate() {
            if first.is_part_of_same(second)
                || first.is_before(second, graph)
                || second.is_before(first, graph)
            {
                continue;
            }
            // Only an audit makes a target again that an earlier run has brought up to date.
            let is_up_to_date = || {
                let precedes_both = |it: &&Writer<'_>| {
                    it.0.is_before(first, graph) && it.0.is_before(second, graph)
                };
                its.is_target && effect.is_target && writers[..index].iter().any(precedes_both)
            };
            let is_nested = first.run.is_some() || second.run.is_some();
            if !is_nested || (self.is_in_project(path) && !is_up_to_date()) {
                let need = Need::Rule { rule: first.step, is_optional: true };
                findings.push(self.finding(
                    FindingKind::SharedOutput,
                    second,
                    path,
                    Some(first),
                    need,
                ));
            }
        }
    }
}
