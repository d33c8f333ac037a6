//! From the paths that the engine wants on a worker to their description, and where to read each blob.

use super::job::{Input, Kind};
use super::wire::Layer;
use crate::{as_path, nodes};
use mamake_core::host::remote_cache::Blob;
use mamake_core::host::tracer::{FileInfo, Node};
use rustix::fs::Access;
use std::collections::{BTreeMap, HashMap};
use std::io;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

/// The kernel's file systems, of which the worker has its own.
const VIRTUAL_FILE_SYSTEMS: [&[u8]; 3] = [b"/dev", b"/proc", b"/sys"];

pub(super) enum Source {
    Memory(Vec<u8>),
    File(PathBuf),
    /// The local cache.
    Store,
}

/// The blobs that the broker may ask for.
#[derive(Default)]
pub(super) struct Offer(pub HashMap<Blob, Source>);

impl Offer {
    pub fn add_bytes(&mut self, bytes: Vec<u8>) -> Blob {
        let blob = Blob::of(&bytes);
        self.0.insert(blob, Source::Memory(bytes));
        blob
    }

    pub fn add_message(&mut self, message: &impl serde::Serialize) -> io::Result<Blob> {
        Ok(self.add_bytes(postcard::to_allocvec(message).map_err(io::Error::other)?))
    }
}

/// The contents of the files sent so far. A stale record only makes the client reject the remote run.
#[derive(Debug, Default)]
pub(super) struct Contents(Mutex<HashMap<Vec<u8>, (FileInfo, Blob)>>);

impl Contents {
    /// Describes `paths` and the directories on the way. A path is followed no further than its first link.
    pub fn layer(&self, paths: &[Vec<u8>], offer: &mut Offer) -> io::Result<Layer> {
        let mut found = BTreeMap::<&[u8], Option<Kind>>::new();
        for path in paths {
            let ends = (1..path.len()).filter(|&end| path[end] == b'/');
            for end in [1].into_iter().chain(ends).chain([path.len()]) {
                let Some(part) = path.get(..end) else { break };
                let kind = found.entry(part).or_insert_with(|| self.describe(part));
                if !matches!(kind, Some(Kind::Directory { .. })) {
                    break;
                }
            }
        }
        let input =
            |(path, kind): (&[u8], Option<Kind>)| Some(Input { path: path.into(), kind: kind? });
        let (list, mut contents): (Vec<Input>, _) =
            (found.into_iter().filter_map(input).collect(), Vec::new());
        for Input { path, kind } in &list {
            if let Kind::File { content, .. } = *kind {
                contents.push(content);
                offer.0.insert(content, Source::File(as_path(path).into()));
            }
        }
        Ok(Layer { list: offer.add_message(&list)?, contents })
    }

    fn describe(&self, path: &[u8]) -> Option<Kind> {
        match nodes::inspect(path) {
            _ if VIRTUAL_FILE_SYSTEMS.contains(&path) => None,
            Node::File(file) => Some(Kind::File {
                mode: file.mode,
                modified: file.modified,
                content: self.of(path, file)?,
            }),
            Node::Directory { mode } => {
                let is_writable = rustix::fs::access(path, Access::WRITE_OK).is_ok();
                Some(Kind::Directory { mode, is_writable })
            }
            Node::Link(target) => Some(Kind::Link(target)),
            Node::Absent | Node::Special => None,
        }
    }

    fn of(&self, path: &[u8], file: FileInfo) -> Option<Blob> {
        // The lock is held, so that actions that start together read the compiler once.
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&(_, blob)) = known.get(path).filter(|known| known.0 == file) {
            return Some(blob);
        }
        let (file, digest) = nodes::digest(path)?;
        let blob = Blob { digest, size: file.size };
        known.insert(path.into(), (file, blob));
        Some(blob)
    }
}
