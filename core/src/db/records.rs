//! The records of `.mamake/state`: all that deciding needs, and nothing more.

use super::digest::{Digest, KeyMap};
use super::log_file::{Cursor, Frames, LogFile, LogStatus, Malformed};
use crate::host::{Host, Time};
use alloc::vec::Vec;

pub(super) const STATE: LogFile =
    LogFile { path: b".mamake/state", title: b"mamake state ", version: 1 };

const FILE: u8 = 1;
const STARTED: u8 = 2;
const MADE: u8 = 3;
const MADE_FROM_CHANGING_INPUTS: u8 = 4;
const SEEN: u8 = 5;
const RECORDS_LOST: u8 = 6;

/// What a file was like at its last stat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FileRecord {
    /// See [`fingerprint`](super::fingerprint). While that stays the same, so does all else. It is 0 if
    /// the file was so new that it could still change without showing it.
    pub fingerprint: u64,
    pub modified: Time,
    pub content: u64,
}

impl FileRecord {
    /// Changes whenever the file is edited, touched or replaced, but not when its tree is copied.
    pub fn stamp(&self) -> u64 {
        Digest::EMPTY.with(self.modified.0 as u64).with(self.content).finish()
    }

    pub fn write(&self, key: u64, frames: &mut Frames) {
        frames.u8(FILE).u64(key).u64(self.fingerprint).u64(self.modified.0 as u64);
        frames.u64(self.content).end_record();
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum RuleOutcome {
    #[default]
    Unfinished,
    Made,
    /// Made, but a prerequisite changed meanwhile.
    MadeFromChangingInputs,
}

/// The last run of a rule's action.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RuleRecord {
    pub outcome: RuleOutcome,
    /// The hash of the action's text, passed through [`mark_sandboxed`] by a sandboxed build.
    pub action: u64,
    pub inputs: u64,
    /// The target's stamp at the end of the build that made it.
    pub target: u64,
    /// The rule's version for its parents, fixed when the action ended.
    pub version: u64,
    /// How long the action took, or 0 if that is not known.
    pub milliseconds: u32,
}

/// The hash that a sandboxed build records for an action. The mark is in the hash, and not in a field
/// of its own, so that releases which do not know it can still read the log.
pub(crate) fn mark_sandboxed(action: u64) -> u64 {
    Digest::EMPTY.with(action).with(1).finish()
}

impl RuleRecord {
    /// `None` if its action has never run, since its target was adopted.
    pub fn duration(&self) -> Option<u32> {
        (self.milliseconds > 0).then_some(self.milliseconds)
    }

    pub fn write(&self, key: u64, seen: Option<&Vec<u64>>, frames: &mut Frames) {
        let tag = match self.outcome {
            RuleOutcome::Unfinished => return frames.u8(STARTED).u64(key).end_record(),
            RuleOutcome::Made => MADE,
            RuleOutcome::MadeFromChangingInputs => MADE_FROM_CHANGING_INPUTS,
        };
        frames.u8(tag).u64(key).u64(self.action).u64(self.inputs).u64(self.target);
        frames.u64(self.version).u32(self.milliseconds);
        if let Some(versions) = seen {
            frames.u8(SEEN).u64(key).u32(versions.len() as u32);
            for &version in versions {
                frames.u64(version);
            }
        }
        frames.end_record();
    }
}

/// The latest record for each key.
#[derive(Default)]
pub(crate) struct Records {
    pub files: KeyMap<FileRecord>,
    pub rules: KeyMap<RuleRecord>,
    /// For rules that use `%{?}`: the sorted versions of the generated prerequisites that they saw.
    pub seen: KeyMap<Vec<u64>>,
    /// Whether records were ever lost. Then a target without one cannot be trusted.
    pub any_lost: bool,
    /// How many file and rule records the log holds, outdated ones included.
    pub logged: usize,
    /// How many runs of actions the log holds.
    pub runs: usize,
    /// The log's length in bytes, as far as these records know.
    pub length: u64,
}

impl Records {
    pub fn load(host: &mut dyn Host) -> (Self, LogStatus) {
        /// A source, a target and the rule between them in a frame of its own.
        const BYTES_FOR_A_TYPICAL_RULE: u64 = 2 * 33 + 45 + 16;
        const MOST_TO_RESERVE: u64 = 1 << 20;
        let length = host.stat(STATE.path).map_or(0, |stat| stat.size);
        let mut records = Self { length, ..Self::default() };
        let rules = (length / BYTES_FOR_A_TYPICAL_RULE).min(MOST_TO_RESERVE) as usize;
        records.rules.reserve(rules);
        records.files.reserve(2 * rules);
        let condition = STATE.read(host, |payload| records.read_payload(payload));
        records.any_lost |= !matches!(condition, LogStatus::Absent | LogStatus::Whole);
        (records, condition)
    }

    /// Whether so much of the log is outdated that it is worth writing anew.
    pub fn is_wasteful(&self) -> bool {
        let live = self.files.len() + self.rules.len();
        self.logged > live + live / 8 + 200
    }

    /// A whole log with only the latest records, in an order that depends on them alone.
    pub fn compacted(&self) -> Vec<u8> {
        let mut frames = Frames::for_file(&STATE);
        if self.any_lost {
            frames.u8(RECORDS_LOST).end_frame();
        }
        for (key, file) in sorted(&self.files) {
            file.write(key, &mut frames);
        }
        for (key, rule) in sorted(&self.rules) {
            rule.write(key, self.seen.get(&key), &mut frames);
        }
        frames.take()
    }

    fn read_payload(&mut self, mut payload: Cursor<'_>) -> Result<(), Malformed> {
        while !payload.is_empty() {
            let tag = payload.u8()?;
            if tag == RECORDS_LOST {
                self.any_lost = true;
                continue;
            }
            let key = payload.u64()?;
            self.logged += 1;
            match tag {
                FILE => {
                    let (fingerprint, modified) = (payload.u64()?, Time(payload.u64()? as i64));
                    self.files
                        .insert(key, FileRecord { fingerprint, modified, content: payload.u64()? });
                }
                STARTED => self.rules.entry(key).or_default().outcome = RuleOutcome::Unfinished,
                MADE | MADE_FROM_CHANGING_INPUTS => {
                    let rule = RuleRecord {
                        outcome: if tag == MADE {
                            RuleOutcome::Made
                        } else {
                            RuleOutcome::MadeFromChangingInputs
                        },
                        action: payload.u64()?,
                        inputs: payload.u64()?,
                        target: payload.u64()?,
                        version: payload.u64()?,
                        milliseconds: payload.u32()?,
                    };
                    self.rules.insert(key, rule);
                    self.seen.remove(&key);
                    self.runs += 1;
                }
                SEEN => {
                    let versions = (0..payload.u32()?).map(|_| payload.u64());
                    self.seen.insert(key, versions.collect::<Result<_, _>>()?);
                    self.logged -= 1;
                }
                _ => return Err(Malformed),
            }
        }
        Ok(())
    }
}

fn sorted<V>(map: &KeyMap<V>) -> Vec<(u64, &V)> {
    let mut entries: Vec<_> = map.iter().map(|(&key, value)| (key, value)).collect();
    entries.sort_unstable_by_key(|&(key, _)| key);
    entries
}
