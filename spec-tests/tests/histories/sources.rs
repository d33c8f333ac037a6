//! Random edits to the files that no rule generates.

use crate::build_file::{HIDDEN_FILES, Kind};
use fastrand::Rng;
use mamake_core::host::Time;
use mamake_spec_tests::{Clock, Disk, InMemory, Machine};
use std::rc::Rc;

pub fn path(rule: usize) -> Vec<u8> {
    format!("/build/f{rule}").into()
}

pub struct Sources {
    rng: Rng,
    machine: Rc<InMemory>,
    kinds: Vec<Kind>,
    /// Whether an edit may leave the modification time as it was.
    may_keep_time: bool,
    /// Earlier versions of the sources, with their times.
    backups: Vec<(usize, Vec<u8>, Time)>,
    /// The edits that the tree's log has not taken yet.
    pub log: Vec<String>,
}

impl Sources {
    pub fn create(rng: Rng, machine: &Rc<InMemory>, kinds: &[Kind], may_keep_time: bool) -> Self {
        for rule in (0..kinds.len()).filter(|&rule| kinds[rule].is_source()) {
            machine.disk.write(&path(rule), b"a\n", machine.clock().now());
        }
        let (machine, kinds) = (machine.clone(), kinds.into());
        Self { rng, machine, kinds, may_keep_time, backups: Vec::new(), log: Vec::new() }
    }

    /// An edit keeps the size, and sometimes even the time.
    pub fn edit(&mut self) {
        let rule = self.rng.usize(..self.kinds.len());
        if !self.kinds[rule].is_source() {
            return self.edit_hidden_file();
        }
        self.machine.clock().advance((!self.may_keep_time).into());
        let (disk, now) = (&self.machine.disk, self.machine.clock().now());
        let old = disk.stat(&path(rule)).map(|stat| stat.modified);
        self.backups.extend(disk.read(&path(rule)).zip(old).map(|(text, time)| (rule, text, time)));
        let content = vec![self.rng.lowercase() as u8, b'\n'];
        let (rule, content, time) = match self.rng.u8(0..8) {
            0 | 1 if !self.backups.is_empty() => self.rng.choice(&self.backups).unwrap().clone(),
            2 if self.kinds[rule] == Kind::OptionalSource => {
                self.log.push(format!("remove f{rule}"));
                return disk.remove(&path(rule));
            }
            3 if self.may_keep_time => (rule, content, old.unwrap_or(now)),
            4 => (rule, content, Time(now.0 + 999 * Clock::SECOND)),
            _ => (rule, content, now),
        };
        self.log
            .push(format!("write {} to f{rule} at {now:?}, as of {time:?}", content[0] as char));
        disk.write(&path(rule), &content, time);
    }

    fn edit_hidden_file(&mut self) {
        let (disk, version) = (&self.machine.disk, self.rng.u8(0..4));
        let path = format!("/build/hidden{}", self.rng.usize(..HIDDEN_FILES));
        self.log.push(format!("change {path} to version {version}"));
        if version == 0 {
            return disk.remove(path.as_bytes());
        }
        let old = disk.stat(path.as_bytes()).filter(|_| self.rng.bool());
        let time = old.map_or(self.machine.clock().now(), |old| old.modified);
        disk.write(path.as_bytes(), &[b'0' + version, b'\n'], time);
    }
}
