//! A Mamfile in the original MAM.
//!
//! Its readers differ. The C mamake pastes `${NAME}` into an action, even within quotes, takes any other
//! `${` or `%{` for its own, and has a limit on lines. The scripts leave references to the shell, and drop
//! the blanks around a line. What is written here means the same to all.

use super::action::Action;
use super::build::{Build, Edge, Node, Value};
use super::marked::{self, MARK, is_in_name};
use super::syntax::{Quoting, Syntax};
use crate::report::Problem;
use crate::text::{is_space, path, words};
use alloc::{vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashSet;

const HEAD: &str = concat!("info mam 1994-07-17 mamake ", env!("CARGO_PKG_VERSION"), "\n");

/// A line is continued at the first chance after this column.
const LONG_LINE: usize = 1000;

fn braced(text: &[u8]) -> Vec<u8> {
    marked::spell(text, ("${", "}"), <[u8]>::to_vec)
}

/// Whether the script itself may give a value to a variable that it refers to.
fn assigns_own_reference(script: &[u8]) -> bool {
    let names: HashSet<&[u8]> = marked::names(script).collect();
    let is_assigned = |at: usize| {
        let name = script[..at].rsplit(|&it| !is_in_name(it)).next().unwrap_or_default();
        let (value, own) = (&script[at + 1..], marked::reference(name));
        let quote = &value[..usize::from(matches!(value, [b'"' | b'\'', ..]))];
        let same = value.strip_prefix(&[quote, &own, quote].concat()[..]);
        let is_same = same.is_some_and(|it| it.first().is_none_or(|it| b"\"' \n;".contains(it)));
        names.contains(name) && !is_same
    };
    let all: Vec<&[u8]> = words(script).collect();
    let is_set =
        |pair: &[&[u8]]| matches!(pair[0], b"for" | b"read" | b"unset") && names.contains(pair[1]);
    script.find_iter("=").any(is_assigned) || all.windows(2).any(is_set)
}

/// The script as it is, if the shell's references can stand for pasted values in it.
fn plain_script(script: &[u8]) -> Option<Vec<u8>> {
    let has_edge = |line: &[u8]| line.trim_ascii().len() != line.len() || line.len() > LONG_LINE;
    let Some(Syntax { quoting, .. }) = Syntax::of(script) else {
        let is_plain = !script.contains(&MARK)
            && !["${", "%{"].iter().any(|it| script.contains_str(it))
            && !script.split_str("\n").any(has_edge);
        return is_plain.then(|| script.into());
    };
    if assigns_own_reference(script) {
        return None;
    }
    let (mut text, mut at, mut line_start) = (Vec::new(), 0, 0);
    while let [byte, after @ ..] = &script[at..] {
        let name = &after[..after.iter().take_while(|&&it| is_in_name(it)).count()];
        let is_blank = |byte: Option<&u8>| byte.is_some_and(|&it| it != b'\n' && is_space(it));
        let mut length = 1;
        match (*byte, after) {
            (MARK, _) => {
                length = name.len() + 2;
                let is_syntax = matches!(text.last(), Some(b'$' | b'\\'))
                    || matches!(script.get(at + length), Some(b'(' | b'=') if quoting[at] == Quoting::None && text.last().is_none_or(|&it| is_space(it)));
                text.extend(match quoting[at] {
                    _ if is_syntax => return None,
                    Quoting::Single => [b"'\"${", name, b"}\"'"].concat(),
                    Quoting::SingleInSubstitution
                    | Quoting::Escaped
                    | Quoting::Document { expands: false } => return None,
                    _ => [b"${", name, b"}"].concat(),
                });
            }
            (b'$' | b'%', [b'{', ..]) if quoting[at] == Quoting::Single => {
                text.extend([*byte, b'\'', b'\'']);
            }
            (b'$', [b'{', inside @ ..]) if quoting[at] == Quoting::Substitution => {
                let name = &inside[..inside.iter().take_while(|&&it| is_in_name(it)).count()];
                let after = inside[name.len()..].strip_prefix(b"}")?;
                if name.first()?.is_ascii_digit()
                    || after.first().is_some_and(|&it| is_in_name(it) || it == b'[')
                {
                    return None;
                }
                text.extend([b"$", name].concat());
                length = name.len() + 3;
            }
            (b'$' | b'%', [b'{', ..]) => return None,
            (b'\n', _) if is_blank(text.last()) || is_blank(after.first()) => return None,
            (b'\n', _) => {
                text.push(b'\n');
                line_start = text.len();
            }
            (b' ', _) if quoting[at] == Quoting::None && text.len() - line_start > LONG_LINE => {
                text.extend_from_slice(b" \\\n");
                line_start = text.len();
            }
            _ if text.len() - line_start > 2 * LONG_LINE => return None,
            _ => text.push(*byte),
        }
        at += length;
    }
    Some(text)
}

/// The script as a quoted word for `eval`, into which every reader pastes the values.
fn evaluated_script(script: &[u8]) -> Vec<u8> {
    let quote =
        |text: &[u8]| text.replace("'", r"'\''").replace("${", "$''{").replace("%{", "%''{");
    let mut lines = Vec::new();
    for line in script.split_str("\n") {
        let (mut text, mut is_in_reference, mut start) = (Vec::new(), false, 0);
        for (at, &byte) in line.iter().enumerate() {
            is_in_reference ^= byte == MARK;
            if at + 1 == line.len() || (at - start > LONG_LINE && !is_in_reference) {
                text.extend_from_slice(if start > 0 { b"'\\\n'" } else { b"" });
                text.extend(marked::spell(&line[start..=at], ("'\"${", "}\"'"), quote));
                start = at + 1;
            }
        }
        let guard =
            |byte: Option<&u8>| if byte.is_some_and(|&it| is_space(it)) { "''" } else { "" };
        lines.push([guard(text.first()).as_bytes(), &text, guard(text.last()).as_bytes()].concat());
    }
    [b"eval '", &lines.join(&b'\n')[..], b"'"].concat()
}

fn push_line(text: &mut Vec<u8>, command: &str, parts: &[&[u8]]) {
    text.extend_from_slice(command.as_bytes());
    parts.iter().filter(|it| !it.is_empty()).for_each(|part| text.extend(b" ".iter().chain(*part)));
    text.push(b'\n');
}

fn push_variables(text: &mut Vec<u8>, build: &Build<'_>) {
    // The C mamake probes the compiler at `setv CC`, and its findings are to win over ours.
    let is_compiler = |it: &&(Vec<u8>, Value)| {
        it.0 == b"CC" && !matches!(&it.1, Value::Text(text) if text.contains(&MARK))
    };
    let variables = build.variables.iter();
    let (first, rest): (Vec<_>, Vec<_>) = variables.partition(is_compiler);
    for (name, value) in first.into_iter().chain(rest) {
        let value = match value {
            Value::Text(value) => {
                // mamexec evaluates a value, and takes the first. mamold copies it, and make takes the last.
                if value.contains(&b' ') {
                    push_line(text, "setv", &[name, &[b"\"", &braced(value)[..], b"\""].concat()]);
                }
                braced(value)
            }
            Value::Output(command) => [b"`", command.as_bytes(), b"`"].concat(),
            Value::Top => {
                push_line(text, "setv", &[b"PWD"]);
                b"${PWD}".into()
            }
            Value::Inherited => Vec::new(),
        };
        push_line(text, "setv", &[name, &value]);
    }
}

/// Whether the action plainly makes the node's file. A makefile need not say that a target is no file.
fn writes_own_file(node: &Node<'_>) -> bool {
    let name = path::base_name(&node.name);
    let stem = name.rfind_byte(b'.').filter(|&dot| dot > 0).map(|dot| &name[..=dot]);
    let signs = [b"-o ", &b">"[..], b"> "].map(|before| [before, name].concat());
    node.texts().skip(1).any(|text| {
        signs.iter().any(|it| text.contains_str(it))
            || stem.is_some_and(|stem| text.contains_str(stem))
            || (node.name.contains(&b'/') && text.contains_str(&node.name))
    })
}

fn push_action(text: &mut Vec<u8>, action: &Action) {
    let mut parts = action.script();
    // What the setup exports must not change the references of the later lines.
    let whole = parts.join(&b'\n');
    if !action.setup.is_empty() && assigns_own_reference(&whole) {
        parts = vec![whole];
    }
    for script in parts {
        let script = plain_script(&script).unwrap_or_else(|| evaluated_script(&script));
        script.split_str("\n").for_each(|line| push_line(text, "exec -", &[line]));
    }
}

fn push_end(text: &mut Vec<u8>, nodes: &[Node<'_>], node: &Node<'_>) {
    // Only a virtual rule runs every time, so the action of a forced file goes into one.
    let inner = node.is_forced.then(|| [&braced(&node.name)[..], b"-forced"].concat());
    if let Some(inner) = &inner {
        push_line(text, "make", &[inner]);
        node.prerequisites
            .iter()
            .for_each(|it| push_line(text, "prev", &[&braced(&nodes[it.node].name)]));
    }
    node.action.iter().for_each(|action| push_action(text, action));
    inner.iter().for_each(|inner| push_line(text, "done", &[inner, b"virtual"]));
    let is_optional = match node.action {
        Some(_) if node.is_forced => true,
        Some(_) => node.rule.is_optional && !writes_own_file(node),
        None => node.rule.is_optional || node.name.contains(&MARK),
    };
    let kind: &[u8] = match node.is_virtual {
        true => b"virtual",
        false if is_optional => b"dontcare",
        false => b"",
    };
    let untimed: &[u8] = if node.rule.is_untimed { b"ignore" } else { b"" };
    push_line(text, "done", &[&braced(&node.name), kind, untimed]);
}

/// Writes `edges` and all beneath them. `is_written` says which nodes need only a `prev`.
fn push_nodes(text: &mut Vec<u8>, nodes: &[Node<'_>], edges: &[Edge], is_written: &mut [bool]) {
    let mut pending: Vec<(Edge, bool)> = edges.iter().rev().map(|&it| (it, false)).collect();
    while let Some((edge, is_end)) = pending.pop() {
        let node = &nodes[edge.node];
        if is_end {
            push_end(text, nodes, node);
            continue;
        }
        let is_new = !core::mem::replace(&mut is_written[edge.node], true);
        let kind: &[u8] = if edge.is_implicit { b"implicit" } else { b"" };
        push_line(text, if is_new { "make" } else { "prev" }, &[&braced(&node.name), kind]);
        if is_new {
            pending.push((edge, true));
            pending.extend(node.prerequisites.iter().rev().map(|&it| (it, false)));
        }
    }
}

/// `own_lines` are the makefile's own.
pub(super) fn write(build: &Build<'_>, own_lines: &[u8]) -> Result<Vec<u8>, Problem> {
    build.nodes.iter().try_for_each(|node| node.check_name("a portable Mamfile", b"$`\\\"'"))?;
    let (mut text, nodes) = ([HEAD.as_bytes(), own_lines].concat(), &build.nodes);
    push_variables(&mut text, build);
    let explicit = |node: usize| Edge { node, is_implicit: false };
    let (mut goals, is_written) = (build.goals(), &mut vec![false; nodes.len()]);
    let is_in_order = build.is_in_order(&goals);
    if let ([goal], true) = (&goals[..], is_in_order) {
        push_nodes(&mut text, nodes, &[explicit(*goal)], is_written);
        return Ok(text);
    }
    // mamexec makes only the first rule, so that one has to hold all the others.
    let holder = goals
        .pop_if(|&mut it| it + 1 == nodes.len() && (nodes[it].is_virtual || nodes[it].is_group()));
    let name = holder.map_or_else(|| build.unused_name("everything"), |it| braced(&nodes[it].name));
    push_line(&mut text, "make", &[&name]);
    let actions = (0..nodes.len()).filter(|&it| !is_in_order && nodes[it].action.is_some());
    let inside = holder.iter().flat_map(|&it| &nodes[it].prerequisites).map(|it| it.node);
    let mut seen = HashSet::new();
    let edges =
        actions.chain(goals).chain(inside).filter(|&it| Some(it) != holder && seen.insert(it));
    push_nodes(&mut text, nodes, &edges.map(explicit).collect::<Vec<_>>(), is_written);
    match holder {
        Some(holder) => push_end(&mut text, nodes, &nodes[holder]),
        None => push_line(&mut text, "done", &[&name, b"virtual"]),
    }
    Ok(text)
}
