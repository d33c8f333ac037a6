//! Records an action: that it began, and what it made of what.
//!
//! The start is on disk before the action runs. Ends are committed in batches, after a second look at
//! the sources beneath them, which catches an edit made while an action ran even if it is undone later.
//! A crash before the commit only makes those actions run again.

use super::digest::{Digest, key};
use super::frames::Frames;
use super::records::{Outcome, Records, RuleRecord, STATE, mark_sandboxed};
use super::stamps::ABSENT;
use super::{Change, State, details, links, target_path};
use crate::engine::{Build, Identity, Inputs, Progress, StepId, Target, Traits};
use crate::host::Time;
use crate::report::Problem;
use alloc::{collections::BTreeMap, vec, vec::Vec};
use hashbrown::HashMap;

/// A commit costs the steps that it looks at, and this many more. It is made while there is credit,
/// which each action earns for its end and for each of its milliseconds. So a small build commits after
/// every action, and a large one with tiny actions spends a few percent of its time on commits.
const COST_OF_WRITING: i64 = 32;
const CREDIT_FOR_A_MILLISECOND: i64 = 4;
pub(super) const FIRST_CREDIT: i64 = 4096;
/// With credit or without, nothing stays uncommitted for much longer than this.
const LONGEST_DELAY: i64 = 200 * Time::MILLISECOND;
/// The second look passes through generated files only while a commit has seen fewer steps than this.
/// Otherwise the link at the top of a build would look at everything again.
const STEPS_BENEATH_GENERATED_FILES: usize = 256;

/// An action as it was when it started.
pub(crate) struct Making {
    step: StepId,
    action: Vec<u8>,
    asks_for_changes: bool,
    inputs: Inputs,
    started: Time,
    /// If not, its target is adopted or accepted as it is.
    has_run: bool,
}

impl Making {
    pub fn new(
        build: &mut Build<'_>,
        step: StepId,
        identity: &Identity<'_>,
        inputs: Inputs,
    ) -> Self {
        let (action, asks_for_changes) = (identity.text.into(), identity.asks_for_changes);
        Self { step, action, asks_for_changes, inputs, started: build.host.now(), has_run: false }
    }

    pub fn asks_for_changes(&self) -> bool {
        self.asks_for_changes
    }
}

pub(super) struct Uncommitted {
    making: Making,
    record: RuleRecord,
}

/// Lends out the state beside the rest of the build.
pub(super) fn with_state<T>(
    build: &mut Build<'_>,
    work: impl FnOnce(&mut State, &mut Build<'_>) -> T,
) -> Option<T> {
    let mut state = build.state.take()?;
    let result = work(&mut state, build);
    build.state = Some(state);
    Some(result)
}

/// Puts on disk that the action is about to run.
pub(crate) fn begin(build: &mut Build<'_>, making: &mut Making) -> Result<(), Problem> {
    making.has_run = true;
    let begin = |state: &mut State, build: &mut Build<'_>| {
        let key = key(build.graph.name(making.step));
        let rule = state.records.rules.entry(key).or_default();
        rule.outcome = Outcome::Unfinished;
        rule.write(key, None, &mut state.unwritten);
        state.records.logged += 1;
        state.flush(build.host);
        state.check_access(build)
    };
    with_state(build, begin).unwrap_or(Ok(()))
}

