//! From the command line and the environment to the engine's options.

use crate::arguments::quote;
use crate::cli::{AuditKind, Cli, FormatName, ToolOptions};
use crate::invocation::Invocation;
use crate::wrap;
use mamake_core::{Assignment, AuditDepth, Format, Mode, Nesting, OnFailure, Options, Task};
use mamake_dialects::MAKES;
use std::ffi::OsStr;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

/// A shell word that runs this program from any directory. Call this before changing directory.
pub fn program_word(called_as: &OsStr) -> Vec<u8> {
    if wrap::claim_name() {
        return b"mamake".into();
    }
    let absolute = called_as.as_bytes().contains(&b'/').then(|| std::path::absolute(called_as));
    quote(absolute.and_then(Result::ok).as_deref().map_or(called_as, Path::as_os_str).as_bytes())
}

pub fn options(invocation: &Invocation, program: Vec<u8>, directory: &Path) -> Options {
    let cli = &invocation.cli;
    let mut options = Options::new(directory.as_os_str().as_bytes());
    options.program = program;
    options.environment =
        std::env::vars_os().map(|(name, value)| (name.into_vec(), value.into_vec())).collect();
    options.nested_options = invocation.nested.arguments.clone();
    for operand in cli.operands.iter().map(|operand| operand.as_bytes()) {
        match assignment(operand) {
            _ if cli.make().is_some() => {}
            Some(assignment) => options.assignments.push(assignment),
            None => options.targets.push(operand.into()),
        }
        options.operands.push(operand.into());
    }
    if let Some(file) = &cli.file {
        options.file = file.as_os_str().as_bytes().into();
    }
    options.recurse = cli.recurse.as_ref().map(|pattern| pattern.as_bytes().into());
    options.origin = cli.tree_origin.as_ref().map(|path| path.as_os_str().as_bytes().into());
    options.shuffle = cli.shuffle.flatten();
    options.mode = match (cli.print_only, cli.dry_run, cli.accept) {
        (true, ..) => Mode::PrintOnly,
        (_, true, _) => Mode::Print,
        _ if cli.tool.check && !cli.audit.audit_fix => Mode::Print,
        (.., true) => Mode::Accept,
        _ => Mode::Run,
    };
    options.on_failure = if cli.keep_going { OnFailure::KeepGoing } else { OnFailure::Stop };
    options.ignore_failures = cli.ignore_errors;
    options.force = cli.force;
    options.keep_state = if cli.make().is_some_and(|make| !make.keeps_state) {
        cli.state || cli.cache.cache.is_some() || (cli.tool.clean && !cli.no_state)
    } else {
        !cli.no_state
    };
    options.mix_output = cli.mix_output;
    options.debug_symbols = cli.debug_symbols;
    options.strip_symbols = cli.strip_symbols;
    options.debug_level = cli.debug.unwrap_or(0);
    options.cache = cli.cache.cache.is_some();
    options.explain = cli.explain || (options.cache && cli.has_make_flag(|syntax| &syntax.explain));
    options.cache_ignore =
        cli.cache.cache_ignore.iter().map(|name| name.as_bytes().into()).collect();
    options.cache_verify = cli.cache.cache_verify;
    options.audit = cli.audit.audit.map(|kind| match kind {
        AuditKind::Dependencies => AuditDepth::Dependencies,
        AuditKind::Reproducible => AuditDepth::Reproducible,
    });
    options.dialect = cli.dialect;
    options.task = task(&cli.tool);
    if options.task.is_some() {
        options.nesting = nesting(&cli.tool);
    }
    options.fold_headers = cli.tool.fold_headers;
    options.report_rules = cli.trace.is_some();
    options.is_sandboxed = mamake_confine::mode_in_force().is_some();
    options
}

fn nesting(tool: &ToolOptions) -> Nesting {
    let names = MAKES.iter().flat_map(|make| make.program_names);
    Nesting {
        executable: std::env::current_exe().ok().map(|path| path.into_os_string().into_vec()),
        names: names.map(|name| name.as_bytes().into()).collect(),
        chain: tool.nested_plan.as_ref().map(|request| request.chain.clone()).unwrap_or_default(),
    }
}

pub fn task(tool: &ToolOptions) -> Option<Task> {
    typed_task(tool).or_else(|| Some(tool.nested_plan.as_ref()?.task.clone()))
}

/// Whether an outer run's tool asks for the plan of a command that is no build, and so has none.
pub fn has_no_plan(cli: &Cli) -> bool {
    let maintains = cli.cache.cache_stats || cli.cache.cache_clear || cli.sandbox.show_grants;
    cli.tool.nested_plan.is_some() && (maintains || cli.accept || typed_task(&cli.tool).is_some())
}

fn typed_task(tool: &ToolOptions) -> Option<Task> {
    let export = tool.export.map(|name| match name {
        FormatName::Sh => Format::Sh,
        FormatName::Make => Format::Make,
        FormatName::Ninja => Format::Ninja,
        FormatName::Dot => Format::Dot,
        FormatName::Dag => Format::Dag,
        FormatName::Compdb => Format::Compdb,
        FormatName::Json => Format::Json,
        FormatName::Mam => Format::Mam,
        FormatName::Portable => Format::Portable,
        FormatName::Oldmake => Format::Oldmake,
        FormatName::Nmake => Format::Nmake,
    });
    if let [target, file] = &tool.why[..] {
        return Some(Task::Why(target.as_bytes().into(), file.as_bytes().into()));
    }
    if !tool.affected.is_empty() {
        return Some(Task::Affected(tool.affected.iter().map(|it| it.as_bytes().into()).collect()));
    }
    let flags = [
        (tool.flat, Task::Export(Format::Mam)),
        (tool.list, Task::List),
        (tool.clean, Task::Clean),
        (tool.lint, Task::Lint),
        (tool.fmt, Task::Format),
        (tool.upgrade, Task::Upgrade),
    ];
    export.map(Task::Export).or(flags.into_iter().find(|flag| flag.0).map(|flag| flag.1))
}

/// Splits `name=value`. As in the C mamake, `name+=value` means the same.
pub fn assignment(operand: &[u8]) -> Option<Assignment> {
    let (name, value) = operand.split_at(operand.iter().position(|&byte| byte == b'=')?);
    Some((name.strip_suffix(b"+").unwrap_or(name).into(), value[1..].into()))
}

/// Whether the run is to carry out actions, and is neither a tool nor a dry run.
pub fn is_build(cli: &Cli) -> bool {
    !cli.dry_run && !cli.print_only && task(&cli.tool).is_none()
}

/// The operands that set variables, in their order.
pub fn assignments(cli: &Cli) -> impl DoubleEndedIterator<Item = (Vec<u8>, Vec<u8>)> {
    cli.operands.iter().filter_map(|operand| assignment(operand.as_bytes()))
}
