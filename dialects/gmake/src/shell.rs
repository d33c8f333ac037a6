//! Turns a command into a program to start: directly if it is plain, and else through `$(SHELL)`.

use crate::expand::{look_up, value_of};
use crate::limits;
use crate::report::{Outcome, Stop, check_limit, enter_directory, error_text, warn};
use crate::state::Context;
use crate::variables::environment::environment;
use crate::variables::{Origin, Variable};
use alloc::vec::Vec;
use bstr::ByteSlice;
use mamake_core::Assignment;
use mamake_core::host::system::Launch;
use mamake_core::host::{Capture, HostError, Status};
use mamake_dialect::text::{Bytes, base_name, fields, is_blank, is_space, trim_start};

pub const STANDARD_SHELL: &[u8] = b"/bin/sh";
/// The status of a command that could not be started.
pub const NOT_STARTED: Status = Status::Exited(127);

/// The commands that only a shell has. Others such as `echo` are run as programs, as GNU make does.
const SHELL_WORDS: &str = ". : alias bg break case cd command continue eval exec exit export fc fg for \
    getopts hash if jobs login logout read readonly return set shift test times trap type ulimit umask \
    unalias unset until wait while";
const SHELL_SIGNS: &[u8] = b"#;\"*?[]&|<>(){}$`^~!\n";

pub struct Shell {
    program: Bytes,
    flags: Bytes,
    /// Whether the flags are those of `.POSIX`, which do not hold for a command whose failure is ignored.
    has_posix_flags: bool,
}

impl Shell {
    /// The shell of the present scope.
    pub fn current(cx: &mut Context<'_>) -> Outcome<Self> {
        let (program, flags) = (value_of(cx, b"SHELL")?, value_of(cx, b".SHELLFLAGS")?);
        let id = cx.variables.intern(b".SHELLFLAGS");
        let is_default = look_up(cx, id).is_some_and(|it| it.0.origin == Origin::Default);
        let program = if trim_start(&program).is_empty() { STANDARD_SHELL.into() } else { program };
        Ok(Self { program, flags, has_posix_flags: is_default && cx.rules.modes.is_posix })
    }

    pub fn is_bourne(&self) -> bool {
        let name = base_name(fields(&self.program).next().unwrap_or_default());
        fields(b"sh bash dash ksh rksh zsh ash").any(|known| known == name)
    }

    fn flags(&self, ignores_failure: bool) -> &[u8] {
        if ignores_failure && self.has_posix_flags { b"-c" } else { &self.flags }
    }

    /// Whether a command means what it does in a script for `sh`.
    pub fn is_standard(&self, ignores_failure: bool) -> bool {
        self.program == STANDARD_SHELL && self.flags(ignores_failure) == b"-c"
    }

    /// Whether `command` is known to do nothing, so that no shell need start.
    pub fn is_idle(&self, command: &[u8]) -> bool {
        command.trim_ascii_end() == b":"
            && matches!(&self.flags[..], b"-c" | b"-ec")
            && self.is_bourne()
    }

    /// The words of a command that needs no shell.
    pub fn direct_arguments(&self, command: &[u8]) -> Option<Vec<Bytes>> {
        if self.program != STANDARD_SHELL || !matches!(&self.flags[..], b"-c" | b"-ec") {
            return None;
        }
        let words = split_words(command, |byte| SHELL_SIGNS.contains(&byte))?;
        let first = words.first()?;
        let is_special =
            first.contains(&b'=') || fields(SHELL_WORDS.as_bytes()).any(|it| it == first);
        (!is_special).then_some(words)
    }

    pub fn shell_arguments(&self, command: &[u8], ignores_failure: bool) -> Vec<Bytes> {
        let split = |text: &[u8]| {
            split_words(text, |_| false).unwrap_or_else(|| fields(text).map(Vec::from).collect())
        };
        [split(&self.program), split(self.flags(ignores_failure)), [command.into()].into()].concat()
    }

    pub fn arguments(&self, command: &[u8], ignores_failure: bool) -> Vec<Bytes> {
        self.direct_arguments(command)
            .unwrap_or_else(|| self.shell_arguments(command, ignores_failure))
    }
}

