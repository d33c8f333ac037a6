//! How many actions may run at once, and with whom that limit is shared.

use crate::cli::{AuditKind, Cli, Style};
use crate::environment;
use anyhow::{Context, Result};
use mamake_core::frontend::makeflags;
use mamake_host_native::{Jobserver, JobserverStyle};
use std::ffi::OsStr;
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::os::unix::ffi::OsStrExt;

const VARIABLE: &str = "MAKEFLAGS";

/// Joins the jobserver of a make around this one or, under `-j`, starts one for the actions to join.
/// Returns it with this run's own limit.
pub fn share(cli: &Cli) -> Result<(Option<Jobserver>, NonZeroUsize)> {
    // Undoing an action for its second run must not pull files from under another.
    if cli.audit.audit == Some(AuditKind::Reproducible) {
        return Ok((None, NonZeroUsize::MIN));
    }
    let makeflags = std::env::var_os(VARIABLE).unwrap_or_default();
    if let Some(make) = cli.make() {
        // A makefile has a say in its own job limit, so an outer make can only lower that.
        let outer = (!make.reads_makeflags).then(|| Jobserver::join(&makeflags)?.ok());
        return Ok((outer.flatten(), NonZeroUsize::MIN));
    }
    let jobs = cli.jobs.unwrap_or(NonZeroUsize::MIN);
    let outer = Jobserver::join(&makeflags);
    if cli.jobserver_style == Some(Style::None) {
        withhold_jobserver(&makeflags);
    }
    match outer {
        Some(Ok(jobserver)) => return Ok((Some(jobserver), cli.jobs.unwrap_or(NonZeroUsize::MAX))),
        Some(Err(error)) if jobs.get() > 1 => {
            let advice = "a '+' before the command in the makefile shares it";
            let _ = writeln!(
                io::stderr(),
                "mamake: warning: cannot join make's jobserver: {error}; {advice}"
            );
        }
        _ => {}
    }
    if jobs.get() == 1 {
        return Ok((None, jobs));
    }
    let style = match cli.jobserver_style {
        Some(Style::Fifo) => JobserverStyle::Fifo,
        Some(Style::Pipe) | None => JobserverStyle::Pipe,
        Some(Style::None) => return Ok((None, jobs)),
    };
    let (jobserver, flags) =
        Jobserver::start(jobs, style, &makeflags).context("cannot start a jobserver")?;
    environment::set(VARIABLE, Some(&flags));
    Ok((Some(jobserver), jobs))
}

/// Takes GNU make's jobserver out of what actions inherit, and the job limit that went with it.
fn withhold_jobserver(flags: &OsStr) {
    let flags = flags.as_bytes();
    if makeflags::words(flags).any(|word| word.starts_with(b"--jobserver-")) {
        environment::set(VARIABLE, Some(OsStr::from_bytes(&makeflags::without_jobs(flags))));
    }
}

/// Whether a make around this one runs it only to show what it would do.
pub fn is_dry_run() -> bool {
    std::env::var_os(VARIABLE).is_some_and(|flags| makeflags::is_dry_run(flags.as_bytes()))
}
