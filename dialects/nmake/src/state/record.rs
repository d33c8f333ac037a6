//! The records of the state file, and their encoding. `docs/state.md` has the format.

use crate::atoms::Atom;
use crate::text::{join_tokens, seconds};
use alloc::rc::Rc;
use mamake_core::frontend::{Cursor as Fields, Frames as Encoder, Malformed};
use mamake_core::host::{FileKind, Stat, Time};
use mamake_dialect::text::{Bytes, Name};

bitflags::bitflags! {
    /// The byte that says which parts a record has.
    #[derive(Clone, Copy)]
    struct Parts: u8 {
        const HAS_STAMP = 1;
        const HAS_VALUE = 2;
        const IS_BUILT = 4;
        const HAS_FAILED = 8;
        const IS_SCANNED = 16;
        const IS_UNTOUCHED = 32;
        const IS_SANDBOXED = 64;
    }
}

/// What tells one version of a file from another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct TimeAndSize {
    modified: i64,
    size: u64,
}

impl TimeAndSize {
    pub fn of_atom(atom: &Atom) -> Option<Self> {
        atom.stat().map(Self::of)
    }

    /// Whether a file has this size, and a time within so many nanoseconds.
    pub fn is_near(self, stat: Stat, tolerance: i64) -> bool {
        self.size == Self::of(stat).size
            && self.modified.abs_diff(stat.modified.0) <= tolerance.unsigned_abs()
    }

    /// `stat` with this time and size.
    pub fn applied_to(self, stat: Stat) -> Stat {
        Stat { modified: Time(self.modified), size: self.size, ..stat }
    }

    pub fn of(stat: Stat) -> Self {
        Self {
            modified: stat.modified.0,
            size: if stat.kind == FileKind::Directory { 0 } else { stat.size },
        }
    }
}

/// The last run of a target's action.
#[derive(Clone)]
pub struct Built {
    /// When the action last began, and then succeeded.
    pub at: i64,
    /// A digest of the action as written.
    pub action: u64,
    /// A digest of the names of the prerequisites.
    pub prerequisites: u64,
    pub has_failed: bool,
    /// The file existed before its action, and no action has changed it, so it may be a source.
    pub is_untouched: bool,
    /// The action ran in `--sandbox`.
    pub is_sandboxed: bool,
    /// The members, if the target is an archive.
    pub members: Rc<[Name]>,
}

/// One match of a scan, before the strategy's own statements have been run on it.
#[derive(Clone)]
pub struct ScanMatch {
    /// The line of the strategy that matched. `None` for the name of a state variable.
    pub rule: Option<u8>,
    pub is_conditional: bool,
    pub text: Name,
}

#[derive(Clone)]
pub struct Scan {
    /// A digest of the file's stamp, the strategy and the variables that were looked for.
    pub key: u64,
    pub matches: Rc<[ScanMatch]>,
}

#[derive(Clone, Default)]
pub struct Record {
    pub stamp: Option<TimeAndSize>,
    pub value: Option<Name>,
    /// When the stamp or the value was first seen.
    pub event: i64,
    pub built: Option<Built>,
    pub scan: Option<Scan>,
}

impl Record {
    pub(super) fn describe(&self, name: &[u8]) -> Bytes {
        let mut text = cat![
            if name.starts_with(b"(") { "" } else { "()" },
            name,
            " : event=",
            seconds(self.event)
        ];
        if let Some(stamp) = self.stamp {
            text.extend(cat![" time=", seconds(stamp.modified)]);
        }
        if let Some(built) = &self.built {
            text.extend(if built.has_failed {
                cat![" failed"]
            } else {
                cat![" built=", seconds(built.at)]
            });
        }
        if let Some(value) = &self.value {
            text.extend(cat!["\n\tvalue: ", value]);
        }
        if let Some(scan) = &self.scan {
            text.extend(cat!["\n\tscanned: ", join_tokens(scan.matches.iter().map(|it| &it.text))]);
        }
        cat![text, b'\n']
    }
}

pub(super) fn read_record(fields: &mut Fields<'_>) -> Result<(Name, Record), Malformed> {
    let (name, parts) = (fields.bytes()?.into(), Parts::from_bits_retain(fields.u8()?));
    let mut record = Record { event: fields.u64()? as i64, ..Default::default() };
    if parts.contains(Parts::HAS_STAMP) {
        record.stamp = Some(TimeAndSize { modified: fields.u64()? as i64, size: fields.u64()? });
    }
    if parts.contains(Parts::HAS_VALUE) {
        record.value = Some(fields.bytes()?.into());
    }
    if parts.contains(Parts::IS_BUILT) {
        let (at, action, prerequisites) = (fields.u64()? as i64, fields.u64()?, fields.u64()?);
        let members =
            (0..fields.u32()?).map(|_| fields.bytes().map(Name::from)).collect::<Result<_, _>>()?;
        record.built = Some(Built {
            at,
            action,
            prerequisites,
            has_failed: parts.contains(Parts::HAS_FAILED),
            is_untouched: parts.contains(Parts::IS_UNTOUCHED),
            is_sandboxed: parts.contains(Parts::IS_SANDBOXED),
            members,
        });
    }
    if parts.contains(Parts::IS_SCANNED) {
        let (key, count) = (fields.u64()?, fields.u32()?);
        let item = |_| {
            Ok(ScanMatch {
                rule: fields.u8()?.checked_sub(1),
                is_conditional: fields.u8()? != 0,
                text: fields.bytes()?.into(),
            })
        };
        record.scan =
            Some(Scan { key, matches: (0..count).map(item).collect::<Result<_, Malformed>>()? });
    }
    Ok((name, record))
}

pub(super) fn write_record(encoder: &mut Encoder, name: &[u8], record: &Record) {
    let mut parts = Parts::empty();
    parts.set(Parts::HAS_STAMP, record.stamp.is_some());
    parts.set(Parts::HAS_VALUE, record.value.is_some());
    parts.set(Parts::IS_SCANNED, record.scan.is_some());
    if let Some(built) = &record.built {
        parts.insert(Parts::IS_BUILT);
        parts.set(Parts::HAS_FAILED, built.has_failed);
        parts.set(Parts::IS_UNTOUCHED, built.is_untouched);
        parts.set(Parts::IS_SANDBOXED, built.is_sandboxed);
    }
    encoder.bytes(name).u8(parts.bits()).u64(record.event as u64);
    if let Some(stamp) = record.stamp {
        encoder.u64(stamp.modified as u64).u64(stamp.size);
    }
    if let Some(value) = &record.value {
        encoder.bytes(value);
    }
    if let Some(built) = &record.built {
        encoder
            .u64(built.at as u64)
            .u64(built.action)
            .u64(built.prerequisites)
            .u32(built.members.len() as u32);
        built.members.iter().fold(&mut *encoder, |encoder, member| encoder.bytes(member));
    }
    if let Some(scan) = &record.scan {
        encoder.u64(scan.key).u32(scan.matches.len() as u32);
        for item in scan.matches.iter() {
            encoder
                .u8(item.rule.map_or(0, |rule| rule + 1))
                .u8(item.is_conditional.into())
                .bytes(&item.text);
        }
    }
    encoder.end_record();
}
