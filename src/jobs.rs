//! How many actions may run at once, and with whom that limit is shared.

use crate::cli::{AuditKind, Cli, Style};
use crate::environment;
use anyhow::{Context, Result};
use mamake_host_native::{Jobserver, JobserverStyle};
use std::io::{self, Write};
use std::num::NonZeroUsize;

const VARIABLE: &str = "MAKEFLAGS";

/// Joins the jobserver of a make around this one or, under `-j`, starts one for the actions to join.
/// Returns it with this run's own limit.
pub fn share(cli: &Cli) -> Result<(Option<Jobserver>, NonZeroUsize)> {
    // Undoing an action for its second run must not pull files from under another. A makefile has a say
    // in its own job limit.
    if cli.audit.audit == Some(AuditKind::Reproducible) || cli.make().is_some() {
        return Ok((None, NonZeroUsize::MIN));
    }
    let makeflags = std::env::var_os(VARIABLE).unwrap_or_default();
    let jobs = cli.jobs.unwrap_or(NonZeroUsize::MIN);
    match Jobserver::join(&makeflags) {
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
    };
    let (jobserver, flags) =
        Jobserver::start(jobs, style, &makeflags).context("cannot start a jobserver")?;
    environment::set(VARIABLE, Some(&flags));
    Ok((Some(jobserver), jobs))
}
