//! `.mamake/details`: what stands behind each version. Only `-e` reads it, and losing it loses no
//! more than the precision of a reason.

use super::digest::{KeyMap, key};
use super::frames::{Cursor, Frames, LogFile, Malformed};
use super::records::Records;
use super::version_for_parent;
use crate::engine::{Found, Graph, Progress, StepId, Traits};
use crate::host::{Host, HostError, Time};
use alloc::{vec, vec::Vec};

pub(super) const DETAILS: LogFile =
    LogFile { path: b".mamake/details", title: b"mamake details ", version: 1 };

/// A source file's modification time and the hash of its content.
pub(super) type Appearance = (Time, u64);

/// One version of one step.
pub(super) struct Description {
    pub file: Option<Appearance>,
    pub action: Vec<u8>,
    /// The name of each prerequisite, and the version that it passed up.
    pub prerequisites: Vec<(Vec<u8>, u64)>,
}

pub(super) type Details = KeyMap<Description>;

pub(super) fn load(host: &mut dyn Host) -> Details {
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

fn write_description<'a>(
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

/// How a source appears now.
pub(super) fn appearance(graph: &Graph, records: &Records, step: StepId) -> Option<Appearance> {
    let exists = !matches!(graph[step].found, Found::Unknown | Found::Nowhere);
    let record = records.files.get(&key(graph.name(step))).filter(|_| exists)?;
    Some((record.modified, record.content))
}

/// Describes a rule, and the steps beneath it that no rule and no earlier call has described.
pub(super) fn describe(
    graph: &mut Graph,
    records: &Records,
    rule: StepId,
    action: &[u8],
    frames: &mut Frames,
) {
    let mut waiting = vec![rule];
    while let Some(step) = waiting.pop() {
        let (file, action) =
            if step == rule { (None, action) } else { (appearance(graph, records, step), &[][..]) };
        let named = |&id: &StepId| (graph.name(id), version_for_parent(graph, id));
        let prerequisites = graph.prerequisites(step).iter().map(named);
        write_description(graph[step].version, file, action, prerequisites, frames);
        for index in 0..graph.prerequisites(step).len() {
            let next = graph.prerequisites(step)[index];
            if !graph.is_generated(next)
                && graph[next].progress == Progress::Done
                && !graph[next].traits.has(Traits::DESCRIBED)
            {
                graph[next].traits.add(Traits::DESCRIBED);
                waiting.push(next);
            }
        }
    }
}

/// Rewrites the file with only what `records` can lead to.
pub(super) fn compact(host: &mut dyn Host, records: &Records) -> Result<(), HostError> {
    let (mut details, mut frames) = (load(host), Frames::for_file(&DETAILS));
    let mut waiting: Vec<u64> = records.rules.values().map(|rule| rule.version).collect();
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
