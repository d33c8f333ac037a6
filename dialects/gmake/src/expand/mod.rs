//! Expands references. Text is parsed as it is expanded, straight into the caller's buffer.

mod automatic;
mod control;
pub mod effects;
mod functions;
mod system;
pub mod template;
mod words;

use crate::limits;
use crate::read::makefiles::Place;
use crate::report::{Outcome, check_limit, fatal, fatal_in_text, over_limit, warn};
use crate::state::Context;
use crate::text::{Pattern, find_closer, push_words};
use crate::variables::scope::Scope;
use crate::variables::{Origin, Variable, VariableId};
use alloc::{rc::Rc, vec::Vec};
use bstr::ByteSlice;
use mamake_dialect::text::{Bytes, closer_of, has_dollar};
use memchr::memchr;

/// Where the present expansion stands.
#[derive(Default)]
pub struct Expansion {
    pub scope: Scope,
    /// The line of a makefile or a recipe that is being read.
    pub line: Option<Place>,
    /// The innermost variable that is being expanded, and where the innermost with a place was defined.
    variable: Option<VariableId>,
    pub definition: Option<Place>,
    /// Set while a recipe is expanded only to be compared. Functions then have no side effects.
    pub is_pure: bool,
    /// How many calls in pure expansions have given their argument in place of their result.
    placeholders: usize,
    is_in_other_branch: bool,
    /// Whether `$?` is to have every prerequisite.
    pub has_all_changed: bool,
    /// Whether `$?` has been expanded since this was last cleared.
    pub has_used_changed: bool,
    /// How many calls of `$(shell)` are waiting for their environment.
    pub shell_depth: usize,
    /// Set while options are taken from `MAKEFLAGS` or the command line, which may assign to it again.
    pub is_reading_flags: bool,
    /// Set while a recipe is expanded for an export or a tool.
    pub effects: Option<effects::Effects>,
    /// Set for the exports that keep variables.
    pub templates: Option<template::Templates>,
    depth: usize,
    /// The work done since the outermost expansion began.
    references: usize,
    /// `$0`, `$1` and so on, and how many of them the calls under way have bound.
    parameters: Vec<VariableId>,
    bound_parameters: usize,
}

pub fn expand(cx: &mut Context<'_>, text: &[u8]) -> Outcome<Bytes> {
    let mut out = Bytes::new();
    expand_into(cx, text, &mut out).map(|()| out)
}

/// The expanded value of a variable, with no warning if it is undefined.
pub fn value_of(cx: &mut Context<'_>, name: &[u8]) -> Outcome<Bytes> {
    let mut out = Bytes::new();
    if let Some(id) = cx.variables.find(name)
        && let Some((variable, layer)) = look_up(cx, id)
    {
        push_value(cx, id, (&variable, layer), &mut out)?;
    }
    Ok(out)
}

pub fn expand_into(cx: &mut Context<'_>, text: &[u8], out: &mut Bytes) -> Outcome {
    let Some(dollar) = memchr(b'$', text) else {
        out.extend_from_slice(text);
        return Ok(());
    };
    if cx.expansion.depth == 0 {
        cx.expansion.references = 0;
    }
    check_limit(cx, limits::DEPTH, cx.expansion.depth)?;
    cx.expansion.depth += 1;
    let outcome = expand_references(cx, text, dollar, out);
    cx.expansion.depth -= 1;
    outcome
}

fn count_work(cx: &mut Context<'_>, out: &Bytes) -> Outcome {
    cx.expansion.references += 1;
    check_limit(cx, limits::REFERENCES, cx.expansion.references)?;
    check_limit(cx, limits::VALUE, out.len())
}

