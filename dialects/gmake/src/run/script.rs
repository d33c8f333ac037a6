//! A recipe as one script for `sh`, which is what a trace, the cache and an export need, and as a signature.
//!
//! The script echoes nothing, so that it is the same whatever is silent and wherever the output goes.

use super::commands::{Command, Commands, Prefix, expand_recipe};
use crate::report::Outcome;
use crate::rules::{FileId, Recipe};
use crate::shell::Shell;
use crate::state::Context;
use crate::variables::environment::exported_values;
use crate::variables::scope::{Scope, within};
use alloc::{collections::BTreeMap, vec::Vec};
use hashbrown::HashSet;
use mamake_core::Assignment;
use mamake_core::frontend::{Exports, ScriptParts, is_variable_name, push_word};
use mamake_dialect::text::Bytes;

/// What only tells a nested make about this one.
const FOR_MAKES: [&[u8]; 3] = [b"MAKEFLAGS", b"MAKELEVEL", b"MFLAGS"];

/// How `environment` differs from that which the run began with.
pub fn changes(cx: &Context<'_>, environment: &[Assignment]) -> Exports {
    let mut all: BTreeMap<&[u8], Option<&[u8]>> =
        environment.iter().map(|(name, value)| (&name[..], Some(&value[..]))).collect();
    for (name, value) in &cx.process.environment {
        if *all.entry(name).or_insert(None) == Some(value) {
            all.remove(&name[..]);
        }
    }
    all.into_iter().map(|(name, value)| (name.into(), value.map(Vec::from))).collect()
}

pub fn write(
    cx: &Context<'_>,
    commands: &Commands,
    environment: &[Assignment],
    wants_output: bool,
) -> ScriptParts {
    let is_recursive = commands.all.iter().any(|it| it.prefix.contains(Prefix::RECURSIVE));
    let mut setup = Bytes::new();
    for (name, value) in changes(cx, environment) {
        if !is_variable_name(&name) || (!is_recursive && FOR_MAKES.contains(&&name[..])) {
            continue;
        }
        setup.extend(cat![if value.is_some() { "export " } else { "unset " }, name]);
        if let Some(value) = value {
            setup.push(b'=');
            push_word(&mut setup, &value);
        }
        setup.push(b'\n');
    }
    let body = write_body(commands);
    let is_echoed = commands.all.iter().any(|it| !it.prefix.contains(Prefix::SILENT));
    ScriptParts { setup, key_text: Some(body.clone()), body, is_echoed, wants_output }
}

/// Each command has a shell of its own. The script stops by `set -e`, since a shell ignores a command's own
/// `set -e` inside `( ... ) || exit`.
fn write_body(Commands { all, shell, .. }: &Commands) -> Bytes {
    let is_ignored = |command: &Command| command.prefix.contains(Prefix::IGNORES_FAILURE);
    let write = |command: &Command| match (write_command(shell, command), is_ignored(command)) {
        ((text, true), false) => text,
        ((text, true), true) => cat![text, " || :"],
        ((text, false), false) => cat!["(set +e; ", text, "\n)"],
        ((text, false), true) => cat!["set +e; (:; ", text, "\n); set -e"],
    };
    let all: Vec<&Command> = all.iter().filter(|it| !it.shows_progress()).collect();
    match all[..] {
        [] => cat![":"],
        [only] if !is_ignored(only) => write_command(shell, only).0,
        _ => cat!["set -e\n", bstr::join("\n", all.into_iter().map(write))],
    }
}

/// Also says whether the text is one program with its arguments, and so needs no subshell.
fn write_command(shell: &Shell, Command { text, prefix, .. }: &Command) -> (Bytes, bool) {
    let is_ignored = prefix.contains(Prefix::IGNORES_FAILURE);
    match shell.direct_arguments(text) {
        // The program `echo` and the shell's own differ in options and backslashes.
        Some(words)
            if words[0] == b"echo"
                && words[1..].iter().any(|it| it.starts_with(b"-") || it.contains(&b'\\')) =>
        {
            (cat!["env ", text], true)
        }
        Some(_) => (text.clone(), true),
        None if shell.is_standard(is_ignored) => (text.clone(), false),
        None => {
            let mut line = Bytes::new();
            for word in shell.shell_arguments(text, is_ignored) {
                line.extend((!line.is_empty()).then_some(b' '));
                push_word(&mut line, &word);
            }
            (line, true)
        }
    }
}

/// Does some expansion that prints nothing, runs nothing and writes nothing.
fn purely<T>(cx: &mut Context<'_>, work: impl FnOnce(&mut Context<'_>) -> T) -> T {
    (cx.expansion.is_pure, cx.expansion.has_all_changed) = (true, true);
    // Which recipes have run differs from build to build, and so does what their `$(eval)` has set.
    cx.variables.hides_recipes = true;
    let result = work(cx);
    cx.variables.hides_recipes = false;
    (cx.expansion.is_pure, cx.expansion.has_all_changed) = (false, false);
    result
}

/// Assignments for the variables that `body` reads as `$NAME` or `${NAME}`, where this make gives them their values.
fn write_exports(cx: &mut Context<'_>, target: FileId, body: &[u8]) -> Outcome<Bytes> {
    let names = body.split(|&byte| byte == b'$').skip(1).filter_map(|rest| {
        let rest = rest.strip_prefix(b"{").unwrap_or(rest);
        rest.split(|&byte| !byte.is_ascii_alphanumeric() && byte != b'_').next()
    });
    let names: HashSet<&[u8]> = names.filter(|name| !FOR_MAKES.contains(name)).collect();
    if names.is_empty() {
        return Ok(Bytes::new());
    }
    let scope = Scope::of_target(cx, target)?;
    let mut all = within(cx, scope, |cx| exported_values(cx, |name| names.contains(name)))?;
    all.retain(|(name, value)| cx.process.variable(name) != Some(value));
    all.sort_unstable();
    Ok(all.iter().flat_map(|(name, value)| cat!["export ", name, "=", value, "\n"]).collect())
}

/// The recipe without what differs from run to run, and whether it uses `$?`. Where it cannot be expanded
/// without side effects, its text has to do.
pub fn signature(cx: &mut Context<'_>, target: FileId, recipe: &Recipe) -> (Bytes, bool) {
    cx.expansion.has_used_changed = false;
    let text: Outcome<Bytes> = purely(cx, |cx| {
        let body = write_body(&expand_recipe(cx, target, recipe)?);
        Ok(cat![write_exports(cx, target, &body)?, body])
    });
    (text.unwrap_or_else(|_| recipe.lines.join(&b'\n')), cx.expansion.has_used_changed)
}
