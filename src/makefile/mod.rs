//! The command lines of the makefile dialects: our long options are for us, and all else is for them.

mod bmake;
mod nmake;

pub use nmake::values_of;

use crate::cli::{Cli, DialectName};
use crate::wrap;
use anyhow::Result;
use clap::CommandFactory;
use mamake_core::host::{Host, Status};
use mamake_core::{Listener, Options};
use std::ffi::{OsStr, OsString};
use std::fs::Metadata;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Make {
    Bmake,
    Nmake,
}

impl Cli {
    /// `None` for a Mamfile.
    pub fn make(&self) -> Option<Make> {
        match self.dialect? {
            DialectName::Bmake => Some(Make::Bmake),
            DialectName::Nmake => Some(Make::Nmake),
            DialectName::Mamake | DialectName::Original => None,
        }
    }
}

impl Make {
    fn name(self) -> &'static str {
        match self {
            Self::Bmake => "bmake",
            Self::Nmake => "nmake",
        }
    }

    pub fn is_called_as(self, program: &OsStr) -> bool {
        Path::new(program).file_name().is_some_and(|name| name == self.name())
    }

    pub fn build(
        self,
        options: &Options,
        host: &mut dyn Host,
        listener: &mut dyn Listener,
    ) -> Status {
        match self {
            Self::Bmake => mamake_bmake::build(options, host, listener),
            Self::Nmake => mamake_nmake::build(options, host, listener),
        }
    }

    /// Whether the dialect's words ask for output that a status line would be in the way of.
    pub fn wants_log(self, words: &[OsString]) -> bool {
        match self {
            Self::Bmake => bmake::wants_log(words),
            Self::Nmake => nmake::wants_log(words),
        }
    }

    /// Whether the dialect's words have `-k`.
    pub fn keeps_going(self, words: &[OsString]) -> bool {
        self.has_flag(words, b'k', "--keepgoing")
    }

    /// Whether the dialect's words have an `-e` of its own that means what ours does.
    pub fn explains(self, words: &[OsString]) -> bool {
        self == Self::Nmake && self.has_flag(words, b'e', "--explain")
    }

    fn has_flag(self, words: &[OsString], letter: u8, long: &str) -> bool {
        let split = match self {
            Self::Bmake => bmake::split_options,
            Self::Nmake => nmake::split_options,
        };
        words.iter().any(|word| split(word.as_bytes()).0.contains(&letter) || word == long)
    }

    /// The value of `MAKE`: a path by which this program is that make in any environment. Ask before
    /// changing directory.
    pub fn program(self, called_as: &OsStr) -> Result<Vec<u8>> {
        let path = match self.is_called_as(called_as) {
            true if called_as.as_bytes().contains(&b'/') => std::path::absolute(called_as)?,
            true => called_as.into(),
            false => wrap::make_link(self.name())?,
        };
        Ok(path.as_os_str().as_bytes().into())
    }
}

/// The arguments as clap is to have them: our options, and then the dialect's words as operands. `None`
/// if this is no run of such a dialect, or if they are in that form already.
pub fn sort_arguments(program: &OsStr, typed: &[OsString]) -> Option<Vec<OsString>> {
    let options = || typed.iter().take_while(|word| *word != "--" && *word != "--wrap");
    if options().any(|word| word == "--sandbox-entered") {
        return None;
    }
    let named = options().enumerate().find_map(|(at, word)| match word.as_bytes() {
        b"--dialect" => typed.get(at + 1).map(|name| name.as_bytes()),
        word => word.strip_prefix(b"--dialect="),
    });
    let is_chosen =
        |make: &Make| make.is_called_as(program) || named == Some(make.name().as_bytes());
    let by_file = || (named.is_none() && nmake::is_chosen_by_file(typed)).then_some(Make::Nmake);
    let make = [Make::Bmake, Make::Nmake].into_iter().find(is_chosen).or_else(by_file)?;
    let mut ours = vec![format!("--dialect={}", make.name()).into()];
    let theirs = match make {
        Make::Bmake => bmake::sort(typed, &mut ours),
        Make::Nmake => nmake::sort(typed, make.is_called_as(program), &mut ours),
    };
    Some(ours.into_iter().chain(["--".into()]).chain(theirs).collect())
}

/// How many words after it one of our long options takes. `None` if we have no such option.
fn count_values(name: &OsStr) -> Option<usize> {
    let mut command = Cli::command();
    command.build();
    let option = command
        .get_arguments()
        .find(|option| option.get_long().is_some_and(|long| long == name))?;
    let count = option.get_num_args().filter(|_| !option.is_require_equals_set());
    Some(count.map_or(0, |count| count.min_values()))
}

/// Whether a sandbox has to be granted a path that an option of the dialect names. Every sandbox has
/// its devices and standard input, and a relative path is taken to be in the build's trees.
fn needs_grant(path: &OsStr) -> bool {
    let path = Path::new(path);
    let is_device = |file: Metadata| file.file_type().is_char_device();
    path.is_absolute()
        && path != Path::new("/dev/stdin")
        && path.metadata().is_ok_and(|file| !is_device(file))
}

fn asks_for_sandbox(ours: &[OsString]) -> bool {
    ours.iter().any(|word| word.as_bytes().starts_with(b"--sandbox") || word == "--show-grants")
}
