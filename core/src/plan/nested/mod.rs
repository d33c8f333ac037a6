//! Follows the makes that actions run, so that a tree of them is one plan.
//!
//! No action runs. Each is simulated to find its makes, and this program is run in the place of each of
//! those, to print its plan.

mod child;
mod find;
mod outputs;
mod pinned;
mod repeats;
mod splice;

pub(crate) use child::message_for_outer_run;

use super::{Commands, Keep, Plan, Rule, Warning};
use crate::frontend::Context;
use crate::frontend::analysis::Precision;
use crate::frontend::template::keeps_references;
use crate::host::{Assignment, FileKind, HostError};
use crate::report::Problem;
use crate::simulation::{Call, Piece, Purpose, Query, World, Write, is_known, simulate};
use crate::text::{path, shell};
use crate::{Options, Task};
use alloc::{collections::BTreeMap, format, string::String, vec::Vec};
use bstr::{ByteSlice, ByteVec};
use child::Answer;
use find::Makes;
use outputs::Outputs;
use splice::{Expansion, Part, Splicer};

pub(crate) fn follow_nested_makes(
    mut plan: Plan,
    (task, precision): (&Task, Precision),
    cx: &mut Context<'_>,
) -> Result<Plan, Problem> {
    let options = cx.options;
    let follower = Follower {
        options,
        // The operands of a query do not change the plan.
        task: if matches!(task, Task::Why(..) | Task::Affected(_)) { &Task::List } else { task },
        must_be_exact: precision == Precision::Exact,
        makes: Makes::new(options),
        world: World::new(cx.host, options),
        outputs: Outputs::default(),
        warnings: Vec::new(),
        is_endless: false,
    };
    let expansions = follower.expand_all(&mut plan)?;
    if expansions.is_empty() {
        return Ok(plan);
    }
    Ok(Splicer::new(cx.host, &options.directory).splice(plan, expansions))
}

struct Follower<'a> {
    options: &'a Options,
    task: &'a Task,
    /// Whether the plan is to be built from, so that a nested make must take the very place of its command.
    must_be_exact: bool,
    makes: Makes<'a>,
    world: World<'a>,
    outputs: Outputs,
    warnings: Vec<Warning>,
    is_endless: bool,
}