/// Takes `target` as the result of the action, which found `before` there, and gives the step its version.
pub(crate) fn record(
    build: &mut Build<'_>,
    making: Making,
    before: Option<&Target>,
    target: Option<&Target>,
) {
    with_state(build, |state, build| {
        let (step, inputs) = (making.step, making.inputs.digest);
        let name = key(build.graph.name(step));
        let path = target_path(build, step).into_owned();
        let last_run = state.records.rules.get(&name);
        let link =
            target.and_then(|it| links::stamp_if_generated(&making.action, last_run, before, it));
        let file = target.map(|target| target.file).unwrap_or_default();
        let file = state.stamp_of_target(build.host, name, &path, file);
        if link.is_some() {
            links::pass_file_to_users(build, step, file);
        }
        let target = link.unwrap_or(file);
        let action = key(&making.action);
        let mut version = Digest::EMPTY.with(name).with(action).with(inputs).with(target);
        let mut milliseconds = state.records.rules.get(&name).map_or(0, |rule| rule.milliseconds);
        if making.has_run {
            let elapsed = build.host.now().0.saturating_sub(making.started.0) / Time::MILLISECOND;
            milliseconds = elapsed.clamp(1, u32::MAX.into()) as u32;
        }
        // Parents follow every run, even one that leaves the target as it was, if there is a target.
        if making.has_run && target != ABSENT {
            version = version.with(making.started.0 as u64);
        }
        state.credit += i64::from(milliseconds) * CREDIT_FOR_A_MILLISECOND;
        let version = version.finish();
        build.graph[step].version = version;
        let action = if build.options.is_sandboxed { mark_sandboxed(action) } else { action };
        let record =
            RuleRecord { outcome: Outcome::Made, action, inputs, target, version, milliseconds };
        state.uncommitted.push(Uncommitted { making, record });
        // Adopting a large tree should not hold the text of all its actions.
        if state.uncommitted.len() >= 4096 {
            state.commit(build);
        }
    });
}

pub(crate) fn commit_when_due(build: &mut Build<'_>) -> Result<(), Problem> {
    commit_if(build, |state, _| state.credit > 0)
}

pub(crate) fn commit_when_idle(build: &mut Build<'_>) -> Result<(), Problem> {
    commit_if(build, |state, now| now.0.abs_diff(state.last_commit.0) > LONGEST_DELAY as u64)
}

pub(crate) fn commit_now(build: &mut Build<'_>) -> Result<(), Problem> {
    commit_if(build, |_, _| true)?;
    with_state(build, |state, build| state.flush(build.host));
    Ok(())
}

fn commit_if(
    build: &mut Build<'_>,
    is_due: impl FnOnce(&State, Time) -> bool,
) -> Result<(), Problem> {
    let commit = |state: &mut State, build: &mut Build<'_>| {
        if state.uncommitted.is_empty() || !is_due(state, build.host.now()) {
            return Ok(());
        }
        state.commit(build);
        if state.made.is_empty() { Ok(()) } else { state.check_access(build) }
    };
    with_state(build, commit).unwrap_or(Ok(()))
}

/// Notes that the action of `step` has ended, and reads what any nested run in this directory recorded.
pub(crate) fn catch_up(build: &mut Build<'_>, step: StepId) {
    with_state(build, |state, build| {
        state.ran.push(step);
        if build.host.stat(STATE.path).is_some_and(|log| log.size > state.records.length) {
            state.flush(build.host);
            let any_lost = state.records.any_lost;
            state.records = Records { any_lost, ..Records::load(build.host).0 };
        }
    });
}

impl State {
    pub(super) fn commit(&mut self, build: &mut Build<'_>) {
        let (mut checked, mut descriptions) = (HashMap::new(), Frames::default());
        for Uncommitted { making, mut record } in core::mem::take(&mut self.uncommitted) {
            let step = making.step;
            details::describe(
                &mut build.graph,
                &self.records,
                step,
                &making.action,
                &mut descriptions,
            );
            if making.has_run {
                self.made.push(step);
                if self.is_disturbed(build, step, &mut checked) {
                    record.outcome = Outcome::Disturbed;
                }
            }
            let key = key(build.graph.name(step));
            self.records.seen.remove(&key);
            if making.asks_for_changes {
                let prerequisites =
                    build.graph.prerequisites(step).iter().map(|&p| &build.graph[p]);
                let generated = prerequisites.filter(|step| step.traits.has(Traits::ACTION));
                let mut versions: Vec<u64> = generated.map(|step| step.version).collect();
                versions.sort_unstable();
                self.records.seen.insert(key, versions);
            }
            self.log_rule(key, record);
        }
        self.credit -= checked.len() as i64 + COST_OF_WRITING;
        self.last_commit = build.host.now();
        self.flush_details(build.host, descriptions);
        self.flush_outputs(build.host);
        self.flush(build.host);
    }

