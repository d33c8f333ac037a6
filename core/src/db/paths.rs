//! The paths that access traces have named, as numbers, each with the last known hash of its file.

use crate::host::store::Sha;
use alloc::{rc::Rc, vec::Vec};
use hashbrown::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct PathId(u32);

impl PathId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A fingerprint, and the content that a file has for as long as it has that fingerprint.
pub(crate) type KnownContent = (u64, Sha);

#[derive(Default)]
pub(crate) struct PathTable {
    paths: Vec<(Rc<[u8]>, Option<KnownContent>)>,
    ids: HashMap<Rc<[u8]>, PathId>,
    /// The contents hashed in this run, for the deps log to keep.
    pub(super) unlogged: Vec<(PathId, KnownContent)>,
}

impl PathTable {
    pub fn id(&mut self, path: &[u8]) -> PathId {
        self.find(path).unwrap_or_else(|| {
            let (id, path) = (PathId(self.paths.len() as u32), Rc::<[u8]>::from(path));
            self.ids.insert(path.clone(), id);
            self.paths.push((path, None));
            id
        })
    }

    pub fn find(&self, path: &[u8]) -> Option<PathId> {
        self.ids.get(path).copied()
    }

    pub fn path(&self, id: PathId) -> &[u8] {
        &self.paths[id.index()].0
    }

    pub fn known_content(&self, id: PathId) -> Option<KnownContent> {
        self.paths[id.index()].1
    }

    /// Keeps a content that was hashed in this run.
    pub fn add_content(&mut self, id: PathId, known: KnownContent) {
        self.remember(id, known);
        self.unlogged.push((id, known));
    }

    /// Keeps a content that the deps log has already.
    pub(super) fn remember(&mut self, id: PathId, known: KnownContent) {
        self.paths[id.index()].1 = Some(known);
    }
}
