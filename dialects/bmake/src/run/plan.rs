//! Turns the nodes beneath some goals into the engine's steps.
//!
//! In compatibility mode each action holds back all that follows it. In jobs mode only edges order the
//! steps: those to sources, and those that `.WAIT`, `.ORDER` and `::` add.

use super::{Role, State};
use crate::Memory;
use crate::graph::{Attributes, FileId, NodeId, Operator};
use crate::report::{Halt, Outcome};
use alloc::{vec, vec::Vec};
use hashbrown::HashMap;
use mamake_core::frontend::{Engine, Kind, Step, StepId, Tracking};

/// Something that a step waits for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Item {
    Node(NodeId),
    /// By its index in [`Planner::gates`].
    Gate(usize),
}

/// It only orders what waits for it.
struct Gate {
    awaited: Vec<Item>,
    step: Option<StepId>,
}

struct Frame {
    item: Item,
    /// What it waits for, and the steps of as much of that as has been planned. Both are the ends of
    /// lists that all frames share.
    first_need: usize,
    next_need: usize,
    first_step: usize,
}

struct Planner<'p, 'b, 'a> {
    memory: &'p mut Memory,
    engine: &'p mut Engine<'b, 'a>,
    gates: Vec<Gate>,
    /// The gates of the nodes that have any.
    gates_of: HashMap<NodeId, Vec<usize>>,
    is_open: Vec<bool>,
    /// The new steps, each with whether it waits for nothing and whether it has an action.
    steps: Vec<(StepId, bool, bool)>,
}

impl Memory {
    /// If it `reports`, a step after each goal says what became of that.
    pub(super) fn plan(
        &mut self,
        engine: &mut Engine<'_, '_>,
        goals: &[NodeId],
        reports: bool,
    ) -> Outcome {
        let (is_parallel, is_open) = (self.progress.is_in_jobs_mode, vec![false; self.graph.len()]);
        let reports = reports && !is_parallel && !engine.is_survey();
        let mut planner = Planner {
            memory: self,
            engine,
            gates: Vec::new(),
            gates_of: HashMap::new(),
            is_open,
            steps: Vec::new(),
        };
        if is_parallel {
            planner.find_gates(goals);
        }
        for &goal in goals {
            for node in planner.memory.graph.with_cohorts(goal).collect::<Vec<_>>() {
                planner.plan(Item::Node(node))?;
            }
            if reports {
                planner.add(Role::Report(goal), &[])?;
            }
        }
        let Planner { mut steps, .. } = planner;
        if is_parallel {
            // As in bmake, what waits for nothing starts first.
            steps.sort_by_key(|&(_, is_free, _)| !is_free);
        }
        for (step, _, has_action) in steps {
            engine.schedule(step);
            if has_action && !is_parallel {
                engine.take_turns_after(step);
            }
        }
        Ok(())
    }

    /// After a round that was cut short, lets the nodes that it did not make have new steps.
    pub(super) fn forget_unmade(&mut self) {
        for role in &self.progress.roles {
            if let &Role::Node(node) = role
                && self.graph[node].state == State::Unmade
            {
                self.graph[node].step = None;
            }
        }
        self.progress.actions.clear();
    }
}

