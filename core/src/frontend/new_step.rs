//! How a makefile's dialect declares a step.

use super::Context;
use crate::graph::{Flags, PoolId, RecipeId, StepId};
use crate::limits::Limit;
use crate::report::{Place, SourceFrameId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    File,
    /// A file whose action starts a nested run. The engine leaves it the terminal, and must not trace.
    RecursiveMakeFile,
    /// No file. The engine keeps no record of the step, and leaves its action the terminal.
    Virtual,
    /// Like `Virtual`, but the action writes the file of the step's name, which the front end tracks.
    UnrecordedFile,
    /// No file and no action: a point in the order of the build, for order-only edges to lead to.
    Ordering,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    /// The prerequisite is made first, and a change to it makes the step out of date.
    Input(StepId),
    /// The prerequisite is only made first.
    OrderOnly(StepId),
}

pub struct NewStep<'a> {
    pub name: &'a [u8],
    /// The other files that the action makes.
    pub other_outputs: &'a [&'a [u8]],
    /// The file and the line of the rule.
    pub place: (SourceFrameId, u32),
    pub kind: Kind,
    pub has_action: bool,
    /// Whether the front end's own records say that the action has run. The cache then runs it to trace it.
    pub has_run_before: bool,
    /// For exports: whether it is an error if the step's file is missing.
    pub is_required: bool,
    /// The action starts only when each of these has room.
    pub pools: &'a [PoolId],
}

impl NewStep<'_> {
    /// Ids count up from 0. The step and all beneath it must be scheduled before the engine next runs.
    pub fn add(&self, cx: &mut Context<'_>, edges: &[Edge]) -> Result<StepId, Limit> {
        let needs_names = cx.is_analysis() || cx.options.is_traced();
        let (graph, place) = (&mut cx.graph, Place { context: self.place.0, line: self.place.1 });
        let id = match needs_names && graph.find(self.name).is_none() {
            true => graph.add(self.name, place)?,
            false => graph.add_hidden(self.name, place)?,
        };
        graph.close(id, edges.iter().map(|&(Edge::Input(it) | Edge::OrderOnly(it))| it))?;
        graph[id].flags = self.flags();
        graph[id].recipe = self.has_action.then(|| RecipeId::new(id.0 as usize));
        for edge in edges {
            if let &Edge::OrderOnly(prerequisite) = edge {
                graph.set_order_only(id, prerequisite);
            }
        }
        self.other_outputs.iter().for_each(|name| graph.add_output(id, name));
        self.pools.iter().for_each(|&pool| graph.pools.join(id, pool));
        Ok(id)
    }

    fn flags(&self) -> Flags {
        let optional = if self.is_required { Flags::empty() } else { Flags::OPTIONAL };
        let mut flags = match self.kind {
            Kind::File => optional,
            Kind::RecursiveMakeFile => optional | Flags::RUNS_SUBMAKE,
            Kind::Virtual => Flags::VIRTUAL,
            Kind::UnrecordedFile => Flags::VIRTUAL | Flags::UNRECORDED_FILE,
            Kind::Ordering => Flags::VIRTUAL | Flags::IGNORE_CHANGES,
        };
        flags.set(Flags::ACTION, self.has_action);
        flags.set(Flags::HAS_RUN_BEFORE, self.has_run_before);
        flags
    }
}
