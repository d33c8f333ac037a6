//! Decides whether a step is out of date, and knows why.
//!
//! Two summaries pass up from prerequisites to their parents, through generated files too: the newest
//! time, which decides when there is no record, and a version, which is compared with the record.

use super::review::{Checked, review};
use super::{Build, Fault, Graph, Language, Progress, RecipeId, Sighting, StepId, Target, Traits};
use super::{estimate, tracing};
use crate::host::{Metadata, Stat, Time};
use crate::report::Problem;
use crate::state::{self, Digest, Making, Work};
use crate::text::shell;
use crate::watch::InputChange;
use alloc::{format, string::String, vec::Vec};
use bstr::{BString, ByteSlice};

/// The time of a file that this run has changed: newer than any other, whatever the clock says.
pub(super) const JUST_MADE: Time = Time(i64::MAX);

pub(super) enum Verdict {
    Fresh,
    Stale(Stale),
    /// A prerequisite failed.
    Doomed,
}

/// A step whose action must run.
pub(super) struct Stale {
    pub step: StepId,
    pub recipe: RecipeId,
    pub reason: Reason,
    pub inputs: Inputs,
    /// Its target before the action.
    pub target: Option<Target>,
    pub work: Work,
    /// The action that had just ended when it became ready.
    pub after: Option<StepId>,
}

/// Why an action must run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reason {
    Virtual,
    Forced,
    Missing,
    /// There is no record, and this prerequisite is newer than the target.
    Older(StepId),
    /// There is no record, and one may have been lost.
    Unrecorded,
    Unfinished,
    TargetChanged,
    /// This build is sandboxed, and the record does not say that the last action was.
    MadeOutside,
    ActionChanged,
    InputsChanged,
    /// A prerequisite changed while the action last ran.
    InputsDisturbed,
    /// The cache is on, and it is not known what the action last used.
    Untraced,
    /// Something changed that the action was seen to rely on.
    InputChanged(InputChange),
    /// Its front end says so.
    Ruled,
}

/// The summaries of a step's prerequisites.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inputs {
    pub newest: Time,
    pub digest: u64,
}

impl Inputs {
    /// `None` if a prerequisite failed.
    pub fn of(graph: &Graph, step: StepId) -> Option<Self> {
        let (mut newest, mut digest) = (Time(i64::MIN), Digest::EMPTY);
        for &id in graph.prerequisites(step) {
            let prerequisite = &graph[id];
            if prerequisite.progress == Progress::Failed {
                return None;
            }
            if prerequisite.traits.has(Traits::ORDER) {
                continue;
            }
            if !prerequisite.traits.has(Traits::UNTIMED) {
                newest = newest.max(prerequisite.time);
            }
            digest = digest.with(state::version_for_parent(graph, id));
        }
        Some(Self { newest, digest: digest.finish() })
    }
}

/// What an action has already seen of its prerequisites.
pub(crate) enum Baseline {
    Nothing,
    /// Those that are no newer than this.
    UpTo(Time),
    /// Those with one of these versions, which are sorted.
    Versions(Vec<u64>),
}

impl Baseline {
    /// For a step that has not been judged yet.
    pub fn of(build: &mut Build<'_>, step: StepId) -> Self {
        state::load(build);
        let name = build.graph.name(step);
        let is_virtual = build.graph[step].traits.has(Traits::VIRTUAL);
        match build.host.stat(name).filter(|_| !is_virtual && !build.options.forces_every_rule()) {
            None => Self::Nothing,
            Some(target) => match build.state.as_ref().filter(|state| !state.may_adopt(name)) {
                Some(state) => state.baseline(name),
                None => Self::UpTo(target.modified),
            },
        }
    }

    /// Whether `prerequisite` is generated, and new to the action.
    pub fn lacks(&self, graph: &Graph, prerequisite: StepId) -> bool {
        let step = &graph[prerequisite];
        step.traits.has(Traits::ACTION)
            && step.progress != Progress::Dormant
            && match self {
                Self::Nothing => true,
                Self::UpTo(time) => step.time > *time,
                Self::Versions(seen) => seen.binary_search(&step.version).is_err(),
            }
    }
}

