//! The command line of the `bmake` dialect.

use super::{asks_for_sandbox, count_values, needs_grant};
use mamake_bmake::OPTIONS_WITH_VALUE;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

/// Our long options that mean the same as a short one there.
const TRANSLATED: [(&str, &str); 7] = [
    ("directory", "-C"),
    ("file", "-f"),
    ("jobs", "-j"),
    ("keep-going", "-k"),
    ("ignore-errors", "-i"),
    ("dry-run", "-n"),
    ("print-only", "-N"),
];

/// Adds our options to `ours`, and returns the dialect's words.
pub fn sort(typed: &[OsString], ours: &mut Vec<OsString>) -> Vec<OsString> {
    let mut theirs = Vec::new();
    let mut words = typed.iter().cloned();
    while let Some(word) = words.next() {
        match word.as_bytes() {
            b"--" => theirs.extend([word].into_iter().chain(words.by_ref())),
            b"-M" => ours.push(word),
            [b'-', b'-', option @ ..] => {
                let mut parts = option.splitn(2, |&byte| byte == b'=').map(OsStr::from_bytes);
                let (name, attached) = (parts.next().unwrap_or_default(), parts.next());
                let values = words.by_ref().take(if attached.is_some() {
                    0
                } else {
                    count_values(name).unwrap_or(0)
                });
                match TRANSLATED.iter().find(|(long, _)| name == *long) {
                    Some((_, short)) => {
                        let values = attached.map(OsString::from).into_iter().chain(values);
                        theirs.extend([short.into()].into_iter().chain(values.map(|it| {
                            if name == "jobs" && it == "auto" { "1C".into() } else { it }
                        })));
                    }
                    None => ours.extend([word.clone()].into_iter().chain(values)),
                }
            }
            bytes => {
                let count =
                    usize::from(split_options(bytes).1.is_some_and(|(_, value)| value.is_empty()));
                theirs.extend([word].into_iter().chain(words.by_ref().take(count)));
            }
        }
    }
    if asks_for_sandbox(ours) { prepare_sandbox(&theirs, ours) } else { theirs }
}

/// The flags in a word, and the option after them with as much of its value as the word has.
pub fn split_options(word: &[u8]) -> (&[u8], Option<(u8, &[u8])>) {
    let letters = word.strip_prefix(b"-").unwrap_or_default();
    let (flags, rest) =
        letters.split_at(letters.iter().take_while(|it| !OPTIONS_WITH_VALUE.contains(it)).count());
    (flags, rest.split_first().map(|(&letter, value)| (letter, value)))
}

/// A sandbox has to know the directory and the makefiles beforehand. Returns the words without `-C`.
fn prepare_sandbox(words: &[OsString], ours: &mut Vec<OsString>) -> Vec<OsString> {
    let (mut kept, mut directory, mut inputs) = (Vec::new(), PathBuf::new(), Vec::new());
    let mut words = words.iter().cloned();
    while let Some(word) = words.next() {
        let (flags, Some((letter, attached))) = split_options(word.as_bytes()) else {
            let rest = if word == "--" { usize::MAX } else { 0 };
            kept.extend([word].into_iter().chain(words.by_ref().take(rest)));
            continue;
        };
        let value = if attached.is_empty() {
            words.next()
        } else {
            Some(OsStr::from_bytes(attached).into())
        };
        let with_letters = |letters: &[&[u8]]| {
            OsStr::from_bytes(&[&[&b"-"[..]], letters].concat().concat()).to_owned()
        };
        match (letter, &value) {
            (b'C', Some(value)) => {
                directory.push(value);
                kept.extend((!flags.is_empty()).then(|| with_letters(&[flags])));
                continue;
            }
            (b'f' | b'm' | b'I', Some(value)) if needs_grant(value) => inputs.push(value.clone()),
            _ => {}
        }
        kept.extend([with_letters(&[flags, &[letter]])].into_iter().chain(value));
    }
    ours.extend(inputs.into_iter().flat_map(|path| ["--read".into(), path]));
    if !directory.as_os_str().is_empty() {
        ours.extend(["--directory".into(), directory.into()]);
    }
    kept
}

pub fn wants_log(words: &[OsString]) -> bool {
    words.iter().map(|word| split_options(word.as_bytes())).any(|(flags, option)| {
        flags
            .iter()
            .copied()
            .chain(option.map(|it| it.0))
            .any(|letter| b"nNqtVvd".contains(&letter))
    })
}
