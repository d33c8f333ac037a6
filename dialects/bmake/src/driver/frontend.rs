//! Answers the engine's callbacks about each step, and starts the programs of an action.

use super::plan::{Role, Steps};
use super::state::State;
use crate::infer::GraphEditor;
use crate::report::Outcome;
use crate::rules::graph::{NodeId, NodeState};
use crate::run::RunState;
use crate::run::commands::{CommandRunner, Next};
use crate::run::dirty::{DirtyCheck, DirtyStatus};
use crate::run::dirty_reason::explain;
use crate::run::meta::is_ignored_input;
use crate::run::output::{report_cycle, report_goal};
use crate::run::script::{comparable_commands, environment_changes};
use alloc::string::String;
use mamake_core::ActionId;
use mamake_core::frontend::{Exports, Frontend, Move, Ruling, Site, StepId, WholeScript};
use mamake_core::host::{Stat, Status};
use mamake_dialect::text::{Bytes, lossy};

pub struct BmakeFrontend<'f> {
    pub state: &'f mut State,
    pub steps: &'f Steps,
}

const GIVEN_UP: Move = Move::End(Status::Exited(2));

impl BmakeFrontend<'_> {
    /// Works on the node of `step`. The answer is `otherwise` if there is none, or if the work halts the run.
    fn with_node<T>(
        &mut self,
        site: Site<'_>,
        step: StepId,
        otherwise: T,
        work: impl FnOnce(&mut GraphEditor<'_>, &mut RunState, NodeId) -> Outcome<T>,
    ) -> T {
        let Role::Node(node) = self.steps.role(step) else { return otherwise };
        let (mut editor, run) = self.state.for_building(site);
        editor.io.log.current_target = Some(node);
        let outcome = work(&mut editor, run, node);
        editor.io.log.current_target = None;
        outcome.unwrap_or_else(|halt| {
            editor.rules.graph[node].state = NodeState::Failed;
            run.halt.get_or_insert(halt);
            otherwise
        })
    }

    /// Starts the program that `first` names or, while none can be started, those that follow it.
    fn start_next(
        &mut self,
        site: Site<'_>,
        step: StepId,
        first: impl FnOnce(&mut CommandRunner<'_, '_>, NodeId) -> Outcome<Next>,
    ) -> Move {
        self.with_node(site, step, GIVEN_UP, |editor, run, node| {
            let mut runner = CommandRunner { editor, run };
            let mut next = first(&mut runner, node)?;
            loop {
                let (launch, exports) = match next {
                    Next::Run(launch, exports) => (launch, exports),
                    Next::End(status) => return Ok(Move::End(status)),
                };
                let GraphEditor { io, variables, .. } = runner.editor;
                io.files().prepare_host(&mut variables.environment, exports);
                next = match io.system().and_then(|system| system.start_program(launch)) {
                    Ok(job) => return Ok(Move::Await(job)),
                    Err(error) => runner.on_start_error(node, error)?,
                };
            }
        })
    }
}

impl Frontend for BmakeFrontend<'_> {
    fn doom(&mut self, _: Site<'_>, step: StepId) {
        if let Role::Node(node) = self.steps.role(step) {
            self.state.rules.graph[node].state = NodeState::Aborted;
        }
    }

    fn judge(&mut self, site: Site<'_>, step: StepId, stat: Option<Option<Stat>>) -> Ruling {
        let status = match self.steps.role(step) {
            Role::Node(_) => {
                self.with_node(site, step, DirtyStatus::Failed, |editor, run, node| {
                    DirtyCheck { editor, run }.check(node, stat)
                })
            }
            Role::Barrier => DirtyStatus::Clean,
            Role::Report(goal) => {
                report_goal(&mut self.state.for_building(site).0.expander(), goal);
                DirtyStatus::Clean
            }
            Role::Cycle(node) => {
                report_cycle(&mut self.state.for_building(site).0.expander(), node);
                DirtyStatus::Failed
            }
        };
        match status {
            DirtyStatus::Clean => Ruling::Fresh,
            DirtyStatus::Dirty => Ruling::Stale,
            DirtyStatus::Failed => Ruling::Failed,
        }
    }

    fn reason(&mut self, site: Site<'_>, step: StepId) -> String {
        self.with_node(site, step, String::new(), |editor, _, node| {
            Ok(lossy(&explain(&editor.rules.graph, node)))
        })
    }

    fn identity(&mut self, site: Site<'_>, step: StepId) -> Bytes {
        // Meta mode compares the commands itself.
        if self.state.run.meta.is_on {
            return Bytes::new();
        }
        self.with_node(site, step, Bytes::new(), |editor, _, node| {
            Ok(comparable_commands(&mut editor.expander(), node)?.join(&b'\n'))
        })
    }

    fn exports(&mut self, site: Site<'_>, step: StepId) -> Exports {
        self.with_node(site, step, Exports::new(), |editor, _, node| {
            environment_changes(&mut editor.expander(), node)
        })
    }

    fn script(&mut self, site: Site<'_>, step: StepId) -> Option<WholeScript> {
        self.with_node(site, step, None, |editor, run, node| {
            CommandRunner { editor, run }.whole_script(node)
        })
    }

    fn begin(&mut self, site: Site<'_>, step: StepId, is_captured: bool) -> Move {
        self.start_next(site, step, |runner, node| {
            runner.begin(node, is_captured.then_some(ActionId(step.0)))
        })
    }

    fn proceed(&mut self, site: Site<'_>, step: StepId, last: Status) -> Move {
        self.start_next(site, step, |runner, node| runner.on_exit(node, last))
    }

    fn hear(&mut self, site: Site<'_>, step: StepId, output: Bytes) {
        self.with_node(site, step, (), |editor, run, node| {
            CommandRunner { editor, run }.on_output(node, &output)
        });
    }

    fn abandon(&mut self, site: Site<'_>, step: StepId) {
        self.with_node(site, step, (), |editor, run, node| {
            CommandRunner { editor, run }.on_interrupt(node)
        });
    }

    fn ignores(&mut self, site: Site<'_>, step: StepId, path: &[u8]) -> bool {
        self.with_node(site, step, false, |editor, _, node| {
            is_ignored_input(&mut editor.expander(), node, path)
        })
    }

    fn has_halted(&self) -> bool {
        self.state.run.halt.is_some()
    }
}
