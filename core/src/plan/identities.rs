//! Tells which paths of a plan name one file.

use crate::host::Host;
use crate::text::path;
use alloc::vec::Vec;
use hashbrown::HashMap;

pub(crate) struct Identities {
    top: Vec<u8>,
    real_directories: HashMap<Vec<u8>, Vec<u8>>,
}

impl Identities {
    pub fn new(top: &[u8]) -> Self {
        Self { top: top.into(), real_directories: HashMap::new() }
    }

    /// The file's absolute path, with no link among the directories that exist.
    pub fn of(&mut self, host: &mut dyn Host, in_plan: &[u8]) -> Vec<u8> {
        let whole = path::join_unless_absolute(&self.top, in_plan);
        let (directory, name) = path::split_last(&whole);
        let real = self.real_directories.entry_ref(directory).or_insert_with(|| {
            let ancestors =
                core::iter::successors(Some(directory), |it| path::before_last_slash(it));
            let mut resolved = ancestors.filter_map(|ancestor| {
                let real = host.system()?.resolve(ancestor.into())?;
                Some(path::canonical(&[&real, &directory[ancestor.len()..]].concat()))
            });
            resolved.next().unwrap_or_else(|| path::canonical(directory))
        });
        path::resolve(real, name)
    }
}
