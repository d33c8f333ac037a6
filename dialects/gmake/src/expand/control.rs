//! The functions that choose, loop, bind variables or describe them.

use super::{
    count_work, describe, expand, expand_into, functions, look_up, push_recursive,
    warn_of_undefined,
};
use crate::read::read_eval;
use crate::report::{Outcome, fatal_in_text};
use crate::state::Context;
use crate::text::{WordWriter, split_word, trim};
use alloc::vec::Vec;
use core::cmp::Ordering;
use mamake_dialect::text::{Bytes, fields};

/// Appends a condition's expansion, and returns whether that has any text.
fn push_condition(cx: &mut Context<'_>, text: &[u8], out: &mut Bytes) -> Outcome<bool> {
    let start = out.len();
    expand_into(cx, trim(text), out).map(|()| out.len() > start)
}

/// Appends the branches that a condition has passed over, if a placeholder has gone into it since there were
/// `placeholders`: the real run may take those. Inside them no more are added, so that recursion ends.
fn push_other_branches(
    cx: &mut Context<'_>,
    placeholders: usize,
    branches: &[&[u8]],
    out: &mut Bytes,
) {
    if cx.expansion.placeholders == placeholders || cx.expansion.is_in_other_branch {
        return;
    }
    cx.expansion.is_in_other_branch = true;
    for branch in branches {
        out.extend(expand(cx, branch).unwrap_or_else(|_| branch.to_vec()));
    }
    cx.expansion.is_in_other_branch = false;
}

/// `if`.
pub fn choose(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let (start, placeholders) = (out.len(), cx.expansion.placeholders);
    let is_true = push_condition(cx, arguments[0], out)?;
    out.truncate(start);
    let (taken, other) = if is_true { (1, 2) } else { (2, 1) };
    push_other_branches(cx, placeholders, arguments.get(other..=other).unwrap_or_default(), out);
    arguments.get(taken).map_or(Ok(()), |text| expand_into(cx, text, out))
}

pub fn or(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let placeholders = cx.expansion.placeholders;
    for (index, argument) in arguments.iter().enumerate() {
        if push_condition(cx, argument, out)? {
            push_other_branches(cx, placeholders, &arguments[index + 1..], out);
            break;
        }
    }
    Ok(())
}

pub fn and(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let (start, placeholders) = (out.len(), cx.expansion.placeholders);
    for (index, argument) in arguments.iter().enumerate() {
        out.truncate(start);
        if !push_condition(cx, argument, out)? {
            push_other_branches(cx, placeholders, &arguments[index + 1..], out);
            break;
        }
    }
    Ok(())
}

/// An integer of any size: whether it is below zero, and its digits without leading zeros.
fn integer(cx: &mut Context<'_>, text: &[u8], which: &str) -> Outcome<(bool, Bytes)> {
    let text = expand(cx, text)?;
    let number = trim(&text);
    let digits = number.strip_prefix(b"-").or(number.strip_prefix(b"+")).unwrap_or(number);
    if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
        let shown = if number.is_empty() { cat!["empty value"] } else { cat!["'", text, "'"] };
        let message = cat!["non-numeric ", which, " argument to 'intcmp' function: ", shown];
        return Err(fatal_in_text(cx, &message));
    }
    let digits: Bytes = digits.iter().copied().skip_while(|&digit| digit == b'0').collect();
    Ok((number[0] == b'-' && !digits.is_empty(), digits))
}

pub fn intcmp(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let (is_negative, left) = integer(cx, arguments[0], "first")?;
    let (is_other_negative, right) = integer(cx, arguments[1], "second")?;
    let by_size = (left.len(), &left).cmp(&(right.len(), &right));
    let order = is_other_negative.cmp(&is_negative).then(if is_negative {
        by_size.reverse()
    } else {
        by_size
    });
    let chosen = match order {
        Ordering::Equal if arguments.len() == 2 => {
            out.extend(is_negative.then_some(b'-'));
            out.extend(if left.is_empty() { cat!["0"] } else { left });
            None
        }
        Ordering::Less => arguments.get(2),
        Ordering::Equal => arguments.get(3),
        Ordering::Greater => arguments.get(4).or(arguments.get(3)),
    };
    chosen.map_or(Ok(()), |text| expand_into(cx, text, out))
}

