//! `.SHELL`: how to call a shell, and how to make it echo and check a job's commands.

use crate::words::split_arguments;
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_core::host::Capture;
use mamake_core::host::system::Launch;
use mamake_dialect::text::{Bytes, base_name};

pub const STANDARD_SHELL: &str = "/bin/sh";
const LONGEST_ARGUMENT: usize = 1000;

/// An expanded command, without its prefixes `@`, `-` and `+`.
pub struct CommandLine {
    pub text: Bytes,
    pub is_silent: bool,
    /// Whether the command itself has a `-`.
    pub ignores_failure: bool,
    pub always_runs: bool,
}

#[derive(Clone)]
pub struct Shell {
    pub path: Bytes,
    /// A newline in a word that is not in quotes.
    pub newline: Bytes,
    /// The commands that turn echoing on and off, if the shell has any.
    echo: Option<(Bytes, Bytes)>,
    /// What the shell prints when echoing is turned off.
    echo_off_output: Bytes,
    checking: Checking,
    echo_flag: Bytes,
    error_flag: Bytes,
    comment: u8,
}

#[derive(Clone)]
enum Checking {
    /// The commands that make the shell exit at a failure, and go on after one.
    Switched { on: Bytes, off: Bytes },
    /// Each command is put in place of the `%s` in these.
    ByTemplate { echo: Bytes, ignoring: Bytes, checking: Bytes },
}

impl Default for Shell {
    fn default() -> Self {
        Self {
            path: STANDARD_SHELL.into(),
            newline: "'\n'".into(),
            echo: None,
            echo_off_output: Bytes::new(),
            checking: Checking::ByTemplate {
                echo: "echo \"%s\"\n".into(),
                ignoring: "%s\n".into(),
                checking: "{ %s \n} || exit $?\n".into(),
            },
            echo_flag: Bytes::new(),
            error_flag: Bytes::new(),
            comment: b'#',
        }
    }
}

fn fill(template: &[u8], command: &[u8]) -> Bytes {
    template.replacen("%s", command, 1)
}

impl Shell {
    fn built_in(name: &[u8]) -> Option<Self> {
        let (path, sh) = (cat!["/bin/", name], Self::default());
        let switch = |on: &str, off: &str| Some((on.into(), off.into()));
        match name {
            b"sh" => Some(sh),
            b"ksh" => Some(Self {
                path,
                echo: switch("set -v", "set +v"),
                echo_off_output: "set +v".into(),
                echo_flag: "v".into(),
                ..sh
            }),
            b"csh" => Some(Self {
                path,
                newline: "'\\\n'".into(),
                echo: switch("set verbose", "unset verbose"),
                echo_off_output: "unset verbose".into(),
                checking: Checking::ByTemplate {
                    echo: "echo \"%s\"\n".into(),
                    ignoring: "csh -c \"%s || exit 0\"\n".into(),
                    checking: Bytes::new(),
                },
                echo_flag: "v".into(),
                error_flag: "e".into(),
                comment: b'#',
            }),
            _ => None,
        }
    }

    /// Takes the sources of `.SHELL`, or says what is wrong with them.
    pub fn change(&mut self, specification: &[u8]) -> Result<(), Bytes> {
        const KEYS: [&str; 13] = [
            "path",
            "name",
            "quiet",
            "echo",
            "filter",
            "echoFlag",
            "errFlag",
            "hasErrCtl",
            "newline",
            "check",
            "ignore",
            "errout",
            "comment",
        ];
        let words = split_arguments(specification)
            .ok_or_else(|| cat!["Unterminated quoted string [", specification, "]"])?;
        let mut values: [Option<Bytes>; 13] = Default::default();
        for word in &words {
            let field = word.split_once_str("=").and_then(|(key, value)| {
                Some((KEYS.iter().position(|it| it.as_bytes() == key)?, value))
            });
            let (index, value) = field.ok_or_else(|| cat!["Unknown keyword \"", word, "\""])?;
            values[index] = Some(value.into());
        }
        let is_described = values[2..].iter().any(Option::is_some);
        let [
            path,
            name,
            quiet,
            echo,
            filter,
            echo_flag,
            error_flag,
            switches,
            newline,
            check,
            ignore,
            errout,
            comment,
        ] = values;
        let name = name
            .or_else(|| Some(base_name(path.as_ref()?).into()))
            .ok_or_else(|| cat!["Neither path nor name specified"])?;
        let known = Self::built_in(&name).ok_or_else(|| cat![name, ": No matching shell"]);
        if !is_described || path.is_none() {
            let known = known?;
            *self = Self { path: path.unwrap_or(known.path), ..known };
            return Ok(());
        }
        let checking = match switches.and_then(|word| word.first().copied()) {
            Some(b'y' | b'Y' | b't' | b'T') => Checking::Switched {
                on: check.unwrap_or_default(),
                off: ignore.unwrap_or_default(),
            },
            _ => Checking::ByTemplate {
                echo: check.unwrap_or_default(),
                ignoring: ignore.unwrap_or_else(|| "%s\n".into()),
                checking: errout.unwrap_or_default(),
            },
        };
        *self = Self {
            path: path.unwrap_or_default(),
            newline: newline.unwrap_or_else(|| "\\\n".into()),
            echo: echo.zip(quiet),
            echo_off_output: filter.unwrap_or_default(),
            checking,
            echo_flag: echo_flag.unwrap_or_default(),
            error_flag: error_flag.unwrap_or_default(),
            comment: comment.and_then(|word| word.first().copied()).unwrap_or(0),
        };
        Ok(())
    }

