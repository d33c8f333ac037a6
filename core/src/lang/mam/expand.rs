//! `%{...}` and `${...}`.

use super::level::Level;
use super::script::Call;
use super::variables::{Binding, Variables};
use super::{Halt, Mention, Role};
use crate::dirty::SeenPrerequisites;
use crate::frontend::{Context, Resume, analysis};
use crate::graph::StepId;
use crate::limits::{self, Allowance};
use crate::report::{Place, Problem};
use crate::text::{shell, spelling, split_word, trim_start};
use alloc::{borrow::Cow, vec::Vec};
use bstr::ByteSlice;

/// Stands in the output for each deferred expansion. No line can hold this byte.
pub(super) const PLACEHOLDER: u8 = 0;

/// What to make of `%{?}`, whose value is known only once the prerequisites are made.
#[derive(Clone, Copy)]
pub(super) enum Changes<'a> {
    /// Leave a [`PLACEHOLDER`] for each expansion that uses it.
    Deferred,
    /// Wait for the prerequisites.
    Awaited,
    Since(&'a SeenPrerequisites),
    /// Leave out whatever differs from run to run. No script runs: the output of each that does not differ is
    /// taken from these earlier runs.
    LeftOut(&'a [ScriptRun]),
}

/// A script that was run, and what it printed.
pub(super) struct ScriptRun {
    call: Call,
    printed: Vec<u8>,
}

/// All that a line's expansions can see.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub level: Level,
    pub variables: &'a Variables,
    /// How many of the variables were defined when the line was read.
    pub defined: usize,
    pub loops: &'a [Binding],
    pub rule: Option<StepId>,
    pub mentions: &'a [Mention],
    pub changes: Changes<'a>,
    pub place: Place,
    pub has_probed: bool,
}

/// What an expansion yields besides its text.
#[derive(Default)]
pub(super) struct ExpansionInfo {
    /// The source of each [`PLACEHOLDER`], in order.
    pub deferred: Vec<Vec<u8>>,
    /// Whether [`Changes::LeftOut`] would give other text.
    pub varies: bool,
    pub uses_changes: bool,
    pub scripts: Vec<ScriptRun>,
}

/// Appends the expansion of `text` to `output`.
pub(super) fn expand<'a>(
    cx: &mut Context<'_>,
    scope: Scope<'a>,
    allowance: &mut Allowance,
    text: &'a [u8],
    output: &mut Vec<u8>,
) -> Result<ExpansionInfo, Halt> {
    let mut expander = Expander {
        cx,
        scope,
        allowance,
        output,
        rest: text,
        suspended: Vec::new(),
        after_archiver: false,
        info: ExpansionInfo::default(),
    };
    expander.run()?;
    Ok(expander.info)
}

struct Expander<'a, 'b, 'c> {
    cx: &'b mut Context<'c>,
    scope: Scope<'a>,
    allowance: &'b mut Allowance,
    output: &'b mut Vec<u8>,
    /// What is left of the innermost text being expanded.
    rest: &'a [u8],
    /// What is left of each text around it.
    suspended: Vec<(&'a [u8], Inner<'a>)>,
    /// Whether `${AR}` came earlier in the line.
    after_archiver: bool,
    info: ExpansionInfo,
}

/// Why a text is being expanded inside another.
enum Inner<'a> {
    Operand,
    ValueOf(&'a [u8]),
    /// A script, which begins at `start` in the output and is run on `value`.
    Script {
        operator: u8,
        start: usize,
        value: Cow<'a, [u8]>,
    },
}

impl<'a> Expander<'a, '_, '_> {
    fn run(&mut self) -> Result<(), Halt> {
        loop {
            if let Some(sigil) = self.find_reference() {
                let (plain, reference) = self.rest.split_at(sigil);
                self.output.extend_from_slice(plain);
                self.rest = reference;
                self.reference()?;
                limits::LINE.check(self.output.len())?;
                continue;
            }
            self.output.extend_from_slice(self.rest);
            let Some((outer, inner)) = self.suspended.pop() else {
                return Ok(());
            };
            self.rest = outer;
            if let Inner::Script { operator, start, value } = inner {
                self.run_script(operator, start, &value)?;
            }
        }
    }

