//! A target's commands as one script for `sh`, which is what a trace, the cache and an export need.
//!
//! The script echoes nothing, so that it is the same whatever is silent and wherever the output goes.

use super::sources::set_source_lists;
use crate::expand::export::exports_for_target;
use crate::expand::{Expander, FAILED_EXPANSION};
use crate::report::Outcome;
use crate::rules::attributes::Attributes;
use crate::rules::graph::{Node, NodeId};
use crate::settings::Settings;
use crate::shell::CommandLine;
use crate::variables::Scope;
use crate::variables::environment::{Environment, EnvironmentEntry};
use crate::words::needs_shell;
use alloc::collections::BTreeMap;
use alloc::{string::ToString, vec::Vec};
use bstr::ByteSlice;
use mamake_core::Options;
use mamake_core::frontend::{Exports, ScriptParts, is_built_in, is_variable_name, key, push_word};
use mamake_dialect::text::{Bytes, fields};

/// With `wants_output`, the engine passes the script's output to the dialect.
pub fn write_script(
    expander: &mut Expander<'_>,
    id: NodeId,
    lines: &[CommandLine],
    is_echoed: bool,
    wants_output: bool,
) -> Outcome<ScriptParts> {
    let own = exports_for_target(expander, id)?.ok_or(FAILED_EXPANSION)?;
    let (settings, node) = (expander.settings, &expander.rules.graph[id]);
    let runs_make = node.has(Attributes::MAKE | Attributes::SUBMAKE)
        || (settings.options.task.is_some() && lines.iter().any(|it| it.text.contains_str("make")));
    let setup = write_setup(
        runs_make,
        changed_variables(&settings.options, &expander.variables.environment, &own),
    );
    expander.io.files().prepare_host(&mut expander.variables.environment, own);
    let shares_shell = settings.is_running_jobs;
    let body = write_lines(settings, node, lines, shares_shell);
    // Where a shared shell makes no difference, serial and parallel builds get the same key_text.
    let sharing_matters = shares_shell && !lines.iter().all(|line| is_stateless(&line.text));
    let key_text = Some(write_lines(settings, node, lines, sharing_matters));
    Ok(ScriptParts { setup, body, key_text, is_echoed, wants_output })
}

pub fn environment_changes(expander: &mut Expander<'_>, id: NodeId) -> Outcome<Exports> {
    set_source_lists(expander, id);
    let own = exports_for_target(expander, id)?.ok_or(FAILED_EXPANSION)?;
    let changes =
        changed_variables(&expander.settings.options, &expander.variables.environment, &own)
            .into_iter();
    Ok(changes.map(|(name, value)| (name.into(), value.map(Vec::from))).collect())
}

/// A target's expanded commands, for comparing them with those of an earlier run.
#[derive(Default)]
pub struct ComparableCommands {
    /// One that differs from run to run by its nature is empty.
    pub lines: Vec<Bytes>,
    /// Whether any of them uses `.OODATE`.
    pub uses_changed_sources: bool,
}

/// What to make of a command that gets `.OODATE` through another variable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IndirectUse {
    /// It is left empty, like one that names `.OODATE`.
    Omit,
    /// It is expanded with all the sources.
    ExpandForAll,
}

pub fn comparable_commands(
    expander: &mut Expander<'_>,
    id: NodeId,
    indirect_use: IndirectUse,
) -> Outcome<ComparableCommands> {
    let (node, mut commands) = (&expander.rules.graph[id], ComparableCommands::default());
    set_source_lists(expander, id);
    let all = expander.lookup(Scope::Target(id), b">").unwrap_or_default();
    expander.writer().store(Scope::Target(id), b"?", &all, false);
    let is_compared = !node.has(Attributes::NO_META_COMPARISON);
    for command in &node.commands {
        let is_named = names_changed_sources(command);
        expander.variables.has_read_newer_sources.set(false);
        let line = if is_named || !is_compared {
            Bytes::new()
        } else {
            expander.expand_command(id, command)?
        };
        let is_used = is_named || expander.variables.has_read_newer_sources.get();
        let is_kept = !is_used || indirect_use == IndirectUse::ExpandForAll;
        commands.lines.push(if is_kept { line } else { Bytes::new() });
        commands.uses_changed_sources |= is_used;
    }
    set_source_lists(expander, id);
    Ok(commands)
}

fn names_changed_sources(command: &[u8]) -> bool {
    let text = command.replace("$$", "");
    [".OODATE", "$?", "${?", "$(?"].iter().any(|name| text.contains_str(name))
}

/// Under `-j` the lines of a target share one shell. Otherwise each has its own.
fn write_lines(
    settings: &Settings,
    node: &Node,
    lines: &[CommandLine],
    shares_shell: bool,
) -> Bytes {
    if shares_shell && lines.len() > 1 && !settings.shell.is_standard() {
        return write_job(settings, node, lines);
    }
    let write = |line| write_line(settings, node, line, lines.len() == 1, shares_shell);
    if lines.is_empty() { cat![":"] } else { bstr::join("\n", lines.iter().map(write)) }
}

