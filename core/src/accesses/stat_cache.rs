//! The last stat of every path that access traces have named.
//!
//! A stat is good until an action writes that path, or an action ends whose writes are not known.

use super::tracer;
use crate::db::{Observation, PathId, PathTable, fingerprint, is_in_state_directory};
use crate::host::Host;
use crate::host::store::Sha;
use crate::host::tracer::Node;
use crate::text::path;
use alloc::vec::Vec;

#[derive(Clone)]
struct CachedStat {
    node: Node,
    /// The stat is good only while this is the cache's epoch.
    epoch: u64,
    /// The content at the time of the stat, if it has been hashed since.
    content: Option<Sha>,
}

#[derive(Default)]
pub(crate) struct StatCache {
    pub paths: PathTable,
    /// By the index of each path.
    stats: Vec<Option<CachedStat>>,
    epoch: u64,
}

impl StatCache {
    pub fn id(&mut self, path: &[u8]) -> PathId {
        self.paths.id(path)
    }

    pub fn find(&self, path: &[u8]) -> Option<PathId> {
        self.paths.find(path)
    }

    pub fn path(&self, id: PathId) -> &[u8] {
        self.paths.path(id)
    }

    pub fn invalidate_all(&mut self) {
        self.epoch += 1;
    }

    pub fn invalidate(&mut self, id: PathId) {
        self.stats.get_mut(id.index()).map(Option::take);
    }

    /// Keeps a stat that has just been taken.
    pub fn insert(&mut self, id: PathId, node: Node) {
        if self.stats.len() <= id.index() {
            self.stats.resize(id.index() + 1, None);
        }
        self.stats[id.index()] = Some(CachedStat { node, epoch: self.epoch, content: None });
    }

    /// Stats, in one request, those of `paths` that need it.
    pub fn prefetch(&mut self, host: &mut dyn Host, paths: impl Iterator<Item = PathId>) {
        let missing: Vec<PathId> = paths.filter(|&id| self.cached(id).is_none()).collect();
        if !missing.is_empty() {
            let nodes =
                tracer(host).inspect(missing.iter().map(|&id| self.path(id).into()).collect());
            missing.into_iter().zip(nodes).for_each(|(id, node)| self.insert(id, node));
        }
    }

    pub fn node(&mut self, host: &mut dyn Host, id: PathId) -> &Node {
        self.prefetch(host, [id].into_iter());
        self.cached(id).map_or(&Node::Absent, |stat| &stat.node)
    }

    /// The content of the file that [`Self::node`] shows, unless that has changed meanwhile.
    pub fn content(&mut self, host: &mut dyn Host, id: PathId) -> Option<Sha> {
        let &Node::File(file) = self.node(host, id) else { return None };
        let present = fingerprint(file.modified, file.changed, file.size, file.identity.1);
        let known = self.paths.known_content(id).filter(|known| known.0 == present);
        let stat = self.stats[id.index()].as_mut()?;
        if let Some(content) = stat.content.or(known.map(|known| known.1)) {
            return Some(content);
        }
        let is_settled = file.has_settled(host.now());
        let (_, content) =
            tracer(host).digest(self.paths.path(id).into()).filter(|read| read.0 == file)?;
        stat.content = Some(content);
        if is_settled {
            self.paths.add_content(id, (present, content));
        }
        Some(content)
    }

    fn cached(&self, id: PathId) -> Option<&CachedStat> {
        self.stats.get(id.index())?.as_ref().filter(|stat| stat.epoch == self.epoch)
    }

    pub fn exists(&mut self, host: &mut dyn Host, id: PathId) -> bool {
        *self.node(host, id) != Node::Absent
    }

    /// The most exact observation that holds of a path now, short of a listing.
    pub fn observe(&mut self, host: &mut dyn Host, path: PathId) -> Observation {
        match self.node(host, path).clone() {
            Node::Absent => Observation::Absent,
            Node::File(file) => (self.content(host, path)).map_or(Observation::Exists, |content| {
                Observation::Content { mode: file.mode, content }
            }),
            Node::Link(target) => Observation::Link(target),
            Node::Directory { .. } | Node::Special => Observation::Exists,
        }
    }

    /// The entries of a directory, except `.mamake`.
    pub fn children(&mut self, host: &mut dyn Host, directory: PathId) -> Vec<PathId> {
        let directory = self.path(directory).to_vec();
        let names = tracer(host).names(directory.clone()).into_iter().flatten();
        let names = names.map(|(name, _)| name).filter(|name| !is_in_state_directory(name));
        names.map(|name| self.id(&path::child(&directory, &name))).collect()
    }

    /// `path` with all symbolic links resolved.
    pub fn resolve(&mut self, host: &mut dyn Host, path: PathId) -> PathId {
        self.id(&tracer(host).real_path(self.path(path).into()))
    }
}
