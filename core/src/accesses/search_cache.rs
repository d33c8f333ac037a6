//! Searches of files for the names of variables and macros. Each content is searched once in a build.

use super::{StatCache, tracer};
use crate::db::{PathId, encode, key};
use crate::host::Host;
use crate::host::store::Sha;
use crate::host::tracer::Mentions;
use alloc::{rc::Rc, vec::Vec};
use hashbrown::HashMap;

/// Names to search for, of which some may end in `*`.
pub(crate) struct Patterns {
    pub words: Vec<Vec<u8>>,
    hash: u64,
}

impl Patterns {
    pub fn new(words: impl IntoIterator<Item = Vec<u8>>) -> Self {
        let words: Vec<_> = words.into_iter().collect();
        Self { hash: key(&encode(&words)), words }
    }
}

/// What was found, by the content that was searched and the hash of the patterns.
#[derive(Default)]
pub(crate) struct SearchCache(HashMap<(Sha, u64), Rc<Mentions>>);

impl SearchCache {
    /// The words in a file that match `patterns`. `None` if it cannot be read.
    pub fn search(
        &mut self,
        host: &mut dyn Host,
        stats: &StatCache,
        (path, content): (PathId, Sha),
        patterns: &Patterns,
    ) -> Option<Rc<Mentions>> {
        if let Some(known) = self.0.get(&(content, patterns.hash)) {
            return Some(known.clone());
        }
        let path = stats.path(path).into();
        let found = Rc::new(tracer(host).search(path, patterns.words.clone())?);
        self.0.insert((content, patterns.hash), found.clone());
        Some(found)
    }
}
