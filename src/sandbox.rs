//! `--sandbox`: turns the command line into a policy, and runs this program again inside it.

use crate::arguments::{end_of_options, os_string, with_value};
use crate::cli::{Cli, SandboxKind, SandboxOptions};
use crate::invocation::Invocation;
use crate::nested::context::{self, RunContext};
use crate::nested::options::FLAGS_VARIABLE;
use crate::{cache, request, say, wrap};
use anyhow::{Context, Result, bail, ensure};
use mamake_confine::{Access, Grant, Mode, Policy, Sandbox, mode_in_force};
use mamake_core::Dialect;
use mamake_host_native::remote::BrokerSocket;
use std::collections::BTreeMap;
use std::env;
use std::ffi::{OsStr, OsString};
use std::fs::{DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// The variables that name a build's trees.
const TREES: [(&str, Access); 3] =
    [("INSTALLROOT", Access::Write), ("PACKAGEROOT", Access::Read), ("VPATH", Access::Read)];

/// Where bmake finds its system makefiles.
const SYSTEM_MAKEFILES: &str = "MAKESYSPATH";

/// The usual names of build files. After a failure these are searched for directories that are out of reach.
const BUILD_FILES: [&str; 6] =
    ["Mamfile", "Makefile", "makefile", "Makefile.inc", "Nmakefile", "nmakefile"];

type Variables = BTreeMap<OsString, OsString>;

/// If a sandbox is asked for and this process is not in one, does the whole run inside a new one
/// and returns its status. With `None` the caller is to go on and build. Call this while there is
/// only one thread, and before changing directory.
pub fn confine(invocation: &Invocation, link: Option<&BrokerSocket>) -> Result<Option<ExitCode>> {
    let cli = &invocation.cli;
    let options = &cli.sandbox;
    let has_grants = options.read.len() + options.write.len() + options.env.len() > 0;
    if options.sandbox.is_none() && !has_grants && !options.show_grants {
        return Ok(None);
    }
    if mode_in_force().is_some() {
        let show_in_force = || show(&grants()?.unwrap_or_default(), &env::vars_os().collect());
        return options.show_grants.then(show_in_force).transpose();
    }
    ensure!(
        options.sandbox.is_some() || options.show_grants,
        "--read, --write and --env mean nothing without --sandbox"
    );
    ensure!(cfg!(feature = "sandbox"), crate::component::ABSENT);
    let mut policy = policy(cli)?;
    if let Some(link) = link {
        // The broker is all that the runs inside share with those outside.
        let inside = RunContext { broker: Some(link.address()), ..RunContext::default() };
        policy.descriptor(link.address().socket);
        policy.variable(context::VARIABLE, inside.value().unwrap_or_default());
    }
    let cache = create_cache(cli)?;
    if let Some(path) = &cache {
        policy.grant(path, Access::Write, "--cache");
    }
    let sandbox = Sandbox::new(&policy)?;
    for file in cli.remote.secret_files().filter_map(|file| file.canonicalize().ok()) {
        let mut reachable = sandbox.grants().iter().filter_map(|grant| grant.outside.as_ref());
        ensure!(
            !reachable.any(|grant| file.starts_with(grant)),
            "{}: actions could read this secret; keep it outside the sandbox's grants",
            file.display()
        );
    }
    sandbox.warnings().iter().for_each(|warning| say("warning", warning));
    if options.show_grants {
        return show(sandbox.grants(), sandbox.environment()).map(Some);
    }
    let cache = cache.or_else(|| private_cache(&sandbox).filter(|_| cli.cache.cache.is_some()));
    let outcome = sandbox.run(arguments_inside(invocation, cache))?;
    outcome.warnings.iter().for_each(|warning| say("warning", warning));
    outcome.advice.iter().for_each(|advice| say("note", advice));
    Ok(Some(wrap::end_as(outcome.status)))
}

/// The argument of `-C`, unless the way into the sandbox has led there already.
pub fn directory_to_enter(cli: &Cli) -> Option<&Path> {
    cli.directory.as_deref().filter(|_| !(cli.sandbox.sandbox_entered && mode_in_force().is_some()))
}

/// The grants of the sandbox that this run is in, be it the first or a nested one. `None` outside.
pub fn grants() -> Result<Option<Vec<Grant>>> {
    Ok(mode_in_force().map(|_| mamake_confine::grants_in_force()).transpose()?)
}

/// The arguments as typed, and after the other options those whose values this run has settled.
fn arguments_inside(invocation: &Invocation, cache: Option<PathBuf>) -> Vec<OsString> {
    let (cli, mut arguments) = (&invocation.cli, invocation.arguments.clone());
    let mut settled = vec![OsString::from("--sandbox-entered")];
    settled.extend(cli.shuffle.flatten().map(|seed| format!("--shuffle={seed}").into()));
    for (option, path) in reports(cli) {
        settled.extend(path.canonicalize().map(|path| with_value(option, path)));
    }
    settled.extend(cli.audit.audit_baseline.iter().map(|it| with_value("--audit-baseline", it)));
    settled.extend(cache.map(|path| with_value("--cache", path)));
    let end = end_of_options(&arguments);
    arguments.splice(end..end, settled);
    arguments
}

/// The options that name a file to write, unless that is a stream such as `/dev/stdout`.
fn reports(cli: &Cli) -> impl Iterator<Item = (&'static str, &Path)> {
    let named = [
        ("--profile", &cli.profile),
        ("--audit-json", &cli.audit.audit_json),
        ("--trace", &cli.trace),
    ];
    let named = named.into_iter().filter_map(|(option, path)| Some((option, path.as_deref()?)));
    named.filter(|(_, path)| path.parent() != Some(Path::new("/dev")))
}

fn policy(cli: &Cli) -> Result<Policy> {
    let options = &cli.sandbox;
    let mode = match options.sandbox {
        Some(SandboxKind::Landlock) => Mode::Landlock,
        Some(SandboxKind::Namespaces) | None => Mode::Namespaces,
    };
    let program = env::current_exe().context("cannot find this program's own file")?;
    let mut policy = Policy::new(mode, program, cli.directory.as_deref().unwrap_or(Path::new(".")));

    let mut variables = passed_variables(options);
    let may_be_bmake = cli.dialect == Some(Dialect::Bmake) || !cli.wrap.is_empty();
    if let Some(list) = env::var_os(SYSTEM_MAKEFILES).filter(|_| may_be_bmake) {
        variables.entry(SYSTEM_MAKEFILES.into()).or_insert(list);
    }
    for (name, value) in &variables {
        policy.variable(name, value);
    }
    let assignments = cli.operands.iter().filter_map(|it| request::assignment(it.as_bytes()));
    variables.extend(assignments.map(|(name, value)| (os_string(&name), os_string(&value))));
    let value = |name: &str| variables.get(OsStr::new(name)).filter(|value| !value.is_empty());

    for (name, access) in TREES {
        let Some(value) = value(name) else { continue };
        let paths =
            if name == "VPATH" { env::split_paths(value).collect() } else { vec![value.into()] };
        for path in paths.iter().filter(|path| !path.as_os_str().is_empty()) {
            policy.tree(path, access, name);
        }
    }
    // Mamfiles call by name the tools that the build has installed, such as iffe.
    if let Some(root) = value("INSTALLROOT").map(Path::new).filter(|root| root.is_absolute()) {
        policy.search(root.join("bin"));
    }
    let mut inputs = cli.make_inputs();
    inputs.extend(
        cli.file.iter().filter(|file| *file != Path::new("-")).map(|it| ("-f".into(), it.clone())),
    );
    let system_directories = value(SYSTEM_MAKEFILES).map(|list| cli.system_directories(list));
    inputs.extend(system_directories.into_iter().flatten().map(|it| (SYSTEM_MAKEFILES.into(), it)));
    for path in options.read.iter().chain(inputs.iter().map(|(_, path)| path)) {
        // A shell's `<(...)` gives such a name, of a pipe that no grant can lead to.
        let is_descriptor = path.starts_with("/dev/fd") || path.starts_with("/proc/self/fd");
        ensure!(
            !is_descriptor || path.is_file(),
            "{}: only standard input reaches the sandbox; pipe the text in and use -f -",
            path.display()
        );
    }
    for path in &options.read {
        policy.grant(path, Access::Read, "--read");
    }
    if let Some(path) = &cli.audit.audit_baseline {
        policy.grant(path, Access::Read, "--audit-baseline");
    }
    for path in &options.write {
        policy.grant(path, Access::Write, "--write");
    }
    for (reason, path) in inputs {
        policy.input(path, &reason);
    }
    policy.build_files(BUILD_FILES);
    for (option, path) in reports(cli).filter(|_| !options.show_grants) {
        // Only a file that exists can be granted. This follows no link that a build left there.
        if let Err(error) = File::create_new(path)
            && !path.is_file()
        {
            bail!("{}: cannot write it for {option}: {error}", path.display());
        }
        policy.grant(path, Access::Write, option);
    }
    if value("CC").is_none() && env::var_os("CC").is_some_and(|compiler| !compiler.is_empty()) {
        say("warning", &"CC does not reach the sandbox; to use it, add --env CC");
    }
    policy.compiler(value("CC").map_or(OsStr::new("cc"), OsString::as_os_str));
    Ok(policy)
}

/// The real path of the cache for sandboxed builds, if one is asked for and can be had.
fn create_cache(cli: &Cli) -> Result<Option<PathBuf>> {
    let Some(path) = cache::directory_for_sandbox(&cli.cache)? else { return Ok(None) };
    let created = DirBuilder::new().recursive(true).mode(0o700).create(&path);
    // A build may have left it, if the cache is in its tree.
    ensure!(!path.is_symlink(), "{}: the cache of a sandbox cannot be a link", path.display());
    let warn = |error: &io::Error| {
        say("warning", &format_args!("{}: cannot create the cache: {error}", path.display()));
    };
    Ok(created.and_then(|()| path.canonicalize()).inspect_err(warn).ok())
}

/// A cache that ends with the sandbox, so that a build without a real one is still traced and recorded.
fn private_cache(sandbox: &Sandbox) -> Option<PathBuf> {
    let is_private = |grant: &&Grant| grant.outside.is_none() && grant.access == Access::Write;
    Some(sandbox.grants().iter().find(is_private)?.path.join(".cache/mamake"))
}

fn passed_variables(options: &SandboxOptions) -> Variables {
    let always = TREES.iter().map(|(name, _)| *name).chain([FLAGS_VARIABLE]).map(OsStr::new);
    let variable = |word: &OsStr| match word.as_bytes().iter().position(|&byte| byte == b'=') {
        Some(end) => {
            Some((os_string(&word.as_bytes()[..end]), os_string(&word.as_bytes()[end + 1..])))
        }
        None => Some((word.into(), env::var_os(word)?)),
    };
    always.chain(options.env.iter().map(OsString::as_os_str)).filter_map(variable).collect()
}

fn show(grants: &[Grant], environment: &Variables) -> Result<ExitCode> {
    let mut lines = String::new();
    for Grant { path, access, reason, outside, .. } in grants {
        let access = if *access == Access::Write { "write" } else { "read" };
        let origin = outside.as_ref().filter(|outside| *outside != path);
        let origin = origin.map(|it| format!(", from {}", it.display())).unwrap_or_default();
        lines += &format!("{access:5} {:24} {reason}{origin}\n", path.display());
    }
    for (name, value) in environment {
        lines += &format!("env   {}={}\n", name.display(), value.display());
    }
    io::stdout().write_all(lines.as_bytes()).context("cannot write to standard output")?;
    Ok(ExitCode::SUCCESS)
}
