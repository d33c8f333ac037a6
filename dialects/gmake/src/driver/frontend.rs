//! Answers the engine's callbacks about each step.

use super::steps::Steps;
use crate::expand::template::take_references;
use crate::read::makefiles::TextId;
use crate::report::{Outcome, Stop, emit};
use crate::rules::{EdgeFlags, FileId, Prerequisite};
use crate::run::commands::recursive_lines;
use crate::run::job::{self, Echo, Job};
use crate::run::script::{changes, signature};
use crate::state::{self, State};
use crate::update::{Ending, reasons};
use alloc::{string::String, vec::Vec};
use hashbrown::{HashMap, HashSet};
use mamake_core::frontend::{
    Advice, Check, Context, Exports, Fault, Frontend, Last, Next, Policy, Resume, Script,
    SeenPrerequisites, Signature, StepId,
};
use mamake_core::host::{Stat, Status};
use mamake_core::{ActionId, Event};
use mamake_dialect::text::{Bytes, join, lossy};

pub const POLICY: Policy = Policy {
    keeps_edited_targets: true,
    restats: true,
    advice: Advice {
        build_directory: "$(CURDIR)/",
        wait: Some(".WAIT"),
        ..Policy::MAKEFILE.advice
    },
    ..Policy::MAKEFILE
};

/// The recipe of a step that the engine has.
pub struct Action {
    pub job: Job,
    /// By the times of files.
    pub is_outdated: bool,
    /// The text, and whether the recipe uses `$?`.
    pub signature: (Bytes, bool),
    /// Whether the recipe is forced only so that it can decide by itself whether there is work.
    pub decides_itself: bool,
    /// Whether the engine has a step for every file.
    pub has_records: bool,
    pub ending: Option<Ending>,
}

/// The actions that the engine has, and what has become of them since it was last asked.
#[derive(Default)]
pub struct Pending {
    pub actions: HashMap<StepId, Action>,
    pub finished: Vec<(Job, Ending)>,
    pub stopped: Vec<Job>,
    pub stop: Option<Stop>,
}

pub struct GmakeFrontend<'f> {
    pub state: &'f mut State,
    pub steps: &'f Steps,
    pub pending: &'f mut Pending,
}

impl GmakeFrontend<'_> {
    /// Works on the job of `step`. `None` if there is none, or if the work stops the run.
    fn with_job<T>(
        &mut self,
        cx: &mut Context<'_>,
        step: StepId,
        work: impl FnOnce(&mut Job, &mut state::Context<'_>) -> Outcome<T>,
    ) -> Option<T> {
        let job = &mut self.pending.actions.get_mut(&step)?.job;
        let context = &mut state::Context::new(self.state, cx.io());
        let outcome = job.holding(context, work).inspect_err(|_| job.flush(context));
        let stop = |stop| {
            self.pending.stop.get_or_insert(stop);
            cx.halt();
        };
        outcome.map_err(stop).ok()
    }

    /// Widens `$?` by the engine's records, since the new record will vouch for every prerequisite.
    fn mark_changed(&mut self, cx: &mut Context<'_>, step: StepId) {
        let Some(action) = self.pending.actions.get(&step) else { return };
        if action.job.has_begun() || !action.signature.1 || !cx.is_recorded(step) {
            return;
        }
        let (is_outdated, signature) = (action.is_outdated, self.signature(cx, step));
        let changed = cx.changed_prerequisites(step, &signature);
        let changed: HashSet<FileId> = changed.iter().map(|&it| self.steps.file(it)).collect();
        let (rules, file) = (&mut self.state.rules, self.steps.file(step));
        for index in 0..rules[file].prerequisites.len() {
            // The engine may have a reason that no prerequisite explains.
            if changed.contains(&rules.resolve(rules[file].prerequisites[index].file))
                || (!is_outdated && changed.is_empty())
            {
                rules[file].prerequisites[index].flags |= EdgeFlags::CHANGED;
            }
        }
    }
}

