//! Simple commands: assignments, built-ins and programs.

use super::expand::Expander;
use super::pieces::Cutter;
use super::risk::Risk;
use super::state::{State, Variable};
use super::syntax::{Node, Word};
use super::world::World;
use super::{
    Call, Purpose, Query, UNKNOWN, Write, conditions, is_known, is_one_of, split_assignment,
};
use crate::host::{Assignment, FileKind};
use crate::text::{path, shell};
use alloc::{collections::BTreeMap, rc::Rc, vec::Vec};

/// Commands that change nothing outside the shell, unless their output is redirected.
pub(super) const HARMLESS: &str = ": [ break cd continue echo exit export false local print printf pwd \
    readonly return set shift test true typeset unset";
/// Commands that change the shell in ways that are not followed.
const OBSCURE: &str = ". getopts let source ulimit umask";
const SHELLS: &str = "sh ash bash dash ksh ksh93 mksh zsh";

/// An exit code, if it is known.
pub(super) type Status = Option<u8>;

/// A departure from the order of the commands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Jump {
    Exit,
    Return,
    Break(u8),
    Continue(u8),
}

/// What a simple command leaves for the interpreter to do.
pub(super) enum Outcome {
    Ended(Status),
    /// A program has run, and only it knows its status.
    Program,
    Jump(Jump, Status),
    Function(Rc<Node>, Vec<Word>),
    Eval(Vec<u8>),
    /// `sh -c`, and the state that the new shell starts with.
    Shell(Vec<u8>, Rc<State>),
}

const SUCCESS: Outcome = Outcome::Ended(Some(0));

pub(super) struct Shell<'s, 'w> {
    pub world: &'s mut World<'w>,
    pub query: Query<'s>,
    pub state: Rc<State>,
    pub status: Status,
    /// Whether the present command runs for sure, and has its output where the script has.
    pub is_certain: bool,
    pub calls: Vec<Call>,
    pub cutter: Cutter,
    /// Whether a command may have changed files, so that what they are now proves nothing.
    has_effects: bool,
    pub file_tests: FileTests,
    pub tested: Option<Vec<u8>>,
    pub writes: Vec<Write>,
    pub traps: Vec<Word>,
}

/// How often conditions have looked at a file.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct FileTests {
    pub found: usize,
    pub missed: usize,
}

impl<'s, 'w> Shell<'s, 'w> {
    pub fn new(world: &'s mut World<'w>, directory: &[u8], query: Query<'s>) -> Self {
        Self {
            world,
            query,
            state: State { directory: directory.into(), ..State::default() }.into(),
            status: Some(0),
            is_certain: true,
            calls: Vec::new(),
            cutter: Cutter::default(),
            has_effects: false,
            file_tests: FileTests::default(),
            tested: None,
            writes: Vec::new(),
            traps: Vec::new(),
        }
    }

    /// Which substitutions may run to decide a condition.
    pub fn risk_for_conditions(&self) -> Risk {
        if self.query.is_prediction() { Risk::Filter } else { Risk::Nothing }
    }

    /// The same for the words of `for`, `cd`, `set` and `eval`.
    pub fn risk_for_words(&self) -> Risk {
        if matches!(self.query.purpose, Purpose::Glance) { Risk::Nothing } else { Risk::Filter }
    }

    pub fn is_wanted(&self, words: &[Word]) -> bool {
        (self.query.wants)(Launch::of(words).words)
    }

    pub fn note_write(&mut self, name: &[u8], kind: FileKind) {
        self.writes.push(Write { path: path::resolve(&self.state.directory, name), kind });
    }

    pub fn expand<T>(&mut self, runs: Risk, work: impl FnOnce(&mut Expander<'_, 'w>) -> T) -> T {
        let questions = self.world.questions;
        let Self { state, world, status, .. } = self;
        let mut expander = Expander { state, world, runs, status: *status, met: Risk::Nothing };
        let expanded = work(&mut expander);
        let is_effect = expander.met == Risk::Action;
        if self.has_effects && self.world.questions > questions && runs != Risk::Nothing {
            self.doubt();
        }
        if is_effect {
            self.note_effect();
        }
        expanded
    }

    pub fn note_effect(&mut self) {
        self.has_effects = true;
        self.cutter.note_effect();
    }

    pub fn state_mut(&mut self) -> &mut State {
        if Rc::strong_count(&self.state) > 1 {
            self.world.spend(self.state.variables.len() + self.state.parameters.len());
        }
        let state = Rc::make_mut(&mut self.state);
        state.is_doubtful |= !self.is_certain;
        state
    }