    fn find_reference(&self) -> Option<usize> {
        let is_sigil = |byte| byte == b'%' || (byte == b'$' && self.scope.level.allows_old_forms());
        let before_braces = memchr::memchr_iter(b'{', self.rest).filter_map(|at| at.checked_sub(1));
        before_braces.into_iter().find(|&at| is_sigil(self.rest[at]))
    }

    /// Expands the reference at the start of `self.rest`.
    fn reference(&mut self) -> Result<(), Halt> {
        let text = self.rest;
        let is_dollar = text[0] == b'$';
        let Some((name, operator)) = name_and_operator(&text[2..], is_dollar) else {
            return self.unterminated(is_dollar);
        };
        let (head, tail) = text.split_at(2 + name.len() + 1);
        let is_loose = self.scope.level.is_loose();
        if operator == b'[' || (matches!(operator, b':' | b'=') && !is_loose) {
            return self.leave_for_shell(head.len());
        }
        let (operand, after) = match operator {
            b'}' => (&[][..], tail),
            _ => match find_outside_braces(tail, b'}') {
                Some(end) => (&tail[..end], &tail[end + 1..]),
                None => return self.unterminated(is_dollar),
            },
        };
        let whole = &text[..text.len() - after.len()];
        self.allowance.spend(limits::OVERHEAD + whole.len())?;
        if self.defers(whole) {
            self.info.deferred.push(whole.into());
            (self.info.varies, self.info.uses_changes) = (true, true);
            self.output.push(PLACEHOLDER);
            self.rest = after;
            return Ok(());
        }
        self.after_archiver |= is_dollar && is_loose && name == b"AR";
        let value = self.look_up(name)?;
        let is_set = value.as_ref().is_some_and(|value| !value.is_empty());
        let for_shell = match operator {
            b'}' => value.is_none() && is_dollar && (!is_loose || shell::is_variable_name(name)),
            b':' => !is_set,
            b'=' => value.is_none(),
            _ => false,
        };
        if for_shell {
            return self.leave_for_shell(head.len());
        }
        self.rest = after;
        if is_dollar
            && self.suspended.is_empty()
            && !matches!(self.scope.changes, Changes::LeftOut(_))
        {
            let help = || alloc::string::String::from("from strict level 4 on, write %{...}");
            analysis::deprecate(self.cx, self.scope.place, || {
                Problem::Deprecated(whole.into()).advise(help())
            });
        }
        match (operator, value) {
            (b'?', value) => self.enter(choose(value.as_deref(), operand), Inner::Operand),
            (b'+', _) if is_set => self.enter(operand, Inner::Operand),
            (b'-', _) if !is_set => self.enter(operand, Inner::Operand),
            (b'+' | b':', _) => Ok(()),
            (_, None) if is_dollar => Ok(()),
            (_, None)
                if matches!(self.scope.changes, Changes::LeftOut(_)) && self.cx.is_textual() =>
            {
                Ok(())
            }
            (_, None) => {
                // If reading goes on, the name stands for the value.
                self.output.extend_from_slice(name);
                if analysis::may_lack_variables(self.cx) {
                    return Ok(());
                }
                Ok(analysis::tolerate(self.cx, self.scope.place, self.undefined(name))?)
            }
            (b'|' | b'@', _) if !is_set => Ok(()),
            (b'|' | b'@', Some(value)) => {
                self.enter(operand, Inner::Script { operator, start: self.output.len(), value })
            }
            (b'}', Some(value)) if self.after_archiver && name.starts_with(b"mam_lib") => {
                // An archive takes the library itself, not the libraries that it needs.
                self.output.extend_from_slice(split_word(trim_start(&value)).0);
                Ok(())
            }
            (_, Some(value)) => self.substitute(name, value),
        }
    }

