//! Puts the outputs of a stored run in place.

use super::{Tracker, store};
use crate::db::ObservedRun;
use crate::host::store::{Attribute, ObservedOutput};
use crate::host::tracer::Node;
use crate::host::{Host, HostError};
use alloc::vec::Vec;

/// Fails unless the store has the contents of all the outputs.
pub(crate) fn restore_outputs(
    Tracker { stats, writes, .. }: &mut Tracker,
    host: &mut dyn Host,
    run: &ObservedRun,
) -> Result<(), HostError> {
    let mut attributes = Vec::new();
    for (id, attribute) in &run.attributes {
        let attribute = match attribute {
            Attribute::ModifiedAs(input) => {
                let input = stats.id(input);
                stats.invalidate(input);
                let Node::File(file) = stats.node(host, input) else { continue };
                Attribute::Modified(file.modified)
            }
            other => other.clone(),
        };
        attributes.push((stats.path(*id).into(), attribute));
    }
    let outputs = run.outputs.iter().map(|(id, it)| (stats.path(*id).into(), it.clone()));
    let outcome = store(host).restore(outputs.collect(), attributes);
    for (path, output) in &run.outputs {
        stats.invalidate(*path);
        // A new name changes the number of links of its file.
        if let ObservedOutput::SameFileAs(first) = output {
            stats.find(first).into_iter().for_each(|first| stats.invalidate(first));
        }
    }
    writes.note_writes(run.outputs.iter().map(|&(path, _)| path));
    outcome
}
