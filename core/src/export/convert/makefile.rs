//! A makefile with variables and plain commands, for make or for nmake.
//!
//! Those pass no time through a file that nothing remakes. So a target lists all that is beneath it, down
//! to other targets.

use super::action::{Action, Command};
use super::build::{Build, Node, Value};
use super::marked::{self, MARK};
use super::syntax::{LineEnd, Syntax};
use crate::export::make::{SPECIAL, push_wrapped_rule};
use crate::frontend::template::{is_flags, is_tool};
use crate::limits;
use crate::report::Problem;
use crate::text::is_space;
use alloc::{format, vec, vec::Vec};
use bstr::ByteSlice;
use hashbrown::HashSet;

const KEYWORDS: &str = "break continue define elif else end endef endif error eval exit export for if ifdef \
    ifeq ifndef ifneq include let load local override print private read return rules set sinclude undefine \
    unexport vpath while";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Make {
    Posix,
    Nmake,
}

impl Make {
    fn spell(self, text: &[u8]) -> Vec<u8> {
        marked::spell(text, ("$(", ")"), |text| match self {
            Self::Posix => text.replace("$", "$$"),
            Self::Nmake => {
                // Only a dollar before a parenthesis is nmake's. It also takes C's comments from actions.
                let text = text.replace("$(", "$\0(").replace("/*", "/\0*");
                [&text[..], if text.ends_with(b"$") { b"\0" } else { b"" }]
                    .concat()
                    .replace("$\0", "$(\"$\")")
                    .replace("\0", "$(\"\")")
            }
        })
    }

    fn name(self, node: &Node<'_>) -> Result<Vec<u8>, Problem> {
        node.check_name("a makefile", SPECIAL)?;
        if self == Self::Nmake {
            node.check_name("an nmake makefile", b"$`\"'")?;
        }
        let is_keyword = KEYWORDS.split(' ').any(|it| it.as_bytes() == node.name);
        let is_special =
            matches!(node.name[..], [b'.', b'A'..=b'Z' | b'a'..=b'z', ..] | [b'-', ..]);
        let name = self.spell(&node.name);
        Ok(match self {
            Self::Posix if is_keyword || is_special => [b"./", &name[..]].concat(),
            Self::Nmake if is_keyword => [b"\"", &name[..], b"\""].concat(),
            _ => name,
        })
    }

    fn variable(self, name: &[u8], value: &Value) -> Option<Vec<u8>> {
        let (operator, value): (&str, Vec<u8>) = match (self, value) {
            (_, Value::Inherited) => return None,
            (Self::Nmake, Value::Text(text)) => ("=", self.spell(text)),
            (Self::Nmake, Value::Top) => ("=", b"$(PWD)".into()),
            (Self::Nmake, Value::Output(command)) => ("=", format!("`{command}`").into()),
            // The environment wins, as in MAM. But `?=` would also yield to make's own defaults.
            (Self::Posix, Value::Text(text)) => {
                let is_built_in =
                    is_tool(name) || is_flags(name) || name == b"RM" || name == b"DBG";
                (if is_built_in { "=" } else { "?=" }, self.spell(text))
            }
            (Self::Posix, Value::Top) => ("!=", b"pwd".into()),
            (Self::Posix, Value::Output(command)) => ("!=", command.as_bytes().into()),
        };
        Some([[name, operator.as_bytes(), &value].join(&b' ').trim_ascii_end(), b"\n"].concat())
    }

    fn recipe(self, action: &Action) -> Vec<u8> {
        let lines = match self {
            Self::Posix => action.commands.iter().map(|it| recipe_line(action, it)).collect(),
            Self::Nmake => vec![self.spell(&nmake_script(action))],
        };
        lines.iter().flat_map(|it| [b"\t", &it.replace("\n", "\n\t")[..], b"\n"].concat()).collect()
    }
}

/// The script as one continued line, unless it has a newline that the shell must see.
fn joined(script: &[u8]) -> Option<Vec<u8>> {
    let syntax =
        Syntax::of(script).filter(|it| it.line_ends.len() == script.find_iter("\n").count())?;
    let (mut text, mut start) = (Vec::new(), 0);
    for (end, kind) in syntax.line_ends {
        let line = &script[core::mem::replace(&mut start, end + 1)..end];
        let is_ended =
            kind == LineEnd::Blank || matches!(line, [.., byte, b';' | b'&'] if *byte != b'\\');
        text.extend([line, if is_ended { b" \\\n" } else { b"; \\\n" }].concat());
    }
    Some([&text, &script[start..]].concat())
}

