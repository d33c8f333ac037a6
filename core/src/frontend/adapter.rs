//! A [`Frontend`] as the scheduler's [`Language`].

use super::Frontend;
use crate::Mode;
use crate::engine::{
    Baseline, Build, Fault, Identity, Language, RecipeId, Resume, Script, StepId, Traits,
};
use crate::report::Title;
use alloc::vec::Vec;

pub(super) struct Adapter<'a> {
    pub frontend: &'a mut dyn Frontend,
    pub identity: Vec<u8>,
}

impl Language for Adapter<'_> {
    fn read(&mut self, _: &mut Build<'_>) -> Result<Resume, Fault> {
        Ok(Resume::Never)
    }

    fn identity(&mut self, RecipeId(id): RecipeId, build: &mut Build<'_>) -> Identity<'_> {
        self.identity = self.frontend.identity(build.site(), StepId(id.get() - 1));
        Identity { text: &self.identity, asks_for_changes: false }
    }

    fn script(
        &mut self,
        step: StepId,
        _: RecipeId,
        _: &Baseline,
        build: &mut Build<'_>,
    ) -> Result<Script, Fault> {
        let (options, place) = (build.options, build.graph[step].place);
        let title =
            Title::Target { file: build.sources.path(place.context).into(), line: place.line };
        let is_traced = options.is_traced() && !build.graph[step].traits.has(Traits::VIRTUAL);
        let is_whole = build.survey.is_some()
            || (options.mode == Mode::Run && (is_traced || options.report_rules));
        let whole = is_whole.then(|| self.frontend.script(build.site(), step)).flatten();
        // A front end that has halted ends the action as soon as it begins.
        let (is_stepwise, whole) = (whole.is_none(), whole.unwrap_or_default());
        Ok(Script {
            title,
            signature: whole.signature,
            body: whole.setup.len(),
            text: [whole.setup, whole.body].concat(),
            // Under -n the front end chooses which commands to run.
            descends: true,
            is_traced: whole.is_echoed || build.survey.is_none(),
            overlaps: whole.is_heard,
            is_stepwise,
        })
    }

    fn discard(&mut self, _: RecipeId) {}

    fn frontend(&mut self) -> Option<&mut dyn Frontend> {
        Some(self.frontend)
    }
}
