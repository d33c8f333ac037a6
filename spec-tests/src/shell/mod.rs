//! A toy shell: the part of `sh` that the specs and the dialects' own scripts use.
//!
//! A script is a future, which is pending while it sleeps. Each simple command takes a millisecond of
//! virtual time. Syntax that the shell lacks is an error.

mod builtins;
mod expansion;
mod interpreter;
mod lexer;
mod parser;
mod pattern;
mod syntax;

use crate::{Bytes, World, number};
use lexer::{Lexer, SyntaxError};
use mamake_core::Assignment;
use mamake_core::host::Status;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

/// The most commands inside each other, counted through functions, scripts and nested makes.
const MAX_DEPTH: u32 = 24;

/// Why a command did not come back to the next one.
enum Unwind {
    Exit(Status),
    Return(Status),
}

type Flow<T> = Result<T, Unwind>;

#[derive(Clone, Copy, Default)]
struct Options {
    errexit: bool,
    noglob: bool,
    xtrace: bool,
}

impl Options {
    fn by_letter(&mut self, letter: u8) -> Option<&mut bool> {
        match letter {
            b'e' => Some(&mut self.errexit),
            b'f' => Some(&mut self.noglob),
            b'x' => Some(&mut self.xtrace),
            _ => None,
        }
    }

    fn letters(mut self) -> Bytes {
        b"efx".iter().copied().filter(|&it| self.by_letter(it) == Some(&mut true)).collect()
    }
}

/// The state of one shell process.
#[derive(Clone)]
pub struct Shell {
    world: World,
    variables: BTreeMap<Bytes, Bytes>,
    exported: BTreeSet<Bytes>,
    functions: BTreeMap<Bytes, Rc<syntax::Command>>,
    aliases: BTreeMap<Bytes, Bytes>,
    arguments: Vec<Bytes>,
    options: Options,
    status: Status,
    /// The status of a command that has only assignments.
    substitution_status: Option<Status>,
    /// Whether a failure is being tested for, so that `set -e` does not apply.
    is_in_condition: bool,
    exit_trap: Option<Bytes>,
}

/// The program `sh [-efx] [-c SCRIPT | FILE ARGUMENT...]`. With neither it reads standard input.
pub async fn main(world: World, arguments: &[&[u8]]) -> Status {
    let mut shell = Shell::new(world);
    let flow = async {
        let is_option = |word: &&&[u8]| word.starts_with(b"-") && **word != b"-c";
        let (options, operands) =
            arguments.split_at(arguments.iter().take_while(is_option).count());
        builtins::set(&mut shell, options)?;
        let script = match operands {
            [] => shell.world.streams.input.take(),
            [b"-c", script] => script.to_vec(),
            [file, arguments @ ..] => {
                shell.arguments = arguments.iter().map(|argument| argument.to_vec()).collect();
                shell.world.read(file).ok_or_else(|| shell.abort("cannot open the script"))?
            }
        };
        shell.run_script(&script).await
    };
    let flow = flow.await;
    shell.finish(flow).await
}

impl Shell {
    pub fn new(mut world: World) -> Self {
        let mut variables = std::mem::take(&mut world.environment);
        let exported = variables.keys().cloned().collect();
        variables.insert(b"PWD".into(), world.directory.clone());
        Self {
            world,
            variables,
            exported,
            functions: BTreeMap::new(),
            aliases: BTreeMap::new(),
            arguments: Vec::new(),
            options: Options::default(),
            status: Status::SUCCESS,
            substitution_status: None,
            is_in_condition: false,
            exit_trap: None,
        }
    }

    pub fn world(&self) -> &World {
        &self.world
    }

    /// Runs a line as if it were typed: the directory and the variables stay for the next one.
    pub async fn run_line(&mut self, line: &[u8]) -> Status {
        let (Ok(status) | Err(Unwind::Exit(status) | Unwind::Return(status))) =
            self.run_script(line).await;
        status
    }

    async fn run_script(&mut self, script: &[u8]) -> Flow<Status> {
        let (mut lexer, mut status) = (Lexer::new(script), Status::SUCCESS);
        loop {
            match parser::parse_line(&mut lexer, &self.aliases) {
                Ok(Some(list)) => status = interpreter::run_list(self, &list).await?,
                Ok(None) => return Ok(status),
                Err(SyntaxError) => return Err(self.abort("syntax error")),
            }
        }
    }

    fn subshell(&self) -> Self {
        Self { exit_trap: None, ..self.clone() }
    }

    /// Ends the process, and returns its status.
    async fn finish(mut self, flow: Flow<Status>) -> Status {
        let (Ok(status) | Err(Unwind::Exit(status) | Unwind::Return(status))) = flow;
        match self.exit_trap.take() {
            Some(trap) => match Box::pin(self.run_script(&trap)).await {
                Err(Unwind::Exit(status)) => status,
                _ => status,
            },
            None => status,
        }
    }

    fn abort(&self, message: &str) -> Unwind {
        self.world.print_error(format!("sh: {message}\n").as_bytes());
        Unwind::Exit(Status::Exited(2))
    }

    fn spend_fuel(&self) -> Flow<()> {
        self.world.spend_fuel(1).then_some(()).ok_or_else(|| self.abort("too many commands"))
    }

    fn enter_command(&mut self) -> Flow<()> {
        self.spend_fuel()?;
        if self.world.depth >= MAX_DEPTH {
            return Err(self.abort("commands nest too deeply"));
        }
        self.world.depth += 1;
        Ok(())
    }

    fn check_errexit(&self, status: Status) -> Flow<Status> {
        let exits = self.options.errexit && !self.is_in_condition && status != Status::SUCCESS;
        if exits { Err(Unwind::Exit(status)) } else { Ok(status) }
    }

    fn assign(&mut self, name: &[u8], value: Bytes) {
        self.variables.insert(name.into(), value);
    }

    fn parameter(&self, name: &[u8]) -> Option<Bytes> {
        match name {
            b"@" | b"*" => Some(self.arguments.join(&b' ')),
            b"#" => Some(self.arguments.len().to_string().into()),
            b"?" => Some(self.status.code().to_string().into()),
            b"-" => Some(self.options.letters()),
            b"0" => Some(b"sh".into()),
            [b'1'..=b'9'] => self.arguments.get(number::<usize>(name)? - 1).cloned(),
            _ => self.variables.get(name).cloned(),
        }
    }

    fn world_for_program(&self) -> World {
        let exported = self.variables.iter().filter(|(name, _)| self.exported.contains(*name));
        let environment = exported.map(|(name, value)| (name.clone(), value.clone())).collect();
        World { environment, ..self.world.clone() }
    }

    fn xtrace(&self, assignments: &[Assignment], words: &[Bytes]) {
        if self.options.xtrace && assignments.len() + words.len() > 0 {
            let assignments =
                assignments.iter().map(|(name, value)| [name, &b"="[..], value].concat());
            let line = bstr::join(" ", assignments.chain(words.iter().cloned()));
            let prompt = self.parameter(b"PS4").unwrap_or_else(|| b"+ ".into());
            self.world.print_error(&[prompt, line, b"\n".into()].concat());
        }
    }
}