/// A command with no newline but those in `separator`, which runs `script`.
fn evaluated(script: &[u8], separator: &str) -> Vec<u8> {
    let word =
        |line: &[u8]| [separator.as_bytes(), b"'", &line.replace("'", r"'\''"), b"'"].concat();
    let words: Vec<u8> = script.split_str("\n").flat_map(word).collect();
    [b"eval \"$(printf '%s\\n'", &words[..], b")\""].concat()
}

/// nmake keeps the indentation of a line that it takes to be within quotes, joins continued lines, and trims
/// the others.
fn nmake_script(action: &Action) -> Vec<u8> {
    let script = action.script().join(&b'\n');
    let is_closed = |line: &[u8]| {
        ["'", "\""].iter().all(|it| line.find_iter(it).count() % 2 == 0) && !line.ends_with(b"\\")
    };
    let lines: Vec<&[u8]> = script.split_str("\n").collect();
    let is_plain = lines
        .iter()
        .rev()
        .skip(1)
        .all(|line| is_closed(line) && line.last().is_some_and(|&it| !is_space(it)));
    if is_plain { script } else { evaluated(&script, " ") }
}

fn recipe_line(action: &Action, command: &Command) -> Vec<u8> {
    let is_compound = command.text.find_byteset(b";\n&|").is_some();
    let separator: &[u8] = if is_compound { b" || exit\n" } else { b" && " };
    let setup = action.setup.join(&b" && "[..]);
    let enter = [&setup[..], if setup.is_empty() { b"" } else { separator }].concat();
    let lenient: &[u8] = if command.needs_lenient_shell() { b"set +e\n" } else { b"" };
    let script = [&enter, lenient, &command.text].concat();
    let line = joined(&script).unwrap_or_else(|| evaluated(&script, " \\\n"));
    let guard: &[u8] = if matches!(line[..], [b'@' | b'-' | b'+', ..]) { b"\\" } else { b"" };
    [if command.ignores_failure { b"-" } else { &b""[..] }, guard, &Make::Posix.spell(&line)]
        .concat()
}

fn push_rule<'n>(text: &mut Vec<u8>, target: &[u8], names: impl Iterator<Item = &'n [u8]>) {
    push_wrapped_rule(text, target, names, b"   ");
}

/// Finds what a target has to list.
struct Closure<'b> {
    nodes: &'b [Node<'b>],
    seen_by: Vec<usize>,
    work: usize,
}

impl Closure<'_> {
    fn of(&mut self, target: usize) -> Result<Vec<usize>, Problem> {
        let (nodes, mut listed) = (self.nodes, Vec::new());
        let is_file = !nodes[target].is_virtual && nodes[target].action.is_some();
        let explicit = nodes[target].prerequisites.iter().filter(|it| !it.is_implicit);
        let mut pending: Vec<usize> = explicit.rev().map(|it| it.node).collect();
        while let Some(next) = pending.pop() {
            self.work += 1;
            limits::EXPORTED_EDGES.check(self.work)?;
            if core::mem::replace(&mut self.seen_by[next], target) == target {
                continue;
            }
            let node = &nodes[next];
            // A group is never up to date, so a file lists its members instead.
            let is_listed = match &node.action {
                Some(_) => true,
                None if node.is_group() => !is_file,
                None if node.name.contains(&MARK) && node.rule.present.is_none() => false,
                None => {
                    !node.rule.is_untimed && (!node.rule.is_optional || node.rule.present.is_some())
                }
            };
            listed.extend(is_listed.then_some(next));
            let stops = is_listed && (node.action.is_some() || node.is_group());
            let beneath = node.prerequisites.iter().filter(|it| it.is_implicit || !stops);
            pending.extend(beneath.rev().map(|it| it.node));
        }
        Ok(listed)
    }
}

/// The targets to make, one after the other, so that the actions of `goals` run in their order.
fn in_turn(build: &Build<'_>, goals: &[usize]) -> Vec<usize> {
    let (nodes, mut seen) = (&build.nodes, HashSet::new());
    let is_covered = |&it: &usize| nodes[it].is_target() || nodes[it].prerequisites.is_empty();
    let is_enough = build.is_in_order(goals) && goals.iter().all(is_covered);
    let end = goals.last().filter(|_| !is_enough).map_or(0, |last| last + 1);
    let actions = (0..end).filter(|&it| nodes[it].action.is_some());
    let goals = goals.iter().copied().filter(|&it| nodes[it].is_target());
    actions.chain(goals).filter(|&it| seen.insert(it)).collect()
}

