//! Runs of a makefile dialect: which make is meant, and which words of the command line are its own.

mod inputs;
mod lexer;
mod name;
mod split;

pub use name::make_called;

use crate::arguments::values_of;
use crate::cli::Cli;
use crate::invocation::Invocation;
use crate::wrap;
use anyhow::Result;
use clap::Command;
use lexer::{Lexer, Token};
use mamake_dialects::syntax::{Flag, Syntax};
use mamake_dialects::{MAKES, Make};
use name::{dialect_option, has_name_among, options};
use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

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
    if options(typed).any(|word| word == "--sandbox-entered") {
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
    let directory: PathBuf = values_of(typed, "-C", "--directory").collect();
    // `mamake -M static >Mamfile` finds an empty Mamfile.
    let has_mamfile = directory.join("Mamfile").metadata().is_ok_and(|file| file.len() > 0);
    !has_mamfile && make.file_names.iter().any(|name| directory.join(name).is_file())
}
