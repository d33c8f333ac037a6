//! The arguments of this run, and what it passes on to nested runs.
//!
//! The C mamake's options travel in `%{MAMAKEARGS}`, as they do there. The others travel in the
//! environment, in `MAMAKEFLAGS`, which reaches runs that no Mamfile passes arguments to.

use crate::cli::Cli;
use crate::{makefile, wrap};
use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command, CommandFactory, FromArgMatches};
use std::ffi::{OsStr, OsString};
use std::hash::{BuildHasher, RandomState};
use std::io::{IsTerminal, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

pub const FLAGS_VARIABLE: &str = "MAMAKEFLAGS";
const CLASSIC_OPTIONS: &str = "cefijknDFGNS";
/// What is about this run alone.
const NEVER_PASSED_ON: [&str; 4] = ["operands", "directory", "recurse", "wrap"];
/// The ids of `ToolOptions`, which are about this run alone too.
const TOOLS: [&str; 11] = [
    "export",
    "export_to",
    "flat",
    "fold_headers",
    "list",
    "why",
    "clean",
    "lint",
    "fmt",
    "upgrade",
    "check",
];

pub struct Invocation {
    /// The name by which the program was called.
    pub program: OsString,
    pub cli: Cli,
    /// For `%{MAMAKEARGS}`.
    pub nested_options: Vec<Vec<u8>>,
    /// The new value of `MAMAKEFLAGS`, if it needs one.
    pub nested_flags: Option<OsString>,
}

impl Invocation {
    pub fn from_environment() -> Result<Self, clap::Error> {
        let (program, typed) = arguments();
        let mut command = Cli::command();
        let mut flags = inherited_flags(&mut command)?;
        let arguments = [&program].into_iter().chain(&flags).chain(&typed);
        let matches = command.try_get_matches_from_mut(arguments)?;
        let mut cli = Cli::from_arg_matches(&matches)?;
        if cli.make().is_some() && (cli.accept || cli.recurse.is_some() || !cli.wrap.is_empty()) {
            let message = "--accept, --recurse and --wrap are for Mamfiles only\n";
            return Err(clap::Error::raw(ErrorKind::ArgumentConflict, message));
        }
        let pinned = pin_down(&mut cli);
        let (mut nested_options, inherited) = (Vec::new(), flags.len());
        // Parsing the typed ones alone keeps those that are inherited anyway from piling up.
        let matches = match inherited {
            0 => matches,
            _ => command.try_get_matches_from_mut([&program].into_iter().chain(&typed))?,
        };
        for option in given_options(&command, &matches) {
            let values = matches.get_raw(option.get_id().as_str()).into_iter().flatten();
            let mut values =
                values.filter(|_| option.get_action().takes_values()).map(|v| v.as_bytes());
            match option.get_short().filter(|&letter| CLASSIC_OPTIONS.contains(letter)) {
                // The name by which it calls nested runs says that.
                _ if cli.make().is_some() && option.get_id() == "dialect" => {}
                Some(letter) if cli.wrap.is_empty() && cli.make().is_none() => {
                    nested_options.extend(short_form(letter, values.next_back(), &cli));
                }
                _ => flags.extend(long_form(option, values.collect())),
            }
        }
        flags.extend(pinned);
        let nested_flags = (flags.len() > inherited).then(|| {
            let words: Vec<_> = flags.iter().map(|flag| quote(flag.as_bytes())).collect();
            OsString::from_vec(words.join(&b' '))
        });
        Ok(Self { program, cli, nested_options, nested_flags })
    }
}

/// The name by which the program was called, and the arguments that this call stands for.
pub fn arguments() -> (OsString, Vec<OsString>) {
    let (program, mut typed) = wrap::take_over(std::env::args_os().collect());
    if let Some(sorted) = makefile::sort_arguments(&program, &typed) {
        return (program, sorted);
    }
    let format = match Path::new(&program).file_name().and_then(OsStr::to_str) {
        Some("mamsh") => "sh",
        Some("mamdag") => "dag",
        Some("mamold") => "make",
        _ => return (program, typed),
    };
    // These tools are filters: they take a file, or else standard input.
    let file = match &typed[..] {
        [file] if !file.as_bytes().starts_with(b"-") => typed.pop(),
        _ => (!std::io::stdin().is_terminal()).then(|| "-".into()),
    };
    let file = file.into_iter().flat_map(|file| ["-f".into(), file]);
    typed.splice(..0, ["--export".into(), format.into()].into_iter().chain(file));
    (Path::new(&program).with_file_name("mamake").into(), typed)
}

/// Settles what must be the same in every nested run. Returns the options that say so.
fn pin_down(cli: &mut Cli) -> Vec<OsString> {
    let mut options = Vec::new();
    if let Some(seed @ None) = &mut cli.shuffle {
        let chosen = seed.insert(RandomState::new().hash_one(()) % 1_000_000_000);
        let _ = writeln!(std::io::stderr(), "mamake: --shuffle={chosen} repeats this order");
        options.push(format!("--shuffle={chosen}").into());
    }
    if cli.remote.remote.is_some() && cli.cache.cache.is_none() && !cli.no_state {
        cli.cache.cache = Some(None);
        options.push("--cache".into());
    }
    let cache = cli.cache.cache.as_mut().and_then(Option::as_mut);
    for (option, path) in [
        ("--profile=", cli.profile.as_mut()),
        ("--audit-json=", cli.audit.audit_json.as_mut()),
        ("--trace=", cli.trace.as_mut()),
        ("--cache=", cache),
    ] {
        if let Some(path) = path.filter(|path| path.is_relative()) {
            *path = std::path::absolute(&*path).unwrap_or_default();
            options.push(OsString::from_iter([option.as_ref(), path.as_os_str()]));
        }
    }
    options
}

/// `word` as a shell would read it back.
pub fn quote(word: &[u8]) -> Vec<u8> {
    // Arguments and the environment cannot hold the one thing that fails, a NUL.
    shlex::bytes::try_quote(word).unwrap_or_default().into_owned()
}

fn inherited_flags(command: &mut Command) -> Result<Vec<OsString>, clap::Error> {
    let text = std::env::var_os(FLAGS_VARIABLE).unwrap_or_default();
    let refuse = |why: &str| {
        clap::Error::raw(ErrorKind::InvalidValue, format!("{FLAGS_VARIABLE}: {}\n", why.trim_end()))
    };
    let words =
        shlex::bytes::split(text.as_bytes()).ok_or_else(|| refuse("a quote is left open"))?;
    let flags: Vec<_> = words.into_iter().map(OsString::from_vec).collect();
    if !flags.is_empty() {
        let matches = command
            .try_get_matches_from_mut([&OsString::from("mamake")].into_iter().chain(&flags))
            .map_err(|error| {
                let text = error.to_string();
                refuse(text.lines().next().unwrap_or_default().trim_start_matches("error: "))
            })?;
        if NEVER_PASSED_ON.iter().any(|id| matches.contains_id(id)) {
            return Err(refuse("it takes options only, and not -C, -r or --wrap"));
        }
    }
    Ok(flags)
}

/// The options to pass on, in the order in which they were typed.
fn given_options<'a>(command: &'a Command, matches: &ArgMatches) -> Vec<&'a Arg> {
    let is_given = |option: &&Arg| {
        let id = option.get_id().as_str();
        !NEVER_PASSED_ON.contains(&id)
            && !TOOLS.contains(&id)
            && !id.starts_with("remote")
            && !crate::sandbox::OPTION_IDS.contains(&id)
            && matches.try_contains_id(id).unwrap_or(false)
            && matches.value_source(id) == Some(ValueSource::CommandLine)
    };
    let mut given: Vec<_> = command.get_arguments().filter(is_given).collect();
    given.sort_by_key(|option| matches.index_of(option.get_id().as_str()));
    given
}

/// An option as the C mamake passes it on, and so in a form that it accepts.
fn short_form(letter: char, value: Option<&[u8]>, cli: &Cli) -> Vec<Vec<u8>> {
    match (letter, value, cli.jobs) {
        ('N', ..) => vec![b"-n".into()],
        ('j', _, Some(jobs)) => vec![format!("-j{jobs}").into()],
        ('f', Some(file), _) => vec![b"-f".into(), file.into()],
        _ => vec![[format!("-{letter}").as_bytes(), value.unwrap_or_default()].concat()],
    }
}

fn long_form(option: &Arg, values: Vec<&[u8]>) -> Vec<OsString> {
    let name = format!("--{}", option.get_long().unwrap_or_default());
    if values.is_empty() {
        return vec![name.into()];
    }
    values.iter().map(|value| OsString::from_vec([name.as_bytes(), b"=", value].concat())).collect()
}
