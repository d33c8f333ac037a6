//! Bringing targets up to date.
//!
//! The walk is depth first, since a makefile may add to the graph at any point of it. Each target has a
//! frame that goes through the stages of [`Stage`]. One that must wait is parked and the walk goes on,
//! so that the engine has other actions to run meanwhile.

mod acting;
mod calls;
mod frames;
mod freshness;
mod jobs;
mod journal;
mod prepare;
mod scan;
mod shell;
mod state;
mod strategy;

pub use frames::{FrameId, Progress, Walk};
pub use jobs::Jobs;
pub use journal::Journal;
pub use scan::Scanner;

use crate::atoms::Binding;
use crate::prelude::*;
use frames::Stage;

/// Deeper than this, the walk goes on from the queue instead of the stack.
const DEEPEST_CALL: usize = 200;

/// How a stage ends.
enum Next {
    Stage(Stage),
    /// The frame stays at this stage until the atom is made.
    Park(AtomId, Stage),
    /// Something else will take the frame up, if anything is left to do.
    Leave,
}

impl Make<'_, '_> {
    pub fn make_now(&mut self, id: AtomId) -> Outcome<()> {
        self.make_all(&[id])
    }

    /// Makes atoms side by side, and waits for them.
    pub fn make_all(&mut self, atoms: &[AtomId]) -> Outcome<()> {
        let mut started = Vec::new();
        for &id in atoms {
            if &*self.atoms[id].name == b"-" {
                started.drain(..).try_for_each(|id| self.wait_for(id))?;
            } else if !self.atoms[id].is_scope() {
                started.push(self.start(id, false)?);
            }
        }
        started.into_iter().try_for_each(|id| self.wait_for(id))
    }

    /// Begins to make an atom, unless that has begun already. Returns the atom that stands for it.
    fn start(&mut self, id: AtomId, is_optional: bool) -> Outcome<AtomId> {
        let id = self.bind(id)?;
        let atom = &self.atoms[id];
        let is_missing = matches!(atom.binding, Binding::Nothing)
            && !atom.is(Traits::NO_FILE | Traits::TARGET | Traits::TRIGGERED);
        match atom.progress {
            Progress::NotYet => {}
            Progress::Underway => return self.check_circle(id).map(|()| id),
            _ if atom.is(Traits::REPEAT) => {}
            // It was passed over where it was optional.
            Progress::Made if is_missing && !is_optional && !atom.is(Traits::DONTCARE) => {}
            Progress::Made | Progress::Failed => return Ok(id),
        }
        let frame = self.walk.push(id, Stage::Start(0));
        self.respect(crate::limits::CHAIN, self.walk[frame].depth)?;
        self.walk[frame].is_optional = is_optional;
        (self.atoms[id].progress, self.atoms[id].frame) = (Progress::Underway, Some(frame));
        let prepared = self.in_frame(frame, |make| make.prepare(frame));
        prepared.inspect_err(|_| self.atoms[id].progress = Progress::Failed)?;
        if self.budget.depth > DEEPEST_CALL && !self.atoms[id].is(Traits::MAKE) {
            self.walk.ready.push_back(frame);
        } else {
            self.advance(frame)?;
        }
        Ok(id)
    }

    fn check_circle(&mut self, id: AtomId) -> Outcome<()> {
        let atom = &self.atoms[id];
        let is_sibling = atom.frame.is_some_and(|frame| self.walk[frame].target != id);
        // The base rules tie their own atoms in circles, and count on those being passed over.
        if atom.name.starts_with(b".") || is_sibling || !self.walk.is_being_prepared(atom.frame) {
            return Ok(());
        }
        // An ignored target orders nothing, and a metarule's guess is not the makefile's mistake.
        let is_loose = |frame: &frames::Frame| {
            self.atoms[frame.target].is(Traits::IGNORE)
                || (frame.source.is_some() && !self.atoms[frame.target].is(Traits::TARGET))
        };
        let members = self.walk.lineage().take_while(|frame| frame.target != id);
        if members.chain(atom.frame.map(|frame| &self.walk[frame])).any(is_loose) {
            return Ok(());
        }
        let chain = self.chain_to(&self.atoms[self.walk.frame().target].name, b" : ");
        Err(self.fail_here(&cat![chain, " : ", self.atoms[id].name, ": circular dependency"]))
    }

