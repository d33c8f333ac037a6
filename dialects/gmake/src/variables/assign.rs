//! Assignments: their syntax, and what each operator does.

use super::scope::{Scope, within};
use super::{Export, Origin, SetId, Variable, VariableId};
use crate::expand::template::{Templates, expand_template};
use crate::expand::{expand, look_up};
use crate::limits;
use crate::options::makeflags;
use crate::report::{Outcome, check_limit, fatal_here};
use crate::shell::{Trim, capture_output};
use crate::state::Context;
use crate::text::{double_dollars, skip_reference, split_word, trim};
use alloc::rc::Rc;
use mamake_core::frontend::template::Template;
use mamake_dialect::text::{Bytes, has_dollar, is_blank, trim_start};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Recursive,
    Simple,
    /// `:::=`.
    Escaped,
    Append,
    Conditional,
    Shell,
    /// A simple value that needs no more expansion.
    Expanded,
}

pub struct Assignment<'t> {
    pub name: &'t [u8],
    pub operator: Operator,
    pub value: &'t [u8],
}

impl<'t> Assignment<'t> {
    pub fn parse(text: &'t [u8]) -> Option<Self> {
        let text = trim_start(text);
        let (mut at, mut name_end) = (0, None);
        loop {
            let (operator, length) = match &text[at..] {
                [b'=', ..] => (Operator::Recursive, 1),
                [b':', b'=', ..] => (Operator::Simple, 2),
                [b':', b':', b'=', ..] => (Operator::Simple, 3),
                [b':', b':', b':', b'=', ..] => (Operator::Escaped, 4),
                [b'+', b'=', ..] => (Operator::Append, 2),
                [b'?', b'=', ..] => (Operator::Conditional, 2),
                [b'!', b'=', ..] => (Operator::Shell, 2),
                [] | [b':' | b'#', ..] => return None,
                &[byte, ..] => {
                    match byte {
                        _ if is_blank(byte) => _ = name_end.get_or_insert(at),
                        _ if name_end.is_some() => return None,
                        b'$' => at = skip_reference(text, at) - 1,
                        _ => {}
                    }
                    at += 1;
                    continue;
                }
            };
            let (name, value) = (&text[..name_end.unwrap_or(at)], trim_start(&text[at + length..]));
            return Some(Self { name, operator, value });
        }
    }
}

/// The words before an assignment.
#[derive(Clone, Copy, Default)]
pub struct Modifiers {
    pub export: Export,
    pub is_private: bool,
    pub overrides: bool,
}

impl Modifiers {
    pub fn origin(self) -> Origin {
        if self.overrides { Origin::Override } else { Origin::File }
    }
}

