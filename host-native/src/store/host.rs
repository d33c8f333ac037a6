//! The engine's [`Store`] on this host.

use super::restore::restore;
use crate::{NativeProcesses, host_error};
use mamake_core::host::HostError;
use mamake_core::host::store::{ActionCounts, Attribute, ObservedOutput, Sha, Store};

impl Store for NativeProcesses {
    fn entries(&mut self, key: Sha) -> Vec<Vec<u8>> {
        self.cache.iter().flat_map(|cache| cache.entries(key)).collect()
    }

    fn save(
        &mut self,
        key: Sha,
        entry: Vec<u8>,
        files: Vec<(Vec<u8>, Sha)>,
    ) -> Result<(), HostError> {
        let no_cache = || HostError::Other("the host was given none".into());
        self.cache
            .as_ref()
            .ok_or_else(no_cache)?
            .save(key, &entry, &files, self.requests.is_some())
            .map_err(host_error)
    }

    fn restore(
        &mut self,
        outputs: Vec<(Vec<u8>, ObservedOutput)>,
        attributes: Vec<(Vec<u8>, Attribute)>,
    ) -> Result<(), HostError> {
        // Otherwise a signal would end the process between a temporary file and its renaming.
        self.catch_signals()?;
        restore(self.cache.as_ref(), &outputs, &attributes).map_err(host_error)
    }

    fn keep(&mut self, key: Sha, entry: Sha) {
        self.cache.iter().for_each(|cache| cache.keep(key, entry));
    }

    fn finish_build(&mut self, counts: ActionCounts) -> Result<(), HostError> {
        // First, since settling the store may evict what is yet to be shared.
        self.requests.iter_mut().for_each(|requests| requests.finish_build(counts));
        self.cache.as_ref().map_or(Ok(()), |cache| cache.finish_build(counts)).map_err(host_error)
    }
}