impl Follower<'_> {
    /// What becomes of the actions that run makes, by the indices of their rules.
    fn expand_all(mut self, plan: &mut Plan) -> Result<BTreeMap<usize, Expansion>, HostError> {
        let (top, mut expansions) = (&self.options.directory, BTreeMap::new());
        let mut noted = 0;
        for (index, rule) in plan.rules.iter().enumerate() {
            let Some(commands) = rule.commands.as_ref().filter(|it| self.makes.may_be_run_by(it))
            else {
                continue;
            };
            let script = commands.script();
            // Most plans have no nested make, and no use for the outputs.
            if self.makes.may_be_named_in(&script) {
                for earlier in &plan.rules[core::mem::replace(&mut noted, index)..index] {
                    self.outputs.add_rule(&mut self.world, top, earlier);
                }
            }
            expansions.extend(self.expand(rule, commands, &script).map(|it| (index, it)));
            if let Some(signal) = self.world.interrupt {
                return Err(HostError::Interrupted(signal));
            }
        }
        (plan.warnings, plan.is_endless) = (self.warnings, self.is_endless);
        Ok(expansions)
    }

    fn warn(&mut self, rule: &Rule, why: &str) {
        let outcome = match self.must_be_exact {
            true => "the export runs this action as it is",
            false => "a nested make is not fully followed",
        };
        self.warnings.push(rule.warning(&format!("{outcome}: {why}")));
    }

    fn expand(&mut self, rule: &Rule, commands: &Commands, script: &[u8]) -> Option<Expansion> {
        if self.is_endless {
            return None;
        }
        let top = &self.options.directory;
        let forecast = |path: &[u8]| self.outputs.kind_of(path);
        let is_named = self.makes.may_be_named_in(script);
        let query = Query {
            wants: &|words| self.makes.is_call(words),
            purpose: if is_named { Purpose::Prediction(&forecast) } else { Purpose::Glance },
        };
        let simulation =
            simulate(&mut self.world, script, &path::resolve(top, &rule.directory), query);
        let mut obstacles = self.makes.out_of_reach(self.world.host, script, &simulation);
        let (mut plans, mut has_only_builds, mut noted) = (BTreeMap::new(), true, 0);
        for (index, call) in simulation.calls.iter().enumerate() {
            let Some(environment) = call.environment.as_ref().filter(|_| !self.is_endless) else {
                continue;
            };
            let writes = &simulation.writes
                [core::mem::replace(&mut noted, call.earlier_writes)..call.earlier_writes];
            self.outputs.add(writes);
            match self.ask(call, environment) {
                Ok(Some(mut plan)) => {
                    if keeps_references(self.options) {
                        pinned::pin_variables(&mut plan, rule, call, self.options);
                    }
                    obstacles.extend(self.unmade_input(&plan, writes));
                    plan.rules
                        .iter()
                        .for_each(|it| self.outputs.add_rule(&mut self.world, top, it));
                    plans.insert(index, plan);
                }
                Ok(None) => has_only_builds = false,
                Err(why) => obstacles.push(why),
            }
        }
        let is_whole = obstacles.is_empty() && has_only_builds && !self.is_endless;
        if self.must_be_exact && !plans.is_empty() && obstacles.is_empty() {
            if let Some(pieces) = simulation.pieces.filter(|_| is_whole) {
                let part = |piece| match piece {
                    Piece::Call(index) => plans.remove(&index).map(Part::Make),
                    Piece::Code { setup, body } => {
                        Some(Part::Action(Commands { setup, body, globs: true, ..*commands }))
                    }
                };
                return Some(Expansion::Instead(pieces.into_iter().filter_map(part).collect()));
            }
            obstacles.push("its nested make is bound up with its other commands".into());
        }
        obstacles.dedup();
        obstacles.iter().for_each(|why| self.warn(rule, why));
        let is_added = !self.must_be_exact && !plans.is_empty();
        is_added.then(|| Expansion::Before(plans.into_values().collect()))
    }

    /// Says which file the reading of `plan` depends on, that is not yet as the real make will find it.
    /// `writes` are those of its own action.
    fn unmade_input(&mut self, plan: &Plan, writes: &[Write]) -> Option<String> {
        let top = &self.options.directory;
        let is_makefile = |file: &&Vec<u8>| {
            let name = path::base_name(file);
            plan.rules
                .iter()
                .any(|it| it.file.ends_with(name) && path::resolve(top, &it.file) == **file)
        };
        let rewritten = writes
            .iter()
            .filter(|it| it.kind == FileKind::File)
            .map(|it| &it.path)
            .find(is_makefile);
        let is_to_come = |file: &&Vec<u8>| {
            self.outputs.kind_of(file).is_some() && self.world.host.stat(file).is_none()
        };
        let file = path::relative(top, rewritten.or_else(|| plan.sought.iter().find(is_to_come))?);
        Some(format!("its rules depend on {}, which an earlier command writes", file.as_bstr()))
    }

    /// The plan of a nested make, with paths from this run's directory. `None` if the command is no build.
    fn ask(&mut self, call: &Call, environment: &[Assignment]) -> Result<Option<Plan>, String> {
        let top = &self.options.directory;
        let name = path::base_name(&call.words[0]).as_bstr();
        if !is_known(&call.directory) || !call.words.iter().all(|word| is_known(word)) {
            return Err(format!("only a run can tell the directory or the arguments of {name}"));
        }
        let place = path::relative(top, &call.directory);
        let options = call.words[1..].iter().take_while(|word| !word.contains(&b'=')).take(4);
        let options: Vec<u8> = options.flat_map(|word| b" ".iter().chain(word)).copied().collect();
        let subject = format!("'{name}{}' in {}", options.as_bstr(), place.as_bstr());
        if !self.makes.is_own(self.world.host, call, environment) {
            return Err(format!("{subject} is another program"));
        }
        if self.world.host.stat(&call.directory).is_none() {
            return Err(format!("the directory of {subject} does not exist"));
        }
        match child::ask(self.world.host, self.options, self.task, call, environment) {
            Answer::Plan(mut plan) => {
                self.is_endless |= plan.is_endless;
                if let Some(goal) = plan.unknown_goal() {
                    return Err(format!("{subject} has no rule for {}", goal.as_bstr()));
                }
                if call.is_conditional {
                    let targets = plan.rules.iter().filter(|rule| rule.is_output());
                    plan.kept.extend(targets.map(|rule| (rule.path.clone(), Keep::PossibleSource)));
                }
                inherit(&mut plan, &self.changes(environment));
                Ok(Some(plan))
            }
            Answer::NoBuild => Ok(None),
            Answer::TooDeep => {
                self.is_endless = true;
                Ok(None)
            }
            Answer::Interrupted(signal) => {
                self.world.interrupt = Some(signal);
                Ok(None)
            }
            Answer::Failed(why) => Err(format!("{subject} cannot be read: {why}")),
        }
    }

    /// The names of the variables in which `environment` differs from this run's, each with a line that sets it.
    fn changes(&self, environment: &[Assignment]) -> Vec<(Vec<u8>, Vec<u8>)> {
        let mut own: BTreeMap<_, _> = self.options.environment.iter().cloned().collect();
        let mut changes = Vec::new();
        for (name, value) in environment {
            if own.remove(name).as_ref() != Some(value) && name != b"PWD" && is_known(value) {
                let mut line = [b"export ", &name[..], b"="].concat();
                shell::push_word(&mut line, value);
                changes.push((name.clone(), line));
            }
        }
        changes.extend(own.into_keys().map(|name| (name.clone(), [b"unset ", &name[..]].concat())));
        changes.retain(|(name, _)| shell::is_variable_name(name) && name != b"OLDPWD");
        changes
    }
}

/// Gives the actions of a nested plan the environment that their make would have had.
fn inherit(plan: &mut Plan, changes: &[(Vec<u8>, Vec<u8>)]) {
    for commands in plan.rules.iter_mut().filter_map(|rule| rule.commands.as_mut()) {
        let is_needed = |name: &[u8]| {
            !matches!(name, b"MAKEFLAGS" | b"MAKELEVEL") || commands.body.contains_str("make")
        };
        let lines = changes.iter().filter(|(name, _)| is_needed(name));
        let setup: Vec<u8> =
            lines.flat_map(|(_, line)| line.iter().chain(b"\n")).copied().collect();
        commands.setup.insert_str(0, setup);
    }
}
