//! `--audit`: compares what actions did with what their rules declare.
//!
//! Most findings wait for the end of the build, when all writers of each file are known. Advice for makefiles
//! is in `makefile`. That for Mamfiles has to read them again, and so is in `tools/fix/`.

mod actor;
mod advice;
mod compare;
mod declared;
mod depfile;
pub(crate) mod edit;
mod finding;
pub(crate) mod makefile;
mod names;
mod nested;
pub(crate) mod repeat;
mod usage;

pub use advice::{Advice, DependencySyntax};
pub(crate) use edit::Fix;
pub(crate) use finding::{Need, Party, RawFinding, Remedy};
pub(crate) use names::Names;
pub(crate) use nested::may_start_nested_run;

use crate::accesses::{Tracker, tracer};
use crate::db::{PathId, is_in_state_directory};
use crate::dirty::Workspace;
use crate::graph::{Flags, StepId, StepState};
use crate::host::tracer::{AccessTrace, NoCacheReason};
use crate::host::{JobId, Time};
use crate::report::{Event, FindingKind, Location};
use crate::text::path;
use actor::{Actor, Totals};
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::{format, vec::Vec};
use compare::Comparison;
use declared::Declared;
use depfile::Depfiles;
use hashbrown::{HashMap, HashSet};
use nested::{NestedRule, Summary};
use usage::{Effect, InputUse, Usage};

pub(crate) struct Audit {
    start: Time,
    advice: Advice,
    traced: BTreeMap<StepId, Usage>,
    /// The jobs that ran without the tracer, and so may have started nested runs.
    untraced: HashMap<JobId, StepId>,
}

/// The findings of a run, which have no advice yet.
pub(crate) struct Conclusion {
    pub findings: Vec<RawFinding>,
    pub names: Names,
    /// The absolute paths of the build files that actions make, or that are in the object tree.
    pub generated_build_files: Vec<Vec<u8>>,
    /// What the nested runs of each step propose.
    pub nested_fixes: Vec<(StepId, Fix)>,
    summary: Summary,
}

/// Reports something about one action that needs no other rule to tell.
pub(crate) fn report(workspace: &mut Workspace<'_>, kind: FindingKind, step: StepId, path: &[u8]) {
    let names = Names::new(workspace, &Advice::NO_ROOTS);
    RawFinding::new(kind, Party { step, nested: None }, path, None, None).report(workspace, &names);
}

impl Audit {
    pub fn new(start: Time, advice: Advice) -> Self {
        Self { start, advice, traced: BTreeMap::new(), untraced: HashMap::new() }
    }

    pub fn add_untraced_job(&mut self, job: JobId, step: StepId) {
        self.untraced.insert(job, step);
    }

    pub fn add_run(
        &mut self,
        tracker: &mut Tracker,
        workspace: &mut Workspace<'_>,
        step: StepId,
        trace: &AccessTrace,
        has_failed: bool,
    ) {
        let why_unchecked = match &trace.no_cache_reason {
            Some(NoCacheReason::Untraced(cause)) => {
                Some(format!("it could not be traced: {cause}"))
            }
            Some(NoCacheReason::Escaped(what)) if !workspace.graph[step].is_virtual() => {
                Some(format!("it {what}"))
            }
            _ => None,
        };
        if let Some(why) = why_unchecked {
            report(workspace, FindingKind::Unchecked, step, why.as_bytes());
        }
        for access in
            trace.accesses.iter().filter(|it| it.is_written && !is_in_state_directory(&it.path))
        {
            if tracker.tree.is_in_source_view(&access.path) {
                report(workspace, FindingKind::WriteToSources, step, &access.path);
            }
        }
        self.traced.insert(step, Usage::of(tracker, workspace, trace, has_failed));
    }

    /// `makefiles` are those that the front end has read or looked for.
    pub fn conclude(
        mut self,
        tracker: &mut Tracker,
        workspace: &mut Workspace<'_>,
        makefiles: &[Vec<u8>],
    ) -> Conclusion {
        let advice = self.advice;
        let names = Names::new(workspace, &advice);
        let mut declared = Declared::new(tracker, workspace, advice.syntax);
        let (mut actors, mut roots, mut nested_fixes) = (Vec::new(), HashSet::new(), Vec::new());
        for (step, mut summary) in self.nested_runs(workspace) {
            roots.extend(summary.roots.drain(..));
            nested_fixes.extend(summary.fixes.drain(..).map(|fix| (step, fix)));
            actors.push(Actor::of_nested_run(tracker, step, summary));
        }
        // A rule that has not run is still known to write its target.
        for step in (0..workspace.graph.len() as u32)
            .map(StepId)
            .filter(|&it| workspace.graph.writes_file(it))
        {
            let effects = &mut self.traced.entry(step).or_default().effects;
            declared
                .files_of(step)
                .iter()
                .for_each(|&path| effects.entry(path).or_default().add(Effect::TARGET));
        }
        actors.extend(self.traced.into_iter().map(|(step, usage)| Actor {
            step,
            usage,
            run: None,
        }));
        actors.sort_by_key(|actor| actor.step);
        if advice.syntax == DependencySyntax::Mam {
            actors.sort_by_key(|actor| workspace.graph.position(actor.step));
        }
        for Actor { step, usage, .. } in &actors {
            if advice.syntax != DependencySyntax::Mam || !workspace.graph[*step].is_virtual() {
                usage.effects.keys().for_each(|&path| declared.add_side_file(*step, path));
            }
        }
        let depfiles = Depfiles::new(tracker, workspace, (makefiles, &names.directory), &actors);
        let comparison = Comparison {
            tracker,
            declared: &declared,
            depfiles: &depfiles,
            actors: &actors,
            nested_roots: &roots,
        };
        let findings = comparison.findings(workspace);
        let (rules, totals) = total(workspace, &names, &declared, &actors);
        let generated_build_files = generated_build_files(tracker, workspace, &actors);
        let (inputs, effects) = totals.into_lists(tracker);
        roots.extend(tracker.tree.roots().cloned());
        let summary = Summary {
            directory: names.directory.clone(),
            start: self.start,
            end: workspace.host.now(),
            roots: roots.into_iter().collect(),
            rules,
            inputs,
            effects,
            fixes: Vec::new(),
        };
        Conclusion { findings, names, generated_build_files, nested_fixes, summary }
    }