    /// Takes a frame as far as it can go now.
    fn advance(&mut self, frame: FrameId) -> Outcome<()> {
        let outcome = self.in_frame(frame, |make| {
            loop {
                let next = match make.walk[frame].stage {
                    Stage::Start(at) => make.start_prerequisites(frame, at)?,
                    Stage::Gather(at) => make.gather(frame, at)?,
                    Stage::Before(at) => make.make_companions(frame, at, Traits::BEFORE)?,
                    Stage::Act => make.act(frame)?,
                    Stage::After(at) => make.make_companions(frame, at, Traits::AFTER)?,
                    Stage::Running | Stage::Over | Stage::Call => Next::Leave,
                };
                match next {
                    Next::Stage(stage) => make.walk[frame].stage = stage,
                    Next::Park(id, stage) => {
                        make.walk[frame].stage = stage;
                        make.walk.parked.entry(id).or_default().push(frame);
                        return Ok(());
                    }
                    Next::Leave => return Ok(()),
                }
            }
        });
        let target = self.walk[frame].target;
        outcome.inspect_err(|_| self.atoms[target].progress = Progress::Failed)
    }

    /// Whether the current target has to wait for this atom.
    fn is_pending(&self, id: AtomId) -> bool {
        let atom = &self.atoms[id];
        atom.progress == Progress::Underway
            && atom.frame.is_some_and(|frame| !self.walk.is_ancestor(frame))
    }

    /// The prerequisite at a position. Actions may change the list while it is being made.
    fn prerequisite_at(&self, frame: FrameId, at: usize) -> Option<AtomId> {
        self.atoms[self.walk[frame].target].prerequisites.get(at).copied()
    }

    fn is_made_first(&self, id: AtomId) -> bool {
        let atom = &self.atoms[id];
        !atom.is_scope()
            && !atom.is(Traits::AFTER
                | Traits::BEFORE
                | Traits::SEMAPHORE
                | Traits::USE
                | Traits::ATTRIBUTE)
    }

    fn start_prerequisites(&mut self, frame: FrameId, mut at: usize) -> Outcome<Next> {
        while let Some(id) = self.prerequisite_at(frame, at) {
            if self.atoms[id].is(Traits::DYNAMIC) {
                self.expand_prerequisites(frame)?;
                continue;
            }
            if &*self.atoms[id].name == b"-" {
                let earlier = &self.atoms[self.walk[frame].target].prerequisites[..at];
                if let Some(pending) =
                    earlier.iter().map(|&it| self.atoms.real(it)).find(|&it| self.is_pending(it))
                {
                    if self.hold_for(pending)? {
                        continue;
                    }
                    return Ok(Next::Park(pending, Stage::Start(at)));
                }
            } else if self.atoms[id].is(Traits::REPEAT) && self.is_pending(id) {
                return Ok(Next::Park(id, Stage::Start(at)));
            } else if self.is_made_first(id) {
                self.start(id, false)?;
            }
            at += 1;
        }
        Ok(Next::Stage(Stage::Gather(0)))
    }

    /// Waits for the prerequisites and for what they include, and then decides.
    fn gather(&mut self, frame: FrameId, mut at: usize) -> Outcome<Next> {
        while let Some(id) = self.prerequisite_at(frame, at) {
            let id = self.atoms.real(id);
            if self.is_made_first(id) {
                let waits = !self.walk[frame].is_impatient;
                let (pending, has_failed) = match self.atoms[id].progress {
                    _ if self.is_pending(id) && waits => (Some(id), false),
                    Progress::Failed => (None, true),
                    _ => self.check_included(id)?,
                };
                if let Some(pending) = pending.filter(|_| waits) {
                    return Ok(Next::Park(pending, Stage::Gather(at)));
                }
                self.walk[frame].has_failed |= has_failed && !self.atoms[id].is(Traits::DONTCARE);
            }
            at += 1;
        }
        if !self.walk[frame].has_failed && self.decide(frame)? {
            return Ok(Next::Stage(Stage::Before(0)));
        }
        self.finish(frame)
    }