impl Stale {
    pub fn new(
        build: &Build<'_>,
        step: StepId,
        recipe: RecipeId,
        reason: Reason,
        inputs: Inputs,
        target: Option<Target>,
    ) -> Self {
        let work = estimate::work_of(&build.graph, build.state.as_ref(), step);
        Self { step, recipe, reason, inputs, target, work, after: build.ended.last().copied() }
    }

    pub fn baseline(&self, build: &Build<'_>) -> Baseline {
        match (self.reason, &self.target, &build.state) {
            (Reason::Older(_), Some(target), _) => Baseline::UpTo(target.modified()),
            (Reason::InputsChanged, _, Some(state)) => state.baseline(build.graph.name(self.step)),
            _ => Baseline::Nothing,
        }
    }

    pub fn explain(&self, build: &mut Build<'_>, language: &mut dyn Language) -> String {
        let (fallback, detail) = match self.reason {
            Reason::Virtual => ("target is virtual", None),
            Reason::Forced => ("every target is forced out of date", None),
            Reason::Missing => ("target not found", None),
            Reason::Older(prerequisite) => {
                let newest = build.graph.name(origin_of_time(&build.graph, prerequisite));
                return format!("target older than prerequisites: {}", newest.as_bstr());
            }
            Reason::Unrecorded => ("the record of this target was lost", None),
            Reason::Unfinished => ("its last action failed or never finished", None),
            Reason::TargetChanged => ("target was changed after the build that made it", None),
            Reason::MadeOutside => ("it was not made in the sandbox", None),
            Reason::ActionChanged => {
                let action = language.identity(self.recipe, build).text;
                ("action changed", state::explain_action(build, self.step, action))
            }
            Reason::InputsChanged => {
                ("a prerequisite changed", state::explain_inputs(build, self.step))
            }
            Reason::InputsDisturbed => (
                "a prerequisite changed while the action last ran",
                state::explain_inputs(build, self.step),
            ),
            Reason::Untraced => ("its last action was not traced", None),
            Reason::Ruled => {
                ("out of date", build.consult(language, |it, site| it.reason(site, self.step)))
            }
            Reason::InputChanged(change) => {
                ("an input changed", build.tracing.as_ref().map(|it| it.watch.explain(change)))
            }
        };
        detail.unwrap_or_else(|| fallback.into())
    }
}

/// Judges a step whose prerequisites have finished. `look` is a fresh look at its file.
pub(super) fn judge(
    build: &mut Build<'_>,
    language: &mut dyn Language,
    step: StepId,
    look: Option<Metadata>,
) -> Result<Verdict, Fault> {
    let Some(inputs) = Inputs::of(&build.graph, step) else {
        return Ok(Verdict::Doomed);
    };
    let recipe = build.graph[step].recipe;
    if build.graph[step].traits.has(Traits::VIRTUAL) {
        let version = Digest::of_name(build.graph.name(step)).with(inputs.digest).finish();
        (build.graph[step].time, build.graph[step].version) = (inputs.newest, version);
        let stale = |recipe| Stale::new(build, step, recipe, Reason::Virtual, inputs, None);
        return Ok(recipe.map(stale).map_or(Verdict::Fresh, Verdict::Stale));
    }
    let name = build.graph.name(step);
    let here = look.unwrap_or_else(|| build.host.metadata(name));
    let sighting = match recipe {
        // NAME.exe may be some other program, unless the record says that this rule made it.
        Some(_)
            if build
                .state
                .as_ref()
                .is_none_or(|state| here.stat.is_some() || state.may_adopt(name)) =>
        {
            Sighting::here(here)
        }
        Some(_) => build.views.find_target(build.host, name, here),
        None => build.views.find(build.host, name, here),
    };
    let own_time = sighting.file.stat.map_or(Time(i64::MIN), |stat| stat.modified);
    (build.graph[step].found, build.graph[step].time) =
        (sighting.found, own_time.max(inputs.newest));
    if build.options.debug_level > 0 {
        trace(build, step, sighting);
    }
    let Some(recipe) = recipe else {
        return check_source(build, step, sighting, inputs).map(|()| Verdict::Fresh);
    };
    let target = Target::of(build.host, build.graph.name(step), sighting.file);
    let reason = match &target {
        _ if build.options.forces_every_rule() => Some(Reason::Forced),
        None => Some(Reason::Missing),
        Some(target) => why_stale(build, language, recipe, step, target, inputs),
    };
    let stale = |reason| Stale::new(build, step, recipe, reason, inputs, target);
    Ok(reason.map(stale).map_or(Verdict::Fresh, Verdict::Stale))
}

