//! The cache's store, in memory.

use super::files::allowed;
use crate::{Bytes, ScriptedProcesses};
use mamake_core::host::HostError;
use mamake_core::host::store::{ActionCounts, Attribute, ObservedOutput, Sha, Store};
use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

/// The results of actions. A clone is the same cache.
#[derive(Clone, Default)]
pub struct MemoryCache(Rc<RefCell<Stored>>);

#[derive(Default)]
struct Stored {
    entries: HashMap<Sha, Vec<Bytes>>,
    contents: HashMap<Sha, Bytes>,
}

impl MemoryCache {
    /// Drops the contents whose digests start with an even byte, as eviction might.
    pub fn evict_some(&self) {
        self.0.borrow_mut().contents.retain(|Sha([first, ..]), _| first % 2 == 1);
    }
}

impl Store for ScriptedProcesses {
    fn entries(&mut self, key: Sha) -> Vec<Bytes> {
        self.world.cache.0.borrow().entries.get(&key).cloned().unwrap_or_default()
    }

    fn save(&mut self, key: Sha, entry: Bytes, files: Vec<(Bytes, Sha)>) -> Result<(), HostError> {
        let mut stored = self.world.cache.0.borrow_mut();
        for (path, digest) in files {
            let content = self.world.disk.read(&path).filter(|content| Sha::of(content) == digest);
            stored.contents.insert(digest, content.ok_or(HostError::NotFound)?);
        }
        stored.entries.entry(key).or_default().insert(0, entry);
        Ok(())
    }

    fn restore(
        &mut self,
        outputs: Vec<(Bytes, ObservedOutput)>,
        _: Vec<(Bytes, Attribute)>,
    ) -> Result<(), HostError> {
        let content_of = |(_, output): &(_, ObservedOutput)| match output {
            ObservedOutput::File { content, .. } => {
                self.world.cache.0.borrow().contents.get(content).cloned()
            }
            _ => Some(Vec::new()),
        };
        let contents: Vec<_> =
            outputs.iter().map(content_of).collect::<Option<_>>().ok_or(HostError::NotFound)?;
        for ((path, output), content) in outputs.into_iter().zip(contents) {
            let world = self.begin_call();
            match output {
                ObservedOutput::File { .. } => {
                    allowed(world.disk.write(&path, &content, world.clock.now()))?;
                }
                ObservedOutput::Directory { .. } => allowed(world.disk.create_directory(&path))?,
                ObservedOutput::Removed => world.disk.remove(&path),
                ObservedOutput::Link(_) | ObservedOutput::SameFileAs(_) => {
                    unreachable!("the toy world has no links")
                }
            }
        }
        Ok(())
    }

    // This store has no size limit and keeps no statistics.
    fn keep(&mut self, _: Sha, _: Sha) {}

    fn finish_build(&mut self, _: ActionCounts) -> Result<(), HostError> {
        Ok(())
    }
}
