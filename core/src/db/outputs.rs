//! `.mamake/outputs`: the files that actions have written, so that `--clean` removes no others.
//!
//! A build only appends to it, and never has to read it. `docs/state.md` has the format.

use super::State;
use super::log_file::{Cursor, Frames, LogFile, LogStatus, Malformed};
use crate::host::{Host, HostError};
use crate::text::path;
use alloc::{collections::BTreeMap, vec::Vec};

const OUTPUTS: LogFile =
    LogFile { path: b".mamake/outputs", title: b"mamake outputs ", version: 1 };

/// What an action did to a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Change {
    /// The action wrote the whole file.
    Written = 1,
    /// The action changed the file in place. A user's file is then still the user's.
    Updated = 2,
    /// The file is the action's target, but its content was left alone.
    Left = 3,
}

#[derive(Clone, Copy)]
pub(crate) struct LoggedOutput {
    /// The key of the rule that the action belongs to.
    rule: u64,
    /// `None` if no action has written the file.
    pub content: Option<u64>,
}

/// The latest record of each file, by its path from the build directory.
pub(crate) struct Outputs {
    files: BTreeMap<Vec<u8>, LoggedOutput>,
    condition: LogStatus,
}

impl Outputs {
    /// What is lost of a damaged log only makes `--clean` keep more.
    pub fn load(host: &mut dyn Host) -> Self {
        let mut files = BTreeMap::new();
        let condition = OUTPUTS.read(host, |payload| read_payload(&mut files, payload));
        Self { files, condition }
    }

    /// Rewrites the log with one record for each file.
    pub fn save(&self, host: &mut dyn Host) -> Result<(), HostError> {
        if self.condition == LogStatus::Absent {
            return Ok(());
        }
        let mut frames = Frames::for_file(&OUTPUTS);
        for (path, LoggedOutput { rule, content }) in &self.files {
            let change = if content.is_some() { Change::Written } else { Change::Left };
            write(&mut frames, change, path, *rule, content.unwrap_or(0));
        }
        host.replace(OUTPUTS.path, &frames.take())
    }

    /// Whether any action is on record here, in this log or in a state from before there was one.
    pub fn is_on_record(&self, state: &State) -> bool {
        self.condition != LogStatus::Absent || !state.records.rules.is_empty()
    }

    /// The files that actions have written, each with the key of its rule.
    pub fn written(&self) -> impl Iterator<Item = (&[u8], u64)> {
        let written = self.files.iter().filter(|(_, output)| output.content.is_some());
        written.map(|(path, output)| (&path[..], output.rule))
    }

    pub fn forget(&mut self, directory: &[u8], path: &[u8]) {
        self.files.remove(&portable(directory, path));
    }

    pub fn get(&self, directory: &[u8], path: &[u8]) -> Option<LoggedOutput> {
        self.files.get(&portable(directory, path)).copied()
    }
}

fn read_payload(
    files: &mut BTreeMap<Vec<u8>, LoggedOutput>,
    mut payload: Cursor<'_>,
) -> Result<(), Malformed> {
    while !payload.is_empty() {
        let (tag, path, rule, content) =
            (payload.u8()?, payload.bytes()?, payload.u64()?, payload.u64()?);
        let changes = [Change::Written, Change::Updated, Change::Left];
        match changes.into_iter().find(|&change| change as u8 == tag).ok_or(Malformed)? {
            Change::Written => {
                _ = files.insert(path.into(), LoggedOutput { rule, content: Some(content) })
            }
            Change::Updated => {
                let known = files.get_mut(path).and_then(|output| output.content.as_mut());
                known.into_iter().for_each(|known| *known = content);
            }
            Change::Left => {
                _ = files.entry(path.into()).or_insert(LoggedOutput { rule, content: None })
            }
        }
    }
    Ok(())
}

pub(super) fn write(frames: &mut Frames, change: Change, path: &[u8], rule: u64, content: u64) {
    frames.u8(change as u8).bytes(path).u64(rule).u64(content).end_record();
}

pub(super) fn append(
    host: &mut dyn Host,
    frames: &[u8],
    has_header: bool,
) -> Result<(), HostError> {
    if !has_header && host.stat(OUTPUTS.path).is_none() {
        host.replace(OUTPUTS.path, &OUTPUTS.header())?;
    }
    host.append(OUTPUTS.path, frames)
}

/// `path` from the build directory. In a copy of the tree, an absolute one would name the original's file.
pub(super) fn portable(directory: &[u8], path: &[u8]) -> Vec<u8> {
    match path::is_absolute(path) {
        true => path::relative(&path::resolve(directory, b""), &path::resolve(b"/", path)),
        false => path.into(),
    }
}
