//! `.mamake/outputs`: the files that actions have written, so that `--clean` removes no others.
//!
//! A build only appends to it, and never has to read it. `docs/state.md` has the format.

use super::digest::key;
use super::frames::{Condition, Cursor, Frames, LogFile, Malformed};
use super::making::with_state;
use super::records::{Outcome, RuleRecord};
use super::stamps::{LARGEST_TO_READ, stamp_of_link};
use super::{State, links, target_path};
use crate::engine::{Build, StepId, Target};
use crate::host::{FileKind, Host, HostError};
use crate::text::{path, shell};
use alloc::{collections::BTreeMap, vec::Vec};

const OUTPUTS: LogFile =
    LogFile { path: b".mamake/outputs", title: b"mamake outputs ", version: 1 };

/// What an action did to a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Change {
    /// All that is in the file is its work.
    Written = 1,
    /// It changed the file in place, which leaves a user's file the user's.
    Updated = 2,
    /// The file is its target, but it left the content alone.
    Left = 3,
}

/// Whether a file is a build's to remove.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Provenance {
    Generated,
    /// An action wrote it, and something else has changed it since.
    Edited,
    NeverWritten,
}

#[derive(Clone, Copy)]
struct Output {
    /// The key of the rule whose action it was.
    rule: u64,
    /// `None` if no action has written the file.
    content: Option<u64>,
}

/// The last word on each file, by its path from the build directory.
pub(crate) struct Outputs {
    files: BTreeMap<Vec<u8>, Output>,
    condition: Condition,
}

impl Outputs {
    /// What is lost of a damaged log only makes `--clean` keep more.
    pub fn load(host: &mut dyn Host) -> Self {
        let mut files = BTreeMap::new();
        let condition = OUTPUTS.read(host, |payload| take_in(&mut files, payload));
        Self { files, condition }
    }

    /// Rewrites the log with one record for each file.
    pub fn save(&self, host: &mut dyn Host) -> Result<(), HostError> {
        if self.condition == Condition::Absent {
            return Ok(());
        }
        let mut frames = Frames::for_file(&OUTPUTS);
        for (path, Output { rule, content }) in &self.files {
            let change = if content.is_some() { Change::Written } else { Change::Left };
            write(&mut frames, change, path, *rule, content.unwrap_or(0));
        }
        host.replace(OUTPUTS.path, &frames.take())
    }

    /// Whether any action is on record here, in this log or in a state from before there was one.
    pub fn is_on_record(&self, state: &State) -> bool {
        self.condition != Condition::Absent || !state.records.rules.is_empty()
    }

    /// The files that actions have written, each with the key of its rule.
    pub fn written(&self) -> impl Iterator<Item = (&[u8], u64)> {
        let written = self.files.iter().filter(|(_, output)| output.content.is_some());
        written.map(|(path, output)| (&path[..], output.rule))
    }

    pub fn forget(&mut self, directory: &[u8], path: &[u8]) {
        self.files.remove(&portable(directory, path));
    }

    /// `path` is where `target` is. If it is a rule's target, that is the rule's name.
    pub fn provenance(&self, build: &mut Build<'_>, path: &[u8], target: &Target) -> Provenance {
        let output = self.files.get(&portable(&build.options.directory, path));
        let check = |state: &mut State, build: &mut Build<'_>| match output {
            Some(Output { content: None, .. }) => Provenance::NeverWritten,
            Some(output) if output.content == state.content_of(build.host, path, target) => {
                Provenance::Generated
            }
            Some(_) => Provenance::Edited,
            None => state.provenance_by_rule(build.host, path, target),
        };
        with_state(build, check).unwrap_or(Provenance::NeverWritten)
    }
}

fn take_in(
    files: &mut BTreeMap<Vec<u8>, Output>,
    mut payload: Cursor<'_>,
) -> Result<(), Malformed> {
    while !payload.is_empty() {
        let (tag, path, rule, content) =
            (payload.u8()?, payload.bytes()?, payload.u64()?, payload.u64()?);
        let changes = [Change::Written, Change::Updated, Change::Left];
        match changes.into_iter().find(|&change| change as u8 == tag).ok_or(Malformed)? {
            Change::Written => {
                _ = files.insert(path.into(), Output { rule, content: Some(content) })
            }
            Change::Updated => {
                let known = files.get_mut(path).and_then(|output| output.content.as_mut());
                known.into_iter().for_each(|known| *known = content);
            }
            Change::Left => _ = files.entry(path.into()).or_insert(Output { rule, content: None }),
        }
    }
    Ok(())
}

