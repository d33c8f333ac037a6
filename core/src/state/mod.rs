//! The record of earlier builds, in `.mamake`. `docs/state.md` has the rules and the format.

mod details;
mod digest;
mod explain;
mod frames;
mod links;
mod making;
mod outputs;
mod records;
mod stamps;
mod work;

pub use crate::host::has_settled;
pub(crate) use digest::Digest;
pub use digest::key;
pub(crate) use explain::{explain_action, explain_inputs};
pub(crate) use frames::encode;
pub use frames::{Condition, Cursor, Frames, LogFile, Malformed};
pub(crate) use making::{
    Making, begin, catch_up, commit_now, commit_when_due, commit_when_idle, record,
};
pub(crate) use outputs::{Change, OldTarget, Outputs, Provenance, log_side_file};
pub(crate) use work::Work;

use crate::Mode;
use crate::engine::{
    Baseline, Build, Found, Graph, Identity, Inputs, Progress, Reason, Sighting, StepId, Target,
    Traits,
};
use crate::host::{Host, HostError, Metadata, Time, Turn};
use crate::report::{Problem, Severity};
use alloc::{string::String, vec::Vec};
use details::{DETAILS, Details};
use hashbrown::HashMap;
use making::Uncommitted;
use records::{Outcome, Records, STATE, mark_sandboxed};

const DIRECTORY: &[u8] = b".mamake";
const LOCK: &[u8] = b".mamake/lock";

pub(crate) struct State {
    records: Records,
    is_loaded: bool,
    access: Access,
    turn: Option<Turn>,
    /// Records that are yet to be appended.
    unwritten: Frames,
    unwritten_outputs: Frames,
    uncommitted: Vec<Uncommitted>,
    /// Whether the log of outputs is known to exist.
    has_outputs_header: bool,
    credit: i64,
    last_commit: Time,
    /// The steps whose actions ran in this build, and those of them that made a file.
    ran: Vec<StepId>,
    made: Vec<StepId>,
    /// Loaded when a reason is asked for.
    details: Option<Details>,
    /// The reason found beneath a step, by its old version. Many rules may share one large group.
    explained: HashMap<(StepId, u64), Option<String>>,
    buffer: Vec<u8>,
    /// The file that was last read for its stamp, by its key.
    last_stamped: Option<(u64, Metadata)>,
}

enum Access {
    Write,
    Read,
    /// Writing failed, and nobody has been told. That matters only once an action must run.
    Refused(HostError),
}

/// There is no record of a rule, so that times must decide.
pub(crate) struct NoRecord;

impl State {
    /// Waits for the directory's turn. The records are read by [`load`].
    pub fn open(build: &mut Build<'_>) -> Result<Option<Self>, Problem> {
        if !build.options.keep_state || build.options.task.is_some() {
            return Ok(None);
        }
        let (turn, access) = match build.options.mode {
            Mode::Print | Mode::PrintOnly => (None, Access::Read),
            Mode::Run | Mode::Accept => match take_turn(build) {
                Ok(turn) => (Some(turn), Access::Write),
                Err(error @ HostError::Interrupted(_)) => return Err(error.into()),
                Err(error) => (None, Access::Refused(error)),
            },
        };
        Ok(Some(Self {
            records: Records::default(),
            is_loaded: false,
            access,
            turn,
            unwritten: Frames::default(),
            unwritten_outputs: Frames::default(),
            uncommitted: Vec::new(),
            has_outputs_header: false,
            credit: making::FIRST_CREDIT,
            last_commit: Time::default(),
            ran: Vec::new(),
            explained: HashMap::new(),
            made: Vec::new(),
            details: None,
            buffer: Vec::new(),
            last_stamped: None,
        }))
    }

    fn load(&mut self, build: &mut Build<'_>) {
        if core::mem::replace(&mut self.is_loaded, true) {
            return;
        }
        let condition;
        (self.records, condition) = Records::load(build.host);
        let cause = match condition {
            Condition::Damaged => Some("the record of earlier builds is damaged"),
            Condition::Newer => Some("the record of earlier builds is from a newer mamake"),
            Condition::Absent | Condition::Whole | Condition::Torn => None,
        };
        if let Some(cause) = cause {
            build.tell(Severity::Warning, &Problem::StateUnusable(STATE.path.into(), cause));
        }
        if condition != Condition::Whole {
            self.write(|state| {
                // A crash that tore one log may have torn the other.
                Outputs::load(build.host).save(build.host)?;
                build.host.replace(b".mamake/.gitignore", b"*\n")?;
                details::compact(build.host, &state.records)?;
                let log = state.records.compacted();
                state.records.length = log.len() as u64;
                build.host.replace(STATE.path, &log)
            });
        }
    }

