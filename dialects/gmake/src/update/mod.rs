//! Walks from the goals to the sources, depth first and in the order written.
//!
//! A recipe can create the file that decides which rule a later target gets, so the graph is only known as it
//! is made. The walk therefore hands out each target once its prerequisites have finished, and the driver
//! gives that to the engine. A target whose prerequisites still run is set aside until they have finished.

mod decide;
pub mod messages;
mod prepare;
mod tasks;

pub use decide::{note_remade, reasons};
pub use prepare::shuffle;

use crate::report::{FAILED, Outcome};
use crate::rules::{EdgeFlags, FileId, Flags};
use crate::search::implicit::RuleSearch;
use crate::search::times::{Mtime, locate};
use crate::state::Context;
use crate::variables::scope::inherit;
use crate::{limits, report};
use alloc::{rc::Rc, vec::Vec};
use decide::Verdict;
use tasks::{Purpose, Stage, Task, TaskId, Tasks};

/// How the update of a file has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ending {
    Done,
    /// Under `-q`: there would be work.
    Outdated,
    /// There is no rule, or a prerequisite has failed.
    NotMade,
    RecipeFailed,
}

/// A target whose prerequisites have all been made.
pub struct Due {
    pub file: FileId,
    /// Whether the times say that its recipe must run.
    pub is_outdated: bool,
    /// The peer whose recipe has made it, or has been found needless.
    pub made_by: Option<FileId>,
    /// The files that `.WAIT` puts before it.
    pub after: Option<Rc<[FileId]>>,
}

pub struct Goal {
    pub file: FileId,
    /// Whether a failure passes in silence, as for a makefile of `-include`.
    pub is_optional: bool,
    /// For a makefile: its index among those.
    pub makefile: Option<usize>,
    pub has_run_commands: bool,
    pub ending: Option<Ending>,
}

impl Goal {
    pub fn new(file: FileId) -> Self {
        Self { file, is_optional: false, makefile: None, has_run_commands: false, ending: None }
    }
}

/// What the walk knows of a file.
#[derive(Clone, Copy, Default)]
struct Progress {
    update: Option<TaskId>,
    inspection: Option<TaskId>,
    /// The result of the inspection.
    newest_beneath: Option<Mtime>,
    /// The peer whose recipe makes it too.
    made_by: Option<FileId>,
    has_run: bool,
}

/// What a task does next.
enum Turn {
    Continue,
    Wait,
    Yield(Due),
}

pub struct Walk {
    pub goals: Vec<Goal>,
    /// Whether every file is handed out, and not only the outdated ones. No file is then intermediate.
    pub hands_out_all: bool,
    pub always_makes: bool,
    /// The files whose recipes have run, in that order.
    pub remade: Vec<FileId>,
    search: RuleSearch,
    tasks: Tasks,
    progress: Vec<Progress>,
    next_goal: usize,
}

impl Walk {
    pub fn new(cx: &Context<'_>) -> Self {
        let (goals, remade, tasks, progress) = Default::default();
        let search = RuleSearch::new(&cx.rules);
        Self {
            goals,
            hands_out_all: false,
            always_makes: false,
            remade,
            search,
            tasks,
            progress,
            next_goal: 0,
        }
    }

    fn progress(&mut self, file: FileId) -> &mut Progress {
        if self.progress.len() <= file.index() {
            self.progress.resize(file.index() + 1, Progress::default());
        }
        &mut self.progress[file.index()]
    }

    /// Counts a file as up to date without looking at it.
    pub fn assume_done(&mut self, file: FileId) {
        let id = self.tasks.add(Task::new(file, Purpose::Update, 0));
        self.tasks[id].stage = Stage::Ended(Ending::Done);
        self.progress(file).update = Some(id);
    }

    /// The goal that a file which is due is made for.
    pub fn goal_of(&mut self, file: FileId) -> &mut Goal {
        let task = self.progress(file).update.map_or(0, |id| self.tasks[id].goal);
        &mut self.goals[task as usize]
    }

    /// Walks on to the next file that is due. `None` if all that is left waits for a file that was handed out.
    pub fn advance(&mut self, cx: &mut Context<'_>) -> Outcome<Option<Due>> {
        loop {
            let Some(id) = self.tasks.top() else {
                if let Some(goal) = self.goals.get(self.next_goal) {
                    let id =
                        self.tasks.add(Task::new(goal.file, Purpose::Goal, self.next_goal as u32));
                    self.tasks.push(id);
                    self.next_goal += 1;
                } else if !self.tasks.resume() {
                    return Ok(None);
                }
                continue;
            };
            // A task leaves the stack when it waits or ends, which it does only at the top.
            match self.take_turn(cx, id)? {
                Turn::Continue => {}
                Turn::Wait => self.tasks.pop(),
                Turn::Yield(due) => {
                    self.tasks[id].stage = Stage::Due;
                    self.tasks.pop();
                    return Ok(Some(due));
                }
            }
        }
    }

