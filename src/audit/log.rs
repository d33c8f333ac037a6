//! The file through which the runs of one build report to each other.

use super::record::Record;
use crate::nested::RunContext;
use crate::shared_file::SharedFile;
use mamake_core::Proposal;
use mamake_core::host::JobId;
use serde::{Deserialize, Serialize};
use std::io;
use std::sync::Arc;

#[derive(Serialize, Deserialize)]
pub enum Entry<'a> {
    Finding(Box<Record>),
    Proposal(Box<Proposal>),
    /// For the run with the id `parent`, whose `job` has started the run that this sums up.
    Summary {
        parent: &'a str,
        job: JobId,
        summary: &'a [u8],
    },
}

#[derive(Clone)]
pub struct Log {
    file: Arc<SharedFile>,
    /// Where the entries begin that are newer than this run.
    start: u64,
}

impl Log {
    pub fn open(context: &mut RunContext) -> io::Result<Self> {
        let file = SharedFile::open(&mut context.findings)?;
        Ok(Self { start: file.locked(|| Ok(file.size()))?, file: Arc::new(file) })
    }

    pub fn is_outermost(&self) -> bool {
        self.file.is_outermost
    }

    pub fn append(&self, entry: &Entry<'_>) -> io::Result<()> {
        let bytes = postcard::to_allocvec(entry).map_err(io::Error::other)?;
        self.file.locked(|| self.file.append(&bytes))
    }

    pub fn for_each(&self, mut visit: impl FnMut(Entry<'_>)) -> io::Result<()> {
        let bytes = self.file.locked(|| self.file.read_from(self.start))?;
        let mut rest = &bytes[..];
        while !rest.is_empty() {
            let (entry, after) = postcard::take_from_bytes(rest).map_err(io::Error::other)?;
            visit(entry);
            rest = after;
        }
        Ok(())
    }
}