fn write(frames: &mut Frames, change: Change, path: &[u8], rule: u64, content: u64) {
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
fn portable(directory: &[u8], path: &[u8]) -> Vec<u8> {
    match path::is_absolute(path) {
        true => path::relative(&path::resolve(directory, b""), &path::resolve(b"/", path)),
        false => path.into(),
    }
}

/// What an action found in its target's place.
pub(crate) struct OldTarget {
    content: Option<u64>,
    target: Option<Target>,
    /// Whether a new time alone may be the work of `touch`, and not that of writing the same content.
    may_be_touched: bool,
    /// Whether it is the symbolic link that the action made last time.
    pub is_generated_link: bool,
}

impl OldTarget {
    /// `found` is the target, if there is one, with the action's text. This also puts its time on record.
    pub fn new(
        build: &mut Build<'_>,
        step: StepId,
        found: Option<(&Target, &[u8])>,
    ) -> Option<Self> {
        with_state(build, |state, build| {
            let (target, action) = found.unzip();
            let rule = state.records.rules.get(&key(build.graph.name(step)));
            Self {
                is_generated_link: rule
                    .zip(target)
                    .is_some_and(|(rule, it)| links::is_recorded(rule, it)),
                content: target.and_then(|target| state.stamped_content(build, step, target)),
                target: target.cloned(),
                may_be_touched: action.is_some_and(|action| shell::runs(action, b"touch")),
            }
        })
    }

    /// Logs whether the action, which has ended and left `target`, wrote that.
    pub fn log_output(&self, build: &mut Build<'_>, step: StepId, target: Option<&Target>) {
        let is_rewritten = match (&self.target, target) {
            (Some(old), Some(new)) if new.link.is_some() => old.link != new.link,
            (Some(old), Some(new)) => !self.may_be_touched && old.modified() != new.modified(),
            _ => true,
        };
        let change = |content| match is_rewritten || Some(content) != self.content {
            true => Change::Written,
            false => Change::Left,
        };
        with_state(build, |state, build| state.log_target(build, step, target, change));
    }
}

/// Logs a file other than its target that an action was seen to write.
pub(crate) fn log_side_file(build: &mut Build<'_>, step: StepId, path: &[u8], change: Change) {
    with_state(build, |state, build| {
        let file = Target::at(build.host, path);
        if let Some(content) = file.and_then(|file| state.content_of(build.host, path, &file)) {
            let (path, rule) =
                (portable(&build.options.directory, path), key(build.graph.name(step)));
            write(&mut state.unwritten_outputs, change, &path, rule, content);
        }
    });
}

impl State {
    /// `change` gets the target's content.
    pub(super) fn log_target(
        &mut self,
        build: &mut Build<'_>,
        step: StepId,
        target: Option<&Target>,
        change: impl FnOnce(u64) -> Change,
    ) {
        if let Some(content) = target.and_then(|target| self.stamped_content(build, step, target)) {
            let path = portable(&build.options.directory, &target_path(build, step));
            let rule = key(build.graph.name(step));
            write(&mut self.unwritten_outputs, change(content), &path, rule, content);
        }
    }

    /// A hash of a link's text or a regular file's bytes. A file too large to read is known by its size.
    fn content_of(&mut self, host: &mut dyn Host, path: &[u8], target: &Target) -> Option<u64> {
        if let Some(link) = &target.link {
            return Some(stamp_of_link(link));
        }
        let stat = target.file.stat.filter(|stat| stat.kind == FileKind::File)?;
        Some(self.content(host, path, stat).unwrap_or(stat.size))
    }

    /// [`Self::content_of`] for a rule's target, whose stamp has the hash already.
    fn stamped_content(
        &mut self,
        build: &mut Build<'_>,
        step: StepId,
        target: &Target,
    ) -> Option<u64> {
        let (key, path) = (key(build.graph.name(step)), target_path(build, step).into_owned());
        let stat = target.file.stat.filter(|_| target.link.is_none());
        // A new file's stamp is not trusted later, but it is good enough right after it was taken.
        if stat.is_some() && self.last_stamped != Some((key, target.file)) {
            self.stamp(build.host, key, &path, target.file);
        }
        match stat.filter(|it| it.kind == FileKind::File && it.size <= LARGEST_TO_READ) {
            Some(_) => self.records.files.get(&key).map(|file| file.content),
            None => self.content_of(build.host, &path, target),
        }
    }

    /// For a target that the log of outputs does not know, since an earlier release made it.
    fn provenance_by_rule(
        &mut self,
        host: &mut dyn Host,
        name: &[u8],
        target: &Target,
    ) -> Provenance {
        let rule = self.records.rules.get(&key(name)).copied();
        let has_run =
            |rule: &RuleRecord| rule.outcome != Outcome::Unfinished && rule.duration().is_some();
        match rule.filter(has_run) {
            None => Provenance::NeverWritten,
            Some(rule)
                if links::is_recorded(&rule, target)
                    || rule.target == self.stamp_of_target(host, key(name), name, target.file) =>
            {
                Provenance::Generated
            }
            Some(_) => Provenance::Edited,
        }
    }
}
