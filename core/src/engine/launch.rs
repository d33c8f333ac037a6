//! An action from the moment that its text is finished until it starts here or its files arrive.

use super::backdating;
use super::ending::assume_changed;
use super::freshness::Stale;
use super::tracing::{self, Attempt, Stage};
use super::{Build, Fault, Language, Script, Target, Traits};
use crate::Mode;
use crate::cache::Hope;
use crate::host::{Capture, Command, HostError, JobId, Time};
use crate::plan::Commands;
use crate::report::{Action, ActionId, Event};
use crate::state::{self, Making, OldTarget};
use alloc::{boxed::Box, format, vec::Vec};

pub(super) struct Launch {
    pub stale: Stale,
    pub making: Option<Making>,
    /// With a record that can be written, if the action makes a file.
    pub old_target: Option<OldTarget>,
    pub attempt: Option<Box<Attempt>>,
    /// Whether listeners get its output, and whether the host collects it. A front end may want it too.
    pub is_captured: bool,
    pub capture: Capture,
    /// Whether a front end runs it, command by command.
    pub is_stepwise: bool,
    /// Its place in the order in which actions were chosen to start, which answers do not keep.
    pub turn: u64,
    pub chosen: Time,
    text: Vec<u8>,
    /// Until listeners have heard of it.
    action: Option<Action>,
}

impl Launch {
    /// `None` if the action is not to run, which is then dealt with.
    pub fn prepare(
        build: &mut Build<'_>,
        language: &mut dyn Language,
        mut stale: Stale,
    ) -> Result<Option<Self>, Fault> {
        let (options, step) = (build.options, stale.step);
        let is_file = !build.graph[step].traits.has(Traits::VIRTUAL);
        let script = language.script(step, stale.recipe, &stale.baseline(build), build)?;
        let mut making = (is_file && build.state.is_some()).then(|| {
            let identity = language.identity(stale.recipe, build);
            Making::new(build, step, &identity, stale.inputs)
        });
        let setup = options.report_rules.then(|| Commands::of(&script).plain_setup());
        let Script { title, text, signature, body, descends, is_traced, overlaps, is_stepwise } =
            script;
        // A front end shows the output of its own parallel jobs.
        let is_heard = overlaps && build.is_for_frontend;
        let nests = build.graph[step].traits.has(Traits::NESTS);
        let is_captured = !options.mix_output
            && ((overlaps && !is_heard) || (is_file && options.quiet && !nests));
        let action = Action {
            id: ActionId(step.0),
            name: build.graph.name(step).into(),
            title,
            reason: options.explain.then(|| stale.explain(build, language)),
            captured: is_captured,
            traced: is_traced,
            script: text[body..].into(),
            after: stale.after.map(|step| ActionId(step.0)),
            restored: false,
            setup: setup.unwrap_or_default(),
        };
        let runs = options.mode == Mode::Run || (descends && options.mode != Mode::PrintOnly);
        if !runs {
            if options.mode == Mode::Accept && is_file {
                backdating::recover(build, &mut stale);
            }
            if options.mode != Mode::Accept {
                build.listener.report(Event::Planned(action));
            }
            match making.filter(|_| options.mode == Mode::Accept && stale.target.is_some()) {
                Some(making) => {
                    state::record(build, making, stale.target.as_ref(), stale.target.as_ref())
                }
                None if is_file => assume_changed(build, step),
                None => {}
            }
            if is_file {
                tracing::pass_over(build, step);
            }
            return Ok(None);
        }
        let is_logged = options.mode == Mode::Run
            && build.graph.writes_file(step)
            && build.state.as_ref().is_some_and(|state| state.is_writable());
        let mut old_target = None;
        if is_logged {
            if !is_file {
                stale.target = Target::at(build.host, build.graph.name(step));
            }
            backdating::recover(build, &mut stale);
            let action =
                stale.target.is_some().then(|| language.identity(stale.recipe, build).text);
            old_target = OldTarget::new(build, step, stale.target.as_ref().zip(action));
        }
        if let Some(making) = &mut making {
            state::begin(build, making)?;
        } else {
            // A virtual action often starts a nested run, which should know what has been made.
            state::commit_now(build)?;
        }
        let is_collected = (is_captured || is_heard) && !is_stepwise;
        let capture = if is_collected { Capture::Both } else { Capture::Nothing };
        let command = Command { shell: build.shell(), script: &text, input: None, capture };
        let is_partial = making.as_ref().is_some_and(Making::asks_for_changes);
        let attempt = (!is_stepwise).then(|| {
            Attempt::new(build, language, step, (&command, signature.as_deref()), is_partial)
        });
        let (attempt, action) = (attempt.flatten().map(Box::new), Some(action));
        Ok(Some(Self {
            stale,
            making,
            old_target,
            attempt,
            is_captured,
            capture,
            is_stepwise,
            turn: 0,
            chosen: build.host.now(),
            text,
            action,
        }))
    }

    pub fn id(&self) -> ActionId {
        ActionId(self.stale.step.0)
    }

    /// Tries to get its result from elsewhere.
    pub fn seek(&mut self, build: &mut Build<'_>) -> Stage {
        let parts = self.attempt.as_mut().zip(self.action.as_mut());
        parts.map_or(Stage::Here, |(attempt, action)| attempt.seek(build, action))
    }

    pub fn hope(&self) -> Option<Hope> {
        self.attempt.as_ref()?.hope()
    }

    pub fn try_again(&mut self, build: &mut Build<'_>) -> Stage {
        self.attempt.as_mut().map_or(Stage::Here, |attempt| attempt.try_again(build))
    }

    pub fn is_announced(&self) -> bool {
        self.action.is_none()
    }

    /// Reports its start, unless that is done.
    pub fn announce(&mut self, build: &mut Build<'_>, restored: bool) {
        if let Some(mut action) = self.action.take() {
            let misfit = self.attempt.as_ref().and_then(|it| it.misfit()).filter(|_| !restored);
            if let Some((reason, why)) = action.reason.as_mut().zip(misfit)
                && !reason.contains(why)
            {
                *reason += &format!("; the shared run does not fit: {why}");
            }
            build.listener.report(Event::Started(Action { restored, ..action }));
        }
    }

    pub fn start(&self, build: &mut Build<'_>) -> Result<JobId, HostError> {
        let (shell, capture) = (build.shell(), self.capture);
        match &self.attempt {
            Some(attempt) => attempt.start(build),
            None => build.host.start(&Command { shell, script: &self.text, input: None, capture }),
        }
    }
}
