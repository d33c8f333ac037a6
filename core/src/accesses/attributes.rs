//! What a replay must give an output besides its content and mode: its holes and a time that was set.

use crate::db::{Observation, ObservedRun, PathId};
use crate::host::Time;
use crate::host::store::{Attribute, ObservedOutput, Sha};
use crate::host::tracer::{FileAccess, Node, Write};
use crate::text::path;
use alloc::vec::Vec;
use hashbrown::HashMap;

/// The files that an action read. It may have copied the time of one to an output.
#[derive(Default)]
struct PrerequisiteSummary<'a> {
    by_content: HashMap<(i64, Sha), &'a FileAccess>,
    /// Like `by_content`, but also by the last component of the path, since several files may be alike.
    by_name: HashMap<(i64, Sha, &'a [u8]), &'a FileAccess>,
    /// `None` for a time that several inputs have.
    by_time: HashMap<i64, Option<&'a FileAccess>>,
}

pub(super) fn attributes_of(
    observed: &ObservedRun,
    accesses: &HashMap<PathId, &FileAccess>,
) -> Vec<(PathId, Attribute)> {
    let mut inputs = PrerequisiteSummary::default();
    for (id, observation) in &observed.inputs {
        let access = accesses[id];
        if let (Observation::Content { content, .. }, Node::File(file)) =
            (observation, &access.before)
        {
            let Time(time) = file.modified;
            inputs.by_content.insert((time, *content), access);
            inputs.by_name.insert((time, *content, path::last_component(&access.path)), access);
            inputs.by_time.entry(time).and_modify(|it| *it = None).or_insert(Some(access));
        }
    }
    let mut attributes = Vec::new();
    for (id, output) in &observed.outputs {
        let access = accesses[id];
        let is_emptied = matches!(output, ObservedOutput::Directory { .. })
            && access.write == Some(Write::Remove);
        let all = [
            access.is_sparse.then_some(Attribute::Sparse),
            inputs.time_of(access, output),
            is_emptied.then_some(Attribute::Emptied),
        ];
        attributes.extend(all.into_iter().flatten().map(|attribute| (*id, attribute)));
    }
    attributes
}

impl PrerequisiteSummary<'_> {
    /// `None` if the output's time is that of the action.
    fn time_of(&self, access: &FileAccess, output: &ObservedOutput) -> Option<Attribute> {
        let modified_as = |input: &FileAccess| Attribute::ModifiedAs(input.path.clone());
        // `mv` and `chmod` keep the file and its time, and `cp -p` sets that time on a copy.
        if let (Node::File(file), ObservedOutput::File { content, .. }) = (&access.after, output)
            && let name = (file.modified.0, *content, path::last_component(&access.path))
            && let Some(input) = self.by_name.get(&name).or(self.by_content.get(&(name.0, name.1)))
            && (access.set_time.is_some()
                || matches!(&input.before, Node::File(old) if old.identity == file.identity))
        {
            return Some(modified_as(input));
        }
        let time = access.set_time?;
        // In whole seconds, a time that is given in the action may be an input's by chance.
        let input = self.by_time.get(&time.0).filter(|_| time.0 % Time::SECOND != 0);
        Some(input.copied().flatten().map_or(Attribute::Modified(time), modified_as))
    }
}
