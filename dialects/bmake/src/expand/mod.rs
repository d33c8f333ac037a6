//! Expressions: `$X`, `${NAME}` and `${NAME:modifiers}`.
//!
//! An expression is parsed while it is evaluated, since a value can decide where a modifier ends.

pub mod assignment;
pub mod built_in;
mod cache;
pub mod command;
pub mod condition;
pub mod export;
pub mod expression;
pub mod mode;
mod modifiers;
pub mod template;
mod trace;

use crate::files::FILEMON;
use crate::io::Io;
use crate::limits;
use crate::log::DebugFlags;
use crate::report::{Halt, Outcome, Reporter};
use crate::rules::Rules;
use crate::rules::graph::NodeId;
use crate::search::FileSearch;
use crate::settings::Settings;
use crate::variable_writer::VariableWriter;
use crate::variables::{Scope, Value, Variables};
use cache::{CacheKey, ExpansionCache};
use expression::evaluate;
use hashbrown::HashSet;
use mamake_core::frontend::Limit;
use mamake_dialect::regex::Regexes;
use mamake_dialect::text::{
    Bytes, Cursor, base_name, closer_of, has_dollar, is_space, is_true, join,
};
use mode::{Evaluated, Mode};

/// The work that a recursive variable counts for, which bounds the messages about it in one expansion.
const RECURSION_COST: usize = 100_000;

/// What lasts from one expansion to the next.
#[derive(Default)]
pub struct ExpansionState {
    depth: usize,
    /// Expressions and words since the depth was last 0.
    work: usize,
    cache: ExpansionCache,
    regexes: Regexes,
    random: Option<fastrand::Rng>,
    /// An exported value may itself run a command, which must not refresh the exports again.
    is_refreshing_exports: bool,
    templates: template::Templates,
    /// The variables that got their values from a failed expansion, and how often one has been read.
    tainted: HashSet<Bytes>,
    tainted_reads: usize,
    /// Under `.POSIX`, a modifier with `=` in it is `:old=new`, whatever it starts with.
    pub is_posix: bool,
}

/// The number of failed expansions so far. A command runs only if this has not changed while its text was expanded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct FailureCount(usize);

/// How a run ends that has had an error in an expression after its makefiles were read.
pub const FAILED_EXPANSION: Halt = Halt::Exit(2);

/// Expands text. An expression can set variables and run commands, but only reads the settings and the rules.
pub struct Expander<'a> {
    pub io: Io<'a>,
    pub variables: &'a mut Variables,
    pub settings: &'a Settings,
    pub rules: &'a Rules,
    expansion: &'a mut ExpansionState,
}

impl<'a> Expander<'a> {
    pub fn new(
        io: &'a mut Io<'_>,
        variables: &'a mut Variables,
        expansion: &'a mut ExpansionState,
        settings: &'a Settings,
        rules: &'a Rules,
    ) -> Self {
        Self { io: io.reborrow(), variables, settings, rules, expansion }
    }

