//! The arguments of this run, and what it passes on to nested runs.
//!
//! The C mamake's options travel in `%{MAMAKEARGS}`, as they do there. The others travel in the
//! environment, in `MAMAKEFLAGS`, which reaches runs that no Mamfile passes arguments to.

use crate::cli::Cli;
use crate::makefile::{self, Make};
use crate::tree::{self, Meaning};
use crate::{jobs, rc, wrap};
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
const NEVER_PASSED_ON: [&str; 5] = ["operands", "directory", "recurse", "wrap", "tree_origin"];
/// The ids of `ToolOptions`, which are about this run alone too.
const TOOLS: [&str; 12] = [
    "export",
    "export_to",
    "flat",
    "fold_headers",
    "list",
    "why",
    "affected",
    "clean",
    "lint",
    "fmt",
    "upgrade",
    "check",
];

pub struct Invocation {
    /// The name by which the program was called.
    pub program: OsString,
    /// The arguments that the call stands for, with defaults, as clap has had them.
    pub arguments: Vec<OsString>,
    pub cli: Cli,
    /// For `%{MAMAKEARGS}`.
    pub nested_options: Vec<Vec<u8>>,
    /// The new value of `MAMAKEFLAGS`, if it needs one.
    pub nested_flags: Option<OsString>,
}

/// Why there is no run.
pub enum Refusal {
    /// A wrong command line, or a request for help.
    Usage(clap::Error),
    Other(anyhow::Error),
    NothingToDo,
}

impl From<clap::Error> for Refusal {
    fn from(error: clap::Error) -> Self {
        Self::Usage(error)
    }
}

/// Reads command lines that follow the options in `MAMAKEFLAGS`.
struct Parser {
    command: Command,
    program: OsString,
    flags: Vec<OsString>,
}

struct Parsed {
    arguments: Vec<OsString>,
    matches: ArgMatches,
    cli: Cli,
}

impl Parser {
    fn parse(&mut self, typed: &[OsString]) -> Result<Parsed, clap::Error> {
        let arguments =
            makefile::sort_arguments(&self.program, typed).unwrap_or_else(|| typed.into());
        let all = [&self.program].into_iter().chain(&self.flags).chain(&arguments);
        let matches = self.command.try_get_matches_from_mut(all)?;
        Ok(Parsed { cli: Cli::from_arg_matches(&matches)?, matches, arguments })
    }

    /// Puts before `typed` the options of `.mamakerc` that nothing overrules, and parses the whole.
    fn parse_with_defaults(&mut self, typed: &mut Vec<OsString>) -> Result<Parsed, Refusal> {
        // A default dialect may yet make sense of what is an error now.
        let mut parsed = self.parse(typed);
        let own: Vec<OsString> = typed[..end_of_options(typed)].into();
        let is_skipped = match &parsed {
            Ok(Parsed { cli, .. }) => cli.no_rc || cli.sandbox.sandbox_entered,
            Err(error) => {
                !error.use_stderr() || own.iter().chain(&self.flags).any(|it| it == "--no-rc")
            }
        };
        if is_skipped {
            return Ok(parsed?);
        }
        let directory = parsed.as_ref().ok().and_then(|parsed| parsed.cli.directory.clone());
        let directory =
            directory.unwrap_or_else(|| makefile::values_of(&own, "-C", "--directory").collect());
        let usage = |error| clap::Error::raw(ErrorKind::InvalidValue, format!("{error:#}\n"));
        let mut defaults = rc::read(&Path::new(".").join(directory)).map_err(usage)?;
        // The last of two wins, and the dialect decides how the others are read.
        defaults.reverse();
        defaults.sort_by_key(|option| option.id != "dialect");
        for rc::DefaultOption { id, words } in defaults {
            let is_given =
                |it: &Parsed| it.matches.value_source(&id) == Some(ValueSource::CommandLine);
            let longer = [&words[..], typed].concat();
            if !parsed.as_ref().is_ok_and(is_given)
                && let Ok(with_default) = self.parse(&longer)
                && with_default.cli.check_dialect().is_ok()
            {
                (*typed, parsed) = (longer, Ok(with_default));
            }
        }
        Ok(parsed?)
    }

    /// Adds to `typed` what the surroundings imply, and parses the whole.
    fn parse_in_context(&mut self, mut typed: Vec<OsString>) -> Result<Parsed, Refusal> {
        tree::take_request(&mut typed);
        let mut parsed = self.parse_with_defaults(&mut typed)?;
        let cli = &parsed.cli;
        if cli.sandbox.sandbox_entered {
            return Ok(parsed);
        }
        let (mut command, start) = (cli.wrap.clone(), cli.directory.clone().unwrap_or_default());
        let mut implied = Vec::new();
        if typed.ends_with(&command)
            && let Some(limit) = wrap::move_job_limit(&mut command, &start)
        {
            typed.splice(typed.len() - cli.wrap.len().., command);
            implied.push(limit);
        }
        // bmake reads `MAKEFLAGS` itself.
        if cli.make() != Some(Make::Bmake) && !cli.dry_run && !cli.print_only && jobs::is_dry_run()
        {
            implied.push("--dry-run".into());
        }
        if !implied.is_empty() {
            typed.splice(end_of_options(&typed)..end_of_options(&typed), implied);
            parsed = self.parse(&typed)?;
        }
        match tree::enter(&parsed.cli).map_err(Refusal::Other)? {
            Meaning::Unchanged => Ok(parsed),
            Meaning::NothingToClean => Err(Refusal::NothingToDo),
            Meaning::With { before, after } => {
                typed.splice(end_of_options(&typed)..end_of_options(&typed), after);
                Ok(self.parse(&[before, typed].concat())?)
            }
        }
    }
}

