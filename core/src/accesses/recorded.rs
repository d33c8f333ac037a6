//! The recorded file accesses of a directory's rules, for the tools that answer questions.

use crate::db::{Coverage, DepsLog, Observation, PathTable};
use crate::host::Host;
use alloc::vec::Vec;
use hashbrown::HashMap;

/// What the last traced run of an action used and left, by real paths.
pub(crate) struct RecordedAccesses {
    pub inputs: Vec<Vec<u8>>,
    /// The paths that the action looked for and did not find.
    pub missed: Vec<Vec<u8>>,
    /// The files that the action wrote beside its target.
    pub side_files: Vec<Vec<u8>>,
    /// Whether a build with the cache goes by these alone, whatever the rule declares.
    pub is_complete: bool,
}

/// The accesses of each rule in the host's directory, by the rule's name.
pub(crate) fn recorded_accesses(host: &mut dyn Host) -> HashMap<Vec<u8>, RecordedAccesses> {
    let mut paths = PathTable::default();
    let log = DepsLog::load(host, &mut paths);
    let accesses = log.entries().map(|(name, run)| {
        let select = |ids: &[_], is_wanted: fn(&Observation) -> bool| {
            let selected = ids
                .iter()
                .map(|&id| log.observation(id))
                .filter(|(_, observation)| is_wanted(observation));
            selected.map(|(path, _)| paths.path(path).to_vec()).collect()
        };
        let accesses = RecordedAccesses {
            inputs: select(&run.inputs, |observation| {
                *observation != Observation::Absent && !observation.is_directory()
            }),
            missed: select(&run.inputs, |observation| *observation == Observation::Absent),
            side_files: select(&run.outputs, |observation| {
                !matches!(observation, Observation::FileMode(_))
            }),
            is_complete: run.coverage == Coverage::Whole,
        };
        (name.to_vec(), accesses)
    });
    accesses.collect()
}
