//! The arguments of this run, from all their sources: the command line, `MAMAKEFLAGS`, `.mamakerc`, the
//! program's name and a ksh tree.

use crate::arguments::{end_of_options, values_of};
use crate::cli::Cli;
use crate::nested::RunContext;
use crate::nested::options::{NestedOptions, inherited_flags};
use crate::tree::{self, Meaning};
use crate::{jobs, makefile, rc, request, wrap};
use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{ArgMatches, Command, CommandFactory, FromArgMatches};
use mamake_dialects::Make;
use std::ffi::{OsStr, OsString};
use std::io::IsTerminal;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub struct Invocation {
    /// The name by which the program was called.
    pub program: OsString,
    /// Whether that name has chosen a makefile dialect.
    pub is_called_as_make: bool,
    /// The arguments that the call stands for, with defaults, as clap has had them.
    pub arguments: Vec<OsString>,
    pub cli: Cli,
    pub nested: NestedOptions,
}

/// Why there is no run.
pub enum EarlyExit {
    /// A wrong command line, or a request for help.
    Usage(clap::Error),
    Other(anyhow::Error),
    NothingToDo,
}

impl From<clap::Error> for EarlyExit {
    fn from(error: clap::Error) -> Self {
        Self::Usage(error)
    }
}

/// Reads command lines that follow the options in `MAMAKEFLAGS`.
struct Parser {
    command: Command,
    program: OsString,
    called_as: Option<&'static Make>,
    flags: Vec<OsString>,
}

struct Parsed {
    arguments: Vec<OsString>,
    matches: ArgMatches,
    cli: Cli,
}

impl Parser {
    fn parse(&mut self, typed: &[OsString]) -> Result<Parsed, clap::Error> {
        let arguments = makefile::sort_arguments(&mut self.command, self.called_as, typed)
            .unwrap_or_else(|| typed.into());
        let all = [&self.program].into_iter().chain(&self.flags).chain(&arguments);
        let matches = self.command.try_get_matches_from_mut(all)?;
        Ok(Parsed { cli: Cli::from_arg_matches(&matches)?, matches, arguments })
    }

    /// Puts before `typed` the options of `.mamakerc` that nothing overrules, and parses the whole.
    fn parse_with_defaults(&mut self, typed: &mut Vec<OsString>) -> Result<Parsed, EarlyExit> {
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
        let directory = directory.unwrap_or_else(|| values_of(&own, "-C", "--directory").collect());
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
                && (id != "dialect"
                    || with_default.cli.make().is_none()
                    || with_default.cli.wrap.is_empty())
            {
                (*typed, parsed) = (longer, Ok(with_default));
            }
        }
        Ok(parsed?)
    }

    /// Adds to `typed` what the directory and the outer runs imply, and parses the whole.
    fn parse_in_context(
        &mut self,
        mut typed: Vec<OsString>,
        context: &mut RunContext,
    ) -> Result<Parsed, EarlyExit> {
        tree::take_request(&mut typed, context);
        let mut parsed = self.parse_with_defaults(&mut typed);
        let is_open = match &parsed {
            Ok(Parsed { cli, .. }) => cli.dialect.is_none() && cli.recurse.is_none(),
            Err(exit) => matches!(exit, EarlyExit::Usage(error) if error.use_stderr()),
        };
        if is_open
            && self.called_as.is_none()
            && let Some((make, choice)) = makefile::make_for_directory(&typed)
        {
            typed.insert(0, format!("--dialect={}", make.name).into());
            parsed = self.parse_with_defaults(&mut typed);
            crate::say("note", &choice);
        }
        if matches!(&parsed, Err(EarlyExit::Usage(error)) if error.kind() == ErrorKind::ArgumentConflict)
            && let Some(mut direct) = makefile::without_wrap(&typed)
            && let Ok(tool) = self.parse_with_defaults(&mut direct)
            && crate::request::task(&tool.cli.tool).is_some()
        {
            (typed, parsed) = (direct, Ok(tool));
        }
        let mut parsed = parsed?;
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
        let reads_makeflags = cli.make().is_some_and(|make| make.reads_makeflags);
        if !reads_makeflags && !cli.dry_run && !cli.print_only && jobs::is_dry_run() {
            implied.push("--dry-run".into());
        }
        if !implied.is_empty() {
            typed.splice(end_of_options(&typed)..end_of_options(&typed), implied);
            parsed = self.parse(&typed)?;
        }
        match tree::enter(&parsed.cli, context).map_err(EarlyExit::Other)? {
            Meaning::Unchanged => Ok(parsed),
            Meaning::NothingToClean => Err(EarlyExit::NothingToDo),
            Meaning::With { before, after } => {
                typed.splice(end_of_options(&typed)..end_of_options(&typed), after);
                Ok(self.parse(&[before, typed].concat())?)
            }
        }
    }
}

impl Cli {
    fn check_dialect(&self) -> Result<(), clap::Error> {
        let Some(make) = self.make() else { return Ok(()) };
        if self.accept || self.recurse.is_some() || (!self.wrap.is_empty() && !make.is_plain_make) {
            let message = match make.is_plain_make {
                true => "--accept and --recurse are for Mamfiles only\n",
                false => "--accept, --recurse and --wrap are for Mamfiles only\n",
            };
            return Err(clap::Error::raw(ErrorKind::ArgumentConflict, message));
        }
        Ok(())
    }
}

impl Invocation {
    /// Call this while there is only one thread: it sets the variables that a tree needs.
    pub fn from_environment(context: &mut RunContext) -> Result<Self, EarlyExit> {
        let (program, typed) = arguments();
        let mut command = Cli::command();
        let flags = inherited_flags(&mut command)?;
        let called_as = makefile::make_called(&program, &typed);
        let mut parser = Parser { command, program, called_as, flags };
        let Parsed { arguments, matches, mut cli } = parser.parse_in_context(typed, context)?;
        let Parser { mut command, program, flags, .. } = parser;
        cli.check_dialect()?;
        if request::has_no_plan(&cli) {
            return Err(EarlyExit::NothingToDo);
        }
        if let Some(script) = tree::package_command(&cli, context) {
            cli.wrap = script;
        }
        // Parsing the typed options alone keeps those that are inherited anyway from piling up.
        let typed = match flags.is_empty() {
            true => matches,
            false => command.try_get_matches_from_mut([&program].into_iter().chain(&arguments))?,
        };
        let nested = NestedOptions::new(&command, &typed, flags, &mut cli);
        Ok(Self { program, is_called_as_make: called_as.is_some(), arguments, cli, nested })
    }
}

/// The name by which the program was called, and the arguments that this call stands for.
fn arguments() -> (OsString, Vec<OsString>) {
    let (program, mut typed) = wrap::strip_prefix(std::env::args_os().collect());
    let format = match Path::new(&program).file_name().and_then(OsStr::to_str) {
        Some("mamsh") => "sh",
        Some("mamdag") => "dag",
        Some("mamold") => "oldmake",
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
