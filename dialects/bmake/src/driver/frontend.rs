//! Answers the engine's callbacks about each step.

use super::add_steps::{Role, Steps, may_nest};
use super::state::State;
use crate::expand::template::take_references;
use crate::infer::GraphEditor;
use crate::report::Outcome;
use crate::rules::graph::{NodeId, NodeState};
use crate::run::RunState;
use crate::run::commands::{self, CommandRunner};
use crate::run::compare_times::explain;
use crate::run::dirty::{DirtyCheck, DirtyStatus};
use crate::run::filemon::is_ignored_input;
use crate::run::output::{report_cycle, report_goal};
use crate::run::script::{
    ComparableCommands, IndirectUse, comparable_commands, environment_changes,
};
use crate::run::sources::sources_to_hide;
use alloc::{string::String, vec::Vec};
use hashbrown::HashSet;
use mamake_core::ActionId;
use mamake_core::frontend::template::{References, keeps_references};
use mamake_core::frontend::{
    Advice, Check, Context, Exports, Fault, FileUses, Frontend, Last, Next, Policy, Script,
    SeenPrerequisites, Signature, StepId,
};
use mamake_core::host::{Stat, Status};
use mamake_dialect::text::{Bytes, lossy};

/// The engine knows `.CURDIR` as `PACKAGEROOT`.
pub const POLICY: Policy = Policy {
    advice: Advice {
        roots: &[("PACKAGEROOT", "${.CURDIR}/")],
        build_directory: "${.OBJDIR}/",
        source_directory: Some("PACKAGEROOT"),
        wait: Some(".WAIT"),
        order: Some(".ORDER"),
        subdirectories: Some("SUBDIR"),
        ..Policy::MAKEFILE.advice
    },
    ..Policy::MAKEFILE
};

pub struct BmakeFrontend<'f> {
    pub state: &'f mut State,
    pub steps: &'f Steps,
    /// The engine asks for a step's signature several times in a row, and to expand it may run commands.
    pub last_signature: Option<(StepId, (Bytes, bool))>,
}

const GIVEN_UP: Next = Next::End(Status::Exited(2));

impl BmakeFrontend<'_> {
    /// Works on the node of `step`. The answer is `otherwise` if there is none, or if the work halts the run.
    fn with_node<T>(
        &mut self,
        cx: &mut Context<'_>,
        step: StepId,
        otherwise: T,
        work: impl FnOnce(&mut GraphEditor<'_>, &mut RunState, NodeId) -> Outcome<T>,
    ) -> T {
        let Role::Node(node) = self.steps.role(step) else { return otherwise };
        let (mut editor, run) = self.state.for_building(cx.io());
        editor.io.log.current_target = Some(node);
        let outcome = work(&mut editor, run, node);
        editor.io.log.current_target = None;
        let answer = outcome.unwrap_or_else(|halt| {
            editor.rules.graph[node].state = NodeState::Failed;
            run.halt.get_or_insert(halt);
            otherwise
        });
        if run.halt.is_some() {
            cx.halt();
        }
        answer
    }

    fn expand_signature(&mut self, cx: &mut Context<'_>, step: StepId) -> (Bytes, bool) {
        self.with_node(cx, step, Default::default(), |editor, run, node| {
            // Meta mode compares the commands itself.
            if let Some(&uses_changed_sources) = run.meta.uses_changed_sources.get(&node) {
                return Ok((Bytes::new(), uses_changed_sources));
            }
            let ComparableCommands { lines, uses_changed_sources } =
                comparable_commands(&mut editor.expander(), node, IndirectUse::ExpandForAll)?;
            Ok((
                if run.meta.is_on { Bytes::new() } else { lines.join(&b'\n') },
                uses_changed_sources,
            ))
        })
    }

    /// The sources of a target that only the dependency files from its own last action list.
    fn sources_listed_by_action(&self, cx: &mut Context<'_>, step: StepId) -> HashSet<NodeId> {
        let node_of =
            |it| if let Role::Node(node) = self.steps.role(it) { Some(node) } else { None };
        cx.listed_by_action(step).filter_map(node_of).collect()
    }

    /// Widens `.OODATE` by the engine's records, since the new record will vouch for every source.
    fn note_changed_sources(&mut self, cx: &mut Context<'_>, step: StepId, target: NodeId) {
        if self.state.rules.graph[target].time.is_none() {
            return;
        }
        let signature = self.signature(cx, step);
        if !signature.uses_changed_prerequisites {
            return;
        }
        for prerequisite in cx.changed_prerequisites(step, &signature) {
            if let Role::Node(source) = self.steps.role(prerequisite) {
                self.state.rules.graph.changed_sources.insert((target, source));
            }
        }
    }
}

