//! Tells from a rule alone whether its file may be written by hand. A doubt counts for the file.

use crate::plan::{Plan, Rule};
use crate::simulation::is_one_of;
use crate::text::{self, is_space, path};
use alloc::{vec, vec::Vec};
use bstr::ByteSlice;

const LAUNCHERS: &str = ". { bash env exec perl python python3 sh";
/// The words that may come before the program of a command.
const PREFIXES: &str = "! { } do done elif else env fi if ignore silent then until while";
const WRITE_NOTHING: &str = ": [ cd echo exit false for printf set test true";
/// The programs with which an action gives a file a first content, for the user to edit.
const SEEDING: &str = "[ cat cp install sed test";
/// The suffixes of files that nobody edits.
const BINARY_SUFFIXES: &str = "a dll dylib exe la lo o obj out pico po so stamp";

pub(super) fn may_be_by_hand(plan: &Plan, rule: &Rule) -> bool {
    let maker = plan.joint_maker(rule).map_or(rule, |index| &plan.rules[index]);
    let Some(commands) = &maker.commands else { return true };
    let programs = programs(&commands.body);
    let writers: Vec<_> = programs.iter().filter(|it| !is_one_of(WRITE_NOTHING, it)).collect();
    // A Mamfile's action must leave its target, but a makefile's need not.
    if writers.is_empty() || !maker.is_optional {
        return writers.is_empty();
    }
    let name = path::base_name(&rule.path);
    let is_text = name.rsplit_once_str(".").is_some_and(|it| !is_one_of(BINARY_SUFFIXES, it.1));
    // With no input, the action never runs once the file is there, and so edits last.
    let has_inputs = maker.inputs().next().is_some();
    (!has_inputs && (is_text || programs.iter().any(|it| is_one_of(SEEDING, it))))
        || (is_text && writers.iter().all(|it| *it == b"touch"))
        || only_shares_name(name, &commands.body, has_inputs)
}

/// Whether a target may only share its name with a file, as `test` does with a script that it runs.
fn only_shares_name(name: &[u8], script: &[u8], has_inputs: bool) -> bool {
    let stem = name.rsplit_once_str(".").map(|(stem, _)| stem);
    let (mut is_run, mut is_named) = (false, false);
    for command in script.split(|byte| b";&|(\n".contains(byte)) {
        let is_launcher =
            |word: &&[u8]| word.contains(&b'=') || is_one_of(LAUNCHERS, path::base_name(word));
        let mut words = text::words(command).skip_while(is_launcher);
        let program = words.next().unwrap_or_default();
        is_run |= path::base_name(program) == name;
        let only_prints = matches!(program, b"echo" | b"printf") && !command.contains(&b'>');
        let mentions = |word: &[u8]| word.contains_str(stem.unwrap_or(name));
        is_named |=
            (!only_prints && words.any(mentions)) || (program.contains(&b'>') && mentions(program));
    }
    !is_named && (is_run || (!has_inputs && stem.is_none()))
}

/// The base names of the programs that a script runs, and `>` for each redirection to a file.
fn programs(script: &[u8]) -> Vec<Vec<u8>> {
    let mut found = Vec::new();
    for words in simple_commands(script) {
        let is_file = |word: &[u8]| !word.starts_with(b"&") && !word.starts_with(b"/dev/");
        let redirections = words.array_windows().filter(|[a, b]| a == b">" && is_file(b));
        found.extend(redirections.map(|[sign, _]| sign.clone()));
        let is_prefix = |word: &[u8]| is_one_of(PREFIXES, word) || word.contains(&b'=');
        match &words[words.iter().take_while(|it| is_prefix(it)).count()..] {
            [] => {}
            [shell, .., option, inner]
                if shell.ends_with(b"sh") && matches!(option[..], [b'-', .., b'c']) =>
            {
                found.extend(programs(inner));
            }
            [program, ..] => found.push(path::base_name(program).into()),
        }
    }
    found
}

/// The words of each command, without their quotes. A `>` is a word of its own.
fn simple_commands(script: &[u8]) -> Vec<Vec<Vec<u8>>> {
    let (mut commands, mut words, mut word) = (vec![], vec![], vec![]);
    let (mut bytes, mut quote, mut last) = (script.iter().copied().chain(*b"\n"), None, 0);
    while let Some(byte) = bytes.next() {
        match (byte, quote) {
            (b'\\', None | Some(b'"')) => word.extend(bytes.next().filter(|&it| it != b'\n')),
            _ if quote == Some(byte) => quote = None,
            (_, Some(_)) => word.push(byte),
            (b'\'' | b'"', _) => quote = Some(byte),
            (b'&', _) if last == b'>' => word.push(byte),
            (b'>', _) if last == b'>' => {}
            _ if is_space(byte)
                || b"\n;&|()>".contains(&byte)
                || (byte == b'#' && word.is_empty()) =>
            {
                words.extend((!word.is_empty()).then(|| core::mem::take(&mut word)));
                match byte {
                    b'>' => words.push(vec![byte]),
                    b' ' | b'\t' => {}
                    _ => commands.push(core::mem::take(&mut words)),
                }
                if byte == b'#' {
                    bytes.find(|&it| it == b'\n');
                }
            }
            _ => word.push(byte),
        }
        last = byte;
    }
    commands
}
