//! A blob on its way to the server.

use mamake_core::host::remote_cache::Blob;
use mamake_host_native::remote::wire::copy_blob;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;
use tempfile::NamedTempFile;

/// A larger blob waits on disk, so that a slow server cannot fill the memory.
const MOST_IN_MEMORY: u64 = 4096;

#[derive(Clone)]
pub enum Body {
    Memory(Arc<[u8]>),
    File(Arc<dyn AsRef<Path> + Send + Sync>),
}

#[derive(Clone)]
pub struct Item {
    pub blob: Blob,
    pub body: Body,
}

impl Item {
    pub fn of(message: &impl prost::Message) -> Self {
        let bytes = message.encode_to_vec();
        Self { blob: Blob::of(&bytes), body: Body::Memory(bytes.into()) }
    }

    /// Takes the bytes of `blob` from `source`, and verifies them.
    pub fn spool(blob: Blob, source: &mut dyn Read, directory: &Path) -> io::Result<Self> {
        if blob.size <= MOST_IN_MEMORY {
            let mut bytes = Vec::new();
            copy_blob(blob, source, &mut bytes)?;
            return Ok(Self { blob, body: Body::Memory(bytes.into()) });
        }
        let mut file = NamedTempFile::new_in(directory)?;
        copy_blob(blob, source, &mut file)?;
        Ok(Self { blob, body: Body::File(Arc::new(file.into_temp_path())) })
    }

    /// Up to `most` bytes from `offset` on.
    pub(super) fn read(&self, offset: u64, most: u64) -> io::Result<Vec<u8>> {
        let length = most.min(self.blob.size - offset) as usize;
        match &self.body {
            Body::Memory(bytes) => Ok(bytes[offset as usize..][..length].into()),
            Body::File(path) => {
                let mut bytes = vec![0; length];
                File::open(&**path)?.read_exact_at(&mut bytes, offset)?;
                Ok(bytes)
            }
        }
    }
}
