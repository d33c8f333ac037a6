//! Every path that traces have named, and what was last seen there.
//!
//! A look is good until an action writes that path, or an action ends whose writes are not known.

use super::tracer;
use crate::host::Host;
use crate::host::store::Sha;
use crate::host::tracer::{FileInfo, Node};
use crate::state::Digest;
use alloc::{rc::Rc, vec::Vec};
use hashbrown::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct PathId(u32);

/// The content that a file has for as long as it has this fingerprint.
pub(super) type KnownContent = (u64, Sha);

struct Sight {
    path: Rc<[u8]>,
    /// What was there, and in which epoch.
    look: Option<(Node, u64)>,
    /// The content at that look.
    content: Option<Sha>,
    known: Option<KnownContent>,
}

#[derive(Default)]
pub(crate) struct Sights {
    sights: Vec<Sight>,
    ids: HashMap<Rc<[u8]>, PathId>,
    epoch: u64,
    /// The contents learnt in this run, for the ledger to keep.
    pub(super) learnt: Vec<(PathId, KnownContent)>,
}

fn fingerprint(file: &FileInfo) -> u64 {
    let times = Digest::EMPTY.with(file.modified.0 as u64).with(file.changed.0 as u64);
    times.with(file.size).with(file.identity.1).finish()
}

impl Sights {
    pub fn id(&mut self, path: &[u8]) -> PathId {
        self.find(path).unwrap_or_else(|| {
            let (id, path) = (PathId(self.sights.len() as u32), Rc::<[u8]>::from(path));
            self.ids.insert(path.clone(), id);
            self.sights.push(Sight { path, look: None, content: None, known: None });
            id
        })
    }

    pub fn find(&self, path: &[u8]) -> Option<PathId> {
        self.ids.get(path).copied()
    }

    pub fn path(&self, id: PathId) -> &[u8] {
        &self.sights[id.0 as usize].path
    }

    pub fn forget_all(&mut self) {
        self.epoch += 1;
    }

    pub fn forget(&mut self, id: PathId) {
        self.sights[id.0 as usize].look = None;
    }

    /// Takes in a look that somebody else has just had.
    pub fn see(&mut self, id: PathId, node: Node) {
        let sight = &mut self.sights[id.0 as usize];
        (sight.look, sight.content) = (Some((node, self.epoch)), None);
    }

    /// Looks, in one request, at those of `paths` that need it.
    pub fn prepare(&mut self, host: &mut dyn Host, paths: impl Iterator<Item = PathId>) {
        let unseen: Vec<PathId> = paths.filter(|&id| self.last_look(id).is_none()).collect();
        if !unseen.is_empty() {
            let nodes =
                tracer(host).inspect(unseen.iter().map(|&id| self.path(id).into()).collect());
            unseen.into_iter().zip(nodes).for_each(|(id, node)| self.see(id, node));
        }
    }

    pub fn node(&mut self, host: &mut dyn Host, id: PathId) -> &Node {
        self.prepare(host, [id].into_iter());
        self.last_look(id).unwrap_or(&Node::Absent)
    }

    /// The content of the file that [`Self::node`] shows, if that can still be had.
    pub fn content(&mut self, host: &mut dyn Host, id: PathId) -> Option<Sha> {
        let &Node::File(file) = self.node(host, id) else { return None };
        let sight = &mut self.sights[id.0 as usize];
        let known = sight.known.filter(|known| known.0 == fingerprint(&file));
        if let Some(content) = sight.content.or(known.map(|known| known.1)) {
            return Some(content);
        }
        let is_settled = file.has_settled(host.now());
        let (_, content) =
            tracer(host).digest(sight.path.to_vec()).filter(|read| read.0 == file)?;
        sight.content = Some(content);
        if is_settled {
            let known = *sight.known.insert((fingerprint(&file), content));
            self.learnt.push((id, known));
        }
        Some(content)
    }

    pub(super) fn remember(&mut self, id: PathId, known: KnownContent) {
        self.sights[id.0 as usize].known = Some(known);
    }

    pub(super) fn known_content(&self, id: PathId) -> Option<KnownContent> {
        self.sights[id.0 as usize].known
    }

    fn last_look(&self, id: PathId) -> Option<&Node> {
        let (node, epoch) = self.sights[id.0 as usize].look.as_ref()?;
        (*epoch == self.epoch).then_some(node)
    }
}
