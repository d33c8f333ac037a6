//! `mamake`, `bmake` and `nmake`: a small copy of the real command line, and a run of the engine.
//!
//! A nested make runs to its end within one step of the job that calls it.

use super::{Failure, Outcome};
use crate::{ScriptedProcesses, World, number};
use bstr::ByteSlice;
use mamake_core::{
    AuditDepth, Dialect, Event, Format, Log, Mode, OnFailure, Options, Stream, Task,
};
use mamake_dialects::{MAKES, Make};

/// What a run counts for, in shell commands.
const FUEL_PER_RUN: u32 = 2000;

type Words<'a> = std::iter::Copied<std::slice::Iter<'a, &'a [u8]>>;

/// The id of the make that `world` belongs to.
pub fn process_id(world: &World) -> u32 {
    100 + world.make_level
}

pub(super) fn mamake(world: &World, arguments: &[&[u8]]) -> Outcome {
    let (mut options, mut words) = (initial_options(world, "mamake"), arguments.iter().copied());
    while let Some(word) = words.next() {
        if word.starts_with(b"--") {
            take_long_option(word, &mut words, &mut options).ok_or(Failure::Usage)?;
        } else if word.starts_with(b"-") {
            take_short_option(word, &mut words, &mut options).ok_or(Failure::Usage)?;
        } else {
            match word.split_once_str("=") {
                Some((name, value)) => options.assignments.push((name.into(), value.into())),
                None => options.targets.push(word.into()),
            }
            options.operands.push(word.into());
        }
    }
    run(world, &options)
}

/// The makefile dialect that a program of this name is.
pub(super) fn called(name: &[u8]) -> Option<&'static Make> {
    MAKES.iter().find(|make| make.name.as_bytes() == name)
}

pub(super) fn makefile_dialect(make: &Make, world: &World, arguments: &[&[u8]]) -> Outcome {
    let (mut options, mut words) = (initial_options(world, make.name), arguments.iter().copied());
    (options.dialect, options.keep_state) = (Some(make.dialect), make.keeps_state);
    let is_nmake = make.dialect == Dialect::Nmake;
    if is_nmake {
        // The base rules would probe a C compiler, and the toy world has none.
        options.environment.push((b"CC.PROBE".into(), b"none".into()));
    }
    // Our long options are for the engine, and all else is for the dialect.
    while let Some(word) = words.next() {
        let is_ours = take_long_option(word, &mut words, &mut options).is_some();
        if !is_ours || (is_nmake && word == b"--explain") {
            options.operands.push(word.into());
        }
    }
    // nmake explains by itself, and leaves only the cache's reasons to the engine.
    options.explain &= !is_nmake || options.cache;
    run(world, &options)
}

fn initial_options(world: &World, program: &str) -> Options {
    let mut options = Options::new(&world.directory[..]);
    options.program = program.into();
    options.environment = world.environment.clone().into_iter().collect();
    options
}

fn take_long_option(option: &[u8], words: &mut Words<'_>, options: &mut Options) -> Option<()> {
    match option {
        b"--state" => options.keep_state = true,
        b"--no-state" => options.keep_state = false,
        b"--cache" => (options.cache, options.keep_state) = (true, true),
        b"--explain" => options.explain = true,
        b"--audit" => options.audit = Some(AuditDepth::Dependencies),
        b"--audit=reproducible" => options.audit = Some(AuditDepth::Reproducible),
        b"--export" => options.task = Some(Task::Export(format_named(words.next()?)?)),
        b"--fold-headers" => options.fold_headers = true,
        _ => return None,
    }
    Some(())
}

fn take_short_option(option: &[u8], words: &mut Words<'_>, options: &mut Options) -> Option<()> {
    match option {
        b"-f" => options.file = words.next()?.into(),
        b"-r" => options.recurse = Some(words.next()?.into()),
        b"-n" => options.mode = Mode::Print,
        b"-N" => options.mode = Mode::PrintOnly,
        b"-A" => options.mode = Mode::Accept,
        b"-k" => options.on_failure = OnFailure::KeepGoing,
        b"-i" => options.ignore_failures = true,
        b"-F" => options.force = true,
        b"-e" => options.explain = true,
        b"-c" => options.mix_output = true,
        b"-G" => options.debug_symbols = true,
        b"-S" => options.strip_symbols = true,
        [b'-', b'j', count @ ..] => options.jobs = number(count)?,
        [b'-', b'D', level @ ..] => options.debug_level = number(level)?,
        _ => return None,
    }
    if b"nkjeGS".contains(&option[1]) {
        options.nested_options.push(option.into());
    }
    Some(())
}

fn format_named(name: &[u8]) -> Option<Format> {
    Some(match name {
        b"sh" => Format::Sh,
        b"make" => Format::Make,
        b"ninja" => Format::Ninja,
        b"dot" => Format::Dot,
        b"dag" => Format::Dag,
        b"compdb" => Format::Compdb,
        b"json" => Format::Json,
        b"mam" => Format::Mam,
        _ => return None,
    })
}

fn run(world: &World, options: &Options) -> Outcome {
    if !world.spend_fuel(FUEL_PER_RUN) {
        return Err(Failure::File(world.directory.clone(), "Too many runs"));
    }
    let mut log = Log::new();
    let mut listener = |event: Event| {
        log.show(&event, &mut |stream, text| match stream {
            Stream::Output => world.print(text),
            _ => world.print_error(text),
        });
    };
    Ok(world.machine.build(options, &mut ScriptedProcesses::new(world), &mut listener))
}
