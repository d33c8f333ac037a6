//! What the dirty check, the cache and the audit work on.

use super::PendingRecords;
use super::dependency_files::DependencyFiles;
use crate::Options;
use crate::db::State;
use crate::graph::{Graph, StepId, Views};
use crate::host::Host;
use crate::report::{Event, Listener, Problem, Severity, Sources, notify};
use alloc::{format, vec::Vec};
use core::fmt::Arguments;

/// The graph, its files and their records, borrowed for one call. It has no way to the front end, the work
/// queue or the jobs.
pub(crate) struct Workspace<'a> {
    pub options: &'a Options,
    pub host: &'a mut dyn Host,
    pub listener: &'a mut dyn Listener,
    pub sources: &'a mut Sources,
    pub graph: &'a mut Graph,
    pub views: &'a Views,
    /// `None` if times alone decide.
    pub state: Option<&'a mut State>,
    pub pending: &'a mut PendingRecords,
    pub dependency_files: &'a mut DependencyFiles,
    pub trace_use: TraceUse,
    /// Whether the engine makes the first dirty check, and not a makefile's dialect.
    pub is_checked_by_engine: bool,
}

/// What a build does with the access traces of its actions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TraceUse {
    /// Any traces go into the dirty check or the audit.
    Optional,
    /// A target that has no trace is out of date too.
    Required,
    /// They also key the results in the cache's store.
    Cache,
}

impl Workspace<'_> {
    pub fn has_store(&self) -> bool {
        self.trace_use == TraceUse::Cache
    }

    /// Whether an action may start before one that is written earlier has ended.
    pub fn may_reorder(&self) -> bool {
        self.graph.pools.job_limit() > 1 || self.options.shuffle.is_some()
    }

    /// The path of a step's file, in whichever view has it.
    pub fn path_of(&mut self, step: StepId) -> Vec<u8> {
        self.graph.path(self.views, self.host, step).into_owned()
    }

    /// Reports a problem that has no place in a file and fails nothing.
    pub fn report(&mut self, severity: Severity, problem: &Problem) {
        notify(self.listener, severity, problem);
    }

    pub fn debug(&mut self, level: u8, message: Arguments<'_>) {
        if self.options.debug_level >= level {
            self.listener.report(Event::Debug(format!("debug-{level}: {message}")));
        }
    }
}
