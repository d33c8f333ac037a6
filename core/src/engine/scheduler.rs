//! The main loop: read steps, find the stale ones, start what may start, wait.

use super::agenda::Item;
use super::freshness::{self, Verdict};
use super::jobs::Jobs;
use super::{Build, Language, Progress, Resume, StepId, Traits, ruling};
use crate::host::{Metadata, Patience, Wakeup};
use crate::report::{ActionId, Event, Outcome};
use crate::state;
use alloc::{boxed::Box, collections::VecDeque, vec::Vec};
use hashbrown::HashMap;

pub(super) fn run(build: &mut Build<'_>, language: &mut dyn Language) {
    let round = &mut Round::default();
    let mut scheduler = Scheduler { build, language, resume: Resume::Now, round, finished: None };
    while scheduler.advance() {}
    scheduler.obey_interrupt();
}

/// A part of a round, for a front end that adds steps while others run. Returns those that finished.
pub(super) fn advance(
    build: &mut Build<'_>,
    language: &mut dyn Language,
    round: &mut Round,
    waits: bool,
) -> Vec<StepId> {
    state::load(build);
    let finished = Some(Vec::new());
    let mut scheduler = Scheduler { build, language, resume: Resume::Never, round, finished };
    scheduler.wait(Patience::None);
    scheduler.release_and_start();
    while waits
        && scheduler.build.interrupt.is_none()
        && scheduler.finished.as_ref().is_some_and(Vec::is_empty)
        && let Some(patience) = scheduler.round.jobs.patience()
    {
        if scheduler.build.options.quiet {
            scheduler.round.jobs.report_progress(scheduler.build, true);
        }
        scheduler.wait(patience);
        scheduler.release_and_start();
    }
    scheduler.obey_interrupt();
    scheduler.finished.unwrap_or_default()
}

/// A step that has left the agenda, and how many of its prerequisites are known to have finished.
type Watcher = (StepId, usize);

/// The steps that have left the agenda and not finished.
#[derive(Default)]
pub(crate) struct Round {
    jobs: Jobs,
    /// Each waiting step watches one unfinished prerequisite at a time.
    watchers: HashMap<StepId, Vec<Watcher>>,
    unblocked: VecDeque<Watcher>,
}

struct Scheduler<'b, 'a> {
    build: &'b mut Build<'a>,
    language: &'b mut dyn Language,
    resume: Resume,
    round: &'b mut Round,
    /// Collected only if somebody wants them.
    finished: Option<Vec<StepId>>,
}

impl Scheduler<'_, '_> {
    /// Does one round of work. Returns whether there may be more.
    fn advance(&mut self) -> bool {
        if self.can_read() {
            self.read();
            if self.resume == Resume::Now && self.round.jobs.patience().is_none() {
                self.build.agenda.look_ahead(&self.build.graph, self.build.host);
            }
        }
        state::load(self.build);
        self.release_and_start();
        if self.build.interrupt.is_some() {
            return false;
        }
        let patience = match (self.can_read(), self.round.jobs.patience()) {
            (true, _) => Patience::None,
            (false, Some(patience)) => {
                if self.build.options.quiet {
                    self.round.jobs.report_progress(self.build, self.resume == Resume::Never);
                }
                patience
            }
            (false, None) => {
                // A signal may have come along with the end of the last job.
                self.wait(Patience::None);
                return false;
            }
        };
        self.wait(patience);
        true
    }

    fn obey_interrupt(&mut self) {
        if let Some(signal) = self.build.interrupt {
            self.round.jobs.stop_all(self.build, self.language, signal);
        }
    }

    fn can_read(&self) -> bool {
        !self.build.is_halted()
            && match self.resume {
                Resume::Now => true,
                Resume::WhenSettled => self.build.is_settled(),
                Resume::WhenIdle => self.build.is_idle(),
                Resume::Never => false,
            }
    }

    fn read(&mut self) {
        self.resume = self.language.read(self.build).unwrap_or_else(|fault| {
            // What is written before a faulty line is made first, however far the reader is ahead.
            if let Some(error) = self.build.error_for(&fault) {
                self.build.agenda.push(Item::Report(Box::new(error)));
            }
            Resume::Never
        });
        self.build.is_all_read = self.resume == Resume::Never;
    }

    /// Goes as far as it can without reading or waiting.
    fn release_and_start(&mut self) {
        while !self.build.is_halted() {
            if !self.examine_next() {
                match self.round.jobs.start_next(self.build, self.language) {
                    Some((step, Some(progress))) => self.finish(step, progress),
                    Some((_, None)) => {}
                    None => break,
                }
            }
        }
        while self.build.is_halted()
            && self.build.interrupt.is_none()
            && let Some((step, progress)) =
                self.round.jobs.start_announced(self.build, self.language)
        {
            progress.into_iter().for_each(|progress| self.finish(step, progress));
        }
        self.round.jobs.return_spare_slots(self.build);
    }