    /// Writes what is left to write, and ends the turn.
    pub fn close(mut self, build: &mut Build<'_>, is_success: bool) -> Result<(), Problem> {
        self.load(build);
        self.commit(build);
        self.restamp_targets(build, is_success);
        self.flush_outputs(build.host);
        let has_news = !self.made.is_empty() || build.options.mode == Mode::Accept;
        self.flush(build.host);
        let outcome = if has_news { self.check_access(build) } else { Ok(()) };
        // The outer build of a nested one goes on appending to the present file.
        if self.is_alone() && self.records.is_wasteful() {
            // If this fails, the log is still whole.
            self.write(|state| {
                // Nested builds may have added records.
                state.records = Records::default();
                state.records = Records::load(build.host).0;
                if state.records.runs > state.records.rules.len() {
                    details::compact(build.host, &state.records)?;
                }
                Outputs::load(build.host).save(build.host)?;
                build.host.replace(STATE.path, &state.records.compacted())
            });
        }
        if self.turn.is_some() {
            build.host.end_turn();
        }
        outcome
    }

    /// Whether times may decide about a target, for lack of a record.
    pub fn may_adopt(&self, name: &[u8]) -> bool {
        !self.records.any_lost && !self.records.rules.contains_key(&key(name))
    }

    pub fn is_writable(&self) -> bool {
        matches!(self.access, Access::Write)
    }

    /// Whether this build may write, and no other is at work in the directory.
    pub fn is_alone(&self) -> bool {
        self.turn == Some(Turn::Alone)
    }

    /// The version that a rule got from its last action, if it has a record.
    pub fn version_of(&self, name: &[u8]) -> Option<u64> {
        self.records.rules.get(&key(name)).map(|rule| rule.version)
    }

    /// The digest of the prerequisites that a rule's record has.
    pub fn inputs_of(&self, name: &[u8]) -> Option<u64> {
        self.records.rules.get(&key(name)).map(|rule| rule.inputs)
    }

    pub fn last_duration(&self, name: &[u8]) -> Option<u32> {
        self.records.rules.get(&key(name))?.duration()
    }

    pub fn recorded_work(&self) -> Work {
        Work::in_records(&self.records)
    }

    /// The modification time that a rule's target had when it was last stamped.
    pub fn last_modified(&self, name: &[u8]) -> Option<Time> {
        self.records.files.get(&key(name)).map(|file| file.modified)
    }

    /// What the last action of a rule saw of its prerequisites.
    pub fn baseline(&self, name: &[u8]) -> Baseline {
        let key = key(name);
        let is_made =
            self.records.rules.get(&key).is_some_and(|rule| rule.outcome == Outcome::Made);
        let seen = self.records.seen.get(&key).filter(|_| is_made);
        seen.map_or(Baseline::Nothing, |versions| Baseline::Versions(versions.clone()))
    }

    /// The version of a file that no action makes. `path` is where it is, if not at `name`.
    pub fn source_version(
        &mut self,
        host: &mut dyn Host,
        name: &[u8],
        path: Option<&[u8]>,
        sighting: Sighting,
        inputs: Inputs,
    ) -> u64 {
        let key = key(name);
        let stamp = self.stamp(host, key, path.unwrap_or(name), sighting.file);
        Digest::EMPTY.with(key).with(stamp).with(inputs.digest).finish()
    }

    /// Does some writing, unless writing is off. A failure turns it off.
    fn write(&mut self, write: impl FnOnce(&mut Self) -> Result<(), HostError>) {
        if matches!(self.access, Access::Write)
            && let Err(error) = write(self)
        {
            self.access = Access::Refused(error);
        }
    }

    fn flush(&mut self, host: &mut dyn Host) {
        let bytes = self.unwritten.take();
        if !bytes.is_empty() {
            self.records.length += bytes.len() as u64;
            self.write(|_| host.append(STATE.path, &bytes));
        }
    }

    fn flush_details(&mut self, host: &mut dyn Host, mut frames: Frames) {
        if !frames.is_empty() {
            self.write(|_| host.append(DETAILS.path, &frames.take()));
        }
    }

    fn flush_outputs(&mut self, host: &mut dyn Host) {
        let bytes = self.unwritten_outputs.take();
        if !bytes.is_empty() {
            let has_header = core::mem::replace(&mut self.has_outputs_header, true);
            self.write(|_| outputs::append(host, &bytes, has_header));
        }
    }

    /// A full disk is an error. Any other refusal leaves a right build, only not a recorded one.
    fn check_access(&mut self, build: &mut Build<'_>) -> Result<(), Problem> {
        let Access::Refused(error) = &self.access else { return Ok(()) };
        let problem = Problem::CannotRecord(STATE.path.into(), error.clone());
        match error {
            HostError::Full | HostError::Interrupted(_) => return Err(problem),
            // An action has removed the records, as a rule named clean might.
            HostError::NotFound => {}
            _ => build.tell(Severity::Warning, &problem),
        }
        self.access = Access::Read;
        Ok(())
    }
}