pub fn foreach(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let (name, list) = (expand(cx, arguments[0])?, expand(cx, arguments[1])?);
    let (id, mut writer) = (cx.variables.intern(split_word(&name).0), WordWriter::new(out));
    cx.variables.bind(id, Bytes::new());
    let outcome = fields(&list).try_for_each(|word| {
        cx.variables.rebind(id, word);
        let out = writer.begin();
        expand_into(cx, arguments[2], out)?;
        count_work(cx, out)
    });
    cx.variables.unbind(id);
    outcome
}

/// `let`.
pub fn bind(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let (names, list) = (expand(cx, arguments[0])?, expand(cx, arguments[1])?);
    let ids: Vec<_> = fields(&names).map(|name| cx.variables.intern(name)).collect();
    let mut rest = list.trim_ascii_start();
    for (index, &id) in ids.iter().enumerate() {
        let value;
        (value, rest) = if index + 1 == ids.len() { (rest, rest) } else { split_word(rest) };
        cx.variables.bind(id, value.into());
    }
    let outcome = expand_into(cx, arguments[2], out);
    ids.iter().for_each(|&id| cx.variables.unbind(id));
    outcome
}

pub fn call(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let name = trim(arguments[0]);
    if let Some(function) = functions::named(name) {
        return functions::apply(cx, (name, function), &arguments[1..], out);
    }
    let Some((id, (variable, layer))) =
        cx.variables.find(name).and_then(|id| Some((id, look_up(cx, id)?)))
    else {
        if !name.is_empty() {
            warn_of_undefined(cx, name);
        }
        return Ok(());
    };
    if !variable.is_recursive {
        out.extend_from_slice(&variable.value);
        return Ok(());
    }
    let outer = bind_parameters(cx, name, arguments);
    let outcome = push_recursive(cx, id, (&variable, layer), out);
    let count = core::mem::replace(&mut cx.expansion.bound_parameters, outer);
    cx.state.expansion.parameters[..count].iter().for_each(|&id| cx.state.variables.unbind(id));
    outcome
}

/// Those of an outer call that this one lacks become empty. Returns how many the outer calls had bound.
#[inline(never)]
fn bind_parameters(cx: &mut Context<'_>, name: &[u8], arguments: &[&[u8]]) -> usize {
    let count = arguments.len().max(cx.expansion.bound_parameters);
    for index in 0..count {
        if index == cx.expansion.parameters.len() {
            let id = cx.variables.intern(&cat![index]);
            cx.expansion.parameters.push(id);
        }
        let value =
            if index == 0 { name } else { arguments.get(index).copied().unwrap_or_default() };
        cx.state.variables.bind(cx.state.expansion.parameters[index], value.into());
    }
    core::mem::replace(&mut cx.expansion.bound_parameters, count)
}

pub fn eval(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    // `X = $(eval X := ...)$(X)` only remembers a value, and must give the same one whenever it is first used.
    let assigned = arguments[0].split(|byte| b" \t:".contains(byte)).next().unwrap_or_default();
    let is_memo =
        cx.expansion.variable.is_some() && cx.expansion.variable == cx.variables.find(assigned);
    let is_pure = cx.expansion.is_pure;
    if is_pure && !is_memo {
        return expand_into(cx, arguments[0], out);
    }
    let is_in_recipe = cx.variables.is_in_recipe;
    (cx.expansion.is_pure, cx.variables.is_in_recipe) = (false, is_in_recipe && !is_memo);
    let outcome = expand(cx, arguments[0]).and_then(|text| read_eval(cx, &text));
    (cx.expansion.is_pure, cx.variables.is_in_recipe) = (is_pure, is_in_recipe);
    outcome
}

pub fn value(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    describe(cx, arguments[0]).iter().for_each(|variable| out.extend_from_slice(&variable.value));
    Ok(())
}

pub fn origin(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    out.extend(describe(cx, arguments[0]).map_or("undefined", |it| it.origin.name()).bytes());
    Ok(())
}

pub fn flavor(cx: &mut Context<'_>, arguments: &[&[u8]], out: &mut Bytes) -> Outcome {
    let name = match describe(cx, arguments[0]) {
        None => "undefined",
        Some(variable) if variable.is_recursive => "recursive",
        Some(_) => "simple",
    };
    out.extend(name.bytes());
    Ok(())
}
