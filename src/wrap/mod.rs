//! `--wrap`: makes every mamake beneath a command this one, with no edit to the tree.
//!
//! There are three ways in, all through a link named `mamake` in a directory of its own:
//! - `MAMAKE_DEBUG_PREFIX`, which ksh's `bin/package` puts before `mamake` from v1.0.10 on;
//! - `MAMAKE`, by which the C mamake of an older tree hands over at its first nested run;
//! - `PATH`, for scripts and actions that simply say `mamake`.

mod package;

pub use package::{move_job_limit, opens_shell};

use crate::environment;
use anyhow::{Context, Result, ensure};
use mamake_core::host::Signal;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, symlink};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, ExitStatus};
use std::{env, fs, io};

const PREFIX_VARIABLE: &str = "MAMAKE_DEBUG_PREFIX";
/// As the first argument: the next is the program that this one stands in for.
const INSTEAD_OF: &str = "--instead-of";

/// Runs `command` to its end. If it cannot be run, the status is that which a shell would give.
pub fn run(command: &[OsString], is_parallel: bool) -> Result<ExitCode> {
    let link = make_link("mamake")?;
    let command = package::adapt(command, &link, is_parallel);
    let (program, arguments) = command.split_first().context("--wrap needs a command")?;
    let mut prefix = env::var_os(PREFIX_VARIABLE).unwrap_or_default();
    if !prefix.is_empty() {
        prefix.push(" ");
    }
    prefix.extend([link.as_os_str(), OsStr::new(" "), OsStr::new(INSTEAD_OF)]);
    put_first_in_path(&link);
    let mut command = Command::new(program);
    command.args(arguments).env(PREFIX_VARIABLE, prefix).env("MAMAKE", link);
    let error = match mamake_host_native::run_passing_signals(&mut command) {
        Ok(status) => return Ok(end_as(status)),
        Err(error) => error,
    };
    crate::complain(&format_args!("{}: cannot run it: {error}", program.display()));
    Ok(ExitCode::from(if error.kind() == io::ErrorKind::NotFound { 127 } else { 126 }))
}

/// The exit code of a process that has run in this one's place. A signal that ended it ends this one too.
pub fn end_as(status: ExitStatus) -> ExitCode {
    match status.signal() {
        Some(number) => mamake_host_native::die_of(Signal(number as u8)),
        None => ExitCode::from(status.code().unwrap_or(1) as u8),
    }
}

/// Splits this process's arguments into the program's name and the rest, without the words that
/// `MAMAKE_DEBUG_PREFIX` has added.
pub fn strip_prefix(mut arguments: Vec<OsString>) -> (OsString, Vec<OsString>) {
    while arguments.len() > 2 && arguments[1] == INSTEAD_OF {
        arguments.drain(1..3);
    }
    let mut arguments = arguments.into_iter();
    (arguments.next().unwrap_or_else(|| "mamake".into()), arguments.collect())
}

/// Beneath `--wrap`, makes the plain word `mamake` mean this program, and returns true. Logs then read as
/// the C mamake's do, and `-n` descends as it does there.
pub fn claim_name() -> bool {
    let prefix = env::var_os(PREFIX_VARIABLE).unwrap_or_default();
    let mut words = prefix.as_bytes().rsplit(|&byte| byte == b' ').map(OsStr::from_bytes);
    let (Some(true), Some(link)) = (words.next().map(|word| word == INSTEAD_OF), words.next())
    else {
        return false;
    };
    put_first_in_path(Path::new(link));
    if env::var_os("MAMAKE").is_some_and(|program| program == link) {
        environment::set("MAMAKE", None);
    }
    true
}

fn put_first_in_path(link: &Path) {
    let Some(directory) = link.parent() else { return };
    let path = env::var_os("PATH").unwrap_or_else(|| "/usr/bin:/bin".into());
    let others = env::split_paths(&path).filter(|other| other != directory);
    if let Ok(path) = env::join_paths([directory.into()].into_iter().chain(others)) {
        environment::set("PATH", Some(&path));
    }
}

/// Makes a link called `name` to this program. Its path is the same on every run, so that it changes nothing that a build records.
pub fn make_link(name: &str) -> Result<PathBuf> {
    link_to(env::current_exe().context("cannot find this program's own file")?, name)
}

/// Makes the word `make` mean this program as the make `name`, and the word `name` too. Returns the first link.
pub fn claim_make(name: &str) -> Result<PathBuf> {
    let own = make_link(name)?;
    put_first_in_path(&own);
    let plain = link_to(own, "make")?;
    put_first_in_path(&plain);
    Ok(plain)
}

fn link_to(program: PathBuf, name: &str) -> Result<PathBuf> {
    let user = rustix::process::geteuid().as_raw();
    let own = mamake_host_native::link_directory();
    let directory =
        own.join(format!("{:016x}", xxhash_rust::xxh3::xxh3_64(program.as_os_str().as_bytes())));
    // `--wrap` puts the directory of its link into `PATH`, so each name has one to itself.
    let directory = if name == "mamake" { directory } else { directory.with_extension(name) };
    let link = directory.join(name);
    let make = || -> Result<()> {
        let create = |path| fs::DirBuilder::new().recursive(true).mode(0o700).create(path);
        create(&own)?;
        let found = fs::symlink_metadata(&own)?;
        ensure!(
            found.is_dir() && found.uid() == user && found.mode() & 0o022 == 0,
            "{} is not a directory of yours alone; remove it, or set TMPDIR",
            own.display()
        );
        create(&directory)?;
        match symlink(&program, &link) {
            Err(_) if fs::read_link(&link).is_ok_and(|target| target == program) => Ok(()),
            outcome => Ok(outcome?),
        }
    };
    make().with_context(|| format!("cannot create {}", link.display()))?;
    Ok(link)
}