/// Reads the records, unless that is done. It is put off so that the host can look at files meanwhile.
pub(crate) fn load(build: &mut Build<'_>) {
    making::with_state(build, State::load);
}

/// Whether any build has kept a record in the host's directory.
pub(crate) fn exists(host: &mut dyn Host) -> bool {
    host.stat(STATE.path).is_some()
}

/// Whether `path` is the state of some build directory, or in it.
pub(crate) fn is_inside(path: &[u8]) -> bool {
    path.split(|&byte| byte == b'/').any(|part| part == DIRECTORY)
}

fn take_turn(build: &mut Build<'_>) -> Result<Turn, HostError> {
    let turn = match build.host.take_turn(LOCK, false) {
        Err(HostError::NotFound) => {
            build.host.create_directory(DIRECTORY)?;
            build.host.take_turn(LOCK, false)?
        }
        other => other?,
    };
    if turn != Turn::Busy {
        return Ok(turn);
    }
    build.tell(Severity::Note, &Problem::WaitingForTurn);
    build.host.take_turn(LOCK, true)
}

/// Where a hard link to a rule's target is kept while its action runs.
pub(crate) fn handle_path(name: &[u8]) -> Vec<u8> {
    alloc::format!(".mamake/backdated-{:016x}", key(name)).into()
}

/// The path of a generated file, which may have `.exe` after its name.
pub(crate) fn target_path<'a>(build: &'a Build<'_>, step: StepId) -> alloc::borrow::Cow<'a, [u8]> {
    let name = build.graph.name(step);
    build.views.path(name, build.graph[step].found).map_or(name.into(), Into::into)
}

/// Compares a rule whose target exists with its record. If they agree, the step gets its version.
pub(crate) fn compare(
    build: &mut Build<'_>,
    step: StepId,
    identity: &Identity<'_>,
    target: &Target,
    inputs: Inputs,
) -> Result<Option<Reason>, NoRecord> {
    let state = build.state.as_mut().ok_or(NoRecord)?;
    let (name, found) = (build.graph.name(step), build.graph[step].found);
    let key = key(name);
    let Some(&rule) = state.records.rules.get(&key) else {
        return if state.records.any_lost { Ok(Some(Reason::Unrecorded)) } else { Err(NoRecord) };
    };
    if rule.outcome == Outcome::Unfinished {
        return Ok(Some(Reason::Unfinished));
    }
    let path = if found == Found::HERE { None } else { build.views.path(name, found) };
    let stamp =
        state.stamp_of_target(build.host, key, path.as_deref().unwrap_or(name), target.file);
    let is_same_link = links::is_recorded(&rule, target);
    if is_same_link {
        links::pass_file_to_users(build, step, stamp);
    }
    let action = digest::key(identity.text);
    let was_sandboxed = rule.action == mark_sandboxed(action);
    Ok(if stamp != rule.target && !is_same_link {
        Some(Reason::TargetChanged)
    } else if rule.action != action && !was_sandboxed {
        Some(Reason::ActionChanged)
    } else if build.options.is_sandboxed
        && !was_sandboxed
        && rule.duration().is_some()
        && !is_bare_directory(&build.graph, step, target)
    {
        Some(Reason::MadeOutside)
    } else if rule.outcome == Outcome::Disturbed {
        Some(Reason::InputsDisturbed)
    } else if inputs.digest != rule.inputs {
        Some(Reason::InputsChanged)
    } else {
        build.graph[step].version = rule.version;
        None
    })
}

/// No make runs the action of a directory without prerequisites twice, so that may be a plain `mkdir`.
fn is_bare_directory(graph: &Graph, step: StepId, target: &Target) -> bool {
    let is_file = |&id: &StepId| !graph[id].traits.has(Traits::VIRTUAL);
    target.is_directory() && !graph.prerequisites(step).iter().any(is_file)
}

/// What a step adds to the digest of its parent's prerequisites.
pub(crate) fn version_for_parent(graph: &Graph, step: StepId) -> u64 {
    let state = &graph[step];
    if state.traits.has(Traits::UNTIMED) || state.progress == Progress::Dormant {
        Digest::of_name(graph.name(step)).finish()
    } else if state.traits.has(Traits::LINK) {
        Digest::EMPTY.with(state.version).with(graph.behind_links[&step]).finish()
    } else {
        state.version
    }
}

/// A version that no record has, for a target in no known state.
pub(crate) fn unknown_version(build: &mut Build<'_>, step: StepId) -> u64 {
    Digest::of_name(build.graph.name(step)).with(build.host.now().0 as u64).finish()
}
