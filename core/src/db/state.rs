//! The state of one build directory: its records, its lock, and the appends that are still to be written.

use super::details::{self, DETAILS};
use super::log_file::{Frames, LogStatus};
use super::outputs::{self, Change, Outputs};
use super::records::{Records, RuleOutcome, RuleRecord, STATE};
use super::{Work, key};
use crate::Mode;
use crate::host::{DirectoryLock, Host, HostError, Metadata, Time};
use crate::report::{Listener, Problem, Severity, notify};
use alloc::{format, vec::Vec};

const DIRECTORY: &[u8] = b".mamake";
const LOCK: &[u8] = b".mamake/lock";

/// What ninja keeps in `.ninja_log`: how each target was last made.
pub(crate) struct State {
    pub records: Records,
    is_loaded: bool,
    permission: Permission,
    /// `None` unless this build holds the directory lock.
    lock: Option<DirectoryLock>,
    /// The records that are yet to be appended to the state, and to the log of outputs.
    pub(super) unwritten: Frames,
    unwritten_outputs: Frames,
    /// Whether the log of outputs is known to exist.
    has_outputs_header: bool,
    /// For reading the files that are hashed.
    pub(super) buffer: Vec<u8>,
    /// The file that was last read for its stamp, by its key.
    pub last_stamped: Option<(u64, Metadata)>,
}

enum Permission {
    Write,
    Read,
    /// Writing failed, and the user has not been told. That matters only once an action must run.
    Refused(HostError),
}

impl State {
    /// Whether an unrelated build holds the directory lock.
    pub fn is_locked(host: &mut dyn Host) -> bool {
        let lock = host.take_turn(LOCK, false);
        host.end_turn();
        lock == Ok(DirectoryLock::Busy)
    }

    /// Waits for the directory lock. The records are read by [`Self::load`].
    pub fn open(
        host: &mut dyn Host,
        listener: &mut dyn Listener,
        mode: Mode,
    ) -> Result<Self, Problem> {
        let (lock, permission) = match mode {
            Mode::Print | Mode::PrintOnly => (None, Permission::Read),
            Mode::Run | Mode::Accept => match lock_directory(host, listener) {
                Ok(lock) => (Some(lock), Permission::Write),
                Err(error @ HostError::Interrupted(_)) => return Err(error.into()),
                Err(error) => (None, Permission::Refused(error)),
            },
        };
        Ok(Self {
            records: Records::default(),
            is_loaded: false,
            permission,
            lock,
            unwritten: Frames::default(),
            unwritten_outputs: Frames::default(),
            has_outputs_header: false,
            buffer: Vec::new(),
            last_stamped: None,
        })
    }

    /// Reads the records, unless that is done. This is put off so that the host can stat files meanwhile.
    pub fn load(&mut self, host: &mut dyn Host, listener: &mut dyn Listener) {
        if core::mem::replace(&mut self.is_loaded, true) {
            return;
        }
        let condition;
        (self.records, condition) = Records::load(host);
        let cause = match condition {
            LogStatus::Damaged => Some("the record of earlier builds is damaged"),
            LogStatus::Newer => Some("the record of earlier builds is from a newer mamake"),
            LogStatus::Absent | LogStatus::Whole | LogStatus::Torn => None,
        };
        if let Some(cause) = cause {
            notify(listener, Severity::Warning, &Problem::StateUnusable(STATE.path.into(), cause));
        }
        if condition != LogStatus::Whole {
            self.write(|state| {
                // A crash that tore one log may have torn the other.
                Outputs::load(host).save(host)?;
                host.replace(b".mamake/.gitignore", b"*\n")?;
                details::compact(host, &state.records)?;
                let log = state.records.compacted();
                state.records.length = log.len() as u64;
                host.replace(STATE.path, &log)
            });
        }
    }

    /// Reads what a nested run in this directory has recorded, if anything.
    pub fn reload_if_grown(&mut self, host: &mut dyn Host) {
        if host.stat(STATE.path).is_some_and(|log| log.size > self.records.length) {
            self.flush(host);
            let any_lost = self.records.any_lost;
            self.records = Records { any_lost, ..Records::load(host).0 };
        }
    }

    /// Compacts the logs if that is worth it, and releases the lock. All must be flushed by now.
    pub fn close(mut self, host: &mut dyn Host) {
        // The outer build of a nested one goes on appending to the present file.
        if self.is_alone() && self.records.is_wasteful() {
            // If this fails, the log is still whole.
            self.write(|state| {
                // Nested builds may have added records.
                state.records = Records::default();
                state.records = Records::load(host).0;
                if state.records.runs > state.records.rules.len() {
                    details::compact(host, &state.records)?;
                }
                Outputs::load(host).save(host)?;
                host.replace(STATE.path, &state.records.compacted())
            });
        }
        if self.lock.is_some() {
            host.end_turn();
        }
    }

    /// Whether times may decide about a target, for lack of a record.
    pub fn may_adopt(&self, name: &[u8]) -> bool {
        !self.records.any_lost && self.rule(name).is_none()
    }

    pub fn is_writable(&self) -> bool {
        matches!(self.permission, Permission::Write)
    }

    /// Whether this build may write, and no other is at work in the directory.
    pub fn is_alone(&self) -> bool {
        self.lock == Some(DirectoryLock::Alone)
    }

