//! The command line of the `nmake` dialect.

use super::{asks_for_sandbox, count_values, needs_grant};
use mamake_nmake::{has_long_option, takes_value};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

const FILES: [&str; 2] = ["Nmakefile", "nmakefile"];
/// Our long options that mean the same as a short one there.
const TRANSLATED: [(&[u8], &str); 4] =
    [(b"keep-going", "-k"), (b"ignore-errors", "-i"), (b"dry-run", "-n"), (b"print-only", "-N")];
/// Options of the base rules that have the name of one of ours.
const OF_BASE_RULES: [&[u8]; 4] = [b"recurse", b"debug-symbols", b"strip-symbols", b"profile"];

fn text(bytes: &[u8]) -> OsString {
    OsStr::from_bytes(bytes).into()
}

/// The values of an option of ours, in any of its forms.
pub fn values_of<'w>(
    words: &'w [OsString],
    short: &'w str,
    long: &'w str,
) -> impl Iterator<Item = &'w OsStr> {
    words.iter().enumerate().filter_map(move |(at, word)| {
        if word == short || word == long {
            return words.get(at + 1).map(OsString::as_os_str);
        }
        let after_long =
            word.as_bytes().strip_prefix(long.as_bytes()).and_then(|rest| rest.strip_prefix(b"="));
        after_long.or(word.as_bytes().strip_prefix(short.as_bytes())).map(OsStr::from_bytes)
    })
}

/// Whether the file to read is an `Nmakefile`. Where there is a `Mamfile` too, that is the one.
pub fn is_chosen_by_file(typed: &[OsString]) -> bool {
    let is_for_mamfiles = |word: &OsString| word == "--wrap" || word == "--recurse" || word == "-r";
    if typed.iter().any(is_for_mamfiles) {
        return false;
    }
    if let Some(file) = values_of(typed, "-f", "--file").last() {
        return Path::new(file)
            .file_name()
            .is_some_and(|name| FILES.iter().any(|known| name == *known));
    }
    let directory: PathBuf = values_of(typed, "-C", "--directory").collect();
    // `mamake -M static >Mamfile` finds an empty one.
    let has_mamfile = directory.join("Mamfile").metadata().is_ok_and(|file| file.len() > 0);
    !has_mamfile && FILES.iter().any(|name| directory.join(name).is_file())
}

/// The flags in a word, and the option after them with as much of its value as the word has.
pub fn split_options(word: &[u8]) -> (&[u8], Option<(u8, &[u8])>) {
    let letters =
        word.strip_prefix(b"-").filter(|rest| !rest.starts_with(b"-")).unwrap_or_default();
    let (flags, rest) =
        letters.split_at(letters.iter().take_while(|&&it| !takes_value(it)).count());
    (flags, rest.split_first().map(|(&letter, value)| (letter, value)))
}

/// Our options for `type[,subtype][:file]`. `None` if it is no type of MAM.
fn mam_options(value: &[u8]) -> Option<Vec<OsString>> {
    let mut parts = value.split(|&byte| byte == b':');
    let (kind, file) = (parts.next()?, parts.next().filter(|file| !matches!(*file, b"" | b"-")));
    match kind.split(|&byte| byte == b',').next()? {
        b"static" => {
            let output = file.map(|file| text(&[b"--export-to=", file].concat()));
            Some(["--export=mam".into()].into_iter().chain(output).collect())
        }
        b"dynamic" | b"regress" => {
            Some(vec![text(&[b"--trace=", file.unwrap_or(b"/dev/stdout")].concat())])
        }
        _ => None,
    }
}

/// Adds our options to `ours`, and returns the dialect's words. Only under the name `nmake` is `-C` its
/// flag, rather than our option for the directory.
pub fn sort(typed: &[OsString], is_called_so: bool, ours: &mut Vec<OsString>) -> Vec<OsString> {
    let (mut theirs, mut words) = (Vec::new(), typed.iter().cloned());
    while let Some(word) = words.next() {
        match word.as_bytes() {
            b"--" => theirs.extend([word].into_iter().chain(words.by_ref())),
            [b'-', b'-', option @ ..] => sort_long(option, &mut words, ours, &mut theirs),
            [b'-', b'C', attached @ ..] if !is_called_so => {
                let value = words.by_ref().take(usize::from(attached.is_empty()));
                ours.extend([word.clone()].into_iter().chain(value));
            }
            bytes => {
                let (flags, Some((letter, attached))) = split_options(bytes) else {
                    theirs.push(word);
                    continue;
                };
                theirs.extend((!flags.is_empty()).then(|| text(&[b"-", flags].concat())));
                let value = if attached.is_empty() { words.next() } else { Some(text(attached)) };
                sort_valued(letter, value, ours, &mut theirs);
            }
        }
    }
    if asks_for_sandbox(ours) {
        let files = ["-f", "-g", "-I"].map(|short| values_of(&theirs, short, short));
        let outside = files.into_iter().flatten().filter(|path| needs_grant(path));
        ours.extend(outside.flat_map(|path| ["--read".into(), path.into()]));
    }
    theirs
}

fn sort_valued(
    letter: u8,
    value: Option<OsString>,
    ours: &mut Vec<OsString>,
    theirs: &mut Vec<OsString>,
) {
    let value = match (letter, value) {
        (b'M', value)
            if let Some(options) =
                mam_options(value.as_ref().map_or(b"static", |it| it.as_bytes())) =>
        {
            return ours.extend(options);
        }
        (b'j', Some(value)) if value == "auto" => {
            Some(std::thread::available_parallelism().map_or(1, usize::from).to_string().into())
        }
        (_, value) => value,
    };
    theirs.extend([text(&[b'-', letter])].into_iter().chain(value));
}

fn sort_long(
    option: &[u8],
    words: &mut impl Iterator<Item = OsString>,
    ours: &mut Vec<OsString>,
    theirs: &mut Vec<OsString>,
) {
    let mut parts = option.splitn(2, |&byte| byte == b'=');
    let (name, attached) = (parts.next().unwrap_or_default(), parts.next());
    let word = text(&[b"--", option].concat());
    let letter = [(&b"file"[..], b'f'), (b"jobs", b'j'), (b"mam", b'M')]
        .into_iter()
        .find(|(long, _)| *long == name);
    if let Some((_, letter)) = letter {
        return sort_valued(letter, attached.map(text).or_else(|| words.next()), ours, theirs);
    }
    if let Some((_, short)) = TRANSLATED.iter().find(|(long, _)| *long == name) {
        return theirs.push(short.into());
    }
    let is_our_profile = name == b"profile" && attached.is_some_and(|value| value.len() > 1);
    let is_theirs = has_long_option(name) || (OF_BASE_RULES.contains(&name) && !is_our_profile);
    match (!is_theirs).then(|| count_values(OsStr::from_bytes(name))).flatten() {
        Some(count) => ours.extend([word].into_iter().chain(words.take(if attached.is_some() {
            0
        } else {
            count
        }))),
        None => theirs.push(word),
    }
}

pub fn wants_log(words: &[OsString]) -> bool {
    const LONG: [&str; 7] =
        ["--noexec", "--never", "--touch", "--list", "--explain", "--ruledump", "--vardump"];
    words.iter().any(|word| {
        LONG.iter().any(|long| word == long)
            || split_options(word.as_bytes()).0.iter().any(|letter| b"nNtlerv".contains(letter))
    })
}