    /// Accepts what later actions did to the targets that a successful build made. Of other targets,
    /// and after a failure, it accepts a new time alone, as `ranlib` leaves on a prerequisite.
    pub(super) fn restamp_targets(&mut self, build: &mut Build<'_>, is_success: bool) {
        let graph = &build.graph;
        let used = self.ran.iter().flat_map(|&step| graph.prerequisites(step));
        let used = used
            .filter(|&&step| graph.is_generated(step) && graph[step].progress == Progress::Done);
        let mut targets: BTreeMap<StepId, bool> = used.map(|&step| (step, false)).collect();
        targets.extend(self.made.iter().map(|&step| (step, is_success)));
        for (step, accepts_content) in targets {
            let key = key(build.graph.name(step));
            let path = target_path(build, step).into_owned();
            let (before, now) =
                (self.records.files.get(&key).copied(), Target::at(build.host, &path));
            if now
                .as_ref()
                .zip(self.records.rules.get(&key))
                .is_some_and(|(now, rule)| links::is_recorded(rule, now))
            {
                continue;
            }
            let file = now.as_ref().map(|now| now.file).unwrap_or_default();
            let target = self.stamp_of_target(build.host, key, &path, file);
            let Some(&rule) = self.records.rules.get(&key).filter(|rule| rule.target != target)
            else {
                continue;
            };
            let is_only_touched =
                before.zip(self.records.files.get(&key)).is_some_and(|(before, now)| {
                    before.stamp() == rule.target
                        && now.stamp() == target
                        && before.content == now.content
                });
            if accepts_content || is_only_touched {
                self.log_rule(key, RuleRecord { target, ..rule });
                self.log_target(build, step, now.as_ref(), |_| Change::Updated);
            }
        }
    }

    fn log_rule(&mut self, key: u64, record: RuleRecord) {
        record.write(key, self.records.seen.get(&key), &mut self.unwritten);
        self.unwritten.end_frame();
        self.records.rules.insert(key, record);
        self.records.logged += 1;
    }

    /// Whether a source beneath `root` has changed since this build first looked at it.
    fn is_disturbed(
        &mut self,
        build: &mut Build<'_>,
        root: StepId,
        checked: &mut HashMap<StepId, bool>,
    ) -> bool {
        let mut path = vec![(root, 0, false)];
        while let Some((step, visited, is_disturbed)) = path.pop() {
            let Some(&next) = build.graph.prerequisites(step).get(visited) else {
                let is_disturbed = is_disturbed || self.source_changed(build, step);
                checked.insert(step, is_disturbed);
                continue;
            };
            let (traits, progress) = (build.graph[next].traits, build.graph[next].progress);
            let is_generated = build.graph.is_generated(next);
            let is_skipped = traits.has(Traits::UNTIMED)
                || progress == Progress::Dormant
                || (is_generated && checked.len() >= STEPS_BENEATH_GENERATED_FILES);
            match checked.get(&next) {
                _ if is_skipped => path.push((step, visited + 1, is_disturbed)),
                Some(&beneath) => path.push((step, visited + 1, is_disturbed || beneath)),
                None => path.extend([(step, visited, is_disturbed), (next, 0, false)]),
            }
        }
        checked[&root]
    }

    fn source_changed(&mut self, build: &mut Build<'_>, step: StepId) -> bool {
        let traits = build.graph[step].traits;
        if traits.has(Traits::ACTION) || traits.has(Traits::VIRTUAL) {
            return false;
        }
        // Once it has differed, any action that is still running may have read the other version.
        if !traits.has(Traits::DISTURBED)
            && let Some(inputs) = Inputs::of(&build.graph, step)
        {
            let name = build.graph.name(step);
            let here = build.host.metadata(name);
            let sighting = build.views.find(build.host, name, here);
            let path = build.views.path(name, sighting.found);
            let version = self.source_version(build.host, name, path.as_deref(), sighting, inputs);
            if version != build.graph[step].version {
                build.graph[step].traits.add(Traits::DISTURBED);
            }
        }
        build.graph[step].traits.has(Traits::DISTURBED)
    }
}
