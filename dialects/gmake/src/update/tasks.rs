//! The tasks of the walk, and which of them waits for which.

use super::Ending;
use crate::rules::FileId;
use alloc::{collections::VecDeque, rc::Rc, vec, vec::Vec};
use core::ops::{Index, IndexMut};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct TaskId(u32);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Goal,
    Update,
    /// For a missing intermediate file: to update what is beneath it, and learn the newest time there.
    Inspect,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    New,
    /// It visits its prerequisites, but only inspects the missing intermediate ones.
    Prerequisites,
    /// It is out of date, and needs those too.
    Intermediates,
    /// It is with the driver.
    Due,
    Ended(Ending),
}

pub struct Task {
    pub file: FileId,
    pub purpose: Purpose,
    pub stage: Stage,
    pub is_on_stack: bool,
    /// The target that it is made for, and the index of the goal.
    pub parent: Option<FileId>,
    pub goal: u32,
    /// How many prerequisites it has visited in this stage, and their order under `--shuffle`.
    pub visited: usize,
    pub order: Option<Rc<[u32]>>,
    /// The first prerequisite since the last `.WAIT`, and the files before that.
    pub segment: usize,
    pub after: Option<Rc<[FileId]>>,
    /// How many unfinished tasks it waits for, and the tasks that wait for it.
    pub awaited: u32,
    waiters: Vec<TaskId>,
    /// The worst ending among its prerequisites.
    pub beneath: Ending,
    /// How many files that no makefile names lead to it in a row.
    pub inferred_depth: u32,
}

impl Task {
    pub fn new(file: FileId, purpose: Purpose, goal: u32) -> Self {
        Self {
            file,
            purpose,
            stage: Stage::New,
            is_on_stack: false,
            parent: None,
            goal,
            visited: 0,
            order: None,
            segment: 0,
            after: None,
            awaited: 0,
            waiters: Vec::new(),
            beneath: Ending::Done,
            inferred_depth: 0,
        }
    }

    /// A task for one of this one's prerequisites.
    pub fn child(&self, file: FileId, purpose: Purpose) -> Self {
        Self {
            parent: (self.purpose != Purpose::Goal).then_some(self.file),
            after: self.after.clone(),
            inferred_depth: self.inferred_depth + 1,
            ..Self::new(file, purpose, self.goal)
        }
    }
}

#[derive(Default)]
pub struct Tasks {
    all: Vec<Task>,
    /// The path from a goal, or from a task that has gone on after waiting, to the present task.
    stack: Vec<TaskId>,
    /// The tasks that are not on the stack, and wait for nothing.
    ready: VecDeque<TaskId>,
}

impl Tasks {
    pub fn add(&mut self, task: Task) -> TaskId {
        self.all.push(task);
        TaskId(self.all.len() as u32 - 1)
    }

    pub fn top(&self) -> Option<TaskId> {
        self.stack.last().copied()
    }

    pub fn push(&mut self, id: TaskId) {
        self.stack.push(id);
        self[id].is_on_stack = true;
    }

    pub fn pop(&mut self) {
        if let Some(id) = self.stack.pop() {
            self[id].is_on_stack = false;
        }
    }

    /// Puts a task on the stack that has finished waiting. Returns whether there was one.
    pub fn resume(&mut self) -> bool {
        self.ready.pop_front().map(|id| self.push(id)).is_some()
    }

    pub fn wait_for(&mut self, waiter: TaskId, id: TaskId) {
        if let Stage::Ended(ending) = self[id].stage {
            self[waiter].beneath = self[waiter].beneath.max(ending);
        } else {
            self[id].waiters.push(waiter);
            self[waiter].awaited += 1;
        }
    }

    pub fn end(&mut self, id: TaskId, ending: Ending) {
        self[id].stage = Stage::Ended(ending);
        for waiter in core::mem::take(&mut self[id].waiters) {
            self[waiter].beneath = self[waiter].beneath.max(ending);
            self.stop_waiting(waiter);
        }
    }

    fn stop_waiting(&mut self, waiter: TaskId) {
        self[waiter].awaited -= 1;
        if self[waiter].awaited == 0 && !self[waiter].is_on_stack {
            self.ready.push_back(waiter);
        }
    }

    /// When all unfinished tasks wait for one another: ends one wait in a cycle, and returns who waited for whom.
    pub fn break_cycle(&mut self) -> Option<(TaskId, TaskId)> {
        let first = self.all.iter().position(|task| !matches!(task.stage, Stage::Ended(_)))?;
        let mut awaits = vec![None; self.all.len()];
        for (id, task) in (0..).zip(&self.all) {
            task.waiters.iter().for_each(|waiter| awaits[waiter.0 as usize] = Some(TaskId(id)));
        }
        // Each task is passed once, so the last step leads back into the path.
        let (mut current, mut last) = (TaskId(first as u32), None);
        while let Some(next) = awaits[current.0 as usize].take() {
            last = Some((core::mem::replace(&mut current, next), next));
        }
        let (waiter, id) = last?;
        let position = self[id].waiters.iter().position(|&it| it == waiter)?;
        self[id].waiters.remove(position);
        self.stop_waiting(waiter);
        last
    }
}

impl Index<TaskId> for Tasks {
    type Output = Task;

    fn index(&self, id: TaskId) -> &Task {
        &self.all[id.0 as usize]
    }
}

impl IndexMut<TaskId> for Tasks {
    fn index_mut(&mut self, id: TaskId) -> &mut Task {
        &mut self.all[id.0 as usize]
    }
}
