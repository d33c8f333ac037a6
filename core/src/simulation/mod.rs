//! Finds the programs that a shell script would run, without running them.
//!
//! The simulation has the shell's variables, functions and control flow. Where only a real run could decide,
//! it takes every branch once. A command substitution is run for real, but only if its output is needed and
//! it shows no sign of writing.

mod conditions;
mod control;
mod expand;
mod pieces;
mod risk;
mod shell;
mod state;
mod syntax;
mod tokens;
mod world;

pub(crate) use pieces::Piece;
pub(crate) use syntax::Word;
pub(crate) use world::World;

use crate::host::read::read_more;
use crate::host::{Assignment, FileKind, Host};
use crate::text::{self, shell::is_variable_name};
use alloc::vec::Vec;
use control::Interpreter;
use shell::Shell;
use syntax::Kind;

/// Stands in a word for text that cannot be known. No script can hold a NUL byte.
const UNKNOWN: &[u8] = b"\0\0";
/// How deep commands, calls and expansions are followed.
const DEEPEST: usize = 100;
/// How many bytes and commands any script may go through, and how many more for each byte of its own.
const EFFORT: usize = 2_000_000;
const EFFORT_PER_BYTE: usize = 100;

pub(crate) fn is_known(word: &[u8]) -> bool {
    !word.contains(&0)
}

/// Whether `word` is among the words of `list`.
pub(crate) fn is_one_of(list: &str, word: &[u8]) -> bool {
    text::words(list.as_bytes()).any(|known| known == word)
}

fn split_assignment(word: &[u8]) -> Option<(&[u8], &[u8])> {
    let (name, value) = word.split_at(memchr::memchr(b'=', word)?);
    is_variable_name(name).then(|| (name, &value[1..]))
}

/// The first word of a simple command that is no assignment.
fn command_name(words: &[Word]) -> Option<&[u8]> {
    words.iter().map(Vec::as_slice).find(|word| split_assignment(word).is_none())
}

/// Whether any command of `script`, reachable or not, starts with a word that passes `test`.
pub(crate) fn has_command(script: &[u8], test: &dyn Fn(&[u8]) -> bool) -> bool {
    let is_match =
        |kind: &Kind| matches!(kind, Kind::Simple(words) if command_name(words).is_some_and(test));
    syntax::parse(script).root.kinds().any(is_match)
}

/// The first mebibyte of a file, unless that is a binary.
pub(crate) fn read_script(host: &mut dyn Host, path: &[u8]) -> Option<Vec<u8>> {
    let size = host.stat(path).filter(|stat| stat.kind == FileKind::File)?.size;
    let (file, mut text) = (host.open(path).ok()?, Vec::new());
    let is_text = read_more(host, file, &mut text, 512).is_ok() && is_known(&text);
    let is_read = is_text && read_more(host, file, &mut text, size.min(1 << 20) as usize).is_ok();
    host.close(file);
    is_read.then_some(text)
}

/// The kind of the file that earlier actions will have left at an absolute path.
pub(crate) type Forecast<'a> = &'a dyn Fn(&[u8]) -> Option<FileKind>;

#[derive(Clone, Copy)]
pub(crate) enum Purpose<'a> {
    /// To see what is plain from the text. No substitution runs for the sake of the control flow.
    Glance,
    /// To find every command that may run, whatever files exist.
    AllBranches,
    /// To find the commands that will run, by the files that exist or will.
    Prediction(Forecast<'a>),
}

#[derive(Clone, Copy)]
pub(crate) struct Query<'a> {
    /// Picks the commands whose words must be complete.
    pub wants: &'a dyn Fn(&[Word]) -> bool,
    pub purpose: Purpose<'a>,
}

impl Query<'_> {
    fn is_prediction(&self) -> bool {
        matches!(self.purpose, Purpose::Prediction(_))
    }
}

/// A file that a redirection or a program such as `cp` or `mkdir` would write.
pub(crate) struct Write {
    /// An absolute path.
    pub path: Vec<u8>,
    pub kind: FileKind,
}

/// A program that the script would run.
pub(crate) struct Call {
    /// An absolute path.
    pub directory: Vec<u8>,
    /// Without launchers such as `env`. Some may not be [known](is_known).
    pub words: Vec<Word>,
    /// The whole environment, if the query wants this call. It is empty for [`Purpose::AllBranches`].
    pub environment: Option<Vec<Assignment>>,
    /// Whether only a real run can tell if it happens.
    pub is_conditional: bool,
    /// How many of [`Simulation::writes`] come before it.
    pub earlier_writes: usize,
}

pub(crate) struct Simulation {
    pub calls: Vec<Call>,
    /// The script as a plain sequence of the wanted calls and the code between them, if it is one.
    pub pieces: Option<Vec<Piece>>,
    pub writes: Vec<Write>,
    /// The last file that has decided a condition.
    pub tested: Option<Vec<u8>>,
    /// The code of traps, and of the substitutions that are never run.
    pub unread: Vec<Vec<u8>>,
    /// The command substitutions in wanted calls that gave no value.
    pub unanswered: Vec<Vec<u8>>,
    /// False if the script is too deep, or loops for too long.
    pub is_complete: bool,
}

/// `directory` is an absolute path.
pub(crate) fn simulate(
    world: &mut World<'_>,
    script: &[u8],
    directory: &[u8],
    query: Query<'_>,
) -> Simulation {
    world.begin_script(EFFORT + script.len().saturating_mul(EFFORT_PER_BYTE));
    Interpreter::new(Shell::new(world, directory, query)).run_to_end(script)
}
