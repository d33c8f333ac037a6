//! Turning an action into a shell script, and running the commands that belong to no target.

use crate::context::{Context, Reentry};
use crate::driver::Exports;
use crate::report::{Halt, Outcome};
use crate::settings::{Setting, Settings};
use crate::system::System;
use crate::text::{is_identifier, join_tokens, path, words};
use alloc::string::ToString;
use alloc::{format, vec};
use bstr::ByteSlice;
use mamake_core::frontend::{is_variable_name, key, push_word};
use mamake_core::host::system::Launch;
use mamake_core::host::{Capture, HostError, Status};
use mamake_dialect::text::{Bytes, Name, byte_at, is_space};

/// The output of a command as the value of a variable.
pub fn as_value(output: &[u8]) -> Bytes {
    join_tokens(output.lines())
}

pub fn describe_failure(status: Status) -> Bytes {
    match status {
        // A shell exits with 128 plus the number of the signal that has ended a command.
        Status::Exited(code @ 129..) => cat!["termination code ", u32::from(code - 128)],
        Status::Exited(code) => cat!["exit code ", u32::from(code)],
        Status::Signalled(signal) => cat!["termination code ", u32::from(signal.0)],
    }
}

/// A longer script goes through a file, since Linux takes no argument above 128 KiB.
const LONGEST_ARGUMENT: usize = 100_000;

/// The KornShell does not trace `set +x`, nor the inside of a function in this form.
const KORN_IGNORE: &str = "function ignore { \"$@\"; return 0; }\n";
const KORN_SILENT: &str = "alias silent='set +x; unseen'\n";
pub const IGNORE: &str = "ignore() { { traced=$-; set +x; } 2>/dev/null; \"$@\" || :; case $traced in *x*) set -x;; esac; }\n";
const SILENT: &str = "alias silent='{ set +x; } 2>/dev/null; unseen'\n";
const UNSEEN: &str = "unseen() { if \"$@\"; then set -x; else ! set -x; fi; }\n";
const PLAIN_SILENT: &str = "silent() { \"$@\"; }\n";

/// Where `word` stands as a word.
fn uses_of<'t>(commands: &'t [u8], word: &'t str) -> impl Iterator<Item = usize> + 't {
    commands.find_iter(word).filter(move |&at| {
        (at == 0 || !is_identifier(commands[at - 1]))
            && is_space(byte_at(commands, at + word.len()))
    })
}

/// Whether `silent` can be an alias. That is two commands, which fit only where a list may start, and
/// it turns the xtrace back on.
fn allows_alias(commands: &[u8]) -> bool {
    let turns_trace_off = commands.contains_str("set +x")
        || commands.lines().any(|line| line.trim_ascii() == b"set -");
    !turns_trace_off
        && uses_of(commands, "silent").all(|at| {
            let before = commands[..at].trim_ascii_end();
            !matches!(before.last(), Some(b'&' | b'|' | b'!' | b'\\'))
        })
}

fn choose_shell(cx: &mut Context) -> Outcome<Name> {
    if let Some(shell) = &cx.shell {
        return Ok(shell.clone());
    }
    let (chosen, search) = (cx.expand(b"$(COSHELL)")?, cx.expand(b"$(PATH)")?);
    let shell =
        words(&chosen).next().filter(|it| path::base_name(it) != b"coshell").map(Bytes::from);
    if shell.is_none() && !chosen.is_empty() && !cx.settings.is_on(Setting::ErrorId) {
        cx.report().warn(&cat![
            "COSHELL=",
            chosen,
            ": there is no network coshell; actions run on this machine"
        ]);
    }
    let korn = || {
        search
            .split_str(":")
            .map(|directory| path::in_directory(directory, b"ksh"))
            .find(|it| cx.system.stat(it).is_some())
    };
    let shell = Name::from(shell.or_else(korn).unwrap_or_else(|| cat!["/bin/sh"]));
    Ok(cx.shell.insert(shell).clone())
}

/// The lines that go before an action's commands.
pub fn preamble(
    settings: &Settings,
    target: &[u8],
    exports: &Exports,
    commands: &[u8],
    is_echoed: bool,
    is_korn: bool,
) -> Bytes {
    let mut setup = Bytes::new();
    for (name, value) in exports {
        setup.extend(cat!["export ", name, b'=']);
        push_word(&mut setup, value.as_deref().unwrap_or_default());
        setup.push(b'\n');
    }
    if commands.contains_str("COTEMP") {
        setup.extend(format!("export COTEMP={:010x}\n", key(target) >> 24).bytes());
    }
    if uses_of(commands, "ignore").next().is_some() {
        setup.extend(if is_korn { KORN_IGNORE } else { IGNORE }.bytes());
    }
    if uses_of(commands, "silent").next().is_some() {
        setup.extend(PLAIN_SILENT.bytes());
        if is_echoed && allows_alias(commands) {
            setup.extend(cat![UNSEEN, if is_korn { KORN_SILENT } else { SILENT }]);
        }
    }
    if !settings.is_on(Setting::Ignore) {
        setup.extend(b"set -e\n");
    }
    setup
}