fn expand_references(
    cx: &mut Context<'_>,
    mut text: &[u8],
    first: usize,
    out: &mut Bytes,
) -> Outcome {
    let mut next = Some(first);
    while let Some(dollar) = next {
        out.extend_from_slice(&text[..dollar]);
        text = match &text[dollar + 1..] {
            rest @ [] | [b'$', rest @ ..] => {
                out.push(b'$');
                rest
            }
            [opener, rest @ ..] => match (closer_of(*opener), functions::find(rest)) {
                (Some(closer), Some(function)) => {
                    functions::call(cx, function, rest, (*opener, closer), out)?
                }
                (Some(closer), None) => expand_reference(cx, rest, (*opener, closer), out)?,
                (None, _) => push_variable(cx, &[*opener], out).map(|()| rest)?,
            },
        };
        count_work(cx, out)?;
        next = memchr(b'$', text);
    }
    out.extend_from_slice(text);
    Ok(())
}

/// Expands the reference whose opening bracket came before `text`, and returns what follows it.
fn expand_reference<'t>(
    cx: &mut Context<'_>,
    text: &'t [u8],
    (opener, closer): (u8, u8),
    out: &mut Bytes,
) -> Outcome<&'t [u8]> {
    let Some(mut end) = memchr(closer, text) else {
        return Err(fatal_in_text(cx, b"unterminated variable reference"));
    };
    let expanded;
    let mut name = &text[..end];
    if has_dollar(name) {
        let Some(matching) = find_closer(text, opener, closer) else {
            return Err(fatal_in_text(cx, b"unterminated variable reference"));
        };
        end = matching;
        expanded = expand(cx, &text[..end])?;
        name = &expanded;
    }
    match memchr(b':', name).and_then(|colon| Some((colon, name[colon + 1..].split_once_str("=")?)))
    {
        Some((colon, (from, to))) => substitute(cx, &name[..colon], from, to, out)?,
        None => push_variable(cx, name, out)?,
    }
    Ok(&text[end + 1..])
}

/// `$(name:from=to)`.
#[inline(never)]
fn substitute(
    cx: &mut Context<'_>,
    name: &[u8],
    from: &[u8],
    to: &[u8],
    out: &mut Bytes,
) -> Outcome {
    let mut value = Bytes::new();
    push_variable(cx, name, &mut value)?;
    let (from, to) = match Pattern::new(from) {
        from if from.has_percent() => (from, Pattern::new(to)),
        from => (Pattern::ending_with(&from.text), Pattern::ending_with(to)),
    };
    words::replace_words(&from, &to, &value, out).map_err(|limit| over_limit(cx, limit))
}

/// The variable that a name has in the present scope, and its layer there. The automatic ones have none.
pub fn look_up(cx: &Context<'_>, id: VariableId) -> Option<(Rc<Variable>, usize)> {
    let found = cx.variables.local(id).map(|local| (local, 0));
    let found = found.or_else(|| cx.expansion.scope.find(&cx.variables, id, 0));
    found.map(|(variable, layer)| (variable.clone(), layer))
}

/// A variable as the functions that describe one see it, with the automatic ones.
pub fn describe(cx: &mut Context<'_>, name: &[u8]) -> Option<Rc<Variable>> {
    let mut value = Bytes::new();
    if push_computed(cx, name, &mut value) {
        let origin = if name.len() == 1 { Origin::Automatic } else { Origin::Default };
        return Some(Rc::new(Variable::simple(value, origin)));
    }
    look_up(cx, cx.variables.find(name)?).map(|(variable, _)| variable)
}

/// Returns whether `name` is a variable whose value is worked out when it is used.
fn push_computed(cx: &mut Context<'_>, name: &[u8], out: &mut Bytes) -> bool {
    match name {
        &[sign] if !sign.is_ascii_alphanumeric() => {
            let is_bound =
                cx.variables.find(name).is_some_and(|id| cx.variables.local(id).is_some());
            !is_bound && automatic::push(cx, sign, out)
        }
        b".VARIABLES" => {
            push_words(out, cx.variables.globals().map(|(id, _)| &cx.variables.name(id)[..]));
            true
        }
        _ => false,
    }
}