    fn defers(&self, reference: &[u8]) -> bool {
        matches!(self.scope.changes, Changes::Deferred)
            && self.suspended.is_empty()
            && reference.contains(&b'?')
            && (reference.contains_str("%{?")
                || (self.scope.level.allows_old_forms() && reference.contains_str("${?")))
    }

    /// Copies the start of something that is the shell's to expand. References further in are ours.
    fn leave_for_shell(&mut self, length: usize) -> Result<(), Halt> {
        let (copied, rest) = self.rest.split_at(length);
        self.output.extend_from_slice(copied);
        self.rest = rest;
        Ok(())
    }

    fn unterminated(&mut self, is_dollar: bool) -> Result<(), Halt> {
        if !is_dollar {
            return Err(Problem::Unterminated(self.rest.into()).into());
        }
        self.allowance.spend(self.rest.len())?;
        self.leave_for_shell(2)
    }

    fn undefined(&self, name: &[u8]) -> Problem {
        let loops = self.scope.loops.iter().map(|binding| &*binding.name);
        let help = spelling::suggest(name, loops.chain(self.scope.variables.names()));
        Problem::Undefined(name.into()).advise(help)
    }

    fn enter(&mut self, text: &'a [u8], inner: Inner<'a>) -> Result<(), Halt> {
        limits::EXPANSION_DEPTH.check(self.suspended.len() + 1)?;
        self.suspended.push((core::mem::replace(&mut self.rest, text), inner));
        Ok(())
    }

    fn substitute(&mut self, name: &'a [u8], value: Cow<'a, [u8]>) -> Result<(), Halt> {
        self.allowance.spend(value.len())?;
        match value {
            Cow::Borrowed(value) if self.scope.level.is_loose() && value.contains(&b'{') => {
                let is_open =
                    |(_, inner): &(_, Inner<'_>)| matches!(inner, Inner::ValueOf(n) if *n == name);
                if self.suspended.iter().any(is_open) {
                    return Err(Problem::SelfReference(name.into()).into());
                }
                self.enter(value, Inner::ValueOf(name))
            }
            value => {
                self.output.extend_from_slice(&value);
                Ok(())
            }
        }
    }

    fn look_up(&mut self, name: &[u8]) -> Result<Option<Cow<'a, [u8]>>, Halt> {
        let scope = self.scope;
        if let Some(binding) = scope.loops.iter().rfind(|binding| *binding.name == *name) {
            return Ok(Some(Cow::Borrowed(&binding.value)));
        }
        let mut listed = scope.mentions.iter().filter(|m| m.role != Role::Unlisted).map(|m| m.step);
        Ok(Some(match name {
            b"@" => self.names(scope.rule)?,
            b"<" => self.names(listed.next_back())?,
            b"^" => self.names(listed)?,
            b"?" => self.changed(listed)?,
            _ => match scope.variables.among_first(scope.defined, name) {
                None if scope.has_probed
                    && name.starts_with(b"mam_cc_")
                    && self.cx.is_textual() =>
                {
                    Cow::Owned([b"<", name, b">"].concat())
                }
                None if name.starts_with(b"mam_cc_")
                    && self.cx.analysis.as_ref().is_some_and(|analysis| analysis.lacks_probe) =>
                {
                    Cow::Borrowed(&b""[..])
                }
                None => return Ok(None),
                Some(variable) => {
                    self.info.varies |= variable.stable.is_some();
                    match (scope.changes, &variable.stable) {
                        (Changes::LeftOut(_), Some(stable)) => Cow::Borrowed(stable),
                        _ => Cow::Borrowed(&variable.value),
                    }
                }
            },
        }))
    }

