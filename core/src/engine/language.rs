//! What the scheduler asks of a source of steps.

use super::{Baseline, Build, RecipeId, StepId};
use crate::frontend::Frontend;
use crate::report::{Place, Problem, Title};
use alloc::vec::Vec;

/// A problem, and the line that it is about.
#[derive(Debug)]
pub(crate) struct Fault {
    pub place: Place,
    pub problem: Problem,
}

impl From<Problem> for Fault {
    fn from(problem: Problem) -> Self {
        Self { place: Place::default(), problem }
    }
}

/// When a language can go on reading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Resume {
    Now,
    /// When [`Build::is_settled`].
    WhenSettled,
    /// When [`Build::is_idle`].
    WhenIdle,
    /// It has read everything.
    Never,
}

/// An action, ready to run.
pub(crate) struct Script {
    pub title: Title,
    pub text: Vec<u8>,
    /// What stands for `text` in the key of the cache, if other texts do the same.
    pub signature: Option<Vec<u8>>,
    /// Where in `text` the part starts that `-n` prints.
    pub body: usize,
    /// Whether it only starts builds in other directories, and so runs under `-n` too.
    pub descends: bool,
    pub is_traced: bool,
    /// Whether its output must be kept apart under `-j`. An action that runs alone keeps the terminal.
    pub overlaps: bool,
    /// Whether it has no text, since its front end starts one command after another.
    pub is_stepwise: bool,
}

/// What an action means, without the parts that differ from run to run.
pub(crate) struct Identity<'a> {
    pub text: &'a [u8],
    /// Whether the action asks which prerequisites changed, so that its record must list them.
    pub asks_for_changes: bool,
}

/// A source of steps.
///
/// The scheduler calls [`Self::read`] until that says [`Resume::Never`] or fails. In between it asks
/// about the recipes of the steps that it has been given, and discards each exactly once.
pub(crate) trait Language {
    /// Adds some more steps to the graph and the agenda.
    fn read(&mut self, build: &mut Build<'_>) -> Result<Resume, Fault>;

    fn identity(&mut self, recipe: RecipeId, build: &mut Build<'_>) -> Identity<'_>;

    /// Finishes the text of an action that is about to start.
    fn script(
        &mut self,
        step: StepId,
        recipe: RecipeId,
        baseline: &Baseline,
        build: &mut Build<'_>,
    ) -> Result<Script, Fault>;

    fn discard(&mut self, recipe: RecipeId);

    /// The last step has ended.
    fn finish(&mut self, _: &mut Build<'_>) {}

    /// For a language that judges its steps and minds their commands itself.
    fn frontend(&mut self) -> Option<&mut dyn Frontend> {
        None
    }
}