impl Planner<'_, '_, '_> {
    fn add_gate(&mut self, awaited: Vec<Item>) -> usize {
        self.gates.push(Gate { awaited, step: None });
        self.gates.len() - 1
    }

    /// A node is behind the `.WAIT`s on the first way that leads to it.
    fn find_gates(&mut self, goals: &[NodeId]) {
        let (mut is_wanted, mut wanted) = (vec![false; self.memory.graph.len()], Vec::new());
        let mut pending: Vec<(NodeId, Option<usize>)> =
            goals.iter().rev().map(|&goal| (goal, None)).collect();
        while let Some((node, outer_gate)) = pending.pop() {
            if core::mem::replace(&mut is_wanted[node.index()], true) {
                continue;
            }
            wanted.push(node);
            outer_gate
                .into_iter()
                .for_each(|gate| self.gates_of.entry(node).or_default().push(gate));
            let (first, mut gate, mut start) = (pending.len(), outer_gate, 0);
            let count = if self.memory.graph[node].has(Attributes::MADE) {
                0
            } else {
                self.memory.graph[node].sources.len()
            };
            for index in 0..count {
                let graph = &self.memory.graph;
                if graph[node].sources[index] != NodeId::WAIT {
                    pending.push((graph[node].sources[index], gate));
                    continue;
                }
                let earlier =
                    graph[node].sources[start..index].iter().flat_map(|&it| graph.with_cohorts(it));
                let awaited = earlier.map(Item::Node).chain(gate.map(Item::Gate)).collect();
                (gate, start) = (Some(self.add_gate(awaited)), index + 1);
            }
            pending
                .extend(self.memory.graph[node].cohorts.iter().map(|&cohort| (cohort, outer_gate)));
            pending[first..].reverse();
        }
        for node in wanted {
            let graph = &self.memory.graph;
            let earlier = graph[node].predecessors.iter().filter(|it| is_wanted[it.index()]);
            let awaited: Vec<Item> =
                earlier.flat_map(|&it| graph.with_cohorts(it)).map(Item::Node).collect();
            let rules = graph.with_cohorts(node).zip(&graph[node].cohorts);
            let mut orders: Vec<(NodeId, Vec<Item>)> =
                rules.map(|(before, &cohort)| (cohort, vec![Item::Node(before)])).collect();
            orders.extend((!awaited.is_empty()).then_some((node, awaited)));
            for (node, awaited) in orders {
                let gate = self.add_gate(awaited);
                self.gates_of.entry(node).or_default().push(gate);
            }
        }
    }

    fn step_of(&self, item: Item) -> Option<StepId> {
        match item {
            Item::Node(node) => self.memory.graph[node].step,
            Item::Gate(gate) => self.gates[gate].step,
        }
    }

    fn list_needs(&mut self, item: Item, needs: &mut Vec<Item>) {
        let node = match item {
            Item::Node(node) => node,
            Item::Gate(gate) => return needs.extend(&self.gates[gate].awaited),
        };
        self.is_open[node.index()] = true;
        if !self.gates_of.is_empty() {
            needs.extend(
                self.gates_of.get(&node).into_iter().flatten().map(|&gate| Item::Gate(gate)),
            );
        }
        let (graph, first) = (&self.memory.graph, needs.len());
        if !graph[node].has(Attributes::MADE) {
            needs.extend(
                graph[node].real_sources().flat_map(|it| graph.with_cohorts(it)).map(Item::Node),
            );
        }
        if self.memory.settings.shuffles && !graph[node].sources.contains(&NodeId::WAIT) {
            // The rules of a `::` target keep their order.
            if graph[node].real_sources().all(|source| graph[source].cohorts.is_empty()) {
                self.memory.with(self.engine).shuffle(&mut needs[first..]);
            }
        }
    }

    /// Gives steps to `root` and all beneath it, each after those that it waits for.
    fn plan(&mut self, root: Item) -> Outcome {
        let (mut needs, mut steps, mut frames) = (vec![root], Vec::new(), Vec::<Frame>::new());
        let mut next_root = 0;
        loop {
            let next = frames.last_mut().map_or(&mut next_root, |frame| &mut frame.next_need);
            let Some(&item) = needs.get(*next) else {
                let Some(Frame { item, first_need, first_step, .. }) = frames.pop() else {
                    return Ok(());
                };
                let step = self.finish(item, &steps[first_step..])?;
                needs.truncate(first_need);
                steps.truncate(first_step);
                steps.push(step);
                continue;
            };
            *next += 1;
            match (self.step_of(item), item) {
                (Some(step), _) => steps.push(step),
                (None, Item::Node(node)) if self.is_open[node.index()] => {
                    let nodes = frames.iter().filter_map(|it| {
                        if let Item::Node(node) = it.item { Some(node) } else { None }
                    });
                    if self.memory.progress.circles.is_empty() {
                        self.memory.progress.circles.extend(nodes.skip_while(|&it| it != node));
                    }
                    steps.push(self.add(Role::Circle(node), &[])?);
                }
                (None, _) => {
                    frames.push(Frame {
                        item,
                        first_need: needs.len(),
                        next_need: needs.len(),
                        first_step: steps.len(),
                    });
                    self.list_needs(item, &mut needs);
                }
            }
        }
    }

    fn finish(&mut self, item: Item, prerequisites: &[StepId]) -> Outcome<StepId> {
        let role = if let Item::Node(node) = item { Role::Node(node) } else { Role::Gate };
        let step = self.add(role, prerequisites)?;
        match item {
            Item::Node(node) => {
                (self.memory.graph[node].step, self.is_open[node.index()]) = (Some(step), false)
            }
            Item::Gate(gate) => self.gates[gate].step = Some(step),
        }
        Ok(step)
    }

    fn add(&mut self, role: Role, prerequisites: &[StepId]) -> Outcome<StepId> {
        let (mut name, mut place) = (crate::text::Name::default(), crate::graph::Place::default());
        let (mut kind, mut has_action, mut is_required) = (Kind::Gate, false, false);
        match role {
            Role::Node(id) => {
                let (mut make, is_survey) = {
                    let is_survey = self.engine.is_survey();
                    (self.memory.with(self.engine), is_survey)
                };
                has_action = make.find_commands(id, is_survey)?;
                let (node, is_recorded) = (&make.graph[id], make.is_recorded(id));
                let timeless = Attributes::PHONY
                    | Attributes::EXEC
                    | Attributes::SPECIAL
                    | Attributes::ARCHIVE
                    | Attributes::MACRO
                    | Attributes::JOIN;
                let nests = node.has(Attributes::MAKE | Attributes::SUBMAKE) && !is_survey;
                let is_file =
                    !node.has(timeless) && matches!(node.operator, None | Some(Operator::Ordinary));
                // Beneath the tracer, a nested make could not trace its own actions.
                let has_only_state = make.options.keep_state
                    && !make.options.cache
                    && make.options.audit.is_none()
                    && make.tracking() == Tracking::None;
                (name, place) = (node.path().clone(), node.place);
                (kind, is_required) = (
                    match is_file {
                        false => Kind::Virtual,
                        true if !has_action || (is_recorded && !nests) => Kind::File,
                        true if has_only_state => Kind::NestingFile,
                        true => Kind::UnrecordedFile,
                    },
                    is_survey
                        && !make.is_makeable(id)
                        && !node.has(Attributes::OPTIONAL | Attributes::FROM_DEPEND_FILE),
                );
            }
            Role::Circle(node) if self.engine.is_survey() => {
                self.memory.with(self.engine).report_circle(node);
                return Err(Halt::Exit(1));
            }
            Role::Gate | Role::Report(_) | Role::Circle(_) => {}
        }
        while self.memory.progress.sources.len() <= place.file.0 as usize {
            let file =
                self.memory.graph.file_name(FileId(self.memory.progress.sources.len() as u32));
            let source = self.engine.source(&file);
            self.memory.progress.sources.push(source);
        }
        let place = (self.memory.progress.sources[place.file.0 as usize], place.line);
        let name = if kind == Kind::Gate { b".WAIT" } else { &name[..] };
        let added =
            self.engine.add(&Step { name, place, kind, has_action, is_required }, prerequisites);
        let step = self.memory.with(self.engine).obey(added)?;
        self.memory.progress.roles.push(role);
        self.steps.push((step, prerequisites.is_empty(), has_action));
        Ok(step)
    }
}
