//! Turns the nodes beneath some goals into the engine's steps.
//!
//! In compatibility mode each action holds back all that follows it. In jobs mode only edges order the
//! steps: those to sources, and those to wait points.

use super::state::State;
use super::wait_points::{Item, WaitPoints};
use crate::makefiles::{FileId, Place};
use crate::report::{Halt, Outcome};
use crate::rules::attributes::Attributes;
use crate::rules::graph::{Graph, Node, NodeId, NodeState, Operator};
use crate::run::dirty::may_have_commands;
use crate::run::output::report_cycle;
use alloc::vec;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_core::Options;
use mamake_core::driver::RecordsWanted;
use mamake_core::frontend::path::canonical;
use mamake_core::frontend::{Context, DependencyFile, Edge, Kind, NewStep, SourceFrameId, StepId};

/// What a step of the engine stands for.
#[derive(Clone, Copy)]
pub enum Role {
    Node(NodeId),
    /// See [`WaitPoints`].
    WaitPoint,
    /// Prints what became of a goal.
    Report(NodeId),
    /// The place where a node turns out to need itself.
    Cycle(NodeId),
}

/// The steps of all rounds so far.
#[derive(Default)]
pub struct Steps {
    /// By the ids of the steps.
    roles: Vec<Role>,
    /// By the indexes of the nodes.
    of_node: Vec<Option<StepId>>,
    /// The engine's ids for the makefiles, as far as it has been told of them.
    files: Vec<SourceFrameId>,
    /// The nodes of the first cycle that was found.
    pub first_cycle: Vec<NodeId>,
}

impl Steps {
    pub fn role(&self, step: StepId) -> Role {
        self.roles[step.0 as usize]
    }

    /// After a round that was cut short, lets the nodes that it did not make have new steps.
    pub fn forget_unmade(&mut self, graph: &Graph) {
        for role in &self.roles {
            if let &Role::Node(node) = role
                && graph[node].state == NodeState::Unmade
            {
                self.of_node[node.index()] = None;
            }
        }
    }
}

/// Adds and schedules the steps for `goals`. With `reports`, a step after each goal prints what became of it.
pub fn add_steps(
    state: &mut State,
    cx: &mut Context<'_>,
    steps: &mut Steps,
    goals: &[NodeId],
    reports: bool,
) -> Outcome {
    let (is_parallel, graph) = (state.settings.is_running_jobs, &state.rules.graph);
    let reports = reports && !is_parallel && !cx.is_analysis();
    let mut wait_points = WaitPoints::default();
    // An audit goes by the order that the makefile promises under -j, whether or not this run has that.
    let is_audit = state.settings.options.audit.is_some();
    let is_always_serial =
        is_audit && (state.settings.is_compatible || state.settings.is_not_parallel);
    if is_parallel || (is_audit && !state.settings.is_compatible) {
        wait_points.find(graph, goals);
    }
    steps.of_node.resize(graph.len(), None);
    let (wait_point_steps, is_open) =
        (vec![None; wait_points.awaited.len()], vec![false; graph.len()]);
    let mut planner =
        Planner { state, cx, steps, wait_points, wait_point_steps, is_open, added: Vec::new() };
    for &goal in goals {
        for node in planner.state.rules.graph.with_cohorts(goal).collect::<Vec<_>>() {
            planner.plan(Item::Node(node))?;
        }
        if reports {
            planner.add(Role::Report(goal), &[])?;
        }
    }
    let mut added = planner.added;
    if is_parallel && !is_always_serial {
        // As in bmake, what waits for nothing starts first.
        added.sort_by_key(|step| step.has_prerequisites);
    }
    for AddedStep { id, has_action, .. } in added {
        cx.schedule(id);
        if has_action && is_always_serial {
            cx.add_barrier(id);
        } else if has_action && !is_parallel {
            cx.add_serial_barrier(id);
        }
    }
    Ok(())
}

