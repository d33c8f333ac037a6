//! The programs of the toy world. `README.md` lists them with their options.

mod fakes;
mod files;
mod make;
mod text;

pub use make::process_id;

use crate::task::{Pause, pause};
use crate::{Bytes, Clock, World, number, shell};
use bstr::ByteSlice;
use mamake_core::host::{Signal, Status};
use mamake_dialects::Make;

/// Why a program stops with a message.
enum Failure {
    /// Arguments that the toy program does not know.
    Usage,
    /// A file, and what is wrong with it.
    File(Bytes, &'static str),
}

impl Failure {
    fn missing(name: &[u8]) -> Self {
        Self::File(name.into(), "No such file or directory")
    }
}

type Outcome = Result<Status, Failure>;

fn status_of(has_succeeded: bool) -> Outcome {
    Ok(Status::Exited((!has_succeeded).into()))
}

enum Program {
    /// It runs to its end at once.
    Utility(fn(&World, &[&[u8]]) -> Outcome),
    /// It pauses for the reason that its arguments give.
    Pausing(fn(&World, &[&[u8]]) -> Option<Pause>),
    Make(&'static Make),
    Shell,
    Script,
}

fn find(world: &World, name: &[u8]) -> Option<Program> {
    Some(Program::Utility(match name.strip_prefix(b"/bin/").unwrap_or(name) {
        b"sh" => return Some(Program::Shell),
        b"sleep" => return Some(Program::Pausing(sleep)),
        b"kill" => return Some(Program::Pausing(kill)),
        b"interrupt" => return Some(Program::Pausing(interrupt)),
        b"true" => |_, _| status_of(true),
        b"false" => |_, _| status_of(false),
        b"cat" => text::cat,
        b"date" => text::date,
        b"echo" => text::echo,
        b"grep" => text::grep,
        b"printf" => text::printf,
        b"wc" => text::wc,
        b"cmp" => files::cmp,
        b"cp" => files::cp,
        b"ls" => files::ls,
        b"mkdir" => files::mkdir,
        b"mktemp" => files::mktemp,
        b"mv" => files::mv,
        b"rm" => files::rm,
        b"rmdir" => files::rmdir,
        b"test" => files::test,
        b"touch" => files::touch,
        b"archive" => fakes::archive,
        b"cc" => fakes::cc,
        b"command" => fakes::command,
        b"has" => fakes::has,
        b"update" => fakes::update,
        // The specs of `-r` show which nested runs there would be.
        b"mamake" if world.make_level > 0 => text::echo,
        b"mamake" => make::mamake,
        _ if let Some(make) = make::called(name) => return Some(Program::Make(make)),
        _ => return (name.contains(&b'/') && world.exists(name)).then_some(Program::Script),
    }))
}

pub fn exists(world: &World, name: &[u8]) -> bool {
    find(world, name).is_some()
}

/// Runs the program that the first word names.
pub async fn run(world: World, words: Vec<Bytes>) -> Status {
    let words: Vec<&[u8]> = words.iter().map(Vec::as_slice).collect();
    let (name, arguments) = words.split_first().expect("a program has a name");
    let outcome = match find(&world, name) {
        Some(Program::Shell) => return Box::pin(shell::main(world, arguments)).await,
        Some(Program::Script) => return Box::pin(shell::main(world, &words)).await,
        Some(Program::Utility(main)) => main(&world, arguments),
        Some(Program::Make(make)) => make::makefile_dialect(make, &world, arguments),
        Some(Program::Pausing(main)) => match main(&world, arguments) {
            Some(reason) => {
                pause(&world, reason).await;
                Ok(Status::SUCCESS)
            }
            None => Err(Failure::Usage),
        },
        None => {
            world.print_error(&[b"sh: ", *name, b": not found\n"].concat());
            return Status::Exited(127);
        }
    };
    outcome.unwrap_or_else(|failure| {
        let (message, code) = match failure {
            Failure::Usage => (format!("unknown usage: {}", arguments.join(&b' ').as_bstr()), 2),
            Failure::File(file, cause) => (format!("{}: {cause}", file.as_bstr()), 1),
        };
        world.print_error(format!("{}: {message}\n", name.as_bstr()).as_bytes());
        Status::Exited(code)
    })
}

/// Splits off the leading options, whose letters must be among `known`.
fn split_options<'a>(
    arguments: &'a [&'a [u8]],
    known: &str,
) -> Result<(Bytes, &'a [&'a [u8]]), Failure> {
    let options = arguments.iter().take_while(|word| word.len() > 1 && word[0] == b'-');
    let letters: Bytes = options.clone().flat_map(|word| &word[1..]).copied().collect();
    let are_known = letters.iter().all(|letter| known.as_bytes().contains(letter));
    are_known.then(|| (letters, &arguments[options.count()..])).ok_or(Failure::Usage)
}

fn sleep(_: &World, arguments: &[&[u8]]) -> Option<Pause> {
    let [seconds] = arguments else { return None };
    let seconds: f64 = number(seconds).filter(|seconds| (0.0..=10_000.0).contains(seconds))?;
    Some(Pause::Sleep((seconds * 1000.0).round() as i64 * Clock::MILLISECOND))
}

/// The only process with a known id is the make that runs the command.
fn kill(world: &World, arguments: &[&[u8]]) -> Option<Pause> {
    let (signal, process) = match arguments {
        [b"-INT", process] => (Signal(2), process),
        [b"-TERM", process] => (Signal(15), process),
        _ => return None,
    };
    (number(process) == Some(process_id(world))).then_some(Pause::Interrupt(signal))
}

fn interrupt(_: &World, arguments: &[&[u8]]) -> Option<Pause> {
    let [signal] = arguments else { return None };
    Some(Pause::Interrupt(Signal(number(signal)?)))
}
