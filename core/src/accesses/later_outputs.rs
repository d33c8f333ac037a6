//! The files that exist from an earlier build, but that a clean build would make only later.

use crate::db::{DepsLog, later};
use crate::graph::Graph;
use crate::host::Host;
use alloc::{collections::BTreeSet, rc::Rc, vec::Vec};

pub(super) struct LaterOutputs {
    /// The files that later directories of `-r` install.
    installed: BTreeSet<Vec<u8>>,
    /// The rules that only the deps log knows so far, and whose files a listing has left out.
    awaited_rules: BTreeSet<Rc<[u8]>>,
}

impl LaterOutputs {
    pub fn load(host: &mut dyn Host) -> Self {
        Self { installed: later::load(host), awaited_rules: BTreeSet::new() }
    }

    pub fn is_installed_later(&self, path: &[u8]) -> bool {
        self.installed.contains(path)
    }

    /// Notes that a listing has left out a file because `rule` is expected further on in the build.
    pub fn await_rule(&mut self, rule: Rc<[u8]>) {
        self.awaited_rules.insert(rule);
    }

    /// Marks the rules that a listing counted on and that never came, so that their files count as sources.
    pub fn mark_orphans(&mut self, graph: &Graph, deps_log: &mut DepsLog) {
        for rule in core::mem::take(&mut self.awaited_rules) {
            let is_gone = graph.producer(&rule).is_none();
            if let Some(mut entry) = deps_log.entry(&rule).filter(|_| is_gone).cloned() {
                entry.is_orphaned = true;
                deps_log.set(&rule, entry);
            }
        }
    }
}