pub(super) fn write(build: &Build<'_>, make: Make) -> Result<Vec<u8>, Problem> {
    let nodes = &build.nodes;
    let names: Vec<Vec<u8>> = nodes.iter().map(|it| make.name(it)).collect::<Result<_, _>>()?;
    let name = |index: usize| &names[index][..];
    let mut text = Vec::from(match make {
        Make::Posix => {
            "# Generated by mamake.\n\n.SUFFIXES :\n.NOTPARALLEL :\n.DELETE_ON_ERROR :\n\n"
        }
        Make::Nmake => "rules\n\n/* Generated by mamake. It needs no base rules. */\n\n",
    });
    text.extend(build.variables.iter().filter_map(|(name, it)| make.variable(name, it)).flatten());
    let is_target = |&it: &usize| nodes[it].is_target();
    let [default, everything, always] =
        ["default", "everything", "always"].map(|it| build.unused_name(it));
    let mut phony: Vec<&[u8]> =
        (0..nodes.len()).filter(|&it| nodes[it].is_virtual).map(name).collect();
    let mut groups = vec![(&everything, in_turn(build, &build.goals()))];
    groups.splice(..0, build.default_goals.iter().map(|goals| (&default, in_turn(build, goals))));
    // A goal that needs no other is the default by coming first.
    let first = if let [only] = groups[0].1[..] { Some(only) } else { None };
    let push_groups = |text: &mut Vec<u8>, groups: &[(&Vec<u8>, Vec<usize>)]| {
        for (group, members) in groups {
            let attributes = [&b".VIRTUAL"[..]].into_iter().filter(|_| make == Make::Nmake);
            push_rule(text, group, attributes.chain(members.iter().copied().map(name)));
        }
    };
    groups.drain(..usize::from(first.is_some()));
    phony.extend(groups.iter().map(|it| &it.0[..]));
    let (leading, trailing) = groups.split_at(if first.is_some() { 0 } else { groups.len() });
    push_groups(&mut text, leading);
    let first = first.into_iter();
    let rest =
        (0..nodes.len()).filter(is_target).filter(|it| first.clone().all(|first| first != *it));
    let mut closure = Closure { nodes, seen_by: vec![usize::MAX; nodes.len()], work: 0 };
    let mut by_products = Vec::new();
    for index in first.clone().chain(rest) {
        let (node, listed) = (&nodes[index], closure.of(index)?);
        by_products.extend(
            listed.iter().filter(|&it| !is_target(it) && nodes[*it].rule.present.is_none()),
        );
        let extra = match make {
            Make::Nmake => nmake_prerequisites(node),
            Make::Posix => node.is_forced.then(|| always.clone()).into_iter().collect(),
        };
        let listed = listed.iter().map(|&it| &names[it]).chain(&extra);
        push_rule(&mut text, name(index), listed.map(Vec::as_slice));
        text.extend(node.action.iter().flat_map(|action| make.recipe(action)));
    }
    push_groups(&mut text, trailing);
    if make == Make::Posix && nodes.iter().any(|it| it.is_forced) {
        push_rule(&mut text, &always, [].into_iter());
        phony.push(&always);
    }
    // A source that is not there yet is written by an action that does not say so.
    by_products.sort_unstable();
    by_products.dedup();
    for index in by_products {
        let attributes = [&b".DONTCARE"[..]].into_iter().filter(|_| make == Make::Nmake);
        push_rule(&mut text, name(index), attributes);
    }
    if make == Make::Posix && !phony.is_empty() {
        push_rule(&mut text, b".PHONY", phony.into_iter());
    }
    Ok(text)
}

/// The attributes, and the state variables by which a changed value remakes the target.
fn nmake_prerequisites(node: &Node<'_>) -> Vec<Vec<u8>> {
    if node.is_virtual || node.is_group() {
        let force = node.action.as_ref().map(|_| b".FORCE".into());
        return [b".VIRTUAL".into()].into_iter().chain(force).collect();
    }
    let mut seen = HashSet::new();
    let names = node.texts().skip(1).flat_map(marked::names).filter(|it| seen.insert(*it));
    let force = node.is_forced.then(|| b".FORCE".into());
    names.map(|name| [b"(", name, b")"].concat()).chain(force).collect()
}
