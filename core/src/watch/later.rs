//! `.mamake/later`: the files that the directories after this one add to `INSTALLROOT`.
//!
//! A clean build comes to a directory before those files are there. So they must not make its rules out of
//! date, though no rule of its own makes them. `-r` finds them, and each nested run reads its own list.

use super::{real_path, tracer};
use crate::Mode;
use crate::engine::Build;
use crate::host::tracer::EntryKind;
use crate::host::{Files, Host};
use crate::plan::Subdirectory;
use crate::state::{self, Cursor, Frames, LogFile};
use crate::text::path;
use alloc::{collections::BTreeMap, collections::BTreeSet, vec, vec::Vec};

const LATER: LogFile = LogFile { path: b".mamake/later", title: b"mamake later ", version: 1 };

/// Real paths. What is lost of a damaged list only makes some actions run again.
pub(super) fn load(host: &mut dyn Host) -> BTreeSet<Vec<u8>> {
    let mut paths = BTreeSet::new();
    LATER.read(host, |mut payload: Cursor<'_>| {
        while !payload.is_empty() {
            paths.insert(payload.bytes()?.into());
        }
        Ok(())
    });
    paths
}

/// Which directory of a run of `-r` has added each file to `INSTALLROOT`.
#[derive(Default)]
pub(crate) struct Installations {
    /// The directories that have started, in that order.
    directories: Vec<Vec<u8>>,
    /// Each file with the number of directories that had started when it was first seen.
    files: BTreeMap<Vec<u8>, usize>,
}

impl Installations {
    pub fn note_start(&mut self, build: &mut Build<'_>, directory: &[u8]) {
        self.scan(build);
        self.directories.push(directory.into());
    }

    /// Brings the list of each directory up to date, once all have ended.
    pub fn save(mut self, build: &mut Build<'_>) {
        self.scan(build);
        for (index, directory) in
            self.directories.iter().enumerate().filter(|_| !self.files.is_empty())
        {
            let host = &mut Subdirectory { host: build.host, directory, moves_commands: false };
            let known = load(host);
            let is_later = |(path, started): &(&Vec<u8>, &usize)| match **started {
                0 => known.contains(*path),
                started => started > index + 1,
            };
            let later: Vec<_> = self.files.iter().filter(is_later).map(|(path, _)| path).collect();
            if !later.iter().copied().eq(&known) && state::exists(host) {
                let mut frames = Frames::for_file(&LATER);
                later.into_iter().for_each(|path| frames.bytes(path).end_record());
                // A failure costs no more than a damaged list.
                let _ = host.replace(LATER.path, &frames.take());
            }
        }
    }

    fn scan(&mut self, build: &mut Build<'_>) {
        let options = build.options;
        // Directories that run side by side have no order.
        let is_wanted = options.cache && options.mode == Mode::Run && options.shuffle.is_none();
        let root = options.variable(b"INSTALLROOT").filter(|it| is_wanted && !it.is_empty());
        let Some(root) = root.filter(|_| build.host.tracer().is_some()) else { return };
        let (root, objects) = (real_path(build, root), real_path(build, b"."));
        // Only a root that the build is in is known to be the build's alone, and of no great size.
        let mut pending = vec![root];
        pending.retain(|root| path::below(&objects, root).is_some());
        while let Some(directory) = pending.pop() {
            for (name, kind) in tracer(build.host).names(directory.clone()).into_iter().flatten() {
                let path = path::child(&directory, &name);
                if kind == EntryKind::Directory && path != objects {
                    pending.push(path.clone());
                }
                self.files.entry(path).or_insert(self.directories.len());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Written by hand from `docs/cache-format.md`. Every later release must read it.
    #[test]
    fn the_list_keeps_format_1() {
        let mut frames = Frames::for_file(&LATER);
        frames.bytes(b"/a").end_record();
        let record = b"\x02\0\0\0/a";
        let head = [&b"\x06\0\0\0\xf9\xff\xff\xff"[..], &state::key(record).to_le_bytes()].concat();
        assert_eq!(frames.take(), [b"mamake later 1\n", &head[..], record].concat());
    }
}