    pub fn doubt(&mut self) {
        self.state_mut().is_doubtful = true;
    }

    pub fn assign(&mut self, name: &[u8], value: Word, exports: bool) {
        let is_exported = exports
            || match self.state.variables.get(name) {
                Some(variable) => variable.is_exported,
                None => self.world.environment.contains_key(name),
            };
        let variable = Variable { value: Some(value), is_exported };
        self.state_mut().variables.insert(name.into(), variable);
    }

    fn assign_all(&mut self, assignments: &[Word], exports: bool) {
        for (name, value) in assignments.iter().filter_map(|word| split_assignment(word)) {
            let value = self.expand(Risk::Nothing, |it| it.whole(value)).text;
            self.assign(name, value, exports);
        }
    }

    /// With `is_tested`, the command's status decides what runs next.
    pub fn run(&mut self, written: &[Word], is_tested: bool) -> Outcome {
        let (assignments, written) = written
            .split_at(written.iter().take_while(|it| split_assignment(it).is_some()).count());
        if let [name, operands @ ..] = written
            && is_one_of("export readonly local typeset", name)
        {
            return self.declare(operands, name == b"export");
        }
        let mut words = self.expand(Risk::Nothing, |it| it.plain_fields(written));
        let Some(name) = words.first() else {
            self.assign_all(assignments, false);
            return SUCCESS;
        };
        let function = self.state.functions.get(name).cloned();
        // Only the words that matter are worth a listing or a process.
        let risk = match &name[..] {
            _ if function.is_some() => Some(Risk::Nothing),
            b"cd" | b"chdir" | b"eval" | b"set" => Some(self.risk_for_words()),
            b"test" | b"[" => Some(self.risk_for_conditions()),
            _ => self.is_wanted(&words).then_some(Risk::Query),
        };
        let is_unfinished = |word: &Word| word.iter().any(|byte| b"\0*?]".contains(byte));
        if let Some(risk) = risk.filter(|_| words.iter().any(is_unfinished)) {
            words = self.expand(risk, |it| it.fields(written));
        }
        let Some((name, operands)) = words.split_first() else { return SUCCESS };
        if let Some(body) = function {
            self.assign_all(assignments, true);
            return Outcome::Function(body, operands.into());
        }
        if is_tested
            && !self.has_effects
            && name == b"cd"
            && let [directory] = operands
            && self.file(directory) == Some(None)
        {
            return Outcome::Ended(Some(1));
        }
        self.built_in(name, operands).unwrap_or_else(|| {
            let outer = self.state.clone();
            self.assign_all(assignments, true);
            let outcome = self.program(&words);
            self.state = outer;
            outcome
        })
    }

    fn declare(&mut self, operands: &[Word], exports: bool) -> Outcome {
        self.assign_all(operands, exports);
        let others = operands.iter().filter(|word| split_assignment(word).is_none());
        let others: Vec<Word> = others.cloned().collect();
        for word in self.expand(self.risk_for_words(), |it| it.fields(&others)) {
            let value = self.world.value(&self.state, &word).map(Vec::from);
            match (split_assignment(&word), value) {
                (Some((name, value)), _) => self.assign(name, value.into(), exports),
                (None, Some(value)) => self.assign(&word, value, exports),
                // An assignment may follow, and its variable would then lack the attribute.
                (None, None) => self.doubt(),
            }
        }
        SUCCESS
    }