pub enum Definition<'t> {
    Assignment(Assignment<'t>),
    /// What follows the word `define`.
    Define(&'t [u8]),
    Undefine(&'t [u8]),
}

/// `None` if the line sets no variable.
pub fn parse_definition(mut line: &[u8]) -> Option<(Modifiers, Definition<'_>)> {
    let mut modifiers = Modifiers::default();
    loop {
        if let Some(assignment) = Assignment::parse(line) {
            return Some((modifiers, Definition::Assignment(assignment)));
        }
        let (word, rest) = split_word(line);
        match word {
            b"export" => modifiers.export = Export::Yes,
            b"unexport" => modifiers.export = Export::No,
            b"override" => modifiers.overrides = true,
            b"private" => modifiers.is_private = true,
            b"define" => return Some((modifiers, Definition::Define(rest))),
            b"undefine" => return Some((modifiers, Definition::Undefine(rest))),
            _ => return None,
        }
        line = rest;
    }
}

/// The variable that a name stands for, which may have references.
pub fn variable_named(cx: &mut Context<'_>, name: &[u8]) -> Outcome<VariableId> {
    let expanded;
    let name = if has_dollar(name) {
        expanded = expand(cx, name)?;
        &expanded
    } else {
        name
    };
    if trim(name).is_empty() {
        return Err(fatal_here(cx, b"empty variable name"));
    }
    Ok(cx.variables.intern(trim(name)))
}

/// The value for an operator that does not look at the old one, and whether it is recursive.
fn evaluate(cx: &mut Context<'_>, operator: Operator, text: &[u8]) -> Outcome<(Bytes, bool)> {
    Ok(match operator {
        Operator::Simple => (expand(cx, text)?, false),
        Operator::Expanded => (text.into(), false),
        Operator::Escaped => (double_dollars(&expand(cx, text)?), true),
        Operator::Shell => {
            let command = expand(cx, text)?;
            (capture_output(cx, &command, Trim::LastNewline)?, true)
        }
        Operator::Recursive | Operator::Append | Operator::Conditional => (text.into(), true),
    })
}

fn append(value: &mut Bytes, more: &[u8]) {
    if !value.is_empty() && !more.is_empty() {
        value.push(b' ');
    }
    value.extend_from_slice(more);
}

fn modify(variable: &mut Variable, modifiers: Modifiers) {
    variable.is_private |= modifiers.is_private;
    if modifiers.export != Export::ByOrigin {
        variable.export = modifiers.export;
    }
}

pub fn assign_global(
    cx: &mut Context<'_>,
    assignment: &Assignment<'_>,
    origin: Origin,
    modifiers: Modifiers,
) -> Outcome<VariableId> {
    let (id, text) = (variable_named(cx, assignment.name)?, assignment.value);
    let seen = look_up(cx, id).map(|(variable, _)| variable);
    let (mut appends_in_place, mut template) = (false, Template::default());
    let new = match (assignment.operator, seen) {
        (Operator::Conditional, Some(_)) => None,
        (Operator::Append, Some(seen)) => {
            let is_recursive = seen.is_recursive;
            let more = if is_recursive { text.into() } else { expand(cx, text)? };
            appends_in_place = cx.variables.global(id).is_some_and(|it| Rc::ptr_eq(it, &seen));
            let mut value = if appends_in_place { Bytes::new() } else { seen.value.clone() };
            append(&mut value, &more);
            (!more.is_empty()).then_some((value, is_recursive))
        }
        (Operator::Simple, _) => {
            template = expand_template(cx, text)?;
            let keeps_text = template.has_references();
            Some((
                if keeps_text {
                    template.text.clone()
                } else {
                    core::mem::take(&mut template.text)
                },
                false,
            ))
        }
        (operator, _) => Some(evaluate(cx, operator, text)?),
    };
    let old = cx.variables.take_global(id);
    if old.is_none() && new.is_none() {
        return Ok(id);
    }
    let mut variable = old.unwrap_or_else(|| Variable::simple(Bytes::new(), origin));
    if variable.origin == Origin::Environment && cx.settings.environment_overrides {
        variable.origin = Origin::EnvironmentOverride;
    }
    let new = new.filter(|_| origin >= variable.origin);
    let has_changed = new.is_some();
    if let Some((value, is_recursive)) = new {
        if let Some(Templates { log, .. }) = &mut cx.state.expansion.templates {
            let (name, old) = (cx.state.variables.name(id), variable.value.len());
            match appends_in_place {
                true => log.note_addition(
                    name,
                    value.clone().into(),
                    old + usize::from(old > 0) + value.len(),
                ),
                false => log.note_assignment(name, template),
            }
        }
        match appends_in_place {
            true => append(&mut variable.value, &value),
            false => variable.value = value,
        }
        (variable.is_recursive, variable.origin) = (is_recursive, origin);
        variable.place = cx.expansion.line;
    }
    modify(&mut variable, modifiers);
    if &**cx.variables.name(id) == b".RECIPEPREFIX" {
        cx.makefiles.recipe_prefix = variable.value.first().copied();
    }
    cx.variables.set_global(id, variable);
    check_limit(cx, limits::ALL_VALUES, cx.variables.size)?;
    if has_changed && &**cx.variables.name(id) == b"MAKEFLAGS" && !cx.expansion.is_reading_flags {
        cx.expansion.is_reading_flags = true;
        let outcome = makeflags::on_assignment(cx);
        cx.expansion.is_reading_flags = false;
        outcome?;
    }
    Ok(id)
}

pub fn undefine(cx: &mut Context<'_>, name: &[u8], origin: Origin) -> Outcome {
    let id = variable_named(cx, name)?;
    let is_kept = |old: &Rc<Variable>| {
        let overrides = old.origin == Origin::Environment && cx.settings.environment_overrides;
        origin < if overrides { Origin::EnvironmentOverride } else { old.origin }
    };
    if !cx.variables.global(id).is_some_and(is_kept) {
        cx.variables.take_global(id);
    }
    Ok(())
}

/// Assigns to a variable of a target.
pub fn assign_in_set(
    cx: &mut Context<'_>,
    set: SetId,
    (id, operator, text): (VariableId, Operator, &[u8]),
    origin: Origin,
    modifiers: Modifiers,
) -> Outcome {
    let old = cx.variables.in_set(set, id).cloned();
    let new = within(cx, Scope::of_set(set), |cx| {
        Ok(Some(match (operator, &old) {
            (Operator::Conditional, _) if look_up(cx, id).is_some() => return Ok(None),
            (Operator::Append, Some(old)) => {
                let mut value = old.value.clone();
                append(&mut value, &if old.is_recursive { text.into() } else { expand(cx, text)? });
                (value, old.is_recursive, old.appends)
            }
            _ => {
                let (value, is_recursive) = evaluate(cx, operator, text)?;
                (value, is_recursive, operator == Operator::Append)
            }
        }))
    })?;
    let Some((value, is_recursive, appends)) = new else { return Ok(()) };
    if old.as_ref().is_some_and(|old| old.origin == Origin::Override && origin < old.origin) {
        return Ok(());
    }
    let place = cx.expansion.line;
    let mut variable = Variable { is_recursive, appends, place, ..Variable::simple(value, origin) };
    let wins = |global: &&Rc<Variable>| match global.origin {
        Origin::CommandLine | Origin::EnvironmentOverride => true,
        origin => origin == Origin::Environment && cx.settings.environment_overrides,
    };
    if let Some(global) =
        cx.variables.global(id).filter(|it| origin != Origin::Override && wins(it))
    {
        let origin = global.origin.max(Origin::EnvironmentOverride);
        variable = Variable {
            is_recursive: global.is_recursive,
            ..Variable::simple(global.value.clone(), origin)
        };
    }
    variable.export = old.map_or(Export::ByOrigin, |old| old.export);
    modify(&mut variable, modifiers);
    cx.variables.set_in(set, id, variable);
    check_limit(cx, limits::ALL_VALUES, cx.variables.size)
}
