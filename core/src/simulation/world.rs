//! What lies outside a simulated shell: the environment, files, and the output of command substitutions.

use super::risk::{Judge, Risk};
use super::state::State;
use super::syntax::Word;
use super::{DEEPEST, UNKNOWN, is_known};
use crate::Options;
use crate::host::{Capture, Command, Host, HostError, Signal, Status};
use crate::text::shell;
use alloc::{format, rc::Rc, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashMap;

/// What a process counts for against the effort.
const PROCESS: usize = 2000;

struct Substitution {
    code: Vec<u8>,
    state: Rc<State>,
    risk: Risk,
}

/// One for all the scripts of a plan, so that a substitution which they share runs once.
pub(crate) struct World<'a> {
    pub host: &'a mut dyn Host,
    pub(super) environment: HashMap<&'a [u8], &'a [u8]>,
    options: &'a Options,
    /// Those of the present script. A value holds one as its index between two NUL bytes.
    substitutions: Vec<Substitution>,
    /// By whole scripts. `None` if one has failed.
    outputs: HashMap<Vec<u8>, Option<Word>>,
    /// How much more work the present script may cause. This ends one that would run for ever.
    effort: usize,
    /// How often a program or a listing has been asked.
    pub(super) questions: usize,
    /// The code of the substitutions that were needed, and gave no value.
    pub(super) unanswered: Vec<Vec<u8>>,
    /// The signal that has ended a substitution. No other runs after that.
    pub interrupt: Option<Signal>,
}

impl<'a> World<'a> {
    pub fn new(host: &'a mut dyn Host, options: &'a Options) -> Self {
        let environment =
            options.environment.iter().map(|(name, value)| (&name[..], &value[..])).collect();
        let (substitutions, outputs, effort, questions, unanswered, interrupt) = Default::default();
        Self {
            host,
            environment,
            options,
            substitutions,
            outputs,
            effort,
            questions,
            unanswered,
            interrupt,
        }
    }

    pub(super) fn begin_script(&mut self, effort: usize) {
        self.substitutions.clear();
        self.effort = effort;
    }

    /// The code of the present script's substitutions that are never run.
    pub(super) fn actions(&self) -> impl Iterator<Item = &[u8]> {
        self.substitutions.iter().filter(|it| it.risk == Risk::Action).map(|it| &it.code[..])
    }

    /// Returns whether work may go on.
    pub(super) fn spend(&mut self, amount: usize) -> bool {
        self.effort = self.effort.saturating_sub(amount + 1);
        self.effort > 0
    }

    pub(super) fn value<'s>(&'s self, state: &'s State, name: &[u8]) -> Option<&'s [u8]> {
        match state.variables.get(name) {
            Some(variable) => variable.value.as_deref(),
            None if name == b"PWD" => Some(&state.directory),
            None => self.environment.get(name).copied(),
        }
    }

    /// Gives the text that stands for the output of `code` until that is needed.
    pub(super) fn defer(&mut self, code: Vec<u8>, state: &Rc<State>) -> (Word, Risk) {
        if code.trim_ascii() == b"pwd" {
            return (state.directory.clone(), Risk::Filter);
        }
        self.spend(code.len());
        let risk = Judge { host: self.host, state, top: &self.options.directory }.risk_of(&code);
        let index = self.substitutions.len();
        self.substitutions.push(Substitution { code, state: state.clone(), risk });
        (format!("\0{index}\0").into(), risk)
    }

    /// `value` with the output of those of its substitutions that are within `risk`.
    pub(super) fn complete(&mut self, value: &[u8], risk: Risk) -> Word {
        self.complete_within(value, risk, DEEPEST)
    }

    fn complete_within(&mut self, value: &[u8], risk: Risk, depth: usize) -> Word {
        if risk == Risk::Nothing || is_known(value) {
            return value.into();
        }
        let mut whole = Vec::new();
        for (place, part) in value.split(|&byte| byte == 0).enumerate() {
            match part.to_str().ok().and_then(|number| number.parse().ok()) {
                _ if place % 2 == 0 => whole.extend(part),
                Some(index) => match self.output(index, risk, depth) {
                    Some(output) => whole.extend(output),
                    None => whole.extend([b"\0", part, b"\0"].concat()),
                },
                // With no index, it is text that no command could tell.
                None => whole.extend(UNKNOWN),
            }
        }
        whole
    }

    fn output(&mut self, index: usize, most: Risk, depth: usize) -> Option<Word> {
        let Substitution { code, state, risk } = self.substitutions.get(index)?;
        let (code, state, may_run) = (code.clone(), state.clone(), *risk <= most && depth > 0);
        let output = may_run.then(|| self.run(&code, &state, most, depth - 1)).flatten();
        if output.is_none() && most == Risk::Query {
            self.unanswered.push(code);
        }
        output
    }

    fn run(&mut self, code: &[u8], state: &State, most: Risk, depth: usize) -> Option<Word> {
        if !self.spend(code.len()) || self.interrupt.is_some() || !is_known(&state.directory) {
            return None;
        }
        let mut script = Vec::from(b"exec 2>/dev/null\ncd ");
        shell::push_path(&mut script, &state.directory);
        script.extend_from_slice(b" || exit\n");
        script.extend(state.lines_for(code, |value| self.complete_within(value, most, depth))?);
        script.extend_from_slice(code);
        self.questions += 1;
        if let Some(output) = self.outputs.get(&script) {
            return output.clone();
        }
        self.spend(PROCESS);
        if let Some(system) = self.host.system() {
            let Options { directory, environment, .. } = self.options;
            system.set_directory_and_environment(directory.clone(), environment.clone());
        }
        let (shell, input) = (self.options.shell(), Some(&b""[..]));
        let command = Command { shell, script: &script, input, capture: Capture::Output };
        let output = match self.host.run(&command) {
            Ok(ended) if ended.status == Status::SUCCESS => {
                Some(ended.output.trim_end_with(|it| it == '\n').replace([0], ""))
            }
            Err(HostError::Interrupted(signal)) => {
                self.interrupt = Some(signal);
                None
            }
            _ => None,
        };
        self.outputs.insert(script, output.clone());
        output
    }
}
