//! The files that an action has used, as plain lists for a front end to show.

use super::StatCache;
use crate::db::{Observation, ObservedRun, is_in_state_directory};
use crate::host::store::ObservedOutput;
use crate::host::tracer::{AccessTrace, NoCacheReason, Node, Use};
use crate::text::path;
use alloc::vec::Vec;
use hashbrown::{HashMap, HashSet};

/// As many as the kernel follows.
const MOST_LINKS: usize = 40;

/// Real paths of regular files and of symbolic links. Temporary files are left out.
#[derive(Debug, Default)]
pub struct FileUses {
    /// The programs that were executed, and their interpreters.
    pub ran: Vec<Vec<u8>>,
    /// With the links that lead to those files.
    pub read: Vec<Vec<u8>>,
    /// What was created or changed, and is still there.
    pub written: Vec<Vec<u8>>,
    /// What was there before the action, and is gone.
    pub removed: Vec<Vec<u8>>,
}

impl FileUses {
    /// `None` if the action ran without the tracer.
    pub(crate) fn of_trace(trace: &AccessTrace) -> Option<Self> {
        if matches!(trace.no_cache_reason, Some(NoCacheReason::Untraced(_))) {
            return None;
        }
        let (mut uses, mut links) = (Self::default(), Vec::new());
        for access in trace.accesses.iter().filter(|it| !is_in_state_directory(&it.path)) {
            let path = &access.path;
            match (&access.before, access.usage) {
                (Node::File(_), Use::Ran) => uses.ran.push(path.clone()),
                (Node::File(_), Use::Read) => uses.read.push(path.clone()),
                (Node::Link(text), _) if !access.is_written => links.push((&path[..], &text[..])),
                _ => {}
            }
            match (&access.before, &access.after) {
                _ if !access.is_written => {}
                (_, Node::File(_) | Node::Link(_)) => uses.written.push(path.clone()),
                (Node::File(_) | Node::Link(_), Node::Absent) => uses.removed.push(path.clone()),
                _ => {}
            }
        }
        Some(uses.with_links(&links))
    }

    /// A stored run does not tell a file that was run, or only looked at, from one that was read.
    pub(crate) fn of_stored_run(stats: &StatCache, run: &ObservedRun) -> Self {
        let (mut uses, mut links) = (Self::default(), Vec::new());
        for (id, observation) in &run.inputs {
            match observation {
                Observation::Content { .. } => uses.read.push(stats.path(*id).into()),
                Observation::Link(text) => links.push((stats.path(*id), &text[..])),
                _ => {}
            }
        }
        for (id, output) in &run.outputs {
            match output {
                ObservedOutput::Directory { .. } => {}
                ObservedOutput::Removed => uses.removed.push(stats.path(*id).into()),
                _ => uses.written.push(stats.path(*id).into()),
            }
        }
        uses.with_links(&links)
    }

    /// Adds those of `links`, each a path and a text, that lead to a file that was read or run.
    fn with_links(mut self, links: &[(&[u8], &[u8])]) -> Self {
        let texts: HashMap<&[u8], &[u8]> = links.iter().copied().collect();
        let used: HashSet<&[u8]> = self.read.iter().chain(&self.ran).map(|it| &it[..]).collect();
        let follow =
            |link: &Vec<u8>| Some(path::resolve(path::directory(link), texts.get(&link[..])?));
        let leads_to_used_file = |link: &Vec<u8>| {
            let mut way = core::iter::successors(follow(link), follow).take(MOST_LINKS);
            way.any(|path| used.contains(&path[..]))
        };
        let links: Vec<_> =
            links.iter().map(|it| it.0.to_vec()).filter(leads_to_used_file).collect();
        drop(used);
        self.read.extend(links);
        self.read.sort_unstable();
        self
    }
}