    fn built_in(&mut self, name: &[u8], operands: &[Word]) -> Option<Outcome> {
        let number = |default: Status| match operands {
            [] => default,
            [word, ..] => str::from_utf8(word).ok()?.parse().ok(),
        };
        match name {
            b"false" => return Some(Outcome::Ended(Some(1))),
            b"exit" => return Some(Outcome::Jump(Jump::Exit, number(self.status))),
            b"return" => return Some(Outcome::Jump(Jump::Return, number(self.status))),
            b"break" => return Some(Outcome::Jump(Jump::Break(number(Some(1))?), Some(0))),
            b"continue" => return Some(Outcome::Jump(Jump::Continue(number(Some(1))?), Some(0))),
            b"eval" => return Some(Outcome::Eval(operands.join(&b' '))),
            b"test" => return Some(self.test(operands)),
            b"[" => return Some(self.test(operands.split_last()?.1)),
            b"cd" | b"chdir" => self.change_directory(operands),
            b"pushd" | b"popd" => self.change_directory(&[UNKNOWN.into()]),
            b"trap" => {
                self.traps.extend(operands.first().cloned());
                self.doubt();
            }
            b"set" => self.set(operands),
            b"shift" => {
                let count = self.state.parameters.len().min(number(Some(1))?.into());
                self.state_mut().parameters.drain(..count);
            }
            b"unset" => {
                for name in operands.iter().filter(|name| shell::is_variable_name(name)) {
                    let unset = Variable { value: None, is_exported: false };
                    self.state_mut().variables.insert(name.clone(), unset);
                }
            }
            b"read" => {
                let names = operands.iter().filter(|name| shell::is_variable_name(name));
                names.for_each(|name| self.assign(name, UNKNOWN.into(), false));
                return Some(Outcome::Ended(None));
            }
            b"alias" => {
                for definition in operands {
                    let aliases = &mut self.state_mut().aliases;
                    aliases.extend_from_slice(b"alias ");
                    shell::push_word(aliases, definition);
                    aliases.push(b'\n');
                }
            }
            _ if is_one_of(OBSCURE, name) || (name == b"exec" && operands.is_empty()) => {
                self.doubt();
                return (!is_one_of(". source", name)).then_some(Outcome::Ended(None));
            }
            _ if is_one_of(HARMLESS, name) => {}
            _ => return None,
        }
        Some(SUCCESS)
    }

    fn change_directory(&mut self, operands: &[Word]) {
        let target = match operands.iter().find(|word| !is_one_of("-L -P --", word)) {
            Some(word) if word == b"-" => self.world.value(&self.state, b"OLDPWD"),
            Some(word) => Some(&word[..]),
            None => self.world.value(&self.state, b"HOME"),
        };
        let new = path::resolve(&self.state.directory, target.unwrap_or(UNKNOWN));
        let state = self.state_mut();
        let old = Some(core::mem::replace(&mut state.directory, new));
        state.variables.insert(b"OLDPWD".into(), Variable { value: old, is_exported: false });
    }

    fn set(&mut self, mut operands: &[Word]) {
        let state = self.state_mut();
        while let [option, rest @ ..] = operands {
            let (is_on, mut letters) = match &option[..] {
                b"--" => return state.parameters = rest.into(),
                [sign @ (b'-' | b'+'), letters @ ..] => (*sign == b'-', letters.to_vec()),
                _ => return state.parameters = operands.into(),
            };
            operands = rest;
            if let (true, [name, rest @ ..]) = (letters.contains(&b'o'), operands) {
                let names = [("errexit", b'e'), ("noglob", b'f'), ("allexport", b'a')];
                letters.extend(names.iter().filter(|it| name == it.0.as_bytes()).map(|it| it.1));
                operands = rest;
            }
            for letter in letters {
                match letter {
                    b'e' => state.exits_on_error = is_on,
                    b'f' => state.has_no_globbing = is_on,
                    b'a' => state.is_doubtful = true,
                    _ => {}
                }
            }
        }
    }

    /// What is at a path, for a condition. `None` if that may not decide it.
    fn file(&mut self, name: &[u8]) -> Option<Option<FileKind>> {
        let Purpose::Prediction(forecast) = self.query.purpose else { return None };
        let path = Some(path::resolve(&self.state.directory, name)).filter(|it| is_known(it))?;
        let kind = self.world.host.stat(&path).map(|stat| stat.kind).or_else(|| forecast(&path));
        let kind = kind.filter(|_| !name.is_empty());
        self.file_tests.found += usize::from(kind.is_some());
        self.file_tests.missed += usize::from(kind.is_none());
        self.tested = Some(path);
        if self.has_effects {
            self.doubt();
        }
        Some(kind)
    }

    fn test(&mut self, operands: &[Word]) -> Outcome {
        let truth = conditions::evaluate(operands, &mut |name| self.file(name));
        Outcome::Ended(truth.map(|truth| u8::from(!truth)))
    }

    fn note_writes_of(&mut self, words: &[Word]) {
        let operands = words[1..].iter().filter(|word| !word.starts_with(b"-"));
        match path::base_name(&words[0]) {
            b"mkdir" => operands.for_each(|it| self.note_write(it, FileKind::Directory)),
            b"touch" | b"tee" => operands.for_each(|it| self.note_write(it, FileKind::File)),
            b"cp" | b"ln" | b"mv" => {
                words.last().into_iter().for_each(|it| self.note_write(it, FileKind::File))
            }
            _ => {}
        }
    }

