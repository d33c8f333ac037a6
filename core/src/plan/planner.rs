//! Collects a front end's steps into a [`Plan`] in place of building them. Every step counts as out of date.

use super::{Commands, Keep, Plan, Rule, only_ordering};
use crate::dirty::SeenPrerequisites;
use crate::frontend::analysis::{Analysis, Precision};
use crate::frontend::template::References;
use crate::frontend::{Context, Frontend, Resume, Script, ScriptParts};
use crate::graph::{Flags, Item, StepId};
use crate::host::Status;
use crate::report::{Fault, Title};
use alloc::{boxed::Box, string::String, vec, vec::Vec};
use hashbrown::{HashMap, HashSet};

/// Reads all the steps of the front end that `open` gives. The plan is whole only if the status is a success.
pub(crate) fn analyse(
    mut cx: Context<'_>,
    analysis: Analysis,
    open: impl FnOnce(&mut Context<'_>) -> Result<Box<dyn Frontend>, Fault>,
) -> (Plan, Analysis, Status) {
    cx.analysis = Some(analysis);
    let mut planner = Planner::default();
    let frontend = cx.find_views().and_then(|()| open(&mut cx));
    if let Err(fault) = frontend.and_then(|mut frontend| planner.add_all(&mut cx, &mut *frontend)) {
        cx.fail(fault);
    }
    let reasons = [Keep::Makefile].into_iter().chain(core::iter::repeat(Keep::IncludedFile));
    planner.plan.kept = cx.sources.paths().map(Vec::from).zip(reasons).collect();
    let analysis = cx.analysis.take().unwrap_or(Analysis::new(Precision::Exact));
    (planner.plan, analysis, cx.status())
}

type FileAndLine = (Vec<u8>, u32);

#[derive(Default)]
pub(crate) struct Planner {
    pub plan: Plan,
    /// For each step, its place in the plan.
    indices: Vec<Option<usize>>,
    awaited: Vec<usize>,
    /// The places of the other targets of groups, by their names.
    joint_outputs: HashMap<Vec<u8>, usize>,
    /// The problems reported so far, so that a line in a loop is reported once.
    reported: HashSet<(Option<FileAndLine>, String)>,
}

impl Planner {
    /// Adds the steps that a front end has scheduled. Those of the next round come after them all.
    pub fn add_round(
        &mut self,
        cx: &mut Context<'_>,
        frontend: &mut dyn Frontend,
    ) -> Result<(), Fault> {
        let first = self.plan.rules.len();
        self.add_all(cx, frontend)?;
        let rules = &self.plan.rules;
        let awaited: HashSet<usize> = rules[first..]
            .iter()
            .flat_map(|it| &it.awaited)
            .chain(&self.awaited)
            .copied()
            .collect();
        let rest = (first..rules.len())
            .filter(|it| rules[*it].commands.is_some() && !awaited.contains(it));
        let rest: Vec<usize> = rest.collect();
        self.awaited.extend(rest);
        Ok(())
    }

    fn add_all(&mut self, cx: &mut Context<'_>, frontend: &mut dyn Frontend) -> Result<(), Fault> {
        loop {
            let resume = frontend.poll(cx);
            self.indices.resize(cx.graph.len(), None);
            while let Some(item) = cx.queue.pop_without_stat() {
                match item {
                    Item::Step(step) => self.add_step(cx, frontend, step)?,
                    Item::Barrier(step) => self.awaited.extend(self.indices[step.0 as usize]),
                    Item::Report(diagnostic) => {
                        let line =
                            diagnostic.location.as_ref().map(|at| (at.file.clone(), at.line));
                        if self.reported.insert((line, diagnostic.message.clone())) {
                            cx.emit(*diagnostic);
                        }
                    }
                }
            }
            if matches!(resume?, Resume::AfterThisRun | Resume::Never) {
                return Ok(());
            }
        }
    }

    fn add_step(
        &mut self,
        cx: &mut Context<'_>,
        frontend: &mut dyn Frontend,
        step: StepId,
    ) -> Result<(), Fault> {
        let (flags, place) = (cx.graph[step].flags, cx.graph[step].place);
        let (name, is_virtual) = (cx.graph.name(step).to_vec(), flags.contains(Flags::VIRTUAL));
        if let Some(&index) =
            self.joint_outputs.get(&name).filter(|_| cx.graph[step].recipe.is_none())
        {
            self.indices[step.0 as usize] = Some(index);
            return Ok(());
        }
        let (mut commands, mut last_line) = (None, place.line);
        if cx.graph[step].recipe.is_some() {
            let script = frontend.script(cx, step, &SeenPrerequisites::Nothing)?;
            let script =
                script.unwrap_or_else(|| Script::of_target(cx, step, ScriptParts::default()));
            frontend.on_finished(cx, step);
            cx.graph[step].recipe = None;
            if let Title::Rule { lines, .. } = script.title {
                last_line = lines.1;
            }
            commands = Some(Commands::of(&script));
        }
        let is_source = !is_virtual && commands.is_none();
        let path = if is_source { cx.workspace().path_of(step) } else { name.clone() };
        let mut seen = HashSet::new();
        let place_of = |it: &StepId| self.indices[it.0 as usize];
        let (order_only, inputs): (Vec<StepId>, Vec<StepId>) =
            cx.graph.prerequisites(step).iter().partition(|&&it| cx.graph.is_order_only(step, it));
        let order_only = only_ordering(
            order_only.iter().filter_map(place_of).filter(|&it| !self.plan.rules[it].is_untimed),
            inputs.iter().filter_map(place_of),
        );
        let rule = Rule {
            is_named: cx.graph.find(&name) == Some(step),
            is_nested: false,
            present: if is_virtual { None } else { cx.host.stat(&path).map(|stat| stat.kind) },
            name,
            path,
            directory: Vec::new(),
            is_virtual,
            is_optional: flags.contains(Flags::OPTIONAL),
            is_untimed: flags.contains(Flags::IGNORE_CHANGES),
            file: cx.sources.path(place.context).into(),
            lines: (place.line, last_line),
            prerequisites: (cx.graph.prerequisites(step).iter().filter_map(place_of))
                .filter(|&index| seen.insert(index))
                .collect(),
            order_only,
            awaited: core::mem::take(&mut self.awaited),
            commands,
            references: (cx.analysis.as_mut())
                .and_then(|analysis| analysis.references.remove(&step))
                .unwrap_or_default(),
        };
        self.indices[step.0 as usize] = Some(self.plan.rules.len());
        self.plan.rules.push(rule);
        self.add_joint_outputs(cx, step);
        Ok(())
    }

    /// Adds a rule for each other file that the action of `step`, the last rule, makes.
    fn add_joint_outputs(&mut self, cx: &mut Context<'_>, step: StepId) {
        let maker = self.plan.rules.len() - 1;
        for name in cx.graph.other_outputs(step) {
            let is_virtual = cx.graph.find(name).is_some_and(|it| cx.graph[it].is_virtual());
            let Rule { file, lines, .. } = &self.plan.rules[maker];
            let rule = Rule {
                name: name.clone(),
                is_named: true,
                is_nested: false,
                path: name.clone(),
                directory: Vec::new(),
                present: cx.host.stat(name).map(|stat| stat.kind).filter(|_| !is_virtual),
                is_virtual,
                is_optional: true,
                is_untimed: false,
                file: file.clone(),
                lines: *lines,
                prerequisites: vec![maker],
                order_only: Vec::new(),
                awaited: Vec::new(),
                commands: None,
                references: References { is_joint_output: true, ..References::default() },
            };
            self.joint_outputs.insert(name.clone(), self.plan.rules.len());
            self.plan.rules.push(rule);
        }
    }
}