/// Splits at blanks, with quotes and backslashes as in a shell. `None` if a quote is left open, or a byte
/// outside quotes `needs_shell`.
fn split_words(text: &[u8], needs_shell: impl Fn(u8) -> bool) -> Option<Vec<Bytes>> {
    let (mut words, mut word, mut rest) = (Vec::new(), None::<Bytes>, text);
    while let Some(&byte) = rest.split_off_first() {
        match byte {
            _ if needs_shell(byte) => return None,
            b'\'' | b'"' => {
                let (quoted, after) = rest.split_once_str(&[byte])?;
                word.get_or_insert_default().extend_from_slice(quoted);
                rest = after;
            }
            b'\\' => match rest.split_off_first()? {
                b'\n' => {}
                &quoted => word.get_or_insert_default().push(quoted),
            },
            _ if is_blank(byte) => words.extend(word.take()),
            _ => word.get_or_insert_default().push(byte),
        }
    }
    words.extend(word);
    Some(words)
}

/// Whether a command has nothing but space and continued lines.
pub fn is_empty(command: &[u8]) -> bool {
    let is_continuation = |at: usize| command[at..].starts_with(b"\\\n");
    command.iter().enumerate().all(|(at, &byte)| is_space(byte) || is_continuation(at))
}

pub fn launch(arguments: Vec<Bytes>, capture: Capture) -> Launch {
    let program = arguments.first().cloned().unwrap_or_default();
    Launch { program, arguments, script: None, input: None, capture }
}

/// Whether a shell may know what to do with a program that could not be started: a script with no `#!`.
pub fn is_for_shell(error: &HostError) -> bool {
    matches!(error, HostError::Other(text) if text.contains("format"))
}

pub fn report_start_error(cx: &mut Context<'_>, program: &[u8], error: &HostError) {
    warn(cx, None, &cat![program, ": ", error_text(error)]);
}

/// Gives the host the environment for the next program.
pub fn prepare_host(cx: &mut Context<'_>, environment: &[Assignment]) {
    if cx.process.host_environment.as_deref() != Some(environment) {
        let directory = cx.directories.current.clone();
        if let Ok(system) = cx.system() {
            system.set_directory_and_environment(directory, environment.into());
        }
        cx.process.host_environment = Some(environment.into());
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trim {
    LastNewline,
    AllNewlines,
}

/// Runs a command for `$(shell)` or `!=`, and gives its output as one line.
pub fn capture_output(cx: &mut Context<'_>, command: &[u8], trim: Trim) -> Outcome<Bytes> {
    if is_empty(command) {
        return Ok(Bytes::new());
    }
    let shell = Shell::current(cx)?;
    cx.expansion.shell_depth += 1;
    let environment = environment(cx);
    cx.expansion.shell_depth -= 1;
    prepare_host(cx, &environment?);
    enter_directory(cx);
    cx.directories.invalidate();
    let run = |cx: &mut Context<'_>, arguments| {
        cx.system()?.run_program(launch(arguments, Capture::Output))
    };
    let arguments = shell.arguments(command, false);
    let program = arguments[0].clone();
    let ended = match run(cx, arguments) {
        Err(error) if is_for_shell(&error) => run(cx, shell.shell_arguments(command, false)),
        ended => ended,
    };
    let (status, output) = match ended {
        Ok(ended) => (ended.status, ended.output),
        Err(HostError::Interrupted(signal)) => return Err(Stop::Interrupted(signal)),
        Err(error) => {
            report_start_error(cx, &program, &error);
            (NOT_STARTED, Bytes::new())
        }
    };
    check_limit(cx, limits::SHELL_OUTPUT, output.len())?;
    let code = cat![u32::from(status.code())];
    cx.variables.define(".SHELLSTATUS", Variable::simple(code, Origin::Override));
    let mut output =
        output.split(|&byte| byte == 0).next().unwrap_or_default().replace("\r\n", "\n");
    while output.pop_if(|last| *last == b'\n').is_some() && trim == Trim::AllNewlines {}
    output.iter_mut().filter(|byte| **byte == b'\n').for_each(|byte| *byte = b' ');
    Ok(output)
}
