//! The words of a command line: finding an option before clap has run, and spelling one out again.

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

pub fn os_string(bytes: &[u8]) -> OsString {
    OsStr::from_bytes(bytes).into()
}

/// `word` as a shell would read it back.
pub fn quote(word: &[u8]) -> Vec<u8> {
    // Arguments and the environment cannot hold the one thing that fails, a NUL.
    shlex::bytes::try_quote(word).unwrap_or_default().into_owned()
}

/// `NAME=VALUE`.
pub fn with_value(name: &str, value: impl AsRef<OsStr>) -> OsString {
    OsString::from_iter([name.as_ref(), "=".as_ref(), value.as_ref()])
}

/// The index of the `--` or `--wrap` after which no word is an option of ours.
pub fn end_of_options(arguments: &[OsString]) -> usize {
    let is_end = |word: &OsString| {
        word == "--" || word == "--wrap" || word.as_bytes().starts_with(b"--wrap=")
    };
    arguments.iter().position(is_end).unwrap_or(arguments.len())
}

/// The values of an option of ours, in any of its forms. This is for options that decide on the dialect,
/// without which the other words cannot be parsed.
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

/// The options and operands that the command line behind `matches` gives.
pub fn given<'a>(command: &'a Command, matches: &ArgMatches) -> impl Iterator<Item = &'a Arg> {
    command.get_arguments().filter(|option| {
        let id = option.get_id().as_str();
        matches.try_contains_id(id).unwrap_or(false)
            && matches.value_source(id) == Some(ValueSource::CommandLine)
    })
}

/// Whether `option` belongs to `group`. `command` must have parsed something, which fills its groups.
pub fn is_in_group(command: &Command, option: &Arg, group: &str) -> bool {
    let group = command.get_groups().find(|it| it.get_id() == group);
    group.is_some_and(|group| group.get_args().any(|id| id == option.get_id()))
}

pub fn values<'a>(option: &Arg, matches: &'a ArgMatches) -> Vec<&'a OsStr> {
    let values = matches.get_raw(option.get_id().as_str()).into_iter().flatten();
    values.filter(|_| option.get_action().takes_values()).collect()
}

/// The words that give `option` as `matches` have it.
pub fn long_form(option: &Arg, matches: &ArgMatches) -> Vec<OsString> {
    let name = format!("--{}", option.get_long().unwrap_or_default());
    match &values(option, matches)[..] {
        [] => vec![name.into()],
        values => values.iter().map(|value| with_value(&name, value)).collect(),
    }
}

/// Parses options that come from a file or a variable. An error is one line, without clap's advice on usage.
pub fn parse_stored(
    command: &mut Command,
    words: impl IntoIterator<Item = OsString>,
) -> Result<ArgMatches, String> {
    command.try_get_matches_from_mut(["mamake".into()].into_iter().chain(words)).map_err(|error| {
        let text = error.to_string();
        match error.use_stderr() {
            true => text.lines().next().unwrap_or_default().trim_start_matches("error: ").into(),
            false => "--help and --version cannot be defaults".into(),
        }
    })
}
