//! Turning an action into a script, and running those that are no target's.

use crate::prelude::*;
use crate::text::{is_identifier, path};
use alloc::{format, string::ToString};
use mamake_core::frontend::{Exports, is_variable_name, key, push_word};
use mamake_core::host::system::Launch;
use mamake_core::host::{Capture, HostError, Status};

/// A longer script goes through a file, since Linux takes no argument above 128 KiB.
const LONGEST_ARGUMENT: usize = 100_000;

/// The KornShell does not trace `set +x`, nor the inside of a function in this form.
const KORN_IGNORE: &str = "function ignore { \"$@\"; return 0; }\n";
const KORN_SILENT: &str = "alias silent='set +x; unseen'\n";
const IGNORE: &str = "ignore() { { traced=$-; set +x; } 2>/dev/null; \"$@\" || :; case $traced in *x*) set -x;; esac; }\n";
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

/// The alias for `silent` is two commands, which is right only where a list may start. It also turns
/// the trace back on.
fn allows_alias(commands: &[u8]) -> bool {
    let turns_trace_off = commands.contains_str("set +x")
        || commands.lines().any(|line| line.trim_ascii() == b"set -");
    !turns_trace_off
        && uses_of(commands, "silent").all(|at| {
            let before = commands[..at].trim_ascii_end();
            !matches!(before.last(), Some(b'&' | b'|' | b'!' | b'\\'))
        })
}

impl Make<'_, '_> {
    fn shell(&mut self) -> Outcome<Name> {
        if let Some(shell) = &self.jobs.shell {
            return Ok(shell.clone());
        }
        let (chosen, search) = (self.expand(b"$(COSHELL)")?, self.expand(b"$(PATH)")?);
        let shell =
            words(&chosen).next().filter(|it| path::base_name(it) != b"coshell").map(Bytes::from);
        let korn = || {
            search
                .split_str(":")
                .map(|directory| path::in_directory(directory, b"ksh"))
                .find(|it| self.stat(it).is_some())
        };
        let shell = Name::from(shell.or_else(korn).unwrap_or_else(|| cat!["/bin/sh"]));
        Ok(self.jobs.shell.insert(shell).clone())
    }

    /// The lines that go before an action's commands.
    pub(super) fn setup(
        &self,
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
        if !self.settings.is_on(Setting::Ignore) {
            setup.extend(b"set -e\n");
        }
        setup
    }

    pub(super) fn exports(&mut self) -> Outcome<Exports> {
        let names =
            self.variables.exported.clone().into_iter().filter(|name| is_variable_name(name));
        names.map(|name| Ok((name.to_vec(), Some(self.expand(&cat!["$(", name, ")"])?)))).collect()
    }

    pub(super) fn launch(
        &mut self,
        target: &[u8],
        commands: &[u8],
        is_echoed: bool,
        capture: Capture,
    ) -> Outcome<Launch> {
        // The trace would show that line, and nothing else.
        let rest = commands.strip_prefix(b"set -\n");
        let (commands, is_echoed, shell) =
            (rest.unwrap_or(commands), is_echoed && rest.is_none(), self.shell()?);
        let name = path::base_name(&shell);
        let exports = self.exports()?;
        let setup = self.setup(target, &exports, commands, is_echoed, name.starts_with(b"ksh"));
        let script = cat![setup, if is_echoed { "set -x\n" } else { "" }, commands, b'\n'];
        let (arguments, script) = match script.len() > LONGEST_ARGUMENT {
            true => (vec![name.into()], Some(script)),
            false => (vec![name.into(), cat!["-c"], script], None),
        };
        Ok(Launch { program: shell.to_vec(), arguments, script, input: None, capture })
    }

    fn run_shell(&mut self, commands: &[u8], is_echoed: bool, capture: Capture) -> Outcome<Bytes> {
        let target = self.atoms[self.walk.frame().target].name.clone();
        let launch = self.launch(
            &target,
            commands,
            is_echoed && !self.settings.is_on(Setting::Silent),
            capture,
        )?;
        self.world.has_changed = true;
        self.spend(10_000)?;
        let ended = self.host().system().map(|system| system.run_program(launch));
        match ended.unwrap_or_else(|| Err(HostError::Other("this host runs no programs".into()))) {
            Ok(ended)
                if ended.status == Status::SUCCESS || self.settings.is_on(Setting::Ignore) =>
            {
                Ok(ended.output.replace([0], ""))
            }
            Ok(ended) => Err(self.fail(&cat![
                "*** ",
                super::acting::describe(ended.status),
                " making ",
                target
            ])),
            Err(HostError::Interrupted(signal)) => Err(Halt::Interrupted(signal)),
            Err(error) => Err(self.fail_here(&cat!["cannot run the shell: ", error.to_string()])),
        }
    }

    pub fn output_of(&mut self, commands: &[u8], is_echoed: bool) -> Outcome<Bytes> {
        self.run_shell(commands, is_echoed, Capture::Output)
    }

    /// Runs commands while a makefile is being read.
    pub fn run_at_once(&mut self, commands: &[u8], is_always_run: bool) -> Outcome<()> {
        let commands = self.expand(commands)?;
        let may_run = self.settings.is_on(Setting::Exec) && !self.engine.is_survey();
        if may_run || (is_always_run && !self.settings.is_on(Setting::Never)) {
            return self.run_shell(&commands, true, Capture::Nothing).map(drop);
        }
        if !self.engine.is_survey() {
            self.show_commands(&commands);
        }
        Ok(())
    }
}