    fn take_turn(&mut self, cx: &mut Context<'_>, id: TaskId) -> Outcome<Turn> {
        let Task { file, purpose, stage, goal, .. } = self.tasks[id];
        match (purpose, stage) {
            (Purpose::Goal, Stage::New) => {
                self.tasks[id].stage = Stage::Prerequisites;
                let file = locate(cx, file)?.0;
                self.visit(cx, id, file, Purpose::Update)?;
            }
            (Purpose::Goal, _) => {
                if self.tasks[id].awaited == 0 {
                    let ending = self.tasks[id].beneath;
                    self.goals[goal as usize].ending = Some(ending);
                    messages::report_goal(cx, &self.goals[goal as usize]);
                    self.tasks[id].stage = Stage::Ended(ending);
                }
                return Ok(Turn::Wait);
            }
            (_, Stage::New) => {
                if self.progress(file).made_by.is_none() {
                    prepare::complete_rule(cx, &mut self.search, file)?;
                }
                (self.tasks[id].stage, self.tasks[id].order) =
                    (Stage::Prerequisites, prepare::shuffled(cx, file));
            }
            _ => return self.visit_next(cx, id),
        }
        Ok(Turn::Continue)
    }

    /// Makes `waiter` wait for the task that has `purpose` for `file`, and starts that if it is new.
    fn visit(
        &mut self,
        cx: &mut Context<'_>,
        waiter: TaskId,
        file: FileId,
        purpose: Purpose,
    ) -> Outcome {
        let progress = *self.progress(file);
        let known = if purpose == Purpose::Inspect { progress.inspection } else { progress.update };
        if let Some(id) = known.filter(|&id| !self.is_worth_retrying(id, waiter)) {
            self.tasks.wait_for(waiter, id);
            return Ok(());
        }
        let id = self.tasks.add(self.tasks[waiter].child(file, purpose));
        if cx.rules[file].has(Flags::MENTIONED) {
            self.tasks[id].inferred_depth = 0;
        }
        report::check_limit(cx, limits::INFERRED_DEPTH, self.tasks[id].inferred_depth as usize)?;
        let progress = self.progress(file);
        *if purpose == Purpose::Inspect {
            &mut progress.inspection
        } else {
            &mut progress.update
        } = Some(id);
        if let Some(parent) = self.tasks[id].parent {
            inherit(cx, file, parent)?;
        }
        self.tasks.wait_for(waiter, id);
        self.tasks.push(id);
        Ok(())
    }

    /// Whether a task has failed in silence, so that the reason is still to be told to one that needs it.
    fn is_worth_retrying(&self, id: TaskId, waiter: TaskId) -> bool {
        let goal_of = |id: TaskId| &self.goals[self.tasks[id].goal as usize];
        match self.tasks[id].stage {
            Stage::Ended(Ending::NotMade) => {
                goal_of(id).is_optional && !goal_of(waiter).is_optional
            }
            Stage::Ended(Ending::RecipeFailed) => {
                goal_of(id).is_optional && goal_of(waiter).makefile.is_none()
            }
            _ => false,
        }
    }

    fn is_skipped_intermediate(&mut self, cx: &Context<'_>, file: FileId) -> bool {
        !self.hands_out_all
            && prepare::is_intermediate(cx, file)
            && self.progress(file).update.is_none()
    }

    fn visit_next(&mut self, cx: &mut Context<'_>, id: TaskId) -> Outcome<Turn> {
        let Task { file, stage, visited, awaited, beneath, segment, .. } = self.tasks[id];
        let index = self.tasks[id]
            .order
            .as_ref()
            .and_then(|it| it.get(visited))
            .map_or(visited, |&it| it as usize);
        let gives_up = beneath != Ending::Done && !cx.settings.keeps_going.is_on();
        let Some(&edge) = cx.rules[file].prerequisites.get(index).filter(|_| !gives_up) else {
            return if awaited > 0 { Ok(Turn::Wait) } else { self.conclude(cx, id) };
        };
        if edge.flags.contains(EdgeFlags::WAITS) || cx.rules[file].has(Flags::SERIAL) {
            if awaited > 0 {
                return Ok(Turn::Wait);
            }
            if self.hands_out_all && segment < index {
                let before = cx.rules[file].prerequisites[segment..index].iter();
                self.tasks[id].after = Some(before.map(|it| cx.rules.resolve(it.file)).collect());
                self.tasks[id].segment = index;
            }
        }
        self.tasks[id].visited += 1;
        if edge.flags.intersects(EdgeFlags::DROPPED | EdgeFlags::DEFERRED) {
            return Ok(Turn::Continue);
        }
        let prerequisite = locate(cx, edge.file)?.0;
        let Progress { update, inspection, .. } = *self.progress(prerequisite);
        if update.into_iter().chain(inspection).any(|it| self.tasks[it].is_on_stack) {
            messages::drop_edge(cx, file, index);
        } else if stage == Stage::Prerequisites && self.is_skipped_intermediate(cx, prerequisite) {
            self.visit(cx, id, prerequisite, Purpose::Inspect)?;
        } else {
            self.visit(cx, id, prerequisite, Purpose::Update)?;
        }
        Ok(Turn::Continue)
    }

