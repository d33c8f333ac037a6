//! Frames: what is kept for each target while it is being made.

use crate::atoms::{AtomId, Atoms, Progress};
use crate::syntax::Action;
use crate::text::push_token;
use alloc::rc::Rc;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::{Index, IndexMut};
use mamake_dialect::text::{Bytes, Name};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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
    /// The frame makes nothing. It sets the automatic variables for a function, an operator or an
    /// expansion.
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
    /// When the action began in this run, or 0.
    pub started: i64,
    /// The time that a `.MAKE` action has returned for its target.
    pub returned_time: Option<i64>,
    /// Whether the target may be skipped if there is no way to make it.
    pub is_optional: bool,
    /// Whether the frame has stopped waiting for prerequisites and included files, since they wait for
    /// it.
    pub breaks_cycle: bool,
    pub has_failed: bool,
    /// The semaphores that the target has taken, and whether it needs them for more than one job.
    pub semaphores: Vec<AtomId>,
    pub spans_several_jobs: bool,
    /// Whether the state file finds the target up to date, so that only an access trace can have it made.
    pub is_up_to_date: bool,
    /// What an `.AFTER` or `.BEFORE` step has started, and waits for.
    pub awaited: Option<AtomId>,
    /// Whether the job's output is held back, to be shown at its end.
    pub is_serialized: bool,
    /// For an export: the commands that would have run.
    pub script: Option<Bytes>,
}

/// The frames of a run, as a tree: a frame's parent is the one that has asked for its target.
pub struct Frames {
    frames: Vec<Frame>,
    pub current_id: FrameId,
}

impl Frames {
    pub const ROOT: FrameId = FrameId(0);

    pub fn new(root: AtomId) -> Self {
        let mut frames = Self { frames: Vec::new(), current_id: Self::ROOT };
        frames.push(root, Stage::Call);
        frames
    }

    /// A frame under the current one.
    pub fn push(&mut self, target: AtomId, stage: Stage) -> FrameId {
        let parent = (!self.frames.is_empty()).then_some(self.current_id);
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
            returned_time: None,
            is_optional: false,
            breaks_cycle: false,
            has_failed: false,
            semaphores: Vec::new(),
            spans_several_jobs: false,
            is_up_to_date: false,
            awaited: None,
            is_serialized: false,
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

    pub fn current(&self) -> &Frame {
        &self[self.current_id]
    }

    fn ancestors(&self) -> impl Iterator<Item = FrameId> {
        core::iter::successors(Some(self.current_id), |&frame| self[frame].parent)
    }

    pub fn ancestor(&self, steps: usize) -> Option<FrameId> {
        self.ancestors().nth(steps)
    }

    /// The current frame and its ancestors, the nearest first.
    pub fn ancestry(&self) -> impl Iterator<Item = &Frame> {
        self.ancestors().map(|frame| &self[frame])
    }

    pub fn is_ancestor(&self, frame: FrameId) -> bool {
        self.ancestors().take_while(|it| it.0 >= frame.0).any(|it| it == frame)
    }

    /// Whether only listed prerequisites, rather than scans or calls, lead from `frame` to the current
    /// one.
    pub fn is_being_prepared(&self, frame: Option<FrameId>) -> bool {
        let mut chain =
            self.ancestors().take_while(|&it| matches!(self[it].stage, Stage::Start(_)));
        chain.any(|it| Some(it) == frame)
    }

    pub fn is_in_scan(&self) -> bool {
        self.ancestry().take(2).any(|frame| frame.stage == Stage::Over)
    }

    /// The targets that lead to the atom of this name, from the top.
    pub fn chain_to(&self, atoms: &Atoms, name: &[u8], separator: &[u8]) -> Bytes {
        let id = atoms.find_real(name);
        let all: Vec<AtomId> =
            self.ancestry().filter(|it| it.parent.is_some()).map(|it| it.target).collect();
        let start = all.iter().position(|&target| Some(target) == id).unwrap_or(0);
        let mut chain = Bytes::new();
        for &target in all[start..].iter().rev() {
            if !chain.is_empty() {
                chain.extend_from_slice(separator.trim_ascii_end());
            }
            push_token(&mut chain, atoms[target].bound_name());
        }
        chain
    }

    /// Whether the current target has to wait for this atom.
    pub fn is_pending(&self, atoms: &Atoms, id: AtomId) -> bool {
        let atom = &atoms[id];
        atom.progress == Progress::Making
            && atom.frame.is_some_and(|frame| !self.is_ancestor(frame))
    }

    /// The prerequisite at a position. Actions may change the list while it is being made.
    pub fn prerequisite_at(&self, atoms: &Atoms, frame: FrameId, at: usize) -> Option<AtomId> {
        atoms[self[frame].target].prerequisites.get(at).copied()
    }

    pub fn targets_of(&self, frame: FrameId) -> Vec<AtomId> {
        let frame = &self[frame];
        if frame.joint.is_empty() { vec![frame.target] } else { frame.joint.clone() }
    }
}

impl Index<FrameId> for Frames {
    type Output = Frame;

    fn index(&self, FrameId(index): FrameId) -> &Frame {
        &self.frames[index]
    }
}

impl IndexMut<FrameId> for Frames {
    fn index_mut(&mut self, FrameId(index): FrameId) -> &mut Frame {
        &mut self.frames[index]
    }
}
