//! Runs a syntax tree.

use super::syntax::{
    AndOrList, Command, CommandKind, Descriptor, List, Pipeline, Redirection, RedirectionKind,
    RunsAfter, Word,
};
use super::{Flow, Shell, Unwind, builtins, expansion, pattern};
use crate::streams::{Buffer, Sink};
use crate::{Bytes, Clock, programs};
use mamake_core::host::Status;
use std::mem::{replace, take};

pub async fn run_list(shell: &mut Shell, list: &List) -> Flow<Status> {
    let mut status = Status::SUCCESS;
    for and_or_list in list {
        status = run_and_or_list(shell, and_or_list).await?;
    }
    Ok(status)
}

async fn run_and_or_list(shell: &mut Shell, list: &AndOrList) -> Flow<Status> {
    for (index, (runs_after, pipeline)) in list.iter().enumerate() {
        match (runs_after, shell.status == Status::SUCCESS) {
            (RunsAfter::Success, false) | (RunsAfter::Failure, true) => continue,
            _ => {}
        }
        let is_tested = shell.is_in_condition || pipeline.is_negated || index + 1 < list.len();
        let outer = replace(&mut shell.is_in_condition, is_tested);
        let flow = run_pipeline(shell, pipeline).await;
        shell.is_in_condition = outer;
        shell.status = flow?;
    }
    Ok(shell.status)
}

/// The commands run one after another, each on the whole output of the one before.
async fn run_pipeline(shell: &mut Shell, pipeline: &Pipeline) -> Flow<Status> {
    let mut status = Status::SUCCESS;
    if let [command] = &pipeline.commands[..] {
        status = run_command(shell, command).await?;
    } else {
        let mut input = shell.world.streams.input.clone();
        for (index, command) in pipeline.commands.iter().enumerate() {
            let mut subshell = shell.subshell();
            subshell.world.streams.input = take(&mut input);
            if index + 1 < pipeline.commands.len() {
                subshell.world.streams.output = Sink::Buffer(input.clone());
            }
            let flow = run_command(&mut subshell, command).await;
            status = subshell.finish(flow).await;
        }
        shell.check_errexit(status)?;
    }
    Ok(if pipeline.is_negated {
        Status::Exited((status == Status::SUCCESS).into())
    } else {
        status
    })
}

async fn run_command(shell: &mut Shell, command: &Command) -> Flow<Status> {
    shell.enter_command()?;
    let streams = shell.world.streams.clone();
    let flow = Box::pin(run_redirected(shell, command)).await;
    shell.world.streams = streams;
    shell.world.depth -= 1;
    flow
}

async fn run_redirected(shell: &mut Shell, command: &Command) -> Flow<Status> {
    let is_simple = matches!(command.kind, CommandKind::Simple { .. });
    if !is_simple && !redirect(shell, &command.redirections).await? {
        return shell.check_errexit(Status::Exited(2));
    }
    match &command.kind {
        CommandKind::Simple { assignments, words } => {
            let status = run_simple(shell, assignments, words, &command.redirections).await?;
            shell.check_errexit(status)
        }
        CommandKind::Group(list) => run_list(shell, list).await,
        CommandKind::Subshell(list) => {
            let mut subshell = shell.subshell();
            let flow = run_list(&mut subshell, list).await;
            shell.check_errexit(subshell.finish(flow).await)
        }
        CommandKind::If { condition, then, otherwise } => {
            let branch = if holds(shell, condition).await? { then } else { otherwise };
            run_list(shell, branch).await
        }
        CommandKind::Loop { is_until, condition, body } => {
            let mut status = Status::SUCCESS;
            while holds(shell, condition).await? != *is_until {
                shell.spend_fuel()?;
                status = run_list(shell, body).await?;
            }
            Ok(status)
        }
        CommandKind::For { name, words, body } => {
            let mut status = Status::SUCCESS;
            for value in expansion::fields(shell, words).await? {
                shell.assign(name, value);
                status = run_list(shell, body).await?;
            }
            Ok(status)
        }
        CommandKind::Case { subject, arms } => run_case(shell, subject, arms).await,
        CommandKind::Function(name, body) => {
            shell.functions.insert(name.clone(), body.clone());
            Ok(Status::SUCCESS)
        }
    }
}

async fn holds(shell: &mut Shell, condition: &List) -> Flow<bool> {
    let outer = replace(&mut shell.is_in_condition, true);
    let flow = run_list(shell, condition).await;
    shell.is_in_condition = outer;
    Ok(flow? == Status::SUCCESS)
}

async fn run_case(shell: &mut Shell, subject: &Word, arms: &[(Vec<Word>, List)]) -> Flow<Status> {
    let subject = expansion::text(shell, subject).await?;
    for (patterns, body) in arms {
        for word in patterns {
            if pattern::matches(&expansion::pattern(shell, word).await?, &subject) {
                return run_list(shell, body).await;
            }
        }
    }
    Ok(Status::SUCCESS)
}

async fn run_simple(
    shell: &mut Shell,
    assignments: &[(Bytes, Word)],
    words: &[Word],
    redirections: &[Redirection],
) -> Flow<Status> {
    shell.substitution_status = None;
    let (words, mut values) = (expansion::fields(shell, words).await?, Vec::new());
    for (name, word) in assignments {
        values.push((name.clone(), expansion::text(shell, word).await?));
    }
    shell.xtrace(&values, &words);
    shell.world.clock.advance(Clock::MILLISECOND);
    if !redirect(shell, redirections).await? {
        return Ok(Status::Exited(2));
    }
    let Some((name, arguments)) = words.split_first() else {
        values.into_iter().for_each(|(name, value)| shell.assign(&name, value));
        return Ok(shell.substitution_status.unwrap_or(Status::SUCCESS));
    };
    if let Some(body) = shell.functions.get(name).cloned() {
        values.into_iter().for_each(|(name, value)| shell.assign(&name, value));
        let outer = replace(&mut shell.arguments, arguments.into());
        let flow = run_command(shell, &body).await;
        shell.arguments = outer;
        return if let Err(Unwind::Return(status)) = flow { Ok(status) } else { flow };
    }
    if let Some(status) = builtins::run(shell, name, arguments).await? {
        return Ok(status);
    }
    let mut world = shell.world_for_program();
    world.environment.extend(values);
    Ok(programs::run(world, words).await)
}

/// Returns whether every file could be opened.
async fn redirect(shell: &mut Shell, redirections: &[Redirection]) -> Flow<bool> {
    for Redirection { kind, operand } in redirections {
        let operand = expansion::text(shell, operand).await?;
        let world = &mut shell.world;
        let opened = match *kind {
            RedirectionKind::Read => world
                .read(&operand)
                .map(|content| world.streams.input = Buffer::new(content.into())),
            RedirectionKind::Write(descriptor)
            | RedirectionKind::Append(descriptor)
            | RedirectionKind::Duplicate(descriptor) => {
                let sink = match (kind, &operand[..]) {
                    (RedirectionKind::Duplicate(_), b"1") => Some(world.streams.output.clone()),
                    (RedirectionKind::Duplicate(_), b"2") => Some(world.streams.error.clone()),
                    (RedirectionKind::Duplicate(_), _) => None,
                    _ => Sink::open(world, &operand, matches!(kind, RedirectionKind::Append(_))),
                };
                sink.map(|sink| match descriptor {
                    Descriptor::Output => world.streams.output = sink,
                    Descriptor::Error => world.streams.error = sink,
                })
            }
        };
        if opened.is_none() {
            world.print_error(&[b"sh: cannot open ", &operand[..], b"\n"].concat());
            return Ok(false);
        }
    }
    Ok(true)
}