    fn program(&mut self, words: &[Word]) -> Outcome {
        let Launch { words, assignments, clears_environment, ends_shell } = Launch::of(words);
        for (name, value) in assignments {
            self.assign(name, value.into(), true);
        }
        if let Some(outcome) = self.inner_shell(words).filter(|_| !clears_environment) {
            return outcome;
        }
        if words.first().is_none_or(|name| is_one_of("echo printf true", path::base_name(name))) {
            return SUCCESS;
        }
        let environment = (self.query.wants)(words).then(|| self.environment(clears_environment));
        let outcome = match &environment {
            Some(environment) => {
                let is_certain = self.is_certain
                    && !self.state.is_doubtful
                    && !clears_environment
                    && environment.iter().all(|(_, value)| is_known(value));
                self.cutter.note_call(self.calls.len(), is_certain);
                Some(0)
            }
            None => {
                self.note_effect();
                None
            }
        };
        let directory = self.state.directory.clone();
        self.world.spend(words.iter().map(Vec::len).sum());
        let (is_conditional, earlier_writes) = (!self.is_certain, self.writes.len());
        self.calls.push(Call {
            directory,
            words: words.into(),
            environment,
            is_conditional,
            earlier_writes,
        });
        self.note_writes_of(words);
        match outcome {
            status if ends_shell => Outcome::Jump(Jump::Exit, status),
            Some(_) if self.query.is_prediction() => SUCCESS,
            _ if matches!(words, [name, option, ..] if name.ends_with(b"mkdir") && option == b"-p") => {
                SUCCESS
            }
            _ => Outcome::Program,
        }
    }

    fn environment(&mut self, is_cleared: bool) -> Vec<Assignment> {
        if matches!(self.query.purpose, Purpose::AllBranches) {
            return Vec::new();
        }
        let inherited = self.world.environment.iter().filter(|_| !is_cleared);
        let mut all: BTreeMap<Word, Word> =
            inherited.map(|(name, value)| (name.to_vec(), value.to_vec())).collect();
        for (name, Variable { value, is_exported }) in &self.state.variables {
            match value.as_ref().filter(|_| *is_exported) {
                Some(value) => all.insert(name.clone(), self.world.complete(value, Risk::Query)),
                None => all.remove(name),
            };
        }
        all.insert(b"PWD".into(), self.state.directory.clone());
        all.into_iter().collect()
    }

    /// The outcome of `sh -c CODE`.
    fn inner_shell(&mut self, words: &[Word]) -> Option<Outcome> {
        let (program, rest) = words.split_first()?;
        let (options, operands) =
            rest.split_at(rest.iter().take_while(|word| word.starts_with(b"-")).count());
        let has = |letter| options.iter().any(|it| !it.starts_with(b"--") && it.contains(letter));
        let (code, parameters) = operands.split_first()?;
        (is_one_of(SHELLS, path::base_name(program)) && has(&b'c')).then(|| {
            let mut variables = self.state.variables.clone();
            variables.retain(|_, variable| variable.is_exported || variable.value.is_none());
            let state = State {
                directory: self.state.directory.clone(),
                variables,
                parameters: parameters.get(1..).unwrap_or_default().into(),
                exits_on_error: has(&b'e'),
                has_no_globbing: has(&b'f'),
                is_doubtful: self.state.is_doubtful,
                ..State::default()
            };
            Outcome::Shell(self.world.complete(code, self.risk_for_words()), state.into())
        })
    }
}

/// A command, taken apart from the programs that only start it.
struct Launch<'a> {
    words: &'a [Word],
    assignments: Vec<(&'a [u8], &'a [u8])>,
    clears_environment: bool,
    ends_shell: bool,
}

impl<'a> Launch<'a> {
    fn of(words: &'a [Word]) -> Self {
        let mut launch =
            Self { words, assignments: Vec::new(), clears_environment: false, ends_shell: false };
        while let [first, rest @ ..] = launch.words {
            let name = path::base_name(first);
            launch.ends_shell |= name == b"exec";
            launch.words = match (name, split_assignment(first), rest) {
                (_, Some(assignment), _) => {
                    launch.assignments.push(assignment);
                    rest
                }
                (b"env", _, [option, rest @ ..]) if is_one_of("- -i", option) => {
                    launch.clears_environment = true;
                    rest
                }
                (b"nice", _, [option, _, rest @ ..]) if option == b"-n" => rest,
                (_, _, [next, ..])
                    if is_one_of("command env exec ignore nice nohup silent time", name)
                        && !next.starts_with(b"-") =>
                {
                    rest
                }
                _ => break,
            };
        }
        launch
    }
}
