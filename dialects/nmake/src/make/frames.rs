//! What is kept for each target while it is being made.

use crate::prelude::*;
use crate::read::Action;
use crate::text::push_token;
use alloc::collections::VecDeque;
use core::ops::{Index, IndexMut};
use hashbrown::HashMap;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Progress {
    #[default]
    NotYet,
    Underway,
    Made,
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameId(usize);

/// What a frame does next. The numbers are positions in the list of prerequisites.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Start(usize),
    Gather(usize),
    Before(usize),
    Act,
    Running,
    After(usize),
    /// The target is made. The frame stays for the files that it includes, and for `$(@target)`.
    Over,
    /// It only lends its target to some text.
    Call,
}

pub struct Frame {
    pub target: AtomId,
    pub parent: Option<FrameId>,
    pub depth: usize,
    pub stage: Stage,
    pub action: Option<Rc<Action>>,
    /// `$(%)`, unless that is the target.
    pub stem: Option<Bytes>,
    /// What a metarule makes the target from.
    pub source: Option<AtomId>,
    /// All that the action makes, if that is more than the target.
    pub joint: Vec<AtomId>,
    /// The two sides of an assertion, for its operator.
    pub operands: Option<(Bytes, Bytes)>,
    /// The file in a lower view that the target is about to cover.
    pub covered: Option<Name>,
    /// When the action last ran with success. What changed later is new to the target.
    pub since: i64,
    /// When it began to run this time.
    pub started: i64,
    /// Whether it is no error if there is no way to make the target.
    pub is_optional: bool,
    /// Whether it has given up waiting for included files, since they wait for it.
    pub is_impatient: bool,
    pub has_failed: bool,
    /// What an `.AFTER` or `.BEFORE` step has started, and waits for.
    pub awaited: Option<AtomId>,
    pub semaphores: Vec<AtomId>,
    /// For an export: the commands that would have run.
    pub script: Option<Bytes>,
}

pub struct Walk {
    frames: Vec<Frame>,
    pub current: FrameId,
    /// Frames that can go on.
    pub(super) ready: VecDeque<FrameId>,
    /// Frames that wait for an atom.
    pub(super) parked: HashMap<AtomId, Vec<FrameId>>,
    /// Whether a frame is being taken up again, from within some wait.
    pub(super) is_resuming: bool,
    /// Whether the makefiles and `.MAKEINIT` are behind.
    pub has_begun: bool,
}

impl Walk {
    pub const ROOT: FrameId = FrameId(0);

    pub fn new(root: AtomId) -> Self {
        let mut walk = Self {
            frames: Vec::new(),
            current: Self::ROOT,
            ready: VecDeque::new(),
            parked: HashMap::new(),
            is_resuming: false,
            has_begun: false,
        };
        walk.push(root, Stage::Call);
        walk
    }

    /// A frame under the current one.
    pub fn push(&mut self, target: AtomId, stage: Stage) -> FrameId {
        let parent = (!self.frames.is_empty()).then_some(self.current);
        self.frames.push(Frame {
            target,
            parent,
            depth: parent.map_or(0, |parent| self[parent].depth + 1),
            stage,
            action: None,
            stem: None,
            source: None,
            joint: Vec::new(),
            operands: None,
            covered: None,
            since: i64::MIN,
            started: 0,
            is_optional: false,
            is_impatient: false,
            has_failed: false,
            awaited: None,
            semaphores: Vec::new(),
            script: None,
        });
        FrameId(self.frames.len() - 1)
    }

    /// Frees the frame of a call, unless a later one may point to it.
    pub fn release(&mut self, FrameId(index): FrameId) {
        if index + 1 == self.frames.len() {
            self.frames.pop();
        }
    }

    pub fn frame(&self) -> &Frame {
        &self[self.current]
    }

    fn ancestors(&self) -> impl Iterator<Item = FrameId> {
        core::iter::successors(Some(self.current), |&frame| self[frame].parent)
    }

    pub fn ancestor(&self, steps: usize) -> Option<FrameId> {
        self.ancestors().nth(steps)
    }

    /// The current frame, and those that it works for.
    pub fn lineage(&self) -> impl Iterator<Item = &Frame> {
        self.ancestors().map(|frame| &self[frame])
    }

    pub fn is_ancestor(&self, frame: FrameId) -> bool {
        self.ancestors().take_while(|it| it.0 >= frame.0).any(|it| it == frame)
    }

    /// Whether only prerequisites as written lead from that frame to the current one.
    pub fn is_being_prepared(&self, frame: Option<FrameId>) -> bool {
        let mut chain =
            self.ancestors().take_while(|&it| matches!(self[it].stage, Stage::Start(_)));
        chain.any(|it| Some(it) == frame)
    }

    pub fn is_in_scan(&self) -> bool {
        self.lineage().take(2).any(|frame| frame.stage == Stage::Over)
    }

    /// The frame that has been parked last.
    pub(super) fn unpark_latest(&mut self) -> Option<FrameId> {
        let frame = self
            .parked
            .values()
            .flatten()
            .copied()
            .filter(|&it| !self[it].is_impatient)
            .max_by_key(|it| it.0)?;
        self.parked.values_mut().for_each(|frames| frames.retain(|&it| it != frame));
        Some(frame)
    }
}

impl Index<FrameId> for Walk {
    type Output = Frame;

    fn index(&self, FrameId(index): FrameId) -> &Frame {
        &self.frames[index]
    }
}

impl IndexMut<FrameId> for Walk {
    fn index_mut(&mut self, FrameId(index): FrameId) -> &mut Frame {
        &mut self.frames[index]
    }
}

impl Make<'_, '_> {
    pub fn in_frame<T>(
        &mut self,
        frame: FrameId,
        work: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        let outer = core::mem::replace(&mut self.walk.current, frame);
        let outcome = self.nested(work);
        self.walk.current = outer;
        outcome
    }

    /// Works with `$(<)` and its kin set for an atom that is not being made.
    pub fn as_target<T>(
        &mut self,
        id: AtomId,
        work: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        let frame = self.walk.push(id, Stage::Call);
        let outcome = self.in_frame(frame, work);
        self.walk.release(frame);
        outcome
    }

    /// The targets that lead to the atom of this name, from the top.
    pub fn chain_to(&self, name: &[u8], separator: &[u8]) -> Bytes {
        let id = self.atoms.find_real(name);
        let all: Vec<AtomId> =
            self.walk.lineage().filter(|it| it.parent.is_some()).map(|it| it.target).collect();
        let start = all.iter().position(|&target| Some(target) == id).unwrap_or(0);
        let mut chain = Bytes::new();
        for &target in all[start..].iter().rev() {
            if !chain.is_empty() {
                chain.extend_from_slice(separator.trim_ascii_end());
            }
            push_token(&mut chain, self.atoms[target].bound_name());
        }
        chain
    }
}
