//! A line with a colon: a rule, or a variable for some targets.

use super::lines::join_continued;
use super::names::{names, unquote};
use crate::expand::{expand, expand_into};
use crate::report::{Outcome, Stop, fatal_here};
use crate::rules::record::Rule;
use crate::rules::{Flags, enter};
use crate::state::Context;
use crate::text::{
    Pattern, double_dollars, skip_reference, split_outside_references, split_unquoted,
    trailing_backslashes, trim,
};
use crate::variables::assign::{
    Assignment, Definition, Modifiers, Operator, assign_in_set, parse_definition, variable_named,
};
use crate::variables::scope::{PatternVariable, Scope, within};
use alloc::rc::Rc;
use mamake_dialect::text::{Bytes, trim_start};
use memchr::{memchr, memchr_iter, memchr3};

/// Splits a line before its comment or its `;`, and gives what follows a `;` as it is.
fn split_recipe(line: &[u8]) -> (&[u8], Option<&[u8]>) {
    let mut from = 0;
    while let Some(at) = memchr3(b';', b'#', b'$', &line[from..]).map(|at| from + at) {
        from = match line[at] {
            b'$' => skip_reference(line, at),
            _ if trailing_backslashes(&line[..at]) % 2 == 1 => at + 1,
            b';' => return (&line[..at], Some(&line[at + 1..])),
            _ => return (&line[..at], None),
        };
    }
    (line, None)
}

fn find_unquoted(text: &[u8], from: usize, sign: u8) -> Option<usize> {
    let mut all = memchr_iter(sign, &text[from..]).map(|at| from + at);
    all.find(|&at| trailing_backslashes(&text[..at]).is_multiple_of(2))
}

/// A line that is expanded as far as its first colon. The rest may be a variable's value, which must wait.
struct Head<'t> {
    expanded: Bytes,
    colon: Option<usize>,
    unexpanded: &'t [u8],
}

fn expand_head<'t>(cx: &mut Context<'_>, mut text: &'t [u8]) -> Outcome<Head<'t>> {
    let (mut expanded, mut colon) = (Bytes::new(), None);
    while colon.is_none() && !text.is_empty() {
        let length = match memchr(b'$', text) {
            Some(0) => skip_reference(text, 0),
            dollar => {
                let literal = &text[..dollar.unwrap_or(text.len())];
                find_unquoted(literal, 0, b':').map_or(literal.len(), |at| at + 1)
            }
        };
        let start = expanded.len();
        expand_into(cx, &text[..length], &mut expanded)?;
        (colon, text) = (find_unquoted(&expanded, start, b':'), &text[length..]);
    }
    Ok(Head { expanded, colon, unexpanded: text })
}

fn missing_separator(cx: &mut Context<'_>, line: &[u8]) -> Stop {
    let is_condition = |word: &[u8]| trim_start(line).starts_with(word);
    let hint = if line.starts_with(&[b' '; 8]) && cx.makefiles.recipe_prefix() == b'\t' {
        " (did you mean TAB instead of 8 spaces?)"
    } else if is_condition(b"ifeq") || is_condition(b"ifneq") {
        " (ifeq/ifneq must be followed by whitespace)"
    } else {
        ""
    };
    fatal_here(cx, &cat!["missing separator", hint])
}