impl Frontend for GmakeFrontend<'_> {
    fn poll(&mut self, _: &mut Context<'_>) -> Result<Resume, Fault> {
        Ok(Resume::AfterThisRun)
    }

    fn check(&mut self, cx: &mut Context<'_>, step: StepId, _: Option<Option<Stat>>) -> Check {
        // Without a script, the next call comes when the record already says that the recipe has begun.
        if !self.state.process.is_traced || self.state.settings.pretence.is_any() {
            self.mark_changed(cx, step);
        }
        if self.pending.actions.get(&step).is_some_and(|it| it.is_outdated) {
            Check::Dirty
        } else {
            Check::Clean
        }
    }

    fn explain(&mut self, cx: &mut Context<'_>, step: StepId) -> String {
        let cx = state::Context::new(self.state, cx.io());
        match lossy(&reasons(&cx, self.steps.file(step))) {
            reason if reason.starts_with("target ") => ["the ", &reason].concat(),
            names => ["it is older than ", &names].concat(),
        }
    }

    fn signature(&mut self, _: &mut Context<'_>, step: StepId) -> Signature<'_> {
        let known = self.pending.actions.get(&step).map(|it| (&it.signature.0[..], it.signature.1));
        let (text, uses_changed_prerequisites) = known.unwrap_or_default();
        Signature { text: text.into(), uses_changed_prerequisites }
    }

    /// The recipe may have run without what a dependency file has added, or without that file at all.
    fn former_signatures(
        &mut self,
        cx: &mut Context<'_>,
        step: StepId,
        added: &[StepId],
    ) -> Vec<Bytes> {
        let (written, file) = (cx.dependency_files_written_by(step), self.steps.file(step));
        let added: HashSet<FileId> = added.iter().map(|&it| self.steps.file(it)).collect();
        let cx = &mut state::Context::new(self.state, cx.io());
        let Some(recipe) = cx.rules[file].recipe.clone() else { return Vec::new() };
        let all = cx.rules[file].prerequisites.clone();
        let texts = [false, true].map(|hides_all| {
            let is_written = |text: TextId| {
                written.contains(&join(
                    &cx.directories.current,
                    &cx.makefiles.texts[text as usize].name,
                ))
            };
            let is_hidden = |edge: &Prerequisite| {
                edge.text.is_some_and(is_written)
                    && (hides_all || added.contains(&cx.rules.resolve(edge.file)))
            };
            let kept = all.iter().copied().filter(|edge| !is_hidden(edge)).collect();
            cx.rules[file].prerequisites = kept;
            signature(cx, file, &recipe).0
        });
        cx.rules[file].prerequisites = all;
        texts.into()
    }

    fn environment_changes(&mut self, cx: &mut Context<'_>, step: StepId) -> Exports {
        self.with_job(cx, step, |job, cx| job.environment(cx).map(|it| changes(cx, &it)))
            .unwrap_or_default()
    }

    fn script(
        &mut self,
        cx: &mut Context<'_>,
        step: StepId,
        _: &SeenPrerequisites,
    ) -> Result<Option<Script>, Fault> {
        self.mark_changed(cx, step);
        // Beneath the tracer, a nested make could not trace its own recipes.
        let recipe = self.state.rules[self.steps.file(step)].recipe.as_ref();
        if self.state.process.is_traced
            && !cx.is_analysis()
            && recipe.is_some_and(|it| recursive_lines(it) > 0)
        {
            return Ok(None);
        }
        let script = self.with_job(cx, step, |job, cx| Ok((job.script(cx)?, take_references(cx)?)));
        Ok(script.map(|(parts, references)| {
            references.into_iter().for_each(|it| cx.keep_references(step, it));
            Script::of_target(cx, step, parts)
        }))
    }

    fn next_command(&mut self, cx: &mut Context<'_>, step: StepId, last: Last) -> Next {
        let failure = match last {
            Last::Ended(status) if status != Status::SUCCESS => status,
            _ => Status::Exited(2),
        };
        let is_stopping = self.pending.stop.is_some();
        let next = self.with_job(cx, step, |job, cx| match last {
            Last::Nothing { .. } if is_stopping => Ok(job::Next::End(Ending::NotMade)),
            Last::Nothing { is_captured } => {
                if is_captured {
                    job.echo = Echo::Action(ActionId(step.0));
                }
                job.next(cx)
            }
            Last::Ended(status) => job.on_exit(cx, status),
            Last::NotStarted(error) => job.on_start_error(cx, error),
        });
        let ending = match next {
            Some(job::Next::Run(launch)) => return Next::Run(launch),
            Some(job::Next::End(ending)) => ending,
            None => Ending::NotMade,
        };
        if let Some(action) = self.pending.actions.get_mut(&step) {
            action.ending = Some(ending);
            if ending != Ending::Done
                && !action.job.is_optional
                && !self.state.settings.keeps_going.is_on()
            {
                cx.halt();
            }
        }
        Next::End(if ending == Ending::Done { Status::SUCCESS } else { failure })
    }

    fn on_output(&mut self, cx: &mut Context<'_>, step: StepId, output: Bytes) {
        if !self.pending.actions.contains_key(&step) {
            return cx.io().listener.report(Event::Text(output));
        }
        self.with_job(cx, step, |_, cx| {
            emit(cx, Event::Text(output));
            Ok(())
        });
    }

    fn on_stopped(&mut self, _: &mut Context<'_>, step: StepId) {
        self.pending.stopped.extend(self.pending.actions.remove(&step).map(|it| it.job));
    }

    fn on_finished(&mut self, cx: &mut Context<'_>, step: StepId) {
        if let Some(Action { job, ending, .. }) =
            self.pending.actions.remove(&step).filter(|_| !cx.is_analysis())
        {
            let failure = ending.filter(|&it| it != Ending::Done).unwrap_or(Ending::NotMade);
            self.pending
                .finished
                .push((job, if cx.has_step_succeeded(step) { Ending::Done } else { failure }));
        }
    }
}
