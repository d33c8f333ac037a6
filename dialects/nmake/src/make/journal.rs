//! What one run leaves for the next: a log of records, of which the last for each name counts.
//!
//! `docs/state.md` has the format.

use crate::prelude::*;
use alloc::string::ToString;
use hashbrown::{HashMap, HashSet};
use mamake_core::frontend::{Condition, Cursor as Fields, Frames, LogFile, Malformed};
use mamake_core::host::{FileKind, Stat};

const TITLE: &[u8] = b"mamake nmake ";
const HAS_STAMP: u8 = 1;
const HAS_VALUE: u8 = 2;
const IS_BUILT: u8 = 4;
const HAS_FAILED: u8 = 8;
const IS_SCANNED: u8 = 16;
const IS_UNTOUCHED: u8 = 32;
const IS_SANDBOXED: u8 = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Stamp {
    modified: i64,
    size: u64,
}

impl Stamp {
    pub fn of(stat: Stat) -> Self {
        Self {
            modified: stat.modified.0,
            size: if stat.kind == FileKind::Directory { 0 } else { stat.size },
        }
    }
}

#[derive(Clone)]
pub struct Built {
    /// When the action last began, and then succeeded.
    pub at: i64,
    pub action: u64,
    pub prerequisites: u64,
    pub has_failed: bool,
    /// The file was there before, and no action has changed it: it may be a source.
    pub is_untouched: bool,
    /// The action ran in `--sandbox`.
    pub is_sandboxed: bool,
    /// Of an archive.
    pub members: Rc<[Name]>,
}

/// What a scan has found, before the strategy's own statements have seen it.
#[derive(Clone)]
pub struct Hit {
    /// The line of the strategy that matched. `None` for the name of a state variable.
    pub rule: Option<u8>,
    pub is_conditional: bool,
    pub text: Name,
}

#[derive(Clone)]
pub struct Scan {
    /// A digest of the file's stamp, the strategy and the variables that were looked for.
    pub key: u64,
    pub hits: Rc<[Hit]>,
}

#[derive(Clone, Default)]
pub struct Record {
    pub stamp: Option<Stamp>,
    pub value: Option<Name>,
    /// When the stamp or the value was first seen.
    pub event: i64,
    pub built: Option<Built>,
    pub scan: Option<Scan>,
}

type Records = HashMap<Name, Record>;

#[derive(Default)]
pub struct Journal {
    top: Records,
    /// Those of the other views, which are only read.
    lower: Vec<Records>,
    changed: HashSet<Name>,
    path: Bytes,
    /// Whether the file has to be written anew, rather than added to.
    needs_rewrite: bool,
    is_writable: bool,
    pub clock: i64,
    /// The state variables that have changed in this run.
    pub new_values: HashSet<AtomId>,
}

impl Journal {
    pub fn all_views(&self, name: &[u8]) -> impl Iterator<Item = &Record> {
        [&self.top].into_iter().chain(&self.lower).filter_map(move |records| records.get(name))
    }

    pub fn get(&self, name: &[u8]) -> Option<&Record> {
        self.all_views(name).next()
    }

    pub fn in_view(&self, name: &[u8], view: usize) -> Option<&Record> {
        view.checked_sub(1).map_or(Some(&self.top), |below| self.lower.get(below))?.get(name)
    }

    pub fn change(&mut self, name: &[u8]) -> &mut Record {
        let name = Name::from(name);
        self.changed.insert(name.clone());
        let lower = self.lower.iter().find_map(|records| records.get(&name));
        self.top.entry(name).or_insert_with(|| lower.cloned().unwrap_or_default())
    }

    /// The files that actions have written, which `clobber` removes.
    pub fn built_names(&self) -> Vec<&Name> {
        let is_written = |record: &Record| record.built.as_ref().is_some_and(|it| !it.is_untouched);
        let built = self.top.iter().filter(|(_, it)| is_written(it) && it.stamp.is_some());
        let mut names: Vec<_> = built.map(|(name, _)| name).collect();
        names.sort_unstable();
        names
    }
}

fn read_record(fields: &mut Fields<'_>) -> Result<(Name, Record), Malformed> {
    let (name, flags) = (fields.bytes()?.into(), fields.u8()?);
    let mut record = Record { event: fields.u64()? as i64, ..Default::default() };
    if flags & HAS_STAMP != 0 {
        record.stamp = Some(Stamp { modified: fields.u64()? as i64, size: fields.u64()? });
    }
    if flags & HAS_VALUE != 0 {
        record.value = Some(fields.bytes()?.into());
    }
    if flags & IS_BUILT != 0 {
        let (at, action, prerequisites) = (fields.u64()? as i64, fields.u64()?, fields.u64()?);
        let members =
            (0..fields.u32()?).map(|_| fields.bytes().map(Name::from)).collect::<Result<_, _>>()?;
        record.built = Some(Built {
            at,
            action,
            prerequisites,
            has_failed: flags & HAS_FAILED != 0,
            is_untouched: flags & IS_UNTOUCHED != 0,
            is_sandboxed: flags & IS_SANDBOXED != 0,
            members,
        });
    }
    if flags & IS_SCANNED != 0 {
        let (key, count) = (fields.u64()?, fields.u32()?);
        let hit = |_| {
            Ok(Hit {
                rule: fields.u8()?.checked_sub(1),
                is_conditional: fields.u8()? != 0,
                text: fields.bytes()?.into(),
            })
        };
        record.scan =
            Some(Scan { key, hits: (0..count).map(hit).collect::<Result<_, Malformed>>()? });
    }
    Ok((name, record))
}