    fn names(&mut self, steps: impl IntoIterator<Item = StepId>) -> Result<Cow<'a, [u8]>, Halt> {
        let mut names = Vec::new();
        for step in steps {
            names.extend_from_slice(self.cx.graph.name(step));
            names.push(b' ');
            limits::LINE.check(names.len())?;
        }
        names.pop();
        self.allowance.spend(names.len())?;
        Ok(Cow::Owned(names))
    }

    fn changed(&mut self, listed: impl Iterator<Item = StepId>) -> Result<Cow<'a, [u8]>, Halt> {
        (self.info.varies, self.info.uses_changes) = (true, true);
        let listed: Vec<StepId> = listed.collect();
        self.allowance.spend(listed.len())?;
        let present;
        let seen = match self.scope.changes {
            Changes::LeftOut(_) => return Ok(Cow::Owned(b"%{?}".into())),
            Changes::Since(seen) => seen,
            Changes::Deferred | Changes::Awaited => {
                listed.iter().for_each(|&step| self.cx.add_barrier(step));
                self.await_empty_queue()?;
                let of_rule = |rule| SeenPrerequisites::of(&mut self.cx.workspace(), rule);
                present = self.scope.rule.map_or(SeenPrerequisites::Nothing, of_rule);
                &present
            }
        };
        let graph = &self.cx.graph;
        let changed: Vec<_> =
            listed.into_iter().filter(|&s| seen.is_new_to_action(graph, s)).collect();
        self.names(changed)
    }

    fn await_empty_queue(&self) -> Result<(), Halt> {
        let is_starting_an_action = matches!(self.scope.changes, Changes::Since(_));
        if is_starting_an_action || self.cx.is_queue_empty() {
            Ok(())
        } else {
            Err(Halt::Wait(Resume::WhenQueueIsEmpty))
        }
    }

    /// Replaces the script at the end of the output with what it prints.
    fn run_script(&mut self, operator: u8, start: usize, value: &[u8]) -> Result<(), Halt> {
        let call = Call { operator, script: self.output.split_off(start), value: value.into() };
        if let Changes::LeftOut(runs) = self.scope.changes {
            match runs.iter().find(|run| run.call == call) {
                Some(run) => self.output.extend_from_slice(&run.printed),
                None => self.output.extend(call.script.iter().chain(value)),
            }
            return Ok(());
        }
        self.await_empty_queue()?;
        let printed = call.run(self.cx)?;
        limits::LINE.check(self.output.len() + printed.len())?;
        self.allowance.spend(printed.len())?;
        self.output.extend_from_slice(&printed);
        self.info.scripts.push(ScriptRun { call, printed });
        Ok(())
    }
}

/// Splits what follows an opening brace. The first byte is always part of the name.
pub(crate) fn name_and_operator(text: &[u8], is_dollar: bool) -> Option<(&[u8], u8)> {
    let is_option = text.starts_with(b"-");
    let ends_name = |byte: &u8| match byte {
        b'}' | b'?' | b'+' => true,
        b'-' => !is_option,
        b':' | b'=' | b'[' => is_dollar,
        b'|' | b'@' => !is_dollar,
        _ => false,
    };
    let length = 1 + text.get(1..)?.iter().position(ends_name)?;
    Some((&text[..length], text[length]))
}

pub(crate) fn find_outside_braces(text: &[u8], wanted: u8) -> Option<usize> {
    let mut depth = 0usize;
    text.iter().position(|&byte| {
        let is_found = byte == wanted && depth == 0;
        match byte {
            b'{' => depth += 1,
            b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        is_found
    })
}

/// The branch of `str?x?y?` that `value` selects.
fn choose<'a>(value: Option<&[u8]>, mut operand: &'a [u8]) -> &'a [u8] {
    let [wanted, if_equal, otherwise] = core::array::from_fn(|_| {
        let end = find_outside_braces(operand, b'?').unwrap_or(operand.len());
        let field = &operand[..end];
        operand = operand.get(end + 1..).unwrap_or_default();
        field
    });
    let value = value.unwrap_or_default();
    let is_equal = if wanted == b"*" { !value.is_empty() } else { value == wanted };
    if is_equal { if_equal } else { otherwise }
}
