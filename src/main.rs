//! The `mamake` command: options in, a host chosen, events shown, a status out.

mod cli;
mod console;
mod environment;
mod invocation;
mod request;
mod wrap;

use anyhow::{Context, Result};
use console::Console;
use invocation::{FLAGS_VARIABLE, Invocation};
use mamake_core::host::Status;
use mamake_host_native::{NativeFiles, NativeHost, NativeProcesses};
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

fn main() -> ExitCode {
    mamake_host_native::die_quietly_on_closed_pipe();
    let invocation = Invocation::from_environment().unwrap_or_else(|error| error.exit());
    run(&invocation).unwrap_or_else(|error| {
        complain(&format_args!("{error:#}"));
        ExitCode::FAILURE
    })
}

fn complain(message: &dyn Display) {
    let _ = writeln!(io::stderr(), "mamake: error: {message}");
}

fn run(invocation: &Invocation) -> Result<ExitCode> {
    let cli = &invocation.cli;
    let program = request::program_word(&invocation.program);
    let directory = environment::enter(cli.directory.as_deref())?;
    if let Some(flags) = &invocation.nested_flags {
        environment::set(FLAGS_VARIABLE, Some(flags));
    }
    if !cli.wrap.is_empty() {
        return wrap::run(&cli.wrap);
    }
    let options = request::options(invocation, program, &directory);
    let files = NativeFiles::new(&options).with_context(|| directory.display().to_string())?;
    let processes = NativeProcesses::new(&options).adopting_orphans();
    let mut console = Console::new(cli.directory.as_deref());
    match mamake_core::build(&options, &mut NativeHost::from_parts(files, processes), &mut console)
    {
        Status::Signalled(signal) => mamake_host_native::die_of(signal),
        Status::Exited(code) => {
            console.finish().context("cannot write to standard output")?;
            Ok(ExitCode::from(code))
        }
    }
}