    /// The summaries in the order in which the runs ended. Reports the actions that nothing has accounted for.
    fn nested_runs(&self, workspace: &mut Workspace<'_>) -> Vec<(StepId, Summary)> {
        if self.untraced.is_empty() {
            return Vec::new();
        }
        let decode = |(job, bytes): (JobId, Vec<u8>)| {
            Some((*self.untraced.get(&job)?, postcard::from_bytes(&bytes).ok()?))
        };
        let runs: Vec<(StepId, Summary)> =
            tracer(workspace.host).nested_audits().into_iter().filter_map(decode).collect();
        let mut unexplained: BTreeSet<StepId> = self.untraced.values().copied().collect();
        runs.iter().for_each(|(step, _)| _ = unexplained.remove(step));
        for step in unexplained {
            if workspace.graph.writes_file(step) && workspace.graph[step].state() == StepState::Done
            {
                let why = b"it seemed to start a nested run and was not traced, but started none";
                report(workspace, FindingKind::Unchecked, step, why);
            }
        }
        runs
    }
}

impl Conclusion {
    /// Reports the findings, and the summary for an outer run. `fixes` are those that this run proposes.
    pub fn publish(mut self, workspace: &mut Workspace<'_>, fixes: Vec<Fix>) {
        self.findings.into_iter().for_each(|finding| finding.report(workspace, &self.names));
        self.summary.fixes = fixes;
        let summary = postcard::to_allocvec(&self.summary).unwrap_or_default();
        workspace.listener.report(Event::Audited(summary));
    }
}

/// What the run has done as a whole, and the rules that did it.
fn total(
    workspace: &Workspace<'_>,
    names: &Names,
    declared: &Declared,
    actors: &[Actor],
) -> (Vec<NestedRule>, Totals) {
    let (graph, mut rules, mut totals) = (&*workspace.graph, Vec::new(), Totals::default());
    let mut add_rule = |step: StepId, nested: Option<&NestedRule>| {
        let place = graph[step].place;
        let file = if place.line > 0 { workspace.sources.path(place.context) } else { b"" };
        let entry =
            Location { file: path::resolve(&workspace.options.directory, file), line: place.line };
        let (name, directory) =
            nested.map_or((graph.name(step), &names.directory), |it| (&it.name, &it.directory));
        rules.push(NestedRule { name: name.into(), directory: directory.clone(), entry });
        rules.len() - 1
    };
    let is_wanted = |step: StepId| graph[step].state() > StepState::Dormant;
    for actor in actors.iter().filter(|actor| is_wanted(actor.step)) {
        let mut own = None;
        let mut rule_for = |path: PathId| match actor.rule_for(path) {
            None => *own.get_or_insert_with(|| add_rule(actor.step, None)),
            nested => add_rule(actor.step, nested),
        };
        actor
            .usage
            .inputs
            .iter()
            .for_each(|(&path, &input)| totals.add_input(path, input, || rule_for(path)));
        actor
            .usage
            .effects
            .iter()
            .for_each(|(&path, &effect)| totals.add_effect(path, effect, || rule_for(path)));
    }
    // The make itself looks at each source, and fails if one is missing.
    for step in (0..graph.len() as u32).map(StepId).filter(|&it| is_wanted(it)) {
        if !graph[step].is_virtual() && !graph[step].flags.contains(Flags::ACTION) {
            let has_failed = graph[step].state() == StepState::Failed;
            let input = if has_failed { InputUse::MissingAndFailed } else { InputUse::Incidental };
            declared
                .files_of(step)
                .iter()
                .for_each(|&path| totals.add_input(path, input, || add_rule(step, None)));
        }
    }
    (rules, totals)
}

fn generated_build_files(
    tracker: &Tracker,
    workspace: &mut Workspace<'_>,
    actors: &[Actor],
) -> Vec<Vec<u8>> {
    let is_written = |path| actors.iter().any(|actor| actor.usage.effects.contains_key(&path));
    let is_generated = |name: &&[u8]| {
        let real = tracer(workspace.host).real_path(name.to_vec());
        tracker.tree.is_among_objects(&real) || tracker.stats.find(&real).is_some_and(is_written)
    };
    let generated = workspace.sources.paths().filter(is_generated);
    generated.map(|name| path::resolve(&workspace.options.directory, name)).collect()
}
