//! The latest time at which a path may have come to lead to other contents, by status change times.

use super::JUST_MADE;
use crate::host::{Host, Metadata, Stat, Symlink, Time};
use crate::text::path;
use alloc::vec::Vec;
use hashbrown::HashMap;

/// As many as Linux follows in one path.
const MOST_LINKS: usize = 40;
const DEEPEST_DIRECTORY: usize = 256;

/// What is known about the last action of a rule.
pub(super) struct LastRun {
    pub start: Time,
    /// The end of the build that ran it.
    pub build_end: Time,
    /// The dependency files that it wrote.
    pub written: Vec<Vec<u8>>,
}

#[derive(Default)]
pub(super) struct ChangeTimes {
    entries: HashMap<Vec<u8>, (Metadata, Option<Symlink>)>,
    /// How many actions had ended when those were looked up.
    actions_ended: usize,
}

impl ChangeTimes {
    pub fn forget_if_outdated(&mut self, actions_ended: usize) {
        if core::mem::replace(&mut self.actions_ended, actions_ended) != actions_ended {
            self.entries.clear();
        }
    }

    /// The last change to the file at `path`, or to any link or directory on the way to it.
    pub fn of_path(&mut self, host: &mut dyn Host, path: &[u8], run: &LastRun) -> Time {
        let (mut reached, mut rest) = (b".".to_vec(), path.to_vec());
        let mut latest = Time(i64::MIN);
        'links: for _ in 0..=MOST_LINKS {
            if path::is_absolute(&rest) {
                reached = b"/".into();
            }
            let mut names =
                rest.split(|&byte| byte == b'/').filter(|it| !matches!(*it, b"" | b".")).peekable();
            while let Some(name) = names.next() {
                let next = path::child(&reached, name);
                if let Some(link) = self.entry(host, &next).1.clone() {
                    latest = latest.max(rounded_up(link.changed));
                    rest = names.fold(link.text, |rest, name| path::child(&rest, name));
                    continue 'links;
                }
                if names.peek().is_some() && name != b".." {
                    latest = self.last_move(host, &next, run).map_or(latest, |it| it.max(latest));
                }
                reached = next;
            }
            return self
                .stat(host, &reached)
                .map_or(JUST_MADE, |it| rounded_up(it.changed).max(latest));
        }
        JUST_MADE
    }

    /// When a directory may have been moved to `path`, if that may be since the action started.
    fn last_move(&mut self, host: &mut dyn Host, path: &[u8], run: &LastRun) -> Option<Time> {
        let own = self.stat(host, path)?;
        // A rename changes both the directory and its new parent.
        let parent = self.stat(host, path::directory(path)).unwrap_or(own);
        let moved = rounded_up(own.changed.min(parent.changed));
        // A new file in a directory moves both of its times, and a rename of the directory only one.
        let is_filled_by_build = own.changed == own.modified && own.changed < run.build_end;
        if moved < run.start || is_filled_by_build {
            return None;
        }
        // The record and the dependency files would have moved with a directory that holds them.
        let mut anchors = run.written.iter().map(|it| path::directory(it)).chain([&b"."[..]]);
        let directory = self.entry(host, path).0;
        (!anchors.any(|anchor| self.is_within(host, anchor, directory))).then_some(moved)
    }

    fn is_within(&mut self, host: &mut dyn Host, path: &[u8], directory: Metadata) -> bool {
        let (mut path, mut below) = (path::child(path, b"."), Metadata::default());
        for _ in 0..DEEPEST_DIRECTORY {
            let here = self.entry(host, &path).0;
            if here == directory || here == below {
                return here == directory;
            }
            (path, below) = (path::child(&path, b".."), here);
        }
        false
    }

    fn stat(&mut self, host: &mut dyn Host, path: &[u8]) -> Option<Stat> {
        self.entry(host, path).0.stat
    }

    fn entry(&mut self, host: &mut dyn Host, path: &[u8]) -> &(Metadata, Option<Symlink>) {
        self.entries.entry_ref(path).or_insert_with(|| {
            let file = host.metadata(path);
            (file, file.is_link.then(|| host.read_link(path)).flatten())
        })
    }
}

/// A time in whole seconds may have been rounded down.
fn rounded_up(time: Time) -> Time {
    if time.0 % Time::SECOND == 0 { Time(time.0.saturating_add(2 * Time::SECOND)) } else { time }
}