/// The variables that `export` or `.EXPORT` names.
pub fn exported_values(cx: &mut Context) -> Outcome<Exports> {
    let mut names = cx.variables.exported.clone();
    for &id in cx.atoms.find(b".EXPORT").map_or(&[][..], |list| &cx.atoms[list].prerequisites) {
        let name = &cx.atoms[id].name;
        if cx.variables.get(name).is_some() && !names.contains(name) {
            names.push(name.clone());
        }
    }
    let names = names.into_iter().filter(|name| is_variable_name(name));
    names.map(|name| Ok((name.to_vec(), Some(cx.expand(&cat!["$(", name, ")"])?)))).collect()
}

pub fn shell_launch(
    cx: &mut Context,
    target: &[u8],
    commands: &[u8],
    is_echoed: bool,
    capture: Capture,
) -> Outcome<Launch> {
    // The xtrace would show only this line, which turns it off.
    let rest = commands.strip_prefix(b"set -\n");
    let (commands, is_echoed, shell) =
        (rest.unwrap_or(commands), is_echoed && rest.is_none(), choose_shell(cx)?);
    let name = path::base_name(&shell);
    let exports = exported_values(cx)?;
    let setup =
        preamble(&cx.settings, target, &exports, commands, is_echoed, name.starts_with(b"ksh"));
    let script = cat![setup, if is_echoed { "set -x\n" } else { "" }, commands, b'\n'];
    let (arguments, script) = match script.len() > LONGEST_ARGUMENT {
        true => (vec![name.into()], Some(script)),
        false => (vec![name.into(), cat!["-c"], script], None),
    };
    Ok(Launch { program: shell.to_vec(), arguments, script, input: None, capture })
}

/// Runs its arguments, and prints their standard error after their standard output and [`ERRORS_FOLLOW`].
const SERIALIZER: &str = r#"exec 9>&1
held=$("$0" "$@" 2>&1 >&9 9>&-; status=$?; echo .; exit $status); status=$?
printf '\001stderr\001%s' "${held%.}"; exit $status"#;
const ERRORS_FOLLOW: &str = "\x01stderr\x01";

/// For `--serialize`. A host captures one stream, so both have to go through that.
pub fn serialized(mut launch: Launch) -> Launch {
    launch.arguments.splice(1..1, [cat!["-c"], SERIALIZER.into(), launch.program.clone()]);
    launch
}

/// Shows the captured output of a [`serialized`] job.
pub fn show_serialized(system: &System, captured: &[u8]) {
    let (output, errors) = captured.rsplit_once_str(ERRORS_FOLLOW).unwrap_or((captured, b""));
    if !errors.is_empty() {
        system.write_errors(errors);
    }
    if !output.is_empty() {
        system.write_output(output);
    }
}

fn run_shell(
    cx: &mut Context,
    commands: &[u8],
    is_echoed: bool,
    capture: Capture,
) -> Outcome<Bytes> {
    let target = cx.atoms[cx.frames.current().target].name.clone();
    let launch = shell_launch(
        cx,
        &target,
        commands,
        is_echoed && !cx.settings.is_on(Setting::Silent),
        capture,
    )?;
    cx.files.mark_changed();
    cx.spend(10_000)?;
    let ended = cx.system.with_host(|host| Some(host.system()?.run_program(launch)));
    match ended.unwrap_or_else(|| Err(HostError::Other("this host runs no programs".into()))) {
        Ok(ended) if ended.status == Status::SUCCESS || cx.settings.is_on(Setting::Ignore) => {
            Ok(ended.output.replace([0], ""))
        }
        Ok(ended) => {
            Err(cx.report().fail(&cat!["*** ", describe_failure(ended.status), " making ", target]))
        }
        Err(HostError::Interrupted(signal)) => Err(Halt::Interrupted(signal)),
        Err(error) => {
            Err(cx.report().fail_here(&cat!["cannot run the shell: ", error.to_string()]))
        }
    }
}

pub fn output_of(cx: &mut Context, commands: &[u8], is_echoed: bool) -> Outcome<Bytes> {
    run_shell(cx, commands, is_echoed, Capture::Output)
}

/// Runs commands while a makefile is being read.
pub fn run_at_once(cx: &mut Context, commands: &[u8], is_always_run: bool) -> Outcome<()> {
    let commands = cx.expand(commands)?;
    let may_run = cx.settings.is_on(Setting::Exec) && !cx.system.is_analysis();
    if may_run || (is_always_run && !cx.settings.is_on(Setting::Never)) {
        return run_shell(cx, &commands, true, Capture::Nothing).map(drop);
    }
    if !cx.system.is_analysis() {
        show_commands(&cx.settings, cx.system, &commands);
    }
    Ok(())
}

pub fn show_commands(settings: &Settings, system: &System, commands: &[u8]) {
    if !settings.is_on(Setting::Silent) && !commands.trim_ascii().is_empty() {
        let lines = commands.strip_suffix(b"\n").unwrap_or(commands).split_str("\n");
        system.write_output(&lines.flat_map(|line| cat!["+ ", line, b'\n']).collect::<Bytes>());
    }
}
