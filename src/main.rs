//! The `mamake` command: options in, a host chosen, events shown, a status out.

mod audit;
mod cache;
mod cli;
mod component;
mod console;
mod environment;
mod failures;
mod invocation;
mod jobs;
mod makefile;
mod profile;
mod rc;
mod remote;
mod request;
mod rewrite;
mod sandbox;
mod shared_file;
mod status;
mod trace;
mod tree;
mod wrap;

use anyhow::{Context, Result};
use audit::Audit;
use console::Console;
use invocation::{FLAGS_VARIABLE, Invocation, Refusal};
use mamake_confine::Access;
use mamake_core::host::Status;
use mamake_core::{Event, Listener};
use mamake_host_native::remote::Link;
use mamake_host_native::{NativeFiles, NativeHost, NativeProcesses};
use profile::Profile;
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use trace::Trace;

fn main() -> ExitCode {
    if let Some(status) = std::env::args_os().nth(1).and_then(|it| mamake_remote::take_over(&it)) {
        return status;
    }
    mamake_host_native::die_quietly_on_closed_pipe();
    let outcome = match Invocation::from_environment() {
        Ok(invocation) => run(&invocation),
        Err(Refusal::Usage(error)) => error.exit(),
        Err(Refusal::Other(error)) => Err(error),
        Err(Refusal::NothingToDo) => Ok(ExitCode::SUCCESS),
    };
    outcome.unwrap_or_else(|error| {
        complain(&format_args!("{error:#}"));
        ExitCode::FAILURE
    })
}

fn complain(message: &dyn Display) {
    say("error", message);
}

fn say(kind: &str, message: &dyn Display) {
    let _ = writeln!(io::stderr(), "mamake: {kind}: {message}");
}

fn run(invocation: &Invocation) -> Result<ExitCode> {
    let cli = &invocation.cli;
    if cache::look_after(&cli.cache, cli.sandbox.sandbox.is_some())? {
        return Ok(ExitCode::SUCCESS);
    }
    let (session, link) = remote::connect(cli)?;
    let status = build(invocation, link)?;
    session.filter(|_| request::is_build(cli)).into_iter().for_each(remote::finish);
    Ok(status)
}

fn build(invocation: &Invocation, link: Option<Link>) -> Result<ExitCode> {
    let cli = &invocation.cli;
    if let Some(status) = sandbox::confine(invocation, link.as_ref())? {
        return Ok(status);
    }
    let program = match cli.make() {
        Some(make) => make.program(&invocation.program)?,
        None => request::program_word(&invocation.program),
    };
    let directory = environment::enter(sandbox::directory_to_enter(cli))?;
    if let Some(flags) = &invocation.nested_flags {
        environment::set(FLAGS_VARIABLE, Some(flags));
    }
    let board = console::find_board(cli);
    if !cli.wrap.is_empty() {
        return wrap::run(&cli.wrap, cli.jobs.is_some_and(|jobs| jobs.get() > 1));
    }
    let is_top_of_tree = tree::claim_top(&directory);
    let has_warned =
        cli.cache.cache.is_some() && request::is_build(cli) && cache::warn_without_tracer();
    let (jobserver, jobs) = jobs::share(cli)?;
    let mut profile = cli.profile.as_deref().map(Profile::begin).transpose()?;
    let check =
        cli.audit.audit.map(|_| "audit").or(cli.cache.cache_verify.then_some("cache-verify"));
    let begin_audit = |name| Audit::begin(name, &directory, cli.audit.audit_json.as_deref());
    let mut audit = check.map(begin_audit).transpose()?;
    let mut trace = cli.trace.as_deref().map(|path| Trace::begin(path, &directory)).transpose()?;
    let is_quiet = board.is_some();
    // Under its own name, another make's log stays as that make writes it.
    let lists_failures = cli.make().map_or(cli.keep_going, |make| {
        make.keeps_going(&cli.operands) && !make.is_called_as(&invocation.program)
    });
    let mut console = Console::new(cli, board, lists_failures);
    let mut options = request::options(invocation, program, &directory);
    (options.jobs, options.quiet, options.has_warned_of_tracer) = (jobs, is_quiet, has_warned);
    if is_top_of_tree {
        tree::remember(&options, &directory);
        if (jobs.get() > 1 || options.cache) && request::is_build(cli) {
            tree::create_feature_directories(&directory);
        }
        if options.cache && request::is_build(cli) {
            tree::create_search_directories();
        }
    }

    let mut processes = NativeProcesses::new(&options)
        .adopting_orphans()
        .with_jobserver(jobserver)
        .with_load_limit(cli.load_average);
    if let Some(cache) = cache::open(&cli.cache)? {
        processes = processes.with_cache(cache);
        if let Some(link) = link {
            options.remote = Some(link.reach());
            processes = processes.with_link(link).context("--remote")?;
        }
    }
    if let Some((terminal, has_colour)) = console.terminal() {
        processes = processes.for_terminal(terminal, has_colour);
    }
    let mut rewritten = Ok(());
    let mut export = Vec::new();
    let mut listener = |event| {
        if let (Event::Text(text), Some(_)) = (&event, &cli.tool.export_to) {
            return export.extend_from_slice(text);
        }
        if let Event::Rewrite { path, content, .. } = &event {
            rewritten =
                std::mem::replace(&mut rewritten, Ok(())).and(rewrite::replace(path, content));
        }
        trace.iter_mut().for_each(|trace| trace.hear(&event));
        profile.iter_mut().for_each(|profile| profile.hear(&event));
        audit.iter_mut().for_each(|audit| audit.hear(&event));
        console.report(event);
    };
    let status = match sandbox::grants()? {
        Some(grants) => {
            let grants =
                grants.into_iter().map(|grant| (grant.path, grant.access == Access::Write));
            component::build(&options, grants, &mut processes, &mut listener)?
        }
        None => {
            let files =
                NativeFiles::new(&options).with_context(|| directory.display().to_string())?;
            let mut host = NativeHost::from_parts(files, processes);
            match cli.make() {
                Some(make) => make.build(&options, &mut host, &mut listener),
                None => mamake_core::build(&options, &mut host, &mut listener),
            }
        }
    };

    if let Some(path) = cli.tool.export_to.as_ref().filter(|_| status == Status::SUCCESS) {
        rewrite::export(path, &export)?;
    }
    let shown = console.finish(status).context("cannot write to standard output");
    let cores = || std::thread::available_parallelism().map_or(jobs, |cores| cores.min(jobs));
    let profiled = profile.map_or(Ok(()), |profile| profile.finish(cores().get()));
    let traced = trace.map_or(Ok(()), |trace| trace.finish(status));
    match status {
        Status::Signalled(signal) => mamake_host_native::die_of(signal),
        Status::Exited(code) => {
            let has_passed = audit.map_or(Ok(true), Audit::finish)?;
            shown
                .and(profiled)
                .and(traced)
                .and(rewritten)
                .map(|()| ExitCode::from(code.max(u8::from(!has_passed))))
        }
    }
}
