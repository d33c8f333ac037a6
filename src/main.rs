//! The `mamake` command: options in, a host chosen, events shown, a status out.

mod arguments;
mod audit;
mod cache;
mod cli;
mod component;
mod console;
mod dynamic_mam;
mod environment;
mod failures;
mod invocation;
mod jobs;
mod makefile;
mod nested;
mod profile;
mod rc;
mod remote;
mod request;
mod rewrite;
mod sandbox;
mod shared_file;
mod status;
mod tree;
mod wrap;

use anyhow::{Context, Result};
use audit::Audit;
use cli::Cli;
use console::Console;
use dynamic_mam::DynamicMam;
use invocation::{EarlyExit, Invocation};
use mamake_confine::Access;
use mamake_core::host::Status;
use mamake_core::{Event, Listener};
use mamake_host_native::remote::BrokerSocket;
use mamake_host_native::{NativeFiles, NativeHost, NativeProcesses};
use nested::RunContext;
use nested::options::FLAGS_VARIABLE;
use profile::Profile;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

fn main() -> ExitCode {
    if let Some(status) = std::env::args_os().nth(1).and_then(|it| mamake_remote::take_over(&it)) {
        return status;
    }
    mamake_host_native::die_quietly_on_closed_pipe();
    let mut context = RunContext::from_environment();
    let outcome = match Invocation::from_environment(&mut context) {
        Ok(invocation) => run(&invocation, context),
        Err(EarlyExit::Usage(error)) => error.exit(),
        Err(EarlyExit::Other(error)) => Err(error),
        Err(EarlyExit::NothingToDo) => Ok(ExitCode::SUCCESS),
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

fn run(invocation: &Invocation, mut context: RunContext) -> Result<ExitCode> {
    let cli = &invocation.cli;
    if cache::maintain(&cli.cache, cli.sandbox.sandbox.is_some())? {
        return Ok(ExitCode::SUCCESS);
    }
    let (session, link) = remote::connect(cli, &mut context)?;
    let status = build(invocation, context, link)?;
    session.filter(|_| request::is_build(cli)).into_iter().for_each(remote::finish);
    Ok(status)
}

fn build(
    invocation: &Invocation,
    mut context: RunContext,
    link: Option<BrokerSocket>,
) -> Result<ExitCode> {
    let cli = &invocation.cli;
    if let Some(status) = sandbox::confine(invocation, link.as_ref())? {
        return Ok(status);
    }
    let program = match cli.make() {
        Some(make) => makefile::program(make, invocation)?,
        None => request::program_word(&invocation.program),
    };
    let origin = environment::enter(None)?;
    let directory = environment::enter(sandbox::directory_to_enter(cli))?;
    if let Some(flags) = &invocation.nested.flags {
        environment::set(FLAGS_VARIABLE, Some(flags));
    }
    // Each run that a user starts in the shell of `bin/package use` has its own report.
    let mut audit = match wrap::opens_shell(&cli.wrap) {
        true => None,
        false => Audit::begin(cli, (&origin, &directory), &mut context)?,
    };
    let shared_status = console::find_shared_status(cli, &mut context);
    let make_link =
        makefile::make_beneath(invocation).map(|it| wrap::claim_make(it.name)).transpose()?;
    if !cli.wrap.is_empty() {
        context.export();
        let command = makefile::wrapped_command(cli, make_link);
        let code = wrap::run(&command, cli.jobs.is_some_and(|jobs| jobs.get() > 1))?;
        let has_passed = audit.map_or(Ok(true), |it| it.finish(code == ExitCode::SUCCESS))?;
        return Ok(if has_passed || code != ExitCode::SUCCESS { code } else { ExitCode::FAILURE });
    }
    let is_top_of_tree = tree::claim_top(&directory, &mut context);
    let has_warned = cli.cache.cache.is_some()
        && request::is_build(cli)
        && cache::warn_without_tracer(&mut context);
    let (jobserver, jobs) = jobs::share(cli)?;
    let mut recorders = Recorders::begin(cli, &directory, &mut context)?;
    let is_quiet = shared_status.is_some();
    // Under its own name, another make's log stays as that make writes it.
    let lists_failures = cli.make().map_or(cli.keep_going, |_| {
        cli.has_make_flag(|syntax| &syntax.keep_going) && !invocation.is_called_as_make
    });
    let mut console = Console::new(cli, shared_status, lists_failures, &mut context);
    context.export();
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
        .with_nested_audits(audit.as_ref().and_then(Audit::nested_audits))
        .with_load_limit(cli.load_average);
    if let Some(cache) = cache::open(&cli.cache)? {
        processes = processes.with_cache(cache);
        if let Some(link) = link {
            options.remote = Some(link.capabilities());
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
        recorders.on_event(&event);
        if audit.as_mut().is_none_or(|audit| audit.on_event(&event)) {
            console.report(event);
        }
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
            mamake_dialects::build(&options, &mut host, &mut listener)
        }
    };

    if let Some(path) = cli.tool.export_to.as_ref().filter(|_| status == Status::SUCCESS) {
        rewrite::export(path, &export)?;
    }
    let shown = console.finish(status).context("cannot write to standard output");
    let cores = || std::thread::available_parallelism().map_or(jobs, |cores| cores.min(jobs));
    let Recorders { profile, dynamic_mam } = recorders;
    let profiled = profile.map_or(Ok(()), |profile| profile.finish(cores().get()));
    let logged = dynamic_mam.map_or(Ok(()), |mam| mam.finish(status));
    match status {
        Status::Signalled(signal) => mamake_host_native::die_of(signal),
        Status::Exited(code) => {
            let has_passed = audit.map_or(Ok(true), |audit| audit.finish(code == 0))?;
            shown
                .and(profiled)
                .and(logged)
                .and(rewritten)
                .map(|()| ExitCode::from(code.max(u8::from(!has_passed))))
        }
    }
}

/// The listeners that write files of their own, together with those of nested runs.
struct Recorders {
    profile: Option<Profile>,
    dynamic_mam: Option<DynamicMam>,
}

impl Recorders {
    fn begin(cli: &Cli, directory: &Path, context: &mut RunContext) -> Result<Self> {
        let profile =
            cli.profile.as_deref().map(|path| Profile::begin(path, context)).transpose()?;
        let begin_mam = |path| DynamicMam::begin(path, directory, context);
        Ok(Self { profile, dynamic_mam: cli.trace.as_deref().map(begin_mam).transpose()? })
    }

    fn on_event(&mut self, event: &Event) {
        self.dynamic_mam.iter_mut().for_each(|mam| mam.on_event(event));
        self.profile.iter_mut().for_each(|profile| profile.on_event(event));
    }
}