/// All the lines as one script for the shell that `.SHELL` describes.
fn write_job(settings: &Settings, node: &Node, lines: &[CommandLine]) -> Bytes {
    let (mut script, mut is_ignored) = (Bytes::new(), settings.ignores_failures(node));
    for line in lines {
        let (text, is_lenient) = settings.shell.write_command(line, false, false, true);
        script.extend(text);
        is_ignored |= is_lenient;
    }
    let call = call_shell(settings, &settings.shell.flags_for_script(!is_ignored, false), &script);
    cat![call, if is_ignored { " || :" } else { "" }]
}

fn call_shell(settings: &Settings, flags: &[Bytes], script: &[u8]) -> Bytes {
    /// Linux allows 128 KiB.
    const LONGEST_ARGUMENT: usize = 100_000;
    let mut call = Bytes::new();
    for word in [&settings.shell.path].into_iter().chain(flags) {
        push_word(&mut call, word);
        call.push(b' ');
    }
    if script.len() > LONGEST_ARGUMENT {
        // No line of the script can be its own hash.
        let end = cat!["END_", key(script).to_string()];
        return cat!["{ ", call, "/dev/fd/9 9<<'", end, "'\n", script, "\n", end, "\n}"];
    }
    call.extend(b"-c ");
    push_word(&mut call, script);
    call
}

fn write_line(
    settings: &Settings,
    node: &Node,
    line: &CommandLine,
    is_alone: bool,
    shares_shell: bool,
) -> Bytes {
    let is_ignored = line.ignores_failure || settings.ignores_failures(node);
    let text = match settings.shell.is_standard() {
        true => line.text.clone(),
        false => {
            call_shell(settings, &settings.shell.flags_for_command(!is_ignored, false), &line.text)
        }
    };
    // A comment alone would leave the brackets empty.
    let filler = if text.starts_with(b"#") { ":; " } else { "" };
    let text = match shares_shell {
        _ if is_alone && !is_ignored => return text,
        _ if !needs_shell(&text) && !fields(&text).next().is_some_and(is_built_in) => text,
        true => cat!["{ ", filler, text, "\n}"],
        // Before `||`, a shell ignores the line's own `set -e`.
        false if may_exit_on_error(&text) => {
            let check = if is_ignored { ":" } else { "test $1 = 0 || exit $1" };
            return cat!["( set --; ", text, "\n); set -- $?; ", check, "; set --"];
        }
        false => cat!["( ", filler, text, "\n)"],
    };
    cat![text, if is_ignored { " || :" } else { " || exit" }]
}

/// Whether a line may turn `set -e` on, by itself or in a file that it reads.
fn may_exit_on_error(line: &[u8]) -> bool {
    let mut words = line.split(|byte| b" \t\n;&|(){}".contains(byte));
    words.any(|word| matches!(word, b"set" | b"." | b"eval"))
}

/// The new value of each variable, or `None` if it is unset.
type Changes<'v> = BTreeMap<&'v [u8], Option<&'v [u8]>>;

/// How the environment of a target's commands differs from that which the run began with.
fn changed_variables<'v>(
    options: &'v Options,
    environment: &'v Environment,
    own: &'v [EnvironmentEntry],
) -> Changes<'v> {
    let mut changes: Changes<'v> =
        options.environment.iter().map(|(name, _)| (&name[..], None)).collect();
    let shared = environment.iter();
    changes.extend(
        shared
            .chain(own.iter().map(|(name, value)| (&name[..], &value[..])))
            .map(|(name, value)| (name, Some(value))),
    );
    for (name, value) in &options.environment {
        if changes.get(&name[..]) == Some(&Some(&value[..])) {
            changes.remove(&name[..]);
        }
    }
    changes.remove(&b"PWD"[..]);
    changes
}

/// The lines that make `changes` to the environment.
fn write_setup(runs_make: bool, mut changes: Changes<'_>) -> Bytes {
    if !runs_make {
        changes.retain(|name, _| !matches!(*name, b"MAKEFLAGS" | b"MAKELEVEL"));
    }
    let mut setup = Bytes::new();
    for (name, value) in changes.into_iter().filter(|(name, _)| is_variable_name(name)) {
        match value {
            Some(value) => {
                setup.extend(cat!["export ", name, "="]);
                push_word(&mut setup, value);
            }
            None => setup.extend(cat!["unset ", name]),
        }
        setup.push(b'\n');
    }
    setup
}

/// Whether a line surely does the same in a shell of its own as in one that it shares with other lines.
fn is_stateless(line: &[u8]) -> bool {
    const HARMLESS: [&[u8]; 7] = [b":", b"echo", b"false", b"printf", b"pwd", b"test", b"true"];
    let is_harmless = |word: &[u8]| {
        let is_plain =
            word.iter().all(|byte| byte.is_ascii_alphanumeric() || b"_./+-:[".contains(byte));
        is_plain && (!is_built_in(word) || HARMLESS.contains(&word))
    };
    let line = line.replace("&&", ";").replace(">&", ">");
    // A function, a job in the background, and an expansion that assigns or reads what another line left.
    !["(", "&", "${", "$?", "$!", "$_", "printf -v"].iter().any(|it| line.contains_str(it))
        && line
            .split(|byte| b";|\n".contains(byte))
            .all(|it| fields(it).next().is_none_or(is_harmless))
}