    /// The record of a rule's last action.
    pub fn rule(&self, name: &[u8]) -> Option<RuleRecord> {
        self.records.rules.get(&key(name)).copied()
    }

    /// The version that a rule got from its last action.
    pub fn version_of(&self, name: &[u8]) -> Option<u64> {
        self.rule(name).map(|rule| rule.version)
    }

    pub fn last_duration(&self, name: &[u8]) -> Option<u32> {
        self.rule(name)?.duration()
    }

    pub fn recorded_work(&self) -> Work {
        Work::in_records(&self.records)
    }

    /// The modification time that a rule's target had when it was last stamped.
    pub fn last_modified(&self, name: &[u8]) -> Option<Time> {
        self.records.files.get(&key(name)).map(|file| file.modified)
    }

    /// Logs that the action of the rule with this key is about to run.
    pub fn log_start(&mut self, key: u64) {
        let rule = self.records.rules.entry(key).or_default();
        rule.outcome = RuleOutcome::Unfinished;
        rule.write(key, None, &mut self.unwritten);
        self.records.logged += 1;
    }

    /// The present by the file system's clock, which lags behind the host's. No later change to a file has an
    /// earlier time. Linux gives a finer time to a file whose times have just been read, hence the first stat.
    pub fn file_system_time(&self, host: &mut dyn Host) -> Option<Time> {
        let log = host.stat(STATE.path).filter(|_| self.is_writable())?;
        let renewed = host.set_modified(STATE.path, log.modified).ok();
        Some(renewed.and_then(|()| host.stat(STATE.path)).unwrap_or(log).changed)
    }

    pub fn log_rule(&mut self, key: u64, record: RuleRecord) {
        record.write(key, self.records.seen.get(&key), &mut self.unwritten);
        self.unwritten.end_frame();
        self.records.rules.insert(key, record);
        self.records.logged += 1;
    }

    /// Logs what the action of `rule` did to the file at `path`. `directory` is the build directory.
    pub fn log_output(
        &mut self,
        (directory, path): (&[u8], &[u8]),
        change: Change,
        rule: &[u8],
        content: u64,
    ) {
        let path = outputs::portable(directory, path);
        outputs::write(&mut self.unwritten_outputs, change, &path, key(rule), content);
    }

    pub fn flush(&mut self, host: &mut dyn Host) {
        let bytes = self.unwritten.take();
        if !bytes.is_empty() {
            self.records.length += bytes.len() as u64;
            self.write(|_| host.append(STATE.path, &bytes));
        }
    }

    pub fn flush_details(&mut self, host: &mut dyn Host, mut frames: Frames) {
        if !frames.is_empty() {
            self.write(|_| host.append(DETAILS.path, &frames.take()));
        }
    }

    pub fn flush_outputs(&mut self, host: &mut dyn Host) {
        let bytes = self.unwritten_outputs.take();
        if !bytes.is_empty() {
            let has_header = core::mem::replace(&mut self.has_outputs_header, true);
            self.write(|_| outputs::append(host, &bytes, has_header));
        }
    }

    /// Reports a failure to write, once. A full disk is an error. Any other failure leaves a right build,
    /// only not a recorded one.
    pub fn report_write_failure(&mut self, listener: &mut dyn Listener) -> Result<(), Problem> {
        let Permission::Refused(error) = &self.permission else { return Ok(()) };
        let problem = Problem::CannotRecord(STATE.path.into(), error.clone());
        match error {
            HostError::Full | HostError::Interrupted(_) => return Err(problem),
            // An action has removed the records, as a rule named clean might.
            HostError::NotFound => {}
            _ => notify(listener, Severity::Warning, &problem),
        }
        self.permission = Permission::Read;
        Ok(())
    }

    /// Does some writing, unless writing is off. A failure turns it off.
    fn write(&mut self, write: impl FnOnce(&mut Self) -> Result<(), HostError>) {
        if self.is_writable()
            && let Err(error) = write(self)
        {
            self.permission = Permission::Refused(error);
        }
    }
}

/// Whether any build has kept a state in the host's directory.
pub(crate) fn has_state(host: &mut dyn Host) -> bool {
    host.stat(STATE.path).is_some()
}

/// Whether `path` is the `.mamake` of some build directory, or in it.
pub(crate) fn is_in_state_directory(path: &[u8]) -> bool {
    path.split(|&byte| byte == b'/').any(|part| part == DIRECTORY)
}

/// Where a hard link to a rule's target is kept while its action runs.
pub(crate) fn handle_path(name: &[u8]) -> Vec<u8> {
    format!(".mamake/backdated-{:016x}", key(name)).into()
}

fn lock_directory(
    host: &mut dyn Host,
    listener: &mut dyn Listener,
) -> Result<DirectoryLock, HostError> {
    let lock = match host.take_turn(LOCK, false) {
        Err(HostError::NotFound) => {
            host.create_directory(DIRECTORY)?;
            host.take_turn(LOCK, false)?
        }
        other => other?,
    };
    if lock != DirectoryLock::Busy {
        return Ok(lock);
    }
    notify(listener, Severity::Note, &Problem::WaitingForLock);
    host.take_turn(LOCK, true)
}