struct AddedStep {
    id: StepId,
    has_prerequisites: bool,
    has_action: bool,
}

/// An item on the stack of the depth-first walk.
struct Frame {
    item: Item,
    /// Where its needs start, and the steps of those that are planned, in two lists that all frames share.
    first_need: usize,
    next_need: usize,
    first_step: usize,
}

struct Planner<'p, 'a> {
    state: &'p mut State,
    cx: &'p mut Context<'a>,
    steps: &'p mut Steps,
    wait_points: WaitPoints,
    wait_point_steps: Vec<Option<StepId>>,
    /// Which nodes are on the stack, to find cycles.
    is_open: Vec<bool>,
    added: Vec<AddedStep>,
}

impl Planner<'_, '_> {
    fn step_of(&self, item: Item) -> Option<StepId> {
        match item {
            Item::Node(node) => self.steps.of_node[node.index()],
            Item::WaitPoint(wait_point) => self.wait_point_steps[wait_point],
        }
    }

    fn list_needs(&mut self, item: Item, needs: &mut Vec<Item>) {
        let node = match item {
            Item::Node(node) => node,
            Item::WaitPoint(wait_point) => {
                return needs.extend(&self.wait_points.awaited[wait_point]);
            }
        };
        self.is_open[node.index()] = true;
        if !self.wait_points.of_node.is_empty() {
            needs.extend(
                self.wait_points
                    .of_node
                    .get(&node)
                    .into_iter()
                    .flatten()
                    .map(|&wait_point| Item::WaitPoint(wait_point)),
            );
        }
        let (graph, first) = (&self.state.rules.graph, needs.len());
        if !graph[node].has(Attributes::MADE) {
            needs.extend(
                graph[node].real_sources().flat_map(|it| graph.with_cohorts(it)).map(Item::Node),
            );
        }
        if self.state.settings.shuffles && !graph[node].sources.contains(&NodeId::WAIT) {
            // The rules of a `::` target keep their order.
            if graph[node].real_sources().all(|source| graph[source].cohorts.is_empty()) {
                self.state.for_building(self.cx.io()).0.expander().shuffle(&mut needs[first..]);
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
                steps.push(edge(item, step));
                continue;
            };
            *next += 1;
            match (self.step_of(item), item) {
                (Some(step), _) => steps.push(edge(item, step)),
                (None, Item::Node(node)) if self.is_open[node.index()] => {
                    let nodes = frames.iter().filter_map(|it| {
                        if let Item::Node(node) = it.item { Some(node) } else { None }
                    });
                    if self.steps.first_cycle.is_empty() {
                        self.steps.first_cycle.extend(nodes.skip_while(|&it| it != node));
                    }
                    steps.push(Edge::OrderOnly(self.add(Role::Cycle(node), &[])?));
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

    fn finish(&mut self, item: Item, prerequisites: &[Edge]) -> Outcome<StepId> {
        let role = if let Item::Node(node) = item { Role::Node(node) } else { Role::WaitPoint };
        let step = self.add(role, prerequisites)?;
        match item {
            Item::Node(node) => {
                (self.steps.of_node[node.index()], self.is_open[node.index()]) = (Some(step), false)
            }
            Item::WaitPoint(wait_point) => self.wait_point_steps[wait_point] = Some(step),
        }
        Ok(step)
    }

    fn add(&mut self, role: Role, prerequisites: &[Edge]) -> Outcome<StepId> {
        let is_analysis = self.cx.is_analysis();
        let (mut name, mut place) = (None, Place::default());
        let (mut kind, mut has_action, mut is_required) = (Kind::Ordering, false, false);
        match role {
            Role::Node(id) => {
                has_action = may_have_commands(
                    &mut self.state.for_building(self.cx.io()).0,
                    id,
                    is_analysis,
                )?;
                let node = &self.state.rules.graph[id];
                (name, place) = (Some(node.path().clone()), node.place);
                kind = step_kind(self.state, node, has_action, is_analysis);
                is_required = is_analysis
                    && !node.is_makeable()
                    && !node.has(Attributes::OPTIONAL | Attributes::FROM_DEPEND_FILE);
            }
            Role::Cycle(node) if is_analysis => {
                report_cycle(&mut self.state.for_building(self.cx.io()).0.expander(), node);
                return Err(Halt::Exit(1));
            }
            Role::WaitPoint | Role::Report(_) | Role::Cycle(_) => {}
        }
        let place = (self.engine_file(place.file), place.line);
        let name = name.as_deref().unwrap_or(b".WAIT");
        let step = NewStep {
            name,
            other_outputs: &[],
            has_run_before: false,
            place,
            kind,
            has_action,
            is_required,
            pools: &[],
        };
        let added = step.add(self.cx, prerequisites);
        let id = added.map_err(|limit| {
            self.state.for_building(self.cx.io()).0.report().limit_exceeded(limit)
        })?;
        if let Role::Node(node) = role
            && self.cx.is_recorded(id)
        {
            let State { rules, makefiles, .. } = &*self.state;
            for (path, listed) in self.state.dependency_files(node) {
                let sources = listed.iter().flat_map(|it| rules.graph.with_cohorts(it.1));
                let listed = sources.filter_map(|it| self.steps.of_node[it.index()]).collect();
                let is_tested_for = makefiles.found_by_exists.contains(&canonical(&path));
                self.cx.add_dependency_file(id, DependencyFile { path, listed, is_tested_for });
            }
        }
        self.steps.roles.push(role);
        self.added.push(AddedStep { id, has_prerequisites: !prerequisites.is_empty(), has_action });
        Ok(id)
    }

    fn engine_file(&mut self, FileId(index): FileId) -> SourceFrameId {
        let files = &mut self.steps.files;
        while files.len() <= index as usize {
            files.push(
                self.cx.add_build_file(&self.state.makefiles.name(FileId(files.len() as u32))),
            );
        }
        files[index as usize]
    }
}

/// The edge to `step`, which stands for `item`.
fn edge(item: Item, step: StepId) -> Edge {
    match item {
        Item::Node(_) => Edge::Input(step),
        Item::WaitPoint(_) => Edge::OrderOnly(step),
    }
}

/// Whether a node's commands may start a make. An audit would lose the trace of one that only prints that word.
pub fn may_nest(node: &Node, options: &Options) -> bool {
    let is_harmless = |command: &[u8]| {
        let is_echo = command.trim_start_with(|it| "@-".contains(it)).starts_with(b"echo ")
            && command.find_byteset(";&|(`").is_none();
        is_echo || !command.to_ascii_lowercase().contains_str("make")
    };
    let only_prints = || options.audit.is_some() && node.commands.iter().all(|it| is_harmless(it));
    node.has(Attributes::MAKE) || (node.has(Attributes::SUBMAKE) && !only_prints())
}

fn step_kind(state: &State, node: &Node, has_action: bool, is_analysis: bool) -> Kind {
    let timeless = Attributes::PHONY
        | Attributes::EXEC
        | Attributes::SPECIAL
        | Attributes::ARCHIVE
        | Attributes::MACRO
        | Attributes::JOIN;
    if node.has(timeless) || !matches!(node.operator, None | Some(Operator::Ordinary)) {
        return Kind::Virtual;
    }
    let options = &state.settings.options;
    let nests = may_nest(node, options) && !is_analysis;
    if !has_action || (!nests && state.run.meta.is_recorded(&state.directories, options, node)) {
        return Kind::File;
    }
    // Beneath the tracer, a nested make could not trace its own actions.
    let has_only_state = options.keep_state
        && !options.cache
        && options.audit.is_none()
        && state.records_wanted() == RecordsWanted::None;
    if has_only_state { Kind::RecursiveMakeFile } else { Kind::UnrecordedFile }
}