fn push_variable(cx: &mut Context<'_>, name: &[u8], out: &mut Bytes) -> Outcome {
    if push_computed(cx, name, out) {
        return Ok(());
    }
    if let Some(templates) = &mut cx.expansion.templates {
        templates.log.note_read(name);
    }
    match cx.variables.find(name).and_then(|id| Some((id, look_up(cx, id)?))) {
        Some((id, (variable, layer))) => push_value(cx, id, (&variable, layer), out),
        None => {
            warn_of_undefined(cx, name);
            Ok(())
        }
    }
}

#[inline(never)]
fn warn_of_undefined(cx: &mut Context<'_>, name: &[u8]) {
    const MAY_BE_UNSET: &str = "MAKECMDGOALS MAKE_RESTARTS MAKE_TERMOUT MAKE_TERMERR MAKEOVERRIDES VPATH GPATH .DEFAULT \
        -*-command-variables-*- -*-eval-flags-*-";
    if cx.settings.warns_of_undefined && !MAY_BE_UNSET.split(' ').any(|it| it.as_bytes() == name) {
        warn(cx, cx.expansion.line, &cat!["warning: undefined variable '", name, "'"]);
    }
}

/// Appends the value of a variable that [`look_up`] has found.
pub fn push_value(
    cx: &mut Context<'_>,
    id: VariableId,
    (variable, layer): (&Variable, usize),
    out: &mut Bytes,
) -> Outcome {
    if !variable.is_recursive {
        out.extend_from_slice(&variable.value);
        return Ok(());
    }
    if variable.is_being_expanded.replace(true) {
        return on_self_reference(cx, id, variable, out);
    }
    let outcome = push_recursive(cx, id, (variable, layer), out);
    variable.is_being_expanded.set(false);
    outcome
}

#[cold]
fn on_self_reference(
    cx: &mut Context<'_>,
    id: VariableId,
    variable: &Variable,
    out: &mut Bytes,
) -> Outcome {
    let name = cx.variables.name(id).clone();
    if cx.expansion.shell_depth > 0 {
        out.extend_from_slice(cx.process.variable(&name).unwrap_or_default());
        return Ok(());
    }
    let message = cat!["Recursive variable '", name, "' references itself (eventually)"];
    Err(fatal(cx, variable.place.or(cx.expansion.line), &message))
}

/// Like [`push_value`], but the variable may be in the middle of its own expansion, as under `call`.
fn push_recursive(
    cx: &mut Context<'_>,
    id: VariableId,
    (variable, layer): (&Variable, usize),
    out: &mut Bytes,
) -> Outcome {
    if variable.appends {
        push_inherited(cx, id, layer, out)?;
    }
    let Expansion { line, definition, variable: outer, .. } = cx.expansion;
    let expansion = &mut cx.expansion;
    (expansion.line, expansion.definition) =
        (line.or(variable.place), variable.place.or(definition));
    expansion.variable = Some(id);
    let outcome = expand_into(cx, &variable.value, out);
    let expansion = &mut cx.expansion;
    (expansion.line, expansion.definition, expansion.variable) = (line, definition, outer);
    outcome
}

/// What a target's `+=` in `layer` appends to, and the space after that.
#[inline(never)]
fn push_inherited(cx: &mut Context<'_>, id: VariableId, layer: usize, out: &mut Bytes) -> Outcome {
    let (start, scope) = (out.len(), &cx.expansion.scope);
    let outer = |&(variable, layer): &(&Rc<Variable>, usize)| {
        scope.find(&cx.variables, id, layer + 1).filter(|_| variable.appends)
    };
    let layers = core::iter::successors(scope.find(&cx.variables, id, layer + 1), outer);
    let layers: Vec<Rc<Variable>> = layers.map(|(variable, _)| variable.clone()).collect();
    for variable in layers.iter().rev() {
        match variable.is_recursive {
            true => expand_into(cx, &variable.value, out)?,
            false => out.extend_from_slice(&variable.value),
        }
        out.extend((out.len() > start).then_some(b' '));
    }
    Ok(())
}