    /// Returns whether there was a step to examine before any starts.
    fn examine_next(&mut self) -> bool {
        if !self.build.is_for_frontend {
            // A step may rely on a side effect of an earlier action, so it is checked only once those
            // have started. A shuffle needs a choice of what to start.
            if self.round.jobs.has_ready() && self.build.options.shuffle.is_none() {
                return false;
            }
            let unblocked = self.round.unblocked.pop_back();
            return unblocked.map(|(step, checked)| self.examine(step, checked, None)).is_some()
                || self.release_next();
        }
        // Makefiles lean on the side effects of earlier jobs, so a step is judged only when it could start.
        !self.round.jobs.is_busy(self.build)
            && (self.release_next()
                || self
                    .round
                    .unblocked
                    .pop_front()
                    .map(|(step, checked)| self.examine(step, checked, None))
                    .is_some())
    }

    /// Takes one item off the agenda, unless a barrier is in the way.
    fn release_next(&mut self) -> bool {
        let build = &mut *self.build;
        if self.resume == Resume::Now && build.agenda.is_being_looked_at() {
            return false;
        }
        if let Some(&Item::Barrier(step)) = build.agenda.front()
            && build.graph[step].progress == Progress::Pending
        {
            return false;
        }
        match build.agenda.pop(&build.graph, build.host) {
            Some((Item::Step(step), stat)) => {
                build.unfinished += 1;
                self.examine(step, 0, Some(stat));
            }
            Some((Item::Report(diagnostic), _)) => build.announce(*diagnostic),
            Some((Item::Barrier(_), _)) => {}
            None => return false,
        }
        true
    }

    /// Decides about a step, or lets it wait for a prerequisite. `look` is a fresh look at its file.
    fn examine(&mut self, step: StepId, checked: usize, look: Option<Metadata>) {
        let graph = &self.build.graph;
        let rest = &graph.prerequisites(step)[checked..];
        if let Some(index) = rest.iter().position(|&p| graph[p].progress == Progress::Pending) {
            self.round.watchers.entry(rest[index]).or_default().push((step, checked + index));
            return;
        }
        let verdict = match self.build.is_for_frontend {
            true => Ok(ruling::judge(self.build, self.language, step, look)),
            false => freshness::judge(self.build, self.language, step, look),
        };
        if self.build.graph[step].recipe.is_some() && !matches!(verdict, Ok(Verdict::Stale(_))) {
            self.build.estimate.found_fresh(step);
        }
        match verdict {
            Ok(Verdict::Fresh) => self.finish(step, Progress::Done),
            Ok(Verdict::Doomed) => self.finish(step, Progress::Failed),
            Ok(Verdict::Stale(stale)) => self.round.jobs.enqueue(self.build, stale),
            Err(fault) => {
                self.build.fail(fault);
                self.finish(step, Progress::Failed);
            }
        }
    }

    fn finish(&mut self, step: StepId, progress: Progress) {
        self.build.unfinished -= 1;
        self.finished.iter_mut().for_each(|finished| finished.push(step));
        self.build.graph[step].progress = progress;
        if let Some(recipe) = self.build.graph[step].recipe.take() {
            self.language.discard(recipe);
        }
        if self.build.options.report_rules {
            report_outcome(self.build, step);
        }
        if !self.round.watchers.is_empty() {
            let mut watchers = self.round.watchers.remove(&step).unwrap_or_default();
            if !self.build.is_for_frontend {
                watchers.reverse();
            }
            self.round.unblocked.extend(watchers);
        }
    }

    fn wait(&mut self, patience: Patience) {
        self.round.jobs.retry_slot();
        match self.build.host.wait(patience) {
            Wakeup::Ended(job, ended) => {
                if let Some((step, progress)) =
                    self.round.jobs.end(self.build, self.language, job, ended)
                {
                    self.finish(step, progress);
                }
            }
            Wakeup::Output(job, output) => {
                self.round.jobs.pass_output(self.build, self.language, job, output)
            }
            Wakeup::Interrupted(signal) => self.build.interrupt = Some(signal),
            Wakeup::Idle if patience == Patience::UntilJob => {
                if let Err(problem) = state::commit_when_idle(self.build) {
                    self.build.fail(problem.into());
                }
            }
            Wakeup::Idle => {}
        }
    }
}

fn report_outcome(build: &mut Build<'_>, step: StepId) {
    let (traits, name) = (build.graph[step].traits, build.graph.name(step).to_vec());
    let path =
        (!traits.has(Traits::VIRTUAL)).then(|| build.path_of(step).unwrap_or_else(|| name.clone()));
    let file = path.and_then(|path| build.host.stat(&path).map(|stat| (path, stat.modified)));
    let words = [
        (Traits::VIRTUAL, "virtual"),
        (Traits::OPTIONAL, "dontcare"),
        (Traits::UNTIMED, "ignore"),
        (Traits::ACTION, "generated"),
    ];
    let attributes =
        words.iter().filter(|word| traits.has(word.0)).map(|word| word.1.into()).collect();
    let settled = build
        .graph
        .prerequisites(step)
        .iter()
        .filter(|&&it| build.graph[it].progress != Progress::Dormant);
    let prerequisites = settled.map(|&it| build.graph.name(it).into()).collect();
    let outcome = Outcome { id: ActionId(step.0), name, attributes, prerequisites, file };
    build.listener.report(Event::Settled(Box::new(outcome)));
}
