//! An action's script as a template: the front end's commands, found again in the text that would run.

use super::marked::is_in_name;
use crate::frontend::template::{Reference, Template, is_flags};
use crate::plan::{Commands, Rule};
use crate::text::is_space;
use alloc::vec::Vec;
use bstr::ByteSlice;

/// How far past the last word the next one may be.
const WIDEST_GAP: usize = 4096;

/// The starts of the lines that only give a shell nmake's `silent` and `ignore`.
const PREFIX_DEFINITIONS: [&str; 3] = ["alias silent=", "silent() ", "ignore() "];

/// The starts of the variables by which makes tell each other of themselves and of their machine.
const OF_MAKE: &str = "HOST_ JOT_CMD MACHINE MAKE MAMAKE MFLAGS OBJROOT OBJTOP SRCTOP SYS_OS_MK _HOST_ _THISDIR_ isPOSIX_SHELL";

pub(super) struct Script {
    /// The lines that export and unset variables.
    pub environment: Template,
    pub template: Template,
    /// Whether the script runs under `set -e`.
    pub stops_at_failure: bool,
    /// Whether `silent` and `ignore` are prefixes of commands.
    pub has_prefixes: bool,
}

impl Script {
    pub fn of(rule: &Rule, commands: &Commands) -> Self {
        let (mut environment, mut template, mut rest) = <(Template, Template, Vec<u8>)>::default();
        let (mut stops_at_failure, mut has_prefixes) = (false, false);
        for line in commands.setup.split_inclusive(|&it| it == b'\n') {
            let line = line.strip_suffix(b"\n").unwrap_or(line);
            if line == b"set -e" {
                stops_at_failure = true;
            } else if PREFIX_DEFINITIONS.iter().any(|it| line.starts_with_str(it)) {
                has_prefixes = true;
            } else if !(rest.is_empty()
                && push_export(&mut environment, line, rule, &commands.body))
            {
                rest.extend(line.iter().chain(b"\n"));
            }
        }
        rest.extend_from_slice(&commands.body);
        if !commands.globs && rest.find_byteset(b"*?[$`").is_some() {
            template.text.extend_from_slice(b"set -f\n");
        }
        let mut rest = &rest[..];
        for command in &rule.references.commands {
            rest = push_command(&mut template, rest, command);
        }
        template.text.extend_from_slice(rest);
        Self { environment, template, stops_at_failure, has_prefixes }
    }
}

/// Takes a line `unset NAME`, or `export NAME=WORD`, whose value becomes a reference.
fn push_export(script: &mut Template, line: &[u8], rule: &Rule, body: &[u8]) -> bool {
    if line.strip_prefix(b"unset ").is_some_and(|name| name.iter().all(|&it| is_in_name(it))) {
        script.text.extend(line.iter().chain(b"\n"));
        return true;
    }
    let assignment = line.strip_prefix(b"export ").and_then(|it| it.split_once_str("="));
    let Some((name, word)) = assignment.filter(|it| it.0.iter().all(|&it| is_in_name(it))) else {
        return false;
    };
    let quoted = word.strip_prefix(b"'").and_then(|it| it.strip_suffix(b"'"));
    let value = quoted.unwrap_or(word);
    if value.contains(&b'\'') {
        return false;
    }
    if OF_MAKE.split(' ').any(|it| name.starts_with_str(it)) && !body.contains_str(name) {
        return true;
    }
    if value.find_byteset(b"\"\\$`").is_some() || (quoted.is_none() && value.contains(&b' ')) {
        script.text.extend(line.iter().chain(b"\n"));
        return true;
    }
    script.text.extend([b"export ", name, b"=\""].concat());
    let mut pinned = rule.references.pinned.iter().filter(|it| it.0 == name).peekable();
    let is_pinned = pinned.peek().is_some();
    match pinned.find(|it| it.1.text == value) {
        Some((_, spelling)) => script.push(spelling),
        None if is_pinned => script.text.extend_from_slice(value),
        None => script.push_value(name, &value.to_vec().into()),
    }
    script.text.extend_from_slice(b"\"\n");
    true
}

/// Appends `rest` up to the end of `part`, which is there `at` an offset, apart from the white space around it.
/// Returns what follows.
fn push_found<'t>(script: &mut Template, rest: &'t [u8], at: usize, part: &Template) -> &'t [u8] {
    let text = &part.text;
    let (start, end) = (text.len() - text.trim_ascii_start().len(), text.trim_ascii_end().len());
    let (before, after) = (&rest[..at], &rest[at + end - start..]);
    // White space that the script has lost is put back only to keep empty values and flags apart.
    let is_loose = |it: &&Reference| it.start == it.end || is_flags(&it.name);
    let mut loose = part.references.iter().filter(is_loose);
    let (before, start) = match before.strip_suffix(&text[..start]) {
        Some(before) => (before, 0),
        None => (before, if loose.clone().any(|it| it.start < start) { 0 } else { start }),
    };
    let (after, end) = match after.strip_prefix(&text[end..]) {
        Some(after) => (after, text.len()),
        None => (after, if loose.any(|it| it.end > end) { text.len() } else { end }),
    };
    script.text.extend_from_slice(before);
    script.push(&part.slice(start, end));
    after
}

/// Appends `rest` up to the end of `command`, and returns what follows.
fn push_command<'t>(script: &mut Template, rest: &'t [u8], command: &Template) -> &'t [u8] {
    let text = command.text.trim_end_with(|it| it == '\n');
    let signs = text.iter().take_while(|&&it| b"@-+".contains(&it) || is_space(it)).count();
    let after_signs = text[..signs].iter().rposition(|&it| !is_space(it)).map_or(0, |at| at + 1);
    for start in [0, after_signs] {
        let wanted = text[start..].trim_ascii();
        if let Some(at) = rest.find(wanted).filter(|_| !wanted.is_empty()) {
            return push_found(script, rest, at, &command.slice(start, text.len()));
        }
    }
    push_words(script, rest, command)
}

/// The same word by word, for a command that a viewpath has changed or a nested make has split.
fn push_words<'t>(script: &mut Template, mut rest: &'t [u8], command: &Template) -> &'t [u8] {
    // The empty references since the last word, if that was found.
    let mut empty: Option<Vec<Template>> = None;
    let push_all = |script: &mut Template, words: Option<Vec<Template>>| {
        for word in words.iter().flatten() {
            script.text.push(b' ');
            script.push(word);
        }
    };
    for word in command.words() {
        let wanted = word.text.trim_ascii();
        if wanted.is_empty() {
            empty.iter_mut().for_each(|empty| empty.push(word.clone()));
            continue;
        }
        let is_edge = |byte: Option<&u8>| byte.is_none_or(|&it| is_space(it));
        let is_whole =
            |&at: &usize| is_edge(rest[..at].last()) && is_edge(rest.get(at + wanted.len()));
        let near = &rest[..rest.len().min(WIDEST_GAP + wanted.len())];
        let Some(at) = near.find_iter(wanted).find(is_whole) else {
            empty = None;
            continue;
        };
        push_all(script, empty.replace(Vec::new()));
        rest = push_found(script, rest, at, &word);
    }
    push_all(script, empty);
    rest
}