    /// Goes on with a task whose prerequisites have finished.
    fn conclude(&mut self, cx: &mut Context<'_>, id: TaskId) -> Outcome<Turn> {
        let Task { file, purpose, stage, beneath, goal, parent, .. } = self.tasks[id];
        if beneath != Ending::Done {
            messages::report_not_remade(cx, &self.goals[goal as usize], file, parent.is_none());
            self.tasks.end(id, beneath.min(Ending::NotMade));
            return Ok(Turn::Wait);
        }
        let made_by = self.progress(file).made_by.filter(|_| purpose == Purpose::Update);
        if let Some(peer) = made_by {
            let Progress { update, has_run, .. } = *self.progress(peer);
            update.into_iter().for_each(|task| self.tasks.wait_for(id, task));
            match (self.tasks[id].awaited, self.tasks[id].beneath) {
                (1.., _) => return Ok(Turn::Wait),
                (_, Ending::Done) if has_run => return Ok(self.hand_out(id, false, made_by)),
                (_, Ending::Done) => {}
                (_, ending) => {
                    self.tasks.end(id, ending);
                    return Ok(Turn::Wait);
                }
            }
        }
        let progress = &self.progress;
        let beneath = |file: FileId| {
            progress.get(file.index()).filter(|it| it.update.is_none())?.newest_beneath
        };
        let (newest, has_skipped) = decide::newest_prerequisite(cx, file, beneath)?;
        if purpose == Purpose::Inspect {
            self.progress(file).newest_beneath = Some(newest);
            self.tasks.end(id, Ending::Done);
            return Ok(Turn::Wait);
        }
        let is_forced = self.always_makes || stage == Stage::Intermediates;
        match decide::judge(cx, file, newest, is_forced)? {
            Verdict::Outdated if has_skipped && stage == Stage::Prerequisites => {
                (self.tasks[id].stage, self.tasks[id].visited) = (Stage::Intermediates, 0);
                Ok(Turn::Continue)
            }
            Verdict::Outdated if cx.rules[file].recipe.is_some() => {
                decide::mark_changed(cx, file, self.always_makes)?;
                Ok(self.hand_out(id, true, None))
            }
            Verdict::NoRule if !cx.process.is_analysis => {
                let goal = &self.goals[goal as usize];
                if !goal.is_optional {
                    messages::report_no_rule(cx, goal, file, parent)?;
                }
                self.tasks.end(id, Ending::NotMade);
                Ok(Turn::Wait)
            }
            _ => Ok(self.hand_out(id, false, made_by)),
        }
    }

    fn hand_out(&mut self, id: TaskId, is_outdated: bool, made_by: Option<FileId>) -> Turn {
        let Task { file, ref after, .. } = self.tasks[id];
        if is_outdated || self.hands_out_all {
            return Turn::Yield(Due { file, is_outdated, made_by, after: after.clone() });
        }
        self.tasks.end(id, Ending::Done);
        Turn::Wait
    }

    /// Notes that the recipe of `file` stands for those of its peers.
    pub fn claim_peers(&mut self, cx: &Context<'_>, file: FileId) {
        for peer in cx.rules.peers(file) {
            self.progress(peer).made_by = Some(file);
        }
    }

    /// Takes the end of a file that was handed out. A failure that is to stop the run is an error.
    pub fn finish(
        &mut self,
        cx: &Context<'_>,
        file: FileId,
        ending: Ending,
        has_run: bool,
    ) -> Outcome {
        let Progress { update: Some(id), .. } = *self.progress(file) else { return Ok(()) };
        if has_run {
            self.progress(file).has_run = true;
            self.remade.extend([file].into_iter().chain(cx.rules.peers(file)));
        }
        self.tasks.end(id, ending);
        match ending {
            _ if cx.settings.keeps_going.is_on() || self.goal_of(file).is_optional => Ok(()),
            Ending::Done => Ok(()),
            Ending::Outdated => Err(report::Stop::Exit(1)),
            Ending::NotMade | Ending::RecipeFailed => Err(FAILED),
        }
    }

    /// Drops one edge of a cycle among the tasks that were set aside. Call this when nothing is due or running.
    /// Returns whether any task was left.
    pub fn break_cycle(&mut self, cx: &mut Context<'_>) -> bool {
        let Some((waiter, id)) = self.tasks.break_cycle() else { return false };
        let (file, prerequisite) = (self.tasks[waiter].file, self.tasks[id].file);
        let mut edges = cx.rules[file].prerequisites.iter();
        match edges.position(|it| {
            !it.flags.intersects(EdgeFlags::DROPPED | EdgeFlags::DEFERRED)
                && cx.rules.resolve(it.file) == prerequisite
        }) {
            Some(index) => messages::drop_edge(cx, file, index),
            None => self.progress(file).made_by = None,
        }
        true
    }
}