/// `None` if the line expands to nothing, or sets a variable.
pub fn read(cx: &mut Context<'_>, line: &[u8]) -> Outcome<Option<Rule>> {
    let (place, is_posix) = (cx.expansion.line, cx.rules.modes.is_posix);
    let (text, recipe) = split_recipe(line);
    let text = join_continued(text, is_posix);
    let (text, _) = split_outside_references(&text, b'#');
    if recipe.is_some() && trim(&text).is_empty() {
        return Err(fatal_here(cx, b"missing rule before recipe"));
    }
    let Head { expanded, colon, unexpanded } = expand_head(cx, &text)?;
    let Some(colon) = colon else {
        let is_empty = trim(&split_unquoted(&expanded, b';').0).is_empty();
        return if is_empty { Ok(None) } else { Err(missing_separator(cx, line)) };
    };
    let (targets, mut after, mut unexpanded) =
        (&expanded[..colon], &expanded[colon + 1..], unexpanded);
    let second = if after.is_empty() { &mut unexpanded } else { &mut after };
    let is_double_colon = second.strip_prefix(b":").map(|rest| *second = rest).is_some();
    let is_grouped = targets.ends_with(b"&");
    let targets = unquote(&targets[..targets.len() - usize::from(is_grouped)], b':');
    let targets = names(cx, &unquote(&targets, b';'))?;
    let mut rule = Rule { targets, is_double_colon, is_grouped, place, ..Rule::default() };
    if rule.targets.is_empty() {
        return Ok(Some(rule));
    }
    if memchr(b'=', after).or(memchr(b'=', unexpanded)).is_some()
        && let Some((modifiers, Definition::Assignment(mut assignment))) =
            parse_definition(&cat![after, unexpanded])
    {
        let rest = recipe.map(|rest| cat![";", join_continued(rest, is_posix)]).unwrap_or_default();
        let value = cat![unquote(assignment.value, b';'), rest];
        assignment.value = &value;
        cx.makefiles.note_content(place);
        return rule
            .targets
            .iter()
            .try_for_each(|it| assign(cx, it, &assignment, modifiers))
            .map(|()| None);
    }
    let mut rest = after.to_vec();
    expand_into(cx, &unquote(unexpanded, b'='), &mut rest)?;
    let (prerequisites, recipe) = match recipe {
        Some(_) => (unquote(&rest, b';'), recipe),
        None => split_unquoted(&rest, b';'),
    };
    let mut prerequisites = &prerequisites[..];
    if let Some(colon) = find_unquoted(prerequisites, 0, b':') {
        rule.target_pattern = Some(target_pattern(cx, &prerequisites[..colon])?);
        prerequisites = &prerequisites[colon + 1..];
    }
    rule.prerequisites = unquote(trim(prerequisites), b':').into_owned();
    if let Some(recipe) = recipe {
        rule.add_line(recipe, cx.makefiles.recipe_prefix(), place);
    }
    // This changes how the very next line is joined, which is read before the rule is recorded.
    cx.rules.modes.is_posix |= rule.targets.iter().any(|name| name == b".POSIX");
    rule.offer_default_goal(cx);
    Ok(Some(rule))
}

fn target_pattern(cx: &mut Context<'_>, text: &[u8]) -> Outcome<Pattern> {
    let problem = match &names(cx, text)?[..] {
        [] => "missing target pattern",
        [word] if Pattern::new(word).has_percent() => return Ok(Pattern::new(word)),
        [_] => "target pattern contains no '%'",
        _ => "multiple target patterns",
    };
    Err(fatal_here(cx, problem.as_bytes()))
}

fn assign(
    cx: &mut Context<'_>,
    target: &[u8],
    assignment: &Assignment<'_>,
    modifiers: Modifiers,
) -> Outcome {
    let (pattern, origin) = (Pattern::new(target), modifiers.origin());
    if pattern.has_percent() {
        let (id, place) = (variable_named(cx, assignment.name)?, cx.expansion.line);
        let (operator, value) = match assignment.operator {
            Operator::Simple => (Operator::Expanded, expand(cx, assignment.value)?),
            Operator::Escaped => {
                (Operator::Recursive, double_dollars(&expand(cx, assignment.value)?))
            }
            operator => (operator, assignment.value.into()),
        };
        let variable = PatternVariable { pattern, id, operator, value, origin, modifiers, place };
        cx.rules.pattern_variables.push(Rc::new(variable));
        return Ok(());
    }
    let file = enter(cx, &pattern.text)?;
    cx.rules[file].flags |= Flags::MENTIONED;
    let set = *cx.state.rules[file].variables.get_or_insert_with(|| cx.state.variables.add_set());
    let id = within(cx, Scope::of_set(set), |cx| variable_named(cx, assignment.name))?;
    assign_in_set(cx, set, (id, assignment.operator, assignment.value), origin, modifiers)
}