fn check_source(
    build: &mut Build<'_>,
    step: StepId,
    sighting: Sighting,
    inputs: Inputs,
) -> Result<(), Fault> {
    let name = build.graph.name(step);
    if sighting.file.stat.is_none() && !build.graph[step].traits.has(Traits::OPTIONAL) {
        let problem = Problem::MissingPrerequisite(name.into());
        return Err(Fault { place: build.graph[step].place, problem });
    }
    if let Some(state) = &mut build.state {
        let path = build.views.path(name, sighting.found);
        build.graph[step].version =
            state.source_version(build.host, name, path.as_deref(), sighting, inputs);
    }
    Ok(())
}

pub(super) fn why_stale(
    build: &mut Build<'_>,
    language: &mut dyn Language,
    recipe: RecipeId,
    step: StepId,
    target: &Target,
    inputs: Inputs,
) -> Option<Reason> {
    // With no record, only the action's text tells whether it has made a dangling link, or is to write
    // through it.
    let is_unwritten =
        target.file.stat.is_none() && !shell::runs(language.identity(recipe, build).text, b"ln");
    let by_time = |graph: &Graph| match is_unwritten {
        true => Some(Reason::Missing),
        false => (inputs.newest > target.modified())
            .then(|| newest_prerequisite(graph, step, inputs.newest).map(Reason::Older))?,
    };
    if build.state.is_none() {
        return by_time(&build.graph);
    }
    let exports = tracing::exports(build, language, step);
    let identity = language.identity(recipe, build);
    match state::compare(build, step, &identity, target, inputs) {
        Ok(reason) if build.tracing.is_none() => reason,
        Ok(reason) => {
            review(build, Checked { step, reason, identity: &identity, inputs, target, exports })
        }
        Err(state::NoRecord) if build.insists_on_traces && !build.has_store => {
            by_time(&build.graph).or(Some(Reason::Untraced))
        }
        Err(state::NoRecord) => by_time(&build.graph).or_else(|| {
            let making = Making::new(build, step, &identity, inputs);
            state::record(build, making, Some(target), Some(target));
            None
        }),
    }
}

fn newest_prerequisite(graph: &Graph, step: StepId, time: Time) -> Option<StepId> {
    let counts = |&id: &StepId| graph[id].time == time && !graph[id].traits.has(Traits::UNTIMED);
    graph.prerequisites(step).iter().copied().find(counts)
}

/// The file beneath `step` that its time comes from.
fn origin_of_time(graph: &Graph, mut step: StepId) -> StepId {
    // An action explains itself under its own header.
    while !graph[step].traits.has(Traits::ACTION)
        && let Some(deeper) = newest_prerequisite(graph, step, graph[step].time)
    {
        step = deeper;
    }
    step
}

fn trace(build: &mut Build<'_>, step: StepId, sighting: Sighting) {
    let name = BString::from(build.graph.name(step));
    match sighting.file.stat {
        Some(Stat { modified: Time(time), .. }) => {
            let (seconds, rest) = (time.div_euclid(Time::SECOND), time.rem_euclid(Time::SECOND));
            build.debug(1, format_args!("check: {name} {seconds}.{rest:09}"));
        }
        None => build.debug(1, format_args!("check: {name} not found")),
    }
    if let Some(path) = build.views.path(&name, sighting.found) {
        build.debug(3, format_args!("find: {name} is {}", path.as_bstr()));
    }
}