impl Frontend for BmakeFrontend<'_> {
    fn on_dependency_failed(&mut self, _: &mut Context<'_>, step: StepId) {
        if let Role::Node(node) = self.steps.role(step) {
            self.state.rules.graph[node].state = NodeState::Aborted;
        }
    }

    fn check(&mut self, cx: &mut Context<'_>, step: StepId, stat: Option<Option<Stat>>) -> Check {
        if self.state.run.meta.is_on {
            self.state.run.meta.listed_by_action = self.sources_listed_by_action(cx, step);
        }
        let status = match self.steps.role(step) {
            Role::Node(_) => self.with_node(cx, step, DirtyStatus::Failed, |editor, run, node| {
                DirtyCheck { editor, run }.check(node, stat)
            }),
            Role::WaitPoint => DirtyStatus::Clean,
            Role::Report(goal) => {
                report_goal(&mut self.state.for_building(cx.io()).0.expander(), goal);
                DirtyStatus::Clean
            }
            Role::Cycle(node) => {
                report_cycle(&mut self.state.for_building(cx.io()).0.expander(), node);
                DirtyStatus::Failed
            }
        };
        if let (DirtyStatus::Dirty, Role::Node(target)) = (&status, self.steps.role(step))
            && cx.is_recorded(step)
        {
            self.note_changed_sources(cx, step, target);
        }
        match status {
            DirtyStatus::Clean => Check::Clean,
            DirtyStatus::Dirty => Check::Dirty,
            DirtyStatus::Failed => Check::Failed,
        }
    }

    fn explain(&mut self, cx: &mut Context<'_>, step: StepId) -> String {
        self.with_node(cx, step, String::new(), |editor, run, node| {
            Ok(lossy(&explain(&editor.rules.graph, &run.meta, node)))
        })
    }

    fn signature(&mut self, cx: &mut Context<'_>, step: StepId) -> Signature<'_> {
        let known = self.last_signature.take().filter(|(last, _)| *last == step);
        let known = known.unwrap_or_else(|| (step, self.expand_signature(cx, step)));
        let (_, (text, uses_changed_prerequisites)) = self.last_signature.insert(known);
        Signature { text: text[..].into(), uses_changed_prerequisites: *uses_changed_prerequisites }
    }

    fn former_signatures(
        &mut self,
        cx: &mut Context<'_>,
        step: StepId,
        added: &[StepId],
    ) -> Vec<Bytes> {
        let Role::Node(target) = self.steps.role(step) else { return Vec::new() };
        let listed = self.sources_listed_by_action(cx, step);
        let added = added.iter().filter_map(|&it| match self.steps.role(it) {
            Role::Node(source) if listed.contains(&source) => Some(source),
            _ => None,
        });
        let choices = sources_to_hide(&self.state.rules.graph, target, &listed, added.collect());
        let expand = |hidden| {
            self.state.rules.graph.hidden_sources = hidden;
            self.expand_signature(cx, step).0
        };
        let texts = choices.into_iter().map(expand).collect();
        self.state.rules.graph.hidden_sources.clear();
        texts
    }

    fn environment_changes(&mut self, cx: &mut Context<'_>, step: StepId) -> Exports {
        self.with_node(cx, step, Exports::new(), |editor, _, node| {
            environment_changes(&mut editor.expander(), node)
        })
    }

    fn script(
        &mut self,
        cx: &mut Context<'_>,
        step: StepId,
        _: &SeenPrerequisites,
    ) -> Result<Option<Script>, Fault> {
        let parts = self.with_node(cx, step, None, |editor, run, node| {
            // An audit traces every script, and a nested make has to trace its own actions.
            let options = &editor.settings.options;
            if options.audit.is_some() && !options.report_rules && may_nest(&editor[node], options)
            {
                return Ok(None);
            }
            CommandRunner { editor, run }.whole_script(node)
        });
        if keeps_references(&self.state.settings.options) {
            let references = self.with_node(cx, step, References::default(), |editor, _, node| {
                take_references(&mut editor.expander(), node)
            });
            cx.keep_references(step, references);
        }
        Ok(parts.map(|parts| Script::of_target(cx, step, parts)))
    }

    fn next_command(&mut self, cx: &mut Context<'_>, step: StepId, last: Last) -> Next {
        self.with_node(cx, step, GIVEN_UP, |editor, run, node| {
            let mut runner = CommandRunner { editor, run };
            let next = match last {
                Last::Nothing { is_captured } => {
                    runner.begin(node, is_captured.then_some(ActionId(step.0)))
                }
                Last::Ended(status) => runner.on_exit(node, status),
                Last::NotStarted(error) => runner.on_start_error(node, error),
            };
            Ok(match next? {
                commands::Next::Run(launch, exports) => {
                    editor.io.files().prepare_host(&mut editor.variables.environment, exports);
                    Next::Run(launch)
                }
                commands::Next::End(status) => Next::End(status),
            })
        })
    }

    fn on_output(&mut self, cx: &mut Context<'_>, step: StepId, output: Bytes) {
        self.with_node(cx, step, (), |editor, run, node| {
            CommandRunner { editor, run }.on_output(node, &output)
        });
    }

    fn on_stopped(&mut self, cx: &mut Context<'_>, step: StepId) {
        self.with_node(cx, step, (), |editor, run, node| {
            CommandRunner { editor, run }.on_interrupt(node)
        });
    }

    fn wants_file_uses(&self, step: StepId) -> bool {
        let State { run, directories, rules, .. } = &*self.state;
        matches!(self.steps.role(step), Role::Node(node) if run.meta.is_traced(directories, &rules.graph[node]))
    }

    fn on_file_uses(&mut self, step: StepId, uses: FileUses) {
        if let Role::Node(node) = self.steps.role(step)
            && let Some(action) = self.state.run.actions.get_mut(&node)
        {
            action.file_uses = Some(uses);
        }
    }

    fn ignores_access(&mut self, cx: &mut Context<'_>, step: StepId, path: &[u8]) -> bool {
        self.with_node(cx, step, false, |editor, _, node| {
            is_ignored_input(&mut editor.expander(), node, path)
        })
    }
}