fn write_record(frames: &mut Frames, name: &[u8], record: &Record) {
    let flags = [
        (record.stamp.is_some(), HAS_STAMP),
        (record.value.is_some(), HAS_VALUE),
        (record.built.is_some(), IS_BUILT),
        (record.built.as_ref().is_some_and(|built| built.has_failed), HAS_FAILED),
        (record.scan.is_some(), IS_SCANNED),
        (record.built.as_ref().is_some_and(|built| built.is_untouched), IS_UNTOUCHED),
        (record.built.as_ref().is_some_and(|built| built.is_sandboxed), IS_SANDBOXED),
    ];
    frames
        .bytes(name)
        .u8(flags.iter().filter(|(is_so, _)| *is_so).map(|(_, flag)| flag).sum())
        .u64(record.event as u64);
    if let Some(stamp) = record.stamp {
        frames.u64(stamp.modified as u64).u64(stamp.size);
    }
    if let Some(value) = &record.value {
        frames.bytes(value);
    }
    if let Some(built) = &record.built {
        frames
            .u64(built.at as u64)
            .u64(built.action)
            .u64(built.prerequisites)
            .u32(built.members.len() as u32);
        built.members.iter().fold(&mut *frames, |frames, member| frames.bytes(member));
    }
    if let Some(scan) = &record.scan {
        frames.u64(scan.key).u32(scan.hits.len() as u32);
        for hit in scan.hits.iter() {
            frames
                .u8(hit.rule.map_or(0, |rule| rule + 1))
                .u8(hit.is_conditional.into())
                .bytes(&hit.text);
        }
    }
    frames.end_record();
}

impl Make<'_, '_> {
    /// The records, how far the file could be read, and how many it had.
    fn read_journal(&mut self, path: &[u8]) -> (Records, Condition, usize) {
        let (mut records, mut count) = (Records::new(), 0);
        let condition = LogFile { path, title: TITLE, version: 1 }.read(
            self.host_to_read(path),
            |mut fields| {
                while !fields.is_empty() {
                    let (name, record) = read_record(&mut fields)?;
                    records.insert(name, record);
                    count += 1;
                }
                Ok(())
            },
        );
        let times =
            records.values().map(|it| it.event.max(it.built.as_ref().map_or(0, |built| built.at)));
        self.journal.clock = times.fold(self.journal.clock, i64::max);
        (records, condition, count)
    }

    /// Each makefile of a directory has its own journal, which is named after `base`.
    pub fn open_journal(&mut self, base: &[u8]) -> Outcome<()> {
        let may_write =
            self.settings.is_on(Setting::Exec) && self.settings.is_on(Setting::WriteState);
        if (may_write || self.options.cache || self.options.audit.is_some())
            && !self.engine.open_records()
        {
            return Err(Halt::Error(1));
        }
        let path = cat![".mamake/nmake-", base];
        self.variables.force(b"MAKESTATE", &path, Default::default());
        let views = usize::try_from(self.settings.number(Setting::ReadState)).unwrap_or(0);
        (self.journal.is_writable, self.journal.needs_rewrite) =
            (may_write && self.engine.has_writable_records(), true);
        if views > 0 && self.options.keep_state {
            let (records, condition, count) = self.read_journal(&path);
            match condition {
                Condition::Newer => {
                    return Err(self.fail(&cat![
                        path,
                        ": a later release wrote this; use that, or remove the file"
                    ]));
                }
                Condition::Damaged => {
                    self.warn(&cat![path, ": it is damaged; what it has lost will be made again"])
                }
                Condition::Absent | Condition::Whole | Condition::Torn => {}
            }
            self.journal.needs_rewrite =
                condition != Condition::Whole || count > 2 * records.len() + 100;
            self.journal.top = records;
            for lower in self.in_views(&path).into_iter().skip(1).take(views) {
                let records = self.read_journal(&lower).0;
                self.journal.lower.push(records);
            }
        }
        self.journal.path = path;
        Ok(())
    }

    pub fn may_write_state(&self) -> bool {
        self.journal.is_writable
            && self.settings.is_on(Setting::Exec)
            && self.settings.is_on(Setting::WriteState)
    }

    pub fn flush_journal(&mut self) -> Outcome<()> {
        if !self.may_write_state() || self.journal.changed.is_empty() {
            return Ok(());
        }
        let path = self.journal.path.clone();
        // An action may have removed it.
        let is_whole =
            core::mem::take(&mut self.journal.needs_rewrite) || self.stat(&path).is_none();
        let mut frames = if is_whole {
            Frames::for_file(&LogFile { path: &path, title: TITLE, version: 1 })
        } else {
            Frames::default()
        };
        let changed = core::mem::take(&mut self.journal.changed);
        let mut names: Vec<&Name> =
            if is_whole { self.journal.top.keys().collect() } else { changed.iter().collect() };
        // If the end of the file is lost, no target is left with a record that is newer than its sources'.
        names.sort_unstable_by_key(|&name| {
            (self.journal.top[name].built.as_ref().map(|built| built.at), name)
        });
        names.into_iter().for_each(|name| write_record(&mut frames, name, &self.journal.top[name]));
        let (bytes, host) = (frames.take(), self.host());
        let written = match is_whole {
            true => host.create_directory(b".mamake").and_then(|()| host.replace(&path, &bytes)),
            false => host.append(&path, &bytes),
        };
        if let Err(error) = written {
            self.journal.is_writable = false;
            self.warn(&cat![path, ": cannot write: ", error.to_string()]);
        }
        Ok(())
    }
}
