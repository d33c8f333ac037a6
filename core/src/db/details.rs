//! `.mamake/details`: what stands behind each version. It is read for `-e`, and for a rule whose dependency
//! file is new. Losing it costs no more than the precision of a reason, or one more run of an action.

use super::digest::{Digest, KeyMap};
use super::log_file::{Cursor, Frames, LogFile, Malformed};
use super::records::Records;
use crate::host::{Host, HostError, Time};
use alloc::vec::Vec;

pub(super) const DETAILS: LogFile =
    LogFile { path: b".mamake/details", title: b"mamake details ", version: 1 };

/// A source file's modification time and the hash of its content.
pub(crate) type Appearance = (Time, u64);

/// When an action ran, by the file system's clock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Period {
    pub start: Time,
    pub end: Time,
}

impl Period {
    /// A rule has its period where a source has its appearance.
    pub fn as_field(self) -> Appearance {
        (self.start, self.end.0 as u64)
    }
}

/// A further fact about one version of a rule. It is stored as a description under a key of its own, which
/// earlier releases never look up.
#[derive(Clone, Copy)]
enum Note {
    Origins = 1,
    BuildEnd = 2,
}

impl Note {
    fn key(self, version: u64) -> u64 {
        Digest::EMPTY.with(version).with(self as u64).finish()
    }
}

/// For each prerequisite of a rule, 1 if only the dependency files that its action wrote list it, and else 0.
/// It is empty if they list nothing.
pub(crate) fn origins(details: &Details, version: u64) -> Option<&[u8]> {
    Some(&details.get(&Note::Origins.key(version))?.action)
}

pub(crate) fn write_origins(version: u64, origins: &[u8], frames: &mut Frames) {
    write_description(Note::Origins.key(version), None, origins, core::iter::empty(), frames);
}

/// When the build that ran a rule's action ended, by the file system's clock.
pub(crate) fn build_end(details: &Details, version: u64) -> Option<Time> {
    Some(details.get(&Note::BuildEnd.key(version))?.file?.0)
}

pub(crate) fn write_build_end(version: u64, end: Time, frames: &mut Frames) {
    let key = Note::BuildEnd.key(version);
    write_description(key, Some((end, 0)), &[], core::iter::empty(), frames);
}

/// One version of one step.
pub(crate) struct Description {
    pub file: Option<Appearance>,
    pub action: Vec<u8>,
    /// The name of each prerequisite, and the version that it passed up.
    pub prerequisites: Vec<(Vec<u8>, u64)>,
}

impl Description {
    /// For the description of a rule.
    pub fn period(&self) -> Option<Period> {
        self.file.map(|(start, end)| Period { start, end: Time(end as i64) })
    }
}

pub(crate) type Details = KeyMap<Description>;

pub(crate) fn load(host: &mut dyn Host) -> Details {
    let mut details = Details::default();
    DETAILS.read(host, |mut payload| {
        while !payload.is_empty() {
            details.insert(payload.u64()?, read_description(&mut payload)?);
        }
        Ok(())
    });
    details
}

fn read_description(payload: &mut Cursor<'_>) -> Result<Description, Malformed> {
    let file = match payload.u8()? {
        0 => None,
        _ => Some((Time(payload.u64()? as i64), payload.u64()?)),
    };
    let action = payload.bytes()?.into();
    let prerequisites = (0..payload.u32()?).map(|_| Ok((payload.bytes()?.into(), payload.u64()?)));
    Ok(Description { file, action, prerequisites: prerequisites.collect::<Result<_, _>>()? })
}

pub(crate) fn write_description<'a>(
    version: u64,
    file: Option<Appearance>,
    action: &[u8],
    prerequisites: impl ExactSizeIterator<Item = (&'a [u8], u64)>,
    frames: &mut Frames,
) {
    frames.u64(version).u8(file.is_some().into());
    if let Some((Time(modified), content)) = file {
        frames.u64(modified as u64).u64(content);
    }
    frames.bytes(action).u32(prerequisites.len() as u32);
    for (name, version) in prerequisites {
        frames.bytes(name).u64(version);
    }
    frames.end_record();
}

/// Rewrites the file with only what `records` can lead to.
pub(super) fn compact(host: &mut dyn Host, records: &Records) -> Result<(), HostError> {
    let (mut details, mut frames) = (load(host), Frames::for_file(&DETAILS));
    let with_notes = |version| [version, Note::Origins.key(version), Note::BuildEnd.key(version)];
    let mut waiting: Vec<u64> =
        records.rules.values().flat_map(|rule| with_notes(rule.version)).collect();
    waiting.sort_unstable();
    while let Some(version) = waiting.pop() {
        if let Some(Description { file, action, prerequisites }) = details.remove(&version) {
            waiting.extend(prerequisites.iter().map(|&(_, version)| version));
            let named = prerequisites.iter().map(|(name, version)| (&name[..], *version));
            write_description(version, file, &action, named, &mut frames);
        }
    }
    host.replace(DETAILS.path, &frames.take())
}
