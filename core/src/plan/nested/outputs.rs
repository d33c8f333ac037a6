//! The files that a build will have written by the time that a nested make starts.

use crate::host::FileKind;
use crate::plan::Rule;
use crate::simulation::{Purpose, Query, World, Write, simulate};
use crate::text::path;
use alloc::vec::Vec;
use bstr::ByteSlice;
use hashbrown::HashMap;

/// By absolute paths.
#[derive(Default)]
pub(super) struct Outputs(HashMap<Vec<u8>, FileKind>);

impl Outputs {
    pub fn kind_of(&self, path: &[u8]) -> Option<FileKind> {
        self.0.get(path).copied()
    }

    pub fn add(&mut self, writes: &[Write]) {
        self.0.extend(writes.iter().map(|write| (write.path.clone(), write.kind)));
    }

    /// Adds the rule's target, and what its action plainly writes besides.
    pub fn add_rule(&mut self, world: &mut World<'_>, top: &[u8], rule: &Rule) {
        let Some(commands) = &rule.commands else { return };
        if !rule.is_virtual {
            self.0.insert(path::resolve(top, &rule.path), FileKind::File);
        }
        let hints = [">", "cp ", "ln ", "mkdir ", "mv ", "touch "];
        if hints.iter().any(|hint| commands.body.contains_str(hint)) {
            let query = Query { wants: &|_| false, purpose: Purpose::Glance };
            let directory = path::resolve(top, &rule.directory);
            self.add(&simulate(world, &commands.script(), &directory, query).writes);
        }
    }
}
