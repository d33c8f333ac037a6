//! Turns the files that are due into the engine's steps.

use super::frontend::Action;
use crate::read::makefiles::TextId;
use crate::report::{Outcome, over_limit};
use crate::rules::{EdgeFlags, File, FileId, Flags, Prerequisite, Rules};
use crate::run::commands::recursive_lines;
use crate::search::times::Mtime;
use crate::state::{self, State};
use crate::text::split_member;
use crate::update::Due;
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;
use hashbrown::{HashMap, HashSet};
use mamake_core::frontend::{Context, DependencyFile, Edge, Kind, NewStep, SourceFrameId, StepId};
use mamake_dialect::text::join;

#[derive(Default)]
pub struct Steps {
    /// By the indices of the files.
    of_file: Vec<Option<StepId>>,
    /// By the ids of the steps.
    files: Vec<FileId>,
    /// The engine's ids for the makefiles.
    texts: HashMap<Option<TextId>, SourceFrameId>,
}

/// Whether a file is like `FORCE`: never there, and with nothing to make it from or with.
fn is_force(file: &File) -> bool {
    file.time == Some(Mtime::Missing) && file.prerequisites.is_empty() && file.recipe.is_none()
}

pub fn has_force_prerequisite(rules: &Rules, id: FileId) -> bool {
    let mut edges =
        rules[id].prerequisites.iter().filter(|it| !it.flags.contains(EdgeFlags::DEFERRED));
    edges.any(|edge| is_force(&rules[edge.file]))
}

fn dependency_file_of(state: &State, edge: &Prerequisite) -> Option<TextId> {
    edge.text.filter(|&it| state.makefiles.texts[it as usize].has_only_prerequisites)
}

impl Steps {
    pub fn file(&self, step: StepId) -> FileId {
        self.files[step.0 as usize]
    }

    fn find(&self, file: FileId) -> Option<StepId> {
        self.of_file.get(file.index()).copied().flatten()
    }

    /// Adds and schedules the step of a file. Without an `action`, the engine takes the file as a source.
    pub fn add(
        &mut self,
        state: &mut State,
        cx: &mut Context<'_>,
        due: &Due,
        action: Option<&Action>,
    ) -> Outcome<StepId> {
        let mut edges = Vec::new();
        if action.is_none_or(|it| it.has_records) {
            edges = self.edges(state, cx, due, action.is_some_and(|it| it.decides_itself))?;
        }
        let step = self.add_step(state, cx, due.file, action, &edges)?;
        if cx.is_recorded(step) {
            self.add_dependency_files(state, cx, due.file, step);
        }
        Ok(step)
    }

    fn add_dependency_files(&self, state: &State, cx: &mut Context<'_>, id: FileId, step: StepId) {
        let mut by_text: BTreeMap<TextId, BTreeSet<StepId>> = BTreeMap::new();
        for edge in &state.rules[id].prerequisites {
            if let Some(text) = dependency_file_of(state, edge) {
                let is_input = !edge
                    .flags
                    .intersects(EdgeFlags::DROPPED | EdgeFlags::DEFERRED | EdgeFlags::ORDER_ONLY);
                let listed = self.find(state.rules.resolve(edge.file)).filter(|_| is_input);
                by_text.entry(text).or_default().extend(listed);
            }
        }
        for (text, listed) in by_text {
            let path = join(&state.directories.current, &state.makefiles.texts[text as usize].name);
            let listed = listed.into_iter().collect();
            cx.add_dependency_file(step, DependencyFile { path, listed, is_tested_for: false });
        }
    }

    fn edges(
        &mut self,
        state: &mut State,
        cx: &mut Context<'_>,
        due: &Due,
        drops_force: bool,
    ) -> Outcome<Vec<Edge>> {
        let rules = &state.rules;
        let own = rules[due.file]
            .prerequisites
            .iter()
            .filter(|it| !it.flags.intersects(EdgeFlags::DROPPED | EdgeFlags::DEFERRED));
        // The records have to show that a makefile gives a prerequisite that a dependency file gives too.
        let keeps_origins = !cx.is_analysis();
        let own = own.map(|it| {
            let origin = dependency_file_of(state, it).filter(|_| keeps_origins);
            (rules.resolve(it.file), it.flags.contains(EdgeFlags::ORDER_ONLY), origin)
        });
        let mut needed: Vec<(FileId, bool, Option<TextId>)> =
            own.filter(|it| !drops_force || !is_force(&rules[it.0])).collect();
        needed.extend(due.made_by.map(|peer| (peer, false, None)));
        let before =
            due.after.iter().flat_map(|it| it.iter()).filter(|&&it| self.find(it).is_some());
        needed.extend(before.map(|&it| (it, true, None)));
        // A prerequisite of both kinds is a normal one.
        needed.sort_by_key(|&(_, is_order_only, _)| is_order_only);
        let (mut edges, mut seen, mut seen_from) = (Vec::new(), HashSet::new(), HashSet::new());
        needed.retain(|&(file, is_order_only, origin)| {
            let is_new = seen.insert(file);
            if is_order_only { is_new } else { seen_from.insert((file, origin)) }
        });
        for (file, is_order_only, _) in needed {
            let step = match self.find(file) {
                Some(step) => step,
                // It was brought up to date for the makefiles, or the options say that it is.
                None => self.add_step(state, cx, file, None, &[])?,
            };
            edges.push(if is_order_only { Edge::OrderOnly(step) } else { Edge::Input(step) });
        }
        Ok(edges)
    }

    fn add_step(
        &mut self,
        state: &mut State,
        cx: &mut Context<'_>,
        id: FileId,
        action: Option<&Action>,
        edges: &[Edge],
    ) -> Outcome<StepId> {
        let (rules, file) = (&state.rules, &state.rules[id]);
        let place = file.recipe.as_ref().and_then(|it| it.place);
        let name = place.map_or(&b"<builtin>"[..], |it| state.makefiles.name(it));
        let text =
            *self.texts.entry(place.map(|it| it.text)).or_insert_with(|| cx.add_build_file(name));
        let peers = action.map(|_| rules.peers(id)).unwrap_or_default();
        let other_outputs: Vec<&[u8]> = peers.iter().map(|&it| &rules[it].name[..]).collect();
        let step = NewStep {
            name: if action.is_some() { &file.name } else { file.path() },
            other_outputs: &other_outputs,
            place: (text, place.map_or(0, |it| it.line)),
            kind: kind(file, action.is_some() && !cx.is_analysis(), state.process.is_traced),
            has_action: action.is_some(),
            has_run_before: false,
            is_required: cx.is_analysis() && !file.has(Flags::TARGET) && file.recipe.is_none(),
            pools: &[],
        };
        let step = step
            .add(cx, edges)
            .map_err(|limit| over_limit(&mut state::Context::new(state, cx.io()), limit))?;
        cx.schedule(step);
        if self.of_file.len() <= id.index() {
            self.of_file.resize(state.rules.count(), None);
        }
        self.of_file[id.index()] = Some(step);
        self.files.push(id);
        Ok(step)
    }
}

fn kind(file: &File, is_to_run: bool, is_traced: bool) -> Kind {
    if file.has(Flags::PHONY) || file.head.is_some() || split_member(&file.name).is_some() {
        return Kind::Virtual;
    }
    match is_to_run && file.recipe.as_ref().is_some_and(|it| recursive_lines(it) > 0) {
        // Beneath the tracer, a nested make could not trace its own actions.
        true if is_traced => Kind::UnrecordedFile,
        true => Kind::RecursiveMakeFile,
        false => Kind::File,
    }
}
