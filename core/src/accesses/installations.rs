//! Finds the files that the directories after each one add to `INSTALLROOT`.
//!
//! A clean build comes to a directory before those files are there. So they must not make its rules out of
//! date, though no rule of its own makes them. `-r` finds them, and each nested run reads its own list.

use super::{real_path, tracer};
use crate::Mode;
use crate::db::{has_state, later};
use crate::dirty::Workspace;
use crate::host::Subdirectory;
use crate::host::tracer::EntryKind;
use crate::text::path;
use alloc::{collections::BTreeMap, vec, vec::Vec};

/// Which directory of a run of `-r` has added each file to `INSTALLROOT`.
#[derive(Default)]
pub(crate) struct Installations {
    /// The directories that have started, in that order.
    directories: Vec<Vec<u8>>,
    /// Each file with the number of directories that had started when it was first seen.
    files: BTreeMap<Vec<u8>, usize>,
}

impl Installations {
    pub fn note_start(&mut self, workspace: &mut Workspace<'_>, directory: &[u8]) {
        self.scan(workspace);
        self.directories.push(directory.into());
    }

    /// Updates `.mamake/later` in each directory, once all directories have ended.
    pub fn save(mut self, workspace: &mut Workspace<'_>) {
        self.scan(workspace);
        for (index, directory) in
            self.directories.iter().enumerate().filter(|_| !self.files.is_empty())
        {
            let host = &mut Subdirectory { host: workspace.host, directory, moves_commands: false };
            let known = later::load(host);
            let is_later = |(path, started): &(&Vec<u8>, &usize)| match **started {
                0 => known.contains(*path),
                started => started > index + 1,
            };
            let later: Vec<_> = self.files.iter().filter(is_later).map(|(path, _)| path).collect();
            if !later.iter().copied().eq(&known) && has_state(host) {
                // A failure costs no more than a damaged list.
                let _ = later::save(host, later);
            }
        }
    }

    fn scan(&mut self, workspace: &mut Workspace<'_>) {
        let options = workspace.options;
        // Directories that run side by side have no order.
        let is_wanted = options.cache && options.mode == Mode::Run && options.shuffle.is_none();
        let root = options.variable(b"INSTALLROOT").filter(|it| is_wanted && !it.is_empty());
        let Some(root) = root.filter(|_| workspace.host.tracer().is_some()) else { return };
        let (root, objects) = (real_path(workspace, root), real_path(workspace, b"."));
        // Only a root that the build is in is known to be the build's alone, and of no great size.
        let mut pending = vec![root];
        pending.retain(|root| path::below(&objects, root).is_some());
        while let Some(directory) = pending.pop() {
            for (name, kind) in
                tracer(workspace.host).names(directory.clone()).into_iter().flatten()
            {
                let path = path::child(&directory, &name);
                if kind == EntryKind::Directory && path != objects {
                    pending.push(path.clone());
                }
                self.files.entry(path).or_insert(self.directories.len());
            }
        }
    }
}
