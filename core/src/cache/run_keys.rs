//! The keys of a run in the shared cache. `docs/remote.md` has the format.
//!
//! A key only says where to look. Whether the run found there fits is checked as for any other.

use super::worker_inputs::is_in_project_or_system;
use crate::accesses::Tracker;
use crate::db::{CacheEntry, Observation, PathId, encode};
use crate::dirty::Workspace;
use crate::host::remote_cache::RunKeys;
use crate::host::store::Sha;
use alloc::vec::Vec;

/// The files that a run read, and their contents. A server can name any path in an entry, and must not
/// get a digest of a private file for it.
fn files_read(tracker: &Tracker, entry: &CacheEntry) -> Vec<(PathId, Sha)> {
    let files = entry.observed.inputs.iter().filter_map(|(path, observation)| match observation {
        Observation::Content { content, .. } => Some((*path, *content)),
        _ => None,
    });
    files.filter(|&(path, _)| is_in_project_or_system(tracker, path)).collect()
}

fn keys(action: Sha, (paths, contents): (Vec<&[u8]>, Vec<Sha>)) -> RunKeys {
    let paths = Sha::of(&encode(&paths));
    RunKeys { action, paths, inputs: Sha::of(&encode(&(action, paths, contents))) }
}

fn keys_for_files(tracker: &Tracker, action: Sha, files: Vec<(PathId, Sha)>) -> RunKeys {
    keys(action, files.into_iter().map(|(path, it)| (tracker.stats.path(path), it)).unzip())
}

pub(super) fn of(tracker: &Tracker, action: Sha, entry: &CacheEntry) -> RunKeys {
    keys_for_files(tracker, action, files_read(tracker, entry))
}

/// The input key of a run that reads the same paths as `entry`, with the contents that they have now.
/// `None` if one of them is no file any more.
pub(super) fn present_input_key(
    tracker: &mut Tracker,
    workspace: &mut Workspace<'_>,
    action: Sha,
    entry: &CacheEntry,
) -> Option<Sha> {
    let mut files = files_read(tracker, entry);
    for (path, content) in &mut files {
        *content = tracker.stats.content(workspace.host, *path)?;
    }
    Some(keys_for_files(tracker, action, files).inputs)
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::vec;

    /// Written by hand from `docs/remote.md`. With other keys, a later release would find few runs.
    #[test]
    fn keys_keep_format_2() {
        let found = keys(Sha([7; 32]), (vec![b"/a", b"/bc"], vec![Sha([1; 32]), Sha([2; 32])]));
        let paths = Sha::of(b"\x02\x02/a\x03/bc");
        let inputs = Sha::of(&[&[7; 32][..], &paths.0, b"\x02", &[1; 32], &[2; 32]].concat());
        assert_eq!((found.paths, found.inputs), (paths, inputs));
    }
}