    pub fn is_standard(&self) -> bool {
        self.path == STANDARD_SHELL.as_bytes() && self.flags_for_command(true, false).is_empty()
    }

    /// A long command goes through a file, since the system limits the length of an argument.
    pub fn launch(&self, mut flags: Vec<Bytes>, command: &[u8]) -> Launch {
        let is_long = command.len() > LONGEST_ARGUMENT;
        flags.extend([cat!["-c"], command.into()].into_iter().filter(|_| !is_long));
        let arguments = [base_name(&self.path).into()].into_iter().chain(flags).collect();
        let script = is_long.then(|| command.into());
        Launch {
            program: self.path.clone(),
            arguments,
            script,
            input: None,
            capture: Capture::Nothing,
        }
    }

    pub fn flags_for_command(&self, checks: bool, is_xtrace: bool) -> Vec<Bytes> {
        let checks = checks
            && matches!(self.checking, Checking::Switched { .. })
            && !self.error_flag.is_empty();
        let check = checks
            .then(|| cat!["-", self.error_flag.strip_prefix(b"-").unwrap_or(&self.error_flag)]);
        check.into_iter().chain(is_xtrace.then(|| cat!["-x"])).collect()
    }

    pub fn flags_for_script(&self, checks: bool, echoes: bool) -> Vec<Bytes> {
        let wanted = [(checks, &self.error_flag), (echoes, &self.echo_flag)].into_iter();
        let flags = wanted.filter(|(is_wanted, flag)| *is_wanted && !flag.is_empty());
        flags.map(|(_, flag)| cat!["-", flag.strip_prefix(b"-").unwrap_or(flag)]).collect()
    }

    /// The lines of a job's script for one command, and whether the job's exit status is then ignored.
    /// `is_echoing` is about the target, and `is_echoed` about the command.
    pub fn write_command(
        &self,
        line: &CommandLine,
        is_echoing: bool,
        is_echoed: bool,
        runs: bool,
    ) -> (Bytes, bool) {
        let switch = |is_on: bool| {
            self.echo
                .as_ref()
                .map_or(Bytes::new(), |(on, off)| cat![if is_on { on } else { off }, "\n"])
        };
        let without_echo = |text: Bytes| {
            if is_echoing && is_echoed { cat![switch(false), text, switch(true)] } else { text }
        };
        let echo_off = if !is_echoed && is_echoing && runs { switch(false) } else { Bytes::new() };
        let (plain, is_ignored) = (cat![line.text, "\n"], line.ignores_failure);
        match &self.checking {
            Checking::Switched { on, off } => {
                let body = if is_ignored && runs {
                    cat![without_echo(cat![off, "\n"]), plain, without_echo(cat![on, "\n"])]
                } else {
                    plain
                };
                let resume = if echo_off.is_empty() { Bytes::new() } else { switch(true) };
                (cat![echo_off, body, resume], false)
            }
            Checking::ByTemplate { echo, ignoring, checking } => {
                let template = match is_ignored {
                    true if runs => &ignoring[..],
                    false if checking.is_empty() => b"",
                    false if line.text.first() == Some(&self.comment) => ignoring,
                    false => checking,
                    true => b"",
                };
                let announces = is_echoing && is_echoed && !template.is_empty();
                let escape = |&byte: &u8| {
                    b"$`\\\"".contains(&byte).then_some(b'\\').into_iter().chain([byte])
                };
                let announcement = if announces {
                    cat![
                        switch(false),
                        fill(echo, &line.text.iter().flat_map(escape).collect::<Bytes>())
                    ]
                } else {
                    Bytes::new()
                };
                let body = if template.is_empty() { plain } else { fill(template, &line.text) };
                let resume = if announces || !is_echoed { switch(true) } else { Bytes::new() };
                (cat![echo_off, announcement, body, resume], is_ignored && !template.is_empty())
            }
        }
    }

    /// A job's output, without what the shell adds when it stops echoing.
    pub fn filter(&self, mut output: Bytes) -> Bytes {
        output.iter_mut().filter(|byte| **byte == 0).for_each(|byte| *byte = b' ');
        if self.echo_off_output.is_empty() {
            output
        } else {
            output.replace(cat![self.echo_off_output, "\n"], "")
        }
    }
}