    pub fn report(&mut self) -> Reporter<'_> {
        Reporter::new(&mut self.io, self.variables, &self.rules.graph)
    }

    pub fn writer(&mut self) -> VariableWriter<'_> {
        VariableWriter::new(&mut self.io, self.variables, &self.rules.graph)
    }

    /// Notes a file that the makefiles have looked for in vain.
    pub fn note_missing(&mut self, name: &[u8]) {
        self.io.makefiles.missing.extend(self.settings.options.audit.map(|_| name.into()));
        self.note_sought(name);
    }

    /// For the tool of an outer run: notes a file whose existence may change the rules.
    pub fn note_sought(&mut self, name: &[u8]) {
        // A dependency file only adds edges.
        let lists_headers = base_name(name).starts_with(b".depend") || name.ends_with(b".d");
        if !self.settings.options.nesting.chain.is_empty() && !lists_headers {
            let directories = [&self.io.directories.source, &self.io.directories.object];
            self.io.makefiles.sought.extend(directories.map(|directory| join(directory, name)));
        }
    }

    pub fn search(&mut self) -> FileSearch<'_> {
        FileSearch::new(self.io.files(), self.rules)
    }

    /// Ends the run if a limit is passed, and reports where.
    #[inline]
    pub fn check_limit<T>(&mut self, check: Result<T, Limit>) -> Outcome<T> {
        check.map_err(|limit| self.report().limit_exceeded(limit))
    }

    /// The raw value of a variable.
    pub fn lookup(&self, scope: Scope, name: &[u8]) -> Option<Value> {
        self.variables.lookup(&self.rules.graph, scope, name)
    }

    /// [`Self::lookup`] for a name that the user has written. To find out whether the tracer works takes a thread, so
    /// `.MAKE.PATH_FILEMON` gets its value only here.
    pub fn lookup_for_user(&mut self, scope: Scope, name: &[u8]) -> Option<Value> {
        self.lookup(scope, name).or_else(|| {
            let is_filemon = name == b".MAKE.PATH_FILEMON" && self.io.files().has_filemon();
            is_filemon.then(|| Value::new(FILEMON.into()))
        })
    }

    /// The raw value of a global variable. An undefined one is empty.
    pub fn value_of(&self, name: &str) -> Value {
        self.lookup(Scope::Global, name.as_bytes()).unwrap_or_default()
    }

    pub fn expand(&mut self, text: &[u8], scope: Scope, mode: Mode) -> Outcome<Bytes> {
        let mut result = Bytes::with_capacity(text.len());
        self.expand_into(&mut result, text, scope, mode)?;
        Ok(result)
    }

    /// Expands a text of our own, which means the same under `.POSIX`.
    fn expand_built_in(&mut self, text: &[u8], scope: Scope) -> Outcome<Bytes> {
        let was_posix = core::mem::take(&mut self.expansion.is_posix);
        let result = self.expand(text, scope, Mode::Lenient);
        self.expansion.is_posix = was_posix;
        result
    }

    /// For a command that is to be recorded or compared: a failed expansion ends the run.
    pub fn expand_command(&mut self, id: NodeId, command: &[u8]) -> Outcome<Bytes> {
        let before = self.failure_count();
        let text = self.expand(command, Scope::Target(id), Mode::Lenient)?;
        if self.has_command_failed(id, command, before) { Err(FAILED_EXPANSION) } else { Ok(text) }
    }

    /// Call this after expanding a target's command. If that has failed, it names the command.
    fn has_command_failed(&mut self, id: NodeId, command: &[u8], before: FailureCount) -> bool {
        let has_failed = self.failure_count() != before;
        if has_failed {
            self.report().name_failed_command(id, command);
        }
        has_failed
    }

    pub fn failure_count(&self) -> FailureCount {
        FailureCount(self.io.log.parse_errors + self.expansion.tainted_reads)
    }

    /// Call this after storing an expanded value. If the expansion has failed, so will those that use the variable.
    fn taint_if_failed(&mut self, name: &[u8], before: FailureCount) {
        if self.failure_count() != before {
            self.expansion.tainted.insert(name.into());
        }
    }

    /// Whether `-dv` is on.
    fn is_tracing(&self) -> bool {
        self.io.log.debug.contains(DebugFlags::VARIABLES)
    }

    /// The expanded value of a variable, as a flag.
    pub fn is_true(&mut self, name: &str, otherwise: bool) -> Outcome<bool> {
        Ok(is_true(&self.expand_variable(name, Scope::Command)?, otherwise))
    }

    pub fn expand_variable(&mut self, name: &str, scope: Scope) -> Outcome<Bytes> {
        let value = self.lookup(scope, name.as_bytes()).unwrap_or_default();
        self.expand_value(name.as_bytes(), &value, scope, Mode::Lenient)
    }

    pub fn expand_value(
        &mut self,
        name: &[u8],
        value: &Value,
        scope: Scope,
        mode: Mode,
    ) -> Outcome<Bytes> {
        let mut result = Bytes::with_capacity(value.len());
        self.expand_value_into(&mut result, name, value, scope, mode)?;
        Ok(result)
    }

    pub fn expand_into(
        &mut self,
        result: &mut Bytes,
        text: &[u8],
        scope: Scope,
        mode: Mode,
    ) -> Outcome {
        let mut cursor = Cursor::new(text);
        while let Some(length) = memchr::memchr(b'$', cursor.rest()) {
            result.extend_from_slice(&cursor.rest()[..length]);
            cursor.skip(length);
            let start = cursor.at;
            if cursor.take("$$") {
                let is_kept = mode == Mode::KeepAll && self.variables.saves_dollars;
                result.extend_from_slice(if is_kept { b"$$" } else { b"$" });
            } else if let Some((name, length)) = plain_reference(cursor.rest())
                && !self.is_tracing()
                && let Some(value) = self.lookup_recorded(scope, name)
            {
                self.expand_value_into(result, name, &value, scope, mode)?;
                cursor.skip(length);
            } else {
                match evaluate(self, &mut cursor, scope, mode)? {
                    Evaluated::Text(value) => result.extend_from_slice(&value),
                    _ if !mode.keeps_undefined() => {}
                    // The expressions nested in an undefined one are still expanded.
                    Evaluated::Undefined => {
                        result.push(b'$');
                        cursor.at = start + 1;
                    }
                    Evaluated::Invalid => self.report().parse_error(&cat![
                        "Undefined variable \"",
                        cursor.since(start),
                        "\""
                    ]),
                }
            }
            self.check_limit(limits::VALUE.check(result.len()))?;
        }
        result.extend_from_slice(cursor.rest());
        Ok(())
    }

    fn expand_value_into(
        &mut self,
        result: &mut Bytes,
        name: &[u8],
        value: &Value,
        scope: Scope,
        mode: Mode,
    ) -> Outcome {
        if !mode.evaluates() || !has_dollar(value) {
            result.extend_from_slice(value);
            return self.count_work(1);
        }
        if self.variables.is_in_use(value) {
            self.report().parse_error(&cat!["Variable ", name, " is recursive."]);
            return self.count_work(RECURSION_COST);
        }
        let mode =
            if mode == Mode::Strict && self.io.log.is_linting() { Mode::Lenient } else { mode };
        self.variables.in_use.push(value.clone());
        let outcome = self.nested(|expander| expander.expand_cached(result, value, scope, mode));
        self.variables.in_use.pop();
        outcome
    }

    fn expand_cached(
        &mut self,
        result: &mut Bytes,
        value: &Value,
        scope: Scope,
        mode: Mode,
    ) -> Outcome {
        if !self.expansion.cache.accepts(value, mode) || self.is_tracing() {
            return self.expand_into(result, value, scope, mode);
        }
        let key = CacheKey::new(value, scope, mode);
        if let Some(text) = self.expansion.cache.get(&key, |name| self.lookup(scope, name)) {
            result.extend_from_slice(text);
            return Ok(());
        }
        let (start, messages) = (result.len(), self.io.log.messages);
        self.expansion.cache.start_recording(&key);
        let outcome = self.expand_into(result, value, scope, mode);
        let is_clean = outcome.is_ok() && self.io.log.messages == messages;
        self.expansion.cache.finish_recording(key, is_clean.then(|| &result[start..]));
        outcome
    }

    /// Looks up a variable that an expression depends on.
    fn lookup_recorded(&mut self, scope: Scope, name: &[u8]) -> Option<Value> {
        let value = self.lookup_for_user(scope, name);
        self.expansion.cache.record_read(name, &value);
        self.expansion.templates.log.note_read(name);
        if !self.expansion.tainted.is_empty() && self.expansion.tainted.contains(name) {
            self.expansion.tainted_reads += 1;
            self.expansion.cache.mark_uncacheable();
        }
        value
    }

    /// Bounds the depth of recursion. Every recursion on the input goes through here.
    pub fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.count_work(1)?;
        self.check_limit(limits::DEPTH.check(self.expansion.depth + 1))?;
        self.expansion.depth += 1;
        let outcome = work(self);
        self.expansion.depth -= 1;
        outcome
    }

    fn count_work(&mut self, amount: usize) -> Outcome {
        let expansion = &mut self.expansion;
        expansion.work =
            if expansion.depth == 0 { amount } else { expansion.work.saturating_add(amount) };
        self.check_limit(limits::EXPRESSIONS.check(self.expansion.work))
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        let seed = self.settings.options.shuffle.unwrap_or(self.io.host.now().0 as u64);
        self.expansion.random.get_or_insert_with(|| fastrand::Rng::with_seed(seed)).shuffle(items);
    }
}

/// The name and the length of an expression that is no more than a plain name in brackets.
fn plain_reference(text: &[u8]) -> Option<(&[u8], usize)> {
    let (closer, inside) = (closer_of(*text.get(1)?)?, &text[2..]);
    let length = inside.iter().position(|&byte| {
        matches!(byte, b':' | b'$' | b'(' | b')' | b'{' | b'}') || is_space(byte)
    })?;
    (inside[length] == closer).then_some((&inside[..length], length + 3))
}