    /// Makes the `.BEFORE` or the `.AFTER` prerequisites, one at a time.
    fn make_companions(&mut self, frame: FrameId, mut at: usize, kind: Traits) -> Outcome<Next> {
        let stage = |at| if kind == Traits::AFTER { Stage::After(at) } else { Stage::Before(at) };
        let has_failed = self.walk[frame].has_failed;
        while let Some(id) = self.prerequisite_at(frame, at) {
            if self.atoms[id].is(kind) && self.atoms[id].is(Traits::FAILURE) == has_failed {
                if self.walk[frame].awaited.is_none() && !self.is_pending(id) {
                    self.walk[frame].awaited = Some(self.start(id, false)?);
                }
                if self.is_pending(id) {
                    return Ok(Next::Park(id, stage(at)));
                }
                self.walk[frame].awaited = None;
                self.walk[frame].has_failed = self.atoms[id].progress == Progress::Failed;
                if self.walk[frame].has_failed || has_failed {
                    return self.finish(frame);
                }
            }
            at += 1;
        }
        if kind == Traits::AFTER { self.finish(frame) } else { Ok(Next::Stage(Stage::Act)) }
    }

    fn finish(&mut self, frame: FrameId) -> Outcome<Next> {
        let has_failed = self.walk[frame].has_failed;
        self.walk[frame].stage = Stage::Over;
        for semaphore in core::mem::take(&mut self.walk[frame].semaphores) {
            self.atoms[semaphore].permits += 1;
            self.wake(semaphore);
        }
        if !self.atoms[self.walk[frame].target].is(Traits::REPEAT | Traits::MAKE) {
            self.budget.work = 0;
        }
        self.record_outcome(frame)?;
        self.map_outcome(frame)?;
        let targets = self.targets_of(frame);
        for &id in &targets {
            self.atoms[id].progress = if has_failed { Progress::Failed } else { Progress::Made };
            self.wake(id);
        }
        if !has_failed {
            self.follow_includes(&targets, frame)?;
        }
        Ok(Next::Leave)
    }

    fn targets_of(&self, frame: FrameId) -> Vec<AtomId> {
        let frame = &self.walk[frame];
        if frame.joint.is_empty() { vec![frame.target] } else { frame.joint.clone() }
    }

    fn wake(&mut self, id: AtomId) {
        if !self.walk.parked.is_empty() {
            self.walk.ready.extend(self.walk.parked.remove(&id).into_iter().flatten());
        }
    }

    pub fn wait_for(&mut self, id: AtomId) -> Outcome<()> {
        let id = self.atoms.real(id);
        self.wait_until(|make| !make.is_pending(id))?;
        while let (Some(pending), _) = self.check_included(id)? {
            self.wait_until(|make| !make.is_pending(pending))?;
            if self.is_pending(pending) {
                break;
            }
        }
        Ok(())
    }

    /// Holds up the whole walk for an atom, if the stack has room. Returns whether it is over.
    ///
    /// Generated headers often include each other, and makefiles count on the order in which a serial
    /// walk cuts such a circle. Going on past a `-`, or past such a header, would change that order.
    fn hold_for(&mut self, id: AtomId) -> Outcome<bool> {
        if self.budget.depth < DEEPEST_CALL {
            self.wait_until(|make| !make.is_pending(id))?;
        }
        Ok(!self.is_pending(id))
    }

    pub fn wait_for_jobs(&mut self) -> Outcome<()> {
        self.wait_until(|make| make.jobs.running() == 0)
    }

    /// Lets other frames go on meanwhile. It returns early if nothing more can happen.
    fn wait_until(&mut self, is_over: impl Fn(&Self) -> bool) -> Outcome<()> {
        while !is_over(self) {
            if let Some(frame) = self.walk.ready.pop_front() {
                self.resume(frame)?;
            } else if self.jobs.running() > 0 {
                self.collect_jobs(true)?;
            } else if let Some(frame) =
                (!self.walk.is_resuming).then(|| self.walk.unpark_latest()).flatten()
            {
                // Generated files include each other. One of them has to go first.
                self.walk[frame].is_impatient = true;
                self.walk.ready.push_back(frame);
            } else {
                break;
            }
        }
        Ok(())
    }

    fn resume(&mut self, frame: FrameId) -> Outcome<()> {
        let (locals, place) = (self.variables.suspend(), self.reader.place.take());
        let was_resuming = core::mem::replace(&mut self.walk.is_resuming, true);
        let outcome = self.advance(frame);
        (self.walk.is_resuming, self.reader.place) = (was_resuming, place);
        self.variables.resume(locals);
        outcome
    }
}
