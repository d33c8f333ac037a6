//! Runs of a makefile dialect: which make is meant, and which words of the command line are its own.

mod guess;
mod inputs;
mod lexer;
mod name;
mod split;

pub use name::make_called;

use crate::arguments::values_of;
use crate::cli::Cli;
use crate::invocation::Invocation;
use crate::{tree, wrap};
use anyhow::Result;
use clap::Command;
use lexer::{Lexer, Token};
use mamake_core::Dialect;
use mamake_dialects::syntax::{Flag, Syntax};
use mamake_dialects::{MAKES, Make};
use name::{PLAIN_NAME, dialect_option, has_name_among, options};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

impl Cli {
    /// `None` for a Mamfile.
    pub fn make(&self) -> Option<&'static Make> {
        Make::of(self.dialect?)
    }

    /// Whether this is a run of a makefile whose own options include the `flag` of its make.
    pub fn has_make_flag(&self, flag: fn(&Syntax) -> &Flag) -> bool {
        let Some(Make { syntax, .. }) = self.make() else { return false };
        let Flag { letters, long_names } = flag(syntax);
        Lexer::new(&self.operands, syntax).any(|token| match token {
            Token::Short { flags, valued } => {
                let last = valued.map(|(letter, _)| letter);
                flags.iter().chain(&last).any(|letter| letters.contains(letter))
            }
            Token::OptionalValue { flags, .. } => {
                flags.iter().any(|letter| letters.contains(letter))
            }
            Token::Long { name, attached: None, .. } => long_names.iter().any(|long| name == *long),
            Token::Long { .. } | Token::Operand(_) => false,
        })
    }
}

/// The value of `MAKE`: a path by which this program is `make` in any environment. Call this before
/// changing directory.
pub fn program(make: &Make, invocation: &Invocation) -> Result<Vec<u8>> {
    let called_as = &invocation.program;
    let path = match invocation.is_called_as_make {
        true if called_as.as_bytes().contains(&b'/') => std::path::absolute(called_as)?,
        true => called_as.into(),
        false => wrap::make_link(make.program_names.first().unwrap_or(&make.name))?,
    };
    Ok(path.as_os_str().as_bytes().into())
}

/// The arguments in the form for `command`: our options, and then the make's words as operands. `None` if
/// this is no run of a makefile, or if the arguments are in that form already.
pub fn sort_arguments(
    command: &mut Command,
    called_as: Option<&'static Make>,
    typed: &[OsString],
) -> Option<Vec<OsString>> {
    let wraps = typed.get(options(typed).count()).is_some_and(|word| word == "--wrap");
    if options(typed).any(|word| word == "--sandbox-entered") || (wraps && called_as.is_none()) {
        return None;
    }
    let make = called_as.or_else(|| match dialect_option(typed) {
        Some(name) => MAKES.iter().find(|make| name == make.name.as_bytes()),
        None => MAKES.iter().find(|make| is_chosen_by_file(make, typed)),
    })?;
    let (ours, theirs) = split::split(typed, &make.syntax, called_as.is_some(), command);
    let dialect = format!("--dialect={}", make.name).into();
    Some([dialect].into_iter().chain(ours).chain(["--".into()]).chain(theirs).collect())
}

/// Whether the file to read has a name that only `make` uses. A `Mamfile` beside such a file wins.
fn is_chosen_by_file(make: &Make, typed: &[OsString]) -> bool {
    let is_for_mamfiles = |word: &OsString| word == "--wrap" || word == "--recurse" || word == "-r";
    if make.file_names.is_empty() || typed.iter().any(is_for_mamfiles) {
        return false;
    }
    if let Some(file) = values_of(typed, "-f", "--file").last() {
        return has_name_among(file, make.file_names);
    }
    let directory = directory_of(typed);
    !has_mamfile(&directory) && make.file_names.iter().any(|name| directory.join(name).is_file())
}

fn directory_of(typed: &[OsString]) -> PathBuf {
    values_of(typed, "-C", "--directory").collect()
}

fn has_mamfile(directory: &Path) -> bool {
    // `mamake -M static >Mamfile` finds an empty Mamfile.
    directory.join("Mamfile").metadata().is_ok_and(|file| file.len() > 0)
}

/// For a run that nothing else gives a dialect, beside a plain makefile and no Mamfile: the make to read that
/// with, and a sentence that says so.
pub fn make_for_directory(typed: &[OsString]) -> Option<(&'static Make, String)> {
    let is_settled = |word: &OsString| {
        [
            "--wrap",
            "--recurse",
            "--help",
            "--version",
            "--sandbox-entered",
            "--cache-stats",
            "--cache-clear",
        ]
        .iter()
        .any(|it| word == it)
    };
    let directory = directory_of(typed);
    if typed.iter().any(is_settled)
        || dialect_option(typed).is_some()
        || values_of(typed, "-f", "--file").next().is_some()
        || has_mamfile(&directory)
        || MAKES.iter().any(|make| is_chosen_by_file(make, typed))
    {
        return None;
    }
    let path = guess::common_makefile(&directory).filter(|_| !tree::is_inside(&directory))?;
    let (make, why) = match guess::make_by_syntax(&path) {
        Some(make) => (make, "as its syntax shows"),
        None => (guess::usual_make()?, "the usual one here"),
    };
    Some((make, format!("reading {} with --dialect {}, {why}", path.display(), make.name)))
}

/// The make that the word `make` is to mean beneath this run, if that must be this program.
pub fn make_beneath(invocation: &Invocation) -> Option<&'static Make> {
    let cli = &invocation.cli;
    let Some(program) = cli.wrap.first() else {
        // An older GNU make could not join the jobserver. A link called `make` has no need of another.
        let is_plain = has_name_among(&invocation.program, &[PLAIN_NAME]);
        return cli.make().filter(|make| make.dialect == Dialect::Gmake && !is_plain);
    };
    let needs_engine = cli.state
        || cli.cache.cache.is_some()
        || cli.audit.audit.is_some()
        || cli.profile.is_some()
        || cli.trace.is_some()
        || cli.explain;
    cli.make().or(plain_make_named(program).filter(|_| needs_engine))
}

/// The make that a wrapped `program` is, if that is one which the word `make` can mean.
fn plain_make_named(program: &OsStr) -> Option<&'static Make> {
    match has_name_among(program, &[PLAIN_NAME]) {
        true => guess::usual_make(),
        false => {
            MAKES.iter().find(|it| it.is_plain_make && has_name_among(program, it.program_names))
        }
    }
}

/// The command of `--wrap`, with `link` in the place of a make that it names by any path.
pub fn wrapped_command(cli: &Cli, link: Option<PathBuf>) -> Vec<OsString> {
    let mut command = cli.wrap.clone();
    if let Some((program, link)) =
        command.first_mut().filter(|it| plain_make_named(it).is_some()).zip(link)
    {
        *program = link.into();
    }
    command
}

/// An export or a tool cannot wrap a command. For one with `--wrap make`, these arguments read the makefile in
/// this very run.
pub fn without_wrap(typed: &[OsString]) -> Option<Vec<OsString>> {
    let (own, [wrap, program, arguments @ ..]) = typed.split_at(options(typed).count()) else {
        return None;
    };
    let make = plain_make_named(program).filter(|_| wrap == "--wrap")?;
    Some([own, &[format!("--dialect={}", make.name).into()], arguments].concat())
}