/// The index of the `--` or `--wrap` after which no word is an option of ours.
pub fn end_of_options(arguments: &[OsString]) -> usize {
    let is_end = |word: &OsString| {
        word == "--" || word == "--wrap" || word.as_bytes().starts_with(b"--wrap=")
    };
    arguments.iter().position(is_end).unwrap_or(arguments.len())
}

impl Cli {
    fn check_dialect(&self) -> Result<(), clap::Error> {
        if self.make().is_some() && (self.accept || self.recurse.is_some() || !self.wrap.is_empty())
        {
            let message = "--accept, --recurse and --wrap are for Mamfiles only\n";
            return Err(clap::Error::raw(ErrorKind::ArgumentConflict, message));
        }
        Ok(())
    }
}

impl Invocation {
    /// Call it while there is only one thread: it sets the variables that a tree needs.
    pub fn from_environment() -> Result<Self, Refusal> {
        let (program, typed) = arguments();
        let mut command = Cli::command();
        let flags = inherited_flags(&mut command)?;
        let mut parser = Parser { command, program, flags };
        let Parsed { arguments: typed, matches, mut cli } = parser.parse_in_context(typed)?;
        let Parser { mut command, program, mut flags } = parser;
        cli.check_dialect()?;
        if let Some(script) = tree::package_command(&cli) {
            cli.wrap = script;
        }
        let pinned = pin_down(&mut cli);
        let (mut nested_options, inherited) = (Vec::new(), flags.len());
        // Parsing the typed ones alone keeps those that are inherited anyway from piling up.
        let matches = match inherited {
            0 => matches,
            _ => command.try_get_matches_from_mut([&program].into_iter().chain(&typed))?,
        };
        for option in given_options(&command, &matches) {
            match option.get_short().filter(|&letter| CLASSIC_OPTIONS.contains(letter)) {
                // The name by which it calls nested runs says that.
                _ if cli.make().is_some() && option.get_id() == "dialect" => {}
                Some(letter) if cli.wrap.is_empty() && cli.make().is_none() => {
                    nested_options.extend(short_form(letter, values(option, &matches).pop(), &cli));
                }
                _ => flags.extend(long_form(option, &matches)),
            }
        }
        flags.extend(pinned);
        let nested_flags = (flags.len() > inherited).then(|| {
            let words: Vec<_> = flags.iter().map(|flag| quote(flag.as_bytes())).collect();
            OsString::from_vec(words.join(&b' '))
        });
        Ok(Self { program, arguments: typed, cli, nested_options, nested_flags })
    }
}

/// The name by which the program was called, and the arguments that this call stands for.
fn arguments() -> (OsString, Vec<OsString>) {
    let (program, mut typed) = wrap::take_over(std::env::args_os().collect());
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
    if (cli.remote.remote.is_some() || cli.cache.cache_verify)
        && cli.cache.cache.is_none()
        && !cli.no_state
    {
        cli.cache.cache = Some(None);
        options.push("--cache".into());
    }
    let cache = cli.cache.cache.as_mut().and_then(Option::as_mut);
    for (option, path) in [
        ("--profile", cli.profile.as_mut()),
        ("--audit-json", cli.audit.audit_json.as_mut()),
        ("--trace", cli.trace.as_mut()),
        ("--cache", cache),
    ] {
        if let Some(path) = path.filter(|path| path.is_relative()) {
            *path = std::path::absolute(&*path).unwrap_or_default();
            options.push(with_value(option, path));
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
            .map_err(|error| refuse(&first_line(&error)))?;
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

fn values<'a>(option: &Arg, matches: &'a ArgMatches) -> Vec<&'a [u8]> {
    let values = matches.get_raw(option.get_id().as_str()).into_iter().flatten();
    values.filter(|_| option.get_action().takes_values()).map(OsStr::as_bytes).collect()
}

/// The words that give `option` as `matches` have it.
pub fn long_form(option: &Arg, matches: &ArgMatches) -> Vec<OsString> {
    let name = format!("--{}", option.get_long().unwrap_or_default());
    match &values(option, matches)[..] {
        [] => vec![name.into()],
        values => values.iter().map(|value| with_value(&name, OsStr::from_bytes(value))).collect(),
    }
}

/// `NAME=VALUE`.
pub fn with_value(name: &str, value: impl AsRef<OsStr>) -> OsString {
    OsString::from_iter([name.as_ref(), "=".as_ref(), value.as_ref()])
}

/// What is wrong, without clap's advice on usage.
pub fn first_line(error: &clap::Error) -> String {
    error.to_string().lines().next().unwrap_or_default().trim_start_matches("error: ").into()
}
