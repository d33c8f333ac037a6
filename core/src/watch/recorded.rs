//! The recorded file accesses of a directory's rules, for the tools that answer questions.

use super::ledger::Ledger;
use super::sights::Sights;
use super::{Coverage, Fact};
use crate::host::Host;
use alloc::vec::Vec;
use hashbrown::HashMap;

/// What the last traced run of an action used and left, by real paths.
pub(crate) struct Accesses {
    pub inputs: Vec<Vec<u8>>,
    /// What it looked for in vain.
    pub missed: Vec<Vec<u8>>,
    /// What it wrote beside its target.
    pub side_files: Vec<Vec<u8>>,
    /// Whether a build with the cache goes by these alone, whatever the rule declares.
    pub is_complete: bool,
}

/// By the names of the rules in the host's directory.
pub(crate) fn recorded_accesses(host: &mut dyn Host) -> HashMap<Vec<u8>, Accesses> {
    let mut paths = Sights::default();
    let log = Ledger::load(host, &mut paths);
    let accesses = log.accounts().map(|(name, run)| {
        let select = |ids: &[_], is_wanted: fn(&Fact) -> bool| {
            let facts = ids.iter().map(|&id| log.fact(id)).filter(|(_, fact)| is_wanted(fact));
            facts.map(|(path, _)| paths.path(path).to_vec()).collect()
        };
        let accesses = Accesses {
            inputs: select(&run.facts, |fact| *fact != Fact::Absent && !fact.is_directory()),
            missed: select(&run.facts, |fact| *fact == Fact::Absent),
            side_files: select(&run.products, |fact| !matches!(fact, Fact::FileMode(_))),
            is_complete: run.coverage == Coverage::Whole,
        };
        (name.to_vec(), accesses)
    });
    accesses.collect()
}
